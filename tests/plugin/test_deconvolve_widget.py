"""The Deconvolve widget, in a real viewer."""

import numpy as np
import pytest

import tvrestore as tv
from microscopes import VOXEL, stack
from tvrestore.frontend._scripts import Script
from tvrestore.plugin._call import ORIGIN

OPTICS = {"modality": "confocal", "na": 1.4, "wavelength": (520,)}


@pytest.fixture
def widget(dock):
    return dock("Deconvolve")


def test_the_files_optics_need_no_typing_and_a_script_repeats_the_run(viewer, widget, run):
    viewer.add_image(stack().data, name="a", scale=VOXEL, units="µm", metadata={"optics": OPTICS})
    layer = run()
    expected = tv.deconvolve(stack().data, tv.psf.confocal(1.4, 0.52, VOXEL), spacing=VOXEL)
    np.testing.assert_allclose(layer.data, expected, atol=0.5)
    assert layer.name == "a deconvolved"
    assert "From the file: confocal; NA 1.4" in widget.status.value
    script = Script(layer.metadata["tvrestore"], layer.metadata[ORIGIN])
    exec(script.as_python(), {"viewer": viewer})
    np.testing.assert_allclose(viewer.layers[-1].data, layer.data, atol=0.5)
    assert "--na=1.4" in script.as_command()


def test_missing_optics_are_asked_for_and_then_previewed(viewer, widget, run, previewed):
    viewer.add_image(stack().data, scale=VOXEL, units="µm")
    run()
    assert "Type the objective's NA" in widget.status.value
    widget.psf.kind.value = "confocal"
    widget.psf.na.value, widget.psf.light.first.value = "1.4", "520"
    widget.previews.value = True
    assert previewed(widget).data.min() >= 0
    widget.weight.value = "0.2"
    assert previewed(widget).data.min() >= 0
