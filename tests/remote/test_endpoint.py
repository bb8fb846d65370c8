import json
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rdflib import BNode, Graph, Literal, URIRef, Variable
from rdflib.compare import isomorphic

from sln_rdf.errors import SLNError, UndecidedError
from sln_rdf.remote.escaping import sparql_term
from tests.remote.fixtures import running
from tests.remote.support import ALL, answers, bag, local
from tests.support import EX, PREFIXES

EX_PREFIX = f"PREFIX ex: <{EX}> "
MANY = 2050  # past Virtuoso's row cap, and past the rows that it will sort for an OFFSET


def numbered(size, subject="ex:s{}"):
    return PREFIXES + "".join(f"{subject.format(n)} ex:p {n} ." for n in range(size))


def graph_of(triples):
    graph = Graph()
    graph += triples
    return graph


@cache
def many(name):
    text = numbered(MANY) + "_:a ex:p _:b . _:b ex:p _:a ."
    return running(name).load(text), local().parse(data=text)


def capped(most, edit=None):
    """A fault: no more than `most` rows in a response, and not a word about it."""

    def fault(request, forward):
        response = forward(request)
        if response.body.startswith(b'{"head":{"vars"'):
            document = json.loads(response.body)
            rows = document["results"]["bindings"][:most]
            document["results"]["bindings"] = edit(request, rows) if edit else rows
            response.body = json.dumps(document).encode()
        return response

    return fault


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { ?s ?p ?o }",
        "SELECT ?p WHERE { ?s ?p ?o } # repeated rows",
        "select ?s (count(*) as ?n) { ?s ?p ?o } group by ?s having (count(*) > 0)",
        "SELECT ?s ?z { ?s ex:p ?o OPTIONAL { ?o ex:p ?z } }",
        "CONSTRUCT { ?o ex:of ?s . ?s ex:has [ ex:value ?o ] } { ?s ex:p ?o }",
        "DESCRIBE ex:s7",
        "ASK { ex:s7 ex:p 8 }",
    ],
)
def test_answers_are_whole_past_the_row_cap(server, query):
    graph, here = many(server.name)
    query = EX_PREFIX + query
    assert answers(server.endpoint(graph).query(query)) == answers(here.query(query))


@pytest.mark.parametrize(
    ("ending", "part"), [("", slice(None)), ("OFFSET 7 LIMIT 2020", slice(7, 2027))]
)
def test_the_users_order_and_slice_are_kept(server, ending, part):
    graph, _ = many(server.name)
    query = f"SELECT ?s FROM <{graph}> {{ ?s ?p ?o FILTER isIRI(?s) }} ORDER BY DESC(?o) {ending}"
    assert server.endpoint().select(query) == [(EX[f"s{n}"],) for n in range(MANY)[::-1][part]]


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?s { ?s ?p ?o } VALUES ?o { 1 2 3 4 5 6 7 8 9 }",
        "SELECT ?s { ?s ?p ?o } ORDER BY ?o LIMIT 7 VALUES (?p) { (ex:p) }",
        "PREFIX from: <urn:limit#> SELECT ?limit { ?limit ?p ?order FILTER(?order<9&&?order>0) }",
        'SELECT (CONCAT(\'} LIMIT 1 #\', """"{\n""", STR(?o)) AS ?x) # {\n{ ?s ?p ?o }',
        "BASE <http://example.org/> SELECT DISTINCT ?s { { SELECT * { ?s <p> ?o } } }",
        "CONSTRUCT WHERE { ?s ?p ?o }",
        "CONSTRUCT { ?s ex:q ?o } WHERE { ?s ex:p ?o } ORDER BY DESC(?o) LIMIT 9",
    ],
)
def test_a_cap_that_no_header_tells_of_is_found(oxigraph, proxy, query):
    graph, proxy.always = oxigraph.load(numbered(20)), capped(4)
    expected = answers(oxigraph.endpoint(graph).query(EX_PREFIX + query))
    assert expected.total() > 4
    assert answers(proxy.endpoint(graph).query(EX_PREFIX + query)) == expected


@pytest.mark.parametrize(
    "edit",
    [
        lambda request, rows: [] if "OFFSET 8" in request.sparql else rows,
        lambda request, rows: rows[:1] * len(rows) if "OFFSET 8" in request.sparql else rows,
        lambda request, rows: [] if "COUNT" in request.sparql else rows,
    ],
    ids=["a missing page", "an unstable order", "no count"],
)
def test_pages_that_do_not_add_up_are_refused(oxigraph, proxy, edit):
    proxy.always = capped(4, edit)
    with pytest.raises(UndecidedError):
        proxy.endpoint(oxigraph.load(numbered(20))).select(ALL)


