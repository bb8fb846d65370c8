"""Write a Schema as RDF: as it was read where possible, and otherwise in the `sln:` vocabulary."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from rdflib import RDF, RDFS, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.schema.foreign import ForeignRule
from sln_rdf.schema.reading import DECLARATIONS
from sln_rdf.schema.rule import ANY_LINK_TYPE, CONFLICT, Link, Rule, step_of
from sln_rdf.schema.source import Item
from sln_rdf.schema.value import FIELDS, SchemaValue
from sln_rdf.terms import SLN
from sln_rdf.terms.lists import write_list
from sln_rdf.terms.view import Triple


def write_schema(schema: SchemaValue) -> Graph:
    graph = blank_graph(schema)
    graph += schema_triples(schema)
    return graph


def blank_graph(schema: SchemaValue) -> Graph:
    graph = Graph(bind_namespaces="none")
    for prefix, namespace in schema._prefixes.namespaces.items():
        graph.bind(prefix, URIRef(namespace))
    return graph


def schema_triples(schema: SchemaValue) -> Iterator[Triple]:
    wanted: set[Item] = {(field, item) for field in FIELDS for item in getattr(schema, field)}
    unsaid = {item for item in wanted if item[0] not in DECLARATIONS}
    for source in schema._sources:
        # A second source would say the same again, with other blank nodes.
        fitting = [s for s in source.statements if wanted.issuperset(s.items)]
        for items, triples in [s for s in fitting if not unsaid.isdisjoint(s.items)]:
            unsaid.difference_update(items)
            yield from (_up_to_date(triple, items[0][1]) for triple in triples)
    for field, item in unsaid:
        yield from _spelt(field, item)
    yield from schema._rest

    fields = {field: getattr(schema, field) for field in FIELDS if field not in DECLARATIONS}
    mentioned = SchemaValue(**fields)
    for field, classes in DECLARATIONS.items():
        for node in getattr(schema, field) - {ANY_LINK_TYPE, CONFLICT}:
            found = [
                s.descriptions[field, node]
                for s in schema._sources
                if (field, node) in s.descriptions
            ]
            described = {triple for triples in found for triple in triples}
            yield from described
            declared = any((node, RDF.type, class_) in described for class_ in classes)
            if not (declared or (found and node in getattr(mentioned, field))):
                yield node, RDF.type, classes[0]


def _link_node(link: Link, triples: list[Triple]) -> Node:
    """The term for a link. The triple that a reversed one needs is added to `triples`."""
    link_type, backward = step_of(link)
    if not backward:
        return link_type
    triples.append((blank := BNode(), SLN.reverseOf, link_type))
    return blank


def _up_to_date(triple: Triple, item: object) -> Triple:
    """A query is written with the prefixes that reading added to it."""
    subject, predicate, object_ = triple
    query = item.construct if isinstance(item, Rule) else None
    if query and predicate == SLN.construct and str(object_) != query:
        return subject, predicate, Literal(query)
    return triple


def _spelt(field: str, item: Any) -> list[Triple]:
    match field:
        case "rules":
            return _rule_triples(item)
        case "type_pairs":
            (start, link_type, end), pair = item, BNode()
            return [
                (link_type, SLN.connects, pair),
                (pair, SLN["from"], start),
                (pair, SLN.to, end),
            ]
        case "subtypes":
            return [(item[0], RDFS.subClassOf, item[1])]
        case "incompatible":
            return [(min(item), SLN.incompatibleWith, max(item))]
    return [(item.link_type, SLN.importedFrom, item.part)]


def _rule_triples(rule: Rule) -> list[Triple]:
    if isinstance(rule, ForeignRule):
        return list(rule._triples)
    node = rule.name or BNode()
    triples: list[Triple] = [(node, RDF.type, SLN.Rule)]
    if rule.conclusion is None:
        triples.append((node, SLN.construct, Literal(rule.construct)))
    elif any(isinstance(t, BNode) for types in rule._link_types for t in types):
        raise SLNError(f"the rule {rule} cannot be written: a link type in it has no IRI")
    else:
        links = (*rule.premises, rule.conclusion)
        *premises, conclusion = (_link_node(link, triples) for link in links)
        head = write_list(premises, triples.append)
        triples += [(node, SLN.premises, head), (node, SLN.conclusion, conclusion)]
    if rule.certainty < 1:
        triples.append((node, SLN.certainty, Literal(Decimal(repr(rule.certainty)))))
    if rule.irreflexive:
        triples.append((node, SLN.irreflexive, Literal(True)))
    return triples
