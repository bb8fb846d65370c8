import json
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread
from urllib.parse import parse_qs, urlparse

import pyoxigraph
import pytest
from rdflib import Dataset

from tests.support import EX, EXAMPLES, PREFIXES

QUERY = "SELECT ?o { ex:a ex:p ?o } ORDER BY ?o"
CSV = f"o\r\n{EX.b}\r\n{EX.c}\r\n"


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "data.ttl"
    path.write_text(f"{PREFIXES} ex:p a owl:TransitiveProperty . ex:a ex:p ex:b . ex:b ex:p ex:c .")
    return path


@pytest.fixture
def server():
    """A SPARQL endpoint and an RDF document on this machine, with a log of the requests."""
    triple, requests = f'<{EX.b}> <{EX.name}> "far" .', []
    store = pyoxigraph.Store()
    store.load(triple, pyoxigraph.RdfFormat.N_TRIPLES)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.respond(urlparse(self.path).query)

        def do_POST(self):
            self.respond(self.rfile.read(int(self.headers["Content-Length"])).decode())

        def respond(self, form):
            requests.append(self.path)
            body = triple.encode()
            if query := parse_qs(form).get("query"):
                body = store.query(query[0]).serialize(format=pyoxigraph.QueryResultsFormat.JSON)
            self.send_response(200)
            self.send_header(
                "Content-Type", "application/sparql-results+json" if query else "text/turtle"
            )
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as httpd:
        Thread(target=httpd.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{httpd.server_port}/", requests
        httpd.shutdown()


def test_the_query_as_text_file_or_standard_input(cli, data, tmp_path):
    (tmp_path / "q.rq").write_text(QUERY, encoding="utf-16")
    for source, stdin in ((QUERY, ""), (tmp_path / "q.rq", ""), ("-", QUERY)):
        done = cli("query", data, "--query", source, stdin=stdin)
        assert (done.returncode, done.stdout, done.stderr) == (0, CSV, "")
    assert cli("query", data, "-q", QUERY, "--entailment", "none").stdout == f"o\r\n{EX.b}\r\n"


def test_a_table_on_a_terminal(cli, data, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    done = cli("query", data, "-q", r'SELECT ?s (1 AS ?n) ("\u001b[0m" AS ?t) { ?s ex:p ex:b }')
    assert done.stdout.splitlines()[::2] == ["?s    ?n  ?t", r'ex:a  1   "\u001B[0m"']
    assert done.stderr == "1 row\n"


def test_formats(cli, data, tmp_path):
    assert cli("query", data, "-q", QUERY, "-f", "tsv").stdout == f"?o\n<{EX.b}>\n<{EX.c}>\n"
    assert json.loads(cli("query", data, "-q", QUERY, "--json").stdout)["head"] == {"vars": ["o"]}
    cli("query", data, "-q", QUERY, "-o", tmp_path / "out.srx")
    assert f"<uri>{EX.c}</uri>" in (tmp_path / "out.srx").read_text()
    construct = "CONSTRUCT WHERE { ex:a ex:p ?o }"
    assert "ex:a ex:p ex:b" in cli("query", data, "-q", construct).stdout
    for syntax in ("nt", "xml", "json-ld", "n3", "trig", "nquads"):
        text = cli("query", data, "-q", construct, "--format", syntax).stdout
        graph = Dataset().parse(data=text, format=syntax).default_graph
        assert set(graph.objects(EX.a)) == {EX.b, EX.c}, syntax


def test_ask_sets_the_status(cli, data):
    yes, no = (cli("query", data, "-q", f"ASK {{ ex:{s} ex:p ex:c }}") for s in "ac")
    assert (yes.returncode, yes.stdout, no.returncode, no.stdout) == (0, "true\r\n", 1, "false\r\n")


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["-q", "missing.rq"], 2, "missing.rq"),
        (["-q", "SELECT * {\n?s ?p }"], 2, "the query, line 2"),
        (["-q", "ASK { ?s no:p ?o }"], 2, "the prefix no: is not declared"),
        (["-q", "DELETE WHERE { ?s ?p ?o }"], 2, "this is an update"),
        (["-q", QUERY, "-f", "turtle"], 2, "SELECT gives no triples"),
        (["-q", "DESCRIBE ex:a", "-f", "csv"], 2, "DESCRIBE gives triples"),
        (["-q", QUERY, "-o", "out.ttl"], 2, "cannot tell a format"),
        (["-q", QUERY, "--timeout", "0"], 2, "more than 0"),
        (["-q", QUERY, "--graph", "x:g"], 2, "needs --endpoint"),
        (["-q", QUERY, "--max-rows", "1"], 3, "more than 1 rows"),
        (["-q", QUERY, "--timeout", "1e-9"], 3, "time limit"),
    ],
)
def test_refusals(cli, data, arguments, status, message):
    done = cli("query", data, *arguments)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr


def test_a_mistake_in_a_file_is_found_before_the_data_is_read(cli, tmp_path):
    (tmp_path / "q.rq").write_text("SELECT *\nWHERE ?s")
    assert "q.rq, line 2" in cli("query", "absent.ttl", "-q", tmp_path / "q.rq").stderr


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?n FROM <URL> { ?s ex:name ?n }",
        "SELECT ?n { ex:a ex:p ?s . SERVICE <URL> { ?s ex:name ?n } }",
        'SELECT ("far" AS ?n) { ex:a ex:p ?s FILTER EXISTS { SERVICE <URL> { ?s ex:name ?o } } }',
    ],
)
def test_nothing_is_fetched_unless_asked(cli, data, server, query):
    url, requests = server
    refused = cli("query", data, "-q", query.replace("URL", url))
    assert (refused.returncode, requests) == (2, [])
    assert "--fetch" in refused.stderr
    assert cli("--fetch", "query", data, "-q", query.replace("URL", url)).stdout == "n\r\nfar\r\n"


def test_an_endpoint(cli, server):
    done = cli("query", "--endpoint", server[0], "-q", "SELECT ?o { ?s ?p ?o }")
    assert (done.returncode, done.stdout) == (0, "o\r\nfar\r\n")


def test_each_service_is_sent_its_own_pattern(cli, data, server):
    url, _ = server
    query = f"""# service
        SELECT ?n ?p {{
            SERVICE <{url}> {{ ?s <{EX.name}> ?n }} SERVICE <{url}> {{ ?x ?p "far" }} }}"""
    assert cli("--fetch", "query", data, "-q", query).stdout.split() == ["n,p", f"far,{EX.name}"]


def test_likely_mistakes_are_pointed_out(cli, data):
    done = cli("query", data, "-q", "ASK { FILTER (ex:nope(xsd:int(1))) }")
    assert done.stderr.count("warning") == 1 and "no function ex:nope" in done.stderr
    done = cli("query", EXAMPLES / "federation" / "federation.ttl", "-q", "ASK {}")
    assert "use --federation" in done.stderr
