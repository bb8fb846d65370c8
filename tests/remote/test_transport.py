import gzip
import traceback
from base64 import b64encode
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from importlib.metadata import version

import pytest
from rdflib import Graph

from sln_rdf.errors import SLNError, UndecidedError
from sln_rdf.remote import Endpoint
from tests.remote import servers
from tests.remote.servers import cut_body, dropped, marked, reply, short_body
from tests.remote.support import failure

ONE = "SELECT ?x { VALUES ?x { 1 } }"
ASK = "ASK {}"
HTML = {"Content-Type": "text/html"}
PAGE = "<html><style>p {}</style><h1>Down for &quot;maintenance&quot;</h1></html>"


@pytest.mark.parametrize(
    ("fault", "words", "undecided"),
    [
        (
            reply(200, PAGE, HTML),
            'HTTP 200: it sent an HTML page, not SPARQL results: Down for "m',
            False,
        ),
        (reply(404, PAGE, HTML), 'HTTP 404: Down for "maintenance"', False),
        (reply(502, PAGE, HTML), 'HTTP 502: Down for "maintenance" (tried 4 times)', True),
        (reply(500, "out of \x1b[2Jmemory"), "HTTP 500: out of ", True),
        (reply(401), "HTTP 401: access refused without a login", False),
        (reply(200, "x,y"), "HTTP 200: it did not send SPARQL results in JSON: x,y", False),
        (reply(200, '{"error": "no"}'), "HTTP 200: it did not send SPARQL 1.1 results", False),
        (reply(200, ""), "HTTP 200: the body was cut short", True),
        (cut_body, "HTTP 200: the body was cut short", True),
        (short_body, "HTTP 200: the body was cut short", True),
        (dropped, "no answer", True),
        (marked(206), "HTTP 206: the endpoint gave a partial result", True),
        (marked(200, {"X-SQL-State": "S1TAT"}), "HTTP 200: the endpoint gave a partial", True),
    ],
)
def test_a_failure_names_the_url_the_status_and_the_cause(proxy, fault, words, undecided):
    proxy.always = fault
    for call, query in (proxy.endpoint().select, ONE), (proxy.endpoint().ask, ASK):
        error = failure(call, query)
        assert str(error).startswith(f"{proxy.url}: {words}")
        assert str(error).isprintable()
        assert isinstance(error, UndecidedError) == undecided


def test_virtuosos_own_partial_result_is_refused(virtuoso):
    graph = virtuoso.load("".join(f"<urn:s{n}> <urn:p> {n} ." for n in range(1000)))
    endless = "SELECT (COUNT(*) AS ?n) { ?a ?p ?x . ?b ?q ?y . ?c ?r ?z FILTER(?x * ?y = ?z + 7) }"
    with pytest.raises(UndecidedError, match=r"partial result.*interrupted by result timeout"):
        Endpoint(f"{virtuoso.url}?timeout=1000", graph=graph).select(endless)


def test_a_syntax_error_is_bad_input_and_is_not_retried(server):
    endpoint = server.endpoint()
    error = failure(endpoint.select, "SELECT ?x { ?x }")
    assert (error.status, endpoint.traffic.requests) == (400, 1)


def test_a_closed_port_is_reported(waits):
    with servers.socket.socket() as held:
        held.bind((servers.HOST, 0))
        url = f"http://{servers.HOST}:{held.getsockname()[1]}/query"
        assert str(failure(Endpoint(url).ask, ASK)).startswith(f"{url}: cannot connect")


def test_passing_faults_are_retried_with_growing_pauses(proxy, waits):
    proxy.faults += [reply(503), dropped, cut_body]
    assert proxy.endpoint().ask(ASK)
    assert waits == [0.25, 0.5, 1]


def test_retry_after_is_honoured_within_a_bound(proxy, waits):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=60), usegmt=True)
    proxy.faults += [reply(429, "", {"Retry-After": after}) for after in ("7", date, "soon")]
    assert proxy.endpoint().ask(ASK)
    assert waits == [7, pytest.approx(50, abs=10), 1]
    proxy.faults.append(reply(503, "", {"Retry-After": "86400"}))
    assert "wait 86,400 s" in str(failure(proxy.endpoint().ask, ASK))


@pytest.mark.parametrize("fault", [reply(503), reply(429), reply(502), dropped])
def test_only_a_repeatable_update_is_sent_again(proxy, fault):
    update = "CLEAR SILENT GRAPH <urn:test:none>"
    proxy.faults.append(fault)
    assert "not sent again" in str(failure(proxy.endpoint().update, update))
    assert len(proxy.seen) == 1
    proxy.faults.append(fault)
    proxy.endpoint().update(update, repeatable=True)
    assert len(proxy.seen) == 3


def test_a_login_page_does_not_confirm_an_update(proxy):
    proxy.always = reply(200, '<html><input type="password"></html>', HTML)
    assert "login page" in str(failure(proxy.endpoint().update, "CLEAR SILENT GRAPH <urn:x>"))


def test_a_slow_answer_times_out(proxy):
    proxy.always = servers.delayed(1)
    with pytest.raises(UndecidedError, match=r"within 0\.1 s"):
        proxy.endpoint(timeout=0.1).ask(ASK)


