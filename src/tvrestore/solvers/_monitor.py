"""Decides when to check convergence and when to stop, and keeps the history."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from tvrestore.problems._certificate import Certificate
from tvrestore.solvers._result import Progress, Status

Callback = Callable[[Progress], object]

_FIRST_CHECK = 10
_USUAL_RATE = 2.5  # gaps fall about as iteration ** -rate
_SAMPLES_BETWEEN_CHECKS = 4e8  # keeps cancelling prompt; a count, so that runs repeat exactly
_STRIDES = (4, 250)  # the range of that limit, in iterations
_ROUNDING_MATTERS = 3e-4  # above this gap, slow progress is rarely due to float32
_LEAST_PATIENCE = 200  # iterations


@dataclass
class Monitor:
    """Watches one solve."""

    tol: float
    max_iter: int
    callback: Callback | None = None
    began: float = field(default_factory=time.perf_counter)
    history: list[Progress] = field(default_factory=list)
    _gaps: list[float] = field(default_factory=list)
    _record: tuple[int, float] = (0, math.inf)  # the last clear fall of the excess

    @property
    def seconds(self) -> float:
        """Time since the call began."""
        return time.perf_counter() - self.began

    @property
    def iteration(self) -> int:
        """The iteration of the last check."""
        return self.history[-1].iteration if self.history else 0

    def next_check(self, samples: int) -> int:
        """Return the iteration at which the tolerance is expected, but not too far ahead."""
        now = self.iteration
        longest = min(max(_SAMPLES_BETWEEN_CHECKS / samples, _STRIDES[0]), _STRIDES[1])
        stride = (
            min(self._expected_end() - now, max(now, 3 * _FIRST_CHECK)) if now else _FIRST_CHECK
        )
        stride = min(stride, longest)
        return min(now + math.ceil(max(stride, 1, min(now / 30, longest))), self.max_iter)

    def check(self, iteration: int, certificate: Certificate, *, patient: bool) -> Status | None:
        """Record a certificate, and return the reason to stop, if there is one.

        A monitor that is not `patient` calls a stall early, because more precision is at hand.
        """
        gap, is_proof = certificate.gap, certificate.is_proof
        self._gaps.append(gap)
        objective = certificate.objective * certificate.unit if certificate.objective else 0.0
        proven, residual = (gap, None) if is_proof else (None, gap)
        fraction = self._fraction(iteration, gap)
        self.history.append(
            Progress(iteration, self.seconds, objective, proven, residual, fraction)
        )
        is_cancelled = self.callback is not None and self.callback(self.history[-1])
        if gap <= self.tol:
            return "converged"
        if is_cancelled:
            return "cancelled"
        if iteration >= self.max_iter:
            return "max_iter"
        patient = patient or gap > _ROUNDING_MATTERS
        return "stalled" if self._has_stalled(iteration, certificate.excess, patient) else None

    def _has_stalled(self, iteration: int, excess: float, patient: bool) -> bool:
        since, record = self._record
        if excess < record * (0.9 if patient else 0.7):
            self._record = (iteration, excess)
            return False
        waited = iteration - since
        if not math.isfinite(excess) or waited >= max(
            since * (2 if patient else 0.5), _LEAST_PATIENCE
        ):
            self._record = (iteration, math.inf)
            return True
        return False

    def _expected_end(self) -> float:
        """Extrapolate the last two gaps as a power of the iteration."""
        now, gap, rate = self.iteration, self._gaps[-1], _USUAL_RATE
        if len(self.history) > 1 and gap < self._gaps[-2] < math.inf:
            before = self.history[-2].iteration
            if 0 < before < now:
                rate = max(math.log(self._gaps[-2] / gap) / math.log(now / before), 1)
        return float(now * (gap / self.tol) ** (1 / rate))

    def _fraction(self, iteration: int, gap: float) -> float:
        if gap <= self.tol:
            return 1.0
        so_far = self.history[-1].fraction if self.history else 0.0
        return float(max(so_far, (self.tol / gap) ** (1 / _USUAL_RATE), iteration / self.max_iter))
