"""A primal and a dual field: on the device, and saved on the host."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from tvrestore.device._workspace import Field


@dataclass(kw_only=True)
class Iterate:
    """What a solver tells the driver after each iteration."""

    likely_excess: float = math.inf  # P - D, where the method comes by it for free
    operator_calls: int | None = None


@dataclass
class Point(Iterate):
    """An iterate on a device. The dual field `q` includes the weight, so that ``|q| <= weight``."""

    x: Field
    q: Field
    settle: Callable[[], None] = lambda: None  # brings both up to date before they are looked at
    y: Field | None = None  # the data term's dual field, if there is a blur
    keeps_y: bool = True  # otherwise `settle` derives it from x, and a check may destroy it
    spare: Field | None = None  # shaped like x, and a check may use it
    barrier: float = 0.0  # of an interior point: the most that the lower bound costs at a sample


@dataclass(frozen=True, eq=False)
class Start:
    """A point to go on from, in the solver's units."""

    x: NDArray[Any]
    q: NDArray[Any]
    iteration: int = 0
    operator_calls: int = 0
    y: NDArray[Any] | None = None
