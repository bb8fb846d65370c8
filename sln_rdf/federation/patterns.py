"""The SPARQL evaluator's plan, with the federation in place of a graph.

A variable takes its value from the first source that binds it. A pattern of another source joins
with it through the correspondences, whether it stands beside it, in an OPTIONAL or in an EXISTS.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from rdflib.term import Node as RDFNode

from sln_rdf.engine.join import Table
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.federation.atoms import ASKED, GLOBAL, variables_of
from sln_rdf.federation.description import Description
from sln_rdf.federation.execution import Execution
from sln_rdf.federation.plan import NOTHING, PlanNode, cost
from sln_rdf.federation.rewriting import Aliases, Premise
from sln_rdf.sparql.conjunction import Conjunction
from sln_rdf.sparql.context import Context, Pattern, Term, Variables
from sln_rdf.sparql.formulas import FormulaReader
from sln_rdf.sparql.grouping import Aggregation
from sln_rdf.sparql.operators import Branching, InlineRows, Subtraction
from sln_rdf.sparql.planner import Planner, any_link_but, joined
from sln_rdf.sparql.tables import (
    by_boundness,
    distinct_rows,
    fresh_variable,
    join_tables,
    only,
    with_column,
)
from sln_rdf.sparql.values import Values
from sln_rdf.syntax.paths import AlternativePath, NegatedPath, unfold
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.cursor import SparqlError
from sln_rdf.syntax.terms import Iri, Leaf, Var
from sln_rdf.terms.text import from_text
from sln_rdf.terms.twins import plain_text

#: For each variable, the sources in whose names its values are.
Homes = dict[int, frozenset[str]]

_DEARER_THAN_VALUES = 1e9


class ExecutionValues(Values):
    """One numbering for the query's own terms and for those that sources send meanwhile."""

    def __init__(self, execution: Execution) -> None:
        super().__init__(execution.terms)
        self._first_own = np.iinfo(np.int64).max
        self.execution = execution

    def id_of(self, text: str) -> int:
        return int(self._terms.intern_texts([plain_text(text)])[0])

    spelling_of = id_of

    def intern(self, node: RDFNode | None) -> int:
        return UNBOUND if node is None else self._terms.intern(node)


def _execution(context: Context) -> Execution:
    assert isinstance(context.values, ExecutionValues)
    return context.values.execution


class Federated(Pattern):
    """Triple patterns, each of a source or of the global schema. Rewriting gives it its `node`."""

    def __init__(self, premises: Sequence[Premise], aliases: Aliases) -> None:
        self.premises, self.aliases = premises, aliases
        own = variables_of([*(t for _, triple in premises for t in triple), *aliases.values()])
        self.certain = self.possible = self.mentioned = frozenset(own)
        self.node: PlanNode = NOTHING

    def extend(self, context: Context, seed: Table) -> Iterator[Table]:
        for part in by_boundness(seed, self.certain) if self.node is not NOTHING else ():
            keys, _ = distinct_rows(only(part, self.certain))
            rows = _execution(context).solve(self.node, keys)
            yield from context.budget.watching(join_tables(part, rows))

    def fan_out(self, context: Context, bound: Variables) -> float:
        return _DEARER_THAN_VALUES + cost((triple for _, triple in self.premises), bound)


class Crossing(NamedTuple):
    """A variable that was bound in the sources `outer`, and is now asked of `inner`."""

    variable: int
    outer: frozenset[str]
    inner: frozenset[str]
    #: Keeps its inner value.
    alias: int


class Corresponding(Pattern):
    """`pattern`, which sees its own source's name for a variable that is bound outside it."""

    def __init__(self, pattern: Pattern, crossing: Crossing) -> None:
        self.pattern, self.crossing = pattern, crossing
        self.certain = pattern.certain
        self.possible = pattern.possible | {crossing.alias}
        self.mentioned = pattern.mentioned
        self._outer = fresh_variable()

    def extend(self, context: Context, seed: Table) -> Iterator[Table]:
        variable, outer, inner, alias = self.crossing
        execution = _execution(context)
        names = execution.catalog.joining(outer, inner)
        if not names:
            yield from self.pattern.solve(context, seed)
            return
        for part in by_boundness(seed, [variable]):
            start = _moved(part, variable, self._outer)
            if part.knows(variable) and variable in self.certain:
                start = execution.rename(start, self._outer, variable, names.forward)
            for chunk in self.pattern.solve(context, start) if start.size else ():
                for found in by_boundness(chunk, [variable]):
                    rows = _moved(_moved(found, variable, alias), self._outer, variable)
                    if found.knows(variable):
                        rows = execution.rename(rows, alias, variable, names.backward)
                    if rows.size:
                        yield rows

    def fan_out(self, context: Context, bound: Variables) -> float:
        return self.pattern.fan_out(context, bound)


