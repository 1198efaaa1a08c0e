"""The Unmix widget."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, FileEdit
from napari import current_viewer
from napari.layers import Image, Labels

from tvrestore._notices import collected_notices
from tvrestore.files._bands import Bands
from tvrestore.files._library import colour
from tvrestore.files._library_reading import read_libraries
from tvrestore.files._masking import Masking
from tvrestore.files._spectra_recipe import SpectraRecipe, unmix
from tvrestore.plugin._controls import NumberEdit
from tvrestore.plugin._layers import (
    axis_names,
    channel_axis_of,
    fit_contrast,
    level_data,
    masking_of,
    place_of,
)
from tvrestore.plugin._spectra_plot import SpectraPlot
from tvrestore.plugin._task_widget import Run, TaskWidget
from tvrestore.problems._model import TOTALS
from tvrestore.tasks._spectra import MAP_REGULARIZERS


class UnmixWidget(TaskWidget):
    """Splits a spectral layer into one layer for each material."""

    def __init__(self, napari_viewer: Any = None) -> None:
        self._viewer = napari_viewer or current_viewer()
        self._axes: list[tuple[str, int]] = []
        self.bands = ComboBox(label="Bands along", choices=lambda _: self._axes)
        self.regions = ComboBox(
            label="Spectra",
            choices=lambda _: [
                ("from a file", None),
                *((f"means of {name}", layer) for name, layer in self.layers_of(Labels)),
            ],
            tooltip="A table of spectra, or a Labels layer with a pure region of each material.",
        )
        self.file = FileEdit(
            label="File",
            tooltip="CSV, TSV or text in rows or columns; MAT, NPY or an ENVI library.",
        )
        self.weight = NumberEdit(
            "auto", label="Weight", tooltip="Larger is smoother; 0 is plain least squares."
        )
        self.regularizer = ComboBox(
            label="Regulariser",
            choices=MAP_REGULARIZERS,
            tooltip="wavelet keeps texture; tv keeps edges and flattens the rest.",
        )
        self.total = ComboBox(
            label="Sum",
            choices=("auto", *TOTALS),
            tooltip="Of a pixel's abundances. free suits fluorescence. auto is at-most-one, or "
            "free if image and spectra are on different scales.",
        )
        self.plot = SpectraPlot()
        controls = [self.bands, self.regions, self.file, self.weight, self.regularizer, self.total]
        super().__init__(napari_viewer, unmix, "unmixed", controls)
        self.insert(1, self.plot)
        self.bands.changed.connect(self._untick_bands)
        for control in (self.bands, self.regions, self.file):
            control.changed.connect(self._preview)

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
        self._preview()

    def parameters(self) -> dict[str, Any]:
        """Return the arguments of `unmix`."""
        if self.bands.value in self.space.axes():
            raise ValueError(
                "The axis of bands is ticked under Smooth along. Untick it, or choose another."
            )
        weight = self.weight.number()
        return {
            "spectra": self._recipe(),
            "weight": "auto" if weight is None else weight,
            "regularizer": self.regularizer.value,
            "total": self.total.value,
            "channel_axis": self.bands.value,
        }

    def masking(self) -> Masking:
        """Return a mask that the cube need not be loaded for."""
        chosen = (
            self.image.value,
            self.level.value or 0,
            self.mask.value,
            self.fill_labelled.value,
        )
        return replace(masking_of(*chosen, without=self.bands.value), is_piecewise=True)

    def layers_for(self, run: Run, result: Any, name: str, metadata: dict[str, Any]) -> list[Any]:
        """Return a hidden layer of the residual, and a coloured one for each material."""
        axis, library = run.parameters["channel_axis"], run.parameters["spectra"].library
        shape = level_data(run.source, run.level).shape
        # napari matches layers by their last axes, so one in the middle must stay.
        is_dropped = axis in (0, len(shape) - 1)
        place = place_of(run.source, run.level, axis if is_dropped else None)
        ending = " (cancelled)" * (result.status == "cancelled")

        def layer(values: Any, title: str, **look: Any) -> Any:
            data = values if is_dropped else np.broadcast_to(np.expand_dims(values, axis), shape)
            made = Image(
                data, name=title + ending, rgb=False, metadata=dict(metadata), **place, **look
            )
            fit_contrast(made)
            return made

        self.plot.plot(library, self._viewer.theme)
        run.source.visible = False  # or it would show through the colours
        return [
            layer(
                result.rms_residual, f"{run.source.name} residual", colormap="magma", visible=False
            ),
            *(
                layer(values, title, colormap=colour(index), blending="additive")
                for index, (values, title) in enumerate(
                    zip(result.image, library.names, strict=True)
                )
            ),
        ]

    def _recipe(self) -> SpectraRecipe:
        bands = Bands.of(self.image.value.metadata)
        if (labels := self.regions.value) is not None:
            return SpectraRecipe(
                labels.name, bands, labels=level_data(labels, self.level.value * labels.multiscale)
            )
        if not (text := self.file.line_edit.value.strip()):
            raise ValueError(
                "Choose a file of spectra, or a Labels layer with a pure region of each material."
            )
        return SpectraRecipe(Path(text).name, bands, read_libraries(Path(text).expanduser()))

    def _untick_bands(self) -> None:
        """Tick what is most likely space, apart from the bands."""
        others = [box for axis, box in enumerate(self.space) if axis != self.bands.value]
        for box in self.space:
            box.value = box in others[-2:] or (box.value and box in others)

    def _preview(self) -> None:
        """Plot a file's spectra. Those of regions wait for the run, which loads the layer."""
        self.file.enabled, library = self.regions.value is None, None
        if (
            self.file.enabled
            and self.file.line_edit.value
            and self.image.value is not None
            and self.bands.value is not None
        ):
            with collected_notices() as notices:
                try:
                    library = self._recipe().made(level_data(self.image.value), self.bands.value)
                    self.status.value = "\n".join(map(str, notices))
                except ValueError as error:
                    self.status.value = str(error)
        self.plot.plot(library, self._viewer.theme if self._viewer else "dark")
