from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sln_rdf.cli import formats, options
from sln_rdf.cli.commands import _communities as shared
from sln_rdf.cli.labels import picture_names, text_names, with_labels
from sln_rdf.cli.output import answer, say, write_json, write_rdf, write_text
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from rdflib import Graph

    from sln_rdf.communities import Communities, Community

_LOCATE = "Locate"

_WRITTEN = *formats.REPORT, ".svg", *formats.RDF
_Output = Annotated[Path | None, options.output_option(formats.checking(*_WRITTEN))]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.ANALYSE)(with_labels(communities))


def communities(
    files: options.Files,
    method: shared.MethodOption = shared.DiscoveryMethod.DECOM,
    count: shared.Count = None,
    min_size: shared.MinSize = 2,
    intensity: shared.Intensity = None,
    hierarchy: shared.Hierarchy = None,
    node: Annotated[
        list[str] | None,
        typer.Option(
            "--node",
            metavar="NODE",
            help="Only the communities of this node. Repeatable.",
            rich_help_panel=_LOCATE,
        ),
    ] = None,
    link: Annotated[
        str | None,
        typer.Option(
            "--link", metavar='"S P O"', help="Only those of this link.", rich_help_panel=_LOCATE
        ),
    ] = None,
    containing: Annotated[
        list[str] | None,
        typer.Option(
            "--containing",
            metavar="NODE|NUMBER",
            help="Only the smallest that contains these nodes, or that community. Repeatable.",
            rich_help_panel=_LOCATE,
        ),
    ] = None,
    tree: Annotated[
        bool, typer.Option("--tree", help="Show the community tree, down to the level.")
    ] = False,
    rdf: Annotated[bool, typer.Option("--rdf", help="Write RDF, as -o FILE.ttl does.")] = False,
    draw: Annotated[
        Path | None, typer.Option("--draw", metavar="FILE.svg", help="Draw them too.")
    ] = None,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    as_json: options.Json = False,
    output: _Output = None,
) -> None:
    """Find the semantic communities of a network. Exits with 1 if nothing is located.

    Example: sln-rdf communities rules.ttl data.ttl --count 6 --min-size 5 --draw topics.svg
    """
    from sln_rdf.communities import reports, texts
    from sln_rdf.store.files import format_suffix
    from sln_rdf.store.syntax import SYNTAXES

    if sum(map(bool, (node, link is not None, containing, tree))) > 1:
        raise SLNError("give only one of --node, --link, --containing and --tree")
    if rdf and as_json:
        raise SLNError("give only one of --rdf and --json")
    if draw is not None and draw.suffix.lower() != ".svg":
        raise SLNError(f"--draw writes SVG, so name the file .svg, not {draw}")
    formats.check_output(draw, [".svg"])
    if rdf:
        formats.check_rdf_output(output)
    suffix = "" if output is None else format_suffix(output)
    graph = options.closed_graph(files, entailment, max_triples)
    found = shared.find(graph, method, count, min_size, intensity, hierarchy)
    located = _locate(found, graph, node, link, containing)
    drawn = draw is not None or suffix == ".svg"
    picture = (
        str(reports.communities_picture(found, located, picture_names(graph))) if drawn else ""
    )
    names = text_names(graph, output)

    listed = list(found) if located is None else located
    rows = list(reports.outline(found)) if tree else [(0, community) for community in listed]
    if as_json or (suffix == ".json" and not rdf):
        write_json([reports.community_json(community) for _, community in rows], output)
    elif rdf or suffix in SYNTAXES:
        write_rdf(reports.communities_graph(found, located), output)
    elif rows or output:
        text = picture if suffix == ".svg" else texts.communities_table(found, rows, names)
        write_text(text, output)
    if draw is not None:
        write_text(picture, draw)
    if located is None:
        say("\n".join(texts.summary_lines(found, count, min_size, names)))
    elif not located:
        say("no community holds that")
    answer(located != [])


def _locate(
    found: "Communities",
    graph: "Graph",
    nodes: list[str] | None,
    link: str | None,
    containing: list[str] | None,
) -> "list[Community] | None":
    from sln_rdf.communities.lookups import smallest_containing

    if nodes:
        return found.of_nodes(shared.iris(nodes, graph))
    if link is not None:
        return found.of_link(options.parse_triple(link, graph))
    if not containing:
        return None
    holder = smallest_containing(found, containing)
    return [] if holder is None else [holder]
