"""The tasks whose tiles have a certificate only where no seam cuts an image."""

import numpy as np
import pytest

import tvrestore as tv
from judge import blurred
from scans import discs
from scenes import blocks, lopsided, rms

PSF = lopsided((3, 4))


@pytest.mark.parametrize("boundary", ["reflect", "periodic", "zero", "open"])
def test_deblurring_reports_its_seams(boundary, tmp_path, rng):
    image = rng.normal(
        blurred(blocks((70, 130), 0), PSF, boundary.replace("open", "reflect")), 0.02
    )
    whole = tv.deblur(image, PSF, 0.01, boundary=boundary)
    tiled = tv.deblur(image, PSF, 0.01, boundary=boundary, tile=(35, 44), out=tmp_path / "out.zarr")
    assert (tiled.gap, tiled.tiles, tiled.converged) == (None, 6, True)
    assert 0 < tiled.disagreement < 1e-3
    # In tiles, the regulariser too reaches around a periodic image.
    inner = (slice(8, -8) if boundary == "periodic" else slice(None),) * 2
    assert np.abs(np.asarray(tiled) - whole.image)[inner].max() < 0.01
    assert "disagree" in tiled.summary()


def test_frames_add_up_to_a_true_gap():
    stack = blocks((3, 20, 24))
    exact, tiled = (
        tv.deblur(stack, PSF, [0.01, 0.02, 0.03], tol=1e-6),
        tv.deblur(stack, PSF, [0.01, 0.02, 0.03], tile=99),
    )
    assert (tiled.tiles, tiled.disagreement) == (3, None)
    assert -1e-6 <= tiled.objective / exact.objective - 1 <= tiled.gap <= 1e-3


def test_tgv_reports_its_seams():
    image = blocks((60, 80))
    tiled = tv.denoise(image, 0.1, regularizer="tgv", tile=(60, 40))
    assert tiled.gap is None
    assert rms(tiled, tv.denoise(image, 0.1, regularizer="tgv")) < 1e-3 > tiled.disagreement


def test_slabs_of_rows_share_weight_and_centre(tmp_path, device, rng):
    angles, volume = np.arange(0, 180, 6), discs(32) * np.linspace(0.5, 1, 24)[:, None, None]
    rays = rng.normal(tv.project(volume, angles, center=17), 0.1)
    whole = tv.reconstruct(rays, angles)
    device(memory=2.2e6)
    tiled = tv.reconstruct(rays, angles, out=tmp_path / "out.zarr")
    assert tiled.tiles > 1
    assert (tiled.center, tiled.weight) == (
        pytest.approx(17, abs=0.1),
        pytest.approx(whole.weight, rel=0.3),
    )
    assert rms(tiled, whole) < 5e-3 > tiled.disagreement
