"""Problems whose data lie behind a linear operator H, and their duality gap."""

import math
from dataclasses import replace
from typing import ClassVar, cast

import numpy as np

from tvrestore._arrays import Array
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import LinearOperator
from tvrestore.problems._certificate import ROUNDING_ALLOWANCE, Certificate
from tvrestore.problems._point import Point, Start
from tvrestore.problems._problem import Problem
from tvrestore.problems.inverse._feasibility import DualRepair, is_repairable
from tvrestore.problems.inverse._linear import DeviceLinear

_IMPOSSIBLE = 1e20  # as in opencl/data_terms/data_term.cl
_ASSUMED_RADIUS = 0.01  # of the data's range: how near a minimiser is, where nothing proves it


class DeviceInverse(DeviceLinear):
    """The buffers and the duality gap of ``min F(Hx) + weight * R(Kx)``.

    A lower bound is costly, so `certify` only measures the objective against the best one so far.
    """

    problem: "InverseProblem"

    def __init__(
        self, problem: "InverseProblem", workspace: Workspace, start: Start | None
    ) -> None:
        super().__init__(problem, problem.operator, workspace, start)
        self._data_sums = self.data_space.summing_kernel("problems/inverse_gap.cl", "data_sums", 2)
        self._image_sums = workspace.summing_kernel("problems/inverse_gap.cl", "image_sums", 2)
        self._repair: DualRepair | None = None
        self._has_proof = is_repairable(problem) and bool(self.weights.all())
        self._lower_bounds = np.zeros(workspace.grid.images)
        self._span = problem.span or 1.0

    def certify(self, point: Point) -> Certificate:
        """Measure the image that `point` would give the user, beside the bound known so far."""
        if point.keeps_y:  # Otherwise only a new bound needs it.
            point.refresh()
        if self._is_rounded_for_output:
            self._round_as_output(point.x, point.x)
        self._costs = self._data_terms(point)[0], self._image_terms(point)[0]
        return self._certificate(self._costs)

    def improve_bound(self, point: Point, effort: int, slack: float = 0.0) -> Certificate:
        """Spend some iterations on a new bound, for the point that was last measured.

        With a metric, samples near the lower bound may absorb residuals, for that share of the gap.
        """
        costs = self._costs
        if point.metric and math.isfinite(self.problem.box[0]):
            each = slack * float(np.sum(costs)) / self.workspace.grid.image_samples
            point = replace(point, barrier=each)
        if not point.keeps_y:
            point.refresh()
        self._repair = self._repair or DualRepair(self, point)
        y, q, factors = self._repair.repaired(point, effort, is_exact=self._has_proof)
        scales = self.workspace.table(factors)
        excesses = self._data_terms(point, y, scales)[1]
        self.operator.adjoint(self.scratch, y)
        excesses += self._image_terms(point, q, scales)[1]
        objectives = np.sum(costs, axis=0) * (1 - ROUNDING_ALLOWANCE * self.workspace.eps)
        bounds = np.where(costs[0] < _IMPOSSIBLE, objectives - np.maximum(excesses, 0), 0)
        # A proven bound holds for good, and an estimate only for now.
        self._lower_bounds = np.fmax(bounds, self._lower_bounds if self._has_proof else 0)
        return self._certificate(costs)

    def _data_terms(
        self, point: Point, y: Field | None = None, scales: Field | None = None
    ) -> Array:
        self.operator.forward(self.predicted, point.x)
        return self._data_sums(self.predicted, self.data, self.problem.added_background, y, scales)

    def _image_terms(
        self, point: Point, q: Field | None = None, scales: Field | None = None
    ) -> Array:
        radius = self._span * (1 if self._has_proof else _ASSUMED_RADIUS)
        radii = math.inf if point.barrier and self.model.bounds.can_bind else radius, radius
        limits = (*self._finite(self.problem.box), *radii)
        return self._image_sums(point.x, self.parameters, q, self.scratch, scales, *limits)

    def _certificate(self, costs: tuple[Array, Array]) -> Certificate:
        problem, (data_costs, penalties) = self.problem, costs
        unit, objective = problem.units.scale * problem.weight_unit, float(np.sum(costs))
        if data_costs.max() >= _IMPOSSIBLE:
            return Certificate(math.inf, math.inf, unit, is_proof=self._has_proof)
        if self._is_rounding(data_costs, penalties):
            return Certificate(0.0, 0.0, unit)
        excess = max(objective - float(self._lower_bounds.sum()), 0)
        return Certificate(
            objective,
            excess + ROUNDING_ALLOWANCE * self.workspace.eps * objective,
            unit,
            is_proof=self._has_proof,
            negligible=0 if self._has_proof else self._cost_of(_ASSUMED_RADIUS * self._span),
            penalty=float(penalties.sum()),
        )

    def _is_rounding(self, data_costs: Array, penalties: Array) -> bool:
        """Tell whether the image fits the data and has no differences, to its last digits."""
        error = 2 * self._output_step
        flat = error * self.workspace.grid.image_samples * self.weights
        return bool(data_costs.sum() <= self._cost_of(error) and (penalties <= flat).all())

    def _cost_of(self, error: float) -> float:
        """Return about what the same error costs at every sample."""
        return self.problem.data.size * self.model.data_term.cost_of(error)


class InverseProblem(Problem):
    """Minimise ``data_term(Hu) + weight * R(u)`` within the bounds."""

    float32_reach: ClassVar[float] = 5e-5
    first_step: ClassVar[float] = 0.015  # the primal one, in contrasts for each unit of weight

    @property
    def operator(self) -> LinearOperator:
        """H."""
        return cast(LinearOperator, self.model.operator)

    def on_device(self, workspace: Workspace, start: Start | None) -> DeviceInverse:
        """Put the problem on a device."""
        return DeviceInverse(self, workspace, start)
