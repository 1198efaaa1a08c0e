"""The Denoise widget."""

from dataclasses import replace
from typing import Any

from tvrestore.frontend._tasks import DENOISE
from tvrestore.plugin._layers import channel_axis_of
from tvrestore.plugin.widgets._task_widget import TaskWidget
from tvrestore.problems._model import Model


class DenoiseWidget(TaskWidget):
    """Removes noise from an image layer."""

    task, outputs = DENOISE, ("memory", "disk", "lazy")

    def chosen_model(self) -> Model:
        """Count the ticked axes and coupled channels."""
        dims = max(len(self.space.ticked()), 1) if len(self.space) else 2
        coupling = self.model.couple_channels
        channels = 1 + (coupling.enabled and coupling.value)
        return replace(super().chosen_model(), dims=dims, channels=channels)

    def fit_to(self, layer: Any) -> None:
        """Offer coupling only where there are channels."""
        has_channels = layer is not None and channel_axis_of(layer) is not None
        self.model.couple_channels.enabled = has_channels
