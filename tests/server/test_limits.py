import asyncio
import http.client
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event
from types import SimpleNamespace

import numpy as np
import pytest

from sln_rdf.budget import Budget, check_budget, within_budget
from sln_rdf.engine.join import Table
from sln_rdf.errors import LimitError
from sln_rdf.server.jobs import MAX_JOBS, Workers
from sln_rdf.sparql.conjunction import connected
from sln_rdf.sparql.tables import collect
from tests.server.serving import TOKEN, serving
from tests.support import SCIENCE, require

PRODUCT = "?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l"
ENDLESS = f"ASK {{ {PRODUCT} FILTER (?c + ?f + ?i + ?l < 0) }}"
# Slow to read and to join.
LONG_TEXT = "ASK { ?s " + " ".join(f"a ?o{n} ;" for n in range(15_000)) + " }"


@pytest.fixture(scope="module")
def strict():
    limits = "--timeout", 1, "--max-request-size", 0.3
    with serving(*SCIENCE, *limits, token=TOKEN) as server:
        yield server


@pytest.fixture(scope="module")
def small():
    with serving(*SCIENCE, "--max-memory", 20, token=TOKEN) as server:
        yield server


@pytest.fixture(scope="module")
def roomy():
    with serving(*SCIENCE, "--max-memory", 100) as server:
        yield server


def assert_comes_to_rest(server):
    require(Path("/proc/self/stat").exists(), "/proc")
    for _ in range(25):
        before = server.cpu_seconds()
        time.sleep(0.4)
        if server.cpu_seconds() - before < 0.02:
            return
    pytest.fail("the server is still working")


def assert_refused(reply, cause):
    assert (reply.status, cause in reply.body.decode()) == (500, True), reply.body[:200]


@contextmanager
def left_waiting(server, query):
    """A client that sends a query and goes away without the answer."""
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as client:
        client.request("POST", "/sparql", query, {"Content-Type": "application/sparql-query"})
        yield


@pytest.mark.parametrize("query", [ENDLESS, LONG_TEXT], ids=["endless", "long"])
def test_the_time_limit_stops_the_work(strict, query):
    assert_refused(strict.query(query), "the time limit of 1 s")
    assert_comes_to_rest(strict)
    assert strict.answer("ASK { ex:head ex:facultyOf ex:university }") is True


def test_the_time_limit_stops_reasoning_and_undoes_the_update(strict):
    everything = strict.answer("SELECT * { ?s ?p ?o }")
    rule = """CONSTRUCT { ?a ex:slow ?i } WHERE { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i
        FILTER (CONCAT(STR(?a), STR(?c), STR(?d), STR(?f), STR(?g), STR(?i)) = "") }"""
    reply = strict.update(f"INSERT DATA {{ ex:new a sln:Rule ; sln:construct '''{rule}''' }}")
    assert_refused(reply, "the time limit")
    assert_comes_to_rest(strict)
    strict.change("INSERT DATA { ex:new ex:p 1 }; DELETE DATA { ex:new ex:p 1 }")
    assert strict.answer("SELECT * { ?s ?p ?o }") == everything


def test_others_are_answered_meanwhile_and_leaving_stops_the_work(science):
    with left_waiting(science, ENDLESS), left_waiting(science, ENDLESS):
        time.sleep(0.3)
        science.change("INSERT DATA { ex:new ex:p 1 }; DELETE DATA { ex:new ex:p 1 }")
        assert science.answer("ASK { ex:head ex:facultyOf ex:university }") is True
    assert_comes_to_rest(science)


def test_a_long_text_holds_up_nobody(science):
    with ThreadPoolExecutor() as pool, left_waiting(science, LONG_TEXT):
        time.sleep(0.5)
        assert pool.submit(science.answer, "ASK {} # not parsed before").result(15) is True
    assert_comes_to_rest(science)


def test_too_many_requests_at_once_are_turned_away(strict):
    with ThreadPoolExecutor(MAX_JOBS + 8) as pool:
        replies = list(pool.map(strict.query, [ENDLESS] * (MAX_JOBS + 8)))
    outcomes = {(reply.status, reply.headers.get("retry-after")) for reply in replies}
    assert outcomes == {(500, None), (503, "1")}
    assert_comes_to_rest(strict)
    assert strict.answer("ASK {}") is True


@pytest.mark.parametrize(
    "query",
    [
        f"SELECT * {{ {PRODUCT} }}",
        f"SELECT * {{ {PRODUCT} }} ORDER BY ?l",
        f"CONSTRUCT {{ ?a ?e ?i . ?j ?b ?l }} {{ {PRODUCT} }}",
        "SELECT * { ?a ?b ?c . ?d ?e ?f } LIMIT 100000",  # the rows fit, and their text does not
    ],
)
def test_the_memory_limit(small, query):
    assert_refused(small.query(query), "20 MB of memory")
    assert len(small.answer(f"SELECT * {{ {PRODUCT} }} LIMIT 100")) == 100


