"""What the command says on standard error. Names of files stay plain text, never markup."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tvrestore._notices import Forecast, collected_notices
from tvrestore.device._errors import DeviceError
from tvrestore.solvers.driver._result import Progress, gap_or_residual, is_urgent

EXPECTED_ERRORS = (ValueError, TypeError, DeviceError, MemoryError, OSError)


def say(message: str) -> None:
    """Write a line for the person at the terminal."""
    print(message, file=sys.stderr)


def report_error(error: Exception, source: Path | None = None) -> int:
    """Write an error, and return its exit code: 2 for bad input, 1 for the machine's trouble."""
    message = str(error) or "Out of memory. Crop the image, or close other programs."
    say(f"Error: {source}: {message}" if source else f"Error: {message}")
    return 2 if isinstance(error, ValueError | TypeError) else 1


@contextmanager
def plain_warnings(unless: type[Warning] | tuple[()] = ()) -> Iterator[None]:
    """Write the block's warnings as they come, less any of one kind."""

    def at_once(notice: Warning) -> None:
        if isinstance(notice, Forecast):
            say(str(notice))
        elif is_urgent(notice) or not isinstance(notice, unless):
            say(f"Warning: {notice}")

    with collected_notices(at_once):
        yield


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[..., None]]:
    """Show a bar on a terminal, and lend the callback that moves it."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    import rich.progress
    from rich.console import Console

    with rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TextColumn("{task.fields[state]}"),
        rich.progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task(label, total=None, state="preparing")

        def advance(progress: Progress, stage: str = "") -> None:
            state = f"iteration {progress.iteration}, gap {gap_or_residual(progress):.1e}" * bool(
                progress.iteration
            )
            bar.update(task, total=1, completed=progress.fraction, state=f"{stage} {state}".strip())

        yield advance
