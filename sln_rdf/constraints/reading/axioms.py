"""RDFS and OWL axioms, and SWRL rules, each as the formula that it forbids."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from rdflib import OWL, RDF, RDFS, SH, BNode, Namespace, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import Kind, Triple
from sln_rdf.constraints.formulas import (
    FALSE,
    Equal,
    Formula,
    Passes,
    Term,
    all_of,
    any_of,
    negate,
    new_variable,
)
from sln_rdf.constraints.reading.expressions import (
    CONSTRUCTORS,
    DATA_CONSTRUCTORS,
    EXACTS,
    MAXIMUMS,
    MINIMUMS,
    described,
    is_datatype,
    member,
    related,
)
from sln_rdf.constraints.reading.source import MalformedError, Source
from sln_rdf.constraints.values import LITERAL, RESOURCE
from sln_rdf.terms import SLN

SWRL = Namespace("http://www.w3.org/2003/11/swrl#")

# A class or property, given the terms to hold of and whether the axiom asks it to hold.
_Side = Callable[[bool], Formula]

_BINARY = (
    *(RDFS.domain, RDFS.range, RDFS.subClassOf, RDFS.subPropertyOf),
    *(OWL.equivalentClass, OWL.disjointWith, OWL.disjointUnionOf, OWL.hasKey),
    *(OWL.equivalentProperty, OWL.inverseOf, OWL.propertyDisjointWith, OWL.propertyChainAxiom),
    SLN.incompatibleWith,
)
_TYPED = (
    *(OWL.FunctionalProperty, OWL.InverseFunctionalProperty, OWL.TransitiveProperty),
    *(OWL.SymmetricProperty, OWL.AsymmetricProperty),
    *(OWL.ReflexiveProperty, OWL.IrreflexiveProperty),
    *(OWL.AllDisjointClasses, OWL.AllDisjointProperties, OWL.NegativePropertyAssertion),
    *(OWL.ObjectProperty, OWL.DatatypeProperty, SWRL.Imp),
)


def read_axioms(source: Source) -> None:
    graph = source.graph
    for key in _BINARY:
        for s, o in graph.subject_objects(key):
            if key == OWL.inverseOf and isinstance(s, BNode):
                continue  # a property expression
            if key in (OWL.equivalentClass, RDFS.subClassOf) and is_datatype(source, s):
                continue  # a definition, read where it is used
            triples = _statement(source, (s, key, o))
            with source.reading(triples):
                source.add(triples, _kind(source, s, key, o), _binary(source, s, key, o))
    for type_ in _TYPED:
        for s in graph.subjects(RDF.type, type_):
            triples = _statement(source, (s, RDF.type, type_), whole=type_ == SWRL.Imp)
            with source.reading(triples):
                source.add(triples, _kind(source, s, RDF.type, type_), _typed(source, s, type_))
    named = (s for key in CONSTRUCTORS for s in graph.subjects(key) if isinstance(s, URIRef))
    for s in dict.fromkeys(named):
        if not is_datatype(source, s):
            _read_definition(source, s)


def is_value_property(source: Source, prop: Node) -> bool:
    """The paper's term for a property whose values are literals."""
    graph = source.graph
    return (
        (prop, RDF.type, OWL.DatatypeProperty) in graph
        or any(is_datatype(source, node) for node in graph.objects(prop, RDFS.range))
        or any((shape, SH.datatype, None) in graph for shape in graph.subjects(SH.path, prop))
    )


def _statement(source: Source, triple: Triple, *, whole: bool = False) -> list[Triple]:
    subject = triple[0]
    about = source.graph.triples((subject, None, None))
    if whole or isinstance(subject, BNode):
        others = (t for t in about if t[1] not in _BINARY or t[1] == OWL.inverseOf)
        rule = (t for t in about if str(t[1]).startswith(SWRL))
        triples = source.with_blanks(triple, *(rule if whole else others))
    else:
        triples = source.with_blanks(triple)
    # Without these, a datatype would be taken for a class and a variable for an individual.
    seen = set()
    for _, _, node in triples:  # grows as it is walked
        if isinstance(node, URIRef) and node not in seen:
            seen.add(node)
            if whole:
                triples += source.graph.triples((node, RDF.type, SWRL.Variable))
            if (datatype := (node, RDF.type, RDFS.Datatype)) in source.graph:
                keys = (OWL.equivalentClass, RDFS.subClassOf, *DATA_CONSTRUCTORS)
                definitions = (t for key in keys for t in source.graph.triples((node, key, None)))
                triples += source.with_blanks(datatype, *definitions)
    return triples


