"""Run a plan. Values found so far narrow each request, and no node is asked for a key twice.

A join starts with the pattern that looks most selective, and the branches of a union are asked at
the same time. Only IRIs, strings, integers and decimals are sent as keys: other literals are joined
here. Of a query's filters, only `?x = <iri>` and IN narrow the requests.
"""

from collections.abc import Collection, Mapping, Sequence
from threading import Lock

import numpy as np

from sln_rdf.engine.join import UNIT, Table
from sln_rdf.engine.keys import Ints, distinct, unpack
from sln_rdf.engine.relation import Relation
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.federation.atoms import O, P, S, variables_of
from sln_rdf.federation.bridges import Computation
from sln_rdf.federation.catalog import SourceCatalog
from sln_rdf.federation.concurrency import concurrently
from sln_rdf.federation.endpoints import EndpointSource
from sln_rdf.federation.failures import NeedsExtractError
from sln_rdf.federation.plan import (
    JoinNode,
    Legal,
    LocalQuery,
    Part,
    PlanNode,
    Rename,
    UnionNode,
    Use,
    Walk,
    cost,
    terms_in,
)
from sln_rdf.federation.requests import restore_blank
from sln_rdf.federation.sources import GraphSource, Row
from sln_rdf.federation.spellings import Spellings
from sln_rdf.rules.conditions import EachRow, IsTriple
from sln_rdf.sparql import Budget, follow_path
from sln_rdf.sparql.context import Term
from sln_rdf.sparql.tables import (
    NO_ROWS,
    classify,
    collect,
    column,
    concatenate,
    distinct_rows,
    fresh_variable,
    join_tables,
    only,
    with_column,
)
from sln_rdf.store.quads import by_predicate
from sln_rdf.terms import Terms, View
from sln_rdf.terms.text import is_blank
from sln_rdf.terms.twins import plain_text

_OLD, _NEW = fresh_variable(), fresh_variable()


class _Memo:
    """The keys that a node was asked for and its rows, by the variables that were bound."""

    def __init__(self) -> None:
        self.lock = Lock()
        self.tables: dict[frozenset[int], tuple[Table, Table]] = {}


