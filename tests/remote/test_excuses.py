"""Each server's way of running out of time, or of being busy, played by a proxy."""

import json
import time

import pytest
from rdflib import Graph

from sln_rdf.errors import LimitError, SLNError, UndecidedError
from sln_rdf.sparql import Budget
from tests.federation.support import federation
from tests.remote.servers import Response, delayed, reply
from tests.remote.support import ALL, failure
from tests.remote.test_endpoint import capped, numbered

HTML, JSON = {"Content-Type": "text/html"}, {"Content-Type": "application/json"}
ROWS = '{"head": {"vars": ["s"]}, "results": {"bindings": [{"s": {"type": "uri", "value": "urn:'
TRIPLES = "<urn:s> <urn:p> <urn:o> .\n"
FUSEKI = (
    "\n##  Query cancelled due to timeout during execution   ##"
    "\n##  ****          Incomplete results           ****   ##\n"
)
QLEVER = "\n !!!!>># An error has occurred while exporting. The error message was:\n"
FRAMES = "\n\tat java.util.concurrent.FutureTask.get(FutureTask.java:205)" * 200
WRAPPED = "java.util.concurrent.ExecutionException: "
DEADLINE = "com.bigdata.bop.engine.QueryTimeoutException: Query deadline is expired."


def blazegraph(thrown, text=ALL + " " * 500, form="QUERY: query"):
    return f"SPARQL-{form}Str={text}\n{WRAPPED}{thrown}{FRAMES}\nCaused by: {thrown}{FRAMES}\n"


def qlever(exception):
    return json.dumps({"query": ALL + "#" * 500, "status": "ERROR", "exception": exception})


TIMEOUTS = {
    "Fuseki": (reply(503, "Query timed out\n"), "Query timed out"),
    "Fuseki, late": (reply(200, ROWS + FUSEKI), "Query cancelled due to timeout during execution"),
    "Fuseki, at once": (reply(503, FUSEKI), "Query cancelled due to timeout"),
    "RDF4J": (
        reply(503, "<html><b>Message</b> Query evaluation took too long</html>", HTML),
        "Query evaluation took too long",
    ),
    "GraphDB": (reply(503, "Query interrupted: Query evaluation took too long"), "took too long"),
    "QLever": (reply(429, qlever("Operation timed out. Last: Sort"), JSON), "out. Last: Sort"),
    "QLever, with 200": (reply(200, qlever("Query timed out"), JSON), "Query timed out"),
    "QLever, late": (reply(200, f"{ROWS}{QLEVER}Operation timed out."), "Operation timed out."),
    "Blazegraph": (reply(500, blazegraph(DEADLINE)), "QueryTimeoutException: Query deadline is"),
    "Blazegraph, late": (
        reply(200, ROWS + blazegraph("java.util.concurrent.TimeoutException")),
        "TimeoutException",
    ),
    "Virtuoso": (
        reply(500, f"Virtuoso S1T00 Error SR171: Transaction timed out\n\nSPARQL query:\n{ALL}"),
        "SR171: Transaction timed out",
    ),
    "a gateway": (reply(504, "upstream request timeout"), "upstream request timeout"),
    "a broken connection": (
        reply(200, ROWS + FUSEKI, {"Content-Length": 9999}),
        "Query cancelled due to timeout",
    ),
}


@pytest.mark.parametrize("name", TIMEOUTS)
def test_a_query_that_timed_out_is_sent_once_and_the_cause_is_shown(proxy, name):
    proxy.always, words = TIMEOUTS[name]
    error = failure(proxy.endpoint().select, ALL)
    assert error.cause.startswith("the endpoint timed out: ") and words in error.cause
    assert "?s ?p ?o" not in error.cause and "FutureTask" not in error.cause
    assert isinstance(error, UndecidedError) and len(proxy.seen) == 1


