"""Small controls that the task widgets share."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, Container, Label, LineEdit, PushButton, Widget
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QComboBox, QSizePolicy

from tvrestore.plugin._layers import axis_names, likely_space_axes, voxel_in_microns
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin._wording import in_labels

_LABEL_WIDTH = 96  # pixels


class NumberEdit(LineEdit):
    """A number of any size, which a spin box cannot offer; empty for None."""

    def __init__(self, placeholder: str, **options: Any) -> None:
        super().__init__(**options)
        self.native.setPlaceholderText(placeholder)

    def number(self, part: str | None = None) -> float | None:
        """Return what was typed, or a part of that."""
        text = (self.value if part is None else part).strip().lower()
        if text == "" or (text == self.native.placeholderText() and text.isalpha()):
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

    def offer(self, layer: Any, ticks: Sequence[bool] | None = None) -> None:
        """Show a layer's axes. Without `ticks`, those are ticked that seem to be space."""
        self.clear()
        if layer is None:
            return
        ticked, shape = likely_space_axes(layer), level_data(layer).shape
        steps = voxel_in_microns(layer, range(layer.ndim))
        for axis, name in enumerate(axis_names(layer)):
            # A doubled ampersand is Qt's way to write one.
            step = f" × {steps[axis]:.3g} µm" if steps[axis] and axis in ticked else ""
            text = f"{name.replace('&', '&&')} ({shape[axis]}{step})"
            self.append(CheckBox(value=ticks[axis] if ticks else axis in ticked, text=text))

    def ticked(self) -> list[int]:
        """Return the ticked axes."""
        return [axis for axis, box in enumerate(self) if box.value]

    def axes(self) -> list[int]:
        """Return them, if a task can take so many."""
        if not 1 <= len(axes := self.ticked()) <= 3:
            raise ValueError(f"Tick one to three axes to smooth along; {len(axes)} are ticked.")
        return axes


class StatusLine(Label):
    """Wrapped text that is never read as HTML."""

    _is_hint = True

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setWordWrap(True)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setAlignment(Qt.AlignmentFlag.AlignTop)
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
        policy.setHeightForWidth(True)
        self.native.setSizePolicy(policy)

    def say(self, message: str) -> None:
        """Show a message, with the controls' labels for any arguments that it names."""
        self.value, self._is_hint = in_labels(message), not message

    def hint(self, message: str, *, insists: bool = False) -> None:
        """Show what holds only until the controls change. It replaces news only if it `insists`."""
        if insists or self._is_hint:
            self.value, self._is_hint = in_labels(message), True


class CloseWatcher(QObject):  # type: ignore[misc]
    """Calls back when a widget is closed, which napari does by taking it from its dock."""

    # The garbage collector may empty this object, and the method's, before Qt deletes the widget.
    _on_close: "weakref.WeakMethod[Callable[[], None]] | None" = None

    def __init__(self, widget: Any, on_close: Callable[[], None]) -> None:
        super().__init__(widget)
        self._on_close = weakref.WeakMethod(on_close)
        widget.installEventFilter(self)
        widget.destroyed.connect(self._report)

    def eventFilter(self, widget: Any, event: Any) -> bool:
        """Watch, and let every event pass."""
        is_orphaned = event.type() == QEvent.Type.ParentChange and widget.parent() is None
        if is_orphaned or event.type() == QEvent.Type.Close:
            self._report()
        return False

    def _report(self) -> None:
        if self._on_close and (method := self._on_close()):
            method()


class Fold(Container[Any]):
    """Controls under a title, which shows and hides them."""

    def __init__(self, title: str, controls: Sequence[Widget]) -> None:
        self.form, self.button = form_of(controls), PushButton(text=title)
        super().__init__(widgets=[self.button, self.form], labels=False)
        self.margins, self._title = (0, 0, 0, 0), title
        self.button.native.setStyleSheet(
            "text-align: left; background: transparent; font-weight: bold; padding-left: 0;"
        )
        self.button.changed.connect(lambda: self.unfold(not self.is_open))
        self.unfold(False)

    @property
    def is_open(self) -> bool:
        """Whether the controls are shown."""
        return not self.form.native.isHidden()

    def unfold(self, is_open: bool = True) -> None:
        """Show or hide the controls."""
        self.form.visible, self.button.text = is_open, f"{'▾' if is_open else '▸'} {self._title}"


def column_of(widgets: Sequence[Widget], layout: str = "vertical") -> Container[Any]:
    """Put widgets together, with no labels and no margin."""
    container: Container[Any] = Container(widgets=widgets, layout=layout, labels=False)
    container.margins = (0, 0, 0, 0)
    return container


def form_of(controls: Sequence[Widget]) -> Container[Any]:
    """Put controls beside their labels. napari's style sheet undoes magicgui's own alignment."""
    form: Container[Any] = Container(widgets=controls)
    form.margins = (0, 0, 0, 0)
    form.native.layout().setSpacing(4)
    for box in form.native.findChildren(QComboBox):  # lest a long layer name widen the dock
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    form.native.setStyleSheet(f"QLabel {{ min-width: {_LABEL_WIDTH}px; }}")
    return form


def offer_only(box: ComboBox, refusal: Callable[[Any], str | None]) -> None:
    """Grey out the choices that have a reason not to fit, and give it as their tooltip."""
    for index, choice in enumerate(box.choices):
        item, reason = box.native.model().item(index), refusal(choice)
        item.setEnabled(reason is None)
        item.setToolTip(reason or "")


def fill_the_dock(widget: Widget) -> None:
    """Keep napari from leaving the lower part of the dock empty."""
    widget.native.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
