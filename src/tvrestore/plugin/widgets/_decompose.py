"""The Decompose widget."""

from typing import Any

from magicgui.widgets import ComboBox, Widget

from tvrestore.files._acquisition import Acquisition
from tvrestore.frontend._masking import Masking
from tvrestore.frontend._tasks import DECOMPOSE
from tvrestore.operators._operator import SumOfParts
from tvrestore.plugin.widgets._reconstruct import ScanWidget


class DecomposeWidget(ScanWidget):
    """Splits an image, or a scan, into geometry, texture and their sum."""

    task, operator, outputs, essential = DECOMPOSE, SumOfParts(), ("memory",), ("noise_bound",)

    def controls(self) -> tuple[list[Widget], list[Widget]]:
        """Those of a scan are shown only for one."""
        essentials, options = super().controls()
        self.is_scan = ComboBox(
            label="It holds", choices=[("an image", False), ("a CT scan", True)]
        )
        self.weight.tooltip = self.task.options["weight"].help
        self.is_scan.changed.connect(self._offer_scan)
        return [self.is_scan, *essentials], options

    def fit_to(self, layer: Any) -> None:
        """Take a layer that has angles for a scan."""
        super().fit_to(layer)
        self.is_scan.value = layer is not None and Acquisition.of(layer.metadata).angles is not None
        self._offer_scan()

    def geometry(self, layer: Any) -> dict[str, Any]:
        """Return the scan, or the axis of colours."""
        return (
            super().geometry(layer)
            if self.is_scan.value
            else {"channel_axis": layer.ndim if layer.rgb else None}
        )

    def masking(self, layer: Any) -> Masking:
        """Return a plain mask, since the data are loaded whole."""
        return super(ScanWidget, self).masking(layer)

    def usual_weight(self, layer: Any) -> float:
        """Return the paper's, for this contrast."""
        return 0.002 if self.is_scan.value else 10 * super().usual_weight(layer)

    def _offer_scan(self) -> None:
        self.model.texture.value = "smooth" if self.is_scan.value else "oscillating"
        for control in (*self.scan.essentials(), *self.scan.options()):
            control.visible = self.is_scan.value and control.enabled
