"""Algorithms 1 and 2 of Chouzenoux, Corbineau and Pesquet (2020), for any problem."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

_SHORTEST_STEP = 1e-14
# The divisor of the barrier is eased once it has fallen below these shares of the first.
_EASING = ((1e-10, 1.001), (4e-7, 1.01), (1e-4, 1.1))


class BarrierProblem(Protocol):
    """``f + g + barrier * B`` at a strictly feasible point x, which it holds. Phi is all but f."""

    def linearise(self, barrier: float) -> float:
        """Take phi's gradient and the metric A at x, and return the RMS of the subgradient v."""

    def attempt(self, step: float) -> tuple[float, float] | None:
        """Take a forward-backward step, and return None if it is not strictly feasible.

        Otherwise return how far phi lies above its tangent there, and the squared move in A.
        """

    def accept(self) -> None:
        """Move x to the last attempt."""


@dataclass(frozen=True)
class Schedule:
    """The constants of both loops."""

    barrier: float
    rho: float
    epsilon: float
    zeta: float
    step: float
    delta: float
    theta: float
    is_eased: bool
    first_step: float = math.inf


def barrier_path(problem: BarrierProblem, schedule: Schedule) -> Iterator[float]:
    """Yield the barrier after each step, until rounding allows no more."""
    barrier, step = schedule.barrier, schedule.first_step
    for j in itertools.count():
        problem.linearise(barrier)
        while True:
            step = min(step / schedule.theta, schedule.step)
            while not _is_sufficient(problem.attempt(step), schedule.delta / step):
                if (step := step * schedule.theta) < _SHORTEST_STEP * schedule.step:
                    return
            problem.accept()
            is_centred = problem.linearise(barrier) < schedule.epsilon * barrier / schedule.zeta**j
            yield barrier
            if is_centred:
                break
        eased = [rho for share, rho in _EASING if barrier < share * schedule.barrier]
        barrier /= min([schedule.rho, *(eased if schedule.is_eased else [])])


def _is_sufficient(sides: tuple[float, float] | None, factor: float) -> bool:
    """Apply the line search's test (5)."""
    return sides is not None and sides[0] <= factor * sides[1]
