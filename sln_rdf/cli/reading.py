"""The options of every command that say how its RDF files, and the rules in them, are read."""

import functools
import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from sln_rdf.cli.idle_flags import noting_flags
from sln_rdf.cli.options import Shared
from sln_rdf.errors import IgnoredInputWarning

_Option = functools.partial(typer.Option, rich_help_panel="Reading files")

FETCH_HELP = "Use the network for JSON-LD contexts, FROM, SERVICE and, with --imports, imports."


def _keep(
    *,
    base: Annotated[
        str | None,
        _Option("--base", metavar="IRI", help="Resolve relative IRIs against this, in every file."),
    ] = None,
    imports: Annotated[
        bool, _Option("--imports", help="Follow owl:imports to local files.")
    ] = False,
    catalog: Annotated[
        list[Path] | None,
        _Option(
            "--catalog",
            metavar="PATH",
            help="Look for imports and JSON-LD contexts in this catalog-v001.xml or folder."
            " Repeatable.",
        ),
    ] = None,
    fetch: Annotated[bool, _Option("--fetch", help=FETCH_HELP)] = False,
    strict: Annotated[
        bool, _Option("--strict", help="Exit with 2 if any input is invalid or would be skipped.")
    ] = False,
) -> None:
    Shared.base, Shared.imports, Shared.strict = base, imports, strict
    Shared.catalog, Shared.rules = catalog or [], None
    if fetch:  # it may stand before the command too
        Shared.fetch = True
    warnings.simplefilter("error" if strict else "default", IgnoredInputWarning)


def _keep_rules(
    *,
    rules: Annotated[
        list[str] | None,
        typer.Option(
            "--rules",
            metavar="swrl,shacl",
            help="Run the SWRL or SHACL rules in the files too. Repeatable."
            " The default is a store's own, which --rules none turns off.",
        ),
    ] = None,
) -> None:
    if rules is not None:
        from sln_rdf.rules.languages import language_names

        Shared.rules = () if rules == ["none"] else language_names(",".join(rules))


def add_reading_options(app: typer.Typer, *, reads_rules: bool = False) -> None:
    """Give each command of `app`, and of its groups, the parameters of `_keep`.

    One that has an `entailment` runs rules, and those in the groups `schema` and `network` read
    them. These get the parameters of `_keep_rules` too.
    """
    for command in app.registered_commands:
        assert command.callback is not None
        if reads_rules or "entailment" in inspect.signature(command.callback).parameters:
            command.callback = with_options(command.callback, _keep_rules)
        command.callback = noting_flags(with_options(command.callback, _keep))
    for group in app.registered_groups:
        assert group.typer_instance is not None
        add_reading_options(group.typer_instance, reads_rules=True)


def with_options(command: Callable[..., None], keep: Callable[..., None]) -> Callable[..., None]:
    own, added = inspect.signature(command), inspect.signature(keep).parameters

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        keep(**{name: arguments.pop(name) for name in added})
        command(**arguments)

    # Typer finds a command's options in these two.
    run.__signature__ = own.replace(parameters=[*own.parameters.values(), *added.values()])  # type: ignore[attr-defined]
    run.__annotations__ = command.__annotations__ | keep.__annotations__
    return run
