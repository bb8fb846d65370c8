from pathlib import Path
from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.idle_flags import no_effect
from sln_rdf.cli.output import answer, destination, say, write_json, write_text
from sln_rdf.errors import SLNError

_LIMITS = "Limits"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.REASON)(program)


def _limit(name: str, what: str) -> object:
    return typer.Option(f"--max-{name}", min=1, help=what, rich_help_panel=_LIMITS)


def program(
    program_file: Annotated[Path, typer.Argument(metavar="PROGRAM", help="Clauses, in XML.")],
    files: options.OptionalFiles = None,
    query_file: Annotated[
        Path | None,
        typer.Option("-q", "--query", help="Print what matches the rdf:RDF element in this file."),
    ] = None,
    rewriting: Annotated[
        bool,
        typer.Option("--rewrite", help="Replace every match, and keep only each final record."),
    ] = False,
    trace: Annotated[
        bool, typer.Option("--trace", help="Show each step, and the reason for each element.")
    ] = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="As --trace, but only what the answers rest on.")
    ] = False,
    format_name: Annotated[
        str | None,
        typer.Option(
            "-f",
            "--format",
            help="xml (the default), json, or an RDF syntax: turtle, nt, rdfxml...",
        ),
    ] = None,
    as_json: options.Json = False,
    output: options.Output = None,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    depth: Annotated[int, _limit("depth", "Nesting of a derived element.")] = 64,
    size: Annotated[int, _limit("size", "Tags and attributes of a derived element.")] = 100_000,
    steps: Annotated[int, _limit("steps", "Steps to the fixpoint.")] = 10_000,
    work: Annotated[int, _limit("work", "Parts compared or built.")] = 2_000_000,
) -> None:
    """Run clauses over whole metadata records. Exits with 1 if a query has no answer.

    The data is first closed under --entailment. --trace and --explain write to standard error, or
    in JSON under "trace". There a PVAR's value is a term named "parts".

    Example: sln-rdf program program.xml records.rdf --query query.xml --explain
    """
    from sln_rdf.programs import Limits, least_model, read_program, read_query, rewrite
    from sln_rdf.programs.model import describe
    from sln_rdf.programs.reports import ModelReport, hints
    from sln_rdf.store.writing import write_graph

    form = _form(format_name, as_json, output)
    limits = Limits(depth=depth, size=size, steps=steps, work=work)
    clauses = read_program(program_file)
    query = read_query(query_file) if query_file else None
    if not files:
        no_effect("without FILES of data", "--entailment", "--max-triples")
    data = options.closed_graph(files, entailment, max_triples) if files else ()
    model = (rewrite if rewriting else least_model)(clauses, data, limits=limits)
    report = ModelReport(model, model.query(query) if query else None)

    derivations = report.trace(everything=trace) if trace or explain else None
    if form == "json":
        write_json(report.json(derivations), output)
    else:
        for line in describe(derivations or [], model.prefixes):
            say(line)
        if form == "elements":
            write_text(report.xml(), output)
        else:
            graph = report.graph()
            with destination(output) as stream:
                write_graph(graph, stream, form)
    for hint in hints(clauses, model, None if report.answers else query):
        say(f"note: {hint}")
    say(report.summary())
    answer(report.answers != [])


def _form(format_name: str | None, as_json: bool, output: Path | None) -> str:
    """Elements, JSON or an RDF syntax. Here .xml and .json do not mean RDF/XML and JSON-LD."""
    from sln_rdf.store.files import format_suffix
    from sln_rdf.store.syntax import syntax_named

    if as_json and (format_name or "json").lower() != "json":
        raise SLNError(f"--json and --format {format_name} ask for different things")
    name = "json" if as_json else format_name or format_suffix(output or "")[1:] or "xml"
    own = {"xml": "elements", "json": "json"}
    try:
        return own.get(name.lower()) or syntax_named(name)
    except SLNError:
        known = "xml, json, turtle, nt, rdfxml, json-ld or another RDF syntax"
        raise SLNError(f"unknown format {name!r}: give --format as {known}") from None
