"""A plan with a few rules more or fewer, made at the cost of those few."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain

from sln_rdf.engine.dependency import reachable
from sln_rdf.engine.directory import Directory
from sln_rdf.engine.equivalence import is_symmetry
from sln_rdf.engine.program import RulePlan
from sln_rdf.engine.relation import Facts, Relation
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.step import JoinStep
from sln_rdf.engine.transitive import absorption

#: A plan is made anew once its amendments pass this many, or this share of its rules.
MOST_AMENDMENTS, _SHARE = 2000, 0.25


def amended(
    plan: RulePlan, added: Collection[HornRule] = (), dropped: Collection[HornRule] = ()
) -> RulePlan:
    """`added` are not in `plan`, and `dropped` are."""
    base, extra, dead = plan, dict.fromkeys(added), set(dropped)
    if isinstance(plan, _AmendedPlan):
        base, extra, dead = plan.base, plan.extra.rules | extra, plan.dead | dead
    extra, dead = (
        {rule: None for rule in extra if rule not in base.rules and rule not in dropped},
        {rule for rule in dead if rule in base.rules and rule not in added},
    )
    is_few = len(extra) + len(dead) <= min(MOST_AMENDMENTS, _SHARE * len(base.rules))
    if is_few and not any(map(_shapes_the_plan, chain(added, dropped))):
        return _AmendedPlan(base, RulePlan(extra, direct=True, within=base), dead)
    return RulePlan(chain((r for r in base.rules if r not in dead), extra), direct=True)


def _shapes_the_plan(rule: HornRule) -> bool:
    is_general = any(atom.predicate < 0 for atom in (rule.head, *rule.body))
    return bool(rule.judge or is_general or absorption(rule) or is_symmetry(rule))


class _Overlay(Mapping[HornRule, JoinStep]):
    def __init__(self, plan: "_AmendedPlan") -> None:
        self._base, self._extra, self._dead = plan.base.steps, plan.extra.steps, plan.dead

    def __getitem__(self, rule: HornRule) -> JoinStep:
        if rule in self._dead:
            raise KeyError(rule)
        return self._extra.get(rule) or self._base[rule]

    def __iter__(self) -> Iterator[HornRule]:
        return chain((rule for rule in self._base if rule not in self._dead), self._extra)

    def __len__(self) -> int:
        return len(self._base) + len(self._extra) - len(self._dead)


class _AmendedPlan(RulePlan):
    """The groups of `extra` follow those of `base`, and so may feed an earlier one."""

    def __init__(self, base: RulePlan, extra: RulePlan, dead: set[HornRule]) -> None:
        self.base, self.extra, self.dead = base, extra, dead
        self.judged, self.transitive, self.closers = base.judged, base.transitive, base.closers
        self.steps = _Overlay(self)
        self.groups = base.groups + extra.groups
        self.silenced = frozenset(base.steps[rule] for rule in dead)

    @cached_property
    def rules(self) -> dict[HornRule, None]:  # type: ignore[override]
        return dict.fromkeys(chain(self.steps, self.judged))

    @cached_property
    def judges_reading(self) -> dict[int, list[int]]:
        return self.base.judges_reading

    def has(self, rule: HornRule) -> bool:
        return rule in self.extra.rules or (rule in self.base.rules and rule not in self.dead)

    def readers(self, predicate: int) -> list[int]:
        return self.base.readers(predicate) + self._shifted(self.extra.readers(predicate))

    def writers(self, predicate: int) -> list[int]:
        return self.base.writers(predicate) + self._shifted(self.extra.writers(predicate))

    def _shifted(self, numbers: list[int]) -> list[int]:
        return [len(self.base.groups) + number for number in numbers]

    def _reached(self, predicates: Iterable[int], backward: bool) -> set[int]:
        found, edges = self.base._reached(predicates, backward), self.extra._edges(backward)
        while more := reachable(edges, found & edges.keys()) - found:
            found |= self.base._reached(more, backward)
        return found

    def reading(self, delta: Facts, facts: Facts) -> Iterator[tuple[JoinStep, int]]:
        found = chain(self.base.reading(delta, facts), self.extra.reading(delta, facts))
        return (place for place in found if place[0] not in self.silenced)

    def concluding(self, goals: Facts, directory: Directory | None = None) -> Iterator[JoinStep]:
        found = chain(self.base.concluding(goals, directory), self.extra.concluding(goals))
        return (step for step in found if step.rule not in self.dead)

    def supported_by(self, facts: Mapping[int, Relation]) -> Iterator[HornRule]:
        found = chain(self.base.supported_by(facts), self.extra.supported_by(facts))
        return (rule for rule in found if rule not in self.dead)
