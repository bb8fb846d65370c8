from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sln_rdf.cli import options
from sln_rdf.cli.commands import _endpoint, _report, _shapes
from sln_rdf.cli.idle_flags import no_effect, no_effect_but
from sln_rdf.cli.labels import LabelChoice, proof_names, with_labels
from sln_rdf.cli.output import answer, progress, say, write_text
from sln_rdf.errors import SLNError
from sln_rdf.ignored import warn_ignored

if TYPE_CHECKING:
    from rdflib import Graph


class Engine(StrEnum):
    NATIVE = "native"
    PYSHACL = "pyshacl"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=options.VALIDATE)(with_labels(validate))


def _flag(*names: str, help: str) -> Any:
    return typer.Option(*names, help=help)


def validate(
    files: options.OptionalFiles = None,
    shapes: _shapes.Shapes = None,
    ontology: _shapes.Ontology = None,
    background: _shapes.Background = None,
    engine: Annotated[
        Engine, _flag("--engine", help="pyshacl hands the shapes that the data reaches to pySHACL.")
    ] = Engine.NATIVE,
    inference: _shapes.InferenceOption = _shapes.Inference.NONE,
    advanced: Annotated[
        bool, _flag("-a", "--advanced", help="Use SHACL rules, functions and SPARQL targets.")
    ] = False,
    iterate_rules: _shapes.IterateRules = False,
    meta: Annotated[bool, _flag("-m", "--metashacl", help="Validate the shapes first.")] = False,
    abort: Annotated[bool, _flag("--abort", help="Stop at the first shape that fails.")] = False,
    allow_infos: Annotated[
        bool, _flag("--allow-infos", "--allow-info", help="Conform despite sh:Info results.")
    ] = False,
    allow_warnings: Annotated[
        bool,
        _flag("-w", "--allow-warnings", "--allow-warning", help="And despite sh:Warning results."),
    ] = False,
    max_depth: Annotated[
        int | None,
        typer.Option("--max-depth", min=1, help="How deeply shapes may nest: 100 at most."),
    ] = None,
    focus: Annotated[
        list[str] | None,
        typer.Option("--focus", metavar="IRI,...", help="Only these focus nodes. Repeatable."),
    ] = None,
    only_shapes: Annotated[
        list[str] | None,
        typer.Option("--shape", metavar="IRI,...", help="Only these shapes. Repeatable."),
    ] = None,
    format: Annotated[
        _report.ReportFormat | None,
        typer.Option(
            "-f",
            "--format",
            metavar="FORMAT",
            help="table (on a terminal), human (pyshacl's text, elsewhere), csv, sarif, junit,"
            " github, or the report graph as turtle, xml, json-ld, nt or n3.",
        ),
    ] = None,
    baseline: Annotated[
        Path | None,
        typer.Option(
            "--baseline", metavar="OLD_REPORT", help="Fail only on results that it does not have."
        ),
    ] = None,
    language: Annotated[
        str | None,
        typer.Option("--lang", metavar="TAG", help="The language of messages and labels."),
    ] = None,
    as_json: Annotated[bool, _flag("--json", help="Write the report as JSON-LD.")] = False,
    explain: Annotated[
        bool, _flag("--explain", help="Show the proof where a derived triple caused a result.")
    ] = False,
    entailment: options.EntailmentOption = None,
    max_triples: options.MaxTriples = options.MAX_TRIPLES,
    output: _report.Output = None,
    endpoint: _endpoint.Url = None,
    graph: _endpoint.Graphs = None,
    user: _endpoint.User = None,
    auth: _endpoint.Auth = None,
    user_agent: _endpoint.UserAgent = None,
    timeout: _endpoint.Timeout = None,
    emit_sparql: Annotated[
        Path | None,
        typer.Option(
            "--emit-sparql",
            metavar="DIR",
            help="Write the screening queries there, and validate only if given data.",
            rich_help_panel="Endpoint",
        ),
    ] = None,
) -> None:
    """Validate data against SHACL shapes, with pyshacl's report. Exits with 1 if it fails.

    Without -s the shapes are those in the data, or else come from the schema in the data and -e.

    The data is first closed under its own rules. --entailment none validates it as it is.

    Example: sln-rdf validate building.ttl -s Brick.ttl -e Brick.ttl
    """
    from pyshacl.errors import ValidationFailure

    from sln_rdf.store import inferred
    from sln_rdf.store.origins import FileOrigin, noting_origins
    from sln_rdf.validation.api import validation_report
    from sln_rdf.validation.options import Options
    from sln_rdf.validation.reporting.baseline import read_baseline
    from sln_rdf.validation.reporting.proofs import DerivedCauses, provable
    from sln_rdf.validation.reporting.review import Review
    from sln_rdf.validation.reporting.table import write_table
    from sln_rdf.wording import counted

    _endpoint.introduce_as(user_agent, asks_a_server=endpoint is not None)
    if endpoint is None:
        _endpoint.refuse_without_endpoint(graph=graph, user=user, auth=auth, timeout=timeout)
    elif files or explain or entailment not in (None, "none") or options.Shared.rules:
        raise SLNError(
            "the data is at the endpoint: give no FILES, --explain, --entailment or --rules"
        )
    elif focus or only_shapes:
        raise SLNError("--focus and --shape do not work at an endpoint")
    if not (files or endpoint or emit_sparql):
        raise SLNError("give the FILES to validate, or --endpoint")
    if baseline and abort:
        raise SLNError("--abort could stop at an old result and miss a new one: leave it out")
    chosen = _report.choose_format(
        format, output, as_json=as_json, explain=explain, baseline=baseline
    )
    if not (files or endpoint):
        read = "--shapes", "--ont-graph", "--background", "--emit-sparql", "--user-agent"
        no_effect_but("where there is no data to validate", *read)
        no_effect("where there is no data to validate", "--lang")
    elif chosen not in _report.PLACING and baseline is None:
        no_effect("on this format, which has the messages in every language", "--lang")
    _shapes.warn_of_idle_iteration(advanced)
    if files and entailment == "none":
        no_effect("with --entailment none; it does not bound --inference", "--max-triples")
    old = None if baseline is None else read_baseline(baseline, language)

    data, unmixed = None, ontology
    origins: list[FileOrigin] = []
    with options.reading_together(), noting_origins(origins if chosen in _report.PLACING else None):
        if files:
            data, unmixed = _shapes.read_data(files, ontology, entailment, max_triples)
        shapes_graph, ontology_graph = _shapes.read_shapes(shapes, unmixed)
        background_graph = _shapes.read_fixed(background)
    if shapes_graph is None:
        shapes_graph = _implied_shapes(data, ontology_graph)
    with ExitStack() as stack:
        source: Any = None if data is None else _shapes.as_source(data, files or [])
        if endpoint is not None:
            remote = _endpoint.connected(
                endpoint, graph, user, auth, timeout, max_triples=max_triples
            )
            source = stack.enter_context(remote)
        else:
            stack.enter_context(progress()).add("validating")
        stack.enter_context(_shapes.naming_the_shape(shapes or files))
        stack.enter_context(_report.without_pyshacls_errors())
        if emit_sparql is not None:
            fixed = shapes_graph, ontology_graph, background_graph
            _emit(emit_sparql, data, fixed, source if endpoint else None)
        if source is None:
            return
        try:
            report = validation_report(
                source,
                None if shapes_graph is data else shapes_graph,
                ontology_graph,
                background_graph,
                str(engine),
                inference=str(inference),
                advanced=advanced,
                iterate_rules=iterate_rules,
                meta_shacl=meta,
                abort_on_first=abort,
                allow_infos=allow_infos,
                allow_warnings=allow_warnings,
                max_validation_depth=max_depth,
                focus_nodes=_iris(focus, shapes_graph, data),
                use_shapes=_iris(only_shapes, shapes_graph),
            )
        except ValidationFailure as failure:  # SHACL has no answer, so there is no report
            say(f"Validation Failure - {failure.message}")
            raise typer.Exit(1) from None
    if data is not None and (derived := len(inferred(data))):
        say(
            f"the data includes {counted(derived, 'derived triple')}, which can add or remove"
            " results; --entailment none leaves them out, as other validators do"
        )
    if engine is Engine.NATIVE or report.coverage.targeting:  # or else we could not count
        say(str(report.coverage))

    allowed = Options(allow_infos=allow_infos, allow_warnings=allow_warnings)
    LabelChoice.language = language
    is_labelled = _report.has_labels(chosen, output)
    labels = [g for g in (ontology_graph, background_graph) if g is not None]
    review = Review(report, origins, old, allowed, language, labels if is_labelled else None)
    if chosen == _report.ReportFormat.TABLE:
        proofs = None
        if explain and data is not None:
            data = provable(data, ontology_graph, background_graph, str(inference))
            proofs = DerivedCauses(report, data, proof_names(data, output))
        write_text(write_table(review, proofs), output)
    else:
        _report.write_report(review, chosen, output)
    if old is not None:
        say(review.comparison())
    answer(review.passes)


