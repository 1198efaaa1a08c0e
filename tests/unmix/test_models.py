"""Every method, regulariser, sum and mask, by an independent judge."""

import dataclasses

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

import tvrestore as tv
from scenes import holes
from tvrestore.device._choice import choose_device
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._wavelet import WaveletTransform
from unmixing_judge import UnmixingJudge, details, mixed

METHODS = ["chambolle-pock", "admm", "admm-vm", "pds", "gfbs", "gfbs-vm", "pipa", "pipa-vm"]
TOTALS = ["at-most-one", "one", "free"]


def judge_of(shape=(8, 12), materials=3, **model):
    cube, spectra, _ = mixed(shape, materials, bands=max(7, materials + 3))
    return UnmixingJudge(cube, spectra, **{"weight": 0.02, **model})


def judged(judge, **options):
    model = {field.name: getattr(judge, field.name) for field in dataclasses.fields(judge)}
    result = tv.unmix(**model, **options)
    judge.confirm(result)
    return result


@pytest.mark.sampled(5)
@pytest.mark.parametrize("total", TOTALS)
@pytest.mark.parametrize("regularizer", ["wavelet", "tv"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method(method, regularizer, total):
    # Without its metric, PIPA takes tens of thousands of iterations to prove 1e-3.
    tol = 2e-2 if method == "pipa" else None
    result = judged(judge_of(regularizer=regularizer, total=total), method=method, tol=tol)
    assert (result.method, result.converged, result.error_bound > 0) == (method, True, True)


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize("method", METHODS)
def test_the_gap_is_true_after_few_iterations_and_pipa_stays_inside(method):
    for count in (1, 2, 7):
        x = judged(judge_of(), method=method, max_iter=count, tol=1e-4).image
        assert not method.startswith("pipa") or (x.min() > 0 and x.sum(axis=0).max() < 1)


@pytest.mark.parametrize("method", METHODS)
def test_the_scale_does_not_matter(method):
    judge = judge_of(total="free")
    plain = judged(judge, method=method)
    for of_cube, of_spectra in ((2.0**14, 2.0**14), (2.0**-30, 2.0**9)):
        weight = judge.weight * of_cube * of_spectra
        scaled = tv.unmix(
            judge.cube * of_cube, judge.spectra * of_spectra, weight, total="free", method=method
        )
        np.testing.assert_allclose(scaled.image * of_spectra / of_cube, plain, atol=1e-6)
        assert scaled.objective == pytest.approx(plain.objective * of_cube**2)


@pytest.mark.sampled(5)
@pytest.mark.parametrize("by_sample", [False, True], ids=["pixels", "samples"])
@pytest.mark.parametrize(
    ("method", "total"),
    [
        *(("auto", total) for total in TOTALS),
        ("admm", "one"),
        ("pipa-vm", "at-most-one"),
        ("gfbs-vm", "one"),
    ],
)
def test_masks(method, total, by_sample):
    mask = holes((8, 12, 7)) if by_sample else np.repeat(holes((8, 12))[..., None], 7, -1)
    mask[:2, :2] = mask[..., 4] = False
    result = judged(judge_of(mask=mask, total=total, regularizer="tv"), method=method)
    assert (result.gap is None, result.error_bound) == (total == "free", None)


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("shape", "model"),
    [
        ((4, 5, 6), {"regularizer": "tv", "spacing": (2, 1, 1)}),
        ((3, 7, 10), {"wavelet": "haar"}),
        ((9, 11), {"wavelet": "sym4", "levels": 5}),
        ((37,), {"regularizer": "anisotropic-tv"}),
        ((6, 7), {"materials": 1}),
        ((6, 7), {"materials": 11}),
    ],
    ids=str,
)
def test_other_shapes_to_a_tight_tolerance(shape, model):
    assert judged(judge_of(shape, **model), tol=1e-7).converged


@pytest.mark.parametrize("method", ["auto", "pipa-vm", "admm"])
def test_the_gpu_loop_shape(method, monkeypatch):
    monkeypatch.setenv("TVRESTORE_LOOP_SHAPE", "gpu")
    assert judged(judge_of((9, 12)), method=method).converged


@given(st.integers(0, 1000))
def test_weight_0_is_nonnegative_least_squares(seed):
    rng = np.random.default_rng(seed)
    spectra, cube = rng.normal(size=(9, 3)) + 2 * rng.random((9, 1)), rng.normal(size=(5, 20, 9))
    result = tv.unmix(cube, spectra, 0, total="free")
    expected = np.array([nnls(spectra, pixel)[0] for pixel in cube.reshape(-1, 9)])
    np.testing.assert_allclose(result.image.reshape(3, -1).T, expected, atol=2e-4)
    errors = np.moveaxis(result.image, 0, -1) @ spectra.T - cube
    np.testing.assert_allclose(result.rms_residual, np.sqrt(np.mean(errors**2, axis=-1)), rtol=1e-5)
    assert result.iterations == 1


@given(
    st.lists(st.integers(1, 9), max_size=2),
    st.integers(2, 70),
    st.sampled_from(["haar", "db2", "db7", "sym5", "coif2"]),
    st.integers(1, 5),
)
def test_the_wavelet_transform_is_pywavelets_and_orthogonal(
    loop_shape, outer, length, name, levels
):
    shape = (*outer, length)
    image = np.random.default_rng(0).normal(size=shape)
    with Workspace(choose_device(), Grid((), shape, (1,) * len(shape)), "float32", {}) as space:
        transform, field = WaveletTransform(space, name, levels, 1), space.field()
        space.write(field, image)
        transform.forward(field, field)
        coefficients, is_detail = space.read(field)[0], space.read(transform.is_detail)[0] > 0
        transform.inverse(field, field)
        np.testing.assert_allclose(space.read(field)[0], image, atol=1e-5)
    np.testing.assert_allclose(
        np.sort(coefficients[is_detail]), np.sort(details(image, name, levels)), atol=1e-5
    )


def test_the_judges_details_are_those_of_wavedec2(rng):
    image = rng.random((16, 24))
    levels = pywt.wavedec2(image, "db2", "periodization", 2)[1:]
    np.testing.assert_allclose(
        np.sort(details(image, "db2", 2)), np.sort(np.concatenate([np.ravel(e) for e in levels]))
    )


@pytest.mark.parametrize("weight", [0.1, 1, 30])
def test_wavelets_need_few_iterations_at_any_weight(weight):
    cube, spectra, _ = mixed((128, 128))
    assert tv.unmix(cube, spectra, weight).iterations <= 100
