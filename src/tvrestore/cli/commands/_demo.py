"""``tvrestore demo``."""

import itertools
import os
import sys
from pathlib import Path
from typing import Annotated

from tvrestore.cli._flags import Argument, Flag
from tvrestore.cli._paths import make_folder
from tvrestore.cli._terminal import say
from tvrestore.cli.commands._denoise import denoise
from tvrestore.files._writing import write_image
from tvrestore.frontend._samples import noisy_cells


def demo(
    folder: Annotated[
        Path | None, Argument(help="Where to write, without napari. Default: a new folder here.")
    ] = None,
    no_gui: Annotated[bool, Flag("Write files even if there is a display.")] = False,
) -> None:
    """Open napari on a sample; with no display, denoise the sample and write a report."""
    if not (no_gui or folder):
        if (reason := _why_no_window()) is None:
            _open_napari()
            return
        say(reason)
    names = (Path(f"tvrestore-demo{f'-{n}' if n > 1 else ''}") for n in itertools.count(1))
    folder = folder or next(name for name in names if not name.exists())
    make_folder(folder)
    write_image(folder / "noisy.tif", noisy_cells())
    denoise(paths=[folder / "noisy.tif", folder / "denoised.tif"], report=folder / "report.png")
    say(f"Look at {folder / 'report.png'}.")


def _why_no_window() -> str | None:
    if sys.platform == "linux" and not (
        os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    ):
        return "There is no display, so the demo writes files."
    try:
        import qtpy.QtWidgets  # noqa: F401
    except ImportError as error:
        return f'Qt did not load ({error}), so the demo writes files. The extra "gui" installs it.'
    return None


def _open_napari() -> None:
    import napari

    viewer = napari.Viewer(title="tvrestore")
    viewer.open_sample("napari-tvrestore", "cells")
    viewer.window.add_plugin_dock_widget("napari-tvrestore", "Denoise")
    napari.run()
