"""Projection and back-projection of arrays on the host.

Sinograms here are (..., view, bin), and images (..., side, side), with at most one leading axis.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._device import Device
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators.tomography._beam import Beam

Place = tuple[Workspace, Field]

_AT_ONCE = 1 << 23  # samples of the projector's own arrays
_VOXELS_AT_ONCE = 1 << 26


class HostProjector:
    """H and H' for arrays on the host, as (slice, ., .). The workspace is on the image's grid."""

    def __init__(self, beam: Beam, workspace: Workspace) -> None:
        data_space = workspace.on_grid(beam.data_grid(workspace.grid))
        self.beam, self.eps = beam, workspace.eps
        self._projector = beam.on_device(workspace)
        self._image = (workspace, workspace.field())
        self._sinogram = (data_space, data_space.field())

    def forward(self, image: Values) -> Values:
        """Return Hu."""
        return self._apply(self._projector.forward, self._sinogram, self._image, image)

    def adjoint(self, sinogram: Values) -> Values:
        """Return H'p."""
        return self._apply(self._projector.adjoint, self._image, self._sinogram, sinogram)

    @staticmethod
    def _apply(
        operator: Callable[[Field, Field], None], target: Place, source: Place, values: Values
    ) -> Values:
        source[0].write(source[1], values)
        operator(target[1], source[1])
        return np.asarray(target[0].read(target[1])[0])


@contextmanager
def host_projector(beam: Beam, slices: int, device: Device, real: Any) -> Iterator[HostProjector]:
    """Lend one, in that precision if the device has it."""
    with Workspace(
        device, beam.grid((slices,)), real if device.has_float64 else np.float32, {}
    ) as workspace:
        yield HostProjector(beam, workspace)


def slabs_of(beam: Beam, slices: int) -> Iterator[tuple[slice, Beam, slice]]:
    """Yield a few slices at a time, with their scan and the rows that see them."""
    step = max(_AT_ONCE // beam.samples(1), 1)
    if beam.heights:  # Slabs share rows, so thin ones repeat much work.
        step = max(_VOXELS_AT_ONCE // beam.side**2, 16)
    for first in range(0, slices, step):
        some = slice(first, min(first + step, slices))
        yield some, *beam.slab(some)


def applied(beam: Beam, values: Values, device: Device, real: Any, *, is_adjoint: bool) -> Values:
    """Apply H or H', a few slices at a time."""
    stack = values.reshape(-1, *values.shape[-2:])
    slices, rows = beam.heights or (len(stack), len(stack))
    shape = (slices, beam.side, beam.side) if is_adjoint else (rows, len(beam.angles), beam.bins)
    result = np.zeros(shape, real)
    for some, part, seeing in slabs_of(beam, slices):
        with host_projector(part, some.stop - some.start, device, real) as projector:
            if is_adjoint:
                result[some] = projector.adjoint(stack[seeing])
            else:
                result[seeing] += projector.forward(stack[some])
    return result if values.ndim == 3 else result[0]
