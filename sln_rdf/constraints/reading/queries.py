"""The first-order part of SPARQL as formulas: goals, `sln:forbids`, and `sh:sparql`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from rdflib import RDF, RDFS, XSD, Graph
from rdflib.query import Result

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
    negate,
    new_variable,
    substitute,
)
from sln_rdf.constraints.reading.paths import along_path, name_links
from sln_rdf.constraints.reading.source import MalformedError, SchemaReading
from sln_rdf.constraints.values import BLANK, IRI, LITERAL, ValueTest, number_of
from sln_rdf.store import SLNStore
from sln_rdf.syntax import paths
from sln_rdf.syntax.sparql import cursor, parser, tree
from sln_rdf.syntax.sparql.prologues import with_usual_prefixes
from sln_rdf.syntax.sparql.walking import is_grouped, mentioned, walk
from sln_rdf.syntax.sparql.writing import write_query
from sln_rdf.syntax.terms import Blank, Iri, Leaf, Lit, Var, iri, node_of
from sln_rdf.terms import xsd
from sln_rdf.terms.text import datatype_of

# Whatever walks a formula recurses.
_MAX_DEPTH = 50

_KINDS = {"ISIRI": IRI, "ISBLANK": BLANK, "ISLITERAL": LITERAL}
_THIS = Var("?this")
_OF_SHACL = {"?PATH", "?currentShape", "?shapesGraph"}
_TYPE = iri(RDF.type)
# In data that is closed under the schema, this path reaches no more than rdf:type does.
_TYPE_OR_SUPERTYPE = paths.SequencePath((_TYPE, paths.RepeatedPath(iri(RDFS.subClassOf), "*")))
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "=": "=", "!=": "!="}
_NAMES = {
    tree.LeftJoin: "OPTIONAL",
    tree.Extend: "BIND",
    tree.InlineData: "VALUES",
    tree.Select: "a sub-query",
    tree.InGraph: "GRAPH",
}


class UnreadableError(Exception):
    """The query is good SPARQL, but beyond what is read."""


class PatternFormula(NamedTuple):
    formula: Formula
    bound: frozenset[Variable]  # in every solution
    partial: frozenset[Variable] = frozenset()  # in only some branches of a UNION


def parse_query(text: str, namespaces: Mapping[str, str]) -> tree.Query:
    """A query that reads nothing but the graph that it is put to."""
    try:
        query = parser.parse_query(text, with_usual_prefixes(namespaces))
    except cursor.SparqlError as error:
        place = "" if error.line is None else f"line {error.line}: "
        raise MalformedError(f"it is not SPARQL: {place}{error.cause}") from None
    if query.dataset:
        raise MalformedError("FROM is not allowed")
    if any(isinstance(node, tree.AtService) for node in walk(query)):
        raise MalformedError("SERVICE is not allowed")
    return query


def answer(query: tree.Query, witness: Graph) -> Result:
    """The query's answer on the witness, whether or not the query can be read as a formula."""
    graph = Graph(SLNStore(entailment="none"))
    graph += witness
    return graph.query(write_query(query))


def name_terms(source: SchemaReading, query: tree.Query) -> None:
    """Its classes and properties are the schema's, though the query may not be readable."""
    patterns = (t for part in walk(query) if isinstance(part, tree.Bgp) for t in part.triples)
    for _, path, value in (*patterns, *query.template):
        if path in (_TYPE, _TYPE_OR_SUPERTYPE):
            source.know("class", node_of(value) if isinstance(value, Iri) else None)
        elif not isinstance(path, Var):
            name_links(source, path)


def read_select(source: SchemaReading, query: tree.Query, this: Term) -> Formula:
    """The query of an `sh:sparql` constraint has a solution for the focus node `this`."""
    if query.dataset:
        raise MalformedError("FROM is not allowed")
    if not _OF_SHACL.isdisjoint(mentioned(query)):
        raise UnreadableError("$currentShape and $shapesGraph are not read")
    outer = frozenset([this] if isinstance(this, int) else [])
    formula = PatternReader(source, {_THIS: this}).where(query, outer).formula
    return exists((v for v in free_variables(formula) if v != this), formula)


