"""The gap and the error bound are true, by an independent judge."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from skimage.restoration import denoise_tv_chambolle

import tvrestore as tv
from judge import Judge
from scenes import blocks, rms

GRIDS = [((41,), None), ((13, 19), None), ((18, 9), (1, 2.5)), ((5, 7, 9), (3, 1, 1))]


@pytest.mark.sampled(3)
@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
@pytest.mark.parametrize("regularizer", ["tv", "anisotropic-tv"])
@pytest.mark.parametrize("bounds", [(None, None), (0.1, 0.8)])
@pytest.mark.parametrize("strength", [{"weight": 0.15}, {"sigma": 0.15}], ids=["weight", "sigma"])
def test_every_tolerance_is_met_and_true(shape, spacing, regularizer, bounds, strength):
    options = {"regularizer": regularizer, "bounds": bounds, "spacing": spacing, **strength}
    judge = Judge(blocks(shape), **options)
    for tol in (1e-1, 1e-4, 1e-7):
        result = tv.denoise(judge.data, tol=tol, **options)
        assert result.converged
        assert result.gap <= tol
        judge.confirm(result)


@pytest.mark.parametrize(("shape", "spacing"), GRIDS)
@pytest.mark.parametrize("strength", [{"weight": 0.15}, {"sigma": 0.12}], ids=["weight", "sigma"])
def test_both_loop_shapes(loop_shape, shape, spacing, strength):
    data = blocks(shape).astype(np.float32)
    result = tv.denoise(data, spacing=spacing, **strength)
    Judge(data.astype(float), spacing=spacing, **strength).confirm(result)


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@given(
    shape=st.lists(st.integers(2, 9), min_size=1, max_size=3).map(tuple),
    weight=st.floats(0.003, 30),
    max_iter=st.integers(1, 200),
    seed=st.integers(0, 99),
)
def test_the_gap_is_true_wherever_a_run_stops(shape, weight, max_iter, seed):
    data = blocks(shape, seed=seed)
    Judge(data, weight).confirm(tv.denoise(data, weight, max_iter=max_iter))


def test_the_gap_counts_the_rounding_of_a_float32_result():
    data = (blocks((24, 24)) + 30_000).astype(np.float32)
    with pytest.warns(tv.ConvergenceWarning, match="float64"):
        result = tv.denoise(data, 0.1, tol=1e-5)
    assert result.status == "stalled"
    judge = Judge(data.astype(float) - 30_000, 0.1)
    excess = judge.objective(result.image.astype(float) - 30_000) / judge.solution[0] - 1
    assert 1e-5 < excess <= result.gap


def test_the_weight_is_scikit_images():
    data = blocks((30, 34))
    theirs = denoise_tv_chambolle(data, 0.1, eps=0, max_num_iter=5000)
    assert rms(tv.denoise(data, 0.1, tol=1e-6), theirs) < 2e-4


def test_sigma_reports_the_weight_that_gives_the_same_image():
    data = np.stack([blocks((30, 34)), 2 * blocks((30, 34), seed=1)])
    constrained = tv.denoise(data, sigma=0.1, axes=(1, 2), tol=1e-7)
    weighted = tv.denoise(data, constrained.weight, axes=(1, 2), tol=1e-8)
    assert [rms(*pair) for pair in zip(constrained.image, data, strict=True)] == pytest.approx(
        [0.1] * 2
    )
    assert rms(constrained, weighted) < 1e-4


def test_a_sigma_above_the_images_own_spread_gives_a_constant():
    faint, strong = 0.01 * blocks((12, 14)), blocks((12, 14))
    alone = tv.denoise(faint, sigma=0.1)
    assert (alone.gap, alone.objective, alone.weight) == (0, 0, np.inf)
    both = tv.denoise(np.stack([faint, strong]), sigma=0.1, axes=(1, 2))
    np.testing.assert_allclose([alone.image, both.image[0]], faint.mean(), rtol=1e-6)
    assert rms(both.image[1], Judge(strong, sigma=0.1).solution[1]) <= 2**0.5 * both.error_bound


@pytest.mark.parametrize(("tol", "published"), [(1e-2, 14), (1e-4, 73), (1e-6, 328)])
def test_iterations_of_zhus_table_3_1(real_data, rng, tol, published):
    noisy = rng.normal(tifffile.imread(real_data / "classic/cameraman.tif"), 20)
    result = tv.denoise(noisy, 1 / 0.053, method="pdhg", tol=tol)
    assert result.iterations == pytest.approx(published, rel=0.15)
