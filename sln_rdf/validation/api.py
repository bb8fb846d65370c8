"""`validate`, a drop-in for `pyshacl.validate`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pyoxigraph
import pyshacl
from pyshacl import validator as pyshacl_validator
from pyshacl.entrypoints import make_default_logger
from pyshacl.errors import ReportableRuntimeError, ValidationFailure
from pyshacl.graph_abstraction import DataGraph
from rdflib import Graph
from rdflib.graph import ConjunctiveGraph

from sln_rdf.errors import SLNError
from sln_rdf.remote import Endpoint
from sln_rdf.validation.layers import Layer
from sln_rdf.validation.queries import names_a_graph
from sln_rdf.validation.remote import validate_remote
from sln_rdf.validation.run import Options, Outcome, Run
from sln_rdf.validation.schema_shapes import shapes_from_all
from sln_rdf.validation.sources import copy_graph, read_data, read_shapes_and_ontology
from sln_rdf.validation.targets import has_shapes

_SHACL_SHACL = "http://www.w3.org/ns/shacl-shacl"  # pySHACL has a copy, and fetches nothing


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
    **kwargs: Any,
) -> Any:
    """Validate as `pyshacl.validate` does, with its arguments, results and exceptions, but sooner.

    Returns (conforms, report graph, report text). No given graph changes unless `inplace`.
    `data_graph` may also be an `Endpoint`. With no shapes anywhere, they come from the schema in
    `ont_graph` and the data.
    """
    options = Options(
        advanced=bool(advanced),
        inference=inference,
        iterate_rules=bool(kwargs.get("iterate_rules")),
        abort_on_first=bool(abort_on_first or kwargs.get("abort_on_error")),
        allow_infos=bool(allow_infos),
        allow_warnings=bool(allow_warnings),
    )
    if max_validation_depth is not None:
        options = replace(options, max_validation_depth=max_validation_depth)
    make_default_logger(name="pyshacl-validate")
    pyshacl_validator.assign_baked_in()  # type: ignore[no-untyped-call]

    many = isinstance(data_graph, Sequence | set | frozenset) and not isinstance(
        data_graph, str | bytes
    )
    sources = list(data_graph) if many else [data_graph]
    mode = (kwargs.get("multi_data_graphs_mode") or "combine").lower() if many else "combine"
    given = {**vars(options), **kwargs, "inplace": inplace}
    graphs = {"shacl_graph": shacl_graph, "ont_graph": ont_graph}
    if sources and mode == "validate_each" and not kwargs.get("sparql_mode"):
        return {n: validate(source, **graphs, **given) for n, source in enumerate(sources)}
    if not sources or mode != "combine":
        return pyshacl.validate(data_graph, *args, **graphs, **given)  # it raises

    shapes, ontology = read_shapes_and_ontology(
        shacl_graph,
        ont_graph,
        (kwargs.get("shacl_graph_format"), kwargs.get("ont_graph_format")),
        imports=bool(kwargs.get("do_owl_imports")),
    )
    if isinstance(data_graph, Endpoint):
        if inplace or _is_beyond_us(Graph(), Graph(), False, kwargs):
            raise SLNError("an Endpoint takes no inplace, js, debug, focus_nodes or use_shapes")
        shapes = shapes_from_all(ontology) if shapes is None and ontology is not None else shapes
        if shapes is None:
            raise SLNError("validation at an endpoint needs shacl_graph, or a schema in ont_graph")
        if kwargs.get("meta_shacl"):
            check_shapes(shapes, options.inference)
        return _finished(partial(validate_remote, data_graph, shapes, ontology, options), kwargs)
    if kwargs.get("sparql_mode") or isinstance(sources[0], DataGraph | pyoxigraph.Store):
        return _by_pyshacl(data_graph, shapes, ontology, given)
    data = read_data(sources, kwargs.get("data_graph_format"))
    inplace = bool(inplace) and data is sources[0]
    if shapes is None:
        shapes = data if has_shapes(data) else shapes_from_all(data, ontology)
    if _is_beyond_us(data, shapes, inplace, kwargs):
        return _by_pyshacl(data if inplace else copy_graph(data), shapes, ontology, given)
    if kwargs.get("meta_shacl"):
        check_shapes(shapes, options.inference)
    run = Run(data, shapes, ontology, options, exact_closure=inplace)
    results = _finished(run.outcome, kwargs)
    if inplace:
        data += list(run.data.additions())
    return results


def _finished(work: Callable[[], Outcome], kwargs: dict[str, Any]) -> tuple[bool, Any, str]:
    try:
        conforms, report, text = work()
    except ValidationFailure as failure:
        return False, failure, f"Validation Failure - {failure.message}"
    if not (syntax := kwargs.get("serialize_report_graph")):
        return conforms, report, text
    name = syntax if isinstance(syntax, str) else "turtle"
    return conforms, report.serialize(encoding="utf-8", format=name), text


def check_shapes(shapes: Graph, inference: str | None) -> None:
    """Validate the shapes against SHACL's own shapes."""
    conforms, _, text = validate(shapes, shacl_graph=_SHACL_SHACL, inference=inference)
    if not conforms:
        raise ReportableRuntimeError(
            f"SHACL File does not validate against the SHACL Shapes SHACL (MetaSHACL) file.\n{text}"
        )


def _is_beyond_us(data: Graph, shapes: Graph, inplace: bool, kwargs: dict[str, Any]) -> bool:
    if pyshacl_validator.USE_FULL_MIXIN or any(
        kwargs.get(name)
        for name in ("js", "debug", "check_dash_result", "focus_nodes", "use_shapes")
    ):
        return True
    # We see a Dataset as the union of its graphs.
    return isinstance(data, ConjunctiveGraph) and (inplace or names_a_graph(shapes))


def _by_pyshacl(
    data: Any, shapes: Graph | None, ontology: Graph | None, given: dict[str, Any]
) -> Any:
    return pyshacl.validate(
        data,
        shacl_graph=None if shapes is None else Layer.over(shapes),
        ont_graph=None if ontology is None else Layer.over(ontology),
        **{**given, "do_owl_imports": False},
    )
