"""A schema's hierarchies, and its class expressions as SHACL constraints."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from rdflib import OWL, RDF, RDFS, SH, XSD, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.engine.dependency import reachable
from sln_rdf.terms import Prefixes

#: What to write: a term, a list, or the (predicate, object) pairs of a blank node.
Value: TypeAlias = "Node | list[Value] | Description"
Description: TypeAlias = tuple[tuple[URIRef, Value], ...]

#: A property, and whether it is read backward.
Link: TypeAlias = tuple[Node, bool]

_MAX_NESTING = 6
_FACETS = {
    URIRef(f"{XSD}{name}"): SH[name]
    for name in (
        *("minInclusive", "maxInclusive", "minExclusive", "maxExclusive"),
        *("minLength", "maxLength"),
    )
}
_COUNTS = {
    OWL.minCardinality: ("at least", (SH.minCount,)),
    OWL.maxCardinality: ("at most", (SH.maxCount,)),
    OWL.cardinality: ("exactly", (SH.minCount, SH.maxCount)),
    OWL.minQualifiedCardinality: ("at least", (SH.qualifiedMinCount,)),
    OWL.maxQualifiedCardinality: ("at most", (SH.qualifiedMaxCount,)),
    OWL.qualifiedCardinality: ("exactly", (SH.qualifiedMinCount, SH.qualifiedMaxCount)),
}
CONNECTIVES = (OWL.unionOf, OWL.disjointUnionOf, OWL.intersectionOf, OWL.complementOf, OWL.oneOf)


class NoShapeError(Exception):
    """Why an axiom cannot be written as a shape."""


class Demand(NamedTuple):
    """Constraints on a node, and the words that follow "must" in their message."""

    constraints: Description
    words: str


class Axioms:
    def __init__(self, schema: Graph) -> None:
        self.schema = schema
        self.show = Prefixes(schema.namespaces()).show
        self._supers: dict[Node, set[Node]] = defaultdict(set)
        self._under: dict[Node, set[Node]] = defaultdict(set)
        self._links: dict[Link, set[Link]] = defaultdict(set)
        self._read_classes()
        self._read_properties()

    def _read_classes(self) -> None:
        schema, under = self.schema, self._under
        for sub, class_ in schema.subject_objects(RDFS.subClassOf):
            self._supers[sub].add(class_)
            under[class_].add(sub)
        for one, other in schema.subject_objects(OWL.equivalentClass):
            under[one].add(other)
            under[other].add(one)
        for connective in (OWL.intersectionOf, OWL.unionOf, OWL.disjointUnionOf):
            for class_, members in schema.subject_objects(connective):
                try:
                    items = self.items(members)
                except NoShapeError:
                    continue  # listed with the axiom that uses it
                for member in items:
                    if connective == OWL.intersectionOf:
                        under[member].add(class_)
                    else:
                        under[class_].add(member)

    def _read_properties(self) -> None:
        schema = self.schema
        edges = [(p, q, False) for p, q in schema.subject_objects(RDFS.subPropertyOf)]
        for predicate, flips in ((OWL.equivalentProperty, False), (OWL.inverseOf, True)):
            for p, q in schema.subject_objects(predicate):
                edges += [(p, q, flips), (q, p, flips)]
        for sub, property_, flips in edges:
            for backward in (False, True):
                self._links[property_, backward].add((sub, backward != flips))

    def items(self, head: Node) -> list[Node]:
        try:
            items = list(self.schema.items(head))
        except ValueError:
            raise NoShapeError("its list runs in a circle") from None
        if not items:
            raise NoShapeError("its list is empty or malformed")
        return items

    def classes(self, class_: Node) -> list[Node]:
        """`class_`, and those of its subclasses that `rdfs:subClassOf` alone does not reach."""
        named = {c for c in reachable(self._under, [class_]) if isinstance(c, URIRef)} - {class_}
        above = {c: reachable(self._supers, [c]) for c in named}
        chosen = [class_]
        for candidate in sorted(named, key=lambda c: (len(above[c]), str(c))):
            if above[candidate].isdisjoint(chosen):
                chosen.append(candidate)
        return chosen

    def links(self, property_: Node) -> list[Link]:
        """The named properties whose links are links of `property_`."""
        found = reachable(self._links, [(property_, False)])
        named = [link for link in found if isinstance(link[0], URIRef)]
        if not named:
            raise NoShapeError("its property has no name")
        return sorted(named, key=lambda link: (link[0] != property_, link[1], str(link[0])))

    def path(self, property_: Node, *, backward: bool = False) -> Value:
        steps: list[Value] = [
            ((SH.inversePath, p),) if reverse != backward else p
            for p, reverse in self.links(property_)
        ]
        return steps[0] if len(steps) == 1 else ((SH.alternativePath, steps),)

    def demand(self, class_: Node, depth: int = 0) -> Demand:
        """What it takes to belong to a class, a class expression or a data range."""
        if class_ in (OWL.Thing, RDFS.Resource):
            return Demand((), "be anything")
        if class_ == RDFS.Literal:
            return Demand(((SH.nodeKind, SH.Literal),), "be a literal")
        if isinstance(class_, URIRef) and not self._is_datatype(class_):
            return Demand(instance_of(self.classes(class_)), f"be a {self.show(class_)}")
        if depth > _MAX_NESTING:
            raise NoShapeError(f"it is nested more than {_MAX_NESTING} deep")
        if isinstance(class_, URIRef):
            definition = self.schema.value(class_, OWL.equivalentClass)
            if definition is not None and not isinstance(definition, URIRef):
                return self.demand(definition, depth + 1)
            return Demand(((SH.datatype, class_),), f"be a valid {self.show(class_)}")
        for connective in (*CONNECTIVES, OWL.datatypeComplementOf):
            if (operand := self.schema.value(class_, connective)) is not None:
                return self.combination(connective, operand, depth)
        if (base := self.schema.value(class_, OWL.onDatatype)) is not None:
            return self._facets(class_, self.demand(base, depth + 1))
        if (property_ := self.schema.value(class_, OWL.onProperty)) is not None:
            return self._restriction(class_, property_, depth)
        raise NoShapeError("it is not a class expression that has a shape")

    def _is_datatype(self, node: URIRef) -> bool:
        return (
            str(node).startswith(str(XSD))
            or node in (RDF.langString, RDF.HTML, RDF.XMLLiteral, RDF.JSON)
            or (node, RDF.type, RDFS.Datatype) in self.schema
        )

    def combination(self, connective: URIRef, operand: Node, depth: int = 0) -> Demand:
        if connective in (OWL.complementOf, OWL.datatypeComplementOf):
            inner = self.demand(operand, depth + 1)
            return Demand(((SH["not"], inner.constraints),), f"not {inner.words}")
        members = self.items(operand)
        if connective == OWL.oneOf:
            names = ", ".join(map(self.show, members))
            return Demand(((SH["in"], [*members]),), f"be one of {names}")
        parts = [self.demand(member, depth + 1) for member in members]
        parameter, word = {
            OWL.unionOf: (SH["or"], " or "),
            OWL.disjointUnionOf: (SH.xone, " or else "),
            OWL.intersectionOf: (SH["and"], " and "),
        }[connective]
        words = word.join(part.words for part in parts)
        shapes: list[Value] = [part.constraints for part in parts]
        return Demand(((parameter, shapes),), f"({words})" if depth else words)

    def _facets(self, range_: Node, base: Demand) -> Demand:
        constraints, words = base
        for item in self.items(self.schema.value(range_, OWL.withRestrictions) or RDF.nil):
            for facet, bound in sorted(self.schema.predicate_objects(item)):
                if facet not in _FACETS or not isinstance(bound, Literal):
                    raise NoShapeError(f"SHACL has no constraint for {self.show(facet)}")
                parameter = _FACETS[URIRef(str(facet))]
                value = _count(bound) if parameter.endswith("Length") else bound
                constraints += ((parameter, value),)
                words += f", {self.show(facet)} {bound}"
        return Demand(constraints, words)

    def _restriction(self, restriction: Node, property_: Node, depth: int) -> Demand:
        said = dict(self.schema.predicate_objects(restriction))
        first, backward = self.links(property_)[0]
        name = "^" * backward + self.show(first)
        constraints: Description = ()
        words = []
        if OWL.allValuesFrom in said:
            inner = self.demand(said[OWL.allValuesFrom], depth + 1)
            constraints += inner.constraints
            words.append(f"have no {name} but one that {_that(inner)}")
        if OWL.hasValue in said:
            constraints += ((SH.hasValue, said[OWL.hasValue]),)
            words.append(f"have {name} {self.show(said[OWL.hasValue])}")
        qualifier = said.get(OWL.onClass) or said.get(OWL.onDataRange)
        if OWL.someValuesFrom in said:
            qualifier = said[OWL.someValuesFrom]
            said[OWL.minQualifiedCardinality] = Literal(1)
        suffix = ""
        if any("ualified" in str(predicate) for predicate in said):
            if qualifier is None:
                raise NoShapeError("its qualified cardinality names no class")
            inner = self.demand(qualifier, depth + 1)
            constraints += ((SH.qualifiedValueShape, inner.constraints),)
            suffix = f" that {_that(inner)}"
        for predicate, (how_many, parameters) in _COUNTS.items():
            if predicate in said:
                count = _count(said[predicate])
                constraints += tuple((parameter, count) for parameter in parameters)
                words.append(f"have {how_many} {count} {name}{suffix}")
        if not words:
            raise NoShapeError("SHACL Core has no constraint for this restriction")
        shape = ((SH.path, self.path(property_)), *constraints)
        return Demand(((SH.property, shape),), " and ".join(words))


def instance_of(classes: Iterable[Node]) -> Description:
    options: list[Value] = [((SH["class"], class_),) for class_ in classes]
    return options[0] if len(options) == 1 else ((SH["or"], options),)  # type: ignore[return-value]


def _that(demand: Demand) -> str:
    verb, _, rest = demand.words.partition(" ")
    if verb == "be" and " be " not in rest and " have " not in rest:
        return f"is {rest}"
    return f"must {demand.words}"


def _count(node: Node) -> Literal:
    if not (isinstance(node, Literal) and node.isascii() and node.isdigit()):
        raise NoShapeError("its count is not a whole number")
    return Literal(int(node))
