"""The parallel beam and its projector. The twin of opencl/operators/projector.cl."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from tvrestore._arrays import Array
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import DeviceOperator, Diagonal
from tvrestore.operators._transforms import DCT
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._host import HostProjector
from tvrestore.operators.tomography._ramp import as_filter, normal_bound, normal_estimate

_FILE = "operators/projector.cl"
_MARGIN = 72


class ParallelBeam(Beam):
    """The pixel at x to the right of the axis and y above it falls on center + x cos + y sin."""

    def on_device(self, workspace: Workspace, gain: float = 1.0) -> DeviceOperator:
        """Return the projector."""
        return Projector(self, workspace, gain)

    def diagonal(self, workspace: Workspace) -> Diagonal:
        """Return the root of the inverse ramp filter, which bounds H'H in each slice."""
        projector = HostProjector(self, workspace.on_grid(self.grid((1,))))
        return as_filter(normal_bound(projector, DCT((self.side,) * 2), 1), self, workspace)

    def metric(self, workspace: Workspace) -> Diagonal:
        """Return the root of the inverse ramp filter, for the densest of the views."""
        return as_filter(normal_estimate(self.angles, self.side), self, workspace)

    @property
    def width(self) -> int:
        """How many sheared sums cover the detector, at any angle."""
        return math.ceil(self.bins * math.sqrt(2)) + 4

    def samples(self, slices: int) -> int:
        """Count those of the projector's own arrays."""
        return slices * (
            2 * self.side * (self.side + 2 * _MARGIN)
            + len(self.angles) * (self.width + 2 * _MARGIN)
        )

    def views(self, gain: float) -> Array:
        """Return each ``view_t``, with the rays' lengths divided by `gain`."""
        cos, sin, middle = np.cos(self.angles), -np.sin(self.angles), self.side // 2
        is_transposed = np.abs(sin) > np.abs(cos)
        along, across = np.where(is_transposed, sin, cos), np.where(is_transposed, cos, sin)
        # Bin b covers [b, b + 1]. Sum k is centred at column middle + first + k of the middle row.
        axis = self.center + 0.5
        first = np.floor((np.where(along > 0, 0, self.bins) - axis) / along) - 1
        slope, start = -across / along, axis + along * (first - 0.5)
        length = np.where(is_transposed, -1, 1) / np.abs(along) / gain
        return np.stack([middle + first - slope * middle, slope, start, along, length], axis=1)


class Projector(DeviceOperator):
    """H and H', between fields on the two grids of a beam."""

    def __init__(self, beam: ParallelBeam, workspace: Workspace, gain: float) -> None:
        slices = math.prod((*workspace.grid.stack, *workspace.grid.shape[:-2]))
        count = len(beam.angles)

        def rows(number: int, length: int) -> Workspace:
            return workspace.on_grid(Grid((slices * number,), (length,), (1.0,)))

        image, sinogram = rows(beam.side, beam.side), rows(count, beam.bins)
        frames = rows(2 * beam.side, beam.side + 2 * _MARGIN)
        sums = rows(count, beam.width + 2 * _MARGIN)
        self._frames, self._sums = frames.field(), sums.field()
        geometry = (workspace.table(beam.views(gain)), count, beam.side, beam.width)
        work = {"shear": 2 * beam.side, "smear": 2 * count}
        self._steps = {
            name: partial(
                _run, target.kernel(_FILE, name, work.get(name, 1)), (source.grid.pitch, *arguments)
            )
            for name, target, source, arguments in [
                ("frame", frames, image, (beam.side,)),
                ("shear", sums, frames, geometry),
                ("to_bins", sinogram, sums, geometry),
                ("from_bins", sums, sinogram, (*geometry, beam.bins)),
                ("smear", frames, sums, geometry),
                ("unframe", image, frames, (beam.side,)),
            ]
        }

    def forward(self, out: Field, field: Field) -> None:
        """Set `out` to the sinogram of an image."""
        self._chain(("frame", "shear", "to_bins"), (field, self._frames, self._sums, out))

    def adjoint(self, out: Field, field: Field) -> None:
        """Set `out` to the back-projection of a sinogram."""
        self._chain(("from_bins", "smear", "unframe"), (field, self._sums, self._frames, out))

    def _chain(self, names: tuple[str, ...], fields: tuple[Field, ...]) -> None:
        for name, source, target in zip(names, fields, fields[1:], strict=False):
            self._steps[name](target, source)


def _run(
    kernel: Callable[..., None], arguments: tuple[object, ...], target: Field, source: Field
) -> None:
    kernel(target, source, *arguments)
