"""OWL class expressions, data ranges and property expressions as formulas.

`positive` says throughout whether the axiom asks for the expression to hold or to fail.
"""

from __future__ import annotations

from fractions import Fraction

from rdflib import OWL, RDF, RDFS, XSD, BNode, Literal, URIRef
from rdflib.term import Node

from sln_rdf.constraints.formulas import (
    FALSE,
    TRUE,
    Formula,
    Passes,
    Term,
    all_of,
    any_of,
    exists,
    is_a,
    link,
    negate,
    new_variable,
)
from sln_rdf.constraints.reading.source import MalformedError, Source, is_built_in
from sln_rdf.constraints.values import LITERAL, RESOURCE, ValueTest

CONSTRUCTORS = (OWL.intersectionOf, OWL.unionOf, OWL.complementOf, OWL.oneOf, OWL.onProperty)
DATA_CONSTRUCTORS = (
    *(OWL.onDatatype, OWL.withRestrictions, OWL.datatypeComplementOf),
    *(OWL.intersectionOf, OWL.unionOf, OWL.oneOf),
)
MINIMUMS = (OWL.minCardinality, OWL.minQualifiedCardinality)
MAXIMUMS = (OWL.maxCardinality, OWL.maxQualifiedCardinality)
EXACTS = (OWL.cardinality, OWL.qualifiedCardinality)

_OTHER_DATATYPES = {
    *(RDFS.Literal, RDF.langString, RDF.PlainLiteral, RDF.XMLLiteral, RDF.HTML, RDF.JSON),
    *(OWL.real, OWL.rational),
}
_ANY_DATATYPE = {URIRef(f"{XSD}{name}") for name in ("anyType", "anySimpleType", "anyAtomicType")}
_COMPARISONS = {
    XSD.minInclusive: ">=",
    XSD.minExclusive: ">",
    XSD.maxInclusive: "<=",
    XSD.maxExclusive: "<",
}
_LENGTHS = {
    XSD.minLength: ["minLength"],
    XSD.maxLength: ["maxLength"],
    XSD.length: ["minLength", "maxLength"],
}
# As ordinary properties these would miss what they say about classes, or about every pair.
_SPECIAL_PROPERTIES = {RDF.type, OWL.topObjectProperty, OWL.topDataProperty, OWL.sameAs}


def is_datatype(source: Source, node: Node) -> bool:
    return (
        str(node).startswith(str(XSD))
        or node in _OTHER_DATATYPES
        or (node, RDF.type, RDFS.Datatype) in source.graph
    )


def related(source: Source, x: Term, prop: Node, y: Term, positive: bool) -> Formula:
    if isinstance(prop, BNode):
        return related(source, y, source.one(prop, OWL.inverseOf), x, positive)
    if isinstance(prop, Literal):
        raise MalformedError(f"{source.show(prop)} is not a property")
    if prop in (OWL.bottomObjectProperty, OWL.bottomDataProperty):
        return FALSE
    if prop in (OWL.topObjectProperty, OWL.topDataProperty) and positive:
        return TRUE
    if prop in _SPECIAL_PROPERTIES:
        return source.skip(f"{source.show(prop)} is not read as a property", positive)
    return link(x, prop, y)


def member(source: Source, x: Term, node: Node, positive: bool) -> Formula:
    """`x` is in the class or data range `node`."""
    if isinstance(node, BNode):
        return described(source, x, node, positive)
    if not isinstance(node, URIRef):
        raise MalformedError(f"{source.show(node)} is not a class")
    if node in (RDFS.Resource, OWL.Nothing):
        return TRUE if node == RDFS.Resource else FALSE
    if node == OWL.Thing:
        return Passes(RESOURCE, x)
    if not is_datatype(source, node):
        return is_a(x, node)
    return _in_datatype(source, x, node, positive)


