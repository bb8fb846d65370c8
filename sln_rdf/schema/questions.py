"""Questions about single resources, answered without the closure (Algorithms 8 to 11).

Each works on a graph of any store. `entailment` is by default the graph's own, or "sln" if it
applies no rules. Where a link type is asked for, `~link_type` follows it backward.

A question to a Dataset is about all its graphs, and one to a single graph about that alone. SWRL
and SHACL rules run if the graph's store runs them. The first question after a change reads the
rules, and later ones start at once. The rules are rewritten with magic sets: see `demand`.
"""

from collections.abc import Iterable

import numpy as np
from rdflib import Graph
from rdflib.term import Node

from sln_rdf.engine.keys import Ints, distinct, first_of, second_of
from sln_rdf.engine.relation import Relation
from sln_rdf.rules import Entailment
from sln_rdf.rules.links import Link as Way
from sln_rdf.schema.rule import Link, step_of
from sln_rdf.schema.search import Prepared, Search, prepare
from sln_rdf.terms.view import Triple

__all__ = ["entails", "links_between", "neighbours", "path_between"]


def entails(graph: Graph, triple: Triple, *, entailment: Entailment | None = None) -> bool:
    """Whether the closure has this link (Algorithm 9)."""
    subject, link_type, object_ = triple
    network = prepare(graph, entailment)
    found = _follow(network, subject, [_way(network, link_type)])
    return any(network.id(object_) in ends for ends in found.values())


def links_between(
    graph: Graph, start: Node, end: Node, *, entailment: Entailment | None = None
) -> set[Node]:
    """The type of every link from `start` to `end` in the closure (Algorithms 8 and 10)."""
    network = prepare(graph, entailment)
    found, number = _follow(network, start, None), network.id(end)
    return {network.terms.nodes[way.type] for way, ends in found.items() if number in ends}


def neighbours(
    graph: Graph, resource: Node, *link_types: Link, entailment: Entailment | None = None
) -> set[Node]:
    """What `resource` reaches by one link of these types in the closure (Algorithm 11).

    With no link type, by a link of any type outside RDF, RDFS, OWL and SLN.
    """
    network = prepare(graph, entailment)
    found = _follow(network, resource, [_way(network, link) for link in link_types] or None)
    wanted = [ends for way, ends in found.items() if link_types or network.is_link_type(way.type)]
    return set(network.terms.decode(distinct(wanted)))


def path_between(
    graph: Graph, start: Node, end: Node, *link_types: Link, entailment: Entailment | None = None
) -> list[Triple] | None:
    """The links of a shortest path from `start` to `end`, or None if there is none.

    It follows the closure's links of the given types. With none given, it follows asserted links
    of any type outside RDF, RDFS, OWL and SLN, in either direction. It never passes through a
    literal.
    """
    network = prepare(graph, entailment if link_types else "none")
    ways = [_way(network, link) for link in link_types] or [
        Way(predicate, backward)
        for backward in (False, True)
        for predicate in filter(network.is_link_type, network.facts)
    ]
    search, goal = Search(network, ways), network.id(end)
    frontier = np.array([network.id(start)])
    seen = Relation.of(frontier)
    levels: list[dict[Way, Ints]] = []
    while len(frontier) and not seen.has(goal):
        levels.append(search.links_from(frontier))
        frontier = seen.absent(distinct([second_of(keys) for keys in levels[-1].values()]))
        seen = seen.plus(frontier)
        # Two resources are not linked by having the same age.
        frontier = frontier[~network.terms.is_literal(frontier)]
    return _trace(network, levels, goal) if seen.has(goal) else None


def _trace(network: Prepared, levels: list[dict[Way, Ints]], end: int) -> list[Triple]:
    nodes, path = network.terms.nodes, []
    for level in reversed(levels):
        ways = (
            (str(nodes[start]), str(nodes[way.type]), start, way)
            for way, keys in level.items()
            for start in first_of(keys[second_of(keys) == end]).tolist()
        )
        *_, start, way = min(ways)
        subject, predicate, object_ = way.between(start, end)
        path.append((nodes[subject], nodes[predicate], nodes[object_]))
        end = start
    return path[::-1]


def _way(network: Prepared, link: Link) -> Way:
    link_type, backward = step_of(link)
    return Way(network.id(link_type), backward)


def _follow(network: Prepared, start: Node, ways: Iterable[Way] | None) -> dict[Way, Ints]:
    found = Search(network, ways).links_from(np.array([network.id(start)]))
    return {way: second_of(keys) for way, keys in found.items()}
