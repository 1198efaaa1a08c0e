"""The Denoise widget, in a real viewer."""

import threading

import dask.array as da
import numpy as np
import pytest
from dask.callbacks import Callback

import tvrestore as tv
from scenes import blocks
from tvrestore.device._choice import choose_device
from tvrestore.frontend import _rehearsal

STACK = blocks((6, 32, 36)).astype(np.float32)
PLACE = {"scale": (2, 0.5, 0.5), "translate": (3, -4, 5), "rotate": 25}


def test_the_result_overlays_its_source_and_carries_its_parameters(viewer, widget, run):
    affine = np.array([[1, 0, 0, 1], [0, 1, 0.2, 0], [0, 0, 1, 7], [0, 0, 0, 1]])
    source = viewer.add_image(
        STACK, name="<b>cells", colormap="green", affine=affine, units="um", **PLACE
    )
    widget.weight.value = "0,1"
    layer = run()
    np.testing.assert_array_equal(layer.data, tv.denoise(STACK, 0.1, spacing=(4, 1, 1)))
    np.testing.assert_array_equal(
        layer.data, tv.denoise(STACK, **layer.metadata["tvrestore"]["parameters"])
    )
    np.testing.assert_allclose(layer.data_to_world((1, 2, 3)), source.data_to_world((1, 2, 3)))
    assert (layer.name, layer.colormap.name, layer.units) == (
        "<b>cells denoised",
        "green",
        source.units,
    )
    assert layer.contrast_limits == source.contrast_limits
    assert widget.status.value.startswith("Proven within")
    assert widget.image.value is source


@pytest.mark.sampled(2)
@pytest.mark.parametrize(
    ("options", "axes"),
    [
        ({}, [1, 2]),
        ({"axis_labels": "zyx"}, [0, 1, 2]),
        ({"axis_labels": "tyx", "scale": (5, 1, 1)}, [1, 2]),
        ({"units": ("s", "um", "um"), "scale": (5, 1, 1)}, [1, 2]),
    ],
)
def test_only_what_is_known_to_be_space_is_ticked(viewer, widget, options, axes):
    if "axis_labels" in options:
        options = {**options, "axis_labels": tuple(options["axis_labels"])}
    viewer.add_image(STACK, **options)
    assert widget.space.axes() == axes


def test_the_user_ticks_an_axis_and_units_are_converted(viewer, widget, run):
    viewer.add_image(STACK, scale=(1, 250, 250), units=("um", "nm", "nm"))
    widget.space[1].value = False
    parameters = run().metadata["tvrestore"]["parameters"]
    assert (parameters["axes"], parameters["spacing"]) == ([0, 2], pytest.approx([1000, 250]))
    assert widget.space.axes() == [0, 2]


def test_colour_keeps_its_brightness(viewer, widget, run):
    viewer.add_image((150 * blocks((32, 36, 3)) + 50).astype(np.uint8), rgb=True)
    layer = run()
    assert (layer.rgb, list(layer.contrast_limits)) == (True, [0, 255])
    assert layer.metadata["tvrestore"]["parameters"]["channel_axis"] == 2


def test_choosing_a_dask_layer_computes_nothing(viewer, widget, run):
    viewer.add_image(STACK)
    lazy = viewer.add_image(da.from_array(STACK, chunks=(1, 32, 36)), contrast_limits=(0, 1))
    computations = []
    with Callback(start=computations.append):
        widget.image.value = lazy
    assert not computations
    assert run().data.shape == STACK.shape


def test_multiscale_defaults_to_full_resolution(viewer, widget, run):
    source = viewer.add_image([STACK, STACK[:, ::2, ::2]], multiscale=True, **PLACE)
    assert widget.level.visible
    assert widget.level.current_choice == "full: 6 × 32 × 36"
    assert run().data.shape == STACK.shape
    widget.level.value = 1
    coarse = run()
    assert coarse.name.endswith("level 1")
    np.testing.assert_allclose(coarse.data_to_world((1, 2, 3)), source.data_to_world((1, 4.5, 6.5)))


@pytest.mark.parametrize(("text", "words"), [("-1", "at least 0"), ("1,000", "Type a number")])
def test_errors_appear_in_the_widget(viewer, widget, run, text, words):
    source = viewer.add_image(STACK)
    widget.weight.value = text
    assert run() is source
    assert words in widget.status.value
    assert widget.run_button.enabled


def test_device_trouble_appears_in_the_widget(viewer, widget, run, monkeypatch):
    monkeypatch.setenv("TVRESTORE_DEVICE", "abacus")
    viewer.add_image(STACK)
    run()
    assert "matches no OpenCL device" in widget.status.value


@pytest.fixture
def long_run(viewer, widget, qtbot):
    """Start a run that would take minutes, and return its layer."""
    source = viewer.add_image(blocks((1500, 1500)))
    widget.weight.value, widget.stopping.tol.value = "1", "1e-13"
    widget.run_button.native.click()
    qtbot.waitUntil(lambda: "Iteration" in widget.status.value, timeout=60_000)
    return source


def wait_for_the_thread(qtbot):
    qtbot.waitUntil(
        lambda: all(each.name != "tvrestore" for each in threading.enumerate()), timeout=20_000
    )
    qtbot.wait(50)


def test_cancel_keeps_the_iterate(viewer, widget, long_run, qtbot):
    assert widget.progress.visible
    assert not widget.run_button.enabled
    widget.cancel_button.native.click()
    wait_for_the_thread(qtbot)
    assert viewer.layers[-1].metadata["tvrestore"]["result"]["status"] == "cancelled"
    assert widget.status.value.startswith("Cancelled")


@pytest.mark.slow
def test_deleting_the_layer_stops_the_run(viewer, widget, long_run, qtbot, run):
    viewer.layers.remove(long_run)
    wait_for_the_thread(qtbot)
    assert not viewer.layers
    viewer.add_image(STACK, name="next")
    widget.stopping.tol.value = ""
    assert run().name == "next denoised"


def test_closing_the_widget_stops_the_run(viewer, widget, long_run, qtbot):
    viewer.window.remove_dock_widget(widget.native)
    wait_for_the_thread(qtbot)
    assert list(viewer.layers) == [long_run]
    viewer.layers.clear()
    viewer.add_image(STACK)
    fresh = viewer.window.add_plugin_dock_widget("napari-tvrestore", "Denoise")[1]
    fresh.run_button.native.click()
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=60_000)


@pytest.mark.rehearses
def test_the_kernels_are_built_before_run_is_pressed(viewer, widget, run, qtbot, monkeypatch):
    device = choose_device()
    for holder, name, empty in [
        (device, "_programs", {}),
        (device, "_kernels", {}),
        (_rehearsal, "_DONE", set()),
    ]:
        monkeypatch.setattr(holder, name, empty)
    viewer.open_sample("napari-tvrestore", "camera")
    qtbot.waitUntil(lambda: bool(_rehearsal._DONE), timeout=60_000)
    built = set(device._programs)
    assert run().metadata["tvrestore"]["result"]["converged"]
    assert set(device._programs) == built
