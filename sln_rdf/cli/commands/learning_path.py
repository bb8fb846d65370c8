from typing import Annotated

import typer

from sln_rdf.cli import options
from sln_rdf.cli.commands import _communities as shared
from sln_rdf.cli.labels import LabelChoice, text_names, with_labels
from sln_rdf.cli.output import say, wants_json, write_json, write_text


def register(app: typer.Typer) -> None:
    app.command("learning-path", rich_help_panel=options.ANALYSE)(with_labels(learning_path))


def learning_path(
    files: options.Files,
    to: Annotated[str, typer.Option("--to", metavar="CONCEPT", help="The concept to reach.")],
    known: Annotated[
        list[str] | None,
        typer.Option(
            "--known", metavar="CONCEPT", help="Leave it out, with all that it needs. Repeatable."
        ),
    ] = None,
    needs: Annotated[
        list[str] | None,
        typer.Option(
            "--needs", metavar="LINK_TYPE", help="In A LINK_TYPE B, learn B first. Repeatable."
        ),
    ] = None,
    before: Annotated[
        list[str] | None,
        typer.Option(
            "--before", metavar="LINK_TYPE", help="In A LINK_TYPE B, learn A first. Repeatable."
        ),
    ] = None,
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
    """Order what must be learnt before a concept, a community at a time, and report cycles.

    With no link type named, it follows rel:subtype, rel:instance and rel:sequence.

    Example: sln-rdf learning-path course.ttl --to ex:Field --known ex:Set --needs ex:requires
    """
    from sln_rdf.communities import learning, reports, texts
    from sln_rdf.syntax.names import Names
    from sln_rdf.wording import counted

    graph = options.closed_graph(files, entailment, max_triples)
    found = shared.find(graph, method, count, min_size, intensity, hierarchy)
    path = learning.learning_path(
        graph,
        options.parse_iri(to, graph),
        known=shared.iris(known, graph),
        needs=shared.iris(needs, graph),
        before=shared.iris(before, graph),
        communities=found,
    )
    if wants_json(as_json, output):
        write_json(reports.path_json(path), output)
    elif path.stages or output:
        # The concepts of a path have their labels in a pipe too.
        plain = LabelChoice.shown is False
        labels = None if plain else Names.of(graph, language=LabelChoice.language)
        write_text("\n".join(texts.path_lines(path, text_names(graph, output), labels)), output)
    concepts = counted(len(path.concepts), "concept")
    cycles = counted(len(path.cycles), "cycle")
    say(f"{concepts} to learn, {cycles}" if path.stages else f"{to} is known already")
    if len(path.concepts) == 1 and not known:
        say("nothing comes before it. If the links run the other way, swap --needs and --before")
