"""The one driver: runs any solver until its monitor says stop, in the precision that it takes."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import numpy as np

from tvrestore._activity import SOLVING, begin_phase, offer_picture
from tvrestore._arrays import Values
from tvrestore._interruption import allow_interruption
from tvrestore.device._device import Device
from tvrestore.problems._point import Iterate, Point
from tvrestore.problems._problem import Problem
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._checks import Checks, checks_for
from tvrestore.solvers.driver._memory import precisions
from tvrestore.solvers.driver._monitor import Monitor
from tvrestore.solvers.driver._result import Result, Status
from tvrestore.solvers.driver._warm_start import WarmStart

HOST = "SciPy on the host"


def solve(
    problem: Problem,
    solver: Solver,
    device: Device | None,
    monitor: Monitor,
    *,
    inspect: Callable[[Any, Any], None] | None = None,
) -> Result:
    """Solve a problem. The result's image and weights are in the problem's own layout.

    `inspect` sees the state and the last point while they are on the device.
    """
    place = device.name if device and not solver._is_on_host else HOST
    result = partial(monitor.result, method=solver.name, device=place)
    exact = problem.exact_solution()
    if exact and not inspect:
        monitor.check(0, exact[1])
        weights = np.full(problem.grid.images, np.inf) if problem.sigma else problem.weights
        return result(exact[0], "converged", weights, problem.output_dtype.name)

    is_warm = problem.is_resumable and problem.is_warm_startable and not solver._is_on_host
    warm = WarmStart.active() if is_warm else None
    start = warm.start_for(problem) if warm else None
    if (flat := problem.flat_start()) or exact:
        start, monitor.first_check = flat, 0 if flat else 1
    elif problem.needs_one_step:
        monitor.first_check = 1

    if monitor.is_shown:
        begin_phase(SOLVING)
    reals = precisions(problem, solver, device, monitor.tol)
    while True:
        real = reals.pop(0)
        monitor.is_patient = not reals
        with solver._started(problem, device, real, start, monitor.tol) as (state, points):
            point, status = drive(
                state, points, checks_for(problem, state, solver, monitor), monitor
            )
            if status != "stalled" or not reals:
                if warm:
                    warm.keep(state, point)
                if inspect:
                    inspect(state, point)
                return result(state.image(point), status, state.final_weights(), real)
            start = state.save(point, monitor.iteration)


def drive(
    state: Any, points: Iterator[Iterate], checks: Checks, monitor: Monitor
) -> tuple[Any, Status]:
    """Iterate, with a check now and then, until there is a reason to stop."""
    first, due = monitor.iteration, checks.next_check()
    for iteration, point in enumerate(points, first):
        monitor.least_estimated_excess = min(monitor.least_estimated_excess, point.estimated_excess)
        if iteration >= due or point.estimated_excess <= monitor.wanted_excess:
            if status := checks.check(iteration, point):
                return point, status
            if monitor.is_shown:
                offer_picture(partial(state.plane, point))
            due = checks.next_check()
    return point, checks.check(iteration, point) or "stalled"


@contextmanager
def rough_point(
    problem: Problem, solver: Solver, device: Device, iterations: int
) -> Iterator[tuple[Any, Point]]:
    """Run some iterations with no check, as trials of a weight do. Lend the state and the point."""
    with solver._started(problem, device, "float32", None, 0) as (state, points):
        for point in itertools.islice(points, iterations + 1):  # noqa: B007
            allow_interruption()
        cast(Point, point).refresh()
        yield state, cast(Point, point)


def rough_prediction(problem: Problem, solver: Solver, device: Device, iterations: int) -> Values:
    """Return the data that such a point predicts."""
    with rough_point(problem, solver, device, iterations) as (state, point):
        return np.asarray(state.prediction(point))
