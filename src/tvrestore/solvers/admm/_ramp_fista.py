"""FISTA in the metric of the ramp filter, for scans of many views."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, cast

from tvrestore.device._workspace import Field
from tvrestore.operators._operator import Diagonal, Structure
from tvrestore.operators._vectors import Vectors
from tvrestore.operators.tomography._beam import Beam
from tvrestore.problems._model import Model
from tvrestore.problems._point import Point
from tvrestore.problems.inverse._problem import DeviceInverse
from tvrestore.solvers._displacement import first_primal_steps
from tvrestore.solvers._solver import Iterations, Solver
from tvrestore.solvers.admm._cosine_system import CosineSystem

_FILE = "solvers/admm/inverse.cl"
_RELAXATION = 1.8
_LONG_RUN = 80  # iterations, which show that the metric is loose and that momentum will pay
# The penalty of q starts as in ADMM, and doubles in so many steps. The bounds' grows by the root.
_DOUBLING, _MOST_GROWTH, _OF_BOUNDS = 60, 12, 0.4


@dataclass(frozen=True)
class RampFISTA(Solver):
    r"""FISTA (Beck and Teboulle 2009) in a metric :math:`M` that stands for :math:`H^T H`.

    With many views, :math:`H^T H` is nearly the inverse of the ramp filter. So the data term is
    replaced by its tangent at :math:`z`, with that curvature:

    .. math::

        u^+ = \arg\min_u \langle H^T (Hz - p), u \rangle + \tfrac12 \|u - z\|_M^2 + w R(u),
        \qquad z^+ = u^+ + \beta (u^+ - u).

    An iteration projects once, with the true projector. Its inner problem needs only cosine
    transforms. There are two departures: that problem gets a fixed number of steps of `ADMM`, which
    go on from the last ones; and :math:`\beta = k / (k + 3)` pauses at `momentum`, and
    stops at 0.9. On data with hardly any noise it can stall.

    Parameters
    ----------
    inner : int
        Steps of ADMM in each iteration.
    momentum : float
        The largest :math:`\beta` of a short run, below 1.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> scan = tv.project(np.pad(np.ones((12, 12)), 10), np.arange(180))
    >>> noisy = np.random.default_rng(0).normal(scan, 0.3)
    >>> tv.reconstruct(noisy, np.arange(180), 5, method=tv.solvers.RampFISTA(inner=8)).converged
    True
    """

    name: ClassVar[str] = "ramp-fista"
    _cost: ClassVar[float] = 4

    inner: int = 12
    momentum: float = 0.45

    def __post_init__(self) -> None:
        self._require_count("inner", 1)
        self._require("momentum", 0, 1, closed=True)

    def _limitation(self, model: Model) -> str | None:
        if not model.data_term.is_quadratic:
            return f"{model.data_term.name} noise"
        return f"the regularizer {model.regularizer.name}" if model.has_auxiliary else None

    def _extra_fields(self, model: Model) -> list[int]:
        return [1] * (8 if cast(Beam, model.operator).heights else 6)

    def _iterations(self) -> Iterations:
        return {Structure.PROJECTION: self._reconstruct}

    def _reconstruct(self, state: DeviceInverse) -> Iterator[Point]:
        point, workspace = state.first_point(), state.workspace
        yield point
        assert point.y
        metric = cast(Beam, state.problem.operator).metric(workspace)
        point.refresh, point.keeps_y = partial(state.set_data_gradient, replace(point)), False
        inner, anchor = _Inner(state, point, metric), workspace.field()
        workspace.copy(anchor, point.x)
        vectors = Vectors(workspace, 1)
        for k in itertools.count():
            beta = min(max(k - 1, 0) / (k + 2), max(self.momentum, min(k / _LONG_RUN, 0.9)))
            vectors.combine(anchor, (1 + beta, point.x), (-beta, anchor))
            state.set_data_gradient(replace(point, x=anchor))
            state.operator.adjoint(state.scratch, point.y)
            inner.linearise(anchor, state.scratch)
            workspace.copy(anchor, point.x)
            inner.iterate(self.inner, 2 ** min(k * self.inner / _DOUBLING, math.log2(_MOST_GROWTH)))
            yield point


class _Inner:
    """ADMM on the inner problem."""

    def __init__(self, state: DeviceInverse, point: Point, metric: Diagonal) -> None:
        workspace = self._workspace = state.workspace
        self._state, self._point = state, point
        self._system = CosineSystem(state, point.x, metric, _RELAXATION)
        self._system.linear, self._x_bar = workspace.field(), workspace.field()
        self._b = workspace.field() if state.model.bounds.can_bind else None
        point.spare, point.metric = self._x_bar, self._system.over_gains
        self._penalty = state.step_of_q / float(first_primal_steps(state)[0])

    def linearise(self, anchor: Field, gradient: Field) -> None:
        """Give the data term this gradient at `anchor`. That destroys both."""
        system = self._system
        assert system.linear
        system.cosines.forward(anchor)
        system.cosines.forward(gradient)
        system.gains.multiply(system.linear, anchor, minus=gradient)

    def iterate(self, count: int, growth: float) -> None:
        """Take some steps, with penalties that have grown so much."""
        workspace, state, point, x_bar = self._workspace, self._state, self._point, self._x_bar
        sigma_q, sigma_b = growth * self._penalty, _OF_BOUNDS * math.sqrt(growth) * self._penalty
        inverses = [workspace.table([1 / each]) for each in (sigma_q, sigma_b)]
        residual, update_q, update_b = (
            workspace.kernel(_FILE, name) for name in ("dual_residual", "update_q", "update_b")
        )
        for _ in range(count):
            residual(x_bar, point.q, self._b, None)
            self._system.solve(x_bar, 1, sigma_q, sigma_b * bool(self._b))
            update_q(point.q, x_bar, state.parameters, inverses[0], _RELAXATION)
            if self._b:
                update_b(point.x, self._b, x_bar, inverses[1], _RELAXATION, *state.box)
        if not self._b:
            workspace.copy(point.x, x_bar)
