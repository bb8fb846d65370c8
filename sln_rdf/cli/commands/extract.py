import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from sln_rdf.cli import options
from sln_rdf.cli.commands import _endpoint, _shapes
from sln_rdf.cli.idle_flags import no_effect
from sln_rdf.cli.labels import with_labels
from sln_rdf.cli.output import progress, say, write_rdf
from sln_rdf.errors import SLNError

_DATA, _GOAL = "For a vocabulary, when there is no data yet", "For a goal"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.VALIDATE)(with_labels(extract))


def _option(name: str, metavar: str | None, panel: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel)


def extract(
    files: options.OptionalFiles = None,
    shapes: _shapes.Shapes = None,
    ontology: _shapes.Ontology = None,
    background: _shapes.Background = None,
    advanced: Annotated[
        bool,
        typer.Option(
            "--advanced/--no-advanced", "-a", help="Keep what SHACL rules and SPARQL targets need."
        ),
    ] = True,
    inference: _shapes.InferenceOption = _shapes.Inference.NONE,
    iterate_rules: _shapes.IterateRules = False,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    output: options.Output = None,
    classes: Annotated[
        list[str] | None, _option("--class", "IRI", _DATA, "A class of the data. Repeatable.")
    ] = None,
    properties: Annotated[
        list[str] | None, _option("--property", "IRI", _DATA, "A property of the data. Repeatable.")
    ] = None,
    term: Annotated[
        list[str] | None,
        _option(
            "--term", "IRI", _GOAL, "A class or property that must have instances. Repeatable."
        ),
    ] = None,
    goal: Annotated[
        str | None, _option("--goal", "ASK", _GOAL, "An ASK query that must hold, or its file.")
    ] = None,
    draw: Annotated[
        Path | None, _option("--draw", "FILE.svg", _GOAL, "Draw the dependency graph.")
    ] = None,
    as_shacl: Annotated[
        bool, _option("--as-shacl", None, _GOAL, "Write the sub-schema as SHACL shapes.")
    ] = False,
    as_json: Annotated[bool, _option("--json", None, _GOAL, "Write JSON.")] = False,
    endpoint: _endpoint.Url = None,
    graph: _endpoint.Graphs = None,
    user: _endpoint.User = None,
    auth: _endpoint.Auth = None,
    user_agent: _endpoint.UserAgent = None,
    timeout: _endpoint.Timeout = None,
) -> None:
    """Cut shapes down to what some data can reach, or a schema down to what bears on a goal.

    With data (FILES, --endpoint, or --class and --property) and -s, the extract keeps the
    validation report. With --term or --goal, FILES are a schema: the extract keeps whether the
    goal is satisfiable, and is not for validating data.

    JSON keys: deds (each with number, ded, constraint and dropped_by), cut_edges, removed, unread
    and schema.

    Example: sln-rdf extract building.ttl -s Brick.ttl -e Brick.ttl -o small.ttl
    """
    _endpoint.introduce_as(user_agent, asks_a_server=endpoint is not None)
    if endpoint is None:
        _endpoint.refuse_without_endpoint(graph=graph, user=user, auth=auth, timeout=timeout)
    if term or goal is not None:
        from sln_rdf.cli.commands._extract_goal import extract_for_goal

        for_data = shapes, ontology, background, classes, properties, endpoint
        if not files or any(for_data):
            raise SLNError("--term and --goal take a schema's FILES, and no data or shapes")
        if entailment or options.Shared.rules:
            raise SLNError("--term and --goal run no rules: leave out --entailment and --rules")
        for_shapes = "--advanced", "--no-advanced", "--inference", "--iterate-rules"
        no_effect("with --term or --goal", *for_shapes, "--max-triples")
        extract_for_goal(
            files,
            terms=term or [],
            goal=goal,
            draw=draw,
            output=output,
            as_json=as_json,
            as_shacl=as_shacl,
        )
        return
    if draw or as_shacl or as_json:
        raise SLNError("--draw, --as-shacl and --json need --term or --goal")
    if not shapes:
        raise SLNError("give the shapes with -s, or a goal with --term or --goal")
    if [bool(files), bool(endpoint), bool(classes or properties)].count(True) != 1:
        raise SLNError("give one of: FILES of data, --endpoint, or --class and --property")

    no_effect("without --term or --goal", "--labels", "--no-labels", "--lang")
    _shapes.warn_of_idle_iteration(advanced)
    if not files:
        no_effect("without FILES of data", "--entailment", "--max-triples")

    from sln_rdf.terms import Prefixes
    from sln_rdf.validation import extract_shapes
    from sln_rdf.validation.extraction import OntologyNeededWarning

    data: Any = None
    with options.reading_together():
        if files:
            data, ontology = _shapes.read_data(files, ontology, entailment, max_triples)
            data = _shapes.as_source(data, files)
        shapes_graph, ontology_graph = _shapes.read_shapes(shapes, ontology)
        background_graph = _shapes.read_fixed(background)
    given = [g for g in (ontology_graph, shapes_graph) if g is not None]
    iri = Prefixes(pair for g in given for pair in g.namespaces()).iri
    with ExitStack() as stack:
        if endpoint is not None:
            data = stack.enter_context(_endpoint.connected(endpoint, graph, user, auth, timeout))
        else:
            stack.enter_context(progress()).add("extracting")
        stack.enter_context(_shapes.naming_the_shape(shapes))
        heard = stack.enter_context(warnings.catch_warnings(record=True))
        small = extract_shapes(
            shapes_graph,
            data,
            ontology_graph,
            classes=[iri(name) for name in classes or []],
            properties=[iri(name) for name in properties or []],
            advanced=advanced,
            iterate_rules=iterate_rules,
            inference=str(inference),
            background=background_graph,
        )
    advice = "pass it as both the shapes and the ontology"
    for warning in heard:
        if warning.category is OntologyNeededWarning:
            advice = "pass it as the shapes, with the whole ontology"
        else:
            warnings.showwarning(warning.message, warning.category, warning.filename, 0)
    write_rdf(small, output)
    total = sum(map(len, given[-1:] if ontology == shapes else given))
    say(f"kept {len(small):,} of {total:,} triples ({len(small) / (total or 1):.1%})")
    if ontology_graph is not None:
        say(advice)
