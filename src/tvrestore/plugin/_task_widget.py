"""What every task's widget does: choose a layer, run with progress and cancel, add the result."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from magicgui.widgets import ComboBox, Container, ProgressBar, PushButton, Widget
from napari import current_viewer
from napari.layers import Image, Labels

from tvrestore.files._masking import Masking
from tvrestore.plugin._controls import AxesChoice, CloseWatcher, StatusLine, align_labels
from tvrestore.plugin._job import Job, Outcome
from tvrestore.plugin._layers import geometry_arguments, level_data, masking_of, overlay
from tvrestore.solvers._result import Progress, Result
from tvrestore.tasks._record import record


@dataclass(frozen=True)
class Run:
    """A job, and what it was started with."""

    job: Job
    source: Any
    level: int
    parameters: dict[str, Any]
    masking: Masking


class TaskWidget(Container[Any]):
    """A subclass supplies the task, its controls, and `parameters`."""

    def __init__(
        self, viewer: Any, task: Callable[..., Result], suffix: str, controls: Sequence[Widget]
    ) -> None:
        self._viewer = viewer or current_viewer()
        self._task = task
        self._suffix = suffix
        self._run: Run | None = None
        self._offered: tuple[object, ...] | None = None
        self.image = ComboBox(label="Image", choices=lambda _: self.layers_of(Image))
        self.level = ComboBox(
            label="Resolution",
            choices=self._levels,
            tooltip="The level of a multiscale image to use.",
        )
        self.space = AxesChoice(
            label="Smooth along",
            tooltip="Tick the axes that are space. Each position along the others, such as time, "
            "is a separate image. The voxel size comes from the layer's scale.",
        )
        self.mask = ComboBox(
            label="Mask",
            choices=lambda _: [("none", None), *self.layers_of(Labels)],
            tooltip="A Labels layer. NaN and inf are filled in without one.",
        )
        self.fill_labelled = ComboBox(
            label="Fill in",
            choices=[("what is labelled", True), ("what is not labelled", False)],
            enabled=False,
        )
        self.run_button = PushButton(text="Run")
        self.cancel_button = PushButton(text="Cancel", enabled=False)
        self.progress = ProgressBar(max=100)
        self.status = StatusLine()
        self.form = Container(
            widgets=[self.image, self.level, self.space, self.mask, self.fill_labelled, *controls]
        )
        align_labels(self.form)
        buttons = Container(
            widgets=[self.run_button, self.cancel_button], layout="horizontal", labels=False
        )
        self.form.margins = buttons.margins = (0, 0, 0, 0)
        super().__init__(widgets=[self.form, buttons, self.progress, self.status], labels=False)
        self.progress.hide()

        if self._viewer and isinstance(active := self._viewer.layers.selection.active, Image):
            self.image.value = active
        self.image.changed.connect(self._offer_layer)
        self.mask.changed.connect(self._offer_mask)
        self.run_button.changed.connect(self.run)
        self.cancel_button.changed.connect(self.cancel)
        self._watcher = CloseWatcher(self.native, self._abandon)
        if self._viewer:
            self._viewer.layers.events.inserted.connect(self._on_layers_changed)
            self._viewer.layers.events.removed.connect(self._on_layers_changed)
        self._offer_layer()

    @property
    def is_running(self) -> bool:
        """Whether a run is under way."""
        return self._run is not None

    def parameters(self) -> dict[str, Any]:
        """Return the task's arguments that the subclass's controls stand for."""
        raise NotImplementedError

    def fit_to(self, layer: Any) -> None:
        """Fit the subclass's controls to the chosen layer, which may be None."""

    def masking(self) -> Masking:
        """Return what the chosen Labels layer and the layer's own no-data value mask."""
        level = self.level.value or 0
        return masking_of(self.image.value, level, self.mask.value, self.fill_labelled.value)

    def layers_for(self, run: Run, result: Any, name: str, metadata: dict[str, Any]) -> list[Any]:
        """Return the layers of a result."""
        return [overlay(run.source, result.image, run.level, name, metadata)]

    def arguments(self) -> dict[str, Any]:
        """Return all of the task's arguments but the data and their mask."""
        geometry = geometry_arguments(self.image.value, self.space.axes(), self.level.value or 0)
        return geometry | self.parameters()

    def layers_of(self, kind: type[Any]) -> list[tuple[str, Any]]:
        """Return the viewer's layers of one kind, as choices."""
        layers = self._viewer.layers if self._viewer else []
        return [(layer.name, layer) for layer in layers if isinstance(layer, kind)]

    def run(self) -> None:
        """Start the task on the chosen layer."""
        source, level = self.image.value, self.level.value or 0
        if self._run or source is None:
            return
        try:
            parameters = self.arguments()
            masking = self.masking()
        except ValueError as error:
            self.status.value = str(error)
            return
        job = Job(masking.run, self._task, level_data(source, level), **parameters)
        run = self._run = Run(job, source, level, parameters, masking)
        job.progressed.connect(lambda progress: self._on_progress(run, progress))
        job.ended.connect(lambda outcome: self._on_end(run, outcome))
        self.progress.value = 0
        self._show_state("Preparing…")
        job.start()

    def cancel(self) -> None:
        """Stop the run, and keep what it has reached."""
        if self._run:
            self._run.job.cancel()
            self.cancel_button.enabled = False

    def _abandon(self) -> None:
        """Stop the run, and drop its result."""
        run, self._run = self._run, None
        if run:
            run.job.cancel()
            with suppress(RuntimeError):  # Qt may have deleted the controls already.
                self._show_state("Stopped.")

    def _on_progress(self, run: Run, progress: Progress) -> None:
        if run is self._run:
            self.progress.value = round(100 * progress.fraction)
            self.status.value = f"Iteration {progress.iteration}…"

    def _on_end(self, run: Run, outcome: Outcome) -> None:
        if run is not self._run:
            return
        self._run = None
        if (result := outcome.result) is None:
            self._show_state("\n".join(outcome.messages))
            return
        self._show_state("\n".join([result.summary(), result.effort(), *outcome.messages]))
        name = f"{run.source.name} {self._suffix}"
        name += f", level {run.level}" if run.level else ""
        name += " (cancelled)" if result.status == "cancelled" else ""
        described = record(self._task.__name__, run.parameters, run.masking.described(), result)
        metadata = {"tvrestore": described}
        for layer in self.layers_for(run, result, name, metadata):
            self._viewer.add_layer(layer)
        if run.source.blending in ("additive", "minimum"):
            run.source.visible = False  # or its noise would show through

    def _on_layers_changed(self) -> None:
        if self._run and self._run.source not in self._viewer.layers:
            self._abandon()
            self.status.value = "Stopped, because the layer was deleted."
        with suppress(RuntimeError):  # The viewer can outlive the controls.
            self.reset_choices()
            self._offer_mask()
            self._offer_layer()

    def _offer_mask(self) -> None:
        self.fill_labelled.enabled = self.mask.value is not None

    def _offer_layer(self) -> None:
        """Fit the controls to the chosen layer, keeping the user's ticks while it is the same."""
        layer = self.image.value
        identity = () if layer is None else (layer.unique_id, level_data(layer).shape)
        if identity == self._offered:
            return
        self._offered = identity
        self.space.offer(layer)
        self.fit_to(layer)
        self.level.reset_choices()
        self.level.value = 0
        self.level.visible = layer is not None and layer.multiscale
        if not self._run:
            self._show_state(
                "Open an image, or a sample from the File menu." if layer is None else ""
            )

    def _levels(self, _: object) -> list[tuple[str, int]]:
        layer = self.image.value
        shapes = layer.level_shapes if layer is not None and layer.multiscale else [()]
        names = ["full", *(f"level {level}" for level in range(1, len(shapes)))]
        return [
            (f"{name}: {' × '.join(map(str, shape))}", level)
            for level, (name, shape) in enumerate(zip(names, shapes, strict=True))
        ]

    def _show_state(self, message: str) -> None:
        self.status.value = message
        self.run_button.enabled = not self._run and self.image.value is not None
        self.cancel_button.enabled = self.progress.visible = self._run is not None
