"""The judge of a negated pattern: it is absent wherever it is asked about and not found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.relation import EMPTY, Facts
from sln_rdf.engine.rule import Atom, HornRule
from sln_rdf.engine.tuples import Tuples
from sln_rdf.rules.working import row_of
from sln_rdf.syntax.sparql.tree import GraphPattern
from sln_rdf.syntax.terms import Var


@dataclass(frozen=True)
class AbsenceJudge:
    """The body of its rule is the ASKED atom and the FOUND atom, whose rows give the `names`."""

    pattern: GraphPattern
    names: tuple[Var, ...]
    tuples: Tuples
    #: Whether the rule's own conclusion does not count as a match.
    is_guard: bool

    def revise(
        self, rule: HornRule, facts: Facts, changed: Mapping[int, Ints]
    ) -> tuple[Ints, Ints]:
        keys = distinct(list(changed.values()))
        held, asked, found = (
            facts.get(atom.predicate, EMPTY).contains(keys) for atom in (rule.head, *rule.body)
        )
        holds = asked & ~found
        return keys[holds & ~held], keys[held & ~holds]

    def grounds(self, rule: HornRule, fact: Atom, facts: Facts) -> list[Atom]:
        return []

    def is_shown_by(
        self, rule: HornRule, fact: Atom, grounds: Sequence[Atom], *, at_last: bool
    ) -> bool:
        return False

    def values(self, fact: Atom) -> dict[Var, int]:
        return dict(zip(self.names, row_of(fact, len(self.names), self.tuples), strict=True))
