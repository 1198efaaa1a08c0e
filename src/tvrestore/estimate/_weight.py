"""Chooses the weight from the noise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_LAG = 3  # beyond the reach of a camera's correlated noise


def noise_weight(data: NDArray[Any]) -> float:
    """Return 1.3 robust deviations of the differences along rows."""
    lag = min(_LAG, data.shape[-1] - 1)
    differences = np.subtract(data[..., lag:], data[..., : data.shape[-1] - lag], dtype=np.float64)
    return float(1.3 * np.median(np.abs(differences)) / (0.6745 * np.sqrt(2)))
