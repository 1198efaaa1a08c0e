"""PIPA-VM for geometry and texture, in the metric of the barrier's Hessian.

A step minimises the objective plus a parabola in place of each constraint's barrier. That has the
form of the whole problem with other terms on the samples, so the splitting of ADMM solves it.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from tvrestore._arrays import Values
from tvrestore._interruption import allow_interruption
from tvrestore.problems._decomposition import (
    DeviceDecomposition,
    Split,
    differences,
    differences_adjoint,
)
from tvrestore.solvers.admm._decomposition import Splitting
from tvrestore.solvers.interior_point.pipa._barrier import Barrier
from tvrestore.solvers.interior_point.pipa._barrier_path import Schedule, barrier_path
from tvrestore.solvers.interior_point.pipa._feasible_start import feasible_start

_RELAXATION = 1.8
_TOLERANCE = 0.5  # of a proximal map, in slacks; it halves with each further step at one barrier
_MOST_ROUNDS = 30  # of `prox_iterations`, for one map
_LEAST_CURVATURE = 1e-30  # that of a masked ray, which has no barrier


def decompose_by_pipa(
    state: DeviceDecomposition, schedule: Schedule, prox_iterations: int
) -> Iterator[Split]:
    """Yield the point after each step towards a feasible start, and after each step from there."""
    u, t = state.problem.guess, np.zeros(state.problem.guess.shape)
    z = 0 * state.problem.projector.forward(t) if state.problem.projector else np.zeros(0)
    point = Split(arrays=lambda: (u, t, differences(t), z))
    yield point
    for u, is_feasible in feasible_start(state.problem):
        yield point
        if is_feasible:
            interior = _Interior(state, u, prox_iterations)
            point.arrays = interior.arrays
            yield from (point for _ in barrier_path(interior, schedule))
            return


class _Interior:
    """The decomposition as a `BarrierProblem`. Lists are for u, t and any rays."""

    def __init__(self, state: DeviceDecomposition, image: Values, prox_iterations: int) -> None:
        self._problem, self._prox_iterations = state.problem, prox_iterations
        self._splitting = Splitting(state, image, _RELAXATION, "update_quadratic_dual")
        self._x, self._barrier, self._tolerance = self._samples(), 0.0, _TOLERANCE

    def arrays(self) -> tuple[Values, Values, Values, Values]:
        return self._x[0], self._x[1], *self._splitting.arrays()[2:]

    def linearise(self, barrier: float) -> float:
        problem = self._problem
        boxes = (problem.image_box, problem.texture_box, problem.ray_box)
        self._barriers = list(map(Barrier, boxes, self._x))
        self._slopes = [barrier * each.gradient for each in self._barriers]
        self._curvatures = [barrier * each.curvature + _LEAST_CURVATURE for each in self._barriers]
        if not self._barrier:
            self._splitting.set_duals(self._slopes)
        self._tolerance = self._tolerance / 2 if barrier == self._barrier else _TOLERANCE
        self._barrier, (on_u, on_t, *on_rays) = barrier, self._slopes
        on_u = on_u + (problem.projector.adjoint(*on_rays) if problem.projector else 0)
        on_t = on_t + problem.filtered(self._x[1], problem.texture_spectrum)
        # The paper's v, whose parts belong to the texture and the geometry.
        parts = on_u + on_t, on_u + differences_adjoint(self.arrays()[2])
        return float(np.sqrt(np.mean(np.square(parts))))

    def attempt(self, step: float) -> tuple[float, float] | None:
        variances = [step / each for each in self._curvatures]
        centres = [x - v * s for x, v, s in zip(self._x, variances, self._slopes, strict=True)]
        self._splitting.set_terms([*itertools.chain(*zip(centres, variances, strict=True))])
        for _ in range(_MOST_ROUNDS):
            allow_interruption()
            for _ in range(self._prox_iterations):
                self._splitting.iterate()
            self._trial = self._samples()
            moves = list(map(np.subtract, self._trial, self._x))
            # At the solution, each dual variable is the slope of its parabola.
            parts = zip(self._trial, centres, variances, self._splitting.duals(), strict=True)
            misfits = (
                np.multiply.outer([1, -1], x - centre - variance * y)
                for x, centre, variance, y in parts
            )
            error = max(map(Barrier.share_used, self._barriers, misfits))
            used = max(map(Barrier.share_used, self._barriers, moves))
            if error < self._tolerance or used > 1 + 2 * error:
                break
        if used >= 1:
            return None
        bregman = sum(map(Barrier.bregman_distance, self._barriers, moves))
        pairs = zip(self._curvatures, moves, strict=True)
        return self._barrier * bregman, sum(float(np.sum(w * move**2)) for w, move in pairs)

    def accept(self) -> None:
        self._x = self._trial

    def _samples(self) -> list[Values]:
        (u, t, *_), projector = self._splitting.arrays(), self._problem.projector
        return [u, t, *([projector.forward(u)] if projector else [])]
