"""Screens a task's data block by block, so that they need not fit the memory."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore._activity import begin_phase
from tvrestore._interruption import allow_interruption
from tvrestore._notices import counted, notify
from tvrestore.estimate.screening import _findings as kinds
from tvrestore.estimate.screening._block import Planes
from tvrestore.estimate.screening._findings import Findings, Harm, findings_in
from tvrestore.problems._model import Model
from tvrestore.solvers._solver import Solver
from tvrestore.tasks.validation._layout import Layout
from tvrestore.tiling._runner import TileCall
from tvrestore.tiling._survey import valid_in
from tvrestore.tiling._tiles import Box, Tiles, shape_of
from tvrestore.tiling.storage._invalid import Invalid, hidden
from tvrestore.tiling.storage._sources import Source

_BLOCK, _LARGEST_BLOCK = 1 << 20, 1 << 24  # samples; the second is for a file's own chunks
_LEAST_SIDE = 48  # of a block, within a plane
_LINES = {
    kinds.NO_DATA: "{} of the no-data value {}",
    kinds.STUCK: "{} of hot pixels at {}",
    kinds.SATURATED: "{} saturated at {}",
    kinds.PADDING: "{} of padding with {}",
    kinds.DEAD_LINES: "{} in dead rows or columns of {}",
}


Run = Callable[[list[TileCall]], list[Any]]


def _in_turn(calls: list[TileCall]) -> list[Any]:
    values = []
    for function, blocks in calls:
        allow_interruption()
        values.append(function(None, *(block.load() for block in blocks)))
    return values


@dataclass(frozen=True, eq=False)
class Screened:
    """The data with what was found masked; or as they were, with any doubt about that."""

    data: Any
    invalid: Any = None  # shaped like the data, and lazy if they are
    count: int = 0
    doubts: tuple[str, ...] = ()
    is_gross: bool = False  # whole areas were left in, which explains any misfit

    @property
    def fields(self) -> dict[str, Any]:
        """What a result says of it."""
        return {"screened": self.invalid, "screened_samples": self.count}


@dataclass(frozen=True)
class Screen:
    """What a task looks for, and what it then does."""

    name: str  # of the data, in a message
    harm: Harm
    plane: tuple[int, ...]  # the one or two axes along the detector
    channel_axis: int | None = None
    given: bool | None = True  # the argument
    obstacle: str | None = None  # why findings are not masked, and the fix
    has_option: bool = True  # the user can turn it off

    @classmethod
    def of_images(cls, harm: Harm, layout: Layout) -> Self:
        """Take the two most finely sampled axes for the detector's."""
        grid = layout.grid
        ranked = sorted(zip(np.greater(grid.shape, 4), grid.scales, layout.image_axes, strict=True))
        plane = tuple(sorted(axis for *_, axis in ranked[-2:]))
        return cls("image", harm, plane, layout.channel_axis)

    @classmethod
    def of_scan(cls, ndim: int) -> Self:
        """Look at each row's sinogram, in which even the smallest bead draws a line."""
        return cls("sinogram", Harm(saturation=True, padding=True), (0, ndim - 1))

    def asked(self, screen: object, is_auto: bool, model: Model, solver: Solver | None) -> Self:
        """Check `screen`, given whether the weight is automatic."""
        if not (screen is None or isinstance(screen, bool | np.bool_)):
            raise TypeError(f"screen must be True, False or None, but is {screen!r}.")
        masked = replace(model, data_term=replace(model.data_term, is_masked=True))
        obstacle = None
        if solver and solver._refusal(masked):
            obstacle = f"{solver.name} cannot mask them; leave method at auto."
        elif screen is None and not is_auto:
            obstacle = "Pass screen=True to mask them."
        harm = replace(self.harm, spikes=self.harm.spikes and not model.data_term.is_robust)
        given = None if screen is None else bool(screen)
        return replace(self, harm=harm, given=given, obstacle=obstacle)

    def loaded(self, array: Any, mask: Any) -> Screened:
        """Screen data that the task will load anyway."""
        array = array if isinstance(array, np.ndarray) else np.asarray(array)
        screened = self.piecewise(array, mask)
        if not screened.count:
            return screened
        invalid = np.asarray(screened.invalid)
        return replace(screened, data=hidden(array, invalid), invalid=invalid)

    def piecewise(
        self, array: Any, mask: Any, glance: float = math.inf, run: Run = _in_turn
    ) -> Screened:
        """Screen data, and leave them lazy. `mask` has their axes, and may broadcast.

        What is only to be warned of is looked for in about `glance` samples.
        """
        if self.given is False:
            return Screened(array)
        begin_phase("Looking for invalid samples")
        sources = [Source.of(each, range(array.ndim)) for each in (array, mask) if each is not None]
        boxes = list(self._boxes(array))
        share = min(glance / math.prod(array.shape), 1) if self.obstacle else 1
        stride = len(boxes) // math.ceil(share * len(boxes))
        blocks = [
            (box, [each.block(box) for each in sources]) for box in boxes[stride // 2 :: stride]
        ]
        values: dict[int, dict[Any, str]] = {}
        spikes, counts = [np.empty((array.ndim, 0), np.intp)], Counter[tuple[str, Any]]()
        findings = run([(self._findings, pieces) for _, pieces in blocks])
        for (box, _), found in zip(blocks, findings, strict=True):
            values.setdefault(self._channel(box), {}).update(found.values)
            for kind, places in found.spikes.items():
                spikes.append(self._places(places, box))
                counts[kind, None] += len(places)
        # A block may hold nothing but a value that another has shown to be invalid.
        wanted = [(values[self._channel(box)], pieces) for box, pieces in blocks]
        calls: list[TileCall] = [(partial(_counts, own), pieces) for own, pieces in wanted if own]
        counts = sum(run(calls), counts) if calls else counts
        if not counts:
            return Screened(array)
        found_text = f"{self.name} has {'at least ' * (stride > 1)}{_listed(counts)}"
        if self.obstacle:
            doubt = f"{found_text}, taken as data. {self.obstacle}"
            return Screened(array, doubts=(doubt,), is_gross=any(values.values()))
        notify(f"{found_text}, now masked." + " Pass screen=False to keep them." * self.has_option)
        places = np.concatenate(spikes, axis=1)
        invalid = Invalid(sources[0].array, self.channel_axis, values, places)
        return Screened(invalid.masked(), invalid, counts.total())

    def _boxes(self, array: Any) -> Iterator[Box]:
        """Cut the data into blocks of one channel, which are long where the memory is."""
        chunks: Any = getattr(array, "chunksize", getattr(array, "chunks", None))
        is_chunked = np.shape(chunks) == (array.ndim,) and math.prod(chunks) <= _LARGEST_BLOCK
        sides = list(chunks) if is_chunked else [1] * array.ndim
        for axis in self.plane:
            sides[axis] = min(max(sides[axis], _LEAST_SIDE), array.shape[axis])
        if self.channel_axis is not None:
            sides[self.channel_axis] = 1
        for axis in reversed([k for k in range(array.ndim) if k != self.channel_axis]):
            longest = sides[axis] * max(_BLOCK // math.prod(sides), 1)
            sides[axis] = math.ceil(array.shape[axis] / math.ceil(array.shape[axis] / longest))
        tiles = Tiles(array.shape, tuple(sides))
        return map(tiles.core, tiles)

    def _channel(self, box: Box) -> int:
        return 0 if self.channel_axis is None else int(box[self.channel_axis].start)

    def _order(self, ndim: int) -> list[int]:
        return [*(axis for axis in range(ndim) if axis not in self.plane), *self.plane]

    def _findings(self, _: object, piece: Any, mask: Any = None) -> Findings:
        valid, values = valid_in(piece, mask), np.asarray(piece)
        if values.dtype.kind == "b" or values.dtype == np.float16:
            values = values.astype(np.float32)
        values = values if valid is True else np.where(valid, values, np.nan)
        sides = [1, *(values.shape[axis] for axis in self.plane)][-2:]
        arranged = np.ascontiguousarray(values.transpose(self._order(values.ndim)))
        return findings_in(Planes(arranged.reshape(-1, *sides)), self.harm)

    def _places(self, flat: NDArray[np.intp], box: Box) -> NDArray[np.intp]:
        """Turn places in a box's planes into places in the array, as (axis, sample)."""
        order = self._order(len(box))
        places = np.array(np.unravel_index(flat, np.take(shape_of(box), order)))
        return np.asarray(places[np.argsort(order)] + [[side.start] for side in box])


def _counts(
    kinds_of: Mapping[Any, str], _: object, piece: Any, mask: Any = None
) -> Counter[tuple[str, Any]]:
    valid, values = valid_in(piece, mask), np.asarray(piece)
    return Counter(
        {
            (kind, value): int(np.count_nonzero((values == value) & valid))
            for value, kind in kinds_of.items()
        }
    )


def _listed(counts: Counter[tuple[str, Any]]) -> str:
    parts = [
        counted(count, kind)
        if value is None
        else _LINES[kind].format(counted(count), f"{value:.10g}")
        for (kind, value), count in counts.items()
    ]
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
