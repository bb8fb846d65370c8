import bz2
import gzip
import http.client
import tarfile
from contextlib import closing
from http import HTTPStatus
from urllib.parse import quote

import pyoxigraph
import pytest
from rdflib import Dataset, Graph, Namespace, URIRef
from rdflib.compare import isomorphic

from sln_rdf import SLNStore
from tests.server.serving import TOKEN, serving
from tests.support import EX, PREFIXES, shared

MF = Namespace("http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#")
HT, CNT = Namespace("http://www.w3.org/2011/http#"), Namespace("http://www.w3.org/2011/content#")
TURTLE, TRIG, NQUADS = "text/turtle", "application/trig", "application/n-quads"
G = f"/store?graph={quote(EX.g)}"
LINK = f"<{EX.a}> <{EX.p}> <{EX.b}> .\n"
AWKWARD = rf"""{PREFIXES}
@prefix also: <http://example.org/> .
ex:r a sln:Rule ; sln:construct "CONSTRUCT {{ ?y ex:q ?x }} WHERE {{ ?x also:p ?y }}" .
ex:a ex:p ex:b, _:shared ; ex:value "01"^^xsd:integer, 1, 1.0E0, "x"^^xsd:integer, "1"^^xsd:boolean,
    "2020-01-01T00:00:00.000+00:00"^^xsd:dateTime, "a\r\n\t\"\\\u0000\u2028😀", "colour"@en-GB .
ex:g {{ ex:a ex:p ex:b . _:shared ex:value " two  spaces . " }}
_:graph {{ _:graph ex:value "" }}
"""


@pytest.fixture(scope="module")
def _empty(tmp_path_factory):
    (file := tmp_path_factory.mktemp("empty") / "empty.nt").touch()
    flags = "--allow-host", "www.example", "--max-upload-size", 5, "--max-request-size", 0.01
    with serving(file, *flags, token=TOKEN) as server:
        yield server


@pytest.fixture
def empty(_empty):
    assert send(_empty, "DELETE", "/store").status == 204
    return _empty


def send(server, method, path, body=b"", content_type=TURTLE, **headers):
    login = f"Bearer {TOKEN}"
    headers = {"content_type": content_type, "authorization": login, **headers}
    return server.request(method, path, body, **headers)


def canonical(content, media_type):
    dataset = pyoxigraph.Dataset(
        pyoxigraph.parse(content, pyoxigraph.RdfFormat.from_media_type(media_type))
    )
    dataset.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, dataset))


def held(server):
    return canonical(server.get("/store", accept=NQUADS).body, NQUADS)


def form(*files):
    parts = [
        f'--B\r\nContent-Disposition: form-data; name="file"; filename="{name}"\r\n'
        "Content-Type: application/octet-stream\r\n\r\n".encode()
        + content
        + b"\r\n"
        for name, content in files
    ]
    return b"".join(parts) + b"--B--\r\n", "multipart/form-data; boundary=B"


def test_the_w3c_suite(empty):
    manifest = Graph()
    with tarfile.open(shared("w3c/graph-store.tar.gz")) as archive:
        for member in archive:
            if member.name.endswith(".ttl"):
                manifest.parse(data=archive.extractfile(member).read(), format="turtle")
    value = manifest.value

    def headers_of(message):
        fields = manifest.items(value(message, HT.headers)) if value(message, HT.headers) else ()
        return {str(value(f, HT.fieldName)).lower(): str(value(f, HT.fieldValue)) for f in fields}

    def body_of(message):
        return str(next(manifest.objects(message, HT.body / CNT.chars), ""))

    tests = dict(manifest.subject_objects(MF.action))
    assert len(tests) == 14
    for test, connection in tests.items():
        send(empty, "DELETE", "/store")
        location = ""
        for request in manifest.items(value(connection, HT.requests)):
            path = "/store" + value(request, HT.absolutePath).removeprefix("/gsp")
            path, method = str(path).replace("$LOCATION$", location), value(request, HT.methodName)
            headers = {"host": "www.example", "authorization": f"Bearer {TOKEN}"}
            reply = empty.request(
                str(method), path, body_of(request), **headers, **headers_of(request)
            )
            expected = value(request, HT.resp)
            statuses = {status.fragment for status in manifest.objects(expected, MF.expectedStatus)}
            assert HTTPStatus(reply.status).phrase.replace(" ", "") in statuses, (test, reply)
            assert headers_of(expected).items() <= reply.headers.items(), test
            if value(expected, MF.expectedLocation):
                location = reply.headers["location"]
            if body := body_of(expected):
                assert isomorphic(Graph().parse(data=reply.body), Graph().parse(data=body)), test


