"""The one driver: runs any solver until its monitor says stop, in the precision that it takes."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._device import Device
from tvrestore.device._workspace import Workspace
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._closed_form import exact_solution, flat_start
from tvrestore.problems._constrained import StagedConstrained
from tvrestore.problems._deblurring import Deblurring
from tvrestore.problems._denoising import Denoising
from tvrestore.problems._hosted import Hosted
from tvrestore.problems._point import Iterate, Point, Start
from tvrestore.problems._problem import Problem
from tvrestore.problems._staged import Staged
from tvrestore.problems._staged_deblurring import StagedDeblurring
from tvrestore.problems._staged_unmixing import StagedUnmixing
from tvrestore.problems._unmixing import Unmixing
from tvrestore.solvers._monitor import Monitor
from tvrestore.solvers._proofs import Proofs
from tvrestore.solvers._result import Result, Status
from tvrestore.solvers._room import precisions
from tvrestore.solvers._solver import (
    DeblurringSolver,
    DeviceSolver,
    HostSolver,
    Solver,
    UnmixingSolver,
)

AnyIterate = TypeVar("AnyIterate", bound=Iterate)

HOST = "SciPy on the host"


def solve(problem: Problem, solver: Solver, device: Device | None, monitor: Monitor) -> Result:
    """Solve a problem. The result's image and weights are in the problem's own layout."""
    place = device.name if device and not isinstance(solver, HostSolver) else HOST

    def result(image: NDArray[Any], status: Status, weights: Any, real: str) -> Result:
        return monitor.result(image, status, weights, solver.name, place, real)

    if isinstance(problem, Denoising) and (exact := exact_solution(problem)):
        monitor.check(0, exact[1])
        weights = np.full(problem.grid.images, np.inf) if problem.sigma else problem.weights
        return result(exact[0], "converged", weights, problem.output_dtype.name)

    start = flat_start(problem) if isinstance(problem, Denoising) else None
    start = problem.flat_start() if isinstance(problem, Deblurring) else start
    if start:
        monitor.first_check = 0
    if isinstance(problem, Denoising) and isinstance(solver, HostSolver):
        hosted, due = Hosted(problem, start), partial(monitor.next_check, problem.data.size, solver)
        _, status = drive(_in_lockstep(solver, hosted, monitor.tol), hosted.certify, monitor, due)
        return result(hosted.image(), status, problem.weights, "float64")

    assert device
    reals = precisions(problem, solver, device, monitor.tol)
    while True:
        real = reals.pop(0)
        monitor.is_patient = not reals
        with Workspace(device, problem.grid, real, problem.model.defines()) as workspace:
            staged, points = _begun(problem, solver, workspace, start)
            if not isinstance(staged, StagedDeblurring):
                due = partial(monitor.next_check, problem.data.size, solver)
                point, status = drive(points, staged.certify, monitor, due)
            else:
                proofs = Proofs(staged, solver, monitor)
                point, status = drive(points, proofs.certify, monitor, proofs.next_check)
                if status == "cancelled":
                    monitor.amend(proofs.after_cancelling(point))
            if status != "stalled" or not reals:
                return result(staged.image(point), status, staged.final_weights(), real)
            start = staged.save(point, monitor.iteration)


def rough_prediction(
    problem: Problem, solver: Solver, device: Device, iterations: int
) -> NDArray[Any]:
    """Run some iterations with no check, as trials of a weight do, and return the image.

    In deblurring, it is blurred again.
    """
    with Workspace(device, problem.grid, "float32", problem.model.defines()) as workspace:
        staged, points = _begun(problem, solver, workspace, None)
        point = next(itertools.islice(points, iterations, None))
        point.settle()
        workspace.flush()
        return (
            staged.prediction(point)
            if isinstance(staged, StagedDeblurring)
            else staged.image(point)
        )


def drive(
    points: Iterator[AnyIterate],
    certify: Callable[[AnyIterate], Certificate],
    monitor: Monitor,
    next_check: Callable[[], int],
) -> tuple[AnyIterate, Status]:
    """Iterate, with a check now and then, until there is a reason to stop."""
    first, due = monitor.iteration, next_check()
    for iteration, point in enumerate(points, first):
        monitor.least_likely_excess = min(monitor.least_likely_excess, point.likely_excess)
        if iteration >= due or point.likely_excess <= monitor.wanted_excess:
            if status := monitor.check(iteration, certify(point), point.operator_calls):
                return point, status
            due = next_check()
    return point, monitor.check(iteration, certify(point), point.operator_calls) or "stalled"


def _begun(
    problem: Problem, solver: Solver, workspace: Workspace, start: Start | None
) -> tuple[Staged | StagedDeblurring | StagedUnmixing, Iterator[Point]]:
    """Put a problem on the device, and start a solver on it."""
    if isinstance(problem, Deblurring):
        assert isinstance(solver, DeblurringSolver)
        blurred = StagedDeblurring(problem, workspace, start)
        return blurred, solver._deblur(blurred)
    if isinstance(problem, Unmixing):
        assert isinstance(solver, UnmixingSolver)
        mixed = StagedUnmixing(problem, workspace, start)
        return mixed, solver._unmix(mixed)
    assert isinstance(problem, Denoising)
    assert isinstance(solver, DeviceSolver)
    stage = StagedConstrained if problem.model.is_constrained else Staged
    staged = stage(problem, workspace, start)
    return staged, solver._iterate(staged)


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
