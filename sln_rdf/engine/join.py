"""The one join: every way to match a list of atoms, as chunks of columns."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sln_rdf.budget import check_budget, rows_at_once
from sln_rdf.engine.keys import LOW, Ints, Mask, among, distinct, enumerate_spans, group_by, pack
from sln_rdf.engine.relation import EMPTY, Facts, Pairs
from sln_rdf.engine.rule import Atom, Condition, is_auxiliary

_SAMPLE = 32
_SCAN = 1 << 18
_WORTH_PROJECTING = 128


class Table(NamedTuple):
    """`size` rows, with a column of ids for each bound variable."""

    size: int
    columns: dict[int, Ints]

    def knows(self, term: int) -> bool:
        return term >= 0 or term in self.columns

    def column(self, term: int) -> Ints:
        return self.columns[term] if term < 0 else np.full(self.size, term, np.int64)

    def take(self, rows: Ints) -> "Table":
        return Table(len(rows), {v: column[rows] for v, column in self.columns.items()})

    def where(self, mask: Mask) -> "Table":
        rows = mask.nonzero()[0]
        return self if len(rows) == self.size else self.take(rows)

    def bind(self, term: int, values: Ints) -> "Table":
        """With `term` equal to `values`: a new column, or a filter if the term is known."""
        if self.knows(term):
            return self.where(self.column(term) == values)
        return Table(self.size, {**self.columns, term: values})


#: The one solution of no atoms.
UNIT = Table(1, {})


def join(
    atoms: Sequence[Atom],
    facts: Facts,
    start: Table = UNIT,
    conditions: Sequence[Condition] = (),
    keep: Collection[int] | None = None,
) -> Iterator[Table]:
    """Extend the rows of `start` in every way that matches `atoms` and passes `conditions`.

    The next atom is chosen for each chunk, by the rows it would give. With `keep`, only those
    variables are promised, and repeated rows may be dropped.
    """
    stack = [(iter((start,)), tuple(atoms), tuple(conditions))]
    while stack:
        tables, waiting, untested = stack[-1]
        table = next(tables, None)
        if table is None:
            stack.pop()
            continue
        check_budget()
        if untested:
            table, untested = _test(table, untested)
        if not table.size:
            continue
        if not waiting:
            yield table
            continue
        if keep is not None and table.size > _WORTH_PROJECTING:
            table = _project(table, keep, waiting, untested)
        chosen = _cheapest(waiting, table, facts) if len(waiting) > 1 else 0
        rest = waiting[:chosen] + waiting[chosen + 1 :]
        stack.append((match(table, waiting[chosen], facts), rest, untested))


def match(table: Table, atom: Atom, facts: Facts) -> Iterator[Table]:
    """Extend `table` by one atom."""
    subject, predicate, object_ = atom
    if predicate >= 0:
        return _match_pairs(table, subject, object_, facts.get(predicate, EMPTY))
    return _match_any_predicate(table, atom, facts)


def conclusions(head: Atom, table: Table) -> Iterable[tuple[int, Ints]]:
    """The facts that `head` stands for in `table`, as (predicate, unsorted keys)."""
    keys = pack(table.column(head.subject), table.column(head.object))
    if head.predicate >= 0:
        return ((head.predicate, keys),)
    return ((p, keys[rows]) for p, rows in group_by(table.columns[head.predicate]))


def _match_any_predicate(table: Table, atom: Atom, facts: Facts) -> Iterator[Table]:
    subject, variable, object_ = atom
    if variable in table.columns:
        table = table.where(among(table.columns[variable], np.array(sorted(facts), np.int64)))
        for predicate, rows in group_by(table.columns[variable]):
            yield from _match_pairs(table.take(rows), subject, object_, facts[predicate])
        return
    for predicate, pairs in list(facts.items()):
        if len(pairs) and not is_auxiliary(predicate):
            bound = table.bind(variable, table.column(predicate))
            yield from _match_pairs(bound, subject, object_, pairs)


def _match_pairs(table: Table, subject: int, object_: int, pairs: Pairs) -> Iterator[Table]:
    if not len(pairs):
        return
    forward, backward = table.knows(subject), table.knows(object_)
    if forward and backward:
        yield table.where(pairs.contains(pack(table.column(subject), table.column(object_))))
    elif forward or backward:
        known, new = (object_, subject) if backward else (subject, object_)
        for rows, found in pairs.lookup(table.column(known), backward):
            extended = table.take(rows)
            extended.columns[new] = found
            yield extended
    else:
        for extended, keys in _product(table, pairs.keys()):
            yield extended.bind(subject, keys >> 32).bind(object_, keys & LOW)


def _product(table: Table, keys: Ints) -> Iterator[tuple[Table, Ints]]:
    if not table.columns and table.size == 1:
        size = rows_at_once(_SCAN)
        for begin in range(0, len(keys), size):
            part = keys[begin : begin + size]
            yield Table(len(part), {}), part
        return
    for rows, positions in enumerate_spans(table.column(0), table.column(len(keys))):
        yield table.take(rows), keys[positions]


def _cheapest(atoms: Sequence[Atom], table: Table, facts: Facts) -> int:
    """The atom that gives the fewest rows, judged on a sample of the table."""
    for position, (subject, predicate, object_) in enumerate(atoms):
        if predicate >= 0 and table.knows(subject) and table.knows(object_):
            return position
    costs = [_fan_out(atom, table, facts) for atom in atoms]
    return costs.index(min(costs))


def _fan_out(atom: Atom, table: Table, facts: Facts) -> float:
    subject, predicate, object_ = atom
    forward, backward = table.knows(subject), table.knows(object_)
    if predicate < 0:
        if forward and backward:
            return 1
        everything = sum(map(len, facts.values()))
        if predicate in table.columns:
            everything //= max(len(facts), 1)
        return min(everything, len(facts)) if forward or backward else everything
    pairs = facts.get(predicate, EMPTY)
    if not (forward or backward):
        return len(pairs)
    known = object_ if backward else subject
    sample = table.columns[known][:: table.size // _SAMPLE + 1] if known < 0 else np.array([known])
    return pairs.count(sample, backward) / len(sample)


def _test(table: Table, conditions: tuple[Condition, ...]) -> tuple[Table, tuple[Condition, ...]]:
    """Apply the conditions whose inputs are bound. One's output may be another's input."""
    later, width = [], len(table.columns)
    for condition in conditions:
        if not table.size:
            break
        if not all(map(table.knows, condition.inputs)):
            later.append(condition)
            continue
        values = condition.function(*map(table.column, condition.inputs))
        values = np.broadcast_to(values, table.size)
        output = condition.output
        table = table.where(values) if output is None else table.bind(output, values)
    if later and table.size and len(table.columns) > width:
        return _test(table, tuple(later))
    return table, tuple(later)


def _project(
    table: Table, keep: Collection[int], atoms: Sequence[Atom], conditions: Sequence[Condition]
) -> Table:
    """Drop finished variables, so that a long body does not carry every path along."""
    needed: set[int | None] = {*keep}
    needed.update(*atoms, *((*c.inputs, c.output) for c in conditions))
    live = [variable for variable in table.columns if variable in needed]
    if len(live) == len(table.columns):
        return table
    if len(live) > 2:
        return Table(table.size, {variable: table.columns[variable] for variable in live})
    if not live:
        return UNIT
    keys = distinct([pack(table.columns[live[0]], table.columns[live[-1]])])
    return Table(len(keys), {live[0]: keys >> 32, live[-1]: keys & LOW})
