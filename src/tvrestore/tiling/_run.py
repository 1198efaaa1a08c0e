"""Runs a job in tiles, from the first look at its input to the finished output."""

import json
import math
import time
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from tvrestore._activity import SOLVING, begin_phase
from tvrestore._interruption import Interruption, allow_interruption
from tvrestore._notices import counted, notify_unreadable
from tvrestore.device._errors import DeviceError, readable_size
from tvrestore.device._memory import free_host_memory
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import Progress, Result, worst_status
from tvrestore.tiling._job import Job, Plan
from tvrestore.tiling._runner import Runner
from tvrestore.tiling._sizing import memory_for_a_tile, threads_for, tiles_for
from tvrestore.tiling._survey import Survey, sample_of
from tvrestore.tiling._tiles import Tiles
from tvrestore.tiling.storage._destination import Destination
from tvrestore.tiling.storage._stores import IMAGE, FolderStore, MemoryStore, Store
from tvrestore.tiling.strategies._certified import solve_certified
from tvrestore.tiling.strategies._overlapping import Outcome, solve_overlapping

_DOUBTED = 0.25  # of the tiles, for their doubts to be those of the whole
_SOLVING = 0.9  # of the progress bar, for the first round


def require_room(size: int) -> None:
    """Refuse a result of so many bytes if the host cannot hold it."""
    if size > 0.7 * (free := free_host_memory()):
        raise DeviceError(
            f"The result needs {readable_size(size)} and room to work in, and this machine "
            f"has {readable_size(free)} free. Write it to disk tile by tile: pass "
            "out='name.zarr', or give the command an output that ends in .zarr."
        )


