"""The functions for which rdflib's own code gives a wrong value, or none where there is one."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

from rdflib import XSD, BNode, Literal, URIRef
from rdflib.plugins.sparql import operators
from rdflib.plugins.sparql.datatypes import _sub_types
from rdflib.plugins.sparql.operators import _CUSTOM_FUNCTIONS, numeric, string
from rdflib.plugins.sparql.sparql import SPARQLError

from sln_rdf.sparql import oxigraph, regex
from sln_rdf.terms.order import number_in

#: As rdflib has them: a function of its arguments and of the request.
Function: TypeAlias = Callable[[Any, Any], Any]

#: rdflib's functions raise these on arguments of the wrong type. In SPARQL that is an error value.
TYPE_ERRORS = (
    SPARQLError,
    ArithmeticError,
    AttributeError,
    LookupError,
    re.error,
    TypeError,
    ValueError,
)

#: XSD's datatypes for dates, times and durations.
TEMPORAL = frozenset(
    XSD[name]
    for names in (
        ("dateTime", "date", "time", "duration", "dayTimeDuration", "yearMonthDuration"),
        ("gYear", "gYearMonth", "gMonth", "gMonthDay", "gDay"),
    )
    for name in names
)

_CASTS = TEMPORAL | {XSD.boolean, XSD.integer, XSD.decimal, XSD.float, XSD.double}
_NARROW_INTEGERS = frozenset(_sub_types[XSD.integer])
_PARTIAL = ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TZ", "CEIL", "FLOOR", "ROUND")


def is_defined(function: URIRef) -> bool:
    return function in _CUSTOM_FUNCTIONS or function in _CASTS | _NARROW_INTEGERS


def _by_oxigraph(name: str, node: Any) -> Literal | None:
    return oxigraph.compute(f"{name}({{}})", node) if isinstance(node, Literal) else None


def _completed(name: str, arguments: Any, context: Any) -> Any:
    """rdflib has no year for a gYear or before year 1, no hours for a time, no ceiling for INF."""
    with suppress(*TYPE_ERRORS):
        return getattr(operators, f"Builtin_{name}")(arguments, context)
    return _by_oxigraph(name, arguments.arg)


def _call_or_cast(arguments: Any, context: Any) -> Any:
    """rdflib casts the lexical form, so it cannot make an integer of 1.5, and it knows no date."""
    datatype = arguments.iri
    if not str(datatype).startswith(str(XSD)):
        return operators.Function(arguments, context)
    [node] = arguments.expr
    if datatype == XSD.string and isinstance(node, Literal):
        return Literal(str(node), datatype=XSD.string)  # rdflib would keep a language
    with suppress(*TYPE_ERRORS):
        return operators.Function(arguments, context)
    if datatype in _NARROW_INTEGERS:
        whole = _by_oxigraph(XSD.integer.n3(), node)
        narrow = None if whole is None else Literal(str(whole), datatype=datatype)
        return None if narrow is None or narrow.ill_typed else narrow
    return _by_oxigraph(datatype.n3(), node) if datatype in _CASTS else None


def _substring(arguments: Any, _: object) -> Literal:
    """rdflib counts a position before the first from the end."""
    text, begin = string(arguments.arg), _position(arguments.start) - 1
    end = None if arguments.length is None else max(begin + _position(arguments.length), 0)
    return Literal(str(text)[max(begin, 0) : end], lang=text.language, datatype=text.datatype)


def _position(node: Literal) -> int:
    return int((2 * numeric(node) + 1) // 2)


def _with_language(arguments: Any, _: object) -> Literal | None:
    """rdflib refuses an explicit xsd:string, which is what a cast gives."""
    text, tag = string(arguments.arg1), string(arguments.arg2)
    return Literal(str(text), lang=tag.lower()) if str(tag) and not text.language else None


def _is_numeric(arguments: Any, _: object) -> Literal:
    return Literal(isinstance(arguments.arg, Literal) and number_in(arguments.arg) is not None)


def _new_blank_node(arguments: Any, context: Any) -> Any:
    if (label := arguments.arg) is None:
        return BNode()
    return context.bnodes.setdefault(label, BNode()) if isinstance(label, Literal) else None


#: By the names in rdflib's algebra, less `Builtin_`. They may give None for an error.
MENDED: dict[str, Function] = {
    **{name: partial(_completed, name) for name in _PARTIAL},
    "BNODE": _new_blank_node,
    "Function": _call_or_cast,
    "isNUMERIC": _is_numeric,
    "REGEX": regex.matches,
    "REPLACE": regex.replace_matches,
    "STRLANG": _with_language,
    "SUBSTR": _substring,
    # rdflib drops the minutes.
    "TIMEZONE": lambda arguments, _: _by_oxigraph("TIMEZONE", arguments.arg),
}
