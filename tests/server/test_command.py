import socket
import time
from contextlib import ExitStack

import pytest

from tests.server.serving import TOKEN, serving
from tests.server.test_limits import ENDLESS, left_waiting
from tests.support import PREFIXES, SCIENCE


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.ttl"], "missing.ttl"),
        (["-s", "missing.ttl"], "missing.ttl"),
        (["--timeout", "0"], "--timeout"),
        (["--timeout", "nan"], "--timeout"),
        (["--max-memory", "-1"], "--max-memory"),
        (["--max-request-size", "inf"], "--max-request-size"),
        (["--cors", "example.org"], "write an origin"),
        (["--allow-host", "https://example.org"], "write a name alone"),
        (["--host", ""], "--host is empty"),
    ],
)
def test_bad_arguments(cli, arguments, cause):
    done = cli("serve", *SCIENCE, "--port", 0, *arguments)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


def test_a_port_in_use(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = cli("serve", *SCIENCE, "--port", port)
    assert done.returncode == 2
    assert f"cannot listen on 127.0.0.1, port {port}" in done.stderr


def test_malformed_rules_and_shapes_are_refused_at_the_start(cli, tmp_path):
    file = tmp_path / "bad.ttl"
    file.write_text(f"{PREFIXES} ex:r a sln:Rule . ex:s sh:targetNode ex:a ; sh:minLength 'x' .")
    for arguments, cause in (([file], "ex:r"), ([*SCIENCE, "-s", file], "ex:s")):
        done = cli("serve", *arguments, "--port", 0)
        assert (done.returncode, "bad.ttl" in done.stderr, cause in done.stderr) == (2, True, True)


@pytest.mark.parametrize(
    ("token", "others", "cause"),
    [("two words", [], "holds a space"), (TOKEN, SCIENCE, "served alone"), (TOKEN, [], "no such")],
)
def test_what_cannot_be_served_for_writing(cli, monkeypatch, tmp_path, token, others, cause):
    monkeypatch.setenv("SLN_RDF_TOKEN", token)
    done = cli("serve", tmp_path / "kb.sln", *others, "--port", 0)
    assert (done.returncode, cause in done.stderr, token in done.stderr) == (2, True, False)
    assert not list(tmp_path.iterdir())


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setattr("sln_rdf.cli.commands.serve.find_spec", lambda name: None)
    done = cli("serve", *SCIENCE)
    assert (done.returncode, "[serve]" in done.stderr) == (2, True)


def test_it_says_that_updates_to_files_are_not_kept(writable):
    assert "in memory only" in writable.banner


def test_a_store_is_left_untouched_and_ctrl_c_does_not_wait_for_a_query(cli, tmp_path):
    store = tmp_path / "kb.sln"
    cli("load", store, *SCIENCE)
    content = store.read_bytes()
    with ExitStack() as clients, serving(store, "--timeout", 600) as server:
        clients.enter_context(left_waiting(server, ENDLESS))
        time.sleep(0.3)
        assert server.answer("ASK { ex:head ex:facultyOf ex:university }") is True
    assert store.read_bytes() == content


AS_ON_WINDOWS = """
import os, runpy, sys
sys.modules["uvloop"] = sys.modules["httptools"] = None
from sln_rdf.server import memory
memory._status_file = memory._glibc = lambda: None
del os.pread
runpy.run_module("sln_rdf", run_name="__main__")
"""


def test_it_needs_neither_linux_nor_the_quick_libraries(family_file):
    flags = "--max-memory", 20
    with serving(family_file, *flags, token=TOKEN, program=("-c", AS_ON_WINDOWS)) as server:
        server.change("INSERT DATA { ex:d ex:parent ex:e }")
        assert server.answer("ASK { ex:a ex:ancestor ex:e }") is True
        reply = server.query("SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l } ORDER BY ?l")
        assert (reply.status, b"a higher --max-memory" in reply.body) == (500, True)
