"""Lets a front end see what a run is doing: its phase, and its picture so far."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from tvrestore._arrays import Values

SOLVING = "Solving"


class Watcher(Protocol):
    """It is called on the thread that runs the task."""

    def on_phase(self, name: str) -> None:
        """Learn that a phase begins."""

    def on_picture(self, picture: Callable[[], Values]) -> None:
        """Get the chance to read a plane of the iterate."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def begin_phase(name: str) -> None:
    """Say what this thread does from now on, in a user's words."""
    if watcher := _watcher.get():
        watcher.on_phase(name)


def offer_picture(picture: Callable[[], Values]) -> None:
    """Offer a plane of the iterate. It is read only if it is wanted."""
    if watcher := _watcher.get():
        watcher.on_picture(picture)


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Tell it of this thread's work."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)
