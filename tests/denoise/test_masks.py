"""Masked samples leave the data term and are filled in."""

import numpy as np
import pytest

import tvrestore as tv
from scenes import blocks, holes, rms

DATA, VALID = blocks((30, 34)), holes((30, 34))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("weight", [0.1, "auto"])
def test_one_bad_pixel_is_filled_in_and_does_not_spread(value, weight):
    data = DATA.copy()
    data[20, 10] = value
    with pytest.warns(UserWarning, match="1 sample of NaN or inf"):
        result = tv.denoise(data, weight)
    assert np.abs(result.image - tv.denoise(DATA, result.weight).image).max() < 0.1
    np.testing.assert_equal(data[20, 10], value)


def test_what_a_mask_hides_does_not_matter():
    expected = tv.denoise(DATA, mask=VALID)
    for hidden in (1e30, np.nan):
        np.testing.assert_array_equal(
            tv.denoise(np.where(VALID, DATA, hidden), mask=VALID), expected
        )
    np.testing.assert_array_equal(tv.denoise(np.ma.masked_array(DATA, ~VALID)), expected)
    np.testing.assert_array_equal(tv.denoise(DATA, mask=VALID * np.uint8(255)), expected)


def test_a_mask_may_lack_frames_and_channels():
    movie = blocks((2, 30, 34, 3))
    options = {"axes": (1, 2), "channel_axis": 3}
    whole = np.broadcast_to(VALID[..., None], movie.shape)
    np.testing.assert_array_equal(
        tv.denoise(movie, 0.1, mask=VALID, **options), tv.denoise(movie, 0.1, mask=whole, **options)
    )


def test_weight_0_only_fills_in():
    result = tv.denoise(np.where(VALID, DATA, 99), 0, mask=VALID)
    np.testing.assert_array_equal(result.image[VALID], DATA[VALID])
    assert rms(result.image[~VALID], DATA[~VALID]) < 0.2


def test_a_frame_with_no_valid_sample_is_reported():
    with pytest.warns(UserWarning, match="1 of the 2 images have no valid sample"):
        result = tv.denoise([DATA, DATA], 0.1, axes=(1, 2), mask=[VALID, VALID & False])
    assert rms(result.image[0][VALID], tv.denoise(DATA, 0.1, mask=VALID).image[VALID]) < 2e-3


def test_a_large_hole_is_filled_with_its_surroundings():
    valid = np.ones((90, 100), bool)
    valid[20:70, 20:80] = False
    result = tv.denoise(np.random.default_rng(0).normal(500, 10, valid.shape), 15, mask=valid)
    assert result.converged
    assert np.abs(result.image[~valid] - 500).max() < 5
