from enum import StrEnum
from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.labels import text_names, with_labels
from sln_rdf.cli.output import progress, say, wants_json, write_json, write_text

_TOP = 20


class Order(StrEnum):
    BETWEENNESS = "betweenness"
    VALUE = "value"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.ANALYSE)(with_labels(rank))


def rank(
    files: options.Files,
    top: Annotated[
        int | None,
        typer.Option(
            "--top",
            min=0,
            help=f"How many nodes and links to list, or 0 for all. Default: {_TOP}, in JSON all.",
        ),
    ] = None,
    by: Annotated[Order, typer.Option("--by", help="What orders the links.")] = Order.BETWEENNESS,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    as_json: options.Json = False,
    output: options.TextOutput = None,
) -> None:
    """Rank nodes by value, and links by how often they take part in reasoning.

    Example: sln-rdf rank rules.ttl data.ttl --top 10
    """
    from sln_rdf.communities import ranking, reports, texts

    graph = options.closed_graph(files, entailment, max_triples)
    with progress() as bars:
        bars.add("ranking")
        ranked = ranking.rank(graph)
    as_json = wants_json(as_json, output)
    limit = _TOP if top is None and not as_json else top or None
    nodes, links = ranked.nodes(limit), ranked.links(limit, by=by.value)
    if as_json:
        write_json(reports.ranking_json(nodes, links), output)
    else:
        write_text(texts.ranking_tables(nodes, links, text_names(graph, output)), output)
    say(texts.ranking_summary(ranked, len(nodes), len(links)))