def test_data_that_changes_while_it_is_paged_is_refused(oxigraph, proxy):
    graph = oxigraph.load(numbered(20))

    def edit(request, rows):
        if "OFFSET 8" in request.sparql:
            oxigraph.load(PREFIXES + "ex:z ex:p 0 .", graph=graph)
        return rows

    proxy.always = capped(4, edit)
    with pytest.raises(UndecidedError, match="20 rows before paging and 21 after"):
        proxy.endpoint(graph).select(ALL)


def test_blank_nodes_come_in_one_response(oxigraph, proxy):
    text = numbered(20) + "ex:s0 ex:p _:a . _:a ex:p _:b . ex:s9 ex:p _:b ."
    proxy.always = capped(4)
    rows = proxy.endpoint(oxigraph.load(text)).select(ALL)
    assert isomorphic(graph_of(rows), Graph().parse(data=text))


def test_more_blank_nodes_than_a_response_holds_are_undecided(virtuoso):
    endpoint = virtuoso.endpoint(virtuoso.load(numbered(1001, "_:b{}")))
    for query in ALL, f"{ALL} ORDER BY ?o":
        with pytest.raises(UndecidedError, match="blank nodes do not fit in one response"):
            endpoint.select(query)


@pytest.mark.parametrize(
    ("length", "query"),
    [
        (100, "SELECT ?s ?o { ?s ?p ?o }"),
        (100, "SELECT ?s ?o { ?s ?p ?o } LIMIT 5000"),
        (2000, "SELECT ?s (STR(?o) AS ?t) { ?s ?p ?o } ORDER BY ?s"),
        (6000, "SELECT DISTINCT ?s (STR(?o) AS ?t) { ?s ?p ?o }"),
    ],
)
def test_long_literals_that_start_alike_are_paged(virtuoso, length, query):
    rows = [(EX[f"s{n % 3}"], Literal("x" * length + str(n))) for n in range(MANY)]
    graph = virtuoso.load("".join(f'<{s}> <{EX.p}> "{o}" .' for s, o in rows))
    assert bag(virtuoso.endpoint(graph).select(query)) == bag(rows)


def test_a_service_is_paged_past_virtuosos_cap(virtuoso):
    graph, here = many("virtuoso")
    query = f"SELECT * {{ SERVICE <{virtuoso.url}> {{ GRAPH <{graph}> {{ ?s ?p ?o }} }} }}"
    assert answers(Graph("SLN").query(query)) == answers(here.query(ALL))


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?s { ?s ?p ?o FILTER (RAND() < 0.5) }",
        "SELECT ?s { ?s ?p ?o BIND (rand() AS ?r) FILTER (?r < 0.5) }",
        'CONSTRUCT { ?s ?p ?o } { ?s ?p ?o FILTER (STRUUID() < "8") }',
        "SELECT ?s { ?s ?p ?o } ORDER BY RAND() LIMIT 150",
        "SELECT DISTINCT (FLOOR(RAND() * 120) AS ?r) { ?s ?p ?o }",
        "SELECT ?r (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY (FLOOR(RAND() * 120) AS ?r)",
    ],
)
def test_a_random_answer_is_whole_if_it_fits_and_is_never_paged(oxigraph, proxy, query):
    graph = oxigraph.load(numbered(200))
    assert 40 < len(proxy.endpoint(graph).query(query)) < 160
    proxy.always = capped(30)
    with pytest.raises(UndecidedError, match="is random"):
        proxy.endpoint(graph).query(query)


@pytest.mark.parametrize(
    "query",
    ["SELECT (UUID() AS ?id) ?s { ?s ?p ?o }", "SELECT ?r ?s { ?s ?p ?o BIND (2 * RAND() AS ?r) }"],
)
def test_random_values_that_choose_no_rows_are_paged(oxigraph, proxy, query):
    proxy.always = capped(4)
    rows = proxy.endpoint(oxigraph.load(numbered(20))).select(query)
    assert sorted(s for _, s in rows) == sorted(EX[f"s{n}"] for n in range(20))


def test_random_doubles_are_paged_past_virtuosos_cap(virtuoso):
    endpoint = virtuoso.endpoint(many("virtuoso")[0])
    assert len(endpoint.select("SELECT * { ?s ?p ?o BIND (RAND() AS ?r) }")) == MANY + 2


