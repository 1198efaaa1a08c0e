"""Finds the weight of least risk, for any task, with few trials."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Self

from tvrestore._activity import begin_phase


@dataclass(frozen=True)
class Choice:
    """A weight, and what the search knows of it."""

    weight: float
    risk: float = 0.0
    is_at_end: bool = False  # the risk was still falling where the search stopped

    def times(self, factor: float) -> Self:
        """Return it with a multiple of the weight."""
        return replace(self, weight=float(self.weight * factor))

    def doubts(self) -> list[str]:
        """Return the reason to distrust it, if there is one."""
        return [
            f"The automatic weight, {self.weight:.3g}, lies at the end of its search, so the noise "
            "is probably not of the kind that the model expects. Look at the result, and pass a "
            "weight or another noise model."
        ] * self.is_at_end


def least_risk(
    risk: Callable[[float], float],
    guess: float,
    step: float = 1.5,
    reach: float = 30,
    least: float = 0.0,
) -> Choice:
    """Walk downhill from `guess`, by factors of `step` up to `reach`, and end with a parabola.

    No weight below `least` is returned.
    """
    trials = itertools.count(1)

    @cache
    def at(rung: int) -> float:
        begin_phase(f"Choosing the weight: trial {next(trials)}, of usually 4 to 7")
        return risk(guess * step**rung)

    rung, farthest = 0, math.log(reach, step)
    direction = 1 if at(1) < at(0) else -1
    while direction > 0 or guess * step**rung > least:
        if not at(rung + direction) < at(rung):
            break
        rung += direction
        if abs(rung) >= farthest:
            return Choice(guess * step**rung, at(rung), is_at_end=True)
    else:
        return Choice(least, at(rung))
    below, middle, above = at(rung - 1), at(rung), at(rung + 1)
    curvature = below - 2 * middle + above
    offset = (below - above) / (2 * curvature) if curvature > 0 else 0.0
    weight = max(float(guess * step ** (rung + offset)), least)
    return Choice(weight, middle - curvature * offset**2 / 2)
