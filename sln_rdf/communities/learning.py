"""Learning paths: what must be learnt before a concept, in order. The method is ours."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from itertools import groupby
from typing import NamedTuple

import numpy as np
from rdflib import OWL, Graph
from rdflib.term import Node
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from sln_rdf.communities.community import Communities, Community
from sln_rdf.communities.discovery import discover
from sln_rdf.communities.network import (
    Network,
    Numbers,
    edge_matrix,
    is_users,
    listed,
    snapshot_for,
    term_ids,
)
from sln_rdf.communities.relations import REL
from sln_rdf.engine.dependency import components
from sln_rdf.engine.keys import (
    NO_KEYS,
    Ints,
    Mask,
    distinct,
    each_pair,
    flip,
    group_by,
    pack,
    unpack,
)
from sln_rdf.errors import SLNError
from sln_rdf.store.snapshot import UNION, Snapshot
from sln_rdf.terms.dictionary import BLANK

#: The link types that are followed if none is named.
NEEDS, BEFORE = (REL.subtype, REL.instance), (REL.sequence,)


class Stage(NamedTuple):
    """Concepts of one community, or of none, to be learnt in this order."""

    community: Community | None
    concepts: tuple[Node, ...]


class LearningPath(NamedTuple):
    """Each of `cycles` holds concepts that need one another. They are together in one stage."""

    stages: tuple[Stage, ...]
    cycles: tuple[tuple[Node, ...], ...]

    @property
    def concepts(self) -> list[Node]:
        """All of them, each after those that it needs."""
        return [concept for stage in self.stages for concept in stage.concepts]


def learning_path(
    graph: Graph,
    to: Node,
    *,
    known: Iterable[Node] = (),
    needs: Iterable[Node] = (),
    before: Iterable[Node] = (),
    communities: Communities | None = None,
) -> LearningPath:
    """What to learn to reach `to`, along asserted and derived links, a community at a time.

    `A p B` says that B comes first if `p` is in `needs`, and that A does if it is in `before`.
    With neither, the path follows `rel:subtype`, `rel:instance` and `rel:sequence`. Whoever knows a
    concept knows all that it needs. `communities` defaults to `discover(graph)`.

    The path leads through OWL restrictions and other nodes that name no concept, and omits them.
    It leaves a community only when nothing more in it can be learnt, so a community recurs if it
    depends on one that depends on it.
    """
    known, needs, before = listed(known, "known"), listed(needs, "needs"), listed(before, "before")
    found = discover(graph) if communities is None else communities
    snapshot = found._network.snapshot if communities is None else snapshot_for(graph)
    network = found._network if found._network.snapshot is snapshot else Network(snapshot)
    requires = _requirements(network, needs, before)
    (goal,) = term_ids(snapshot, [to])
    missing = np.zeros(requires.shape[0], np.bool_)
    missing[breadth_first_order(requires, goal, return_predecessors=False)] = True
    for concept in term_ids(snapshot, known):
        missing[breadth_first_order(requires, concept, return_predecessors=False)] = False
    ids = network.by_name(np.flatnonzero(missing))
    shown = _are_concepts(snapshot, ids) | (ids == goal)
    if not shown.any():
        return LearningPath((), ())
    ids, requires = ids[shown], _bypassing(requires[ids][:, ids], shown)
    concepts = snapshot.terms.decode(ids)

    # A unit is a concept, or a cycle of them, numbered as its first concept is.
    labels = connected_components(requires, connection="strong")[1]
    unit = np.unique(labels, return_index=True)[1][labels]
    units = {first: [concepts[n] for n in rows.tolist()] for first, rows in group_by(unit)}
    homes = {first: _home(found, members[0]) for first, members in units.items()}
    later, earlier = (unit[side] for side in requires.nonzero())
    order = _order(homes, earlier[earlier != later], later[earlier != later], len(ids))

    stages = (
        Stage(found[home] if home >= 0 else None, tuple(c for n in run for c in units[n]))
        for home, run in groupby(order, homes.__getitem__)
    )
    circular = set(later[earlier == later].tolist())
    return LearningPath(tuple(stages), tuple(tuple(units[n]) for n in order if n in circular))


def _requirements(network: Network, needs: list[Node], before: list[Node]) -> csr_array:
    """By term id, from each concept to those that it needs."""
    snapshot, named = network.snapshot, bool(needs or before)
    parts = [NO_KEYS]
    for link_types, reverse in (
        (needs if named else NEEDS, False),
        (before if named else BEFORE, True),
    ):
        for link_type in link_types:
            if pairs := snapshot.visible.get(snapshot.terms.find(link_type) or 0):
                parts.append(flip(pairs.keys()) if reverse else pairs.keys())
            elif named:
                raise SLNError(f"no link has the type {snapshot.prefixes.show(link_type)}")
    if len(parts) == 1:
        present = [snapshot.prefixes.show(snapshot.terms.nodes[p]) for p in network.types]
        raise SLNError(
            "name the link types to follow, with --needs or --before (needs= or before= in"
            " Python). The graph has "
            + (", ".join(present[:12]) + ", ..." * (len(present) > 12) or "no links")
        )
    terms, (starts, ends) = snapshot.terms, unpack(np.concatenate(parts))
    kept = ~(terms.is_literal(starts) | terms.is_literal(ends))
    return edge_matrix(len(terms), starts[kept], ends[kept]).astype(np.float64)


def _are_concepts(snapshot: Snapshot, ids: Ints) -> Mask:
    """Not `owl:Thing` and its like, nor a blank node that is a restriction or has no label."""
    terms, view, names = snapshot.terms, snapshot.view(UNION), snapshot.names()
    found = is_users(snapshot, ids)
    for place in np.flatnonzero(terms.kinds(ids) == BLANK).tolist():
        node = terms.nodes[int(ids[place])]
        is_restriction = any(view.triples((node, OWL.onProperty, None)))
        found[place] = bool(names.label(node)) and not is_restriction
    return found


def _bypassing(requires: csr_array, shown: Mask) -> csr_array:
    """What the shown nodes need of one another, directly or by way of the others."""
    requires = requires.astype(np.bool_)
    from_shown, from_hidden = requires[shown], requires[~shown]
    reached, onward = from_shown[:, ~shown], from_hidden[:, ~shown]
    while (further := reached + reached @ onward).nnz > reached.nnz:
        reached = further
    detours = reached @ from_hidden[:, shown]
    later, earlier = (from_shown[:, shown] + detours).nonzero()
    # A class that is equivalent to a restriction does not need itself.
    kept = (later != earlier) | ~detours.diagonal()[later]
    return edge_matrix(detours.shape[0], later[kept], earlier[kept])


def _home(found: Communities, concept: Node) -> int:
    """The place of the largest community that holds the concept, or -1."""
    try:
        return next((int(community.name) - 1 for community in found.of_node(concept)), -1)
    except SLNError:  # it is linked only by standard properties that no rule reads
        return -1


def _order(homes: dict[int, int], earlier: Numbers, later: Numbers, size: int) -> Sequence[int]:
    """A topological order that leaves a community only when nothing more in it is ready."""
    home_of = np.zeros(size, np.int64)
    home_of[list(homes)] = [home + 1 for home in homes.values()]
    leads_to: dict[int, list[int]] = {home: [] for home in sorted(set(homes.values()))}
    for start, end in each_pair(distinct([pack(home_of[earlier], home_of[later])])):
        leads_to[start - 1].append(end - 1)
    rank = {home: n for n, cycle in enumerate(components(leads_to)) for home in cycle}

    unlocks = edge_matrix(size, earlier, later)
    waiting = np.bincount(unlocks.indices, minlength=size)
    ready: dict[int, list[int]] = defaultdict(list)
    for unit, home in homes.items():
        if not waiting[unit]:
            heappush(ready[home], unit)
    order = []
    while ready:
        current = min(ready, key=lambda home: (rank[home], home))
        while ready[current]:
            order.append(unit := heappop(ready[current]))
            following = unlocks.indices[unlocks.indptr[unit] : unlocks.indptr[unit + 1]]
            waiting[following] -= 1
            for freed in following[waiting[following] == 0].tolist():
                heappush(ready[homes[freed]], freed)
        del ready[current]
    return order
