"""What the command says on standard error. Names of files stay plain text, never markup."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tvrestore._activity import watched_by
from tvrestore._notices import Forecast, collected_notices
from tvrestore.device._errors import DeviceError
from tvrestore.frontend._narration import Narration
from tvrestore.solvers.driver._result import Progress, is_urgent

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
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    narration = Narration()

    def line() -> Table:
        grid = Table.grid(padding=(0, 1))
        bar = ProgressBar(1 if narration.fraction else None, narration.fraction, width=20)
        grid.add_row(Text(label), bar, Text(narration.text()))
        return grid

    def advance(progress: Progress, part: str = "") -> None:
        narration.part = part
        narration.on_check(progress)

    with (
        Live(console=Console(stderr=True), transient=True, get_renderable=line),
        watched_by(narration),
    ):
        yield advance
