"""Unmixing as docs/methods/unmixing.md defines it, in CVXPY and PyWavelets."""

import functools
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
import pywt

from judge import minimum_of, penalty
from scenes import blocks, rms


def details(image, wavelet, levels):
    """PyWavelets's periodic transform; the last of an odd count passes along that axis, once."""
    found = []
    for _ in range(levels):
        parts = [(image, False)]
        for axis, count in enumerate(image.shape):
            split = []
            for part, is_detail in parts:
                paired, last = np.split(part, [count // 2 * 2], axis)
                low, high = (
                    pywt.dwt(paired, wavelet, "periodization", axis)
                    if count > 1
                    else (last, paired)
                )
                split += [(low, is_detail), (high, True), *[(last, is_detail)] * (count > 1)]
            parts = split
        (coarse, _), *rest = parts
        found += [part.ravel() for part, is_detail in rest if is_detail]
        image = coarse
    return np.concatenate(found)


def mixed(shape, materials=3, bands=7, noise=0.05, seed=0):
    """Return a cube with its bands last, its spectra, and its abundances."""
    rng = np.random.default_rng(seed)
    maps = np.stack(
        [np.roll(blocks(shape, 0), 3 * k, -1) ** 3 + 0.01 for k in range(materials)], -1
    )
    maps *= rng.uniform(0.7, 1.1, (*shape, 1)) / maps.sum(axis=-1, keepdims=True)
    spectra = rng.random((bands, materials))
    return rng.normal(maps @ spectra.T, noise), spectra, np.moveaxis(maps, -1, 0)


@dataclass
class UnmixingJudge:
    cube: np.ndarray
    spectra: np.ndarray
    weight: float
    regularizer: str = "wavelet"
    wavelet: str = "db2"
    levels: int = 2
    total: str = "at-most-one"
    mask: np.ndarray | None = None  # shaped like the cube
    spacing: tuple | None = None

    def cost(self, x):
        shape, bands = self.cube.shape[:-1], len(self.spectra)
        valid = np.ones(self.cube.shape) if self.mask is None else self.mask
        errors = x @ self.spectra.T - np.nan_to_num(self.cube).reshape(-1, bands)
        if self.regularizer == "wavelet":
            points = np.eye(np.prod(shape)).reshape(-1, *shape)
            roughness = cp.sum(
                cp.abs(np.array([details(e, self.wavelet, self.levels) for e in points]).T @ x)
            )
        else:
            roughness = sum(
                penalty(x[:, [k]], shape, self.regularizer, self.spacing, None)
                for k in range(x.shape[1])
            )
        return (
            cp.sum_squares(cp.multiply(valid.reshape(-1, bands), errors)) / 2
            + self.weight * roughness
        )

    @functools.cached_property
    def solution(self):
        x = cp.Variable((self.cube[..., 0].size, self.spectra.shape[1]), nonneg=True)
        sums = cp.sum(x, axis=1)
        rules = {"at-most-one": [sums <= 1], "one": [sums == 1], "free": []}[self.total]
        return minimum_of(self.cost(x), rules), x.value.T

    def confirm(self, result):
        """Assert that all that a result claims is true."""
        minimum, minimiser = self.solution
        x = result.image.reshape(len(minimiser), -1).astype(float)
        objective = self.cost(cp.Constant(x.T)).value
        np.testing.assert_allclose(result.objective, objective, rtol=3e-6)
        claim = result.residual if result.gap is None else result.gap
        assert -1e-6 <= objective / minimum - 1 <= claim + 2e-8
        assert result.error_bound is None or rms(x, minimiser) <= result.error_bound + 1e-5
        assert x.min() >= 0
        assert self.total == "free" or x.sum(axis=0).max() <= 1 + 3e-7
        assert self.total != "one" or x.sum(axis=0).min() >= 1 - 3e-7
