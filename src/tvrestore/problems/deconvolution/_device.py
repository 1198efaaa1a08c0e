"""The buffers of a deconvolution, its gradient and its duality gap.

The twin of opencl/problems/deconvolution.cl. With y the slope of the data term and q that of the
regulariser at any image, the pair is feasible if ``H'y + K'q`` and the price of light add up to at
least 0 everywhere. The pair (1, 0) has ``max(seen, LEAST_SEEN)`` to spare, so going a share of the
way there makes any pair feasible, at a cost that has a closed form.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators.blur._open import OpenBlur, middle
from tvrestore.problems._certificate import ROUNDING_ALLOWANCE, Certificate
from tvrestore.problems._device import DeviceProblem
from tvrestore.problems._point import Point, Start
from tvrestore.problems._problem import Problem

_FILE = "problems/deconvolution.cl"
# In multiples of the exposure's level: up to where the weight is constant, and the least brightness
# that the rounding follows. benchmarks/deconvolution.py judges these constants on other stacks.
_DARK, _DIM = 3.0, 0.3
_ROUNDING = 0.3
_FIRST, _SECOND = 3.0, 1.5  # so that tv-hessian has about as much of either derivative


@dataclass(kw_only=True)
class SettlingPoint(Point):
    """An iterate whose `q` is the diffusivity r, so that the dual variable is r Kx."""

    change: float = math.inf  # of the image in each of the last iterations, as a share of it
    # Given a number of iterations, it returns an image whose q is nearer to feasible.
    nearby: Callable[[int], Field] | None = None


class DeviceDeconvolution(DeviceProblem):
    """While `adapts`, the map of the brightness follows the image. Then the model is fixed."""

    def __init__(
        self,
        problem: Problem,
        workspace: Workspace,
        start: Start | None,
        level: float,
        stray: Values | None,
        is_guessed: bool,
    ) -> None:
        """`level` and `stray` are in the solver's units. `is_guessed`: the start is not flat."""
        self._level, self._stray_light, self.is_guessed = level, stray, is_guessed
        super().__init__(problem, workspace, start)
        data_space = self.data_space
        self.operator = cast(OpenBlur, self.model.operator).on_device(workspace, data_space)
        self._y, self._stray = data_space.field(), None
        self.slope, self.seen, self._brightness = (workspace.field() for _ in range(3))
        with data_space.mapped(self.data, write=True) as counts:
            np.maximum(counts, 0, out=counts)
        if stray is not None:
            self._stray = data_space.field()
            data_space.write(self._stray, stray)
        data_space.write(self._y, 1 if problem.valid is None else problem.valid)
        self.operator.adjoint(self.seen, self._y)
        self.adapts = start is None
        if start:
            workspace.write(self._brightness, start.q)
        self._data_slope = data_space.summing_kernel(_FILE, "data_slope", 4)
        self._diffusivities = workspace.summing_kernel(_FILE, "diffusivities", 4)
        self._lower_bounds = np.zeros(workspace.grid.images)

    def parameter_table(self, weights: Array) -> Field:
        """Return each image's ``adaptive_t``."""
        share = self.model.regularizer._hessian_share
        assert share is not None
        level = self._level
        rest = (_FIRST * (1 - share), _SECOND * share, _ROUNDING, _DARK * level, _DIM * level)
        return self.workspace.table([(weight, *rest) for weight in weights])

    def first_point(self) -> SettlingPoint:
        """Allocate an iterate."""
        point = SettlingPoint(self.workspace.field(), self.workspace.field())
        with self.workspace.mapped(point.x, write=True) as view:
            if self._start:
                view[...] = self._start.x
            else:
                self.problem.guess_into(view)
        return point

    def evaluate(self, point: Point) -> float:
        """Set `slope` to H'y and the point's diffusivity, and return the objective."""
        self.operator.forward(self._y, point.x)
        shift = self.problem.added_background
        self._data_sums = self._data_slope(self._y, self.data, self._stray, shift)
        self.operator.adjoint(self.slope, self._y)
        self._penalties = self.diffuse(point.q, point.x, adapts=self.adapts)[0]
        return float(np.sum(self._data_sums[0] + self._penalties))

    def diffuse(
        self, r: Field, x: Field, slope: Field | None = None, *, adapts: bool = False
    ) -> Array:
        """Set the diffusivity of an image, and return the kernel's sums."""
        fields = (self._brightness, self.seen, self.parameters, slope)
        return self._diffusivities(r, x, *fields, int(adapts))

    def certify(self, point: Point) -> Certificate:
        """Set the point that was last evaluated against the bound known so far."""
        objective = float(np.sum(self._data_sums[0] + self._penalties))
        if objective <= self.problem.data.size * (4 * self.workspace.eps) ** 2:
            return Certificate(0.0, 0.0)
        excess = (
            objective * (1 + ROUNDING_ALLOWANCE * self.workspace.eps) - self._lower_bounds.sum()
        )
        unit, penalty = self.problem.units.scale, float(self._penalties.sum())
        return Certificate(objective, float(excess), unit, penalty=penalty)

    def improve_bound(self, point: SettlingPoint, effort: int) -> Certificate:
        """Fix the model, and spend some iterations without H on a new bound."""
        assert point.nearby
        self.adapts, workspace = False, self.workspace
        costs, counts, unlit, squares = self._data_sums
        # Of a transform in each sample: a few of the last digits of what it is given.
        error = 4 * workspace.eps * math.sqrt(squares.sum() / self.problem.data.size)
        other = point.nearby(effort)
        conjugates = self.diffuse(point.q, other)[1]
        file = "problems/deconvolution_gap.cl"
        shortfall = workspace.summing_kernel(file, "dual_shortfall", 1, np.maximum, LARGEST=1)(
            self.slope, point.q, other, self.seen, self.parameters, error
        )[0]
        pairing, size = self.diffuse(point.q, point.x, self.slope)[2:]
        allowance = ROUNDING_ALLOWANCE * workspace.eps * (costs + conjugates + size)
        with np.errstate(invalid="ignore"):  # Far from the minimum, the other image may overflow.
            shifting = counts * np.log1p(shortfall) - unlit * shortfall / (1 + shortfall)
            bounds = costs - pairing - conjugates - shifting - allowance
        self._lower_bounds = np.fmax(self._lower_bounds, bounds)
        return self.certify(point)

    def light(self, point: Point) -> Values:
        """Return Hx and the stray light, in the solver's units."""
        self.operator.forward(self._y, point.x)
        light = self.data_space.read(self._y)
        light += 0 if self._stray_light is None else self._stray_light
        return light

    def prediction(self, point: Point) -> Values:
        """Return the data that a point stands for."""
        data = self.light(point)
        data += self.problem.added_background
        self.problem.data_units.to_user(data, data)
        return data

    def image(self, point: Point) -> Values:
        """Return the user's image, without the margins. This ends the solve."""
        self.workspace.free(self.data, self._y, self.slope, self.seen, self._brightness, point.q)
        image = self.problem.blank_output()
        with self.workspace.mapped(point.x) as view:
            self.problem.units.to_user(middle(view, self.data_space.grid.shape), image)
        return image

    def save(self, point: Point, iteration: int) -> Start:
        """Copy the image and the brightness to the host."""
        return super().save(replace(point, q=self._brightness), iteration)
