"""One server of each kind for a whole test process. Tests keep apart by using their own graphs.

Import the fixtures that you use, or call `running("oxigraph")`.
"""

import atexit
from contextlib import ExitStack
from functools import cache

import pytest

from tests.remote import servers
from tests.support import require

_PROGRAMS = {"oxigraph": "oxigraph", "virtuoso": "virtuoso-t"}
_STARTED = ExitStack()
atexit.register(_STARTED.close)


@cache
def running(name):
    require(servers.find_program(_PROGRAMS[name]), f"the {_PROGRAMS[name]} program")
    return _STARTED.enter_context(getattr(servers, name)())


@pytest.fixture
def oxigraph():
    return running("oxigraph")


@pytest.fixture
def virtuoso():
    return running("virtuoso")


@pytest.fixture(params=list(_PROGRAMS))
def server(request):
    return running(request.param)
