import pytest

from tests.remote import servers
from tests.remote.fixtures import running


@pytest.fixture(scope="session")
def three_servers():
    first = running("oxigraph")
    with servers.oxigraph() as second, servers.oxigraph() as third:
        yield first, second, third


@pytest.fixture(params=["graphs", "oxigraph"])
def at(request):
    """Where the sources are."""
    return request.param
