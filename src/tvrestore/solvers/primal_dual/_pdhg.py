"""Zhu's primal-dual hybrid gradient method."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tvrestore.device._sweep import Sweep
from tvrestore.device._workspace import Field
from tvrestore.operators._differences import step_scale
from tvrestore.operators._operator import Structure
from tvrestore.problems._device import DeviceProblem
from tvrestore.problems._model import Model
from tvrestore.problems._point import Point
from tvrestore.problems.denoising._constrained import DeviceConstrained
from tvrestore.problems.inverse._problem import DeviceInverse
from tvrestore.solvers._solver import Iterations, Solver

_LEAST_SCALE = 1e-6


@dataclass(frozen=True)
class PDHG(Solver):
    r"""The primal-dual hybrid gradient method of Zhu (2008), chapter 3.

    ODL and SCICO give this name to what is `ChambollePock` here; this method does not extrapolate.
    With the dual variable :math:`q` kept in balls of radius :math:`w`, an iteration is

    .. math::

        q \leftarrow P_w(q + \tau_k \nabla u), \qquad
        u \leftarrow u + \theta_k (f + \operatorname{div} q - u),

    with :math:`\tau_k = \tau_0 + \tau' k` and
    :math:`\theta_k = (c - a / (b + k)) / \tau_k`. With `sigma`, the balls have radius
    :math:`\sigma`, :math:`\theta_k = c / \tau_k`, and the second step projects
    :math:`u + \theta_k \operatorname{div} q` on the constraint. To deblur, the steps are constant,
    and :math:`H^T(f - Hu)` stands in place of :math:`f - u`, as in the thesis's (3.30). It gives no
    steps for that; :math:`\theta` is divided by a bound on :math:`\|H\|^2`.

    There are three departures from the thesis, which treats two dimensions and no bounds. Each
    iterate is clipped to `bounds` and to the data's range, which holds the minimiser. The dual step
    is scaled by :math:`8 / \|\nabla\|^2`, which is 1 on a square grid, so that the schedule is as
    stable in any dimension and with any `spacing`. With `sigma`, the thesis's steps assume that
    the equivalent weight is near :math:`\sigma`, and cycle without converging where it is much
    larger; there, :math:`\tau_k` is scaled by a running estimate of :math:`\sigma / w`.

    Parameters
    ----------
    tau : float
        The first dual step, :math:`\tau_0`.
    tau_growth : float
        Its growth in each iteration, :math:`\tau'`.
    step_product : float
        :math:`c`, the limit of :math:`\tau_k \theta_k`.
    adaptation : float
        How fast that estimate follows the constraint's multiplier; 0 keeps the thesis's steps.
    theta : float
        The primal step in deblurring.
    caution, caution_span : float
        :math:`a` and :math:`b`, which hold the first primal steps back.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> tv.denoise(np.eye(8), 0.1, method=tv.solvers.PDHG(tau_growth=0.05)).method
    'pdhg'
    """

    name: ClassVar[str] = "pdhg"
    _checks_rarely: ClassVar[bool] = True

    tau: float = 0.2
    tau_growth: float = 0.08
    step_product: float = 0.5
    adaptation: float = 0.3
    theta: float = 1.0
    caution: float = 5.0
    caution_span: float = 15.0

    def __post_init__(self) -> None:
        self._require("tau", 0)
        self._require("tau_growth", 0, closed=True)
        self._require("step_product", 1 / 3)
        self._require("adaptation", 0, 1, closed=True)
        self._require("theta", 0, 2)
        self._require("caution_span", 0)
        self._require("caution", 0, self.step_product * self.caution_span)

    def _limitation(self, model: Model) -> str | None:
        # Behind a blur, a mask only drops rows of H.
        return model.beyond_plain_tv(with_mask=model.operator.has_data_dual)

    def _extra_fields(self, model: Model) -> list[int]:
        return [model.channels] if model.data_term.is_constraint else []

    def _iterations(self) -> Iterations:
        return {Structure.IDENTITY: self._denoise, Structure.CONVOLUTION: self._deblur}

    def _denoise(self, state: Any) -> Iterator[Point]:
        point = state.first_point()
        yield point
        taus = (
            (k, self.tau + self.tau_growth * k) for k in itertools.count(state.iterations_before)
        )
        if state.model.data_term.is_constraint:
            yield from self._constrained(state, point, taus)
        sweep = _sweep(state, point, state.data)
        stability = step_scale(state.workspace.grid)
        for k, tau in taus:
            product = self.step_product - self.caution / (self.caution_span + k)
            sweep.iterate(stability * tau, product / tau)
            yield point

    def _constrained(
        self, state: DeviceConstrained, point: Point, taus: Iterator[tuple[int, float]]
    ) -> Iterator[Point]:
        workspace = state.workspace
        dual_step = workspace.kernel("solvers/dual_step.cl", "dual_step")
        stability, scale = step_scale(workspace.grid), np.ones(workspace.grid.images)
        for _, tau in taus:
            dual_step(point.q, point.x, state.parameters, workspace.table(stability * tau * scale))
            multipliers = state.primal_step(point, self.step_product / (tau * scale))
            scale = np.clip(scale + self.adaptation * (multipliers - scale), _LEAST_SCALE, 1)
            yield point

    def _deblur(self, state: DeviceInverse) -> Iterator[Point]:
        point, grid = state.first_point(), state.workspace.grid
        yield point
        assert point.y
        sweep = _sweep(state, point, state.scratch)
        steps = [step_scale(grid) * self.tau, self.theta / max(state.squared_norm, 1)]
        while True:
            state.set_data_gradient(point)
            state.operator.adjoint(state.scratch, point.y)
            sweep.run(range(2), steps)
            yield point


def _sweep(state: DeviceProblem, point: Point, data: Field) -> Sweep:
    return Sweep(
        state.workspace,
        state.workspace.build("solvers/primal_dual/pdhg.cl", "pdhg"),
        (point.x, point.q, data, state.parameters, *state.box),
        components=2 * state.model.channels + state.model.dual_components,
        is_in_pairs=True,
    )
