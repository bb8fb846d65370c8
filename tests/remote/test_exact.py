"""Random literals of every XSD type go to an endpoint and come back as they were written."""

import json
from contextlib import suppress
from urllib.parse import urlencode

import pytest
from rdflib import XSD, Graph, Literal

from sln_rdf import Endpoint, load
from sln_rdf.remote import EndpointError
from sln_rdf.remote.escaping import sparql_term
from sln_rdf.terms.text import as_written, from_text, literal_text
from sln_rdf.terms.twins import plain_text
from tests.federation.support import federation, rule
from tests.remote.servers import Request, reply, send
from tests.server.serving import TOKEN, serving
from tests.store.test_exact_output import LINES, TEXTS, TRIPLES, pairs
from tests.support import EX, PREFIXES
from tests.terms.literals import typed

SELECT = "SELECT ?s ?o { ?s ?p ?o }"


def inserting(graph=None):
    lines = " ".join(f"<{s}> <{EX.p}> {sparql_term(from_text(text))} ." for s, text in TRIPLES)
    return f"INSERT DATA {{ {f'GRAPH <{graph}> {{ {lines} }}' if graph else lines} }}"


def held_by(server, graph):
    """Read from the wire: the server itself rewrites many literals as it stores them."""
    target = urlencode({"query": SELECT, "default-graph-uri": graph})
    headers = {"Accept": "application/sparql-results+json"}
    body = send(server.port, Request("GET", f"{server.query_path}?{target}", headers, b"")).body
    rows = ((row["s"]["value"], row["o"]) for row in json.loads(body)["results"]["bindings"])
    return {
        (s, plain_text(literal_text(o["value"], o.get("datatype"), o.get("xml:lang"))))
        for s, o in rows
    }


def every_way(endpoint, url):
    yield "select", endpoint.select(SELECT)
    yield "query", endpoint.query(SELECT)
    yield "construct", endpoint.construct("CONSTRUCT WHERE { ?s ?p ?o }")
    yield "under rules", endpoint.query(f"SELECT ?s ?o {{ ?s <{EX.p}> ?o }}", entailment="rdfs")
    yield "service", Graph("SLN").query(f"SELECT ?s ?o {{ SERVICE <{url}> {{ ?s ?p ?o }} }}")
    yield "federation", federation(a=endpoint).query("SELECT ?s ?o { ?s ex:p ?o }")


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    store = tmp_path_factory.mktemp("exact") / "store.sln"
    Graph("SLN").open(str(store), create=True)
    with serving(store, token=TOKEN) as server:
        endpoint = Endpoint(f"{server.url}sparql", update_url=f"{server.url}update", token=TOKEN)
        endpoint.update(inserting())
        yield endpoint


def test_our_server_keeps_what_is_inserted_and_every_client_keeps_what_it_answers(ours):
    for way, rows in every_way(ours, ours.url):
        assert pairs(rows) == TRIPLES, way
    described = ours.construct(f"DESCRIBE <{EX.all}>")
    assert pairs(described) == {(str(EX.all), text) for text in TEXTS}


def test_values_that_are_sent_come_back(ours):
    rows = [(from_text(text),) for text in TEXTS]
    found = ours.select_batched(lambda block: f"SELECT ?o {{ {block} }}", ["o"], rows)
    assert [as_written(node) for (node,) in found] == TEXTS


def test_oxigraph_gets_what_a_file_would_give_it_and_its_answers_are_kept(oxigraph):
    endpoint = oxigraph.endpoint(graph := oxigraph.new_graph())
    endpoint.update(inserting(graph))
    held = held_by(oxigraph, graph)
    assert held == held_by(oxigraph, oxigraph.load(LINES))
    for way, rows in every_way(
        endpoint, f"{oxigraph.url}?{urlencode({'default-graph-uri': graph})}"
    ):
        assert pairs(rows) == held, way


