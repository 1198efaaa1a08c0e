"""The two array types that annotations use throughout, and arrays in NPY files."""

import threading
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Values = NDArray[Any]  # of any type, usually that of the user's data or of the device

# NumPy parses a header as Python, which in two threads at once can fail before 3.11.8 and 3.12.2.
_PARSING = threading.Lock()


def mapped_npy(path: Path) -> Values:
    """Map a file, from any thread. That loads nothing, and refuses pickled objects."""
    with _PARSING:
        values: Values = np.load(path, mmap_mode="r", allow_pickle=False)
    return values
