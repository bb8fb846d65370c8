"""SELECT, ASK, CONSTRUCT and DESCRIBE."""

from collections.abc import Mapping, Sequence
from typing import Any

from rdflib import Graph, URIRef, Variable
from rdflib.plugins.sparql.processor import SPARQLResult
from rdflib.plugins.sparql.sparql import Query
from rdflib.query import Result

from sln_rdf.engine.keys import distinct
from sln_rdf.sparql import fallback
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.datasets import frozen_graph, graphs_of, listed_graphs
from sln_rdf.sparql.formulas import NeedsRdflibError
from sln_rdf.sparql.matching import Conjunction
from sln_rdf.sparql.parsing import parse_query
from sln_rdf.sparql.planner import Planner
from sln_rdf.sparql.requests import Plans, start
from sln_rdf.sparql.results import Rows, Triples
from sln_rdf.sparql.selection import Selection
from sln_rdf.sparql.tables import column
from sln_rdf.sparql.templates import Filler


class QueryPlan:
    """`selection` is None if only rdflib can evaluate the query."""

    def __init__(self, query: Query, starred: Sequence[Variable] = ()) -> None:
        self.algebra: Any = query.algebra
        self.prologue = query.prologue
        self.form = self.algebra.name.removesuffix("Query").upper()
        self.default_graphs, self.named_graphs = listed_graphs(self.algebra.datasetClause)
        self.variables = [v for v in self.algebra.PV or () if isinstance(v, Variable)]
        self.selection: Selection | None = None
        self.calls_a_service = False
        planner = Planner()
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


plans = Plans("the query", lambda *text: QueryPlan(*parse_query(*text)), QueryPlan)


def run_query(
    graph: Graph,
    query: str | Query,
    namespaces: Mapping[str, Any] | None = None,
    bindings: Mapping[Any, Any] | None = None,
    *,
    base: str | None = None,
    budget: Budget | None = None,
    fetch: bool = True,
    default_graphs: Sequence[str] | None = None,
    named_graphs: Sequence[str] | None = None,
    DEBUG: bool = False,  # rdflib's processor takes this, and ignores it too
) -> Result:
    """Answer a query from one snapshot of a graph on our store.

    Without `fetch`, SERVICE is refused and FROM names only graphs of the Dataset.
    `default_graphs` and `named_graphs` stand in place of the query's FROM and FROM NAMED.
    """
    plan = plans.get(query, namespaces, base)
    budget, given = budget or Budget(), fallback.as_variables(bindings)
    graphs, load = graphs_of(graph), None
    if default_graphs or named_graphs:
        graphs = graphs.choose(map(URIRef, default_graphs or ()), map(URIRef, named_graphs or ()))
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
    if plan.form == "ASK":
        return SPARQLResult({"type_": "ASK", "askAnswer": table.size > 0})
    if plan.form == "CONSTRUCT":
        filler = Filler(table, plan.numbers, context.values, budget)
        return Triples(filler.rows((None, *t) for t in plan.template)[:, 1:], context.values)
    columns = [column(table, plan.numbers[variable]) for variable in plan.variables]
    if plan.form == "SELECT":
        return Rows(plan.variables, columns, table.size, context.values)
    named = [node for node in plan.algebra.PV if isinstance(node, URIRef)]
    return _describe(context, [*named, *context.values.decode(distinct(columns))], graph)


def _describe(context: Context, resources: Sequence[Any], source: Graph) -> Result:
    """The concise bounded description of each resource, as rdflib defines it."""
    frozen, described = frozen_graph(context.view, context.budget), Graph()
    for prefix, namespace in source.namespaces():
        described.bind(prefix, namespace)
    for resource in resources:
        if resource is not None:
            frozen.cbd(resource, target_graph=described)
            context.budget.hold(len(described))
    return SPARQLResult({"type_": "DESCRIBE", "graph": described})
