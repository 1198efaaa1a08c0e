"""The projector of fan and cone beams. The twin of opencl/operators/divergent.cl."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import DeviceOperator
from tvrestore.operators.tomography._beam import Beam

_Geometry = tuple[Field, Field, int, int, int]  # GEOMETRY of the kernels

_FILE = "operators/divergent.cl"
_ROWS = 8  # that share their weights, in the CPU loop shape
_BAND, _GROUP = 96, 8  # a work-item's rows and targets, likewise
_TAPS = 9  # of a sample in one plane or view
_BATCH_SAMPLES, _LEAST_BATCH = 1 << 21, 16  # of the sums; and in views


@dataclass(frozen=True, eq=False)
class Layout:
    """A beam with the heights of its volume and of its detector."""

    beam: Beam
    inverse_distance: float
    slices: int
    rows: int
    cone: tuple[float, int] | None = None  # the orbit's row, and the z of the first slice

    def views(self) -> tuple[Array, NDArray[np.bool_]]:
        """Return each ``view_t``, and whether its planes are the volume's columns."""
        beam, middle = self.beam, self.beam.side // 2
        cos, sin = np.cos(beam.angles), -np.sin(beam.angles)
        is_transposed = np.abs(sin) > np.abs(cos)
        along, across = np.where(is_transposed, sin, cos), np.where(is_transposed, cos, sin)
        curve = np.where(is_transposed, -1, 1) * self.inverse_distance
        slope, rate, bend = -across / along, -curve / along, curve * across
        # Only the sums are kept that lie both on the detector and in the volume's shadow.
        edges = np.array([-0.5, beam.bins - 0.5])[:, None] - beam.center
        planes = np.array([0, beam.side - 1])[:, None] - middle
        steps, rises = 1 + rate * planes, along / (along - bend * edges)
        corners = (planes + np.array([[-0.5], [0.5]]))[:, None] - slope * planes
        left, width = _shared(edges / along * rises, corners / steps)
        top, height = 0 * left, np.full(len(left), self.rows)
        if self.cone:
            rows, slices = np.array([[0, self.rows], [0, self.slices]])[..., None, None] - 0.5
            top, height = _shared((rows - self.cone[0]) * rises, (slices + self.cone[1]) / steps)
        columns = slope, rate, along, bend, left, top, width, height, np.arange(len(left))
        return np.stack(columns, axis=1), is_transposed


def _shared(*places: Array) -> tuple[Array, Array]:
    """Return the first and the count of the samples that two sets of places span, in each view."""
    sets = [each.reshape(-1, each.shape[-1]) for each in places]
    first = np.floor(np.max([each.min(axis=0) for each in sets], axis=0) + 0.5)
    last = np.floor(np.min([each.max(axis=0) for each in sets], axis=0) + 0.5)
    return first, np.maximum(last + 1 - first, 0)


def batch_samples(layout: Layout) -> int:
    """Count about those of a batch's two arrays."""
    each = 2 * layout.rows * layout.beam.bins
    return 2 * min(max(_BATCH_SAMPLES, _LEAST_BATCH * each), len(layout.beam.angles) * each)