def test_virtuosos_answers_are_kept_and_its_texts_come_back_as_they_were_sent(virtuoso):
    """It refuses or respells many typed literals, so for those the wire is the oracle."""
    endpoint, sent = virtuoso.endpoint(graph := virtuoso.new_graph()), set()
    for subject, text in sorted(TRIPLES - {(str(EX.all), text) for text in TEXTS}):
        triple = f"<{subject}> <{EX.p}> {sparql_term(from_text(text))}"
        with suppress(EndpointError):
            endpoint.update(f"INSERT DATA {{ GRAPH <{graph}> {{ {triple} }} }}")
            sent.add((subject, text))
    assert len(sent) > 0.9 * len(TEXTS)
    # Its results round these, so they are asked for again as text.
    floating = {s for s, text in sent if text.endswith(("#double>", "#float>"))}
    held = {(s, text) for s, text in held_by(virtuoso, graph) if s not in floating}
    texts = {(s, text) for s, text in sent if text.endswith(('"', "@en", "t?a&b>", "#anyURI>"))}
    assert len(texts) > 20 and texts <= held
    url = f"{virtuoso.url}?{urlencode({'default-graph-uri': graph})}"
    for way, rows in every_way(endpoint, url):
        assert {pair for pair in pairs(rows) if pair[0] not in floating} == held, way


def test_virtuosos_doubles_come_back_with_their_values_in_valid_spellings(virtuoso):
    forms = ["INF", "-INF", "NaN", "1.2345678901234", "-9e+300"]
    graph = virtuoso.load("".join(f"<urn:s> <{EX.p}> {typed(f, 'double')} ." for f in forms))
    endpoint = virtuoso.endpoint(graph)
    for way, rows in every_way(endpoint, f"{virtuoso.url}?default-graph-uri={graph}"):
        assert sorted(str(row[-1]) for row in rows) == sorted(forms), way


def test_a_federation_shows_what_its_files_graphs_and_rules_wrote(tmp_path):
    (tmp_path / "a.nt").write_text(LINES, encoding="utf-8", newline="")
    graph = load(Graph(), tmp_path / "a.nt", exact=True)
    asked = federation(rule("r", None, "?s ex:q ?o , 007", "GRAPH ex:a { ?s ex:p ?o }"), a=graph)
    assert pairs(asked.query("SELECT ?s ?w { ?s ex:p ?o BIND (?o AS ?w) }")) == TRIPLES
    made = {(subject, typed("007", "integer")) for subject, _ in TRIPLES}
    assert pairs(asked.query("SELECT ?s ?o { ?s ex:q ?o }")) == TRIPLES | made


def test_a_triple_that_two_sources_spell_differently_is_one_answer(oxigraph):
    text = 'ex:x ex:p "05"^^xsd:byte .'
    source = Graph().add((EX.x, EX.p, from_text(typed("05", "byte"))))
    asked = federation(a=source, b=oxigraph.endpoint(oxigraph.load(PREFIXES + text)))
    assert len(asked.query("SELECT * { ?s ex:p ?o }")) == 1
    spellings = asked.query("SELECT ?g ?o { GRAPH ?g { ?s ex:p ?o } }")
    assert pairs(spellings) == {
        (str(EX.a), typed("05", "byte")),
        (str(EX.b), typed("5", "integer")),
    }


def test_a_service_joins_with_what_rdflib_respelt_but_not_with_another_value(oxigraph):
    theirs = (
        'ex:x ex:p "2024-01-01T10:00:00Z"^^xsd:dateTime , 1.0e0 , "2021-03-04+05:00"^^xsd:date .'
    )
    name = oxigraph.load(PREFIXES + theirs)
    graph = Graph("SLN").parse(data=PREFIXES + theirs)
    asked = f"SERVICE <{oxigraph.url}> {{ GRAPH <{name}> {{ [] ?q ?o }} }}"
    rows = graph.query(f"SELECT ?o {{ ?s ?p ?o {asked} }}")
    assert sorted(str(o) for (o,) in rows) == ["1.0", "2024-01-01T10:00:00+00:00"]


def test_json_numbers_keep_their_digits(proxy):
    cells = [
        (f'"value": 1.50, "datatype": "{XSD.decimal}"', typed("1.50", "decimal")),
        ('"value": 1', typed("1", "integer")),
        ('"value": 1.0', typed("1.0", "double")),
        ('"value": true', typed("true", "boolean")),
        ('"value": -Infinity', typed("-INF", "double")),
        ('"value": "1"', '"1"'),
    ]
    rows = ", ".join(f'{{"o": {{"type": "literal", {cell}}}}}' for cell, _ in cells)
    body = f'{{"head": {{"vars": ["o"]}}, "results": {{"bindings": [{rows}]}}}}'
    proxy.always = reply(200, body)
    rows = proxy.endpoint().select("SELECT ?o {} LIMIT 6")
    assert [as_written(node) for (node,) in rows] == [text for _, text in cells]


def test_infinity_is_sent_as_the_standard_spells_it():
    assert sparql_term(Literal(float("-inf"))) == typed("-INF", "double")
