"""Give each negation and aggregate its stratum, and set aside the rules that can have none."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from rdflib import OWL, RDF

from sln_rdf.engine.dependency import components
from sln_rdf.engine.rule import Atom, HornRule, is_auxiliary, role_of
from sln_rdf.engine.step import ANY
from sln_rdf.rules.absences import AbsenceJudge
from sln_rdf.rules.growth import why_not_growing
from sln_rdf.rules.influence import Influence
from sln_rdf.rules.reading import MalformedRuleError, Reading
from sln_rdf.rules.working import Holds


class Affected:
    """The kinds of triple that can follow from a negation or an aggregate."""

    def __init__(self, kinds: Iterable[Atom] = ()) -> None:
        self._objects: dict[int, set[int]] = {}
        for _, predicate, object_ in kinds:
            self._objects.setdefault(predicate, set()).add(object_)

    def are_read_by(self, rule: HornRule) -> bool:
        """If not, the strata are the same with the rule and without."""
        return bool(self._objects) and any(map(self._may_match, rule.body + rule.support))

    def may_state(self, rule: HornRule) -> bool:
        """Whether an axiom that the rule was compiled from may be of these kinds."""
        return any(map(self._may_match, rule.support))

    def _may_match(self, atom: Atom) -> bool:
        if atom.predicate < 0 or ANY in self._objects:
            return True
        objects = self._objects.get(atom.predicate, ())
        return bool(objects) and (atom.object < 0 or ANY in objects or atom.object in objects)


class Strata(NamedTuple):
    rules: list[HornRule]
    #: The names of the rules that are on a cycle.
    inactive: frozenset[int] = frozenset()
    affected: Affected = Affected()


def stratify(reading: Reading, rules: list[HornRule], *, equality: bool) -> Strata:
    """A rule on a cycle becomes one of the reading's problems."""
    if not any(rule.judge for rule in rules):
        return Strata(rules)
    influence = _influence(reading, rules, equality)
    cycles = dict(_cycles(reading, rules, influence))
    for name, cause in cycles.items():
        what = f"the rule {_rule_name(reading, name)}"
        is_foreign = name in reading.foreign
        with reading.skipping(name, what) if is_foreign else reading.checking(name, what, name):
            raise MalformedRuleError(cause)
    kinds = list(influence.edges)
    if cycles:
        rules = without_rules(rules, cycles)
        influence = _influence(reading, rules, equality)
    affected = Affected([*kinds, *influence.edges])
    # The strata follow neither equalities nor axioms, by which any total may lead to itself.
    same_as = reading.id(OWL.sameAs)
    may_loop = any(
        affected.may_state(rule) or (rule.head.predicate == same_as and affected.are_read_by(rule))
        for rule in rules
    )
    return Strata(list(_placed(rules, influence, may_loop)), frozenset(cycles), affected)


def without_rules(rules: Iterable[HornRule], names: Collection[int]) -> list[HornRule]:
    """Their paths stay: other rules may share them, and the finding of a cycle may rest on them."""
    kept = (Holds.PATH, Holds.GRAPH_NODE)
    return [r for r in rules if r.name not in names or role_of(r.head.predicate) in kept]


def _output(rule: HornRule) -> Atom:
    return Atom(ANY, rule.head.predicate, ANY)


def _influence(reading: Reading, rules: Sequence[HornRule], equality: bool) -> Influence:
    influence = Influence(reading, rules, equality=equality)
    influence.follow(_output(rule) for rule in rules if rule.judge)
    return influence


def _on_cycles(parts: list[list[Atom]]) -> set[Atom]:
    return {kind for part in parts if len(part) > 1 for kind in part}


def _placed(rules: Sequence[HornRule], influence: Influence, may_loop: bool) -> Iterator[HornRule]:
    parts = components(influence.edges)
    outputs, recursive = {_output(rule) for rule in rules if rule.judge}, _on_cycles(parts)
    strata = dict.fromkeys(influence.edges, 0)
    for part in parts:
        stratum = max(strata[kind] for kind in part) + any(kind in outputs for kind in part)
        for reached in {*part}.union(*(influence.edges[kind] for kind in part)):
            strata[reached] = max(strata[reached], stratum)
    for rule in rules:
        if is_recursive := rule.judge and _output(rule) in recursive:
            rule = rule._replace(judge=replace(rule.judge, recursive=True))  # type: ignore[type-var]
        if is_recursive or (may_loop and Holds.TOTAL.includes(rule.head.predicate)):
            # These derive nothing. They carry doubt, so that no total is kept up by itself.
            yield from (HornRule(rule.name, rule.head, (row, rule.head)) for row in rule.body)
        yield rule._replace(stratum=strata[_output(rule)]) if rule.judge else rule


def _cycles(
    reading: Reading, rules: Sequence[HornRule], influence: Influence
) -> Iterator[tuple[int, str]]:
    recursive = _on_cycles(components(influence.edges))
    for rule in rules:
        if not rule.judge or _output(rule) not in recursive:
            continue
        cycle = _shown(reading, _shortest_cycle(influence, _output(rule)))
        if isinstance(rule.judge, AbsenceJudge):
            yield rule.name, f"it is on a cycle through negation: {cycle}, which it negates"
        elif cause := why_not_growing(rule, rules):
            yield rule.name, f"it is on a cycle through an aggregate: {cycle}, and {cause}"


def _shortest_cycle(influence: Influence, start: Atom) -> list[tuple[HornRule, Atom]]:
    """Each rule on it, with what it concludes."""
    came_from: dict[Atom, Atom] = {}
    queue = [start]
    for kind in queue:
        fresh = [reached for reached in influence.edges[kind] if reached not in came_from]
        came_from.update(dict.fromkeys(fresh, kind))
        queue += fresh
    steps = [(came_from[start], start)]
    while steps[-1][0] != start:
        steps.append((came_from[steps[-1][0]], steps[-1][0]))
    return [(influence.edges[source][target], target) for source, target in reversed(steps)]


def _rule_name(reading: Reading, name: int) -> str:
    return reading.captions.get(name) or reading.prefixes.show_rule(reading.terms.nodes[name])


def _shown(reading: Reading, cycle: list[tuple[HornRule, Atom]]) -> str:
    def words(rule: HornRule, kind: Atom) -> str:
        name = _rule_name(reading, rule.name)
        if is_auxiliary(kind.predicate):
            return f"{name} takes every node for a path with * or ? whose ends nothing binds"
        if (
            kind.predicate == reading.id(RDF.type)
            and kind.object >= 0
            and not is_auxiliary(kind.object)
        ):
            return f"{name} concludes the class {reading.show(kind.object)}"
        what = "any triple" if kind.predicate == ANY else reading.show(kind.predicate)
        return f"{name} concludes {what}"

    steps = (
        words(rule, kind)
        for rule, kind in cycle
        if not is_auxiliary(kind.predicate) or Holds.GRAPH_NODE.includes(kind.predicate)
    )
    return ", from which ".join(step for step, _ in groupby(steps))
