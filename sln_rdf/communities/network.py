"""A graph's closure as numbered nodes and links, without its schema and its literals."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from rdflib import OWL, RDF, RDFS, Graph
from rdflib.term import Node
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from sln_rdf.budget import checking_budget
from sln_rdf.communities.blanks import blank_names
from sln_rdf.engine.keys import NO_KEYS, Ints, Mask, among, distinct, first_of, pack, second_of
from sln_rdf.engine.relation import EMPTY
from sln_rdf.errors import SLNError
from sln_rdf.rules.conditions import IsLinkType
from sln_rdf.store.expansion import live_copy
from sln_rdf.store.inside import require_graph, scope_of, snapshot_of
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.store.store import SLNStore
from sln_rdf.terms.dictionary import BLANK
from sln_rdf.terms.view import Triple

#: Numbers of nodes, links or groups, in whichever width the array came.
Numbers: TypeAlias = NDArray[np.signedinteger[Any]]

#: The standard properties that are links if a rule reads them. The others only state a schema.
_STANDARD_LINKS = (RDF.type, RDFS.subClassOf, RDFS.seeAlso, RDFS.member, OWL.sameAs)


def snapshot_for(graph: Graph) -> Snapshot:
    """The closure of any graph. One that does not keep its own is copied first."""
    require_graph(graph, "this function")
    store = graph.store
    if not isinstance(store, SLNStore):
        graph = live_copy(graph)
    elif not scope_of(graph).derived:
        rules = () if store.entailment == "none" else store.rules
        graph = live_copy(graph, store.entailment, max_triples=store.max_triples, rules=rules)
    return snapshot_of(graph)


class LinkIndex:
    """Numbers links from 0: one link type after another, and by key within each."""

    def __init__(self, keys: Mapping[int, Ints]) -> None:
        self.keys = keys
        sizes = np.cumsum([0, *map(len, keys.values())]).tolist()
        self.size: int = sizes.pop()
        self.offsets: dict[int, int] = dict(zip(keys, sizes, strict=True))

    def find(self, predicate: int, keys: Ints) -> Ints:
        """The number of each link, or -1."""
        own = self.keys.get(predicate, NO_KEYS)
        if not len(own):
            return np.full(len(keys), -1)
        offset = self.offsets[predicate]
        if keys is own:
            return np.arange(offset, offset + len(own))
        places = own.searchsorted(keys)
        return np.where(own.take(places, mode="clip") == keys, places + offset, -1)

    def subset(self, chosen: Mask) -> "LinkIndex":
        offsets = self.offsets
        return LinkIndex({p: k[chosen[offsets[p] :][: len(k)]] for p, k in self.keys.items()})


class Network:
    """Nodes and link types are numbered in the order of their names.

    So whatever breaks ties by those numbers is independent of the order of the input. The numbers
    of links are not, and must decide nothing.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.terms = snapshot.terms
        self.prefixes = snapshot.prefixes
        self.links = LinkIndex(link_keys(snapshot))
        #: The term id of each link type, and of each node.
        self.types = list(self.links.keys)
        keys = np.concatenate([NO_KEYS, *self.links.keys.values()])
        present = np.zeros(len(self.terms), np.bool_)
        present[first_of(keys)] = present[second_of(keys)] = present[self._instances()] = True
        self.ids = self.by_name(np.flatnonzero(present))
        self.size = len(self.ids)
        #: The node of each term id, or -1.
        self.number = np.full(len(present), -1, np.int32)
        self.number[self.ids] = np.arange(self.size)

        self.source, self.target = self.number[first_of(keys)], self.number[second_of(keys)]
        sizes = [len(own) for own in self.links.keys.values()]
        self.type = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
        self.asserted = np.zeros(len(keys), np.bool_)
        for predicate in checking_budget(self.types):
            found = self.links.find(predicate, snapshot.quads.union.get(predicate, EMPTY).keys())
            self.asserted[found[found >= 0]] = True

    def _instances(self) -> Ints:
        """Resources of the user's own classes are nodes even if nothing links them."""
        types = self.snapshot.quads.union.get(self.terms.find(RDF.type) or 0, EMPTY).keys()
        instances = first_of(types[is_users(self.snapshot, second_of(types))])
        return instances[~np.isin(instances, self.types) & ~self.terms.is_literal(instances)]

    def by_name(self, ids: Ints) -> Ints:
        text = self.terms.text
        blank = self.terms.kinds(ids) == BLANK
        ordered = sorted(ids[~blank].tolist(), key=text)
        ordered += sorted(ids[blank].tolist(), key=lambda n: self._blank_names.get(n, text(n)))
        return np.array(ordered, np.int64)

    @cached_property
    def _blank_names(self) -> dict[int, str]:
        return blank_names(self.snapshot)

    def nodes(self, numbers: Numbers) -> list[Node]:
        return self.terms.decode(self.ids[numbers])

    def triples(self, links: Numbers) -> list[Triple]:
        types = self.terms.decode(np.array(self.types, np.int64)[self.type[links]])
        sources, targets = self.nodes(self.source[links]), self.nodes(self.target[links])
        return list(zip(sources, types, targets, strict=True))

    def in_order(self, links: Numbers) -> Numbers:
        return links[np.lexsort((self.target[links], self.type[links], self.source[links]))]

    def node_number(self, node: Node) -> int:
        term = self.terms.find(node)
        if term is None or term >= len(self.number) or self.number[term] < 0:
            raise SLNError(f"{self.prefixes.show(node)} is not a node of the network")
        return int(self.number[term])

    def link_number(self, link: Triple) -> int:
        s, p, o = (self.terms.find(node) or 0 for node in link)
        number = int(self.links.find(p, np.array([pack(s, o)]))[0])
        if number < 0:
            raise SLNError(f"{self.prefixes.show_triple(link)} is not a link of the network")
        return number

    def adjacency(self, links: Mask | None = None) -> csr_array:
        """Which different nodes are linked, in either direction."""
        chosen = self.source != self.target
        if links is not None:
            chosen &= links
        one_way = edge_matrix(self.size, self.source[chosen], self.target[chosen])
        return one_way + one_way.T


