"""Which data a run takes: a layer with its file's calibration, channels, a region, a folder."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from qtpy.QtWidgets import QApplication

import tvrestore as tv
from instruments import write_czi
from scenes import blocks, holes
from tvrestore.cli._app import app
from tvrestore.files._image import ImageFile
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image

STACK = blocks((5, 24, 28)).astype(np.float32)
STEPS = {"Z": 0.4, "Y": 0.1, "X": 0.1}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def copied(button):
    button.native.click()
    return QApplication.clipboard().text()


def test_naparis_own_reader_loses_no_calibration(viewer, widget, run, tmp_path):
    write_image(tmp_path / "a.tif", ImageFile(STACK, "ZYX", STEPS, "µm"))
    [source] = viewer.open(tmp_path / "a.tif", plugin="napari")
    assert widget.space[0].text == "z (5 × 0.4 µm)"
    result = run()
    assert result.metadata["tvrestore"]["parameters"]["spacing"] == pytest.approx([0.4, 0.1, 0.1])
    assert "taken from the layer's file" in widget.status.value
    assert tuple(source.scale) == tuple(result.scale) == (1, 1, 1)
    result.save("b.tif", plugin="napari-tvrestore")
    assert read_image(Path("b.tif")).steps == pytest.approx(STEPS)
    source.data = STACK[::2]
    viewer.add_image(STACK[0])
    viewer.layers.selection.active = source
    assert widget.status.value.startswith("Is axis 0 depth?")


def test_the_box_follows_the_selection_and_names(viewer, widget, run):
    first, second = (
        viewer.add_image(STACK[k], name=name) for k, name in enumerate(["a", "x" * 60 + " end"])
    )
    assert widget.image.value is second
    assert widget.image.current_choice.endswith("x end")
    assert len(widget.image.current_choice) < 30
    viewer.layers.selection.active = first
    expected = run().data
    first.name = "renamed"
    assert widget.image.current_choice == "renamed"
    exec(copied(widget.copying.python), {"viewer": viewer})
    np.testing.assert_array_equal(viewer.layers[-1].data, expected)
    viewer.layers.remove(first)
    assert "renamed was deleted" in widget.status.value
    copied(widget.copying.python)
    assert "no longer open" in widget.status.value


def test_all_channels_each_with_its_own_psf_weight_and_colour(viewer, dock, press, tmp_path):
    write_czi(tmp_path / "a.czi")
    sources = [
        each for each in viewer.open(tmp_path / "a.czi", plugin="napari-tvrestore") if each.visible
    ]
    widget = dock("Deconvolve")
    widget.source.all_channels.value, widget.weight.value = True, "0.1; 0.3"
    press(widget)
    results = [each for each in viewer.layers if each.visible]
    records = [each.metadata["tvrestore"] for each in results]
    assert [each["result"]["weight"] for each in records] == [0.1, 0.3]
    assert [each["inputs"]["psf"]["wavelength"] for each in records] == [460, 520]
    assert [each.colormap.name for each in results] == [each.colormap.name for each in sources]


def test_a_command_takes_the_same_channel_and_scene_and_no_changed_layer(
    viewer, widget, run, tmp_path
):
    write_czi(tmp_path / "a.czi")
    viewer.open(tmp_path / "a.czi", plugin="napari-tvrestore")
    source = viewer.layers.selection.active = viewer.layers["a B2 GFP"]
    expected = run().data
    words = shlex.split(copied(widget.copying.command))
    app(words[1:], standalone_mode=False)
    np.testing.assert_allclose(tv.imread(words[3]), expected, rtol=1e-5)
    source.data = source.data[:, 2:]
    run()
    assert "a.czi" not in copied(widget.copying.command)
    assert "It needs a B2 GFP as the file" in widget.status.value


def test_a_region_is_restored_through_all_planes_and_lies_in_its_place(viewer, widget, run):
    source = viewer.add_image(STACK, scale=(4, 2, 2), translate=(0, 10, 20))
    widget.mask.value = viewer.add_labels(~holes((24, 28)), scale=(2, 2), translate=(10, 20))
    shapes = viewer.add_shapes([[[8, 17, 25], [8, 41, 25], [8, 41, 61], [8, 17, 61]]])
    widget.source.region.value, widget.weight.value = shapes, "0.1"
    layer, box = run(), np.s_[..., 4:16, 3:21]
    expected = tv.denoise(STACK[box], 0.1, spacing=(2, 1, 1), mask=holes((24, 28))[box])
    np.testing.assert_allclose(layer.data, expected, atol=1e-5)
    np.testing.assert_allclose(layer.data_to_world((0, 0, 0)), source.data_to_world((0, 4, 3)))
    exec(copied(widget.copying.python), {"viewer": viewer})
    np.testing.assert_array_equal(viewer.layers[-1].data, layer.data)


def test_the_same_settings_over_a_folder(viewer, widget, qtbot, tmp_path):
    for name in ("in", "out"):
        Path(name).mkdir()
    write_czi(Path("in/a.czi"))
    for name in ("in/b.tif", "in/d.tif", "out/d.tif"):
        write_image(Path(name), ImageFile(STACK, "ZYX", STEPS, "µm"))
    Path("in/c.tif").write_bytes(b"no image")
    viewer.open(tmp_path / "in/b.tif", plugin="napari-tvrestore")
    widget.folder.source.value, widget.folder.target.value = tmp_path / "in", tmp_path / "out"
    widget.weight.value = "0.1"
    widget.folder.button.native.click()
    qtbot.waitUntil(lambda: not widget.is_running, timeout=120_000)
    assert [line[:5] for line in widget.status.value.splitlines()] == ["c.tif", "d.tif", "Wrote"]
    assert read_image(Path("out/a-1.tif")).channels == 2
    np.testing.assert_allclose(
        tv.imread("out/b.tif"), tv.denoise(STACK, 0.1, spacing=(4, 1, 1)), atol=1e-5
    )
    np.testing.assert_array_equal(tv.imread("out/d.tif"), STACK)
    assert len(viewer.layers) == 1