def _kind(source: Source, s: Node, key: Node, o: Node) -> Kind:
    graph = source.graph
    if key in (RDFS.domain, RDFS.range):
        return Kind.VALUE_ENDS if is_value_property(source, s) else Kind.LINK_ENDS
    if key == RDFS.subPropertyOf:
        return Kind.SUBPROPERTY
    if key == OWL.disjointWith or o == OWL.AllDisjointClasses:
        return Kind.DISJOINTNESS
    if key == RDF.type and o in (OWL.ObjectProperty, OWL.DatatypeProperty):
        return Kind.DECLARATION
    if key == RDF.type and o == OWL.FunctionalProperty and is_value_property(source, s):
        return Kind.MAX_VALUES
    if key == RDFS.subClassOf and isinstance(s, URIRef):
        if isinstance(o, URIRef):
            return Kind.SUBCLASS
        keys = set(graph.predicates(o))
        if OWL.unionOf in keys:
            return Kind.COVERING
        if any(is_value_property(source, p) for p in graph.objects(o, OWL.onProperty)):
            if keys & {*MINIMUMS, *EXACTS}:
                return Kind.MIN_VALUES
            if keys & {*MAXIMUMS}:
                return Kind.MAX_VALUES
    return Kind.OTHER


def _not_within(narrow: _Side, wide: _Side) -> Formula:
    return all_of(narrow(False), negate(wide(True)))


def _different(one: _Side, other: _Side) -> Formula:
    return any_of(_not_within(one, other), _not_within(other, one))


def _overlap(sides: Iterable[_Side]) -> Formula:
    return any_of(*(all_of(a(False), b(False)) for a, b in itertools.combinations(sides, 2)))


def _class(source: Source, x: Term, node: Node) -> _Side:
    return lambda positive: member(source, x, node, positive)


def _property(source: Source, x: Term, node: Node, y: Term) -> _Side:
    return lambda positive: related(source, x, node, y, positive)


def _among_resources(x: Term, formula: Formula) -> Formula:
    """Class axioms say nothing of literals, though a literal has no values of any property."""
    return all_of(Passes(RESOURCE, x), formula)


def _binary(source: Source, s: Node, key: Node, o: Node) -> Formula:
    x, y = new_variable(), new_variable()
    s_class, o_class = _class(source, x, s), _class(source, x, o)
    s_link, o_link = _property(source, x, s, y), _property(source, x, o, y)
    match key:
        case RDFS.domain:
            return _not_within(s_link, o_class)
        case RDFS.range:
            return _not_within(s_link, _class(source, y, o))
        case RDFS.subClassOf:
            return FALSE if s == o else _among_resources(x, _not_within(s_class, o_class))
        case OWL.equivalentClass:
            return _among_resources(x, _different(s_class, o_class))
        case OWL.disjointWith:
            return _among_resources(x, _overlap([s_class, o_class]))
        case OWL.disjointUnionOf:
            parts = [_class(source, x, item) for item in source.items(o)]
            uncovered = _different(s_class, lambda sign: any_of(*(part(sign) for part in parts)))
            return _among_resources(x, any_of(uncovered, _overlap(parts)))
        case OWL.hasKey:
            keys = [(prop, new_variable()) for prop in source.items(o)]
            return all_of(
                *(member(source, node, s, False) for node in (x, y)),
                *(related(source, node, p, value, False) for p, value in keys for node in (x, y)),
                negate(Equal(x, y)),
            )
        case RDFS.subPropertyOf:
            return FALSE if s == o else _not_within(s_link, o_link)
        case OWL.equivalentProperty:
            return _different(s_link, o_link)
        case OWL.inverseOf:
            return _different(s_link, _property(source, y, o, x))
        case OWL.propertyChainAxiom:
            return _not_within(lambda _: _chain(source, x, source.items(o), y), s_link)
    return _overlap([s_link, o_link])


