"""What a task's widget does: it runs, previews and sweeps, and follows the viewer's layers."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np
from magicgui.widgets import PushButton
from qtpy.QtCore import QTimer

from tvrestore._notices import collected_notices
from tvrestore.frontend._rehearsal import rehearse
from tvrestore.plugin._calibration import borrowed
from tvrestore.plugin._call import Call, in_turn
from tvrestore.plugin._frames import follow, go_to_first
from tvrestore.plugin._job import BackgroundJob, LatestJob, Outcome
from tvrestore.plugin._layers import channel_axis_of, open_question
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin._results import DONE, layers_of, removed_layer, screened_layers
from tvrestore.plugin._showing import Flip, add_result, look_at, results_of
from tvrestore.plugin._wording import account_of
from tvrestore.plugin.controls._plot import convergence, load_plotting
from tvrestore.plugin.preview._preview import Preview
from tvrestore.plugin.preview._weight_sweep import WeightSweep
from tvrestore.plugin.preview._windows import RowWindow, Window
from tvrestore.plugin.widgets._folder import FolderRun
from tvrestore.plugin.widgets._form import TaskForm
from tvrestore.solvers.driver._result import ConvergenceWarning, DoubtWarning

_WITHOUT_AXES = ("reconstruct", "decompose")  # that the user could tick
_PAUSE = 200  # milliseconds after a change, before its kernels are built


class TaskWidget(TaskForm):
    """A subclass supplies what `TaskForm` asks for."""

    runs_many: ClassVar[bool] = True  # it offers all channels at once, and a region

    def __init__(self, napari_viewer: Any = None, solvers: Sequence[str] = ()) -> None:
        super().__init__(napari_viewer, solvers)
        self.preview = Preview(
            self._viewer, lambda: self._posed(only_visible=True), self._on_preview
        )
        self._rehearsals, self._flip = LatestJob(), Flip()
        self._pause = QTimer(singleShot=True, interval=_PAUSE, timeout=self._on_pause)
        self._histories: dict[str, Any] = {}
        self._connect()
        self._offer_layer()
        self._fit_model_to_solver()

    def run(self) -> None:
        """Start the task on the chosen layer, or on all channels."""
        if posed := self._checked(self._works):
            calls, works = zip(*posed, strict=True)
            on_end = partial(self._add_results, calls, self.output.kind.value)
            self.start(self.image.value, partial(in_turn, works), on_end)

    def run_on_folder(self) -> None:
        """Start it on each file of a folder."""
        if run := self._checked(lambda: FolderRun.of(self, self.calls, *self.folder.folders())):
            run.go_on()

    def sweep(self) -> None:
        """Start a sweep of the weight."""
        if posed := self._checked(partial(self._posed, only_visible=False)):
            call, window = posed
            work = partial(WeightSweep.of, call, window, self.reference.value)
            self.start(call.source, work, partial(self._add_sweep, call, window))

    def abandon(self) -> None:
        """Stop the run and the preview."""
        with suppress(RuntimeError):
            self.preview.switch(False)
            self._pause.stop()
        self._rehearsals.ask(None)
        super().abandon()

    def _checked(self, pose: Callable[[], Any]) -> Any:
        """Return what a new job needs, or show why there is none."""
        if self.is_running:
            return None
        try:
            posed = pose()
        except (ValueError, TypeError) as error:
            self.status.hint(str(error), insists=True)
            return None
        self.shows_source.value = self.previews.value = False
        self._pause.stop()
        self._rehearsals.ask(None)
        return posed

    def _sources(self) -> list[Any]:
        is_wanted = self.source.all_channels.value and self.source.all_channels.enabled
        return self.source.channels() if is_wanted else [self.image.value]

    def _works(self) -> list[tuple[Call, Callable[..., Any]]]:
        calls, works = self.calls(self._sources()), []
        for channel, call in enumerate(calls):
            region = self.source.chosen_region(call.source, call.level)
            own = call.within(region) if region else call
            works.append(self.output.work_for(own, channel if len(calls) > 1 else None))
        return works

    def _posed(self, *, only_visible: bool) -> tuple[Call, Window | RowWindow]:
        calls = self.calls(self._sources())
        call = next(each for each in calls if each.source is self.image.value)
        return call, self.window(call, only_visible=only_visible)

    def _on_pause(self) -> None:
        if not (self.is_running or self.preview.is_on):
            with suppress(RuntimeError):
                self.status.hint(self._readiness())
            self._rehearse()

    def _readiness(self) -> str:
        """Say what a run still lacks, and what it would assume."""
        with collected_notices():
            try:
                self.call()
                lack = ""
            except (ValueError, TypeError) as error:
                lack = str(error)
        return "\n\n".join(filter(None, [self._remark(), lack])) or "Ready to run."

    def _rehearse(self) -> None:
        """Build the kernels while the user is still choosing."""
        with suppress(ValueError, TypeError, RuntimeError):  # Run will say what is wrong.
            if (layer := self.image.value) is None:
                return
            axes = range(layer.ndim) if self.task.name == "reconstruct" else self.space.axes()
            shape = tuple(level_data(layer).shape[axis] for axis in axes)[-3:]
            options = self.model.parameters() | self.stopping.parameters()
            options["method"] = self.solver.value()
            work = partial(rehearse, self.task, shape, options, **self.rehearsed_inputs())
            self._rehearsals.ask(BackgroundJob(_prepared, work), lambda _: None)

    def _add_results(self, calls: Sequence[Call], output: str, outcome: Outcome) -> str:
        if outcome.result[-1].status == "cancelled" and output != "memory":
            kept = " The finished tiles are kept: Run again to go on."
            return "Cancelled." + (kept if output == "disk" else "")
        runs = list(zip(calls, outcome.result, strict=False))
        for call, result in runs:
            self._add_result(call, result, is_lazy=output == "lazy")
        self._histories = {call.source.name: result.history for call, result in runs}
        self._draw_history()
        lead = "Each frame is restored when it is shown. The middle one: " * (output == "lazy")
        return outcome.text(
            *account_of(DONE[self.task.name], {c.source.name: each for c, each in runs}, lead),
            "Cancelled before the other channels." * (len(runs) < len(calls)),
            self.inputs_used(calls),
            self._remark(),
            unless=DoubtWarning,
        )

    def _add_result(self, call: Call, result: Any, *, is_lazy: bool) -> None:
        viewer, layers = self._viewer, layers_of(call, result)
        removed = [removed_layer(call, result.image)] if self.output.adds_removed.value else []
        if is_lazy:
            go_to_first(viewer, call)
        every = [*screened_layers(call, result), *removed, *layers]
        with self.source.staying():
            add_result(
                viewer, call.source, every, is_unlike=bool(call.scan) or call.name == "unmix"
            )
        if is_lazy:
            follow(viewer, layers[-1], call.source)
        if call.scan:
            look_at(viewer, layers[-1])
        if call.source is self.image.value:
            self.show_result(call, result)
            self.weights.centre_on(float(np.mean(result.weight)))
        self._offer_options()

    def _add_sweep(self, call: Call, window: Window | RowWindow, outcome: Outcome) -> str:
        sweep, viewer = outcome.result, self._viewer
        with self.source.staying():
            layer = viewer.add_layer(sweep.layer(call, window))
        viewer.dims.set_point(viewer.dims.ndim - layer.ndim, len(sweep.weights) // 2)
        self.chart.draw(sweep.draw, 270 if sweep.scores else 150)
        return outcome.text(sweep.summary(), unless=(ConvergenceWarning, DoubtWarning))

    def _draw_history(self) -> None:
        if self.folds["history"].is_open:
            self.history.draw(convergence(self._histories))

    def _on_preview(self, message: str, chosen: dict[str, Any]) -> None:
        self.status.say(message)
        self.shows_source.enabled = True
        if "weight" in chosen and not self.weight.value.strip():
            self.weights.centre_on(float(np.mean(chosen["weight"])))

    def _on_flip(self, shows_source: bool) -> None:
        if not shows_source:
            self._flip.undo()
            return
        sources = self._sources()
        results = [each for source in sources for each in results_of(self._viewer, source)]
        self._flip.show_sources(
            sources, results + [self.preview.layer] * (self.preview.layer is not None)
        )

    def _connect(self) -> None:
        self.run_button.changed.connect(self.run)
        self.sweep_button.changed.connect(self.sweep)
        self.folder.button.changed.connect(self.run_on_folder)
        self.folds["history"].button.changed.connect(self._draw_history)
        self.image.changed.connect(self._offer_layer)
        self.shows_source.changed.connect(self._on_flip)
        self.previews.changed.connect(self._switch_preview)
        self.weights.slider.changed.connect(self._begin_preview)
        self.solver.method.changed.connect(self._fit_model_to_solver)
        watched = (*self.form, *self.folds["model"].form, self.solver.method, self.output.kind)
        for control in watched:
            is_preview = control in (self.previews, self.weights.slider)
            if not is_preview and not isinstance(control, PushButton):
                control.changed.connect(self._on_change)
        if self._viewer:
            layers = self._viewer.layers
            for event in (layers.events.inserted, layers.events.removed, layers.events.renamed):
                event.connect(self._on_layers_changed)
            layers.selection.events.active.connect(self._on_selection)

    def _switch_preview(self, is_on: bool) -> None:
        self.shows_source.value = False
        self.preview.switch(is_on)

    def _begin_preview(self) -> None:
        self.shows_source.value = False
        self.previews.value = not self.is_running and self.image.value is not None

    def _on_change(self) -> None:
        self.source.step_back_from(self.other_inputs())
        self.preview.refresh()
        if not self.weights.is_sliding:
            self._offer_options()

    def _on_selection(self) -> None:
        with suppress(RuntimeError):  # The viewer can outlive the controls.
            if not (self.is_running or self.preview.is_on):
                self.source.follow_selection(self.task.name, self.other_inputs())

    def _on_layers_changed(self) -> None:
        with suppress(RuntimeError):
            layers = self._viewer.layers
            chosen = [self.image.value, self.source.region.value, *self.other_inputs()]
            gone = [each.name for each in chosen if each is not None and each not in layers]
            if is_stopped := self._source is not None and self._source not in layers:
                self.abandon()
            if self.preview.layer is not None and self.preview.layer not in layers:
                self.previews.value = False
            self.column.reset_choices()
            self._offer_layer()
            self._offer_options()
            if gone and not self.is_running:
                lead = "Stopped, because " if is_stopped else "Choose again: "
                self.status.say(f"{lead}the layer {gone[0]} was deleted.")

    def _offer_layer(self) -> None:
        if not self.source.offer():
            return
        layer, self.previews.value, self.shows_source.value = self.image.value, False, False
        self.space.visible = layer is not None and layer.ndim > 2
        self.fit_to(layer)
        if layer is not None:
            self.weights.centre_on(self.usual_weight(layer))
        if not self.is_running:
            self.show_state("")
            self.status.hint(self._readiness())

    def _remark(self) -> str:
        """Say what is assumed of the chosen layer's axes."""
        if (layer := self.image.value) is None or self.task.name in _WITHOUT_AXES:
            return ""
        question = "" if self.task.name == "unmix" else open_question(layer, self.space.ticked())
        taken = "Axes and voxel size are taken from the layer's file." * bool(borrowed(layer))
        return f"{taken} {question}".strip()

    def _offer_options(self) -> None:
        """Disable what does not fit the layer, the model or the solver."""
        layer, ticked = self.image.value, self.space.ticked()
        has_frames = layer is not None and bool(
            set(range(layer.ndim)) - {*ticked, channel_axis_of(layer)}
        )
        self.output.offer(has_frames=has_frames)
        self.source.offer_more(
            channels=self.runs_many and "lazy" in self.outputs,
            region=self.runs_many and self.task.name != "reconstruct",
        )
        self.fill_labelled.enabled = self.mask.value is not None
        self.copying.enabled = self.copying.result_layer() is not None
        self.shows_source.enabled = self.preview.is_on or (
            layer is not None and bool(results_of(self._viewer, layer))
        )
        self.run_button.enabled = self.previews.enabled = layer is not None and not self.is_running
        if "auto" in self.solver.method.choices:
            self.solver.offer_for(self.chosen_model())
        self.solver.offer_models(self.chosen_model(), self.model.choices())
        self._pause.start()

    def _fit_model_to_solver(self) -> None:
        self.solver.choose_model(self.chosen_model(), self.model.choices())
        self._offer_options()


def _prepared(work: Callable[[], None], callback: Any) -> None:
    work()
    load_plotting()
