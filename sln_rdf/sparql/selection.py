"""SELECT and its modifiers: ORDER BY, DISTINCT, OFFSET and LIMIT."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sln_rdf.budget import Budget
from sln_rdf.engine.join import Table
from sln_rdf.sparql.comparison import leading, ranks
from sln_rdf.sparql.context import NO_VARIABLES, Context, Pattern, Variables
from sln_rdf.sparql.expressions import Expression
from sln_rdf.sparql.operators import Materialised
from sln_rdf.sparql.tables import (
    NO_ROWS,
    classify,
    collect,
    concatenate,
    cut,
    fresh_variable,
    only,
)


class Selection(Materialised):
    """`order` holds each sort key, and whether it is descending.

    OFFSET and LIMIT count the solutions of each pre-bound row apart.
    """

    def __init__(
        self,
        pattern: Pattern,
        variables: Iterable[int],
        order: Sequence[tuple[Expression, bool]] = (),
        distinct: bool = False,
        offset: int = 0,
        limit: int | None = None,
        carried: Variables = NO_VARIABLES,
    ) -> None:
        self.pattern = pattern
        self.carried = carried
        self.project(variables)
        self.order = [(fresh_variable(), key, descending) for key, descending in order]
        self.distinct = distinct
        self.offset = offset
        self.end = None if limit is None else offset + limit

    def project(self, variables: Iterable[int]) -> None:
        self.possible = self.mentioned = self.carried.union(variables)
        self.certain = self.pattern.certain & self.possible | self.carried

    def keep_first(self) -> None:
        """For ASK, where any one row settles the answer."""
        self.order = []
        self.end = self.offset + 1 if self.end is None else min(self.end, self.offset + 1)

    def compute(self, context: Context) -> Table:
        if self.end == self.offset:
            return NO_ROWS
        windowed = self.end is not None or self.offset > 0
        if self.order or (windowed and context.given.size > 1):
            solutions = self.pattern.solve(context, context.given)
            keyed = (self._with_sort_keys(context, chunk) for chunk in solutions)
            first = partial(self._first_in_order, context)
            table = collect(keyed, context.budget, None if self.end is None else first)
            return only(self._slice(context, first(table), self.offset), self.possible)
        if self.end is not None:
            context = replace(context, hurried=True)
        solutions = self.pattern.solve(context, context.given)
        chunks: Iterable[Table] = (only(chunk, self.possible) for chunk in solutions)
        if self.distinct:
            chunks = _unseen(chunks, context.budget)
        return collect(self._window(chunks) if windowed else chunks, context.budget)

    def _with_sort_keys(self, context: Context, chunk: Table) -> Table:
        keys = {name: key.ids(context, chunk) for name, key, _ in self.order}
        return Table(chunk.size, only(chunk, self.possible).columns | keys)

    def _first_in_order(self, context: Context, table: Table) -> Table:
        if table.size < 2:
            return table
        few = self.end is not None and 16 * self.end < table.size
        if self.end and few and not self.distinct and context.given.size == 1:
            name, _, descending = self.order[0]
            table = table.where(leading(context, table.columns[name], self.end, descending))
        keys = [
            ranks(context, table.columns[name]) * (-1 if descending else 1)
            for name, _, descending in reversed(self.order)
        ]
        table = table.take(np.lexsort(keys)) if keys else table
        if self.distinct:
            columns = list(only(table, self.possible).columns.values())
            table = table.take(np.sort(classify(columns, table.size)[0]))
        return self._slice(context, table, 0)

    def _slice(self, context: Context, table: Table, begin: int) -> Table:
        """Of the solutions of each pre-bound row, those from `begin` up to the limit."""
        end = table.size if self.end is None else self.end
        if context.given.size == 1 or not table.size:
            return cut(table, min(begin, table.size), end)
        _, runs = classify([table.columns[variable] for variable in self.carried], table.size)
        order = runs.argsort(kind="stable")
        places = np.empty(table.size, np.int64)
        places[order] = np.arange(table.size) - runs[order].searchsorted(runs[order])
        return table.where((begin <= places) & (places < end))

    def _window(self, chunks: Iterable[Table]) -> Iterator[Table]:
        passed = 0
        for chunk in chunks:
            end = chunk.size if self.end is None else self.end - passed
            if (inside := cut(chunk, min(max(self.offset - passed, 0), chunk.size), end)).size:
                yield inside
            passed += chunk.size
            if self.end is not None and passed >= self.end:
                return


def _unseen(chunks: Iterable[Table], budget: Budget) -> Iterator[Table]:
    """Each row the first time that it comes."""
    seen = NO_ROWS
    pending: list[Table] = []
    waiting = 0
    source = iter(chunks)
    while (chunk := next(source, None)) is not None or pending:
        if chunk is not None:
            pending.append(chunk)
            waiting += chunk.size
            if waiting < seen.size:  # so that the rows seen are sorted only a few times
                continue
        budget.reserve(seen.size + waiting, len(pending[0].columns))
        known, table = seen.size, concatenate([seen, *pending] if seen.size else pending)
        seen = table.take(np.sort(classify(list(table.columns.values()), table.size)[0]))
        pending, waiting = [], 0
        yield cut(seen, known, seen.size)
        budget.hold_table(seen.size, len(seen.columns))
