"""Read the RDFS and OWL axioms of a graph, and its SWRL rules.

This is <https://www.w3.org/TR/owl2-mapping-to-rdf/>, without its demand for declarations.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

from rdflib import OWL, RDF, RDFS, BNode, URIRef
from rdflib.term import Node

from sln_rdf.syntax.owl import tree
from sln_rdf.syntax.owl.expressions import ExpressionReader, HasTriples
from sln_rdf.syntax.owl.spelling import CHARACTERISTICS, CLASS_CONSTRUCTORS, SWRL, SWRLA, AxiomError
from sln_rdf.syntax.owl.tree import Axiom, PropertyExpression
from sln_rdf.terms import SLN
from sln_rdf.terms.view import Triple


class StatedAxiom(NamedTuple):
    """An axiom, or why it cannot be used, with the main one of its triples."""

    triple: Triple
    axiom: Axiom | AxiomError


#: Given a triple's subject and object: its axiom, or None if it is a part of an expression.
_Read: TypeAlias = Callable[[ExpressionReader, Node, Node], Axiom | None]


def read_axioms(reader: ExpressionReader) -> Iterator[StatedAxiom]:
    """All but those of `read_equalities`. None is left out for being malformed.

    A datatype's definition is no axiom here: it comes with each use of the datatype.
    """
    yield from _read(reader, _BY_PREDICATE, _BY_TYPE)
    rules = ((rule, RDF.type, SWRL.Imp) for rule in enabled_rules(reader.graph))
    yield from _each(reader, rules, read_rule)
    described: dict[Node, Triple] = {}
    for key in CLASS_CONSTRUCTORS:
        for triple in reader.graph.triples((None, key, None)):
            if isinstance(triple[0], URIRef) and not reader.is_datatype(triple[0]):
                described.setdefault(triple[0], triple)
    yield from _each(reader, described.values(), _definition)


def read_equalities(reader: ExpressionReader) -> Iterator[StatedAxiom]:
    """Which individuals are the same and which differ. In data there may be very many."""
    return _read(reader, _EQUALITIES, {OWL.AllDifferent: _all_different})


def enabled_rules(graph: HasTriples) -> list[Node]:
    """The nodes of the SWRL rules, even malformed ones, that Protégé has not switched off."""
    patterns = (None, SWRL.head, None), (None, SWRL.body, None), (None, RDF.type, SWRL.Imp)
    nodes = dict.fromkeys(rule for pattern in patterns for rule, _, _ in graph.triples(pattern))
    return [
        rule
        for rule in nodes
        if {"false", "0"}.isdisjoint(map(str, graph.objects(rule, SWRLA.isRuleEnabled)))
    ]


def _read(
    reader: ExpressionReader,
    by_predicate: Mapping[URIRef, _Read],
    by_type: Mapping[URIRef, _Read],
) -> Iterator[StatedAxiom]:
    for predicate, read in by_predicate.items():
        yield from _each(reader, reader.graph.triples((None, predicate, None)), read)
    for type_, read in by_type.items():
        yield from _each(reader, reader.graph.triples((None, RDF.type, type_)), read)


def _each(
    reader: ExpressionReader, triples: Iterable[Triple], read: _Read
) -> Iterator[StatedAxiom]:
    for triple in triples:
        try:
            axiom: Axiom | AxiomError | None = read(reader, triple[0], triple[2])
        except AxiomError as error:
            axiom = error.with_traceback(None)
        if axiom is not None:
            yield StatedAxiom(triple, axiom)


def _between_classes(
    axiom: type[tree.SubClassOf | tree.EquivalentClasses], r: ExpressionReader, s: Node, o: Node
) -> Axiom | None:
    return None if r.is_datatype(s) else axiom(r.expression(s), r.expression(o))


def _definition(r: ExpressionReader, class_: Node, _: Node) -> Axiom:
    return tree.EquivalentClasses(r.expression(class_), r.description(class_))


def _inverses(r: ExpressionReader, s: Node, o: Node) -> Axiom | None:
    one = r.property(s)
    if isinstance(s, BNode) and one != s:
        return None
    return tree.InverseProperties(one, r.property(o))


def _disjoint_properties(r: ExpressionReader, s: Node, o: Node) -> Axiom:
    return tree.DisjointProperties((r.property(s), r.property(o)))


def _some_properties(r: ExpressionReader, head: Node) -> tuple[PropertyExpression, ...]:
    if properties := r.properties(head):
        return properties
    raise AxiomError("its list is empty")


def _characteristic(r: ExpressionReader, s: Node, type_: Node) -> Axiom:
    assert isinstance(type_, URIRef)
    return tree.PropertyCharacteristic(r.property(s), type_)


def _all_different(r: ExpressionReader, s: Node, _: Node) -> Axiom:
    return tree.DifferentIndividuals(r.members(r.one(s, OWL.members, OWL.distinctMembers)))


def _negative_assertion(r: ExpressionReader, s: Node, _: Node) -> Axiom:
    return tree.NegativePropertyAssertion(
        r.property(r.one(s, OWL.assertionProperty)),
        r.one(s, OWL.sourceIndividual),
        r.one(s, OWL.targetIndividual, OWL.targetValue),
    )


def read_rule(r: ExpressionReader, s: Node, _: Node = SWRL.Imp) -> tree.SwrlRule:
    body, head = (r.members(r.one(s, side)) for side in (SWRL.body, SWRL.head))
    return tree.SwrlRule(tuple(_atom(r, a) for a in body), tuple(_atom(r, a) for a in head))


def _atom(r: ExpressionReader, atom: Node) -> tree.SwrlAtom:
    def argument(node: Node) -> tree.SwrlArgument:
        is_variable = SWRL.Variable in r.graph.objects(node, RDF.type)
        return tree.SwrlVariable(node) if is_variable else node

    types = set(r.graph.objects(atom, RDF.type))
    if SWRL.BuiltinAtom in types:
        arguments = r.members(r.one(atom, SWRL.arguments))
        return tree.BuiltinAtom(r.one(atom, SWRL.builtin), tuple(map(argument, arguments)))
    first = argument(r.one(atom, SWRL.argument1))
    if types & {SWRL.ClassAtom, SWRL.DataRangeAtom}:
        return tree.ClassAtom(r.expression(r.one(atom, SWRL.classPredicate, SWRL.dataRange)), first)
    second = argument(r.one(atom, SWRL.argument2))
    if SWRL.SameIndividualAtom in types:
        return tree.SameIndividualAtom(first, second)
    if SWRL.DifferentIndividualsAtom in types:
        return tree.DifferentIndividualsAtom(first, second)
    return tree.PropertyAtom(r.property(r.one(atom, SWRL.propertyPredicate)), first, second)


_BY_PREDICATE: dict[URIRef, _Read] = {
    RDFS.domain: lambda r, s, o: tree.PropertyDomain(r.property(s), r.expression(o)),
    RDFS.range: lambda r, s, o: tree.PropertyRange(r.property(s), r.expression(o)),
    RDFS.subClassOf: partial(_between_classes, tree.SubClassOf),
    RDFS.subPropertyOf: lambda r, s, o: tree.SubPropertyOf(r.property(s), r.property(o)),
    OWL.equivalentClass: partial(_between_classes, tree.EquivalentClasses),
    OWL.disjointWith: lambda r, s, o: tree.DisjointClasses((r.expression(s), r.expression(o))),
    OWL.disjointUnionOf: lambda r, s, o: tree.DisjointUnion(r.expression(s), r.expressions(o)),
    OWL.hasKey: lambda r, s, o: tree.HasKey(r.expression(s), _some_properties(r, o)),
    OWL.equivalentProperty: lambda r, s, o: tree.EquivalentProperties(r.property(s), r.property(o)),
    OWL.inverseOf: _inverses,
    OWL.propertyDisjointWith: _disjoint_properties,
    OWL.propertyChainAxiom: lambda r, s, o: tree.SubPropertyChainOf(
        _some_properties(r, o), r.property(s)
    ),
    SLN.incompatibleWith: _disjoint_properties,
}
_BY_TYPE: dict[URIRef, _Read] = {
    **dict.fromkeys(CHARACTERISTICS, _characteristic),
    OWL.AllDisjointClasses: lambda r, s, _: tree.DisjointClasses(
        r.expressions(r.one(s, OWL.members))
    ),
    OWL.AllDisjointProperties: lambda r, s, _: tree.DisjointProperties(
        r.properties(r.one(s, OWL.members))
    ),
    OWL.NegativePropertyAssertion: _negative_assertion,
}
_EQUALITIES: dict[URIRef, _Read] = {
    OWL.sameAs: lambda _, s, o: tree.SameIndividual(s, o),
    OWL.differentFrom: lambda _, s, o: tree.DifferentIndividuals((s, o)),
}

#: A triple with one of these is an axiom, and no part of its subject's description.
AXIOM_PREDICATES = frozenset(_BY_PREDICATE)