class Execution:
    def __init__(self, catalog: SourceCatalog, budget: Budget) -> None:
        self.catalog, self.budget, self.terms = catalog, budget, Terms()
        self.spellings = Spellings(self.terms)
        self._memos: dict[PlanNode, _Memo] = {}
        endpoints = [s for s in catalog.opened.values() if isinstance(s, EndpointSource)]
        self._waits = bool(endpoints)
        # For each blank node of an endpoint, its source and the response that it came in.
        self._origins: dict[str, tuple[str, object]] = {
            text: (source.name, source) for source in endpoints for text in source.blank_nodes
        }
        self._responses: dict[str, object] = {}

    def solve(self, node: PlanNode, keys: Table) -> Table:
        """The node's rows that agree with one of the distinct `keys`, and are spelt as it is."""
        self.budget.check()
        memo, bound = self._memos.setdefault(node, _Memo()), frozenset(keys.columns)
        # Locks are taken from the top of the plan down, and it has no cycle.
        with memo.lock:
            if frozenset() in memo.tables:
                return self._agreeing(keys, memo.tables[frozenset()][1])
            asked, rows = memo.tables.get(bound, (NO_ROWS, NO_ROWS))
            both = concatenate([asked, keys])
            firsts, _ = classify(list(both.columns.values()), both.size)
            new = both.take(firsts[firsts >= asked.size])
            if new.size:
                found = self._agreeing(new, _distinct(self._compute(node, new), node.variables))
                rows = concatenate([rows, found])
                memo.tables[bound] = concatenate([asked, new]), rows
                if not asked.size:
                    return found
        return self.join(keys, rows)

    def join(self, left: Table, right: Table) -> Table:
        return collect(join_tables(left, right), self.budget)

    def _agreeing(self, keys: Table, rows: Table) -> Table:
        """Both have distinct rows, and so has their join, though several spellings may match."""
        found = collect(self.spellings.join(keys, rows), self.budget)
        shared = (rows.columns[v] for v in keys.columns.keys() & rows.columns.keys())
        if all(self.spellings.plainest(ids) is ids for ids in shared):
            return found
        return distinct_rows(found)[0]

    def rename(
        self, table: Table, old: int, new: int, names: Mapping[str, Collection[str]]
    ) -> Table:
        """With `new` bound to each name that `old` has."""
        if not names:
            return self.spellings.bind(table, new, table.column(old))
        texts = self.terms.texts_of(distinct([table.column(old)]))
        pairs = [(text, name) for text in texts for name in names.get(text, (text,))]
        both = self.join(
            with_column(table, _OLD, table.column(old)), self._table((_OLD, _NEW), pairs)
        )
        both = self.spellings.bind(both, new, column(both, _NEW)) if both.size else NO_ROWS
        return only(both, both.columns.keys() - {_OLD, _NEW})

    def _compute(self, node: PlanNode, keys: Table) -> Table:
        if isinstance(node, LocalQuery):
            if isinstance(node.source, EndpointSource):
                return self._ask(node, node.source, keys)
            assert isinstance(node.source, GraphSource)
            return self._look_up(node, node.source, keys)
        if isinstance(node, UnionNode):
            if self._waits:
                found = concurrently(lambda branch: self.solve(branch, keys), node.branches)
            else:
                found = [self.solve(branch, keys) for branch in node.branches]
            return self.spellings.union(found, node.variables)
        if isinstance(node, JoinNode):
            return self._conjoin(node, keys)
        assert isinstance(node, Walk)
        return self._walk(node, keys)

    def _ask(self, query: LocalQuery, source: EndpointSource, keys: Table) -> Table:
        rows = self._rows(keys)
        blank = {text for row in rows for text in row if is_blank(text)}
        if any(self._origins.get(text, ("",))[0] == source.name for text in blank):
            raise NeedsExtractError(source.name)

        def send(request: str) -> Table:
            self.budget.check()
            found = source.select(request, self.budget)
            self.budget.hold(len(found))
            origin = source.name, object()
            self._origins.update({t: origin for row in found for t in row if is_blank(t)})
            return self._received(query.variables, [tuple(map(restore_blank, r)) for r in found])

        return concatenate(concurrently(send, source.requests(query, list(keys.columns), rows)))

    def _look_up(self, query: LocalQuery, source: GraphSource, table: Table) -> Table:
        waiting = list(query.choices)
        while waiting and table.size:
            choice = min(waiting, key=lambda choice: cost([choice.triple], table.columns))
            waiting.remove(choice)
            variables = variables_of(choice.triple)
            keys = _distinct(table, variables)
            rows = list(set(source.match(choice, list(keys.columns), self._rows(keys))))
            table = self._agreeing(table, _distinct(self._received(variables, rows), variables))
        return table

    def _received(self, variables: Sequence[int], rows: Sequence[Row]) -> Table:
        """One blank node has a new label in each response, so a source may send them only once."""
        if self._origins:
            for text in {text for row in rows for text in row if is_blank(text)}:
                source, response = self._origins.get(text, ("", None))
                if self._responses.setdefault(source, response) is not response:
                    raise NeedsExtractError(source)
        return self._table(variables, rows)

    def _table(self, variables: Sequence[int], rows: Sequence[Row]) -> Table:
        if not rows:
            return NO_ROWS
        columns = (list(map(plain_text, texts)) for texts in zip(*rows, strict=True))
        ids = map(self.terms.intern_texts, columns)
        return Table(len(rows), dict(zip(variables, ids, strict=True)))

    def _rows(self, table: Table) -> list[Row]:
        plainest = map(self.spellings.plainest, table.columns.values())
        columns = list(map(self.terms.texts_of, plainest))
        return list(zip(*columns, strict=True)) if columns else [()]

    def _id(self, term: Term) -> int:
        return term if isinstance(term, int) else int(self.terms.intern_texts([term])[0])

    def _conjoin(self, node: JoinNode, table: Table) -> Table:
        waiting = list(node.parts)
        while waiting and table.size:
            ranks = [_rank(part, table.columns) for part in waiting]
            table = self._apply(waiting.pop(ranks.index(min(ranks))), table)
            needed = {*node.variables, *(term for part in waiting for term in terms_in(part))}
            if not needed.issuperset(table.columns):
                table = _distinct(table, needed)
        return table

    def _apply(self, part: Part, table: Table) -> Table:
        terms = [self._id(term) for term in terms_in(part)]
        if isinstance(part, Use):
            return self._use(part.node, terms, table)
        if isinstance(part, Rename):
            start, end = terms
            if table.knows(start):
                return self.rename(table, start, end, part.renaming.forward)
            return self.rename(table, end, start, part.renaming.backward)
        if isinstance(part, Legal):
            return table.where(IsTriple(self.terms)(*map(table.column, terms)))
        function = EachRow(self.terms, part.function, binds=part.output is not None)
        inputs = map(table.column, terms[: len(part.inputs)])
        values = np.broadcast_to(function(*inputs), table.size)
        if part.output is None:
            return table.where(values)
        return self.spellings.bind(table, terms[-1], np.array(values))

    def _use(self, node: PlanNode, arguments: Sequence[int], table: Table) -> Table:
        places = list(zip(node.variables, arguments, strict=True))
        for known in filter(table.knows, arguments):  # a failed BIND matches nothing
            table = table.where(table.column(known) != UNBOUND)
        keys = Table(table.size, {v: table.column(a) for v, a in places if table.knows(a)})
        rows = self.solve(node, distinct_rows(keys)[0]) if table.size else NO_ROWS
        if not rows.size:
            return NO_ROWS
        columns: dict[int, Ints] = {}
        agree = np.ones(rows.size, np.bool_)
        for variable, argument in places:
            if argument < 0:
                agree &= (
                    columns.setdefault(argument, rows.columns[variable]) == rows.columns[variable]
                )
        return self.join(table, Table(rows.size, columns).where(agree))

    def _walk(self, walk: Walk, keys: Table) -> Table:
        """Fetch the links that can be reached, a round for each step, and follow the path here."""
        backward = S not in keys.columns and O in keys.columns
        start, end = (O, S) if backward else (S, O)
        links = [np.empty((0, 3), np.int64)]

        def fetch(node: PlanNode, predicate: str | None, given: Table) -> Ints:
            rows = self.solve(node, given)
            middle = column(rows, P) if predicate is None else rows.column(self._id(predicate))
            links.append(np.column_stack((column(rows, S), middle, column(rows, O))))
            return links[-1]

        if keys.columns:
            starts = reached = frontier = distinct([keys.columns[start]])
            while len(frontier):
                found = []
                for predicate, inverse, node in walk.steps:
                    near, far = (O, 0) if inverse != backward else (S, 2)
                    given = Table(len(frontier), {near: frontier})
                    found.append(fetch(node, predicate, given)[:, far])
                frontier = np.setdiff1d(np.concatenate(found), reached)
                reached = np.union1d(reached, frontier)
        else:
            for predicate, _, node in walk.steps:
                fetch(node, predicate, UNIT)
            if walk.everything is not None:
                fetch(walk.everything, None, UNIT)
            if any(inverse for _, inverse, _ in walk.steps):  # it may go on from a literal
                links = [np.vstack(links)]
                links[0][:, 2] = self.spellings.first(links[0][:, 2])
            starts = distinct([rows[:, ::2].ravel() for rows in links])
        facts = {p: Relation.of(pairs) for p, pairs in by_predicate(np.vstack(links)).items()}
        view = View(self.terms, facts)
        pairs = follow_path(view, walk.path, starts, backward=backward, budget=self.budget)
        return Table(len(pairs), dict(zip((start, end), unpack(pairs), strict=True)))


def _distinct(table: Table, variables: Collection[Term]) -> Table:
    return distinct_rows(only(table, [v for v in table.columns if v in variables]))[0]


def _rank(part: Part, bound: Collection[int]) -> int:
    """What needs no request comes first, once it has its inputs."""
    if isinstance(part, Use):
        rank = cost(part.triples, bound)
        # A path with no end bound waits for the patterns that can bind one.
        return rank + 2 if isinstance(part.node, Walk) and rank > 3 else rank
    inputs = part.inputs if isinstance(part, Computation) else terms_in(part)
    missing = [term for term in inputs if isinstance(term, int) and term < 0 and term not in bound]
    return -1 if len(missing) <= isinstance(part, Rename) else 100
