"""Data on which an automatic weight is easily far off, and the choice of the regulariser."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import io

import tvrestore as tv
from cameras import loss_of_auto
from judge import Judge
from scenes import psnr, rms
from specimens import PSF, blurred, cells, exposed, relative_error, scattered, spots

WORST = 1.5  # dB below the best weight. A few rare clusters of photons sway the estimate.


@pytest.mark.parametrize("noise", ["gaussian", "poisson"])
@pytest.mark.parametrize("photons", [0.2, 1])
def test_under_one_photon_a_pixel(rng, photons, noise):
    truth = photons * (np.tile(cells(), (2, 2)) + 0.02)
    assert loss_of_auto(rng.poisson(truth), truth, noise=noise)[1] < WORST


def test_a_few_photons_over_read_noise(rng):
    truth = 0.3 * (np.tile(cells(), (2, 2)) + 0.02)
    assert loss_of_auto(rng.normal(rng.poisson(truth), 0.1), truth)[1] < WORST


@pytest.mark.parametrize("widths", [(0, 1.2), (1.2, 0)])
def test_noise_that_is_correlated_along_one_axis(rng, widths):
    truth, noise = (
        100 * blurred(cells()),
        ndimage.gaussian_filter(rng.normal(size=(96, 112)), widths),
    )
    assert loss_of_auto(truth + 10 * noise / noise.std(), truth)[1] < 0.6


def test_noise_that_is_correlated_between_planes(rng):
    noise = ndimage.gaussian_filter(rng.normal(size=(24, 64, 64)), (1, 0, 0))
    assert tv.estimate_noise(noise).correlation_length == pytest.approx(1.27, rel=0.25)


def test_noise_that_is_clipped_at_0_is_no_count(rng):
    truth = 10 + 60 * np.stack([blurred(cells())] * 8)
    assert loss_of_auto(rng.normal(truth, 30).round().clip(0), truth)[1] < 0.6


def test_planes_that_have_nothing_in_common():
    truth = np.stack([100 + 1000 * spots(2, 60, seed) for seed in range(5)])
    noisy = exposed(truth - 100)
    assert loss_of_auto(noisy, truth, spacing=(30, 1, 1))[1] < 0.3


@pytest.mark.parametrize(("width", "noise"), [(1.5, 1), (2.5, 0)])
def test_a_texture_that_fills_the_frame_is_no_noise(rng, width, noise):
    truth = ndimage.gaussian_filter(rng.normal(0, 300, (128, 128)), width)
    assert rms(tv.denoise(rng.normal(truth, noise)), truth) < 0.03 * truth.std()


@pytest.mark.parametrize("seed", range(3))
def test_poisson_deblurring_over_true_zeros(seed):
    truth = np.pad(np.full((10, 10), 200.0), 27)
    counts = np.random.default_rng(seed).poisson(blurred(truth).clip(0))
    assert relative_error(tv.deblur(counts, PSF, noise="poisson").image, truth) < 0.25


@pytest.mark.parametrize("seed", range(3))
def test_a_psf_that_is_a_little_too_wide(seed):
    truth = 120 + 300 * cells(seed)
    image = exposed(blurred(truth - 100), seed)
    assert rms(tv.deblur(image, tv.psf.gaussian(2.5)), truth) < 0.75 * rms(image, truth)


def test_the_regularizer_suits_the_specimen():
    flat, smooth = exposed(300 * cells()), exposed(100 * spots(3))
    assert tv.denoise(flat, regularizer="auto").regularizer == "tv"
    result, truth = tv.denoise(smooth, regularizer="auto"), 100 + 100 * spots(3)
    assert psnr(result, truth) > psnr(tv.denoise(smooth), truth) + 1
    again = tv.denoise(smooth, result.weight, regularizer=result.regularizer)
    np.testing.assert_array_equal(again.image, result.image)
    assert tv.denoise(smooth, 3, regularizer="auto").regularizer == result.regularizer
    assert tv.denoise(smooth, regularizer="auto", method="gpabb").regularizer == "tv"


def test_the_chosen_model_is_proven_with_a_mask_too():
    image, valid = exposed(100 * spots(3, 80))[:24, :32], ~scattered(0.02, (24, 32))
    result, ends = (
        tv.denoise(image, regularizer="auto", mask=valid),
        (image[valid].min(), image[valid].max()),
    )
    assert (result.regularizer, result.gap <= 1e-3) == ("tv-hessian", True)
    Judge(
        image, result.weight, regularizer="tv-hessian:share=0.65", mask=valid, bounds=ends
    ).confirm(result)


@pytest.mark.slow
def test_the_regularizer_on_real_frames(real_data):
    gains = []
    for path in (real_data / "fluo_pairs").glob("*_noisy.png"):
        frame, truth = io.imread(path), io.imread(str(path).replace("_noisy", "_clean"))
        gains.append(
            psnr(tv.denoise(frame, regularizer="auto"), truth) - psnr(tv.denoise(frame), truth)
        )
    assert np.mean(gains) >= 0.55
