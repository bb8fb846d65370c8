from pathlib import Path
from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.output import say


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.STORE)(load)


def load(
    store: Annotated[Path, typer.Argument(metavar="STORE", help="The .sln file, made if need be.")],
    files: options.Files,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
) -> None:
    """Add RDF files to a store on disk: all of them or, on any error, none.

    Example: sln-rdf load kb.sln ontology.ttl data.nt.gz --entailment owl-rl
    """
    from sln_rdf.store import asserted, inferred

    graph = options.empty_graph(entailment, max_triples)
    is_new = not store.exists()
    if not is_new:
        graph.open(str(store), create=True)
    whole = options.add_files(graph, files)
    options.catch_up(whole, files)
    summary = f"{len(asserted(whole)):,} asserted triples, {len(inferred(whole)):,} inferred"
    if is_new:
        graph.open(str(store), create=True)
    graph.close()
    say(f"{store}: {summary}")
