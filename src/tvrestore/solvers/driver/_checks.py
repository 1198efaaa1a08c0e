"""When convergence is checked. That depends on what a certificate costs beside an iteration."""

import math
from typing import Any

from tvrestore.operators._operator import Structure
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._decomposition import Decomposition
from tvrestore.problems._point import Iterate, Point, State
from tvrestore.problems._problem import Problem
from tvrestore.problems.deconvolution._device import DeviceDeconvolution
from tvrestore.problems.inverse._problem import DeviceInverse, InverseProblem
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._monitor import USUAL_RATE, Monitor
from tvrestore.solvers.driver._result import Status

# Strides and efforts are in iterations of PDHG, and shrink for methods whose iterations cost more.
_FIRST_CHECK = 10
_STEEPENING = 0.78  # PDHG's gap falls ever faster, so its end comes sooner than it seems to
_SAMPLES_BETWEEN_CHECKS = 4e8  # keeps cancelling prompt; a count, so that runs repeat exactly
_STRIDES = (4, 250)  # the range of that limit
_SHORTEST_STRIDE, _LONGEST_STRIDE = 10, 250
_GROWTH = 1 / 6  # of a stride, with the iterations so far
_PROMISING = 0.3  # the share of the tolerance that the objective may seem to have left
_EFFORT = (8, 1 / 8, 200)  # of a proof: its least, its growth with the iterations, and its most
_FIRST_PROOF = 80  # at the latest
_FIRST_FILTERED_PROOF = 9  # at the earliest; with a metric, the objective settles well before q
_WAITS = (1.5, 2)  # the most that the iterations grow by after a miss, with and without promise
_STEADY_PATIENCE = 3000  # iterations; the lower bound of a decomposition stays at 0 for long
_STEADY_SAMPLES = 4_000_000  # between checks, so that cancelling is prompt
_SETTLED_CHANGE = 2e-3  # of the image, in each iteration
_SETTLING_STRIDE, _LEAST_SETTLING, _MOST_ADAPTING = 5, 40, 120
_PROOF_EFFORT, _PROOF_GROWTH = 16, 1.25


class Checks:
    """For a certificate that costs a few iterations: a check where the tolerance is expected."""

    def __init__(self, problem: Problem, state: Any, solver: Solver, monitor: Monitor) -> None:
        self._problem, self._state, self._solver, self._monitor = problem, state, solver, monitor

    def check(self, iteration: int, point: Iterate) -> Status | None:
        """Certify a point, and return the reason to stop, if there is one."""
        return self._monitor.check(iteration, self._state.certify(point), point.operator_calls)

    def next_check(self) -> int:
        """Return the iteration of the next one."""
        monitor, cost = self._monitor, self._solver._cost
        if monitor.first_check is not None and not monitor.history:
            return monitor.first_check
        now, first = monitor.iteration, _FIRST_CHECK / cost
        prompt = _SAMPLES_BETWEEN_CHECKS / self._problem.data.size
        if not now:
            stride = first
        elif self._solver._checks_rarely:
            stride = min(_STEEPENING * (monitor.expected_end() - now), max(now, 3 * first))
        else:
            stride = min((monitor.expected_end() - now) / 2, now)
        stride = min(max(stride, now / 30), min(max(prompt, _STRIDES[0]), _STRIDES[1]) / cost)
        return min(now + max(math.ceil(stride), 1), monitor.max_iter)