@pytest.mark.parametrize("name", ["Fuseki", "QLever", "Blazegraph, late"])
def test_so_it_is_for_a_service_and_a_federation(proxy, name):
    proxy.always, words = TIMEOUTS[name]
    with pytest.raises(UndecidedError, match=words):
        Graph("SLN").query(f"SELECT * {{ SERVICE <{proxy.url}> {{ ?s ?p ?o }} }}")
    with pytest.raises(UndecidedError, match=words):
        federation(a=proxy.endpoint()).query("SELECT * { ?s ex:p ?o }")
    assert len(proxy.seen) == 2


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (f"{ROWS}{QLEVER}Tried to allocate 9 GB", "failed part way: Tried to allocate 9 GB"),
        (ROWS + blazegraph("java.lang.OutOfMemoryError: heap"), "way: OutOfMemoryError: heap"),
        (ROWS, "cut short"),  # RDF4J, whose 503 comes too late to be sent
        (ROWS + 's"}}]}}{"detailedMessage": "no room"}', "no room"),
    ],
    ids=["QLever", "Blazegraph", "RDF4J", "after the end"],
)
def test_another_error_inside_a_200_is_shown_and_not_tried_again(proxy, body, words):
    proxy.always = reply(200, body)
    error = failure(proxy.endpoint().select, ALL)
    assert words in error.cause and isinstance(error, UndecidedError) and len(proxy.seen) == 1


@pytest.mark.parametrize(
    "fault",
    [
        reply(429, "Too Many Requests - Please retry in 1 seconds.", {"Retry-After": "1"}),
        reply(503, "<html><h1>Service Temporarily Unavailable</h1></html>", HTML),
        reply(503, "upstream connect error. reset reason: connection timeout"),
        reply(503, "no worker is free for ASK { FILTER('query timed out') }"),
        reply(500, "Virtuoso 40001 Error SR172: Transaction deadlocked"),
    ],
)
def test_a_busy_server_is_asked_again(proxy, fault):
    proxy.faults.append(fault)
    assert proxy.endpoint().ask("ASK { FILTER('query timed out') }")


def test_a_server_that_fails_only_after_long_work_was_not_busy(proxy, monkeypatch):
    monkeypatch.setattr("sln_rdf.client.transport.LONG_TRY", 0.05)
    proxy.always = lambda *_: time.sleep(0.1) or Response(503, {})
    assert "suggests a time limit" in str(failure(proxy.endpoint().select, ALL))
    assert len(proxy.seen) == 1


def test_fusekis_excuse_is_not_taken_for_a_comment(proxy):
    proxy.always = reply(200, TRIPLES + FUSEKI, {"Content-Type": "text/turtle"})
    assert "timed out" in str(failure(proxy.endpoint().construct, "DESCRIBE <urn:s>"))
    with pytest.raises(SLNError, match="Query cancelled"):
        Graph("SLN").update(f"LOAD <{proxy.url}>")


def test_an_update_that_failed_after_its_200_is_not_taken_for_done(proxy):
    page = "<html><p>totalElapsed=1ms</p>"
    proxy.faults += [reply(200, page + blazegraph(DEADLINE, form="UPDATE: update"), HTML)]
    assert "deadline is expired" in str(failure(proxy.endpoint().update, "CLEAR GRAPH <urn:x>"))
    proxy.faults += [reply(200, f"{page}<p>COMMIT</p></html>", HTML)]
    proxy.endpoint().update("CLEAR GRAPH <urn:x>")


def test_data_that_reads_like_an_excuse_is_data(oxigraph):
    text = FUSEKI + QLEVER + blazegraph(DEADLINE) + FUSEKI
    endpoint = oxigraph.endpoint(oxigraph.load(f"<urn:s> <urn:p> {json.dumps(text)} ."))
    for triples in endpoint.select(ALL), endpoint.construct("DESCRIBE <urn:s>"):
        assert [str(o) for _, _, o in triples] == [text]


def test_a_slow_answer_of_graphdb_is_counted_however_short(oxigraph, proxy):
    endpoint = proxy.endpoint(oxigraph.load(numbered(6)))
    assert len(endpoint.select(ALL)) == 6

    def out_of_time(request, forward):
        response = capped(4)(request, lambda request: delayed(1)(request, forward))
        response.headers["Server"] = "GraphDB"
        return response

    proxy.faults.append(out_of_time)
    assert len(endpoint.select(ALL)) == 6


@pytest.mark.parametrize("request_", ["SELECT * {{ SERVICE <{}> {{}} }}", "LOAD <{}>"])
def test_a_time_limit_covers_the_wait(proxy, request_):
    proxy.always, graph, start = delayed(20), Graph("SLN"), time.monotonic()
    run = graph.update if request_.startswith("LOAD") else graph.query
    with pytest.raises(LimitError, match="time limit"):
        run(request_.format(proxy.url), budget=Budget(seconds=0.2))
    assert time.monotonic() - start < 15
