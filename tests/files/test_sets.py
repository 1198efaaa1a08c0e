"""Images in several files, and several images in one Zarr group."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

import tvrestore as tv
from instruments import STACK
from tvrestore.files._image import FileError
from tvrestore.files._reading import read_image
from tvrestore.plugin._reader import get_reader

OME = '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"'


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()


def write_planes(name):
    for c, z in np.ndindex(2, 3):
        tifffile.imwrite(f"set/{name.format(c=c, z=z + 8, n=3 * c + z + 8)}", STACK[c, z])


@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("40x_ch{c}_z{z}.tif", "CZYX"),
        ("a-T{c}-slice_{z:03}.TIFF", "TZYX"),
        ("img{n}.tif", "QYX"),
        ("{n} at {z}{c} ms.tif", "QYX"),
    ],
)
def test_a_folder_is_a_stack_along_what_its_names_count(name, axes):
    write_planes(name)
    image = read_image(Path("set"))
    assert image.axes == axes
    np.testing.assert_array_equal(image.data.reshape(STACK.shape), STACK)


def test_a_folder_with_a_file_too_few_or_too_many():
    write_planes("a{n}.tif")
    Path("set/a10.tif").unlink()
    with pytest.warns(UserWarning, match="skip some after 9"):
        tv.imread("set")
    tifffile.imwrite("set/a10.tif", STACK[0])
    with pytest.raises(FileError, match=r"a10\.tif is uint16 of shape"):
        tv.imread("set")
    tifffile.imwrite("set/overview.tif", STACK[0, 0])
    with pytest.raises(FileError, match="several series"):
        tv.imread("set")


def test_a_grid_with_a_hole_is_refused():
    write_planes("c{c}z{z}.tif")
    Path("set/c1z9.tif").unlink()
    with pytest.raises(FileError, match="count c and z, but not every"):
        tv.imread("set")


def write_ome_set(described_by):
    ids = [f"urn:uuid:00000000-0000-0000-0000-00000000000{k}" for k in range(4)]
    planes = "".join(
        f'<TiffData FirstZ="{k}" IFD="0" PlaneCount="1"><UUID FileName="z{k}.ome.tif">{ids[k]}'
        "</UUID></TiffData>"
        for k in range(3)
    )
    whole = (
        '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="uint16" SizeX="20" '
        f'SizeY="12" SizeZ="3" SizeC="1" SizeT="1" PhysicalSizeX="0.1">{planes}</Pixels></Image>'
    )
    if described_by == "a.companion.ome":
        Path("set", described_by).write_text(f'{OME} UUID="{ids[3]}">{whole}</OME>')
    for k in range(3):
        is_whole = described_by in ("each", f"z{k}.ome.tif")
        own = whole if is_whole else f'<BinaryOnly MetadataFile="{described_by}" UUID="{ids[3]}"/>'
        xml = f'{OME} UUID="{ids[k]}">{own}</OME>'
        tifffile.imwrite(f"set/z{k}.ome.tif", STACK[0, k], description=xml, metadata=None)


@pytest.mark.parametrize("least_lazy", [0, 1e9])
@pytest.mark.parametrize("described_by", ["a.companion.ome", "z1.ome.tif", "each"])
def test_any_file_of_an_ome_set_stands_for_it(described_by, least_lazy, monkeypatch):
    monkeypatch.setattr("tvrestore.files._pixels.LEAST_LAZY_BYTES", least_lazy)
    write_ome_set(described_by)
    for path in [*Path("set").iterdir(), Path("set")]:
        image = read_image(path, is_lazy=True)
        np.testing.assert_array_equal(image.data, STACK[0])
        assert (image.axes, image.steps) == ("ZYX", {"X": 0.1})
        assert {each.name for each in image.members} == {e.name for e in Path("set").iterdir()}
    Path("set/z1.ome.tif").unlink()
    with pytest.raises(FileError, match=r"z1\.ome\.tif"):
        np.asarray(tv.imread("set/z2.ome.tif"))


def add_image(group, data, names="zyx", **attributes):
    group.create_array("0", data=data)
    axes = [{"name": name, "type": "space", "unit": "nanometer"} for name in names]
    moves = [
        {"type": "scale", "scale": [3, 2, 1]},
        {"type": "translation", "translation": [0, 5, 7]},
    ]
    datasets = [{"path": "0", "coordinateTransformations": moves}]
    whole = [{"type": "scale", "scale": [2, 2, 2]}]
    multiscale = {"axes": axes, "datasets": datasets, "coordinateTransformations": whole}
    group.attrs.update(multiscales=[multiscale], **attributes)


@pytest.mark.parametrize("inner", [".", "a.zarr", None])
def test_zarr_with_any_names_for_space_and_zipped_or_not(inner):
    add_image(zarr.open_group("a.zarr", mode="w"), STACK[0], ["depth", "row", "column"])
    path = (
        shutil.make_archive("a", "zip", "a.zarr" if inner == "." else ".", inner)
        if inner
        else "a.zarr"
    )
    image = read_image(Path(path))
    np.testing.assert_array_equal(image.data, STACK[0])
    assert (image.axes, image.unit) == ("ZYX", "nm")
    assert (image.steps, image.origin) == ({"Z": 6, "Y": 4, "X": 2}, {"Y": 10, "X": 14})
    assert get_reader(str(path))(str(path))[0][1]["translate"] == [0, 10, 14]
    assert tv.denoise(tv.imread(path), 5, out="out.zarr", tile=8).converged


def test_the_series_of_bioformats2raw():
    root = zarr.open_group("a.zarr", mode="w", zarr_format=2)
    root.attrs["bioformats2raw.layout"] = 3
    for number in range(2):
        add_image(root.create_group(str(number)), STACK[number])
    with pytest.warns(UserWarning, match="holds 2 images"):
        np.testing.assert_array_equal(tv.imread("a.zarr"), STACK[0])
    root.create_group("OME").attrs["series"] = ["1", "0"]
    image = '<Image><Pixels><Channel EmissionWavelength="{}"/></Pixels></Image>'
    Path("a.zarr/OME/METADATA.ome.xml").write_text(
        f"{OME}>{image.format(1)}{image.format(520)}</OME>"
    )
    second = read_image(Path("a.zarr"), 1)
    np.testing.assert_array_equal(second.data, STACK[0])
    assert second.optics.wavelength == (520,)


def test_a_plate_names_a_well_which_opens():
    root = zarr.open_group("a.zarr", mode="w", zarr_format=2)
    root.attrs["plate"] = {"wells": [{"path": "B/3"}]}
    well = root.create_group("B/3", attributes={"well": {"images": [{"path": "0"}]}})
    add_image(well.create_group("0"), STACK[0])
    with pytest.raises(FileError, match=r"plate of 1 well.*a\.zarr.B.3"):
        tv.imread("a.zarr")
    assert get_reader("a.zarr") is None
    np.testing.assert_array_equal(tv.imread("a.zarr/B/3"), STACK[0])
