"""Reconstruction: by an independent judge, and on data as instruments give them."""

import itertools
import warnings

import numpy as np
import pytest

import tvrestore as tv
from judge import Judge
from scans import counts_of, discs, matrix_of, scanned
from scenes import holes, psnr, rms

ANGLES = np.arange(0, 180, 4.0)
TRUTH = discs(48)
RAYS = scanned(TRUTH, ANGLES)
REGULARIZERS = ["tv", "anisotropic-tv", "huber-tv:delta=0.05", "second-order", "tgv:ratio=2"]


pytestmark = pytest.mark.filterwarnings("ignore:The object is wider")


def judged(shape, noise="gaussian", is_masked=False, method="auto", **model):
    angles, rng = [3, 40, 77, 101, 160], np.random.default_rng(0)
    matrix = matrix_of(shape, angles, 4.7)
    clean = (matrix @ np.broadcast_to(discs(shape[-1]), shape).ravel()).reshape(5, *shape[:-1])
    data = rng.poisson(20 * clean) / 20 if noise == "poisson" else rng.normal(clean, 0.1)
    model |= {"weight": 0.3, "noise": noise, "mask": holes(data.shape) if is_masked else None}
    result = tv.reconstruct(data, angles, center=4.7, method=method, **model)
    Judge(data, matrix=matrix, **model).confirm(result)
    assert result.converged
    assert result.gap is not None


@pytest.mark.sampled(7)
@pytest.mark.parametrize(
    ("k", "terms"),
    list(enumerate(itertools.product(["gaussian", "impulse", "poisson"], REGULARIZERS))),
    ids=str,
)
def test_every_model_agrees_with_cvxpy(k, terms):
    bounds = [(0, None), (None, None), (0.05, 0.7)][k % 4 % 3]
    judged([(9, 9), (3, 9, 9)][k % 2], terms[0], k % 3 == 1, regularizer=terms[1], bounds=bounds)


@pytest.mark.sampled(2)
@pytest.mark.parametrize(("shape", "method"), [((9, 9), "chambolle-pock"), ((3, 9, 9), "admm")])
def test_the_hessian(shape, method):
    judged(shape, regularizer="hessian", bounds=(0, None), method=method)


@pytest.mark.sampled(5)
@pytest.mark.parametrize("method", ["chambolle-pock", "admm", "ramp-fista"])
def test_both_loop_shapes(loop_shape, method):
    judged((3, 10, 10), bounds=(0, None), method=method)


@pytest.mark.parametrize(("regularizer", "bounds"), [("tv", (0, None)), ("hessian", (None, None))])
def test_ramp_fista_agrees_with_cvxpy(regularizer, bounds):
    judged((9, 9), is_masked=True, regularizer=regularizer, bounds=bounds, method="ramp-fista")


@pytest.mark.sampled(3)
@pytest.mark.parametrize("noise", ["gaussian", "impulse", "poisson"])
def test_admm_agrees_with_cvxpy(noise):
    judged(
        (9, 9), noise, is_masked=True, regularizer="second-order", bounds=(0, None), method="admm"
    )


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    "angles", [np.arange(0, 180, 12), np.arange(0, 120, 2), np.arange(0, 360, 2.5)]
)
def test_the_automatic_weight_is_near_the_best(angles, rng):
    rays = rng.normal(scanned(TRUTH, angles), 0.5)
    result = tv.reconstruct(rays, angles)
    others = [tv.reconstruct(rays, angles, k * result.weight) for k in (0.25, 0.5, 2, 4)]
    assert psnr(result, TRUTH) > max(psnr(each, TRUTH) for each in others) - 0.7
    assert psnr(result, TRUTH) > psnr(tv.fbp(rays, angles), TRUTH) + 3


@pytest.mark.parametrize("weight", [20, "auto"])
def test_units_do_not_matter(weight):
    rays = np.round(100 * RAYS).astype(np.uint16)
    whole = tv.reconstruct(rays, ANGLES, weight)
    small = tv.reconstruct(rays / 65535, ANGLES, weight if weight == "auto" else weight / 65535)
    assert (whole.image.dtype, small.image.dtype) == (np.float32, np.float64)
    assert rms(whole, small.image * 65535) < 0.3
    assert rms(whole, 100 * TRUTH) < 4


