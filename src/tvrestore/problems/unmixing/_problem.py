"""The unmixing problem: on the host, and on a device with its per-pixel steps and its gap."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from tvrestore._arrays import Array
from tvrestore.device._region import Region, RegionSums
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import Mixing
from tvrestore.operators._vectors import Vectors
from tvrestore.problems._certificate import ROUNDING_ALLOWANCE, Certificate
from tvrestore.problems._device import DeviceProblem
from tvrestore.problems._point import Point, Start
from tvrestore.problems._problem import Problem
from tvrestore.problems._units import Units
from tvrestore.problems.unmixing._regularization import Regularization

STEPS = "unmixing/steps.cl"

_RIDGE = 16  # units of the last place; it keeps the small systems definite
_ASSUMED_RADIUS = 2.0  # of a free abundance, in the data's range, where nothing bounds it
_SINGULAR = 1e-10  # a curvature, beside the largest


@dataclass(frozen=True, eq=False, kw_only=True)
class Unmixing(Problem):
    """Minimise ``gain^2 (|Ax - data|^2 + rest) / 2 + weight * R(x)`` over feasible abundances.

    The channels of `data` are the components of a reduced cube. A's columns have an RMS norm of 1.
    """

    gain: float = 1.0
    rest: float = 0.0

    def on_device(self, workspace: Workspace, start: Start | None) -> "DeviceUnmixing":
        """Put the problem on a device."""
        return DeviceUnmixing(self, workspace, start)

    @property
    def mixing(self) -> Mixing:
        """A."""
        return cast(Mixing, self.model.operator)

    @property
    def needs_one_step(self) -> bool:
        """Whether the weight is 0, which leaves one small problem for each pixel."""
        return not self.weights.any()

    @cached_property
    def units(self) -> Units:
        """The units of the abundances and the data. A sum of 1 sets them, if there is one."""
        largest = max(map(abs, self.data_range)) if self.model.bounds.total == "free" else 0
        return Units(0.0, math.ldexp(1.0, math.frexp(largest)[1]))

    @property
    def weight_unit(self) -> float:
        """What a weight of 1 in the solver's units is to the user."""
        return self.units.scale * self.gain**2

    @cached_property
    def gram(self) -> Array:
        """A'A."""
        return np.asarray(self.mixing.matrix.T @ self.mixing.matrix)

    @cached_property
    def curvatures(self) -> Array:
        """Its eigenvalues, from the least."""
        return np.asarray(np.square(np.linalg.svd(self.mixing.matrix, compute_uv=False))[::-1])

    @cached_property
    def least_curvature(self) -> float:
        """The least of any pixel that has data; 0 where some spectra cannot be told apart."""
        least = float(self.curvatures[0])
        if own := self.mixing.own_matrices:
            least = min(least, float(np.linalg.svd(own[1], compute_uv=False).min()) ** 2)
        return 0.99 * least if least > _SINGULAR * self.curvatures[-1] else 0.0


