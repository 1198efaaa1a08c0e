"""Computed and measured PSFs, beside closed forms."""

import numpy as np
import pytest
import tifffile
from scipy import ndimage, special

import tvrestore as tv


def deviations(psf):
    offsets = np.indices(psf.shape) - np.reshape(psf.shape, (-1, *[1] * psf.ndim)) // 2
    return np.sqrt([np.average(each**2, weights=psf) for each in offsets])


def test_a_gaussian_in_physical_units():
    psf = tv.psf.gaussian(fwhm=(0.9, 0.3, 0), spacing=(0.3, 0.05, 0.05))
    np.testing.assert_allclose(deviations(psf), np.array([3, 6, 0]) / 2.3548, rtol=1e-3)


def test_a_low_aperture_gives_airys_disc_and_a_squared_sinc_along_the_axis():
    psf = tv.psf.widefield(0.1, 0.5, (5, 0.1, 0.1), refractive_index=1, shape=(41, 121, 121))
    radii = 2 * np.pi * 0.1 / 0.5 * 0.1 * np.arange(1, 61)
    np.testing.assert_allclose(
        psf[20, 60, 61:] / psf.max(), (2 * special.j1(radii) / radii) ** 2, atol=0.01
    )
    depths = 5 * np.arange(-20, 21)
    np.testing.assert_allclose(
        psf[:, 60, 60] / psf.max(), np.sinc(depths * 0.1**2 / 2 / 0.5) ** 2, atol=0.01
    )


def test_every_plane_of_a_widefield_psf_holds_the_same_light_even_in_coarse_pixels():
    planes = tv.psf.widefield(1.3, 0.52, (1, 0.3, 0.3), shape=(13, 151, 151)).sum(axis=(1, 2))
    np.testing.assert_allclose(planes, 1 / 13, rtol=0.01)


def test_a_pinhole_runs_from_a_product_to_the_excitation_alone():
    lens = {"spacing": (0.15, 0.01, 0.01), "shape": (7, 61, 61)}
    emitted, exciting = (tv.psf.widefield(1.2, each, **lens) for each in (0.6, 0.5))
    for pinhole, expected in ((0, emitted * exciting), (60, exciting)):
        psf = tv.psf.confocal(1.2, 0.6, excitation=0.5, pinhole=pinhole, **lens)
        np.testing.assert_allclose(psf / psf.max(), expected / expected.max(), atol=0.015)


def test_resampling_keeps_the_light_the_centre_and_the_width():
    psf = tv.psf.resample(tv.psf.gaussian((3, 4))[:-1], (1, 1), (2, 0.4))
    assert psf.sum() == pytest.approx(1, abs=1e-3)
    np.testing.assert_allclose(deviations(psf), (1.5, 10), rtol=0.02)
    assert np.unravel_index(psf.argmax(), psf.shape) == tuple(np.array(psf.shape) // 2)


def bead_field(centres, heights, sigma, shape):
    grid = np.indices(shape)
    distances = [
        sum(((g - c) / s) ** 2 for g, c, s in zip(grid, at, sigma, strict=True)) for at in centres
    ]
    return sum(h * np.exp(-d / 2) for h, d in zip(heights, distances, strict=True))


def test_beads_are_centred_and_averaged_without_the_bad_ones(rng):
    good = [(14.3, 20.5, 20.2), (15.7, 22.1, 70.5), (13.5, 75.4, 24.8), (15, 50.2, 50.6)]
    clump, cut, saturated = [(15, 80, 70), (15, 80, 75)], (15, 0, 45), (15, 48, 88)
    light = bead_field(
        [*good, *clump, cut, saturated], [150] * 7 + [900], (3, 1.6, 2), (30, 100, 100)
    )
    psf = tv.psf.from_beads(np.minimum(rng.poisson(light + 20), 255).astype(np.uint8))
    ideal = bead_field([np.array(psf.shape) // 2], [1], (3, 1.6, 2), psf.shape)
    assert psf.min() >= 0
    assert np.abs(psf - ideal / ideal.sum()).sum() < 0.2


@pytest.mark.slow
def test_measured_beads_separate_the_close_lines_of_the_grid(real_data):
    folder = real_data / "fluo_psf"
    psf = tv.psf.from_beads(tifffile.imread(folder / "Bead_Image1_crop.tif"), (15, 41, 41))
    grid = tifffile.imread(folder / "DeconvolutionSampleVerticalGrid1AU-crop.tif")[:, :50]

    def dip(stack):
        profile = ndimage.uniform_filter1d(stack[10].mean(axis=0), 3) - 1.5
        return profile[73:81].min() / profile[66:88].max()

    assert dip(tv.deblur(grid, psf, spacing=(0.125, 0.022, 0.022)).image) < dip(grid) / 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: tv.psf.gaussian(), "either sigma or fwhm"),
        (lambda: tv.psf.gaussian((1, 2), (1, 1, 1)), "one for each of the PSF's 3 axes"),
        (lambda: tv.psf.gaussian((300, 300, 300), 0.1), "is the limit. Are sigma and spacing"),
        (lambda: tv.psf.widefield(1.4, 520, 0.1), "Give both in one unit"),
        (lambda: tv.psf.widefield(1.4, 0.5, 0.1, refractive_index=1.33), "must be below"),
        (lambda: tv.psf.widefield(1.4, 0.5, 0.1, shape=(5, 5, 5, 5)), r"\(z, y, x\) or"),
        (lambda: tv.psf.confocal(1.4, 0.5, 0.1, excitation=488), "Give both in one unit"),
        (lambda: tv.psf.from_beads(np.random.default_rng(0).poisson(9, (40, 40))), "No bead"),
        (lambda: tv.psf.from_beads(np.ones((9, 9))), "No bead"),
        (
            lambda: tv.psf.from_beads(bead_field([(0, 9)], [9], (2, 2), (20, 20))),
            "cut by the border",
        ),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
