"""``tvrestore unmix``."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import tvrestore as tv
from scenes import rms
from tvrestore.files._reading import read_image
from unmixing_judge import mixed

CUBE, SPECTRA, TRUTH = mixed((12, 20))
NAMES = ("<a> & b", "$x^$", "=1+1")


@pytest.fixture
def unmix(command):
    np.save("cube.npy", CUBE)
    np.savetxt("spectra.csv", SPECTRA, delimiter=",", header=",".join(NAMES), comments="")

    def run(source, *options):
        ending = command("unmix", source, "out.tif", *options)
        assert ending.code == 0, ending.err
        return read_image(Path("out.tif")), ending

    return run


def test_maps_with_their_names_a_residual_and_a_report(unmix):
    outputs = ("--residual", "residual.npy", "--report", "report.png", "--json")
    written, ending = unmix("cube.npy", "--spectra", "spectra.csv", *outputs)
    expected = tv.unmix(CUBE, SPECTRA)
    np.testing.assert_allclose(written.data, expected)
    np.testing.assert_allclose(np.load("residual.npy"), expected.rms_residual)
    assert (written.axes, written.channel_names) == ("CYX", NAMES)
    assert written.record["inputs"]["spectra"] == {
        "kind": "file",
        "source": "spectra.csv",
        "materials": list(NAMES),
    }
    assert json.loads(ending.out)["total"] == "at-most-one"
    assert Path("report.png").exists()


def test_envi_with_a_bad_band_no_data_and_a_scale(unmix):
    stored = (1000 * CUBE).round().astype("<i2")
    stored[..., 2], stored[5, 5] = 30000, -9999
    stored.tofile("cube.dat")
    Path("cube.hdr").write_text(
        "ENVI\nsamples=20\nlines=12\nbands=7\ndata type=2\ninterleave=bip\nbbl={1,1,0,1,1,1,1}\n"
        "data ignore value=-9999\nreflectance scale factor=1000"
    )
    written, _ = unmix("cube.hdr", "--spectra", "spectra.csv", "--weight", 2e4)
    expected = tv.unmix(stored, 1000 * SPECTRA, 2e4, mask=(stored != -9999) & (np.arange(7) != 2))
    expected.image[:, 5, 5] = np.nan
    np.testing.assert_allclose(written.data, expected, atol=1e-6)


def test_regions(unmix):
    labels = np.zeros((12, 20), np.uint8)
    labels[0, :2], labels[9, 9:] = 1, 2
    np.save("labels.npy", labels)
    written, _ = unmix("cube.npy", "--regions", "labels.npy", "--channel-axis", 2, "--weight", 0)
    means = np.transpose([CUBE[labels == k].mean(axis=0) for k in (1, 2)])
    np.testing.assert_allclose(written.data, tv.unmix(CUBE, means, 0), atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("out.tif",), "either --spectra FILE or --regions FILE"),
        (("out.png", "--spectra", "spectra.csv"), "A PNG cannot hold"),
        (("out.tif", "--spectra", "short.csv"), "which axis of (12, 20, 7) holds the bands"),
        (("out.tif", "--spectra", "spectra.csv", "--residual", "cube.npy"), "is an input"),
    ],
)
def test_bad_input_ends_with_one_message(command, unmix, arguments, message):
    np.savetxt("short.csv", SPECTRA[:5])
    ending = command("unmix", "cube.npy", *arguments)
    assert (ending.code, message in " ".join(ending.err.split())) == (2, True), ending.err
    assert not Path("out.tif").exists()


def test_jasper_ridge_is_near_its_reference(unmix, real_data):
    folder = real_data / "hyperspectral"
    written, _ = unmix(
        folder / "jasperRidge2_R198.mat", "--spectra", folder / "Jasper_GT.mat", "--total", "one"
    )
    assert written.channel_names == ("1-tree", "2-water", "3-dirt", "4-road")
    assert (
        rms(
            written.data, loadmat(folder / "Jasper_GT.mat")["A"].reshape(4, 100, 100).swapaxes(1, 2)
        )
        < 0.1
    )
