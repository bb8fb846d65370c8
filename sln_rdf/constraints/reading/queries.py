"""The first-order part of SPARQL as formulas: goals, `sln:forbids`, and `sh:sparql`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from rdflib import RDF, RDFS, XSD, BNode, Literal, URIRef
from rdflib import Variable as QueryVariable
from rdflib.paths import AlternativePath, InvPath, MulPath, Path, SequencePath
from rdflib.term import Node

from sln_rdf.constraints.formulas import (
    FALSE,
    TRUE,
    Equal,
    Formula,
    Passes,
    Term,
    Variable,
    all_of,
    any_of,
    exists,
    free_variables,
    is_a,
    link,
    negate,
    new_variable,
    substitute,
)
from sln_rdf.constraints.reading.source import MalformedError, Source
from sln_rdf.constraints.values import BLANK, IRI, LITERAL, ValueTest, number_of

_KINDS = {
    "Builtin_isIRI": IRI,
    "Builtin_isURI": IRI,
    "Builtin_isBLANK": BLANK,
    "Builtin_isLITERAL": LITERAL,
}
# In data that is closed under the schema, this path reaches no more than rdf:type does.
_TYPE_OR_SUPERTYPE = SequencePath(RDF.type, MulPath(RDFS.subClassOf, "*"))
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_NAMES = {
    "LeftJoin": "OPTIONAL",
    "Extend": "BIND",
    "ToMultiSet": "VALUES or a sub-query",
    "Graph": "GRAPH",
    "Slice": "LIMIT or OFFSET",
    "AggregateJoin": "an aggregate",
}


class UnreadableError(Exception):
    """The query is good SPARQL, but beyond what is read."""


class Pattern(NamedTuple):
    formula: Formula
    bound: frozenset[Variable]  # in every solution
    partial: frozenset[Variable] = frozenset()  # in only some branches of a UNION


def parse_query(text: str, namespaces: Mapping[str, str]) -> Any:
    # rdflib's SPARQL grammar is slow to import, and most schemas have no query.
    from rdflib.plugins.sparql.algebra import traverse

    from sln_rdf.sparql.grammar import prepare_query

    try:
        query = prepare_query(text, dict(namespaces))
    except Exception as error:  # rdflib raises a bare Exception for an unknown prefix
        raise MalformedError(f"it is not SPARQL: {error}") from None

    def refuse_service(part: Any) -> None:
        if getattr(part, "name", None) == "ServiceGraphPattern":
            raise MalformedError("SERVICE is not allowed")

    if query.algebra.datasetClause:
        raise MalformedError("FROM is not allowed")
    traverse(query.algebra, visitPre=refuse_service)
    return query


def needed_properties(part: Any) -> set[Node]:
    """Properties without which the algebra `part` has no solution. Maybe not all of them."""
    match part.name:
        case "BGP":
            paths = (
                p.path if isinstance(p, MulPath) and p.mod == "+" else p for _, p, _ in part.triples
            )
            return {path for path in paths if isinstance(path, URIRef)}
        case "Join":
            return needed_properties(part.p1) | needed_properties(part.p2)
        case "LeftJoin" | "Minus":
            return needed_properties(part.p1)
        case "SelectQuery" | "Project" | "Distinct" | "Filter" | "Extend":
            return needed_properties(part.p)
    return set()


def read_select(source: Source, text: str, namespaces: Mapping[str, str], this: Term) -> Formula:
    """The query of an `sh:sparql` constraint has a solution for the focus node `this`."""
    if any(name in text for name in ("$PATH", "currentShape", "shapesGraph")):
        raise UnreadableError("$PATH, $currentShape and $shapesGraph are not read")
    reader = PatternReader(source, {QueryVariable("this"): this})
    outer = frozenset([this] if isinstance(this, int) else [])
    formula = reader.read(parse_query(text, namespaces).algebra.p, outer).formula
    return exists((v for v in free_variables(formula) if v != this), formula)


class PatternReader:
    def __init__(self, source: Source, terms: dict[Node, Term] | None = None) -> None:
        self.source = source
        self.terms = terms or {}

    def term(self, node: Node) -> Term:
        if isinstance(node, QueryVariable | BNode):
            return self.terms.setdefault(node, new_variable())
        return self.source.constant(node)

    def read(self, part: Any, outer: frozenset[Variable] = frozenset()) -> Pattern:
        """`outer` holds the variables that are bound around an EXISTS."""
        match part.name:
            case "Project" | "Distinct" | "Reduced" | "OrderBy":
                return self.read(part.p, outer)
            case "BGP":
                formula = all_of(*(self.triple(*triple) for triple in part.triples))
                return Pattern(formula, frozenset(free_variables(formula)))
            case "Filter":
                inner = self.read(part.p, outer)
                test = self._filter(part.expr, inner._replace(bound=inner.bound | outer), True)
                return inner._replace(formula=all_of(inner.formula, test))
            case "Union":
                sides = self.read(part.p1, outer), self.read(part.p2, outer)
                common = sides[0].bound & sides[1].bound
                local = (sides[0].bound ^ sides[1].bound) - outer
                options = (self._hiding(side.formula, local & side.bound) for side in sides)
                return Pattern(
                    any_of(*options), common, local | sides[0].partial | sides[1].partial
                )
            case "Join" | "Minus":
                left, right = self.read(part.p1, outer), self.read(part.p2, outer)
                _refuse_partial(left, right.bound | right.partial)
                _refuse_partial(right, left.bound)
                if part.name == "Join":
                    formula = all_of(left.formula, right.formula)
                    return Pattern(formula, left.bound | right.bound, left.partial | right.partial)
                if not left.bound & right.bound:
                    return left
                matched = self._hiding(right.formula, right.bound - left.bound - outer)
                return left._replace(formula=all_of(left.formula, negate(matched)))
        raise UnreadableError(f"{_NAMES.get(part.name, part.name)} is not read")

    def triple(self, subject: Node, path: Node | Path, value: Node) -> Formula:
        if path not in (RDF.type, _TYPE_OR_SUPERTYPE):
            return self._path(self.term(subject), path, self.term(value))
        if not isinstance(value, URIRef):
            raise UnreadableError("a variable as a class is not read")
        return is_a(self.term(subject), value)

    def _hiding(self, formula: Formula, local: frozenset[Variable]) -> Formula:
        """Quantify `local` under new names: SPARQL lets other groups use the same ones."""
        names: dict[Term, Variable] = {variable: new_variable() for variable in sorted(local)}
        return exists(names.values(), substitute(formula, names))

    def _path(self, x: Term, path: Node | Path, y: Term) -> Formula:
        if isinstance(path, URIRef) and path != RDF.type:
            return link(x, path, y)
        if isinstance(path, InvPath):
            return self._path(y, path.arg, x)
        if isinstance(path, AlternativePath):
            return any_of(*(self._path(x, option, y) for option in path.args))
        if isinstance(path, SequencePath):
            between = [new_variable() for _ in path.args[1:]]
            stops = [x, *between, y]
            links = (self._path(stops[i], step, stops[i + 1]) for i, step in enumerate(path.args))
            return exists(between, all_of(*links))
        if isinstance(path, QueryVariable):
            raise UnreadableError("a variable as a property is not read")
        raise UnreadableError("a path with rdf:type, *, +, ? or ! is not read")

    def _filter(self, expr: Any, scope: Pattern, wanted: bool) -> Formula:
        """`expr` evaluates to `wanted`. An error, such as comparing text with 5, is neither."""
        if isinstance(expr, Literal) and expr.datatype == XSD.boolean:
            return TRUE if expr.value == wanted else FALSE
        name = getattr(expr, "name", "this FILTER")
        if name == "UnaryNot":
            return self._filter(expr.expr, scope, not wanted)
        if name in ("ConditionalAndExpression", "ConditionalOrExpression"):
            parts = [self._filter(part, scope, wanted) for part in (expr.expr, *expr.other)]
            return (
                all_of(*parts) if (name == "ConditionalAndExpression") == wanted else any_of(*parts)
            )
        if name == "RelationalExpression":
            return self._comparison(expr.expr, expr.op, expr.other, scope, wanted)
        if name in ("Builtin_EXISTS", "Builtin_NOTEXISTS"):
            inner = self.read(expr.graph, scope.bound)
            _refuse_partial(scope, inner.bound | inner.partial)
            formula = self._hiding(inner.formula, inner.bound - scope.bound)
            wanted = wanted == (name == "Builtin_EXISTS")
        elif name == "Builtin_sameTerm":
            formula = Equal(self._operand(expr.arg1, scope), self._operand(expr.arg2, scope))
        elif name in _KINDS:
            formula = Passes(_KINDS[name], self._operand(expr.arg, scope))
        else:
            raise UnreadableError(f"{_expression_name(expr)} is not read")
        return formula if wanted else negate(formula)

    def _comparison(self, left: Any, op: str, right: Any, scope: Pattern, wanted: bool) -> Formula:
        if op in ("IN", "NOT IN"):
            wanted = wanted == (op == "IN")
            options = [] if right == RDF.nil else right
            parts = [self._comparison(left, "=", option, scope, wanted) for option in options]
            return any_of(*parts) if wanted else all_of(*parts)
        if isinstance(left, Literal | URIRef):
            left, op, right = right, _MIRRORED[op], left
        if op == "!=":
            op, wanted = "=", not wanted
        if getattr(left, "name", None) == "Builtin_DATATYPE" and op == "=":
            if not isinstance(right, URIRef):
                raise UnreadableError("DATATYPE is read only beside an IRI")
            x = self._operand(left.arg, scope)
            typed = self.source.has_datatype(x, "datatype", right)
            return typed if wanted else all_of(Passes(LITERAL, x), negate(typed))
        x = self._operand(left, scope)
        number = number_of(right) if isinstance(right, Literal) else None
        if op == "=":
            same: Formula = Equal(x, self._operand(right, scope))
            if number is not None:
                same = all_of(*(Passes(ValueTest(side, number), x) for side in (">=", "<=")))
            return same if wanted else negate(same)
        if number is None:
            raise UnreadableError(f"{op} is read only between a variable and a number")
        return Passes(ValueTest(op if wanted else _OPPOSITE[op], number), x)

    def _operand(self, expr: Any, scope: Pattern) -> Term:
        if not isinstance(expr, Node):
            raise UnreadableError(f"{_expression_name(expr)} is not read")
        term = self.term(expr)
        if isinstance(term, int) and term not in scope.bound:
            raise UnreadableError(f"{expr.n3()} is used in a FILTER, but not always bound there")
        return term


def _expression_name(expr: Any) -> str:
    name = str(getattr(expr, "name", ""))
    return name.removeprefix("Builtin_") if name.startswith("Builtin_") else "such an expression"


def _refuse_partial(pattern: Pattern, used: frozenset[Variable]) -> None:
    if pattern.partial & used:
        raise UnreadableError("a variable from one side of a UNION is not read outside it")
