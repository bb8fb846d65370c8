"""Random literals of every XSD datatype compare, sort and add as they do in Oxigraph."""

import re
from fractions import Fraction
from itertools import combinations
from random import Random

import pyoxigraph
import pytest
from rdflib import Graph

from sln_rdf.terms import xsd
from sln_rdf.terms.text import lexical_form, quote, to_text
from sln_rdf.terms.xsd import Space
from sln_rdf.terms.xsd.times import LAYOUTS, ZONE
from tests.terms.literals import FORMS, XSD, random_literal, typed

NUMBERS = ["integer", "byte", "decimal", "float", "double"]
MOMENTS = ["dateTime", "dateTimeStamp", "date", "time"]
DURATIONS = ["duration", "dayTimeDuration", "yearMonthDuration"]
FALSE = typed("false", "boolean")


def pairs(count, names, others=None):
    random = Random(str(names))
    return [
        (random_literal(random, names), random_literal(random, others or names))
        for _ in range(count)
    ]


def in_two_zones(name):
    """Random moments seldom lie within hours of each other."""
    random, forms = Random(name), (a for a, _ in pairs(6, [name]))
    for local in (re.sub(f"{ZONE}$", "", lexical_form(text)) for text in forms):
        yield typed(local, name), typed(local + random.choice(["Z", "+05:30", "-14:00"]), name)


PAIRS = [
    *(pair for name in LAYOUTS for pair in in_two_zones(name)),
    *(pair for name in FORMS for pair in pairs(12, [name])),
    *pairs(150, NUMBERS),
    *pairs(200, MOMENTS + DURATIONS),
    *pairs(100, list(FORMS)),
]


def query_of(expression, rows, modifiers="ORDER BY ?n"):
    table = " ".join(f"({n} {' '.join(row)})" for n, row in enumerate(rows))
    pattern = f"VALUES (?n ?a ?b) {{ {table} }}"
    return f"PREFIX xsd: <{XSD}> SELECT ({expression} AS ?x) {{ {pattern} }} {modifiers}"


def ours(*request):
    found = (row.get("x") for row in Graph(store="SLN").query(query_of(*request)).bindings)
    return [None if x is None else to_text(x) for x in found]


def oxigraphs(*request):
    return [x and str(x) for (x,) in pyoxigraph.Store().query(query_of(*request))]


def plainest(texts):
    return [text and xsd.plainest(text) for text in texts]


def spaces(row):
    return {xsd.value_of(text).datatype.space for text in row}


def has_nan(row):
    return any(lexical_form(text) == "NaN" for text in row)


def lacks_one_zone(row):
    zones = [getattr(xsd.value_of(text).data, "zone", "") for text in row]
    return len(spaces(row)) == 1 and zones.count(None) == 1


def number(text):
    return Fraction(xsd.value_of(text).data)


def agree_to_18_places(one, other):
    if None in (one, other) or spaces([one, other]) != {Space.REAL}:
        return False
    return abs(number(one) - number(other)) <= Fraction(1, 10**18)


def as_oxigraph_would(rewrite):
    """A departure whose value is Oxigraph's, once `rewrite` has changed the operands."""

    def settles(sign, row, our, _):
        return (other := rewrite(row)) and plainest(oxigraphs(f"?a {sign} ?b", [other])) == [our]

    return settles


def in_utc(row):
    def zoned(text):
        is_local = xsd.value_of(text).data.zone is None
        return text.replace('"^^', 'Z"^^') if is_local else text

    return lacks_one_zone(row) and tuple(map(zoned, row))


def as_strings(row):
    def string(text):
        data = xsd.value_of(text).data
        return quote(data.hex() if isinstance(data, bytes) else data)

    kinds = spaces(row)
    is_text = len(kinds) == 1 and kinds <= {Space.STRING, Space.URI, Space.HEX, Space.BASE64}
    return is_text and tuple(map(string, row))


def as_integers(row):
    return spaces(row) == {Space.BOOLEAN} and [str(int(xsd.value_of(x).data)) for x in row]


ORDERS = "< <= > >="
#: Where we depart from Oxigraph: the operators, and a test of the operator, the row, our value and
#: its value. SPARQL takes its operators from XPath, and lets an engine give a value for an error.
DEPARTURES = {
    "a dateTime with no zone is in UTC": (
        f"= != {ORDERS}",
        as_oxigraph_would(lambda row: spaces(row) == {Space.DATE_TIME} and in_utc(row)),
    ),
    "so is any moment in a subtraction": ("-", as_oxigraph_would(in_utc)),
    "other moments that have no order are not known to differ": (
        "= !=",
        lambda _, row, our, __: (
            our is None and lacks_one_zone(row) and oxigraphs("?a < ?b", [row]) == [None]
        ),
    ),
    "NaN is unordered, which is false and no error": (
        ORDERS,
        lambda _, row, our, their: has_nan(row) and their is None and our == FALSE,
    ),
    "derived strings, URIs and binary data compare": (
        f"= != {ORDERS}",
        as_oxigraph_would(as_strings),
    ),
    "and they differ from the values of other spaces": (
        "= !=",
        lambda sign, row, our, their: (
            their is None and len(spaces(row)) == 2 and (our == FALSE) == (sign == "=")
        ),
    ),
    "false is less than true": (ORDERS, as_oxigraph_would(as_integers)),
    "a duration adds to a date, and on the left of any moment": (
        "+",
        lambda _, row, our, their: (
            their is None
            and our in plainest(oxigraphs("?a - (-?b)", [row, row[::-1]]))
            and (Space.DATE in spaces(row) or spaces(row[:1]) == {Space.DURATION})
        ),
    ),
    "Oxigraph's integers have 64 bits, and its decimals 18 places": (
        "* /",
        lambda sign, row, our, their: (
            agree_to_18_places(our, their) or (their is None and is_exact(sign, row, our))
        ),
    ),
}