class PatternReader:
    def __init__(self, source: SchemaReading, terms: dict[Leaf, Term] | None = None) -> None:
        self.source = source
        self.terms = terms or {}
        self._depth = 0

    def term(self, leaf: Leaf) -> Term:
        if isinstance(leaf, Var | Blank):
            return self.terms.setdefault(leaf, new_variable())
        return self.source.asked_for(leaf)

    def where(self, query: tree.Query, outer: frozenset[Variable] = frozenset()) -> PatternFormula:
        """The solutions of the query's pattern, if its modifiers leave all of them."""
        body = query.body
        for is_used, name in (
            (body.limit is not None or body.offset, "LIMIT or OFFSET"),
            (is_grouped(body) or body.having, "an aggregate"),
            (body.values, "VALUES"),
            (any(isinstance(item, tree.Alias) for item in body.projection or ()), "AS"),
        ):
            if is_used:
                raise UnreadableError(f"{name} is not read")
        return self._read(body.pattern, outer)

    def _read(self, part: tree.GraphPattern, outer: frozenset[Variable]) -> PatternFormula:
        """`outer` holds the variables that are bound around an EXISTS."""
        if self._depth >= _MAX_DEPTH:
            raise UnreadableError(f"a pattern nested more than {_MAX_DEPTH} deep is not read")
        self._depth += 1
        try:
            return self._pattern(part, outer)
        finally:
            self._depth -= 1

    def _pattern(self, part: tree.GraphPattern, outer: frozenset[Variable]) -> PatternFormula:
        match part:
            case tree.Bgp(triples):
                formula = all_of(*(self.triple(*triple) for triple in triples))
                return PatternFormula(formula, frozenset(free_variables(formula)))
            case tree.Filter(pattern, tests):
                inner = self._read(pattern, outer)
                scope = inner._replace(bound=inner.bound | outer)
                passed = [self._filter(test, scope, True) for test in tests]
                return inner._replace(formula=all_of(inner.formula, *passed))
            case tree.Union(parts):
                sides = [self._read(side, outer) for side in parts]
                common = frozenset.intersection(*(side.bound for side in sides))
                local = frozenset.union(*(side.bound for side in sides)) - common - outer
                options = (self._hiding(side.formula, local & side.bound) for side in sides)
                return PatternFormula(
                    any_of(*options), common, local.union(*(s.partial for s in sides))
                )
            case tree.Join(parts):
                return reduce(_joined, [self._read(side, outer) for side in parts])
            case tree.Minus():
                left, right = self._read(part.left, outer), self._read(part.right, outer)
                _refuse_meeting(left, right)
                if not left.bound & right.bound:
                    return left
                matched = self._hiding(right.formula, right.bound - left.bound - outer)
                return left._replace(formula=all_of(left.formula, negate(matched)))
        raise UnreadableError(f"{_NAMES[type(part)]} is not read")

    def triple(self, subject: Leaf, path: paths.PropertyPath | Var, value: Leaf) -> Formula:
        if isinstance(path, Var):
            raise UnreadableError("a variable as a property is not read")
        if path in (_TYPE, _TYPE_OR_SUPERTYPE):
            if not isinstance(value, Iri):
                raise UnreadableError("a variable as a class is not read")
            return is_a(self.term(subject), node_of(value))
        links = (step for step, _ in paths.links(path))
        if paths.repeats(path) or any(step == _TYPE or not isinstance(step, Iri) for step in links):
            raise UnreadableError("a path with rdf:type, *, +, ? or ! is not read")
        return along_path(self.source, self.term(subject), path, self.term(value), True)

    def _hiding(self, formula: Formula, local: frozenset[Variable]) -> Formula:
        """Quantify `local` under new names: SPARQL lets other groups use the same ones."""
        names: dict[Term, Variable] = {variable: new_variable() for variable in sorted(local)}
        return exists(names.values(), substitute(formula, names))

    def _filter(self, test: tree.Expr, scope: PatternFormula, wanted: bool) -> Formula:
        """`test` evaluates to `wanted`. An error, such as comparing text with 5, is neither."""
        match test:
            case Lit() if datatype_of(test) == str(XSD.boolean):
                value = xsd.value_of(test)
                return TRUE if bool(value and value.data) == wanted else FALSE
            case tree.Call("!", (operand,)):
                return self._filter(operand, scope, not wanted)
            case tree.Call("&&" | "||" as sign, operands):
                parts = [self._filter(operand, scope, wanted) for operand in operands]
                return all_of(*parts) if (sign == "&&") == wanted else any_of(*parts)
            case tree.Call("IN" | "NOT IN" as sign, (left, *options)):
                wanted = wanted == (sign == "IN")
                parts = [self._comparison(left, "=", option, scope, wanted) for option in options]
                return any_of(*parts) if wanted else all_of(*parts)
            case tree.Call(sign, (left, right)) if sign in _MIRRORED:
                return self._comparison(left, sign, right, scope, wanted)
            case tree.Exists(pattern):
                inner = self._read(pattern, scope.bound)
                _refuse_partial(scope, inner.bound | inner.partial)
                formula = self._hiding(inner.formula, inner.bound - scope.bound)
            case tree.Call("SAMETERM", (left, right)):
                formula = Equal(self._operand(left, scope), self._operand(right, scope))
            case tree.Call(name, (operand,)) if name in _KINDS:
                formula = Passes(_KINDS[name], self._operand(operand, scope))
            case _:
                raise _unread(test)
        return formula if wanted else negate(formula)

    def _comparison(
        self, left: tree.Expr, sign: str, right: tree.Expr, scope: PatternFormula, wanted: bool
    ) -> Formula:
        if isinstance(left, Lit | Iri):
            left, sign, right = right, _MIRRORED[sign], left
        if sign == "!=":
            sign, wanted = "=", not wanted
        if isinstance(left, tree.Call) and left.name == "DATATYPE" and sign == "=":
            if not isinstance(right, Iri):
                raise UnreadableError("DATATYPE is read only beside an IRI")
            x = self._operand(left.arguments[0], scope)
            typed = self.source.has_datatype(x, "datatype", node_of(right))
            return typed if wanted else all_of(Passes(LITERAL, x), negate(typed))
        x = self._operand(left, scope)
        number = number_of(node_of(right)) if isinstance(right, Lit) else None
        if sign == "=":
            same: Formula = Equal(x, self._operand(right, scope))
            if number is not None:
                same = all_of(*(Passes(ValueTest(side, number), x) for side in (">=", "<=")))
            return same if wanted else negate(same)
        if number is None:
            raise UnreadableError(f"{sign} is read only between a variable and a number")
        return Passes(ValueTest(sign if wanted else _OPPOSITE[sign], number), x)

    def _operand(self, operand: tree.Expr, scope: PatternFormula) -> Term:
        if not isinstance(operand, Var | Iri | Lit):
            raise _unread(operand)
        term = self.term(operand)
        if isinstance(term, int) and term not in scope.bound:
            raise UnreadableError(f"{operand} is used in a FILTER, but not always bound there")
        return term


def _unread(expression: tree.Expr) -> UnreadableError:
    name = expression.name if isinstance(expression, tree.Call) else ""
    return UnreadableError(f"{name if name[:1].isalpha() else 'such an expression'} is not read")


def _joined(left: PatternFormula, right: PatternFormula) -> PatternFormula:
    _refuse_meeting(left, right)
    formula = all_of(left.formula, right.formula)
    return PatternFormula(formula, left.bound | right.bound, left.partial | right.partial)


def _refuse_meeting(left: PatternFormula, right: PatternFormula) -> None:
    _refuse_partial(left, right.bound | right.partial)
    _refuse_partial(right, left.bound)


def _refuse_partial(pattern: PatternFormula, used: frozenset[Variable]) -> None:
    if pattern.partial & used:
        raise UnreadableError("a variable from one side of a UNION is not read outside it")