def _in_datatype(source: Source, x: Term, datatype: URIRef, positive: bool) -> Formula:
    graph = source.graph
    if datatype in _ANY_DATATYPE:
        return Passes(LITERAL, x)
    if (definition := graph.value(datatype, OWL.equivalentClass)) is not None:
        return member(source, x, definition, positive)
    if not is_built_in(datatype):
        if any((datatype, key, None) in graph for key in DATA_CONSTRUCTORS):
            return described(source, x, datatype, positive)
        wider = [w for w in graph.objects(datatype, RDFS.subClassOf) if is_datatype(source, w)]
        if wider := [w for w in wider if w not in (datatype, RDFS.Literal)]:
            rest = source.skip(f"the values of {source.show(datatype)} are not stated", positive)
            return all_of(rest, *(member(source, x, w, positive) for w in wider))
    return source.has_datatype(x, "space", datatype)


def described(source: Source, x: Term, node: Node, positive: bool) -> Formula:
    """`x` meets the description that `node` carries."""
    parts = []
    for key, value in source.graph.predicate_objects(node):
        if key in (OWL.intersectionOf, OWL.unionOf):
            members = [member(source, x, item, positive) for item in source.items(value)]
            parts.append(all_of(*members) if key == OWL.intersectionOf else any_of(*members))
        elif key in (OWL.complementOf, OWL.datatypeComplementOf):
            universe = Passes(RESOURCE if key == OWL.complementOf else LITERAL, x)
            parts.append(all_of(universe, negate(member(source, x, value, not positive))))
        elif key == OWL.oneOf:
            parts.append(source.one_of(x, source.items(value)))
        elif key == OWL.onDatatype:
            parts.append(member(source, x, value, positive))
        elif key == OWL.withRestrictions:
            parts += [
                _facet(source, x, facet, limit, positive)
                for item in source.items(value)
                for facet, limit in source.graph.predicate_objects(item)
            ]
        elif key in (OWL.someValuesFrom, OWL.allValuesFrom, OWL.hasValue, OWL.hasSelf):
            parts.append(_on_values(source, x, node, key, value, positive))
        elif key in (*MINIMUMS, *MAXIMUMS, *EXACTS):
            count = source.whole_number(value)
            if key not in MAXIMUMS:
                parts.append(_at_least(source, x, node, count, positive))
            if key not in MINIMUMS:
                parts.append(negate(_at_least(source, x, node, count + 1, not positive)))
    return all_of(*parts) if parts else source.skip("a class in it has no description", positive)


def _on_values(
    source: Source, x: Term, node: Node, key: Node, value: Node, positive: bool
) -> Formula:
    prop = source.one(node, OWL.onProperty)
    if key == OWL.hasValue:
        return related(source, x, prop, source.constant(value), positive)
    if key == OWL.hasSelf:
        return related(source, x, prop, x, positive)
    y = new_variable()
    filler = member(source, y, value, positive)
    if key == OWL.someValuesFrom:
        return exists([y], all_of(related(source, x, prop, y, positive), filler))
    return negate(exists([y], all_of(related(source, x, prop, y, not positive), negate(filler))))


def _at_least(source: Source, x: Term, node: Node, count: int, positive: bool) -> Formula:
    y = new_variable()
    value = related(source, x, source.one(node, OWL.onProperty), y, positive)
    fillers = [f for key in (OWL.onClass, OWL.onDataRange) for f in source.graph.objects(node, key)]
    qualified = all_of(value, *(member(source, y, filler, positive) for filler in fillers))
    return source.at_least(count, y, qualified, positive)


def _facet(source: Source, x: Term, facet: Node, limit: Node, positive: bool) -> Formula:
    if facet in _COMPARISONS:
        return source.within(x, _COMPARISONS[URIRef(str(facet))], limit, positive)
    if facet in _LENGTHS:
        length = Fraction(source.whole_number(limit))
        return all_of(*(Passes(ValueTest(f, length), x) for f in _LENGTHS[URIRef(str(facet))]))
    return source.skip(f"{source.show(facet)} is not read", positive)
