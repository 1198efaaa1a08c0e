"""Warnings that a front end can collect. Unlike ``catch_warnings``, this is safe in threads."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_collector: ContextVar[list[Warning] | None] = ContextVar("collector", default=None)


def notify(notice: Warning) -> None:
    """Warn at the user's own line of code, or hand the warning to the collector."""
    if (notices := _collector.get()) is not None:
        notices.append(notice)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("tvrestore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(notice, stacklevel=level)


@contextmanager
def collected_notices() -> Iterator[list[Warning]]:
    """Gather this thread's warnings in place of raising them."""
    notices: list[Warning] = []
    token = _collector.set(notices)
    try:
        yield notices
    finally:
        _collector.reset(token)
