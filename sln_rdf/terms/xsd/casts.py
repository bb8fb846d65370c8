"""From a value of one datatype to one of another.

https://www.w3.org/TR/xpath-functions-31/#casting

So a cast from a string collapses white space first, one between durations drops the other part,
and `xsd:string(1e6)` is "1.0E6". Oxigraph departs from all three.
"""

import re
from decimal import ROUND_DOWN, Decimal
from math import isfinite
from typing import Any

from sln_rdf.terms.text import NOT_FINITE
from sln_rdf.terms.xsd import numbers, times
from sln_rdf.terms.xsd.datatypes import (
    BOOLEAN,
    DAY_TIME_DURATION,
    DOUBLE,
    FLOAT,
    STRING,
    XSD,
    YEAR_MONTH_DURATION,
    Datatype,
    Promotion,
    Space,
    TypedValue,
)

_BINARY = (Space.HEX, Space.BASE64)
_WHITE_SPACE = re.compile("[ \t\n\r]+")


def cast(value: TypedValue, target: Datatype) -> TypedValue | None:
    """None if there is no such cast, or the target lacks the value."""
    if target.space is Space.STRING or value.datatype.space is Space.STRING:
        data = _parsed(as_string(value), target)
    else:
        data = _converted(value, target)
    if data is None or (target.admits and not target.admits(data)):
        return None
    return TypedValue(target, data)


def as_string(value: TypedValue) -> str:
    """The canonical form, but a float or double of usual size has no exponent."""
    datatype, data = value
    if isinstance(data, float) and (not data or 1e-6 <= abs(data) < 1e6):
        return f"{numbers.EXACT.normalize(_shortest(value)):f}"
    return datatype.write(data)


def _shortest(value: TypedValue) -> Decimal:
    return Decimal((numbers.shortest_float if value.datatype is FLOAT else repr)(value.data))


def _parsed(string: str, target: Datatype) -> Any:
    if target.iri == f"{XSD}normalizedString":
        string = re.sub("[\t\n\r]", " ", string)
    elif target is not STRING:
        string = _WHITE_SPACE.sub(" ", string).strip(" ")
    return None if target.promotion and string in NOT_FINITE else target.read(string)


def _converted(value: TypedValue, target: Datatype) -> Any:
    source, data = value
    if source.promotion or source is BOOLEAN:
        return _from_number(value, target)
    if source.space is target.space is Space.DURATION:
        months = 0 if target is DAY_TIME_DURATION else data.months
        return times.Duration(months, 0 if target is YEAR_MONTH_DURATION else data.seconds)
    if source.space is target.space or (source.space in _BINARY and target.space in _BINARY):
        return None if source.space is Space.REAL else data
    has, wants = (times.LAYOUTS.get(datatype.space, "") for datatype in (source, target))
    is_a_part = has and wants and all(part in has for part in re.findall("[a-z]+", wants))
    if is_a_part or (source.space is Space.DATE and target.space is Space.DATE_TIME):
        return times.narrowed(data, wants)
    return None


def _from_number(value: TypedValue, target: Datatype) -> Any:
    number = int(value.data) if value.datatype is BOOLEAN else value.data
    if target is BOOLEAN:
        return bool(number) and number == number
    if target is DOUBLE or target is FLOAT:
        return (numbers.as_double if target is DOUBLE else numbers.as_float)(number)
    if not target.promotion or (isinstance(number, float) and not isfinite(number)):
        return None
    if target.promotion is Promotion.DECIMAL:
        return Decimal(number)  # the nearest decimal to a float is its very value
    return number.to_integral_value(ROUND_DOWN) if isinstance(number, Decimal) else int(number)
