import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import tvrestore as tv
from scenes import blocks
from tvrestore.files._reading import read_image

MOVIE = (300 * blocks((3, 4, 2, 20, 24)) + 200).astype(np.uint16)


@pytest.fixture(autouse=True)
def movie(command):
    metadata = {"axes": "TZCYX", "spacing": 1.0, "unit": "um"}
    tifffile.imwrite("in.tif", MOVIE, imagej=True, resolution=(4, 4), metadata=metadata)


def test_space_is_smoothed_with_its_spacing_and_nothing_else(command):
    run = command("denoise", "in.tif", "out.tif", "--weight", "20,30", "--json")
    expected = tv.denoise(MOVIE, [20, 30], axes=(1, 3, 4), channel_axis=2, spacing=(4, 1, 1))
    np.testing.assert_array_equal(tifffile.imread("out.tif"), expected)
    printed = json.loads(run.out)
    assert (run.code, printed["gap"], printed["weight"]) == (0, expected.gap, [20, 30])
    assert "Proven within" in run.err


def test_the_record_repeats_the_run(command):
    command("denoise", "in.tif", "out.tif", "--sigma", 60, "--bounds", "150,inf", "--axes", "tyx")
    output = read_image(Path("out.tif"))
    assert output.record["format_version"] == 1
    assert output.record["parameters"]["axes"] == [0, 3, 4]
    np.testing.assert_array_equal(tv.denoise(MOVIE, **output.record["parameters"]), output.data)


def test_an_unnamed_axis_is_smoothed_only_when_asked(command):
    np.save("stack.npy", stack := MOVIE[0, :, 0])
    assert "--axes ZYX" in command("denoise", "stack.npy", "planes.npy", "--weight", 20).err
    np.testing.assert_array_equal(np.load("planes.npy"), tv.denoise(stack, 20, axes=(1, 2)))
    command(
        "denoise", "stack.npy", "volume.tif", "--weight", 20, "--axes", "ZYX", "--spacing", "2,1,1"
    )
    volume = read_image(Path("volume.tif"))
    assert volume.axes == "ZYX"
    np.testing.assert_array_equal(volume.data, tv.denoise(stack, 20, spacing=(2, 1, 1)))


def test_channels_last_in_an_array(command):
    np.save("cube.npy", cube := blocks((12, 14, 6)))
    command("denoise", "cube.npy", "out.npy", "--weight", 0.1, "--channel-axis", -1)
    np.testing.assert_array_equal(np.load("out.npy"), tv.denoise(cube, 0.1, channel_axis=-1))


def test_a_colour_picture_stays_one(command):
    Image.fromarray(picture := (150 * blocks((20, 24, 3)) + 50).astype(np.uint8)).save("in.png")
    assert (
        command("denoise", "in.png", "out.png", "--weight", 9, "--report", "report.png").code == 0
    )
    expected = tv.denoise(picture, 9, channel_axis=2).image.round()
    np.testing.assert_array_equal(Image.open("out.png"), expected)


def test_many_files_go_on_past_a_bad_one(command):
    Path("raw").mkdir()
    for name in ("a [red]$x^$.tif", "c.TIF"):
        tifffile.imwrite(Path("raw", name), MOVIE[0, 0, 0])
    Path("raw/b.tif").write_text("not an image")
    run = command("denoise", "raw", "done", "--json", "--dtype", "same", "--report", "reports")
    assert run.code == 2
    assert "a [red]$x^$.tif" in run.err
    assert "1 of 3 files failed" in run.err
    outputs = [json.loads(line)["output"] for line in run.out.splitlines()]
    assert [tifffile.imread(output).dtype for output in outputs] == [np.uint16] * 2
    assert [Image.open(path).format for path in Path("reports").iterdir()] == ["PNG"] * 2


def test_nothing_is_overwritten_unasked(command):
    Path("out.tif").write_text("precious")
    assert "--overwrite" in command("denoise", "in.tif", "out.tif").err
    assert Path("out.tif").read_text() == "precious"
    assert command("denoise", "in.tif", "out.tif", "--overwrite").code == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("in.tif", "in.tif out.tif"),
        ("missing.tif out.tif", "cannot be opened"),
        ("in.tif ./in.tif --overwrite", "inputs are never overwritten"),
        ("in.tif . --overwrite", "inputs are never overwritten"),
        ("in.tif in.tif out", "Two outputs"),
        ("in.tif other.tif out.tif", "need a folder"),
        ("in.tif out.doc", "must end in"),
        ("in.tif out.png", "PNG holds one"),
        ("in.tif nowhere/out.tif", "does not exist"),
        ("in.tif out.tif --weight lots", "--weight is 'lots'"),
        ("in.tif out.tif --weight -1", "at least 0"),
        ("in.tif out.tif --weight 0,5,1", "one for each channel"),
        ("in.tif out.tif --axes WX", "the file's axes are TZCYX"),
        ("in.tif out.tif --axes 7", "axes has 7"),
        ("in.tif out.tif --bounds 3", "two limits"),
        ("in.tif out.tif --dtype huge", "--dtype"),
    ],
)
def test_bad_input_gets_one_plain_message(command, arguments, words):
    run = command("denoise", *arguments.split())
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert words in run.err
    assert [path.name for path in Path().iterdir()] == ["in.tif"]


def test_an_unfinished_run_is_written_with_a_warning(command):
    run = command("denoise", "in.tif", "out.tif", "--weight", 30, "--max-iter", 2, "--json")
    assert "Warning: pdhg did not converge" in run.err
    assert (run.code, json.loads(run.out)["converged"]) == (0, False)


def test_a_real_stack_keeps_its_calibration_and_colours(command, real_data):
    path = real_data / "fluo_3d/xyzc_16bit__spots.tif"
    assert command("denoise", path, "out.tif").code == 0
    source, output = read_image(path), read_image(Path("out.tif"))
    assert (output.axes, output.unit) == (source.axes, source.unit)
    assert output.steps == pytest.approx(source.steps)
    np.testing.assert_array_equal(output.imagej["LUTs"], source.imagej["LUTs"])
