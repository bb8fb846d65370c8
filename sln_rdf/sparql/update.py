"""SPARQL Update. A request takes effect whole or not at all."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace
from itertools import filterfalse
from typing import Any, TypeAlias

import numpy as np
from rdflib import BNode, Graph, URIRef, Variable

from sln_rdf.budget import Budget, budgeted
from sln_rdf.engine.join import UNIT, Table
from sln_rdf.engine.keys import Ints, group_by
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.ignored import warn_ignored
from sln_rdf.sparql import fallback
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.datasets import DocumentReader, Graphs, graphs_of, listed_graphs
from sln_rdf.sparql.management import UpdatedDataset, manage
from sln_rdf.sparql.planner import Planner
from sln_rdf.sparql.requests import Plans, RequestOptions, as_variables, refusing_depth, start
from sln_rdf.sparql.templates import Filler
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.parser import parse_update
from sln_rdf.syntax.sparql.walking import mentioned
from sln_rdf.syntax.terms import Blank, Lit, Var, node_of
from sln_rdf.terms.text import blank_text, lexical_form


class ModifyPlan:
    """DELETE and INSERT with a WHERE."""

    def __init__(self, operation: tree.Modify, given: frozenset[Var]) -> None:
        self.operation = operation
        self.deleted, self.inserted = (
            [replace(block, graph=block.graph or operation.graph) for block in blocks]
            for blocks in (operation.delete, operation.insert)
        )
        self.variables = mentioned((operation.delete, operation.insert))
        planner = Planner(given)
        where = tree.Select(operation.pattern)
        self.selection = planner.selection(where, self.variables, outermost=True)
        self.numbers, self.functions = planner.numbers, planner.formulas.functions
        self.calls_a_service = planner.calls_a_service


UpdateStep: TypeAlias = (
    ModifyPlan | tree.InsertData | tree.DeleteData | tree.Load | tree.Manage | tree.Transfer
)


def _plan(update: tree.Update, given: frozenset[Var]) -> list[UpdateStep]:
    return [ModifyPlan(step, given) if isinstance(step, tree.Modify) else step for step in update]


def _from_prepared(prepared: Any, given: frozenset[Var]) -> tree.Update:
    from sln_rdf.syntax.sparql.prepared import update_tree  # rdflib's SPARQL is slow to import

    return update_tree(prepared, given)


plans = Plans("the update", parse_update, _from_prepared, _plan)


@budgeted
def run_update(
    graph: Graph,
    update: Any,
    namespaces: Mapping[str, Any] | None = None,
    bindings: Mapping[Any, Any] | None = None,
    reader: DocumentReader | None = None,
    **keywords: Any,
) -> None:
    """Carry out a text, an update that rdflib prepared, or the steps of a plan.

    WHERE sees derived triples too. `reader` gets what LOAD names.
    """
    options, given = RequestOptions(**keywords), as_variables(bindings)
    # rdflib prepares an empty request as an empty list.
    steps = (
        update if isinstance(update, list) else plans.get(update, namespaces, options.base, given)
    )
    options.check_service(any(isinstance(s, ModifyPlan) and s.calls_a_service for s in steps))
    budget = options.budget or Budget()
    with graph.store.sln_atomic(), refusing_depth("the update"):  # type: ignore[attr-defined]
        request = _UpdateRun(UpdatedDataset(graph), given, budget, options.graphs())
        for step in request.budget.watching(steps):
            if isinstance(step, ModifyPlan):
                request.modify(step)
            elif isinstance(step, tree.InsertData):
                request.insert_data(step)
            elif isinstance(step, tree.DeleteData):
                request.delete_data(step)
            else:
                try:
                    manage(request.target, step, reader if options.fetch else None)
                except SLNError as error:
                    if not step.silent or isinstance(error, LimitError):
                        raise


@dataclass
class _UpdateRun:
    target: UpdatedDataset
    bindings: dict[Var, Any]
    budget: Budget
    using: tuple[list[URIRef], list[URIRef]] | None

    def insert_data(self, step: tree.InsertData) -> None:
        """Every term is bound for the store, so it is numbered there at once."""
        stem = BNode()
        for block in step.blocks:
            triples = [triple for triple in block.triples if type(triple[0]) is not Lit]
            if len(triples) < len(block.triples):
                subjects = [subject for subject, _, _ in block.triples if type(subject) is Lit]
                warn_ignored("triples with a literal as subject were not inserted", subjects)
            self.budget.hold(len(triples))
            texts = [
                blank_text(f"{stem}{lexical_form(leaf)}") if type(leaf) is Blank else str(leaf)
                for triple in triples
                for leaf in triple
            ]
            rows = self.target.terms.intern_spellings(texts).reshape(-1, 3)
            self.target.add(block.graph and node_of(block.graph), rows)

    def delete_data(self, step: tree.DeleteData) -> None:
        # It reads nothing, so the closure need not catch up.
        context = start(self.target.nothing(), {}, {}, self.budget, None)
        rows = Filler(UNIT, {}, context.values, self.budget).rows(step.blocks)
        self._remove(context, rows, everywhere=True)

    def modify(self, step: ModifyPlan) -> None:
        graphs = self._graphs(step.operation)
        by_rdflib = fallback.is_customised(step.functions, self.bindings)
        given = {} if by_rdflib else self.bindings
        context = start(graphs, step.numbers, given, self.budget, step.operation.base)
        table = (
            self._ask_rdflib(step, graphs, context)
            if by_rdflib
            else step.selection.compute(context)
        )
        filler = Filler(table, step.numbers, context.values, self.budget)
        written = {v for v, n in step.numbers.items() if n in context.values.written}
        asked, matched = map(filler.rows, _by_object(step.deleted, {*written, *self.bindings}))
        inserted = filler.rows(step.inserted)
        # As in rdflib, only the short forms of DELETE reach into the graphs of a union.
        self._remove(context, asked, everywhere=step.operation.short)
        self._remove(context, matched, everywhere=step.operation.short, exact=True)
        for name, rows in _by_graph(context, inserted):
            self.target.add(name, context.values.store_spellings(rows))

    def _remove(
        self, context: Context, quads: Ints, *, everywhere: bool, exact: bool = False
    ) -> None:
        if not len(quads):
            return
        for name, rows in _by_graph(context, context.values.removable(quads)):
            self.target.remove(name, rows, everywhere=everywhere, exact=exact)

    def _graphs(self, operation: tree.Modify) -> Graphs:
        graphs = graphs_of(self.target.graph)
        if self.using and (operation.dataset or operation.graph):
            raise SLNError("an update with USING or WITH cannot also be given graphs to use")
        if chosen := listed_graphs(operation.dataset) if operation.dataset else self.using:
            return graphs.choose(*chosen)
        if operation.graph:
            return Graphs(graphs.choose([URIRef(operation.graph.value)], []).default, graphs.named)
        return graphs

    def _ask_rdflib(self, step: ModifyPlan, graphs: Graphs, context: Context) -> Table:
        select = tree.Select(step.operation.pattern, projection=tuple(step.variables) or None)
        query = tree.Query("SELECT", select, base=step.operation.base)
        rows = fallback.evaluate(query, graphs, self.bindings, self.budget).bindings
        intern = context.values.intern
        columns = {
            step.numbers[v]: np.array([intern(row.get(Variable(v.name))) for row in rows], np.int64)
            for v in step.variables
        }
        return Table(len(rows), columns)


def _by_object(
    blocks: list[tree.QuadBlock], written: Set[Var | Blank]
) -> Iterator[list[tree.QuadBlock]]:
    """The triples whose object the request wrote, and then those whose object the data gave."""

    def is_written(triple: Any) -> bool:
        return not isinstance(triple[2], Var) or triple[2] in written

    for keep in (filter, filterfalse):
        yield [replace(block, triples=tuple(keep(is_written, block.triples))) for block in blocks]


def _by_graph(context: Context, quads: Ints) -> list[tuple[Any, Ints]]:
    return [(context.values.node(name), quads[rows, 1:]) for name, rows in group_by(quads[:, 0])]
