"""The proximal interior point algorithm of Chouzenoux, Corbineau and Pesquet (2020)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from tvrestore.operators._operator import Structure
from tvrestore.problems._decomposition import DeviceDecomposition, Split
from tvrestore.problems._model import Model
from tvrestore.problems._point import Point
from tvrestore.problems.unmixing._problem import DeviceUnmixing
from tvrestore.solvers._solver import Iterations, Solver
from tvrestore.solvers.interior_point.pipa._barrier_path import Schedule, barrier_path
from tvrestore.solvers.interior_point.pipa._constrained_problem import ConstrainedProblem, minimise
from tvrestore.solvers.interior_point.pipa._decomposition import decompose_by_pipa
from tvrestore.solvers.interior_point.pipa._unmixing import UnmixingBarrier

_FOR_DECOMPOSITION = {"barrier": 1e-3, "rho": 1.5, "epsilon": 1e4, "step": 1.0}
_FIRST_STEP = 3  # in barriers; the start is far from their path, and a refused step is dear


@dataclass(frozen=True)
class PIPA(Solver):
    r"""The proximal interior point algorithm of Chouzenoux, Corbineau and Pesquet (2020).

    It minimises :math:`f + g` subject to :math:`c(x) = Mx + m \le 0`, for a proximable :math:`f`
    and a smooth :math:`g`. With :math:`\varphi = g - \mu \sum_i \log(-c_i)`, an iteration is

    .. math:: x^+ = \operatorname{prox}^A_{\gamma f}(x - \gamma A^{-1} \nabla \varphi(x)),

    where :math:`\gamma` shrinks until :math:`x^+` is strictly feasible and :math:`\varphi` lies
    at most :math:`\delta \|x^+ - x\|_A^2 / \gamma` above its tangent. Once a subgradient :math:`v`
    of :math:`f + \varphi` is below :math:`\bar\epsilon \mu / \zeta^j`, :math:`\mu` is divided by
    :math:`\rho`. Here :math:`A = I`; `PIPAVM` has a variable metric.

    There are three departures. Each search starts one notch above the last step, and not from the
    longest. :math:`v` is measured by its RMS, so that the constants suit any size; the defaults
    are the paper's for the task, converted to that and to spectra of norm 1. And abundances that
    must sum to 1 move within that plane.

    Parameters
    ----------
    barrier, rho, epsilon, zeta : float
        :math:`\mu_0`, :math:`\rho`, :math:`\bar\epsilon` and :math:`\zeta`.
    step, delta, theta : float
        The longest :math:`\gamma`, :math:`\delta`, and the factor by which :math:`\gamma` shrinks.
    prox_iterations : int
        The dual steps for each proximal map that has no closed form. They go on from the last.

    Examples
    --------
    The point nearest to (2, 1) whose coordinates sum to at most 1:

    >>> import numpy as np, tvrestore as tv
    >>> problem = tv.solvers.ConstrainedProblem(
    ...     smooth=lambda x: np.sum((x - [2, 1]) ** 2) / 2,
    ...     gradient=lambda x: x - [2, 1],
    ...     matrix=np.ones((1, 2)),
    ...     offset=[-1],
    ... )
    >>> tv.solvers.PIPA(step=1).minimize(problem, [0, 0], tol=1e-2).x.round(1) + 0
    array([1., 0.])
    """

    name: ClassVar[str] = "pipa"
    _cost: ClassVar[float] = 3
    _needs_float64: ClassVar[bool] = True
    _stays_interior: ClassVar[bool] = True
    _is_variable: ClassVar[bool] = False
    _usual: ClassVar[dict[str, float]] = {"barrier": 0.07, "rho": 1.5, "epsilon": 1.6, "step": 0.3}

    barrier: float | None = None
    rho: float | None = None
    epsilon: float | None = None
    zeta: float = 1 + 1e-5
    step: float | None = None
    delta: float = 0.99
    theta: float = 0.8
    prox_iterations: int = 10

    def __post_init__(self) -> None:
        for name, low, high in [
            *((name, 0, math.inf) for name in ("barrier", "epsilon", "step")),
            *((name, 1, math.inf) for name in ("rho", "zeta")),
            *((name, 0, 1) for name in ("delta", "theta")),
        ]:
            if name not in self._usual or getattr(self, name) is not None:
                self._require(name, low, high)
        self._require_count("prox_iterations", 1)

    def minimize(
        self,
        problem: ConstrainedProblem,
        start: ArrayLike,
        *,
        tol: float = 1e-6,
        max_iter: int = 10_000,
        callback: Callable[[Any], object] | None = None,
    ) -> Any:
        r"""Solve a problem of your own, in NumPy.

        Parameters
        ----------
        problem : ConstrainedProblem
            What to minimise. The defaults of `barrier` and `step` suit a curvature of about 1.
        start : array_like
            A strictly feasible vector.
        tol : float
            It stops once :math:`p \mu`, for :math:`p` constraints, is below `tol` times the size of
            the objective, or of 1. That is how far a centred point can be above the minimum.
        max_iter : int
            The most iterations to run.
        callback : callable, optional
            Called with each iterate. If it returns True, the run ends.

        Returns
        -------
        scipy.optimize.OptimizeResult
            With ``x``, ``fun``, ``nit``, ``success``, ``barrier`` and the constraints'
            ``multipliers``.
        """
        metric = (self._is_variable, self.prox_iterations)
        return minimise(
            problem, start, self._schedule(self._usual), metric, tol, max_iter, callback
        )

    def _schedule(self, usual: dict[str, float]) -> Schedule:
        chosen = {name: getattr(self, name) or value for name, value in usual.items()}
        return Schedule(
            **chosen, zeta=self.zeta, delta=self.delta, theta=self.theta, is_eased=self._is_variable
        )

    def _extra_fields(self, model: Model) -> list[int]:
        return [model.channels] * 3

    def _iterations(self) -> Iterations:
        return {Structure.PIXELWISE: self._unmix}

    def _unmix(self, state: DeviceUnmixing) -> Iterator[Point]:
        point = state.first_point()
        yield point
        interior = UnmixingBarrier(state, point, self._is_variable, self.prox_iterations)
        for _ in barrier_path(interior, self._schedule(self._usual)):
            yield point


@dataclass(frozen=True)
class PIPAVM(PIPA):
    r"""`PIPA` with the Hessian of :math:`\varphi` as its metric.

    In unmixing that is one small matrix for each pixel, with the data term's part made definite.
    As in the paper, :math:`\rho` is eased towards 1 once :math:`\mu` is small.

    In a decomposition there are three departures. The metric is the barrier's Hessian itself. The
    paper, which cannot invert that, takes the diagonal bound (57), with which the iterates crawl
    along the rays that are active. The proximal map, which takes in the texture's energy, is found
    by inner steps of ADMM, `prox_iterations` at a time, until each sample is known to within half
    its slack. And in problem (56), whose first centred and strictly feasible point is the start,
    the slack may fall below 0. It needs finite bounds.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> cube = np.random.default_rng(0).random((8, 8, 3))
    >>> tv.unmix(cube, np.eye(3), 0.05, method=tv.solvers.PIPAVM(prox_iterations=5)).converged
    True
    """

    name: ClassVar[str] = "pipa-vm"
    _cost: ClassVar[float] = 10
    _is_variable: ClassVar[bool] = True
    _usual: ClassVar[dict[str, float]] = {"barrier": 7e-4, "rho": 1.5, "epsilon": 160, "step": 0.4}

    def _iterations(self) -> Iterations:
        return {Structure.PIXELWISE: self._unmix, Structure.SUM: self._decompose}

    def _decompose(self, state: DeviceDecomposition) -> Iterator[Split]:
        schedule = replace(self._schedule(_FOR_DECOMPOSITION), is_eased=False)
        schedule = replace(schedule, first_step=_FIRST_STEP * schedule.barrier)
        return decompose_by_pipa(state, schedule, self.prox_iterations)
