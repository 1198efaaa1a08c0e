"""What the geometries of a CT scan have in common."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from tvrestore._arrays import Array
from tvrestore.device._device import Device
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._operator import Diagonal, LinearOperator, Structure

_MANY_VIEWS = 120  # from which a transform costs little beside the projector
_OFFSET = 0.7  # a detector is offset if its shorter side has at most this share of the longer
_WIDEST_GAP, _WIDEST_WEDGE = math.radians(6), math.radians(25)
_WIDEST_SLICE = 1.3  # beside the circle that all views see


@dataclass(frozen=True, eq=False)
class Beam(LinearOperator):
    """A scan of square slices, whose axis passes through the pixel ``side // 2`` along both."""

    structure = Structure.PROJECTION

    angles: Array  # in radians
    bins: int
    center: float
    side: int

    @abstractmethod
    def samples(self, slices: int) -> int:
        """Count those of the projector's own arrays."""

    @property
    def plane(self) -> "Beam":
        """The geometry of one row: for a cone, of that in the plane of the orbit."""
        return self

    @property
    def heights(self) -> tuple[int, int] | None:
        """The counts of slices and of rows; None if each row sees one slice, of any number."""
        return None

    def slab(self, slices: slice, radius: float | None = None) -> tuple[Self, slice]:
        """Return the scan of some slices, and the rows that see them, or their part in a radius."""
        return self, slices

    def binned(self, factor: int, side: int) -> Self:
        """Return the scan with larger pixels and voxels. Pixels that are left over are dropped."""
        center = (self.center + 0.5) / factor - 0.5
        return replace(self, bins=self.bins // factor, center=center, side=side)

    @property
    def widest_side(self) -> float:
        """That a slice can have."""
        return math.inf

    @abstractmethod
    def metric(self, workspace: Workspace) -> Diagonal:
        """Return a filter near the root of H'H, over `gain`. It is cheap to make, and no bound."""

    def grid(self, slices: tuple[int, ...]) -> Grid:
        """Return the grid of the image, for no axis of slices or one."""
        return Grid((), (*slices, self.side, self.side), (1.0,) * (len(slices) + 2))

    def data_grid(self, grid: Grid) -> Grid:
        """Return the grid of the sinogram."""
        return replace(grid, shape=(*grid.shape[:-2], len(self.angles), self.bins))

    @property
    def gain(self) -> float:
        """A power of two near the norm of H."""
        return float(2 ** round(np.log2(len(self.angles) * self.side) / 2))

    @property
    def cost(self) -> float:
        """It grows with the length of a ray."""
        return 10 + self.side / 2

    def fields(self, grid: Grid, channels: int, device: Device) -> list[int]:
        """Count two images to work in, the projector's arrays, and five sinograms."""
        own = math.ceil(self.samples(math.prod(grid.shape[:-2])) / grid.component / 2)
        sinogram = math.ceil(self.data_grid(grid).image_samples / grid.image_samples)
        return [1, 1, own, own, *[sinogram] * 5]

    @property
    def sides(self) -> Array:
        """The distances from the axis to the detector's first and last edge."""
        return np.array([self.center + 0.5, self.bins - 0.5 - self.center])

    @property
    def is_offset(self) -> bool:
        """Whether a full turn sees many of its rays only once."""
        return is_full_turn(self.angles) and bool(self.sides.min() <= _OFFSET * self.sides.max())

    @property
    def is_nearly_a_filter(self) -> bool:
        """Whether the views see most of the slice from all directions."""
        sides = self.center + 0.5, self.bins - self.center
        reach = max(sides) if is_full_turn(self.angles) else min(sides)
        return bool(self._wedge < _WIDEST_GAP and self.side / 2 <= _WIDEST_SLICE * reach)

    def favours_transforms(self, grid: Grid, device: Device) -> bool:
        """Tell whether it has many views, and no wide wedge, in which a filter would crawl."""
        return len(self.angles) >= _MANY_VIEWS and self._wedge < _WIDEST_WEDGE

    @property
    def _wedge(self) -> float:
        """The widest range of directions that no view has."""
        turns = np.sort(self.angles % np.pi)
        return float(np.diff(turns, append=turns[0] + np.pi).max())


AnyBeam = TypeVar("AnyBeam", bound=Beam)


def is_full_turn(angles: Array) -> bool:
    """Tell whether every view has others near its opposite."""
    turns = np.sort(angles % (2 * np.pi))
    return bool(np.diff(turns, append=turns[0] + 2 * np.pi).max() < np.pi / 9)
