"""Whether a solver fits the memory, judged from the problem's shape alone."""

import math

import numpy as np

from tvrestore.device._device import Device
from tvrestore.device._errors import DeviceError, readable_size
from tvrestore.device._grid import Grid
from tvrestore.device._memory import free_host_memory, shortage
from tvrestore.problems._model import Model
from tvrestore.solvers._solver import DeviceSolver, HostSolver

_FLOAT32_REACH = 1e-5  # the smallest gap that float32 can be expected to prove


def require_device_room(
    model: Model, grid: Grid, solver: DeviceSolver, device: Device, leanest: DeviceSolver
) -> None:
    """Refuse a problem that does not fit the device."""
    if not (lack := shortage(device, grid, np.float32, _fields(model, solver))):
        return
    if not shortage(device, grid, np.float32, _fields(model, leanest)):
        raise DeviceError(
            f"With method {solver.name!r}, this image {lack}. {leanest.name} would fit."
        )
    raise DeviceError(
        f"This image {lack}. Crop or bin it, restore its frames or channels one at a time, or "
        "choose a device with more memory."
    )


def require_host_room(grid: Grid, solver: HostSolver, leanest: DeviceSolver) -> None:
    """Refuse a problem that does not fit the host."""
    needed, free = solver._memory(grid), free_host_memory()
    if needed > free:
        lack = (
            f"about {readable_size(needed)} of memory, and {readable_size(free)} is free"
            if math.isfinite(needed)
            else "more memory than SciPy's factorisation can address"
        )
        raise ValueError(
            f"For an image of {' × '.join(map(str, grid.shape))}, method {solver.name!r} needs "
            f"{lack}. Use {leanest.name}, which needs a few copies of the image, or crop it."
        )


def precisions(
    model: Model, grid: Grid, solver: DeviceSolver, device: Device, tol: float
) -> list[str]:
    """Return the types to work in, each for as long as it makes progress."""
    if not device.has_float64 or shortage(device, grid, np.float64, _fields(model, solver)):
        return ["float32"]
    return ["float64"] if tol < _FLOAT32_REACH else ["float32", "float64"]


def _fields(model: Model, solver: DeviceSolver) -> list[int]:
    """Count the data, one point, the copies that a check makes, and the solver's own fields."""
    duals = [model.dual_components] * (2 if model.primal_components > model.channels else 1)
    return [model.channels, *[model.primal_components] * 2, *duals, *solver._extra_fields(model)]
