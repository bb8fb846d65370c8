"""Rules that make nodes equal for what they share, as an inverse functional property or a key does.

Once such nodes are equal each has the values of all, and a join would meet each pair once for every
value. These steps find only enough links to connect them. So any link may be the one that counts,
and what they put in doubt is the group.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from sln_rdf.engine.groups import hub_of, hubs, links_of, spanning, spokes_around
from sln_rdf.engine.join import UNIT, Table, join, match
from sln_rdf.engine.keys import NO_KEYS, Ints, Mask, distinct, first_of, pack, second_of, unpack
from sln_rdf.engine.layered import copy_of
from sln_rdf.engine.relation import EMPTY, Facts, Pairs
from sln_rdf.engine.rule import Condition, HornRule, different, is_auxiliary
from sln_rdf.engine.step import HEAD, JoinStep, Output

#: A node with fewer neighbours than this is not worth a closer count.
_MANY_NEIGHBOURS = 8


def equating(plain: JoinStep, *, is_congruence: bool) -> JoinStep | None:
    """A cheaper step for a rule that concludes an equivalence, if its body allows one.

    In a congruence, equals share all their facts.
    """
    rule = plain.rule
    x, predicate, y = rule.head
    if max(x, y) >= 0 or rule.conditions != (different(x, y),):
        return None
    if any(p < 0 or p == predicate or is_auxiliary(p) for _, p, _ in rule.body):
        return None
    if (by_object := _shared_end(rule)) is not None:
        return _Sharing(plain, by_object=by_object)
    is_apart = not any(x in atom and y in atom for atom in rule.body)
    return _Matching(plain, is_congruence=is_congruence) if is_apart else None


def links_from(step: JoinStep, nodes: Ints, facts: Facts) -> Ints:
    """Enough of what the step's rule concludes from `facts` to connect `nodes` as it does."""
    if isinstance(step, _Sharing):
        return step.around(nodes, facts)
    rule = step.rule
    start = Table(len(nodes), {}).bind(rule.head.subject, nodes)
    return _connecting(rule, join(rule.body, facts, start, rule.conditions, rule.head))


def _connecting(rule: HornRule, tables: Iterable[Table]) -> Ints:
    x, _, y = rule.head
    parts = [spanning(pack(table.column(x), table.column(y))) for table in tables]
    return spanning(np.concatenate([NO_KEYS, *parts]))


def _shared_end(rule: HornRule) -> bool | None:
    """For `x p z, y p z, x ≠ y ⇒ x e y` True, and False if they share the subject."""
    x, _, y = rule.head
    if len(rule.body) != 2:
        return None
    (s, p, o), second = rule.body
    if s == x and o < 0 and o not in (x, y) and second == (y, p, o):
        return True
    return False if o == x and s < 0 and s not in (x, y) and second == (s, p, y) else None


def _groups_of(rule: HornRule, nodes: Ints, facts: Facts) -> Output:
    spokes = hubs(rule.head.predicate)
    yield spokes, spokes_around(facts.get(spokes, EMPTY), nodes)


class _Sharing(JoinStep):
    """One value is enough, so all who have it are linked to one of their number."""

    def __init__(self, plain: JoinStep, *, by_object: bool) -> None:
        super().__init__(plain.rule, plain.rule.body[:1])
        self.plain, self._by_object = plain, by_object
        self._link = plain.rule.body[0].predicate

    def derive(self, facts: Facts) -> Output:
        return self.derive_with(0, facts, facts)

    def derive_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        predicate = self.rule.head.predicate
        if place == HEAD:
            yield predicate, self.around(distinct([first_of(seeds[predicate].keys())]), facts)
        else:
            yield predicate, self._stars(self._values(seeds), facts)

    def doubted(self, facts: Facts) -> Output:
        return self.doubted_with(0, facts, facts)

    def doubted_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        return _groups_of(self.rule, first_of(self._stars(self._values(seeds), facts)), facts)

    def around(self, nodes: Ints, facts: Facts) -> Ints:
        had = links_of(facts.get(self._link, EMPTY), nodes, not self._by_object)
        return self._stars(second_of(had), facts)

    def _values(self, seeds: Facts) -> Ints:
        return unpack(seeds.get(self._link, EMPTY).keys())[self._by_object]

    def _stars(self, values: Ints, facts: Facts) -> Ints:
        """Links from the lowest of those who have each value to the others."""
        pairs = facts.get(self._link, EMPTY)
        values, holders = unpack(distinct([links_of(pairs, distinct([values]), self._by_object)]))
        lowest = holders[values.searchsorted(values)]
        return np.compress(lowest != holders, pack(lowest, holders))


