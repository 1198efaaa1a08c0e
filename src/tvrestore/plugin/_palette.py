"""Commands that the palette finds by the name of a field. It knows a widget only by its verb."""

from napari import current_viewer


def _open(widget: str) -> None:
    current_viewer().window.add_plugin_dock_widget("napari-tvrestore", widget)


def denoising() -> None:
    """Open the widget."""
    _open("Denoise")


def deconvolution() -> None:
    """Open the widget."""
    _open("Deconvolve")


def unmixing() -> None:
    """Open the widget."""
    _open("Unmix")


def tomography() -> None:
    """Open the widget."""
    _open("Reconstruct")
