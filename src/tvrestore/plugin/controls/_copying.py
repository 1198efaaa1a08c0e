"""Buttons that copy the Python or the command that makes a result layer again."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import Container, PushButton
from qtpy.QtWidgets import QApplication

from tvrestore.frontend._scripts import Script
from tvrestore.plugin._call import ORIGIN


class CopyButtons(Container[Any]):
    """They are for the selected layer if it is a result, and otherwise for the topmost one."""

    def __init__(self, viewer: Any, say: Callable[[str], None]) -> None:
        self.python = PushButton(
            text="Copy as Python", tooltip="For napari's console, or a script that has a viewer."
        )
        self.command = PushButton(
            text="Copy as command", tooltip="For a terminal. It reads the layers' files."
        )
        super().__init__(widgets=[self.python, self.command], layout="horizontal", labels=False)
        self.margins, self._viewer, self._say = (0, 0, 0, 0), viewer, say
        self.python.changed.connect(lambda: self._copy(Script.as_python))
        self.command.changed.connect(lambda: self._copy(Script.as_command))

    def result_layer(self) -> Any:
        """Return the layer that they are for, or None."""
        if not self._viewer:
            return None
        layers = [self._viewer.layers.selection.active, *list(self._viewer.layers)[::-1]]
        present = (each for each in layers if each is not None)
        return next((e for e in present if "task" in e.metadata.get("tvrestore", ())), None)

    def _copy(self, write: Callable[[Script], str]) -> None:
        if (layer := self.result_layer()) is None:
            return
        origin = layer.metadata.get(ORIGIN, {})
        names = {str(each.unique_id): each.name for each in self._viewer.layers}
        renamed = {then: names.get(key) for then, key in origin.get("ids", {}).items()}
        script = Script(layer.metadata["tvrestore"], origin | {"renamed": renamed})
        try:
            QApplication.clipboard().setText(write(script))
        except ValueError as error:
            self._say(f"The record of {layer.name} cannot be repeated ({error}).")
            return
        self._say(" ".join([f"Copied what makes {layer.name}.", *script.notes]))
