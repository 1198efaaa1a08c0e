import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from tvrestore.files._image import FileError
from tvrestore.files._lengths import length_unit
from tvrestore.files._reading import read_image

STACK = np.arange(4 * 20 * 24, dtype=np.uint16).reshape(4, 20, 24)


@pytest.mark.parametrize(
    ("name", "axes", "shape", "steps"),
    [
        (
            "fluo_3d/xyz_calibrated_16bit__golgi_bfa.tif",
            "ZYX",
            (25, 137, 147),
            (0.3876, 0.3514, 0.3514),
        ),
        ("fluo_3d/xyzc_16bit__spots.tif", "ZCYX", (17, 2, 88, 89), (0.4, 0.0941, 0.0941)),
        ("fluo_psf/Bead_Image1_crop.tif", "ZYX", (41, 150, 150), (0.125, 0.0225, 0.0225)),
        (
            "lambda/38_Hoechst_Golgi_Mito_Lyso_CellMask_mixture.lsm",
            "CYX",
            (28, 256, 256),
            (0.1318,) * 2,
        ),
        ("fluo_timelapse/C1-MAX_mitosis.tif", "QYX", (51, 196, 171), ()),
        ("tiff/2ch_ij.tif", "TCYX", (5, 2, 15, 6), ()),
        ("tiff/multi-channel.ome.tif", "CYX", (3, 167, 439), ()),
        ("tiff/shapes_lzw.tif", "YXS", (72, 128, 3), ()),
        ("tiff/shapes_lzw_palette.tif", "YXS", (72, 128, 3), ()),
        ("classic/barbara_set12.png", "YX", (512, 512), ()),
    ],
)
def test_real_files(real_data, name, axes, shape, steps):
    image = read_image(real_data / name)
    assert (image.axes, image.data.shape) == (axes, shape)
    assert [image.steps[axis] for axis in "ZYX" if axis in image.steps] == pytest.approx(
        steps, abs=1e-4
    )
    assert image.unit == ("µm" if steps else None)


@pytest.mark.parametrize("compression", [None, "lzw", "zlib", "zstd", "packbits"])
@pytest.mark.parametrize("byteorder", "<>")
def test_compression_and_byte_order(tmp_path, compression, byteorder):
    path = tmp_path / "STACK.TIF"
    tifffile.imwrite(
        path, STACK, photometric="minisblack", compression=compression, byteorder=byteorder
    )
    np.testing.assert_array_equal(read_image(path).data, STACK)


def test_ome_lengths_in_different_units(tmp_path):
    sizes = {"PhysicalSizeX": 100, "PhysicalSizeY": 100, "PhysicalSizeZ": 0.5}
    units = {"PhysicalSizeXUnit": "nm", "PhysicalSizeYUnit": "nm"}
    tifffile.imwrite(tmp_path / "a.ome.tif", STACK, metadata={"axes": "ZYX", **sizes, **units})
    image = read_image(tmp_path / "a.ome.tif")
    assert (image.steps, image.unit) == ({"X": 100, "Y": 100, "Z": 500}, "nm")


@pytest.mark.parametrize("text", ["um", "micron", "Microns", "\\u00B5m", "μm", "micrometres"])
def test_spellings_of_a_micrometre(text):
    assert length_unit(text) == "µm"


def test_several_series(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "wells.ome.tif") as tiff:
        for plane in STACK[:2]:
            tiff.write(plane)
    with pytest.warns(UserWarning, match="holds 2 images"):
        read_image(path)
    np.testing.assert_array_equal(read_image(path, 1).data, STACK[1])
    with pytest.raises(FileError, match="from 0 to 1"):
        read_image(path, 2)


def test_a_16_bit_colour_png_keeps_its_bits_whatever_it_is_called(tmp_path):
    colour = np.ascontiguousarray(np.moveaxis(STACK[:3], 0, -1))
    (path := tmp_path / "really-a-png.tif").write_bytes(imagecodecs.png_encode(colour))
    np.testing.assert_array_equal(read_image(path).data, colour)


def test_a_jpeg_is_turned_upright(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.new("RGB", (30, 20)).save(tmp_path / "phone.jpg", exif=exif)
    assert read_image(tmp_path / "phone.jpg").data.shape == (30, 20, 3)


@pytest.mark.parametrize(
    ("shape", "axes"), [((9,), "X"), ((9, 9, 3), "YXS"), ((2, 5, 9, 9), "QQYX")]
)
def test_the_axes_of_an_array(tmp_path, shape, axes):
    np.save(tmp_path / "a.npy", np.zeros(shape))
    assert read_image(tmp_path / "a.npy").axes == axes


def test_pickles_are_refused(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(FileError, match="Python objects"):
        read_image(tmp_path / "a.npy")


@pytest.mark.parametrize(
    "options", [{"imagej": True}, {"ome": True}, {"metadata": None}, {"compression": "lzw"}]
)
@pytest.mark.parametrize("kept", [0.001, 0.3, 0.7])
def test_a_tiff_cut_short_is_never_read_in_part(tmp_path, options, kept):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, photometric="minisblack", **options)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(FileError, match="cut short"):
        read_image(path)


@pytest.mark.parametrize(
    ("content", "words"), [(None, "cannot be opened"), (b"", "empty"), (b"x,y", "not a TIFF")]
)
def test_what_is_no_image(tmp_path, content, words):
    if content is not None:
        (tmp_path / "a.tif").write_bytes(content)
    with pytest.raises(FileError, match=words):
        read_image(tmp_path / "a.tif")


def test_a_header_that_promises_terabytes_is_refused(tmp_path):
    png = bytearray(imagecodecs.png_encode(STACK[0]))
    png[16:24] = (2_000_000).to_bytes(4) * 2
    (tmp_path / "a.png").write_bytes(png)
    with pytest.raises(FileError, match=r"8\.0 TB"):
        read_image(tmp_path / "a.png")


@pytest.mark.parametrize(("offset", "slope", "dtype"), [(-32768, 1, "int16"), (0.5, 2, "float32")])
def test_imagejs_calibration_of_values(tmp_path, offset, slope, dtype):
    line = {"cf": 0, "c0": offset, "c1": slope}
    tifffile.imwrite(tmp_path / "a.tif", STACK, imagej=True, metadata=line)
    data = read_image(tmp_path / "a.tif").data
    assert data.dtype == dtype
    np.testing.assert_array_equal(data, offset + slope * STACK.astype(float))


def test_micro_managers_sizes(real_data):
    image = read_image(real_data / "vendor" / "181003_multi_pos_time_course_1_MMStack.ome.tif")
    assert image.steps == {"X": 5.2304, "Y": 5.2304, "T": 5000}
    assert (image.unit, image.time_unit, image.channel_names) == ("µm", "ms", ("Default",))