def is_exact(sign, row, result):
    if spaces(row) != {Space.REAL}:
        return False
    x, y = map(number, row)
    return abs(number(result) - (x * y if sign == "*" else x / y)) < Fraction(1, 10**18)


@pytest.mark.parametrize("sign", ["=", "!=", *ORDERS.split(), "+", "-", "*", "/"])
def test_operators(sign):
    expression = f"?a {sign} ?b"
    results = zip(*(plainest(run(expression, PAIRS)) for run in (ours, oxigraphs)), strict=True)
    departures = {why: test for why, (signs, test) in DEPARTURES.items() if sign in signs.split()}
    agreed, met = 0, set()
    for row, (our, their) in zip(PAIRS, results, strict=True):
        if our == their:
            agreed += our is not None
            continue
        reasons = {why for why, test in departures.items() if test(sign, row, our, their)}
        assert reasons, (row, our, their)
        met |= reasons
    assert agreed > 100
    assert met == set(departures)


def test_adding_a_duration_is_subtracting_its_opposite():
    rows = pairs(200, MOMENTS, DURATIONS)
    expected = plainest(oxigraphs("?a - (-?b)", rows))
    assert plainest(ours("?a + ?b", rows)) == plainest(ours("?b + ?a", rows)) == expected


@pytest.mark.parametrize("names", [["short"], ["double"], ["float"], ["dateTimeStamp"]])
@pytest.mark.parametrize("expression", ["?a + ?b - 1", "?a * ?b", "?a / 4e0", "?a - ?b"])
def test_whole_columns_of_one_datatype(names, expression):
    rows = pairs(40, names)
    assert plainest(ours(expression, rows)) == plainest(oxigraphs(expression, rows))


def test_a_column_of_integers_is_never_rounded():
    rows = [(typed(str(2**53 - n), "integer"), typed(str(n), "integer")) for n in range(1, 40)]
    assert list(map(number, ours("?a * 3 + ?b", rows))) == [3 * 2**53 - 2 * n for n in range(1, 40)]


@pytest.mark.parametrize(
    "function",
    [
        *("-", "+", "!", "ABS", "ROUND", "CEIL", "FLOOR", "isNumeric", "STRLEN", "UCASE", "MD5"),
        *("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TIMEZONE", "TZ"),
        *("xsd:boolean", "xsd:float", "xsd:double", "xsd:dateTime", "xsd:date", "xsd:time"),
        *("xsd:gYear", "xsd:gMonthDay", "xsd:duration", "ENCODE_FOR_URI"),
    ],
)
def test_functions(function):
    rows = PAIRS[::3]
    expected = plainest(oxigraphs(f"{function}(?a)", rows))
    assert plainest(ours(f"{function}(?a)", rows)) == expected and any(expected)


@pytest.mark.parametrize("names", [NUMBERS, DURATIONS, *([name] for name in FORMS)], ids="-".join)
def test_nothing_is_sorted_after_what_it_is_less_than(names):
    rows = pairs(16, names)
    ordered = ours("?a", rows, "ORDER BY ?a")
    assert sorted(plainest(ordered)) == sorted(plainest(a for a, _ in rows))
    assert typed("true", "boolean") not in oxigraphs("?b < ?a", list(combinations(ordered, 2)))
    assert ours("?a", rows, "ORDER BY ?a LIMIT 3") == ordered[:3]
    [least], [greatest] = (ours(f"{name}(?a)", rows, "") for name in ("MIN", "MAX"))
    assert [*map(xsd.sort_key, (least, greatest))] == [*map(xsd.sort_key, ordered[::15])]


@pytest.mark.parametrize(
    "names",
    [["long", "byte", "decimal"], ["dateTimeStamp"], ["dayTimeDuration"], ["yearMonthDuration"]],
    ids="-".join,
)
def test_a_total_order_is_oxigraphs(names):
    request = "?n", pairs(200, names), "ORDER BY DESC(?a) ?n"
    assert ours(*request) == oxigraphs(*request)


@pytest.mark.parametrize("names", [["int"], ["decimal", "byte"], ["double"], ["string", "int"]])
@pytest.mark.parametrize("function", ["SUM", "AVG"])
def test_totals(function, names):
    request = (
        f"{function}(?a)",
        pairs(80, names, ["unsignedByte"]),
        "GROUP BY (?n - FLOOR(?n / 9) * 9 AS ?g) ORDER BY ?g",
    )
    for our, their in zip(plainest(ours(*request)), plainest(oxigraphs(*request)), strict=True):
        if our != their and not agree_to_18_places(our, their):  # doubles, added in another order
            assert xsd.value_of(our).data == pytest.approx(xsd.value_of(their).data, rel=1e-12)