def test_long_queries_go_by_post_and_keep_the_urls_parameters(proxy):
    endpoint = Endpoint(f"{proxy.url}?key=hush")
    assert endpoint.ask(f"PREFIX add: <urn:insert> {ASK}") and endpoint.ask(ASK + " " * 3000)
    assert [(r.method, "key=hush" in r.path) for r in proxy.seen] == [("GET", True), ("POST", True)]
    assert "hush" not in endpoint.url


def test_a_compressed_body_is_read(proxy):
    def compressed(request, forward):
        response = marked(200, {"Content-Encoding": "gzip"})(request, forward)
        response.body = gzip.compress(response.body)
        return response

    proxy.always = compressed
    assert proxy.endpoint().ask(ASK)


BASIC = "Basic " + b64encode("ann:pä ss".encode()).decode()


@pytest.mark.parametrize(
    ("arguments", "environment", "header"),
    [
        ({"user": "ann", "password": "pä ss"}, {"TOKEN": "other"}, BASIC),
        ({"user": "ann"}, {"USER": "bob", "PASSWORD": "pä ss"}, BASIC),
        ({}, {"USER": "ann", "PASSWORD": "pä ss"}, BASIC),
        ({"token": "t0ken"}, {"USER": "ann", "PASSWORD": "x"}, "Bearer t0ken"),
        ({}, {"TOKEN": "t0ken\n"}, "Bearer t0ken"),
        ({"environment": False}, {"TOKEN": "t0ken"}, None),
    ],
)
def test_credentials(proxy, monkeypatch, arguments, environment, header):
    for name, value in environment.items():
        monkeypatch.setenv(f"SLN_RDF_{name}", value)
    proxy.endpoint(**arguments).ask(ASK)
    assert proxy.seen[0].headers.get("Authorization") == header


def test_credentials_are_never_shown(proxy):
    proxy.always = lambda request, _: reply(403, f"pä ss {request.headers['Authorization']}")()
    secret_url = proxy.url.replace("//", "//ann:p%C3%A4%20ss@")
    endpoint = Endpoint(secret_url)
    error = failure(endpoint.ask, ASK)
    assert proxy.seen[0].headers["Authorization"] == BASIC
    assert str(error) == f"{proxy.url}: HTTP 403: the login was refused: *** Basic ***"
    shown = "".join(traceback.format_exception(error)) + repr(endpoint)
    assert not any(secret in shown for secret in ("pä ss", "p%C3", BASIC))


def test_digest_login_at_virtuoso(virtuoso):
    url, graph = f"{virtuoso.url}-auth", virtuoso.new_graph()
    login = {"update_url": url, "graph": graph, "user": virtuoso.user, "auth": "digest"}
    endpoint = Endpoint(url, password=virtuoso.password, **login)
    endpoint.update(f"INSERT DATA {{ GRAPH <{graph}> {{ <urn:a> <urn:b> 1 }} }}")
    assert endpoint.ask("ASK { <urn:a> <urn:b> 1 }")
    error = failure(Endpoint(url, password="wrong", **login).ask, ASK)
    assert "HTTP 401: the login was refused" in str(error)
    assert "--auth digest" in str(failure(Endpoint(url).ask, ASK))


def test_the_user_agent(proxy, monkeypatch):
    def everywhere():
        proxy.seen.clear()
        proxy.endpoint().ask(ASK)
        Graph("SLN").query(f"SELECT * {{ SERVICE <{proxy.url}> {{}} }}")
        proxy.faults.append(reply(200, "<urn:s> <urn:p> 1 ."))
        Graph("SLN").update(f"LOAD <{proxy.url}/a.ttl>")
        return [request.headers["User-Agent"] for request in proxy.seen]

    assert everywhere() == [f"sln-rdf/{version('sln-rdf')}"] * 3
    monkeypatch.setenv("SLN_RDF_USER_AGENT", "Bot/1 (ann@example.org)")
    assert everywhere() == ["Bot/1 (ann@example.org)"] * 3
    proxy.endpoint(user_agent="Mine/2").ask(ASK)
    assert proxy.seen[-1].headers["User-Agent"] == "Mine/2"
    proxy.always = reply(403, "Please set a user-agent.")
    assert "--user-agent" in str(failure(proxy.endpoint().ask, ASK))


@pytest.mark.parametrize(
    "arguments",
    [
        {"url": "data.ttl"},
        {"url": "ftp://ann:hush@127.0.0.1/"},
        {"url": "http://ann:hush@127.0.0.1:port/"},
        {"graph": "relative"},
        {"graph": "urn:a> b"},
        {"token": "hush\nHost: x"},
        {"token": "hush", "user": "ann", "password": "hush"},
        {"user": "ann"},
        {"auth": "ntlm"},
        {"user_agent": "a\r\nHost: x"},
        {"max_triples": 0},
        {"timeout": 0},
        {"timeout": float("nan")},
    ],
)
def test_bad_arguments_are_refused_before_any_request(proxy, arguments):
    with pytest.raises(SLNError) as caught:
        Endpoint(**{"url": proxy.url, **arguments})
    assert "hush" not in str(caught.value)
