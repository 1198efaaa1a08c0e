"""Decides when to stop, and keeps the history."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from tvrestore._arrays import Values
from tvrestore.problems._certificate import Certificate
from tvrestore.solvers.driver._result import Progress, Result, Status

Callback = Callable[[Progress], object]

USUAL_RATE = 2.5  # gaps fall about as iteration ** -rate
_ROUNDING_MATTERS = 3e-4  # above this gap, slow progress is rarely due to float32


@dataclass
class Monitor:
    """Watches one solve."""

    tol: float
    max_iter: int
    callback: Callback | None = None
    is_shown: bool = False  # it is the solve that was asked for, and no trial
    first_check: int | None = None  # an early one, where a start or one step may be good enough
    is_patient: bool = True  # otherwise a stall is called early, because more precision is at hand
    may_settle: bool = False  # no tolerance was asked for, and a steady image is enough
    least_patience: int = 200  # iterations without progress
    least_estimated_excess: float = math.inf  # since the last check; some methods' gaps leap about
    history: list[Progress] = field(default_factory=list)
    _began: float = field(default_factory=time.perf_counter)
    _certificates: list[Certificate] = field(default_factory=list)
    _record: tuple[int, float] = (0, math.inf)  # the last clear fall of the excess

    @property
    def iteration(self) -> int:
        """The iteration of the last check."""
        return self.history[-1].iteration if self.history else 0

    @property
    def seconds(self) -> float:
        """The time since the call began."""
        return time.perf_counter() - self._began

    @property
    def wanted_excess(self) -> float:
        """A P - D that would meet the tolerance, as far as is known."""
        return self.tol * self._certificates[-1].lower_bound if self._certificates else -math.inf

    def afresh(self, max_iter: int) -> "Monitor":
        """Return a monitor for another solver's try, on the same clock."""
        return Monitor(self.tol, max_iter, self.callback, self.is_shown, _began=self._began)

    def for_part(self, index: int, count: int) -> "Monitor":
        """Return a monitor for one of several solves, whose progress is that of them all."""

        def report(progress: Progress) -> object:
            whole = replace(progress, fraction=(index + progress.fraction) / count)
            return self.callback and self.callback(whole)

        return replace(self, callback=report, history=[])

    def check(
        self,
        iteration: int,
        certificate: Certificate,
        operator_calls: int | None = None,
        least_fraction: float = 0.0,
    ) -> Status | None:
        """Record a certificate, and return the reason to stop, if there is one."""
        self._certificates = [*self._certificates[-1:], certificate]
        gap = certificate.gap
        objective = certificate.objective * certificate.unit if certificate.objective else 0.0
        proven, residual = (gap, None) if certificate.is_proof else (None, gap)
        fraction = max(self._fraction(iteration, certificate.remaining), least_fraction)
        self.history.append(
            Progress(iteration, self.seconds, objective, proven, residual, fraction, operator_calls)
        )
        is_cancelled = self.callback is not None and self.callback(self.history[-1])
        if certificate.remaining <= self.tol:
            return "converged"
        if is_cancelled:
            return "cancelled"
        if iteration >= self.max_iter:
            return "max_iter"
        patient = self.is_patient or gap > _ROUNDING_MATTERS
        excess = min(certificate.excess, self.least_estimated_excess)
        self.least_estimated_excess = math.inf
        # While the bound is far below the objective, its rise is progress too.
        if 0 < certificate.objective < math.inf:
            excess /= max(certificate.lower_bound, 1e-6 * certificate.objective)
        excess = max(excess, certificate.violation)
        return "stalled" if self._has_stalled(iteration, excess, patient) else None

    def amend(self, certificate: Certificate) -> None:
        """Replace the last check's measure with a better one of the same point."""
        name = "gap" if certificate.is_proof else "residual"
        changes: dict[str, Any] = {name: certificate.gap}
        self.history[-1] = replace(self.history[-1], **changes)

    def result(
        self, image: Values, status: Status, weight: Any, real: str, method: str, device: str
    ) -> Result:
        """Describe the last point that was checked."""
        last, certificate = self.history[-1], self._certificates[-1]
        return Result(
            image=image,
            objective=last.objective,
            gap=last.gap,
            residual=last.residual,
            error_bound=certificate.error_bound,
            penalty=certificate.penalty and certificate.penalty * certificate.unit,
            status=status,
            weight=weight,
            method=method,
            device=device,
            precision=real,
            iterations=last.iteration,
            operator_calls=last.operator_calls,
            seconds=self.seconds,
            history=tuple(self.history),
        )

    def _has_stalled(self, iteration: int, excess: float, patient: bool) -> bool:
        since, record = self._record
        if excess < record * (0.9 if patient else 0.7):
            self._record = (iteration, excess)
            return False
        patience = max(since * (2 if patient else 0.5), self.least_patience)
        if math.isnan(excess) or iteration - since >= patience:
            self._record = (iteration, math.inf)
            return True
        return False

    def expected_end(self) -> float:
        """Return the iteration at which a power law through the last two gaps meets `tol`."""
        now, rate = self.iteration, USUAL_RATE
        earlier, gap = self._certificates[0].gap, self._certificates[-1].gap
        if gap < earlier < math.inf and 0 < (before := self.history[-2].iteration) < now:
            rate = max(math.log(earlier / gap) / math.log(now / before), 1)
        return float(now * (gap / self.tol) ** (1 / rate))

    def _fraction(self, iteration: int, gap: float) -> float:
        if gap <= self.tol:
            return 1.0
        so_far = self.history[-1].fraction if self.history else 0.0
        return float(max(so_far, (self.tol / gap) ** (1 / USUAL_RATE), iteration / self.max_iter))
