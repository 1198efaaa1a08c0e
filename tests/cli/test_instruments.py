"""The commands on instruments' files, folders and scenes."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

import tvrestore as tv
from instruments import STACK, WRITERS, write_mrc
from tvrestore.cli._planes import fullest_plane
from tvrestore.files._image import ImageFile
from tvrestore.files._optics import Optics
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image

QUICK = ("--weight", 1, "--max-iter", 3)


def test_deconvolve_needs_no_optics_and_runs_all_scenes(command):
    WRITERS["a.czi"]("a.czi")
    run = command("deconvolve", "a.czi", "out.ome.tif", "--series", "all", "--json", *QUICK)
    assert "From the file: confocal; NA 1.2; immersion index 1.33" in run.err
    assert "pinhole 1.2, 0.9 AU; voxel 0.3 × 0.1 × 0.1 µm" in run.err
    assert [json.loads(line)["output"] for line in run.out.splitlines()] == [
        "out-0.ome.tif",
        "out-1.ome.tif",
    ]
    assert read_image(Path("out-1.ome.tif")).origin["X"] == pytest.approx(100)
    assert "Write a number from 0, or all" in command("denoise", "a.czi", "b.tif", "--series=x").err


def test_transmitted_light_is_not_deblurred_and_keeps_its_level(command):
    optics = Optics("widefield", 0.8, 1.0, (0, 520))
    image = ImageFile(STACK[:, 0], "CYX", {"Y": 0.1, "X": 0.1}, "µm", optics=optics)
    write_image(Path("in.tif"), image)
    run = command("deconvolve", "in.tif", "out.tif", "--weight", 1e-4)
    assert "Channel 0 has no wavelength" in run.err
    np.testing.assert_allclose(tifffile.imread("out.tif")[0], STACK[0, 0], rtol=0.02)


@pytest.mark.parametrize(
    ("modality", "words"),
    [("STED", "A confocal one stands in"), ("two-photon", "pinhole 0 AU")],
)
def test_another_kind_of_microscope(command, modality, words):
    optics = Optics(modality, 1.0, 1.33, (520,), (920 if "two" in modality else 488,))
    write_image(
        Path("in.tif"), ImageFile(STACK[0, 0], "YX", {"Y": 0.1, "X": 0.1}, "µm", optics=optics)
    )
    run = command("deconvolve", "in.tif", "out.tif", *QUICK)
    assert (run.code, words in run.err) == (0, True)


def test_a_dicom_folder_is_one_image_and_its_padding_stays(command):
    WRITERS["series"]("series")
    assert command("denoise", "series", "results", "--weight", 5, "--dtype", "int16").code == 0
    written = read_image(Path("results/series.tif"))
    assert (written.axes, written.value_unit, written.no_data) == ("ZYX", "HU", -32768)
    assert (written.data[:, 0] == -32768).all()
    assert written.data[:, 1:].mean() == pytest.approx(200 - 1024, abs=2)


def test_a_folder_goes_to_one_file_but_never_over_a_slice(command):
    Path("in").mkdir()
    for z in range(3):
        tifffile.imwrite(f"in/z{z}.tif", STACK[0, z])
    command("denoise", "in", "out.zarr", "--weight", 5, "--ome-zarr", "0.5")
    assert zarr.open_group("out.zarr").attrs["ome"]["version"] == "0.5"
    np.testing.assert_allclose(tv.imread("out.zarr"), tv.denoise(STACK[0], 5).image, atol=1)
    assert "never overwritten" in command("denoise", "in", "in/z1.tif", "--overwrite").err


def test_a_file_beside_its_own_export_keeps_its_suffix_in_a_batch(command):
    Path("in").mkdir()
    WRITERS["a.dv"]("in/a.dv")
    tifffile.imwrite("in/a.tif", STACK[0, 0])
    assert command("denoise", "in", "out", "--weight", 5).code == 0
    assert sorted(each.name for each in Path("out").iterdir()) == ["a.dv.tif", "a.tif"]


def test_a_tilt_series_is_reconstructed_also_after_denoising(command):
    angles, (y, x) = np.arange(-70, 71, 5), np.mgrid[-1:1:32j, -1:1:32j]
    disc = np.tile(np.hypot(y, x - 0.2) < 0.4, (2, 1, 1)).astype("f4")
    write_mrc("cell.mrc", np.asarray(tv.project(disc, angles, angle_unit="degrees"), "f4"))
    np.savetxt("cell.rawtlt", angles, "%7.2f")
    command("denoise", "cell.mrc", "clean.tif", "--weight", 0.01)
    for name in ("cell.mrc", "clean.tif"):
        assert command("reconstruct", name, "out.tif", "--weight", 0.1, "--overwrite").code == 0
        volume = read_image(Path("out.tif"))
        assert (volume.unit, volume.steps["X"]) == ("Å", 2)
        assert np.corrcoef(volume.data.ravel(), disc.ravel())[0, 1] > 0.95


def test_a_report_shows_the_plane_that_has_something(rng):
    source = rng.normal(100, [[[[40]]], [[[2]]]], (2, 9, 16, 16))
    source[1, 7, 4:12, 4:12] += 20
    result = tv.denoise(source, [60, 2], axes=(2, 3), channel_axis=0).image
    for values in (result, zarr.create_array({}, data=result)):
        assert fullest_plane(values, [0, 1], source)[:2] == (1, 7)
