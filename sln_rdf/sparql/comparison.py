"""How terms compare: in FILTER, where some do not, and in ORDER BY, where all do."""

from datetime import UTC, date, datetime, timedelta
from functools import partial
from heapq import nlargest, nsmallest
from typing import Any

import numpy as np
from rdflib import XSD, Literal

from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints, Mask, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql import oxigraph
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.expressions import (
    ERROR,
    FALSE,
    TRUE,
    Expression,
    Test,
    Truths,
    for_distinct,
    truths,
)
from sln_rdf.sparql.mended import TEMPORAL
from sln_rdf.sparql.numbers import DECIMAL, Floats, floats, read_number
from sln_rdf.sparql.tables import classify
from sln_rdf.sparql.values import bare
from sln_rdf.terms.dictionary import LITERAL
from sln_rdf.terms.order import OPERATORS, compare, number_in
from sln_rdf.terms.text import split_literal

STRING_SUFFIX = f"^^<{XSD.string}>"


class Comparison(Test):
    """Numbers are compared as arrays of floats. What that leaves open goes pair by pair."""

    def __init__(self, sign: str, left: Expression, right: Expression) -> None:
        super().__init__(left, right)
        self.sign = sign

    def truth(self, context: Context, table: Table) -> Truths:
        values = context.values
        left, right = (operand.ids(context, table) for operand in self.operands)
        if self.sign == "=":
            result = truths(left == right, left, right)
        else:
            result = np.full(table.size, ERROR, np.int8)
        rows = ((values.kinds(left) == LITERAL) & (values.kinds(right) == LITERAL)).nonzero()[0]
        if not len(rows):
            return result
        left, right = left[rows], right[rows]
        x, y = floats(context, left), floats(context, right)
        result[rows] = truths(OPERATORS[self.sign](x, y))
        open_ = ~((x < y) | (x > y) | ((x == y) & (left == right)))
        if open_.any():
            pairs, test = [left[open_], right[open_]], partial(_compare, self.sign)
            result[rows[open_]] = for_distinct(context, test, values.decode, pairs, np.int8)
        return result


def _compare(sign: str, left: Literal, right: Literal) -> int:
    in_time = left.datatype == right.datatype and left.datatype in TEMPORAL
    holds = (_compare_in_time if in_time else compare)(sign, left, right)
    return ERROR if holds is None else TRUE if holds else FALSE


def _compare_in_time(sign: str, left: Literal, right: Literal) -> bool | None:
    """rdflib orders some of these by their text, or by whether they have a time zone."""
    x, y = left.value, right.value
    if type(x) is type(y) and isinstance(x, date | timedelta):
        return bool(OPERATORS[sign](_instant(x), _instant(y)))
    found = oxigraph.compute(f"{{}} {sign} {{}}", left, right)
    return None if found is None else bool(found.value)


def _instant(value: Any) -> Any:
    """A dateTime with no time zone is taken to be in UTC."""
    is_local = isinstance(value, datetime) and value.tzinfo is None
    return value.replace(tzinfo=UTC) if is_local else value


def ranks(context: Context, ids: Ints) -> Ints:
    """Numbers that sort as ORDER BY sorts the terms. Equal values have equal numbers."""
    if (numbers := _all_numbers(context, ids)) is not None:
        different, places = np.unique(numbers, return_inverse=True)
        if len(different) == len(distinct([ids])):  # rounding made no ties
            return places
    keys, classes = _sort_keys(context, ids)
    rank_of = {key: rank for rank, key in enumerate(sorted(dict.fromkeys(keys)))}
    return np.array([rank_of[key] for key in keys], np.int64)[classes]


def leading(context: Context, ids: Ints, count: int, descending: bool) -> Mask:
    """At least the first `count` rows in order, with all that tie with them."""
    if (numbers := _all_numbers(context, ids)) is not None:
        numbers = -numbers if descending else numbers
        first: Mask = numbers <= np.partition(numbers, count - 1)[count - 1]
        return first
    keys, classes = _sort_keys(context, ids)
    last = (nlargest if descending else nsmallest)(count, keys)[-1]
    return np.array([key >= last if descending else key <= last for key in keys])[classes]


def _all_numbers(context: Context, ids: Ints) -> Floats | None:
    if not len(ids) or read_number(context.values.text(int(ids[0])))[0] is None:
        return None
    numbers = floats(context, ids)
    return None if np.isnan(numbers).any() else numbers


def _sort_keys(context: Context, ids: Ints) -> tuple[list[Any], Ints]:
    firsts, classes = classify([ids], len(ids))
    found = ids[firsts]
    texts = context.values.texts(found)
    if texts and (insides := bare(texts, b"\\\n")):
        return insides, classes
    watched = context.budget.watching(texts)
    return list(map(partial(_sort_key, context), found.tolist(), watched)), classes


def _sort_key(context: Context, number: int, text: str) -> tuple[Any, ...]:
    """Unbound, blank nodes, IRIs, then literals by datatype, with all numbers together."""
    if text[0] == "<":
        return 2, text[1:-1]
    if text[0] != '"':
        return (0,) if number == UNBOUND else (1, text)
    lexical, suffix = split_literal(text)
    if suffix == STRING_SUFFIX or not suffix.startswith("^"):
        return 3, STRING_SUFFIX, "" if suffix == STRING_SUFFIX else suffix.lower(), lexical
    if (value := read_number(text)[0]) is not None:
        return 3, DECIMAL, "", value
    literal: Any = context.values.node(number)
    value = number_in(literal)
    if value is not None and str(value).lower() not in ("nan", "snan"):
        return 3, DECIMAL, "", value
    value = literal.value
    if isinstance(value, datetime):
        return 3, suffix, "instant", _instant(value)
    if isinstance(value, date | bool) or hasattr(value, "total_seconds"):
        return 3, suffix, "value", _magnitude(value)
    return 3, suffix, "~text", lexical


def _magnitude(value: Any) -> Any:
    if isinstance(value, date | bool):
        return value
    months = 12 * getattr(value, "years", 0) + getattr(value, "months", 0)
    return float(months) * 30.436875 * 86_400 + value.total_seconds()
