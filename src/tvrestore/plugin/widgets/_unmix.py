"""The Unmix widget."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, FileEdit, Widget
from napari.layers import Labels

from tvrestore._notices import collected_notices
from tvrestore.files._bands import Bands
from tvrestore.files.spectra._library import Library
from tvrestore.files.spectra._reading import read_libraries
from tvrestore.frontend._masking import Masking
from tvrestore.frontend._spectra import SpectraSpec
from tvrestore.frontend._tasks import UNMIX
from tvrestore.operators._operator import Mixing
from tvrestore.plugin._calibration import calibrated
from tvrestore.plugin._call import Call
from tvrestore.plugin._layers import axis_names, channel_axis_of, masking_of
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin.controls._plot import Plot
from tvrestore.plugin.widgets._task_widget import TaskWidget

_MOST_COUNTED = 1 << 20  # samples of a Labels layer


class UnmixWidget(TaskWidget):
    """Splits a spectral layer into one layer for each material."""

    task, operator = UNMIX, Mixing(np.eye(1))
    _materials = 0

    def controls(self) -> tuple[list[Widget], list[Widget]]:
        """Those of the spectra are always shown."""
        self._axes: list[tuple[str, int]] = []
        self.bands = ComboBox(label="Bands along", choices=lambda _: self._axes)
        self.regions = ComboBox(
            label="Spectra",
            choices=lambda _: [
                ("from a file", None),
                *((f"means of {name}", layer) for name, layer in self.source.layers_of(Labels)),
            ],
            tooltip="A table of spectra, or a Labels layer with a pure region of each material.",
        )
        self.file = FileEdit(
            label="File",
            tooltip="CSV, TSV or text in rows or columns; MAT, NPY or an ENVI library.",
        )
        self.plot = Plot(self._viewer)
        self.bands.changed.connect(self._untick_bands)
        for control in (self.bands, self.regions, self.file):
            control.changed.connect(self._plot_spectra)
        return [self.bands, self.regions, self.file], []

    def arrange(self, above: Sequence[Widget], below: Sequence[Widget]) -> None:
        """Put the spectra above the buttons."""
        super().arrange([*above, self.plot], below)

    def show_result(self, call: Call, result: Any) -> None:
        """Plot the spectra that were used."""
        self._draw(call.parameters["spectra"].library)

    def fit_to(self, layer: Any) -> None:
        """Offer the layer's axes, and choose the one that is labelled as channels, or the first."""
        shape = () if layer is None else level_data(layer).shape
        names = [] if layer is None else [*axis_names(layer), "colour"]
        self._axes = [
            (f"{name} ({count})", axis)
            for axis, (name, count) in enumerate(zip(names, shape, strict=False))
        ]
        self.bands.reset_choices()
        if layer is not None:
            labelled = channel_axis_of(layer)
            self.bands.value = 0 if labelled is None else labelled
            self._untick_bands()
        self._plot_spectra()

    def inputs(self, layer: Any) -> dict[str, Any]:
        """Return the spectra and the axis of bands."""
        if self.bands.value in self.space.axes():
            raise ValueError(
                "The axis of bands is ticked under Smooth along. Untick it, or choose another."
            )
        return {"spectra": self._spec(layer), "channel_axis": self.bands.value}

    def masking(self, layer: Any) -> Masking:
        """Return a mask that the cube need not be loaded for."""
        chosen = layer, self.level.value or 0, self.mask.value, self.fill_labelled.value
        return replace(masking_of(*chosen, without=self.bands.value), is_piecewise=True)

    def rehearsed_inputs(self) -> dict[str, Any]:
        """Count the materials, where that loads no image."""
        if (labels := self.regions.value) is None:
            return {"materials": self._materials}
        marks = level_data(labels)
        is_small = isinstance(marks, np.ndarray) and marks.size <= _MOST_COUNTED
        return {"materials": int(np.count_nonzero(np.unique(marks))) if is_small else 0}

    def other_inputs(self) -> list[Any]:
        """Add any layer of pure regions."""
        return [*super().other_inputs(), self.regions.value]

    def files(self) -> dict[str, Any]:
        """Return the file of spectra."""
        path = Path(self.file.line_edit.value.strip()).expanduser()
        return {path.name: path.resolve()} if path.name else {}

    def _spec(self, layer: Any) -> SpectraSpec:
        bands = Bands.of(calibrated(layer).metadata)
        if (labels := self.regions.value) is not None:
            return SpectraSpec(
                labels.name, bands, labels=level_data(labels, self.level.value * labels.multiscale)
            )
        if not (text := self.file.line_edit.value.strip()):
            raise ValueError(
                "Choose a file of spectra, or a Labels layer with a pure region of each material."
            )
        return SpectraSpec(Path(text).name, bands, read_libraries(Path(text).expanduser()))

    def _untick_bands(self) -> None:
        """Tick what is most likely space, apart from the bands."""
        others = [box for axis, box in enumerate(self.space) if axis != self.bands.value]
        for box in self.space:
            box.value = box in others[-2:] or (box.value and box in others)

    def _plot_spectra(self) -> None:
        """Plot a file's spectra. Those of regions wait for the run, which loads the layer."""
        self.file.enabled, library = self.regions.value is None, None
        has_cube = (layer := self.image.value) is not None and self.bands.value is not None
        if self.file.enabled and self.file.line_edit.value and has_cube:
            with collected_notices() as notices:
                try:
                    library = self._spec(layer).made(level_data(layer), self.bands.value)
                    self.status.say("\n\n".join(map(str, notices)))
                except ValueError as error:
                    self.status.say(str(error))
        self._draw(library)

    def _draw(self, library: Library | None) -> None:
        self._materials = len(library.names) if library else 0
        self.plot.draw((lambda figure: library.draw(figure.add_subplot())) if library else None)
