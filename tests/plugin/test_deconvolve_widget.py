"""The Deconvolve widget, in a real viewer."""

import numpy as np
import pytest

import tvrestore as tv
from microscopes import VOXEL, stack
from tvrestore.files._image import ImageFile
from tvrestore.files._optics import Optics
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image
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
    assert "Type the objective's NA" in widget.status.value
    assert run() is viewer.layers[0]
    assert "Type the objective's NA" in widget.status.value
    widget.psf.kind.value = "confocal"
    widget.psf.na.value, widget.psf.light.first.value = "1.4", "520"
    widget.previews.value = True
    assert previewed(widget).data.min() >= 0
    widget.weight.value = "0.2"
    assert previewed(widget).data.min() >= 0


def test_transmitted_light_does_not_stop_the_other_channels(viewer, widget, run, tmp_path):
    plane, optics = stack().data[5], Optics("confocal", 1.4, wavelength=(0, 520))
    image = ImageFile(np.stack([plane, plane]), "CYX", {"Y": 0.06, "X": 0.06}, "µm", optics=optics)
    write_image(tmp_path / "a.ome.tif", image)
    viewer.open(tmp_path / "a.ome.tif", plugin="napari-tvrestore")
    widget.source.all_channels.value = True
    run()
    transmitted, emitted = (each.data.mean() for each in viewer.layers[-2:])
    assert transmitted == pytest.approx(plane.mean(), rel=0.02)
    assert emitted < 0.9 * transmitted
    for words in ("transmitted light", "had settled", "NA 1.4", "Deconvolved 2 channels"):
        assert widget.status.value.count(words) == 1
    layer = viewer.layers[-2]
    exec(
        Script(layer.metadata["tvrestore"], layer.metadata[ORIGIN]).as_python(), {"viewer": viewer}
    )
    np.testing.assert_allclose(viewer.layers[-1].data, layer.data, atol=0.5)


def test_a_psf_opened_later_leaves_the_image_and_its_settings(viewer, widget, run, tmp_path):
    source = viewer.add_image(stack().data)
    widget.space[0].value = True
    widget.psf.voxel.first.value, widget.psf.voxel.second.value = "0.06", "0.2"
    psf = viewer.add_image(tv.psf.gaussian((1, 1, 1)))
    widget.psf.kind.value, widget.psf.layer.value = "given", psf
    assert (widget.image.value, widget.space.axes()) == (source, [0, 1, 2])
    widget.weight.value = "0.1"
    run().save(str(tmp_path / "a.tif"), plugin="napari-tvrestore")
    assert read_image(tmp_path / "a.tif").steps == pytest.approx({"Z": 0.2, "Y": 0.06, "X": 0.06})
