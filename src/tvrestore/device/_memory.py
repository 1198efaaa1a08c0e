"""Refuses work that would not fit, before anything is allocated."""

import numpy as np
import psutil
from numpy.typing import DTypeLike

from tvrestore.device._device import Device
from tvrestore.device._errors import readable_size
from tvrestore.device._grid import Grid

LONGEST_AXIS = 2**31 - 64  # kernels count layers, and the samples of one, in 32 bits
_ALWAYS_FREE = 64e6  # bytes; asking the system costs more than a small solve can spare


def free_host_memory() -> int:
    """Return the bytes that can be allocated without swapping."""
    return int(psutil.virtual_memory().available)


def shortage(device: Device, grid: Grid, real: DTypeLike, fields: list[int]) -> str | None:
    """Say what is lacking for fields with these numbers of components; None if nothing is."""
    copy = grid.component * np.dtype(real).itemsize
    total, largest = copy * sum(fields), copy * max(fields)
    if total > device.memory:
        return f"needs {readable_size(total)}, and {device.name} has {readable_size(device.memory)}"
    if largest > device.largest_buffer:
        limit = readable_size(device.largest_buffer)
        return f"needs {readable_size(largest)} in one piece, and {device.name} allows {limit}"
    if max(grid.layers, grid.layer_samples) > LONGEST_AXIS:
        return f"has more than {LONGEST_AXIS:,} rows, or samples in one row or plane"
    on_host = copy * fields[0] if device.is_discrete else total
    if on_host > _ALWAYS_FREE and on_host > (free := free_host_memory()):
        return f"needs {readable_size(on_host)}, and this machine has {readable_size(free)} free"
    return None
