"""Files of instruments in a real viewer."""

import numpy as np
import pytest

from instruments import STACK, write_czi, write_dicom


def test_scenes_open_with_their_channels_and_a_result_keeps_its_optics(
    viewer, widget, press, tmp_path
):
    write_czi(tmp_path / "a.czi")
    layers = viewer.open(tmp_path / "a.czi", plugin="napari-tvrestore")
    shown = [layer for layer in layers if layer.visible]
    assert (len(layers), [layer.name for layer in shown]) == (4, ["a A1 DAPI", "a A1 GFP"])
    np.testing.assert_array_equal(shown[0].colormap.colors[-1], [0, 0, 1, 1])
    np.testing.assert_allclose(shown[1].scale, (0.3, 0.1, 0.1))
    widget.source.image.value = shown[1]
    press(widget)
    optics = viewer.layers[-1].metadata["optics"]
    assert viewer.layers[-1] not in layers
    assert (optics["na"], tuple(optics["wavelength"])) == (1.2, (520,))


@pytest.mark.slow
def test_a_dicom_folder_keeps_its_place_and_its_padding(viewer, widget, run, tmp_path):
    write_dicom(tmp_path / "series")
    [layer] = viewer.open(tmp_path / "series", plugin="napari-tvrestore")
    result = run()
    assert (result.data.shape, result.translate[0]) == (STACK.shape[1:], layer.translate[0])
    assert layer.translate[0] != 0
    assert np.isnan(result.data[:, 0]).all()
    assert np.isfinite(result.data[:, 1:]).all()
