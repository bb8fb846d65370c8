"""The judge of an aggregate: it computes again the groups whose rows have changed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from rdflib import Literal

from sln_rdf.engine.keys import NO_KEYS, Ints, Mask, among, distinct, first_of, pack, unpack
from sln_rdf.engine.relation import EMPTY, Facts, relations_of
from sln_rdf.engine.rule import UNBOUND, Atom, HornRule
from sln_rdf.engine.tuples import Tuples
from sln_rdf.errors import LimitError
from sln_rdf.rules.expression import RuleExpression, computing
from sln_rdf.sparql.grouping import aggregate_groups
from sln_rdf.syntax.sparql.tree import Aggregate, Call
from sln_rdf.syntax.terms import Var
from sln_rdf.terms import Terms

#: Which way each of these moves as rows are added, as the comparison of the new value to the old.
GROWTH = {"COUNT": ">=", "SUM": ">=", "MAX": ">=", "MIN": "<="}
_ONE, _OTHER = Var("?one"), Var("?other")


class ArgumentPlace(NamedTuple):
    """Where the argument is in a row's tuple. With no position, the fact only opens a group."""

    width: int
    position: int | None


@dataclass(frozen=True)
class AggregateJudge:
    """The body of its rule has a ROW atom for each of `layouts`. A group is a tuple of `keys`.

    A `recursive` one reads what follows from its own values. It only ever adds the better value
    beside the earlier ones, and another rule puts them all in doubt with any of their rows.
    """

    rule: str = field(compare=False)
    aggregate: Aggregate
    keys: tuple[Var, ...]
    layouts: tuple[ArgumentPlace, ...]
    terms: Terms
    tuples: Tuples
    recursive: bool = False

    def revise(
        self, rule: HornRule, facts: Facts, changed: Mapping[int, Ints]
    ) -> tuple[Ints, Ints]:
        own = facts.get(rule.head.predicate, EMPTY)
        groups = distinct([first_of(keys) for keys in changed.values()])
        totals = self._totals(rule, facts, groups)
        new = totals[~own.contains(totals)]
        if self.recursive:
            return new, NO_KEYS
        held = distinct([pack(groups[at], values) for at, values in own.lookup(groups, False)])
        return new, held[~among(held, totals)]

    def grounds(self, rule: HornRule, fact: Atom, facts: Facts) -> list[Atom]:
        return [
            Atom(fact.subject, predicate, row)
            for _, predicate, _ in rule.body
            for row in facts.get(predicate, EMPTY).neighbours(fact.subject, False)
        ]

    def is_shown_by(
        self, rule: HornRule, fact: Atom, grounds: Sequence[Atom], *, at_last: bool
    ) -> bool:
        if not self.recursive:  # an equality that it led to may have given it further rows
            return at_last and self.value_of(rule, fact.subject, grounds) == fact.object
        reached = self.value_of(rule, fact.subject, grounds)
        return bool(self._reaches(np.array([reached]), np.array([fact.object]))[0])

    def value_of(self, rule: HornRule, group: int, rows: Sequence[Atom]) -> int:
        (key,) = self._totals(rule, relations_of(rows), np.array([group])).tolist()
        return int(key - pack(group, UNBOUND))

    def rows_among(self, rule: HornRule, grounds: Sequence[Atom]) -> list[Atom]:
        """Without the facts that only open a group."""
        pairs = zip(rule.body, self.layouts, strict=True)
        predicates = {atom.predicate for atom, layout in pairs if layout.position is not None}
        return [fact for fact in grounds if fact.predicate in predicates]

    def _totals(self, rule: HornRule, facts: Facts, groups: Ints) -> Ints:
        """The sorted keys of (group, value), for those of `groups` that exist."""
        places, arguments = [NO_KEYS], [NO_KEYS]
        for (_, predicate, _), (width, position) in zip(rule.body, self.layouts, strict=True):
            for at, rows in facts.get(predicate, EMPTY).lookup(groups, False):
                places.append(at)
                is_row = position is not None
                arguments.append(
                    self.tuples.part(rows, width, position or 0) if is_row else np.zeros_like(rows)
                )
        at, ids = np.concatenate(places), np.concatenate(arguments)
        exists = np.bincount(at, minlength=len(groups)) > 0
        at, ids = (exists.cumsum() - 1)[at[ids != UNBOUND]], ids[ids != UNBOUND]
        values = self._compute(ids, at, int(exists.sum()))
        if self.recursive and self.aggregate.name != "COUNT":
            self._check_growth(ids, values[at])
        return pack(groups[exists], values)

    def _compute(self, ids: Ints, groups: Ints, size: int) -> Ints:
        aggregate, weights = self.aggregate, np.ones_like(ids)
        name, is_distinct = aggregate.name, aggregate.distinct
        if name != "COUNT":
            # Rounding, ties and concatenation hang on the order, which ids would leave to chance.
            if is_distinct:
                (groups, ids), is_distinct = unpack(distinct([pack(groups, ids)])), False
            different = distinct([ids])
            texts = self.terms.texts_of(different)
            ranks = np.argsort(sorted(range(len(texts)), key=texts.__getitem__))
            order = ranks[different.searchsorted(ids)].argsort(kind="stable")
            ids, groups, weights = ids[order], groups[order], weights[order]
        with computing(self.terms, self.rule) as context:
            found = aggregate_groups(
                context, name, ids, groups, size, weights, is_distinct, aggregate.separator
            )
            return context.values.store(found)

    def _reaches(self, values: Ints, bounds: Ints) -> Mask:
        test = Call(GROWTH[self.aggregate.name], (_ONE, _OTHER))
        function = RuleExpression(self.rule, test, None, (_ONE, _OTHER), True)
        reached: Mask = function.on_columns(self.terms, values, bounds) | (values == bounds)
        return reached

    def _check_growth(self, ids: Ints, totals: Ints) -> None:
        if self.aggregate.name == "SUM":
            zero = np.array([self.terms.intern(Literal(0))])
            fits, need = self._reaches(ids, zero.repeat(len(ids))), "numbers of zero or more"
        else:
            fits, need = self._reaches(totals, ids), "values that can be compared"
        if not fits.all():
            value = self.terms.text(int(ids[~fits][0]))
            raise LimitError(
                f"the rule {self.rule} recurses through {self.aggregate.name}, which takes only"
                f" {need} there, and met {value}; mend the value, or leave it out with a FILTER"
            )
