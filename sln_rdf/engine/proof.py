"""Find a best proof on demand: search backward from the fact, then choose from the leaves up."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from heapq import heappop, heappush
from itertools import chain
from math import prod
from typing import TypeAlias

import numpy as np

from sln_rdf.budget import check_budget, checking_budget
from sln_rdf.engine.closure import Closure
from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import among, distinct, pack
from sln_rdf.engine.narrowing import FEW, Narrowing, asserted_premises
from sln_rdf.engine.relation import EMPTY, Facts, relations_of
from sln_rdf.engine.rule import Atom, Firing, HornRule
from sln_rdf.engine.step import ANY, HEAD, JoinStep, Triggers
from sln_rdf.engine.transitive import absorption, generated, generators, through_generators
from sln_rdf.errors import LimitError

#: The most rule instances that one search looks at.
MAX_DERIVATIONS = 2_000_000

#: How many of a large group's ways to a fact are tried, in one search after another.
_WIDTHS = 4, 64

_Concluding: TypeAlias = Callable[[Facts], Iterable[JoinStep]]


def prove(closure: Closure, goals: Collection[Atom]) -> dict[Atom, Firing]:
    """A derivation for each derived fact in the proofs of `goals`, and maybe others.

    Each comes after those of its premises, so no proof is circular. A fact's proof has the highest
    product of certainties, and the fewest steps among those that the search met.
    """
    for width in _WIDTHS if closure.program.closers else ():
        found = _search(closure, goals, narrowing := Narrowing(closure, width))
        if not narrowing.has_narrowed or all(g in found or _is_asserted(closure, g) for g in goals):
            return found
    return _search(closure, goals, None)


def _is_asserted(closure: Closure, fact: Atom) -> bool:
    return closure.asserted.get(fact.predicate, EMPTY).has(fact.key)


def _search(
    closure: Closure, goals: Collection[Atom], narrowing: Narrowing | None
) -> dict[Atom, Firing]:
    program = closure.program
    upstream = program.upstream(goal.predicate for goal in goals)
    judged = {rule.head.predicate: rule for rule in program.judged}
    rules = [r for r in program.steps if ANY in upstream or r.head.predicate in upstream]
    certain = all(rule.certainty == 1 for rule in rules)
    plan: _Concluding = partial(program.concluding, directory=closure.directory)
    concluding, facts = (plan, closure.facts) if certain else _every_way(closure, rules)
    is_asserted = partial(_is_asserted, closure)
    seen = set(goals)
    leaves = set(filter(is_asserted, seen))
    frontier = seen - leaves
    found: list[Firing] = []
    next_try = 0
    while frontier:
        level = len(found)
        ruled = {fact for fact in frontier if fact.predicate not in judged}
        verdicts = (_verdict(judged[f.predicate], f, facts) for f in sorted(frontier - ruled))
        firings = _derivations(closure, ruled, concluding, facts, narrowing if certain else None)
        for derivation in checking_budget(chain(firings, verdicts)):
            found.append(derivation)
            if len(found) > MAX_DERIVATIONS:
                raise LimitError(f"the search for a proof passed {MAX_DERIVATIONS:,} derivations")
        met = {premise for derivation in found[level:] for premise in derivation.premises} - seen
        seen |= met
        leaves.update(filter(is_asserted, checking_budget(met)))
        frontier = met - leaves
        if frontier and len(found) >= next_try:
            best, score = _best(found, leaves)
            if all(goal in score for goal in goals):
                # Stop if no proof could be better, even were every open fact certain.
                bound = score if certain else _best(found, leaves | frontier)[1]
                if all(score[goal][0] >= bound[goal][0] for goal in goals):
                    return best
            next_try = len(found) * 3 // 2
    return _best(found, leaves, at_last=True)[0]


def _every_way(closure: Closure, rules: list[HornRule]) -> tuple[_Concluding, Facts]:
    """Steps that miss no best proof, as the closure's own shortcuts may.

    Transitivity gives the same product however a path is bracketed, so its first premise can
    still be held to facts that have some other reason.
    """
    steps = []
    others: dict[int, list[JoinStep]] = defaultdict(list)
    for rule in rules:
        found = absorption(rule)
        if found and found.other == rule.head.predicate:
            steps.append(JoinStep(rule, through_generators(rule, found.position)))
        else:
            steps.append(JoinStep(rule, rule.body))
            others[max(rule.head.predicate, ANY)].append(steps[-1])
    facts = dict(closure.facts)
    for predicate in closure.program.transitive.intersection(r.head.predicate for r in rules):
        links = closure.asserted.get(predicate, EMPTY)
        for step in others[predicate] + others[ANY]:
            for concluded, keys in step.derive(closure.facts):
                if concluded == predicate:
                    links = links.plus(links.absent(distinct([keys])))
        facts[generators(predicate)] = links
    triggers = Triggers.on_heads(steps)
    return lambda goals: (step for step, _ in triggers.hit_by(goals, closure.directory)), facts


def _verdict(rule: HornRule, fact: Atom, facts: Facts) -> Firing:
    return Firing(fact, rule, tuple(rule.judge.grounds(rule, fact, facts) if rule.judge else ()))


def _derivations(
    closure: Closure,
    goals: set[Atom],
    concluding: _Concluding,
    facts: Facts,
    narrowing: Narrowing | None,
) -> Iterator[Firing]:
    seeds = relations_of(sorted(goals))
    yield from narrowing.routes(goals) if narrowing else ()
    for step in concluding(seeds):
        rule = step.rule
        atoms = [rule.head, *(Atom(s, generated(p), o) for s, p, o in step.body)]
        tables = narrowing.instances(step, seeds, facts) if narrowing else None
        for found in tables or step.instances(HEAD, seeds, facts):
            table = _unbeaten(closure, step, found) if found.size > FEW else found
            columns = (map(Atom, *(table.column(term).tolist() for term in a)) for a in atoms)
            for row in zip(*columns, strict=True):
                yield Firing(row[0], rule, rule.support + row[1:])


def _unbeaten(closure: Closure, step: JoinStep, table: Table) -> Table:
    """An instance whose premises are all asserted is the best of its rule for its fact."""
    if step.rule.head.predicate < 0:
        return table
    keys = pack(table.column(step.rule.head.subject), table.column(step.rule.head.object))
    direct = np.flatnonzero(asserted_premises(closure, step, table) == len(step.body))
    settled, firsts = np.unique(keys[direct], return_index=True)
    is_kept = ~among(keys, settled)
    is_kept[direct[firsts]] = True
    return table.where(is_kept)


def _best(
    derivations: list[Firing], leaves: set[Atom], *, at_last: bool = False
) -> tuple[dict[Atom, Firing], dict[Atom, tuple[float, int]]]:
    """Knuth's generalisation of Dijkstra: settle facts from the most certain down."""
    score = dict.fromkeys(leaves, (1.0, 0))  # certainty and number of steps
    derivations = list(derivations)
    waiting = defaultdict(list)
    missing = []
    queue: list[tuple[float, int, int]] = []

    def offer(number: int) -> None:
        _, rule, premises = derivations[number]
        certainty = rule.certainty * prod(score[premise][0] for premise in premises)
        heappush(queue, (-certainty, 1 + sum(score[premise][1] for premise in premises), number))

    for number, derivation in checking_budget(enumerate(derivations)):
        unproved = set(derivation.premises) - leaves
        missing.append(len(unproved))
        for premise in unproved:
            waiting[premise].append(number)
        if not unproved:
            offer(number)

    verdicts = [n for n, derivation in enumerate(derivations) if derivation.rule.judge]

    def offer_in_part() -> bool:
        """An aggregate's later rows may rest on it. Those proved so far may do."""
        for number in verdicts:
            fact, rule, premises = derivations[number]
            proved = () if fact in score else tuple(p for p in premises if p in score)
            judge = rule.judge if proved else None
            if judge and judge.is_shown_by(rule, fact, proved, at_last=at_last):
                derivations.append(Firing(fact, rule, proved))
                offer(len(derivations) - 1)
        return bool(queue)

    best = {}
    while queue or offer_in_part():
        check_budget()
        negated, size, number = heappop(queue)
        fact = derivations[number].fact
        if fact not in score:
            score[fact] = -negated, size
            best[fact] = derivations[number]
            for dependent in waiting[fact]:
                missing[dependent] -= 1
                if not missing[dependent]:
                    offer(dependent)
    return best, score
