"""Chooses the plane of a result that a report shows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

_MOST_READ = 64  # planes of a result that is not in memory
_LONGEST_SIDE = 1024  # of the part of each that is read


def fullest_plane(result: Any, axes: Sequence[int], source: Any = None) -> tuple[Any, ...]:
    """Return the index, along some axes, at which a result varies most.

    Given its source, a plane counts for less the more of its variation was removed as noise.
    """
    counts, is_loaded = [result.shape[axis] for axis in axes], isinstance(result, np.ndarray)
    total = math.prod(counts)
    numbers = np.arange(total)
    if not is_loaded and total > _MOST_READ:
        numbers = np.sort(np.random.default_rng(0).choice(total, _MOST_READ, replace=False))
    margins = [0 if is_loaded else max(n - _LONGEST_SIDE, 0) // 2 for n in result.shape]
    middle = [slice(margin, n - margin) for margin, n in zip(margins, result.shape, strict=True)]

    def index(number: int, rest: Sequence[slice]) -> tuple[Any, ...]:
        places = dict(zip(axes, map(int, np.unravel_index(number, counts or [1])), strict=False))
        return tuple(places.get(axis, side) for axis, side in enumerate(rest))

    def score(number: int) -> float:
        after = np.asarray(result[index(number, middle)], float)
        if not (known := np.isfinite(after)).any() or not (spread := after[known].std()):
            return 0.0
        if source is None:
            return float(spread)
        before = np.asarray(source[index(number, middle)], float)
        known &= np.isfinite(before)
        return (
            float(spread * min(spread / (before[known].std() or spread), 1)) if known.any() else 0.0
        )

    best = max(numbers, key=score) if total > 1 else 0
    return index(best, [slice(None)] * result.ndim)
