"""Whatever a reader finds, every writer keeps or warns of; and OME's validators accept it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import ome_types
import pytest
import tifffile
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from ome_zarr_models import v04, v05

import tvrestore as tv
from instruments import WRITERS
from tvrestore._notices import collected_notices
from tvrestore.files._bands import Bands
from tvrestore.files._description import consistent, described
from tvrestore.files._image import ImageFile
from tvrestore.files._optics import Optics
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image
from tvrestore.files.zarr._output import zarr_output

TARGETS = ["a.tif", "a.ome.tif", "0.4.zarr", "0.5.zarr"]
SIZES = {"T": 2, "Z": 3, "C": 2, "Y": 5, "X": 6, "S": 3, "Q": 2}
GEO = {
    "ModelPixelScale": (40, 40, 0),
    "ModelTiepoint": (0, 0, 0, 178400.5, 334000, 0),
    "GeoKeyDirectory": (1, 1, 0, 1, 3072, 0, 1, 28992),
}


@st.composite
def images(draw):
    def maybe(value, otherwise=()):
        return value if draw(st.booleans()) else otherwise

    def each_channel(strategy):
        return maybe(tuple(draw(strategy) for _ in range(SIZES["C"] if "C" in axes else 1)))

    axes = draw(st.sampled_from(["YX", "CYX", "TZCYX", "CZYX", "YXC", "ZYX", "X", "CX", "TYX"]))
    numbers, names = (
        st.floats(0.01, 900),
        st.text('ab <&">=\\µ光', min_size=1).map(lambda s: f"_{s}_"),
    )
    return consistent(
        ImageFile(
            np.arange(math.prod(SIZES[k] for k in axes), dtype="f4").reshape(
                [SIZES[k] for k in axes]
            ),
            axes,
            {axis: draw(numbers) for axis in axes if axis != "C"},
            draw(st.sampled_from(["µm", "Å", "mm", "furlong"])),
            draw(st.sampled_from(["s", "ms"])),
            no_data=maybe(math.nan, None),
            origin=maybe({axis: -draw(numbers) for axis in "XYZT"}, {}),
            orientation=maybe({"space": "LPS", "directions": np.eye(3).tolist()}, {}),
            geo=maybe(GEO, {}),
            value_unit=maybe("HU", None),
            channel_names=each_channel(names),
            colours=each_channel(st.sampled_from(["#ff0000", "#10e0f0", "#ffffff"])),
            windows=each_channel(st.tuples(st.floats(-5, 0), numbers)),
            bands=Bands(each_channel(numbers), each_channel(st.booleans()), maybe(1e4, None)),
            optics=Optics(
                draw(st.sampled_from([None, "widefield", "confocal", "STED", "light-sheet"])),
                maybe(1.4, None),
                maybe(1.33, None),
                *(each_channel(numbers) for _ in range(3)),
            ),
        )
    )


def stored(image, path):
    """Write an image as a command does, validate the file, and read it again."""
    if path.suffix != ".zarr":
        write_image(path, image)
        with tifffile.TiffFile(path) as tiff:
            assert tiff.is_ome or ".ome" not in path.name
            if tiff.is_ome:
                ome_types.validate_xml(tiff.ome_metadata)
        return read_image(path)
    out = zarr_output(path, lambda: image, lambda _: {}, version=path.stem)
    space = [axis for axis, letter in enumerate(image.axes) if letter in "ZYX"]
    tv.denoise(np.nan_to_num(image.data), 0, axes=space, out=out)
    assert_valid(path, path.stem)
    return read_image(path)


def assert_valid(path, version="0.4"):
    {"0.4": v04, "0.5": v05}[version].Image.from_zarr(zarr.open_group(path, mode="r"))


def assert_kept(found, wanted):
    """Compare nested values. A format may add what follows from the rest."""
    if isinstance(wanted, dict):
        for name, each in wanted.items():
            assert name in found
            assert_kept(found[name], each)
    elif isinstance(wanted, list):
        for pair in zip(found, wanted, strict=True):
            assert_kept(*pair)
    else:
        assert found == (wanted if isinstance(wanted, str | bool) else pytest.approx(wanted))


def assert_same(found, wanted):
    def parts(image):
        times = {"time_unit": image.time_unit} if "T" in image.steps else {}
        return described(image) | times | {"steps": dict(image.steps)}

    assert_kept(parts(found), parts(wanted))
    order = [
        found.axes.index(axis)
        for axis in wanted.axes + "Y" * (found.axes.count("Y") > wanted.axes.count("Y"))
    ]
    pixels = np.transpose(found.data, order).reshape(wanted.data.shape)
    np.testing.assert_allclose(np.nan_to_num(pixels), np.nan_to_num(wanted.data), atol=1e-3)


@settings(max_examples=12)
@given(images(), st.permutations(TARGETS))
def test_a_description_survives_any_chain_of_formats(tmp_path_factory, image, targets):
    folder, found = tmp_path_factory.mktemp("chain"), image
    for target in targets:
        found = stored(replace(found, data=np.asarray(found.data), is_ome=False), folder / target)
        assert_same(found, image)


@pytest.mark.parametrize("source", [*WRITERS, "cube.hdr"])
def test_every_writer_keeps_what_a_reader_finds(tmp_path, source):
    if source in WRITERS:
        WRITERS[source](tmp_path / source)
    else:
        np.arange(24, dtype="<f4").tofile(tmp_path / "cube.img")
        (tmp_path / source).write_text(
            "ENVI\nsamples=4\nlines=3\nbands=2\ndata type=4\ninterleave=bil\nwavelength={450,520}\n"
            "bbl={1,0}\nband names={a,b}\nmap info={UTM,1,1,5e5,4e6,30,30,13,North,WGS-84}"
        )
    image = read_image(tmp_path / source, 0)
    image = replace(image, data=np.asarray(image.data, np.float32))
    for target in TARGETS:
        assert_same(stored(image, tmp_path / target), image)
    with collected_notices() as notices:
        write_image(tmp_path / "a.npy", image)
    assert ("wavelengths" if "cube" in source else "voxel size") in str(*notices)


@pytest.mark.parametrize("axes", ["QYX", "QQYX", "QCYX", "YXS", "TRYX", "AYX", "QTZCYX", "QYXS"])
def test_a_name_with_ome_in_it_is_ome(tmp_path, axes):
    data = np.random.default_rng(0).random([SIZES.get(k, 4) for k in axes], np.float32)
    found = stored(ImageFile(data, axes), tmp_path / "a.ome.tif").data
    np.testing.assert_array_equal(found.swapaxes(0, 1) if len(axes) == 6 else found, data)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_the_outputs_of_functions_are_valid(tmp_path, rng, version):
    calls = {
        "signal": (tv.denoise, rng.random(50), 0.1),
        "frames": (tv.denoise, rng.random((2, 2, 3, 8, 8)), 0.1),
        "maps": (tv.unmix, rng.random((8, 8, 4)), rng.random((4, 2)), 0.1),
    }
    for name, (task, *arguments) in calls.items():
        options = {"axes": (-2, -1)} if name == "frames" else {}
        out = tv.OmeZarr(tmp_path / f"{name}.zarr", version)
        result = task(*arguments, **options, out=out)
        assert_valid(Path(out), version)
        np.testing.assert_array_equal(tv.imread(out), result.image)
        assert result.image.ndim == arguments[0].ndim


def test_another_version_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"0\.4 or 0\.5, not 0\.3"):
        tv.denoise(np.eye(4), 1, out=tv.OmeZarr(tmp_path / "a.zarr", "0.3"))


def test_fiji_and_ome_readers_find_the_description_in_their_own_fields(tmp_path):
    WRITERS["a.czi"](tmp_path / "a.czi")
    image = read_image(tmp_path / "a.czi", 1)
    write_image(tmp_path / "a.ome.tif", image)
    ome = ome_types.from_tiff(tmp_path / "a.ome.tif")
    channel, plane = ome.images[0].pixels.channels[1], ome.images[0].pixels.planes[1]
    assert (channel.name, channel.color.as_rgb_tuple(), channel.emission_wavelength) == (
        "GFP",
        (0, 255, 0),
        520,
    )
    assert (plane.position_x, plane.position_z) == pytest.approx((100, 0.3))
    assert ome.instruments[0].objectives[0].lens_na == 1.2
    write_image(tmp_path / "a.tif", replace(image, data=image.data[:, 0], axes="CYX"))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        metadata = tiff.imagej_metadata
    assert (metadata["Labels"], metadata["mode"]) == (["DAPI", "GFP"], "composite")
    assert metadata["LUTs"][0][:, -1].tolist() == [0, 0, 255]
    assert metadata["xorigin"] == pytest.approx(-1000)


def test_what_no_longer_fits_after_an_edit_in_fiji_is_dropped(tmp_path):
    optics = Optics("confocal", 1.4, None, (460, 520))
    write_image(tmp_path / "a.tif", ImageFile(np.ones((2, 4, 4), "u2"), "CYX", optics=optics))
    with tifffile.TiffFile(tmp_path / "a.tif") as tiff:
        info = {"Info": tiff.imagej_metadata["Info"]}
    tifffile.imwrite(tmp_path / "b.tif", np.ones((4, 4), "u2"), imagej=True, metadata=info)
    assert read_image(tmp_path / "b.tif").optics == Optics("confocal", 1.4)
