"""Runs a task off the GUI thread, and reports back on it."""

import math
import threading
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from qtpy.QtCore import QCoreApplication, QObject, Signal

from tvrestore._interruption import Interruption, interrupted_when
from tvrestore._notices import Forecast, collected_notices
from tvrestore.device._errors import DeviceError
from tvrestore.solvers.driver._result import Progress, is_urgent


@dataclass(frozen=True)
class Outcome:
    """How a job ended: with a result, or with a message."""

    result: Any
    messages: Sequence[str | Warning]

    def text(self, *lead: str, unless: type[Warning] | tuple[type[Warning], ...] = ()) -> str:
        """Return the lines to show, less any warnings of some kinds."""
        shown = dict.fromkeys(
            str(each) for each in self.messages if not isinstance(each, (Forecast, unless))
        )
        return "\n".join([*lead, *shown])


class BackgroundJob(QObject):  # type: ignore[misc]
    """One run. napari's own workers can swallow errors, and lose the result of a cancelled run."""

    # It carries the call itself. A slot that is a closure can be collected while its signal waits.
    _posted = Signal(object)

    def __init__(self, task: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        super().__init__()
        self._call = partial(task, *arguments, **options, callback=self._on_check)
        self._cancelled = threading.Event()
        self.news: list[str] = []  # what is worth knowing while it runs
        self._thread = threading.Thread(target=self._run, name="tvrestore")
        self._posted.connect(_make_call)
        QCoreApplication.instance().aboutToQuit.connect(self.cancel)

    def start(
        self,
        on_end: Callable[[Outcome], None],
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        """Begin, and return at once. Both are called on the GUI thread."""
        self._on_end, self._on_progress = on_end, on_progress
        self._thread.start()

    def cancel(self) -> None:
        """Stop at the next convergence check."""
        self._cancelled.set()

    def _on_check(self, progress: Progress) -> bool:
        if self._on_progress:
            self._post(self._on_progress, progress)
        return self._cancelled.is_set() or not threading.main_thread().is_alive()

    def _on_notice(self, notice: Warning) -> None:
        if is_urgent(notice):
            self.news.append(str(notice))
            self._on_check(Progress(0, 0.0, math.nan, math.inf, None, 0.0))

    def _run(self) -> None:
        try:
            with (
                collected_notices(self._on_notice) as notices,
                interrupted_when(self._cancelled.is_set),
            ):
                outcome = Outcome(self._call(), notices)
        except Interruption:
            outcome = Outcome(None, ["Cancelled."])
        except (ValueError, TypeError, DeviceError, MemoryError, OSError) as error:
            outcome = Outcome(None, [str(error) or "Out of memory. Crop the layer."])
        except Exception as error:  # The widget must never be left waiting.
            traceback.print_exc()
            outcome = Outcome(None, [f"It failed unexpectedly: {error!r}"])
        del self._call
        self._post(self._on_end, outcome)

    def _post(self, receiver: Callable[[Any], None], value: object) -> None:
        try:
            self._posted.emit(partial(receiver, value))
        except RuntimeError:  # Qt has shut down.
            self.cancel()


def _make_call(call: Callable[[], None]) -> None:
    call()


class LatestJob:
    """Runs one job at a time, and reports only on the last that was asked for."""

    def __init__(self) -> None:
        self._running: BackgroundJob | None = None
        self._wanted: tuple[BackgroundJob | None, Any] = None, None

    @property
    def is_busy(self) -> bool:
        """Whether a job is under way."""
        return self._running is not None

    def ask(
        self, job: BackgroundJob | None, on_end: Callable[[Outcome], None] | None = None
    ) -> None:
        """Drop what was asked for before, and start this as soon as that has stopped."""
        self._wanted = job, on_end
        if self._running:
            self._running.cancel()
        elif job:
            self._running = job
            job.start(self._finish)

    def _finish(self, outcome: Outcome) -> None:
        ended, self._running, (job, on_end) = self._running, None, self._wanted
        if ended is job:
            on_end(outcome)
        else:
            self.ask(job, on_end)
