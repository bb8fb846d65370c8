"""The paper read literally and slowly, on sets of triples."""

from collections import Counter
from fractions import Fraction

import networkx as nx
from rdflib import RDF, Graph, URIRef

from sln_rdf import SLN, asserted
from tests.store.naive import passes_gate, stated_rules
from tests.support import EX


def links_of(graph):
    return {t for t in graph if all(isinstance(n, URIRef) and n.startswith(EX) for n in t)}


def firings(graph):
    """Every firing on the closure, as its premises followed by its conclusion."""
    plain = Graph()
    plain += graph
    links = links_of(plain)
    rules = set()
    for _, premises, conclusion, _, irreflexive in stated_rules(plain):
        for any_type in {p for _, p, _ in links}:
            name = {SLN.anyLinkType: any_type}
            path = tuple((name.get(p, p), backward) for p, backward in premises)
            rules.add((path, name.get(conclusion, conclusion), irreflexive))
    found = []
    for path, conclusion, irreflexive in rules:
        walks = [(n, n, ()) for n in {n for s, _, o in links for n in (s, o)}]
        for link_type, backward in path:
            walks = [
                (start, s if backward else o, (*used, (s, p, o)))
                for start, at, used in walks
                for s, p, o in links
                if p == link_type and at == (o if backward else s)
            ]
        found += [
            (*used, (start, conclusion, end))
            for start, end, used in walks
            if not (irreflexive and start == end) and passes_gate(plain, start, conclusion, end)
        ]
    return found


def pieces(links):
    return set(map(frozenset, nx.connected_components(nx.Graph((s, o) for s, _, o in links))))


def decom(graph):
    """The communities after step 2, and after each round of steps 3 and 4 that changes them."""
    reasonings = firings(graph)
    betweenness = Counter(link for firing in reasonings for link in firing)
    network = {
        (s, p, o) for s, p, o in links_of(asserted(graph)) if s != o and betweenness[s, p, o]
    }
    levels, needed = [pieces(network)], set()
    while network - needed:
        least = min(betweenness[link] for link in network - needed)
        weakest = {link for link in network - needed if betweenness[link] == least}
        still_linked = {n for s, _, o in network - weakest for n in (s, o)}
        removed = {(s, p, o) for s, p, o in weakest if {s, o} <= still_linked}
        needed |= weakest - removed
        network -= removed
        for firing in [firing for firing in reasonings if removed & set(firing)]:
            reasonings.remove(firing)
            betweenness.subtract(firing)
        if pieces(network) != levels[-1]:
            levels.append(pieces(network))
    return levels


def concom(graph, intensity, count=None):
    given, closure = links_of(asserted(graph)), links_of(graph)
    share = Fraction(str(intensity))
    degree = Counter(n for s, _, o in given for n in (s, o))
    typed = {s for s, o in asserted(graph).subject_objects(RDF.type) if o.startswith(EX)}
    ranked = sorted({*degree, *typed}, key=lambda n: (-degree[n], n.n3()))

    def around(node, links):
        return {n for s, _, o in links if node in (s, o) for n in (s, o)} - {node}

    communities = [{ranked[0]} | around(ranked[0], given)]
    while queue := [n for n in ranked if not any(n in c for c in communities)]:
        if count is not None and sum(len(c) > 1 for c in communities) >= count:
            break
        centre = queue[0]
        new, neighbours = {centre}, around(centre, given)
        for node in sorted(neighbours, key=ranked.index):
            linked = around(node, closure)
            max([new, *communities], key=lambda c: (len(c & linked), node in c)).add(node)
        for other in communities:
            linked = other & around(centre, closure)
            if len(neighbours & other) > share * len(neighbours) or len(linked) > share * len(
                other
            ):
                other |= new
                break
        else:
            communities.append(new)
    return Counter(frozenset(c) for c in communities if len(c) > 1)


def rule_groups(graph):
    """The finest sets of links that no firing crosses."""
    together = nx.Graph((firing[0], link) for firing in firings(graph) for link in firing)
    return set(map(frozenset, nx.connected_components(together)))
