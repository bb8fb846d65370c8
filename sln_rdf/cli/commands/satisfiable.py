from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sln_rdf.cli import formats, options
from sln_rdf.cli.commands._extract_goal import read_question
from sln_rdf.cli.labels import LabelChoice, wants_labels, with_labels
from sln_rdf.cli.output import answer, progress, say, wants_json, write_json, write_rdf, write_text
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from sln_rdf.constraints import Constraints
    from sln_rdf.terms import Prefixes

_UNDECIDED = 3


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.VALIDATE)(with_labels(satisfiable))


def satisfiable(
    files: options.Files,
    terms: Annotated[
        list[str] | None,
        typer.Option("--term", metavar="IRI", help="A class or property to have. Repeatable."),
    ] = None,
    goal: Annotated[
        str | None,
        typer.Option("--goal", metavar="ASK", help="A SPARQL ASK to make true, or its file."),
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="List each class and property that can have no instance.")
    ] = False,
    instances: Annotated[
        int, typer.Option("--instances", min=1, help="How many different instances are needed.")
    ] = 1,
    timeout: Annotated[
        float, typer.Option("--timeout", help="Seconds for the solver; with --all, for each term.")
    ] = 60,
    as_json: options.Json = False,
    output: options.Output = None,
) -> None:
    """Decide whether any data can satisfy a schema (RDFS, OWL, SLN, SHACL) and a goal.

    Yes (exit 0) writes example data. No (exit 1) lists a minimal set of constraints that clash.
    Undecided (exit 3) says why. With --all, one no gives 1, and otherwise one undecided gives 3.

    Several terms must have instances in the same data. A goal may use the schema's prefixes.

    JSON keys: status, witness (Turtle), clash, minimal (false if time ran out before each
    constraint was shown to be needed) and reason. With --all it is a list of the terms that fail,
    with the key term in place of witness.

    Example: sln-rdf satisfiable schema.ttl --term ex:teaches --instances 3
    """
    if every == bool(terms or goal):
        raise SLNError("give --term or --goal, or else --all")
    if every or as_json:
        formats.check_output(output, formats.REPORT)
    else:
        formats.check_rdf_output(output)
    from sln_rdf import constraints
    from sln_rdf.constraints import reports

    schema, iris, query = read_question(files, terms or [], goal)
    if every:
        as_json = wants_json(as_json, output)
        statuses = _check_all(schema, instances, timeout, as_json, output)
    else:
        verdict = constraints.satisfiable(
            schema, terms=iris, goal=query, instances=instances, timeout=timeout
        )
        statuses = {verdict.status}
        if as_json:
            from sln_rdf.store.writing import as_turtle

            witness = None if verdict.witness is None else as_turtle(verdict.witness)
            write_json({**reports.verdict_json(verdict), "witness": witness}, output)
        elif verdict.witness is not None:
            write_rdf(verdict.witness, output)
            count = len(verdict.witness)
            say(f"satisfiable: the witness has {count:,} triple{'s' * (count != 1)}")
        else:  # not RDF, so not for the file that was to hold the witness
            write_text(reports.explanation(verdict, _names(schema, None)))
    answer("unsatisfiable" not in statuses)
    if "undecided" in statuses:
        raise typer.Exit(_UNDECIDED)


def _names(schema: "Constraints", output: Path | None) -> "Prefixes":
    from sln_rdf.constraints.reports import schema_names

    names = schema_names(schema, LabelChoice.language)
    return names if wants_labels(output) else names.plain


def _check_all(
    schema: "Constraints", instances: int, timeout: float, as_json: bool, output: Path | None
) -> set[str]:
    from sln_rdf.constraints import check_terms, reports

    counts = Counter(dict.fromkeys(("satisfiable", "unsatisfiable", "undecided"), 0))
    failures = {}
    with progress() as bars:
        advance = bars.add("deciding", reports.count_terms(schema))
        for term, verdict in check_terms(schema, instances=instances, timeout=timeout):
            counts[verdict.status] += 1
            advance(counts.total())
            if verdict.status != "satisfiable":
                failures[term] = verdict
    if as_json:
        write_json(reports.failures_json(schema, failures), output)
    elif failures or output is not None:
        names = _names(schema, output)
        write_text(reports.failures_text(schema, failures, names, instances), output)
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    say(f"{counts.total():,} classes and properties: {tally}")
    return set(+counts)
