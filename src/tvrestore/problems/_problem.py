"""What all problems have, as the host holds it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._grid import Grid
from tvrestore.problems._model import Model
from tvrestore.problems._units import Units

_GLANCE = 4096  # samples of each image


@dataclass(frozen=True, eq=False)
class Problem:
    """Data, a model and its weights, for each image of a stack."""

    model: Model
    grid: Grid
    data: NDArray[Any]  # (channel, *stack, *shape); a view of the user's array
    data_range: tuple[float, float]
    output_dtype: np.dtype[Any]
    weights: NDArray[np.float64]  # one for each image, flat
    deltas: NDArray[np.float64] | float = 0.0  # of Huber's function, likewise
    valid: NDArray[np.bool_] | None = None  # shaped like `data`, which holds a guess elsewhere
    bounds: tuple[float, float] = (-math.inf, math.inf)

    @property
    def image_axes(self) -> tuple[int, ...]:
        """The axes of `data` along one image."""
        return tuple(range(-self.grid.dims, 0))

    @property
    def box(self) -> tuple[float, float]:
        """An interval that holds a minimiser."""
        return self.bounds

    @property
    def _clipped_range(self) -> tuple[float, float]:
        low, high = np.clip(self.data_range, *self.bounds).tolist()
        return low, high

    @cached_property
    def units(self) -> Units:
        """The units that solvers work in."""
        ends = (*self.data_range, *self._clipped_range)
        centre = self.model.noise != "poisson"  # counts have a true zero
        return Units.spanning(min(ends), max(ends), self.output_dtype, centre)

    @property
    def data_units(self) -> Units:
        """The units of the data, if they are not those of the image."""
        return self.units

    @property
    def data_grid(self) -> Grid:
        """The grid of the data, if it is not that of the image."""
        return self.grid

    @property
    def added_background(self) -> float:
        """What solvers must add to an image's prediction of the data."""
        return 0.0

    @property
    def span(self) -> float:
        """The range of the image, as far as the data tell, in the solver's units."""
        return float(np.ptp(self.data_units.interval(self.data_range)))

    @property
    def weight_unit(self) -> float:
        """What a weight of 1 in the solver's units is to the user."""
        return self.units.scale if self.model.noise == "gaussian" else 1.0

    def in_solver_units(self) -> NDArray[np.float64]:
        """Return a float64 copy of the data."""
        values = np.empty(self.data.shape)
        self.data_units.to_solver(self.data, values)
        return values

    def glance(self) -> NDArray[np.float64]:
        """Return a few samples of each image, as (image, sample), in the solver's units."""
        stride = max(int((self.grid.image_samples / _GLANCE) ** (1 / self.grid.dims)), 1)
        sparse: Any = (..., *[slice(None, None, stride)] * self.grid.dims)
        values = np.empty(self.data[sparse].shape)
        self.data_units.to_solver(self.data[sparse], values)
        return np.moveaxis(values, 0, -1).reshape(self.grid.images, -1)

    def per_image(self, values: NDArray[Any]) -> NDArray[Any]:
        """Shape one value for each image so that it broadcasts against `data`."""
        return values.reshape(1, *self.grid.stack, *[1] * self.grid.dims)

    def parts(self, axis: int | None) -> Iterator[tuple[Any, Self]]:
        """Split along an axis of the stack, and yield each part with its index there."""
        if axis is None:
            yield ..., self
            return
        stack = self.grid.stack
        grid = replace(self.grid, stack=(*stack[:axis], 1, *stack[axis + 1 :]))
        for position in range(stack[axis]):
            index = (*[slice(None)] * axis, slice(position, position + 1))
            data = self.data[:, *index]
            yield (
                index,
                replace(
                    self,
                    grid=grid,
                    data=data,
                    data_range=(float(data.min()), float(data.max())),
                    weights=self.weights.reshape(stack)[index].ravel(),
                    valid=None if self.valid is None else self.valid[:, *index],
                ),
            )

    def blank_output(self) -> NDArray[Any]:
        """Allocate a result, in the data's own memory order."""
        return np.empty_like(self.data, self.output_dtype, subok=False)


def output_dtype(given: np.dtype[Any]) -> np.dtype[Any]:
    """Return float64 for data that have its precision, otherwise float32."""
    return np.dtype(np.float64 if given.kind == "f" and given.itemsize >= 8 else np.float32)