class DeviceUnmixing(DeviceProblem):
    """A check destroys `minus_adjoint`, which is for -K'q, and `spare`."""

    problem: Unmixing

    def __init__(self, problem: Unmixing, workspace: Workspace, start: Start | None) -> None:
        super().__init__(problem, workspace, start)
        self.materials, self.weight = problem.model.channels, float(self.weights[0])
        self.mixture = (self.data, self._spectra())  # the kernels' MIXTURE_ARGUMENTS
        self.regularization = Regularization(self.model, self.weight, workspace)
        self.combine = Vectors(workspace, self.materials).combine
        self.minus_adjoint, self.spare = self.maps(), self.maps()
        self.least_ridge = _RIDGE * workspace.eps
        self._gap = RegionSums(workspace, "unmixing/gap.cl", "mixture_gap", 2)
        self._is_convex = problem.least_curvature > 0 and not self.model.data_term.is_masked

    def maps(self) -> Field:
        """Allocate a map for each material."""
        return self.workspace.field(self.materials)

    def metric(self, ridge: float, data_share: float = 0) -> Field:
        """Return the table of a multiple of the identity plus one of A'A."""
        return self.workspace.table(ridge * np.eye(self.materials) + data_share * self.problem.gram)

    def first_point(self) -> Point:
        """Allocate an iterate: the start, or else equal abundances that are strictly feasible."""
        workspace = self.workspace
        point = Point(self.maps(), workspace.field(self.model.dual_components))
        values: ArrayLike = 1 / (self.materials + (self.model.bounds.total != "one"))
        workspace.write(point.x, self._start.x if self._start else values)
        if self._start:
            workspace.write(point.q, self._start.q)
        return point

    def constrained_minimum(
        self,
        out: Field,
        start: Field,
        centre: Field,
        metric: Field,
        minus_adjoint: Field | None = None,
    ) -> None:
        """Minimise the distance to `centre`; given -K'q, with x'K'q and the data term."""
        mixture = self.mixture if minus_adjoint else (None, None)
        work = self.model.channels**4  # a factorisation for each change of the active set
        self.workspace.kernel("unmixing/active_set.cl", "constrained_minimum", work)(
            out, start, centre, metric, minus_adjoint, *mixture
        )

    def project(self, out: Field, x: Field) -> None:
        """Find the nearest feasible point in the plain metric."""
        self.workspace.kernel(STEPS, "project")(out, x)

    def minus_gradient(self, out: Field, x: Field, barrier: float = 0.0) -> None:
        """Set `out` to minus the gradient of the data term and a multiple of the barrier."""
        self.workspace.kernel(STEPS, "minus_gradient")(out, x, barrier, *self.mixture)

    def add_product(self, out: Field, x: Field, matrix: ArrayLike) -> None:
        """Add a small matrix times x at each pixel."""
        self.workspace.kernel(STEPS, "add_matrix_product")(out, x, self.workspace.table(matrix))

    def certify(self, point: Point, region: Region | None = None) -> Certificate:
        """Bound how far the abundances that `point` would give the user are from the minimum.

        With a `region` of each image, return its share; the problem's `rest` must be the region's.
        """
        problem, total = self.problem, self.model.bounds.total
        point.refresh()
        if self._is_rounded_for_output:
            self._round_as_output(point.x, point.x)
        self.regularization.dual_step(point.q, point.x, 0)  # A relaxed step can leave the ball.
        self.regularization.minus_adjoint(self.minus_adjoint, point.q)
        self.constrained_minimum(
            self.spare, point.x, point.x, self.metric(self.least_ridge), self.minus_adjoint
        )
        is_proof = total != "free" or self._is_convex
        radius = 1.0 if total != "free" else 1e30 if is_proof else _ASSUMED_RADIUS
        fields = (point.x, self.spare, self.minus_adjoint)
        sums = self._gap(*fields, problem.least_curvature, radius, *self.mixture, region=region)
        data_cost, penalty = sums[0].sum(), self.regularization.sums(point.q, point.x, region)
        objective = float(data_cost + penalty[0]) + problem.rest / problem.units.scale**2 / 2
        excess = max(sums[1].sum(), 0) + max(penalty[1], 0)
        excess += ROUNDING_ALLOWANCE * self.workspace.eps * (data_cost + penalty[0])
        bound = None
        if self._is_convex:
            mean_square = 2 * excess / problem.least_curvature / problem.data.size
            bound = math.sqrt(mean_square) * problem.units.scale
        if not region and objective <= problem.data.size * self._rounding:
            objective = excess = 0  # The data are met to their last digit.
        return Certificate(
            objective,
            float(excess),
            problem.units.scale * problem.weight_unit,
            bound,
            is_proof,
            penalty=float(penalty[0]),
        )

    @property
    def _rounding(self) -> float:
        """What the last digits of the output, and of the unexplained part, cost a sample."""
        return (2 * self._output_step) ** 2 + 8 * float(np.finfo(float).eps)

    def _spectra(self) -> Field:
        problem = self.problem
        if not problem.mixing.own_matrices:
            return self.workspace.table([problem.mixing.matrix, problem.gram])
        field = self.workspace.field(self.materials**2)
        (pixels, matrices) = problem.mixing.own_matrices
        with self.workspace.mapped(field, write=True) as view:
            view[...] = problem.mixing.matrix.reshape(-1, *[1] * (view.ndim - 1))
            index: Any = (slice(None), *pixels)
            view[index] = matrices.reshape(len(matrices), -1).T
        return field
