"""One spelling for each literal, so that a join does not depend on how a source stores it.

Servers rewrite literals: Oxigraph is given "5"^^xsd:byte and returns "5"^^xsd:integer. Joined as
terms, the two would miss each other, and the row would be lost without a word.
"""

from decimal import Decimal
from functools import lru_cache

import numpy as np
from rdflib import XSD, Literal

from sln_rdf.terms.text import from_text, quote, split_literal, to_text

_EXACT_NUMBERS = (f"^^<{XSD.integer}>", f"^^<{XSD.decimal}>")
_OF_XSD = f"^^<{XSD}"


def canonical(text: str) -> str:
    return _canonical_typed(text) if text[0] == '"' and text[-1] == ">" else text


@lru_cache(maxsize=1 << 14)
def _canonical_typed(text: str) -> str:
    lexical, suffix = split_literal(text)
    if not suffix.startswith(_OF_XSD):
        return text
    literal = from_text(text)
    assert isinstance(literal, Literal)
    datatype, value = literal.datatype, literal.value
    if datatype == XSD.string:
        return quote(lexical)
    if type(value) is int:
        return to_text(Literal(value))
    if datatype == XSD.dateTimeStamp:
        datatype = XSD.dateTime
    elif literal.ill_typed or value is None:
        return text
    elif isinstance(value, Decimal):
        digits = format(value, "f") if value else "0"
        digits = digits.rstrip("0").rstrip(".") if "." in digits else digits
        return quote(digits) + suffix
    elif datatype == XSD.float:
        with np.errstate(over="ignore"):
            lexical = str(np.float32(value))
    return to_text(Literal(lexical, datatype=datatype))


def spellings(text: str) -> tuple[str, ...] | None:
    """Every way in which a source may hold a canonical term, if they can be listed."""
    if text[0] != '"':
        return (text,)
    return (text, f"{text}^^<{XSD.string}>") if text[-1] == '"' else None


def is_exact_number(text: str) -> bool:
    """Whether SPARQL's `=` finds all its spellings."""
    return text.endswith(_EXACT_NUMBERS) and getattr(from_text(text), "value", None) is not None
