import random

import pytest
from rdflib import XSD, Literal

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
    found = [assert_alike(graph, random_query(pick)) for _ in range(700)]
    assert sum(answer is True or bool(answer and answer[1]) for answer in found) > 30


CONSTANTS = [
    *LITERALS,
    *(
        '"x"',
        "'''x'''",
        '"\\u0078"',
        '"x"^^<http://www.w3.org/2001/XMLSchema#string>',
        '"z"^^xsd:string',
    ),
    *('"z"', '"y"@EN-gb', '"y"@en', '"1"', '"<1>"', "01", "1.0", "1e0", "TRUE", '"1"^^ex:unit'),
    *("ex:a", "<a>", "<./a>", "<\\u0061>", "ex:a\\.b", "ex:é", "<1>", "<0>", "ex:", "()", "ex:p"),
]


def assert_alike(graph, query):
    """Returns the answer, if the query is a look-up."""
    if (found := answer(graph, query)) is not None:
        result = run_query(graph, query, NAMESPACES, base=str(EX))
        for format in RESULT_TYPES:
            expected = b"".join(result_chunks(result, format))
            assert lines(short_result(found, format)) == lines(expected), query
    return found


@pytest.mark.parametrize("step", [1, -1])
def test_every_kind_of_constant_in_every_place(step):
    graph = turtle("ex:q owl:inverseOf ex:p . ex:a owl:sameAs ex:b .", "owl-rl")
    for number, constant in enumerate(CONSTANTS[::step]):
        graph.update(f"BASE <{EX}> INSERT DATA {{ ex:s{number} ex:p {constant} }}")
    graph.add((EX.a, EX.p, Literal("x", datatype=XSD.string)))
    patterns = "?s ex:p %s", "?s ?p %s", "%s ?p ?o", "ex:s0 %s ?o", "?s ex:p %s , ?o"
    queries = [f"SELECT * {{ {pattern % c} }}" for pattern in patterns for c in CONSTANTS]
    assert sum(assert_alike(graph, query) is not None for query in queries) > len(queries) / 2


def random_test(pick, terms, depth):
    if not depth:
        return pick(["?o", "?o", "?x", pick(terms), pick(terms)])
    signs = [f"(%s {sign} %s)" for sign in ("=", "=", "!=", "!=", "<", ">=", "&&", "||")]
    names = "!", "-", "STR", "LANG", "DATATYPE", "UCASE", "STRLEN", "isIRI", "isLiteral", "isBlank"
    others = "(?o IN (%s, %s))", "(?x NOT IN (%s))", "(?x IN ())", "BOUND(?x)", "BOUND(?none)"
    calls = "CONTAINS(%s, %s)", "LANGMATCHES(LANG(%s), 'en')", "sameTerm(%s, %s)"
    form = pick([*signs * 2, *(f"({name}(%s))" for name in names), *others, *calls])
    return form % tuple(
        random_test(pick, terms, pick(range(depth))) for _ in range(form.count("%"))
    )


@pytest.mark.parametrize("seed", range(2))
def test_filters(seed):
    pick, graph = random.Random(seed).choice, turtle("ex:s ex:p [] .")
    terms = [c for c in CONSTANTS if c != "()"] + ["-2.5", "'x'^^xsd:token", "'x'^^xsd:integer"]
    terms += "'NaN'^^xsd:double", "'INF'^^xsd:float", "'2020-01-01'^^xsd:date", "'1'^^xsd:boolean"
    graph.update(f"BASE <{EX}> INSERT DATA {{ ex:s ex:p {', '.join(terms)} . ex:a ex:q 1, 'x' }}")
    layouts = "OPTIONAL { ?o ex:q ?x } FILTER (%s)", "OPTIONAL { ex:a ex:q ?x FILTER (%s) }"
    tests = (pick(layouts) % random_test(pick, terms, pick([1, 1, 2, 3])) for _ in range(300))
    found = [assert_alike(graph, f"SELECT * {{ ex:s ex:p ?o {test} }}") for test in tests]
    assert sum(bool(answer and answer[1]) for answer in found) > 120


@pytest.mark.parametrize(
    ("prologue", "rows"),
    [
        (f"PREFIX n: <{EX}>", 1),
        ("prefix n:<>\n", 1),
        ("PREFIX n: <urn:> PREFIX n: <>", 1),
        ("PREFIX n: <> # again\nPREFIX n: <urn:>", 0),
        ("PREFIX n: <> BASE <urn:other/>", 1),
        ("BASE <urn:other/> PREFIX n: <>", 0),
        ("PREFIX n: <> PREFIX ex: <urn:>", 0),
        ("PREFIX n n: <>", None),
        ("PREFIX n: <{>", None),
        ("PREFIX n: <>\ufeff", None),
    ],
)
def test_prefixes(prologue, rows):
    found = assert_alike(turtle("ex:a ex:p 1 ."), f"{prologue} SELECT * {{ n:a ex:p ?o }}")
    assert (found and len(found[1])) == rows


def test_a_text_with_a_slip_is_a_look_up_only_if_the_parser_takes_it():
    graph, chance = turtle('ex:a ex:p ex:b , "x" . ex:b a ex:C .'), random.Random(0)
    query = 'SELECT ?o { ex:a ex:p ?o , "x" OPTIONAL { ?o a [] } FILTER ( ?o != 2 ) } LIMIT 5'
    words = query.split()
    slips = [*words, *CONSTANTS, *"?$_<>@#\\;()*+|^", "^^", "@en", "_:b", "BASE", "REDUCED", ""]
    taken = 0
    for _ in range(3000):
        text, at = words.copy(), chance.randrange(len(words))
        text[at : at + chance.randrange(2)] = [chance.choice(slips)]
        taken += assert_alike(graph, " ".join(text)) is not None
    assert taken > 100


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { ex:hub ex:p ?o }",
        "SELECT * { ?s ex:p ?o }",
        "SELECT * { ex:a ex:p+ ?o }",
        "SELECT * { ex:a ex:p ?o FILTER REGEX(?o, 'x') }",
        "SELECT * { ex:a ex:p ?o FILTER (?o + 1) }",
        "SELECT * { ex:a ex:p ?o FILTER (ex:f(?o)) }",
        "SELECT * { ex:a ex:p ?o OPTIONAL { ?o ex:p ?x FILTER EXISTS {} } }",
        "SELECT * { ex:a ex:p ?o OPTIONAL { { ?o ex:p ?x FILTER BOUND(?o) } } }",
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
