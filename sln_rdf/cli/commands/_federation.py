"""The flags of `query --federation`, and what it does."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from sln_rdf.cli import formats, options
from sln_rdf.cli.commands import _results
from sln_rdf.cli.idle_flags import no_effect
from sln_rdf.cli.output import answer, progress, say, write_text
from sln_rdf.errors import SLNError

_UNDECIDED = 3


def _option(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Federation")


File = Annotated[
    Path | None, _option("--federation", "Ask the sources that this Turtle file names.", "FILE")
]
Plan = Annotated[
    bool, _option("--plan", "Show the local queries and their bridges, not the answer.")
]
Partial = Annotated[
    bool, _option("--partial", "Go on without a source that fails, and exit with 3.")
]
AllNames = Annotated[
    bool, _option("--all-names", "Show a value with every name that it was joined under.")
]


def refuse(reason: str, **flags: object) -> None:
    """Refuse the first of these flags that was given."""
    for name, value in flags.items():
        if value not in (None, False, []):
            flag = "FILES" if name == "files" else f"--{name.replace('_', '-')}"
            raise SLNError(f"{flag} {reason} --federation")


def query(
    file: Path,
    request: _results.Request,
    *,
    plan: bool,
    partial: bool,
    all_names: bool,
    chosen: _results.ResultFormat | None,
    as_json: bool,
    output: Path | None,
    timeout: float | None,
    max_rows: int,
) -> None:
    from sln_rdf.federation import Federation, PartialAnswerWarning
    from sln_rdf.sparql import Budget

    if plan and (chosen or as_json):
        raise SLNError("--plan writes text, so it takes no --format or --json")
    if plan:
        formats.check_output(output, [".txt"])
        no_effect("with --plan", "--max-rows", "--all-names")
    form = request.form()
    style = "" if plan else _results.choose_format(form, chosen, as_json, output)
    federation = Federation(
        file, timeout=300 if timeout is None else timeout, _reading=options.reading()
    )
    text, base = request.text, request.base
    with warnings.catch_warnings(record=True) as caught, progress() as bars:
        warnings.simplefilter("always", PartialAnswerWarning)
        bars.add("asking the sources")
        with request.naming_errors():
            if plan:
                shown = federation.plan(text, base=base, partial=partial)
            else:
                budget = Budget(max_rows=max_rows)
                result = federation.query(
                    text, base=base, all_names=all_names, partial=partial, budget=budget
                )
    if plan:
        write_text(shown, output)
    else:
        _results.write_result(
            result, style, output, {**federation.namespaces, **request.declared()}
        )
        if style == "table" and form == "SELECT":
            say(f"{len(result):,} row{'' if len(result) == 1 else 's'}")
    for warning in caught:
        say(f"warning: {warning.message}")
    if any(warning.category is PartialAnswerWarning for warning in caught):
        raise typer.Exit(_UNDECIDED)
    answer(plan or form != "ASK" or bool(result.askAnswer))
