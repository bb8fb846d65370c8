"""What we write is read back by pyoxigraph and by the csv module."""

import csv
import io
import random

import pyoxigraph
import pytest
from rdflib import BNode, Graph, Literal, URIRef

from sln_rdf.errors import SLNError
from sln_rdf.sparql import result_chunks, writers
from tests.support import EX

AWKWARD = [
    "",
    "a,b",
    'say "x"',
    "a\nb",
    "a\r\nb",
    "tab\t",
    "<&>",
    "é😀",
    "\\n",
    '"\n"',
    "\n{,",
    "?",
]
POOLS = [
    [EX.a, EX.b, EX["é"]],
    [EX.a, EX["a,b"], EX["?a=1&b=2"]],
    [Literal("plain"), Literal("two words"), Literal("")],
    [Literal("plain"), *map(Literal, AWKWARD)],
    [
        EX.a,
        None,
        BNode("b1"),
        Literal(1),
        Literal('x"', lang="en"),
        Literal("<", datatype=EX["t&u"]),
    ],
    [None, Literal("x", datatype=URIRef("http://www.w3.org/2001/XMLSchema#string"))],
]


def written(result, style):
    return b"".join(result_chunks(result, style))


def table(seed, store):
    """Random rows, and a result that has them."""
    draw = random.Random(seed)
    pools = [draw.choice(POOLS) for _ in range(draw.randint(1, 3))]
    rows = [[draw.choice(pool) for pool in pools] for _ in range(draw.randint(0, 12))]
    graph = Graph(store=store)
    for number, row in enumerate(rows):
        graph.add((EX[f"r{number}"], EX.number, Literal(number)))
        graph += ((EX[f"r{number}"], EX[f"c{n}"], x) for n, x in enumerate(row) if x is not None)
    names = [f"?v{n}" for n in range(len(pools))]
    cells = " ".join(f"OPTIONAL {{ ?r <{EX}c{n}> {name} }}" for n, name in enumerate(names))
    return rows, graph.query(
        f"SELECT {' '.join(names)} {{ ?r <{EX.number}> ?n {cells} }} ORDER BY ?n"
    )


def in_oxigraph(node):
    if isinstance(node, Literal):
        datatype = node.datatype and pyoxigraph.NamedNode(node.datatype)
        return pyoxigraph.Literal(str(node), datatype=datatype, language=node.language)
    return node and (pyoxigraph.NamedNode if isinstance(node, URIRef) else pyoxigraph.BlankNode)(
        node
    )


@pytest.mark.parametrize("store", ["SLN", "Memory"])
def test_round_trips(store, monkeypatch):
    monkeypatch.setattr(writers, "_ROWS_AT_ONCE", 3)
    for seed in range(60 if store == "SLN" else 10):
        rows, result = table(seed, store)
        for style in ("json", "xml", "tsv"):
            kind = pyoxigraph.QueryResultsFormat.from_media_type(writers.RESULT_TYPES[style])
            read = pyoxigraph.parse_query_results(written(result, style), kind)
            assert list(map(list, read)) == [list(map(in_oxigraph, row)) for row in rows], style
        head, *body = csv.reader(io.StringIO(written(result, "csv").decode(), newline=""))
        assert head == list(map(str, result.vars))
        assert body == [
            ["" if x is None else x.n3() if isinstance(x, BNode) else str(x) for x in row]
            for row in rows
        ]


@pytest.mark.parametrize("style", ["json", "xml", "tsv"])
def test_booleans_and_rows_with_no_variables(style):
    graph, kind = Graph(store="SLN"), pyoxigraph.QueryResultsFormat.from_extension(style)

    def read(query):
        return pyoxigraph.parse_query_results(written(graph.query(query), style), kind)

    assert read("ASK { }")
    assert not read("ASK { ?s ?p ?o }")
    assert len(list(read("SELECT * { { } UNION { } }"))) == 2


def test_infinity_is_spelt_as_the_standard_says():
    graph = Graph(store="SLN").add((EX.a, EX.p, Literal(float("-inf"))))
    assert written(graph.query("SELECT ?o { ?s ?p ?o }"), "csv") == b"o\r\n-INF\r\n"


def test_what_xml_cannot_carry_is_refused():
    graph = Graph(store="SLN").add((EX.a, EX.p, Literal("bell\a")))
    result = graph.query("SELECT ?o { ?s ?p ?o }")
    assert rb"bell\u0007" in written(result, "json")
    with pytest.raises(SLNError, match=r"U\+0007"):
        written(result, "xml")
