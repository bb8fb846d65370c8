"""A graph as its schema and its other triples, numbered so that two can be compared."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from rdflib import RDF, Graph, URIRef
from rdflib.term import Node

from sln_rdf.engine.groups import connect
from sln_rdf.engine.keys import NO_KEYS, Ints, among, distinct, first_of, pack, second_of, unpack
from sln_rdf.engine.relation import Relation
from sln_rdf.rules import Entailment
from sln_rdf.schema.blanks import BlankLayout, Links, pair_copies, pair_edits
from sln_rdf.schema.copies import asserted_facts, flat_copy, graph_of
from sln_rdf.schema.model import Schema
from sln_rdf.schema.rule import is_built_in
from sln_rdf.schema.value import grouped
from sln_rdf.schema.writing import schema_triples
from sln_rdf.store.inside import contents_of
from sln_rdf.store.quads import by_predicate
from sln_rdf.terms import Terms
from sln_rdf.terms.dictionary import BLANK
from sln_rdf.terms.view import Triple


class SplitGraph(NamedTuple):
    """A graph as its schema and its other triples, numbered by the terms of `home`.

    That is a copy which nobody changes, so no sweep can renumber it.
    """

    home: Graph
    schema: Schema
    links: Links

    @property
    def terms(self) -> Terms:
        return contents_of(self.home).terms

    def of(self, predicate: Node) -> Ints:
        return self.links.get(self.terms.intern(predicate), NO_KEYS)

    def ids(self, nodes: Iterable[Node]) -> Ints:
        return distinct([np.array(list(map(self.terms.intern, nodes)), np.int64)])

    def only_links(self) -> "SplitGraph":
        """Without its schema and `rdf:type` triples."""
        type_ = self.terms.intern(RDF.type)
        return SplitGraph(self.home, Schema(), {p: k for p, k in self.links.items() if p != type_})

    def to_graph(self, entailment: Entailment | None = None) -> Graph:
        links = merged([self.links, numbered(schema_triples(self.schema), self.terms)])
        graph = graph_of(as_facts(links), self.home, entailment)
        for source in self.schema._sources:
            for prefix, namespace in source.namespaces:
                graph.store.bind(prefix, URIRef(namespace), override=False)
        return graph


def read_network(graph: Graph) -> SplitGraph:
    return _split(flat_copy(graph))


def _split(home: Graph) -> SplitGraph:
    schema, terms = own_schema(home), contents_of(home).terms
    return SplitGraph(home, schema, without_schema(asserted_links(home), schema, terms))


def read_networks(*graphs: Graph, edits: bool = False) -> list[SplitGraph]:
    """All in the numbering of the first. A blank node takes the name that it had in an earlier one.

    That is so for copies of whole clusters, and with `edits` for nodes that are mostly alike.
    """
    first, *others = homes = list(map(flat_copy, graphs))
    terms, networks = contents_of(first).terms, [_split(first)]
    stated = [renumbered(asserted_links(home), contents_of(home).terms, terms) for home in homes]
    # A node that two graphs have is one node already.
    nodes, uses = np.unique(np.concatenate(list(map(ends_of, stated))), return_counts=True)
    earlier = stated[0]
    for home, links in zip(others, stated[1:], strict=True):
        own, layout = contents_of(home).terms, BlankLayout(earlier, links, terms, nodes[uses > 1])
        pair_copies(layout)
        if edits:
            pair_edits(layout)
        if len((pairs := layout.pairs())[0]):
            links = renamed(links, pairs, terms)
            home = graph_of(as_facts(renumbered(links, terms, own)), home)
        earlier = merged([earlier, links])
        _, schema, links = _split(home)
        networks.append(SplitGraph(first, schema, renumbered(links, own, terms)))
    return networks


def are_isomorphic(first: Links, second: Links, terms: Terms) -> bool:
    if size(first) != size(second):
        return False
    layout = BlankLayout(first, second, terms)
    pair_copies(layout)
    return not size(filtered(first, renamed(second, layout.pairs(), terms), False))


def with_whole_clusters(pieces: Sequence[Graph], whole: Graph) -> list[Graph]:
    """Each piece with all the links of its blank nodes, and of those that they are joined to.

    Files cannot share a blank node, but a union of files pairs the copies of a whole cluster.
    """
    network = read_network(whole)
    terms, schema = network.terms, filtered(asserted_links(network.home), network.links, False)
    stated = [renumbered(asserted_links(g), contents_of(g).terms, terms) for g in pieces]
    links = filtered(merged(stated), schema, False)
    is_blank = terms.kinds(np.arange(len(terms))) == BLANK
    subjects, objects = unpack(np.concatenate([NO_KEYS, *links.values()]))
    joining = is_blank[subjects] & is_blank[objects]
    cluster, _ = connect(len(terms), subjects[joining], objects[joining])

    def completed(own: Links) -> Graph:
        is_wanted = is_blank & np.isin(cluster, cluster[ends_of(filtered(own, links, True))])
        more = {p: k[is_wanted[first_of(k)] | is_wanted[second_of(k)]] for p, k in links.items()}
        return graph_of(as_facts(merged([own, more])), network.home)

    return list(map(completed, stated))


def count_torn_blanks(pieces: Sequence[Graph]) -> int:
    """The blank nodes that one of the graphs has with only some of their triples."""
    terms = contents_of(pieces[0]).terms
    stated = [renumbered(asserted_links(g), contents_of(g).terms, terms) for g in pieces]

    def degrees(links: Links) -> Ints:
        ends = [end for keys in links.values() for end in unpack(keys)]
        return np.bincount(np.concatenate([NO_KEYS, *ends]), minlength=len(terms))

    whole = degrees(merged(stated))
    torn = distinct([np.flatnonzero((own > 0) & (own < whole)) for own in map(degrees, stated)])
    return int((terms.kinds(torn) == BLANK).sum())


def asserted_links(graph: Graph) -> Links:
    return {predicate: pairs.keys() for predicate, pairs in asserted_facts(graph).items()}


def as_facts(links: Links) -> dict[int, Relation]:
    return {predicate: Relation.of(keys) for predicate, keys in links.items()}


def own_schema(graph: Graph) -> Schema:
    """A class can be a resource too. Its links are the network's, and not notes on the class."""
    schema = Schema.from_graph(graph)
    (source,) = schema._sources
    link_types = {node for node in schema.link_types if not is_built_in(node)}

    def is_link(triple: Triple) -> bool:
        return triple[1] in link_types and isinstance(triple[2], URIRef)

    descriptions = {
        (field, node): tuple(t for t in triples if t[0] != node or not is_link(t))
        for (field, node), triples in source.descriptions.items()
        if field == "resource_types"
    }
    return schema._read_from(replace(source, descriptions=source.descriptions | descriptions))


