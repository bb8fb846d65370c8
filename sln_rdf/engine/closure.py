"""A set of facts closed under rules, and the update that leads to the next one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from sln_rdf.engine.amendment import amended
from sln_rdf.engine.directory import Directory
from sln_rdf.engine.fixpoint import Rounds, saturate
from sln_rdf.engine.keys import Ints
from sln_rdf.engine.program import RulePlan
from sln_rdf.engine.relation import Facts, Relation
from sln_rdf.engine.retraction import retract
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.strata import Judging
from sln_rdf.engine.transitive import generators
from sln_rdf.engine.workspace import Workspace

#: The (predicate, keys) that came or went.
Journal: TypeAlias = Sequence[tuple[int, Ints]]


class MoreRules(NamedTuple):
    """Rules to run beside the others. Those whose support goes are dropped in any case."""

    rules: Sequence[HornRule]


#: Given the facts and what changed since it was last asked: the rules, or None if as before.
#: For the same asserted facts, more facts must never give fewer rules, but for a cycle that they
#: close through a judge.
RuleSource: TypeAlias = Callable[[Facts, Journal], Sequence[HornRule] | MoreRules | None]


_NO_RULES = RulePlan()


@dataclass(frozen=True, eq=False)
class Closure:
    """Immutable. `facts` holds `asserted` and all that `program` derives from it."""

    program: RulePlan = _NO_RULES
    asserted: Mapping[int, Relation] = field(default_factory=dict)
    facts: Mapping[int, Relation] = field(default_factory=dict)
    #: The number of facts, without working data.
    size: int = 0
    directory: Directory = field(default_factory=lambda: Directory({}))


def update(
    closure: Closure,
    asserted: Mapping[int, Relation],
    added: Mapping[int, Ints],
    removed: Mapping[int, Ints],
    rules: RuleSource,
    limit: int,
) -> tuple[Closure, Journal]:
    """The closure of `asserted`, which differs from the old one's by `added` and `removed`.

    The journal covers every fact that came, went, or became or ceased to be asserted.
    """
    work = Workspace(closure.program, closure.facts, asserted, closure.size, closure.directory)
    judging, rounds = Judging(work, closure.facts), Rounds(work, limit)
    if removed:
        retract(work, removed)
    for predicate, keys in added.items():
        new = work.insert(predicate, keys)
        if len(new) < len(keys):
            work.journal.append((predicate, keys))
            # Retraction stops at asserted facts, so each must stand as a generator.
            if predicate in work.program.transitive:
                work.insert(generators(predicate), keys)
        elif len(new) == len(work.facts[predicate]):
            work.facts[predicate] = asserted[predicate]  # one copy, and one index by object

    # Rules can be derived, so ask for them again until they stand still.
    while True:
        wanted = rules(work.facts, work.news())
        if isinstance(wanted, MoreRules):
            _add_rules(work, wanted.rules)
        elif wanted is not None:
            _change_rules(work, judging, wanted)
        if work.is_settled and not judging.advance():
            directory = work.update_directory()
            return Closure(work.program, asserted, work.facts, work.size, directory), work.journal
        saturate(work, rounds)


def _add_rules(work: Workspace, rules: Sequence[HornRule]) -> None:
    if added := {rule: None for rule in rules if not work.program.has(rule)}:
        work.adopt(amended(work.program, added), added)


def _change_rules(work: Workspace, judging: Judging, wanted: Sequence[HornRule]) -> None:
    gone = work.program.rules.keys() - wanted
    dismissed = {rule for rule in gone if rule.judge}
    for rule in dismissed:
        judging.dismiss(rule)
    if gone := gone - dismissed:
        retract(work, {}, gone)
    if gone or dismissed:
        wanted = [rule for rule in wanted if all(map(work.holds, rule.support))]
    if dismissed:
        work.adopt(amended(work.program, dropped=dismissed), ())
    _add_rules(work, wanted)
