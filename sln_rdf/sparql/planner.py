"""From rdflib's algebra to a plan."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rdflib import BNode, URIRef, Variable
from rdflib.paths import AlternativePath, InvPath, MulPath, NegatedPath, Path, SequencePath

from sln_rdf.errors import SLNError
from sln_rdf.sparql.context import NO_VARIABLES, Pattern, Term, Variables, variables_in
from sln_rdf.sparql.expressions import And, Expression, Not, OneOf, Reference
from sln_rdf.sparql.formulas import FormulaReader, NeedsRdflibError
from sln_rdf.sparql.grouping import Aggregate, Grouping
from sln_rdf.sparql.matching import Conjunction, Reach, TriplePattern, Triples
from sln_rdf.sparql.operators import (
    Bind,
    Filter,
    InGraph,
    InlineRows,
    LeftJoin,
    Minus,
    Refinement,
    Union,
)
from sln_rdf.sparql.paths import negated_sets
from sln_rdf.sparql.selection import Selection
from sln_rdf.sparql.tables import fresh_variable
from sln_rdf.terms.text import to_text


class Planner:
    """Plans one query or update operation, and remembers the numbers of its variables."""

    def __init__(self) -> None:
        self.numbers: dict[Variable | BNode, int] = {}
        self.formulas = FormulaReader(self.number, self.pattern)

    def number(self, name: Variable | BNode) -> int:
        if name not in self.numbers:
            self.numbers[name] = fresh_variable()
        return self.numbers[name]

    def term(self, node: Any) -> Term:
        return self.number(node) if isinstance(node, Variable | BNode) else to_text(node)

    def pattern(self, node: Any) -> Pattern:
        match node.name:
            case "BGP" | "Join":
                return self._conjunction(node)
            case "Filter":
                return _restricted(self.pattern(node.p), self._tests(node.expr))
            case "LeftJoin":
                base, optional = self.pattern(node.p1), self.pattern(node.p2)
                tests = self._tests(node.expr)
                inner = [test for test in tests if _can_move_into(optional, test)]
                outer = [test for test in tests if test not in inner]
                return LeftJoin(base, _restricted(optional, inner), outer)
            case "Minus":
                return Minus(self.pattern(node.p1), self.pattern(node.p2))
            case "Union":
                return Union([self.pattern(branch) for branch in operands_of(node)])
            case "Extend":
                base, variable = self.pattern(node.p), self.number(node.var)
                value = self.formulas.read(node.expr)
                # rdflib binds each key of a group to itself.
                is_itself = isinstance(value, Reference) and value.variable == variable
                return base if is_itself else Bind(base, variable, value)
            case "Graph":
                return InGraph(self.term(node.term), self.pattern(node.p))
            case "ToMultiSet":
                # rdflib gives an empty list for a VALUES with no rows.
                return InlineRows([], NO_VARIABLES) if node.p == [] else self.pattern(node.p)
            case "values":
                return self._inline_rows(node.res)
            case "AggregateJoin":
                return self._grouping(node)
            case "Slice" | "Distinct" | "Reduced" | "Project":
                return self.selection(node)
        raise NeedsRdflibError

    def selection(self, node: Any) -> Selection:
        offset, limit, distinct, order = 0, None, False, []
        if node.name == "Slice":
            offset, limit, node = node.start, node.length, node.p
        if node.name in ("Distinct", "Reduced"):
            distinct, node = True, node.p
        projected, node = node.PV, node.p
        if node.name == "OrderBy":
            order, node = node.expr, node.p
        pattern = self.pattern(node)
        keys = [(self.formulas.read(key.expr), key.order == "DESC") for key in order]
        return Selection(pattern, map(self.number, projected), keys, distinct, offset, limit)

    def _tests(self, node: Any) -> list[Expression]:
        return list(_conjuncts(self.formulas.read(node)))

    def _conjunction(self, node: Any) -> Pattern:
        triples, parts = [], []
        for operand in operands_of(node) if node.name == "Join" else [node]:
            if operand.name == "BGP":
                triples += [
                    (self.term(s), p if isinstance(p, Path) else self.term(p), self.term(o))
                    for s, p, o in operand.triples
                ]
            else:
                parts.append(self.pattern(operand))
        return _join_of(triples, parts, NO_VARIABLES)

    def _inline_rows(self, rows: list[dict[Variable, Any]]) -> Pattern:
        texts = [
            {self.number(v): to_text(node) for v, node in row.items() if type(node) is not str}
            for row in rows
        ]
        return InlineRows(texts, frozenset(self.number(v) for row in rows for v in row))

    def _grouping(self, node: Any) -> Pattern:
        inner, unnamed = node.p.p, []
        # rdflib makes `GROUP BY (?a + 1)` a BIND to no variable, and leaves None as the key.
        bindings = []
        while inner.name == "Extend":
            bindings.append(inner)
            inner = inner.p
        pattern = self.pattern(inner)
        for binding in reversed(bindings):
            variable = fresh_variable() if binding.var is None else self.number(binding.var)
            unnamed += [variable] if binding.var is None else []
            pattern = Bind(pattern, variable, self.formulas.read(binding.expr))
        keys = None if node.p.expr is None else unnamed
        for key in node.p.expr or ():
            if isinstance(key, Variable):
                unnamed.append(self.number(key))
            elif key is not None:
                unnamed.append(fresh_variable())
                pattern = Bind(pattern, unnamed[-1], self.formulas.read(key))
        aggregates = [found for a in node.A if (found := self._aggregate(a, pattern, keys or []))]
        named = {number for name, number in self.numbers.items() if isinstance(name, Variable)}
        return Grouping(pattern, keys, aggregates, pattern.possible & named)

    def _aggregate(self, node: Any, pattern: Pattern, keys: list[int]) -> Aggregate | None:
        function = node.name.removeprefix("Aggregate_")
        if function == "Sample" and isinstance(node.vars, Variable):
            # rdflib samples every bare variable, even a key or the name of another aggregate.
            variable = self.number(node.vars)
            if variable in keys or variable not in pattern.possible:
                self.numbers[node.res] = variable
                return None
        result = self.numbers[node.res] = fresh_variable()
        argument = None if type(node.vars) is str else self.formulas.read(node.vars)
        separator = " " if node.separator is None else str(node.separator)
        return Aggregate(result, function, argument, bool(node.distinct), separator)


def operands_of(node: Any) -> list[Any]:
    """The leaves of a tree of joins, or of unions, from left to right."""
    leaves, stack = [], [node]
    while stack:
        if (top := stack.pop()).name == node.name:
            stack += top.p2, top.p1
        else:
            leaves.append(top)
    return leaves


def _conjuncts(test: Expression) -> Iterator[Expression]:
    if isinstance(test, And):
        for operand in test.operands:
            yield from _conjuncts(operand)
    else:
        yield test


def _can_move_into(pattern: Pattern, test: Expression) -> bool:
    return test.movable and test.variables <= pattern.certain


def _restricted(pattern: Pattern, tests: Sequence[Expression]) -> Pattern:
    """`pattern` filtered, with each test as deep inside it as it can go."""
    early = [test for test in tests if _can_move_into(pattern, test)]
    late = [test for test in tests if test not in early]
    if early and isinstance(pattern, Refinement):
        pattern.base = _restricted(pattern.base, early)
    elif early and isinstance(pattern, Union):
        pattern = Union([_restricted(branch, early) for branch in pattern.branches])
    elif early:
        whole = pattern if isinstance(pattern, Conjunction) else Conjunction([pattern])
        # `?x = <a>` can start the search, if it is the most selective part.
        seeds = [
            InlineRows([{subject.variable: text} for text in test.texts], test.variables)
            for test in early
            if isinstance(test, OneOf) and isinstance(subject := test.operands[0], Reference)
        ]
        pattern = Conjunction([*whole.parts, *seeds], [*whole.tests, *early])
    return Filter(pattern, late) if late else pattern


def _join_of(triples: Iterable[Any], others: Sequence[Pattern], grounded: Variables) -> Pattern:
    """Sequences and inverses become triple patterns, and alternatives unions."""
    plain: list[TriplePattern] = []
    paths = []
    waiting = list(triples)[::-1]
    while waiting:
        subject, path, object_ = waiting.pop()
        if isinstance(path, InvPath):
            waiting.append((object_, path.arg, subject))
        elif isinstance(path, SequencePath):
            stops = [subject, *(fresh_variable() for _ in path.args[1:]), object_]
            grounded |= variables_in(stops[1:-1])
            waiting += zip(stops, path.args, stops[1:], strict=False)
        elif isinstance(path, Path):
            paths.append((subject, path, object_))
        else:
            plain.append((subject, to_text(path) if isinstance(path, URIRef) else path, object_))
    grounded |= variables_in(end for triple in plain for end in triple[::2])
    parts = [*map(Triples, _components(plain)), *(_path(*path, grounded) for path in paths)]
    tests: list[Expression] = []
    for other in others:
        parts += other.parts if isinstance(other, Conjunction) else [other]
        tests += other.tests if isinstance(other, Conjunction) else []
    return parts[0] if len(parts) == 1 and not tests else Conjunction(parts, tests)


def _path(subject: Term, path: Any, object_: Term, grounded: Variables) -> Pattern:
    if isinstance(path, MulPath):
        _check_negations(path)
        return Reach(subject, path, object_, grounded)
    if isinstance(path, AlternativePath):
        return Union([_join_of([(subject, part, object_)], [], grounded) for part in path.args])
    _check_negations(path)
    branches: list[Pattern] = []
    for inverse, names in negated_sets(path):
        link = fresh_variable()
        triple = (object_, link, subject) if inverse else (subject, link, object_)
        excluded = Not(OneOf(Reference(link), map(to_text, names)))
        branches.append(Conjunction([Triples([triple])], [excluded]))
    return Union(branches)


def _check_negations(path: Any) -> None:
    if isinstance(path, NegatedPath) and not all(isinstance(p, URIRef | Path) for p in path.args):
        raise SLNError("rdflib's prepareQuery loses the name in !^name: pass the query as text")
    if isinstance(path, Path):
        for part in getattr(path, "args", None) or [getattr(path, "path", None) or path.arg]:  # type: ignore[attr-defined]
            _check_negations(part)


def _components(triples: Sequence[TriplePattern]) -> list[list[TriplePattern]]:
    """Triple patterns with no variable in common are joined apart: a path may connect them."""
    groups: list[tuple[Variables, list[TriplePattern]]] = []
    for triple in triples:
        variables, members = variables_in(triple), [triple]
        for group in [group for group in groups if group[0] & variables]:
            groups.remove(group)
            variables, members = variables | group[0], group[1] + members
        groups.append((variables, members))
    return [members for _, members in groups]
