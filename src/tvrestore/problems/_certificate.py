"""What is known about a point's distance from the minimum."""

import math
from dataclasses import dataclass

# Bounds, as a multiple of eps * P, the rounding in the gap's sums and in |q| <= weight.
ROUNDING_ALLOWANCE = 16


@dataclass(frozen=True)
class Certificate:
    """The objective P, and an upper bound on P - D, both in multiples of `unit`."""

    objective: float
    excess: float
    unit: float = 1.0  # kept apart, since the products can overflow where their ratio does not
    error_bound: float | None = None
    is_proof: bool = True  # otherwise D rests on an assumption about the minimiser
    negligible: float = 0.0  # where it is no proof, a D below this counts as this
    penalty: float | None = None  # the regulariser's part of the objective
    violation: float = 0.0  # of constraints that hold only in the limit, relative to their width

    @property
    def lower_bound(self) -> float:
        """D. No objective is negative, so it is at least 0."""
        return max(self.objective - self.excess, self.negligible)

    @property
    def gap(self) -> float:
        """(P - D) / D."""
        if self.excess <= 0 or self.objective == 0:
            return 0.0
        return self.excess / self.lower_bound if self.lower_bound > 0 else math.inf

    @property
    def remaining(self) -> float:
        """What the tolerance applies to."""
        return max(self.gap, self.violation)
