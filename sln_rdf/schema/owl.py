"""A schema's rules as OWL 2 axioms."""

from typing import NamedTuple

from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.schema.domains import as_class
from sln_rdf.schema.fitting import fit
from sln_rdf.schema.rule import ANY_LINK_TYPE, Rule, Step, in_order, is_built_in
from sln_rdf.schema.value import SchemaValue
from sln_rdf.schema.writing import blank_graph
from sln_rdf.syntax.owl import tree
from sln_rdf.syntax.owl.writing import write_axioms

_Path = tuple[tuple[Step, ...], Node]

_OPEN_TO_AXIOMS = {
    *(OWL.topObjectProperty, OWL.topDataProperty),
    *(RDFS.label, RDFS.comment, RDFS.seeAlso, RDFS.isDefinedBy),
}


class OwlExport(NamedTuple):
    graph: Graph
    omitted: dict[Rule, str]


def write_owl(schema: SchemaValue) -> OwlExport:
    omitted = {rule: why for rule in in_order(schema.rules) if (why := _obstacle(schema, rule))}
    paths = {rule._path for rule in schema.rules - omitted.keys() if rule._path}
    axioms: list[tree.Axiom] = [tree.SubClassOf(*map(as_class, pair)) for pair in schema.subtypes]
    axioms += [
        tree.DisjointProperties((_property(min(two, key=str)), _property(max(two, key=str))))
        for two in schema.incompatible
    ]
    triples = write_axioms([*axioms, *(_axiom(path, paths) for path in paths)])
    for nodes, kind in (
        (schema.link_types, OWL.ObjectProperty),
        (schema.resource_types, OWL.Class),
    ):
        for node in nodes:
            if not is_built_in(node):
                triples.append((node, RDF.type, _declared_kind(schema, node) or kind))
            if label := schema._label(node):
                triples.append((node, RDFS.label, Literal(label)))
    graph = blank_graph(schema)
    graph += triples
    return OwlExport(graph, omitted)


def _obstacle(schema: SchemaValue, rule: Rule) -> str | None:
    if rule._path is None:
        return "it is a CONSTRUCT query" if rule.construct else "it is a SWRL or SHACL rule"
    if ANY_LINK_TYPE in rule._link_types[0]:
        return "it ranges over link types"
    if is_built_in(rule._path[1]) and rule._path[1] not in _OPEN_TO_AXIOMS:
        return "it concludes a built-in property"
    if rule.irreflexive:
        return "it is irreflexive"
    if rule.certainty < 1:
        return "it is not certain"
    _, sometimes, never = fit(schema, *rule._path)
    if sometimes or never:
        return "it holds only between the type pairs of its conclusion"
    return None


def _axiom(path: _Path, paths: set[_Path]) -> tree.Axiom:
    premises, conclusion = path
    if premises == (Step(conclusion), Step(conclusion)):
        return tree.PropertyCharacteristic(_property(conclusion), OWL.TransitiveProperty)
    if len(premises) > 1:
        chain = tuple(_property(*step) for step in premises)
        return tree.SubPropertyChainOf(chain, _property(conclusion))
    premise, backward = premises[0]
    if backward and premise == conclusion:
        return tree.PropertyCharacteristic(_property(conclusion), OWL.SymmetricProperty)
    if ((Step(conclusion, backward),), premise) in paths:
        axiom = tree.InverseProperties if backward else tree.EquivalentProperties
        return axiom(*map(_property, sorted((premise, conclusion), key=str)))
    return tree.SubPropertyOf(_property(premise), _property(conclusion, backward))


def _property(link_type: Node, backward: bool = False) -> tree.PropertyExpression:
    assert isinstance(link_type, URIRef | BNode)
    return tree.ObjectInverseOf(link_type) if backward else link_type


def _declared_kind(schema: SchemaValue, node: Node) -> Node | None:
    """A property of another kind must not become an object property too."""
    described = [s.descriptions.get(("link_types", node), ()) for s in schema._sources]
    kinds = OWL.DatatypeProperty, OWL.AnnotationProperty
    return next((k for k in kinds for d in described if (node, RDF.type, k) in d), None)
