"""SELECT, ASK, CONSTRUCT and DESCRIBE."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np
from rdflib import Graph, URIRef, Variable
from rdflib.query import Result

from sln_rdf.budget import Budget, budgeted
from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql import fallback
from sln_rdf.sparql.context import ColumnFunction, Context
from sln_rdf.sparql.datasets import DocumentReader, frozen_graph, graphs_of, listed_graphs
from sln_rdf.sparql.functions import is_defined
from sln_rdf.sparql.planner import Planner
from sln_rdf.sparql.requests import Plans, RequestOptions, as_variables, refusing_depth, start
from sln_rdf.sparql.result_table import ShownAnswer
from sln_rdf.sparql.results import ConstructResult, Rows, answer_of, description_of
from sln_rdf.sparql.tables import column, concatenate, fresh_variable, join_tables, with_column
from sln_rdf.sparql.templates import Filler
from sln_rdf.syntax.sparql.parser import parse_query
from sln_rdf.syntax.sparql.tree import QuadBlock, Query
from sln_rdf.syntax.sparql.walking import in_scope, mentioned, variable_of
from sln_rdf.syntax.terms import Iri, Var


class Solutions(NamedTuple):
    """For each solution, the pre-bound row that it belongs to, and its value of each variable."""

    origins: Ints
    columns: dict[Var, Ints]


class QueryPlan:
    """The variables in `given` will be pre-bound. `functions` are by the text of their IRIs."""

    def __init__(
        self,
        query: Query,
        given: Iterable[Var] = (),
        functions: Mapping[str, ColumnFunction] | None = None,
        planner: Planner | None = None,
    ) -> None:
        self.query, self.form = query, query.form
        #: Those of the answer, or that its template or description uses.
        self.variables = in_scope(query.body) if query.form == "SELECT" else []
        if query.template or query.described:
            self.variables = mentioned((query.template, query.described))
        planner = planner or Planner(given, functions)
        self.selection = planner.selection(query.body, self.variables, outermost=True)
        if self.form == "ASK":
            self.selection.keep_first()
        self.numbers, self.functions = planner.numbers, planner.formulas.functions
        self.calls_a_service = planner.calls_a_service
        self._computed = planner.computed

    def graphs_lacking_in(self, graph: Graph) -> list[URIRef]:
        """Those of FROM and FROM NAMED that would have to be fetched."""
        default, named = listed_graphs(self.query.dataset) if self.query.dataset else ([], [])
        return list(filter(graphs_of(graph).lacks, default + named))

    def undefined_functions(self) -> list[URIRef]:
        return sorted(filterfalse(is_defined, self.functions))

    def solve(self, context: Context, given: Mapping[Var, Ints], size: int) -> Solutions:
        """What running the query once for each of `size` rows would give, in one run.

        `given` has a column, with no gaps, for each variable that the plan was told of. An ASK has
        one solution for each row for which it is true. The order is kept within each row's.
        """
        rows = Table(size, {self.numbers[name]: ids for name, ids in given.items()})
        context = replace(context, given=rows, base=self.query.base, solved={})
        origin = fresh_variable()
        with refusing_depth("the query"):
            found = [self.selection.table(context)] if size else []
        tagged = with_column(rows, origin, np.arange(size))
        table = concatenate([part for each in found for part in join_tables(tagged, each)])
        columns = {name: column(table, self.numbers[name]) for name in self.variables}
        return Solutions(column(table, origin), columns)

    def result(self, context: Context, table: Table) -> ShownAnswer:
        """That of a SELECT, ASK or CONSTRUCT, from the rows of `selection`."""
        if self.form == "ASK":
            return answer_of(table.size > 0)
        table = context.values.plain(table, self._computed)
        if self.form == "CONSTRUCT":
            filler = Filler(table, self.numbers, context.values, context.budget)
            rows = filler.rows([QuadBlock(None, self.query.template)])
            return ConstructResult(rows[:, 1:], context.values)
        # As in rdflib, a variable that is selected twice has two columns.
        shown = [*map(variable_of, self.query.body.projection or self.variables)]
        # Variable() would check each name again.
        names = [str.__new__(Variable, variable.name) for variable in shown]
        return Rows(names, self._columns(table, shown), table.size, context.values)

    def described(self, context: Context, table: Table) -> Ints:
        """The resources that a DESCRIBE names or finds."""
        named = [context.values.id_of(str(n)) for n in self.query.described if isinstance(n, Iri)]
        found = distinct([np.array(named, np.int64), *self._columns(table, self.variables)])
        return np.compress(found != UNBOUND, found)

    def _columns(self, table: Table, variables: Iterable[Var]) -> list[Ints]:
        return [column(table, self.numbers[variable]) for variable in variables]


def _from_prepared(prepared: Any, given: frozenset[Var]) -> Query:
    from sln_rdf.syntax.sparql.prepared import query_tree  # rdflib's SPARQL is slow to import

    return query_tree(prepared, given)


plans = Plans("the query", parse_query, _from_prepared, QueryPlan)


@budgeted
def run_query(
    graph: Graph,
    query: Any,
    namespaces: Mapping[str, Any] | None = None,
    bindings: Mapping[Any, Any] | None = None,
    reader: DocumentReader | None = None,
    **keywords: Any,
) -> Result:
    """Answer a query from one snapshot of a graph on our store. `RequestOptions` has the keywords.

    `query` is a text, a query that rdflib prepared, or a plan. `reader` gets what FROM names.
    """
    options, given = RequestOptions(**keywords), as_variables(bindings)
    plan = (
        query if isinstance(query, QueryPlan) else plans.get(query, namespaces, options.base, given)
    )
    options.check_service(plan.calls_a_service)
    budget, graphs = options.budget or Budget(), graphs_of(graph)
    if chosen := options.graphs():
        graphs = graphs.choose(*chosen)
    elif graph.context_aware and plan.query.dataset:
        default, named = listed_graphs(plan.query.dataset)
        if reader and options.fetch:
            graphs = graphs.with_fetched(default + named, reader)
        graphs = graphs.choose(default, named)
    if fallback.is_customised(plan.functions, given):
        return fallback.evaluate(replace(plan.query, dataset=None), graphs, given, budget)
    context = start(graphs, plan.numbers, given, budget, plan.query.base)
    with refusing_depth("the query"):
        table = plan.selection.compute(context)
    if plan.form == "DESCRIBE":
        result = _describe(context, context.values.decode(plan.described(context, table)), graph)
    else:
        result = plan.result(context, table)
    return result.asked(query, namespaces, graph)


def _describe(context: Context, resources: Sequence[Any], source: Graph) -> ShownAnswer:
    """The concise bounded description of each resource, as rdflib defines it."""
    frozen, described = frozen_graph(context.view, context.budget), Graph()
    for prefix, namespace in source.namespaces():
        described.bind(prefix, namespace)
    for resource in resources:
        frozen.cbd(resource, target_graph=described)
        context.budget.hold(len(described))
    return description_of(described)
