"""The live preview: one layer that follows the controls and the view."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import QTimer

from tvrestore.plugin._call import Call
from tvrestore.plugin._job import BackgroundJob, LatestJob, Outcome
from tvrestore.plugin._placing import fit_contrast
from tvrestore.plugin._results import picture_layer
from tvrestore.plugin._showing import results_of
from tvrestore.plugin.preview._windows import RowWindow, Window
from tvrestore.solvers.driver._result import ConvergenceWarning

PREVIEW = "tvrestore_preview"  # marks its layer
_ROUGH = {"tol": 1e-3, "max_iter": 150}
_SETTLING = 120  # milliseconds after the view has moved


class Preview:
    """`pose` gives the call and its window. `on_news` gets a message, and the values chosen."""

    def __init__(
        self,
        viewer: Any,
        pose: Callable[[], tuple[Call, Window | RowWindow]],
        on_news: Callable[[str, dict[str, float]], None],
    ) -> None:
        self._viewer, self._pose, self._on_news = viewer, pose, on_news
        self._jobs = LatestJob()
        self._window: Any = None
        self._key: Any = None
        self._look: Any = None
        self._hidden: list[Any] = []
        self._first: tuple[Any, Any] = None, None  # a layer, and the result that chose its model
        self.layer: Any = None
        self.is_on = False
        self._timer = QTimer(singleShot=True, interval=_SETTLING, timeout=self._follow_view)

    @property
    def is_busy(self) -> bool:
        """Whether the layer has yet to catch up."""
        return self._jobs.is_busy

    def switch(self, is_on: bool) -> None:
        """Begin, or end and take the layer away."""
        if is_on == self.is_on:
            return
        self.is_on, viewer = is_on, self._viewer
        for event in (
            viewer.dims.events.point,
            viewer.dims.events.order,
            viewer.scene.camera.events.center,
            viewer.scene.camera.events.zoom,
        ):
            (event.connect if is_on else event.disconnect)(self._view_moved)
        if is_on:
            self.refresh()
            return
        self._jobs.ask(None)
        self._window = self._key = None
        self._first = None, None
        self._remove()
        while self._hidden:
            self._hidden.pop().visible = True

    def refresh(self, *, only_if_moved: bool = False) -> None:
        """Drop the run that is under way, and start one with the controls as they are."""
        if not self.is_on:
            return
        try:
            call, window = self._pose()
        except (ValueError, TypeError) as error:
            self._jobs.ask(None)
            self._on_news(str(error), {})
            return
        if (key := window.key(call)) != self._key:
            self._window, self._key = window, key
        elif only_if_moved:
            return
        if call.scan:
            self._jobs.ask(
                BackgroundJob(self._window.quick_look, call), partial(self._on_quick_look, call)
            )
        else:
            self._solve(call)

    def _view_moved(self) -> None:
        self._timer.start()

    def _follow_view(self) -> None:
        self.refresh(only_if_moved=True)

    def _solve(self, call: Call) -> None:
        if self._first[0] == call.source.unique_id:
            call = call.with_model_of(self._first[1])
        self._jobs.ask(
            BackgroundJob(self._window.solve, call.changed(**_ROUGH)),
            partial(self._on_solved, call),
        )

    def _on_quick_look(self, call: Call, outcome: Outcome) -> None:
        if outcome.result is None:
            self._on_news(outcome.text(), {})
            return
        image, center = outcome.result
        self._show(call, image)
        self._on_news(
            outcome.text("Preview by filtered back-projection. Set a weight to see it restored."),
            {"center": center},
        )
        if call.parameters["weight"] != "auto":
            self._solve(call.changed(center=center))

    def _on_solved(self, call: Call, outcome: Outcome) -> None:
        if (result := outcome.result) is None:
            self._on_news(outcome.text(), {})
            return
        if call.parameters.get("regularizer") == "auto":
            self._first = call.source.unique_id, result
        self._show(call, self._window.picture(call, result))
        self._on_news(
            outcome.text(f"Preview. {result.effort()}", unless=ConvergenceWarning),
            {"weight": result.weight},
        )

    def _show(self, call: Call, picture: Any) -> None:
        viewer, source, place = self._viewer, call.source, self._window.place(call)
        if (
            self.layer is not None
            and self.layer in viewer.layers
            and self._look == (source.unique_id, call.level, picture.ndim)
        ):
            self.layer.data = picture
            if tuple(self.layer.translate) != tuple(place["translate"]):
                self.layer.translate = place["translate"]
            return
        self._remove()
        # An added layer leaves the other channels in view.
        is_added = source.blending in ("additive", "minimum")
        options = {
            "name": f"{source.name} preview",
            "metadata": {PREVIEW: True},
            "blending": source.blending if is_added else "translucent_no_depth",
        }
        layer = picture_layer(call, picture, place, **options)
        if call.name in ("deconvolve", "deblur", "reconstruct") and not layer.rgb:
            fit_contrast(layer)
        selected = viewer.layers.selection.active
        self.layer = layer
        self._look = (source.unique_id, call.level, picture.ndim)
        viewer.add_layer(layer)
        # Adding a layer can take away another widget's preview.
        viewer.layers.selection.active = selected if selected in viewer.layers else None
        for other in (source, *results_of(viewer, source)) if call.scan or is_added else ():
            if other.visible:
                other.visible = False
                self._hidden.append(other)
        if call.scan:
            viewer.reset_view()

    def _remove(self) -> None:
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._viewer.layers:
            self._viewer.layers.remove(layer)