class DivergentProjector(DeviceOperator):
    """H and H'. Views go in batches, which bounds the memory."""

    def __init__(
        self, layout: Layout, workspace: Workspace, gain: float, *, is_for_fbp: bool
    ) -> None:
        beam, slices, is_cpu = layout.beam, layout.slices, workspace.device.loop_shape == "cpu"
        views, is_transposed = layout.views()
        width, height = (max(int(each), 1) for each in views[:, 6:8].max(axis=0))
        batch = min(max(_BATCH_SAMPLES // (width * height), _LEAST_BATCH), len(views))
        self._layout, self._height = layout, height
        self._rows = _ROWS if is_cpu and (layout.cone or slices > 1) else 1
        self._tile = (_BAND, _GROUP) if is_cpu else (1, 1)
        self._batches = {
            turned: [
                (workspace.table(some), len(some))
                for some in np.array_split(own, math.ceil(len(own) / batch))
            ]
            for turned in (0, 1)
            if len(own := views[is_transposed == turned])
        }

        def rows(number: int, length: int) -> Workspace:
            return workspace.on_grid(Grid((number + _ROWS - 1,), (length,), (1.0,)))

        self._of_planes = rows(slices * beam.side, beam.side)
        self._of_sums, self._of_bins = rows(batch * height, width), rows(batch * height, beam.bins)
        spaces = self._of_planes, self._of_sums, self._of_bins
        self._planes, self._sums, self._binned = (each.field() for each in spaces)
        nearness = is_for_fbp and not layout.cone
        numbers = beam.center, *(layout.cone or (0, 0)), layout.inverse_distance
        self._scan = workspace.table([*numbers, bool(layout.cone), nearness, 1 / gain])

    def forward(self, out: Field, field: Field) -> None:
        """Set `out` to the sinogram of an image."""
        for turned, batches in self._batches.items():
            self._turn(field, turned, is_adjoint=False, adds=False)
            for views, count in batches:
                geometry = self._scan, views, count, self._height, 0
                self._stretch(geometry, adds=False)
                self._share_columns(geometry)
                self._share_rows(geometry, out, self._binned)

    def adjoint(self, out: Field, field: Field) -> None:
        """Set `out` to the back-projection of a sinogram."""
        for k, (turned, batches) in enumerate(self._batches.items()):
            for number, (views, count) in enumerate(batches):
                geometry = self._scan, views, count, self._height, 1
                self._share_rows(geometry, self._binned, field)
                self._share_columns(geometry)
                self._stretch(geometry, adds=number > 0)
            self._turn(out, turned, is_adjoint=True, adds=k > 0)

    def _turn(self, volume: Field, turned: int, *, is_adjoint: bool, adds: bool) -> None:
        slices = self._layout.slices
        arguments = volume, self._planes, slices, turned, int(is_adjoint), int(adds)
        self._run(self._of_planes, "turn", slices * self._layout.beam.side, *arguments)

    def _stretch(self, geometry: _Geometry, *, adds: bool) -> None:
        (*_, count, height, is_adjoint), (band, group) = geometry, self._tile
        sizes = self._layout.beam.side, self._layout.slices
        targets, rows = sizes if is_adjoint else (count, height)
        band = math.ceil(rows / math.ceil(rows / band))
        pitches = self._of_planes.grid.pitch, self._of_sums.grid.pitch
        self._run(
            self._of_planes if is_adjoint else self._of_sums,
            "stretch",
            math.ceil(targets / group) * math.ceil(rows / band),
            *(self._planes, self._sums, *geometry, *sizes, *pitches, band, group, int(adds)),
            work=_TAPS * (count if is_adjoint else sizes[0]),
        )

    def _share_columns(self, geometry: _Geometry) -> None:
        *_, count, height, is_adjoint = geometry
        ends = [(self._of_bins, self._binned), (self._of_sums, self._sums)]
        (target, to), (source, of) = ends[::-1] if is_adjoint else ends
        arguments = to, of, *geometry, source.grid.pitch, self._layout.beam.bins
        self._run(target, "share_columns", count * math.ceil(height / self._rows), *arguments)

    def _share_rows(self, geometry: _Geometry, to: Field, of: Field) -> None:
        (*_, count, height, is_adjoint), rows = geometry, self._layout.rows
        arguments = to, of, *geometry, rows, len(self._layout.beam.angles)
        self._run(self._of_bins, "share_rows", count * (height if is_adjoint else rows), *arguments)

    def _run(
        self, space: Workspace, name: str, layers: int, *arguments: object, work: int = 1
    ) -> None:
        space.flush()
        space.launch(space.build(_FILE, name, ROWS=self._rows), layers, *arguments, work=work)
