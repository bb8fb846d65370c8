"""Tests on a single RDF term: its kind, datatype, numeric bounds and length."""

from __future__ import annotations

import math
import operator
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from rdflib import OWL, RDF, XSD, BNode, Literal, URIRef
from rdflib.term import Node, XSDToPython

from sln_rdf.rules.datatypes import INTEGER_RANGES

COMPARISONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}

DECIMALS = (*INTEGER_RANGES, XSD.decimal)
FLOATS = (XSD.double, XSD.float)
_NUMBERS = {*DECIMALS, *FLOATS}
_INFINITIES = (math.inf, -math.inf)
BEYOND_BOUNDS = Fraction(10**400)  # and beyond every finite double
STRINGS = (
    XSD.string,
    XSD.normalizedString,
    XSD.token,
    XSD.language,
    XSD.Name,
    XSD.NCName,
    XSD.NMTOKEN,
    XSD.ID,
    XSD.IDREF,
    XSD.ENTITY,
)

# The datatypes whose literals can denote a value of an OWL datatype. Those not listed hold
# their own literals only.
VALUE_SPACES: dict[Node, tuple[Node, ...]] = {
    **dict.fromkeys((*DECIMALS, OWL.real, OWL.rational), DECIMALS),
    **dict.fromkeys(STRINGS, STRINGS),
    **dict.fromkeys((XSD.dateTime, XSD.dateTimeStamp), (XSD.dateTime, XSD.dateTimeStamp)),
    XSD.duration: (XSD.duration, XSD.dayTimeDuration, XSD.yearMonthDuration),
    RDF.PlainLiteral: (*STRINGS, RDF.langString),
}


class ValueTest(NamedTuple):
    """A test, or with `positive` false its complement.

    `facet` is "kind" (of "iri", "blank" or "literal"), "datatype" (that very datatype, as SHACL
    means it), "space" (a value of that datatype, as OWL means it), a comparison with a number,
    "minLength" or "maxLength".
    """

    facet: str
    parameter: str | Fraction
    positive: bool = True

    def negated(self) -> ValueTest:
        return ValueTest(self.facet, self.parameter, not self.positive)

    def holds(self, term: Node) -> bool:
        return _holds(self.facet, self.parameter, term) == self.positive


IRI = ValueTest("kind", "iri")
BLANK = ValueTest("kind", "blank")
LITERAL = ValueTest("kind", "literal")
RESOURCE = LITERAL.negated()


def datatype_of(literal: Literal) -> URIRef:
    return literal.datatype or (RDF.langString if literal.language else XSD.string)


def is_ill_typed(literal: Literal) -> bool:
    """By rdflib's own datatypes alone, so that no answer hangs on what the process ran before.

    owlrl leaves its converters in rdflib after a closure, and some of them reject valid values.
    """
    return bool(literal.ill_typed) and literal.datatype in XSDToPython


def number_of(term: Node | None) -> Fraction | None:
    """The value of a finite number, and None for any other term."""
    if not isinstance(term, Literal) or term.ill_typed or term.datatype not in _NUMBERS:
        return None
    try:
        return Fraction(term.value)
    except (OverflowError, ValueError):  # INF or NaN, which rdflib takes for decimals too
        return None


def compared_as(term: Node) -> Fraction | None:
    """The number that stands for `term` beside a bound: for INF, one beyond every bound."""
    if isinstance(term, Literal) and term.datatype in FLOATS and term.value in _INFINITIES:
        return BEYOND_BOUNDS if term.value > 0 else -BEYOND_BOUNDS
    return number_of(term)


def canonical(term: Node) -> Node:
    """One spelling for "a" and "a"^^xsd:string, which rdflib keeps apart."""
    if isinstance(term, Literal) and term.datatype == XSD.string:
        return Literal(str(term))
    return term


def integer_bounds(datatype: Node) -> dict[str, Fraction]:
    """The comparisons that every value of an integer datatype passes."""
    limits = zip((">=", "<="), INTEGER_RANGES.get(datatype, ()), strict=False)
    return {comparison: Fraction(limit) for comparison, limit in limits if math.isfinite(limit)}


def decimal_text(number: Fraction) -> str:
    return format(Decimal(number.numerator) / Decimal(number.denominator), "f")


def _holds(facet: str, parameter: str | Fraction, term: Node) -> bool:
    if isinstance(parameter, Fraction):
        if facet in COMPARISONS:
            number = compared_as(term)
            return number is not None and bool(COMPARISONS[facet](number, parameter))
        length = len(str(term))
        within = length >= parameter if facet == "minLength" else length <= parameter
        return within and not isinstance(term, BNode)
    if facet == "kind":
        return isinstance(term, {"iri": URIRef, "blank": BNode, "literal": Literal}[parameter])
    if not isinstance(term, Literal) or is_ill_typed(term):
        return False
    datatype = URIRef(parameter)
    allowed = VALUE_SPACES.get(datatype, (datatype,)) if facet == "space" else (datatype,)
    if datatype_of(term) not in allowed:
        return False
    if datatype not in INTEGER_RANGES:
        return True
    low, high = INTEGER_RANGES[datatype]
    value = number_of(term)
    return value is not None and value.denominator == 1 and low <= value <= high
