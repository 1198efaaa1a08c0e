"""Refusals, warnings and stopping of `deconvolve`; and PSFs with aberration."""

import numpy as np
import pytest

import tvrestore as tv
from microscopes import VOXEL, stack

DATA, PSF = stack().data, stack().psf


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"psf": [1, 2, 1]}, "plane or a volume"),
        ({"psf": [PSF, PSF]}, "channel_axis"),
        ({"psf": [PSF[3]] * 3, "channel_axis": 0}, "3 entries, and the image 10 channels"),
        ({"background": [1, 2]}, "2 entries"),
        ({"background": "dark"}, "number or"),
        ({"regularizer": "tgv"}, "use deblur"),
        ({"method": "admm"}, "scaled-gradient"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        tv.deconvolve(DATA, **{"psf": PSF} | options)


def test_too_large_a_stack_is_refused_at_once():
    with pytest.raises(tv.DeviceError, match="zarr"):
        tv.deconvolve(np.broadcast_to(np.uint8(1), (1000, 20_000, 20_000)), PSF)


def test_undersampling_is_warned_of():
    with pytest.warns(UserWarning, match="undersampled.*along z"):
        tv.deconvolve(DATA, tv.psf.confocal(1.4, 0.52, (1, 0.08, 0.08)), 0.05)


def test_a_limit_and_cancelling():
    with pytest.warns(tv.ConvergenceWarning):
        assert tv.deconvolve(DATA, PSF, 0.05, max_iter=7).iterations == 7
    seen = []
    result = tv.deconvolve(
        np.stack([DATA] * 2),
        PSF,
        0.05,
        channel_axis=0,
        callback=lambda now: seen.append(now) or True,
    )
    assert (result.status, len(seen)) == ("cancelled", 1)
    assert np.isfinite(result.image).all()


@pytest.mark.parametrize("make", [tv.psf.widefield, tv.psf.confocal])
def test_a_mismatch_of_indices_draws_the_focus_out_to_one_side(make):
    def made(**options):
        return make(1.3, 0.52, VOXEL, shape=(31, 41, 41), **options)

    np.testing.assert_allclose(made(specimen_index=1.515, depth=20), made(), atol=1e-9)
    profile = made(specimen_index=1.36, depth=20)[:, 20, 20]
    assert profile.argmax() == 15
    assert profile.max() < 0.6 * made().max()
    # Steep rays bend most in a thinner medium, and meet with the objective moved further in.
    assert profile[23:].sum() > 2 * profile[:8].sum()
