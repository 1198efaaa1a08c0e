"""The scaled gradient method with momentum, for deconvolution."""

import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from tvrestore.device._workspace import Field
from tvrestore.operators._operator import Structure
from tvrestore.problems._model import Model
from tvrestore.problems.deconvolution._device import DeviceDeconvolution, SettlingPoint
from tvrestore.solvers._solver import Iterations, Solver

_HEAD_START = 6  # iterations of the momentum's schedule that a good guess skips
_MOST_MOMENTUM = 0.96
_LEAP = 1.05  # a rise of the objective in one iteration that shows the steps to be unstable
_WATCH = 50  # iterations, over which a fixed model's objective must fall
_CAUTION = 0.7  # what the step is multiplied by at a restart, down to Nesterov's
_RECENT = 8  # iterations, whose largest change counts
_STIFFNESS = 0.1  # of the data term, in the iterations of a proof


@dataclass(frozen=True)
class ScaledGradient(Solver):
    r"""Projected gradient steps in the metric of Richardson and Lucy, with momentum.

    For the smooth objective :math:`P` of `tvrestore.deconvolve`, with :math:`v = \sqrt{u + s}`,

    .. math::

        g = -\frac{\alpha v \, \nabla P(u)}{2 (H^T 1 + c v^2)}, \qquad
        d^+ = \beta_k (d + g), \qquad
        v^+ = \max(v + g + d + \gamma (d^+ - d), \sqrt{s}).

    Here :math:`s` is the read noise as a count, :math:`c` bounds the regulariser's curvature at
    each voxel, and :math:`\beta_k = k / (k + 3)`, up to 0.96. It is the scaled gradient projection
    of Bonettini, Zanella and Zanni (2009), with momentum in place of their line search. The
    momentum acts on the root, in which the metric hardly changes. If the objective rises, it is
    dropped and the step shortened.

    Parameters
    ----------
    step : float
        :math:`\alpha`, below :math:`4 / (1 + 2 \gamma)`.
    lookahead : float
        :math:`\gamma`: 1 is Nesterov's momentum, and 0 Polyak's heavy ball.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> nesterov = tv.solvers.ScaledGradient(step=1, lookahead=1)
    >>> tv.deconvolve(np.eye(16), np.ones((3, 3)), 0.1, method=nesterov).method
    'scaled-gradient'
    """

    name: ClassVar[str] = "scaled-gradient"

    step: float = 1.9
    lookahead: float = 0.35

    def __post_init__(self) -> None:
        self._require("lookahead", 0, math.nextafter(1, 2), closed=True)
        self._require("step", 0, 4 / (1 + 2 * self.lookahead))

    def _extra_fields(self, model: Model) -> list[int]:
        return [1] * 3  # beside the problem's, the velocity and the three of a proof

    def _iterations(self) -> Iterations:
        return {Structure.OPEN_CONVOLUTION: self._deconvolve}

    def _deconvolve(self, state: DeviceDeconvolution) -> Iterator[SettlingPoint]:
        workspace, point = state.workspace, state.first_point()
        kernel = workspace.summing_kernel("solvers/scaled_gradient.cl", "scaled_step", 2)
        velocity, spares = workspace.field(), list[Field]()

        def take(
            out: Field, speed: Field, x: Field, k: int, step: float, stiffness: float
        ) -> float:
            fields = (state.slope, point.q, x, state.seen, state.parameters)
            momentum = min(k / (k + 3), _MOST_MOMENTUM)
            numbers = (stiffness, float(step), float(k > 0), momentum, float(self.lookahead))
            change, size = kernel(out, speed, *fields, state.problem.added_background, *numbers)
            return math.sqrt(float(change.sum()) / float(size.sum() or 1))

        def nearby(iterations: int) -> Field:
            """Go on with the data term's slope held, which needs no transform."""
            spares.extend(workspace.field() for _ in range(3 - len(spares)))
            x = point.x
            for k in range(iterations):
                take(spares[k % 2], spares[2], x, k, 1, _STIFFNESS)
                x = spares[k % 2]
                state.diffuse(point.q, x)
            return x

        point.nearby, step = nearby, self.step
        k = _HEAD_START * state.is_guessed
        changes, last, watched = deque([math.inf], _RECENT), math.inf, math.inf
        for iteration in itertools.count():
            objective = state.evaluate(point)
            yield point
            is_unstable = objective > _LEAP * last and k > 2
            if iteration % _WATCH == 0 and not state.adapts:
                is_unstable, watched = is_unstable or objective > watched, objective
            if is_unstable:
                k, step = 0, max(_CAUTION * step, min(step, 0.9))
                changes.append(math.inf)
            changes.append(take(state.slope, velocity, point.x, k, step, 1.0))
            point.x, state.slope = state.slope, point.x
            point.change, last, k = max(changes), objective, k + 1
