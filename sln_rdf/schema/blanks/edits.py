"""Pair the blank nodes of clusters that differ, so that a small edit makes a small difference.

Two nodes are paired only if more than half of the triples of each are alike, whichever blank
nodes they lead to. It is greedy: the best pairing is a maximum common subgraph.
"""

from collections import Counter, defaultdict
from functools import cache

import numpy as np

from sln_rdf.budget import checking_budget
from sln_rdf.engine.keys import Ints
from sln_rdf.schema.blanks.layout import UNPAIRED, BlankLayout
from sln_rdf.terms.colours import Hashes

#: How many nodes one is compared with, among those that share a triple with it.
_CANDIDATES = 16


def pair_edits(layout: BlankLayout) -> None:
    """For the nodes that `pair_copies` has left."""
    if not all(map(len, _unpaired(layout))):
        return
    for colours in reversed(layout.rounds):  # the likeness that reaches farthest is the surest
        sides = []
        for nodes in _unpaired(layout):
            kinds, at, counts = np.unique(colours[nodes], return_index=True, return_counts=True)
            sides.append((nodes[at[counts == 1]], kinds[counts == 1]))
        (firsts, ours), (seconds, theirs) = sides
        _, here, there = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
        layout.pair(firsts[here], seconds[there])
    _Pairing(layout).run()


def _unpaired(layout: BlankLayout) -> tuple[Ints, Ints]:
    nodes = np.flatnonzero(layout.partner == UNPAIRED)
    return nodes[nodes < layout.split], nodes[nodes >= layout.split]


class _Pairing:
    """Spreads from what is paired to the nodes that hang on it by the same predicate."""

    def __init__(self, layout: BlankLayout) -> None:
        self._layout = layout
        self._arcs = layout.arcs(layout.partner == UNPAIRED)
        self._outline = cache(self._outline_of)
        self._compared: dict[tuple[int, int], bool] = {}
        self._hanging: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for node, arcs in self._arcs.items():
            for predicate, other in arcs:
                self._hanging[other][predicate].append(node)

    def run(self) -> None:
        """Nodes of one colour go first. A looser pair could put a whole list out of step."""
        layout = self._layout
        for end in self._anchors():
            if end < layout.size:
                self._spread(end, layout.rounds)
        for colours in reversed(layout.rounds):  # no paired node leads to these
            firsts, seconds = (nodes.tolist() for nodes in _unpaired(layout))
            alike = defaultdict(list)
            for node in seconds:
                alike[colours[node]].append(node)
            for node in firsts:
                others = alike[colours[node]]
                while others and self._is_free(node):
                    if self._is_free(other := others.pop()):
                        layout.pair(node, other)
                        self._spread(node, layout.rounds)
        one_colour = np.zeros_like(layout.rounds[0])
        for end in self._anchors():
            self._spread(end, [one_colour])

    def _anchors(self) -> list[int]:
        """The first graph's terms that the second has. What few hang on says most about them."""
        split, size = self._layout.split, self._layout.size
        ends = (e for e in self._hanging if e >= size or (e < split and not self._is_free(e)))
        return sorted(ends, key=lambda end: sum(map(len, self._hanging[end].values())))

    def _is_free(self, node: int) -> bool:
        return bool(self._layout.partner[node] == UNPAIRED)

    def _image(self, end: int) -> int:
        return int(self._layout.partner[end]) if end < self._layout.size else end

    def _spread(self, start: int, rounds: list[Hashes]) -> None:
        split, ends = self._layout.split, [start]
        for end in checking_budget(ends):  # which grows
            theirs = self._hanging.get(self._image(end), {})
            for predicate, nodes in self._hanging.get(end, {}).items():
                firsts = [n for n in nodes if n < split and self._is_free(n)]
                seconds = [n for n in theirs.get(predicate, ()) if n >= split and self._is_free(n)]
                if firsts and seconds:
                    ends += self._pair_among(firsts, seconds, rounds)

    def _pair_among(self, firsts: list[int], seconds: list[int], rounds: list[Hashes]) -> list[int]:
        """By colour, the latest round first. Returns the first of each pair."""
        paired = []
        for colours in reversed(rounds):
            alike = defaultdict(list)
            for node in filter(self._is_free, seconds):
                alike[colours[node]].append(node)
            for node in filter(self._is_free, firsts):
                others = alike[colours[node]]
                if fitting := [n for n in others[-_CANDIDATES:] if self._are_alike(node, n)]:
                    best = self._best(node, fitting)
                    del others[others.index(best, -_CANDIDATES)]
                    self._layout.pair(node, best)
                    paired.append(node)
        return paired

    def _best(self, node: int, others: list[int]) -> int:
        """The one with which it would share most triples."""
        wanted = {(predicate, self._image(end)) for predicate, end in self._arcs[node]}
        return max(others, key=lambda other: len(wanted.intersection(self._arcs[other])))

    def _are_alike(self, one: int, other: int) -> bool:
        if self._layout.rounds[0][one] == self._layout.rounds[0][other]:
            return True
        if (one, other) not in self._compared:
            common = (self._outline(one) & self._outline(other)).total()
            most = max(len(self._arcs[one]), len(self._arcs[other]))
            self._compared[one, other] = 2 * common > most
        return self._compared[one, other]

    def _outline_of(self, node: int) -> Counter[tuple[int, int | None]]:
        size = self._layout.size
        return Counter((p, end if end >= size else None) for p, end in self._arcs[node])
