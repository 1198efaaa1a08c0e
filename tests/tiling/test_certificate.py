"""Denoising in tiles: the gap is a true bound for the stitched image."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvrestore as tv
from judge import Judge
from scenes import blocks, holes, rms, spoiled
from tvrestore.tasks.tiled import _tilewise
from tvrestore.tiling import _sizing

MODELS = [
    {},
    {"regularizer": "anisotropic-tv", "bounds": (0.2, 0.8)},
    {"regularizer": "huber-tv:delta=0.05", "spacing": (2, 1)},
    {"regularizer": "second-order"},
    {"regularizer": "hessian"},
    {"regularizer": "tv-hessian:share=0.65"},
    {"noise": "poisson"},
    {"noise": "impulse", "weight": 0.6},
    {"mask": holes((26, 35)) & (np.arange(35) > 13)},
]


@pytest.fixture(autouse=True)
def narrow_halo(monkeypatch):
    monkeypatch.setattr(_tilewise, "HALO", 1)


def judged(judge, **options):
    names = ("weight", "noise", "regularizer", "bounds", "mask", "spacing", "couple_channels")
    result = tv.denoise(judge.data, **{name: getattr(judge, name) for name in names}, **options)
    judge.confirm(dataclasses.replace(result, image=np.asarray(result)))
    assert result.tiles > 1
    assert result.gap is not None
    return result


@pytest.mark.sampled(3)
@pytest.mark.parametrize("model", MODELS, ids=lambda model: "-".join(model))
def test_models_agree_with_cvxpy(model):
    judge = Judge(spoiled((26, 35), model.get("noise", "gaussian")), **{"weight": 0.15, **model})
    assert judged(judge, tile=(9, 11)).converged


@pytest.mark.sampled(2)
def test_a_volume_on_disk(loop_shape, tmp_path):
    judge = Judge(blocks((11, 9, 14)).astype(np.float32) + 100, 0.1, spacing=(2, 1, 1))
    assert judged(judge, tile=(5, 4, 13), tol=1e-3, out=tmp_path / "out.zarr").converged


def test_coupled_channels():
    judged(Judge(blocks((14, 17, 3)), 0.15, couple_channels=True), channel_axis=-1, tile=8)


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@given(
    st.integers(3, 20),
    st.integers(1, 20),
    st.integers(1, 30),
    st.sampled_from(["tv", "second-order"]),
)
def test_the_gap_is_true_however_early_it_stops(rows, columns, iterations, regularizer):
    judge = Judge(blocks((9, 21)), 0.3, regularizer=regularizer)
    judged(judge, tile=(rows, columns), max_iter=iterations)


@pytest.mark.parametrize("weight", [0.1, 3])
def test_tiled_and_untiled_differ_by_no_more_than_their_bounds(weight):
    image = blocks((64, 70)).astype(np.float32)
    whole, tiled = tv.denoise(image, weight), tv.denoise(image, weight, tile=16)
    assert tiled.converged
    assert rms(whole, tiled) <= whole.error_bound + tiled.error_bound


def test_borders_are_exchanged_where_the_halo_cannot_grow(monkeypatch):
    monkeypatch.setattr(_sizing, "_WIDEST_BYTES", 0)
    result = judged(Judge(blocks((24, 24)), 0.3), tile=12, tol=2e-3)
    assert result.converged
    assert result.history[0].gap > 10 * result.gap


def test_one_weight_for_each_channel_serves_all_tiles():
    stack = np.stack([blocks((2, 60, 70), 0.03), blocks((2, 60, 70), 0.2)], axis=-1)
    options = {"axes": (1, 2), "channel_axis": 3, "regularizer": "huber-tv"}
    whole, tiled = tv.denoise(stack, **options), tv.denoise(stack, tile=32, **options)
    np.testing.assert_allclose(tiled.weight, whole.weight)
    assert rms(whole, tiled) <= whole.error_bound + tiled.error_bound


def test_nan_is_counted_once():
    image = blocks((30, 30))
    image[[3, 15], [15, 28]] = np.nan
    with pytest.warns(UserWarning, match="2 samples of NaN") as caught:
        assert np.isfinite(tv.denoise(image, 0.1, tile=15).image).all()
    assert len(caught) == 1


def test_what_fits_only_the_host_is_tiled_unasked(device):
    image = blocks((300, 400)).astype(np.float32)
    whole = tv.denoise(image, 0.1)
    device(memory=10**6)
    tiled = tv.denoise(image, 0.1)
    assert (tiled.converged, tiled.tiles > 1, type(tiled.image)) == (True, True, np.ndarray)
    assert rms(whole, tiled) <= whole.error_bound + tiled.error_bound


def test_what_fits_neither_is_refused_at_once():
    with pytest.raises(tv.DeviceError, match=r"needs 4.* TB.*out="):
        tv.denoise(np.broadcast_to(np.uint16(1), (10_000,) * 3), 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tile": (2, 2, 2)}, "tile is"),
        ({"tile": 0}, "tile is"),
        ({"tile": 1.5}, "whole numbers"),
        ({"tile": 4, "sigma": 1}, "sigma"),
        ({"out": 5}, "out must"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tv.denoise(np.eye(8), **options)
