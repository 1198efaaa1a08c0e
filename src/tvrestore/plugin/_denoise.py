"""The Denoise widget."""

from typing import Any

from magicgui.widgets import CheckBox

from tvrestore.plugin._controls import NumberEdit
from tvrestore.plugin._layers import channel_axis_of
from tvrestore.plugin._model_controls import ModelControls
from tvrestore.plugin._task_widget import TaskWidget
from tvrestore.tasks._denoise import denoise


class DenoiseWidget(TaskWidget):
    """Removes noise from an image layer."""

    def __init__(self, napari_viewer: Any = None) -> None:
        self.model = ModelControls()
        self.couple_channels = CheckBox(
            text="Couple the channels", tooltip="Let them share their edges, as colours do."
        )
        self.tol = NumberEdit(
            "default",
            label="Tolerance",
            tooltip="Stop once the cost is proven within this fraction of the lowest possible.",
        )
        controls = [*self.model.widgets(), self.couple_channels, self.tol]
        super().__init__(napari_viewer, denoise, "denoised", controls)

    def parameters(self) -> dict[str, Any]:
        """Return the arguments of `denoise`."""
        is_coupled = self.couple_channels.enabled and self.couple_channels.value
        return {**self.model.parameters(), "couple_channels": is_coupled, "tol": self.tol.number()}

    def fit_to(self, layer: Any) -> None:
        """Offer coupling only where there are channels."""
        self.couple_channels.enabled = layer is not None and channel_axis_of(layer) is not None
