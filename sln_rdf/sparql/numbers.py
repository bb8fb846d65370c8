"""Numbers read straight from the dictionary's texts, since building a `Literal` is slow."""

import operator
from collections.abc import Sequence
from decimal import Decimal
from math import copysign, inf, isfinite, nan
from threading import Lock
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from rdflib import XSD, Literal

from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.errors import LimitError
from sln_rdf.sparql.context import Context
from sln_rdf.terms import Terms
from sln_rdf.terms.order import number_in
from sln_rdf.terms.text import NOT_FINITE, from_text

Floats: TypeAlias = NDArray[np.float64]

#: In the order of promotion.
SUFFIXES = [f"^^<{XSD[name]}>" for name in ("integer", "decimal", "float", "double")]
INTEGER, DECIMAL = SUFFIXES[:2]

#: The longest integer that may be computed. Python refuses to write much longer ones.
MAX_DIGITS = 4_000

_READERS = dict(zip(SUFFIXES, (int, Decimal, float, float), strict=True))
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_BATCH = 1 << 14

# For each dictionary: the float of each id, and whether it has been read.
_known: WeakKeyDictionary[Terms, tuple[Floats, NDArray[np.bool_]]] = WeakKeyDictionary()
_growing = Lock()


def read_number(text: str) -> tuple[Any, str]:
    """A term's value, if it is finite and of one of `SUFFIXES`, else None, and its suffix."""
    lexical, _, suffix = text[1:].partition('"')
    try:
        value = _READERS[suffix](lexical) if suffix in _READERS else None
        return (value if value is not None and isfinite(value) else None), suffix
    except (ValueError, ArithmeticError):
        return None, suffix


def number_of(text: str) -> tuple[Any, str]:
    """`read_number` for every number. The datatypes derived from xsd:integer count as that."""
    value, suffix = read_number(text)
    if value is None and text[0] == '"' and isinstance(node := from_text(text), Literal):
        return number_in(node), suffix if suffix in SUFFIXES else INTEGER
    return value, suffix


def number_text(value: int | Decimal | float, suffix: str) -> str:
    lexical = f"{value:f}" if isinstance(value, Decimal) else str(value)
    return f'"{NOT_FINITE.get(lexical, lexical)}"{suffix}'


def floats(context: Context, ids: Ints) -> Floats:
    """The nearest float to each term, or NaN. Rounding keeps order, but can make a tie."""
    own = ~context.values.are_stored(ids)
    cache, is_read = _cache_for(context.view.terms)
    stored = np.where(own, 0, ids)
    if len(new := distinct([stored[~is_read[stored]]])):
        cache[new] = _read(context, new)
        is_read[new] = True
    result: Floats = cache[stored]
    if len(new := distinct([ids[own]])):
        result[own] = _read(context, new)[new.searchsorted(ids[own])]
    return result


def _cache_for(terms: Terms) -> tuple[Floats, NDArray[np.bool_]]:
    with _growing:
        if terms not in _known or len(_known[terms][0]) < len(terms):
            # Pages that are never written to take no memory.
            _known[terms] = np.zeros(2 * len(terms)), np.zeros(2 * len(terms), np.bool_)
        return _known[terms]


def _read(context: Context, ids: Ints) -> Floats:
    result = np.empty(len(ids))
    for begin in context.budget.watching(range(0, len(ids), _BATCH)):
        found = map(read_number, context.values.texts(ids[begin : begin + _BATCH]))
        result[begin : begin + _BATCH] = [nan if value is None else value for value, _ in found]
    return result


def calculate(signs: Sequence[str], numbers: Sequence[tuple[Any, str]]) -> str | None:
    """The text of a sum or a product of what `number_of` gives, or None for an error."""
    result, suffix = numbers[0]
    try:
        for sign, (value, other) in zip(signs, numbers[1:], strict=True):
            if other != suffix:
                suffix = max(suffix, other, key=SUFFIXES.index)
            if suffix not in (INTEGER, DECIMAL):
                result, value = float(result), float(value)
            elif sign == "/":
                result, suffix = Decimal(result), DECIMAL
            result = _divide(result, value) if sign == "/" else _OPERATORS[sign](result, value)
            if suffix == INTEGER and result.bit_length() > MAX_DIGITS * 10 // 3:
                raise LimitError(f"computed a number of more than {MAX_DIGITS:,} digits")
    except ArithmeticError:
        return None
    return number_text(result, suffix)


def _divide(dividend: Any, divisor: Any) -> Any:
    """Only for integers and decimals is a division by zero an error."""
    if isinstance(divisor, float) and not divisor:
        return dividend * copysign(inf, divisor)
    return dividend / divisor
