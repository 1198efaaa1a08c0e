"""Makes an iterate's dual pair feasible. The twin of opencl/problems/dual_repair.cl.

Behind an operator H, (y, q) gives a lower bound only if the dual residual ``-(H'y + K'q)`` is 0,
apart from what the multipliers of active bounds absorb. No iterate meets that. A copy of it is
brought there in four steps:

1. Projected gradient steps of y and q make the residual small. Given a filter near H'H, y
   takes a few preconditioned ones, with many of q between them, since those are far cheaper.
2. A shift of y makes it orthogonal to the null space of K, where no q can cancel it.
3. The q of minimum norm cancels the rest, by one Poisson equation.
4. Both are scaled down until they are within the domains of their conjugates again.

Without the first step, the last would cost so much that a proof took five times the iterations.
"""

import weakref
from collections.abc import Callable
from functools import cached_property

import numpy as np

from tvrestore._arrays import Array
from tvrestore.device._workspace import Field
from tvrestore.operators._poisson import (
    LONGEST_SECOND_ORDER_AXIS,
    add_minimum_norm_dual,
    along_axes,
    null_space_basis,
)
from tvrestore.problems._point import Point
from tvrestore.problems._problem import Problem
from tvrestore.problems.inverse._linear import DeviceLinear

_REPAIR, _SCALING = "problems/dual_repair.cl", "problems/dual_scaling.cl"
_FILTERED = (3, 15)  # the effort of one preconditioned step, and the steps of q around it
_OVERSHOOT, _AIR = 6.0, 0.02  # a factor; and of the image's range
# The first step is Zhu's PDHG on the squared residual, and its steps grow likewise.
_FIRST_STEP, _STEP_GROWTH, _STEP_PRODUCT = 1.5, 0.5, 2.25


def is_repairable(problem: Problem) -> bool:
    """Tell whether the Poisson equation of step 3 can be solved at this size."""
    is_short = max(problem.grid.shape) <= LONGEST_SECOND_ORDER_AXIS
    return problem.model.regularizer._order == 1 or is_short


