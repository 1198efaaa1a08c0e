"""What tiles are read from, and the OME-Zarr that they make."""

import json

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from napari_ome_zarr import napari_get_reader
from skimage.measure import block_reduce

import tvrestore as tv
from scenes import blocks, holes, rms
from tvrestore.files import _pixels

VOLUME = (1000 + 200 * blocks((10, 24, 30))).astype(np.uint16)


def as_memmap(folder):
    np.save(folder / "in.npy", np.pad(VOLUME, 1).T[::-1])
    return np.load(folder / "in.npy", mmap_mode="r")[::-1].T[1:-1, 1:-1, 1:-1]


def as_ome_zarr(folder):
    group = zarr.create_group(
        folder / "in.zarr", attributes={"ome": {"multiscales": [{"datasets": [{"path": "s0"}]}]}}
    )
    group.create_array("s0", data=VOLUME, chunks=(3, 7, 30))
    return group


def as_tiff(folder, **options):
    tifffile.imwrite(folder / "in.tif", VOLUME, **options)
    array = tv.imread(folder / "in.tif")
    assert type(array) is not np.ndarray
    return array


@pytest.mark.parametrize(
    "make",
    [
        as_memmap,
        as_ome_zarr,
        lambda _: da.from_array(VOLUME, 7),
        lambda folder: as_tiff(folder, byteorder=">"),
        lambda folder: as_tiff(folder, compression="zlib"),
    ],
    ids=["memmap", "ome-zarr", "dask", "tiff", "compressed"],
)
def test_every_input_gives_the_same(make, tmp_path, monkeypatch):
    monkeypatch.setattr(_pixels, "LEAST_LAZY_BYTES", 0)
    mask = holes(VOLUME.shape[1:])
    result = tv.denoise(
        make(tmp_path), 10, mask=da.from_array(mask), tile=(10, 24, 16), out=tmp_path / "out.zarr"
    )
    assert isinstance(result.image, da.Array)
    np.testing.assert_array_equal(result, tv.denoise(VOLUME, 10, mask=mask, tile=(10, 24, 16)))


def test_the_output_has_axes_scale_and_a_pyramid(tmp_path):
    stack = blocks((3, 300, 530, 2)).astype(np.float32)
    result = tv.denoise(
        stack, 0, channel_axis=-1, spacing=(2, 0.5, 0.5), out=(path := tmp_path / "out.zarr")
    )
    np.testing.assert_array_equal(result, stack)
    assert [each.name for each in tmp_path.iterdir()] == ["out.zarr"]
    attributes = json.loads((path / ".zattrs").read_text())
    assert [axis["name"] for axis in attributes["multiscales"][0]["axes"]] == list("czyx")
    assert attributes["tvrestore"]["result"]["gap"] == 0
    levels, options, _ = napari_get_reader(str(path))(str(path))[0]
    assert tuple(options["scale"])[-3:] == (2, 0.5, 0.5)
    assert [level.shape[-3:] for level in levels] == [(3, 300, 530), (3, 150, 265), (3, 75, 133)]
    assert rms(levels[1], block_reduce(np.moveaxis(stack, -1, 0), (1, 1, 2, 2), np.mean)) < 1e-6


def test_nothing_is_overwritten(tmp_path):
    tv.denoise(VOLUME, 10, out=tmp_path / "out.zarr")
    with pytest.raises(ValueError, match="exists"):
        tv.denoise(VOLUME, 10, out=tmp_path / "out.zarr")
    (tmp_path / "b.zarr.partial").mkdir()
    (tmp_path / "b.zarr.partial" / "mine").touch()
    with pytest.raises(ValueError, match="in the way"):
        tv.denoise(VOLUME, 10, out=tmp_path / "b.zarr")