@pytest.mark.parametrize(("clients", "statuses"), [(1, {500}), (MAX_JOBS, {500, 503})])
def test_the_memory_limit_holds_for_the_process(roomy, clients, statuses):
    require(Path("/proc/self/clear_refs").exists(), "/proc")
    queries = [f"SELECT * {{ {PRODUCT} }} ORDER BY ?l"] * clients
    with ThreadPoolExecutor(clients) as pool:
        replies, growth = roomy.growth(lambda: list(pool.map(roomy.query, queries)))
    assert growth < 100
    assert 500 in {reply.status for reply in replies} <= statuses
    assert all(b"100 MB of memory" in reply.body for reply in replies)
    assert len(roomy.answer(f"SELECT * {{ {PRODUCT} }} LIMIT 10000")) == 10_000


def test_memory_that_nothing_announced_is_measured():
    require(Path("/proc/self/statm").exists(), "/proc")
    held = []

    def work(job):
        for _ in range(300):
            held.append(b"x" * 1_000_000)
            time.sleep(0.001)
            check_budget()

    with pytest.raises(LimitError, match="50 MB of memory"):
        outcome_of(work, 30, memory=50_000_000)


def test_a_small_request_is_not_blamed_for_the_growth_of_a_large_one():
    begun, filled, checked = Event(), Event(), Event()

    def large(job):
        begun.wait(30)
        job.expect(70_000_000)
        held = b"x" * 60_000_000
        filled.set()
        assert checked.wait(2)
        job.expect(75_000_000)
        return len(held)

    def small(job):
        begun.set()
        filled.wait(30)
        time.sleep(0.01)
        check_budget()
        checked.set()
        return job.share.size < 10_000_000

    async def both():
        workers = Workers(SimpleNamespace(seconds=30, memory_bytes=10**8))
        return await asyncio.gather(*(workers.run(w, asyncio.Event().wait) for w in (large, small)))

    assert asyncio.run(both()) == [60_000_000, True]


def test_a_request_waits_for_memory_that_another_will_free():
    order = []

    def work(job):
        job.expect(600_000_000)
        order.append("begun")
        time.sleep(0.1)
        order.append("done")

    async def both():
        workers = Workers(SimpleNamespace(seconds=30, memory_bytes=10**9))
        await asyncio.gather(*(workers.run(work, asyncio.Event().wait) for _ in range(2)))

    asyncio.run(both())
    assert order == ["begun", "done"] * 2


def test_a_table_that_sheds_no_rows_is_not_sorted_after_each_chunk():
    sizes = []

    def work(job):
        job.expect_columns(100)  # which makes for small chunks
        chunks = [Table(10_000, {-1: np.arange(10_000)})] * 200
        return collect(chunks, job, lambda table: sizes.append(table.size) or table).size

    assert outcome_of(work, 30) == 2_000_000
    assert 0 < sum(sizes) < 4_000_000


def test_planning_a_long_text_can_be_stopped():
    def items():
        for number in range(100):
            seen.append(number)
            if number == 10:
                budget.cancel()
            yield frozenset([0, number]), number

    seen, budget = [], Budget()
    with pytest.raises(LimitError, match="cancelled"), within_budget(budget):
        connected(items())
    assert seen[-1] == 10


def test_computed_text_counts_as_memory(small):
    long = f'BIND (CONCAT("{"x" * 100_000}", STR(?a), STR(?b), STR(?c)) AS ?text)'
    query = f"SELECT (COUNT(DISTINCT ?text) AS ?n) {{ ?a ?b ?c {long} }}"
    assert_refused(small.query(query), "20 MB of memory")


def test_the_memory_limit_undoes_an_update(small):
    insert = f"INSERT {{ ?a ex:p ?l . ?d ex:p ?i . ?g ex:p ?j }} WHERE {{ {PRODUCT} }}"
    reply = small.update(f"INSERT DATA {{ ex:new ex:p 1 }}; {insert}")
    assert_refused(reply, "20 MB of memory")
    assert small.answer("ASK { ?s ex:p ?o }") is False


def test_the_size_of_a_request(strict):
    def padded(size):
        return "ASK {} #".ljust(size, "-")

    assert strict.answer(padded(300_000)) is True
    in_chunks = iter([padded(200_000).encode()] * 2)
    for reply in (
        strict.query(padded(300_001)),
        strict.query(padded(20_000_000)),
        strict.query(in_chunks),
        strict.update(padded(300_001)),
    ):
        assert (reply.status, b"0.3 MB" in reply.body) == (413, True)


def test_a_body_that_never_comes(strict):
    assert strict.query("ASK", content_length="100").status == 408
    headers = {"content_type": "text/turtle", "authorization": f"Bearer {TOKEN}"}
    assert strict.request("PUT", "/store?default", "#", content_length="9", **headers).status == 408


def outcome_of(work, seconds, memory=10**9):
    async def request():
        settings = SimpleNamespace(seconds=seconds, memory_bytes=memory)
        return await Workers(settings).run(work, asyncio.Event().wait)

    return asyncio.run(request())


def test_late_work_that_checks_no_budget_is_answered_for_and_cannot_commit():
    replied, ending = Event(), Future()

    def work(job):
        replied.wait(30)
        try:
            ending.set_result(job.insist_on_finishing())
        except LimitError as error:
            ending.set_exception(error)

    with pytest.raises(LimitError, match="time limit"):
        outcome_of(work, 0.3)
    replied.set()
    assert isinstance(ending.exception(30), LimitError)


def test_the_reply_waits_for_a_commit_that_has_begun():
    def work(job):
        job.insist_on_finishing()
        job.cancel()
        time.sleep(0.5)
        check_budget()
        return "stored"

    assert outcome_of(work, 30) == "stored"
