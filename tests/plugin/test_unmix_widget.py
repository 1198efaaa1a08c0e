"""The Unmix widget and the ENVI reader, in a real viewer."""

import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback

import tvrestore as tv
from unmixing_judge import mixed

CUBE, SPECTRA, _ = mixed((12, 20))
NAMES = ["<b>a", "$x^$", "c"]


@pytest.fixture
def widget(dock):
    return dock("Unmix")


@pytest.fixture
def table(tmp_path):
    np.savetxt(
        tmp_path / "spectra.csv", SPECTRA, delimiter=",", header=",".join(NAMES), comments=""
    )
    return tmp_path / "spectra.csv"


def test_a_layer_for_each_material_lies_over_the_source(viewer, widget, run, table):
    place = {
        "scale": (10, 0.5, 0.25),
        "translate": (400, 3, -4),
        "rotate": 25,
        "shear": (0, 0, 0.1),
    }
    loads = []
    with Callback(start=loads.append):
        lazy = da.from_array(np.moveaxis(CUBE, -1, 0))
        source = viewer.add_image(lazy, name="cube", contrast_limits=(0, 1), visible=False, **place)
        loads.clear()
        widget.file.value, widget.weight.value = table, "0.02"
    assert not loads
    assert len(widget.plot.figure.axes[0].lines) == 3
    run()
    residual, *maps = viewer.layers[1:]
    assert [each.name for each in viewer.layers] == ["cube", "cube residual", *NAMES]
    np.testing.assert_allclose(
        [each.data for each in maps], tv.unmix(CUBE, SPECTRA, 0.02), atol=1e-9
    )
    np.testing.assert_allclose(residual.data_to_world((2, 3)), source.data_to_world((0, 2, 3))[1:])
    assert len({each.colormap.name for each in maps}) == 3


@pytest.mark.slow
def test_the_sample_with_the_spectra_of_its_regions(viewer, widget, run):
    image, labels = viewer.open_sample("napari-tvrestore", "dyes")
    widget.regions.value, widget.model.total.value = labels, "free"
    run()
    for number, layer in enumerate(viewer.layers[-3:], 1):
        assert layer.name == f"label {number}"
        assert layer.data[labels.data == number].mean() == pytest.approx(1, abs=0.15)
        assert layer.units == image.units[1:]


def test_bands_in_the_middle_and_missing_spectra(viewer, widget, run, table):
    viewer.add_image(np.stack([np.moveaxis(CUBE, -1, 0)] * 2), axis_labels="tcyx")
    run()
    assert "Choose a file of spectra" in widget.status.value
    widget.file.value = table
    assert run().data.shape == (2, 7, 12, 20)


def test_an_envi_cube_opens_with_its_wavelengths(viewer, widget, tmp_path):
    CUBE.astype("<f4").tofile(tmp_path / "cube.img")
    (tmp_path / "cube.hdr").write_text(
        "ENVI\nsamples=20\nlines=12\nbands=7\ndata "
        "type=4\ninterleave=bip\nwavelength={1,2,3,4,5,6,7}"
    )
    (layer,) = viewer.open(tmp_path / "cube.hdr", plugin="napari-tvrestore")
    np.testing.assert_allclose(layer.data, np.moveaxis(CUBE, -1, 0), atol=1e-6)
    assert (layer.metadata["wavelengths"][0], widget.bands.value) == (1000, 0)
