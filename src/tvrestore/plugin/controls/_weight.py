"""The weight: a number, and a slider that goes a factor of 30 each way from a usual value."""

import math

from magicgui.widgets import Slider

from tvrestore._notices import counted
from tvrestore.plugin.controls._basic import NumberEdit

_NOTCHES, _REACH = 60, 30


class WeightControls:
    """The number is what counts. The slider writes it, and follows it."""

    def __init__(self) -> None:
        self.number = NumberEdit(
            "auto",
            label="Weight",
            tooltip="Larger is smoother. Leave it empty to have it chosen. For all channels, "
            "type one for each, as in 20; 35.",
        )
        self.slider = Slider(
            min=-_NOTCHES,
            max=_NOTCHES,
            value=0,
            readout=False,
            label=" ",
            tooltip="Drag it for a preview.",
        )
        self._middle, self.is_sliding = 1.0, False
        self.slider.changed.connect(self._on_slide)
        self.number.changed.connect(self._on_typing)

    def value(self, channel: int = 0, channels: int = 1) -> float | str:
        """Return the argument `weight`, for one of the channels that are run."""
        if len(typed := self.number.value.split(";")) not in (1, channels):
            raise ValueError(
                f"Weight has {len(typed)} numbers, for {counted(channels, 'channel')}. Type one, "
                "or one for each."
            )
        return (
            "auto"
            if (weight := self.number.number(typed[channel % len(typed)])) is None
            else weight
        )

    def centre_on(self, weight: float) -> None:
        """Make a weight the slider's middle."""
        if 0 < weight < math.inf:
            self._middle = weight
            self._on_typing()

    def _on_slide(self, notch: int) -> None:
        self.is_sliding = True
        self.number.value = format(float(f"{self._middle * _REACH ** (notch / _NOTCHES):.3g}"), "g")
        self.is_sliding = False

    def _on_typing(self) -> None:
        try:
            weight = self.number.number() or self._middle
        except ValueError:
            return
        if self.is_sliding or not 0 < weight < math.inf:
            return
        if not 1 / _REACH <= weight / self._middle <= _REACH:
            self._middle = weight
        with self.slider.changed.blocked():
            self.slider.value = round(_NOTCHES * math.log(weight / self._middle, _REACH))
