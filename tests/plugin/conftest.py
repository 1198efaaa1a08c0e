import os
import sys

import pytest


@pytest.fixture
def viewer(request, monkeypatch):
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("a real viewer needs a display; scripts/test provides one")
    import napari

    if "rehearses" not in request.keywords:  # No user is choosing, so it would only take time.
        monkeypatch.setattr("tvrestore.plugin.widgets._task_widget._PAUSE", 10**8)
    request.getfixturevalue("qtbot")
    viewer = napari.Viewer(show=True)
    yield viewer
    viewer.close()


@pytest.fixture
def widget(dock):
    return dock("Denoise")


@pytest.fixture
def run(widget, viewer, press):
    """Press Run, wait, and return the top layer."""
    return lambda: press(widget) or viewer.layers[-1]


@pytest.fixture
def dock(viewer):
    return lambda name: viewer.window.add_plugin_dock_widget("napari-tvrestore", name)[1]


@pytest.fixture
def press(qtbot):
    """Press a widget's button, and wait for its run."""

    def press(widget, button="run_button"):
        getattr(widget, button).native.click()
        qtbot.waitUntil(lambda: not widget.is_running, timeout=120_000)

    return press


@pytest.fixture
def previewed(qtbot):
    """Wait for a widget's preview, and return its layer."""

    def wait(widget):
        qtbot.wait(200)
        qtbot.waitUntil(lambda: not widget.preview.is_busy, timeout=120_000)
        assert widget.preview.layer is not None, widget.status.value
        return widget.preview.layer

    return wait