def without_schema(links: Links, schema: Schema, terms: Terms) -> Links:
    (source,) = schema._sources
    groups = [
        *(statement.triples for statement in source.statements),
        *source.descriptions.values(),
        source.rest,
    ]
    return filtered(links, numbered((t for group in groups for t in group), terms), False)


def renumbered(links: Links, old: Terms, new: Terms) -> Links:
    if old is new:
        return links
    used = distinct([np.array(list(links), np.int64), ends_of(links)])
    ids = np.empty(len(old), np.int64)
    ids[used] = new.intern_texts(old.texts_of(used))
    return _mapped(links, ids)


def renamed(links: Links, pairs: tuple[Ints, Ints], terms: Terms) -> Links:
    ids = np.arange(len(terms))
    ids[pairs[0]] = pairs[1]
    return _mapped(links, ids)


def _mapped(links: Links, ids: Ints) -> Links:
    """With `ids[n]` in the place of each id `n`."""
    ends = ((int(ids[p]), *unpack(keys)) for p, keys in links.items())
    return {p: distinct([pack(ids[subjects], ids[objects])]) for p, subjects, objects in ends}


def numbered(triples: Iterable[Triple], terms: Terms) -> Links:
    numbers = [terms.intern(node) for triple in triples for node in triple]
    return by_predicate(np.array(numbers, np.int64).reshape(-1, 3))


def merged(several: Iterable[Links]) -> Links:
    parts = grouped(item for links in several for item in links.items())
    return {predicate: distinct(arrays) for predicate, arrays in parts.items()}


def filtered(links: Links, others: Links, shared: bool) -> Links:
    return {p: keys[among(keys, others.get(p, NO_KEYS)) == shared] for p, keys in links.items()}


def ends_of(links: Links) -> Ints:
    return distinct([ends for keys in links.values() for ends in unpack(keys)])


def size(links: Links) -> int:
    return sum(map(len, links.values()))
