"""Turns a task's widget into one that compares its solvers."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, Widget
from qtpy.QtWidgets import QGridLayout

from tvrestore._interruption import allow_interruption
from tvrestore.plugin._call import Call
from tvrestore.plugin._job import Outcome
from tvrestore.plugin.controls._basic import NumberEdit, column_of, form_of
from tvrestore.plugin.controls._plot import convergence
from tvrestore.plugin.widgets._task_widget import TaskWidget
from tvrestore.tasks._compare import compare

_TICKED, _SECONDS = 4, 10


class ComparingPart(TaskWidget):
    """Comes before the task's widget among the bases."""

    comparison: Any = None
    runs_many = False

    def arrange(self, above: Sequence[Widget], below: Sequence[Widget]) -> None:
        """Put a tick for each solver in place of the choice of one, and of the outputs."""
        self.ticks = {
            name: CheckBox(text=name, value=k < _TICKED)
            for k, name in enumerate(self.solver_names())
        }
        self.time_limit = NumberEdit(
            str(_SECONDS), label="Seconds each", tooltip="A solver is stopped after this time."
        )
        grid, holder = QGridLayout(), column_of([])
        for k, tick in enumerate(self.ticks.values()):
            grid.addWidget(tick.native, k // 2, k % 2)
        holder.native.layout().addLayout(grid)
        super().arrange(
            [*above, holder, form_of([self.time_limit])],
            [self.folds["model"], self.folds["solver"]],
        )
        self.solver.widget.visible = self.previews.visible = self.weights.slider.visible = False
        # All solvers are to have the same problem, and few can mask or leave plain TV.
        self.model.screen.value = False
        if "regularizer" in self.model.controls:
            self.model.regularizer.value = self.task.options["regularizer"].default
        self.run_button.text = "Compare"

    def run(self) -> None:
        """Start the comparison."""
        if posed := self._checked(self._comparison):
            self.start(posed[0].source, partial(_compared, *posed), self._show_comparison)

    def _comparison(self) -> tuple[Call, list[str], float]:
        if not (
            names := [name for name, tick in self.ticks.items() if tick.value and tick.enabled]
        ):
            raise ValueError("Tick the solvers to compare.")
        return self.call(), names, self.time_limit.number() or _SECONDS

    def _offer_options(self) -> None:
        super()._offer_options()
        for name, tick in self.ticks.items():
            refusal = self.solver.refusal(self.chosen_model(), name)
            tick.enabled, tick.tooltip = refusal is None, refusal

    def _show_comparison(self, outcome: Outcome) -> str:
        self.comparison = outcome.result
        ranked = dict(self.comparison._ranked())
        self.chart.draw(
            convergence({label: each.history for label, each in ranked.items()}, "seconds"),
            170 + 5 * len(ranked),
        )
        lines = (
            f"{label}: {each.seconds:.3g} s, {each.iterations} iterations"
            + ", and stopped short of the Tolerance" * (not each.converged)
            for label, each in ranked.items()
        )
        return outcome.text("\n".join(lines))


def _compared(call: Call, methods: list[str], time_limit: float, callback: Any) -> Any:
    def watch(_: str, progress: Any) -> None:
        callback(progress)
        allow_interruption()

    parameters = {name: value for name, value in call.parameters.items() if name != "method"}
    return call.masking.run(
        partial(compare, task=call.task.run),
        call.data,
        **parameters,
        methods=methods,
        time_limit=time_limit,
        callback=watch,
    )
