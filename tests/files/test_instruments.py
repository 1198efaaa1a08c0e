"""The formats of instruments open with their pixels, their calibration and their optics."""

import pickle
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pydicom
import pytest

import tvrestore as tv
from instruments import STACK, WRITERS, dicom_slice, write_czi, write_dicom, write_mrc
from tvrestore.files._image import FileError
from tvrestore.files._reading import read_image
from tvrestore.files.scans._reading import read_scan

approx = pytest.approx


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(name, series=None):
    WRITERS[name](name)
    return read_image(Path(name), series)


@pytest.mark.parametrize(("name", "series"), [("a.czi", 1), ("a.lif", 1), ("a.dv", 0)])
def test_a_microscopes_file(name, series):
    image = written(name, series)
    np.testing.assert_array_equal(image.data, STACK + series)
    assert (image.axes, image.unit) == ("CZYX", "µm")
    assert image.steps == approx({"Z": 0.3, "Y": 0.1, "X": 0.1})
    assert [image.origin[k] for k in "XY"] == approx([100, 200])
    assert image.optics.wavelength == (460, 520)
    assert (image.optics.modality, image.optics.na, image.optics.refractive_index) == (
        ("widefield", 1.35, 1.515) if name == "a.dv" else ("confocal", 1.2, 1.33)
    )
    assert image.optics.pinhole == {"a.czi": (1.2, 0.9), "a.lif": (1.2, 1.2), "a.dv": ()}[name]
    assert image.optics.excitation == (() if name == "a.czi" else (405, 488))
    if name != "a.dv":
        assert (image.channel_names, image.colours) == (("DAPI", "GFP"), ("#0000ff", "#00ff00"))


def test_czi_in_zstandard_and_its_scenes():
    write_czi("a.czi", is_compressed=True)
    with pytest.warns(UserWarning, match=r"2 scenes \(0: A1, 1: B2\)"):
        np.testing.assert_array_equal(tv.imread("a.czi"), STACK)
    with pytest.raises(FileError, match="Choose one from 0 to 1"):
        tv.imread("a.czi", 2)


@pytest.mark.parametrize("name", WRITERS)
def test_a_large_file_is_read_in_pieces_also_by_another_process(name, monkeypatch):
    whole = written(name, 0).data
    monkeypatch.setattr("tvrestore.files._pixels.LEAST_LAZY_BYTES", 0)
    lazy = tv.imread(name, 0)
    assert not getattr(lazy, "flags", None) or not lazy.flags.owndata
    piece = np.s_[..., 1:, 3:7, 5:15]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(lazy))[piece], whole[piece])


@pytest.mark.parametrize("name", ["a.nii", "a.nii.gz"])
def test_nifti_is_scaled_and_has_x_last(name):
    image = written(name)
    np.testing.assert_array_equal(image.data, 2.0 * STACK[0] - 5)
    assert (image.axes, image.unit, image.steps) == ("ZYX", "mm", {"Z": 2, "Y": 0.5, "X": 0.5})
    assert image.origin == {"X": 10, "Y": 20, "Z": 30}


def test_padding_that_is_not_declared_is_known_by_the_corners():
    stored = np.pad(STACK[0, 0].astype(int), 1, constant_values=-2000)
    dicom_slice(stored, 0).save_as("a.dcm", enforce_file_format=True)
    np.testing.assert_array_equal(np.isnan(tv.imread("a.dcm")), stored == -2000)


def test_dicom_is_in_hounsfield_units_with_its_padding_masked():
    write_dicom("ct")
    Path("ct/notes.txt").write_text("a patient")
    image = read_image(Path("ct"))
    np.testing.assert_array_equal(image.data[:, 1:], STACK[0, :, 1:] - 1024.0)
    assert np.isnan(image.data[:, 0]).all()
    assert (image.axes, image.unit, image.value_unit) == ("ZYX", "mm", "HU")
    assert (image.steps, image.origin) == (
        {"Z": 2, "Y": 0.5, "X": 0.25},
        {"X": 10, "Y": 20, "Z": 30},
    )


def test_a_dicom_folder_with_a_scout_and_a_missing_slice():
    write_dicom("ct")
    dicom_slice(STACK[1, 0], 0, SeriesInstanceUID="1.2").save_as("ct/A", enforce_file_format=True)
    dicom_slice(STACK[1, 1], 38).save_as("ct/B", enforce_file_format=True)
    with pytest.warns(UserWarning, match="holds 2 series|lie 2 to 4 mm apart") as notices:
        assert tv.imread("ct").shape == (4, 12, 20)
    assert len(notices) == 2
    np.testing.assert_array_equal(tv.imread("ct", 1), STACK[1, 0] - 1024.0)
    dicom_slice(STACK[1, 1], 38).save_as("ct/copy", enforce_file_format=True)
    with pytest.raises(FileError, match="2 slices at 38 mm"):
        tv.imread("ct", 0)