def link_keys(snapshot: Snapshot) -> dict[int, Ints]:
    """The links of each link type, in the order of the types' names."""
    terms, rules = snapshot.terms, snapshot.rule_set.stated if snapshot.rule_set else []
    read = {atom.predicate for rule in rules for atom in rule.body}
    standard = read & {terms.find(predicate) for predicate in _STANDARD_LINKS}
    predicates = np.array(sorted(snapshot.visible, key=terms.text), np.int64)
    links = {}
    for predicate, own in zip(predicates.tolist(), IsLinkType(terms)(predicates), strict=True):
        if own or predicate in standard:
            keys = snapshot.visible[predicate].keys()
            kept = ~(terms.is_literal(first_of(keys)) | terms.is_literal(second_of(keys)))
            if not own:
                kept &= is_users(snapshot, first_of(keys)) & is_users(snapshot, second_of(keys))
                kept &= first_of(keys) != second_of(keys)
            if kept.any():
                links[predicate] = keys if kept.all() else keys[kept]
    return links


def is_users(snapshot: Snapshot, ids: Ints) -> Mask:
    """Which terms are resources from outside the standard vocabularies."""
    terms, found = snapshot.terms, distinct([ids])
    return among(ids, found[IsLinkType(terms)(found) | (terms.kinds(found) == BLANK)])


def listed(nodes: Iterable[Node], argument: str) -> list[Node]:
    """A term is a string, so one given alone would be taken for a list of its letters."""
    if isinstance(nodes, str):
        raise SLNError(f"{argument} is a list of terms: put a single one in brackets")
    return list(nodes)


def term_ids(snapshot: Snapshot, nodes: Iterable[Node]) -> list[int]:
    """A name that the graph never mentions is refused, so that a slip is not taken for a "no"."""
    found = []
    for node in nodes:
        if (number := snapshot.terms.find(node)) is None:
            raise SLNError(f"{snapshot.prefixes.show(node)} does not occur in the graph")
        found.append(number)
    return found


def edge_matrix(size: int, sources: Numbers, targets: Numbers) -> csr_array:
    return csr_array((np.ones(len(sources), np.bool_), (sources, targets)), shape=(size, size))


def component_labels(size: int, sources: Numbers, targets: Numbers) -> Numbers:
    """The connected component of each vertex, numbered in the order of their first vertices."""
    if not size:
        return NO_KEYS
    labels: Numbers = connected_components(edge_matrix(size, sources, targets), directed=False)[1]
    return labels
