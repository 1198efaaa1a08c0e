"""A primal and a dual field: on the device, and saved on the host."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from tvrestore.device._workspace import Field


@dataclass(frozen=True)
class Point:
    """An iterate. The dual field `q` includes the weight, so that ``|q| <= weight``."""

    x: Field
    q: Field


@dataclass(frozen=True, eq=False)
class Start:
    """A point to go on from, in the solver's units."""

    x: NDArray[Any]
    q: NDArray[Any]
    iteration: int = 0
