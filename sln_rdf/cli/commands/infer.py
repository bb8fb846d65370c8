from typing import TYPE_CHECKING, Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.output import format_table, say, write_rdf

if TYPE_CHECKING:
    from rdflib import Graph

_MOST_ROWS = 30


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.REASON)(infer)


def infer(
    files: options.Files,
    entailment: options.EntailmentOption = None,
    only_inferred: Annotated[
        bool, typer.Option("--only-inferred", help="Leave out the asserted triples.")
    ] = False,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    output: options.Output = None,
) -> None:
    """Write the closure of the files under their rules, as N-Triples unless -o says otherwise.

    Example: sln-rdf infer schema.ttl data.ttl --only-inferred -o derived.ttl
    """
    from sln_rdf.store import inferred
    from sln_rdf.store.writing import syntax_for

    syntax_for(output, "nt")  # refuse an unknown extension before the work
    graph = options.closed_graph(files, entailment, max_triples)
    write_rdf(inferred(graph) if only_inferred else graph, output, "nt")
    say(_summary(graph))


def _summary(graph: "Graph") -> str:
    from sln_rdf.store.views import link_counts
    from sln_rdf.terms import Prefixes

    show = Prefixes(graph.namespaces()).show
    counts = link_counts(graph)
    rows = [(show(p), given, new, given + new) for p, (given, new) in counts.items() if new]
    rows.sort(key=lambda row: (-row[2], row[0]))
    given, new = (sum(pair[n] for pair in counts.values()) for n in (0, 1))
    total = f"{given + new:,} triples: {given:,} asserted, {new:,} inferred"
    if not rows:
        return total
    table = format_table(["link type", "asserted", "inferred", "total"], rows[:_MOST_ROWS])
    more = f"and {len(rows) - _MOST_ROWS:,} more link types\n" if len(rows) > _MOST_ROWS else ""
    return f"{table}\n{more}{total}"
