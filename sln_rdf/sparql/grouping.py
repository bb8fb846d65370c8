"""GROUP BY and the aggregates. Unbound values are left out of a group, as rdflib leaves them."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import LOW, Ints, distinct, pack
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql.comparison import ranks
from sln_rdf.sparql.context import NO_VARIABLES, Context, Pattern
from sln_rdf.sparql.expressions import Expression
from sln_rdf.sparql.numbers import DECIMAL, INTEGER, SUFFIXES, calculate, number_of, number_text
from sln_rdf.sparql.operators import Materialised
from sln_rdf.sparql.strings import spelling
from sln_rdf.sparql.tables import classify, collect, column, fresh_variable, only, with_column
from sln_rdf.terms.text import quote

#: The column that says how many solutions a row stands for.
_WEIGHT = fresh_variable()


class Aggregate(NamedTuple):
    """`function` is Count, Sum, Avg, Min, Max, Sample or GroupConcat. No `argument` means `*`."""

    result: int
    function: str
    argument: Expression | None
    distinct: bool
    separator: str


class Grouping(Materialised):
    """`keys` are the variables to group by, or None for one group even if there are no rows.

    `row` has the variables that make up a solution for `COUNT(DISTINCT *)`.
    """

    def __init__(
        self,
        pattern: Pattern,
        keys: Sequence[int] | None,
        aggregates: Sequence[Aggregate],
        row: frozenset[int],
    ) -> None:
        self.pattern = pattern
        self.keys = keys
        self.aggregates = aggregates
        counts_rows = any(a.argument is None and a.distinct for a in aggregates)
        self._row = row if counts_rows else NO_VARIABLES
        self.certain = pattern.certain.intersection(keys or ())
        self.possible = self.mentioned = frozenset([*(keys or ()), *(a.result for a in aggregates)])

    def compute(self, context: Context) -> Table:
        chunks = (self._inputs(context, c) for c in self.pattern.solve(context, context.given))
        # A concatenation keeps the order of its rows, so they cannot be merged.
        ordered = any(aggregate.function == "GroupConcat" for aggregate in self.aggregates)
        table = collect(chunks, context.budget, None if ordered else _merge_equal_rows)
        keys = {variable: column(table, variable) for variable in self.keys or ()}
        firsts, groups = classify(list(keys.values()), table.size)
        size = 1 if self.keys is None else len(firsts)
        columns = {variable: ids[firsts] for variable, ids in keys.items()}
        for aggregate in self.aggregates:
            columns[aggregate.result] = self._aggregate(context, aggregate, table, groups, size)
        return Table(size, columns)

    def _inputs(self, context: Context, chunk: Table) -> Table:
        columns = only(chunk, self._row.union(self.keys or ())).columns
        columns[_WEIGHT] = chunk.column(1)
        for result, function, argument, is_distinct, _ in self.aggregates:
            if argument is not None:
                ids = argument.ids(context, chunk)
                columns[result] = ids.clip(0, 1) if function == "Count" and not is_distinct else ids
        return Table(chunk.size, columns)

    def _aggregate(
        self, context: Context, aggregate: Aggregate, table: Table, groups: Ints, size: int
    ) -> Ints:
        result, function, argument, is_distinct, separator = aggregate
        if argument is None:
            ids = classify(list(only(table, self._row).columns.values()), table.size)[1] + 1
        else:
            ids = column(table, result)
        bound = ids != UNBOUND
        ids, groups, weights = ids[bound], groups[bound], column(table, _WEIGHT)[bound]
        if is_distinct:
            if function == "GroupConcat":
                rows = np.sort(classify([groups, ids], len(ids))[0])
                ids, groups = ids[rows], groups[rows]
            else:
                pairs = distinct([pack(groups, ids)])
                ids, groups = pairs & LOW, pairs >> 32
            weights = np.ones(len(ids), np.int64)
        match function:
            case "Count":
                counts = np.bincount(groups, weights, size).astype(np.int64)
                return _integers(context, counts)
            case "Min" | "Max" | "Sample":
                return _pick(context, function, ids, groups, size)
            case "GroupConcat":
                return _fold(
                    context, partial(_concatenation, separator), ids, weights, groups, size
                )
        return _fold(context, _sum if function == "Sum" else _average, ids, weights, groups, size)


def _merge_equal_rows(table: Table) -> Table:
    columns = [ids for variable, ids in table.columns.items() if variable != _WEIGHT]
    firsts, classes = classify(columns, table.size)
    weights = np.bincount(classes, table.columns[_WEIGHT]).astype(np.int64)
    return with_column(table.take(firsts), _WEIGHT, weights)


def _integers(context: Context, numbers: Ints) -> Ints:
    found, places = np.unique(numbers, return_inverse=True)
    ids = [context.values.id_of(number_text(number, INTEGER)) for number in found.tolist()]
    return np.array(ids, np.int64)[places]


def _pick(context: Context, function: str, ids: Ints, groups: Ints, size: int) -> Ints:
    if function != "Sample":
        order = (ranks(context, ids) * (1 if function == "Min" else -1)).argsort(kind="stable")
        ids, groups = ids[order], groups[order]
    firsts, _ = classify([groups], len(groups))
    picked = np.zeros(size, np.int64)
    picked[groups[firsts]] = ids[firsts]
    return picked


def _fold(
    context: Context,
    function: Callable[[Context, list[str], list[int]], str | None],
    ids: Ints,
    weights: Ints,
    groups: Ints,
    size: int,
) -> Ints:
    """`function` of the texts and the weights of each group. It gives a text, or None."""
    order = groups.argsort(kind="stable")
    texts, counts = context.values.texts(ids[order]), weights[order].tolist()
    ends = np.bincount(groups, minlength=size).cumsum().tolist()
    folded = [
        function(context, texts[begin:end], counts[begin:end])
        for begin, end in context.budget.watching(zip([0, *ends], ends, strict=False))
    ]
    return np.array([context.values.id_of(text) if text else UNBOUND for text in folded], np.int64)


def _concatenation(separator: str, context: Context, texts: list[str], _: list[int]) -> str:
    context.budget.keep(sum(map(len, texts)) + len(separator) * len(texts))
    return quote(separator.join(spelling(text) or "" for text in texts))


def _total(texts: list[str], weights: list[int]) -> tuple[Any, str]:
    """The sum as a Python number, or None if a term is not a number, and its suffix."""
    found = list(map(number_of, texts))
    numbers = [number for number, _ in found]
    if any(number is None for number in numbers):
        return None, INTEGER
    widest = max({INTEGER, *(suffix for _, suffix in found)}, key=SUFFIXES.index)
    try:
        if widest not in (INTEGER, DECIMAL):
            numbers = list(map(float, numbers))
        return sum(map(mul, numbers, weights)), widest
    except ArithmeticError:
        return None, INTEGER


def _sum(_: Context, texts: list[str], weights: list[int]) -> str | None:
    total, suffix = _total(texts, weights)
    return None if total is None else number_text(total, suffix)


def _average(context: Context, texts: list[str], weights: list[int]) -> str | None:
    if not texts:
        return _sum(context, texts, weights)
    total, suffix = _total(texts, weights)
    return None if total is None else calculate("/", [(total, suffix), (sum(weights), INTEGER)])
