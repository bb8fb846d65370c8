import sys
from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.labels import proof_names, with_labels
from sln_rdf.cli.output import answer, say, wants_json, write_text


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.REASON)(with_labels(check))


def check(
    files: options.Files,
    entailment: Annotated[
        options.Entailment, typer.Option("--entailment", help="The rules to apply.")
    ] = options.Entailment.OWL_RL,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    as_json: options.Json = False,
    output: options.TextOutput = None,
) -> None:
    """List each contradiction with its proof. Exits with 1 if there is one.

    Example: sln-rdf check ontology.ttl data.ttl
    """
    from sln_rdf.store.equals import large_groups
    from sln_rdf.store.proof_trees import conflict_json, conflict_text
    from sln_rdf.store.proofs import conflicts
    from sln_rdf.wording import counted

    graph = options.closed_graph(files, entailment, max_triples)
    for group in large_groups(graph):
        say(f"warning: {proof_names(graph, stream=sys.stderr).labelled(group)}")
    found = conflicts(graph)
    if wants_json(as_json, output):
        write_text("[" + ",\n".join(map(conflict_json, found)) + "]", output)
    elif found or output:
        names = proof_names(graph, output)
        write_text("\n\n".join(conflict_text(conflict, names) for conflict in found), output)
    say(counted(len(found), "conflict") if found else "no conflicts")
    answer(not found)
