"""The samples that a front end masks: those that a file or layer marks, and a no-data value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from tvrestore._arrays import Values
from tvrestore._notices import counted, notify
from tvrestore.frontend._gaps import Continued, Gaps, is_no_data
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._denoise import denoise
from tvrestore.tiling._tiles import Box
from tvrestore.tiling.storage._lazy import LazyArray
from tvrestore.tiling.storage._sources import Block, unmapped

Outcome = TypeVar("Outcome")


@dataclass(frozen=True, eq=False)
class Masking:
    """Holds arrays as they are given, so that lazy ones load only when the task runs."""

    marks: Any = None  # marked where it is not 0
    name: str | None = None  # of its file or layer
    is_inverted: bool = False  # marked samples are filled in, in place of being the valid ones
    no_data: float | None = None
    is_piecewise: bool = False  # the task reads its data piece by piece, and they are masked so
    keeps_gaps: bool = False  # the no-data samples are NaN in the result, and not filled in

    def run(self, task: Callable[..., Outcome], data: Any, **parameters: Any) -> Outcome:
        """Run a task with these samples masked."""
        is_tiled, gaps = parameters.get("out") is not None, self._gaps(data, parameters)
        if self.marks is not None:
            valid = _Valid(self.marks, self.is_inverted)
            parameters["mask"] = valid if is_tiled else np.asarray(valid)
        if gaps is not None and task is denoise and (wider := Continued.of(gaps, parameters)):
            notify("Part of the image has no data. The result is NaN there.")
            data = wider if is_tiled else np.asarray(wider)
        elif self.no_data is not None and (self.is_piecewise or is_tiled):
            data = _Hidden(data, self.no_data)
        elif self.no_data is not None:
            data = self._without(np.asarray(data), self.no_data)
        if is_tiled:
            parameters["out"] = replace(parameters["out"], gaps=gaps)
        result = task(data, **parameters)
        if gaps is not None and not is_tiled and isinstance(result, Result):
            where = np.asarray(gaps)
            for name in {"image", "geometry", "texture"} & vars(result).keys():
                np.copyto(getattr(result, name), np.nan, where=where)
        return result

    def described(self) -> dict[str, Any]:
        """Return what a record keeps."""
        marks = {"source": self.name, "inverted": self.is_inverted} if self.name else {}
        is_number = self.no_data is not None and np.isfinite(self.no_data)
        value = {"no_data": self.no_data} | ({"kept": True} if self.keeps_gaps else {})
        return marks | (value if is_number else {})

    def _gaps(self, data: Any, parameters: dict[str, Any]) -> Gaps | None:
        if self.no_data is None or not self.keeps_gaps or parameters.get("scan"):
            return None
        bands = parameters["channel_axis"] % data.ndim if "spectra" in parameters else None
        return Gaps(data, self.no_data, bands)

    def _without(self, data: Values, value: float) -> Values:
        if not (count := np.count_nonzero(is_missing := is_no_data(data, value))):
            return data
        if self.keeps_gaps:
            notify(f"There is no data at {counted(count)}; the result is NaN there.")
        else:
            notify(f"The no-data value {value:g} is masked and filled in at {count} samples.")
        return np.ma.masked_array(data, is_missing)


class _Hidden(LazyArray):
    """An array whose pieces come with one value masked."""

    def __init__(self, data: Any, value: float) -> None:
        self._data, self._value = unmapped(data), value
        super().__init__(data.shape, data.dtype)

    def _read(self, box: Box) -> Values:
        piece = Block(self._data, box).load()
        return np.ma.masked_array(piece, is_no_data(piece, self._value))


class _Valid(LazyArray):
    """Marks, as a mask that is made piece by piece."""

    def __init__(self, marks: Any, is_inverted: bool) -> None:
        self._marks, self._is_inverted = unmapped(marks), is_inverted
        super().__init__(marks.shape, bool)

    def _read(self, box: Box) -> Values:
        return np.asarray((Block(self._marks, box).load() == 0) == self._is_inverted)


def read_marks(path: Path) -> Any:
    """Read a mask. In a colour picture, whatever is neither black nor transparent is marked."""
    from tvrestore.files._reading import read_image

    image = read_image(path, is_lazy=True)
    if "S" not in image.axes:
        return image.data
    samples = np.moveaxis(image.data, image.axes.index("S"), 0)
    if len(samples) in (2, 4):
        return np.asarray(samples[:-1].any(axis=0) & (samples[-1] != 0))
    return np.asarray(samples.any(axis=0))
