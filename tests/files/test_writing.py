import errno

import numpy as np
import pytest
import tifffile

from tvrestore.files._image import FileError, ImageFile
from tvrestore.files._reading import read_image
from tvrestore.files._writing import whole_or_nothing, write_image

SIZES = {"T": 2, "Z": 4, "C": 3, "Q": 3, "Y": 9, "X": 11, "S": 3}
STEPS = {"T": 1.5, "Z": 0.7, "Y": 0.2, "X": 0.25}
RECORD = {"format_version": 1, "task": "denoise", "parameters": {"device": '<b>µ & "é"\n'}}


def image_with(axes, dtype="float32", **options):
    data = np.random.default_rng(0).uniform(0, 200, [SIZES[axis] for axis in axes]).astype(dtype)
    steps = {axis: STEPS[axis] for axis in axes if axis in STEPS}
    return ImageFile(
        data, axes, steps, "µm", "min" if "T" in axes else "s", record=RECORD, **options
    )


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32", "float64"])
@pytest.mark.parametrize(
    "axes", ["X", "YX", "ZYX", "TYX", "TZCYX", "CZYX", "YXS", "SYX", "ZYXS", "QYX", "QQYX", "YXC"]
)
def test_everything_comes_back(tmp_path, axes, dtype):
    image = image_with(axes, dtype)
    write_image(tmp_path / "a.tif", image)
    read = read_image(tmp_path / "a.tif")
    np.testing.assert_array_equal(read.data, image.data, strict=True)
    assert (read.axes, read.unit, read.time_unit, read.record) == (
        axes,
        "µm",
        image.time_unit,
        RECORD,
    )
    assert read.steps == pytest.approx(image.steps)


def test_fiji_finds_the_calibration_where_it_looks(tmp_path):
    write_image(tmp_path / "a.tif", image_with("TZCYX"))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        expected = {
            "frames": 2,
            "slices": 4,
            "channels": 3,
            "spacing": 0.7,
            "unit": "micron",
            "finterval": 1.5,
        }
        assert expected.items() <= tiff.imagej_metadata.items()
        assert tiff.pages.first.resolution == (4, 5)


def test_channel_names_stay_text(tmp_path):
    names = ("<DAPI>", 'a & "b"', "µ")
    write_image(tmp_path / "a.tif", image_with("CYX", is_ome=True, channel_names=names))
    assert read_image(tmp_path / "a.tif").channel_names == names


@pytest.mark.parametrize(
    ("dtype", "expected"), [("uint8", [0, 0, 2, 255, 255]), (">i2", [-3, 0, 2, 256, 32767])]
)
def test_integers_are_rounded_and_clipped(tmp_path, dtype, expected):
    with pytest.warns(UserWarning, match="clipped"):
        write_image(
            tmp_path / "a.npy", ImageFile(np.float32([-3, 0.4, 1.6, 255.7, 1e6]), "X"), dtype
        )
    assert np.load(tmp_path / "a.npy").tolist() == expected


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    def write(path):
        with whole_or_nothing(path, overwrite=False) as draft:
            draft.write_text("ours")
            path.write_text("theirs")

    with pytest.raises(FileError, match="--overwrite"):
        write(tmp_path / "a.tif")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["theirs"]


def test_a_full_disk_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def fill(path, *_, **__):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "a.tif").write_text("old")
    monkeypatch.setattr(tifffile, "imwrite", fill)
    with pytest.raises(FileError, match="No space left"):
        write_image(path, image_with("YX"), overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
