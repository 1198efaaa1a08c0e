"""A small plot of spectra, in the colours of the viewer's theme."""

from typing import Any

from magicgui.widgets import Container
from matplotlib import rc_context
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from napari.utils.theme import get_theme

from tvrestore.files._library import Library

_HEIGHT = 170  # pixels


class SpectraPlot(Container[Any]):
    """Hidden while there is nothing to show."""

    def __init__(self) -> None:
        super().__init__(labels=False, visible=False)
        self.figure = Figure(figsize=(3, 1.7), layout="constrained")
        self._canvas: Any = FigureCanvasQTAgg(self.figure)  # type: ignore[no-untyped-call]
        self._canvas.setFixedHeight(_HEIGHT)
        self.margins = (0, 0, 0, 0)
        self.native.layout().addWidget(self._canvas)

    def plot(self, library: Library | None, theme: str) -> None:
        """Show some spectra, or nothing."""
        self.figure.clear()
        self.visible = library is not None
        if library is None:
            return
        colours = get_theme(theme)
        inks = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")
        style: Any = dict.fromkeys(inks, colours.text.as_hex()) | {"font.size": 7}
        with rc_context(style):
            self.figure.set_facecolor(colours.background.as_hex())
            library.draw(self.figure.add_subplot(facecolor="none"))
            self._canvas.draw()
