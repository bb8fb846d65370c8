"""Tables of solutions. A variable is unbound where its id is 0, or if it has no column."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import count

import numpy as np

from sln_rdf.budget import Budget, rows_at_once
from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints, enumerate_spans, pack, unpack
from sln_rdf.engine.rule import UNBOUND

NO_ROWS = Table(0, {})

_SHRINK_FROM = 1 << 20
_WORTH_A_CHUNK = 1024
_variables = count(-1, -1)


def fresh_variable() -> int:
    return next(_variables)


def column(table: Table, variable: int) -> Ints:
    found = table.columns.get(variable)
    return np.zeros(table.size, np.int64) if found is None else found


def with_column(table: Table, variable: int, ids: Ints) -> Table:
    return Table(table.size, {**table.columns, variable: ids})


def only(table: Table, variables: Collection[int]) -> Table:
    return Table(table.size, {v: ids for v, ids in table.columns.items() if v in variables})


def cut(table: Table, begin: int, end: int) -> Table:
    end = min(end, table.size)
    if not begin and end == table.size:
        return table
    return Table(max(end - begin, 0), {v: ids[begin:end] for v, ids in table.columns.items()})


def growing_pieces(chunks: Iterable[Table]) -> Iterator[Table]:
    """The same rows in pieces that start small, for a reader who may stop early."""
    size = 256
    for chunk in chunks:
        begin = 0
        while begin < chunk.size:
            yield cut(chunk, begin, begin + size)
            begin, size = begin + size, min(4 * size, 1 << 20)


def gathered(chunks: Iterable[Table]) -> Iterator[Table]:
    """The same rows in order, with small neighbours that have the same columns in one chunk."""
    held: list[Table] = []
    size = 0
    for chunk in chunks:
        size += chunk.size
        if held and (size > _WORTH_A_CHUNK or chunk.columns.keys() != held[0].columns.keys()):
            yield concatenate(held)
            held, size = [], chunk.size
        held.append(chunk)
    if held:
        yield concatenate(held)


def concatenate(tables: Sequence[Table]) -> Table:
    if len(tables) < 2:
        return tables[0] if tables else NO_ROWS
    variables = {variable for table in tables for variable in table.columns}
    columns = {v: np.concatenate([column(table, v) for table in tables]) for v in variables}
    return Table(sum(table.size for table in tables), columns)


def collect(
    chunks: Iterable[Table], budget: Budget, shrink: Callable[[Table], Table] | None = None
) -> Table:
    """All the rows. `shrink` may replace those so far with fewer that will serve as well."""
    held: list[Table] = []
    size = 0
    threshold = min(_SHRINK_FROM, 4 * rows_at_once(_SHRINK_FROM))  # sooner if memory is short
    for chunk in chunks:
        held.append(chunk)
        size += chunk.size
        if shrink and size > min(threshold, budget.rows_that_fit(len(chunk.columns))):
            held = [shrink(concatenate(held))]
            size = held[0].size
            threshold = max(threshold, 2 * size)
        budget.hold_table(size, len(chunk.columns))
    return concatenate(held)


def classify(columns: Sequence[Ints], size: int) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and for each row the number of its set."""
    if not columns or size < 2:
        return np.zeros(min(size, 1), np.int64), np.zeros(size, np.int64)
    keys = _row_keys(columns)
    if len(columns) == 1:  # sorting packed keys is several times as fast as argsort
        keys = np.sort(pack(keys, np.arange(size)))
        keys, order = unpack(keys)
    else:
        order = keys.argsort()
        keys = keys[order]
    starts = np.concatenate(([True], keys[1:] != keys[:-1]))
    classes = np.empty(size, np.int64)
    classes[order] = starts.cumsum() - 1
    return np.minimum.reduceat(order, starts.nonzero()[0]), classes


def _row_keys(columns: Sequence[Ints]) -> Ints:
    """One number for each row, equal where the rows are."""
    keys = columns[0]
    for position, ids in enumerate(columns[1:]):
        keys = pack(np.unique(keys, return_inverse=True)[1] if position else keys, ids)
    return keys


def distinct_rows(table: Table) -> tuple[Table, Ints]:
    """Each row once, and where each row of `table` went."""
    firsts, classes = classify(list(table.columns.values()), table.size)
    return table.take(firsts), classes


def by_boundness(table: Table, variables: Collection[int]) -> list[Table]:
    """Parts in which each of `variables` is bound in every row, or has no column."""
    parts = [table] if table.size else []
    for variable in variables:
        if variable in table.columns and not table.columns[variable].all():
            whole, parts = parts, []
            for part in whole:
                bound = part.columns[variable] != 0
                rest = only(part, part.columns.keys() - {variable})
                parts += [half for half in (part.where(bound), rest.where(~bound)) if half.size]
    return parts


def join_tables(left: Table, right: Table) -> Iterator[Table]:
    """Each pair of compatible rows, merged."""
    if left.size == 1 and not left.columns:
        yield from [right] if right.size else []
        return
    shared = left.columns.keys() & right.columns.keys()
    rights = by_boundness(right, shared)
    for one in by_boundness(left, shared):
        for other in rights:
            for rows, matches in _equal_rows(one, other):
                columns = one.take(rows).columns | other.take(matches).columns
                yield Table(len(rows), columns)


def join_by(key: Callable[[Ints], Ints], left: Table, right: Table) -> Iterator[Table]:
    """`join_tables`, where terms with one `key` match. The term of `left` is kept.

    `key` gives back a column itself if it changes none of it.
    """
    ours, theirs = dict(left.columns), dict(right.columns)
    written: dict[int, tuple[int, int]] = {}
    for variable in ours.keys() & theirs.keys():
        one, other = ours[variable], theirs[variable]
        ours[variable], theirs[variable] = key(one), key(other)
        if ours[variable] is not one or theirs[variable] is not other:
            first, second = written[variable] = fresh_variable(), fresh_variable()
            ours[first], theirs[second] = one, other
    for chunk in join_tables(Table(left.size, ours), Table(right.size, theirs)):
        columns = dict(chunk.columns)
        for variable, (first, second) in written.items():
            one, other = columns.pop(first), columns.pop(second)
            columns[variable] = np.where(one == UNBOUND, other, one)
        yield Table(chunk.size, columns)


def _equal_rows(left: Table, right: Table) -> Iterator[tuple[Ints, Ints]]:
    shared = left.columns.keys() & right.columns.keys()
    both = [np.concatenate((left.columns[v], right.columns[v])) for v in shared]
    keys = _row_keys(both) if both else np.zeros(left.size + right.size, np.int64)
    probes, keys = keys[: left.size], keys[left.size :]
    order = keys.argsort(kind="stable")
    keys = keys[order]
    starts = keys.searchsorted(probes)
    for rows, positions in enumerate_spans(starts, keys.searchsorted(probes, "right") - starts):
        yield rows, order[positions]
