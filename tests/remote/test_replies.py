"""Replies are read as they arrive, and no further than the limits allow."""

import gzip
import json
import tracemalloc
import zlib
from itertools import chain, count, repeat
from random import Random

import pytest
from rdflib import Graph, URIRef

from sln_rdf import validate
from sln_rdf.client.json_stream import JsonStream, NotJsonError
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.sparql import Budget
from tests.federation.support import federation
from tests.remote.servers import Response, reply
from tests.remote.support import ALL, failure
from tests.remote.test_endpoint import numbered
from tests.support import turtle

START = b'{"head": {"vars": ["s", "p", "o"]}, "results": {"bindings": ['
CELL = b'{"type": "uri", "value": "urn:%d"}'
ROW = b'{"s": %s, "p": %s, "o": %s},' % (CELL, CELL, CELL)


def zipped(pieces):
    packer = zlib.compressobj(1, wbits=31)
    return (packer.compress(piece) for piece in pieces)


def endless(start, piece, *, compressed=False, status=200):
    """`piece` is bytes, or makes them from a number."""

    def fault(*_):
        pieces = chain([start], map(piece, count()) if callable(piece) else repeat(piece))
        if compressed:
            return Response(status, {"Content-Encoding": "gzip"}, zipped(pieces))
        return Response(status, {}, pieces)

    return fault


def rows(compressed=False):
    return endless(START, lambda n: ROW % (n, n, n), compressed=compressed)


@pytest.mark.parametrize("compressed", [False, True])
def test_rows_without_end_stop_at_the_limit(proxy, compressed):
    proxy.always, budget = rows(compressed), Budget(max_rows=100)
    service = f"SELECT * {{ SERVICE <{proxy.url}> {{ ?s ?p ?o }} }}"
    for ask, query in (proxy.endpoint().query, ALL), (Graph("SLN").query, service):
        with pytest.raises(LimitError, match="more than 100 rows"):
            ask(query, budget=budget)
    assert len(proxy.seen) == 2


@pytest.mark.parametrize("partial", [False, True])
def test_so_do_those_of_a_federations_source_which_is_not_to_blame(oxigraph, proxy, partial):
    asked = federation(a=proxy.endpoint(oxigraph.load(numbered(3))))
    assert len(asked.query("SELECT * { ?s ex:p ?o }")) == 3  # which reads its schema
    proxy.always = lambda r, forward: rows()() if "DISTINCT" in r.sparql else forward(r)
    with pytest.raises(LimitError, match="more than 100 rows"):
        asked.query("SELECT * { ?s ex:p ?o }", budget=Budget(max_rows=100), partial=partial)


def test_triples_without_end_stop_at_the_limit(proxy):
    endpoint = proxy.endpoint(max_triples=100)
    proxy.always = rows()
    for query, entailment in ("CONSTRUCT WHERE { ?s ?p ?o }", None), (ALL, "rdfs"):
        with pytest.raises(LimitError, match=r"max_triples \(100\)"):
            endpoint.query(query, entailment=entailment)
    proxy.always = endless(b"", lambda n: b"<urn:s> <urn:p> %d .\n" % n * 100, compressed=True)
    with pytest.raises(LimitError, match=r"max_triples \(100\)"):
        endpoint.query("DESCRIBE <urn:s>")


def test_an_answer_may_reach_the_limit(oxigraph):
    graph = oxigraph.load(numbered(20))
    assert len(oxigraph.endpoint(graph).select(ALL, budget=Budget(max_rows=20))) == 20
    twice = "CONSTRUCT { ?s ?p 1 , 2 } { ?s ?p ?o }"
    assert len(oxigraph.endpoint(graph, max_triples=40).construct(twice)) == 40
    with pytest.raises(LimitError, match="max_triples"):
        oxigraph.endpoint(graph, max_triples=39).construct(twice)


def test_too_many_rows_are_refused_before_they_are_paged(virtuoso):
    endpoint = virtuoso.endpoint(virtuoso.load(numbered(1500)))
    with pytest.raises(LimitError, match="more than 1,200 rows"):
        endpoint.select(ALL, budget=Budget(max_rows=1200))
    assert endpoint.traffic.requests == 2


def test_validation_fetches_no_more_than_the_limit(oxigraph):
    graph = oxigraph.load(numbered(20, "ex:s"))
    shapes = turtle("[] sh:targetNode ex:s ; sh:property [ sh:path ex:p ; sh:maxCount 1 ] .")
    assert not validate(oxigraph.endpoint(graph, max_triples=20), shacl_graph=shapes)[0]
    with pytest.raises(LimitError, match="max_triples"):
        validate(oxigraph.endpoint(graph, max_triples=19), shacl_graph=shapes)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (endless(START + b'{"s": {"value": "', b"x" * 10**6, compressed=True), "one row"),
        (endless(START, lambda n: ROW.replace(b"%d", b"%d" % n + b"x" * 9999)), "MB of memory"),
    ],
    ids=["one literal", "long terms"],
)
def test_few_rows_cannot_fill_the_memory(proxy, monkeypatch, fault, words):
    monkeypatch.setattr("sln_rdf.client.json_stream.MAX_VALUE", 10**6)
    monkeypatch.setattr("sln_rdf.client.limits.BYTES_FOR_A_ROW", 0.1)
    proxy.always = fault
    with pytest.raises(LimitError, match=words):
        proxy.endpoint().select(ALL)