class SteadyChecks(Checks):
    """For a gap that does not fall steadily enough to be extrapolated."""

    _problem: Decomposition

    def __init__(
        self, problem: Decomposition, state: Any, solver: Solver, monitor: Monitor
    ) -> None:
        super().__init__(problem, state, solver, monitor)
        monitor.least_patience = _STEADY_PATIENCE // (20 if solver._stays_interior else 1)

    def next_check(self) -> int:
        """Return the iteration of the next one."""
        now, prompt = self._monitor.iteration, _STEADY_SAMPLES // self._problem.guess.size
        stride = min(max(now // 8, 20), max(prompt, 10))
        # A step between barriers is a solve of its own.
        return min(now + (1 if self._solver._stays_interior else stride), self._monitor.max_iter)


class LazyChecks(Checks):
    """For a lower bound that costs tens of iterations, where the objective costs about one.

    The objective is followed closely, beside the last proven bound, and a new bound is tried when
    the objective has nearly stopped falling.
    """

    _state: DeviceInverse

    def __init__(
        self, problem: InverseProblem, state: Any, solver: Solver, monitor: Monitor
    ) -> None:
        super().__init__(problem, state, solver, monitor)
        self._cost = solver._cost
        self._is_cheap = solver._cost > _EFFORT[-1]  # a proof, beside one iteration
        self._now = monitor.iteration
        self._last_look = (0, math.inf)
        prompt = _SAMPLES_BETWEEN_CHECKS / problem.operator.cost / problem.data.size
        self._longest = min(max(prompt, _SHORTEST_STRIDE), _LONGEST_STRIDE) / self._cost
        self._earliest, self._latest = 0.0, self._now + _FIRST_PROOF / math.sqrt(self._cost)

    def next_check(self) -> int:
        """Return the iteration of the next look."""
        monitor, now = self._monitor, self._monitor.iteration
        if monitor.first_check == 0 and not monitor.history:
            return 0
        stride = min(max(_SHORTEST_STRIDE / self._cost, now * _GROWTH), self._longest)
        self._now = min(now + math.ceil(stride), monitor.max_iter)
        return self._now

    def check(self, iteration: int, point: Any) -> Status | None:
        """Certify a point. If the run is cancelled, prove what can be proven at once."""
        status = self._monitor.check(iteration, self._certify(point), point.operator_calls)
        if status == "cancelled":
            self._monitor.amend(self._state.improve_bound(point, 2))
        return status

    def _certify(self, point: Point) -> Certificate:
        """Look at the objective, and prove a new bound if that promises much or is overdue."""
        now, tol = self._now, self._monitor.tol
        certificate = self._state.certify(point)
        is_promising = self._seems_left(certificate.objective) <= _PROMISING * tol
        is_last = self._is_cheap or now in (0, self._monitor.max_iter)
        is_promising &= not point.metric or now >= _FIRST_FILTERED_PROOF
        is_due = now >= (min(self._earliest, self._latest) if is_promising else self._latest)
        if certificate.gap <= tol or not (is_due or is_last):
            return certificate
        least, growth, most = _EFFORT
        effort = round(min(least + growth * now, most)) if now else 0
        certificate = self._state.improve_bound(point, effort, tol / 2)
        wait = (certificate.gap / tol) ** (1 / (USUAL_RATE + 1))
        spent = effort / self._cost if point.metric else effort
        self._earliest = max(now * min(wait, _WAITS[0]), now + spent)
        self._latest = max(now * min(wait, _WAITS[1]), now + 2 * spent)
        return certificate

    def _seems_left(self, objective: float) -> float:
        """Extrapolate the last fall of the objective, as a share of it."""
        (then, before), self._last_look = self._last_look, (self._now, objective)
        if not 0 < then < self._now or not 0 < objective < math.inf:
            return math.inf
        return float(abs(before / objective - 1) / ((self._now / then) ** USUAL_RATE - 1))


class SettlingChecks(Checks):
    """For deconvolution. The model is fixed once the image has settled, and proofs begin there."""

    _state: DeviceDeconvolution
    _next_proof = 0.0

    def next_check(self) -> int:
        """Return the iteration of the next look."""
        stride = _SETTLING_STRIDE if self._state.adapts else _SHORTEST_STRIDE
        return min(self._monitor.iteration + stride, self._monitor.max_iter)

    def check(self, iteration: int, point: Any) -> Status | None:
        """Certify a point."""
        state, monitor = self._state, self._monitor
        has_settled = iteration >= _LEAST_SETTLING and point.change <= _SETTLED_CHANGE
        if state.adapts:
            is_due = has_settled or iteration >= min(_MOST_ADAPTING, monitor.max_iter)
        else:
            is_due = iteration >= min(self._next_proof, monitor.max_iter)
        certificate = state.certify(point)
        if is_due and certificate.gap > monitor.tol:
            is_last = monitor.may_settle and has_settled
            effort = _PROOF_EFFORT if is_last else max(iteration // 8, _PROOF_EFFORT)
            certificate = state.improve_bound(point, min(effort, _EFFORT[-1]))
            self._next_proof = _PROOF_GROWTH * iteration
        share = iteration / (iteration + _LEAST_SETTLING) if monitor.may_settle else 0.0
        status = monitor.check(iteration, certificate, least_fraction=share)
        if status == "cancelled" and not is_due:
            monitor.amend(state.improve_bound(point, 0))
        if status == "stalled" and not certificate.lower_bound:
            status = None
        has_ended = monitor.may_settle and has_settled and status in (None, "max_iter")
        return "settled" if has_ended else status


def checks_for(problem: Problem, state: State, solver: Solver, monitor: Monitor) -> Checks:
    """Return the schedule that suits a problem's certificate."""
    operator = problem.model.operator
    own: dict[Structure, type[Checks]] = {
        Structure.SUM: SteadyChecks,
        Structure.OPEN_CONVOLUTION: SettlingChecks,
    }
    kind = own.get(operator.structure, LazyChecks if operator.has_data_dual else Checks)
    return kind(problem, state, solver, monitor)
