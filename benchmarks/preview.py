"""The live preview, from the slider to the updated layer. It needs a display."""

import statistics
import time

import napari
from qtpy.QtCore import QEventLoop
from qtpy.QtWidgets import QApplication
from skimage.restoration import denoise_tv_chambolle

from harness import WEIGHT, camera, header, median_seconds, noisy, row, run


def preview():
    image, viewer, updates = noisy(camera()), napari.Viewer(), []
    viewer.add_image(image)
    widget = viewer.window.add_plugin_dock_widget("napari-tvrestore", "Denoise")[1]
    widget.weights.centre_on(WEIGHT)

    def settle():
        """Let the run end, and the canvas be drawn."""
        end = time.perf_counter() + 0.3
        while widget.preview.is_busy or time.perf_counter() < end:
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.AllEvents)
            time.sleep(0.001)

    def seconds_to(notch):
        loop, began = QEventLoop(), time.perf_counter()
        updates.append(lambda: (ends.append(time.perf_counter()), loop.quit()))
        widget.weights.slider.value, ends = notch, []
        loop.exec()
        settle()
        return ends[0] - began

    widget.previews.value, widget.weight.value = True, str(WEIGHT)
    settle()
    assert widget.preview.layer.data.shape == image.shape
    widget.preview.layer.events.data.connect(lambda: updates.pop()())
    theirs = median_seconds(lambda: denoise_tv_chambolle(image, WEIGHT))
    header("512² view", "Slider to layer", "`denoise_tv_chambolle`, default stop", "Share")
    for name, notches in (
        ("one notch", [1, 2, 1, 0, -1, -2, -1, 0]),
        ("a jump by half", [7, 0, -7, 0]),
    ):
        ours = statistics.median(seconds_to(notch) for notch in notches * 3)
        row(name, f"{ours * 1e3:.0f} ms", f"{theirs * 1e3:.0f} ms", f"{ours / theirs:.2f}")
    viewer.close()


if __name__ == "__main__":
    run(preview)