def _iris(lists: list[str] | None, *graphs: "Graph | None") -> list[Any] | None:
    from sln_rdf.terms import Prefixes

    if not lists:
        return None
    iri = Prefixes(pair for g in graphs if g is not None for pair in g.namespaces()).iri
    return [iri(name.strip()) for names in lists for name in names.split(",")]


def _implied_shapes(data: "Graph | None", ontology: "Graph | None") -> "Graph":
    from sln_rdf.syntax.shacl import has_shapes
    from sln_rdf.validation.schema_shapes import translate_schema

    if data is not None and has_shapes(data):
        return data
    shapes, skipped = translate_schema(data, ontology)
    if not len(shapes):
        raise SLNError("nothing to validate against: give shapes with -s, or a schema with -e")
    say("the shapes come from the schema")
    if skipped:
        remedy = "`sln-rdf shapes` lists them, and `sln-rdf check` reasons with them"
        warn_ignored("unchecked axioms, which have no shape", skipped, remedy=remedy)
    return shapes


def _emit(folder: Path, data: "Graph | None", fixed: tuple[Any, ...], endpoint: Any) -> None:
    from rdflib import Graph

    from sln_rdf.validation.endpoint.validating import screening_queries
    from sln_rdf.validation.inputs import Inputs

    queries = screening_queries(Inputs(Graph() if data is None else data, *fixed), endpoint)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in queries.items():
        write_text(text, folder / f"{name}.rq")
    say(f"{len(queries):,} screening queries in {folder}")