def test_enhanced_dicom_has_its_values_in_groups():
    def group(**macros):
        item = pydicom.Dataset()
        for name, tags in macros.items():
            setattr(item, name, [inner := pydicom.Dataset()])
            inner.update(tags)
        return item

    dataset = dicom_slice(STACK[0], 0)
    dataset.PerFrameFunctionalGroupsSequence = [
        group(
            PlanePositionSequence={"ImagePositionPatient": [0, 0, -3 * z]},
            PixelValueTransformationSequence={"RescaleSlope": z + 1, "RescaleIntercept": 0},
        )
        for z in range(3)
    ]
    dataset.SharedFunctionalGroupsSequence = [group(PixelMeasuresSequence={"PixelSpacing": [1, 2]})]
    dataset.save_as("a.dcm", enforce_file_format=True)
    image = read_image(Path("a.dcm"))
    np.testing.assert_array_equal(image.data[::-1], STACK[0] * [[[1]], [[2]], [[3]]])
    assert image.steps == {"Z": 3, "Y": 1, "X": 2}


def test_dicom_in_lossless_jpeg_keeps_its_signs():
    stored = STACK[0, 0].astype("i2") - 200
    dataset = dicom_slice(stored, 0)
    packed = imagecodecs.jpeg8_encode(stored.view("u2"), lossless=True, bitspersample=16)
    dataset.PixelData = pydicom.encaps.encapsulate([packed])
    dataset["PixelData"].VR = "OB"
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.JPEGLosslessSV1
    dataset.save_as("a.dcm", enforce_file_format=True)
    np.testing.assert_array_equal(tv.imread("a.dcm"), stored - 1024)


def test_the_dicom_files_that_pydicom_ships():
    path = pydicom.data.get_testdata_file("CT_small.dcm", download=False)
    np.testing.assert_array_equal(tv.imread(path), pydicom.dcmread(path).pixel_array - 1024)


def test_mrc_with_its_axes_in_another_order_or_as_a_stack():
    write_mrc("a.map", mapc=3, maps=1)
    np.testing.assert_array_equal(tv.imread("a.map"), STACK[0].T)
    write_mrc("b.mrc", ispg=0)
    assert read_image(Path("b.mrc")).axes == "QYX"
    image = written("a.mrc")
    assert (image.axes, image.unit, image.steps) == ("ZYX", "Å", {"Z": 5, "Y": 2, "X": 2})


def test_a_tilt_series_has_the_angles_beside_it():
    write_mrc("cell_ali.mrc")
    Path("cell.rawtlt").write_text(" -2.00\n  0.00\n  2.00\n")
    assert read_scan(Path("cell_ali.mrc")).acquisition.angles.tolist() == [-2, 0, 2]
    Path("cell.tlt").write_text("-2.1\n0.1\n2.2\n")
    image = read_image(Path("cell_ali.mrc"))
    assert (image.axes, image.acquisition.angle_unit) == ("AYX", "degrees")
    assert image.acquisition.angles.tolist() == [-2.1, 0.1, 2.2]
    write_mrc("cell.st", label=[b"    Tilt axis angle = 85.3, binning = 1", *[b""] * 9])
    with pytest.warns(UserWarning, match="85° from the vertical"):
        read_scan(Path("cell.st"))


def test_without_the_extra_the_error_gives_the_command(monkeypatch):
    write_czi("a.czi")
    monkeypatch.setitem(sys.modules, "czifile", None)
    monkeypatch.delitem(sys.modules, "tvrestore.files.vendors._czi", raising=False)
    with pytest.raises(FileError, match=r'pip install "napari-tvrestore\[formats\]"'):
        tv.imread("a.czi")


MICRO_MANAGER = "181003_multi_pos_time_course_1_MMStack.ome.tif"


@pytest.mark.parametrize(
    ("name", "series", "shape", "axes", "steps", "na", "wavelengths"),
    [
        ("example-zstack.nd2", 0, (11, 128, 128), "ZYX", (6, 0.3234, 0.3234), 0.75, [512]),
        ("example-multichannel.nd2", 0, (4, 256, 256), "CYX", [0.3234] * 2, 0.75, [0, 450, 512]),
        ("xyz__multiple_images.czi", 1, (2, 251, 251), "ZYX", (0.3, 0.1956, 0.1956), 1.4, [578.6]),
        ("wavelength-sweep.lif", 0, (20, 64, 64), "CYX", (0.1048, 0.1048), 1.3, [550, 560, 570]),
        ("toxo.dv", 0, (2, 17, 128, 128), "CZYX", (0.3, 0.1326, 0.1326), 1.35, [525, 632]),
        ("EMD-3197.map", 0, (20, 20, 20), "ZYX", [11.4] * 3, None, []),
        (MICRO_MANAGER, 1, (10, 256, 256), "TYX", (5000, 5.2304, 5.2304), None, []),
    ],
)
def test_real_files(real_data, name, series, shape, axes, steps, na, wavelengths):
    image = read_image(real_data / "vendor" / name, series)
    assert (image.data.shape, image.axes, image.optics.na) == (shape, axes, approx(na))
    assert [image.steps[k] for k in axes if k != "C"] == approx(steps, 1e-3)
    assert image.optics.wavelength[:3] == approx(wavelengths, 1e-3)
    if name == MICRO_MANAGER:
        assert image.origin["X"] == approx(-58698.95)
        assert image.series_names == ("Pos0", "Pos1")
    if "zstack" in name:  # A spinning disc, which only the file's free text tells of.
        assert (image.optics.modality, image.optics.excitation) == ("confocal", (488,))
