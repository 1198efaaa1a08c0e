"""The frame of every widget: a column that scrolls, and one job with progress, plot and cancel."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from napari import current_viewer
from qtpy.QtWidgets import QFrame, QScrollArea

from tvrestore.plugin._job import BackgroundJob, Outcome
from tvrestore.plugin.controls._basic import CloseWatcher, StatusLine, column_of, fill_the_dock
from tvrestore.plugin.controls._plot import Plot, convergence
from tvrestore.solvers.driver._result import Progress

_REDRAW = 0.7  # seconds between drawings of a run
_LEAST_WIDTH = 310  # pixels


class Workbench(Container[Any]):
    """A subclass calls `arrange` once, and `start` for each job."""

    draws_live = True

    def __init__(self, viewer: Any) -> None:
        super().__init__(labels=False)
        self._viewer = viewer or current_viewer()
        self._job: BackgroundJob | None = None
        self._source: Any = None
        self.run_button = PushButton(text="Run")
        self.cancel_button = PushButton(text="Cancel", enabled=False)
        self.progress = ProgressBar(max=100, visible=False)
        self.status = StatusLine()
        self.chart = Plot(self._viewer)
        self.cancel_button.changed.connect(self.cancel)
        self._watcher = CloseWatcher(self.native, self.abandon)

    @property
    def is_running(self) -> bool:
        """Whether a run is under way."""
        return self._job is not None

    def arrange(self, above: Sequence[Widget], below: Sequence[Widget]) -> None:
        """Lay out what stands above and below the buttons and their news."""
        buttons = column_of([self.run_button, self.cancel_button], "horizontal")
        self.column = column_of([*above, buttons, self.progress, self.status, self.chart, *below])
        self.column.margins, self.margins = (6, 6, 6, 6), (0, 0, 0, 0)
        self.column.native.layout().addStretch()
        self.scroller = QScrollArea(
            widgetResizable=True, frameShape=QFrame.Shape.NoFrame, minimumWidth=_LEAST_WIDTH
        )
        self.scroller.setWidget(self.column.native)
        self.native.layout().addWidget(self.scroller)
        fill_the_dock(self)

    def start(
        self, source: Any, work: Callable[..., Any], on_end: Callable[[Outcome], str]
    ) -> None:
        """Run ``work(callback=...)`` on a layer. `on_end` gets a result, and gives the status."""
        job = self._job = BackgroundJob(work)
        self._source, checks, drawn = source, list[Progress](), time.perf_counter()

        def on_progress(progress: Progress) -> None:
            nonlocal drawn
            if job is not self._job:
                return
            self.progress.value = round(100 * progress.fraction)
            state = f"Iteration {progress.iteration}…" if progress.iteration else "Working…"
            self.status.value = "\n".join([state, *job.news])
            if checks and progress.iteration < checks[-1].iteration:
                checks.clear()  # another solve has begun
            checks.append(progress)
            if self.draws_live and time.perf_counter() - drawn > _REDRAW:
                self.chart.draw(convergence({"": list(checks)}))
                drawn = time.perf_counter()

        def on_outcome(outcome: Outcome) -> None:
            if job is self._job:
                self._job = self._source = None
                self.show_state(outcome.text())
                if outcome.result is not None:
                    self.show_state(on_end(outcome))

        self.progress.value = 0
        self.show_state("Preparing…")
        job.start(on_outcome, on_progress)

    def cancel(self) -> None:
        """Stop the run, and keep what it has reached."""
        if self._job:
            self._job.cancel()
            self.cancel_button.enabled = False

    def abandon(self) -> None:
        """Stop the run, and drop its result."""
        job, self._job, self._source = self._job, None, None
        if job:
            job.cancel()
            with suppress(RuntimeError):  # Qt may have deleted the controls already.
                self.show_state("Stopped.")

    def show_state(self, message: str) -> None:
        """Show a message, and offer the buttons that apply."""
        self.status.value = message
        self.run_button.enabled = not self._job
        self.cancel_button.enabled = self.progress.visible = self._job is not None
