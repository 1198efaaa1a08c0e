"""The controls that every task has, and the `Call` that they stand for."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from magicgui.widgets import CheckBox, ComboBox, PushButton, Widget
from napari.layers import Image

from tvrestore.frontend._masking import Masking
from tvrestore.frontend._options import SOLVER
from tvrestore.frontend._tasks import Task
from tvrestore.functionals._data_terms import Gaussian
from tvrestore.operators._operator import Operator
from tvrestore.plugin._call import Call
from tvrestore.plugin._layers import (
    axis_names,
    geometry_arguments,
    likely_space_axes,
    masking_of,
)
from tvrestore.plugin.controls._basic import Fold, form_of
from tvrestore.plugin.controls._copying import CopyButtons
from tvrestore.plugin.controls._model import DECIDING, ModelControls, OptionControls, with_choices
from tvrestore.plugin.controls._output import FolderControls, OutputControls
from tvrestore.plugin.controls._plot import Plot
from tvrestore.plugin.controls._solver import SolverControls
from tvrestore.plugin.controls._source import SourceControls
from tvrestore.plugin.controls._weight import WeightControls
from tvrestore.plugin.preview._windows import RowWindow, Window
from tvrestore.plugin.widgets._workbench import Workbench
from tvrestore.problems._model import Model
from tvrestore.solvers._registry import fitting

_NO_IMAGE = "Open an image, or a sample from the File menu."


class TaskForm(Workbench):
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
        self.shows_source = CheckBox(
            text="Show the original", tooltip="Flip between before and after."
        )
        self.folder, self.history = FolderControls(), Plot(self._viewer)

        essentials, options = self.controls()
        essentials += [self.model.controls[name] for name in self.essential]
        options = [*(each for each in self.model.widgets() if each not in essentials), *options]
        weight: list[Widget] = [self.weight, self.weights.slider, self.previews]
        self.form = form_of(
            [
                self.image,
                source.all_channels,
                self.level,
                source.region,
                self.space,
                *essentials,
                *weight,
            ]
        )
        self.folds = {
            "model": Fold("Model", [*options, self.mask, self.fill_labelled]),
            "solver": Fold("Solver", self.stopping.widgets()),
            "output": Fold("Output", self.output.widgets()),
            "sweep": Fold("Weight sweep", [self.reference, self.sweep_button]),
            "folder": Fold("A whole folder", self.folder.widgets()),
            "history": Fold("Convergence", []),
        }
        self.folds["history"].form.native.layout().addWidget(self.history.native)
        if not solvers:
            self.folds["solver"].form.native.layout().insertWidget(0, self.solver.widget.native)
        self.arrange(
            [self.solver.widget, self.form] if solvers else [self.form],
            [self.shows_source, *self.folds.values(), self.copying],
        )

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

    def inputs(self, layer: Any) -> dict[str, Any]:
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

    def inputs_used(self, calls: Sequence[Call]) -> str:
        """Say what a run has taken from elsewhere than the controls."""
        return ""

    def other_inputs(self) -> list[Any]:
        """Return the layers that are chosen beside the image. Any may be None."""
        return [self.mask.value, self.reference.value]

    def rehearsed_inputs(self) -> dict[str, Any]:
        """Return what else than the model decides which kernels a run needs."""
        return {}

    def files(self) -> dict[str, Any]:
        """Return the paths of the inputs that are no layers, by their names."""
        return {}

    def space_axes(self, layer: Any) -> list[int]:
        """Return the ticked axes. A file of a folder may have others, and then its own hold."""
        chosen = self.image.value
        is_alike = chosen is not None and axis_names(layer) == axis_names(chosen)
        return self.space.axes() if is_alike else likely_space_axes(layer)

    def geometry(self, layer: Any) -> dict[str, Any]:
        """Return the arguments that name axes."""
        return geometry_arguments(layer, self.space_axes(layer), self.level.value or 0)

    def masking(self, layer: Any) -> Masking:
        """Return what the chosen Labels layer and the layer's own no-data value mask."""
        return masking_of(layer, self.level.value or 0, self.mask.value, self.fill_labelled.value)

    def window(self, call: Call, *, only_visible: bool) -> Window | RowWindow:
        """Return the part that a preview or a sweep is solved on."""
        return Window.of(call, self._viewer, only_visible=only_visible)

    def call(self) -> Call:
        """Return what all controls stand for, on the chosen layer."""
        return self.calls([self.image.value])[0]

    def calls(self, layers: Sequence[Any]) -> list[Call]:
        """Return the same for each channel of an image."""
        if not layers or layers[0] is None:
            raise ValueError(_NO_IMAGE)
        return [self._call(layer, k, len(layers)) for k, layer in enumerate(layers)]

    def _call(self, layer: Any, channel: int, channels: int) -> Call:
        parameters = {**self.geometry(layer), "weight": self.weights.value(channel, channels)}
        parameters |= self.inputs(layer) | self.model.parameters() | self.stopping.parameters()
        parameters["method"] = self.solver.value()
        call = Call(
            self.task, layer, self.level.value or 0, parameters, self.masking(layer), self.files()
        )
        return replace(call, layers=list(self._viewer.layers))