def _moved(table: Table, old: int, new: int) -> Table:
    if old not in table.columns:
        return table
    return with_column(only(table, table.columns.keys() - {old}), new, table.columns[old])


class FederatedPlanner(Planner):
    def __init__(self, description: Description) -> None:
        super().__init__()
        self.formulas = FormulaReader(self.number, lambda node: self._apart(node)[0])
        self._description = description
        self._has_correspondences = bool(
            description.bridges.correspondences or description.sifted.usable
        )
        self._scope = GLOBAL
        self._homes: Homes = {}
        self.leaves: list[Federated] = []
        #: For each variable, those that hold its names in further sources.
        self.aliases: dict[int, list[int]] = {}

    def pattern(self, node: tree.GraphPattern) -> Pattern:
        match node:
            case tree.Bgp() | tree.Join():
                return self._group(list(joined([node])))
            case tree.InGraph() if self._premises(node, self._scope) is not None:
                return self._group([node])
            case tree.InGraph(Var() as name, inner):
                variable = self.number(name)
                return self._either(
                    lambda source: Conjunction(
                        [
                            InlineRows([{variable: source}], frozenset([variable])),
                            self._in(source, inner),
                        ]
                    ),
                    list(self._description.sources),
                )
            case tree.InGraph(source, inner):
                return self._in(self._source(source), inner)
            case tree.Union(parts):
                return self._either(self.pattern, parts)
            case tree.Minus(left, right):
                return Subtraction(self.pattern(left), self._apart(right)[0])
            case tree.Select():
                return self._crossing(lambda: self.selection(node))
            case tree.InlineData() if mapped := self._mapped_columns(node):
                return self._crossing(lambda: self._values(node, mapped))
            case tree.AtService():
                cause = "SERVICE is not allowed: name the endpoint as a source"
                raise SparqlError("the query", cause)
        return super().pattern(node)

    def assignment(self, base: Pattern, variable: Var, expression: tree.Expr) -> Pattern:
        assigned = super().assignment(base, variable, expression)
        self._share_home(expression, variable)
        return assigned

    def aggregation(self, aggregate: tree.Aggregate, result: Var) -> Aggregation:
        if aggregate.name in ("SAMPLE", "MIN", "MAX"):
            self._share_home(aggregate.argument, result)
        return super().aggregation(aggregate, result)

    def global_variables(self) -> set[object]:
        """Those that the global schema binds, and no source."""
        premises = [premise for leaf in self.leaves for premise in leaf.premises]
        inside = {term for scope, triple in premises if scope != GLOBAL for term in triple}
        outside = {term for _, triple in premises for term in triple} - inside
        return {name for name, number in self.numbers.items() if number in outside}

    def _mapped_columns(self, node: tree.InlineData) -> list[Var]:
        """The variables that are given a term of which a mapping states another name."""
        equated = self._description.sifted.equated
        columns = zip(node.variables, zip(*node.rows, strict=True), strict=False)
        return [variable for variable, terms in columns if not equated.isdisjoint(terms)]

    def _values(self, node: tree.InlineData, mapped: Sequence[Var]) -> Pattern:
        self._homes |= {self.number(variable): frozenset([ASKED]) for variable in mapped}
        return super().pattern(node)

    def _share_home(self, origin: tree.Expr | None, copy: Var) -> None:
        if isinstance(origin, Var) and self.number(origin) in self._homes:
            self._homes[self.number(copy)] = self._homes[self.number(origin)]

    def _source(self, name: str) -> str:
        if name not in self._description.sources:
            shown, *known = (
                self._description.prefixes.show(from_text(text))
                for text in (name, *self._description.sources)
            )
            cause = f"{shown} is not a source. The sources are {', '.join(known)}"
            raise SparqlError("the query", cause)
        return str(name)

    def _apart(
        self, node: Any, plan: Callable[[Any], Pattern] | None = None
    ) -> tuple[Pattern, Homes]:
        """Plan a pattern whose variables do not reach what follows it."""
        before, self._homes = self._homes, dict(self._homes)
        pattern, after = (plan or self.pattern)(node), self._homes
        self._homes = before
        return pattern, after

    def _either(self, plan: Callable[[Any], Pattern], nodes: Sequence[Any]) -> Pattern:
        branches = [self._apart(node, plan) for node in nodes]
        for _, homes in branches:
            self._homes |= {v: self._homes.get(v, own) | own for v, own in homes.items()}
        return Branching([pattern for pattern, _ in branches])

    def _in(self, source: str, node: tree.GraphPattern) -> Pattern:
        outer, self._scope = self._scope, source
        pattern = self._crossing(lambda: self.pattern(node))
        self._scope = outer
        return pattern

    def _crossing(self, plan: Callable[[], Pattern]) -> Pattern:
        """Plan a pattern by itself, and join it with what came before through correspondences."""
        outer, self._homes = self._homes, {}
        pattern = plan()
        inner = {v: home for v, home in self._homes.items() if v in pattern.possible}
        self._homes = inner | outer
        for variable in sorted(inner.keys() & outer.keys()) if self._has_correspondences else ():
            if len(outer[variable] | inner[variable]) > 1:
                crossing = Crossing(
                    variable, outer[variable], inner[variable], self._alias(variable)
                )
                pattern = Corresponding(pattern, crossing)
        return pattern

    def _alias(self, variable: int) -> int:
        self.aliases.setdefault(variable, []).append(alias := fresh_variable())
        return alias

    def _premises(self, node: tree.GraphPattern, scope: str) -> list[Premise] | None:
        """Those of a pattern that has nothing but triples, in GRAPHs that name their source."""
        match node:
            case tree.Bgp(triples):
                return [(scope, triple) for triple in triples]
            case tree.InGraph(Iri() as source, inner):
                return self._premises(inner, self._source(source))
            case tree.Join(operands):
                parts = [self._premises(operand, scope) for operand in operands]
                return None if None in parts else [p for part in parts for p in part or ()]
        return None

    def _group(self, operands: Sequence[tree.GraphPattern]) -> Pattern:
        """All the plain triples are rewritten together, where the first of them stands."""
        found = [self._premises(operand, self._scope) for operand in operands]
        premises = [
            (scope, (self.term(s), self.term(p) if isinstance(p, Leaf) else p, self.term(o)))
            for part in found
            for scope, (s, p, o) in part or ()
        ]
        parts = []
        for operand, own in zip(operands, found, strict=True):
            if own is None:
                parts.append(self.pattern(operand))
            elif own and premises:
                parts.append(self._triples(premises))
                premises = []
        return parts[0] if len(parts) == 1 else Conjunction(parts)

    def _triples(self, premises: Sequence[Premise]) -> Pattern:
        """Sequences and inverses become triple patterns, and alternatives unions."""
        plain: list[Premise] = []
        choices: list[Premise] = []
        for scope, (subject, path, object_) in premises:
            for start, link, end in unfold(subject, path, object_, fresh_variable):
                step = start, str(link) if isinstance(link, Iri) else link, end
                is_choice = isinstance(link, AlternativePath | NegatedPath)
                (choices if is_choice else plain).append((scope, step))
        parts = [self._crossing(lambda: self._leaf(plain))] if plain else []
        parts += [self._choice(scope, *triple) for scope, triple in choices]
        return parts[0] if len(parts) == 1 else Conjunction(parts)

    def _choice(
        self, scope: str, subject: Term, path: AlternativePath | NegatedPath, object_: Term
    ) -> Pattern:
        def match(triple: tuple[Term, Any, Term]) -> Pattern:
            return self._triples([(scope, triple)])

        if isinstance(path, AlternativePath):
            return self._either(lambda part: match((subject, part, object_)), path.parts)
        return self._either(
            lambda way: any_link_but(way[1], match, subject, object_, way[0]), path.directions
        )

    def _leaf(self, premises: Sequence[Premise]) -> Pattern:
        aliases: Aliases = {}
        for scope, triple in premises:
            for variable in variables_of(triple):
                home = self._homes.setdefault(variable, frozenset([scope]))
                if (
                    self._has_correspondences
                    and scope not in home
                    and (variable, scope) not in aliases
                ):
                    aliases[variable, scope] = self._alias(variable)
        self.leaves.append(Federated(premises, aliases))
        return self.leaves[-1]