@pytest.mark.parametrize("media_type", [TRIG, NQUADS])
def test_a_backup_restores_the_asserted_data_and_its_rules(empty, tmp_path, media_type):
    assert send(empty, "PUT", "/store", AWKWARD, TRIG).status == 204
    backup = empty.get("/store", accept=media_type).body
    assert b"@en-GB" in backup
    assert empty.request("HEAD", "/store", accept=media_type).status == 200
    assert canonical(backup, media_type) == canonical(AWKWARD, TRIG)

    store, other = tmp_path / "kb.sln", Graph(SLNStore())
    other.open(str(store), create=True)
    other.parse(data="@prefix ex: <urn:other:> . ex:old ex:p ex:old .").close()
    with serving(store, token=TOKEN) as server:
        assert send(server, "PUT", "/store", backup, media_type).status == 204
        assert held(server) == canonical(AWKWARD, TRIG)
    reopened = Dataset(SLNStore(), default_union=True)
    reopened.open(str(store))
    assert (EX.b, EX.q, EX.a) in reopened
    assert (None, None, URIRef("urn:other:old")) not in reopened


@pytest.mark.parametrize("more", ["", r"<urn:a\u0020b> <urn:p> 1 ."], ids=["in blocks", "whole"])
def test_a_backup_in_trig_restores_empty_graphs(empty, more):
    data = f"""{PREFIXES} ex:g {{}} GRAPH _:b {{ # nothing
        }} {{ }} ex:h {{ _:b ex:p "{{}}", '''\n<urn:no> {{\n}}\n''' }} # ex:no {{}}
        ex:p ex:p ex:p . {more}"""
    assert send(empty, "PUT", "/store?lenient", data, TRIG).status == 204
    backup = empty.get("/store").body
    assert send(empty, "DELETE", "/store").status == 204
    assert send(empty, "PUT", "/store?lenient", backup, TRIG).status == 204
    named = empty.answer("SELECT ?g { GRAPH ?g {} FILTER isIRI(?g) }")
    assert named == [(str(EX.g),), (str(EX.h),)]
    assert empty.answer("ASK { GRAPH ?g {} ?g ex:p '{}' }") is True
    assert len(empty.answer("SELECT * { ?s ?p ?o }")) == 3 + bool(more)


def test_a_lenient_upload_keeps_both_prefixes_of_a_namespace(empty):
    data = r"@prefix one: <urn:n:> . @prefix two: <urn:n:> . one:a one:p <urn:a\u0020b> ."
    assert send(empty, "PUT", f"{G}&lenient", data).status == 201
    assert empty.answer("ASK { one:a two:p ?o }") is True


@pytest.mark.parametrize("media_type", [TRIG, NQUADS])
def test_invalid_terms_that_a_store_holds_come_back_when_asked(empty, media_type):
    invalid = r"""<urn:a\u0020b> <urn:p> <http://e/%zz#a#b>, "\uD800" ."""
    reply = send(empty, "PUT", G, invalid)
    assert (reply.status, b"line 1" in reply.body, b"lenient" in reply.body) == (400, True, True)
    assert send(empty, "PUT", f"{G}&lenient", invalid).status == 201
    backup = empty.get("/store", accept=media_type).body
    assert send(empty, "PUT", "/store?lenient", backup, media_type).status == 204
    assert sorted(empty.get("/store", accept=media_type).body.split()) == sorted(backup.split())
    assert empty.answer("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }") == [("2",)]


@pytest.mark.parametrize(
    "media_type", [TURTLE, "application/n-triples", "application/rdf+xml", "application/ld+json"]
)
def test_a_graph_goes_out_and_in_exactly(empty, media_type):
    data = f'{PREFIXES} ex:a ex:p "01"^^xsd:integer, 1.50, 1e0, "é\\n"@fr, [ ex:p <#here> ] .'
    assert send(empty, "PUT", G, data).status == 201
    before = held(empty)
    assert before == canonical(
        f"@base <{EX.g}> . {PREFIXES} ex:g {{ {data[len(PREFIXES) :]} }}", TRIG
    )
    assert send(empty, "PUT", G, empty.get(G, accept=media_type).body, media_type).status == 204
    assert held(empty) == before


