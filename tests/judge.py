"""The models as docs/methods/models.md defines them, in CVXPY. None of it is the package's."""

import functools
import itertools
import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import ndimage, sparse

from scenes import rms


def along(matrix, axis, shape):
    factors = [matrix if k == axis else sparse.identity(n) for k, n in enumerate(shape)]
    return sparse.csr_array(functools.reduce(sparse.kron, factors))


def steps(shape, axis, scales, order=1):
    """Differences between the samples that exist, so that the axis gets shorter."""
    return along(np.diff(np.eye(shape[axis]), order, axis=0) * scales[axis] ** order, axis, shape)


def shorter(shape, *axes):
    return tuple(n - axes.count(k) for k, n in enumerate(shape))


def padded(values, inner, shape, shift_axis=None):
    """Place values of a smaller grid at the start of `shape`, or one further along an axis."""
    sides = enumerate(zip(inner, shape, strict=True))
    factors = [sparse.eye(n, m, k=-int(k == shift_axis)) for k, (m, n) in sides]
    return functools.reduce(sparse.kron, factors).tocsr() @ values


def lengths(parts):
    """The norm at each sample of (sample, channel) expressions."""
    stacked = cp.hstack(parts)
    return cp.abs(stacked[:, 0]) if stacked.shape[1] == 1 else cp.norm(stacked, 2, axis=1)


def generalised_variation(jumps, shape, scales, ratio):
    axes = range(len(shape))
    grids = [shorter(shape, k) for k in axes]
    slopes = [cp.Variable(jump.shape) for jump in jumps]
    rest = [padded(jumps[k] - slopes[k], grids[k], shape) for k in axes]
    bends = [
        padded(steps(grids[k], k, scales) @ slopes[k], shorter(shape, k, k), shape, k) for k in axes
    ]
    for j, k in itertools.combinations(axes, 2):
        mixed = steps(grids[j], k, scales) @ slopes[j] + steps(grids[k], j, scales) @ slopes[k]
        bends.append(padded(mixed, shorter(shape, j, k), shape) / 2**0.5)
    return cp.sum(lengths(rest)) + ratio * cp.sum(lengths(bends))


def hessian_norm(u, shape, scales):
    axes = range(len(shape))
    entries = [padded(steps(shape, k, scales, 2) @ u, shorter(shape, k, k), shape, k) for k in axes]
    for j, k in itertools.permutations(axes, 2):
        mixed = steps(shorter(shape, j), k, scales) @ steps(shape, j, scales) @ u
        entries.append(padded(mixed, shorter(shape, j, k), shape))
    return cp.sum(lengths(entries))


def penalty(u, shape, regularizer, spacing, parameter):
    axes = range(len(shape))
    scales = np.ones(len(shape)) if spacing is None else min(spacing) / np.array(spacing)
    if regularizer == "second-order":
        return sum(cp.sum(lengths([steps(shape, k, scales, 2) @ u])) for k in axes)
    if regularizer == "hessian":
        return hessian_norm(u, shape, scales)
    jumps = [steps(shape, k, scales) @ u for k in axes]
    if regularizer == "anisotropic-tv":
        return sum(cp.sum(lengths([jump])) for jump in jumps)
    if regularizer == "tgv":
        return generalised_variation(jumps, shape, scales, parameter)
    slope = lengths([padded(jumps[k], shorter(shape, k), shape) for k in axes])
    if regularizer == "tv-hessian":
        return (1 - parameter) * cp.sum(slope) + parameter * hessian_norm(u, shape, scales)
    if regularizer == "huber-tv":
        return cp.sum(cp.huber(slope / parameter, 1)) * parameter / 2
    return cp.sum(slope)


def misfit(u, f, weights, noise):
    if noise == "poisson":
        return weights @ cp.kl_div(f, u)
    return weights @ (cp.abs(u - f) if noise == "impulse" else cp.square(u - f) / 2)


