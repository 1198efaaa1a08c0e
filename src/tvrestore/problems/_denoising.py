"""The denoising problem, as the host holds it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._grid import Grid
from tvrestore.problems._model import Model
from tvrestore.problems._units import Units


@dataclass(frozen=True, eq=False)
class Denoising:
    """Minimise ``misfit(u, data) + weight * R(u)`` within `bounds`, for each image of a stack.

    With `sigma`, minimise ``R(u)`` subject to ``RMS(u - data) <= sigma`` instead.
    """

    model: Model
    grid: Grid
    data: NDArray[Any]  # (channel, *stack, *shape); a view of the user's array
    data_range: tuple[float, float]
    weights: NDArray[np.float64]  # one for each image, flat
    sigma: float | None = None
    bounds: tuple[float, float] = (-math.inf, math.inf)

    @property
    def output_dtype(self) -> np.dtype[Any]:
        """float64 for data that have its precision, otherwise float32."""
        is_double = self.data.dtype.kind == "f" and self.data.dtype.itemsize >= 8
        return np.dtype(np.float64 if is_double else np.float32)

    @property
    def image_axes(self) -> tuple[int, ...]:
        """The axes of `data` along one image."""
        return tuple(range(-self.grid.dims, 0))

    @cached_property
    def box(self) -> tuple[float, float]:
        """An interval that holds the minimiser.

        Clipping to the data's range lowers both terms, so the minimiser lies in it.
        """
        low, high = np.clip(self.data_range, *self.bounds).tolist()
        return low, high

    @cached_property
    def units(self) -> Units:
        """The units that solvers work in."""
        ends = (*self.data_range, *self.box)
        return Units.spanning(min(ends), max(ends), self.output_dtype)

    def in_solver_units(self) -> NDArray[np.float64]:
        """Return a float64 copy of the data."""
        values = np.empty(self.data.shape)
        self.units.to_solver(self.data, values)
        return values

    def per_image(self, values: NDArray[Any]) -> NDArray[Any]:
        """Shape one value for each image so that it broadcasts against `data`."""
        return values.reshape(1, *self.grid.stack, *[1] * self.grid.dims)

    def blank_output(self) -> NDArray[Any]:
        """Allocate a result, in the data's own memory order."""
        return np.empty_like(self.data, self.output_dtype, subok=False)
