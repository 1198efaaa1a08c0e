"""Small controls that the task widgets share."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import CheckBox, Container, Label, LineEdit, PushButton
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QComboBox, QSizePolicy

from tvrestore.plugin._layers import axis_names, level_data, likely_space_axes


class NumberEdit(LineEdit):
    """A number of any size, which a spin box cannot offer; empty for None."""

    def __init__(self, placeholder: str, **options: Any) -> None:
        super().__init__(**options)
        self.native.setPlaceholderText(placeholder)

    def number(self) -> float | None:
        """Return what was typed."""
        text = self.value.strip().lower()
        if text in ("", self.native.placeholderText()):
            return None
        # In 1,000 the comma may mark thousands; otherwise it can only be a decimal comma.
        whole, _, rest = text.partition(",")
        is_ambiguous = len(rest) == 3 and rest.isdigit() and whole.strip("+-0")
        try:
            return float(text if is_ambiguous else text.replace(",", "."))
        except ValueError:
            raise ValueError(
                f"{self.label} is {self.value!r}. Type a number such as 1200 or 0.5, or leave it "
                "empty."
            ) from None


class NumberPair(Container[Any]):
    """Two numbers side by side."""

    def __init__(
        self, placeholders: tuple[str, str], names: tuple[str, str], **options: Any
    ) -> None:
        first, second = (
            NumberEdit(hint, label=name) for hint, name in zip(placeholders, names, strict=True)
        )
        super().__init__(widgets=[first, second], layout="horizontal", labels=False, **options)
        self.first, self.second = first, second
        self.margins = (0, 0, 0, 0)

    def numbers(self) -> list[float | None]:
        """Return what was typed."""
        return [self.first.number(), self.second.number()]


class AxesChoice(Container[Any]):
    """A tick for each axis of a layer."""

    def __init__(self, **options: Any) -> None:
        super().__init__(labels=False, **options)
        self.margins = (0, 0, 0, 0)

    def offer(self, layer: Any) -> None:
        """Show a layer's axes, with those ticked that seem to be space."""
        self.clear()
        if layer is None:
            return
        ticked, shape = likely_space_axes(layer), level_data(layer).shape
        for axis, name in enumerate(axis_names(layer)):
            # A doubled ampersand is Qt's way to write one.
            text = f"{name.replace('&', '&&')} ({shape[axis]})"
            self.append(CheckBox(value=axis in ticked, text=text))

    def axes(self) -> list[int]:
        """Return the ticked axes."""
        axes = [axis for axis, box in enumerate(self) if box.value]
        if not 1 <= len(axes) <= 3:
            raise ValueError(f"Tick one to three axes to smooth along; {len(axes)} are ticked.")
        return axes


class StatusLine(Label):
    """Wrapped text that is never read as HTML."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)


class CloseWatcher(QObject):  # type: ignore[misc]
    """Calls back when a widget is closed, which napari does by taking it from its dock."""

    def __init__(self, widget: Any, on_close: Callable[[], None]) -> None:
        super().__init__(widget)
        self._on_close = on_close
        widget.installEventFilter(self)
        widget.destroyed.connect(lambda: on_close())

    def eventFilter(self, widget: Any, event: Any) -> bool:
        """Watch, and let every event pass."""
        is_orphaned = event.type() == QEvent.Type.ParentChange and widget.parent() is None
        if is_orphaned or event.type() == QEvent.Type.Close:
            self._on_close()
        return False


def align_labels(form: Container[Any]) -> None:
    """Give a form's labels one width. napari's style sheet undoes magicgui's own alignment."""
    metrics = form.native.fontMetrics()
    width = max(
        metrics.horizontalAdvance(each.label)
        for each in form
        if not isinstance(each, CheckBox | PushButton)
    )
    for box in form.native.findChildren(QComboBox):  # lest a long layer name widen the dock
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    form.native.setStyleSheet(f"QLabel {{ min-width: {round(1.2 * width)}px; }}")
