"""FISTA in the metric of the ramp filter, for scans of many views."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, cast

import numpy as np

from tvrestore.device._workspace import Field
from tvrestore.operators._operator import Diagonal, Structure
from tvrestore.operators._transforms import put
from tvrestore.operators.tomography._beam import Beam
from tvrestore.problems._model import Model
from tvrestore.problems._point import Point
from tvrestore.problems.inverse._problem import DeviceInverse
from tvrestore.solvers._displacement import first_primal_steps
from tvrestore.solvers._solver import Iterations, Solver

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
        point.metric = cast(Beam, state.problem.operator).metric(workspace)
        point.refresh, point.keeps_y = partial(state.set_data_gradient, replace(point)), False
        inner, anchor = _Inner(state, point, point.metric), workspace.field()
        workspace.copy(anchor, point.x)
        for k in itertools.count():
            with workspace.mapped(anchor, write=True) as z, workspace.mapped(point.x) as u:
                z -= u
                z *= -min(max(k - 1, 0) / (k + 2), max(self.momentum, min(k / _LONG_RUN, 0.9)))
                z += u
            state.set_data_gradient(replace(point, x=anchor))
            state.operator.adjoint(state.scratch, point.y)
            inner.linearise(anchor, state.scratch)
            workspace.copy(anchor, point.x)
            inner.iterate(self.inner, 2 ** min(k * self.inner / _DOUBLING, math.log2(_MOST_GROWTH)))
            yield point


class _Inner:
    """ADMM on the inner problem. Its image and the data term's linear part are held as cosines."""

    def __init__(self, state: DeviceInverse, point: Point, metric: Diagonal) -> None:
        workspace = self._workspace = state.workspace
        self._state, self._point, self._basis = state, point, metric.basis
        *depth, rows, columns = self._basis.laplacians(workspace.grid.scales)
        self._is_shared = not depth or not metric.symbol.strides[0]  # by all slices
        self._symbol = metric.symbol[(0,) * len(depth) * self._is_shared]
        self._tables = [
            workspace.table(each)
            for each in (np.r_[*map(np.ravel, depth), 0], rows, np.pad(columns.ravel(), (0, 8)))
        ]
        self._metric = workspace.table(
            np.pad(np.square(self._symbol).reshape(-1, columns.size), [(0, 0), (0, 8)])
        )
        self._image, self._linear, self._x_bar = (workspace.field() for _ in range(3))
        self._b = workspace.field() if state.model.bounds.can_bind else None
        point.spare = self._x_bar
        self._penalty = state.step_of_q / float(first_primal_steps(state)[0])
        workspace.copy(self._image, point.x)
        self._transform(self._image)

    def linearise(self, anchor: Field, gradient: Field) -> None:
        """Give the data term this gradient at `anchor`. That destroys both."""
        self._transform(anchor)
        self._transform(gradient)
        mapped = self._workspace.mapped
        with mapped(self._linear, write=True) as out, mapped(anchor) as z, mapped(gradient) as g:
            np.multiply(z, self._symbol, out=out)
            out *= self._symbol
            out -= g

    def iterate(self, count: int, growth: float) -> None:
        """Take some steps, with penalties that have grown so much."""
        workspace, state, point, x_bar = self._workspace, self._state, self._point, self._x_bar
        sigma_q, sigma_b = growth * self._penalty, _OF_BOUNDS * math.sqrt(growth) * self._penalty
        inverses = [workspace.table([1 / each]) for each in (sigma_q, sigma_b)]
        # K'K is at most this quadratic in the Laplacian.
        at_one, at_two = (state.model.regularizer._squared_gain([each]) for each in (1.0, 2.0))
        second = at_two / 2 - at_one
        numbers = (sigma_q * (at_one - second), sigma_q * second, sigma_b * bool(self._b))
        residual, update_q, update_b = (
            workspace.kernel(_FILE, name) for name in ("dual_residual", "update_q", "update_b")
        )
        solve = workspace.kernel("solvers/admm/cosine_system.cl", "cosine_system")
        for _ in range(count):
            residual(x_bar, point.q, self._b, None)
            self._transform(x_bar)
            metric = self._metric, int(self._is_shared)
            solve(x_bar, self._image, self._linear, *metric, *self._tables, *numbers, _RELAXATION)
            with workspace.mapped(x_bar, write=True) as view:
                put(view[0], self._basis.inverse(view[0]))
            update_q(point.q, x_bar, state.parameters, inverses[0], _RELAXATION)
            if self._b:
                update_b(point.x, self._b, x_bar, inverses[1], _RELAXATION, *state.box)
        if not self._b:
            workspace.copy(point.x, x_bar)

    def _transform(self, field: Field) -> None:
        with self._workspace.mapped(field, write=True) as view:
            put(view[0], self._basis.forward(view[0], overwrite=True))
