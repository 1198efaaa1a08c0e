"""``tvrestore reconstruct`` with fans and cones."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import filters, io

from scans import filled, through_balls
from scenes import rms
from tvrestore.files._reading import read_image

BALLS = np.array([(1, -2, 0, 11, 0.05), (5, 3, -2, 3, 0.05), (-4, -5, 4, 3, 0.1)])
ANGLES = np.arange(0, 360, 6)
COUNTS = (60_000 * np.exp(-through_balls(BALLS, -ANGLES, (32, 32), 64, (16, 16.5)))).astype("u2")
FLAGS = "--angles", "0:-360", "--source-to-axis", 32, "--source-to-detector", 128


def output(ending):
    assert ending.code == 0, ending.err
    return read_image(Path("out.tif"))


def test_a_nikon_folder_needs_no_option(command):
    Path("scan").mkdir()
    for k, frame in enumerate(COUNTS, 1):
        tifffile.imwrite(f"scan/a_{k:04}.tif", frame)
    Path("scan/a.xtekct").write_text("SrcToObject=32\nSrcToDetector=128\nDetectorPixelSizeX=2\n")
    volume = output(command("reconstruct", "scan", "out.tif", "--tol", 0.03))
    assert (volume.steps, volume.unit) == (pytest.approx(dict.fromkeys("ZYX", 500)), "µm")
    assert rms(volume.data, filled(BALLS, 32)) < 0.006
    assert command("reconstruct", "scan/a.xtekct", "scan/a_0001.tif", "--overwrite").code == 2


@pytest.mark.parametrize("pixel", [("--detector-pixel", 2), ("--pixel-size", 500)])
def test_flags_with_binning_and_rows(command, pixel):
    np.save("a.npy", COUNTS)
    options = *FLAGS, *pixel, "--quick", "fbp", "--binning", 2, "--rows", "18:22"
    volume = output(command("reconstruct", "a.npy", "out.tif", *options))
    assert (volume.data.shape, volume.steps["X"]) == ((2, 16, 16), pytest.approx(1000))
    assert rms(volume.data / 2, filled(BALLS, 32)[18:22:2, ::2, ::2]) < 0.008


def test_a_missing_length_is_asked_for(command):
    np.save("a.npy", COUNTS)
    ending = command("reconstruct", "a.npy", "out.tif", *FLAGS)
    assert (ending.code, "the detector's pixels" in ending.err) == (2, True)


@pytest.mark.slow
def test_the_helsinki_disc(command, real_data):
    scan = real_data / "ct" / "htc2022_ta_sparse_example.mat"
    small = output(command("reconstruct", scan, "out.tif", "--binning", 8, "--tol", 0.02))
    truth = io.imread(real_data / "ct" / "htc2022_ta_truth.png")[::8, ::8] > 0
    image = small.data[3:-3, 3:-3]
    assert small.steps["X"] == pytest.approx(8 * 148.3223)
    assert np.corrcoef((image > filters.threshold_otsu(image)).ravel(), truth.ravel())[0, 1] > 0.65
