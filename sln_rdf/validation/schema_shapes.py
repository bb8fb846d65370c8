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

from sln_rdf.errors import IgnoredInputWarning
from sln_rdf.ignored import user_stack_level
from sln_rdf.store import SLNStore, asserted, load
from sln_rdf.syntax.owl import tree
from sln_rdf.syntax.owl.axioms import read_axioms, read_equalities
from sln_rdf.syntax.owl.expressions import ExpressionReader
from sln_rdf.syntax.owl.spelling import AxiomError
from sln_rdf.syntax.owl.tree import Axiom, ClassExpression, PropertyExpression
from sln_rdf.terms import SLN, Prefixes
from sln_rdf.terms.lists import write_list
from sln_rdf.terms.text import to_text
from sln_rdf.validation.axioms import (
    ClassDemands,
    Demand,
    Description,
    NoShapeError,
    Value,
    instance_of,
)
from sln_rdf.validation.unions import union_of

_DERIVES = "it derives triples, and forbids none"
_WITHOUT_SHAPE: dict[type, str] = {
    tree.SubPropertyChainOf: _DERIVES,
    tree.SameIndividual: _DERIVES,
    tree.SwrlRule: _DERIVES,
    tree.HasKey: "SHACL Core has no constraint for it",
    tree.DifferentIndividuals: "different names already count as different",
    tree.NegativePropertyAssertion: "it is about individuals",
}
_SHAPE_KINDS = {tree.ObjectComplementOf: "disjoint", tree.UnionOf: "cover", tree.OneOf: "cover"}
_DERIVING_TRAITS = (OWL.TransitiveProperty, OWL.SymmetricProperty, OWL.ReflexiveProperty)