def test_a_nan_ray_is_masked_and_counted():
    rays = RAYS.copy()
    rays[3, 20] = np.nan
    with pytest.warns(UserWarning, match="1 ray of NaN"):
        assert rms(tv.reconstruct(rays, ANGLES, 0.3), TRUTH) < 0.04
    assert np.isnan(rays[3, 20])


def test_a_dead_column_and_rays_without_light():
    counts, flat = counts_of(0.05 * RAYS), np.full(48, 10_000)
    counts[:, 17], flat[17], counts[5, 30], counts[9, 31] = 100, 100, 100, 0
    with pytest.warns(UserWarning, match=f"{len(ANGLES) + 2} of the"):
        rays = tv.line_integrals(counts, flat, 100, stripes=0)
    assert rms(20 * tv.reconstruct(rays, ANGLES, 0.015).image, TRUTH) < 0.04


def test_stripes_are_suppressed():
    clean = 0.02 * scanned(discs(128, 1), np.arange(180))
    counts = counts_of(clean + 0.05 * np.isin(range(128), [30, 50, 91]))
    errors = [
        rms(tv.line_integrals(counts, 10_000, 100, stripes=each), clean) for each in (0, "auto")
    ]
    assert errors[1] < 0.3 * errors[0]
    assert rms(tv.line_integrals(counts_of(clean), 10_000, 100), clean) < 1e-3


@pytest.mark.parametrize(
    ("angles", "cause"),
    [(np.r_[np.nan, ANGLES[1:]], "NaN"), (ANGLES[1:], "45 views"), (np.radians(ANGLES), "radians")],
)
def test_bad_angles(angles, cause):
    with pytest.raises(ValueError, match=f"angles.*{cause}"):
        tv.reconstruct(RAYS, angles, 0.3)


def test_an_axis_off_centre_is_found_or_honoured():
    rays = scanned(np.pad(TRUTH, 4), ANGLES, 3.5)
    found = tv.reconstruct(rays, ANGLES, 0.3)
    given = tv.reconstruct(rays, np.radians(ANGLES), 0.3, center=31.5, angle_unit="radians")
    assert (found.center, given.center) == (pytest.approx(31.5, abs=0.1), 31.5)
    assert rms(found, given) < 0.005
    assert rms(given, np.pad(TRUTH, 4)) < 0.04


def test_an_object_wider_than_the_detector():
    angles, truth = np.arange(0, 180, 2), discs(96)
    with pytest.warns(UserWarning, match="wider than the detector"):
        narrow, wide = (
            tv.reconstruct(scanned(truth, angles)[:, 24:72], angles, 1, size=n).image
            for n in (48, 96)
        )
    assert narrow.max() > 2
    assert wide.max() < 1.1
    assert rms(wide[32:64, 32:64], truth[32:64, 32:64]) < 0.08


def test_stopping():
    cancelled = tv.reconstruct(RAYS, ANGLES, 0.3, max_iter=10**9, tol=1e-9, callback=lambda _: True)
    assert (cancelled.status, cancelled.iterations < 50) == ("cancelled", True)
    with pytest.warns(tv.ConvergenceWarning):
        assert tv.reconstruct(RAYS, ANGLES, 0.3, max_iter=2).status == "max_iter"


def test_an_empty_scan():
    with warnings.catch_warnings(action="error"):
        assert not tv.reconstruct(0 * RAYS, ANGLES).image.any()


def test_a_small_device_and_an_unfit_method(device):
    with pytest.raises(ValueError, match="chambolle-pock"):
        tv.reconstruct(RAYS, ANGLES, method="bcd")
    device(memory=1e4)
    with pytest.raises(tv.DeviceError, match="needs"):
        tv.reconstruct(RAYS, ANGLES)
