"""Name each flag that was given and has no effect. Refusing it would break scripts that work."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import typer

from sln_rdf.cli.output import say

#: The flags that many commands share, and the attribute of a `Watched` class that holds each.
WATCHED = {
    "--base": "base",
    "--imports": "imports",
    "--catalog": "catalog",
    "--fetch": "fetch",
    "--rules": "rules",
    "--labels": "shown",
    "--no-labels": "shown",
    "--lang": "language",
}

#: Of the running command: the flags that were given and not yet named, and the attributes read.
_given: set[str] = set()
_consulted: set[str] = set()


class Watched(type):
    """For a class that holds shared options. One that no code has read had no effect."""

    def __getattribute__(cls, name: str) -> Any:
        _consulted.add(name)
        return super().__getattribute__(name)


def no_effect(where: str, *flags: str) -> None:
    """Warn of those of `flags` that were given. `where` ends the sentence."""
    if idle := [flag for flag in flags if flag in _given]:
        _given.difference_update(idle)
        say(f"warning: {', '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect {where}")


def in_effect(*flags: str) -> None:
    """For shared flags that apply here, although the result may give no cause to read them."""
    _consulted.update(WATCHED[flag] for flag in flags)


def no_effect_but(where: str, *used: str) -> None:
    """The same for a mode that uses few of its command's flags."""
    no_effect(where, *sorted(_given - {*used, *WATCHED, "--strict"}))


def noting_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command, which now knows what it was given, and ends by naming what it never read."""
    own = inspect.signature(command)
    is_own = inspect.signature(inspect.unwrap(command)).parameters.__contains__

    @functools.wraps(command)
    def run(*, context: typer.Context, **arguments: Any) -> None:
        given = _flags_in(context) | _flags_in(context.find_root())
        shared = [flag for flag, name in given.items() if flag in WATCHED and not is_own(name)]
        _consulted.clear()
        _given.clear()
        _given.update(given)
        try:
            command(**arguments)
        except typer.Exit:  # an answer, such as "no"
            _name_unread(shared)
            raise
        _name_unread(shared)

    added = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    # Typer finds a command's parameters in these two.
    run.__signature__ = own.replace(parameters=[*own.parameters.values(), added])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | {"context": typer.Context}
    return run


def _name_unread(flags: list[str]) -> None:
    no_effect("here", *(flag for flag in flags if WATCHED[flag] not in _consulted))


def _flags_in(context: Any) -> dict[str, str]:
    """Each flag on the command line, in its first long spelling, with its parameter's name."""
    found = {}
    for parameter in context.command.params:
        source = context.get_parameter_source(parameter.name)
        is_off = context.params.get(parameter.name) is False
        spellings = (is_off and parameter.secondary_opts) or parameter.opts
        flag = next((spelling for spelling in spellings if spelling.startswith("--")), None)
        if flag and source is not None and source.name == "COMMANDLINE":
            found[flag] = parameter.name
    return found
