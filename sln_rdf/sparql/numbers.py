"""Numbers read straight from the dictionary's texts, since building a `Literal` is slow.

Only the four primitive datatypes are known here. Callers take the rest through rdflib.
"""

import operator
from collections.abc import Sequence
from decimal import Decimal
from math import isfinite, nan
from threading import Lock
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from rdflib import XSD

from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.sparql.context import Context
from sln_rdf.terms import Terms

Floats: TypeAlias = NDArray[np.float64]

#: In the order of promotion.
SUFFIXES = [f"^^<{XSD[name]}>" for name in ("integer", "decimal", "float", "double")]
INTEGER, DECIMAL, _, DOUBLE = SUFFIXES

_READERS = dict(zip(SUFFIXES, (int, Decimal, float, float), strict=True))
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_BATCH = 1 << 14

# For each dictionary: the float of each id, and whether it has been read.
_known: WeakKeyDictionary[Terms, tuple[Floats, NDArray[np.bool_]]] = WeakKeyDictionary()
_growing = Lock()


def read_number(text: str) -> tuple[Any, str]:
    """A term's value, or None if it is no finite number, and its datatype's suffix."""
    lexical, _, suffix = text[1:].partition('"')
    try:
        value = _READERS[suffix](lexical) if suffix in _READERS else None
        return (value if value is not None and isfinite(value) else None), suffix
    except (ValueError, ArithmeticError):
        return None, suffix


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


def calculate(signs: Sequence[str], texts: Sequence[str]) -> str | None:
    """The text of a sum or a product as rdflib computes it, or None to leave it to rdflib."""
    result, suffix = read_number(texts[0])
    is_product = signs[0] in "*/"
    if result is None:
        return None
    if is_product:
        result = Decimal(result)
    for sign, text in zip(signs, texts[1:], strict=True):
        value, other = read_number(text)
        if value is None:
            return None
        if isinstance(value, float):
            result = float(result)
        try:
            result = _OPERATORS[sign](result, value)
        except (ArithmeticError, TypeError):
            return None
        if other != suffix:
            suffix = max(suffix, other, key=SUFFIXES.index)
    if is_product:
        suffix = DOUBLE if isinstance(result, float) else DECIMAL
    if isinstance(result, Decimal):
        return f'"{result:f}"{suffix}'
    return f'"{result}"{suffix}' if abs(result) < 1e300 else None
