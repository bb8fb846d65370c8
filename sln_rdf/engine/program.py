"""A set of rules, planned: cheaper bodies, and groups that close one after another."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property

import numpy as np

from sln_rdf.engine.dependency import components, reachable, reverse
from sln_rdf.engine.directory import Directory
from sln_rdf.engine.equivalence import Equivalences
from sln_rdf.engine.keys import Ints, each_pair
from sln_rdf.engine.reduction import Reducing
from sln_rdf.engine.relation import Facts, Relation
from sln_rdf.engine.rule import Atom, HornRule
from sln_rdf.engine.step import ANY, IdleStep, JoinStep, Triggers
from sln_rdf.engine.transitive import Shortcuts, generated


def feeds(rules: Iterable[HornRule], *, support: bool = False) -> dict[int, set[int]]:
    """For each predicate, those that a rule concludes from it. A variable one is ANY."""
    edges: dict[int, set[int]] = {}
    for rule in rules:
        head = max(rule.head.predicate, ANY)
        edges.setdefault(head, set())
        for atom in rule.body + rule.support if support else rule.body:
            edges.setdefault(max(atom.predicate, ANY), set()).add(head)
    if ANY in edges:
        for targets in edges.values():
            targets.add(ANY)
        edges[ANY].update(edges)
    return edges


def _step(rule: HornRule, shortcuts: Shortcuts, direct: bool) -> JoinStep:
    if direct and rule.is_implied:
        return IdleStep(rule)
    body = shortcuts.body(rule)
    kind = Reducing if direct and body is not rule.body else JoinStep
    return kind(rule, body, shortcuts.absorbs(rule))


class RuleGroup:
    """The steps that conclude one strongly connected set of predicates."""

    def __init__(self, steps: list[JoinStep]) -> None:
        self.steps = steps
        self.heads = {max(step.rule.head.predicate, ANY) for step in steps}
        self.inputs = {max(atom.predicate, ANY) for step in steps for atom in step.body}

    @cached_property
    def members(self) -> frozenset[JoinStep]:
        return frozenset(self.steps)

    @cached_property
    def by_body(self) -> Triggers:
        return Triggers.on_bodies(self.steps)

    @cached_property
    def by_head(self) -> Triggers:
        return Triggers.on_heads(self.steps)


class RulePlan:
    """Immutable. A group reads only its own predicates and those of earlier groups.

    A `direct` plan may have steps that are no joins, which only this engine can run. A plan that is
    to run `within` another has that one's equivalences.
    """

    #: Steps that are still in the groups, though their rules have been dropped.
    silenced: frozenset[JoinStep] = frozenset()

    def __init__(
        self,
        rules: Iterable[HornRule] = (),
        *,
        direct: bool = False,
        within: "RulePlan | None" = None,
    ) -> None:
        self.rules = dict.fromkeys(rules)
        self.judged = sorted((r for r in self.rules if r.judge), key=lambda rule: rule.stratum)
        ordered = {r: None for r in self.rules if not r.judge} if self.judged else self.rules
        shortcuts = Shortcuts(ordered)
        self._equivalences: Equivalences = (
            within._equivalences if within else Equivalences(ordered if direct else (), shortcuts)
        )
        improve = self._equivalences.improve
        self.steps: Mapping[HornRule, JoinStep] = {
            rule: improve(_step(rule, shortcuts, direct)) for rule in ordered
        }
        self.transitive = shortcuts.transitive
        self.closers = self._equivalences.closers

        rank = {p: n for n, component in enumerate(components(feeds(ordered))) for p in component}
        ranked = defaultdict(list)
        for rule, step in self.steps.items():
            ranked[rank[max(rule.head.predicate, ANY)]].append(step)
        self.groups = [RuleGroup(ranked[n]) for n in sorted(ranked)]

        self._writer = {p: n for n, group in enumerate(self.groups) for p in group.heads}
        self._readers = reverse({n: group.inputs for n, group in enumerate(self.groups)})

    def has(self, rule: HornRule) -> bool:
        return rule in self.rules

    def readers(self, predicate: int) -> list[int]:
        """The numbers of the groups that read `predicate`."""
        return self._readers.get(predicate) or self._readers.get(ANY, [])

    def writer(self, predicate: int) -> int | None:
        """The number of the group that concludes `predicate`."""
        return self._writer.get(predicate, self._writer.get(ANY))

    def writers(self, predicate: int) -> list[int]:
        return [] if (number := self.writer(predicate)) is None else [number]

    def downstream(self, predicates: Iterable[int]) -> set[int]:
        """Those that can change when `predicates` do. ANY among them means all."""
        return self._reached(predicates, False)

    def upstream(self, predicates: Iterable[int]) -> set[int]:
        """Those that `predicates` can depend on. ANY among them means all."""
        return self._reached(predicates, True)

    def reading(self, delta: Facts, facts: Facts) -> Iterator[tuple[JoinStep, int]]:
        """The places in bodies that may match `delta`, where the rest must match `facts`."""
        return self._by_body.hit_by(delta, None, facts)

    def concluding(self, goals: Facts, directory: Directory | None = None) -> Iterator[JoinStep]:
        """The plain steps that may conclude one of `goals`, from the facts of `directory`."""
        return (step for step, _ in self._by_head.hit_by(goals, directory))

    def supported_by(self, facts: Mapping[int, Relation]) -> Iterator[HornRule]:
        rules, keys = self._support
        for predicate in keys.keys() & facts.keys():
            for subject, object_ in each_pair(facts[predicate].present(keys[predicate])):
                yield from rules[Atom(subject, predicate, object_)]

    @cached_property
    def judges_reading(self) -> dict[int, list[int]]:
        """For each predicate, the places in `judged` of those that read or decide it."""
        judged = enumerate(self.judged)
        return reverse({at: {p for _, p, _ in (rule.head, *rule.body)} for at, rule in judged})

    def _reached(self, predicates: Iterable[int], backward: bool) -> set[int]:
        starts = [*map(generated, predicates), *([ANY] if ANY in self._feeds else [])]
        return reachable(self._edges(backward), starts)

    def _edges(self, backward: bool) -> Mapping[int, Collection[int]]:
        return self._fed_by if backward else self._feeds

    @cached_property
    def _feeds(self) -> dict[int, set[int]]:
        return feeds(self.rules, support=True)

    @cached_property
    def _fed_by(self) -> dict[int, list[int]]:
        return reverse(self._feeds)

    @cached_property
    def _by_body(self) -> Triggers:
        return Triggers.on_bodies(self.steps.values())

    @cached_property
    def _by_head(self) -> Triggers:
        return Triggers.on_heads(step.plain or step for step in self.steps.values())

    @cached_property
    def _support(self) -> tuple[dict[Atom, list[HornRule]], dict[int, Ints]]:
        rules, keys = defaultdict(list), defaultdict(list)
        for rule in self.steps:
            for fact in rule.support:
                rules[fact].append(rule)
        for fact in rules:
            keys[fact.predicate].append(fact.key)
        return rules, {predicate: np.array(found) for predicate, found in keys.items()}
