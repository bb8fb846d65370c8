"""rdflib results that hold integers, and build terms only for the rows that are read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain, repeat
from typing import Any

import numpy as np
from rdflib import Graph, Variable
from rdflib.query import Result, ResultRow

from sln_rdf.engine.keys import Ints, distinct, group_by, pack
from sln_rdf.engine.relation import Relation
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql.datasets import frozen_graph
from sln_rdf.sparql.result_table import ShownAnswer
from sln_rdf.sparql.values import Values
from sln_rdf.terms import Terms, View
from sln_rdf.terms.text import as_written

_BYTES_IN_A_COPIED_TERM = 250
_FIRST_BLOCK, _LARGEST_BLOCK = 256, 1 << 13


class Rows(ShownAnswer):
    """The answer to a SELECT: `size` rows, with one of `columns` for each of `vars`."""

    def __init__(
        self, variables: Sequence[Variable], columns: Sequence[Ints], size: int, values: Values
    ) -> None:
        super().__init__("SELECT")
        self.vars = list(variables)
        self.variables = tuple(variables)
        self.columns = list(map(values.shown, columns))
        self.size = size
        self.values = values

    @property
    def bindings(self) -> Any:
        if self._bindings is None:
            rows = chain.from_iterable(self._blocks(self.columns, self.size))
            self._bindings = [
                _Solution((v, n) for v, n in zip(self.variables, row, strict=True) if n is not None)
                for row in rows
            ]
        return self._bindings

    @bindings.setter
    def bindings(self, rows: Any) -> None:
        self._bindings = list(rows)

    @property
    def is_pristine(self) -> bool:
        """Whether the integers are still the answer: rdflib lets users change these lists."""
        return self._bindings is None and tuple(self.vars or ()) == self.variables

    def __len__(self) -> int:
        return self.size if self._bindings is None else len(self._bindings)

    def __iter__(self) -> Iterator[Any]:
        if not self.is_pristine:
            return (ResultRow(row, self.vars or []) for row in self.bindings if row)
        columns, size = self.columns, self.size
        if not any(ids.all() for ids in columns):  # rdflib skips the rows that bind nothing
            rows = np.flatnonzero(np.any(columns, axis=0))
            columns, size = [ids[rows] for ids in columns], len(rows)
        tuples = chain.from_iterable(self._blocks(columns, size))
        return map(tuple.__new__, repeat(_row_class(self.variables)), tuples)

    def first_rows(self, count: int) -> Iterable[Sequence[Any]]:
        if not self.is_pristine:
            return super().first_rows(count)
        columns = [ids[:count] for ids in self.columns]
        return chain.from_iterable(self._blocks(columns, min(count, self.size)))

    def _blocks(self, columns: Sequence[Ints], size: int) -> Iterator[Iterable[tuple[Any, ...]]]:
        begin, length = 0, _FIRST_BLOCK
        while begin < size:
            nodes = [self.values.decode(ids[begin : begin + length]) for ids in columns]
            yield zip(*nodes, strict=True) if nodes else [()] * min(length, size - begin)
            begin, length = begin + length, min(4 * length, _LARGEST_BLOCK)


class _Solution(dict[Variable, Any]):
    """Like the solutions of rdflib's evaluator, it can be hashed and read by a plain name."""

    __slots__ = ()

    def __missing__(self, key: Any) -> Any:
        if type(key) is str and Variable(key) in self:
            return self[Variable(key)]
        raise KeyError(key)

    def __contains__(self, key: Any) -> bool:
        return super().__contains__(Variable(key) if type(key) is str else key)

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


@lru_cache(maxsize=256)
def _row_class(variables: tuple[Variable, ...]) -> type[Any]:
    """A `ResultRow` makes a dict of labels for each row. These rows share one."""
    labels = {str(variable): position for position, variable in enumerate(variables)}
    members: dict[str, Any] = {
        name: property(lambda row, at=position: tuple.__getitem__(row, at))  # type: ignore[misc]
        for name, position in labels.items()
        if not hasattr(ResultRow, name) and not name.startswith("__")
    }
    return type("ResultRow", (ResultRow,), members | {"labels": labels, "__slots__": ()})


def as_rows(result: Result) -> Rows:
    """Any SELECT result as integers."""
    if isinstance(result, Rows) and result.is_pristine:
        return result
    values, variables = Values(Terms()), result.vars or []
    rows: Sequence[Mapping[Variable, Any]] = result.bindings

    def number(node: Any) -> int:
        return UNBOUND if node is None else values.spelling_of(as_written(node))

    columns = [np.array([number(row.get(v)) for row in rows], np.int64) for v in variables]
    return Rows(variables, columns, len(rows), values)


class ConstructResult(ShownAnswer):
    """The answer to a CONSTRUCT. It becomes an ordinary graph when `graph` is first read."""

    def __init__(self, rows: Ints, values: Values) -> None:
        super().__init__("CONSTRUCT")
        used = distinct([rows.ravel()])
        values.keep(len(used) * _BYTES_IN_A_COPIED_TERM)
        # A template may spell a string otherwise than the data does.
        terms = Terms()
        ids = terms.intern_spellings(values.texts(values.shown(used)))
        rows = terms.twins.plain.apply(ids)[used.searchsorted(rows)]
        keys = pack(rows[:, 0], rows[:, 2])
        facts = {p: Relation.of(distinct([keys[at]])) for p, at in group_by(rows[:, 1])}
        self.view = View(terms, facts)

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            graph = Graph()
            graph += self.view.triples((None, None, None))
            self._graph: Graph | None = graph
        return self._graph

    @graph.setter
    def graph(self, graph: Graph | None) -> None:
        self._graph = graph

    def __len__(self) -> int:
        return len(self.view if self._graph is None else self._graph)

    def __iter__(self) -> Iterator[Any]:
        return self.view.triples((None, None, None)) if self._graph is None else iter(self._graph)


def answer_of(holds: bool) -> ShownAnswer:
    result = ShownAnswer("ASK")
    result.askAnswer = holds
    return result


def description_of(graph: Graph) -> ShownAnswer:
    result = ShownAnswer("DESCRIBE")
    result.graph = graph
    return result


def result_graph(result: Result) -> Graph:
    """The triples of a CONSTRUCT or DESCRIBE result, to be read only. Ours are not copied."""
    if isinstance(result, ConstructResult) and result._graph is None:
        return frozen_graph(result.view)
    if result.graph is None:
        raise TypeError(f"the result of {result.type} is not a graph")
    return result.graph
