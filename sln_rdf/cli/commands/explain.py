import sys
from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.labels import proof_names, with_labels
from sln_rdf.cli.output import answer, say, wants_json, write_text


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.REASON)(with_labels(explain))


def explain(
    files: options.Files,
    triple: Annotated[
        str,
        typer.Option("--triple", metavar='"S P O"', help="Prefixed names, <IRI>s or a literal."),
    ],
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    as_json: options.Json = False,
    output: options.TextOutput = None,
) -> None:
    """Show why a triple holds. If it does not, show the nearest misses and exit with 1.

    Example: sln-rdf explain schema.ttl data.ttl --triple "ex:ada ex:engageIn ex:logic"
    """
    from sln_rdf.store import near_misses, proof_trees, proofs

    as_json = wants_json(as_json, output)
    graph = options.closed_graph(files, entailment, max_triples)
    goal = options.parse_triple(triple, graph)
    proof = proofs.explain(graph, goal)
    if proof is not None:
        names = proof_names(graph, output)
        text = proof_trees.proof_json(proof) if as_json else proof_trees.tree_text(proof, names)
        write_text(text, output)
    else:
        names = proof_names(graph, stream=sys.stderr)
        misses = near_misses.misses_text(near_misses.near_misses(graph, goal), names)
        say(f"not entailed: {names.labelled(triple)}\n{misses}")
        if as_json:
            write_text("null", output)
    answer(proof is not None)
