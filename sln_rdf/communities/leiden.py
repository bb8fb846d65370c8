"""Communities of high modularity on the closure, in which a link weighs as much as it reasons.

The algorithm is Leiden (Traag, Waltman and van Eck, 2019), as graspologic-native has it.
"""

from heapq import heappop, heappush

import numpy as np
from scipy.sparse import csr_array

from sln_rdf.budget import check_budget
from sln_rdf.communities.betweenness import count_firings, weighted_adjacency
from sln_rdf.communities.network import Network
from sln_rdf.communities.tree import Tree, TreeGroup
from sln_rdf.engine.keys import Ints, group_by

#: Nodes are numbered by name, so with one seed the result depends on the graph alone.
_SEED = 1
#: Each pass starts from the partition of the one before.
_PASSES = 2


def maximise_modularity(network: Network, count: int | None, min_size: int) -> Tree:
    """Level 0 is Leiden's. Each further one, until there are `count`, divides the largest again."""
    weights = weighted_adjacency(network, count_firings(network))
    weights.setdiag(0)  # a link from a node to itself says nothing of where it belongs
    weights.eliminate_zeros()
    members = np.zeros(network.size, np.int64)
    groups: list[TreeGroup] = []
    largest_first: list[tuple[int, int]] = []

    def add(parts: list[Ints], parent: int) -> None:
        start = groups[parent].start if parent >= 0 else 0
        for nodes in parts:
            members[start : start + len(nodes)] = nodes
            heappush(largest_first, (-len(nodes), len(groups)))
            groups.append(TreeGroup(start, start := start + len(nodes), parent))

    add(_divide(weights, np.arange(network.size), min_size), -1)
    found, level = len(groups), 0
    assigned = groups[-1].end if groups else 0
    while largest_first and found < (count or 0):
        _, number = heappop(largest_first)
        group = groups[number]
        parts = _divide(weights, members[group.start : group.end], min_size)
        if len(parts) > 1 and sum(map(len, parts)) == group.end - group.start:
            found, level = found + len(parts) - 1, level + 1
            groups[number] = group._replace(divides=level)
            add(parts, number)
    return Tree(members[:assigned], groups)


def _divide(weights: csr_array, nodes: Ints, min_size: int) -> list[Ints]:
    """The communities of at least `min_size` among the sorted `nodes`."""
    check_budget()
    if len(nodes) < min_size:
        return []
    among = weights[nodes][:, nodes]
    labels = _absorb_small(among, _leiden(among), min_size)
    parts = (nodes[np.sort(rows)] for _, rows in group_by(labels))
    return sorted((part for part in parts if len(part) >= min_size), key=lambda part: part[0])


def _leiden(weights: csr_array) -> Ints:
    """For each node, the first node of its community."""
    from graspologic_native import leiden_csr  # the other methods run without it

    size = weights.shape[0]
    if not weights.nnz:
        return np.arange(size)
    weights.sort_indices()
    arrays = weights.indptr.astype(np.int64), weights.indices.astype(np.int32), weights.data
    _, found = leiden_csr(*arrays, size, iterations=_PASSES, seed=_SEED)
    labels = [found[node] for node in range(size)]
    _, firsts, places = np.unique(labels, return_index=True, return_inverse=True)
    return firsts[places]


def _absorb_small(weights: csr_array, labels: Ints, min_size: int) -> Ints:
    """A community that is too small joins the large one that its links weigh most towards."""
    links = weights.tocoo()
    while True:
        is_large = np.bincount(labels, minlength=len(labels)) >= min_size
        start, end = labels[links.row], labels[links.col]
        leaving = ~is_large[start] & is_large[end]
        if not leaving.any():
            return labels
        pull = csr_array((links.data[leaving], (start[leaving], end[leaving])), weights.shape)
        labels = np.where(np.diff(pull.indptr)[labels], pull.argmax(axis=1)[labels], labels)
