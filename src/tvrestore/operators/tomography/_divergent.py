"""Fan and cone beams on a flat detector. Lengths are in voxels."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._operator import DeviceOperator, Diagonal
from tvrestore.operators._transforms import DCT
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._divergent_projector import (
    DivergentProjector,
    Layout,
    batch_samples,
)
from tvrestore.operators.tomography._host import HostProjector
from tvrestore.operators.tomography._ramp import as_filter, normal_bound, normal_estimate

# The source's least distance, in widths of a slice and in the detector's reach from the centre.
# Nearer, rays would run almost along the planes that the projector stretches.
NEAREST_TO_SLICE, NEAREST_TO_DETECTOR = 0.78, 1.5

_MARGIN = 3  # rows, over which the projector's interpolation spreads a voxel


@dataclass(frozen=True, eq=False)
class Fan(Beam):
    """The pixel at (x, y) falls on center + m (x cos + y sin), with m = D / (D - x sin + y cos)."""

    distance: float  # D, from the source to the axis
    # A fan's adjoint is then weighted by m², as a cone's always is.
    is_for_fbp: bool = field(default=False, kw_only=True)

    def on_device(self, workspace: Workspace, gain: float = 1.0) -> DeviceOperator:
        """Return the projector."""
        slices = math.prod((*workspace.grid.stack, *workspace.grid.shape[:-2]))
        return DivergentProjector(self._layout(slices), workspace, gain, is_for_fbp=self.is_for_fbp)

    def diagonal(self, workspace: Workspace) -> Diagonal:
        """Return the root of the inverse ramp filter, which bounds H'H."""
        slices = self.heights[0] if self.heights else 1
        projector = HostProjector(self, workspace.on_grid(self.grid((slices,))))
        basis = DCT(self.grid((slices,) * bool(self.heights)).shape)
        return as_filter(normal_bound(projector, basis, slices, self._crowding()), self, workspace)

    def metric(self, workspace: Workspace) -> Diagonal:
        """Return a parallel beam's. Rays that crowd near the source thin out opposite it."""
        return as_filter(
            normal_estimate(self.angles, self.side) * self._crowding(), self, workspace
        )

    def samples(self, slices: int) -> int:
        """Count those of the projector's own arrays."""
        return slices * self.side**2 + batch_samples(self._layout(slices))

    def binned(self, factor: int, side: int) -> Self:
        """Return the scan with larger pixels and voxels."""
        return replace(super().binned(factor, side), distance=self.distance / factor)

    @property
    def widest_side(self) -> float:
        """That keeps clear of the source."""
        return self.distance / NEAREST_TO_SLICE - 2

    @property
    def fan_angles(self) -> Array:
        """Of each bin's ray from the central one."""
        return np.asarray(np.arctan((np.arange(self.bins) - self.center) / self.distance))

    def _crowding(self) -> Values:
        """Return how many more views see each cosine than would in a parallel beam."""
        return np.ones(1)

    def _layout(self, slices: int) -> Layout:
        return Layout(self, 1 / self.distance, slices, slices)


@dataclass(frozen=True, eq=False)
class Cone(Fan):
    """The voxel at z from the plane of the orbit falls on the row center_row + m z."""

    rows: int
    center_row: float
    slices: range  # of z

    @property
    def plane(self) -> Fan:
        """The fan in the plane of the orbit."""
        return Fan(self.angles, self.bins, self.center, self.side, self.distance)

    @property
    def heights(self) -> tuple[int, int]:
        """The counts of slices and of rows."""
        return len(self.slices), self.rows

    def slab(self, slices: slice, radius: float | None = None) -> tuple[Self, slice]:
        """Return the scan of some slices. Far from the orbit, many more rows see them."""
        own = self.slices[slices]
        ends = np.outer((own.start - 0.5, own.stop - 0.5), 1 / self._depths(radius))
        first = min(max(math.floor(self.center_row + ends.min()) - _MARGIN, 0), self.rows - 1)
        stop = max(min(math.ceil(self.center_row + ends.max()) + _MARGIN, self.rows), first + 1)
        part = replace(self, rows=stop - first, center_row=self.center_row - first, slices=own)
        return part, slice(first, stop)

    def crossed(self) -> range:
        """Return the z of the slices that the rays pass."""
        ends = np.outer(np.array([-0.5, self.rows - 0.5]) - self.center_row, self._depths(None))
        return range(round(ends.min()), round(ends.max()) + 1)

    def binned(self, factor: int, side: int) -> Self:
        """Return the scan with larger pixels and voxels, whose slices cover these."""
        first, last = (round(z / factor) for z in (self.slices[0], self.slices[-1]))
        return replace(
            super().binned(factor, side),
            rows=max(self.rows // factor, 1),
            center_row=binned_row(self.center_row, self.rows, factor),
            slices=range(first, last + 1),
        )

    def data_grid(self, grid: Grid) -> Grid:
        """Return the grid of the sinogram."""
        return replace(grid, shape=(self.rows, len(self.angles), self.bins))

    def _crowding(self) -> Values:
        """Raise the steep waves, whose crests lie along the slanting rays of many views."""
        nearness, count = self.side / 2 / self.distance, len(self.slices)
        slope = (1 + 2 * nearness) * max(-self.slices[0], self.slices[-1]) / self.distance
        across = np.maximum(DCT((self.side,) * 2).frequencies(), 0.3 / self.side).astype(np.float32)
        along = np.arange(count, dtype=np.float32)[:, None, None] * np.float32(slope / 2 / count)
        least = np.minimum((1 - nearness) ** 2 / self.side / across, 1)
        return np.asarray(np.maximum(1 - np.square(along / across), least) ** -0.5)

    def _depths(self, radius: float | None) -> Array:
        """Return the least and the greatest 1 / m."""
        reach = (self.side / 2 + 1) * math.sqrt(2) if radius is None else radius
        return 1 + np.array([-reach, reach]) / self.distance

    def _layout(self, slices: int) -> Layout:
        return Layout(self, 1 / self.distance, slices, self.rows, (self.center_row, self.slices[0]))


def binned_row(row: float, rows: int, factor: int) -> float:
    """Return the place of a row once rows are merged. Too few of them become one."""
    return (row + 0.5 - min(factor, rows) / 2) / factor
