"""The automatic weight, beside the best of a sweep and beside scikit-image."""

import numpy as np
import pytest
from skimage import data, restoration

import tvrestore as tv
from judge import blurred
from scenes import psnr

PSF = tv.psf.gaussian(1.5)
TRUTH = data.camera()[60:252, 140:332] / 255


def spoil(truth, noise, level):
    rng, mean = np.random.default_rng(0), blurred(truth, PSF)
    if noise == "poisson":
        return rng.poisson(level * mean) / level
    if noise == "impulse":
        return np.where(
            rng.random(mean.shape) < level, rng.random(mean.shape), rng.normal(mean, 0.01)
        )
    return rng.normal(mean, level)


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("truth", "noise", "level"),
    [
        (TRUTH, "gaussian", 0.01),
        (TRUTH, "gaussian", 0.05),
        (TRUTH, "poisson", 200),
        (TRUTH, "impulse", 0.2),
        (data.grass()[:192, :192] / 255, "gaussian", 0.02),
    ],
    ids=["faint", "strong", "poisson", "impulse", "texture"],
)
def test_it_is_near_the_best(truth, noise, level):
    image = spoil(truth, noise, level).astype(np.float32)
    result = tv.deblur(image, PSF, noise=noise)
    sweep = [tv.deblur(image, PSF, result.weight * 2.0**k, noise=noise) for k in (-3, -2, -1, 1, 2)]
    assert psnr(result, truth) > max(psnr(each, truth) for each in sweep) - 0.5


def test_it_beats_the_best_wiener_filter():
    image = spoil(TRUTH, "gaussian", 0.01)
    padded, inner = np.pad(image, 16, "symmetric"), (slice(16, -16),) * 2
    best = max(
        psnr(restoration.wiener(padded, PSF, b)[inner], TRUTH) for b in np.geomspace(1e-4, 1, 17)
    )
    assert psnr(tv.deblur(image, PSF), TRUTH) > best + 0.6


def test_data_without_noise_get_a_small_weight_that_converges():
    result = tv.deblur(blurred(TRUTH[:64, :64], PSF), PSF)
    assert 0 < result.weight < 1e-3
    assert result.gap <= 1e-3
