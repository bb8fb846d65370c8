"""Operations on whole networks: graphs, on any store, that hold a schema and links.

They work on asserted triples, and take the schema as a value, so one rule read twice is one rule.
A result is a new graph on the SLN store. It reasons as the first argument does: not at all if
that is on another store. Blank nodes are the same if what is said of them is: see `blanks`.
What is said of a class belongs to the schema, except for its links by the schema's link types.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import reduce
from itertools import compress
from operator import or_
from typing import Any

import numpy as np
from rdflib import RDF, RDFS, Graph
from rdflib.term import Node

from sln_rdf.engine.dependency import components, reachable, reverse
from sln_rdf.engine.keys import (
    NO_KEYS,
    Ints,
    Mask,
    among,
    distinct,
    first_of,
    second_of,
    unpack,
)
from sln_rdf.engine.relation import Relation
from sln_rdf.errors import SLNError
from sln_rdf.rules import Entailment
from sln_rdf.schema.blanks import Links
from sln_rdf.schema.copies import entailment_of, flat_copy
from sln_rdf.schema.decomposition import with_the_rest
from sln_rdf.schema.model import Schema, a_schema
from sln_rdf.schema.rule import ANY_LINK_TYPE, Link, Rule, resource, step_of
from sln_rdf.schema.splitting import (
    SplitGraph,
    are_isomorphic,
    asserted_links,
    ends_of,
    filtered,
    merged,
    numbered,
    own_schema,
    read_network,
    read_networks,
    renumbered,
    size,
    without_schema,
)
from sln_rdf.schema.value import grouped
from sln_rdf.schema.writing import schema_triples
from sln_rdf.store.inside import contents_of, snapshot_of
from sln_rdf.terms import Terms, View
from sln_rdf.terms.dictionary import BLANK
from sln_rdf.terms.view import Triple

__all__ = [
    "decompose",
    "difference",
    "equivalent",
    "intersection",
    "join",
    "matching_degree",
    "project",
    "select",
    "union",
]


def union(first: Graph, *others: Graph) -> Graph:
    """All resources, links and rules of the networks. Two rules with one name are refused."""
    return _united(read_networks(first, *others)).to_graph()


def intersection(first: Graph, second: Graph) -> Graph:
    """The resources, links and rules that both have."""
    a, b = read_networks(first, second, edits=True)
    return SplitGraph(a.home, a.schema & b.schema, filtered(a.links, b.links, True)).to_graph()


def difference(first: Graph, second: Graph) -> Graph:
    """The first network without the links of the second. It keeps its rules and resource types.

    Only a blank node with no link left loses its types.
    """
    a, b = read_networks(first, second, edits=True)
    type_, links = a.terms.intern(RDF.type), filtered(a.links, b.links, False)
    # Of a blank node that has lost all else, the types alone would say nothing.
    types, left = a.of(RDF.type), ends_of(links)
    resources = first_of(types)
    links[type_] = types[(a.terms.kinds(resources) != BLANK) | among(resources, left)]
    return a._replace(links=links).to_graph()


def matching_degree(first: Graph, second: Graph) -> float:
    """The links and rules that both have, as a share of those that either has: 0 to 1."""
    a, b = read_networks(first, second, edits=True)
    rules = [{rule._meaning for rule in network.schema.rules} for network in (a, b)]
    ours, theirs = a.only_links().links, b.only_links().links
    both = size(filtered(ours, theirs, True)) + len(rules[0] & rules[1])
    either = size(ours) + size(theirs) + len(rules[0]) + len(rules[1]) - both
    return both / either if either else 1.0


def select(
    graph: Graph,
    *,
    resources: Callable[[Node], object] | Collection[Node] | None = None,
    links: Callable[[Triple], object] | Collection[Node] | None = None,
) -> Graph:
    """The links that pass `links` between the resources that pass `resources`, and the schema.

    `resources` is a test or a collection, and `links` a test of triples or some link types. A
    resource that stays keeps its types. If only `links` is given, the resources are their ends.
    """
    network = read_network(graph)
    terms, found = network.terms, dict(network.links)
    type_ = terms.intern(RDF.type)
    types = found.pop(type_, NO_KEYS)
    if callable(links):
        for p, keys in found.items():
            triples = View(terms, {p: Relation.of(keys)}).triples((None, None, None))
            found[p] = keys[np.array([bool(links(triple)) for triple in triples], np.bool_)]
    elif links is not None:
        wanted = set(network.ids(_several(links)).tolist())
        found = {p: keys for p, keys in found.items() if p in wanted}
    if resources is None:
        kept = distinct([first_of(types)]) if links is None else ends_of(found)
    elif callable(resources):
        kept = distinct([ends_of(found), first_of(types)])
        kept = kept[~terms.is_literal(kept)]
        kept = np.array(list(compress(kept, map(resources, terms.decode(kept)))), np.int64)
    else:
        kept = network.ids(_several(resources))
    if resources is not None:
        found = {p: keys[_within(keys, kept, terms)] for p, keys in found.items()}
    found[type_] = types[among(first_of(types), kept)]
    return network._replace(links=found).to_graph()


def project(graph: Graph, schema: Schema) -> Graph:
    """The network as another schema sees it, with that schema's rules in place of its own.

    Links of other types go. If the schema has resource types, so do the resources that have only
    other types. Untyped ones stay. A resource that stays keeps its literal values.
    """
    return _projected(read_network(graph), a_schema(schema), by_type=True).to_graph()


def join(first: Graph, second: Graph, references: Mapping[Node, Node] | None = None) -> Graph:
    """The union in which each reference `{kept: other}` makes one link type of two.

    In the links and rules of both networks, `other` is replaced with `kept`. One inside a CONSTRUCT
    query is refused.
    """
    network = _united(read_networks(first, second))
    names = {
        resource(o, "a link type"): resource(k, "a link type")
        for k, o in (references or {}).items()
    }
    if len(names) < len(references or ()) or any(names.get(k, k) != k for k in names.values()):
        raise SLNError("a link type can be replaced by only one other, which must itself stay")
    numbers = {network.terms.intern(o): network.terms.intern(k) for o, k in names.items()}
    links = merged({numbers.get(p, p): keys} for p, keys in network.links.items())
    return SplitGraph(network.home, _renamed(network.schema, names), links).to_graph()


def decompose(graph: Graph, parts: Iterable[Schema]) -> list[Graph]:
    """A network for each part of a decomposed schema, each of which reasons on its own.

    It has all links of the part's link types, those that break a type pair too. Where the part
    has a reference, the links that the other part derives are copied in. If the parts have all
    the link types, the first also gets what belongs to no part, so that their union lacks nothing.
    """
    network, parts = read_network(graph), list(map(a_schema, parts))
    named = grouped((t, n) for n, part in enumerate(parts) for t in part.bottom_link_types)
    imports = [[(t, n) for t, name in p.references for n in named.get(name, ())] for p in parts]
    lenders = {n: [lender for _, lender in imported] for n, imported in enumerate(imports)}
    networks = [_projected(network, part, by_type=False) for part in parts]
    if parts and not network.schema.link_types.difference(*(part.link_types for part in parts)):
        taken = merged(piece.links for piece in networks)
        links = merged([networks[0].links, filtered(network.links, taken, False)])
        first = with_the_rest(network.schema, [piece.schema for piece in networks])[0]
        networks[0] = SplitGraph(network.home, first, links)
    closures: dict[int, Graph] = {}
    for cycle in reversed(components(lenders)):
        if len(cycle) > 1:
            raise SLNError("the parts refer to each other in a circle; merge them")
        own = networks[cycle[0]]
        for link_type, lender in imports[cycle[0]]:
            if lender not in closures:
                closures[lender] = networks[lender].to_graph("sln")
            derived = snapshot_of(closures[lender]).closure.facts
            if (number := own.terms.intern(link_type)) in derived:
                # The lender's rules have rdf:type triples too, which are no links.
                stated = numbered(schema_triples(networks[lender].schema), own.terms)
                lent = filtered({number: derived[number].keys()}, stated, False)
                own.links.update(merged([{number: own.of(link_type)}, lent]))
    return [part.to_graph() for part in networks]


def equivalent(first: Graph, second: Graph, *, entailment: Entailment | None = None) -> bool:
    """Whether the closures have the same links and resources, however the rules differ.

    `entailment` is by default each graph's own, or "sln" if it applies no rules.
    """
    homes = [flat_copy(first), flat_copy(second)]
    terms, own = (contents_of(home).terms for home in homes)
    # The same statements, read in the same way, have the same closure.
    if _reading(homes[0], entailment) == _reading(homes[1], entailment):
        stated = renumbered(asserted_links(homes[1]), own, terms)
        if are_isomorphic(asserted_links(homes[0]), stated, terms):
            return True
    ours, theirs = (_closed_links(home, entailment) for home in homes)
    return are_isomorphic(ours, renumbered(theirs, own, terms), terms)


def _reading(home: Graph, entailment: Entailment | None) -> object:
    """All but its triples that a closure depends on. A query may use its file's prefixes."""
    contents = contents_of(home)
    rules = entailment_of(home, entailment), contents.reader.languages
    return rules, contents.prefixes().namespaces


