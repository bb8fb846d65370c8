"""SPARQL Update. A request takes effect whole or not at all."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from rdflib import BNode, Graph, URIRef, Variable
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import Update

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints, group_by
from sln_rdf.errors import InputError, LimitError, SLNError
from sln_rdf.sparql import fallback
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.context import Context, Pattern
from sln_rdf.sparql.datasets import Graphs, graphs_of, listed_graphs
from sln_rdf.sparql.formulas import NeedsRdflibError
from sln_rdf.sparql.management import Target, manage
from sln_rdf.sparql.operators import solutions
from sln_rdf.sparql.parsing import parse_update
from sln_rdf.sparql.planner import Planner
from sln_rdf.sparql.requests import Options, Plans, start
from sln_rdf.sparql.templates import Filler

_CHANGES = ("InsertData", "DeleteData", "DeleteWhere", "Modify")


class Change:
    """DELETE and INSERT in all their forms. `pattern` is None if only rdflib can evaluate it."""

    def __init__(self, operation: Any) -> None:
        self.operation = operation
        name, home = operation.name, operation.withClause
        if name == "Modify":
            self.where = operation.where
            self.deleted, self.inserted = (
                _quads(c, home) for c in (operation.delete, operation.insert)
            )
        else:
            quads = _quads(operation, None)
            self.deleted, self.inserted = ([], quads) if name == "InsertData" else (quads, [])
            self.where = _as_pattern(operation) if name == "DeleteWhere" else _bgp([])
        if any(isinstance(node, BNode) for quad in self.deleted for node in quad):
            raise InputError("the update", "DELETE cannot name a blank node: use a variable")
        self.is_data = name.endswith("Data")
        planner = Planner()
        self.numbers, self.functions = planner.numbers, planner.formulas.functions
        used = (node for quad in self.deleted + self.inserted for node in quad)
        self.variables = {v: planner.number(v) for v in used if isinstance(v, Variable)}
        if self.is_data and self.variables:
            raise InputError("the update", "INSERT DATA and DELETE DATA cannot hold variables")
        try:
            self.pattern: Pattern | None = planner.pattern(self.where)
        except NeedsRdflibError:
            self.pattern = None


def _quads(clause: Any, home: URIRef | None) -> list[tuple[Any, ...]]:
    if clause is None:
        return []
    named = [(name, *triple) for name, triples in clause.quads.items() for triple in triples]
    return [(home, *triple) for triple in clause.triples] + named


def _bgp(triples: Any) -> CompValue:
    return CompValue("BGP", triples=triples)


def _as_pattern(clause: Any) -> CompValue:
    pattern = _bgp(clause.triples)
    for name, triples in clause.quads.items():
        pattern = CompValue("Join", p1=pattern, p2=CompValue("Graph", term=name, p=_bgp(triples)))
    return pattern


def _plan(update: Update) -> list[Any]:
    operations = update.algebra if update else []  # rdflib gives a list for an empty request
    return [Change(step) if step.name in _CHANGES else step for step in operations]


plans = Plans("the update", lambda *text: _plan(parse_update(*text)), _plan)


def run_update(
    graph: Graph,
    update: str | Update | list[Any],
    namespaces: Mapping[str, Any] | None = None,
    bindings: Mapping[Any, Any] | None = None,
    **keywords: Any,
) -> None:
    """Carry out an update, or the steps of its plan. WHERE sees derived triples too."""
    options = Options(**keywords)
    steps = update if isinstance(update, list) else plans.get(update, namespaces, options.base)
    budget, given = options.budget or Budget(), fallback.as_variables(bindings)
    request = _Request(Target(graph), given, budget, options.fetch, options.graphs())
    with graph.store.sln_atomic():  # type: ignore[attr-defined]
        for step in request.budget.watching(steps):
            if isinstance(step, Change):
                request.change(step)
                continue
            try:
                manage(request.target, step, fetch=options.fetch)
            except SLNError as error:
                if not step.silent or isinstance(error, LimitError):
                    raise


@dataclass
class _Request:
    target: Target
    bindings: dict[Variable, Any]
    budget: Budget
    fetch: bool
    using: tuple[list[URIRef], list[URIRef]]

    def change(self, step: Change) -> None:
        graphs = self._graphs(step)
        context = start(graphs, step.numbers, self.bindings, self.budget, step.operation.prologue)
        table = Table(1, {}) if step.is_data else self._solutions(step, graphs, context)
        filler = Filler(table, step.numbers, context.values, self.budget)
        deleted, inserted = filler.rows(step.deleted), filler.rows(step.inserted)
        deleted = deleted[context.values.are_stored(deleted).all(axis=1)]
        # As in rdflib, only the short forms of DELETE reach into the graphs of a union.
        everywhere = step.operation.name != "Modify"
        for name, rows in _by_graph(context, deleted):
            self.target.remove(name, rows, everywhere=everywhere)
        for name, rows in _by_graph(context, inserted):
            self.target.add(name, context.values.store(rows))

    def _graphs(self, step: Change) -> Graphs:
        if step.is_data:  # it reads nothing, so the closure need not catch up
            return self.target.nothing()
        graphs, operation = graphs_of(self.target.graph), step.operation
        if any(self.using) and (operation.using or operation.withClause):
            raise SLNError("an update with USING or WITH cannot also be given graphs to use")
        if any(self.using) or operation.using:
            return graphs.choose(
                *(listed_graphs(operation.using) if operation.using else self.using)
            )
        if operation.withClause:
            return Graphs(graphs.choose([operation.withClause], []).default, graphs.named)
        return graphs

    def _solutions(self, step: Change, graphs: Graphs, context: Context) -> Table:
        if step.pattern is not None and not fallback.is_customised(step.functions, self.bindings):
            return solutions(context, step.pattern, frozenset(step.variables.values()))
        rows = fallback.evaluate(
            step.where, context.prologue, graphs, self.bindings, self.budget, fetch=self.fetch
        )
        columns = {
            number: np.array([context.values.intern(row.get(name)) for row in rows], np.int64)
            for name, number in step.variables.items()
        }
        return Table(len(rows), columns)


def _by_graph(context: Context, quads: Ints) -> list[tuple[Any, Ints]]:
    return [(context.values.node(name), quads[rows, 1:]) for name, rows in group_by(quads[:, 0])]
