"""The denoising problem on a device: its data, and the certificate of any point."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._workspace import Field, Workspace
from tvrestore.problems._certificate import ROUNDING_ALLOWANCE, Certificate
from tvrestore.problems._denoising import Denoising
from tvrestore.problems._feasible import FeasibleDual
from tvrestore.problems._point import Point, Start
from tvrestore.problems._regularizers import TGV
from tvrestore.problems._units import Interval, inward

_TINY = 1e-300
_LARGEST = 1e30  # times the data's range; beyond it float32 overflows


class Staged:
    """The weighted model, in the solver's units."""

    def __init__(self, problem: Denoising, workspace: Workspace, start: Start | None) -> None:
        self.problem = problem
        self.model = problem.model
        self.workspace = workspace
        self._start = start
        # What an earlier try, in less precision, has spent.
        self.iterations_before = start.iteration if start else 0
        self.calls_before = start.operator_calls if start else 0
        units = problem.units
        self.data = workspace.field(self.model.channels)
        with workspace.mapped(self.data, write=True) as view:
            units.to_solver(problem.data, view)
            if problem.valid is not None:
                view[...] = np.where(problem.valid, view, np.nan)
        self.weights = np.minimum(problem.weights / problem.weight_unit, _LARGEST)
        self.strengths = self.strength_table(self.weights)
        # Iterates keep to a box whose ends survive every rounding on the way to the user.
        self.box = inward(self._finite(inward(problem.box, problem.output_dtype)), workspace.real)
        self._dual = FeasibleDual(problem, workspace)
        self._gap = workspace.summing_kernel("problems/gap.cl", "gap", 4)
        # From the last check: the share of the gap that is due to the dual field, over the rest.
        self.imbalance: NDArray[np.float64] | None = None

    def first_point(self) -> Point:
        """Allocate an iterate: the start, or else the data with a dual field of zeros."""
        workspace = self.workspace
        point = Point(
            workspace.field(self.model.primal_components),
            workspace.field(self.model.dual_components),
        )
        if self._start:
            workspace.write(point.x, self._start.x)
            workspace.write(point.q, self._start.q)
        elif self.problem.valid is None:
            workspace.copy(point.x, self.data)
        else:
            with workspace.mapped(point.x, write=True) as view:
                self.problem.units.to_solver(self.problem.data, view[: self.model.channels])
        return point

    def first_dual_point(self, u: Field) -> Point:
        """Allocate the iterate of a method that moves q alone, and keeps ``u = f + div q``."""
        workspace, point = self.workspace, self.first_point()
        project = workspace.kernel("solvers/ascend.cl", "dual_step")
        primal_of_dual = workspace.kernel("problems/primal.cl", "primal_of_dual")
        no_step = workspace.table(np.zeros_like(self.weights))

        def settle() -> None:
            # Running updates let rounding add up, in u and in |q| <= weight.
            project(point.q, point.x, self.strengths, no_step)
            primal_of_dual(point.x, u, point.q, self.data, *self.box)

        point.settle = settle
        settle()
        return point

    def certify(self, point: Point) -> Certificate:
        """Bound how far the image that `point` would give the user is from the minimum."""
        point.settle()
        q, gains = self._dual.near(point, self.data, self.strengths, self.box)
        misfits, penalties, *gaps = self.gap_sums(Point(point.x, q), self.strengths, gains)
        scaling_loss = np.minimum((1 - gains) * penalties, gaps[1])
        self.imbalance = (gaps[0] + scaling_loss + _TINY) / (gaps[1] - scaling_loss + _TINY)
        objective, excess = float((misfits + penalties).sum()), float(np.sum(gaps))
        return Certificate(
            objective,
            excess,
            self.problem.units.scale * self.problem.weight_unit,
            error_bound=self.problem.error_bound(excess),
            is_proof=self._dual.is_proof,
            negligible=self._dual.negligible_cost(self.weights),
        )

    def strength_table(self, weights: NDArray[np.float64]) -> Field:
        """Return each image's ``strength_t``."""
        regularizer, scale = self.model.regularizer, self.problem.units.scale
        shapes = regularizer.ratio if isinstance(regularizer, TGV) else self.problem.deltas / scale
        return self.workspace.table(np.stack(np.broadcast_arrays(weights, shapes), axis=1))

    def gap_sums(
        self, point: Point, strengths: Field, gains: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Return each image's misfit and penalty, and their gaps at the dual point ``gain * q``."""
        x, limits = self._as_output(point.x), (*self._finite(self.problem.box), self._dual.reach)
        sums = self._gap(x, point.q, self.data, strengths, self.workspace.table(gains), *limits)
        allowance = ROUNDING_ALLOWANCE * self.workspace.eps * (sums[0] + sums[1])
        sums[2:] = np.maximum(sums[2:], 0) + allowance / 2
        return sums

    def final_weights(self) -> NDArray[np.float64]:
        """Return each image's weight, in the data's units."""
        return self.problem.weights

    def image(self, point: Point) -> NDArray[Any]:
        """Return the user's image. This ends the solve, so that its memory can be used."""
        self.workspace.free(self.data, point.q)
        image = self.problem.blank_output()
        with self.workspace.mapped(point.x) as view:
            self.problem.units.to_user(view[: self.model.channels], image)
        return image

    def save(self, point: Point, iteration: int) -> Start:
        """Copy a point to the host."""
        x, q = self.workspace.read(point.x), self.workspace.read(point.q)
        return Start(x, q, iteration, point.operator_calls or 0)

    def _finite(self, ends: Interval) -> Interval:
        low, high = np.clip(self.problem.units.interval(ends), -_LARGEST, _LARGEST).tolist()
        return low, high

    def _as_output(self, x: Field) -> Field:
        output, offset = self.problem.output_dtype, self.problem.units.offset
        if not is_rounded_for_output(self.problem, self.workspace.real):
            return x
        if output.itemsize > self.workspace.real.itemsize:
            offset *= float(np.finfo(output).eps) / self.workspace.eps  # with the same last digit
        if self.model.primal_components > self.model.channels:
            self.workspace.copy(self._rounded, x)
        self.workspace.kernel("problems/rounding.cl", "round_as_output")(
            self._rounded, x, self.model.channels, offset, int(output == np.float32)
        )
        return self._rounded

    @cached_property
    def _rounded(self) -> Field:
        return self.workspace.field(self.model.primal_components)


def is_rounded_for_output(problem: Denoising, real: np.dtype[Any]) -> bool:
    """Tell whether the user's image has fewer digits than the iterate."""
    output_step = float(np.finfo(problem.output_dtype).eps) * (1 + abs(problem.units.offset))
    return output_step > float(np.finfo(real).eps)
