"""The preview, the sweep, what was removed, and results that are not held in memory."""

import dask.array as da
import numpy as np
import pytest

import tvrestore as tv
from scenes import blocks, psnr, rms
from tvrestore.solvers.driver._warm_start import WarmStart

STACK = blocks((5, 200, 240)).astype(np.float32)
PLACE = {"scale": (2, 0.5, 0.5), "translate": (4, -4, 5), "rotate": 25}


def test_the_slider_previews_what_is_in_view(viewer, widget, previewed, run, qtbot):
    source = viewer.add_image(STACK, axis_labels=tuple("tyx"), **PLACE)
    viewer.scene.camera.zoom *= 5
    qtbot.waitUntil(lambda: source.corner_pixels[0].any())
    for notch in range(1, 12):  # faster than any run
        widget.weights.slider.value = notch
    layer = previewed(widget)
    expected = tv.denoise(STACK, float(widget.weight.value), axes=(1, 2)).image
    for frame in (2, 4):
        viewer.dims.set_current_step(0, frame)
        assert previewed(widget) is layer
        corner = source.world_to_data(layer.data_to_world((0, 0, 0)))
        np.testing.assert_allclose(corner, corner.round(), atol=1e-6)
        shown = tuple(
            slice(round(a), round(a) + n) for a, n in zip(corner, layer.data.shape, strict=True)
        )
        assert (round(corner[0]), layer.data.size < STACK[0].size / 2) == (frame, True)
        assert rms(layer.data, expected[shown]) < 3e-3
    assert widget.image.choices == (source,)
    assert run().data.shape == STACK.shape
    assert layer not in viewer.layers


def test_deleting_the_preview_ends_it(viewer, widget, previewed):
    viewer.add_image(STACK[0])
    widget.previews.value = True
    viewer.layers.remove(previewed(widget))
    assert not widget.previews.value


def test_a_warm_start_saves_iterations_and_changes_no_answer():
    cold = tv.denoise(STACK[0], 0.21, tol=1e-3)
    with WarmStart().in_use():
        tv.denoise(STACK[0], 0.2, tol=1e-3)
        warm = tv.denoise(STACK[0], 0.21, tol=1e-3)
    assert warm.iterations < 0.7 * cold.iterations
    assert rms(warm, cold) <= warm.error_bound + cold.error_bound


@pytest.mark.slow
def test_other_tasks_have_a_preview_too(viewer, dock, previewed):
    _, labels = viewer.open_sample("napari-tvrestore", "dyes")
    unmix = dock("Unmix")
    unmix.regions.value, unmix.model.total.value, unmix.previews.value = labels, "free", True
    assert previewed(unmix).rgb
    viewer.layers.clear()
    viewer.add_image(STACK[0])
    deblur = dock("Deblur")
    deblur.psf.width.first.value, deblur.weights.slider.value = "2", 50
    assert rms(previewed(deblur).data, blocks(STACK.shape, 0)[0]) < 0.06


def test_a_sweep(viewer, widget, press):
    source = viewer.add_image(STACK, axis_labels=tuple("tyx"), **PLACE)
    widget.reference.value = clean = viewer.add_image(blocks(STACK.shape, 0), **PLACE)
    viewer.layers.selection.active = source
    widget.weight.value = "0.1"
    press(widget, "sweep_button")
    stack = viewer.layers[-1]
    figures = stack.metadata["tvrestore_sweep"]
    np.testing.assert_allclose(
        stack.data_to_world((3, 0, 5, 7))[1:], source.data_to_world((2, 5, 7))
    )
    middle = stack.data[5, 0].astype(float)
    slopes = np.hypot(*(np.diff(middle, axis=k, append=middle.take([-1], k)) for k in (0, 1)))
    assert figures["regularizers"][5] == pytest.approx(slopes.sum(), rel=1e-4)
    assert figures["residuals"][5] == pytest.approx(
        np.square(middle - STACK[2]).sum() / 2, rel=1e-4
    )
    assert figures["scores"]["PSNR (dB)"][5] == pytest.approx(
        psnr(middle, clean.data[2], np.ptp(clean.data[2]))
    )
    assert len(widget.chart.figure.axes) == 3


def test_what_was_removed_and_the_convergence(viewer, widget, run):
    viewer.add_image(STACK[0], name="a")
    widget.output.adds_removed.value = True
    np.testing.assert_allclose(run().data + viewer.layers["a removed"].data, STACK[0], atol=1e-6)
    assert widget.history.figure is None
    widget.folds["history"].button.native.click()
    assert widget.history.figure.axes[0].lines[0].get_ydata()[-1] <= 1e-4


def test_a_multiscale_layer_goes_to_disk_and_comes_back_lazy(viewer, widget, run, tmp_path):
    levels = [da.from_array(STACK), da.from_array(STACK[:, ::2, ::2])]
    source = viewer.add_image(levels, multiscale=True, units="um", **PLACE)
    widget.output.kind.value, widget.weight.value, widget.output.adds_removed.value = (
        "disk",
        "0.1",
        True,
    )
    assert run() is source
    assert "Choose where to write" in widget.status.value
    widget.output.folder.value = tmp_path / "out"
    layer = run()
    assert (layer.multiscale, type(layer.data[0])) == (True, da.Array)
    assert rms(layer.data[0], tv.denoise(STACK, 0.1, spacing=(4, 1, 1), regularizer="auto")) < 2e-3
    (opened,) = viewer.open(tmp_path / "out.zarr", plugin="napari-tvrestore")
    assert (tuple(opened.scale), opened.units, opened.multiscale) == (
        PLACE["scale"],
        source.units,
        True,
    )


def test_frames_are_restored_when_they_are_shown(viewer, widget, run):
    loaded = set()
    frames = da.from_array(STACK, (1, -1, -1)).map_blocks(
        lambda block, block_id: loaded.add(block_id[0]) or block, meta=STACK[:0]
    )
    viewer.add_image(frames, axis_labels=tuple("tyx"), contrast_limits=(0, 1))
    widget.output.kind.value = "lazy"
    layer = run()
    assert not loaded & {1, 3, 4}
    viewer.dims.set_current_step(0, 4)
    assert 4 in loaded
    weight = layer.metadata["tvrestore"]["result"]["weight"]
    np.testing.assert_array_equal(layer.data[4], tv.denoise(STACK[4], weight))
