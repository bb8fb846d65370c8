"""SPARQL on top of the sources."""

from collections import Counter

import pyoxigraph
import pytest
from rdflib import Literal

from sln_rdf import SLNError
from sln_rdf.errors import LimitError
from sln_rdf.sparql import Budget
from tests.federation.support import corresponds, federation, graph, rows
from tests.support import EX, PREFIXES

A = 'ex:x ex:p ex:y ; ex:n 1 ; ex:name "x" . ex:z ex:p ex:w ; ex:n 3 . ex:y ex:q ex:x .'
B = 'ex:y ex:p ex:z ; ex:n 2 ; ex:name "y"@en . ex:x ex:q ex:y ; ex:n 1 . ex:w ex:q ex:w .'
QUERIES = [
    "SELECT * { ?s ex:n ?n OPTIONAL { ?s ex:name ?name FILTER (?n < 2) } }",
    "SELECT ?s { ?s ex:n ?n MINUS { ?s ex:name [] } }",
    "SELECT ?s { ?s ex:p ?o FILTER NOT EXISTS { ?o ex:p [] } }",
    "SELECT ?p (COUNT(*) AS ?c) { ?s ?p ?o } GROUP BY ?p HAVING (COUNT(*) > 2)",
    "SELECT ?s { ?s ex:n ?n } ORDER BY DESC(?n) LIMIT 2",
    "SELECT * { { SELECT (MAX(?n) AS ?m) { [] ex:n ?n } } ?s ex:n ?m }",
    "SELECT * { VALUES ?s { ex:x ex:nobody UNDEF } ?s ex:p ?o }",
    'SELECT * { { ?s ex:name "x" } UNION { ?s ex:name "y"@EN } UNION { ?s ex:n 3 } }',
    'SELECT * { ?s ex:name ?name FILTER (?name = "x") }',
    "SELECT * { ?s ex:n ?n BIND (?n + 1 AS ?m) ?t ex:n ?m }",
    "SELECT * { ex:x ex:p+ ?o }",
    "SELECT * { ?s ex:p* ex:w }",
    "SELECT * { ?s ex:p* ?o }",
    "SELECT * { ?s ex:n 2 ; (ex:p|^ex:p)? ?o }",
    "SELECT * { ?s (ex:p/ex:q)+ ?s }",
    "SELECT DISTINCT * { ?s ex:p|ex:q ?o }",
    "SELECT DISTINCT * { ex:y !(ex:p|^ex:q) ?o }",
    "SELECT * { ex:x (!ex:q)+ ?o }",
    "SELECT * { ?s ex:p/^ex:q/ex:n ?n }",
    "SELECT ?s { ?s ex:nothing ?o }",
]


def test_queries_answer_as_oxigraph_does_on_the_merged_sources(at):
    asked, whole = federation("", at, a=A, b=B), pyoxigraph.Store()
    whole.load(PREFIXES + A + B, pyoxigraph.RdfFormat.TURTLE)
    for query in QUERIES:
        ours = asked.query(query)
        # Oxigraph's iterator warns if the collector, in one of our threads, is what frees it.
        theirs = list(whole.query(query, prefixes={"ex": str(EX)}))
        expected = [tuple(row[str(v)] and row[str(v)].value for v in ours.vars) for row in theirs]
        found = [tuple(None if t is None else str(t) for t in row) for row in ours]
        assert Counter(found) == Counter(expected), query


def test_ask_construct_and_describe(at):
    asked = federation("", at, a=A + "ex:v ex:has [ ex:n 5 ] .", b=B)
    assert asked.query("ASK { ex:x ex:p ex:y }").askAnswer is True
    assert asked.query("ASK { ex:x ex:p ex:z }").askAnswer is False
    built = asked.query("CONSTRUCT { ?s ex:r ?o } { ?s ex:p/ex:p/ex:p ?o }").graph
    assert set(built) == {(EX.x, EX.r, EX.w)}
    assert set(asked.query("CONSTRUCT WHERE { ex:z ex:n ?n }")) == {(EX.z, EX.n, Literal(3))}
    described = asked.query("DESCRIBE ex:v ?s { ?s ex:n 3 }").graph
    assert described.isomorphic(graph("ex:v ex:has [ ex:n 5 ] . ex:z ex:p ex:w ; ex:n 3 ."))


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("OPTIONAL { GRAPH ex:b { ?s ex:q ?v } }", ["u -", "x 2"]),
        ("OPTIONAL { GRAPH ex:b { ?s ex:q ?v FILTER (?s = ex:y) } }", ["u -", "x 2"]),
        ("OPTIONAL { ?s ex:q ?v }", ["u -", "x 2"]),
        ("FILTER EXISTS { GRAPH ex:b { ?s ex:q [] } }", ["x -"]),
        ("FILTER NOT EXISTS { GRAPH ex:b { ?s ex:q [] } }", ["u -"]),
        ("MINUS { GRAPH ex:b { ?s ex:q [] } }", ["u -"]),
        ("{ SELECT ?s (COUNT(*) AS ?v) { GRAPH ex:b { ?s ?p ?o } } GROUP BY ?s }", ["x 1"]),
        (
            "{ GRAPH ex:a { ?s ex:p ?v } } UNION { GRAPH ex:b { ?s ex:q ?v } }",
            ["u 1", "x 1", "x 2"],
        ),
        ("GRAPH ?g { ?s ex:q ?v }", ["x 2"]),
        ("GRAPH ex:b { ?s ex:q|ex:r ?v }", ["x 2"]),
        ("GRAPH ex:b { OPTIONAL { ?s ex:q ?v } }", ["x 2"]),
    ],
)
def test_every_operator_joins_through_correspondences(rest, expected):
    bridge = corresponds("Resource", "a", "x", "b", "y")
    asked = federation(bridge, a="ex:x ex:p 1 . ex:u ex:p 1 .", b="ex:y ex:q 2 .")
    assert rows(asked.query(f"SELECT ?s ?v {{ GRAPH ex:a {{ ?s ex:p [] }} {rest} }}")) == expected


def test_the_branches_of_a_union_keep_their_own_names():
    asked = federation(
        corresponds("Resource", "a", "x", "b", "y"), a="ex:x ex:p 1 .", b="ex:y ex:p 2 ."
    )
    query = "SELECT ?s { { GRAPH ex:a { ?s ex:p [] } } UNION { GRAPH ex:b { ?s ex:p [] } } }"
    assert rows(asked.query(query)) == ["x", "y"]


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (
            "SELECT * { GRAPH ex:typo { ?s ?p ?o } }",
            "ex:typo is not a source. The sources are ex:a",
        ),
        ("SELECT * FROM ex:a { ?s ?p ?o }", "FROM is not allowed"),
        ("SELECT * { SERVICE <urn:test:elsewhere> { ?s ?p ?o } }", "SERVICE is not allowed"),
        ("SELECT * {\n ?s ?p }", "not valid SPARQL"),
        ("SELECT * { ?s no:p ?o }", "prefix no: is not declared"),
    ],
)
def test_refusals(query, message):
    with pytest.raises(SLNError, match=message):
        federation(a=A).query(query)


def test_a_budget_bounds_the_rows():
    with pytest.raises(LimitError):
        federation(a=A, b=B).query("SELECT * { ?a ?b ?c . ?d ?e ?f }", budget=Budget(max_rows=20))
