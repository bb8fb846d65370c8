import ssl
import subprocess

import pytest

from sln_rdf.errors import IgnoredInputWarning
from sln_rdf.remote import Endpoint
from tests.remote.servers import HOST, FaultProxy, find_program, reply
from tests.remote.support import failure

ASK, LONG_ASK = "ASK {}", "ASK {}" + " " * 3000
UPDATE = "CLEAR SILENT GRAPH <urn:test:none>"


def to(status, location):
    return reply(status, "", {"Location": location})


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    file = tmp_path_factory.mktemp("tls") / "both.pem"
    command = [find_program("openssl"), "req", "-x509", "-nodes", "-subj", "/CN=test"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
    command += ["-addext", f"subjectAltName=IP:{HOST}", "-keyout", "-", "-out", "-"]
    file.write_bytes(subprocess.run(command, check=True, capture_output=True).stdout)
    return file


@pytest.fixture
def secure(oxigraph, certificate, monkeypatch):
    serving = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    serving.load_cert_chain(certificate)
    trusting = ssl.create_default_context(cafile=certificate)
    monkeypatch.setattr("sln_rdf.client.transport._tls", lambda: trusting)
    with FaultProxy(oxigraph, tls=serving) as running:
        yield running


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_another_server_is_not_visited(proxy, oxigraph, status):
    with FaultProxy(oxigraph) as other:
        proxy.always = to(status, other.url)
        assert other.url in str(failure(proxy.endpoint(token="t0ken").ask, ASK))
        assert other.seen == []


def test_within_the_server_the_request_is_kept(proxy):
    for query in ASK, LONG_ASK:
        proxy.faults.append(to(301, proxy.query_path))
        assert Endpoint(f"{proxy.url}/old", token="t0ken").ask(query)
        assert proxy.seen[-1].headers["Authorization"] == "Bearer t0ken"
    proxy.always = to(301, proxy.query_path)
    assert "without end" in str(failure(proxy.endpoint().ask, ASK))


def test_see_other_is_fetched_and_nothing_is_posted_twice(proxy):
    proxy.faults += [to(303, "/answers/é"), reply(200, '{"boolean": true}')] * 2
    endpoint = proxy.endpoint(token="t0ken")
    assert endpoint.ask(LONG_ASK)
    endpoint.update(UPDATE)
    for request in proxy.seen[1::2]:
        assert (request.method, request.path, request.body) == ("GET", "/answers/%E9", b"")
        assert request.headers["Authorization"] == "Bearer t0ken"
        assert "Content-Type" not in request.headers


def test_an_update_is_not_posted_again_after_302(proxy):
    proxy.always = to(302, "/done")
    assert "may have been applied" in str(failure(proxy.endpoint().update, UPDATE))
    assert len(proxy.seen) == 1


@pytest.mark.parametrize("status", [301, 302, 303, 308])
def test_http_moves_up_to_https(proxy, secure, status):
    proxy.always = lambda r, _: to(status, f"https://{HOST}:{secure.port}{r.path}")()
    endpoint = proxy.endpoint()
    assert endpoint.ask(ASK) and endpoint.ask(LONG_ASK)
    endpoint.update(UPDATE)
    assert [request.sparql for request in secure.seen] == [ASK, LONG_ASK, UPDATE]


@pytest.mark.parametrize(
    "login", [{"token": "t0ken"}, {"user": "ann", "password": "hush", "auth": "digest"}]
)
def test_a_login_stays_behind_and_that_is_said(proxy, secure, login):
    proxy.always = to(308, secure.url)
    with pytest.warns(IgnoredInputWarning, match=f"did not follow the redirect to {secure.url}"):
        assert proxy.endpoint(**login).ask(ASK)
    secure.always = reply(401, "", {"WWW-Authenticate": 'Digest realm="r", nonce="n"'})
    assert "name that URL to log in" in str(failure(proxy.endpoint(**login).ask, ASK))
    assert [request.headers.get("Authorization") for request in secure.seen] == [None, None]


def test_a_key_in_the_url_is_not_carried_to_another_origin(proxy, secure):
    proxy.always = to(308, secure.url)
    assert secure.url in str(failure(Endpoint(f"{proxy.url}?key=hush").ask, ASK))
    assert secure.seen == []


def test_https_does_not_move_down(proxy, secure):
    secure.always = to(301, proxy.url)
    assert "another server" in str(failure(secure.endpoint().ask, ASK))
    assert proxy.seen == []
