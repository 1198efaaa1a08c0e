"""The Reconstruct widget."""

from dataclasses import replace
from typing import Any

import numpy as np
from magicgui.widgets import Widget
from napari.layers import Image

from tvrestore.files._acquisition import Acquisition
from tvrestore.frontend._masking import Masking
from tvrestore.frontend._tasks import RECONSTRUCT
from tvrestore.operators.tomography._parallel import ParallelBeam
from tvrestore.plugin._call import Call
from tvrestore.plugin.controls._scan import ScanControls
from tvrestore.plugin.preview._windows import RowWindow, Window
from tvrestore.plugin.widgets._task_widget import TaskWidget


class ScanWidget(TaskWidget):
    """The part of a widget that deals with a scan."""

    def controls(self) -> tuple[list[Widget], list[Widget]]:
        """Angles and centre are always shown."""
        self.scan = ScanControls(
            lambda: self.source.layers_of(Image), has_beams=self.task is RECONSTRUCT
        )
        for slider in (self.scan.center, self.scan.row):
            slider.changed.connect(self._begin_preview)
        return self.scan.essentials(), self.scan.options()

    def fit_to(self, layer: Any) -> None:
        """Fit the sliders to the detector."""
        self.space.visible = False
        with self.scan.row.changed.blocked():
            self.scan.fit_to(layer)

    def geometry(self, layer: Any) -> dict[str, Any]:
        """Return the scan and its centre."""
        return self.scan.parameters(layer, self.level.value or 0)

    def other_inputs(self) -> list[Any]:
        """Add any flat and dark fields."""
        return [*super().other_inputs(), self.scan.flat.value, self.scan.dark.value]

    def masking(self, layer: Any) -> Masking:
        """Return a mask that the scan need not be loaded for."""
        return replace(super().masking(layer), is_piecewise=True)

    def window(self, call: Call, *, only_visible: bool) -> Window | RowWindow:
        """Return the slice of one row."""
        if not call.scan:
            return super().window(call, only_visible=only_visible)
        return RowWindow(self.scan.row.value * call.data.shape[1] // (self.scan.row.max + 1))

    def show_result(self, call: Call, result: Any) -> None:
        """Show the centre."""
        if call.scan and not call.level:
            self.scan.show_center(
                self._unbinned(result.center), is_settled=not self.scan.finds_center.value
            )

    def _on_preview(self, message: str, chosen: dict[str, Any]) -> None:
        super()._on_preview(message, chosen)
        if "center" in chosen and not self.level.value:  # so that the full run agrees with it
            self.scan.show_center(self._unbinned(chosen["center"]), is_settled=True)

    def _unbinned(self, center: float) -> float:
        return (center + 0.5) * self.scan.factor() - 0.5


class ReconstructWidget(ScanWidget):
    """Makes slices from a layer of projections."""

    task, operator = RECONSTRUCT, ParallelBeam(np.zeros(1), 1, 0, 1)
    essential = ("quick",)

    def rehearsed_inputs(self) -> dict[str, Any]:
        """Tell whether the rays spread."""
        return {"is_cone": Acquisition.of(self.image.value.metadata).beam is not None}

    def usual_weight(self, layer: Any) -> float:
        """Return one that suits absorption, whatever the counts."""
        return 0.1
