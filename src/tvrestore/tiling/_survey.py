"""One pass over the input, before any tile is solved; and the sample that settings come from."""

import hashlib
import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from tvrestore._notices import nothing_valid
from tvrestore.estimate._crops import crop_size
from tvrestore.tiling._job import Job
from tvrestore.tiling._runner import Runner
from tvrestore.tiling._tiles import Tiles, whole

_WHOLE_SAMPLE, _BLOCK_SAMPLES, _MOST_BLOCKS = 1 << 24, 1 << 20, 8


@dataclass(frozen=True)
class Survey:
    """What holds for all of the input."""

    digest: str
    data_range: tuple[float, float]  # of the valid samples
    is_masked: bool
    unreadable: int  # samples of NaN or inf that no mask covers

    @classmethod
    def of(cls, job: Job, tiles: Tiles, runner: Runner) -> Self:
        """Read every tile."""
        parts = runner.run(
            [(_surveyed, job.blocks(tiles.core(index))) for index in tiles], is_reported=False
        )
        digests, lows, highs, masked, unreadable = zip(*parts, strict=True)
        if min(lows) > max(highs):
            raise nothing_valid()
        return cls(
            hashlib.sha256(b"".join(digests)).hexdigest(),
            (min(lows), max(highs)),
            any(masked),
            sum(unreadable),
        )


def valid_in(data: Any, mask: Any) -> Any:
    """Return which samples of a block no mask hides: an array, or True."""
    shown = ~data.mask if np.ma.is_masked(data) else True
    return shown if mask is None else np.broadcast_to(shown & (mask != 0), data.shape)


def usable_in(data: Any, mask: Any) -> Any:
    """Return which samples of a block are valid and finite."""
    return valid_in(data, mask) & np.isfinite(np.asarray(data))


def _surveyed(_: object, data: Any, mask: Any = None) -> tuple[bytes, float, float, bool, int]:
    values, valid = np.ascontiguousarray(data), valid_in(data, mask)
    digest = hashlib.sha256(values.view(np.uint8).data)
    if valid is not True:
        digest.update(np.packbits(valid).data)
    known, unreadable = values if valid is True else values[valid], 0
    if known.size and not np.isfinite([known.min(), known.max()]).all():
        unreadable = known.size - int(np.isfinite(known).sum())
        known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if known.size else (math.inf, -math.inf)
    return digest.digest(), low, high, known.size < values.size, unreadable


def sample_of(job: Job, tiles: Tiles) -> tuple[Any, Any]:
    """Return data and mask: all of a small input, or blocks from all over it, side by side."""
    total, coupled = math.prod(job.shape), list(job.spacing.keys() - set(job.uncut))
    if len(tiles) == 1 or (total <= _WHOLE_SAMPLE and job.fits_device(job.shape)):
        data, *mask = (each.load() for each in job.blocks(whole(job.shape)))
        index: Any = np.newaxis if job.stacks_sample else ...
        return data[index], mask[0][index] if mask else None
    size = [
        count if k in (*job.uncut, job.channel_axis) else 1 for k, count in enumerate(job.shape)
    ]
    room = tiles.tile
    for axis, side in zip(
        coupled,
        crop_size(tuple(room[k] for k in coupled), _BLOCK_SAMPLES // math.prod(size) + 3),
        strict=True,
    ):
        size[axis] = side
    count = min(max(math.prod(room) // math.prod(size), 1), _MOST_BLOCKS, total // math.prod(size))
    # Along each axis, every block lies in a part of its own.
    rng, blocks = np.random.default_rng(0), []
    for shares in rng.permuted(np.tile((np.arange(count) + 0.5) / count, (len(size), 1)), axis=1).T:
        starts = (shares * np.subtract(job.shape, size)).round().astype(int).tolist()
        data, *mask = (
            each.load()
            for each in job.blocks(
                tuple(slice(a, a + n) for a, n in zip(starts, size, strict=True))
            )
        )
        blocks.append(
            (
                np.asarray(data),
                np.broadcast_to(valid_in(data, mask[0] if mask else None), data.shape),
            )
        )
    seam = next((job.data.follows.index(k) for k in coupled if k in job.data.follows), None)
    join = np.stack if job.stacks_sample else partial(np.concatenate, axis=seam)
    is_single = seam is None and not job.stacks_sample
    data, valid = blocks[0] if is_single else map(join, zip(*blocks, strict=True))
    return data, None if valid.all() else valid
