"""The last step of every task: completes its result, and warns of what is wrong with it."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, TypeVar

from tvrestore._activity import begin_phase
from tvrestore._arrays import Values
from tvrestore._notices import notify
from tvrestore.device._device import Device
from tvrestore.estimate._doubts import doubts_about
from tvrestore.operators._operator import Structure
from tvrestore.problems._problem import Problem
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._loop import solve
from tvrestore.solvers.driver._monitor import Monitor
from tvrestore.solvers.driver._result import ConvergenceWarning, DoubtWarning, Result
from tvrestore.tasks._screening import Screened

AnyResult = TypeVar("AnyResult", bound=Result)

_ENOUGH = 300  # iterations, after which even an unfinished image shows whether the model fits


def can_be_judged(result: Result) -> bool:
    """Tell whether a result is near enough to its end to be judged."""
    is_done = result.status in ("converged", "settled")
    return is_done or (result.status != "cancelled" and result.iterations >= _ENOUGH)


def solve_and_check(
    problem: Problem, solver: Solver, device: Device | None, monitor: Monitor, inspect: Any = None
) -> Result:
    """Solve, and give the result its doubts about the fit."""
    predicted: list[Values] = []

    def predict(state: Any, point: Any) -> None:
        predicted.append(state.prediction(point))

    operator = problem.model.operator
    is_direct = not operator.has_data_dual and operator.structure is not Structure.OPEN_CONVOLUTION
    result = solve(problem, solver, device, monitor, inspect=inspect if is_direct else predict)
    if not can_be_judged(result):
        return result
    begin_phase("Checking the fit")
    doubts = doubts_about(problem, result.image, result.image if is_direct else predicted[0])
    return replace(result, doubts=tuple(doubts))


def completed(
    result: AnyResult,
    screened: Screened,
    doubts: Iterable[str],
    causes: tuple[str, ...] = (),
    /,
    **fields: Any,
) -> AnyResult:
    """Add what was screened, the doubts from before the solve, and other fields.

    `causes` are faults of the data that were found beforehand, and explain any bad fit.
    """
    # Invalid samples that were left in explain a residual, and another cause would mislead.
    others = () if screened.is_gross else (*doubts, *(() if screened.doubts else result.doubts))
    every = (*screened.doubts, *(causes or others))
    return replace(result, **screened.fields, **fields, doubts=every)


def announced(
    result: AnyResult, tol: float, besides: str = "", said: Collection[str] = ()
) -> AnyResult:
    """Warn of a result's doubts, but for any already `said`; and if it is short of `tol`."""
    for doubt in result.doubts:
        if doubt not in said:
            notify(DoubtWarning(doubt))
    if result.status in ("max_iter", "stalled"):
        is_proof = result.gap is not None
        reached = f"gap of {result.gap:.2g}" if is_proof else f"residual of {result.residual:.2g}"
        verb = "stalled" if result.status == "stalled" else "stopped"
        fix = _fix_for(result)
        warning = ConvergenceWarning(
            f"{result.method} did not converge: it {verb} after {result.iterations} iterations "
            f"at a {reached}{besides}, above tol={tol:g}. {fix}"
        )
        warning._fix = fix
        notify(warning)
    return result


def _fix_for(result: Result) -> str:
    if result.doubts and can_be_judged(result):
        return "A model that does not fit is slow to solve, so see to the doubt first."
    if result.status == "max_iter":
        return "Raise max_iter."
    if result.precision == "float32":
        return f"{result.device} offers only float32 here. Raise tol, or choose another device."
    if result.image.dtype == "float32":
        return "A float32 result may lack the digits. Pass the image as float64, or raise tol."
    return "Raise tol, or choose another method."
