"""``tvrestore deconvolve``."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

import tvrestore as tv
from microscopes import VOXEL, snr, stack
from tvrestore.files._reading import read_image

CHANNELS = np.stack([stack().data, stack(wavelength=0.68).data])
SIZES = {f"PhysicalSize{axis}": size for axis, size in zip("ZYX", VOXEL, strict=True)}
LENS = '<Instrument ID="Instrument:0"><Objective ID="Objective:0" LensNA="1.4" Immersion="Oil"/>'


def save(name, data=CHANNELS, has_optics=True):
    Path(name).parent.mkdir(exist_ok=True)
    light = {"EmissionWavelength": [520, 0.68], "EmissionWavelengthUnit": ["nm", "µm"]}
    light["AcquisitionMode"] = ["LaserScanningConfocalMicroscopy"] * 2
    metadata = {"axes": "CZYX", **SIZES, **({"Channel": light} if has_optics else {})}
    tifffile.imwrite(name, data, ome=True, metadata=metadata)
    if has_optics:
        xml = tifffile.tiffcomment(name).replace("<Image ", f"{LENS}</Instrument><Image ")
        tifffile.tiffcomment(name, xml.encode())


def test_a_file_that_states_its_optics_needs_no_option(command):
    save("in.ome.tif")
    run = command("deconvolve", "in.ome.tif", "out.tif", "--json", "--report", "r.png")
    assert run.code == 0, run.err
    assert "From the file: confocal; NA 1.4; immersion index 1.515; emission 520, 680 nm" in run.err
    assert "Assumed: pinhole 1 AU." in run.err
    psf, out = tv.psf.confocal(1.4, 0.68, VOXEL), read_image(Path("out.tif"))
    assert snr(out.data[1], tv.deconvolve(CHANNELS[1], psf, spacing=VOXEL).image) > 50
    assert out.record["inputs"]["psf"]["origins"]["na"] == "from the file"
    assert json.loads(run.out)["status"] == "settled"


def test_flags_come_before_the_file(command):
    save("in.ome.tif")
    flags = "--wavelength 500,600 --na 1.3 --specimen-index 1.4 --depth 3 --weight 0.05"
    run = command("deconvolve", "in.ome.tif", "out.tif", *flags.split())
    assert "Given: NA 1.3; emission 500, 600 nm; specimen index 1.4; depth 3 µm." in run.err


def test_a_folder_shares_what_was_chosen(command):
    save("raw/1.ome.tif")
    save("raw/2.ome.tif", CHANNELS // 2 + 75)
    first, second = map(json.loads, command("deconvolve", "raw", "out", "--json").out.splitlines())
    assert (first["weight"], first["background"]) == (second["weight"], second["background"])


def test_a_psf_file_for_each_channel(command):
    save("in.ome.tif", has_optics=False)
    psfs = [stack().psf, stack(wavelength=0.68).psf]
    for k, psf in enumerate(psfs):
        np.save(f"{k}.npy", psf)
    flags = "--psf 0.npy --psf 1.npy --weight 0.05"
    assert command("deconvolve", "in.ome.tif", "out.tif", *flags.split()).code == 0
    expected = tv.deconvolve(CHANNELS, psfs, 0.05, channel_axis=0, spacing=VOXEL)
    assert snr(read_image(Path("out.tif")).data, expected.image) > 60


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("deconvolve", "does not state its NA and wavelength. Pass the optics"),
        ("deconvolve --na 1.4 --wavelength 500,600,700", "3 entries, and the image 2 channels"),
        ("deconvolve --na 1.4 --wavelength 500 --depth 5", "--specimen-index"),
        ("deblur --na 1.4 --wavelength 500,600", "Only deconvolve"),
    ],
)
def test_refusals(command, words, message):
    save("in.ome.tif", has_optics=False)
    run = command(*words.split(), "in.ome.tif", "out.tif")
    assert (run.code, Path("out.tif").exists()) == (2, False)
    assert message in run.err


def test_the_optics_of_a_real_lsm(real_data):
    optics = read_image(next((real_data / "lambda").glob("*mixture.lsm"))).optics
    assert (optics.modality, optics.na, optics.refractive_index) == ("confocal", 1.4, 1.515)
    assert optics.wavelength[0] == pytest.approx(422.8, abs=0.1)