@pytest.mark.parametrize(
    "text",
    [
        "<urn:g> {\n<urn:a> <urn:p> <urn:b> . # ends like a triple .\n}\n",
        '<urn:g> {\n<urn:a> <urn:p> """one .\n}\ntwo .\n_:g {\n""" .\n}\n',
        "@prefix ex: <urn:> .\n_:g {\nex:a ex:p _:g .\n}\n<urn:a> <urn:p> 1 .\n",
        "@prefix ex: <urn:> . <urn:a> <urn:p> <urn:b> .\n",
        "_:g {\n_:g <urn:p> <urn:b> .\n}\n\n_:g <urn:p> <urn:c> .\n<urn:h> {\n}",
    ],
)
def test_trig_that_only_looks_like_a_backup(empty, text):
    assert send(empty, "PUT", "/store", text, TRIG).status == 204
    assert held(empty) == canonical(text, TRIG)


def test_a_backup_may_be_larger_than_the_memory_limit(tmp_path):
    (file := tmp_path / "empty.nt").touch()
    long = f"<{EX}{'x' * 200}"
    lines = "".join(f"{long}{n % 500}> <{EX.p}> {long}{n // 500}> .\n" for n in range(250_000))
    with serving(file, "--max-memory", 100, token=TOKEN) as server:
        assert send(server, "PUT", G, lines, "application/n-triples").status == 201
        backup = server.get("/store").body
        assert len(backup) > 100e6
        assert send(server, "PUT", "/store", backup, TRIG).status == 204
        assert server.answer(f"SELECT (COUNT(*) AS ?n) FROM <{EX.g}> {{?s ?p ?o}}") == [("250000",)]


def test_the_rules_follow_and_derived_triples_stay_out(writable):
    graph = f"/store?graph={EX.g3}"
    assert send(writable, "POST", graph, f"{PREFIXES} ex:d ex:parent ex:e .").status == 201
    assert writable.answer("ASK { ex:a ex:ancestor ex:e }") is True
    lines = writable.get("/store?default&format=nt").body.decode().splitlines()
    assert [line.split()[2] for line in lines if "/parent> <" in line[:60]].count(f"<{EX.b}>") == 1
    assert not [line for line in lines if line.split()[1] == f"<{EX.ancestor}>"]
    assert send(writable, "DELETE", graph).status == 204
    assert writable.answer("ASK { ex:a ex:ancestor ex:e }") is False


def test_an_upload_changes_the_meaning_of_no_prefix(empty):
    assert send(empty, "PUT", "/store", AWKWARD, TRIG).status == 204
    other = "@prefix ex: <urn:other:> . @prefix new: <urn:new:> . ex:a new:p ex:b ."
    assert send(empty, "POST", G, other).status == 204
    assert empty.answer("ASK { ex:b ex:q ex:a . ?s new:p ?o }") is True
    rule = (
        f'{PREFIXES} {other} ex:r a sln:Rule ; sln:construct "CONSTRUCT WHERE {{ ?s ex:p ?o }}" .'
    )
    reply = send(empty, "POST", G, rule)
    assert (reply.status, b"ex:" in reply.body) == (400, True)


def test_a_large_upload_in_pieces_compressed_and_as_a_form(empty):
    lines = "".join(f'<{EX}s{n}> <{EX.p}> "{n}" .\n' for n in range(60_000)).encode()
    pieces = (lines[begin : begin + 50_000] for begin in range(0, len(lines), 50_000))
    assert send(empty, "PUT", G, pieces).status == 201
    assert send(empty, "PUT", G, gzip.compress(lines), content_encoding="gzip").status == 204
    assert (
        send(
            empty, "PUT", G, *form(("a.nt.gz", gzip.compress(lines)), ("b.ttl", LINK.encode()))
        ).status
        == 204
    )
    assert sorted(empty.get(G).body.splitlines()) == sorted((lines + LINK.encode()).splitlines())


def test_quads_are_merged_and_triples_get_a_graph_of_their_own(empty):
    assert send(empty, "POST", "/store", f"{LINK} <{EX.g}> {{ {LINK} }}", TRIG).status == 204
    location = send(empty, "POST", "/store", LINK).headers["location"]
    assert empty.answer("SELECT ?g { GRAPH ?g { ?s ?p ?o } }") == sorted(
        [(location,), (str(EX.g),)]
    )
    assert empty.get(location.removeprefix(empty.url[:-1]), {"format": "nt"}).body.decode() == LINK
    assert send(empty, "PUT", G, "").status == 204
    assert (empty.get(G).status, empty.get(G).body) == (200, b"")


TOO_LONG = b"#" * 6_000_000
MALFORMED_RULE = f'{PREFIXES} ex:r a sln:Rule ; sln:construct "nonsense" .'
NEW = LINK.replace("/a>", "/new>").encode()


