"""Lets a front end see what a run is doing: its phase, and its picture so far."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TypeVar

from tvrestore._arrays import Values

SOLVING = "Solving"

Item = TypeVar("Item")


class Watcher(Protocol):
    """It is called on the thread that runs the task."""

    channel: str  # which of several is under way, if any

    def on_phase(self, name: str) -> None:
        """Learn that a phase begins."""

    def on_picture(self, picture: Callable[[], Values]) -> None:
        """Get the chance to read a plane of the iterate."""


_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def begin_phase(name: str) -> None:
    """Say what this thread does from now on, in a user's words."""
    if watcher := _watcher.get():
        watcher.on_phase(name)


def by_channel(items: Sequence[Item]) -> Iterator[Item]:
    """Yield one for each channel, and say which is under way."""
    if len(items) < 2 or not (watcher := _watcher.get()):
        yield from items
        return
    for number, item in enumerate(items, 1):
        watcher.channel = f"Channel {number} of {len(items)}"
        yield item
    watcher.channel = ""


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
