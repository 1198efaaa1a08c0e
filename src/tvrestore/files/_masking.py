"""The samples that a front end masks: those that a file or layer marks, and a no-data value."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tvrestore._notices import notify

Outcome = TypeVar("Outcome")


@dataclass(frozen=True, eq=False)
class Masking:
    """Holds arrays as they are given, so that lazy ones load only when the task runs."""

    marks: Any = None  # marked where it is not 0
    name: str | None = None  # of its file or layer
    is_inverted: bool = False  # marked samples are filled in, in place of being the valid ones
    no_data: float | None = None
    is_piecewise: bool = False  # the task reads its data piece by piece, and they are masked so

    def run(self, task: Callable[..., Outcome], data: Any, **parameters: Any) -> Outcome:
        """Run a task with these samples masked."""
        if self.marks is not None:
            parameters["mask"] = (np.asarray(self.marks) == 0) == self.is_inverted
        if self.no_data is not None and self.is_piecewise:
            data = _Hidden(data, self.no_data)
        elif self.no_data is not None:
            data = _without(np.asarray(data), self.no_data)
        return task(data, **parameters)

    def described(self) -> dict[str, Any]:
        """Return what a record keeps."""
        marks = {"source": self.name, "inverted": self.is_inverted} if self.name else {}
        is_number = self.no_data is not None and np.isfinite(self.no_data)
        return marks | ({"no_data": self.no_data} if is_number else {})


class _Hidden:
    """An array whose pieces come with one value masked."""

    def __init__(self, data: Any, value: float) -> None:
        self._data, self._value = data, value
        self.shape, self.ndim, self.dtype = data.shape, data.ndim, data.dtype

    def __getitem__(self, index: Any) -> NDArray[Any]:
        piece = np.asarray(self._data[index])
        with np.errstate(over="ignore"):
            return np.ma.masked_array(piece, piece == self._value)


def read_marks(path: Path) -> NDArray[Any]:
    """Read a mask. In a colour picture, whatever is neither black nor transparent is marked."""
    from tvrestore.files._reading import read_image

    image = read_image(path)
    if "S" not in image.axes:
        return image.data
    samples = np.moveaxis(image.data, image.axes.index("S"), 0)
    if len(samples) in (2, 4):
        return np.asarray(samples[:-1].any(axis=0) & (samples[-1] != 0))
    return np.asarray(samples.any(axis=0))


def _without(data: NDArray[Any], value: float) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        is_missing = data == value
    if not (count := np.count_nonzero(is_missing)):
        return data
    notify(UserWarning(f"The no-data value {value:g} is masked and filled in at {count} samples."))
    return np.ma.masked_array(data, is_missing)
