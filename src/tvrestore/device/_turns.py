"""Shares identical cards among the processes of one machine, such as Dask's workers."""

import functools
import getpass
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

_MOST_PROCESSES = 256
_HELD: list[Any] = []  # The system releases a lock when its process ends.


@functools.cache
def process_number() -> int:
    """Return the least number that no other running process of this user has taken."""
    import locket

    with suppress(OSError, KeyError):
        folder = Path(tempfile.gettempdir(), f"tvrestore-{getpass.getuser()}")
        folder.mkdir(0o700, exist_ok=True)
        for number in range(_MOST_PROCESSES):
            with suppress(locket.LockError):
                (lock := locket.lock_file(str(folder / f"process-{number}"), timeout=0)).acquire()
                _HELD.append(lock)
                return number
    return 0
