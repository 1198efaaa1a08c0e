"""Boxes, and the cutting of an array into tiles."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

Box = tuple[slice, ...]
Index = tuple[int, ...]

_ROUND = 32  # sides are multiples of this where they can be, and so suit chunks and wavelets


def whole(shape: Sequence[int]) -> Box:
    """Return the box of an array."""
    return tuple(slice(0, count) for count in shape)


def shape_of(box: Box) -> tuple[int, ...]:
    """Return a box's sides."""
    return tuple(max(part.stop - part.start, 0) for part in box)


def meet(box: Box, other: Box) -> Box:
    """Return what two boxes share."""
    return tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(box, other, strict=True)
    )


def grown(box: Box, margins: Mapping[int, int]) -> Box:
    """Widen a box at both ends of some axes."""
    return tuple(
        slice(part.start - margins.get(k, 0), part.stop + margins.get(k, 0))
        for k, part in enumerate(box)
    )


def within(box: Box, outer: Box) -> Box:
    """Count a box from the corner of another."""
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, outer, strict=True)
    )


def along(box: Box, axis: int, start: int, stop: int) -> Box:
    """Return a box with one side changed."""
    return (*box[:axis], slice(start, stop), *box[axis + 1 :])


@dataclass(frozen=True)
class Tiles:
    """An array's shape, cut evenly but for the last tile along each axis."""

    shape: tuple[int, ...]
    tile: tuple[int, ...]

    def __iter__(self) -> Iterator[Index]:
        return self.touching(whole(self.shape))

    def __len__(self) -> int:
        return math.prod(math.ceil(n / side) for n, side in zip(self.shape, self.tile, strict=True))

    def is_cut(self, axis: int) -> bool:
        """Tell whether an axis has seams."""
        return self.tile[axis] < self.shape[axis]

    def core(self, index: Index) -> Box:
        """Return the samples that a tile is responsible for."""
        sides = zip(index, self.tile, self.shape, strict=True)
        return tuple(slice(k * side, min(k * side + side, n)) for k, side, n in sides)

    def around(self, box: Box, margins: Mapping[int, int]) -> Box:
        """Widen a box, but not beyond the array."""
        return meet(grown(box, margins), whole(self.shape))

    def touching(self, box: Box) -> Iterator[Index]:
        """Yield the tiles that share samples with a box."""
        return itertools.product(
            *(
                range(part.start // side, math.ceil(part.stop / side))
                for part, side in zip(box, self.tile, strict=True)
            )
        )

    def largest(self, margins: Mapping[int, int]) -> tuple[int, ...]:
        """Return the shape of the largest tile with its halo."""
        return tuple(
            min(side + 2 * margins.get(k, 0), n)
            for k, (side, n) in enumerate(zip(self.tile, self.shape, strict=True))
        )


def largest_tiles(
    shape: tuple[int, ...],
    free: Sequence[int],
    coupled: Sequence[int],
    fits: Callable[[Tiles], bool],
) -> Tiles | None:
    """Cut until a tile fits: first the `free` axes, which leaves no seams, then the `coupled`."""
    tile = list(shape)
    while not fits(tiles := Tiles(shape, tuple(tile))):
        if not (
            axes := [k for k in free if tile[k] > 1][:1] or [k for k in coupled if tile[k] > 1]
        ):
            return None
        axis = max(axes, key=tile.__getitem__)
        side = tile[axis] * 3 // 4
        step = _ROUND if side >= _ROUND else 1 << side.bit_length() - 1
        even = math.ceil(shape[axis] / math.ceil(shape[axis] / (side // step * step)))
        tile[axis] = math.ceil(even / step) * step
    return tiles
