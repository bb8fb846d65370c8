"""SELECT, ASK, CONSTRUCT and DESCRIBE."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from rdflib import Graph, URIRef, Variable
from rdflib.plugins.sparql.processor import SPARQLResult
from rdflib.plugins.sparql.sparql import Query
from rdflib.query import Result

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql import fallback
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.datasets import frozen_graph, graphs_of, listed_graphs
from sln_rdf.sparql.formulas import NeedsRdflibError
from sln_rdf.sparql.matching import Conjunction
from sln_rdf.sparql.parsing import parse_query
from sln_rdf.sparql.planner import Planner
from sln_rdf.sparql.requests import Options, Plans, start
from sln_rdf.sparql.results import Rows, Triples
from sln_rdf.sparql.selection import Selection
from sln_rdf.sparql.tables import column
from sln_rdf.sparql.templates import Filler


class QueryPlan:
    """`selection` is None if only rdflib can evaluate the query."""

    def __init__(
        self, query: Query, starred: Sequence[Variable] = (), planner: Planner | None = None
    ) -> None:
        self.algebra: Any = query.algebra
        self.prologue = query.prologue
        self.form = self.algebra.name.removesuffix("Query").upper()
        self.default_graphs, self.named_graphs = listed_graphs(self.algebra.datasetClause)
        self.variables = [v for v in self.algebra.PV or () if isinstance(v, Variable)]
        self.selection: Selection | None = None
        self.calls_a_service = False
        planner = planner or Planner()
        self.numbers, self.functions = planner.numbers, planner.formulas.functions
        self.template: list[Any] = []
        if self.form == "CONSTRUCT":
            self.template = self.algebra.template or fallback.short_template(self.algebra)
        try:
            root = self.algebra.p
            selection = Selection(Conjunction([]), ()) if root is None else planner.selection(root)
        except NeedsRdflibError:
            self.calls_a_service = fallback.has_service(self.algebra)
            return
        if starred or "__nothing__" in map(str, self.variables):
            in_scope = selection.pattern.possible
            self.variables = [v for v in starred if self.numbers.get(v) in in_scope]
        if self.form == "ASK":
            selection.keep_first()
        else:
            used = [v for triple in self.template for v in triple if isinstance(v, Variable)]
            selection.project(map(planner.number, [*used, *self.variables]))
        self.selection = selection

    def result(self, context: Context, table: Table) -> Result:
        """That of a SELECT, ASK or CONSTRUCT, from the rows of `selection`."""
        if self.form == "ASK":
            return SPARQLResult({"type_": "ASK", "askAnswer": table.size > 0})
        if self.form == "CONSTRUCT":
            filler = Filler(table, self.numbers, context.values, context.budget)
            return Triples(filler.rows((None, *t) for t in self.template)[:, 1:], context.values)
        return Rows(self.variables, self._columns(table), table.size, context.values)

    def described(self, context: Context, table: Table) -> Ints:
        """The resources that a DESCRIBE names or finds."""
        named = [context.values.intern(n) for n in self.algebra.PV if isinstance(n, URIRef)]
        found = distinct([np.array(named, np.int64), *self._columns(table)])
        return np.compress(found != UNBOUND, found)

    def _columns(self, table: Table) -> list[Ints]:
        return [column(table, self.numbers[variable]) for variable in self.variables]


plans = Plans("the query", lambda *text: QueryPlan(*parse_query(*text)), QueryPlan)


def run_query(
    graph: Graph,
    query: str | Query | QueryPlan,
    namespaces: Mapping[str, Any] | None = None,
    bindings: Mapping[Any, Any] | None = None,
    **keywords: Any,
) -> Result:
    """Answer a query from one snapshot of a graph on our store. `Options` has the keywords."""
    options = Options(**keywords)
    plan = query if isinstance(query, QueryPlan) else plans.get(query, namespaces, options.base)
    budget, fetch = options.budget or Budget(), options.fetch
    given, graphs, load = fallback.as_variables(bindings), graphs_of(graph), None
    if any(chosen := options.graphs()):
        graphs = graphs.choose(*chosen)
    elif graph.context_aware and (names := plan.default_graphs + plan.named_graphs):
        if fetch and fallback.would_fetch(graphs, names):
            load = plan.algebra.datasetClause
        else:
            graphs = graphs.choose(plan.default_graphs, plan.named_graphs)
    if plan.selection is None or load or fallback.is_customised(plan.functions, given):
        return SPARQLResult(
            fallback.evaluate(
                plan.algebra, plan.prologue, graphs, given, budget, fetch=fetch, load=load
            )
        )
    context = start(graphs, plan.numbers, given, budget, plan.prologue)
    table = plan.selection.compute(context)
    if plan.form == "DESCRIBE":
        return _describe(context, context.values.decode(plan.described(context, table)), graph)
    return plan.result(context, table)


def _describe(context: Context, resources: Sequence[Any], source: Graph) -> Result:
    """The concise bounded description of each resource, as rdflib defines it."""
    frozen, described = frozen_graph(context.view, context.budget), Graph()
    for prefix, namespace in source.namespaces():
        described.bind(prefix, namespace)
    for resource in resources:
        frozen.cbd(resource, target_graph=described)
        context.budget.hold(len(described))
    return SPARQLResult({"type_": "DESCRIBE", "graph": described})