def _chain(source: Source, start: Term, steps: Sequence[Node], end: Term) -> Formula:
    if not steps:
        raise MalformedError("its list is empty")
    stops = [start, *(new_variable() for _ in steps[1:]), end]
    return all_of(*(related(source, stops[i], p, stops[i + 1], False) for i, p in enumerate(steps)))


def _typed(source: Source, s: Node, type_: Node) -> Formula:
    x, y, z = new_variable(), new_variable(), new_variable()

    def has(a: Term, b: Term) -> Formula:
        return related(source, a, s, b, False)

    def lacks(a: Term, b: Term) -> Formula:
        return negate(related(source, a, s, b, True))

    match type_:
        case OWL.FunctionalProperty:
            return all_of(has(x, y), has(x, z), negate(Equal(y, z)))
        case OWL.InverseFunctionalProperty:
            return all_of(has(y, x), has(z, x), negate(Equal(y, z)))
        case OWL.TransitiveProperty:
            return all_of(has(x, y), has(y, z), lacks(x, z))
        case OWL.SymmetricProperty:
            return all_of(has(x, y), lacks(y, x))
        case OWL.AsymmetricProperty:
            return all_of(has(x, y), has(y, x))
        case OWL.ReflexiveProperty:
            return _among_resources(x, lacks(x, x))
        case OWL.IrreflexiveProperty:
            return has(x, x)
        case OWL.ObjectProperty:
            return all_of(has(x, y), Passes(LITERAL, y))
        case OWL.DatatypeProperty:
            return all_of(has(x, y), Passes(RESOURCE, y))
        case OWL.AllDisjointClasses:
            members = source.items(source.one(s, OWL.members))
            return _among_resources(x, _overlap(_class(source, x, item) for item in members))
        case OWL.AllDisjointProperties:
            members = source.items(source.one(s, OWL.members))
            return _overlap(_property(source, x, item, y) for item in members)
        case OWL.NegativePropertyAssertion:
            start, prop = source.one(s, OWL.sourceIndividual), source.one(s, OWL.assertionProperty)
            literal = (s, OWL.targetValue, None) in source.graph
            end = source.one(s, OWL.targetValue if literal else OWL.targetIndividual)
            return related(source, start, prop, source.constant(end), False)
    variables: dict[Node, Term] = {}
    body = all_of(*_swrl_atoms(source, source.one(s, SWRL.body), variables, False))
    head = all_of(*_swrl_atoms(source, source.one(s, SWRL.head), variables, True))
    return all_of(body, negate(head))


def _swrl_atoms(
    source: Source, atoms: Node, variables: dict[Node, Term], positive: bool
) -> Iterator[Formula]:
    graph = source.graph

    def argument(atom: Node, key: Node) -> Term:
        node = source.one(atom, key)
        if (node, RDF.type, SWRL.Variable) not in graph:
            return source.constant(node)
        return variables.setdefault(node, new_variable())

    for atom in source.items(atoms):
        types = set(graph.objects(atom, RDF.type))
        if SWRL.BuiltinAtom in types:
            yield source.skip("SWRL built-ins are not read", positive)
            continue
        first = argument(atom, SWRL.argument1)
        if types & {SWRL.ClassAtom, SWRL.DataRangeAtom}:
            key = SWRL.classPredicate if SWRL.ClassAtom in types else SWRL.dataRange
            yield member(source, first, source.one(atom, key), positive)
        elif types & {SWRL.SameIndividualAtom, SWRL.DifferentIndividualsAtom}:
            same = Equal(first, argument(atom, SWRL.argument2))
            yield same if SWRL.SameIndividualAtom in types else negate(same)
        else:
            prop = source.one(atom, SWRL.propertyPredicate)
            yield related(source, first, prop, argument(atom, SWRL.argument2), positive)


def _read_definition(source: Source, cls: URIRef) -> None:
    """`ex:A owl:unionOf (...)` and the like, which say that the class equals its description."""
    own = [
        triple
        for triple in source.graph.triples((cls, None, None))
        if str(triple[1]).startswith(str(OWL)) and triple[1] not in _BINARY
    ]
    triples = source.with_blanks(*own)
    x = new_variable()
    with source.reading(triples):
        formula = _different(_class(source, x, cls), lambda sign: described(source, x, cls, sign))
        source.add(triples, Kind.OTHER, _among_resources(x, formula))
