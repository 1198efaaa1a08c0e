"""Says what a run is doing, and how long it still needs."""

import time
from collections.abc import Callable

from tvrestore._activity import SOLVING
from tvrestore._arrays import Values
from tvrestore._notices import duration
from tvrestore.solvers.driver._result import Progress

_LEAST_SECONDS, _LEAST_SHARE = 2.0, 0.03  # of solving, before an estimate is worth giving
_BETWEEN_PICTURES = 0.5  # seconds


class Narration:
    """A `Watcher`. Any thread may read it while the run goes on."""

    def __init__(self, *, keeps_pictures: bool = False) -> None:
        self.phase, self.part, self.iteration, self.fraction = "Reading the data", "", 0, 0.0
        self.channel = ""
        self.picture: Values | None = None
        self._keeps_pictures, self._began = keeps_pictures, time.monotonic()
        self._first_solve: float | None = None
        self._end: float | None = None
        self._pictured = self._began

    def on_phase(self, name: str) -> None:
        """Learn that a phase begins."""
        self.phase, self.iteration = name, 0
        if name.startswith(SOLVING) and self._first_solve is None:
            self._first_solve = time.monotonic()

    def on_picture(self, picture: Callable[[], Values]) -> None:
        """Keep one now and then."""
        if self._keeps_pictures and time.monotonic() - self._pictured > _BETWEEN_PICTURES:
            self.picture, self._pictured = picture(), time.monotonic()

    def on_check(self, progress: Progress) -> None:
        """Extrapolate from the share that is done."""
        self.iteration, self.fraction, now = progress.iteration, progress.fraction, time.monotonic()
        spent = 0.0 if self._first_solve is None else now - self._first_solve
        if spent >= _LEAST_SECONDS and self.fraction >= _LEAST_SHARE:
            self._end = now + spent * (1 / self.fraction - 1)

    def text(self) -> str:
        """Return a few short sentences."""
        now = time.monotonic()
        iteration = f"Iteration {self.iteration}" * bool(self.iteration)
        parts = [self.part, self.channel, self.phase, iteration]
        if self._end is not None and self._end > now:
            parts.append(f"About {duration(self._end - now)} left")
        elif now - self._began >= _LEAST_SECONDS:
            parts.append(f"{duration(now - self._began)} so far")
        return ". ".join(filter(None, parts)) + "."
