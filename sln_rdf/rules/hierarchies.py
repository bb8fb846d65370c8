"""In a deep hierarchy of properties, rules for the steps only, and not for every pair."""

from collections.abc import Iterable

from rdflib import OWL, RDFS

from sln_rdf.engine.equivalence import is_symmetry
from sln_rdf.engine.relation import EMPTY, Facts, Relation
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.transitive import absorption, generators
from sln_rdf.rules.templates import Template
from sln_rdf.terms import Terms

#: A hierarchy is deep from this many pairs, and this many for each step.
MANY_PAIRS, PAIRS_TO_A_STEP = 2000, 8


class Hierarchy:
    def __init__(self, terms: Terms, *, has_equivalents: bool) -> None:
        """With `has_equivalents`, equivalent properties are derived to be under each other."""
        self._has_equivalents = has_equivalents
        self._under = terms.intern(RDFS.subPropertyOf)
        self._alike = terms.intern(OWL.equivalentProperty)

    def compiles(self, template: Template) -> bool:
        return any(atom.predicate in (self._under, self._alike) for atom in template.schema)

    def is_plain(self, rules: Iterable[HornRule]) -> bool:
        """Whether under `rules` each pair is a path of steps, all of which a journal tells of."""
        return not any(
            rule.certainty < 1
            or is_symmetry(rule)
            or ((found := absorption(rule)) and found.other != self._under)
            for rule in rules
            if rule.head.predicate == self._under
        )

    def axioms(self, facts: Facts) -> Facts:
        """Those to compile: at least all that the others follow from."""
        pairs, steps = facts.get(self._under, EMPTY), facts.get(generators(self._under))
        if not steps or len(pairs) < max(MANY_PAIRS, PAIRS_TO_A_STEP * len(steps)):
            return facts
        alike = facts.get(self._alike, EMPTY)
        if self._has_equivalents and alike:
            alike = Relation.of(steps.keys()[alike.contains(steps.keys())])
        return {self._under: steps, self._alike: alike}
