"""Lets a front end stop work that has no iterate to keep yet, such as the search for a weight."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_wanted: ContextVar[Callable[[], bool]] = ContextVar("is_wanted", default=lambda: False)


class Interruption(Exception):
    """The front end no longer wants the result."""


def interruption_condition() -> Callable[[], bool]:
    """Return this thread's condition, for the threads that work for it."""
    return _is_wanted.get()


def allow_interruption() -> None:
    """Raise if this thread's work is to stop."""
    if _is_wanted.get()():
        raise Interruption


@contextmanager
def interrupted_when(condition: Callable[[], bool]) -> Iterator[None]:
    """Have this thread's work stop once `condition` holds."""
    token = _is_wanted.set(condition)
    try:
        yield
    finally:
        _is_wanted.reset(token)
