"""Iteration counts on Zhu's own picture: at most a quarter above those of the thesis."""

import numpy as np
import pytest
import tifffile

import tvrestore as tv
from zhu import TABLE_3_1, TABLE_4_2, TABLE_5_2, over_both


@pytest.fixture
def cameraman(real_data):
    return tifffile.imread(real_data / "classic/cameraman.tif")


def assert_near(images, weight, method, tolerances, published):
    for tol, count in zip(tolerances, published, strict=False):
        if method == "cgm":  # which is slow, and hardly varies
            images = images[:1]
        runs = [tv.denoise(each, weight, method=method, tol=tol, max_iter=10**5) for each in images]
        assert np.mean([run.iterations for run in runs]) <= 1.25 * count, tol


def methods_of(table):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name == "cgm")) for name in table]


@pytest.mark.parametrize("method", methods_of(TABLE_3_1))
def test_table_3_1(cameraman, rng, method):
    assert_near([rng.normal(cameraman, 20)], 1 / 0.053, method, (1e-2, 1e-4), TABLE_3_1[method])


@pytest.mark.parametrize("method", methods_of(TABLE_4_2))
def test_table_4_2(cameraman, rng, method):
    images = rng.normal(cameraman, 25.5, (3, 256, 256)).round().clip(0, 255)
    assert_near(images, 1 / 0.045, method, map(over_both, (1e-2, 1e-3, 1e-4)), TABLE_4_2[method])


@pytest.mark.parametrize("method", TABLE_5_2)
def test_table_5_2(cameraman, rng, method):
    images = rng.normal(cameraman, 25.5, (3, 256, 256)).round().clip(0, 255)
    assert_near(images, 1 / 0.045, method, (1e-2, 1e-3, 1e-4), TABLE_5_2[method])
