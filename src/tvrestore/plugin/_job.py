"""Runs a task off the GUI thread, and reports back on it."""

import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from qtpy.QtCore import QCoreApplication, QObject, Signal

from tvrestore._notices import collected_notices
from tvrestore.device._errors import DeviceError
from tvrestore.solvers._result import Progress, Result


@dataclass(frozen=True)
class Outcome:
    """How a job ended: with a result, or with a message."""

    result: Result | None
    messages: list[str]


class Job(QObject):  # type: ignore[misc]
    """One run. napari's own workers can swallow errors, and lose the result of a cancelled run."""

    progressed = Signal(object)
    ended = Signal(object)

    def __init__(self, task: Callable[..., Result], *arguments: Any, **options: Any) -> None:
        super().__init__()
        self._call = partial(task, *arguments, **options, callback=self._on_check)
        self._cancelled = threading.Event()
        self._thread = threading.Thread(target=self._run, name="tvrestore")
        QCoreApplication.instance().aboutToQuit.connect(self.cancel)

    def start(self) -> None:
        """Begin, and return at once."""
        self._thread.start()

    def cancel(self) -> None:
        """Stop at the next convergence check."""
        self._cancelled.set()

    def _on_check(self, progress: Progress) -> bool:
        self._emit("progressed", progress)
        return self._cancelled.is_set() or not threading.main_thread().is_alive()

    def _run(self) -> None:
        try:
            with collected_notices() as notices:
                outcome = Outcome(self._call(), [str(notice) for notice in notices])
        except (ValueError, TypeError, DeviceError, MemoryError) as error:
            outcome = Outcome(None, [str(error) or "Out of memory. Crop the layer."])
        except Exception as error:  # The widget must never be left waiting.
            traceback.print_exc()
            outcome = Outcome(None, [f"It failed unexpectedly: {error!r}"])
        del self._call
        self._emit("ended", outcome)

    def _emit(self, signal: str, value: object) -> None:
        try:
            getattr(self, signal).emit(value)
        except RuntimeError:  # Qt has shut down.
            self.cancel()
