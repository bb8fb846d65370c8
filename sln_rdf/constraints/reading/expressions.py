"""OWL class expressions, data ranges and property expressions as formulas.

`positive` says throughout whether the axiom asks for the expression to hold or to fail.
"""

from __future__ import annotations

from fractions import Fraction
from typing import assert_never

from rdflib import OWL, RDF, RDFS, XSD, BNode, URIRef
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
from sln_rdf.constraints.reading.source import SchemaReading
from sln_rdf.constraints.values import LITERAL, RESOURCE, ValueTest
from sln_rdf.syntax.owl import tree
from sln_rdf.syntax.owl.spelling import ANY_LITERAL
from sln_rdf.syntax.owl.tree import ClassExpression, PropertyExpression

_COMPARISONS: dict[Node, str] = {
    XSD.minInclusive: ">=",
    XSD.minExclusive: ">",
    XSD.maxInclusive: "<=",
    XSD.maxExclusive: "<",
}
_LENGTHS: dict[Node, list[str]] = {
    XSD.minLength: ["minLength"],
    XSD.maxLength: ["maxLength"],
    XSD.length: ["minLength", "maxLength"],
}
_BOTTOMS = {OWL.bottomObjectProperty, OWL.bottomDataProperty}
_TOPS = {OWL.topObjectProperty, OWL.topDataProperty}
# As ordinary properties these would miss what they say about classes, or about every pair.
_SPECIAL_PROPERTIES = {RDF.type, OWL.sameAs, *_TOPS}
_SPECIAL_CLASSES = {RDFS.Resource, OWL.Nothing, OWL.Thing}


def related(
    source: SchemaReading, x: Term, prop: PropertyExpression, y: Term, positive: bool
) -> Formula:
    if isinstance(prop, tree.ObjectInverseOf):
        return related(source, y, prop.property, x, positive)
    if isinstance(prop, BNode):
        return source.skip("a property in it has no name", positive)
    if prop in _BOTTOMS:
        return FALSE
    if prop in _TOPS and positive:
        return TRUE
    if prop == OWL.topObjectProperty:
        return all_of(Passes(RESOURCE, x), Passes(RESOURCE, y))
    if prop == RDF.type and isinstance(y, URIRef):
        return member(source, x, y, positive)
    if prop in _SPECIAL_PROPERTIES:
        return source.skip(f"{source.show(prop)} is not read as a property", positive)
    return source.naming(link(x, prop, y))


def member(source: SchemaReading, x: Term, expression: ClassExpression, positive: bool) -> Formula:
    """`x` is in the class or data range."""
    match expression:
        case URIRef() if expression not in _SPECIAL_CLASSES:
            return source.naming(is_a(x, expression))
        case URIRef() if expression == OWL.Thing:
            return Passes(RESOURCE, x)
        case URIRef():
            return TRUE if expression == RDFS.Resource else FALSE
        case tree.NamedDatatype():
            return _in_datatype(source, x, expression, positive)
        case tree.IntersectionOf(operands) | tree.JointDescription(operands):
            return all_of(*(member(source, x, operand, positive) for operand in operands))
        case tree.UnionOf(operands):
            return any_of(*(member(source, x, operand, positive) for operand in operands))
        case tree.ObjectComplementOf(operand) | tree.DataComplementOf(operand):
            universe = LITERAL if isinstance(expression, tree.DataComplementOf) else RESOURCE
            return all_of(Passes(universe, x), negate(member(source, x, operand, not positive)))
        case tree.OneOf(members):
            return source.one_of(x, members)
        case tree.DatatypeRestriction(datatype, facets):
            limits = (_facet(source, x, facet, limit, positive) for facet, limit in facets)
            return all_of(member(source, x, datatype, positive), *limits)
        case tree.AnonymousClass():
            return source.skip("a class in it has no description", positive)
    return _restricted(source, x, expression, positive)


def _in_datatype(
    source: SchemaReading, x: Term, datatype: tree.NamedDatatype, positive: bool
) -> Formula:
    if datatype.iri in ANY_LITERAL:
        return Passes(LITERAL, x)
    if datatype.definition is not None:
        return member(source, x, datatype.definition, positive)
    if datatype.within:
        rest = source.skip(f"the values of {source.show(datatype.iri)} are not stated", positive)
        return all_of(rest, *(member(source, x, wider, positive) for wider in datatype.within))
    return source.has_datatype(x, "space", datatype.iri)


def _restricted(
    source: SchemaReading, x: Term, restriction: tree.Restriction, positive: bool
) -> Formula:
    y = new_variable()
    match restriction:
        case tree.ValueRestriction(prop, value):
            return related(source, x, prop, source.constant(value), positive)
        case tree.SelfRestriction(prop):
            return related(source, x, prop, x, positive)
        case tree.SomeValuesFrom(prop, filler):
            fits = member(source, y, filler, positive)
            return exists([y], all_of(related(source, x, prop, y, positive), fits))
        case tree.AllValuesFrom(prop, filler):
            fails = negate(member(source, y, filler, positive))
            return negate(exists([y], all_of(related(source, x, prop, y, not positive), fails)))
        case tree.CardinalityRestriction(_, count):
            bounds = []
            if not isinstance(restriction, tree.MaxCardinality):
                bounds.append(_at_least(source, x, restriction, count, positive))
            if not isinstance(restriction, tree.MinCardinality):
                bounds.append(negate(_at_least(source, x, restriction, count + 1, not positive)))
            return all_of(*bounds)
    assert_never(restriction)


def _at_least(
    source: SchemaReading,
    x: Term,
    restriction: tree.CardinalityRestriction,
    count: int,
    positive: bool,
) -> Formula:
    y = new_variable()
    value = related(source, x, restriction.property, y, positive)
    if restriction.filler is not None:
        value = all_of(value, member(source, y, restriction.filler, positive))
    return source.at_least(count, y, value, positive)


def _facet(source: SchemaReading, x: Term, facet: Node, limit: Node, positive: bool) -> Formula:
    if facet in _COMPARISONS:
        return source.within(x, _COMPARISONS[facet], limit, positive)
    if facet in _LENGTHS:
        length = Fraction(source.whole_number(limit))
        return all_of(*(Passes(ValueTest(test, length), x) for test in _LENGTHS[facet]))
    return source.skip(f"{source.show(facet)} is not read", positive)
