"""``tvrestore deblur`` and ``tvrestore psf``."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tvrestore as tv
from scenes import blocks
from tvrestore.files._image import ImageFile
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image

VOXEL = (0.3, 0.1, 0.1)
STACK = (100 * blocks((13, 24, 28)) + 50).astype(np.float32)
PSF = tv.psf.gaussian((0.8, 1, 1)).astype(np.float32)


def save(name, data, axes, voxel=None, unit="µm"):
    steps = dict(zip("ZYX"[-len(voxel) :], voxel, strict=True)) if voxel else {}
    write_image(Path(name), ImageFile(data, axes, steps, unit if voxel else None))


@pytest.fixture
def deblur(command):
    save("in.tif", STACK, "ZYX", VOXEL)

    def run(*options, source="in.tif"):
        ending = command("deblur", source, "out.tif", "--weight", 2, "--overwrite", *options)
        assert ending.code == 0, ending.err
        return read_image(Path("out.tif")), ending

    return run


def test_a_psf_file_in_another_unit(deblur):
    save("psf.tif", PSF, "ZYX", (300, 100, 100), "nm")
    written, ending = deblur("--psf", "psf.tif", "--json", "--report", "report.png")
    np.testing.assert_array_equal(
        written.data, tv.deblur(STACK, PSF, **written.record["parameters"])
    )
    assert written.steps == pytest.approx({"Z": 0.3, "Y": 0.1, "X": 0.1})
    assert (written.record["task"], written.record["inputs"]["psf"]["source"]) == (
        "deblur",
        "psf.tif",
    )
    assert json.loads(ending.out)["gap"] <= 1e-3
    assert "resampled" not in ending.err


def test_a_psf_with_another_pixel_size_is_resampled_unless_told(deblur):
    save("psf.tif", PSF, "ZYX", (0.3, 0.05, 0.05))
    assert "resampled" in deblur("--psf", "psf.tif")[1].err
    assert "resampled" not in deblur("--psf", "psf.tif", "--psf-spacing", "same")[1].err


def test_a_flat_psf_restores_each_plane_and_a_deep_one_names_the_axis(deblur):
    picture = (255 * PSF[4] / PSF.max()).astype(np.uint8)
    Image.fromarray(picture).convert("RGBA").save("psf.png")
    np.testing.assert_allclose(
        deblur("--psf", "psf.png")[0].data, tv.deblur(STACK, picture, 2), atol=1e-3
    )
    np.save("in.npy", STACK)
    np.save("psf.npy", PSF)
    np.testing.assert_array_equal(
        deblur("--psf", "psf.npy", source="in.npy")[0].data, tv.deblur(STACK, PSF, 2)
    )


@pytest.mark.parametrize(
    "options",
    [
        ("--fwhm", "0.5,0.2"),
        ("--na", 1.4, "--wavelength", 520, "--pinhole", 1, "--excitation", 488),
    ],
)
def test_a_computed_psf_is_the_one_that_is_written(deblur, command, options):
    assert command("psf", "psf.tif", "--spacing", "0.3,0.1,0.1", *options).code == 0
    from_file, computed = deblur("--psf", "psf.tif")[0], deblur(*options)[0]
    np.testing.assert_allclose(from_file.data, computed.data, atol=0.5)


def test_a_widefield_psf_is_cut_to_the_image_without_a_warning(deblur):
    assert (
        "larger" not in deblur("--na", 1.2, "--wavelength", 520, "--refractive-index", 1.33)[1].err
    )


def test_beads(deblur):
    beads = np.zeros((15, 40, 40), np.float32)
    beads[4:13, 5:14, 6:15] = beads[3:12, 25:34, 22:31] = 1000 * PSF
    save("beads.tif", beads + 10, "ZYX", VOXEL)
    written, _ = deblur("--beads", "beads.tif")
    np.testing.assert_allclose(written.data, tv.deblur(STACK, PSF, 2, spacing=VOXEL), atol=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("in.tif", "out.tif"), "Say how the image is blurred"),
        (("in.tif", "out.tif", "--psf", "in.tif", "--fwhm", 2), "--psf and --fwhm each make"),
        (("in.tif", "out.tif", "--na", 1.4), "needs both --na and --wavelength"),
        (("in.tif", "out.tif", "--na", 1.4, "--wavelength", 0.52), "Give it in nm"),
        (("plain.npy", "out.tif", "--na", 1.4, "--wavelength", 520), "needs the voxel size"),
        (("plain.npy", "out.tif", "--psf", "in.tif"), "has 3 axes"),
        (("in.tif", "out.tif", "--psf", "two.tif"), "one channel"),
        (("in.tif", "out.tif", "--psf", "missing.tif"), "missing.tif"),
        (("in.tif", "plain.npy", "--psf", "plain.npy", "--overwrite"), "is an input"),
    ],
)
def test_bad_input_ends_with_one_message(command, deblur, arguments, message):
    np.save("plain.npy", STACK[0])
    save("two.tif", STACK[:2], "CYX")
    ending = command("deblur", *arguments)
    assert (ending.code, message in " ".join(ending.err.split())) == (2, True), ending.err
    assert not Path("out.tif").exists()
