"""Scans as beamlines deliver them: what is mended unasked, and what is named."""

import re
import warnings

import numpy as np
import pytest
from scipy import ndimage

import tvrestore as tv
from scans import chords, drawn
from scenes import rms

ANGLES, SIDE, FLAT = np.arange(0, 180, 1.5), 80, 30_000
DISCS = [(2, -3, 30, 0.02), (12, 9, 8, 0.02), (-13, 4, 6, -0.012), (4, -19, 4, 0.03)]
TRUTH, RAYS = drawn(DISCS, SIDE), chords(DISCS, ANGLES, SIDE, 41.2)


def error(image, truth=TRUTH):
    return rms(image, truth) / rms(truth, 0)


def counts(rays, rng):
    return rng.poisson(FLAT * np.exp(-rays)).astype(np.uint32)


def test_a_sound_scan_raises_no_alarm(rng):
    with warnings.catch_warnings(action="error"):
        result = tv.reconstruct(tv.line_integrals(counts(RAYS, rng), FLAT), ANGLES)
    assert (result.method, result.converged) == ("ramp-fista", True)
    assert error(result) < 0.05


def test_a_scan_without_noise_is_still_proven():
    square, angles = np.pad(np.ones((12, 12)), 10), np.arange(180)
    result = tv.reconstruct(tv.project(square, angles), angles, 0.5)
    assert result.converged
    assert rms(result, square) < 0.005


@pytest.mark.parametrize("fault", ["blank view", "beam's strength", "hot pixel", "no-data"])
def test_faults_of_the_counts_are_mended_and_named(rng, fault):
    raw = counts(RAYS + np.linspace(0, 0.3, len(RAYS))[:, None] * (fault == "beam's strength"), rng)
    if fault == "blank view":
        raw[[0, 50, 51]] = rng.poisson(3, (3, SIDE))
    raw[(rng.random(raw.shape) < 0.003) & (fault == "hot pixel")] = 3 * FLAT
    if fault == "no-data":
        raw[:, 60:62] = 2**32 - 1
    with pytest.warns(UserWarning, match=fault):
        rays = tv.line_integrals(raw, FLAT)
    assert error(tv.reconstruct(rays, ANGLES)) < 0.06


def test_a_view_of_nothing_among_line_integrals(rng):
    rays = rng.normal(RAYS * (ANGLES != 45)[:, None], 0.005)
    with pytest.warns(UserWarning, match=r"1 blank view \(30\)"):
        assert error(tv.reconstruct(rays, ANGLES)) < 0.05


def test_a_centred_tube_stays_and_a_stripe_on_a_slope_goes(rng):
    tube = chords([(0, 0, 32, 0.03), (0, 0, 29, -0.03), (9, 7, 8, 0.012)], ANGLES, SIDE, 40)
    assert rms(tv.line_integrals(counts(tube, rng), FLAT), tube) < 0.012
    rays = chords([(0, 3, 110, 0.01)], ANGLES, 256, 128)
    striped = rays + 0.03 * np.isin(range(256), [40, 200])
    left = (tv.line_integrals(counts(striped, rng), FLAT) - rays).mean(axis=0)
    assert np.abs(left[[40, 200]]).max() < 0.008


@pytest.mark.parametrize("quick", ["no", "fbp"])
def test_a_half_acquisition_grows_the_slice(rng, quick):
    angles = np.arange(0, 360, 2.0)
    with pytest.warns(UserWarning, match="half acquisition"):
        result = tv.reconstruct(
            rng.normal(chords(DISCS, angles, 48, 8.3), 0.005), angles, quick=quick
        )
    assert result.image.shape == (80, 80)
    assert error(result) < (0.06 if quick == "no" else 0.15)


def test_an_object_wider_than_the_detector_has_no_rim(rng):
    with pytest.warns(UserWarning, match="wider than the detector"):
        result = tv.reconstruct(rays := rng.normal(RAYS[:, 18:64], 0.005), ANGLES)
    # No method knows the level within, so it is only set against the usual remedy.
    truth = TRUTH[23:57, 23:57]
    assert error(result.image[6:-6, 6:-6], truth) < error(tv.fbp(rays, ANGLES)[6:-6, 6:-6], truth)
    assert result.image.max() < 1.5 * TRUTH.max()


