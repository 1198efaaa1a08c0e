"""What solvers and the driver exchange: iterates, starts, and the state that judges them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from tvrestore._arrays import Array, Values
from tvrestore.device._workspace import Field
from tvrestore.problems._certificate import Certificate


@dataclass(kw_only=True)
class Iterate:
    """What a solver tells the driver after each iteration."""

    estimated_excess: float = math.inf  # P - D, where the method comes by it for free
    operator_calls: int | None = None


@dataclass
class Point(Iterate):
    """An iterate on a device. Its dual variable includes the weight: ``|q| <= weight``."""

    x: Field
    q: Field
    refresh: Callable[[], None] = lambda: None  # brings both up to date before they are read
    y: Field | None = None  # the data term's dual variable, behind an operator
    keeps_y: bool = True  # otherwise `refresh` derives it from x, and a check may destroy it
    metric: Callable[[Field], None] | None = None  # divides by a filter near H'H, for a check
    spare: Field | None = None  # shaped like x, and a check may use it
    barrier: float = 0.0  # of an interior point: the most that the lower bound costs at a sample


@dataclass(frozen=True, eq=False)
class Start:
    """A point to go on from, in the solver's units."""

    x: Values
    q: Values
    iteration: int = 0
    operator_calls: int = 0
    y: Values | None = None


class State(Protocol):
    """A problem in the memory where it is solved, as the driver sees it."""

    def certify(self, point: Any) -> Certificate:
        """Bound how far the image that `point` would give the user is from the minimum."""

    def image(self, point: Any) -> Values:
        """Return that image. This ends the solve."""

    def plane(self, point: Any) -> Values:
        """Return a plane from the middle of the iterate, to look at."""

    def final_weights(self) -> Array:
        """Return each image's weight, in the data's units."""