class TiledRun:
    """`describe` turns the common result, the settings and the other arrays into the task's own."""

    def __init__(
        self, job: Job, out: Destination | None, tile: Any, callback: Callback | None
    ) -> None:
        self._job, self._out, self._tile, self._callback = job, out, tile, callback
        self._began, self._history = time.perf_counter(), list[Progress]()
        self._runner = Runner(self._report, may_use_cluster=out is not None)

    def result(self, describe: Any, record: Any) -> Any:
        """Solve, and return the task's result. `record` gives what is stored of it."""
        job, out, runner = self._job, self._out, self._runner
        with out.claimed(job) if out else nullcontext(self._in_memory()) as store:
            memory = memory_for_a_tile(runner.client)
            plan = self._planned(store, memory)

            def described(outcome: Outcome, place: Store) -> Any:
                extras = {name: place.image(name) for name in job.extras}
                return describe(self._common(outcome, plan, place), plan.settings, extras)

            try:
                if solved := out and out.solved_outcome():
                    self._history = [Progress(**each) for each in solved.pop("history")]
                    outcome = Outcome(**solved)
                else:
                    outcome = self._solved(plan, store, threads_for(job, plan, memory))
                if out and isinstance(store, FolderStore):
                    history = list(map(asdict, self._history))
                    out.add_gaps(store, plan.tiles, asdict(outcome) | {"history": history})
                    begin_phase("Making the coarser levels")
                    out.add_pyramid(store, job.shape, job.dtype, runner)
                    attributes = (out.attributes or record)(described(outcome, store))
                    store = out.finish(store, job.shape, attributes)
            except Interruption:
                facts = [each for key in store.rounds().items() if (each := store.facts(key))]
                outcome = Outcome(facts, math.nan, math.inf, None, status="cancelled")
            return described(outcome, store)

    def _in_memory(self) -> MemoryStore:
        job = self._job
        require_room(job.stored_bytes)
        shapes = {IMAGE: job.shape} | {
            name: (*first, *job.shape[1:]) for name, first in job.side_arrays.items()
        }
        tiles_for(job, self._tile, free_host_memory() / 2)  # refuses before anything is allocated
        return MemoryStore(
            {name: np.full(shape, np.nan, job.dtype) for name, shape in shapes.items()}
        )

    def _planned(self, store: Store, memory: float) -> Plan:
        """Read the input once, and settle what all tiles share or take it from an earlier run."""
        job, out = self._job, self._out
        given = {
            **job.parameters,
            "shape": job.data.array.shape,
            "dtype": str(job.data.array.dtype),
        }
        if isinstance(store, FolderStore):
            given["order of axes"] = store.frame.order
        given = json.loads(json.dumps(given))
        run = out.earlier_run() if out else None
        tiles, halos = (
            (Tiles(job.shape, tuple(run["tile"])), run["halos"])
            if run and self._tile is None
            else tiles_for(job, self._tile, memory)
        )
        if out and run:
            changed = [
                name
                for name in given | run["parameters"]
                if given.get(name) != run["parameters"].get(name)
            ]
            if changed := changed + ["tile"] * (list(tiles.tile) != run["tile"]):
                raise out.refusal(f"another {' and '.join(changed)}")
        screened = job.screen(partial(self._runner.run, is_reported=False))
        job = self._job = replace(job, data=screened)
        begin_phase("Reading the input once")
        survey = Survey.of(job, tiles, self._runner)
        if out and run and run["input_sha256"] != survey.digest:
            raise out.refusal("another input or mask")
        notify_unreadable("The input", survey.unreadable)
        if not run:
            allow_interruption()
            settings = json.loads(json.dumps(job.tune(lambda: sample_of(job, tiles))))
            run = {
                "parameters": given,
                "input_sha256": survey.digest,
                "tile": tiles.tile,
                "halos": halos,
                "settings": settings,
            }
            if out and isinstance(store, FolderStore):
                out.begin(store, job, tiles, run)
        return Plan(tiles, run["halos"], run["settings"], survey.data_range, survey.is_masked)

    def _solved(self, plan: Plan, store: Store, threads: int) -> Outcome:
        begin_phase(f"{SOLVING} {counted(len(plan.tiles), 'tile')}")
        arguments = self._job, plan, store, self._runner, threads
        for outcome in (
            solve_certified(*arguments) if self._job.provable else [solve_overlapping(*arguments)]
        ):
            iterations = max(each["iterations"] for each in outcome.facts)
            before = self._history[-1] if self._history else None
            fraction = 1.0 if outcome.status or not self._job.provable else self._fraction(1)
            self._history.append(
                Progress(
                    iterations + (before.iteration if before else 0),
                    self._seconds,
                    outcome.objective,
                    outcome.gap,
                    outcome.residual,
                    fraction,
                )
            )
            if self._callback and self._callback(self._history[-1]) and fraction < 1:
                raise Interruption
        return outcome

    def _report(self, share: float) -> bool:
        last = (
            self._history[-1] if self._history else Progress(0, 0.0, math.nan, math.inf, None, 0.0)
        )
        return bool(
            self._callback
            and self._callback(replace(last, seconds=self._seconds, fraction=self._fraction(share)))
        )

    def _fraction(self, share: float) -> float:
        so_far = self._history[-1].fraction if self._history else 0.0
        return so_far + share * (1 - so_far) * (0.5 if self._history else _SOLVING)

    @property
    def _seconds(self) -> float:
        return time.perf_counter() - self._began

    def _common(self, outcome: Outcome, plan: Plan, store: Store) -> Result:
        def listed(name: str) -> str:
            return ", ".join(sorted({each[name] for each in outcome.facts}))

        status: Any = outcome.status or worst_status(each["status"] for each in outcome.facts)
        weight = np.asarray(plan.settings["weight"], float)
        doubted = [each["doubts"] for each in outcome.facts if each.get("doubts")]
        is_common = doubted and len(doubted) >= _DOUBTED * len(outcome.facts)
        return Result(
            image=store.image(IMAGE),
            doubts=tuple(doubted[len(doubted) // 2]) if is_common else (),
            objective=outcome.objective,
            gap=outcome.gap,
            residual=outcome.residual,
            error_bound=outcome.error_bound,
            status=status,
            weight=weight if weight.ndim else float(weight),
            method=listed("method"),
            device=listed("device"),
            precision=listed("precision"),
            iterations=self._history[-1].iteration if self._history else 0,
            seconds=self._seconds,
            history=tuple(self._history),
            tiles=len(plan.tiles),
            disagreement=outcome.disagreement,
        )
