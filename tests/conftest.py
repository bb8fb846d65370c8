import io
import logging
import sys
import warnings
from subprocess import CompletedProcess

import pytest
from hypothesis import settings
from rdflib import term

from sln_rdf.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

_CONVERTERS = dict(term._toPythonMapping)


@pytest.fixture(autouse=True)
def rdflibs_own_datatypes():
    """owlrl leaves its converters in rdflib's table, which changes the oracle of later tests."""
    yield
    term._toPythonMapping.clear()
    term._toPythonMapping.update(_CONVERTERS)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs `sln-rdf` in this process, which is much quicker than `support.run_command`."""

    monkeypatch.setattr("sln_rdf.client.agent.Introduction.chosen", None)

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "argv", ["sln-rdf", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        logger = logging.getLogger("rdflib")
        level = logger.level
        capsys.readouterr()
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stop:
            main()
        logger.setLevel(level)
        return CompletedProcess(arguments, stop.value.code or 0, *capsys.readouterr())

    return run
