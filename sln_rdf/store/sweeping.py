"""Forget the terms that no triple has any more, by moving the others to a new dictionary.

The old dictionary stays whole for the snapshots, results and iterators that hold it, and goes with
the last of them. So an id is good together with its `Terms`, or while the store's lock is held.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sln_rdf.engine.keys import Mask, pack, unpack
from sln_rdf.engine.layered import auxiliaries
from sln_rdf.engine.relation import Facts, Relation
from sln_rdf.store.quads import Quads
from sln_rdf.terms import Terms

#: Terms are counted after so many removals, or after one for each `FACTS_A_REMOVAL` in the closure
#: if that is more. A sweep closes the graph again, and those removals have paid for it. As many new
#: terms do the same, since rules, shapes and questions make terms that no removal accounts for.
FEWEST_REMOVALS = 1 << 13
FACTS_A_REMOVAL = 64
#: A sweep is worth its time when this many terms are unused, and this share of those in use.
FEWEST_UNUSED = 1 << 12
LEAST_SHARE = 0.25


@dataclass
class Turnover:
    """What has come and gone since the terms were last counted. Forks share one."""

    #: The size of the dictionary then, and what files have added to it.
    counted: int
    removals: int = 0
    #: Whether a store sweeps by itself, before a change that removes.
    is_automatic: bool = True

    def is_due(self, terms: int, facts: int) -> bool:
        enough = max(FEWEST_REMOVALS, facts // FACTS_A_REMOVAL)
        growth = terms - self.counted
        return self.removals >= enough or (growth >= enough and growth >= LEAST_SHARE * terms)


def terms_in(terms: Terms, states: Iterable[Quads]) -> Mask:
    """By id. The id that stands for no term counts as used."""
    used = np.zeros(len(terms), np.bool_)
    used[0] = True
    for quads in dict.fromkeys(states):
        used[list(quads.graphs)] = True
        _mark(used, quads.union)
    return used


def is_worth_sweeping(asserted: Mask, closure: Facts) -> bool:
    """Terms that only derived triples have would come back, so they count as used."""

    def enough_are_unused(used: Mask) -> bool:
        count = int(used.sum())
        return len(used) - count >= max(FEWEST_UNUSED, LEAST_SHARE * count)

    return enough_are_unused(asserted) and enough_are_unused(_mark(asserted.copy(), closure))


def _mark(used: Mask, facts: Facts) -> Mask:
    for predicate in facts.keys() - auxiliaries(facts):
        used[predicate] = True
        for ids in unpack(facts[predicate].keys()):
            used[ids] = True
    return used


class Sweep:
    """The `kept` terms under new ids. Those have the order of the old, so keys stay sorted."""

    def __init__(self, terms: Terms, kept: Mask) -> None:
        self.terms = terms.only(np.flatnonzero(kept))
        self._ids = kept.cumsum() - 1
        # What was one object stays one: that is how a store knows that nothing has changed.
        self._quads: dict[Quads, Quads] = {}
        self._relations: dict[Relation, Relation] = {}

    def id(self, old: int) -> int:
        return int(self._ids[old])

    def quads(self, old: Quads) -> Quads:
        if old not in self._quads:
            graphs = {self.id(name): self._facts(facts) for name, facts in old.graphs.items()}
            self._quads[old] = Quads(graphs, self._facts(old.union))
        return self._quads[old]

    def _facts(self, old: Mapping[int, Relation]) -> dict[int, Relation]:
        for pairs in old.values():
            if pairs not in self._relations:
                subjects, objects = unpack(pairs.keys())
                self._relations[pairs] = Relation.of(pack(self._ids[subjects], self._ids[objects]))
        return {self.id(predicate): self._relations[pairs] for predicate, pairs in old.items()}
