"""What `deconvolve` gives with no option."""

import numpy as np
import pytest
import tifffile
from scipy.signal import fftconvolve
from skimage.restoration import richardson_lucy

import tvrestore as tv
from microscopes import GAIN, OFFSET, VOXEL, snr, stack


@pytest.mark.parametrize("modality", ["widefield", "confocal"])
def test_it_beats_richardson_lucy_at_its_best(modality):
    case = stack(modality)
    result = tv.deconvolve(case.data, case.psf)
    counts = np.maximum(case.data - np.float32(OFFSET), 0)
    padded = np.pad(counts, 6, "edge")
    rivals = [
        richardson_lucy(padded, case.psf, n, clip=False)[6:-6, 6:-6, 6:-6] for n in (5, 15, 40)
    ]
    assert snr(result.image, case.truth) > max(snr(each, case.truth) for each in rivals) + 1
    assert result.image.min() >= 0
    assert result.gain == pytest.approx(GAIN, rel=0.25)
    assert abs(result.background - OFFSET) < 0.2 * counts.mean()
    assert not result.doubts


def test_spots_keep_their_ratios_and_their_places(rng):
    psf, points = stack().psf, np.zeros((11, 40, 40))
    places, sizes = [(5, 10, 10), (4, 10, 29), (6, 29, 20)], np.array([4e3, 2e4, 1e5])
    points[tuple(np.transpose(places))] = sizes
    image = tv.deconvolve(rng.poisson(fftconvolve(points, psf, "same") + 5) + 100, psf).image
    around = [image[tuple(slice(k - 3, k + 4) for k in place)] for place in places]
    np.testing.assert_allclose([each.sum() for each in around], sizes, rtol=0.05)
    assert all(each.argmax() == each.size // 2 for each in around)


@pytest.mark.parametrize(("factor", "offset"), [(1e-6, 0), (3, -5000)])
def test_units_and_offset_do_not_matter(factor, offset):
    case = stack()
    plain = tv.deconvolve(case.data, case.psf, 0.05)
    moved = tv.deconvolve(factor * case.data.astype(float) + offset, case.psf, 0.05 * factor**0.5)
    assert snr(moved.image / factor, plain.image) > 40
    assert moved.background == pytest.approx(factor * plain.background + offset, rel=1e-4)


def test_what_was_chosen_repeats_the_result():
    case = stack()
    first = tv.deconvolve(case.data, case.psf)
    again = tv.deconvolve(case.data, case.psf, first.weight, background=first.background)
    assert snr(again.image, first.image) > 60


def test_channels_have_their_own_psf_and_frames_share_the_rest():
    cases = stack(), stack(photons=40, wavelength=0.68)
    movie = np.stack([np.stack([each.data for each in cases])] * 2)
    psfs = [each.psf for each in cases]
    result = tv.deconvolve(movie, psfs, [0.05, 0.1], channel_axis=1, spacing=VOXEL)
    assert result.weight.shape == result.background.shape == (2,)
    for k, each in enumerate(cases):
        alone = tv.deconvolve(each.data, each.psf, result.weight[k], spacing=VOXEL)
        assert snr(result.image[1, k], alone.image) > 30


def test_the_order_of_the_axes_does_not_matter():
    case = stack()
    plain = tv.deconvolve(case.data, case.psf, 0.05, spacing=VOXEL)
    turned = [np.moveaxis(each, 0, -1) for each in (case.data, case.psf)]
    moved = tv.deconvolve(*turned, 0.05, spacing=VOXEL[::-1])
    np.testing.assert_array_equal(np.moveaxis(moved.image, -1, 0), plain.image)


def test_tiles_leave_no_seam(tmp_path):
    case = stack("widefield", (8, 48, 97))
    whole = tv.deconvolve(case.data, case.psf, 0.04)
    tiled = tv.deconvolve(case.data, case.psf, 0.04, tile=(8, 48, 49), out=tmp_path / "a.zarr")
    assert (tiled.tiles, tiled.status, tiled.background) == (2, "settled", whole.background)
    image = np.asarray(tiled.image)
    assert snr(image, case.truth) > snr(whole.image, case.truth) - 0.3
    steps = np.abs(np.diff(image - whole.image)).mean(axis=(0, 1))
    assert steps[48] < 0.25 * np.abs(np.diff(whole.image))[..., 48].mean()


def test_hot_pixels_and_holes_leave_no_trace():
    case = stack()
    data = case.data.astype(np.float32)
    data[5, 20, 20], data[3, 5:8, 5:8] = 60_000, np.nan
    with pytest.warns(UserWarning, match="masked"):
        result = tv.deconvolve(data, case.psf)
    assert snr(result.image, tv.deconvolve(case.data, case.psf).image) > 25


@pytest.mark.parametrize("level", [0, 7])
def test_a_blank_stack_gives_darkness(level):
    result = tv.deconvolve(np.full((4, 30, 30), level), stack().psf)
    assert result.background == level
    assert result.image.max() < 1e-4


def test_a_wrong_psf_is_doubted():
    with pytest.warns(tv.DoubtWarning, match="PSF may be wrong"):
        tv.deconvolve(stack(photons=5000).data, tv.psf.gaussian((2, 3, 3)))


@pytest.mark.slow
def test_the_real_nucleus(real_data):
    data = tifffile.imread(real_data / "fluo_psf" / "dapi_widefield.tif")
    psf = tv.psf.widefield(1.45, 0.461, (0.3, 0.13, 0.13), shape=(61, 101, 101))
    with pytest.warns(UserWarning, match="undersampled"):
        result = tv.deconvolve(data, psf)
    plane, is_nucleus = result.image[22], data[22] > 14_000
    assert not result.doubts
    assert np.quantile(plane[data[22] < 4000], 0.99) < 0.15 * np.median(plane[is_nucleus])
    assert np.mean(plane[is_nucleus] > 0.3 * np.median(plane[is_nucleus])) > 0.8
