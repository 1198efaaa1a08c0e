"""Builds a command's signature, from groups of flags and from a task's options."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any, cast

from tvrestore.cli._flags import spelled
from tvrestore.cli._options import flag, numbers, option
from tvrestore.frontend._options import Option
from tvrestore.frontend._tasks import Task

Arguments = dict[str, Any]  # as a command's parameter: those of its task's options
Command = Callable[..., None]


def with_flags(
    task: Task | None = None, without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Decorate a command whose parameters may be `Arguments`, or dataclasses of flags."""
    options = {
        name: each for name, each in (task.options if task else {}).items() if name not in without
    }

    def flags_of(parameter: inspect.Parameter) -> list[inspect.Parameter]:
        if parameter.annotation == Arguments:
            return [_flag(name, each) for name, each in options.items()]
        if dataclasses.is_dataclass(parameter.annotation):
            return list(inspect.signature(cast(Any, parameter.annotation)).parameters.values())
        return [parameter]

    def decorate(command: Command) -> Command:
        groups = {each: flags_of(each) for each in inspect.signature(command).parameters.values()}
        flags = [
            each.replace(kind=each.KEYWORD_ONLY) for group in groups.values() for each in group
        ]

        def run(**given: Any) -> None:
            arguments: Arguments = {}
            for parameter, group in groups.items():
                own = {each.name: given.get(each.name, each.default) for each in group}
                if parameter.annotation == Arguments:
                    own = {parameter.name: {k: _parsed(k, options[k], v) for k, v in own.items()}}
                elif group != [parameter]:
                    own = {parameter.name: parameter.annotation(**own)}
                arguments |= own
            command(**arguments)

        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__dict__["__signature__"] = inspect.Signature(flags)
        return run

    return decorate


def _flag(name: str, each: Option) -> inspect.Parameter:
    """Let Click parse what it can. All else is text, for `_parsed`."""
    default, text = each.default, each.help
    kind: Any = {"number": float, "count": int}.get(each.kind, str) if default != "auto" else str
    if each.choices:
        text = f"{', '.join(each.choices)}. {text}"
    if each.kind == "limits":
        text = f"{text} Write them like 0,255 or 0,none."
    if isinstance(default, tuple):
        default = ",".join(str(end).lower() for end in default)
    metavar = each.metavar or ("NAME" if each.kind == "name" else None)
    annotation: Any = Annotated[kind | None, option(metavar, text, each.panel)]
    if each.kind == "flag":
        annotation = Annotated[bool, flag(spelled(name), text, each.panel)]
    elif each.kind == "switch":
        both = f"{spelled(name)}/{spelled(f'no_{name}')}"
        annotation = Annotated[bool | None, flag(both, text, each.panel)]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _parsed(name: str, each: Option, text: Any) -> Any:
    if each.kind == "name" or not isinstance(text, str):
        return text
    flag_name = spelled(name)
    if (word := text.strip().lower()) in (
        *each.words,
        *each.choices,
    ) or each.default == "auto" == word:
        return word
    if each.kind == "shape":
        if not re.fullmatch(r"\d+([,x ]+\d+)*", text.strip("()[] ")):
            raise ValueError(f"{flag_name} is {text!r}. Write it like 256 or 64,256,256.")
        return list(map(int, re.findall(r"\d+", text)))
    if each.kind == "limits":
        if len(ends := numbers(flag_name, text, "0,255 or 0,none")) != 2:
            raise ValueError(f"{flag_name} is {text!r}. Write two limits, like 0,255 or 0,none.")
        return ends
    if each.kind == "numbers":
        values = numbers(flag_name, text, "auto, 12.5, or 10,20 for two channels")
        return values[0] if len(values) == 1 else values
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{flag_name} is {text!r}. Write a number like 12.5, or auto.") from None
