"""The Denoise widget."""

from typing import Any

from magicgui.widgets import ComboBox

from tvrestore.plugin._controls import NumberEdit
from tvrestore.plugin._task_widget import TaskWidget
from tvrestore.problems._regularizers import REGULARIZERS
from tvrestore.tasks._denoise import denoise


class DenoiseWidget(TaskWidget):
    """Removes noise from an image layer."""

    def __init__(self, napari_viewer: Any = None) -> None:
        self.weight = NumberEdit(
            "auto",
            label="Weight",
            tooltip="Larger is smoother, in the image's own units. Leave it empty to have it "
            "chosen.",
        )
        self.regularizer = ComboBox(label="Regulariser", choices=list(REGULARIZERS))
        self.tol = NumberEdit(
            "default",
            label="Tolerance",
            tooltip="Stop once the cost is proven within this fraction of the lowest possible.",
        )
        super().__init__(
            napari_viewer, denoise, "denoised", [self.weight, self.regularizer, self.tol]
        )

    def parameters(self) -> dict[str, Any]:
        """Return the arguments of `denoise`."""
        weight = self.weight.number()
        return {
            "weight": "auto" if weight is None else weight,
            "regularizer": self.regularizer.value,
            "tol": self.tol.number(),
        }
