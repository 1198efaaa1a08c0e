"""Data and PSFs as users have them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvrestore as tv
from judge import blurred
from scenes import blocks, lopsided, rms
from tvrestore.operators.blur._direct import DirectBlur

PSF = tv.psf.gaussian(1.0)
pytestmark = pytest.mark.filterwarnings("error:psf:UserWarning")


def scene(shape=(40, 44), psf=PSF, seed=0):
    return blurred(blocks(shape, noise=0), psf) + np.random.default_rng(seed).normal(0, 0.02, shape)


def point_through(psf):
    point = np.zeros((31, 33))
    point[14, 18] = 100
    return blurred(point, psf)


def peak(result):
    return np.unravel_index(result.image.argmax(), result.image.shape)


@pytest.mark.parametrize("weight", ["auto", 1])
@pytest.mark.parametrize("noise", ["gaussian", "poisson", "impulse"])
@pytest.mark.parametrize("boundary", ["reflect", "periodic", "open"])
def test_a_constant_stays_up_to_the_border(boundary, noise, weight):
    result = tv.deblur(
        np.full((20, 24), 100, np.uint8), np.ones((5, 5)), weight, boundary=boundary, noise=noise
    )
    np.testing.assert_allclose(result.image, 100, rtol=1e-6)
    assert (result.converged, result.gap) == (True, 0)


def test_a_constant_comes_back_from_the_dark_border_that_zeros_give_it():
    data = blurred(np.full((20, 24), 100), np.ones((5, 5)), "zero")
    result = tv.deblur(data, np.ones((5, 5)), 1, boundary="zero")
    np.testing.assert_allclose(result.image, 100, rtol=1e-4)


def test_an_open_boundary_is_cleanest_on_a_crop(rng):
    whole = np.kron(rng.random((8, 8)), np.ones((7, 7)))
    psf, inner = tv.psf.gaussian(2), (slice(13, 43),) * 2
    data = blurred(whole, psf)[inner]
    errors = {
        b: rms(tv.deblur(data, psf, 1e-4, boundary=b), whole[inner]) for b in ("open", "reflect")
    }
    assert errors["open"] < min(errors["reflect"], rms(data, whole[inner])) / 1.5


@pytest.mark.parametrize("weight", ["auto", 0.01])
def test_a_bright_block_in_the_dark_with_a_negative_count(weight, rng):
    block = np.zeros((32, 32))
    block[12:18, 12:18] = 200
    counts = rng.poisson(blurred(block, PSF)).astype(float)
    counts[2, 3] = -3
    with pytest.warns(UserWarning, match="no negative counts, so 1 sample below 0"):
        result = tv.deblur(counts, PSF, weight, noise="poisson")
    assert result.image.min() >= 0
    assert rms(result, block) < rms(counts, block) / 3


def test_each_plane_and_colour_is_restored_on_its_own():
    planes = np.stack([scene(seed=seed) * (1 + seed) for seed in range(3)])
    alone = [tv.deblur(plane, PSF, 0.005, tol=1e-6).image for plane in planes]
    np.testing.assert_allclose(tv.deblur(planes, PSF, 0.005, tol=1e-6), alone, atol=0.02)
    colours = np.moveaxis(planes, 0, -1)
    result = tv.deblur(colours, PSF, 0.005, tol=1e-6, channel_axis=-1)
    np.testing.assert_allclose(np.moveaxis(result.image, -1, 0), alone, atol=0.02)
    with pytest.warns(UserWarning, match="last axis was taken for colours"):
        np.testing.assert_array_equal(tv.deblur(colours, PSF, 0.005, tol=1e-6), result)
    assert np.all(np.diff(tv.deblur(colours, PSF, channel_axis=-1).weight) > 0)


@pytest.mark.sampled(3)
@pytest.mark.parametrize("boundary", ["reflect", "zero", "open"])
@given(st.permutations(range(3)))
def test_the_order_of_axes_does_not_matter(boundary, order):
    psf, spacing = lopsided((3, 1, 4)), np.array([2, 1, 1.5])
    data = scene((5, 7, 9), psf)
    plain = tv.deblur(data, psf, 0.02, spacing=spacing, boundary=boundary)
    axes = np.argsort(order)
    moved = tv.deblur(
        data.transpose(order), psf, 0.02, axes=axes, spacing=spacing, boundary=boundary
    )
    np.testing.assert_allclose(moved.image.transpose(axes), plain, atol=1e-6)


def test_an_axis_of_one_sample():
    data = scene((1, 40, 44), PSF[None])
    np.testing.assert_allclose(
        tv.deblur(data, PSF[None], 0.005).image[0], tv.deblur(data[0], PSF, 0.005)
    )


@pytest.mark.parametrize("weight", ["auto", 2.0])
def test_the_units_do_not_matter_and_the_input_is_left_alone(weight):
    counts, psf = (1000 + 200 * scene()).astype(np.uint16), 7 * PSF
    counts.flags.writeable = psf.flags.writeable = False
    plain = tv.deblur(counts, psf, weight, tol=1e-4)
    scaled = tv.deblur(
        counts / 65535, psf, weight if weight == "auto" else weight / 65535, tol=1e-4
    )
    assert (plain.image.dtype, scaled.image.dtype) == (np.float32, np.float64)
    assert plain.weight == pytest.approx(scaled.weight * 65535, rel=0.02)
    assert rms(plain, scaled.image * 65535) < 0.3


def test_a_background_is_taken_off():
    data = scene()
    plain, raised = (
        tv.deblur(data + b, PSF, 0.005, background=b, bounds=(0.1, None)) for b in (0, 30000)
    )
    assert rms(plain, raised) < 1e-4


def test_a_nan_is_filled_in():
    data = scene()
    data[20, 8] = np.nan
    with pytest.warns(UserWarning, match="1 sample of NaN"):
        assert rms(tv.deblur(data, PSF, 0.005), tv.deblur(scene(), PSF, 0.005)) < 0.003


@pytest.mark.parametrize("psf", [lopsided((4, 4)), lopsided((3, 6)), np.ones((2, 4))], ids=np.shape)
def test_an_even_or_asymmetric_psf_restores_a_point_in_place(psf):
    assert peak(tv.deblur(point_through(psf), psf, 0.001, bounds=(0, None))) == (14, 18)


def test_so_does_one_that_is_off_centre_with_a_warning():
    psf = np.pad(PSF, ((4, 0), (0, 0)))
    with pytest.warns(UserWarning, match=r"off-centre: its peak is \(2, 0\) samples"):
        assert peak(tv.deblur(point_through(psf), psf, 0.001)) == (14, 18)


def test_and_one_with_another_pixel_size():
    fine = tv.psf.gaussian(0.15, 0.04)
    data = point_through(tv.psf.gaussian(0.15, 0.1))
    with pytest.warns(UserWarning, match=r"pixel size \(0.04, 0.04\).*resampled"):
        result = tv.deblur(data, fine, 0.001, spacing=0.1, psf_spacing=0.04, bounds=(0, None))
    assert peak(result) == (14, 18)
    assert result.image.max() > 80


@pytest.mark.parametrize(
    ("psf", "warning"),
    [
        (PSF + 0.01, "lie on a background"),
        (np.fft.ifftshift(PSF), "off-centre"),
        (np.pad(PSF, 20), "larger than the image"),
    ],
)
def test_a_doubtful_psf_is_used_with_a_warning(psf, warning):
    with pytest.warns(UserWarning, match=warning):
        assert tv.deblur(scene(), psf, 0.01).converged


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"psf": np.zeros((3, 3))}, ValueError, "psf must have a sum above 0"),
        ({"psf": [[1, np.nan]]}, ValueError, "psf holds NaN"),
        ({"psf": np.ones((3, 3, 3))}, ValueError, "psf has 3 axes, but the image"),
        ({"psf": "psf.tif"}, TypeError, "psf must be an array"),
        ({"axes": 0}, ValueError, "psf has 2 axes"),
        ({"boundary": "wrap"}, ValueError, "boundary must be one of reflect, zero, periodic, open"),
        ({"background": -1, "noise": "poisson"}, ValueError, "background must be finite, and"),
        ({"background": None}, TypeError, "background must be a number"),
        ({"psf_spacing": 0.1}, ValueError, "Pass spacing"),
        ({"psf_spacing": 100, "spacing": 0.1}, ValueError, "too different"),
        ({"weight": -1}, ValueError, "weight must be"),
        (
            {"method": "bcd"},
            ValueError,
            "cannot handle a blur.* pdhg, chambolle-pock, supermann, admm",
        ),
        ({"method": "lmn"}, ValueError, "isotropic TV.*anisotropic-tv"),
        ({"method": "lad", "regularizer": "anisotropic-tv"}, ValueError, "gaussian noise.*lmn"),
        (
            {"method": "lmn", "regularizer": "second-order", "bounds": (0, 1)},
            ValueError,
            "an upper bound",
        ),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        tv.deblur(scene(), **{"psf": PSF, **options})


def test_what_is_too_large_is_refused_before_it_is_loaded():
    huge = np.broadcast_to(np.float32(1), (4000, 4000, 4000))
    with pytest.raises(tv.DeviceError, match=r"needs 256 GB.*out="):
        tv.deblur(huge, np.ones((3, 3, 3)))
    with pytest.raises(ValueError, match="method 'lmn' needs about"):
        tv.deblur(huge[0], np.ones((61, 61)), method="lmn", regularizer="anisotropic-tv")


@pytest.mark.parametrize("method", ["admm", "chambolle-pock", "lmn"])
def test_cancelling_keeps_the_iterate_with_a_gap(method):
    options = {"method": method, "regularizer": "anisotropic-tv", "max_iter": 10**9}
    result = tv.deblur(scene(), PSF, 0.005, callback=lambda _: True, **options)
    assert (result.status, len(result.history)) == ("cancelled", 1)
    assert 1e-3 < result.gap < np.inf


def test_the_iteration_limit_is_said():
    with pytest.warns(tv.ConvergenceWarning, match="after 2 iterations"):
        assert tv.deblur(scene(), PSF, 0.005, max_iter=2).status == "max_iter"


def test_a_device_without_float64_reports_what_it_reached(device):
    device(has_float64=False)
    with pytest.warns(tv.ConvergenceWarning, match="offers only float32"):
        assert tv.deblur(scene(), PSF, 0.005, tol=1e-9).gap < 1e-3


@pytest.mark.sampled(2)
@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize("shape", [(2, 150, 70), (60, 9, 40)])
def test_blurring_within_a_sweep_takes_the_same_steps(shape, monkeypatch):
    psf = lopsided((5, 4)) if shape[0] == 2 else np.ones((5, 3, 3))
    data, options = (
        blocks(shape).astype(np.float32),
        {"method": "chambolle-pock:pace=3", "max_iter": 25},
    )
    fused = tv.deblur(data, psf, 0.05, **options)
    monkeypatch.setattr(DirectBlur, "fusion", property(lambda _: None, lambda *_: None))
    apart = tv.deblur(data, psf, 0.05, **options)
    np.testing.assert_allclose(fused, apart, atol=1e-5)
    assert fused.gap == pytest.approx(apart.gap, rel=0.01)
