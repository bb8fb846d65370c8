"""The expressions that rdflib gets wrong, against Oxigraph."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import pyoxigraph
import pytest
from rdflib import Graph, Literal, Namespace, URIRef

from sln_rdf.errors import InputError, LimitError
from sln_rdf.sparql import Budget

XSD = Namespace("http://www.w3.org/2001/XMLSchema#")
EXPRESSIONS = r"""
2 * 3
123456789012345 * 1234
2.5e0 / 2
"2"^^xsd:float * "5"^^xsd:int
STR(-1e0 / 0)
1.0 / 0
IF(0e0 / 0, 1, 2)
isNumeric("n/a"^^xsd:integer)
ROUND(1e30)
xsd:integer(7 / 2)
xsd:integer("1.5")
xsd:decimal(true)
xsd:boolean(2)
xsd:string("a"@en)
xsd:date("2020-01-31T10:00:00"^^xsd:dateTime)
STRLANG(xsd:string(1), "en")
YEAR("2020"^^xsd:gYear)
YEAR("-0044-03-15"^^xsd:date)
HOURS("05:06:07"^^xsd:time)
TIMEZONE("2020-03-04T05:06:07-05:30"^^xsd:dateTime)
"2022-01-01T00:00:00"^^xsd:dateTime < "2021-01-01T00:00:00Z"^^xsd:dateTime
"P2Y"^^xsd:yearMonthDuration < "P10Y"^^xsd:yearMonthDuration
"-0044-03-15"^^xsd:date < "2021-01-01"^^xsd:date
REGEX("Émile", "^\\p{Lu}\\p{Ll}+$")
REGEX("abc", "a b c", "x")
REGEX("abc", "(")
REPLACE("a.c"@en, ".", "-", "q")
"caf\u00e9face \u0001F600"
"C:\\users\\u0022 \\\u0041"
"it\'s \u0022quoted\u0022\u000A"
""".strip().splitlines()


def value_of(expression, **options):
    [row] = Graph(store="SLN").query(f"SELECT ({expression} AS ?x) {{}}", **options).bindings
    return row.get("x")


def plain(literal):
    return (
        None
        if literal is None
        else (str(literal), literal.language, literal.datatype or XSD.string)
    )


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_the_value_is_oxigraphs(expression):
    query = f"SELECT ({expression} AS ?x) {{}}"
    [(found,)] = pyoxigraph.Store().query(query, prefixes={"xsd": str(XSD)})
    if found is not None:
        datatype = None if found.language else URIRef(found.datatype.value)
        found = Literal(found.value, found.language, datatype)
    assert plain(value_of(expression)) == plain(found)


def test_a_substring_may_reach_outside_the_text():
    """As fn:substring defines it. Oxigraph 0.5.0 has no value for these."""
    assert value_of('SUBSTR("abcde"@en, 0, 3)') == Literal("ab", lang="en")
    assert value_of('SUBSTR("abcde", 1, -1)') == Literal("")


def test_casts_to_the_narrower_integers():
    assert value_of("xsd:int(2.5)") == Literal("2", datatype=XSD.int)
    assert value_of("xsd:byte(300)") is None


def test_a_variable_that_is_bound_again_takes_the_new_value_as_on_memory():
    data = "<urn:a> <urn:p> 1 , 2 . <urn:b> <urn:q> 3 ."
    ours, theirs = Graph(store="SLN").parse(data=data), Graph().parse(data=data)
    for query in (
        "SELECT (STR(?o) AS ?o) { ?s <urn:p> ?o }",
        "SELECT ?o { ?s <urn:p> ?o BIND (?o + 1 AS ?o) FILTER (?o > 2) }",
    ):
        assert sorted(ours.query(query)) == sorted(theirs.query(query)) != []


def test_a_misplaced_aggregate_is_named():
    with pytest.raises(InputError, match="an aggregate may stand only in SELECT, HAVING"):
        Graph(store="SLN").query("SELECT ?s { ?s ?p ?o FILTER (COUNT(*) > 1) }")


def test_an_error_from_the_linear_matcher_can_be_handed_to_another_thread(monkeypatch):
    complaints = []
    monkeypatch.setattr(sys, "unraisablehook", complaints.append)
    with ThreadPoolExecutor(1) as pool:
        work = pool.submit(value_of, r'REGEX("aa", "(a+)\\1")', budget=Budget(60))
        assert isinstance(work.exception(), LimitError)
    del work
    gc.collect()
    assert not complaints
