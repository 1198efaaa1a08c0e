"""The denoising problem on a device: its data, and the certificate of any point."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._workspace import Field, Workspace
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._denoising import Denoising
from tvrestore.problems._point import Point, Start
from tvrestore.problems._units import inward

# Bounds, as a multiple of eps * P, the rounding in the gap's sums and in |q| <= weight.
ROUNDING_ALLOWANCE = 16
_LARGEST_WEIGHT = 1e30  # times the data's range; beyond it float32 overflows


class Staged:
    """The weighted model, in the solver's units."""

    def __init__(self, problem: Denoising, workspace: Workspace, start: Start | None) -> None:
        self.problem = problem
        self.model = problem.model
        self.workspace = workspace
        self.start = start
        units = problem.units
        self.data = workspace.field(self.model.channels)
        with workspace.mapped(self.data, write=True) as view:
            units.to_solver(problem.data, view)
        self.weights = workspace.table(np.minimum(problem.weights / units.scale, _LARGEST_WEIGHT))
        self._ones = workspace.table(np.ones(problem.grid.images))
        # Iterates keep to a box whose ends survive every rounding on the way to the user.
        self.box = inward(units.interval(inward(problem.box, problem.output_dtype)), workspace.real)
        self._gap = workspace.summing_kernel("problems/gap.cl", "gap", 3)

    def first_point(self) -> Point:
        """Allocate an iterate: the start, or else the data with a dual field of zeros."""
        workspace = self.workspace
        point = Point(
            workspace.field(self.model.channels), workspace.field(self.model.dual_components)
        )
        if self.start:
            workspace.write(point.x, self.start.x)
            workspace.write(point.q, self.start.q)
        else:
            workspace.copy(point.x, self.data)
        return point

    def certify(self, point: Point) -> Certificate:
        """Bound how far the image that `point` would give the user is from the minimum."""
        misfit, penalty, excess = (
            self.gap_sums(point, self.weights, self._ones).sum(axis=1).tolist()
        )
        scale = self.problem.units.scale
        error_bound = math.sqrt(2 * excess / self.problem.data.size) * scale
        return Certificate(misfit + penalty, excess, scale * scale, error_bound)

    def gap_sums(self, point: Point, weights: Field, gains: Field) -> NDArray[np.float64]:
        """Return each image's misfit, penalty and gap, at the dual point ``gain * q``."""
        box = self.problem.units.interval(self.problem.box)
        sums = self._gap(self._as_output(point.x), point.q, self.data, weights, gains, *box)
        allowance = ROUNDING_ALLOWANCE * self.workspace.eps * (sums[0] + sums[1])
        sums[2] = np.maximum(sums[2], 0) + allowance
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
        return Start(self.workspace.read(point.x), self.workspace.read(point.q), iteration)

    def _as_output(self, x: Field) -> Field:
        output, offset = self.problem.output_dtype, self.problem.units.offset
        if not is_rounded_for_output(self.problem, self.workspace.real):
            return x
        if output.itemsize > self.workspace.real.itemsize:
            offset *= float(np.finfo(output).eps) / self.workspace.eps  # with the same last digit
        self.workspace.kernel("problems/rounding.cl", "round_as_output")(
            self._rounded, x, self.model.channels, offset, int(output == np.float32)
        )
        return self._rounded

    @cached_property
    def _rounded(self) -> Field:
        return self.workspace.field(self.model.channels)


def is_rounded_for_output(problem: Denoising, real: np.dtype[Any]) -> bool:
    """Tell whether the user's image has fewer digits than the iterate."""
    output_step = float(np.finfo(problem.output_dtype).eps) * (1 + abs(problem.units.offset))
    return output_step > float(np.finfo(real).eps)
