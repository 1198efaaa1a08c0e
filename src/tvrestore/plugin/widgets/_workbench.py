"""The frame of every widget: a column that scrolls, and one job with its progress and Cancel."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from magicgui.widgets import Container, ProgressBar, PushButton, Widget
from napari import current_viewer
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QFrame, QScrollArea

from tvrestore.plugin._job import BackgroundJob, Outcome
from tvrestore.plugin.controls._basic import CloseWatcher, StatusLine, column_of, fill_the_dock
from tvrestore.plugin.controls._glimpse import Glimpse
from tvrestore.plugin.controls._plot import Plot

_REFRESH = 200  # milliseconds between looks at a run
_LEAST_WIDTH = 310  # pixels


class Workbench(Container[Any]):
    """A subclass calls `arrange` once, and `start` for each job."""

    def __init__(self, viewer: Any) -> None:
        super().__init__(labels=False)
        self._viewer = viewer or current_viewer()
        self._job: BackgroundJob | None = None
        self._source: Any = None
        self.run_button = PushButton(text="Run")
        self.cancel_button = PushButton(text="Cancel", enabled=False)
        self.progress = ProgressBar(max=100, visible=False)
        self.status = StatusLine()
        self.glimpse, self.chart = Glimpse(), Plot(self._viewer)
        self._timer = QTimer(self.native, interval=_REFRESH, timeout=self._show_progress)
        self.cancel_button.changed.connect(self.cancel)
        self._watcher = CloseWatcher(self.native, self.abandon)

    @property
    def is_running(self) -> bool:
        """Whether a run is under way."""
        return self._job is not None

    def arrange(self, above: Sequence[Widget], below: Sequence[Widget]) -> None:
        """Lay out what stands above and below the buttons and their news."""
        buttons = column_of([self.run_button, self.cancel_button], "horizontal")
        self.column = column_of(
            [*above, buttons, self.progress, self.status, self.glimpse, self.chart, *below]
        )
        self.column.margins, self.margins = (6, 6, 6, 6), (0, 0, 0, 0)
        self.column.native.layout().addStretch()
        self.scroller = QScrollArea(
            widgetResizable=True, frameShape=QFrame.Shape.NoFrame, minimumWidth=_LEAST_WIDTH
        )
        self.scroller.setWidget(self.column.native)
        self.native.layout().addWidget(self.scroller)
        fill_the_dock(self)

    def start(
        self,
        source: Any,
        work: Callable[..., Any],
        on_end: Callable[[Outcome], str],
        part: str = "",
        *,
        hears_failures: bool = False,
    ) -> None:
        """Run ``work(callback=...)`` on a layer. `on_end` gets a result, and gives the status.

        `part` says which of several jobs it is.
        """
        job = self._job = BackgroundJob(work)
        self._source = source

        def on_outcome(outcome: Outcome) -> None:
            if job is self._job:
                self._job = self._source = None
                self.show_state(outcome.text())
                if outcome.result is not None or hears_failures:
                    self.show_state(on_end(outcome))

        job.narration.part = part
        self.show_state("")
        job.start(on_outcome)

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
        self.status.say(message)
        self.run_button.enabled = not self._job
        self.cancel_button.enabled = self.progress.visible = self._job is not None
        (self._timer.start if self._job else self._timer.stop)()
        self._show_progress()

    def _show_progress(self) -> None:
        narration = self._job.narration if self._job else None
        self.glimpse.show_picture(narration.picture if narration else None)
        if self._job and narration:
            # With no range, Qt shows that work goes on without saying how much is done.
            self.progress.native.setRange(0, 100 * bool(narration.fraction))
            self.progress.native.setValue(round(100 * narration.fraction))
            self.status.say("\n\n".join([narration.text(), *self._job.news]))
