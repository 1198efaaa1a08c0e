"""Nested dissection: an order of a grid's samples in which sparse factors stay small."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

_SMALLEST = 4  # samples of a box that is not cut


def dissection_order(shape: tuple[int, ...]) -> NDArray[np.intp]:
    """Return the flat indices: of both halves of a box, each in this order, and then of the cut."""

    @functools.cache
    def ranks(box: tuple[int, ...]) -> NDArray[np.intp]:
        if math.prod(box) <= _SMALLEST or _is_line(box):
            return np.arange(math.prod(box)).reshape(box)
        axis, before, cut, after = _halves(box)
        first, second = ranks(before), ranks(after)
        last = np.arange(math.prod(cut)).reshape(cut) + first.size + second.size
        return np.concatenate([first, last, second + first.size], axis)

    return np.argsort(ranks(shape), axis=None)


def factor_entries(shape: tuple[int, ...]) -> int:
    """Bound the entries of a Cholesky factor in that order, without building anything."""

    @functools.cache
    def entries(box: tuple[int, ...], walls: tuple[tuple[bool, bool], ...]) -> int:
        if not (size := math.prod(box)):
            return 0
        border = sum(sum(sides) * size // count for sides, count in zip(walls, box, strict=True))
        if _is_line(box):  # whose samples are taken in turn
            return size * (2 + border)
        if size <= _SMALLEST:
            return size * (size + 1) // 2 + size * border
        axis, before, cut, after = _halves(box)
        low, high = walls[axis]
        inner = (
            entries(half, (*walls[:axis], sides, *walls[axis + 1 :]))
            for half, sides in ((before, (low, True)), (after, (True, high)))
        )
        return math.prod(cut) * (math.prod(cut) + 1) // 2 + math.prod(cut) * border + sum(inner)

    return entries(shape, ((False, False),) * len(shape))


def _is_line(box: tuple[int, ...]) -> bool:
    return math.prod(box) == max(box)


def _halves(box: tuple[int, ...]) -> tuple[int, tuple[int, ...], tuple[int, ...], tuple[int, ...]]:
    axis = int(np.argmax(box))
    counts = box[axis] // 2, 1, (box[axis] - 1) // 2
    before, cut, after = ((*box[:axis], count, *box[axis + 1 :]) for count in counts)
    return axis, before, cut, after