class DualRepair:
    """The copies of y and q, and the residual, for one problem."""

    def __init__(self, state: DeviceLinear, point: Point) -> None:
        self._state: DeviceLinear = weakref.proxy(state)  # which owns this
        self._workspace = workspace = state.workspace
        self._order = state.model.regularizer._order
        self._basis = null_space_basis(workspace.grid.shape, self._order)
        self._y = point.y if point.y and not point.keeps_y else state.data_space.field()
        self._q = workspace.field(state.model.dual_components)
        self._residual = point.spare or workspace.field(state.model.primal_components)

    def repaired(self, point: Point, effort: int, *, is_exact: bool) -> tuple[Field, Field, Array]:
        """Return y, q and each image's factor, after `effort` iterations of step 1.

        Unless `is_exact`, that step is the only one.
        """
        assert point.y
        state, workspace = self._state, self._workspace
        if self._y is not point.y:
            workspace.copy(self._y, point.y)
        workspace.copy(self._q, point.q)
        is_filtered = point.metric is not None and is_exact
        sigma_y, sigma_q = (0.0, state.step_of_q) if is_filtered else state.dual_steps
        fields = (self._residual, self._y, self._q, point.x, state.data, state.parameters)
        arguments = (*fields, state.active_bounds(point), sigma_y / sigma_q)

        def data_step(_: float, step: float) -> None:
            kernel = state.data_space.kernel(_REPAIR, "data_dual_repair")
            kernel(self._y, state.predicted, state.data, step * sigma_y / sigma_q)

        sweep = state.sweep(_REPAIR, fields[:2], arguments, data_step, is_adjoint_first=True)

        def iterate(count: int) -> None:
            for k in range(count):
                step = _FIRST_STEP + _STEP_GROWTH * k
                sweep.iterate(min(_STEP_PRODUCT / step, 1), step * sigma_q)

        if point.metric and is_filtered:
            sweep.is_held = True
            state.operator.adjoint(state.scratch, self._y)
            for _ in range(round(effort / _FILTERED[0])):
                iterate(_FILTERED[1])
                sweep.run(range(1), [1])
                self._filtered_step(point, point.metric)
            iterate(2 * _FILTERED[1] * bool(effort))
        else:
            iterate(effort if is_exact else max(effort, 1))
        if not is_exact:
            return self._y, self._q, np.full(workspace.grid.images, 1 - 8 * workspace.eps)

        self._set_implied_dual()
        inverse_moments = self._inverse_moments
        sweep.run(range(1), [1])  # leaves the present residual, and H'y in `scratch`
        self._shift_y(inverse_moments)
        self._cancel_residual()
        self._set_implied_dual()
        return self._y, self._q, self._factors()

    def _filtered_step(self, point: Point, metric: Callable[[Field], None]) -> None:
        """Move y by H times the residual over H'H, and leave H'y in `scratch`."""
        state = self._state
        # The filter is far too cautious in the corners, which few rays meet. They are mostly air,
        # where the lower bound absorbs whatever goes too far.
        air = state.box[0] + _AIR * state.problem.span
        self._workspace.kernel(_SCALING, "overshoot_in_air")(
            self._residual, point.x, air, _OVERSHOOT
        )
        metric(self._residual)
        state.operator.forward(state.predicted, self._residual)
        step = state.data_space.kernel(_REPAIR, "data_dual_repair")
        step(self._y, state.predicted, state.data, 1.0)
        state.operator.adjoint(state.scratch, self._y)

    def _set_implied_dual(self) -> None:
        if self._state.model.has_auxiliary:
            self._workspace.kernel(_SCALING, "set_implied_dual")(self._q)

    def _shift_y(self, inverse_moments: Array) -> None:
        """Take step 2."""
        workspace = self._workspace
        scratch = self._state.scratch
        data_space = self._state.data_space
        amounts = inverse_moments @ self._moments(self._residual)[..., None]
        with workspace.mapped(scratch) as before, workspace.mapped(self._residual, write=True) as r:
            r[0] += before[0]
        shift = self._shift(amounts)
        with data_space.mapped(self._y, write=True) as y, data_space.mapped(shift) as view:
            y += view
        self._state.operator.adjoint(scratch, self._y)
        with workspace.mapped(self._residual, write=True) as r, workspace.mapped(scratch) as after:
            r[0] -= after[0]

    def _cancel_residual(self) -> None:
        """Take step 3, in the components of q that belong to differences along single axes."""
        workspace, first = self._workspace, self._state.model.primal_components - 1
        with (
            workspace.mapped(self._q, write=True) as q,
            workspace.mapped(self._residual, write=True) as r,
            workspace.mapped(self._state.scratch, write=True) as spare,
        ):
            along = q[first : first + workspace.grid.dims]
            add_minimum_norm_dual(along, r[0], spare[0], workspace.grid, self._order)

    def _factors(self) -> Array:
        """Return those of step 4."""
        state, workspace = self._state, self._workspace
        of_y = state.data_space.summing_kernel(_SCALING, "y_ratio", 1, np.maximum)
        of_q = workspace.summing_kernel(_SCALING, "q_ratio", 1, np.maximum)
        ratios = np.maximum(of_y(self._y, state.data), of_q(self._q, state.parameters))[0]
        return np.asarray(1 / (np.maximum(ratios, 1) * (1 + 8 * workspace.eps)))

    @cached_property
    def _inverse_moments(self) -> Array:
        """For each image, what maps wanted moments of H'y to the amounts of a shift."""
        grid, columns = self._workspace.grid, []
        for amounts in np.eye(self._order**grid.dims):
            self._state.operator.adjoint(self._residual, self._shift(np.tile(amounts, grid.images)))
            columns.append(self._moments(self._residual))
        return np.asarray(np.linalg.pinv(np.stack(columns, axis=-1), 1e-7))

    def _moments(self, field: Field) -> Array:
        """Return each image's products with the basis of the null space."""
        with self._workspace.mapped(field) as view:
            # Not by BLAS, whose threads would go on spinning on the cores that kernels need.
            columns = self._basis[-1].T.astype(view.dtype, order="C")
            rows = np.stack([np.einsum("...x,x", view[0], each) for each in columns], axis=-1)
        moments = along_axes(rows.astype(np.float64), [*self._basis[:-1], np.eye(self._order)])
        return moments.reshape(self._workspace.grid.images, -1)

    def _shift(self, amounts: Array) -> Field:
        """Return a sum of the basis, brought to the data's grid, times the samples' weights."""
        state, grid = self._state, self._workspace.grid
        with self._workspace.mapped(state.scratch, write=True) as out:
            amounts = amounts.reshape(*grid.stack, *[self._order] * grid.dims).astype(out.dtype)
            out[0] = (
                amounts if self._order == 1 else along_axes(amounts, [e.T for e in self._basis])
            )
        if state.predicted is not state.scratch:
            state.operator.forward(state.predicted, state.scratch)
        if state.problem.sample_weights is not None:
            with state.data_space.mapped(state.predicted, write=True) as out:
                out *= state.problem.sample_weights
        return state.predicted
