"""Geometry and texture, by an independent judge."""

import cvxpy as cp
import numpy as np
import pytest

import tvrestore as tv
from judge import along, minimum_of
from scans import discs, matrix_of
from scenes import blocks, holes

ANGLES = np.arange(0, 180, 15)
IMAGE = blocks((9, 13), 0.05).clip(0, 1)


def scan(side=8, noise=0.1):
    rays = tv.project(discs(side) + 0.05, ANGLES)
    return rays + np.random.default_rng(0).uniform(-noise, noise, rays.shape)


def confirm(
    data, weight, noise_bound, angles=None, texture_bound=1 / 3, bounds=(0, 1), mask=None, **run
):
    model = {
        "noise_bound": noise_bound,
        "angles": angles,
        "texture_bound": texture_bound,
        "bounds": bounds,
    }
    result = tv.decompose(data, weight, center=None, mask=mask, **model, **run)
    shape, axes = result.image.shape, (0, 1)
    rings = [np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0) - 2 * np.eye(n) for n in shape]
    laplacian = sum(along(rings[k], k, shape) for k in axes)
    backward = [along(np.eye(shape[k]) - np.eye(shape[k], k=-1), k, shape) for k in axes]
    matrix = np.eye(data.size) if angles is None else matrix_of(shape, angles)
    valid = np.flatnonzero(np.ones(data.shape) if mask is None else mask)

    identity = np.eye(result.image.size)
    root = identity - laplacian @ identity
    if run.get("texture") == "oscillating":
        root = np.linalg.cholesky(identity + np.linalg.inv(root - 0.98 * identity)).T

    def cost(t, g):
        return cp.sum_squares(root @ t) / 2 + weight * cp.sum(
            cp.norm(cp.vstack([each @ g for each in backward]), 2, axis=0)
        )

    def rules(t, g, slack):
        misfit = (matrix @ (t + g) - data.ravel())[valid]
        walls = [
            sign * (t + g - end) <= 0
            for sign, end in zip((-1, 1), bounds, strict=True)
            if end is not None
        ]
        return [cp.abs(misfit) <= noise_bound + slack, cp.abs(t) <= texture_bound, *walls]

    unknowns, found = (
        cp.Variable((2, result.image.size)),
        [cp.Constant(each.astype(float).ravel()) for each in (result.texture, result.geometry)],
    )
    lowest, loosest = (
        minimum_of(cost(*unknowns), rules(*unknowns, slack)) for slack in (0, result.violation)
    )
    assert result.objective == pytest.approx(cost(*found).value, rel=1e-6)
    assert loosest * (1 - 1e-6) <= result.objective <= lowest * (1 + result.gap + 1e-7)
    assert max(each.violation().max() for each in rules(*found, 0)) == pytest.approx(
        result.violation, abs=1e-6
    )
    np.testing.assert_allclose(result.geometry + result.texture, result.image, atol=1e-6)
    return result


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"texture_bound": 0.01},
        {"bounds": (0, None)},
        {"bounds": (None, None)},
        {"mask": holes((12, 8))},
        {"tol": 1e-6},
        {"texture": "oscillating"},
    ],
    ids=lambda options: "".join(options),
)
def test_a_scan_agrees_with_cvxpy(options):
    result = confirm(scan(), 0.25, 0.1, ANGLES, **options)
    assert (result.converged, result.method) == (True, "admm")
    assert result.violation <= 1e-4


@pytest.mark.parametrize("noise_bound", [0, 0.05])
@pytest.mark.parametrize("mask", [None, holes((9, 13))], ids=["whole", "masked"])
def test_an_image_agrees_with_cvxpy(loop_shape, noise_bound, mask):
    assert confirm(IMAGE, 0.5, noise_bound, mask=mask).converged


@pytest.mark.parametrize(
    "options", [{}, {"mask": holes((12, 8))}, {"tol": 1e-5}], ids=lambda options: "".join(options)
)
def test_pipa_proves_a_scan_and_is_feasible(options):
    result = confirm(scan(), 0.25, 0.1, ANGLES, method="pipa-vm", **options)
    assert (result.converged, result.violation) == (True, 0)
    assert result.iterations < 150


def test_pipa_proves_an_image():
    assert confirm(IMAGE, 0.5, 0.05, method="pipa-vm").converged


@pytest.mark.parametrize("method", ["admm", "pipa-vm"])
def test_bounds_that_nothing_meets(method):
    with pytest.raises(ValueError, match=r"No image.*noise_bound=0.01.*more than 0.0"):
        tv.decompose(scan(), 0.25, noise_bound=0.01, angles=ANGLES, center=None, method=method)
    with pytest.raises(ValueError, match=r"No image.*to 255"):
        tv.decompose(255 * IMAGE, 0.25, noise_bound=1, method=method)


def test_units_and_channels():
    colours = np.stack([IMAGE, IMAGE[::-1]], axis=-1)
    large = tv.decompose(
        1000 * colours,
        "auto",
        noise_bound="auto",
        texture_bound="auto",
        bounds="auto",
        channel_axis=-1,
        tol=1e-6,
    )
    plain = tv.decompose(IMAGE[::-1], 0.25, noise_bound=0, tol=1e-6)
    np.testing.assert_allclose(large.texture[..., 1] / 1000, plain.texture, atol=1e-3)
    np.testing.assert_array_equal(large.image, 1000 * colours)


def test_an_automatic_noise_bound_can_be_met():
    result = tv.decompose(
        scan(24, 0.3), "auto", noise_bound="auto", angles=ANGLES, center=None, bounds="auto"
    )
    assert result.converged
    assert 0.15 < result.noise_bound < 0.9


def test_stopping_and_refusals():
    with pytest.warns(tv.ConvergenceWarning, match="violation"):
        tv.decompose(scan(), 0.25, noise_bound=0.1, angles=ANGLES, center=None, max_iter=2)
    assert not tv.decompose(np.zeros((4, 4)), 1, noise_bound=0).geometry.any()
    for options, message in [
        ({"method": "pdhg"}, "admm, pipa-vm"),
        ({"method": "pipa-vm", "noise_bound": 0}, "strictly inside"),
        ({"noise_bound": -1}, "noise_bound"),
    ]:
        with pytest.raises(ValueError, match=message):
            tv.decompose(IMAGE, 0.5, **{"noise_bound": 0.1, **options})
