"""The triples that a template makes of solutions, for CONSTRUCT, INSERT and DELETE."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from rdflib import BNode, Variable

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.tables import column
from sln_rdf.sparql.values import Values
from sln_rdf.terms.dictionary import IRI, LITERAL


class Filler:
    """Fills templates from one table. A blank node is new for each solution."""

    def __init__(
        self, table: Table, numbers: Mapping[Any, int], values: Values, budget: Budget
    ) -> None:
        self._table = table
        self._numbers = numbers
        self._values = values
        self._budget = budget
        self._made = 0
        self._blanks: dict[BNode, Ints] = defaultdict(self._new_blanks)

    def rows(self, template: Iterable[tuple[Any, ...]]) -> Ints:
        """Rows of (graph, subject, predicate, object), less those that are not RDF.

        The default graph is None in the template, and 0 in a row.
        """
        parts = [np.empty((0, 4), np.int64)]
        named = [np.empty(0, np.bool_)]
        for quad in template:
            self._made += self._table.size
            self._budget.hold(self._made)
            parts.append(np.column_stack([self._column(node) for node in quad]))
            named.append(np.full(self._table.size, quad[0] is not None))
        rows = np.concatenate(parts)
        kinds: Callable[[Ints], Any] = self._values.kinds
        legal = (
            rows[:, 1:].all(axis=1) & (kinds(rows[:, 1]) != LITERAL) & (kinds(rows[:, 2]) == IRI)
        )
        legal &= ~np.concatenate(named) | ((rows[:, 0] != UNBOUND) & (kinds(rows[:, 0]) != LITERAL))
        return np.compress(legal, rows, axis=0)

    def _column(self, node: Any) -> Ints:
        if isinstance(node, BNode):
            return self._blanks[node]
        if isinstance(node, Variable):
            return column(self._table, self._numbers.get(node, UNBOUND))
        return self._table.column(self._values.intern(node))

    def _new_blanks(self) -> Ints:
        stem, rows = BNode(), self._budget.watching(range(self._table.size))
        return np.array([self._values.id_of(f"_:{stem}b{row}") for row in rows], np.int64)
