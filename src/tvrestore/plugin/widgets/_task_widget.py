"""What every task's widget has: a layer, a weight and Run, with the rest folded away."""

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, PushButton, Widget
from napari.layers import Image
from qtpy.QtCore import QTimer

from tvrestore.frontend._masking import Masking
from tvrestore.frontend._options import SOLVER
from tvrestore.frontend._rehearsal import rehearse
from tvrestore.frontend._tasks import RECONSTRUCT, Task
from tvrestore.functionals._data_terms import Gaussian
from tvrestore.operators._operator import Operator
from tvrestore.plugin._call import Call
from tvrestore.plugin._job import BackgroundJob, LatestJob, Outcome
from tvrestore.plugin._layers import channel_axis_of, geometry_arguments, level_data, masking_of
from tvrestore.plugin._results import layers_of, removed_layer, screened_layers
from tvrestore.plugin.controls._basic import Fold, form_of
from tvrestore.plugin.controls._copying import CopyButtons
from tvrestore.plugin.controls._model import DECIDING, ModelControls, OptionControls, with_choices
from tvrestore.plugin.controls._output import OutputControls
from tvrestore.plugin.controls._plot import convergence
from tvrestore.plugin.controls._solver import SolverControls
from tvrestore.plugin.controls._source import SourceControls
from tvrestore.plugin.controls._weight import WeightControls
from tvrestore.plugin.preview._preview import Preview
from tvrestore.plugin.preview._weight_sweep import WeightSweep
from tvrestore.plugin.preview._windows import RowWindow, Window
from tvrestore.plugin.widgets._workbench import Workbench
from tvrestore.problems._model import Model
from tvrestore.solvers._registry import fitting
from tvrestore.solvers.driver._result import ConvergenceWarning, DoubtWarning

_PAUSE = 200  # milliseconds after a change, before its kernels are built


