"""The Deblur widget, in a real viewer."""

import numpy as np
import pytest

import tvrestore as tv
from scenes import blocks, rms
from tvrestore.frontend._samples import clean_cells

STACK = blocks((13, 32, 36)).astype(np.float32)
VOXEL = (0.3, 0.1, 0.1)


@pytest.fixture
def widget(dock):
    return dock("Deblur")


@pytest.mark.slow
def test_the_sample_is_sharpened_with_its_psf(viewer, widget, run):
    psf, image = viewer.open_sample("napari-tvrestore", "widefield")
    widget.image.value, widget.psf.kind.value, widget.psf.layer.value = image, "given", psf
    layer, truth = run(), 40 * clean_cells()[:, :128, :128]
    assert rms(layer.data, truth) < rms(image.data, truth) / 2
    assert layer.name == "widefield cells deblurred"
    assert layer.contrast_limits[1] > image.contrast_limits[1]
    assert layer.metadata["tvrestore"]["inputs"]["psf"]["source"] == "widefield PSF"


def test_a_microscope_takes_the_layers_units(viewer, widget, run):
    source = viewer.add_image(STACK, scale=(300, 100, 100), units="nm", translate=(1, 2, 3))
    widget.psf.kind.value, widget.weight.value = "confocal", "0.02"
    widget.psf.na.value, widget.psf.light.first.value = "1,4", "520"
    layer = run()
    expected = tv.deblur(STACK, tv.psf.confocal(1.4, 0.52, VOXEL), 0.02, spacing=VOXEL)
    np.testing.assert_allclose(layer.data, expected, atol=1e-3)
    np.testing.assert_allclose(layer.data_to_world((1, 2, 3)), source.data_to_world((1, 2, 3)))


def test_a_typed_voxel_size_and_the_shown_psf(viewer, widget, run):
    viewer.add_image(STACK[0])
    widget.psf.kind.value = "widefield"
    widget.psf.na.value, widget.psf.light.first.value = "1.4", "520"
    run()
    assert "needs the voxel size" in widget.status.value
    widget.psf.voxel.first.value = "0.08"
    widget.show_psf.native.click()
    np.testing.assert_allclose(viewer.layers[-1].data, tv.psf.widefield(1.4, 0.52, 0.08))
    assert run().metadata["tvrestore"]["parameters"]["spacing"] == [0.08, 0.08]


def test_only_the_settings_of_the_kind_are_shown_and_missing_ones_are_named(viewer, widget, run):
    viewer.add_image(STACK, scale=VOXEL)
    for kind, shown, message in [
        ("gaussian", "width", "across and along z"),
        ("confocal", "pinhole", "Type the objective's NA"),
        ("beads", "layer", "Choose a grey layer"),
    ]:
        widget.psf.kind.value = kind
        assert [n for n in ("width", "pinhole", "layer") if getattr(widget.psf, n).visible] == [
            shown
        ]
        run()
        assert message in widget.status.value
    assert len(viewer.layers) == 1
