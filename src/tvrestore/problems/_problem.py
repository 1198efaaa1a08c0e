"""What all problems have, as the host holds it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array, Values
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._model import Model
from tvrestore.problems._point import Start, State
from tvrestore.problems._units import Interval, Units

_SUBSAMPLE = 4096  # samples of each image


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """Data, a model and its weights, for each image of a stack."""

    float32_reach: ClassVar[float] = 1e-5  # the smallest gap that float32 can be expected to prove
    is_resumable: ClassVar[bool] = True  # a solve can go on from a `Start`
    is_warm_startable: ClassVar[bool] = True  # also from one of another weight

    model: Model
    grid: Grid
    data: Values  # (channel, *stack, *shape); a view of the user's array
    data_range: tuple[float, float]
    output_dtype: np.dtype[Any]
    weights: Array  # one for each image, flat
    deltas: Array | float = 0.0  # the regulariser's smoothing, likewise
    # Shaped like `data`: a mask, or floats of about 1. Where they are 0, `data` holds a guess.
    sample_weights: Values | None = None

    def __post_init__(self) -> None:
        term = self.model.data_term.with_weights(self.sample_weights)
        if term is not self.model.data_term:
            object.__setattr__(self, "model", replace(self.model, data_term=term))

    @abstractmethod
    def on_device(self, workspace: Workspace, start: Start | None) -> State:
        """Put the problem on a device."""

    def exact_solution(self) -> tuple[Values, Certificate] | None:
        """Return the minimiser, if it has a closed form."""
        return None

    def flat_start(self) -> Start | None:
        """Return a flat image with its dual variables, if it may be the minimiser.

        Iterations approach a flat image very slowly.
        """
        return None

    @property
    def needs_one_step(self) -> bool:
        """Whether the first iteration is expected to solve it."""
        return False

    @cached_property
    def valid(self) -> NDArray[np.bool_] | None:
        """Which samples have a weight above 0; None if all do."""
        if self.sample_weights is None or not self.model.data_term.is_masked:
            return None
        return self.sample_weights.astype(bool, copy=False)

    @property
    def bounds(self) -> Interval:
        """The limits of each sample of the image."""
        return self.model.bounds.low, self.model.bounds.high

    @property
    def sigma(self) -> float | None:
        """The bound on the RMS residual, which `weights` holds if the data term is a constraint."""
        return float(self.weights[0]) if self.model.data_term.is_constraint else None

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
        centre = not self.model.data_term.is_for_counts
        return Units.spanning(min(ends), max(ends), self.output_dtype, centre)

    @property
    def data_units(self) -> Units:
        """The units of the data, if they are not those of the image."""
        return self.units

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
        return self.units.scale if self.model.data_term.is_quadratic else 1.0

    def in_solver_units(self) -> Array:
        """Return a float64 copy of the data."""
        values = np.empty(self.data.shape)
        self.data_units.to_solver(self.data, values)
        return values

    def subsample(self) -> Array:
        """Return a few samples of each image, as (image, sample), in the solver's units."""
        stride = max(int((self.grid.image_samples / _SUBSAMPLE) ** (1 / self.grid.dims)), 1)
        sparse: Any = (..., *[slice(None, None, stride)] * self.grid.dims)
        values = np.empty(self.data[sparse].shape)
        self.data_units.to_solver(self.data[sparse], values)
        return np.moveaxis(values, 0, -1).reshape(self.grid.images, -1)

    def per_image(self, values: Values) -> Values:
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
            data, by_sample = self.data[:, *index], self.sample_weights
            part = replace(
                self,
                grid=grid,
                data=data,
                data_range=(float(data.min()), float(data.max())),
                weights=self.weights.reshape(stack)[index].ravel(),
                sample_weights=None if by_sample is None else by_sample[:, *index],
            )
            yield index, part

    def guess_into(self, out: Values) -> None:
        """Write the first image, in the solver's units."""
        self.data_units.to_solver(self.data, out)

    def error_bound(self, excess: float) -> float | None:
        """Bound the RMS distance to the minimiser, given P - D in the solver's units."""
        if not self.model.is_strongly_convex:
            return None
        modulus = 1 if self.sample_weights is None else float(self.sample_weights.min())
        return math.sqrt(2 * excess / modulus / self.data.size) * self.units.scale

    def blank_output(self) -> Values:
        """Allocate a result, in the data's own memory order."""
        return np.empty_like(self.data, self.output_dtype, subok=False)


def output_dtype(given: np.dtype[Any]) -> np.dtype[Any]:
    """Return float64 for data that have its precision, otherwise float32."""
    return np.dtype(np.float64 if given.kind == "f" and given.itemsize >= 8 else np.float32)
