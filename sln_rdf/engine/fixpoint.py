"""Semi-naive evaluation, one group of rules at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from heapq import heapify, heappop, heappush

from sln_rdf.budget import check_budget
from sln_rdf.engine.keys import LOW, Ints, distinct, merge
from sln_rdf.engine.program import RuleGroup
from sln_rdf.engine.relation import Facts, Relation
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.step import ANY, HEAD, JoinStep
from sln_rdf.engine.workspace import Workspace

#: Conclusions are checked against the known facts at the latest when this many are waiting.
_BATCH = 1 << 20

#: A body with more changed atoms than this is joined once, whole, not once for each.
_MOST_DELTA_JOINS = 16

#: A rule that computes values may fire in this many rounds of one update, and after its first
#: few rounds may compute this many values, or one for each asserted fact if that is more.
MAX_INVENTIVE_ROUNDS = 10_000
MAX_LATE_INVENTIONS = 50_000
_EARLY_ROUNDS = 3
#: After its first round it may conclude this many times, and ten more for each asserted fact.
#: A rule that adds up pairs of its own values does far more work than it finds values.
MAX_LATE_WORK = 5_000_000

#: Working data may grow to this many times the limit on facts.
_WORKING_SHARE = 4

_Output = Iterable[tuple[int, Ints]]


class RuleLimitError(Exception):
    """The closure passed its limit on facts while `rule` was firing."""

    def __init__(self, rule: HornRule) -> None:
        self.rule = rule


class RunawayError(RuleLimitError):
    """`rule` keeps computing new values from its own."""


def saturate(work: Workspace, rounds: "Rounds") -> None:
    """Derive all that follows, visiting only the groups that a change can reach."""
    program = work.program
    changed, work.fresh = work.fresh, defaultdict(list)
    suspects = {p: Relation.of(distinct(parts)) for p, parts in work.suspects.items()}
    if suspects:
        work.update_directory()
    unseen = _unseen_steps(work)
    due = {*unseen, *(n for predicate in changed for n in program.readers(predicate))}
    due.update(n for predicate in suspects for n in program.writers(predicate))
    queue = list(due)
    heapify(queue)
    deltas = _Deltas(work, changed)
    # For each group that has been closed, what came since. Only an amended plan leads back to one.
    since: dict[int, dict[int, list[Ints]]] = {}
    while queue:
        group = program.groups[number := heappop(queue)]
        if missed := since.pop(number, None):
            rounds.fire(_next_round(work, group, missed))
        else:
            whole = unseen.get(number, [])
            rounds.fire(_first_round(work, group, deltas.of(group), suspects, whole))
        while work.fresh:
            fresh, work.fresh = work.fresh, defaultdict(list)
            for predicate, parts in fresh.items():
                deltas.extend(predicate, parts)
                for reader in program.readers(predicate):
                    if reader in since:
                        since[reader].setdefault(predicate, []).extend(parts)
                    if reader not in due:
                        due.add(reader)
                        heappush(queue, reader)
            rounds.fire(_next_round(work, group, fresh))
        due.remove(number)
        since[number] = {}
    work.suspects.clear()
    work.unseen.clear()


class _Deltas:
    """All that is new in this update, by predicate, for the groups that come later."""

    def __init__(self, work: Workspace, parts: dict[int, list[Ints]]) -> None:
        self._facts = work.facts
        #: None where all facts are new, which need not be held twice.
        self._parts: dict[int, list[Ints] | None] = {}
        self._built: dict[int, Relation] = {}
        for predicate, found in parts.items():
            self.extend(predicate, found)

    def extend(self, predicate: int, parts: Sequence[Ints]) -> None:
        if predicate not in self._parts:
            all_new = sum(map(len, parts)) == len(self._facts.get(predicate, ()))
            self._parts[predicate] = None if all_new else []
        if (earlier := self._parts[predicate]) is not None:
            earlier.extend(parts)
        self._built.pop(predicate, None)

    def of(self, group: RuleGroup) -> dict[int, Relation]:
        read = self._parts.keys() if ANY in group.inputs else self._parts.keys() & group.inputs
        for predicate in read - self._built.keys():
            parts, whole = self._parts[predicate], self._facts[predicate]
            self._built[predicate] = whole if parts is None else Relation.of(merge(parts))
        return {predicate: self._built[predicate] for predicate in read}


def _unseen_steps(work: Workspace) -> dict[int, list[JoinStep]]:
    """By the number of their group."""
    program = work.program
    if len(work.unseen) == len(program.steps) and not program.silenced:
        return {number: group.steps for number, group in enumerate(program.groups)}
    found = defaultdict(list)
    for rule in sorted(work.unseen, key=lambda rule: rule[:3]):
        step = program.steps[rule]
        numbers = program.writers(max(rule.head.predicate, ANY))
        found[next(n for n in numbers if step in program.groups[n].members)].append(step)
    return found


def _first_round(
    work: Workspace,
    group: RuleGroup,
    delta: Mapping[int, Relation],
    suspects: Mapping[int, Relation],
    unseen: Sequence[JoinStep],
) -> Iterator[tuple[JoinStep, _Output]]:
    facts, whole = work.facts, dict.fromkeys(unseen)
    if len(whole) < len(group.steps):
        # Where all facts of a premise are new, one join of the whole body finds everything.
        all_new = {p: pairs for p, pairs in delta.items() if pairs is facts[p]}
        hits = group.by_body.hit_by(all_new)
        whole |= {step: None for step, place in hits if step.atom(place).predicate in all_new}
    for step in _in_order(work, whole):
        yield step, step.derive(facts)
    if len(whole) == len(group.steps):
        return
    yield from (found for found in _with_delta(work, group, delta) if found[0] not in whole)
    if suspects:
        own = (
            suspects if ANY in group.heads else {p: suspects[p] for p in group.heads & {*suspects}}
        )
        concluding = (step for step, _ in group.by_head.hit_by(own, work.directory))
        for step in _in_order(work, concluding):
            if step not in whole:
                yield step, step.derive_with(HEAD, own, facts)


def _next_round(
    work: Workspace, group: RuleGroup, fresh: Mapping[int, Sequence[Ints]]
) -> Iterator[tuple[JoinStep, _Output]]:
    read = fresh if ANY in group.inputs else group.inputs.intersection(fresh)
    return _with_delta(work, group, {p: Relation.of(merge(fresh[p])) for p in read})


def _with_delta(
    work: Workspace, group: RuleGroup, delta: Facts
) -> Iterator[tuple[JoinStep, _Output]]:
    places = defaultdict(list)
    for step, place in group.by_body.hit_by(delta, None, work.facts) if delta else ():
        places[step].append(place)
    for step in _in_order(work, places):
        if len(changed := places[step]) > _MOST_DELTA_JOINS or step.is_cheaper_whole(
            delta, work.facts
        ):
            yield step, step.derive(work.facts)
        else:
            yield from ((step, step.derive_with(place, delta, work.facts)) for place in changed)


def _in_order(work: Workspace, steps: Iterable[JoinStep]) -> list[JoinStep]:
    """Absorbing steps go first, so that fewer facts become generators, however a round is cut."""
    live = [step for step in steps if step not in work.program.silenced]
    return sorted(live, key=lambda step: not step.absorbing) if len(live) > 1 else live


class Rounds:
    """Turns what steps conclude into facts, within the limits of one update."""

    def __init__(self, work: Workspace, limit: int) -> None:
        self._work = work
        self._limit = limit
        self._inventive_rounds: Counter[HornRule] = Counter()
        self._late_inventions = self._late_work = 0

    def fire(self, outputs: Iterable[tuple[JoinStep, _Output]]) -> None:
        waiting: list[tuple[JoinStep, int, Ints]] = []
        rows = 0
        inventors: Counter[HornRule] = Counter()
        for step, output in outputs:
            for predicate, keys in output:
                waiting.append((step, predicate, keys))
                rows += len(keys)
                if step.rule.inventive:
                    inventors[step.rule] += _computed_values(step.rule, keys)
                    self._charge_work(step.rule, len(keys))
                if rows > _BATCH:
                    self._insert(waiting)
                    waiting, rows = [], 0
            if step.reads_its_output:
                self._insert(waiting)
                waiting, rows = [], 0
        self._insert(waiting)
        for rule, count in inventors.items():
            self._charge(rule, count)

    def _insert(self, waiting: list[tuple[JoinStep, int, Ints]]) -> None:
        batches = defaultdict(list)
        for step, predicate, keys in waiting:
            batches[not step.absorbing, predicate].append(keys)
        for generating, predicate in sorted(batches):
            check_budget()
            keys = distinct(batches[generating, predicate])
            new = self._work.insert(predicate, keys, generating=generating)
            size = max(self._work.size, self._work.working_size // _WORKING_SHARE)
            if len(new) and size > self._limit:
                added = Relation.of(new)
                shares = ((s, added.contains(k).sum()) for s, p, k in waiting if p == predicate)
                raise RuleLimitError(max(shares, key=lambda share: share[1])[0].rule)

    def _charge(self, rule: HornRule, count: int) -> None:
        self._inventive_rounds[rule] += 1
        rounds = self._inventive_rounds[rule]
        if rounds > _EARLY_ROUNDS:
            self._late_inventions += count
        if rounds > MAX_INVENTIVE_ROUNDS or (
            self._late_inventions > MAX_LATE_INVENTIONS and self._late_inventions > self._asserted
        ):
            raise RunawayError(rule)

    def _charge_work(self, rule: HornRule, rows: int) -> None:
        if self._inventive_rounds[rule]:
            self._late_work += rows
            if self._late_work > MAX_LATE_WORK + 10 * self._asserted:
                raise RunawayError(rule)

    @cached_property
    def _asserted(self) -> int:
        return sum(map(len, self._work.asserted.values()))


def _computed_values(rule: HornRule, keys: Ints) -> int:
    computed = {condition.output for condition in rule.conditions}
    ends = (rule.head.subject, keys >> 32), (rule.head.object, keys & LOW)
    return len(distinct([ids for term, ids in ends if term in computed]))
