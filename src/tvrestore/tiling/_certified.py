"""Denoises tiles in rounds, until the duality gap of the stitched fields is small enough.

The gap is a sum over samples of terms that see only near neighbours. Each tile sums those of its
inside while it is on the device; those at the seams come from the planes that tiles keep. Where the
sum is too large, tiles are solved again: with a wider halo, and with their neighbours' dual field
as the flux through its edge.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from tvrestore.problems._certificate import Certificate
from tvrestore.tiling._job import Job, Plan
from tvrestore.tiling._overlapping import Outcome
from tvrestore.tiling._runner import Runner
from tvrestore.tiling._stitched import StitchedTiles
from tvrestore.tiling._stores import Store
from tvrestore.tiling._tiles import Box, Index

_PATIENCE = 4  # rounds at the widest halo that gain less than a tenth


def solve_certified(
    job: Job, plan: Plan, store: Store, runner: Runner, threads: int
) -> Iterator[Outcome]:
    """Yield what each round has reached. The last has a status."""
    tiles, tiling = (
        plan.tiles,
        StitchedTiles(job.stitching, plan, store, job.margins(plan.tiles, 1)),
    )
    rounds = dict.fromkeys(tiles, 0) | store.rounds()
    wanted = {index: number for index, number in rounds.items() if not store.facts((index, number))}
    seams: dict[Index, list[dict[str, Any]]] = {}
    least, idle = math.inf, 0

    def near(box: Box) -> dict[Index, int]:
        return {index: rounds[index] for index in tiles.touching(box)}

    def around(index: Index) -> Box:
        return tiles.around(tiles.core(index), dict.fromkeys(tiling.halo, 2 * job.stitching.reach))

    while True:
        calls: list[tuple[Callable[..., Any], Any]] = []
        for index, number in wanted.items():
            box = tiles.around(tiles.core(index), tiling.margins(number))
            earlier = near(tiles.around(box, dict.fromkeys(tiling.halo, 1))) if seams else None
            calls.append((partial(tiling.solve, index, number, box, earlier), job.blocks(box)))
        runner.run(calls, threads=1 if any(wanted.values()) else threads)
        rounds |= wanted
        stale = [
            index
            for index in tiles
            if index not in seams or not wanted.keys().isdisjoint(near(around(index)))
        ]
        seams |= zip(
            stale,
            runner.run(
                [(partial(tiling.seam_sums, index, near(around(index))), []) for index in stale],
                threads=threads,
                is_reported=False,
            ),
            strict=True,
        )
        facts = {index: store.facts((index, rounds[index])) or {} for index in tiles}
        shares = {index: _total([facts[index], *seams[index]]) for index in tiles}
        sums = [each for index in tiles for each in (facts[index], *seams[index])]
        total, number = _total(sums), max(rounds.values()) + 1
        idle = 0 if total.excess < 0.9 * least or number <= len(plan.halos) else idle + 1
        least, status = min(least, total.excess), None
        if total.gap <= job.tol:
            status = "converged"
        elif any(each["status"] == "max_iter" for each in facts.values()):
            status = "max_iter"
        elif idle >= _PATIENCE or not tiling.halo:
            status = "stalled"
        yield _outcome(job, list(facts.values()), sums, total, status)
        if status:
            return
        # A seam's terms fall to one side of it, so the neighbours of a bad tile are solved too.
        is_bad = (
            index for index in tiles if shares[index].excess > job.tol * shares[index].lower_bound
        )
        wanted = {other: number for index in is_bad for other in tiles.touching(around(index))}


def _total(sums: list[dict[str, Any]]) -> Certificate:
    objective, excess = (math.fsum(each[name] for each in sums) for name in ("objective", "excess"))
    return Certificate(
        objective, excess, sums[0]["unit"], is_proof=all(each["is_proof"] for each in sums)
    )


def _outcome(
    job: Job,
    facts: list[dict[str, Any]],
    sums: list[dict[str, Any]],
    total: Certificate,
    status: str | None,
) -> Outcome:
    scales = {each["scale"] for each in sums}
    error_bound = (
        None
        if None in scales
        else math.sqrt(2 * total.excess / math.prod(job.shape)) * scales.pop()
    )
    gap, residual = (total.gap, None) if total.is_proof else (None, total.gap)
    return Outcome(facts, total.objective * total.unit, gap, residual, error_bound, status=status)