def shapes_from(schema_graph: Any) -> Graph:
    """SHACL shapes that check data against an SLN, RDFS or OWL schema.

    The schema is a graph, a `Schema` or a file. Each shape is named after its class or property,
    and shapes that would share a name get a suffix made from their content:

    ex:p-pairs          `sln:connects`, as a SPARQL constraint on each link
    ex:p-from, ex:p-to  the same in SHACL Core, if every start type goes with every end type
    ex:p-incompatible   `sln:incompatibleWith`, disjoint properties
    ex:p-domain         `rdfs:domain`
    ex:p-range          `rdfs:range`, with datatypes and facets; object and datatype properties
    ex:p-functional     and likewise inverse functional, irreflexive and asymmetric
    ex:C-restriction    cardinalities; some, all and has-value restrictions
    ex:C-disjoint       disjoint classes, complements
    ex:C-cover          covering and disjoint unions, `owl:oneOf`

    Subclasses, equivalent classes, sub-properties and inverses need no shape: an instance of a
    subclass counts as an instance, and a link of a sub-property as a link. So pass the schema to
    the validator too. Type pairs, incompatibility, irreflexivity and asymmetry look only at the
    property that they name: close the data under the schema to check its sub-properties' links.

    A datatype must match exactly, as in SHACL: an `xsd:int` is no `xsd:integer`. One that the
    schema defines stands for its definition. One `IgnoredInputWarning` lists the axioms that have
    no shape, and the malformed ones.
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
        message = "\n  ".join(["these axioms have no shape:", *skipped])
        warnings.warn(message, IgnoredInputWarning, user_stack_level())
    return shapes


def translate_schema(*graphs: Graph | None) -> tuple[Graph, list[str]]:
    """The shapes, and a line for each axiom that has none."""
    given = [asserted(g) if isinstance(g.store, SLNStore) else g for g in graphs if g is not None]
    schema = union_of(given)
    reader = ExpressionReader(schema, Prefixes(schema.namespaces()))
    stated = [*read_axioms(reader), *read_equalities(reader)]
    usable = (axiom for _, axiom in stated if not isinstance(axiom, AxiomError))
    writer = _Writer(schema, ClassDemands(usable, reader.show))
    writer.type_pairs()
    for triple, axiom in stated:
        if isinstance(axiom, AxiomError):
            writer.skip(triple, str(axiom))
        else:
            with writer.reading(*triple):
                writer.translate(axiom, triple[1])
    return writer.finish(), sorted(writer.skipped)


class _Writer:
    def __init__(self, schema: Graph, demands: ClassDemands) -> None:
        self.schema = schema
        self.demands = demands
        self.show = demands.show
        self.skipped: list[str] = []
        self._shapes: dict[str, dict[str, Description]] = defaultdict(dict)

    def skip(self, triple: Iterable[object], why: str) -> None:
        words = (self.show(n) if isinstance(n, URIRef | Literal) else "[...]" for n in triple)
        self.skipped.append(f"{' '.join(words)}: {why}")

    @contextmanager
    def reading(self, *triple: object) -> Iterator[None]:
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
            with self.reading(link, SLN.connects, BNode()):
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

    def translate(self, axiom: Axiom, predicate: Node) -> None:
        """Those of a hierarchy need no shape: every test of a class or a link follows them."""
        match axiom:
            case tree.SubClassOf():
                self._described(axiom.sub, axiom.super, defines=False)
            case tree.EquivalentClasses():
                named, other = sorted((axiom.one, axiom.other), key=_names_first)
                self._described(named, other, defines=True)
            case tree.DisjointUnion(URIRef() as whole, operands):
                demand = self.demands.combination(SH.xone, " or else ", operands)
                self._require(whole, "cover", demand)
            case tree.DisjointClasses(operands) | tree.DisjointUnion(_, operands):
                shown = OWL.disjointWith
                for one, other in combinations(operands, 2):
                    with self.reading(one, shown, other):
                        named, other = sorted((one, other), key=_names_first)
                        self._described(named, tree.ObjectComplementOf(other), defines=False)
            case tree.DisjointProperties(properties):
                shown = SLN.incompatibleWith
                shown = shown if predicate == shown else OWL.propertyDisjointWith
                for p, q in combinations(properties, 2):
                    with self.reading(p, shown, q):
                        self._incompatible(p, q)
            case tree.PropertyDomain(property_, class_) | tree.PropertyRange(property_, class_):
                self._end(property_, class_, is_range=isinstance(axiom, tree.PropertyRange))
            case tree.PropertyCharacteristic(property_, trait):
                self._trait(property_, trait)
            case _ if type(axiom) in _WITHOUT_SHAPE:
                raise NoShapeError(_WITHOUT_SHAPE[type(axiom)])

    def _end(
        self, property_: PropertyExpression, class_: ClassExpression, *, is_range: bool
    ) -> None:
        constraints, words = self.demands.demand(class_)
        for link, backward in self.demands.links(property_) if constraints else ():
            name = self.show(link)
            if is_range != backward:
                self._add_link(link, "range", f"Each value of {name} must {words}.", *constraints)
            else:
                message = f"Whatever has {name} must {words}."
                self._add(link, "domain", message, (SH.targetSubjectsOf, link), *constraints)

    def _trait(self, link: PropertyExpression, trait: URIRef) -> None:
        if trait in _DERIVING_TRAITS:
            raise NoShapeError(_DERIVES)
        if not isinstance(link, URIRef):
            raise NoShapeError("its subject has no name")
        name, target = self.show(link), (SH.targetSubjectsOf, link)
        if trait in (OWL.FunctionalProperty, OWL.InverseFunctionalProperty):
            inverse = trait == OWL.InverseFunctionalProperty
            targets = [
                (SH.targetObjectsOf if backward != inverse else SH.targetSubjectsOf, p)
                for p, backward in self.demands.links(link)
            ]
            path = SH.path, self.demands.path(link, backward=inverse)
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

    def _incompatible(self, p: PropertyExpression, q: PropertyExpression) -> None:
        if not (isinstance(p, URIRef) and isinstance(q, URIRef)):
            raise NoShapeError("its property has no name")
        one, other = sorted((p, q), key=str)
        message = f"{self.show(one)} and {self.show(other)} may not link the same pair."
        self._add_link(one, "incompatible", message, (SH.disjoint, other))

    def _described(
        self, class_: ClassExpression, description: ClassExpression, *, defines: bool
    ) -> None:
        if not isinstance(class_, URIRef):
            raise NoShapeError("its subject has no name")
        if isinstance(description, URIRef | tree.NamedDatatype):
            return
        parts = tree.parts_of(description)
        if all(isinstance(part, tree.Restriction) for part in parts):
            parts = (description,)
        for part in parts:
            for conjunct in part.operands if isinstance(part, tree.IntersectionOf) else (part,):
                if not isinstance(conjunct, URIRef | tree.NamedDatatype):
                    kind = _SHAPE_KINDS.get(type(part), "restriction")
                    self._require(class_, kind, self.demands.demand(conjunct))
        if defines and not isinstance(description, tree.UnionOf):
            why = "its members are checked, but not that whatever meets the definition is one"
            self.skip((class_, OWL.equivalentClass, description), why)

    def _require(self, class_: URIRef, kind: str, demand: Demand) -> None:
        constraints = demand.constraints
        if len(constraints) == 1 and constraints[0][0] == SH.property:
            # As a property shape of its own, it gives its name and message to the results.
            assert isinstance(constraints[0][1], tuple)
            constraints = constraints[0][1]
        targets = [(SH.targetClass, target) for target in self.demands.classes(class_)]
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


def _names_first(class_: ClassExpression) -> tuple[bool, str]:
    return (False, str(class_)) if isinstance(class_, URIRef) else (True, "")


def _write(value: Value, graph: Graph, labels: Iterator[BNode]) -> Node:
    if isinstance(value, list):
        return write_list([_write(item, graph, labels) for item in value], graph.add, labels)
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
