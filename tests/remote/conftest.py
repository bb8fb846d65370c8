import pytest

from tests.remote.fixtures import oxigraph, server, virtuoso  # noqa: F401
from tests.remote.servers import FaultProxy


@pytest.fixture(autouse=True)
def no_login_from_outside(monkeypatch):
    for name in ("SLN_RDF_USER", "SLN_RDF_PASSWORD", "SLN_RDF_TOKEN", "SLN_RDF_USER_AGENT"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def waits(monkeypatch):
    """The pauses between retries, which are recorded in place of being taken."""
    taken = []
    monkeypatch.setattr("sln_rdf.client.transport.sleep", taken.append)
    return taken


@pytest.fixture
def proxy(oxigraph, waits):  # noqa: F811
    with FaultProxy(oxigraph) as running:
        yield running
