"""RDFS and OWL axioms, and SWRL rules, each as the formula that it forbids."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence

from rdflib import OWL, RDF, RDFS, SH, XSD, BNode, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import ConstraintKind, Triple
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
from sln_rdf.constraints.reading.expressions import member, related
from sln_rdf.constraints.reading.source import SchemaReading
from sln_rdf.constraints.values import LITERAL, RESOURCE
from sln_rdf.syntax.owl import axioms, tree
from sln_rdf.syntax.owl.axioms import AXIOM_PREDICATES
from sln_rdf.syntax.owl.spelling import CLASS_CONSTRUCTORS, DATA_CONSTRUCTORS, SWRL, AxiomError
from sln_rdf.syntax.owl.tree import Axiom, ClassExpression, PropertyExpression

# A class or property, given the terms to hold of and whether the axiom asks it to hold.
_Side = Callable[[bool], Formula]

_DEFINING = frozenset(CLASS_CONSTRUCTORS)

_EVERYTHING = OWL.Thing, RDFS.Resource
_OF_AN_EQUIVALENCE = (
    *(OWL.ObjectProperty, OWL.ReflexiveProperty),
    *(OWL.SymmetricProperty, OWL.TransitiveProperty),
)
_CHARACTERISTICS: dict[PropertyExpression, tuple[URIRef, ...]] = {
    OWL.topObjectProperty: _OF_AN_EQUIVALENCE,
    OWL.sameAs: _OF_AN_EQUIVALENCE,
    OWL.topDataProperty: (OWL.DatatypeProperty,),
    RDF.type: (OWL.ObjectProperty,),
}
_RANGES: dict[PropertyExpression, tuple[ClassExpression, ...]] = {
    OWL.topObjectProperty: _EVERYTHING,
    OWL.sameAs: _EVERYTHING,
    OWL.topDataProperty: (RDFS.Resource, tree.NamedDatatype(RDFS.Literal)),
    RDF.type: (*_EVERYTHING, RDFS.Class, OWL.Class),
}


def read_axioms(source: SchemaReading) -> None:
    for triple, axiom in axioms.read_axioms(source.owl):
        if triple[1] in _DEFINING:
            triples = _definition(source, triple[0])
        else:
            triples = _statement(source, triple, whole=triple[2] == SWRL.Imp)
        with source.reading(triples):
            if isinstance(axiom, AxiomError):
                raise axiom
            if not (_is_built_into_owl(axiom) or _allows_iris(source, axiom)):
                source.add(triples, _kind(source, axiom), _forbidden(source, axiom))


def _is_built_into_owl(axiom: Axiom) -> bool:
    """Editors, and the files of the vocabularies themselves, state what holds of all data."""
    match axiom:
        case tree.PropertyCharacteristic(prop, type_):
            return type_ in _CHARACTERISTICS.get(prop, ())
        case tree.PropertyDomain(prop, class_):
            return prop in _CHARACTERISTICS and class_ in _EVERYTHING
        case tree.PropertyRange(prop, class_):
            return class_ in _RANGES.get(prop, ())
        case tree.SubPropertyOf(prop, above):
            return above == OWL.topObjectProperty and prop in (RDF.type, OWL.sameAs)
        case tree.InverseProperties(prop, other):
            return prop == other and OWL.SymmetricProperty in _CHARACTERISTICS.get(prop, ())
    return False


def _allows_iris(source: SchemaReading, axiom: Axiom) -> bool:
    """An annotation whose values are IRIs often has the range `xsd:anyURI`. OWL lets that stand."""
    return (
        isinstance(axiom, tree.PropertyRange)
        and axiom.range == tree.NamedDatatype(XSD.anyURI)
        and isinstance(axiom.property, URIRef)
        and (axiom.property, RDF.type, OWL.AnnotationProperty) in source.graph
    )


def is_value_property(source: SchemaReading, prop: PropertyExpression) -> bool:
    """The paper's term for a property whose values are literals."""
    graph = source.graph
    return isinstance(prop, URIRef) and (
        (prop, RDF.type, OWL.DatatypeProperty) in graph
        or any(map(source.owl.is_datatype, graph.objects(prop, RDFS.range)))
        or any((shape, SH.datatype, None) in graph for shape in graph.subjects(SH.path, prop))
    )


