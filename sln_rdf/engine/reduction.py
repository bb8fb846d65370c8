"""Join through few of a transitive predicate's generators, where most are paths of the others.

That is so when a saved closure is loaded, since each asserted link is a generator.
"""

import numpy as np

from sln_rdf.budget import check_budget
from sln_rdf.engine.keys import NO_KEYS, Ints, distinct, first_of, merge, pack, second_of, unpack
from sln_rdf.engine.layered import copy_of
from sln_rdf.engine.relation import EMPTY, Facts, Pairs, Relation
from sln_rdf.engine.rule import Atom, HornRule
from sln_rdf.engine.step import JoinStep, Output
from sln_rdf.engine.transitive import generated

#: It pays from this many links, if each leads on to this many more.
MANY_LINKS, DENSE = 4096, 16
_SAMPLE = 256
#: How many passes may each find little before the rest is kept.
_PATIENCE = 4


class Reducing(JoinStep):
    """Its body has an atom of generators."""

    def __init__(self, rule: HornRule, body: tuple[Atom, ...], absorbing: bool) -> None:
        super().__init__(rule, body, absorbing)
        self._links = next(p for _, p, _ in body if generated(p) != p)

    def is_cheaper_whole(self, delta: Facts, facts: Facts) -> bool:
        new = delta.get(self._links, EMPTY)
        return _is_dense(new) and 2 * len(new) > len(facts[self._links])

    def derive(self, facts: Facts) -> Output:
        """The rest follows from what this gives, in later rounds."""
        if _is_dense(links := facts.get(self._links, EMPTY)):
            facts = fewer = copy_of(facts)
            fewer[self._links] = Relation.of(reduced(links))
        return super().derive(facts)

    def doubted(self, facts: Facts) -> Output:
        return super().derive(facts)


def _is_dense(links: Pairs) -> bool:
    if len(links) < MANY_LINKS:
        return False
    ends = second_of(links.keys()[:: len(links) // _SAMPLE + 1])
    return links.count(ends, False) >= DENSE * len(ends)


def reduced(links: Pairs) -> Ints:
    """Some of `links`, of which each of the others is a path.

    Nodes are ranked by how many links they have. In each pass a node keeps its link to the highest
    node below it, and drops those that this node has too. Ranks fall, so the paths end.
    """
    rest, kept = links.keys(), [NO_KEYS]
    nodes = distinct(unpack(rest))
    degrees = np.bincount(nodes.searchsorted(first_of(rest)), minlength=len(nodes))
    by_rank = np.argsort(degrees, kind="stable")
    ranks, patience = by_rank.argsort(), _PATIENCE
    one, other = (ranks[nodes.searchsorted(ends)] for ends in unpack(rest))
    while len(rest) and patience:
        check_budget()
        highest = np.full(len(nodes), -1)
        np.maximum.at(highest, one, np.where(other < one, other, -1))
        via = highest[one]
        is_kept = (other == via) | (via < 0)
        is_open = ~is_kept & ~links.contains(pack(nodes[by_rank[via]], second_of(rest)))
        kept.append(rest[is_kept])
        patience -= 8 * is_open.sum() > 7 * len(rest)
        rest, one, other = rest[is_open], one[is_open], other[is_open]
    return merge([*kept, rest])
