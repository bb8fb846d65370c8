"""Pair the clusters of blank nodes that are isomorphic."""

from collections import defaultdict

import numpy as np

from sln_rdf.engine.groups import connect
from sln_rdf.engine.keys import Ints, Mask, group_by
from sln_rdf.schema.blanks.layout import BlankLayout
from sln_rdf.schema.blanks.search import IsomorphismSearch
from sln_rdf.terms.colours import Hashes, scrambled


def pair_copies(layout: BlankLayout) -> None:
    """Where a cluster's nodes all differ in colour, the colours are a canonical labelling."""
    if not 0 < layout.split < layout.size:
        return
    everything = np.ones(layout.size, np.bool_)
    cluster, shape = _clusters(layout, everything)
    colours = layout.rounds[-1][: layout.size]
    tied = _repeated(scrambled(cluster.astype(np.uint64)) + colours)
    is_symmetric = np.isin(cluster, cluster[tied])

    plain = np.flatnonzero(~is_symmetric)
    labels = scrambled(shape[plain]) + colours[plain]
    # The nth copy of a cluster on one side goes with the nth on the other.
    sides = []
    for own in (plain < layout.split, plain >= layout.split):
        order = np.lexsort((cluster[plain[own]], labels[own]))
        ordered = labels[own][order]
        nth = np.arange(len(order)) - ordered.searchsorted(ordered)
        sides.append((plain[own][order], scrambled(ordered) + nth.astype(np.uint64)))
    (firsts, ours), (seconds, theirs) = sides
    _, here, there = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
    layout.pair(firsts[here], seconds[there])

    if tied.any():
        # Refinement cannot tell two triangles from a hexagon, but their sizes can.
        colours = scrambled(colours) + np.where(tied, _clusters(layout, tied)[1], np.uint64(0))
        _pair_symmetric(layout, is_symmetric, cluster, colours)


def _pair_symmetric(layout: BlankLayout, wanted: Mask, cluster: Ints, colours: Hashes) -> None:
    nodes = np.flatnonzero(wanted)
    search = IsomorphismSearch(layout.arcs(wanted), colours.tolist(), layout.size)
    waiting: dict[bytes, list[list[int]]] = defaultdict(list)
    for leader, at in group_by(cluster[nodes]):  # those of the first graph come first
        members, alike = nodes[at].tolist(), waiting[np.sort(colours[nodes[at]]).tobytes()]
        if leader < layout.split:
            alike.append(members)
            continue
        for n in reversed(range(len(alike))):
            if (partners := search.between(alike[n], members)) is not None:
                layout.pair(alike.pop(n), partners)
                break


def _clusters(layout: BlankLayout, nodes: Mask) -> tuple[Ints, Hashes]:
    """For each of `nodes`, the least one that it is joined to, and a hash of all their triples."""
    ends = layout.triples[::2]
    a, b = ends[:, (ends < layout.size).all(axis=0)]
    inside = nodes[a] & nodes[b]
    leader, _ = connect(layout.size, a[inside], b[inside])
    s, p, o = layout.rounds[-1][layout.triples]
    hashes, sums = scrambled(scrambled(scrambled(s) + p) + o), np.zeros(layout.size, np.uint64)
    for end in ends:
        np.add.at(sums, leader[end[blank := end < layout.size]], hashes[blank])
    return leader, sums[leader]


def _repeated(values: Hashes) -> Mask:
    _, kind, counts = np.unique(values, return_inverse=True, return_counts=True)
    mask: Mask = counts[kind] > 1
    return mask
