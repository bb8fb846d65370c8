"""Each of these fails with uvicorn's httptools protocol alone."""

import http.client
import socket
from contextlib import closing, suppress

import pytest

from tests.server.serving import serving
from tests.support import SCIENCE

QUERY = {"Content-Type": "application/sparql-query"}
JAVA = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": "h2c", "HTTP2-Settings": ""}


@pytest.fixture(scope="module")
def server():
    with serving(*SCIENCE) as served:
        yield served


@pytest.mark.parametrize(
    "unusual",
    [("POST", "/sparql", "ASK {}", QUERY | JAVA), ("GET", f"/sparql?query=ASK{{}}{'+' * 100_000}")],
    ids=["an offer to upgrade", "a long URL"],
)
def test_a_connection_changes_its_reader_and_goes_on(server, unusual):
    plain = "POST", "/sparql", "ASK {}", QUERY
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)) as client:
        for request in (plain, unusual, plain):
            client.request(*request)
            assert b'"boolean":true' in client.getresponse().read()


@pytest.mark.parametrize("before", [b"", b"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n"])
def test_headers_have_a_limit(server, before):
    sent = 0
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as client:
        client.sendall(before + b"GET / HTTP/1.1\r\nLong: ")
        with suppress(ConnectionError):
            while sent < 50_000_000:
                sent += client.send(b"x" * 100_000)
    assert sent < 50_000_000
