from pathlib import Path
from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.commands import _communities as shared
from sln_rdf.cli.labels import proof_names, with_labels
from sln_rdf.cli.output import say, wants_json, write_text
from sln_rdf.errors import SLNError


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.ANALYSE)(with_labels(diff))


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="The network as it was.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The network as it is.")],
    common: Annotated[
        list[Path] | None,
        typer.Option("--with", metavar="FILE", help="A file for both, such as rules. Repeatable."),
    ] = None,
    proofs: Annotated[
        bool, typer.Option("--proofs", "--explain", help="Prove each derived link.")
    ] = False,
    method: shared.MethodOption = shared.DiscoveryMethod.DECOM,
    count: shared.Count = None,
    min_size: shared.MinSize = 2,
    intensity: shared.Intensity = None,
    hierarchy: shared.Hierarchy = None,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    as_json: options.Json = False,
    output: options.TextOutput = None,
) -> None:
    """Show the links that emerged or vanished, and the communities that formed, merged or split.

    Example: sln-rdf diff monday.ttl friday.ttl --with rules.ttl --proofs
    """
    from sln_rdf.communities import comparison, reports, texts
    from sln_rdf.wording import counted

    if "-" in map(str, common or ()) or str(old) == str(new) == "-":
        raise SLNError("standard input can be read only once: give it as OLD or as NEW")
    graphs = [
        options.closed_graph([file, *(common or ())], entailment, max_triples)
        for file in (old, new)
    ]
    links = comparison.diff(*graphs)
    found = [shared.find(graph, method, count, min_size, intensity, hierarchy) for graph in graphs]
    changes = comparison.community_changes(*found)
    if wants_json(as_json, output):
        write_text(reports.difference_json(links, changes, proofs=proofs), output)
    elif links or changes or output:
        names = (proof_names(graph, output) for graph in graphs)
        write_text(texts.difference_text(links, changes, *names, proofs=proofs), output)
    say(
        f"{counted(len(links.emerged), 'link')} emerged and"
        f" {len(links.vanished):,} vanished; communities: {len(found[0]):,} before,"
        f" {len(found[1]):,} after"
    )