def _closed_links(home: Graph, entailment: Entailment | None) -> Links:
    closed = flat_copy(home, entailment_of(home, entailment))
    links = {p: pairs.keys() for p, pairs in snapshot_of(closed).visible.items()}
    return without_schema(links, own_schema(home), contents_of(home).terms)


def _united(networks: list[SplitGraph]) -> SplitGraph:
    schema = reduce(or_, (network.schema for network in networks))
    # A reference has been followed if the rules that it stood for are here.
    open_ = (r for r in schema.references if r.link_type not in schema._net.concluding)
    links = merged(network.links for network in networks)
    return SplitGraph(networks[0].home, schema._with(references=open_), links)


def _projected(network: SplitGraph, schema: Schema, *, by_type: bool) -> SplitGraph:
    terms, type_ = network.terms, network.terms.intern(RDF.type)
    everything = ANY_LINK_TYPE in schema.link_types
    wanted = set(network.ids(schema.link_types).tolist())
    # The hierarchy of the network's own schema says which resources are of the given types.
    hierarchy = network.schema.subtypes | schema.subtypes
    classes = reachable(reverse(grouped(hierarchy)), schema.resource_types)
    if everything or RDFS.subClassOf in schema.link_types or RDF.type in schema.link_types:
        classes = classes.union(*hierarchy)
    types = network.of(RDF.type)
    fitting = types[among(second_of(types), network.ids(classes))]
    links = {p: keys for p, keys in network.links.items() if everything or p in wanted}
    if by_type and schema.resource_types:
        misfits = distinct([first_of(types)])
        misfits = misfits[~among(misfits, distinct([first_of(fitting)]))]
        links = {
            p: keys[~(among(first_of(keys), misfits) | among(second_of(keys), misfits))]
            for p, keys in links.items()
        }
    kept = distinct([ends_of(links), first_of(fitting)])
    for p, keys in network.links.items():
        if p not in links and terms.nodes[p] not in network.schema.link_types:
            links[p] = keys[terms.is_literal(second_of(keys)) & among(first_of(keys), kept)]
    links[type_] = distinct([links.get(type_, NO_KEYS), fitting])
    inherited = Schema(subtypes=(pair for pair in hierarchy if pair[1] in classes))
    return SplitGraph(network.home, schema | inherited, links)


