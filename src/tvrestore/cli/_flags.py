"""Turns a function into a command: each parameter is `Annotated` with how it is spelled."""

import inspect
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import click


@dataclass(frozen=True)
class Flag:
    """One that is named after its parameter, unless it has `names`."""

    help: str
    panel: str = "Options"
    metavar: str | None = None
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Argument:
    """A parameter that is given by its place."""

    help: str
    metavar: str | None = None


class Command(click.Command):
    """Its help has the flags in panels."""

    def __init__(self, function: Callable[..., None]) -> None:
        declared = inspect.signature(function).parameters.values()
        self._described = [each.annotation.__metadata__[0] for each in declared]
        super().__init__(
            function.__name__,
            callback=function,
            params=list(map(_parameter, declared, self._described)),
            help=function.__doc__,
        )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the arguments, and then each panel."""
        panels: dict[str, list[tuple[str, str]]] = {}
        for parameter, each in itertools.zip_longest(self.get_params(ctx), self._described):
            if isinstance(each, Argument):
                panels.setdefault("Arguments", []).append((parameter.make_metavar(ctx), each.help))
            elif row := parameter.get_help_record(ctx):
                panels.setdefault(each.panel if each else "Options", []).append(row)
        for title, rows in panels.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)


def spelled(name: str) -> str:
    """Return the flag of a parameter."""
    return f"--{name.replace('_', '-')}"


def _parameter(declared: inspect.Parameter, described: Flag | Argument) -> click.Parameter:
    kind, name = get_args(declared.annotation)[0], declared.name
    if isinstance(kind, UnionType):
        [kind] = set(get_args(kind)) - {NoneType}
    is_list, is_required = get_origin(kind) is list, declared.default is declared.empty
    kind = get_args(kind)[0] if is_list else kind
    options: dict[str, Any] = {
        "type": click.Path(path_type=Path, readable=False) if kind is Path else kind,
        "metavar": described.metavar,
        "required": is_required,
        **({} if is_required else {"default": declared.default}),
    }
    if is_list:
        options["callback"] = lambda *given: list(given[-1]) or None
    if isinstance(described, Argument):
        return click.Argument([name], nargs=-1 if is_list else 1, **options)
    if kind is bool:  # Given a type, Click 8.2.1 would never set it.
        options |= {"is_flag": True, "type": None}
    else:
        options |= {"multiple": is_list, "show_default": True}
    names = [name, *(described.names or [spelled(name)])]
    return click.Option(names, help=described.help, **options)
