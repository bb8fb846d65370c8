"""SHACL shapes from a schema, its axioms read as integrity constraints."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from itertools import combinations, count
from typing import Any

from rdflib import OWL, RDF, RDFS, SH, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.store import SLNStore, asserted, load
from sln_rdf.terms import SLN
from sln_rdf.terms.text import to_text
from sln_rdf.validation.axioms import (
    CONNECTIVES,
    Axioms,
    Demand,
    Description,
    NoShapeError,
    Value,
    instance_of,
)
from sln_rdf.validation.layers import Layer, copy_prefixes, reader_of

_DERIVES = "it derives triples, and forbids none"
_NO_CONSTRAINT = "SHACL Core has no constraint for it"
_WITHOUT_SHAPE: dict[tuple[Node, Node | None], str] = {
    (RDF.type, OWL.TransitiveProperty): _DERIVES,
    (RDF.type, OWL.SymmetricProperty): _DERIVES,
    (RDF.type, OWL.ReflexiveProperty): _DERIVES,
    (OWL.propertyChainAxiom, None): _DERIVES,
    (OWL.sameAs, None): _DERIVES,
    (OWL.hasKey, None): _NO_CONSTRAINT,
    (OWL.differentFrom, None): "different names already count as different",
    (RDF.type, OWL.AllDifferent): "different names already count as different",
    (RDF.type, OWL.NegativePropertyAssertion): "it is about individuals",
    (RDF.type, URIRef("http://www.w3.org/2003/11/swrl#Imp")): _DERIVES,
}


def shapes_from(schema_graph: Any) -> Graph:
    """SHACL shapes that check data against an SLN, RDFS or OWL schema.

    The schema is a graph, a `Schema` or a file.
    Each shape is named after its class or property, as in `ex:teaches-range`. One warning lists the
    axioms that have no shape. Pass the schema to the validator too, for its subclasses.
    """
    if hasattr(schema_graph, "to_graph"):
        schema_graph = schema_graph.to_graph()
    elif not isinstance(schema_graph, Graph):
        schema_graph = load(
            Graph(SLNStore(entailment="none"), bind_namespaces="core"), schema_graph
        )
    return shapes_from_all(schema_graph)


def shapes_from_all(*graphs: Graph | None) -> Graph:
    """`shapes_from` for a schema that is spread over several graphs."""
    shapes, skipped = translate_schema(*graphs)
    if skipped:
        warnings.warn("\n  ".join(["these axioms have no shape:", *skipped]), stacklevel=3)
    return shapes


def translate_schema(*graphs: Graph | None) -> tuple[Graph, list[str]]:
    """The shapes, and a line for each axiom that has none."""
    given = [asserted(g) if isinstance(g.store, SLNStore) else g for g in graphs if g is not None]
    readers = list(map(reader_of, given))
    schema = Layer(lambda pattern: dict.fromkeys(t for r in readers for t in r(pattern))).graph
    for graph in given:
        copy_prefixes(graph, schema)
    writer = _Writer(schema)
    writer.type_pairs()
    writer.domains_and_ranges()
    writer.property_traits()
    writer.disjoint_properties()
    writer.class_axioms()
    for (predicate, object_), why in _WITHOUT_SHAPE.items():
        for triple in writer.schema.triples((None, predicate, object_)):
            writer.skip(triple, why)
    return writer.finish(), sorted(writer.skipped)


class _Writer:
    def __init__(self, schema: Graph) -> None:
        self.schema = schema
        self.axioms = Axioms(schema)
        self.show = self.axioms.show
        self.skipped: list[str] = []
        self._shapes: dict[str, dict[str, Description]] = defaultdict(dict)

    def skip(self, triple: Iterable[Node], why: str) -> None:
        words = ("[...]" if isinstance(node, BNode) else self.show(node) for node in triple)
        self.skipped.append(f"{' '.join(words)}: {why}")

    @contextmanager
    def _reading(self, *triple: Node) -> Iterator[None]:
        try:
            yield
        except NoShapeError as error:
            self.skip(triple, str(error))

    def _add(self, term: Node, kind: str, message: str, *description: tuple[URIRef, Value]) -> None:
        if not isinstance(term, URIRef):
            raise NoShapeError("its subject has no name")
        self._shapes[f"{term}-{kind}"][message] = description

    def _add_link(self, link: Node, kind: str, message: str, *rest: tuple[URIRef, Value]) -> None:
        self._add(link, kind, message, (SH.targetSubjectsOf, link), (SH.path, link), *rest)

    def type_pairs(self) -> None:
        for link in set(self.schema.subjects(SLN.connects)):
            with self._reading(link, SLN.connects, BNode()):
                self._connects(link)

    def _connects(self, link: Node) -> None:
        ends: dict[Node, set[Node]] = defaultdict(set)
        for pair in self.schema.objects(link, SLN.connects):
            sides = [list(self.schema.objects(pair, side)) for side in (SLN["from"], SLN.to)]
            if not all(len(side) == 1 and isinstance(side[0], URIRef) for side in sides):
                raise NoShapeError("each pair needs one named sln:from and one named sln:to")
            ends[sides[0][0]].add(sides[1][0])
        starts = sorted(ends, key=str)
        pairs = [(start, end) for start in starts for end in sorted(ends[start], key=str)]
        allowed = ", ".join(f"{self.show(a)} to {self.show(b)}" for a, b in pairs)
        message = f"{self.show(link)} may only link {allowed}."
        target = SH.targetSubjectsOf, link
        if all(ends[start] == ends[starts[0]] for start in starts):
            # Every start goes with every end, so the two sides can be checked apart.
            self._add(link, "from", message, target, *instance_of(starts))
            self._add_link(link, "to", message, *instance_of(sorted(ends[starts[0]], key=str)))
            return
        is_a = "a/rdfs:subClassOf*"
        filters = "".join(
            f"  FILTER NOT EXISTS {{ $this {is_a} {_iri(a)} . ?value {is_a} {_iri(b)} }}\n"
            for a, b in pairs
        )
        where = f"  $this {_iri(link)} ?value .\n{filters}"
        query = f"PREFIX rdfs: <{RDFS}>\nSELECT $this ?value WHERE {{\n{where}}}"
        self._add_link(link, "pairs", message, (SH.sparql, ((SH.select, Literal(query)),)))

    def domains_and_ranges(self) -> None:
        for side in (RDFS.domain, RDFS.range):
            for property_, class_ in self.schema.subject_objects(side):
                with self._reading(property_, side, class_):
                    constraints, words = self.axioms.demand(class_)
                    for link, backward in self.axioms.links(property_) if constraints else ():
                        name = self.show(link)
                        if (side == RDFS.range) != backward:
                            message = f"Each value of {name} must {words}."
                            self._add_link(link, "range", message, *constraints)
                        else:
                            message = f"Whatever has {name} must {words}."
                            target = SH.targetSubjectsOf, link
                            self._add(link, "domain", message, target, *constraints)

    def property_traits(self) -> None:
        for trait in (
            *(OWL.FunctionalProperty, OWL.InverseFunctionalProperty),
            *(OWL.IrreflexiveProperty, OWL.AsymmetricProperty),
            *(OWL.DatatypeProperty, OWL.ObjectProperty),
        ):
            for link in self.schema.subjects(RDF.type, trait):
                with self._reading(link, RDF.type, trait):
                    self._trait(link, trait)

    def _trait(self, link: Node, trait: URIRef) -> None:
        name, target = self.show(link), (SH.targetSubjectsOf, link)
        if trait in (OWL.FunctionalProperty, OWL.InverseFunctionalProperty):
            inverse = trait == OWL.InverseFunctionalProperty
            targets = [
                (SH.targetObjectsOf if backward != inverse else SH.targetSubjectsOf, p)
                for p, backward in self.axioms.links(link)
            ]
            path = SH.path, self.axioms.path(link, backward=inverse)
            kind, message = "functional", f"Nothing may have more than one {name}."
            if inverse:
                kind, message = "inverse-functional", f"Nothing may be the {name} of two things."
            self._add(link, kind, message, *targets, path, (SH.maxCount, Literal(1)))
        elif trait == OWL.IrreflexiveProperty:
            message = f"{name} may not link a thing to itself."
            self._add(link, "irreflexive", message, target, (SH.disjoint, link))
        elif trait == OWL.AsymmetricProperty:
            path = SH.path, ((SH.inversePath, link),)
            message = f"{name} may not link two things both ways."
            self._add(link, "asymmetric", message, target, path, (SH.disjoint, link))
        elif (link, RDFS.range, None) not in self.schema:
            literal = trait == OWL.DatatypeProperty
            message = f"Each value of {name} must be a {'literal' if literal else 'resource'}."
            kind = SH.Literal if literal else SH.BlankNodeOrIRI
            self._add_link(link, "range", message, (SH.nodeKind, kind))

    def disjoint_properties(self) -> None:
        predicates = SLN.incompatibleWith, OWL.propertyDisjointWith
        for axiom in self._pairs(predicates, OWL.AllDisjointProperties):
            with self._reading(*axiom):
                one, other = sorted(axiom[::2], key=str)
                if not isinstance(other, URIRef):
                    raise NoShapeError("its property has no name")
                message = f"{self.show(one)} and {self.show(other)} may not link the same pair."
                self._add_link(one, "incompatible", message, (SH.disjoint, other))

    def _pairs(self, predicates: tuple[URIRef, ...], group: URIRef) -> list[tuple[Node, ...]]:
        found: list[tuple[Node, ...]] = []
        for predicate in predicates:
            found += self.schema.triples((None, predicate, None))
        for axiom in self.schema.subjects(RDF.type, group):
            with self._reading(axiom, RDF.type, group):
                members = self.axioms.items(self.schema.value(axiom, OWL.members) or RDF.nil)
                found += [(one, predicates[-1], other) for one, other in combinations(members, 2)]
        return found

    def class_axioms(self) -> None:
        for axiom in self._pairs((OWL.disjointWith,), OWL.AllDisjointClasses):
            with self._reading(*axiom):
                one, other = sorted(axiom[::2], key=lambda c: (isinstance(c, BNode), str(c)))
                self._require(one, "disjoint", self.axioms.combination(OWL.complementOf, other))
        for predicate in (RDFS.subClassOf, OWL.equivalentClass):
            for class_, other in self.schema.subject_objects(predicate):
                if predicate == OWL.equivalentClass and isinstance(class_, BNode):
                    class_, other = other, class_
                if (class_, RDF.type, RDFS.Datatype) in self.schema:
                    continue  # its definition is checked wherever it is a range
                # Between named classes, every sh:class test already follows these.
                if isinstance(class_, BNode) or isinstance(other, BNode):
                    with self._reading(class_, predicate, other):
                        self._expression(class_, other, defines=predicate == OWL.equivalentClass)
        for connective in CONNECTIVES:
            for class_, operand in self.schema.subject_objects(connective):
                if isinstance(class_, URIRef):
                    with self._reading(class_, connective, operand):
                        self._combination(class_, connective, operand, defines=True)

    def _expression(self, class_: Node, expression: Node, *, defines: bool) -> None:
        for connective in CONNECTIVES:
            if (operand := self.schema.value(expression, connective)) is not None:
                self._combination(class_, connective, operand, defines=defines)
                return
        self._require(class_, "restriction", self.axioms.demand(expression))
        if defines:
            self._skip_converse(class_)

    def _combination(self, class_: Node, how: URIRef, operand: Node, *, defines: bool) -> None:
        if how == OWL.intersectionOf:
            for member in self.axioms.items(operand):
                if isinstance(member, BNode):
                    self._require(class_, "restriction", self.axioms.demand(member))
        else:
            kind = "disjoint" if how == OWL.complementOf else "cover"
            self._require(class_, kind, self.axioms.combination(how, operand))
        if defines and how not in (OWL.unionOf, OWL.disjointUnionOf):
            self._skip_converse(class_)

    def _skip_converse(self, class_: Node) -> None:
        why = "its members are checked, but not that whatever meets the definition is one"
        self.skip((class_, OWL.equivalentClass, BNode()), why)

    def _require(self, class_: Node, kind: str, demand: Demand) -> None:
        constraints = demand.constraints
        if len(constraints) == 1 and constraints[0][0] == SH.property:
            # As a property shape of its own, it gives its name and message to the results.
            assert isinstance(constraints[0][1], tuple)
            constraints = constraints[0][1]
        targets = [(SH.targetClass, target) for target in self.axioms.classes(class_)]
        message = f"Each {self.show(class_)} must {demand.words}."
        self._add(class_, kind, message, *targets, *constraints)

    def finish(self) -> Graph:
        graph = Graph(bind_namespaces="core")
        for prefix, namespace in self.schema.namespaces():
            graph.bind(prefix, namespace)
        graph.bind("sh", SH)
        for stem, variants in sorted(self._shapes.items()):
            for message, description in sorted(variants.items()):
                # A suffix from the content keeps a name the same when other axioms come and go.
                name = URIRef(stem if len(variants) == 1 else f"{stem}-{_digest(message)[:6]}")
                has_path = any(predicate == SH.path for predicate, _ in description)
                graph.add((name, RDF.type, SH.PropertyShape if has_path else SH.NodeShape))
                graph.add((name, SH.message, Literal(message)))
                labels = map(BNode, map(f"s{_digest(name)[:16]}n{{}}".format, count()))
                for predicate, value in description:
                    graph.add((name, predicate, _write(value, graph, labels)))
        return graph


def _write(value: Value, graph: Graph, labels: Iterator[BNode]) -> Node:
    if isinstance(value, list):
        rest: Node = RDF.nil
        for item in reversed(value):
            rest = _write(((RDF.first, item), (RDF.rest, rest)), graph, labels)
        return rest
    if not isinstance(value, tuple):
        return value
    node = next(labels)
    for predicate, inner in value:
        graph.add((node, predicate, _write(inner, graph, labels)))
    return node


def _digest(text: str) -> str:
    return sha256(text.encode("utf-8", "surrogatepass")).hexdigest()


def _iri(node: Node) -> str:
    if any(character in '<>"{}|^`\\' or character <= " " for character in str(node)):
        raise NoShapeError("SPARQL cannot spell one of its IRIs")
    return to_text(node)
