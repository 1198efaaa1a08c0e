"""`estimate_noise`, on noise whose make-up is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from skimage import data

import tvrestore as tv
from cameras import correlated_unit
from scenes import blocks
from tvrestore.estimate.noise._nonnegative import nonnegative_fit

CLEAN = gaussian_filter(data.camera().astype(float), 1.5)  # without the photograph's own grain


def test_white_noise(rng):
    noise = tv.estimate_noise(rng.normal(CLEAN, 12))
    assert noise.deviation == pytest.approx(12, rel=0.05)
    assert noise.gain * 255 < 0.2 * noise.offset
    assert noise.correlation_length < 0.15


@pytest.mark.parametrize("shape", [(60_000,), (400, 400), (30, 90, 90)])
def test_gain_and_offset(rng, shape):
    counts = rng.normal(100 + 3 * rng.poisson(5 + 60 * blocks(shape, noise=0)), 4)
    noise = tv.estimate_noise(counts)
    assert noise.gain == pytest.approx(3, rel=0.15)
    assert noise.gain * 200 + noise.offset == pytest.approx(3 * 100 + 16, rel=0.1)


def test_correlated_noise(rng):
    noise = tv.estimate_noise(CLEAN + 12 * correlated_unit(CLEAN.shape, rng, width=0.8))
    correlations = np.exp(-(np.arange(1, 9) ** 2) / (4 * 0.8**2))
    assert noise.deviation == pytest.approx(12, rel=0.1)
    assert noise.correlation_length == pytest.approx(correlations.sum(), rel=0.3)


def test_channels_and_masks(rng):
    image = rng.normal(CLEAN[..., None], [5, 20])
    image[:200] = rng.normal(0, 100, image[:200].shape)
    valid = np.broadcast_to(np.arange(512)[:, None] >= 200, CLEAN.shape)
    noise = tv.estimate_noise(image, mask=valid, channel_axis=-1)
    assert noise.deviation == pytest.approx([5, 20], rel=0.15)


def test_a_constant_has_none():
    assert tv.estimate_noise(np.ones((50, 50))).deviation == 0


@given(st.integers(0, 1000), st.integers(1, 5))
def test_the_nonnegative_fit_is_scipys(seed, count):
    from scipy.optimize import nnls

    rng = np.random.default_rng(seed)
    rows, target = rng.random((count, 12))[rng.integers(0, count, count)], rng.normal(0.3, 1, 12)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    amounts, misfit = nonnegative_fit(rows, target)
    assert amounts.min() >= 0
    assert misfit == pytest.approx(nnls(rows.T, target)[1] ** 2)
