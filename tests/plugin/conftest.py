import os
import sys

import pytest


@pytest.fixture
def viewer(request):
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        pytest.skip("a real viewer needs a display; scripts/test provides one")
    import napari

    request.getfixturevalue("qtbot")
    viewer = napari.Viewer(show=True)
    yield viewer
    viewer.close()


@pytest.fixture
def widget(viewer):
    return viewer.window.add_plugin_dock_widget("napari-tvrestore", "Denoise")[1]


@pytest.fixture
def run(widget, viewer, qtbot):
    """Press Run, wait, and return the top layer."""

    def press():
        widget.run_button.native.click()
        qtbot.waitUntil(lambda: not widget.is_running, timeout=120_000)
        return viewer.layers[-1]

    return press
