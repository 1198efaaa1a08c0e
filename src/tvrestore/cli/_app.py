"""The entry point: the table of commands, and how failures end."""

import sys
from typing import Annotated

import typer

from tvrestore import __version__
from tvrestore.cli import _terminal
from tvrestore.cli.commands._compare import compare
from tvrestore.cli.commands._deblur import deblur
from tvrestore.cli.commands._decompose import decompose
from tvrestore.cli.commands._deconvolve import deconvolve
from tvrestore.cli.commands._demo import demo
from tvrestore.cli.commands._denoise import denoise
from tvrestore.cli.commands._devices import devices
from tvrestore.cli.commands._psf import psf
from tvrestore.cli.commands._reconstruct import reconstruct
from tvrestore.cli.commands._unmix import unmix

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    denoise,
    deconvolve,
    deblur,
    psf,
    unmix,
    reconstruct,
    decompose,
    compare,
    devices,
    demo,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _root(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Restore images by total variation, with a proof of each result's accuracy."""
    if version:
        print(f"tvrestore {__version__}")
        raise typer.Exit


def main() -> None:
    """Run the command."""
    try:
        app(prog_name="tvrestore")
    except _terminal.EXPECTED_ERRORS as error:
        sys.exit(_terminal.report_error(error))