def test_a_tilted_axis_in_memory_and_in_slabs(rng, tmp_path):
    rays = np.stack([chords(DISCS, ANGLES, SIDE, c) for c in np.linspace(40, 42, 6)], axis=1)
    rays = rng.normal(rays, 0.005)
    with pytest.warns(UserWarning, match="tilted"):
        result = tv.reconstruct(rays, ANGLES, 0.05)
    assert result.center == pytest.approx(41, abs=0.1)
    assert np.tan(np.radians(result.tilt)) == pytest.approx(0.4, abs=0.03)
    assert error(result.image[0]) < 0.05
    given = {"center": result.center, "tilt": result.tilt, "out": tmp_path / "a.zarr"}
    assert rms(tv.reconstruct(rays, ANGLES, 0.05, **given).image, result) < 1e-5


def test_jitter_is_doubted_and_then_aligned(rng):
    shifts = rng.normal(0, 0.8, len(ANGLES))
    rays = rng.normal(chords(DISCS, ANGLES, SIDE, 41.2 + shifts[:, None]), 0.005)
    with pytest.warns(tv.DoubtWarning, match="shake by about 0.[6-9].*jitter"):
        shaken = tv.reconstruct(rays, ANGLES, 0.05)
    with pytest.warns(UserWarning, match="aligned"):
        aligned = tv.reconstruct(rays, ANGLES, 0.05, jitter=True)
    assert error(aligned) < 0.6 * error(shaken)
    assert not aligned.doubts


def fan():
    turns, places = np.radians(2 * ANGLES)[:, None], np.arange(SIDE) - 40
    rays = 0
    for x, y, radius, value in DISCS:
        across, along = x * np.cos(turns) + y * np.sin(turns), y * np.cos(turns) - x * np.sin(turns)
        distances = (70 * across - (70 + along) * places) / np.hypot(places, 70)
        rays = rays + 2 * value * np.sqrt(np.maximum(radius**2 - distances**2, 0))
    return rays


@pytest.mark.parametrize(
    ("rays", "angles", "options", "cause"),
    [
        (-RAYS, ANGLES, {}, "negative"),
        (np.exp(-RAYS), ANGLES, {}, "no logarithm"),
        (RAYS, 2 * ANGLES, {}, "covers about 1[78]"),
        (chords(DISCS, 2 * ANGLES, SIDE, 41.2), ANGLES, {}, "covers about 3[56]"),
        (RAYS, np.radians(ANGLES), {"angle_unit": "degrees"}, "unit"),
        (RAYS, ANGLES, {"center": 37}, "axis of rotation at 41.2"),
        (fan(), 2 * ANGLES, {}, "fan or cone"),
    ],
)
def test_a_cause_is_named_before_the_solve(rng, rays, angles, options, cause):
    with warnings.catch_warnings(record=True, action="always") as caught:
        early = []
        result = tv.reconstruct(
            rng.normal(rays, 0.003),
            angles,
            0.05,
            **options,
            callback=lambda _: early.extend(caught) or True,
        )
    assert len(result.doubts) == 1
    assert result.doubts[0] in [str(each.message) for each in early]
    assert re.search(cause, result.doubts[0])


def test_quick_results(rng, tmp_path):
    rays = rng.normal(RAYS, 0.03)
    plain, denoised = (tv.reconstruct(rays, ANGLES, quick=each) for each in ("fbp", "denoised"))
    np.testing.assert_allclose(plain, tv.fbp(rays, ANGLES, center=plain.center), atol=1e-6)
    assert (plain.gap, "proves nothing" in plain.summary()) == (None, True)
    assert error(denoised) < 0.7 * error(plain)
    stored = tv.reconstruct(rays, ANGLES, quick="fbp", out=tmp_path / "a.zarr")
    np.testing.assert_allclose(stored.image, plain, atol=1e-6)


def test_binning_averages_the_light():
    raw = np.arange(1, 61).reshape(2, 5, 6)
    expected = -np.log(raw[:, :4].reshape(2, 2, 2, 3, 2).mean(axis=(2, 4)) / 100)
    np.testing.assert_allclose(tv.line_integrals(raw, 100, binning=2), expected, rtol=1e-5)


def test_paganin_undoes_the_transport_of_intensity():
    phase = tv.Paganin(delta_beta=300, energy=25, distance=40, pixel=2)
    area = 300 * (1.239842e-9 / 25) * 0.04 / (4 * np.pi) / 2e-6**2
    light = np.exp(-ndimage.gaussian_filter(0.3 * (np.hypot(*np.ogrid[-32:32, -32:32]) < 14), 3))
    fringed = (light - area * ndimage.laplace(light))[None]
    assert rms(-np.log(fringed), -np.log(light)) > 0.01
    assert rms(tv.line_integrals(fringed, 1, paganin=phase), -np.log(light)) < 5e-4