def blurred(image, psf, boundary="reflect"):
    """With an open boundary, the image is larger than the result by the PSF's reach."""
    psf = np.asarray(psf, float) / np.sum(psf)
    pads = [((n - 1) // 2, n // 2) for n in psf.shape]
    mode = {"reflect": "symmetric", "zero": "constant", "periodic": "wrap"}.get(boundary)
    # ndimage's own reflection goes wrong for kernels much larger than the image.
    frame = np.pad(np.asarray(image, float), pads, mode) if mode else np.asarray(image, float)
    inner = tuple(slice(a, n - b) for (a, b), n in zip(pads, frame.shape, strict=True))
    return ndimage.convolve(frame, psf, mode="constant")[inner]


def minimum_of(cost, rules=()):
    problem = cp.Problem(cp.Minimize(cost), list(rules))
    # Clarabel often stops a little short of these, and is then still far closer than any claim.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        problem.solve(cp.CLARABEL, tol_gap_rel=1e-10, tol_gap_abs=1e-10, tol_feas=1e-10)
    return problem.solution.opt_val  # Its own value is infinite where a count rounds below 0.


@dataclass
class Judge:
    data: np.ndarray
    weight: float = 1.0
    sigma: float | None = None
    noise: str = "gaussian"
    regularizer: str = "tv"  # with any parameter, as in "tgv:ratio=2"
    bounds: tuple = (None, None)
    mask: np.ndarray | None = None  # or a weight for each sample
    spacing: tuple | None = None
    couple_channels: bool = False  # which are the last axis
    psf: np.ndarray | None = None
    boundary: str = "reflect"
    background: float = 0.0
    matrix: np.ndarray | None = None  # from a square image, or a stack of them, to the data

    @property
    def frame(self):
        if self.matrix is not None:
            return (*self.data.shape[1:], self.data.shape[-1])
        is_open = self.boundary == "open"
        return tuple(np.add(self.data.shape, self.psf.shape) - 1) if is_open else self.data.shape

    @functools.cached_property
    def blur(self):
        points = np.eye(np.prod(self.frame)).reshape(-1, *self.frame)
        return sparse.csr_array([blurred(e, self.psf, self.boundary).ravel() for e in points]).T

    def seen(self, u):
        """The part of a flat frame that the user gets."""
        if self.matrix is not None:
            return u
        first = np.subtract(self.frame, self.data.shape) // 2
        inner = tuple(map(slice, first, first + self.data.shape))
        return u[np.arange(u.size).reshape(self.frame)[inner].ravel()]

    def rules(self, u):
        low, high = self.bounds
        rules = [u >= low] if low is not None else []
        rules += [u <= high] if high is not None else []
        return rules + ([u >= 0] if self.noise == "poisson" else [])

    def cost(self, u):
        shape = self.data.shape[:-1] if self.couple_channels else self.frame
        name, _, setting = self.regularizer.partition(":")
        parameter = float(setting.partition("=")[2] or "nan")
        by_channel = cp.reshape(u, (np.prod(shape), -1), order="C")
        roughness = penalty(by_channel, shape, name, self.spacing, parameter)
        if self.sigma:
            return roughness
        weights = np.ones(self.data.size) if self.mask is None else np.ravel(self.mask) * 1.0
        valid = np.flatnonzero(weights)
        mean = u if self.psf is None else self.blur @ u + self.background
        mean = mean if self.matrix is None else self.matrix @ u
        fit = misfit(mean[valid], self.data.ravel()[valid], weights[valid], self.noise)
        return fit + self.weight * roughness

    def objective(self, image):
        values = np.asarray(image, float).ravel()
        if self.boundary == "open":
            u = cp.Variable(np.prod(self.frame))
            margin = np.setdiff1d(range(u.size), self.seen(np.arange(u.size)))
            return minimum_of(self.cost(u), [self.seen(u) == values, *self.rules(u[margin])])
        cost = self.cost(cp.Constant(values))
        return minimum_of(cost) if cost.variables() else float(cost.value)

    @functools.cached_property
    def solution(self):
        u = cp.Variable(np.prod(self.frame))
        rules = self.rules(u)
        if self.sigma:
            rules.append(cp.norm(u - self.data.ravel()) <= self.sigma * self.data.size**0.5)
        return minimum_of(self.cost(u), rules), self.seen(u.value).reshape(
            self.data.shape if self.matrix is None else self.frame
        )

    def confirm(self, result):
        """Assert that all that a result claims is true."""
        minimum, minimiser = self.solution
        objective = self.objective(result.image)
        own_error = 2e-8  # the judge's
        # These objectives are at the solver's own slopes, or its own margin.
        if self.regularizer.startswith("tgv") or self.boundary == "open":
            assert objective <= result.objective * (1 + 2e-6)
            objective = result.objective
        np.testing.assert_allclose(result.objective, objective, rtol=2e-6)
        claim = result.residual if result.gap is None else result.gap
        assert -1e-6 <= objective / minimum - 1 <= claim + own_error
        if result.error_bound is not None:
            assert rms(result.image, minimiser) <= result.error_bound + 1e-5 * np.ptp(self.data)
        low, high = self.bounds
        assert low is None or float(result.image.min()) >= low
        assert high is None or float(result.image.max()) <= high
        assert not self.sigma or rms(result.image, self.data) <= self.sigma * (1 + 1e-6)
