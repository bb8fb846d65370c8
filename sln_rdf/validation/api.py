"""`validate`, a drop-in for `pyshacl.validate`."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from typing import Any

from pyshacl.errors import ReportableRuntimeError, ValidationFailure
from rdflib import Graph

from sln_rdf.errors import SLNError
from sln_rdf.remote import Endpoint
from sln_rdf.store.writing import write_graph
from sln_rdf.validation.additions import add_in_place
from sln_rdf.validation.arguments import read_options, warn_of_unused_arguments
from sln_rdf.validation.endpoint.validating import validate_remote
from sln_rdf.validation.inputs import Inputs, is_many, only_pyshacl_reads, read_inputs
from sln_rdf.validation.native import check_shapes, shapes_of, start, validate_natively
from sln_rdf.validation.options import Options
from sln_rdf.validation.pyshacl_engine import validate_with_pyshacl
from sln_rdf.validation.report import ValidationAnswer, ValidationReport
from sln_rdf.validation.reporting.graphs import adopt_report
from sln_rdf.validation.rules import apply_rules

ENGINES = "native", "pyshacl"
_ONLY_PYSHACL_HAS = "js", "debug", "check_dash_result", "sparql_mode"


def validate(
    data_graph: Any,
    *args: Any,
    shacl_graph: Any = None,
    ont_graph: Any = None,
    advanced: bool | None = False,
    inference: str | None = None,
    inplace: bool | None = False,
    abort_on_first: bool | None = False,
    allow_infos: bool | None = False,
    allow_warnings: bool | None = False,
    max_validation_depth: int | None = None,
    background: Any = None,
    engine: str = "native",
    **kwargs: Any,
) -> Any:
    """Validate against SHACL shapes, with the arguments and exceptions of `pyshacl.validate`.

    Returns (conforms, report graph, report text), with pySHACL's layout and default messages. Where
    SHACL has no answer, a `ValidationFailure` takes the place of the graph. An
    `IgnoredInputWarning` tells of what was not checked.

    Each input is a graph on any store, a file, an address, a stream, RDF text, or a list of those,
    and `data_graph` may be an `Endpoint`. A dataset counts as the union of its graphs.

    shacl_graph: without it, the shapes in the data, or else those that the schema in `ont_graph`
        and the data implies (see `shapes_from`).
    ont_graph: as in pySHACL, its triples in the RDFS and OWL vocabularies and what surrounds an
        `owl:NamedIndividual` join the data. Its other instances are dropped.
    background: all its triples are visible. Its nodes are no targets, unless the data describes
        them too.
    inference: "rdfs", "owlrl" (or "owl-rl") or "both", over the data, the ontology and the
        background.
    advanced: use SHACL rules, functions, expressions and SPARQL targets.
    iterate_rules: repeat the rules of each shape, as `shacl_rules` does.
    allow_infos, allow_warnings: conform despite such results. They are still reported.
    abort_on_first: stop after the first shape that fails.
    focus_nodes, use_shapes: only these of the targets, and only these shapes. With both, each of
        the shapes applies to each of the nodes.
    meta_shacl: check all the shapes first. Otherwise each is read when a node first reaches it.
    do_owl_imports: follow the imports of the shapes, the ontology and the background, on the web
        too.
    inplace: add what the ontology, inference and rules add to the data graph. Otherwise no given
        graph changes.
    engine: with "pyshacl" we read the inputs, mix in the ontology, infer and extract the shapes.
        pySHACL then runs the rules and judges a copy of the data, with its queries on rdflib's
        evaluator. It gets all the shapes under `js`, `debug`, `use_shapes`, or `focus_nodes` with
        rules, and under `sparql_mode` or for an Oxigraph store also the data as it is. With a
        `background` we run the rules, and list each shape's focus nodes with `sh:targetNode`.

    Raises pySHACL's `ShapeLoadError` or `ConstraintLoadError` for an ill-formed shape, which the
    message names, and `FileNotFoundError` or rdflib's own error for a file. Only compressed files,
    RDF 1.2, stores, endpoints, our own options and some limits raise an `SLNError`.
    """
    if engine not in ENGINES:
        raise SLNError(f"unknown engine {engine!r}: use {' or '.join(ENGINES)}")
    given = {
        **kwargs,
        "advanced": advanced,
        "inference": inference,
        "inplace": inplace,
        "allow_infos": allow_infos,
        "allow_warnings": allow_warnings,
        "abort_on_first": abort_on_first,
        "max_validation_depth": max_validation_depth,
    }
    warn_of_unused_arguments(args, kwargs)
    graphs = shacl_graph, ont_graph, background
    if not is_many(data_graph):
        return _validate(data_graph, graphs, engine, given)
    sources, mode = list(data_graph), (kwargs.get("multi_data_graphs_mode") or "combine").lower()
    if not sources:
        raise ReportableRuntimeError("there is no data graph to validate")
    if mode == "validate_each":
        return {n: _validate(source, graphs, engine, given) for n, source in enumerate(sources)}
    if mode != "combine":
        raise ReportableRuntimeError(f"multi_data_graphs_mode is combine or validate_each: {mode}")
    return _validate(sources if len(sources) > 1 else sources[0], graphs, engine, given)


def validation_report(
    source: Any, shapes: Any, ontology: Any, background: Any, engine: str, **given: Any
) -> ValidationReport:
    """As `validate` for one graph or an endpoint, with neither the graph nor the text written yet.

    Raises `ValidationFailure` where SHACL has no answer.
    """
    inputs, options, by_pyshacl = _task(source, (shapes, ontology, background), engine, given)
    if not by_pyshacl:
        return _our_report(source, inputs, options)
    conforms, graph, text = validate_with_pyshacl(source, inputs, options, given)
    if isinstance(graph, ValidationFailure):
        raise graph
    evaluation = start(inputs, options)
    with suppress(ReportableRuntimeError, ValidationFailure):  # pySHACL has run these rules
        evaluation = apply_rules(evaluation).evaluation
    return adopt_report(conforms, graph, text, evaluation)


def _is_foreign(source: Any, given: Mapping[str, Any]) -> bool:
    return bool(given.get("sparql_mode")) or only_pyshacl_reads(source)


def _task(
    source: Any, graphs: tuple[Any, Any, Any], engine: str, given: Mapping[str, Any]
) -> tuple[Inputs, Options, bool]:
    """What to validate, how, and whether pySHACL is to do it."""
    is_foreign = _is_foreign(source, given)
    is_local = not (is_foreign or isinstance(source, Endpoint))
    inputs = read_inputs(source if is_local else Graph(), *graphs, given)
    options = read_options(given, inputs)
    by_pyshacl = is_foreign or engine == "pyshacl" or any(map(given.get, _ONLY_PYSHACL_HAS))
    if isinstance(source, Endpoint):
        _refuse_at_endpoint(inputs, options, by_pyshacl or bool(given.get("inplace")))
    if not is_foreign:
        inputs = replace(inputs, shapes=shapes_of(inputs))
    if given.get("meta_shacl") and inputs.shapes is not None:
        check_shapes(inputs.shapes, options.inference)
    return inputs, options, by_pyshacl


def _our_report(source: Any, inputs: Inputs, options: Options) -> ValidationReport:
    if isinstance(source, Endpoint):
        return validate_remote(source, inputs, options)
    return validate_natively(inputs, options)


def _validate(source: Any, graphs: tuple[Any, Any, Any], engine: str, given: dict[str, Any]) -> Any:
    inputs, options, by_pyshacl = _task(source, graphs, engine, given)
    try:
        if by_pyshacl:
            is_foreign = _is_foreign(source, given)
            return validate_with_pyshacl(source, inputs, options, given, is_foreign=is_foreign)
        report = _our_report(source, inputs, options)
    except ValidationFailure as failure:
        return False, failure, f"Validation Failure - {failure.message}"
    graph = _as_asked(report.to_graph(), given)
    results = ValidationAnswer((report.conforms, graph, report.to_text()))
    results.report = report
    if given["inplace"] and inputs.data is source:
        add_in_place(source, report.data)
    return results


def _refuse_at_endpoint(inputs: Inputs, options: Options, needs_a_copy: bool) -> None:
    if needs_a_copy or options.focus_nodes or options.use_shapes:
        raise SLNError(
            'an Endpoint takes no inplace, js, debug, focus_nodes, use_shapes or engine="pyshacl"'
        )
    if inputs.shapes is None and inputs.ontology is None:
        raise SLNError("validation at an endpoint needs shacl_graph, or a schema in ont_graph")


def _as_asked(report: Graph, given: Mapping[str, Any]) -> Graph | bytes:
    if not (syntax := given.get("serialize_report_graph")):
        return report
    write_graph(report, stream := BytesIO(), syntax if isinstance(syntax, str) else "turtle")
    return stream.getvalue()
