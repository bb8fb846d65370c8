"""A rule as it is run, and an index from changed facts to the steps that they concern."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from sln_rdf.engine.directory import Directory
from sln_rdf.engine.join import UNIT, Table, conclusions, join, match
from sln_rdf.engine.keys import LOW, Ints, distinct, unpack
from sln_rdf.engine.relation import EMPTY, Facts, Pairs
from sln_rdf.engine.rule import Atom, HornRule, is_auxiliary

#: Stands for every predicate, where an atom has a variable in that place.
ANY = -1

#: The place of a step's head, beside the positions in its body.
HEAD = -1

#: Chunks of (predicate, unsorted keys).
Output: TypeAlias = Iterator[tuple[int, Ints]]

#: With more steps than this for one conclusion, it pays to look at what its nodes have.
_MANY_STEPS = 32


class JoinStep:
    """A rule with the body that is joined for it. An `absorbing` step makes no generators.

    One that does not join at all has a `plain` step beside it, which finds the rule's instances.
    """

    __slots__ = ("absorbing", "body", "conditions", "plain", "rule")

    #: Whether what it concludes must be among the facts before it runs again.
    reads_its_output = False

    def __init__(self, rule: HornRule, body: tuple[Atom, ...], absorbing: bool = False) -> None:
        self.rule = rule
        self.body = body
        self.absorbing = absorbing
        self.conditions = rule.conditions
        self.plain: JoinStep | None = None

    def atom(self, place: int) -> Atom:
        return self.rule.head if place == HEAD else self.body[place]

    def is_cheaper_whole(self, delta: Facts, facts: Facts) -> bool:
        """Whether `derive` should take the place of `derive_with`, for so large a change."""
        return False

    def derive(self, facts: Facts) -> Output:
        """All that the step concludes from `facts`."""
        head = self.rule.head
        if self._may_match(facts):
            for table in join(self.body, facts, UNIT, self.conditions, head):
                yield from conclusions(head, table)

    def derive_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        """What the step concludes with one of `seeds` at `place`."""
        head = self.rule.head
        for table in self.instances(place, seeds, facts, head):
            yield from conclusions(head, table)

    def doubted(self, facts: Facts) -> Output:
        """What is in doubt without the rule."""
        return self.derive(facts)

    def doubted_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        """What is in doubt without the `seeds` at `place`."""
        return self.derive_with(place, seeds, facts)

    def instances(
        self, place: int, seeds: Facts, facts: Facts, keep: Atom | None = None
    ) -> Iterator[Table]:
        body = self.body
        if self._may_match(facts):
            rest = body if place == HEAD else body[:place] + body[place + 1 :]
            for start in match(UNIT, self.atom(place), seeds):
                yield from join(rest, facts, start, self.conditions, keep)

    def _may_match(self, facts: Facts) -> bool:
        return all(p < 0 or facts.get(p) for _, p, _ in self.body)


class IdleStep(JoinStep):
    """For a rule that is implied by others."""

    def __init__(self, rule: HornRule) -> None:
        super().__init__(rule, ())
        self.plain = JoinStep(rule, rule.body)

    def derive(self, facts: Facts) -> Output:
        yield from ()

    def derive_with(self, place: int, seeds: Facts, facts: Facts) -> Output:
        yield from ()


class Triggers:
    """Places in steps, found by predicate and, where an atom fixes it, by object.

    An ontology has thousands of rules on one predicate that differ only in the class.
    """

    def __init__(self, places: Iterable[tuple[JoinStep, int]]) -> None:
        self._open: dict[int, list[tuple[JoinStep, int]]] = defaultdict(list)
        self._fixed: dict[int, dict[int, list[tuple[JoinStep, int]]]] = defaultdict(dict)
        for step, place in places:
            _, predicate, object_ = step.atom(place)
            if predicate < 0 or object_ < 0:
                self._open[max(predicate, ANY)].append((step, place))
            else:
                self._fixed[predicate].setdefault(object_, []).append((step, place))
        self.predicates = {*self._open, *self._fixed}
        self._anchors: dict[tuple[int, int], _Anchors] = {}
        self._guards: dict[tuple[int, int], _Guards] = {}

    @staticmethod
    def on_bodies(steps: Iterable[JoinStep]) -> "Triggers":
        return Triggers((step, place) for step in steps for place in range(len(step.body)))

    @staticmethod
    def on_heads(steps: Iterable[JoinStep]) -> "Triggers":
        return Triggers((step, HEAD) for step in steps)

    def hit_by(
        self, seeds: Facts, directory: Directory | None = None, facts: Facts | None = None
    ) -> Iterator[tuple[JoinStep, int]]:
        """At least the steps whose bodies match: by `directory` for heads, else by `facts`."""
        if seeds:
            yield from self._open.get(ANY, ())
        for predicate, pairs in seeds.items():
            places = self._open.get(predicate, [])
            if len(places) > _MANY_STEPS:
                places = self._likely(places, (predicate, ANY), pairs, directory, facts)
            yield from places
            if fixed := self._fixed.get(predicate):
                for object_ in fixed.keys() & distinct([pairs.keys() & LOW]).tolist():
                    if len(places := fixed[object_]) > _MANY_STEPS:
                        places = self._likely(places, (predicate, object_), pairs, None, facts)
                    yield from places

    def _likely(
        self,
        places: list[tuple[JoinStep, int]],
        key: tuple[int, int],
        seeds: Pairs,
        directory: Directory | None,
        facts: Facts | None,
    ) -> list[tuple[JoinStep, int]]:
        if len(places) <= _MANY_STEPS + len(seeds) // _MANY_STEPS:
            return places
        if facts:
            if key not in self._guards:
                self._guards[key] = _Guards(places)
            return self._guards[key].passed(seeds.keys(), facts)
        if directory:
            if key not in self._anchors:
                self._anchors[key] = _Anchors(places)
            return self._anchors[key].near(seeds.keys(), directory)
        return places


class _Guards:
    """Places by a class, or another fixed value, that the body asks of one of their ends.

    One property may have a rule for each of a thousand restrictions.
    """

    def __init__(self, places: Iterable[tuple[JoinStep, int]]) -> None:
        self._loose: list[tuple[JoinStep, int]] = []
        #: By the end and the predicate, then by the value.
        self._by_value: dict[tuple[bool, int], dict[int, list[tuple[JoinStep, int]]]] = {}
        for step, place in places:
            ends = step.atom(place)[::2]
            others = step.body[:place] + step.body[place + 1 :]
            guard = next((a for a in others if a.subject in ends and min(a[1:]) >= 0), None)
            if guard and not step.plain:
                by_value = self._by_value.setdefault(
                    (guard.subject != ends[0], guard.predicate), {}
                )
                by_value.setdefault(guard.object, []).append((step, place))
            else:
                self._loose.append((step, place))

    def passed(self, keys: Ints, facts: Facts) -> list[tuple[JoinStep, int]]:
        found = list(self._loose)
        for (at_object, predicate), steps in self._by_value.items():
            chunks = facts.get(predicate, EMPTY).lookup(distinct([unpack(keys)[at_object]]), False)
            had = distinct([values for _, values in chunks])
            found += (place for value in had.tolist() for place in steps.get(value, ()))
        return found


class _Anchors:
    """Steps by a link that their body asks of one end of their head.

    A top property has a rule for each property below it, and rdf:type one for each domain.
    """

    def __init__(self, places: Iterable[tuple[JoinStep, int]]) -> None:
        self._loose: list[tuple[JoinStep, int]] = []
        #: By the end of the head and whether the link points at it, then by the link's predicate.
        self._by_link: dict[tuple[bool, bool], dict[int, list[tuple[JoinStep, int]]]] = {}
        for step, place in places:
            links = (
                ((at_object, atom.subject != end), atom.predicate)
                for at_object, end in zip((False, True), step.rule.head[::2], strict=True)
                for atom in step.rule.body
                if end < 0 <= atom.predicate and end in atom and not is_auxiliary(atom.predicate)
            )
            if (link := next(links, None)) and not step.plain:
                self._by_link.setdefault(link[0], {}).setdefault(link[1], []).append((step, place))
            else:
                self._loose.append((step, place))

    def near(self, keys: Ints, directory: Directory) -> list[tuple[JoinStep, int]]:
        found = list(self._loose)
        for (at_object, backward), steps in self._by_link.items():
            nodes = distinct([unpack(keys)[at_object]])
            had = distinct([links for _, links in directory.listing(backward).lookup(nodes, False)])
            found += (place for predicate in had.tolist() for place in steps.get(predicate, ()))
        return found
