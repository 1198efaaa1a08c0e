"""Warnings that a front end can collect. Unlike ``catch_warnings``, this is safe in threads."""

import inspect
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import SupportsIndex

_collector: ContextVar[Callable[[Warning], object] | None] = ContextVar("collector", default=None)


class Forecast(UserWarning):
    """Says how long a run will take, which is of no use once it has ended."""


def notify(notice: str | Warning) -> None:
    """Warn at the user's own line of code, or hand the warning to the collector."""
    notice = UserWarning(notice) if isinstance(notice, str) else notice
    if (collect := _collector.get()) is not None:
        collect(notice)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("tvrestore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(notice, stacklevel=level)


@contextmanager
def collected_notices(
    at_once: Callable[[Warning], object] = lambda _: None,
) -> Iterator[list[Warning]]:
    """Gather this thread's warnings in place of raising them. `at_once` sees each as it comes."""
    notices: list[Warning] = []

    def collect(notice: Warning) -> None:
        notices.append(notice)
        at_once(notice)

    token = _collector.set(collect)
    try:
        yield notices
    finally:
        _collector.reset(token)


def counted(count: SupportsIndex, noun: str = "sample") -> str:
    """Return a number with its noun, as in "2 samples"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def duration(seconds: float) -> str:
    """Write a time no more exactly than an estimate deserves."""
    if seconds < 90:
        return f"{max(round(seconds), 1) if seconds < 20 else 5 * round(seconds / 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} hours"


def figure(value: float) -> str:
    """Write a number to four digits, with no exponent in the range of cameras."""
    short = f"{value:.4g}"
    return f"{float(short):.0f}" if 1e3 <= abs(value) < 1e9 else short


def figures(values: Iterable[float]) -> str:
    """Write a few numbers, or the range of many."""
    each = list(values)
    if len(each) <= 4:
        return ", ".join(map(figure, each))
    return f"{figure(min(each))} to {figure(max(each))}"


def without_figures(message: str) -> str:
    """Return what messages of one kind have in common."""
    return re.sub(r"\d[\d.]*", "", message)


def notify_unreadable(
    name: str, count: SupportsIndex, noun: str = "sample", fate: str = "masked"
) -> None:
    """Warn of samples that are NaN or inf, if there are any."""
    if count:
        notify(f"{name} has {counted(count, noun)} of NaN or inf, now {fate}.")


def nothing_valid(noun: str = "sample") -> ValueError:
    """Return the error for data of which nothing is left."""
    return ValueError(
        f"No {noun} is valid: all are masked, NaN or inf. mask must be True where the data are "
        "good."
    )
