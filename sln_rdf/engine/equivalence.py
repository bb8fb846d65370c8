"""Close a symmetric and transitive predicate group by group, at the cost of its pairs.

Joining would meet each pair of a group once for every member. Instead the groups are found as
components, and each gets a hub (`groups.py`). Rules that only pass a fact from member to member go
by way of the hub, and rules that equate nodes find only enough links (`equating.py`).

A group is in doubt as a whole, but for a core that is sure (`splitting.py`), and is put together
again from the links that remain.
"""

from collections.abc import Collection, Iterator

import numpy as np

from sln_rdf.engine.equating import equating
from sln_rdf.engine.groups import connect, hub_of, hubs, links_of, spokes_around
from sln_rdf.engine.keys import Ints, Mask, distinct, enumerate_spans, first_of, flip, pack, unpack
from sln_rdf.engine.relation import EMPTY, Facts, Pairs
from sln_rdf.engine.rule import Atom, Condition, HornRule, different
from sln_rdf.engine.step import HEAD, JoinStep, Output
from sln_rdf.engine.transitive import Shortcuts, absorption, generators


def is_symmetry(rule: HornRule) -> bool:
    subject, predicate, object_ = rule.head
    is_plain = max(subject, object_) < 0 <= predicate and subject != object_ and not rule.conditions
    return is_plain and rule.body == (Atom(object_, predicate, subject),)


class Equivalences:
    """The predicates that a set of rules makes both, and the steps that this allows."""

    def __init__(self, rules: Collection[HornRule], shortcuts: Shortcuts) -> None:
        closed = shortcuts.purely_transitive
        symmetric = (r for r in rules if r.head.predicate in closed and is_symmetry(r))
        #: For each, the rule whose step does the closing.
        self.closers = {rule.head.predicate: rule for rule in symmetric}
        general = (r for r in rules if r.head.predicate < 0) if self.closers else ()
        passing = (self._by_way_of_hubs(JoinStep(rule, rule.body)) for rule in general)
        replaced = {step.replaces for step in passing if step}
        #: Those whose equals have all their facts alike.
        self._congruences = {p for p in self.closers if {(p, 0), (p, 2)} <= replaced}

    def improve(self, step: JoinStep) -> JoinStep:
        rule = step.rule
        if not self.closers or rule.is_implied:
            return step
        if closer := self.closers.get(rule.head.predicate):
            found = absorption(rule)
            if is_symmetry(rule) or (found and found.other == rule.head.predicate):
                return Closing(step, is_idle=rule != closer)
            if better := equating(step, is_congruence=rule.head.predicate in self._congruences):
                return better
        return self._by_way_of_hubs(step) or step

    def _by_way_of_hubs(self, step: JoinStep) -> "Passing | None":
        rule = step.rule
        for link, passed in (rule.body, rule.body[::-1]) if len(rule.body) == 2 else ():
            if link.predicate not in self.closers or step.absorbing or max(link[::2]) >= 0:
                continue
            for one, other in (link[::2], link[::-2]):
                tests = [c for c in rule.conditions if c != different(link.subject, link.object)]
                if (
                    (passed.count(one), passed.count(other)) != (1, 0)
                    or passed.substitute({one: other}) != rule.head
                    or any({one, other} & {*test.inputs, test.output} for test in tests)
                ):
                    continue
                is_total = not tests and max(passed) < 0 and len(set(passed)) == 3
                replaces = (link.predicate, passed.index(one)) if is_total else None
                if passed.predicate < 0 and passed.predicate != one:
                    tests.append(different(passed.predicate, link.predicate))  # closed already
                body = link._replace(predicate=hubs(link.predicate)), passed
                return Passing(step, body, tuple(tests), replaces)
        return None


class Passing(JoinStep):
    """Its first atom is a spoke, and its second the fact that goes along it."""

    def __init__(
        self,
        plain: JoinStep,
        body: tuple[Atom, ...],
        tests: tuple[Condition, ...],
        replaces: tuple[int, int] | None,
    ) -> None:
        super().__init__(plain.rule, body)
        self.plain, self.conditions = plain, tests
        #: The equivalence and a position, if the step replaces equals there in every fact.
        self.replaces = replaces


class Closing(JoinStep):
    """For symmetry and transitivity at once, so no change wakes the steps that are idle."""

    reads_its_output = True

    def __init__(self, plain: JoinStep, *, is_idle: bool) -> None:
        self._predicate = predicate = plain.rule.head.predicate
        body = Atom(-1, generators(predicate), -2), Atom(-1, hubs(predicate), -2)
        super().__init__(plain.rule, () if is_idle else body, absorbing=True)
        self.plain = plain

    def derive(self, facts: Facts) -> Output:
        return self._close(facts.get(generators(self._predicate), EMPTY).keys(), facts)

    def derive_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        links = generators(self._predicate)
        if place == 0:
            yield from self._close(seeds[links].keys(), facts)
        elif place == HEAD and self.body:
            keys, spokes = seeds[self._predicate].keys(), self._spokes(facts)
            one, other = (hub_of(spokes, ends) for ends in unpack(keys))
            yield self._predicate, keys[(one == other) & (one > 0)]
            nodes = distinct([first_of(keys)])
            yield from self._close(links_of(facts.get(links, EMPTY), nodes), facts)

    def doubted(self, facts: Facts) -> Output:
        yield hubs(self._predicate), self._spokes(facts).keys()

    def doubted_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        nodes = distinct([first_of(seeds[self.body[place].predicate].keys())])
        if place == 0:
            yield hubs(self._predicate), spokes_around(self._spokes(facts), nodes)
        else:
            yield self._predicate, links_of(facts[self._predicate], nodes)

    def _spokes(self, facts: Facts) -> Pairs:
        return facts.get(hubs(self._predicate), EMPTY)

    def _close(self, links: Ints, facts: Facts) -> Output:
        spokes = self._spokes(facts)
        one, other = (np.where(h := hub_of(spokes, ends), h, ends) for ends in unpack(links))
        apart = one != other
        if len(old := distinct([one[apart], other[apart]])):
            was, members = unpack(np.concatenate((pack(old, old), links_of(spokes, old))))
            by_size = np.argsort(-np.bincount(old.searchsorted(was)), kind="stable")
            ranks = by_size.argsort()
            ends = (ranks[old.searchsorted(nodes[apart])] for nodes in (one, other))
            root = old[by_size[connect(len(old), *ends)[0][ranks]]][old.searchsorted(was)]
            moved = was != root
            new = pack(root[moved], members[moved])
            yield hubs(self._predicate), np.concatenate((new, flip(new)))
            yield from ((self._predicate, keys) for keys in _new_pairs(root, members, moved))
        # With both directions, each pair is a path of generators, as proofs need.
        yield generators(self._predicate), flip(links)


def _new_pairs(roots: Ints, members: Ints, moved: Mask) -> Iterator[Ints]:
    """Those within each group, but for the pairs of its hub's old group."""
    places = 2 * roots + moved
    order = np.lexsort((members, places))
    places, roots, members, moved = places[order], roots[order], members[order], moved[order]
    starts = places.searchsorted(2 * roots + ~moved)
    yield pack(members, members)
    for rows, positions in enumerate_spans(starts, roots.searchsorted(roots, "right") - starts):
        yield pack(members[rows], members[positions])
