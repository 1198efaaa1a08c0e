"""``tvrestore reconstruct`` and ``decompose``."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import tvrestore as tv
from scans import counts_of, discs, scanned
from scenes import blocks, rms
from tvrestore.files._reading import read_image

ANGLES = np.arange(0, 180, 5)
TRUTH = discs(40)
RAYS = scanned(TRUTH, ANGLES, 1.5)
COUNTS = np.stack([counts_of(0.05 * RAYS)] * 3, axis=1)


def output(ending):
    assert ending.code == 0, ending.err
    return read_image(Path("out.tif"))


def test_hdf5_needs_no_option(command):
    with h5py.File("scan.h5", "w") as file:
        fields = {"data_white": 0 * COUNTS[:2] + 10_000, "data_dark": 0 * COUNTS[:2] + 100}
        file.create_group("exchange").update(data=COUNTS, theta=ANGLES, **fields)
    volume = output(
        ending := command("reconstruct", "scan.h5", "out.tif", "--json", "--report", "r.png")
    )
    assert (volume.axes, volume.record["task"]) == ("ZYX", "reconstruct")
    assert rms(20 * volume.data, TRUTH) < 0.06
    assert json.loads(ending.out)["center"] == pytest.approx(21.5, abs=0.1)


def test_a_folder_with_fields_apart_and_some_rows(command):
    Path("scan").mkdir()
    for k, frame in enumerate(COUNTS):
        tifffile.imwrite(f"scan/p{k}.tif", frame)
    np.save("flat.npy", 0 * COUNTS[0] + 10_000)
    options = (
        "--angles",
        "0:180",
        "--flat",
        "flat.npy",
        "--rows",
        "1:3",
        "--weight",
        0.01,
        "--stripes",
        0,
    )
    volume = output(command("reconstruct", "scan", "out.tif", *options))
    expected = tv.reconstruct(tv.line_integrals(COUNTS[:, 1:], 10_000, stripes=0), ANGLES, 0.01)
    np.testing.assert_allclose(volume.data, expected, atol=1e-5)
    assert volume.record["inputs"]["scan"]["rows"] == [1, 3]
    assert (
        "is an input" in command("reconstruct", "scan", "scan/p0.tif", *options, "--overwrite").err
    )


@pytest.mark.parametrize(
    ("data", "gain"), [(RAYS, 1), (COUNTS[:, 0], 20)], ids=["integrals", "counts"]
)
def test_counts_are_told_from_line_integrals(command, data, gain):
    np.save("in.npy", data)
    assert "angles are not known" in command("reconstruct", "in.npy", "out.tif").err
    ending = command("reconstruct", "in.npy", "out.tif", "--angles", "0..175")
    assert rms(gain * output(ending).data, TRUTH) < 0.06
    assert ("taken for counts" in ending.err) == (gain > 1)


@pytest.mark.parametrize("shape", [(20, 24), (2, 20, 24), (20, 24, 3)])
def test_an_image_is_split_with_no_option(command, shape):
    np.save("in.npy", image := (200 * blocks(shape).clip(0, 1)).astype(np.uint8))
    geometry, texture, total = output(
        command("decompose", "in.npy", "out.tif", "--report", "r.png")
    ).data
    np.testing.assert_allclose([geometry + texture, total], [image, image], atol=1e-3)
    assert rms(texture) > 1


def test_a_scan_is_split_or_refused(command):
    np.save("in.npy", RAYS)
    arguments = ("decompose", "in.npy", "out.tif", "--angles", "0:180", "--weight", 0.25)
    refusal = command(*arguments, "--noise-bound", 0.5, "--bounds", "0,0.2")
    assert (refusal.code, "No image" in refusal.err, Path("out.tif").exists()) == (2, True, False)
    parts = output(command(*arguments, "--noise-bound", 0.5))
    assert parts.channel_names == ("geometry", "texture", "sum")
    assert rms(parts.data[2], TRUTH) < 0.07


def test_binning_and_phase_retrieval_agree_in_pieces(command, monkeypatch):
    angles = np.arange(0, 180, 6)
    rays = 0.05 * scanned(discs(32), angles)[:, None] * np.linspace(0.5, 1, 20)[:, None]
    with h5py.File("a.h5", "w") as file:
        flat = np.full((1, 20, 32), 10_000)
        file.create_group("exchange").update(data=counts_of(rays), theta=angles, data_white=flat)
    flags = [
        "--quick",
        "fbp",
        "--binning",
        "2",
        "--paganin",
        "50",
        "--energy",
        "20",
        "--distance",
        "20",
        "--pixel-size",
        "2",
    ]
    assert command("reconstruct", "a.h5", "a.tif", *flags).code == 0
    whole = read_image(Path("a.tif"))
    assert (whole.data.shape, whole.steps["X"]) == ((10, 16, 16), pytest.approx(4))
    monkeypatch.setattr("tvrestore.frontend._scan._LEAST_LAZY", 0)
    monkeypatch.setattr("tvrestore.tiling._sizing._USUAL_BYTES", 60_000)
    assert command("reconstruct", "a.h5", "a.zarr", *flags).code == 0
    np.testing.assert_allclose(tv.imread("a.zarr"), whole.data, atol=1e-3 * whole.data.max())
    assert "Give the energy" in command("reconstruct", "a.h5", "b.tif", "--paganin", "50").err
