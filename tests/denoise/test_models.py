"""Every noise, regulariser, bound and mask, by an independent judge."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvrestore as tv
from judge import Judge
from scenes import blocks, holes, rms, spoiled

WEIGHTS = {"gaussian": 0.1, "poisson": 0.2, "impulse": 0.6}
REGULARIZERS = ["tv", "anisotropic-tv", "huber-tv:delta=0.05", "second-order", "tgv:ratio=2"]
GRIDS = {"2-D": ((9, 13), (1.5, 1)), "3-D": ((4, 5, 9), (2, 1, 1))}


def judged(data, tol=None, **model):
    model = {"weight": WEIGHTS[model.get("noise", "gaussian")], **model}
    channel_axis = -1 if model.get("couple_channels") else None
    result = tv.denoise(data, tol=tol, channel_axis=channel_axis, **model)
    Judge(data, **model).confirm(result)
    return result


@pytest.mark.sampled(11)
@pytest.mark.parametrize("bounds", [(None, None), (0.1, 0.8)], ids=["free", "bounded"])
@pytest.mark.parametrize("is_masked", [False, True], ids=["whole", "masked"])
@pytest.mark.parametrize("regularizer", REGULARIZERS)
@pytest.mark.parametrize("noise", WEIGHTS)
@pytest.mark.parametrize("grid", GRIDS)
def test_every_combination(grid, noise, regularizer, is_masked, bounds):
    shape, spacing = GRIDS[grid]
    model = {"noise": noise, "regularizer": regularizer, "bounds": bounds, "spacing": spacing}
    result = judged(spoiled(shape, noise), mask=holes(shape) if is_masked else None, **model)
    leaves_range = regularizer.startswith(("second", "tgv")) and bounds[0] is None
    assert (result.gap is None) == (is_masked and leaves_range)
    assert (result.error_bound is not None) == (noise == "gaussian" and not is_masked)


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("grid", "noise", "is_masked", "bounds"),
    [
        ("2-D", "gaussian", False, (None, None)),
        ("3-D", "gaussian", False, (0.1, 0.8)),
        ("2-D", "impulse", False, (None, None)),
        ("3-D", "poisson", True, (0.1, 0.8)),
    ],
    ids=str,
)
@pytest.mark.parametrize("regularizer", ["hessian", "tv-hessian:share=0.4"])
def test_the_hessian(regularizer, grid, noise, is_masked, bounds):
    shape, spacing = GRIDS[grid]
    model = {"noise": noise, "regularizer": regularizer, "bounds": bounds, "spacing": spacing}
    result = judged(spoiled(shape, noise), mask=holes(shape) if is_masked else None, **model)
    assert result.gap <= 1e-3


@pytest.mark.sampled(5)
@pytest.mark.parametrize("regularizer", [*REGULARIZERS, "hessian"])
def test_coupled_channels(regularizer):
    data = np.stack([blocks((8, 11), seed=seed) * (1 + seed) for seed in range(3)], axis=-1)
    judged(data, regularizer=regularizer, couple_channels=True)


@pytest.mark.parametrize(
    ("shape", "noise", "regularizer"),
    [((30,), "impulse", "second-order"), ((9, 13), "poisson", "tgv:ratio=1.5")],
)
def test_both_loop_shapes(loop_shape, shape, noise, regularizer):
    assert judged(spoiled(shape, noise), noise=noise, regularizer=regularizer).converged


@pytest.mark.parametrize("noise", ["gaussian", "poisson"])
def test_a_tolerance_beyond_float32(noise):
    result = judged(spoiled((9, 13), noise), 1e-7, noise=noise, regularizer="huber-tv:delta=0.05")
    assert (result.precision, result.converged) == ("float64", True)


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@given(
    noise=st.sampled_from(list(WEIGHTS)),
    regularizer=st.sampled_from(REGULARIZERS),
    weight=st.floats(0.02, 5),
    max_iter=st.integers(1, 300),
    seed=st.integers(0, 99),
)
def test_the_gap_is_true_wherever_a_run_stops(noise, regularizer, weight, max_iter, seed):
    data, model = spoiled((6, 9), noise, seed), {"noise": noise, "regularizer": regularizer}
    Judge(data, weight, **model).confirm(tv.denoise(data, weight, max_iter=max_iter, **model))


@pytest.mark.parametrize("noise", ["poisson", "impulse"])
def test_these_weights_have_no_units(noise):
    data = spoiled((20, 24), noise)
    small, large = (tv.denoise(data * scale, 0.4, noise=noise) for scale in (1, 4096))
    np.testing.assert_array_equal(small.image * 4096, large.image)


@pytest.mark.parametrize("regularizer", ["second-order", "tgv", "hessian"])
def test_a_ramp_is_kept_exactly(regularizer):
    ramp = np.add.outer(0.3 * np.arange(12), np.arange(15))
    np.testing.assert_allclose(tv.denoise(ramp, 5, regularizer=regularizer), ramp)
    assert rms(tv.denoise(ramp, 5), ramp) > 0.5


def test_negative_counts_are_reported():
    counts = np.zeros((12, 14))
    counts[4:8, 4:8], counts[0, 0] = 50, -3
    with pytest.warns(UserWarning, match="negative counts, so 1 sample below 0"):
        result = tv.denoise(counts, 0.2, noise="poisson")
    Judge(np.maximum(counts, 0), 0.2, noise="poisson").confirm(result)
    assert result.image.min() >= 0


def test_an_object_and_its_text_are_the_same():
    data = blocks((9, 13))
    np.testing.assert_array_equal(
        tv.denoise(data, 0.1, regularizer=tv.regularizers.TGV(ratio=0.5)),
        tv.denoise(data, 0.1, regularizer=" TGV: ratio = 0.5"),
    )
    with pytest.raises(ValueError, match=r"no parameter like 'delta=1'.*ratio"):
        tv.denoise(data, 0.1, regularizer="tgv:delta=1")
    with pytest.raises(ValueError, match="HuberTV: delta must be a finite number above 0"):
        tv.denoise(data, 0.1, regularizer="huber-tv:delta=0")
