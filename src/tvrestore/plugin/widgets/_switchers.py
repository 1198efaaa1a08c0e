"""The widgets that begin with a choice of task: one for each family of solvers, and Compare."""

import re
from collections.abc import Sequence
from typing import Any

from magicgui.widgets import ComboBox, Container

from tvrestore.plugin.controls._basic import CloseWatcher, fill_the_dock, form_of
from tvrestore.plugin.widgets._comparing import ComparingPart
from tvrestore.plugin.widgets._deblur import DeblurWidget
from tvrestore.plugin.widgets._decompose import DecomposeWidget
from tvrestore.plugin.widgets._denoise import DenoiseWidget
from tvrestore.plugin.widgets._reconstruct import ReconstructWidget
from tvrestore.plugin.widgets._task_widget import TaskWidget
from tvrestore.plugin.widgets._unmix import UnmixWidget
from tvrestore.solvers._registry import FAMILIES, FASTEST

_TASKS = (DenoiseWidget, DeblurWidget, UnmixWidget, ReconstructWidget, DecomposeWidget)


class Switcher(Container[Any]):
    """Shows the widget of the chosen task, which is `current`."""

    current: TaskWidget

    def __init__(self, viewer: Any, kinds: Sequence[type[TaskWidget]]) -> None:
        self._viewer = viewer
        self._made: dict[type[TaskWidget], TaskWidget] = {}
        self.task = ComboBox(
            label="Task", choices=[(kind.task.name, kind) for kind in kinds], enabled=len(kinds) > 1
        )
        super().__init__(widgets=[form := form_of([self.task])], labels=False)
        form.margins, self.margins = (6, 6, 6, 0), (0, 0, 0, 0)
        fill_the_dock(self)
        self.task.changed.connect(self._switch)
        self._watcher = CloseWatcher(self.native, self._leave)
        self._switch()

    def make(self, kind: type[TaskWidget]) -> TaskWidget:
        """Return a new widget for a task."""
        raise NotImplementedError

    def _switch(self) -> None:
        self._leave()
        if (kind := self.task.value) not in self._made:
            self._made[kind] = self.make(kind)
            self.append(self._made[kind])
        self.current = self._made[kind]
        for widget in self._made.values():
            widget.visible = widget is self.current

    def _leave(self) -> None:
        for widget in self._made.values():
            widget.abandon()


class SolverWidget(Switcher):
    """A family's variants and their parameters, on each task that they can do."""

    family: str

    def __init__(self, napari_viewer: Any = None) -> None:
        super().__init__(napari_viewer, [kind for kind in _TASKS if self._variants(kind)])

    def make(self, kind: type[TaskWidget]) -> TaskWidget:
        """Return the task's widget, with only these solvers and the fastest of them chosen."""
        names = sorted(self._variants(kind), key=lambda name: name not in FASTEST)
        return kind(self._viewer, names)

    def _variants(self, kind: type[TaskWidget]) -> list[str]:
        return [
            solver.name for solver in FAMILIES[self.family] if solver.name in kind.solver_names()
        ]


class CompareWidget(Switcher):
    """Runs several solvers on one layer."""

    def __init__(self, napari_viewer: Any = None) -> None:
        super().__init__(napari_viewer, _TASKS)

    def make(self, kind: type[TaskWidget]) -> TaskWidget:
        """Return the task's widget, whose Run compares."""
        comparing: type[TaskWidget] = type(kind.__name__, (ComparingPart, kind), {})
        return comparing(self._viewer)


def widget_name(family: str) -> str:
    """Return the name by which napari.yaml knows a family's widget."""
    return re.sub(r"\W+", "_", family.lower())


globals().update(
    {
        widget_name(family): type(widget_name(family), (SolverWidget,), {"family": family})
        for family in FAMILIES
    }
)
