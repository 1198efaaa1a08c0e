"""The models as docs/models.md defines them, in CVXPY. Nothing here comes from the package."""

import functools
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from scenes import rms


def along(matrix, axis, shape):
    factors = [matrix if k == axis else sparse.identity(n) for k, n in enumerate(shape)]
    return functools.reduce(sparse.kron, factors).tocsr()


def differences(shape, spacing=None):
    spacing = np.ones(len(shape)) if spacing is None else np.divide(spacing, min(spacing))
    forward = [sparse.csr_array(np.diff(np.eye(n), axis=0, append=np.eye(n)[-1:])) for n in shape]
    return [along(forward[k] / spacing[k], k, shape) for k in range(len(shape))]


def variation(u, shape, regularizer, spacing):
    gradient = cp.vstack([d @ u for d in differences(shape, spacing)])
    return cp.sum(cp.norm(gradient, 2 if regularizer == "tv" else 1, axis=0))


@dataclass
class Judge:
    data: np.ndarray
    weight: float = 1.0
    sigma: float | None = None
    regularizer: str = "tv"
    bounds: tuple = (None, None)
    spacing: tuple | None = None

    def cost(self, u):
        penalty = variation(u, self.data.shape, self.regularizer, self.spacing)
        if self.sigma:
            return penalty
        return cp.sum_squares(u - self.data.ravel()) / 2 + self.weight * penalty

    def objective(self, image):
        return float(self.cost(cp.Constant(np.asarray(image, float).ravel())).value)

    @functools.cached_property
    def solution(self):
        u = cp.Variable(self.data.size)
        low, high = self.bounds
        rules = [u >= low] if low is not None else []
        rules += [u <= high] if high is not None else []
        if self.sigma:
            rules.append(cp.norm(u - self.data.ravel()) <= self.sigma * self.data.size**0.5)
        problem = cp.Problem(cp.Minimize(self.cost(u)), rules)
        problem.solve(cp.CLARABEL, tol_gap_rel=1e-10, tol_gap_abs=1e-10, tol_feas=1e-10)
        return problem.value, u.value.reshape(self.data.shape)

    def confirm(self, result):
        """Assert that all that a result claims is true."""
        minimum, minimiser = self.solution
        objective = self.objective(result.image)
        own_error = 2e-8  # the judge's
        np.testing.assert_allclose(result.objective, objective, rtol=2e-6)
        assert -1e-6 <= objective / minimum - 1 <= result.gap + own_error
        if result.error_bound is not None:
            assert rms(result.image, minimiser) <= result.error_bound + 1e-5 * np.ptp(self.data)
        low, high = self.bounds
        assert low is None or float(result.image.min()) >= low
        assert high is None or float(result.image.max()) <= high
        assert not self.sigma or rms(result.image, self.data) <= self.sigma * (1 + 1e-6)
