"""An update is whole, on disk before its reply, or leaves no trace."""

import resource
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from rdflib import Dataset, Graph, Literal

from sln_rdf import SLNStore, load
from tests.server.serving import TOKEN, serving
from tests.support import EX, require

EVERYTHING = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } UNION { GRAPH ?g {} } }"


@contextmanager
def opened(file):
    dataset = Dataset(SLNStore(), default_union=True)
    dataset.open(str(file))
    try:
        yield dataset
    finally:
        dataset.close()


def new_store(folder, source):
    file = folder / "kb.sln"
    dataset = Dataset(SLNStore())
    dataset.open(str(file), create=True)
    load(dataset, source)
    dataset.close()
    return file


@pytest.fixture(scope="module")
def file(tmp_path_factory, family_file):
    return new_store(tmp_path_factory.mktemp("store"), family_file)


@pytest.fixture(scope="module")
def server(file):
    with serving(file, "--max-triples", 2000, token=TOKEN) as server:
        yield server


@contextmanager
def leaving_no_trace(server, file):
    """Neither now, nor through the next update that succeeds."""
    with opened(file) as dataset:
        quads = set(dataset.quads())
    shown, content = server.answer(EVERYTHING), file.read_bytes()
    yield
    assert (server.answer(EVERYTHING), file.read_bytes()) == (shown, content)
    server.change("INSERT DATA { ex:new ex:p 1 }")
    server.change("DELETE DATA { ex:new ex:p 1 }")
    assert server.answer(EVERYTHING) == shown
    with opened(file) as dataset:
        assert set(dataset.quads()) == quads


CHAIN = " ".join(f"ex:n{n} ex:parent ex:n{n + 1} ." for n in range(80))
FIFTY = f"VALUES ?a {{ {' '.join(map(str, range(50)))} }}"


@pytest.mark.parametrize(
    ("last_step", "status", "cause"),
    [
        ("CREATE GRAPH ex:g2", 400, "it exists"),
        (f"INSERT DATA {{ {CHAIN} }}", 500, "max_triples (2,000)"),
        (f"INSERT DATA {{ {CHAIN} }}; DELETE WHERE {{ ?s ex:parent ?o }}", 500, "max_triples"),
        (
            f"INSERT {{ ex:x ex:n [] }} WHERE {{ {FIFTY} {FIFTY.replace('?a', '?b')} }}",
            500,
            "(2,000)",
        ),
        ("INSERT DATA { ex:r1 sln:certainty 7 }", 400, "not a number from 0 to 1"),
    ],
    ids=["fails", "too large", "too large midway", "too many asserted", "malformed rule"],
)
def test_a_failed_update(server, file, last_step, status, cause):
    with leaving_no_trace(server, file):
        reply = server.update(
            f"DROP GRAPH ex:g1; INSERT DATA {{ ex:x ex:parent ex:a }}; {last_step}"
        )
        assert (reply.status, cause in reply.body.decode()) == (status, True), reply.body


def test_a_full_disk(server, file):
    limit = require(getattr(resource, "prlimit", None), "prlimit")
    many = "?s ?p ?o . ?a ex:ancestor ?b BIND (SHA512(STRUUID()) AS ?text)"
    with leaving_no_trace(server, file):
        before = limit(server.process.pid, resource.RLIMIT_FSIZE)
        limit(server.process.pid, resource.RLIMIT_FSIZE, (file.stat().st_size, before[1]))
        reply = server.update(f"DROP GRAPH ex:g1; INSERT {{ ex:x ex:p ?text }} WHERE {{ {many} }}")
        limit(server.process.pid, resource.RLIMIT_FSIZE, before)
        assert (reply.status, b"was not stored" in reply.body) == (500, True)


def test_a_rule_may_be_stated_over_several_steps(server):
    server.change("""
        INSERT DATA { ex:r3 a sln:Rule ; sln:conclusion ex:related };
        INSERT { ex:r3 sln:premises ?list } WHERE { ex:r1 sln:premises ?list }""")
    assert server.answer("ASK { ex:a ex:related ex:b }") is True
    server.change("DELETE WHERE { ex:r3 ?p ?o }")
    assert server.answer("ASK { ex:a ex:related ex:b }") is False


def test_eight_readers_and_a_writer(server, file):
    """The writer moves one link in several steps. A reader sees it, and its closure, just once."""
    server.change("INSERT DATA { ex:m ex:parent ex:t0 . ex:t0 ex:parent ex:u0 ; ex:p 0 }")
    query = "SELECT ?p ?o { { ex:m ?p ?o } UNION { ?t ex:p ?o } }"
    acknowledged, deadline = [0], time.monotonic() + 2

    def state(n):
        links = [(EX.parent, f"t{n}"), (EX.ancestor, f"t{n}"), (EX.ancestor, f"u{n}")]
        return sorted([("", str(n)), *((str(p), f"{EX}{o}") for p, o in links)])

    def is_running():
        return time.monotonic() < deadline or acknowledged[0] < 5

    def write():
        try:
            while is_running():
                n = acknowledged[0] + 1
                server.change(f"""
                    DELETE WHERE {{ ex:m ex:parent ?t . ?t ?p ?o }};
                    INSERT DATA {{ ex:m ex:parent ex:t{n} }};
                    INSERT {{ ?t ex:parent ex:u{n} ; ex:p {n} }} WHERE {{ ex:m ex:parent ?t }}""")
                acknowledged[0] = n
        except BaseException:
            acknowledged[0] = 5  # let the readers end
            raise

    def read():
        seen = []
        while is_running():
            oldest = max([acknowledged[0], *seen[-1:]])
            rows = server.answer(query)
            seen.append(int(rows[0][1]))
            assert rows == state(seen[-1])
            assert seen[-1] >= oldest
        return set(seen)

    with ThreadPoolExecutor(9) as pool:
        writer, readers = pool.submit(write), [pool.submit(read) for _ in range(8)]
        writer.result()
        assert all(len(reader.result()) > 1 for reader in readers)
    with opened(file) as dataset:
        assert list(dataset.objects(None, EX.p)) == [Literal(acknowledged[0])]


def test_an_acknowledged_update_outlives_the_process(tmp_path, family_file):
    file = new_store(tmp_path, family_file)
    with serving(file, "--entailment", "none", token=TOKEN) as server:
        assert server.answer("ASK { ?s ex:ancestor ?o }") is False
        server.change("DROP GRAPH ex:g2; INSERT DATA { GRAPH ex:g3 { ex:c ex:parent ex:e } }")
        server.process.kill()
        server.process.wait()
    with opened(file) as dataset:
        assert set(dataset.objects(EX.a, EX.ancestor)) == {EX.b, EX.c, EX.e}
        assert set(dataset.graph(EX.g3)) == {(EX.c, EX.parent, EX.e)}


def test_another_writer_is_not_overwritten(tmp_path, family_file):
    file = new_store(tmp_path, family_file)
    with serving(file, token=TOKEN) as server:
        other = Graph(store="SLN")
        other.open(str(file))
        other.add((EX.other, EX.p, EX.o)).close()
        content = file.read_bytes()
        reply = server.update("INSERT DATA { ex:new ex:p 1 }")
        assert (reply.status, b"another writer" in reply.body) == (500, True)
        assert server.answer("ASK { ex:new ?p ?o }") is False
    assert file.read_bytes() == content
