"""Say when a datatype fails only because the endpoint returns another in its place."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pyshacl.errors import ReportableRuntimeError
from rdflib import XSD, Literal, URIRef
from rdflib.term import Node

from sln_rdf.client.failures import EndpointError
from sln_rdf.engine.keys import distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.ignored import user_stack_level
from sln_rdf.remote import Endpoint
from sln_rdf.remote.escaping import values_block
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.terms import xsd
from sln_rdf.terms.text import from_text, literal_text
from sln_rdf.validation.report import ValidationReport

#: A lexical form for each datatype that servers keep as a bare number.
_SAMPLES: dict[Node | None, str] = {
    **{URIRef(iri): "1" if high > 0 else "-1" for iri, (_, high) in xsd.INTEGER_RANGES.items()},
    **dict.fromkeys((XSD.decimal, XSD.double, XSD.float), "1.5"),
}


def warn_of_changed_datatypes(endpoint: Endpoint, report: ValidationReport) -> None:
    """QLever makes every integer an xsd:int, and Oxigraph an xsd:integer."""
    failed = _numbers_that_failed(report)
    rows = [(asked, from_text(literal_text(_SAMPLES[asked], str(asked)))) for asked in failed]
    if not rows:
        return
    block = values_block(["asked", "value"], sorted(rows))
    with suppress(EndpointError):  # the report does not depend on it
        for asked, value in endpoint.select(f"SELECT ?asked ?value WHERE {{ {block} }}"):
            got = value.datatype if isinstance(value, Literal) else None
            if got != asked and got in failed.get(asked, ()):
                warnings.warn(
                    f"{endpoint.url} returns {_name(asked)} as {_name(got)}, so sh:datatype"
                    f" {_name(asked)} fails there for values that may be right in their files",
                    stacklevel=user_stack_level(),
                )


def _numbers_that_failed(report: ValidationReport) -> dict[Any, set[Node | None]]:
    """For each numeric datatype that a result may be about, those that its values have."""
    failed: dict[Any, set[Node | None]] = {}
    parts = list(report.findings)
    for part in parts:  # grows as it is walked
        parts += [detail for detail in part.details if detail not in parts]
        for asked in _SAMPLES.keys() & set(_datatypes_in(part.constraint, report.shapes)):
            values = report.data.terms.decode(distinct([part.value[part.value != UNBOUND]]))
            had = (value.datatype for value in values if isinstance(value, Literal))
            failed.setdefault(asked, set()).update(had)
    return failed


def _datatypes_in(constraint: tree.ShapeConstraint, shapes: ShapesGraph) -> Iterator[Node]:
    """Its own, or those one shape down, as in the usual `sh:or` of datatypes."""
    constraints = [constraint]
    for node in tree.nested_shapes(constraint):
        with suppress(ReportableRuntimeError):
            constraints += shapes[node].constraints
    return (c.datatype for c in constraints if isinstance(c, tree.DatatypeConstraint))


def _name(datatype: Node | None) -> str:
    return str(datatype).replace(str(XSD), "xsd:")
