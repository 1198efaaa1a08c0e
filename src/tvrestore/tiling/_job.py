"""What a task tells the tiling about itself, and what is decided before its tiles are solved."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvrestore.solvers.driver._result import Result
from tvrestore.tiling._tiles import Box, Tiles
from tvrestore.tiling.storage._sources import Block, Source
from tvrestore.tiling.storage._stores import DUAL


@dataclass(frozen=True, eq=False)
class Plan:
    """Every tile is solved with these. A run that resumes reads them back."""

    tiles: Tiles
    halos: list[float]  # multiples of the job's, for each round in turn; the last goes on
    settings: dict[str, Any]  # that were chosen once, such as the weight
    data_range: tuple[float, float]  # of the valid samples
    is_masked: bool

    def margins(self, halo: Mapping[int, int], number: int) -> dict[int, int]:
        """Return what a halo has grown to in one round."""
        factor = self.halos[min(number, len(self.halos) - 1)]
        return {axis: math.ceil(factor * width) for axis, width in halo.items()}


Sample = Callable[[], tuple[Any, Any]]  # loads a sample of the data, and its mask
# From the data of a box, its mask, the box, the plan and a callback.
Restore = Callable[[Any, Any, Box, Plan, Callable[[Any], bool]], Result]


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """Axes and boxes are those of the output. Its functions must be fit to send to a worker."""

    parameters: Mapping[str, Any]  # which a run that resumes must repeat
    data: Source
    mask: Source | None
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    spacing: Mapping[int, float]  # of the axes in space
    channel_axis: int | None
    halo: Mapping[int, int]  # along the axes that couple samples, and can be cut
    uncut: tuple[int, ...] = ()
    wraps: bool = False  # the model is periodic
    extras: tuple[str, ...] = ()  # fields of a result that are arrays, without the first axis
    tol: float
    sample_bytes: float  # that solving takes, for each sample
    most_bytes: float = math.inf  # of a tile, even where there is more memory
    fits_device: Callable[[tuple[int, ...]], bool]
    screen: Callable[[Any], Source]  # given what runs calls on blocks: the data, screened
    tune: Callable[[Sample], dict[str, Any]]  # gives the settings
    restore: Restore
    # Where tiles have a gap together: their `Provable`, from the plan, the store and the halo.
    provable: Callable[[Plan, Any, Mapping[int, int]], Any] | None = None
    duals: int = 0  # components of a dual field that is kept whole until the run ends
    stacks_sample: bool = False  # its blocks come along a new first axis, with no seams
    cuts_freely: bool = False  # seams cost so little that small tiles are best

    @property
    def side_arrays(self) -> dict[str, tuple[int, ...]]:
        """What is stored beside the image, and the axes that each has in place of its first."""
        return dict.fromkeys(self.extras, ()) | ({DUAL: (self.duals,)} if self.duals else {})

    @property
    def stored_bytes(self) -> int:
        """The size of all that is stored."""
        parts = self.shape[0] + sum(map(math.prod, self.side_arrays.values()))
        return parts * math.prod(self.shape[1:]) * self.dtype.itemsize

    def blocks(self, box: Box) -> list[Block]:
        """Return the data of a box, and its mask if there is one."""
        return [each.block(box) for each in (self.data, self.mask) if each]

    def margins(self, tiles: Tiles, factor: float) -> dict[int, int]:
        """Return the halo along the axes that are cut."""
        return {
            axis: math.ceil(factor * width)
            for axis, width in self.halo.items()
            if tiles.is_cut(axis)
        }
