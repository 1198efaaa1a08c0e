"""The manifest, the samples and the reader."""

import numpy as np
import pytest
from npe2 import PluginManifest

from tvrestore.files._image import ImageFile
from tvrestore.files._writing import write_image


def test_the_manifest_is_valid_and_joins_the_layers_menu():
    manifest = PluginManifest.from_distribution("napari-tvrestore")
    manifest.validate_imports()
    assert (
        manifest.contributions.menus["napari/layers/filter"][0].command
        == "napari-tvrestore.denoise"
    )


@pytest.mark.slow
@pytest.mark.parametrize(("key", "axes"), [("cells", [0, 1, 2]), ("camera", [0, 1])])
def test_samples_denoise_with_one_click(viewer, widget, run, key, axes):
    viewer.open_sample("napari-tvrestore", key)
    record = run().metadata["tvrestore"]
    assert (record["parameters"]["axes"], record["result"]["converged"]) == (axes, True)


def test_a_written_tiff_opens_with_its_calibration(viewer, tmp_path, rng):
    data, steps = rng.random((2, 5, 2, 12, 14), np.float32), {"T": 3, "Z": 2, "Y": 0.5, "X": 0.5}
    write_image(
        tmp_path / "a.tif", ImageFile(data, "TZCYX", steps, "µm", record={"task": "denoise"})
    )
    for channel, layer in enumerate(viewer.open(tmp_path / "a.tif", plugin="napari-tvrestore")):
        np.testing.assert_array_equal(layer.data, data[:, :, channel])
        assert (tuple(layer.scale), tuple(layer.axis_labels)) == ((3, 2, 0.5, 0.5), tuple("tzyx"))
        assert [str(unit) for unit in layer.units] == ["second", *["micrometer"] * 3]
        assert layer.metadata["tvrestore"] == {"task": "denoise"}
    assert len(viewer.layers) == 2
