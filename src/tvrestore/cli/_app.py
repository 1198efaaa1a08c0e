"""The entry point: the table of commands, and how failures end."""

import importlib
import sys

import click

from tvrestore import __version__
from tvrestore.cli._flags import Command
from tvrestore.device._choice import start_device

_SOLVING = ("denoise", "deconvolve", "deblur", "unmix", "reconstruct", "decompose", "compare")
_COMMANDS = (*_SOLVING, "psf", "devices", "demo")


class _Commands(click.Group):
    """Each is the function of its name in the module of its name, and is imported when needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"tvrestore.cli.commands._{cmd_name}")
        return Command(getattr(module, cmd_name))


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="tvrestore %(version)s", help="Print the version.")
def app() -> None:
    """Restore images by total variation, with a proof of each result's accuracy."""


def main() -> None:
    """Run the command."""
    if sys.argv[1:] and sys.argv[1] in _SOLVING and not {"-h", "--help"} & set(sys.argv):
        start_device()
    from tvrestore.cli import _terminal

    try:
        app(prog_name="tvrestore")
    except _terminal.EXPECTED_ERRORS as error:
        sys.exit(_terminal.report_error(error))
