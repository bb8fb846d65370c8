"""The steps from a goal to a contradiction, for a clash that needs no cases and no counting.

The solver has found the clash already. This only chases its few DEDs, to tell it in order. What it
leaves out of a DED is always a part of a conclusion, so each step that it gives is sound.
"""

from collections.abc import Container, Iterator, Sequence
from itertools import count
from typing import NamedTuple, TypeAlias

from sln_rdf.constraints.conjunctions import DedSide
from sln_rdf.constraints.deds import DED
from sln_rdf.constraints.formulas import NODE, AtomicFormula, Predicate, Term
from sln_rdf.constraints.values import LITERAL

#: A chase need not end, and a longer story helps nobody.
_MOST_FACTS, _MOST_TRIES = 300, 100_000

_Values: TypeAlias = dict[Term, Term]


class Deduction(NamedTuple):
    """A DED, applied. In these facts, an integer is an individual that has no name."""

    ded: DED
    premises: tuple[AtomicFormula, ...]
    #: Empty if it contradicts the premises.
    facts: tuple[AtomicFormula, ...]


def derivation(deds: Sequence[DED], empty: Container[Predicate] = ()) -> list[Deduction] | None:
    """Each step after those that it needs. None if no contradiction is reached this way.

    The last has no facts, or else one of a class or property that is `empty`.
    """
    chase = _Chase()
    while len(chase.origins) < _MOST_FACTS:
        known = len(chase.origins)
        for ded in deds:
            for step in chase.steps(ded):
                if not step.facts or any(fact.predicate in empty for fact in step.facts):
                    return chase.leading_to(step)
        if len(chase.origins) == known:
            break
    return None


class _Chase:
    def __init__(self) -> None:
        self.origins: dict[AtomicFormula, Deduction] = {}
        self._individuals, self._tries = count(), 0

    def steps(self, ded: DED) -> Iterator[Deduction]:
        body = ded.body
        if body.count > 1 or body.unequal:
            return
        for values in list(self._matches(body.atoms, {})):
            premises = _filled(body.atoms, values)
            repairs = [repair for repair in ded.repairs if not self._is_ruled_out(repair, values)]
            if not repairs:
                yield Deduction(ded, premises, ())
            elif len(repairs) == 1 and next(self._matches(repairs[0].atoms, values), None) is None:
                fresh = {variable: next(self._individuals) for variable in repairs[0].fresh}
                step = Deduction(ded, premises, _filled(repairs[0].atoms, values | fresh))
                nodes = (AtomicFormula(NODE, (t,)) for fact in step.facts for t in fact.terms)
                for fact in (*step.facts, *nodes):
                    self.origins.setdefault(fact, step)
                if step.facts:
                    yield step

    def leading_to(self, last: Deduction) -> list[Deduction]:
        steps: list[Deduction] = []

        def add(step: Deduction) -> None:
            if step not in steps:
                for premise in step.premises:
                    add(self.origins[premise])
                steps.append(step)

        add(last)
        return steps

    def _is_ruled_out(self, repair: DedSide, values: _Values) -> bool:
        """A subject is no literal."""
        literals = {values.get(each.term) for each in repair.tests if each.test == LITERAL}
        facts = (fact for fact in self.origins if fact.predicate.kind != "helper")
        return bool(literals) and any(fact.terms[0] in literals for fact in facts)

    def _matches(self, atoms: Sequence[AtomicFormula], values: _Values) -> Iterator[_Values]:
        if not atoms:
            yield values
            return
        for fact in self.origins:
            if fact.predicate == atoms[0].predicate and self._tries < _MOST_TRIES:
                self._tries += 1
                more = dict(values)
                if all(
                    value == (more.setdefault(term, value) if isinstance(term, int) else term)
                    for term, value in zip(atoms[0].terms, fact.terms, strict=True)
                ):
                    yield from self._matches(atoms[1:], more)


def _filled(atoms: Sequence[AtomicFormula], values: _Values) -> tuple[AtomicFormula, ...]:
    return tuple(
        AtomicFormula(predicate, tuple(values[t] if isinstance(t, int) else t for t in terms))
        for predicate, terms in atoms
    )
