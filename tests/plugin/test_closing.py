"""A closed widget is left to the garbage collector, and an error in a Qt slot aborts napari."""

import gc
import threading
import weakref

import pytest
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication

from processes import python
from scenes import blocks


@pytest.mark.sampled(5)
@pytest.mark.parametrize(
    "name", ["Denoise", "Deblur", "Unmix", "Reconstruct", "Decompose", "Compare"]
)
def test_a_closed_widget_is_collected_quietly(name, viewer, dock, press, qtbot):
    viewer.add_image(blocks((20, 24)))
    with qtbot.captureExceptions() as errors:
        widget = dock(name)
        if name == "Denoise":
            press(widget)
            press(widget, "sweep_button")
        left = weakref.ref(widget)
        viewer.window.remove_dock_widget(widget.native)
        del widget
        for _ in range(3):
            qtbot.wait(50)
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            gc.collect()
        viewer.layers.clear()
        viewer.theme = "light"
    assert not errors
    assert left() is None


def test_a_widget_that_qt_deletes_stops_its_run(viewer, widget, qtbot):
    viewer.add_image(blocks((300, 300)))
    widget.weight.value, widget.stopping.tol.value, widget.stopping.max_iter.value = (
        "5",
        "1e-12",
        "100000000",
    )
    widget.run_button.native.click()
    assert widget.is_running
    widget.native.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not widget.is_running
    qtbot.waitUntil(lambda: all(each.name != "tvrestore" for each in threading.enumerate()))


@pytest.mark.slow
def test_news_of_a_dropped_job_survive_a_collection(viewer):
    script = """
import gc, threading, napari, numpy as np
from qtpy.QtWidgets import QApplication
viewer = napari.Viewer(show=False)
viewer.add_image(np.random.default_rng(0).random((20, 24)))
widget = viewer.window.add_plugin_dock_widget("napari-tvrestore", "Denoise")[1]
for _ in range(5):
    widget.run()
    widget.abandon()
    for thread in threading.enumerate():
        if thread.name == "tvrestore":
            thread.join()
    del thread
    gc.collect()
    QApplication.processEvents()
"""
    ended = python("-c", script)
    assert ended.returncode == 0, ended.stderr