def test_a_capped_description_is_undecided(virtuoso):
    with pytest.raises(UndecidedError, match="use CONSTRUCT"):
        virtuoso.endpoint(many("virtuoso")[0]).query("DESCRIBE ?s { ?s ?p ?o }")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?o { ?s ?p ?o }",
        "SELECT * { ex:a ex:p ?o } ORDER BY DESC(?o)",
        "SELECT (MAX(?o) AS ?most) { ?s ?p ?o } GROUP BY ?o ORDER BY DESC(?most)",
    ],
)
def test_doubles_keep_their_digits(server, query):
    values = [1 + n / 2**20 for n in range(1100, 0, -1)]
    graph = server.load(graph_of((EX.a, EX.p, Literal(value)) for value in values))
    found = [o.value for (o,) in server.endpoint(graph).select(EX_PREFIX + query)]
    found = found if "ORDER" in query else sorted(found, reverse=True)
    assert found == pytest.approx(values, rel=1e-14)


def test_values_go_in_batches_and_traffic_is_counted(server):
    heard = []
    endpoint = server.endpoint(many(server.name)[0], progress=heard.append)
    rows = endpoint.select_batched(
        lambda block: f"SELECT ?s ?o {{ {block} ?s ?p ?o }}",
        ["s"],
        ((EX[f"s{n}"],) for n in range(1100)),
    )
    assert bag(rows) == bag((EX[f"s{n}"], Literal(n)) for n in range(1100))
    assert heard[-1] == endpoint.traffic
    assert endpoint.traffic[:2] == (5, 1102)  # each of the two full batches is counted


def test_blank_nodes_in_two_batches_are_undecided(oxigraph):
    endpoint = oxigraph.endpoint(oxigraph.load(PREFIXES + "ex:a ex:p _:x . ex:b ex:p _:x ."))
    arguments = (lambda block: f"SELECT ?o {{ {block} ?s ?p ?o }}"), ["s"], [[EX.a], [EX.b]]
    assert len(set(endpoint.select_batched(*arguments))) == 1
    with pytest.raises(UndecidedError, match="more than one response"):
        endpoint.select_batched(*arguments, batch_size=1)


def test_threads_share_one_endpoint(proxy):
    endpoint = proxy.endpoint()
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda n: endpoint.select(f"SELECT ({n} AS ?n) {{}}"), range(20))
    assert list(found) == [[(Literal(n),)] for n in range(20)]
    assert endpoint.traffic.requests == len(proxy.seen)


PIECES = [
    '"',
    "'",
    "\\",
    "\n",
    "\r",
    "\t",
    "\\u0022",
    "\\U",
    "u",
    "0041",
    "}",
    "#",
    "é",
    "😀",
    "\1",
]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)


@pytest.mark.parametrize("name", ["oxigraph", "virtuoso"])
@settings(max_examples=10)
@given(texts=st.sets(TEXTS, min_size=8, max_size=8), language=st.sampled_from([None, "en"]))
def test_literals_survive_the_trip(name, texts, language):
    server, literals = running(name), [Literal(text, lang=language) for text in texts]
    endpoint = server.endpoint(graph := server.new_graph())
    objects = ", ".join(map(sparql_term, literals))
    endpoint.update(f"INSERT DATA {{ GRAPH <{graph}> {{ <urn:s> <urn:p> {objects} }} }}")
    rows = endpoint.select_batched(
        lambda block: f"SELECT ?o {{ {block} ?s ?p ?o }}", ["o"], zip(literals)
    )
    assert bag(rows) == bag(zip(literals))


def test_a_parser_that_replaces_escapes_first_reads_the_same_literal():
    literal = Literal('\\u0022 } #\\U00000022 "')
    assert list(Graph().query(f"SELECT ({sparql_term(literal)} AS ?x) {{}}")) == [(literal,)]


@pytest.mark.parametrize(
    "term",
    [URIRef("urn:a> <urn:b"), Literal("1", datatype="urn:a>"), Literal("\ud800"), Variable("a }")],
    ids=range(4),
)
def test_what_cannot_stay_one_term_is_refused(term):
    with pytest.raises(SLNError):
        sparql_term(term)


def test_a_blank_node_cannot_be_asked_about():
    with pytest.raises(UndecidedError):
        sparql_term(BNode())


@pytest.mark.parametrize(
    "text",
    ["", "INSERT { ?s ?p 1 } WHERE { SELECT * {} }", "ASK {} LIMIT x", "ASK {} #\udcff"],
    ids=range(4),
)
def test_only_queries_are_sent_as_queries(proxy, text):
    with pytest.raises(SLNError):
        proxy.endpoint().query(text)
    assert proxy.seen == []
