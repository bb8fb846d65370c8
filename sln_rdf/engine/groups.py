"""The groups of a symmetric and transitive predicate, each held together by a hub.

A hub is linked both ways to all other members, by *spokes* in `hubs(p)`. When groups meet, the hub
of the largest takes over. An earlier hub keeps its spokes, so that doubt can follow the way that a
fact first came.
"""

import numpy as np

from sln_rdf.engine.keys import NO_KEYS, Ints, distinct, pack, second_of, unpack
from sln_rdf.engine.relation import Pairs, degrees
from sln_rdf.engine.rule import auxiliary


def hubs(predicate: int) -> int:
    return auxiliary(255, predicate)


def links_of(pairs: Pairs, nodes: Ints, backward: bool = False) -> Ints:
    """The keys of (node, neighbour)."""
    chunks = (pack(nodes[rows], found) for rows, found in pairs.lookup(nodes, backward))
    return np.concatenate([NO_KEYS, *chunks])


def hub_of(spokes: Pairs, nodes: Ints) -> Ints:
    """The neighbour with the most spokes, and the lowest of those. Zero for a node in no group."""
    if not len(spokes) or not len(links := links_of(spokes, distinct([nodes]))):
        return np.zeros_like(nodes)
    linked, near = unpack(links)
    known = distinct([linked, near])
    sizes = degrees(spokes, known, False)
    ranks = pack(sizes.max() - sizes, known)
    best = ranks.copy()
    np.minimum.at(best, known.searchsorted(linked), ranks[known.searchsorted(near)])
    places = known.searchsorted(nodes)
    is_known = known.take(places, mode="clip") == nodes
    return np.where(is_known, second_of(best).take(places, mode="clip"), 0)


def spokes_around(spokes: Pairs, nodes: Ints) -> Ints:
    """All those of the groups of `nodes`."""
    centres = distinct([hub_of(spokes, nodes)])
    return links_of(spokes, distinct([centres, second_of(links_of(spokes, centres))]))


def connect(size: int, one: Ints, other: Ints) -> tuple[Ints, Ints]:
    """For each of `size` nodes, the lowest that these links connect it to.

    Beside that, the positions of the fewest links that connect as much.
    """
    parent, used, rows = np.arange(size), np.full(size, -1), np.arange(len(one))
    while (apart := one != other).any():
        one, other, rows = one[apart], other[apart], rows[apart]
        low, high = np.minimum(one, other), np.maximum(one, other)
        np.minimum.at(parent, high, low)
        taken = parent[high] == low
        used[high[taken]] = rows[taken]
        while ((above := parent[parent]) != parent).any():
            parent = above
        one, other = parent[one], parent[other]
    return parent, used[used >= 0]


def spanning(links: Ints) -> Ints:
    """The fewest of `links` that connect as much."""
    if len(links) < 2:
        return links
    one, other = unpack(links)
    nodes = distinct([one, other])
    return links[connect(len(nodes), nodes.searchsorted(one), nodes.searchsorted(other))[1]]
