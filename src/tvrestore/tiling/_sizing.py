"""Chooses the tiles and their halos, from the memory at hand."""

import math
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from tvrestore.device._errors import DeviceError, readable_size
from tvrestore.device._memory import free_host_memory
from tvrestore.tiling._job import Job, Plan
from tvrestore.tiling._runner import LOCAL_THREADS
from tvrestore.tiling._tiles import Tiles, largest_tiles

MOST_TILES = 1_000_000

_USUAL_BYTES = 520e6  # of a tile; larger ones are no faster
_FIRST_HALOS = (1, 0.5, 0.25)  # of the job's; the narrower ones are for a small device
_WIDEST_BYTES = 1.2e9  # of one whose halo has grown


def memory_for_a_tile(client: Any) -> float:
    """Return the bytes that one tile may take."""
    workers = client.scheduler_info().get("workers", {}).values() if client else ()
    limits = [each["memory_limit"] / each["nthreads"] for each in workers if each["memory_limit"]]
    return float(min(limits, default=free_host_memory())) / 2


def tiles_for(job: Job, tile: Any, memory: float) -> tuple[Tiles, list[float]]:
    """Check `tile` or choose it, and return it with the factor of the halo in each round."""
    given = None if tile is None else Tiles(job.shape, _checked(job, tile))
    for factor in _FIRST_HALOS:
        tiles = given or _chosen(job, factor, memory)
        if not tiles or not _fits(
            job, tiles.largest(margins := job.margins(tiles, factor)), 2 * memory
        ):
            continue
        if len(tiles) > MOST_TILES:
            raise ValueError(
                f"That makes {len(tiles):,} tiles, and the limit is {MOST_TILES:,}. Pass a larger "
                "tile."
            )
        if (
            given
            or factor == _FIRST_HALOS[-1]
            or all(tiles.tile[k] >= width for k, width in margins.items())
        ):
            return tiles, _growing(job, tiles, factor, memory)
    least = given or Tiles(
        job.shape, tuple(count if k in job.uncut else 1 for k, count in enumerate(job.shape))
    )
    shape = least.largest(job.margins(least, _FIRST_HALOS[-1]))
    fix = (
        "Pass a smaller tile, or none."
        if given
        else "Bin or crop the data, or choose a device with more memory."
    )
    raise DeviceError(
        f"A tile of {' × '.join(map(str, shape))} needs about "
        f"{readable_size(math.prod(shape) * job.sample_bytes)}, more than the device or the host "
        f"has. {fix}"
    )


def threads_for(job: Job, plan: Plan, memory: float) -> int:
    """Return how many tiles this machine solves at once."""
    shape = plan.tiles.largest(job.margins(plan.tiles, plan.halos[0]))
    is_spare = math.prod(shape) * job.sample_bytes * LOCAL_THREADS <= min(memory, job.most_bytes)
    return (
        LOCAL_THREADS
        if is_spare and job.fits_device((*shape[:-1], LOCAL_THREADS * shape[-1]))
        else 1
    )


def _chosen(job: Job, factor: float, memory: float) -> Tiles | None:
    """Make costly seams only for lack of memory."""

    def within(budget: float) -> Callable[[Tiles], bool]:
        return lambda tiles: _fits(job, tiles.largest(job.margins(tiles, factor)), budget)

    free = [k for k in range(len(job.shape)) if k not in (*job.halo, *job.uncut)]
    usual = within(min(_USUAL_BYTES, memory / LOCAL_THREADS))
    return largest_tiles(
        job.shape, free, list(job.halo) if job.cuts_freely else [], usual
    ) or largest_tiles(job.shape, free, list(job.halo), within(min(memory, job.most_bytes)))


def _growing(job: Job, tiles: Tiles, first: float, memory: float) -> list[float]:
    """Double the halo for as long as it fits, and leaves something out."""
    factors, budget = [first], min(_WIDEST_BYTES, memory) if job.cuts_freely else 1.5 * memory
    while job.provable and any(
        width < job.shape[k] for k, width in job.margins(tiles, factors[-1]).items()
    ):
        if not _fits(job, tiles.largest(job.margins(tiles, 2 * factors[-1])), budget):
            break
        factors.append(2 * factors[-1])
    return factors


def _fits(job: Job, shape: tuple[int, ...], budget: float) -> bool:
    return math.prod(shape) * job.sample_bytes <= budget and job.fits_device(shape)


def _checked(job: Job, tile: Any) -> tuple[int, ...]:
    sides, coupled = np.atleast_1d(np.array(tile, object)).tolist(), sorted(job.spacing)
    if not all(isinstance(side, Integral) and not isinstance(side, bool) for side in sides):
        raise TypeError(f"tile must be whole numbers, such as (64, 256, 256), but is {tile!r}.")
    if len(sides) not in (1, len(coupled), len(job.shape)) or min(sides) < 1:
        raise ValueError(
            f"tile is {tile!r}. Give one size above 0, one for each of the {len(coupled)} axes "
            "that are smoothed along, or one for each axis."
        )
    axes = range(len(job.shape)) if len(sides) == len(job.shape) else coupled
    given = dict(zip(axes, np.broadcast_to(sides, len(axes)).tolist(), strict=True))
    return tuple(
        count if k in job.uncut else min(given.get(k, 1), count)
        for k, count in enumerate(job.shape)
    )
