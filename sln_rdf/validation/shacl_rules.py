"""SHACL rules, in pySHACL's order, each for all its focus nodes at once."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pyshacl.errors import ReportableRuntimeError
from pyshacl.helper.sparql_query_helper import SPARQLQueryHelper
from pyshacl.rules import RULES_ITERATE_LIMIT
from pyshacl.rules.triple import TripleRule
from pyshacl.shape import Shape
from rdflib import SH, BNode, Graph
from rdflib.term import Node

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints
from sln_rdf.engine.relation import Relation
from sln_rdf.validation.queries import UnsupportedError, construct
from sln_rdf.validation.routes import follow
from sln_rdf.validation.screening import DOUBT, PASS, Screen
from sln_rdf.validation.translation import IllFormedError, Translator, read_path

_THIS = -4


class RuleRunner:
    def __init__(
        self, screen: Screen, translator: Translator, focus: Callable[[Shape], Ints], graph: Any
    ) -> None:
        self._screen, self._data = screen, screen.data
        self._translator = translator
        self._focus = focus
        self._graph = graph
        self._has_default_prefixes = False
        #: The shapes and rules that added a triple, in the order in which they first did.
        self.fired: dict[tuple[Node, Node], None] = {}

    def run(self, rules: dict[Shape, list[Any]], *, iterate: bool) -> None:
        for shape in sorted(rules, key=lambda shape: shape.order):
            active = [r for r in sorted(rules[shape], key=lambda r: r.order) if not r.deactivated]
            for _ in range(RULES_ITERATE_LIMIT):
                fired = [(shape.node, rule.node) for rule in active if self._apply(rule)]
                self.fired.update(dict.fromkeys(fired))
                if not (fired and iterate):
                    break
            else:
                limit = f"exceeded iteration limit of {RULES_ITERATE_LIMIT}"
                raise ReportableRuntimeError(f"SHACL Shape Rule iteration {limit}.")

    def _apply(self, rule: Any) -> bool:
        conditions = rule.get_conditions()
        if not len(nodes := self._focus(rule.shape)):
            return False
        try:
            if isinstance(rule, TripleRule):
                return self._triple_rule(rule, self._meeting(conditions, nodes))
            return self._sparql_rule(rule, self._meeting(conditions, nodes))
        except (UnsupportedError, IllFormedError):
            return bool(rule.apply(self._graph, focus_nodes=self._data.terms.decode(nodes)))

    def _meeting(self, conditions: list[Any], nodes: Ints) -> Ints:
        meets = np.ones(len(nodes), np.bool_)
        for condition in conditions:
            verdicts = self._screen.run(self._translator.translate(condition.cond_shape), nodes)
            passes = verdicts == PASS
            for row in np.flatnonzero(verdicts == DOUBT).tolist():
                node = self._data.terms.nodes[int(nodes[row])]
                executor = condition.rule.executor
                passes[row] = condition.validate_condition(executor, self._graph, node)[0]
            meets &= passes
        return nodes[meets]

    def _triple_rule(self, rule: Any, nodes: Ints) -> bool:
        expressions = rule.s, rule.p, rule.o
        if rule.iterate and any(isinstance(expression, BNode) for expression in expressions):
            raise UnsupportedError  # it repeats on its own output, with a limit of its own
        tables = [Table(len(nodes), {_THIS: nodes})]
        for variable, expression in enumerate(expressions, -3):
            shapes = rule.shape.sg.graph
            tables = [t for old in tables for t in self._values(shapes, expression, old, variable)]
        rows = [np.column_stack([table.columns[v] for v in (-3, -2, -1)]) for table in tables]
        return self._insert(rows)

    def _values(self, shapes: Graph, node: Node, table: Table, variable: int) -> Iterator[Table]:
        """`table` with a column for the values of a node expression."""
        this = table.columns[_THIS]
        if node == SH.this:
            yield table.bind(variable, this)
        elif not isinstance(node, BNode):
            yield table.bind(variable, table.column(self._data.number(node)))
        elif [predicate for predicate, _ in shapes.predicate_objects(node)] == [SH.path]:
            path = read_path(shapes, next(shapes.objects(node, SH.path)))
            values = Relation.of(follow(self._data, path, np.unique(this)))
            for rows, found in values.lookup(this, False):
                yield table.take(rows).bind(variable, found)
        else:
            raise UnsupportedError

    def _sparql_rule(self, rule: Any, nodes: Ints) -> bool:
        rows = []
        for text in rule._constructs if len(nodes) else ():
            columns = {"this": nodes} if SPARQLQueryHelper.bind_this_regex.search(text) else {}
            size = len(nodes) if columns else 1
            rows += construct(self._data, rule._qh.apply_prefixes(text), columns, size)
        added = self._insert(rows)
        if added and not self._has_default_prefixes:
            # pySHACL copies them from the query's result, and its messages then use them.
            self._has_default_prefixes = True
            for prefix, namespace in Graph().namespaces():
                self._data.graph.bind(prefix, namespace, override=False)
        return added

    def _insert(self, parts: list[Ints]) -> bool:
        if not parts:
            return False
        rows = np.concatenate(parts)
        if not self._data.ambiguous.isdisjoint(rows[:, 2].tolist()):
            raise UnsupportedError
        return self._data.insert_rows(rows) > 0
