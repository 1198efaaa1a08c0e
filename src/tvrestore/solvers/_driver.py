"""The one driver: runs any solver until its monitor says stop, in the precision that it takes."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._device import Device
from tvrestore.device._workspace import Workspace
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._closed_form import exact_solution, flat_start
from tvrestore.problems._constrained import StagedConstrained
from tvrestore.problems._denoising import Denoising
from tvrestore.problems._hosted import Hosted
from tvrestore.problems._point import Iterate
from tvrestore.problems._staged import Staged
from tvrestore.solvers._monitor import Monitor
from tvrestore.solvers._result import Result, Status
from tvrestore.solvers._room import precisions
from tvrestore.solvers._solver import DeviceSolver, HostSolver, Solver

AnyIterate = TypeVar("AnyIterate", bound=Iterate)

HOST = "SciPy on the host"


def solve(problem: Denoising, solver: Solver, device: Device | None, monitor: Monitor) -> Result:
    """Solve a problem. The result's image and weights are in the problem's own layout."""
    place = device.name if device and isinstance(solver, DeviceSolver) else HOST

    def result(image: NDArray[Any], status: Status, weights: Any, real: str) -> Result:
        return monitor.result(image, status, weights, solver.name, place, real)

    if exact := exact_solution(problem):
        monitor.check(0, exact[1])
        weights = np.full(problem.grid.images, np.inf) if problem.sigma else problem.weights
        return result(exact[0], "converged", weights, problem.output_dtype.name)

    start, work = flat_start(problem), (problem.data.size, solver)
    monitor.check_first = start is not None
    if isinstance(solver, HostSolver):
        hosted = Hosted(problem, start)
        _, status = drive(_in_lockstep(solver, hosted, monitor.tol), hosted.certify, monitor, work)
        return result(hosted.image(), status, problem.weights, "float64")

    assert isinstance(solver, DeviceSolver)
    assert device
    stage = StagedConstrained if problem.model.is_constrained else Staged
    reals = precisions(problem.model, problem.grid, solver, device, monitor.tol)
    while True:
        real = reals.pop(0)
        monitor.is_patient = not reals
        with Workspace(device, problem.grid, real, problem.model.defines()) as workspace:
            staged = stage(problem, workspace, start)
            point, status = drive(solver._iterate(staged), staged.certify, monitor, work)
            if status != "stalled" or not reals:
                return result(staged.image(point), status, staged.final_weights(), real)
            start = staged.save(point, monitor.iteration)


def rough_solution(
    problem: Denoising, solver: DeviceSolver, device: Device, iterations: int
) -> NDArray[Any]:
    """Run a fixed number of iterations with no check, as trials of a weight do."""
    with Workspace(device, problem.grid, "float32", problem.model.defines()) as workspace:
        staged = Staged(problem, workspace, None)
        point = next(itertools.islice(solver._iterate(staged), iterations, None))
        workspace.flush()
        return staged.image(point)


def drive(
    points: Iterator[AnyIterate],
    certify: Callable[[AnyIterate], Certificate],
    monitor: Monitor,
    work: tuple[int, Solver],
) -> tuple[AnyIterate, Status]:
    """Iterate, with a check now and then, until there is a reason to stop."""
    first, due = monitor.iteration, monitor.next_check(*work)
    for iteration, point in enumerate(points, first):
        monitor.least_likely_excess = min(monitor.least_likely_excess, point.likely_excess)
        if iteration >= due or point.likely_excess <= monitor.wanted_excess:
            if status := monitor.check(iteration, certify(point), point.operator_calls):
                return point, status
            due = monitor.next_check(*work)
    return point, monitor.check(iteration, certify(point)) or "stalled"


def _in_lockstep(solver: HostSolver, hosted: Hosted, tol: float) -> Iterator[Iterate]:
    """Advance each image that is short of the tolerance, for as long as any can go on."""
    runs = dict(enumerate(map(solver._iterate, hosted.images)))
    while runs:
        yield Iterate()
        for index, run in list(runs.items()):
            try:
                if hosted.gap(index) <= tol:
                    raise StopIteration
                with np.errstate(divide="raise", invalid="raise"):
                    hosted.offer(index, *next(run))
            except (StopIteration, FloatingPointError):  # The second: float64 is used up.
                del runs[index]
