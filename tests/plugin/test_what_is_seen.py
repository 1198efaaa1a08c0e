"""After a run the result is in view, unmixed with others; during one, its progress is."""

import re
import threading

import numpy as np
import pytest

import tvrestore as tv
from scans import discs
from scenes import blocks, rms
from tvrestore.files._image import ImageFile
from tvrestore.files._writing import write_image
from tvrestore.plugin import _frames
from tvrestore.plugin._reader import get_reader


def shown(viewer):
    return [layer.name for layer in viewer.layers if layer.visible]


def test_a_reconstruction_fills_the_canvas(viewer, dock, press):
    viewer.add_image(tv.project(np.stack([discs(32)] * 3), np.arange(0, 180, 3)))
    widget = dock("Reconstruct")
    widget.scan.angles.line_edit.value, widget.model.quick.value = "0:180", "fbp"
    press(widget)
    assert viewer.dims.point[0] == 1
    assert (viewer.screenshot(canvas_only=True)[..., 0] > 20).mean() > 0.15


def test_additive_results_and_previews_replace_each_other_and_flip(viewer, widget, run, previewed):
    viewer.add_image(blocks((32, 36)), name="a", blending="additive")
    run()
    second = run()
    assert shown(viewer) == [second.name]
    widget.shows_source.value = True
    assert shown(viewer) == ["a"]
    widget.previews.value = True
    previewed(widget)
    assert shown(viewer) == ["a preview"]
    widget.shows_source.value = True
    assert shown(viewer) == ["a"]
    widget.previews.value = False
    assert shown(viewer) == [second.name]


def test_a_long_run_names_its_phase_its_time_and_shows_its_picture(viewer, widget, qtbot):
    viewer.add_image(blocks((1200, 1200)))
    widget.weight.value, widget.stopping.tol.value = "1", "1e-7"
    widget.run_button.native.click()
    qtbot.waitUntil(
        lambda: bool(re.match(r"Solving. Iteration \d+. About", widget.status.value)),
        timeout=60_000,
    )
    assert widget.glimpse.visible
    assert widget.glimpse.picture.shape == (512, 512)
    widget.cancel_button.native.click()
    qtbot.waitUntil(lambda: not widget.is_running, timeout=60_000)
    assert not widget.glimpse.visible


def test_a_lazy_frame_is_restored_off_the_windows_thread(viewer, widget, run, qtbot, monkeypatch):
    source = viewer.add_image(blocks((6, 24, 28)), axis_labels=tuple("tyx"), name="a")
    threads, solved = set(), _frames._solved
    monkeypatch.setattr(
        _frames, "_solved", lambda *given: threads.add(threading.current_thread()) or solved(*given)
    )
    widget.output.kind.value, widget.weight.value = "lazy", "0.1"
    layer = run()
    viewer.dims.set_point(0, 0)
    assert shown(viewer) == ["a"]
    qtbot.waitUntil(lambda: layer.visible, timeout=60_000)
    assert layer.get_value((0, 3, 4)) == pytest.approx(
        tv.denoise(source.data[0], 0.1).image[3, 4], abs=1e-2
    )
    assert threading.main_thread() not in threads


def test_the_status_has_no_code_in_it(viewer, dock, press):
    viewer.add_image(blocks((32, 36)), name="a")
    widget = dock("Deblur")
    widget.psf.width.first.value, widget.stopping.max_iter.value = "4", "1"
    press(widget)
    assert "Deblurred a." in widget.status.value
    assert "Raise Iterations, under Solver." in widget.status.value
    assert not re.search(r"max_iter|tol=|gap|e\+0|\d{3}%", widget.status.value)


@pytest.mark.rehearses
def test_the_status_says_what_is_lacking_until_it_is_given(viewer, dock, qtbot):
    viewer.add_image(blocks((32, 36)))
    widget = dock("Deblur")
    assert "under FWHM" in widget.status.value
    widget.psf.width.first.value = "4"
    qtbot.waitUntil(lambda: widget.status.value == "Ready to run.", timeout=20_000)


@pytest.mark.parametrize(("dtype", "mark"), [("uint8", None), ("int16", -32768)])
def test_a_few_counts_open_visibly(tmp_path, dtype, mark):
    data = np.tile(np.arange(1, 9, dtype=dtype), (8, 1))
    data[0, 0] = mark or 1
    write_image(path := tmp_path / "a.tif", ImageFile(data, "YX", no_data=mark))
    assert get_reader(path)(path)[0][1]["contrast_limits"] == (1, 8)


def test_the_defaults_keep_positive_data_positive_and_take_stripes_out(viewer, dock, press):
    square = np.pad(np.ones((24, 24)), 12)
    viewer.add_image(square + 0.01 * np.random.default_rng(0).random(square.shape))
    widget = dock("Deblur")
    widget.psf.width.first.value = "3"
    press(widget)
    assert viewer.layers[-1].data.min() >= 0
    assert viewer.layers[-1].contrast_limits == viewer.layers[0].contrast_limits
    plain = 0.3 + 0.4 * square
    viewer.add_image(
        striped := plain + 0.15 * np.sin(np.indices(square.shape).sum(axis=0) * np.pi / 3)
    )
    press(dock("Decompose"))
    assert rms(viewer.layers[-1].data, plain) < 0.25 * rms(striped, plain)


@pytest.mark.sampled(4)
@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("denoising", "Denoise"),
        ("deconvolution", "Deconvolve"),
        ("unmixing", "Unmix"),
        ("tomography", "Reconstruct"),
    ],
)
def test_the_palette_finds_each_field(viewer, word, name):
    from napari._app_model import get_app_model
    from napari.plugins import _initialize_plugins

    _initialize_plugins()
    app = get_app_model()
    listed = [item.command for item in app.menus.get_menu(app.menus.COMMAND_PALETTE_ID)]
    [command] = [each for each in listed if word in each.title.lower()]
    app.commands.execute_command(command.id).result()
    assert any(title.startswith(name) for title in viewer.window.dock_widgets)
