import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import tvrestore as tv
from scenes import blocks, holes, rms
from tvrestore.files._reading import read_image

DATA, VALID = (100 * blocks((20, 24)) + 50).astype(np.int16), holes((20, 24))


def test_the_model_is_passed_on_and_recorded(command):
    colour = (100 * blocks((20, 24, 3)) + 50).astype(np.uint8)
    Image.fromarray(colour).save("in.png")
    flags = ["--noise", "poisson", "--regularizer", "tgv:ratio=1.5", "--couple-channels"]
    assert command("denoise", "in.png", "out.tif", *flags).code == 0
    model = {"noise": "poisson", "regularizer": tv.regularizers.TGV(1.5), "couple_channels": True}
    output = read_image(Path("out.tif"))
    np.testing.assert_array_equal(output.data, tv.denoise(colour, channel_axis=2, **model))
    np.testing.assert_array_equal(output.data, tv.denoise(colour, **output.record["parameters"]))


@pytest.mark.parametrize("mode", ["1", "L", "RGB", "RGBA"])
@pytest.mark.parametrize("flags", [[], ["--invert-mask"]])
def test_a_mask_as_editors_save_it(command, mode, flags):
    tifffile.imwrite("in.tif", DATA)
    Image.fromarray(bool(flags) != VALID).convert(mode).save("mask.png")
    command("denoise", "in.tif", "out.tif", "--weight", 9, "--mask", "mask.png", *flags)
    output = read_image(Path("out.tif"))
    np.testing.assert_array_equal(output.data, tv.denoise(DATA, 9, mask=VALID))
    assert output.record["masking"] == {"source": "mask.png", "inverted": bool(flags)}


def test_a_files_no_data_value_is_masked(command):
    tag = (42113, "s", 0, "-9999", True)
    tifffile.imwrite("in.tif", np.where(VALID, DATA, -9999), extratags=[tag])
    run = command("denoise", "in.tif", "out.tif", "--weight", 9, "--report", "report.png")
    assert f"no data at {(~VALID).sum()} samples" in run.err
    filled, written = tv.denoise(DATA, 9, mask=VALID).image, read_image(Path("out.tif"))
    np.testing.assert_array_equal(written.data, np.where(VALID, filled, np.nan))
    assert np.isnan(written.no_data)
    run = command("denoise", "in.tif", "filled.tif", "--weight", 9, "--no-data", -9999)
    assert f"-9999 is masked and filled in at {(~VALID).sum()} samples" in run.err
    np.testing.assert_array_equal(tifffile.imread("filled.tif"), filled)
    assert read_image(Path("filled.tif")).no_data is None
    command("denoise", "in.tif", "whole.tif", "--weight", 9, "--dtype", "int16")
    assert read_image(Path("whole.tif")).no_data == -9999
    np.testing.assert_array_equal(tifffile.imread("whole.tif") != -9999, VALID)
    command("denoise", "in.tif", "out.zarr", "--weight", 9, "--tile", 16)
    np.testing.assert_array_equal(np.isfinite(tv.imread("out.zarr")), VALID)
    command("denoise", "in.tif", "kept.tif", "--weight", 9, "--no-data", "none")
    assert tifffile.imread("kept.tif").min() < -9000


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--invert-mask"], "Pass --mask"),
        (["--mask", "missing.png"], "missing.png cannot be opened"),
        (["--mask", "small.tif"], "mask has shape (3, 24)"),
        (["--mask", "out.tif", "--overwrite"], "inputs are never overwritten"),
        (["--no-data", "1,5"], "one value"),
        (["--couple-channels"], "channel_axis"),
    ],
)
def test_refusals(command, flags, words):
    tifffile.imwrite("in.tif", DATA)
    tifffile.imwrite("small.tif", VALID[:3])
    if "out.tif" in flags:
        tifffile.imwrite("out.tif", VALID)
    run = command("denoise", "in.tif", "out.tif", *flags)
    assert (run.code, words in run.err) == (2, True), run.err


@pytest.mark.parametrize("name", ["elev.tif", "float_nan.tif"])
def test_real_files_with_holes(command, real_data, name):
    run = command("denoise", real_data / "tiff" / name, "out.tif", "--json")
    assert json.loads(run.out)["converged"]
    source, written = (read_image(each) for each in (real_data / "tiff" / name, Path("out.tif")))
    gaps = np.isnan(source.data) | (source.data == source.no_data)
    np.testing.assert_array_equal(np.isnan(written.data), gaps)
    assert np.nanmin(written.data) > -100
    assert written.geo == source.geo


def test_a_wide_gap_is_not_solved_for_and_leaves_its_rim_true(command, rng):
    y, x = np.mgrid[-1:1:64j, -1:1:64j]
    clean, is_gap = np.stack([300 * (x > 0), 9000 + 300 * (y > 0)]), np.hypot(y, x) > 0.9
    noisy = np.where(is_gap, -9999, rng.normal(clean, 10)).astype("f4")
    tag = (42113, "s", 0, "-9999", True)
    tifffile.imwrite("in.tif", noisy, imagej=True, metadata={"axes": "CYX"}, extratags=[tag])
    exact = tv.denoise(noisy, 15, mask=noisy != -9999, channel_axis=0, tol=1e-3)
    for name, flags in (("out.tif", ()), ("out.zarr", ("--tile", 32))):
        run = command("denoise", "in.tif", name, "--weight", 15, "--json", *flags)
        assert json.loads(run.out)["converged"]
        written = np.asarray(tv.imread(name))
        assert (np.isnan(written) == is_gap).all()
        errors = [rms(each[:, ~is_gap], clean[:, ~is_gap]) for each in (written, exact.image)]
        assert errors[0] < 1.25 * errors[1] < 5
