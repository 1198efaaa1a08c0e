"""File > Save keeps the calibration and the record."""

import numpy as np
import pytest
from napari.plugins.io import save_layers

from instruments import write_czi
from scenes import blocks
from tvrestore.files._reading import read_image
from tvrestore.plugin._multiscale import level_data

NAMES = ["a.tif", "a.ome.tif", "a.zarr"]


def test_one_result_and_several_channels_open_again_as_they_were(viewer, widget, press, tmp_path):
    write_czi(tmp_path / "in.czi")
    viewer.open(tmp_path / "in.czi", plugin="napari-tvrestore")
    widget.source.all_channels.value = True
    press(widget)
    results = list(viewer.layers)[-2:]
    for name in NAMES:
        for saved in (results[:1], results):
            assert save_layers(str(tmp_path / name), saved, plugin="napari-tvrestore")
            opened = viewer.open(tmp_path / name, plugin="napari-tvrestore")
            for before, after in zip(saved, opened, strict=True):
                np.testing.assert_array_equal(level_data(after), before.data)
                np.testing.assert_allclose(after.scale, before.scale)
                np.testing.assert_array_equal(after.colormap.colors[-1], before.colormap.colors[-1])
                assert after.metadata["tvrestore"] == before.metadata["tvrestore"]
                assert list(after.metadata["optics"]["wavelength"]) == list(
                    before.metadata["optics"]["wavelength"]
                )
    assert read_image(tmp_path / "a.ome.tif").is_ome


def test_integers_colours_and_unlike_layers(viewer, tmp_path):
    colours = viewer.add_image((100 * blocks((20, 24, 3)) + 50).astype(np.uint8), rgb=True)
    for name in NAMES:
        colours.save(str(tmp_path / name), plugin="napari-tvrestore")
        image = read_image(tmp_path / name)
        np.testing.assert_array_equal(np.moveaxis(image.data, image.channel_axis, -1), colours.data)
    unlike = [viewer.add_image(blocks(shape)) for shape in ((8, 8), (8, 9))]
    with pytest.raises(OSError, match="one by one"):
        save_layers(str(tmp_path / "b.tif"), unlike, plugin="napari-tvrestore")
    assert not (tmp_path / "b.tif").exists()
