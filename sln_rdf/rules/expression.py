"""The FILTER and BIND expressions of a CONSTRUCT rule, evaluated by rdflib."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod
from threading import Lock
from types import MethodType
from typing import Any

from rdflib import XSD, Literal, Variable
from rdflib.plugins.sparql.operators import (
    EBV,
    MultiplicativeExpression,
    RelationalExpression,
    numeric,
)
from rdflib.plugins.sparql.parserutils import CompValue, Expr, value
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext, SPARQLError
from rdflib.term import Identifier

from sln_rdf.errors import LimitError
from sln_rdf.rules.reading import MalformedError
from sln_rdf.terms.order import compare

#: The longest text that a rule may compute. Python itself refuses integers past 4,300 digits.
MAX_COMPUTED_LENGTH = 1_000_000

_NOT_MONOTONIC = {"Builtin_EXISTS": "EXISTS", "Builtin_NOTEXISTS": "NOT EXISTS"}
_NOT_FUNCTIONS = {f"Builtin_{name}" for name in ("NOW", "RAND", "UUID", "STRUUID", "BNODE")}

# rdflib keeps the bindings on the expression while it evaluates it.
_evaluating = Lock()


def variables_of(expression: Any) -> list[Variable]:
    """The variables of an expression, which must give the same value every time."""
    return sorted({part for part in _parts(expression) if isinstance(part, Variable)})


def follow_the_standard(expression: Any) -> None:
    """Replace the two operators with which rdflib would derive wrong triples."""
    mended = {"MultiplicativeExpression": _multiply, "RelationalExpression": _relate}
    for part in _parts(expression):
        if isinstance(part, Expr) and part.name in mended:
            part._evalfn = MethodType(mended[part.name], part)


def _relate(relation: Expr, context: FrozenBindings) -> Literal:
    """rdflib holds that "unknown" > 60."""
    if relation.op not in ("<", ">", "<=", ">="):
        return RelationalExpression(relation, context)
    left, right = relation.expr, relation.other
    literals = isinstance(left, Literal) and isinstance(right, Literal)
    if not literals or (holds := compare(relation.op, left, right)) is None:
        raise SPARQLError("these terms have no order")
    return Literal(holds)


def _multiply(product: Expr, context: FrozenBindings) -> Literal:
    """rdflib rounds a product of integers to a decimal of 28 digits."""
    if product.other and set(product.op) == {"*"}:
        factors = [numeric(factor) for factor in (product.expr, *product.other)]
        if all(type(factor) is int for factor in factors):
            return Literal(prod(factors))
    return MultiplicativeExpression(product, context)


def _parts(expression: Any) -> Iterator[Any]:
    if isinstance(expression, CompValue):
        if expression.name in _NOT_MONOTONIC:
            raise MalformedError(f"{_NOT_MONOTONIC[expression.name]} is not allowed in a rule")
        if expression.name in _NOT_FUNCTIONS:
            name = expression.name.removeprefix("Builtin_")
            raise MalformedError(f"{name}() is not allowed in a rule: its value is not repeatable")
        if expression.name == "Function" and not str(expression.iri).startswith(str(XSD)):
            raise MalformedError(f"the function <{expression.iri}> is not allowed in a rule")
        yield expression
        expression = [dict.get(expression, key) for key in expression if key != "_vars"]
    if isinstance(expression, list):
        for part in expression:
            yield from _parts(part)
    else:
        yield expression


@dataclass(frozen=True)
class Expression:
    """A function from the values of `variables` to a truth value (FILTER) or a term (BIND)."""

    rule: str = field(compare=False)
    algebra: Any = field(compare=False)
    context: QueryContext = field(compare=False)
    variables: tuple[Variable, ...]
    is_filter: bool
    #: Stands for `algebra` in comparisons.
    fingerprint: str

    def __call__(self, *terms: Identifier | None) -> Identifier | bool | None:
        bound = {v: term for v, term in zip(self.variables, terms, strict=True) if term is not None}
        try:
            with _evaluating:
                result = value(FrozenBindings(self.context, bound), self.algebra)
            if self.is_filter:
                return EBV(result)
        except (SPARQLError, ArithmeticError, AttributeError, TypeError, ValueError) as error:
            if "integer string conversion" in str(error):
                raise self._too_long("a number of more than 4,300 digits") from None
            return None
        if isinstance(result, Literal) and len(result) > MAX_COMPUTED_LENGTH:
            raise self._too_long(f"a text of more than {MAX_COMPUTED_LENGTH:,} characters")
        return result if isinstance(result, Identifier) else None

    def _too_long(self, what: str) -> LimitError:
        return LimitError(f"the rule {self.rule} computed {what}; bound it with a FILTER")