def test_a_reply_that_unpacks_to_much_is_never_held(proxy):
    padding = gzip.compress(b" " * 10**6) * 50  # as members of their own
    body = gzip.compress(b'{"boolean": ') + padding + gzip.compress(b"true}")
    proxy.always = lambda *_: Response(200, {"Content-Encoding": "gzip"}, body)
    endpoint = proxy.endpoint()
    tracemalloc.start()
    try:
        assert endpoint.ask("ASK {}")
        endpoint.update("CLEAR SILENT GRAPH <urn:x>")
        assert tracemalloc.get_traced_memory()[1] < 5 * 10**6
    finally:
        tracemalloc.stop()


def test_an_error_page_without_end_is_left(proxy):
    proxy.always = endless(b"no ", b"more " * 1000, status=400)
    assert "HTTP 400: no more more" in str(failure(proxy.endpoint().ask, "ASK {}"))


def test_a_compressed_reply_that_breaks_off_is_not_whole(proxy):
    body = gzip.compress(b"<urn:s> <urn:p> 1 .")[:-8]
    proxy.always = lambda *_: Response(200, {"Content-Encoding": "gzip"}, body)
    assert "cut short" in str(failure(proxy.endpoint().construct, "DESCRIBE <urn:s>"))


def test_a_document_is_limited_as_it_is_unpacked(proxy, monkeypatch):
    monkeypatch.setattr("sln_rdf.store.fetching.LARGEST", 10**5)
    proxy.faults.append(endless(b"", b" " * 10**6, compressed=True))
    proxy.faults.append(lambda *_: Response(200, {}, gzip.compress(b" " * 10**6)))  # a .gz file
    while proxy.faults:
        with pytest.raises(SLNError, match="more than 100,000 bytes"):
            Graph("SLN").update(f"LOAD <{proxy.url}>")


def test_a_redirect_to_a_document_is_followed_without_reading_its_body(proxy):
    def moved(place):
        return lambda *_: Response(302, {"Location": place}, repeat(b" " * 1000))

    proxy.faults += [moved("/there"), reply(200, "<urn:s> <urn:p> <urn:o> .")]
    (graph := Graph("SLN")).update(f"LOAD <{proxy.url}>")
    assert len(graph) == 1 and proxy.seen[1].path == "/there"
    proxy.faults.append(moved(proxy.url.replace("http", "ftp")))
    with pytest.raises(SLNError, match="not http or https"):
        graph.update(f"LOAD <{proxy.url}>")


def test_relative_names_in_a_description_are_the_endpoints(proxy):
    proxy.faults.append(reply(200, "<a> <urn:p> 1 ."))
    [(subject, _, _)] = proxy.endpoint().construct("DESCRIBE <urn:s>")
    assert str(subject) == proxy.url.replace("query", "a")


def test_the_head_may_come_last(proxy):
    solutions = [{name: {"type": "uri", "value": f"urn:{name}"}} for name in "b" * 3000 + "a"]
    document = {"results": {"distinct": False, "bindings": solutions}, "head": {"vars": [*"abc"]}}
    proxy.always = reply(200, "\ufeff" + json.dumps(document))
    found = proxy.endpoint().select("SELECT * {} LIMIT 3001")
    assert found == [(None, URIRef("urn:b"), None)] * 3000 + [(URIRef("urn:a"), None, None)]


def read(pieces):
    stream, document = JsonStream(pieces, json.JSONDecoder()), {}
    for key in stream.members():
        document[key] = list(chain(*stream.batches())) if key == "rows" else stream.value()
    return document


@pytest.mark.parametrize("seed", range(20))
def test_json_reads_alike_however_it_is_cut_and_no_part_passes_for_the_whole(seed):
    random = Random(seed)
    values = ['é😀"}],\\', -12.5e-30, 1234, True, None, [], {"rows": [1]}, "}}", {"a": {}}]
    objects = [{"v": random.choice(values)} for _ in range(random.randrange(8))]
    document = {"a": random.choice(values), "rows": objects, "z": random.choice(values)}
    text = json.dumps(document, indent=random.choice([None, 2]), ensure_ascii=seed % 2).encode()
    for size in 1, 2, 7, 50, len(text):
        assert read(text[at : at + size] for at in range(0, len(text), size)) == document
    for end in range(len(text)):
        with pytest.raises(NotJsonError):
            read([text[:end]])
