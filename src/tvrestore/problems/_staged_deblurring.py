"""The deblurring problem on a device: its blur, and the certificate of any point."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._blur_choice import staged_blur
from tvrestore.operators._potential import LONGEST_BENT_AXIS
from tvrestore.operators._transforms import Cosines
from tvrestore.problems._balance import Balance
from tvrestore.problems._certificate import ROUNDING_ALLOWANCE, Certificate
from tvrestore.problems._deblurring import Deblurring
from tvrestore.problems._on_device import OnDevice
from tvrestore.problems._point import Point, Start

_DATA_SHARE = 0.9  # of the dual step; H and K are large at different frequencies, so both get most
_FREQUENCIES = 32  # along each axis, at which their overlap is looked at
_WHOLE_WAY = 1e15  # a dual step that forgets where it began
_IMPOSSIBLE = 1e20  # as in opencl/misfits/poisson.cl
_ASSUMED_REACH = 0.01  # of the data's range: how near a minimiser is, where nothing proves it


class StagedDeblurring(OnDevice[Deblurring]):
    """With Hx, H'y, and the best lower bound so far."""

    def __init__(self, problem: Deblurring, workspace: Workspace, start: Start | None) -> None:
        super().__init__(problem, workspace, start)
        self.blur = staged_blur(problem.blur, workspace)
        self.scratch = workspace.field()  # for Hx and H'y in turn; a check destroys it
        self._data_sums, self._image_sums = (
            workspace.summing_kernel("problems/blurred_gap.cl", name, 2)
            for name in ("data_sums", "image_sums")
        )
        is_solvable = (
            self.model.regularizer._order == 1 or max(problem.grid.shape) <= LONGEST_BENT_AXIS
        )
        self.has_proof = is_solvable and bool(self.weights.all())
        self._balance: Balance | None = None
        self._lower_bounds = np.zeros(workspace.grid.images)
        self._span = float(np.ptp(problem.data_units.interval(problem.data_range))) or 1.0

    @cached_property
    def _envelope(self) -> NDArray[np.float64]:
        dims = self.model.dims
        return self.problem.blur.envelope((_FREQUENCIES,) * dims, float, (_FREQUENCIES + 1,) * dims)

    @property
    def squared_blur_norm(self) -> float:
        """A bound on H'H."""
        return float(self._envelope.max()) or 1.0

    @cached_property
    def step_limits(self) -> tuple[float, float]:
        """Steps of y and of q that are stable beside a primal step of 1."""
        grid, regularizer = self.workspace.grid, self.model.regularizer
        data = self._envelope
        penalty = regularizer._squared_gain(Cosines(data.shape).laplacians(grid.scales))
        steps = _DATA_SHARE / self.squared_blur_norm, 1 / regularizer._squared_norm(grid)
        overlap = max(float((steps[0] * data + steps[1] * penalty).max()), 1)
        return float(steps[0] / overlap), steps[1] / overlap

    def first_point(self) -> Point:
        """Allocate an iterate: the start, or else the data less the background."""
        point = super().first_point()
        point.y = self.workspace.field()
        if self._start and self._start.y is not None:
            self.workspace.write(point.y, self._start.y)
        elif self.model.is_clipped:
            with self.workspace.mapped(point.x, write=True) as view:
                view[0] -= self.problem.added_background
                np.clip(view[0], *self.box, out=view[0])
        return point

    def fit(self, point: Point, paces: Field, step: float, relaxation: float = 1) -> None:
        """Take the dual step of the data term, towards the prediction that is in `scratch`."""
        background = self.problem.added_background
        self.workspace.kernel("solvers/fit.cl", "fit")(
            point.y, self.scratch, self.data, background, paces, step, relaxation - 1.0
        )

    def fit_exactly(self, point: Point) -> None:
        """Set y to ``Hx - f``, the slope of the Gaussian data term."""
        self.blur.forward(self.scratch, point.x)
        self.fit(point, self.workspace.table(np.ones_like(self.weights)), _WHOLE_WAY)

    def objective(self, point: Point) -> Certificate:
        """Measure the image that `point` would give the user, beside the bound known so far."""
        point.settle()
        if self._is_rounded_for_output:
            self._round_as_output(point.x, point.x)
        self._costs = self._data_terms(point)[0], self._image_terms(point)[0]
        return self._certificate(self._costs)

    def certify(self, effort: int, point: Point) -> Certificate:
        """Spend some iterations on a new bound, for the point that was last measured."""
        costs = self._costs
        self._balance = self._balance or Balance(self, point)
        y, q, scales = self._balance.near(point, effort)
        gains = self.workspace.table(scales)
        excesses = self._data_terms(point, y, gains)[1]
        self.blur.adjoint(self.scratch, y)
        excesses += self._image_terms(point, q, gains)[1]
        objectives = np.sum(costs, axis=0) * (1 - ROUNDING_ALLOWANCE * self.workspace.eps)
        bounds = np.where(costs[0] < _IMPOSSIBLE, objectives - np.maximum(excesses, 0), 0)
        # A proven bound holds for good, and an estimate only for now.
        self._lower_bounds = np.fmax(bounds, self._lower_bounds if self.has_proof else 0)
        return self._certificate(costs)

    def walls(self, point: Point) -> Field:
        """Return the ``walls_t`` of opencl/problems/balance.cl."""
        low, high = self.box
        near = 2 * self._output_step if self.problem.units.offset else 0.0
        barrier = point.barrier if self.model.is_clipped else 0.0
        return self.workspace.table([low, low + near, high - near, barrier])

    def prediction(self, point: Point) -> NDArray[Any]:
        """Return the data that a point stands for."""
        self.blur.forward(self.scratch, point.x)
        data = self.problem.blank_output()
        self.problem.data_units.to_user(
            self.workspace.read(self.scratch) + self.problem.added_background, data
        )
        return data

    def image(self, point: Point) -> NDArray[Any]:
        """Return the user's image. This ends the solve."""
        self.workspace.free(self.scratch)
        return super().image(point)

    def _data_terms(
        self, point: Point, y: Field | None = None, gains: Field | None = None
    ) -> NDArray[np.float64]:
        self.blur.forward(self.scratch, point.x)
        return self._data_sums(self.scratch, self.data, self.problem.added_background, y, gains)

    def _image_terms(
        self, point: Point, q: Field | None = None, gains: Field | None = None
    ) -> NDArray[np.float64]:
        reach = self._span * (1 if self.has_proof else _ASSUMED_REACH)
        reaches = math.inf if point.barrier and self.model.is_clipped else reach, reach
        limits = (*self._finite(self.problem.box), *reaches)
        return self._image_sums(point.x, self.strengths, q, self.scratch, gains, *limits)

    def _certificate(self, costs: tuple[NDArray[np.float64], NDArray[np.float64]]) -> Certificate:
        problem, (misfits, penalties) = self.problem, costs
        unit, objective = problem.units.scale * problem.weight_unit, float(np.sum(costs))
        if misfits.max() >= _IMPOSSIBLE:
            return Certificate(math.inf, math.inf, unit, is_proof=self.has_proof)
        if self._is_rounding(misfits, penalties):
            return Certificate(0.0, 0.0, unit)
        excess = max(objective - float(self._lower_bounds.sum()), 0)
        return Certificate(
            objective,
            excess + ROUNDING_ALLOWANCE * self.workspace.eps * objective,
            unit,
            is_proof=self.has_proof,
            negligible=0 if self.has_proof else self._misfit_of(_ASSUMED_REACH * self._span),
        )

    def _is_rounding(self, misfits: NDArray[np.float64], penalties: NDArray[np.float64]) -> bool:
        """Tell whether the image fits the data and has no differences, to its last digits."""
        error = 2 * self._output_step
        flat = error * self.workspace.grid.image_samples * self.weights
        return bool(misfits.sum() <= self._misfit_of(error) and (penalties <= flat).all())

    def _misfit_of(self, error: float) -> float:
        """Return about what the same error costs at every sample."""
        return self.problem.data.size * (error if self.model.noise == "impulse" else error**2 / 2)
