"""One server of each kind for a whole test process. Tests keep apart by using their own graphs.

Import the fixtures that you use, or call `running("oxigraph")`.
"""

import atexit
from contextlib import ExitStack
from functools import cache

import pytest

from tests.remote import servers

_STARTED = ExitStack()
atexit.register(_STARTED.close)


@cache
def running(name):
    return _STARTED.enter_context(getattr(servers, name)())


@pytest.fixture
def oxigraph():
    return running("oxigraph")


@pytest.fixture
def virtuoso():
    return running("virtuoso")


@pytest.fixture(params=["oxigraph", "virtuoso"])
def server(request):
    return running(request.param)
