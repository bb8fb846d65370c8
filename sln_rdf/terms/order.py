"""How two literals compare in a FILTER, for queries and rules alike."""

import operator
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from rdflib import XSD, Literal

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}

_XSD = str(XSD)


def number_in(literal: Literal) -> int | float | Decimal | None:
    value = literal.value
    return value if type(value) in (int, float, Decimal) and not literal.ill_typed else None


def compare(sign: str, left: Literal, right: Literal) -> bool | None:
    """None is SPARQL's type error. rdflib would put any two literals in some order."""
    test, x, y = OPERATORS[sign], number_in(left), number_in(right)
    try:
        if x is not None and y is not None:
            holds = test(float(x), float(y)) if float in (type(x), type(y)) else test(x, y)
        elif sign == "=":
            holds = left.eq(right)
        elif _have_an_order(left, right):
            holds = test(left, right) if left.datatype else test(str(left), str(right))
        else:
            return None
    except (TypeError, ArithmeticError):
        return None
    return bool(holds)


def _have_an_order(left: Literal, right: Literal) -> bool:
    if left.datatype is None and right.datatype is None:
        return (left.language or "").lower() == (right.language or "").lower()
    datatype = left.datatype or XSD.string
    return (
        datatype == (right.datatype or XSD.string)
        and str(datatype).startswith(_XSD)
        and not (left.language or right.language or left.ill_typed or right.ill_typed)
    )
