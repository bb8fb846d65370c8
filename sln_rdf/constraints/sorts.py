"""Which argument positions can ever hold the same value.

Two positions are of one sort if some DED passes a value from one to the other or compares them.
Data that satisfies the DEDs still does when each sort is given nodes of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence

from networkx.utils import UnionFind
from rdflib import URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import DED
from sln_rdf.constraints.examples import have_endless_values
from sln_rdf.constraints.formulas import NODE, Term, Variable
from sln_rdf.constraints.values import IRI, RESOURCE, ValueTest


def tests_matter(deds: Sequence[DED]) -> bool:
    """False if data in which every node is an IRI passes all the value tests."""
    plain = (RESOURCE, IRI)
    return any(p.test not in plain for d in deds for r in d.repairs for p in r.tests) or any(
        not isinstance(constant, URIRef) for ded in deds for constant in ded.constants
    )


class Sorts:
    def __init__(self, deds: Sequence[DED]) -> None:
        self._sets = UnionFind()
        sees_every_node = any(atom.predicate == NODE for ded in deds for atom in ded.body.atoms)
        constants: list[tuple[Hashable, Node]] = []
        tests: list[tuple[Hashable, ValueTest]] = []

        def join(place: Hashable, ded: DED, term: Term) -> None:
            if isinstance(term, int):
                self._sets.union(place, (ded, term))
            else:
                constants.append((place, term))

        for ded in deds:
            for side in (ded.body, *ded.repairs):
                for predicate, terms in side.effects if sees_every_node else side.atoms:
                    for position, term in enumerate(terms):
                        join((predicate, position), ded, term)
                for left, right in (*side.equal, *side.unequal):
                    if isinstance(left, int):
                        join((ded, left), ded, right)
                    elif isinstance(right, int):
                        join((ded, right), ded, left)
                tests += [((ded, passes.term), passes.test) for passes in side.tests]

        self._constants: dict[Hashable, set[Node]] = defaultdict(set)
        self._tests: dict[Hashable, set[ValueTest]] = defaultdict(set)
        self._at_peace: dict[Hashable, bool] = {}
        for place, constant in constants:
            self._constants[self._sets[place]].add(constant)
        for place, test in tests:
            self._tests[self._sets[place]].add(test)

    def of(self, ded: DED, variable: Variable) -> Hashable:
        sort: Hashable = self._sets[ded, variable]
        return sort

    def constants(self, sort: Hashable) -> set[Node]:
        return self._constants[sort]

    def tests_agree(self, sort: Hashable) -> bool:
        """Whether every value of the sort can pass, at once, all the tests made on any of them."""
        if sort not in self._at_peace:
            tests = frozenset(self._tests[sort])
            self._at_peace[sort] = have_endless_values(tests) and all(
                test.holds(constant) for constant in self._constants[sort] for test in tests
            )
        return self._at_peace[sort]