def _renamed(schema: Schema, names: Mapping[Node, Node]) -> Schema:
    def new(node: Node) -> Node:
        return names.get(node, node)

    def new_link(link: Link) -> Link:
        step = step_of(link)
        return step._replace(link_type=new(step.link_type)).link

    def new_rule(rule: Rule) -> Rule:
        if rule.conclusion is not None:
            premises = tuple(map(new_link, rule.premises))
            return replace(rule, premises=premises, conclusion=new_link(rule.conclusion))
        if any(new(node) != node for nodes in rule._link_types for node in nodes):
            raise SLNError(f"cannot replace a link type inside the CONSTRUCT query of {rule}")
        return rule

    return schema._with(
        rules=map(new_rule, schema.rules),
        link_types=map(new, schema.link_types),
        type_pairs=((start, new(link_type), end) for start, link_type, end in schema.type_pairs),
        incompatible=(frozenset(map(new, two)) for two in schema.incompatible),
        references=(r._replace(link_type=new(r.link_type)) for r in schema.references),
    )


def _within(keys: Ints, nodes: Ints, terms: Terms) -> Mask:
    subjects, objects = unpack(keys)
    return among(subjects, nodes) & (among(objects, nodes) | terms.is_literal(objects))


def _several(nodes: Any) -> Iterable[Node]:
    return [nodes] if isinstance(nodes, str) else nodes  # type: ignore[list-item]