class _Matching(JoinStep):
    """Any other body. In a congruence a hub has the facts of its group, and so stands for it."""

    def __init__(self, plain: JoinStep, *, is_congruence: bool) -> None:
        super().__init__(plain.rule, plain.rule.body)
        self.plain, self._is_congruence = plain, is_congruence

    def derive(self, facts: Facts) -> Output:
        return self._links([UNIT], HEAD, facts)

    def derive_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        if place != HEAD:
            return self._links(match(UNIT, self.body[place], seeds), place, facts)
        x, predicate, _ = self.rule.head
        nodes = distinct([first_of(seeds[predicate].keys())])
        return self._links([Table(len(nodes), {x: nodes})], HEAD, facts)

    def doubted(self, facts: Facts) -> Output:
        return self.doubted_with(0, facts, facts)

    def doubted_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        one, _, other = self.rule.head
        if other in self.body[place]:
            one, other = other, one
        half = [atom for at, atom in enumerate(self.body) if at != place and other not in atom]
        starts = match(UNIT, self.body[place], seeds)
        tables = (table for start in starts for table in join(half, facts, start, keep=[one]))
        return _groups_of(self.rule, distinct([table.columns[one] for table in tables]), facts)

    def _links(self, starts: Iterable[Table], place: int, facts: Facts) -> Output:
        if not self._may_match(facts):
            return
        head, tests = self.rule.head, self.conditions
        if self._is_congruence and (spokes := facts.get(hubs(head.predicate))):
            facts = seen = copy_of(facts)
            for predicate in {atom.predicate for atom in self.body}:
                seen[predicate] = through = _CountingHubs(seen[predicate], spokes)
            tests += tuple(Condition(through.is_foremost, (end,)) for end in head[::2])
        rest = [atom for at, atom in enumerate(self.body) if at != place]
        tables = (table for start in starts for table in join(rest, facts, start, tests, head))
        yield head.predicate, _connecting(self.rule, tables)


class _CountingHubs:
    """The same pairs, but a group counts as one neighbour, so a join asks early who has a value.

    It would otherwise multiply the values of one part of a key by those of the next.
    """

    def __init__(self, pairs: Pairs, spokes: Pairs) -> None:
        self._pairs, self._spokes = pairs, spokes

    def is_foremost(self, nodes: Ints) -> Mask:
        hub = hub_of(self._spokes, nodes)
        found: Mask = (hub == 0) | (hub == nodes)
        return found

    def count(self, nodes: Ints, backward: bool) -> int:
        if (rows := self._pairs.count(nodes, backward)) < _MANY_NEIGHBOURS * len(nodes):
            return rows
        near = second_of(links_of(self._pairs, distinct([nodes]), backward))
        return len(nodes) + int(rows * self.is_foremost(near).mean()) if len(near) else 0

    def __len__(self) -> int:
        return len(self._pairs)

    def keys(self) -> Ints:
        return self._pairs.keys()

    def contains(self, keys: Ints) -> Mask:
        return self._pairs.contains(keys)

    def has(self, key: int) -> bool:
        return self._pairs.has(key)

    def lookup(self, nodes: Ints, backward: bool) -> Iterator[tuple[Ints, Ints]]:
        return self._pairs.lookup(nodes, backward)

    def neighbours(self, node: int, backward: bool) -> list[int]:
        return self._pairs.neighbours(node, backward)