@pytest.mark.parametrize(
    ("method", "path", "body", "content_type", "status", "cause"),
    [
        ("PUT", G, NEW + b"<urn:a> <urn:b> .", TURTLE, 400, "the upload, line 2"),
        ("PUT", G, NEW + b'<urn:a> <urn:b> "\xff" .', TURTLE, 400, "line 2"),
        ("PUT", G, MALFORMED_RULE, TURTLE, 400, "malformed rule"),
        ("PUT", G, f"<{EX.h}> {{ {LINK} }}", TRIG, 400, "its own graphs"),
        ("PUT", G, '{"@context": "context.jsonld"}', "application/ld+json", 400, "context"),
        ("PUT", G, LINK, "text/csv", 415, "text/turtle"),
        ("PUT", G, LINK, "", 415, "text/turtle"),
        ("PUT", G, LINK, "text/turtle; charset=latin-1", 415, "UTF-8"),
        ("PUT", G, bz2.compress(NEW), TURTLE, 415, "gzip"),
        ("PUT", G, gzip.compress(gzip.compress(NEW)), TURTLE, 415, "gzip"),
        ("PUT", G, gzip.compress(NEW)[:-6], TURTLE, 400, "damaged"),
        ("PUT", G, b"SQLite format 3\0" + bytes(200), TURTLE, 415, "is a store"),
        ("PUT", G, TOO_LONG, TURTLE, 413, "5 MB"),
        ("PUT", G, gzip.compress(TOO_LONG), TURTLE, 413, "5 MB"),
        ("PUT", G, *form(("a.nt", NEW), ("b.nt", b"nonsense")), 400, "b.nt, line 1"),
        ("PUT", G, form(("a.nt", NEW))[0][:-9], form()[1], 400, "last boundary"),
        ("PUT", G, *form(), 400, "form"),
        ("PUT", G, "nonsense", form()[1], 400, "form"),
        ("PUT", "/store", f"<urn:g> {{\n{LINK}", TRIG, 400, "line"),
        ("PUT", "/store", "<urn:a> <urn:p> <urn:b> <urn:g> .\n", TRIG, 400, "line 1"),
        ("PUT", "/store", LINK, TURTLE, 415, "whole dataset"),
        ("PUT", "/store?graph=relative", LINK, TURTLE, 400, "absolute IRI"),
        ("DELETE", "/store?graph=", "", "", 400, "absolute IRI"),
        ("DELETE", "/store?grpah=urn:g", "", "", 400, "'grpah'"),
        ("DELETE", f"{G}&default", "", "", 400, "more than one"),
        ("DELETE", "/store/", "", "", 404, "no graph"),
    ],
    # gzip writes the time, and each worker must give a test the same name.
    ids=lambda value: value[:20] if isinstance(value, str) else type(value).__name__,
)
def test_a_refused_request_changes_nothing(empty, method, path, body, content_type, status, cause):
    send(empty, "PUT", G, LINK)
    before = held(empty)
    reply = send(empty, method, path, body, content_type)
    assert (reply.status, cause in reply.body.decode()) == (status, True), reply.body
    assert held(empty) == before


def test_an_upload_that_breaks_off_changes_nothing(empty):
    with closing(http.client.HTTPConnection("127.0.0.1", empty.port)) as client:
        headers = {"Content-Type": TURTLE, "Authorization": f"Bearer {TOKEN}"}
        client.request("PUT", G, LINK, headers | {"Content-Length": "1000"})
    assert send(empty, "DELETE", G).status == 404


@pytest.mark.parametrize("method", ["PUT", "POST", "DELETE"])
def test_writing_needs_the_token(family, writable, method):
    before = held(writable)
    assert send(family, method, "/store?default", LINK).status == 403
    assert send(writable, method, "/store?default", LINK, authorization="Bearer no").status == 401
    assert held(writable) == before


def test_the_gate(tmp_path):
    data, shapes = tmp_path / "data.trig", tmp_path / "shapes.ttl"
    data.write_text(f"{PREFIXES} ex:a a ex:C . ex:g {{ {LINK} }}")
    shapes.write_text(
        f"{PREFIXES} [] sh:targetClass ex:C ; sh:property [ sh:path ex:p ; sh:minCount 1 ] ."
    )
    with serving(data, "-s", shapes, "--enforce", token=TOKEN) as server:
        before, new = held(server), f"{PREFIXES} ex:new a ex:C ."
        for method, body in (("DELETE", ""), ("PUT", ""), ("POST", new)):
            reply = send(server, method, G, body)
            assert (reply.status, b"MinCountConstraintComponent" in reply.body) == (422, True)
        assert held(server) == before
        assert send(server, "POST", G, f"{new} ex:new ex:p 1 .").status == 204
