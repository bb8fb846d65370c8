import random

import pytest

from sln_rdf.sparql import RESULT_TYPES, result_chunks, run_query
from sln_rdf.sparql.lookups import look_up
from sln_rdf.sparql.writers import short_result
from sln_rdf.terms import view_of
from tests.support import EX, turtle

NAMESPACES = {"ex": str(EX), "xsd": "http://www.w3.org/2001/XMLSchema#"}
NODES = ["ex:a", "ex:b", f"<{EX.c}>", "ex:C"]
LITERALS = ['"x"', "'x'^^xsd:string", '"y"@en-GB', '""', '"a, \\"b\\"\\n<"', "1", "true"]
LINKS = ["ex:p", "ex:q", "a"]


def answer(graph, query):
    return look_up(view_of(graph), query, NAMESPACES, str(EX))


def lines(content):
    return sorted(line.rstrip(b",") for line in content.split(b"\n"))


def random_query(pick):
    variables = ["?x", "?y", "$z"]

    def patterns(blank):
        ends = [*NODES, *variables * 2, "<a>", "ex:unknown", "[]", blank]
        triples = (
            (
                pick(ends),
                pick([*LINKS * 2, *variables, "ex:no"]),
                pick([*ends, *LITERALS, '"y"@EN-gb']),
            )
            for _ in range(pick([1, 1, 2, 3]))
        )
        return " . ".join(map(" ".join, triples))

    optionals = "".join(f" OPTIONAL {{ {patterns(f'_:b{n}')} }}" for n in range(pick([0, 0, 1, 2])))
    form = pick(["ASK", "SELECT *", "select distinct ?x", "SELECT ?z ?x ?w", "SELECT ?y"])
    return f"{form} {{ {patterns('_:b')}{optionals} }} {pick(['', '', 'LIMIT 3', 'limit 0'])}"


@pytest.mark.parametrize("seed", range(4))
def test_a_look_up_gives_what_the_evaluator_does(seed):
    pick = random.Random(seed).choice
    facts = (f"{pick(NODES)} {pick(LINKS)} {pick(NODES * 2 + LITERALS)} ." for _ in range(45))
    graph = turtle("ex:p rdfs:subPropertyOf ex:q . " + " ".join(facts), "rdfs")
    graph.remove((EX.a, EX.p, None))
    with_rows = 0
    for query in (random_query(pick) for _ in range(700)):
        if (found := answer(graph, query)) is not None:
            result = run_query(graph, query, NAMESPACES, base=str(EX))
            with_rows += bool(result)
            for format in RESULT_TYPES:
                expected = b"".join(result_chunks(result, format))
                assert lines(short_result(found, format)) == lines(expected), query
    assert with_rows > 30


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { ex:hub ex:p ?o }",
        "SELECT * { ?s ex:p ?o }",
        "SELECT * { ex:a ex:p+ ?o }",
        "SELECT * { ex:a ex:p ?o FILTER (?o) }",
        "SELECT * { ex:a ex:p ?o OPTIONAL { ?o ex:p ?x FILTER (false) } }",
        "SELECT * { ex:a ex:p ?o OPTIONAL { ?o ex:p ?x } ?x ex:p ?y }",
        "SELECT * { ex:a ex:p (?o) }",
        "SELECT * { ex:a ex:p ?o } OFFSET 1",
        "SELECT * { ex:a ex:p ?o } VALUES ?o { ex:c }",
        "SELECT * FROM ex:g { ex:a ex:p ?o }",
        "SELECT (COUNT(*) AS ?n) { ex:a ex:p ?o }",
        "SELECT ?o ?o { ex:a ex:p ?o }",
        "CONSTRUCT WHERE { ex:a ex:p ?o }",
        "SELECT * { no:a ex:p ?o }",
        "SELECT * { ex:a 'p' ?o }",
        "SELECT * { ex:a ex:p 'x'@en@en }",
        "SELECT * { ex:a ex:p 'x }",
        "",
    ],
)
def test_all_else_is_left_to_the_evaluator(query):
    graph = turtle(f"ex:a ex:p ex:b . ex:hub ex:p {', '.join(map(str, range(500)))} .")
    assert answer(graph, "SELECT * { ex:a ex:p ?o }") == (("o",), [[f"<{EX.b}>"]])
    assert answer(graph, query) is None
