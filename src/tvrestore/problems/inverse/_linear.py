"""The buffers of a problem with a linear operator H, and the steps that apply it."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import LinearOperator
from tvrestore.operators._sweep import OperatorSweep
from tvrestore.operators._transforms import DCT
from tvrestore.problems._device import DeviceProblem
from tvrestore.problems._point import Point, Start
from tvrestore.problems._problem import Problem

# The part of the dual step that goes to y. A blur is large where K is small, so both can have most.
_DATA_SHARE, _DATA_SHARE_OF_FILTER = 0.7, 0.9
_INFINITE_STEP = 1e15  # after which y no longer depends on where it began


class DeviceLinear(DeviceProblem):
    """`predicted` is for Hx and `scratch` for H'y; on one grid they are one field.

    A check destroys both.
    """

    def __init__(
        self, problem: Problem, operator: LinearOperator, workspace: Workspace, start: Start | None
    ) -> None:
        super().__init__(problem, workspace, start)
        self.scratch = workspace.field()
        self.predicted = self.scratch if self.data_space is workspace else self.data_space.field()
        self.operator = operator.on_device(workspace, operator.gain)
        self._spectrum = operator.coarse_spectrum()

    @cached_property
    def squared_norm(self) -> float:
        """A bound on the largest eigenvalue of H'H."""
        if self._spectrum is not None:
            return float(self._spectrum.max()) or 1.0
        # No entry of H is negative, so the largest sum of a row of H'H is one.
        self.workspace.write(self.scratch, 1)
        self.operator.forward(self.predicted, self.scratch)
        self.operator.adjoint(self.scratch, self.predicted)
        with self.workspace.mapped(self.scratch) as view:
            return float(view.max()) or 1.0

    @property
    def step_of_q(self) -> float:
        """The second of `dual_steps` where H is no filter. It needs no norm of H."""
        return (1 - _DATA_SHARE) / self.model.regularizer._squared_norm(self.workspace.grid)

    @cached_property
    def dual_steps(self) -> tuple[float, float]:
        """The longest steps of y and of q that are stable beside a primal step of 1."""
        grid, regularizer = self.workspace.grid, self.model.regularizer
        of_k = regularizer._squared_norm(grid)
        if (spectrum := self._spectrum) is None:
            return _DATA_SHARE / self.squared_norm, self.step_of_q
        sigma_y, sigma_q = _DATA_SHARE_OF_FILTER / self.squared_norm, 1 / of_k
        k_spectrum = regularizer._squared_gain(DCT(spectrum.shape).laplacians(grid.scales))
        overlap = max(float((sigma_y * spectrum + sigma_q * k_spectrum).max()), 1)
        return sigma_y / overlap, sigma_q / overlap

    def first_point(self) -> Point:
        """Allocate an iterate within the bounds, with y."""
        point = super().first_point()
        point.y = self.data_space.field()
        if self._start and self._start.y is not None:
            self.data_space.write(point.y, self._start.y)
        if not self._start and self.model.bounds.can_bind:
            with self.workspace.mapped(point.x, write=True) as view:
                np.clip(view[0], *self.box, out=view[0])
        return point

    def sweep(
        self,
        file: str,
        operands: tuple[Field, Field],
        arguments: Sequence[object],
        data_step: Callable[..., None],
        **options: Any,
    ) -> OperatorSweep:
        """Return a sweep whose stages begin with H of one operand and H' of the other in turn."""
        touched = 5 + 2 * self.model.primal_components + self.model.dual_components
        fields = (self.predicted, operands[0]), (self.scratch, operands[1])
        return OperatorSweep(
            self.workspace, self.operator, file, *fields, arguments, touched, data_step, **options
        )

    def data_dual_step(self, point: Point, ratios: Field, step: float, relaxation: float) -> None:
        """Take the proximal step of y towards `predicted`, of `step` over each image's ratio."""
        background = self.problem.added_background
        self.data_space.kernel("solvers/data_dual_step.cl", "data_dual_step")(
            point.y, self.predicted, self.data, background, ratios, step, relaxation - 1.0
        )

    def set_data_gradient(self, point: Point) -> None:
        """Set y to ``Hx - f``, the gradient of the Gaussian data term."""
        self.operator.forward(self.predicted, point.x)
        ones = self.workspace.table(np.ones_like(self.weights))
        self.data_dual_step(point, ones, _INFINITE_STEP, 1)

    def active_bounds(self, point: Point) -> Field:
        """Return the ``bounds_t`` of opencl/problems/dual_repair.cl."""
        low, high = self.box
        near = 2 * self._output_step if self.problem.units.offset else 0.0
        barrier = point.barrier if self.model.bounds.can_bind else 0.0
        return self.workspace.table([low, low + near, high - near, barrier])

    def prediction(self, point: Point) -> Values:
        """Return the data that a point stands for."""
        self.operator.forward(self.predicted, point.x)
        data = np.empty(self.problem.data.shape, self.problem.output_dtype)
        self.problem.data_units.to_user(
            self.data_space.read(self.predicted) + self.problem.added_background, data
        )
        return data

    def image(self, point: Point) -> Values:
        """Return the user's image. This ends the solve."""
        self.workspace.free(self.scratch, self.predicted)
        return super().image(point)

    @property
    def _starts_at_data(self) -> bool:
        return False