def _definition(source: SchemaReading, class_: Node) -> list[Triple]:
    """`ex:A owl:unionOf (...)` and the like, which say that the class equals its description."""
    about = source.graph.triples((class_, None, None))
    own = (t for t in about if str(t[1]).startswith(str(OWL)) and t[1] not in AXIOM_PREDICATES)
    return source.with_blanks(*own)


def _statement(source: SchemaReading, triple: Triple, *, whole: bool = False) -> list[Triple]:
    subject = triple[0]
    about = source.graph.triples((subject, None, None))
    if whole or isinstance(subject, BNode):
        others = (t for t in about if t[1] not in AXIOM_PREDICATES or t[1] == OWL.inverseOf)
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


def _kind(source: SchemaReading, axiom: Axiom) -> ConstraintKind:
    match axiom:
        case tree.SubClassOf(URIRef(), URIRef() | tree.NamedDatatype()):
            return ConstraintKind.SUBCLASS
        case tree.SubClassOf(URIRef(), description):
            return _kind_of_description(source, tree.parts_of(description))
        case tree.PropertyDomain(prop) | tree.PropertyRange(prop):
            return (
                ConstraintKind.VALUE_ENDS
                if is_value_property(source, prop)
                else ConstraintKind.LINK_ENDS
            )
        case tree.SubPropertyOf():
            return ConstraintKind.SUBPROPERTY
        case tree.DisjointClasses():
            return ConstraintKind.DISJOINTNESS
        case tree.PropertyCharacteristic(_, OWL.ObjectProperty | OWL.DatatypeProperty):
            return ConstraintKind.DECLARATION
        case tree.PropertyCharacteristic(prop, OWL.FunctionalProperty):
            return (
                ConstraintKind.MAX_VALUES
                if is_value_property(source, prop)
                else ConstraintKind.OTHER
            )
    return ConstraintKind.OTHER


def _kind_of_description(source: SchemaReading, parts: Sequence[ClassExpression]) -> ConstraintKind:
    if any(isinstance(part, tree.UnionOf) for part in parts):
        return ConstraintKind.COVERING
    counts = [part for part in parts if isinstance(part, tree.CardinalityRestriction)]
    if not (counts and is_value_property(source, counts[0].property)):
        return ConstraintKind.OTHER
    only_maximums = all(isinstance(count, tree.MaxCardinality) for count in counts)
    return ConstraintKind.MAX_VALUES if only_maximums else ConstraintKind.MIN_VALUES


def _not_within(narrow: _Side, wide: _Side) -> Formula:
    return all_of(narrow(False), negate(wide(True)))


def _different(one: _Side, other: _Side) -> Formula:
    return any_of(_not_within(one, other), _not_within(other, one))


def _overlap(sides: Iterable[_Side]) -> Formula:
    return any_of(*(all_of(a(False), b(False)) for a, b in itertools.combinations(sides, 2)))


def _class(source: SchemaReading, x: Term, node: ClassExpression) -> _Side:
    return lambda positive: member(source, x, node, positive)


def _property(source: SchemaReading, x: Term, node: PropertyExpression, y: Term) -> _Side:
    return lambda positive: related(source, x, node, y, positive)


def _among_resources(x: Term, formula: Formula) -> Formula:
    """Class axioms say nothing of literals, though a literal has no values of any property."""
    return all_of(Passes(RESOURCE, x), formula)


