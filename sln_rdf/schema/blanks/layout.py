"""The blank nodes of two graphs side by side, with their colours and the pairs found so far."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias

import numpy as np

from sln_rdf.budget import check_budget
from sln_rdf.engine.keys import NO_KEYS, Ints, Mask, among, distinct, unpack
from sln_rdf.terms import Terms
from sln_rdf.terms.colours import Hashes, refinements, scrambled
from sln_rdf.terms.dictionary import BLANK

#: Sorted keys by predicate.
Links: TypeAlias = dict[int, Ints]
#: For each blank node, its (predicate, other end) pairs. Toward the node, the predicate is `~p`.
Arcs: TypeAlias = dict[int, list[tuple[int, int]]]

UNPAIRED = -1
#: Nodes that differ only farther away than this are told apart by the search.
_ROUNDS = 12


class BlankLayout:
    """Nodes are positions: the first graph's blank nodes, the second's, then the other terms.

    A blank node among the ids `shared` is itself in both graphs, like an IRI.
    """

    def __init__(self, first: Links, second: Links, terms: Terms, shared: Ints = NO_KEYS) -> None:
        sides = [_with_blanks(links, terms) for links in (first, second)]
        used = [distinct([side.ravel()]) for side in sides]
        own = [ids[(terms.kinds(ids) == BLANK) & ~among(ids, shared)] for ids in used]
        fixed = distinct([ids[~among(ids, blanks)] for ids, blanks in zip(used, own, strict=True)])
        self.ids = np.concatenate([*own, fixed])
        self.split, self.size = len(own[0]), len(own[0]) + len(own[1])
        placed = []
        for side, blanks, start in zip(sides, own, (0, self.split), strict=True):
            place = np.empty(len(terms), np.int64)
            place[fixed] = np.arange(self.size, len(self.ids))
            place[blanks] = np.arange(start, start + len(blanks))
            placed.append(place[side])
        triples = np.concatenate(placed, axis=1)
        self.triples: Ints = triples[:, (triples[::2] < self.size).any(axis=0)]
        self.partner = np.full(self.size, UNPAIRED)
        #: The colours of all the terms after each round.
        self.rounds = list(self._refined())

    def _refined(self) -> Iterator[Hashes]:
        blank = np.arange(len(self.ids)) < self.size
        start = scrambled(np.where(blank, 0, self.ids).astype(np.uint64))
        known = 0
        for colours in islice(refinements(self.triples, blank, start), _ROUNDS):
            check_budget()
            count = len(distinct([colours[: self.size].view(np.int64)]))
            if count == known > 0:
                return
            known = count
            yield colours

    def pair(self, firsts: Ints | list[int] | int, seconds: Ints | list[int] | int) -> None:
        self.partner[firsts], self.partner[seconds] = seconds, firsts

    def arcs(self, nodes: Mask) -> Arcs:
        """Of the blank nodes that `nodes` marks."""
        arcs: Arcs = defaultdict(list)
        marked = np.concatenate([nodes, np.zeros(len(self.ids) - self.size, np.bool_)])
        s, p, o = self.triples
        for near, label, far in ((s, p, o), (o, ~p, s)):
            rows = np.stack([near, label, far])[:, marked[near]]
            for node, predicate, other in zip(*rows.tolist(), strict=True):
                arcs[node].append((predicate, other))
        return arcs

    def pairs(self) -> tuple[Ints, Ints]:
        """The ids of the second graph's paired nodes in order, and those of their partners."""
        seconds = self.split + np.flatnonzero(self.partner[self.split :] != UNPAIRED)
        return self.ids[seconds], self.ids[self.partner[seconds]]


def _with_blanks(links: Links, terms: Terms) -> Ints:
    """Three rows of ids: the triples that have a blank node as subject or object."""
    keys = np.concatenate([NO_KEYS, *links.values()])
    predicates = np.array(list(links), np.int64).repeat([len(some) for some in links.values()])
    subjects, objects = unpack(keys)
    wanted = (terms.kinds(subjects) == BLANK) | (terms.kinds(objects) == BLANK)
    return np.stack([subjects[wanted], predicates[wanted], objects[wanted]])
