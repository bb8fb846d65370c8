"""One SPARQL query over a federation: its plan, and its answer."""

from collections.abc import Collection, Mapping

import numpy as np
from rdflib import BNode, Graph, Literal, URIRef
from rdflib.query import Result

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints
from sln_rdf.federation.atoms import ANY, GLOBAL, O, P, S, Topic, Triple, may_match
from sln_rdf.federation.catalog import SourceCatalog
from sln_rdf.federation.concurrency import concurrently
from sln_rdf.federation.description import Description
from sln_rdf.federation.endpoints import BLANK_CLASS, FIRST_MEMBER, MEMBER, EndpointSource
from sln_rdf.federation.execution import Execution
from sln_rdf.federation.failures import NeedsExtractError
from sln_rdf.federation.patterns import ExecutionValues, Federated, FederatedPlanner
from sln_rdf.federation.plan import NOTHING
from sln_rdf.federation.rewriting import Rewriter, probes_for
from sln_rdf.federation.sources import DataSource
from sln_rdf.sparql import Budget
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.query import QueryPlan
from sln_rdf.sparql.requests import refusing_depth
from sln_rdf.sparql.results import description_of
from sln_rdf.sparql.tables import column
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.cursor import SparqlError
from sln_rdf.syntax.sparql.parser import parse_query
from sln_rdf.syntax.sparql.walking import walk
from sln_rdf.syntax.terms import Iri, Var
from sln_rdf.terms import View
from sln_rdf.terms.text import lexical_form


def _compared(body: tree.Select, variables: Collection[object]) -> set[str]:
    """The IRIs that stand in one call or BIND with any of the variables."""
    found: set[str] = set()
    for node in walk(body):
        if isinstance(node, tree.Call | tree.Extend):
            terms = (
                node.arguments if isinstance(node, tree.Call) else (node.variable, node.expression)
            )
            if any(isinstance(term, Var) and term in variables for term in terms):
                found.update(str(term) for term in terms if isinstance(term, Iri))
    return found


class FederatedQuery:
    def __init__(
        self, description: Description, text: str, base: str | None, all_names: bool
    ) -> None:
        self._prefixes, self._text = description.prefixes, text
        query = parse_query(text, self._prefixes.namespaces, base or description.base)
        if query.dataset:
            raise SparqlError("the query", "FROM is not allowed: choose a source with GRAPH")
        planner = FederatedPlanner(description)
        with refusing_depth("the query"):
            self._plan = plan = QueryPlan(query, planner=planner)
        self._selection, self.numbers, self.leaves = plan.selection, plan.numbers, planner.leaves
        if plan.form == "DESCRIBE":
            self.leaves.append(Federated([(GLOBAL, (S, P, O))], {}))
        shown = plan.selection.possible if all_names and plan.form == "SELECT" else ()
        self._aliases = {n: planner.aliases[n] for n in shown if n in planner.aliases}
        plan.selection.project(plan.selection.possible.union(*self._aliases.values()))
        #: The IRIs that expressions set against the global schema's values, with no renaming.
        self.compared = _compared(query.body, planner.global_variables())
        #: The patterns that each endpoint might be asked for, once the query has been rewritten.
        self.wanted: Mapping[EndpointSource, set[Triple]] = {}

    def rewrite(self, catalog: SourceCatalog) -> None:
        """First find what each endpoint might be asked, then ask which of that it has."""
        self.wanted = self._rewrite(Rewriter(catalog, None))
        endpoints = [source for source, triples in self.wanted.items() if triples]
        if not endpoints:
            return

        def probe(source: EndpointSource) -> set[Topic]:
            triples, topics = self.wanted[source], probes_for(self.wanted[source])
            if any(may_match(head, t) for head in source.axioms.others for t in triples):
                raise NeedsExtractError(source.name)
            if any(may_match((ANY, MEMBER, ANY), triple) for triple in triples):
                topics.add((FIRST_MEMBER, None))
            held = source.holding(topics)
            # Neither can be written in a query: a blank class, and all of rdf:_1, rdf:_2 and so on.
            if BLANK_CLASS in held or (FIRST_MEMBER, None) in held:
                raise NeedsExtractError(source.name)
            return held

        held: dict[DataSource, set[Topic]] = {source: set() for source in self.wanted}
        held.update(zip(endpoints, concurrently(probe, endpoints), strict=True))
        self._rewrite(Rewriter(catalog, held))

    def _rewrite(self, rewriter: Rewriter) -> Mapping[EndpointSource, set[Triple]]:
        for leaf in self.leaves:
            leaf.node = rewriter.conjunction(leaf.premises, leaf.aliases)
        return rewriter.wanted

    def answer(self, catalog: SourceCatalog, budget: Budget) -> Result:
        execution = Execution(catalog, budget)
        values = ExecutionValues(execution)
        context = Context(values, View(execution.terms, {}), {}, budget, self._plan.query.base)
        context.join = execution.spellings.join
        table = self._selection.compute(context)
        if self._plan.form == "DESCRIBE":
            return self._describe(execution, self._plan.described(context, table))
        named = {n: self._with_all_names(execution, table, n) for n in self._aliases}
        result = self._plan.result(context, Table(table.size, table.columns | named))
        return result.asked(self._text, self._prefixes.namespaces)

    def _describe(self, execution: Execution, resources: Ints) -> Result:
        """What the global schema says of each, and of the blank nodes that this leads to."""
        graph, node, terms = Graph(), self.leaves[-1].node, execution.terms
        waiting, seen = resources, set(resources.tolist())
        while len(waiting) and node is not NOTHING:
            rows = execution.solve(node, Table(len(waiting), {S: waiting}))
            graph += zip(*(terms.decode(column(rows, v)) for v in (S, P, O)), strict=True)
            objects = set(column(rows, O).tolist()) - seen
            seen |= objects
            waiting = np.array([n for n in objects if isinstance(terms.nodes[n], BNode)], np.int64)
        return description_of(graph)

    def _with_all_names(self, execution: Execution, table: Table, variable: int) -> Ints:
        """Definition 17: a value that was joined under several names is shown as `one/other`."""
        terms, names = execution.terms, execution.catalog.names

        def shown(ids: tuple[int, ...]) -> int:
            texts = list(dict.fromkeys(terms.text(number) for number in ids if number))
            if len(texts) < 2 or not ids[0]:
                return ids[0]
            ordered = sorted(texts, key=lambda t: sum(names.precedes(o, t) for o in texts))
            iris = [URIRef(lexical_form(text)) for text in ordered]
            words = [iri.rstrip("/#").rpartition("#")[2].rpartition("/")[2] for iri in iris]
            if len(set(words)) < len(words):
                words = [self._prefixes.show(iri) for iri in iris]
            return terms.intern(Literal("/".join(words)))

        columns = (column(table, v).tolist() for v in (variable, *self._aliases[variable]))
        rows = list(zip(*columns, strict=True))
        labels = {row: shown(row) for row in set(rows)}
        return np.array([labels[row] for row in rows], np.int64)
