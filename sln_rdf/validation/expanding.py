"""`shacl_rules`, a drop-in for `pyshacl.shacl_rules`."""

from collections.abc import Mapping
from dataclasses import replace
from io import BytesIO
from typing import Any

import pyshacl
from pyshacl.errors import ReportableRuntimeError, ValidationFailure
from rdflib import RDF, SH, Graph, Literal, URIRef

from sln_rdf.errors import SLNError
from sln_rdf.ignored import warn_ignored
from sln_rdf.remote import Endpoint
from sln_rdf.store.writing import write_graph
from sln_rdf.validation.additions import add_in_place, expanded_graph
from sln_rdf.validation.arguments import read_options
from sln_rdf.validation.inputs import only_pyshacl_reads, read_inputs
from sln_rdf.validation.native import start
from sln_rdf.validation.notices import warn_of_unused_shapes
from sln_rdf.validation.rules import apply_rules

_FAILURE = URIRef("urn:rdflib:pyshacl:shacl-rules-error")


def shacl_rules(
    data_graph: Any,
    *args: Any,
    shacl_graph: Any = None,
    ont_graph: Any = None,
    inference: str | None = None,
    inplace: bool | None = False,
    focus_nodes: Any = None,
    use_shapes: Any = None,
    background: Any = None,
    **kwargs: Any,
) -> Any:
    """The data with what the SHACL rules add, by the arguments of `pyshacl.shacl_rules`.

    It is a new graph unless `inplace`, and text with `serialize_expanded_graph=True`. If the data
    has named graphs it is a Dataset, as pySHACL's always is, with the additions in its default
    graph. It also holds what `ont_graph` and `inference` add, but nothing of `background`, which
    the rules only read.

    Shapes and their rules run once, by `sh:order` and then in the order of their file.
    `iterate_rules=True` repeats the rules of each shape until they add nothing, and does not go
    back to an earlier shape. If there is no rule, or none reaches a node, a warning says so.
    """
    given = {
        **kwargs,
        "inference": inference,
        "inplace": inplace,
        "focus_nodes": focus_nodes,
        "use_shapes": use_shapes,
    }
    if given.get("sparql_mode") or isinstance(data_graph, Endpoint):
        raise ReportableRuntimeError(
            "The SHACL Rules expander cannot be used in SPARQL Remote Graph Mode."
        )
    if only_pyshacl_reads(data_graph) or given.get("js"):
        if background is not None:
            raise SLNError("only pySHACL can run these rules, and it takes no background")
        return pyshacl.shacl_rules(
            data_graph, shacl_graph=shacl_graph, ont_graph=ont_graph, **given
        )
    inputs = read_inputs(data_graph, shacl_graph, ont_graph, background, given)
    if inputs.shapes is None:
        inputs = replace(inputs, shapes=inputs.data)
    try:
        evaluation = start(inputs, read_options({**given, "advanced": True}, inputs))
        data = apply_rules(evaluation).evaluation.data
    except ValidationFailure as failure:
        return _failed(failure, given)
    warn_of_unused_shapes(evaluation.shapes)
    if not evaluation.shapes.with_rules:
        warn_ignored("the shapes have no rules")
    elif not any(len(evaluation.focus(shape)) for shape in evaluation.shapes.with_rules):
        warn_ignored("the rules reach no node, so they added nothing")
    if inplace and inputs.data is data_graph:
        add_in_place(expanded := data_graph, data)
    else:
        expanded = expanded_graph(inputs.data, data)
    if not given.get("serialize_expanded_graph"):
        return expanded
    syntax = given.get("serialize_expanded_graph_format") or ("trig" if data.named else "turtle")
    write_graph(expanded, stream := BytesIO(), syntax)
    return stream.getvalue().decode()


def _failed(failure: ValidationFailure, given: Mapping[str, Any]) -> Graph | str:
    """pySHACL returns this in the place of the data, which is easy to overlook."""
    message = f"SHACL Rules Expansion Failure - {failure.message}"
    warn_ignored("no rule was applied", [message])
    if given.get("serialize_expanded_graph"):
        return message
    graph = Graph().add((_FAILURE, RDF.type, URIRef(f"{SH}ValidationFailure")))
    return graph.add((_FAILURE, SH.message, Literal(message)))
