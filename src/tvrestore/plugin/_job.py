"""Runs a task off the GUI thread, and reports back on it."""

import threading
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from qtpy.QtCore import QCoreApplication, QObject, Signal

from tvrestore._activity import watched_by
from tvrestore._interruption import Interruption, interrupted_when
from tvrestore._notices import Forecast, collected_notices, without_figures
from tvrestore.device._errors import DeviceError
from tvrestore.frontend._narration import Narration
from tvrestore.solvers.driver._result import Progress, is_urgent


@dataclass(frozen=True)
class Outcome:
    """How a job ended: with a result, or with a message."""

    result: Any
    messages: Sequence[str | Warning]
    is_cancelled: bool = False

    def text(self, *lead: str, unless: type[Warning] | tuple[type[Warning], ...] = ()) -> str:
        """Return the paragraphs to show, less any warnings of some kinds."""
        shown = dict.fromkeys(
            getattr(each, "_fix", "") or str(each)
            for each in self.messages
            if not isinstance(each, (Forecast, unless))
        )
        alike: dict[str, list[str]] = {}  # Those of channels differ only in their figures.
        for each in shown:
            alike.setdefault(without_figures(each), []).append(each)
        firsts = (own[0] + " (And more of this kind.)" * (len(own) > 1) for own in alike.values())
        return "\n\n".join(filter(None, [*lead, *firsts]))


class BackgroundJob(QObject):  # type: ignore[misc]
    """One run. napari's own workers can swallow errors, and lose the result of a cancelled run."""

    # It carries the call itself. A slot that is a closure can be collected while its signal waits.
    _posted = Signal(object)

    def __init__(self, task: Callable[..., Any], *arguments: Any, **options: Any) -> None:
        super().__init__()
        self._call = partial(task, *arguments, **options, callback=self._on_check)
        self._cancelled = threading.Event()
        self.news: list[str] = []  # what is worth knowing while it runs
        self.narration = Narration(keeps_pictures=True)
        self._thread = threading.Thread(target=self._run, name="tvrestore")
        self._posted.connect(_make_call)
        QCoreApplication.instance().aboutToQuit.connect(self.cancel)

    def start(self, on_end: Callable[[Outcome], None]) -> None:
        """Begin, and return at once. `on_end` is called on the GUI thread."""
        self._on_end = on_end
        self._thread.start()

    def cancel(self) -> None:
        """Stop at the next convergence check."""
        self._cancelled.set()

    def _on_check(self, progress: Progress) -> bool:
        self.narration.on_check(progress)
        return self._cancelled.is_set() or not threading.main_thread().is_alive()

    def _on_notice(self, notice: Warning) -> None:
        if is_urgent(notice):
            self.news.append(str(notice))

    def _run(self) -> None:
        try:
            with (
                collected_notices(self._on_notice) as notices,
                interrupted_when(self._cancelled.is_set),
                watched_by(self.narration),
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
        self._post(self._on_end, replace(outcome, is_cancelled=self._cancelled.is_set()))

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
