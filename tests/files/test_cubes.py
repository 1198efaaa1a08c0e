"""ENVI and MAT cubes."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tvrestore.files._bands import Bands
from tvrestore.files._image import FileError
from tvrestore.files._reading import read_image
from tvrestore.files.spectra._reading import read_libraries

CUBE = np.arange(60, dtype=np.int16).reshape(3, 4, 5)  # band, line, sample
HEADER = """ENVI
description = {one = two,
  three}
; a comment = {
Samples = 5
lines   = 4
bands = 3
data type = 2
data ignore value = -9999
reflectance scale factor = 10000.0
wavelength units = Micrometers
wavelength = {
 0.5, 0.6,
 0.7}
bbl = {1, 0, 1}
"""


@pytest.mark.parametrize("opened", ["cube.HDR", "cube.img"])
@pytest.mark.parametrize(
    ("interleave", "order", "byte_order", "encoding"),
    [
        ("bsq", (0, 1, 2), 0, "utf-8"),
        ("BIL", (1, 0, 2), 1, "utf-8-sig"),
        ("bip", (1, 2, 0), 0, "utf-16"),
    ],
)
def test_envi(tmp_path, opened, interleave, order, byte_order, encoding):
    text = f"{HEADER}interleave = {interleave}\nbyte order = {byte_order}\nheader offset = 6\n"
    (tmp_path / "cube.HDR").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    (tmp_path / "cube.img").write_bytes(
        bytes(6) + CUBE.transpose(order).astype("<>"[byte_order] + "i2").tobytes()
    )
    image = read_image(tmp_path / opened)
    np.testing.assert_array_equal(image.data, CUBE)
    assert (image.axes, image.no_data) == ("CYX", -9999)
    assert image.bands == Bands((500, 600, 700), (True, False, True), 10000)


@pytest.mark.parametrize(
    ("change", "size", "message"),
    [
        (("", ""), 100, "has 100 bytes, and its header describes 120"),
        (("", ""), None, "no data file beside it"),
        (("lines   = 4", ""), 120, "whole number for 'lines'"),
        (("type = 2", "type = 6"), 120, "real numbers"),
        (("1, 0, 1", "1, 0"), 120, "2 values of bbl for 3 bands"),
    ],
)
def test_broken_envi(tmp_path, change, size, message):
    (tmp_path / "cube.hdr").write_text(HEADER.replace(*change) + "interleave = bsq")
    if size:
        (tmp_path / "cube").write_bytes(bytes(size))
    with pytest.raises(FileError, match=message):
        read_image(tmp_path / "cube.hdr")


def test_an_envi_spectral_library(tmp_path):
    text = "ENVI\nsamples=3\nlines=2\nbands=1\ndata type=4\n"
    text += "spectra names={soil, dry grass}\nwavelength={400,500,600}"
    (tmp_path / "lib.hdr").write_text(text)
    np.arange(6, dtype="<f4").tofile(tmp_path / "lib.sli")
    (library,) = read_libraries(tmp_path / "lib.sli")
    np.testing.assert_array_equal(library.values, [[0, 3], [1, 4], [2, 5]])
    assert (library.names, library.wavelengths) == (["soil", "dry grass"], (400, 500, 600))


def test_mat_in_three_forms(tmp_path):
    stacked = np.moveaxis(CUBE, 0, -1)
    savemat(tmp_path / "a.mat", {"scene": {"cube": stacked, "wavelength": [0.5, 0.6, 0.7]}})
    savemat(
        tmp_path / "b.mat",
        {"Y": stacked.reshape(20, 3, order="F").T, "nRow": 4, "nCol": 5, "maxValue": 59},
    )
    with h5py.File(tmp_path / "c.mat", "w", userblock_size=512) as file:
        file["cube"] = stacked.T
    with (tmp_path / "c.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    images = [read_image(tmp_path / f"{name}.mat") for name in "abc"]
    for image in images:
        np.testing.assert_array_equal(image.data, CUBE)
    assert (images[0].bands.wavelengths, images[1].bands.scale) == ((500, 600, 700), 59)


def test_a_mat_file_without_a_cube_lists_what_it_has(tmp_path):
    savemat(tmp_path / "a.mat", {"M": np.ones((9, 2))})
    with pytest.raises(FileError, match=r"no cube; it holds M \(9, 2\)"):
        read_image(tmp_path / "a.mat")


@pytest.mark.parametrize(("interleave", "order"), [("bsq", (0, 1, 2)), ("bip", (1, 2, 0))])
def test_envi_with_frame_offsets_and_any_suffix(tmp_path, interleave, order):
    cube = np.arange(24, dtype="<i2").reshape(2, 3, 4)
    majors = [
        b"".join(b"m" + run.tobytes() + b"mm" for run in each) for each in cube.transpose(order)
    ]
    (tmp_path / "a.refl").write_bytes(b"head" + b"".join(b"MMM" + each + b"M" for each in majors))
    (tmp_path / "a.png").write_bytes(bytes(999))
    (tmp_path / "a.hdr").write_text(
        f"ENVI\nsamples=4\nlines=3\nbands=2\ndata type=2\ninterleave={interleave}\n"
        "header offset=4\nmajor frame offsets={3, 1}\nminor frame offsets={1, 2}\n"
        "map info={UTM, 2, 3, 500030, 3999940, 30, 30, 13, North, WGS-84}"
    )
    for name in ("a.hdr", "a.refl"):
        image = read_image(tmp_path / name)
        np.testing.assert_array_equal(image.data, cube)
        assert image.geo["ModelTiepoint"][3:5] == (500000, 4000000)
        assert image.geo["GeoKeyDirectory"][-4:] == (3072, 0, 1, 32613)


def test_a_lone_matrix_is_an_image(tmp_path):
    savemat(tmp_path / "slice.mat", {"I": np.eye(20, 24)})
    image = read_image(tmp_path / "slice.mat")
    assert (image.axes, image.data.tolist()) == ("YX", np.eye(20, 24).tolist())
