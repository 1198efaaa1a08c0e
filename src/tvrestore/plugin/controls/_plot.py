"""A small plot, in the colours of the viewer's theme."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from magicgui.widgets import Container
from napari.utils.theme import get_theme

from tvrestore.solvers.driver._result import Progress, gap_or_residual

Drawing = Callable[[Any], object]  # on a figure

_INKS = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")


class Plot(Container[Any]):
    """Hidden while there is nothing to show."""

    def __init__(self, viewer: Any) -> None:
        super().__init__(labels=False, visible=False)
        self.margins = (0, 0, 0, 0)
        self.figure: Any = None
        self._viewer = viewer
        self._shown: tuple[Drawing | None, int] = None, 0
        if viewer:
            viewer.events.theme.connect(self._recolour)

    def draw(self, drawing: Drawing | None, height: int = 150) -> None:
        """Show a drawing, or nothing."""
        self._shown, self.visible = (drawing, height), drawing is not None
        if drawing is None:
            return
        from matplotlib import rc_context
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
        from matplotlib.figure import Figure

        if self.figure is None:
            self.figure = Figure(figsize=(3, 1.5), layout="constrained")
            self.native.layout().addWidget(FigureCanvasQTAgg(self.figure))  # type: ignore[no-untyped-call]
        colours = get_theme(self._viewer.theme if self._viewer else "dark")
        style: Any = dict.fromkeys(_INKS, colours.text.as_hex()) | {
            "font.size": 7,
            "axes.facecolor": "none",
        }
        with rc_context(style):
            self.figure.clear()
            self.figure.canvas.setFixedHeight(height)
            self.figure.set_facecolor(colours.background.as_hex())
            drawing(self.figure)
            for axes in self.figure.axes:  # Ticks are made later, outside of this style.
                axes.tick_params(which="both", colors=colours.text.as_hex(), labelsize=7)
        self.figure.canvas.draw_idle()

    def _recolour(self) -> None:
        try:
            self.draw(*self._shown)
        except RuntimeError:  # The viewer can outlive the controls.
            self._viewer.events.theme.disconnect(self._recolour)


def load_plotting() -> None:
    """Import what a first plot needs, which takes a second. Any thread may."""
    for name in ("matplotlib.figure", "matplotlib.backends.backend_qtagg"):
        importlib.import_module(name)


def convergence(runs: dict[str, Sequence[Progress]], along: str = "iteration") -> Drawing | None:
    """Return a drawing of each run's gap, if there is any to draw."""
    points = {
        label: [
            (getattr(each, along), gap_or_residual(each))
            for each in checks
            if 0 < gap_or_residual(each) < np.inf
        ]
        for label, checks in runs.items()
    }

    def draw(figure: Any) -> None:
        axes = figure.add_subplot(
            xlabel=along,
            ylabel="relative gap",
            yscale="log",
            xscale="log" if len(runs) > 1 else "linear",
        )
        for k, (label, pairs) in enumerate(points.items()):
            axes.plot(
                *np.reshape(pairs, (-1, 2)).T,
                "o-" if k < 10 else "o--",
                markersize=2,
                linewidth=1,
                label=label,
            )
        if len(runs) > 1:
            figure.legend(loc="outside lower center", ncols=3, frameon=False)

    return draw if any(points.values()) else None