class TaskWidget(Workbench):
    """A subclass supplies the task, its own controls, and what they stand for.

    With `solvers`, one of those is chosen at the top.
    """

    task: ClassVar[Task]
    operator: ClassVar[Operator] = Operator()  # of the task's kind, to tell which solvers fit
    essential: ClassVar[Sequence[str]] = ()  # options that are never folded away
    outputs: ClassVar[Sequence[str]] = ("memory", "disk")

    def __init__(self, napari_viewer: Any = None, solvers: Sequence[str] = ()) -> None:
        super().__init__(napari_viewer)
        source = self.source = SourceControls(self._viewer)
        self.image, self.level, self.space = source.image, source.level, source.space
        self.mask, self.fill_labelled = source.mask, source.fill_labelled
        self.weights = WeightControls()
        self.weight = self.weights.number
        self.solver = SolverControls(solvers or ["auto", *self.solver_names()])
        self.model, self.stopping = ModelControls(self.task), OptionControls(self.task, SOLVER)
        self.previews = CheckBox(
            text="Preview", tooltip="Show the result on what is in view, as the controls change."
        )
        self.output = OutputControls(self.outputs)
        self.reference = ComboBox(
            label="Reference",
            choices=lambda _: [("none", None), *source.layers_of(Image)],
            tooltip="A clean image, to score each weight against.",
        )
        self.sweep_button = PushButton(
            text="Sweep the weight",
            tooltip="Add this plane at 11 weights, as a stack to scroll through.",
        )
        self.copying = CopyButtons(self._viewer, self.show_state)
        self.preview = Preview(
            self._viewer, lambda: self._posed(only_visible=True), self._on_preview
        )

        self._rehearsals = LatestJob()
        self._pause = QTimer(singleShot=True, interval=_PAUSE, timeout=self._rehearse)

        essentials, options = self.controls()
        essentials += [self.model.controls[name] for name in self.essential]
        options = [*(each for each in self.model.widgets() if each not in essentials), *options]
        weight: list[Widget] = [self.weight, self.weights.slider, self.previews]
        self.form = form_of([self.image, self.level, self.space, *essentials, *weight])
        self.folds = {
            "model": Fold("Model", [*options, self.mask, self.fill_labelled]),
            "solver": Fold("Solver", self.stopping.widgets()),
            "output": Fold("Output", self.output.widgets()),
            "sweep": Fold("Weight sweep", [self.reference, self.sweep_button]),
        }
        if not solvers:
            self.folds["solver"].form.native.layout().insertWidget(0, self.solver.widget.native)
        self.arrange(
            [self.solver.widget, self.form] if solvers else [self.form],
            [*self.folds.values(), self.copying],
        )
        self._connect()
        self._offer_layer()
        self._fit_model_to_solver()

    @classmethod
    def solver_names(cls) -> list[str]:
        """Return those that fit some model of the task."""
        options = {k: cls.task.options[k].choices for k in DECIDING if k in cls.task.options}
        models = (
            with_choices(Model(2, cls.operator), dict(zip(options, each, strict=True)))
            for each in itertools.product(*options.values())
        )
        return list(dict.fromkeys(name for model in models for name in fitting(model)))

    def controls(self) -> tuple[list[Widget], list[Widget]]:
        """Make the controls of the task's inputs: those that are always shown, and the others."""
        return [], []

    def inputs(self) -> dict[str, Any]:
        """Return the task's arguments that those controls stand for."""
        return {}

    def chosen_model(self) -> Model:
        """Return the model, as far as the choice of a solver depends on it."""
        model = Model(2, self.operator, Gaussian(is_masked=self.mask.value is not None))
        return with_choices(model, {name: box.value for name, box in self.model.choices().items()})

    def fit_to(self, layer: Any) -> None:
        """Fit the subclass's controls to the chosen layer, which may be None."""

    def usual_weight(self, layer: Any) -> float:
        """Return the middle of the slider, until a weight has been chosen."""
        return 0.025 * float(np.ptp(layer.contrast_limits))

    def show_result(self, call: Call, result: Any) -> None:
        """Show in the subclass's controls what a run has used."""

    def inputs_used(self, call: Call) -> str:
        """Say what a run has taken from elsewhere than the controls."""
        return ""

    def rehearsed_inputs(self) -> dict[str, Any]:
        """Return what else than the model decides which kernels a run needs."""
        return {}

    def files(self) -> dict[str, Any]:
        """Return the paths of the inputs that are no layers, by their names."""
        return {}

    def geometry(self) -> dict[str, Any]:
        """Return the arguments that name axes."""
        return geometry_arguments(self.image.value, self.space.axes(), self.level.value or 0)

    def masking(self) -> Masking:
        """Return what the chosen Labels layer and the layer's own no-data value mask."""
        return masking_of(
            self.image.value, self.level.value or 0, self.mask.value, self.fill_labelled.value
        )

    def window(self, call: Call, *, only_visible: bool) -> Window | RowWindow:
        """Return the part that a preview or a sweep is solved on."""
        return Window.of(call, self._viewer, only_visible=only_visible)

    def call(self) -> Call:
        """Return what all controls stand for."""
        if self.image.value is None:
            raise ValueError("Open an image, or a sample from the File menu.")
        parameters = {**self.geometry(), "weight": self.weights.value(), **self.inputs()}
        parameters |= self.model.parameters() | self.stopping.parameters()
        parameters["method"] = self.solver.value()
        files = {layer.name: layer.source.path for layer in self._viewer.layers} | self.files()
        level = self.level.value or 0
        return Call(self.task, self.image.value, level, parameters, self.masking(), files)

    def run(self) -> None:
        """Start the task on the chosen layer."""
        if posed := self._checked(lambda: self.output.work_for(self.call())):
            call, work = posed
            self.start(call.source, work, partial(self._add_result, call, self.output.kind.value))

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
            self.status.value = str(error)
            return None
        self.previews.value = False
        self._pause.stop()
        self._rehearsals.ask(None)
        return posed

    def _rehearse(self) -> None:
        """Build the kernels while the user is still choosing."""
        if self.is_running or self.preview.is_on or (layer := self.image.value) is None:
            return
        with suppress(ValueError, TypeError, RuntimeError):  # Run will say what is wrong.
            axes = range(layer.ndim) if self.task is RECONSTRUCT else self.space.axes()
            shape = tuple(level_data(layer).shape[axis] for axis in axes)[-3:]
            options = self.model.parameters() | self.stopping.parameters()
            options["method"] = self.solver.value()
            job = BackgroundJob(rehearse, self.task, shape, options, **self.rehearsed_inputs())
            self._rehearsals.ask(job, lambda _: None)

    def _posed(self, *, only_visible: bool) -> tuple[Call, Window | RowWindow]:
        return (call := self.call()), self.window(call, only_visible=only_visible)

    def _add_result(self, call: Call, output: str, outcome: Outcome) -> str:
        result = outcome.result
        if result.status == "cancelled" and output != "memory":
            kept = " The finished tiles are kept: Run again to go on."
            return "Cancelled." + (kept if output == "disk" else "")
        removed = [removed_layer(call, result.image)] if self.output.adds_removed.value else []
        for layer in [*screened_layers(call, result), *removed, *layers_of(call, result)]:
            self._viewer.add_layer(layer)
        if call.source.blending in ("additive", "minimum") or call.name == "unmix" or call.scan:
            call.source.visible = False  # or it would show through, or beside it
        if call.scan:
            self._viewer.reset_view()
        self.show_result(call, result)
        self.weights.centre_on(float(np.mean(result.weight)))
        self.chart.draw(convergence({"": result.history}))
        lead = "Each frame is restored when it is shown. The middle one: " * (output == "lazy")
        effort = f"{result.effort()} {self.inputs_used(call)}".strip()
        return outcome.text(lead + result.summary(), effort, unless=DoubtWarning)

    def _add_sweep(self, call: Call, window: Window | RowWindow, outcome: Outcome) -> str:
        sweep, viewer = outcome.result, self._viewer
        layer = viewer.add_layer(sweep.layer(call, window))
        viewer.dims.set_point(viewer.dims.ndim - layer.ndim, len(sweep.weights) // 2)
        self.chart.draw(sweep.draw, 270 if sweep.scores else 150)
        return outcome.text(sweep.summary(), unless=(ConvergenceWarning, DoubtWarning))

    def _on_preview(self, message: str, chosen: dict[str, Any]) -> None:
        self.status.value = message
        if "weight" in chosen and not self.weight.value.strip():
            self.weights.centre_on(float(np.mean(chosen["weight"])))

    def _connect(self) -> None:
        self.run_button.changed.connect(self.run)
        self.sweep_button.changed.connect(self.sweep)
        self.image.changed.connect(self._offer_layer)
        self.previews.changed.connect(self.preview.switch)
        self.weights.slider.changed.connect(self._begin_preview)
        self.solver.method.changed.connect(self._fit_model_to_solver)
        watched = (*self.form, *self.folds["model"].form, self.solver.method, self.output.kind)
        for control in watched:
            is_preview = control in (self.previews, self.weights.slider)
            if not is_preview and not isinstance(control, PushButton):
                control.changed.connect(self._on_change)
        if self._viewer:
            self._viewer.layers.events.inserted.connect(self._on_layers_changed)
            self._viewer.layers.events.removed.connect(self._on_layers_changed)

    def _begin_preview(self) -> None:
        self.previews.value = not self.is_running and self.image.value is not None

    def _on_change(self) -> None:
        self.preview.refresh()
        if not self.weights.is_sliding:
            self._offer_options()

    def _on_layers_changed(self) -> None:
        if self._source is not None and self._source not in self._viewer.layers:
            self.abandon()
            self.status.value = "Stopped, because the layer was deleted."
        with suppress(RuntimeError):  # The viewer can outlive the controls.
            if self.preview.layer is not None and self.preview.layer not in self._viewer.layers:
                self.previews.value = False
            self.column.reset_choices()
            self._offer_layer()
            self._offer_options()

    def _offer_layer(self) -> None:
        if not self.source.offer():
            return
        layer, self.previews.value = self.image.value, False
        self.space.visible = layer is not None and layer.ndim > 2
        self.fit_to(layer)
        if layer is not None:
            self.weights.centre_on(self.usual_weight(layer))
        if not self.is_running:
            self.show_state(
                "Open an image, or a sample from the File menu." if layer is None else ""
            )

    def _offer_options(self) -> None:
        """Disable what does not fit the layer, the model or the solver."""
        layer, ticked = self.image.value, [axis for axis, box in enumerate(self.space) if box.value]
        has_frames = layer is not None and bool(
            set(range(layer.ndim)) - {*ticked, channel_axis_of(layer)}
        )
        self.output.offer(has_frames=has_frames)
        self.fill_labelled.enabled = self.mask.value is not None
        self.copying.enabled = self.copying.result_layer() is not None
        self.run_button.enabled = self.previews.enabled = layer is not None and not self.is_running
        if "auto" in self.solver.method.choices:
            self.solver.offer_for(self.chosen_model())
        self.solver.offer_models(self.chosen_model(), self.model.choices())
        self._pause.start()

    def _fit_model_to_solver(self) -> None:
        self.solver.choose_model(self.chosen_model(), self.model.choices())
        self._offer_options()
