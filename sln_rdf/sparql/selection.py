"""SELECT and its modifiers: ORDER BY, DISTINCT, OFFSET and LIMIT."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sln_rdf.engine.join import Table
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.comparison import leading, ranks
from sln_rdf.sparql.context import Context, Pattern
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
    """`order` holds each sort key, and whether it is descending."""

    def __init__(
        self,
        pattern: Pattern,
        variables: Iterable[int],
        order: Sequence[tuple[Expression, bool]] = (),
        distinct: bool = False,
        offset: int = 0,
        limit: int | None = None,
    ) -> None:
        self.pattern = pattern
        self.project(variables)
        self.order = [(fresh_variable(), key, descending) for key, descending in order]
        self.distinct = distinct
        self.offset = offset
        self.end = None if limit is None else offset + limit

    def project(self, variables: Iterable[int]) -> None:
        self.possible = self.mentioned = frozenset(variables)
        self.certain = self.pattern.certain & self.possible

    def keep_first(self) -> None:
        """For ASK, where any one row settles the answer."""
        self.order = []
        self.end = self.offset + 1 if self.end is None else min(self.end, self.offset + 1)

    def compute(self, context: Context) -> Table:
        if self.end == self.offset:
            return NO_ROWS
        if self.end is not None and not self.order:
            context = replace(context, hurried=True)
        chunks = self.pattern.solve(context, context.given)
        if self.order:
            first = partial(self._first_in_order, context)
            keyed = (self._with_sort_keys(context, chunk) for chunk in chunks)
            table = collect(keyed, context.budget, None if self.end is None else first)
            chunks = iter([only(first(table), self.possible)])
        else:
            chunks = (only(chunk, self.possible) for chunk in chunks)
            if self.distinct:
                chunks = _unseen(chunks, context.budget)
        return collect(self._window(chunks), context.budget)

    def _with_sort_keys(self, context: Context, chunk: Table) -> Table:
        keys = {name: key.ids(context, chunk) for name, key, _ in self.order}
        return Table(chunk.size, only(chunk, self.possible).columns | keys)

    def _first_in_order(self, context: Context, table: Table) -> Table:
        if table.size < 2:
            return table
        if self.end is not None and not self.distinct and 16 * self.end < table.size:
            name, _, descending = self.order[0]
            table = table.where(leading(context, table.columns[name], self.end, descending))
        keys = [
            ranks(context, table.columns[name]) * (-1 if descending else 1)
            for name, _, descending in reversed(self.order)
        ]
        table = table.take(np.lexsort(keys))
        if self.distinct:
            columns = list(only(table, self.possible).columns.values())
            table = table.take(np.sort(classify(columns, table.size)[0]))
        return table if self.end is None else cut(table, 0, self.end)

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
        known, table = seen.size, concatenate([seen, *pending] if seen.size else pending)
        seen = table.take(np.sort(classify(list(table.columns.values()), table.size)[0]))
        pending, waiting = [], 0
        yield cut(seen, known, seen.size)
        budget.hold_table(seen.size, len(seen.columns))
