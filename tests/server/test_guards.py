import socket
from base64 import b64encode

import pytest

from tests.server.serving import TOKEN

INSERT = "INSERT DATA { ex:new ex:p 1 }"
CHANGED = "ASK { ex:new ?p ?o }"


def test_it_listens_on_loopback_and_is_read_only_by_default(family):
    assert "at http://127.0.0.1:" in family.banner
    for token in (None, TOKEN, " "):
        reply = family.update(INSERT, token=token)
        assert (reply.status, b"SLN_RDF_TOKEN" in reply.body) == (403, True)
    assert family.answer(CHANGED) is False


@pytest.mark.parametrize("token", [None, " ", "wrong", TOKEN[:-1], TOKEN + "x", "tökén"])
def test_an_update_needs_the_token(writable, token):
    reply = writable.update(INSERT, token=token)
    assert (reply.status, reply.headers["www-authenticate"][:6]) == (401, "Bearer")
    assert writable.answer(CHANGED) is False


def test_the_token_as_a_password(writable):
    def status(credentials, **headers):
        headers |= {"content_type": "application/sparql-update"}
        login = f"Basic {credentials}"
        return writable.request("POST", "/update", INSERT, authorization=login, **headers).status

    right = b64encode(f"anyone:{TOKEN}".encode()).decode()
    for wrong in (b64encode(f"{TOKEN}:".encode()).decode(), TOKEN, "é", ""):
        assert status(wrong) == 401
    # A browser adds a password that it remembers to another site's form.
    assert status(right, origin="https://other.example.org") == status(right, origin="null") == 403
    assert writable.answer(CHANGED) is False
    assert status(right) == status(right, origin="https://app.example.org") == 204


def test_the_token_is_shown_nowhere(writable):
    shown = [writable.get(path).body.decode() for path in ("/", "/sparql", "/api/overview")]
    assert TOKEN not in "".join([writable.banner, *shown])


@pytest.mark.parametrize("path", ["/", "/sparql?query=ASK{}", "/api/overview", "/static/main.js"])
def test_a_foreign_host_is_refused(family, path):
    for host in ("localhost", f"LOCALHOST:{family.port}", "127.0.0.1:1", "[::1]:8000"):
        assert family.get(path, host=host).status == 200
    foreign = ["kb.example.org", "localhost.example.org", "127.0.0.1.example.org", "", "[::1"]
    for host in [*foreign, "example.org@localhost", "localhost/x", "localhost:x"]:
        assert family.get(path, host=host).status == 403, host


def test_a_host_can_be_allowed(writable):
    assert writable.query("ASK {}", host="kb.example.org:443").status == 200
    assert writable.query("ASK {}", host="other.example.org").status == 403


def test_cors_only_for_the_origins_asked_for(family, writable):
    def allowed(server, origin):
        preflight = {
            "access_control_request_method": "POST",
            "access_control_request_headers": "authorization, content-type",
        }
        replies = (
            server.query("ASK {}", origin=origin),
            server.query("not SPARQL", origin=origin),
            server.request("OPTIONS", "/update", origin=origin, **preflight),
        )
        return {reply.headers.get("access-control-allow-origin") for reply in replies}

    assert allowed(family, "https://app.example.org") == {None}
    assert allowed(writable, "https://app.example.org") == {"https://app.example.org"}
    assert allowed(writable, "https://other.example.org") == {None}


@pytest.fixture
def untouched_url():
    """The URL of a listener of this test's own, which nothing may connect to."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/data"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_request_opens_no_file_and_no_url(writable, untouched_url, tmp_path):
    file = tmp_path / "private.nt"
    file.write_text('<http://example.org/new> <http://example.org/p> "private" .\n')
    for source in (untouched_url, file.as_uri()):
        for service in (f"SERVICE <{source}> {{ ?s ?p ?o }}", f"SERVICE SILENT <{source}> {{}}"):
            for pattern in (service, f"FILTER EXISTS {{ {service} }}"):
                for reply in (
                    writable.query(f"ASK {{ {pattern} }}"),
                    writable.update(f"INSERT {{ ex:new ex:p 1 }} WHERE {{ {pattern} }}"),
                ):
                    assert (reply.status, b"SERVICE is not allowed" in reply.body) == (400, True)
        for load in (f"LOAD <{source}>", f"LOAD SILENT <{source}> INTO GRAPH ex:g3"):
            reply = writable.update(f"{INSERT}; {load}")
            assert (reply.status, b"LOAD is not allowed" in reply.body) == (400, True)
        assert writable.answer(f"ASK FROM <{source}> {{ ?s ?p ?o }}") is False
        assert writable.answer(f"ASK FROM NAMED <{source}> {{ GRAPH ?g {{ ?s ?p ?o }} }}") is False
        reply = writable.get("/sparql", {"query": "DESCRIBE ex:new", "default-graph-uri": source})
        assert (reply.status, reply.body) == (200, b"")
        writable.change(f"INSERT {{ ?s ?p ?o }} USING <{source}> WHERE {{ ?s ?p ?o }}")
        writable.change(f"ADD <{source}> TO DEFAULT")
    assert writable.answer(CHANGED) is False


def test_only_the_files_of_the_page_are_served(family):
    assert family.get("/static/main.js").headers["content-type"].startswith("text/javascript")
    assert family.get("/static/../app.py").status == 404
    assert "default-src 'self'" in family.get("/").headers["content-security-policy"]
