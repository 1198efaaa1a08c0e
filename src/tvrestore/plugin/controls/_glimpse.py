"""A small picture of a run as it stands."""

import numpy as np
from magicgui.widgets import Label
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap

from tvrestore._arrays import Values

_SIDE = 280  # pixels


class Glimpse(Label):
    """Hidden while there is none."""

    def __init__(self) -> None:
        super().__init__(
            visible=False, tooltip="The middle of the result, as Cancel would keep it."
        )
        self.native.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.picture: Values | None = None

    def show_picture(self, picture: Values | None) -> None:
        """Show a plane in its own contrast."""
        if picture is self.picture:
            return
        self.picture, self.visible = picture, picture is not None and min(picture.shape) > 1
        if picture is None:
            return
        low, high = np.quantile(np.nan_to_num(picture[::2, ::2]), (0.001, 0.999))
        greys = np.nan_to_num((picture - low) / (high - low or 1)).clip(0, 1) * 255
        rows, columns = picture.shape
        image = QImage(
            greys.astype(np.uint8).tobytes(),
            columns,
            rows,
            columns,
            QImage.Format.Format_Grayscale8,
        ).copy()
        look = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        self.native.setPixmap(QPixmap.fromImage(image).scaled(_SIDE, _SIDE, *look))
