"""The one driver: runs any solver until its monitor says stop, in the precision that it takes."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._device import Device
from tvrestore.device._errors import DeviceError
from tvrestore.device._grid import Grid
from tvrestore.device._memory import shortage
from tvrestore.device._workspace import Workspace
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._closed_form import exact_solution, flat_start
from tvrestore.problems._constrained import StagedConstrained
from tvrestore.problems._denoising import Denoising
from tvrestore.problems._model import Model
from tvrestore.problems._point import Point, Start
from tvrestore.problems._staged import Staged
from tvrestore.solvers._monitor import Monitor
from tvrestore.solvers._result import Result, Status
from tvrestore.solvers._solver import Solver

_FLOAT32_REACH = 1e-5  # the smallest gap that float32 can be expected to prove


def solve(
    problem: Denoising, solver: Solver, device: Device, monitor: Monitor, start: Start | None = None
) -> Result:
    """Solve a problem. The result's image and weights are in the problem's own layout."""

    def result(
        image: NDArray[Any], certificate: Certificate, status: Status, weights: Any, real: str
    ) -> Result:
        last = monitor.history[-1]
        return Result(
            image=image,
            objective=last.objective,
            gap=last.gap,
            residual=last.residual,
            error_bound=certificate.error_bound,
            status=status,
            weight=weights,
            method=solver.name,
            device=device.name,
            precision=real,
            iterations=last.iteration,
            seconds=monitor.seconds,
            history=tuple(monitor.history),
        )

    if exact := exact_solution(problem):
        monitor.check(0, exact[1], patient=True)
        weights = np.full(problem.grid.images, np.inf) if problem.sigma else problem.weights
        return result(*exact, "converged", weights, problem.output_dtype.name)

    start = flat_start(problem) or start
    stage = StagedConstrained if problem.model.is_constrained else Staged
    precisions = _precisions(problem, solver, device, monitor.tol)
    while True:
        real = precisions.pop(0)
        with Workspace(device, problem.grid, real, problem.model.defines()) as workspace:
            staged = stage(problem, workspace, start)
            point, certificate, status = drive(solver, staged, monitor, patient=not precisions)
            if status != "stalled" or not precisions:
                return result(
                    staged.image(point), certificate, status, staged.final_weights(), real
                )
            start = staged.save(point, monitor.iteration)


def rough_solution(
    problem: Denoising, solver: Solver, device: Device, iterations: int
) -> NDArray[Any]:
    """Run a fixed number of iterations with no check, as trials of a weight do."""
    with Workspace(device, problem.grid, "float32", problem.model.defines()) as workspace:
        staged = Staged(problem, workspace, None)
        point = next(itertools.islice(solver._iterate(staged), iterations, None))
        workspace.flush()
        return staged.image(point)


def drive(
    solver: Solver, staged: Staged, monitor: Monitor, *, patient: bool
) -> tuple[Point, Certificate, Status]:
    """Iterate, with a check now and then, until there is a reason to stop."""
    samples = staged.problem.data.size
    points = solver._iterate(staged)
    point, iteration = next(points), monitor.iteration
    # A start that is given may be good enough already.
    due = 0 if staged.start and not monitor.history else monitor.next_check(samples)
    while True:
        for point in itertools.islice(points, due - iteration):  # noqa: B007
            iteration += 1
        certificate = staged.certify(point)
        if status := monitor.check(iteration, certificate, patient=patient):
            return point, certificate, status
        due = monitor.next_check(samples)


def require_room(model: Model, grid: Grid, solver: Solver, device: Device) -> None:
    """Refuse a problem that does not fit, from its shape alone."""
    if lack := shortage(device, grid, np.float32, _fields(model, solver)):
        raise DeviceError(
            f"This image {lack}. Crop or bin it, restore its frames or channels one at a time, "
            "or choose a device with more memory."
        )


def _fields(model: Model, solver: Solver) -> list[int]:
    """Count the data, one point, the copies that a check makes, and the solver's own fields."""
    duals = [model.dual_components] * (2 if model.primal_components > model.channels else 1)
    return [model.channels, *[model.primal_components] * 2, *duals, *solver._extra_fields(model)]


def _precisions(problem: Denoising, solver: Solver, device: Device, tol: float) -> list[str]:
    fields = _fields(problem.model, solver)
    if not device.has_float64 or shortage(device, problem.grid, np.float64, fields):
        return ["float32"]
    return ["float64"] if tol < _FLOAT32_REACH else ["float32", "float64"]