def _forbidden(source: SchemaReading, axiom: Axiom) -> Formula:
    x, y = new_variable(), new_variable()

    def class_(expression: ClassExpression) -> _Side:
        return _class(source, x, expression)

    def link(prop: PropertyExpression) -> _Side:
        return _property(source, x, prop, y)

    match axiom:
        case tree.SubClassOf() | tree.SubPropertyOf() if axiom.sub == axiom.super:
            source.know("class" if isinstance(axiom, tree.SubClassOf) else "property", axiom.sub)
            return FALSE
        case tree.SubClassOf():
            return _among_resources(x, _not_within(class_(axiom.sub), class_(axiom.super)))
        case tree.EquivalentClasses():
            return _among_resources(x, _different(class_(axiom.one), class_(axiom.other)))
        case tree.DisjointClasses():
            return _among_resources(x, _overlap(map(class_, axiom.operands)))
        case tree.DisjointUnion(whole, operands):
            uncovered = _different(class_(whole), class_(tree.UnionOf(operands)))
            return _among_resources(x, any_of(uncovered, _overlap(map(class_, operands))))
        case tree.HasKey(keyed, properties):
            keys = [(prop, new_variable()) for prop in properties]
            return all_of(
                *(member(source, node, keyed, False) for node in (x, y)),
                *(related(source, node, p, value, False) for p, value in keys for node in (x, y)),
                negate(Equal(x, y)),
            )
        case tree.PropertyDomain():
            return _not_within(link(axiom.property), class_(axiom.domain))
        case tree.PropertyRange():
            return _not_within(link(axiom.property), _class(source, y, axiom.range))
        case tree.SubPropertyOf():
            return _not_within(link(axiom.sub), link(axiom.super))
        case tree.EquivalentProperties():
            return _different(link(axiom.one), link(axiom.other))
        case tree.InverseProperties():
            return _different(link(axiom.one), _property(source, y, axiom.other, x))
        case tree.SubPropertyChainOf(chain, above):
            return _not_within(lambda _: _chain(source, x, chain, y), link(above))
        case tree.DisjointProperties():
            return _overlap(map(link, axiom.operands))
        case tree.PropertyCharacteristic():
            return _uncharacteristic(source, axiom.property, axiom.type)
        case tree.NegativePropertyAssertion(prop, start, end):
            return related(source, start, prop, source.constant(end), False)
        case tree.SwrlRule():
            variables: dict[Node, Term] = {}
            body = all_of(*(_swrl_atom(source, atom, variables, False) for atom in axiom.body))
            head = all_of(*(_swrl_atom(source, atom, variables, True) for atom in axiom.head))
            return all_of(body, negate(head))
    raise AssertionError(f"{axiom} is about individuals, and is read with the facts")


def _chain(
    source: SchemaReading, start: Term, steps: Sequence[PropertyExpression], end: Term
) -> Formula:
    stops = [start, *(new_variable() for _ in steps[1:]), end]
    return all_of(*(related(source, stops[i], p, stops[i + 1], False) for i, p in enumerate(steps)))


def _uncharacteristic(source: SchemaReading, prop: PropertyExpression, type_: URIRef) -> Formula:
    x, y, z = new_variable(), new_variable(), new_variable()

    def has(a: Term, b: Term) -> Formula:
        return related(source, a, prop, b, False)

    def lacks(a: Term, b: Term) -> Formula:
        return negate(related(source, a, prop, b, True))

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
    return all_of(has(x, y), Passes(LITERAL if type_ == OWL.ObjectProperty else RESOURCE, y))


def _swrl_atom(
    source: SchemaReading, atom: tree.SwrlAtom, variables: dict[Node, Term], positive: bool
) -> Formula:
    def term(argument: tree.SwrlArgument) -> Term:
        if isinstance(argument, tree.SwrlVariable):
            return variables.setdefault(argument.name, new_variable())
        return source.constant(argument)

    match atom:
        case tree.ClassAtom(class_, argument):
            return member(source, term(argument), class_, positive)
        case tree.PropertyAtom(prop, subject, object_):
            return related(source, term(subject), prop, term(object_), positive)
        case tree.SameIndividualAtom(one, other):
            return Equal(term(one), term(other))
        case tree.DifferentIndividualsAtom(one, other):
            return negate(Equal(term(one), term(other)))
    return source.skip("SWRL built-ins are not read", positive)
