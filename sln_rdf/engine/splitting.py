"""Spare the part of a doubted group that the asserted facts still hold together.

That part, the *core*, gets a hub of its own at once. In doubt are then the pairs and the facts of
the other members, and those facts of the core that it may have had only from them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from sln_rdf.engine.equating import links_from
from sln_rdf.engine.equivalence import Closing, Passing
from sln_rdf.engine.groups import connect, hub_of, hubs
from sln_rdf.engine.keys import (
    NO_KEYS,
    Ints,
    Mask,
    among,
    distinct,
    enumerate_spans,
    first_of,
    flip,
    pack,
    second_of,
    unpack,
)
from sln_rdf.engine.layered import copy_of
from sln_rdf.engine.relation import EMPTY, Facts, Relation
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.step import JoinStep, Output
from sln_rdf.engine.transitive import generators
from sln_rdf.engine.workspace import Workspace

#: A smaller core is sooner taken apart and closed again.
SMALLEST_CORE = 16
#: How many rules deep a fact of a core is sought from the asserted ones.
_DEPTH = 5


class Splitting:
    """For one retraction, whose `dropped` rules and `doomed` facts it sees grow."""

    def __init__(
        self, work: Workspace, dropped: Collection[HornRule], doomed: Mapping[int, Relation]
    ) -> None:
        self._work, self._dropped, self._doomed = work, dropped, doomed
        # Only in a closed set of facts can one member stand for all.
        self._is_closed = not (work.fresh or work.suspects or work.unseen)
        #: By predicate, the members of its cores.
        self.cores: dict[int, Ints] = {}

    def doubted(self, predicate: int, spokes: Ints) -> Output:
        """What is in doubt if the groups with these `spokes` are.

        A group with no core is in doubt whole. Otherwise the core's sure links become generators,
        and if some members are outside it, its spokes are laid anew without them.
        """
        work, held = self._work, hubs(predicate)
        spokes = self._doomed.get(held, EMPTY).absent(spokes)
        spokes = spokes[~among(first_of(spokes), self.cores.get(predicate, NO_KEYS))]
        members = distinct([first_of(spokes)])
        if not self._is_closed or len(members) < SMALLEST_CORE:
            yield held, spokes
            return
        groups = members.searchsorted(hub_of(work.facts[held], members))
        is_large = np.bincount(groups)[groups] >= SMALLEST_CORE
        if not is_large.any():
            yield held, spokes
            return
        links = self._sure_links(predicate, members[is_large], groups[is_large])
        centres, is_core = _cores(members, groups, links)
        yield held, spokes[centres[members.searchsorted(first_of(spokes))] == 0]
        core = members[is_core]
        self.cores[predicate] = distinct([self.cores.get(predicate, NO_KEYS), core])
        links = links[among(first_of(links), core)]
        work.restate(generators(predicate), distinct([links, flip(links)]))
        is_out = (centres > 0) & ~is_core
        is_split = among(centres, distinct([centres[is_out]]))
        if is_split.any():
            work.remove(held, spokes[among(first_of(spokes), members[is_split])])
            inside, outside = (
                distinct([pack(centres[some], members[some])])
                for some in (is_core & is_split, is_out)
            )
            star = inside[first_of(inside) != second_of(inside)]
            work.restate(held, distinct([star, flip(star)]))
            work.suspects[predicate].append(flip(outside))
            yield from ((predicate, keys) for keys in _pairs_lost(inside, outside))
            yield from self._facts_lost(held, inside, outside)

    def is_spared(self, predicate: int, keys: Ints) -> Mask:
        """Which of these pairs lie within one core."""
        spokes = self._work.facts.get(hubs(predicate), EMPTY)
        one, other = (hub_of(spokes, ends) for ends in unpack(keys))
        found: Mask = (one == other) & among(first_of(keys), self.cores[predicate])
        return found

    def _is_sure(self, step: JoinStep) -> bool:
        asserted, rule = self._work.asserted, step.rule
        return rule not in self._dropped and all(
            asserted.get(fact.predicate, EMPTY).has(fact.key) for fact in rule.support
        )

    def _sure_links(self, predicate: int, members: Ints, groups: Ints) -> Ints:
        """Those within the groups that are asserted, or follow in one step from what is."""
        program, asserted = self._work.program, self._work.asserted
        concluding = program.concluding({predicate: Relation.of(pack(members, members))})
        steps = [program.steps[s.rule] for s in concluding if s.rule.head.predicate == predicate]
        if not all(self._is_sure(step) for step in steps if isinstance(step, Closing)):
            return NO_KEYS
        stated = asserted.get(predicate, EMPTY).lookup(members, False)
        parts = [pack(members[rows], found) for rows, found in stated]
        for step in steps:
            if not isinstance(step, Closing | Passing) and self._is_sure(step):
                parts.append(links_from(step, members, asserted))
        links = distinct(parts)
        links = links[among(first_of(links), members) & among(second_of(links), members)]
        one, other = (groups[members.searchsorted(ends)] for ends in unpack(links))
        return np.compress(one == other, links)

    def _facts_lost(self, held: int, inside: Ints, outside: Ints) -> Output:
        """`inside` and `outside` link the hub of each core to those in it, and to the others."""
        facts, centres = self._work.facts, distinct([first_of(inside)])
        readers = self._work.program.reading({held: facts[held]}, facts)
        steps = [s for s, at in readers if isinstance(s, Passing) and s.atom(at).predicate == held]
        yield from _passed(steps, held, outside, facts)
        sure = self._sure_facts(held, flip(inside))
        # A link from a core to a core holds of all their members. Those of the hubs are enough.
        loops = {p: _between(centres, pairs.keys()) for p, pairs in sure.items()}
        self._extend(sure, _passed(filter(self._is_sure, steps), held, inside, loops))
        unsure = self._beyond(sure, _passed(steps, held, pack(centres, centres), facts))
        yield from _passed(steps, held, inside, unsure)

    def _sure_facts(self, held: int, inward: Ints) -> dict[int, Relation]:
        """Facts of the hubs that follow from what is asserted of their cores."""
        sure: dict[int, Relation] = {}
        delta, base = {held: Relation.of(inward)}, copy_of(self._work.asserted)
        for _ in range(_DEPTH):
            for predicate, pairs in delta.items():
                base.setdefault(predicate, pairs)
            outputs = [
                step.derive_with(at, delta, base)
                for step, at in self._work.program.reading(delta, base)
                if (isinstance(step, Passing) or not step.plain) and self._is_sure(step)
            ]
            delta = self._extend(sure, (chunk for output in outputs for chunk in output))
        return sure

    def _beyond(self, known: Mapping[int, Relation], chunks: Output) -> dict[int, Relation]:
        """Those of `chunks` that are facts, and not `known`."""
        found, facts = defaultdict(list), self._work.facts
        for predicate, keys in chunks:
            found[predicate].append(keys)
        return {
            p: Relation.of(known.get(p, EMPTY).absent(facts[p].present(distinct(parts))))
            for p, parts in found.items()
            if p in facts
        }

    def _extend(self, sure: dict[int, Relation], chunks: Output) -> dict[int, Relation]:
        """Return what `sure` gains. A fact that is about to be removed must not hold up another."""
        new = {}
        for predicate, pairs in self._beyond(sure, chunks).items():
            if len(keys := self._doomed.get(predicate, EMPTY).absent(pairs.keys())):
                sure[predicate] = sure.get(predicate, EMPTY).plus(keys)
                new[predicate] = Relation.of(keys)
        return new


def _cores(members: Ints, groups: Ints, links: Ints) -> tuple[Ints, Mask]:
    """For each member the hub of its group's core, or zero, and whether it is in that core."""
    parts, _ = connect(len(members), *map(members.searchsorted, unpack(links)))
    sizes = np.bincount(parts)[parts]
    is_core = (sizes >= SMALLEST_CORE) & (2 * sizes > np.bincount(groups)[groups])
    centres = np.zeros_like(members)
    centres[groups[is_core]] = members[parts[is_core]]
    return centres[groups], is_core


def _pairs_lost(inside: Ints, outside: Ints) -> Iterable[Ints]:
    centres, leaving = unpack(outside)
    for links in (outside, inside):
        owners, members = unpack(links)
        starts = owners.searchsorted(centres)
        for rows, places in enumerate_spans(starts, owners.searchsorted(centres, "right") - starts):
            yield pack(leaving[rows], members[places])
            if links is inside:
                yield pack(members[places], leaving[rows])


def _passed(steps: Iterable[JoinStep], held: int, links: Ints, facts: Facts) -> Output:
    """What `steps` would carry along `links`, if those were the spokes."""
    along = copy_of(facts)
    along[held] = Relation.of(links)
    for step in steps:
        yield from step.derive_with(0, along, along)


def _between(nodes: Ints, keys: Ints) -> Relation:
    return Relation.of(keys[among(first_of(keys), nodes) & among(second_of(keys), nodes)])
