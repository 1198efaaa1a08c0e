"""Commands that read and write Zarr."""

from pathlib import Path

import h5py
import numpy as np
import tifffile

import tvrestore as tv
from scans import counts_of, discs, scanned
from scenes import blocks, rms
from tvrestore.files._reading import read_image
from unmixing_judge import mixed

STACK = (200 * blocks((2, 6, 2, 20, 24))).astype(np.float32)


def output(ending, name="out.zarr"):
    assert ending.code == 0, ending.err
    return read_image(Path(name))


def test_axes_and_calibration_go_through(command):
    metadata = {"axes": "TZCYX", "spacing": 2, "unit": "um", "finterval": 5}
    tifffile.imwrite("in.tif", STACK, imagej=True, resolution=(2, 2), metadata=metadata)
    arguments = ("denoise", "in.tif", "out.zarr", "--weight", 9, "--tile", "6,10,24")
    image = output(command(*arguments, "--report", "r.png"))
    assert (image.axes, image.steps, image.unit) == (
        "TCZYX",
        {"T": 5, "Z": 2, "Y": 0.5, "X": 0.5},
        "µm",
    )
    assert image.record["result"]["tiles"] == 8
    expected = tv.denoise(STACK, 9, axes=(1, 3, 4), spacing=(2, 0.5, 0.5))
    assert rms(image.data, expected.image.swapaxes(1, 2)) < 2 * expected.error_bound
    assert "exists" in command(*arguments).err
    assert command(*arguments, "--overwrite").code == 0
    assert "is an input" in command("denoise", "out.zarr", "out.zarr", "--overwrite").err
    assert "is an input" in command("denoise", "out.zarr/0", "out.zarr", "--overwrite").err
    back = output(command("deblur", "out.zarr", "back.tif", "--fwhm", 1, "--weight", 1), "back.tif")
    assert back.steps == image.steps


def test_unmixing_names_its_channels(command):
    cube, spectra, _ = mixed((12, 20))
    np.save("cube.npy", cube)
    np.savetxt("s.csv", spectra, delimiter=",", header="a,b,c", comments="")
    maps = output(
        command(
            "unmix",
            "cube.npy",
            "out.zarr",
            "--spectra",
            "s.csv",
            "--weight",
            0,
            "--residual",
            "r.tif",
            "--report",
            "r.png",
        )
    )
    assert (maps.axes, maps.channel_names) == ("CYX", ("a", "b", "c"))
    assert rms(maps.data, tv.unmix(cube, spectra, 0)) < 1e-6
    assert tifffile.imread("r.tif").shape == (12, 20)


def test_a_scan_is_corrected_slab_by_slab(command, device):
    angles = np.arange(0, 180, 6)
    counts = np.stack([counts_of(0.05 * scanned(discs(32), angles, 1))] * 24, axis=1)
    with h5py.File("scan.h5", "w") as file:
        file.create_group("exchange").update(
            data=counts, theta=angles, data_white=0 * counts[:1] + 10_000
        )
    device(memory=2.2e6)
    volume = output(
        command("reconstruct", "scan.h5", "out.zarr", "--rows", "2:", "--report", "r.png")
    )
    assert (volume.data.shape, volume.record["result"]["tiles"] > 1) == ((22, 32, 32), True)
    assert rms(20 * volume.data[...], discs(32)) < 0.07
