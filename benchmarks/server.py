"""The 14 LUBM queries over HTTP, beside `oxigraph serve`, which is given our OWL 2 RL closure.

One client asks for JSON and reads each reply to its end. Decoding it is not timed. Then come small
queries with a new text each, the Graph Store Protocol, and our own peak under the limit on memory.
"""

import http.client
import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from rdflib import Graph

import sln_rdf
from benchmarks.harness import (
    FULL,
    check_equal,
    data,
    heading,
    in_turns,
    median_time,
    row,
    scratch,
    timed,
    unpacked,
)
from benchmarks.sparql import UB
from sln_rdf.store.writing import write_graph
from tests.remote import servers
from tests.server.serving import TOKEN, read_answer, serving

HEADERS = {"Content-Type": "application/sparql-query", "Accept": "application/sparql-results+json"}
PEER = "oxigraph serve"
CLIENTS = 8
TURN = 500


def ask(address, query):
    port, path = address
    return servers.send(port, servers.Request("POST", path, HEADERS, query.encode()))


def ask_all(address, queries):
    return [ask(address, query) for query in queries]


def ask_together(address, queries):
    with ThreadPoolExecutor(CLIENTS) as pool:
        return list(pool.map(ask_all, [address] * CLIENTS, [queries] * CLIENTS))[-1]


def ask_on_one_connection(address, queries):
    port, path = address
    replies = []
    with closing(http.client.HTTPConnection(servers.HOST, port)) as client:
        for query in queries:
            client.request("POST", path, query.encode(), HEADERS)
            reply = client.getresponse()
            replies.append(servers.Response(reply.status, {}, reply.read()))
    return replies


def point_queries(addresses):
    """No text is sent twice: each turn takes the next 500 students."""
    students = read_answer(ask(addresses[0], f"{UB} SELECT ?s {{ ?s a ub:GraduateStudent }}"))
    two = "<{}> ub:takesCourse ?c . ?c ub:name ?n"
    for work, pattern, client, target in (
        ("one pattern", "<{}> ub:emailAddress ?e", ask_on_one_connection, 0.5),
        ("two patterns", two, ask_on_one_connection, 0.5),
        ("two patterns, a connection each", two.replace("?n", "?m"), ask_all, 0.5),
        ("all links of a node", "<{}> ?p ?o", ask_on_one_connection, 0.5),
        ("two patterns and a FILTER", f'{two} FILTER (?n != "")', ask_on_one_connection, 0.5),
    ):
        texts = [f"{UB} SELECT * {{ {pattern.format(student)} }}" for (student,) in students]
        sides = [(address, iter(range(0, len(texts), TURN))) for address in addresses]

        def turn(side, client=client, texts=texts):
            return client(side[0], texts[(begin := next(side[1])) : begin + TURN])

        (ours, found), (theirs, expected) = in_turns(turn, *sides, repeats=9)
        check_equal(list(map(by_name, found)), list(map(by_name, expected)), work)
        row(f"a point query with a new text: {work}", ours / TURN, PEER, theirs / TURN, target)


def by_name(reply):
    """Servers order the columns of `SELECT *` as they like, and name blank nodes so too."""
    rows = json.loads(reply.body)["results"]["bindings"]
    return sorted(
        sorted(
            (name, "" if term["type"] == "bnode" else term["value"]) for name, term in row.items()
        )
        for row in rows
    )


def graph_store():
    source = unpacked("lubm/lubm10.nt.gz" if FULL else "lubm/lubm1.nt.gz")
    (empty := scratch("empty.nt")).touch()
    put = {"Content-Type": "application/n-triples", "Authorization": f"Bearer {TOKEN}"}
    requests = {
        "PUT": servers.Request("PUT", "/store?graph=urn:g", put, source.read_bytes()),
        "backup": servers.Request("GET", "/store", {"Accept": "application/n-quads"}, b""),
    }
    with serving(empty, token=TOKEN) as served, servers.oxigraph() as oxigraph:
        ports = served.port, oxigraph.port
        runs = {work: [timed(servers.send, p, r) for p in ports] for work, r in requests.items()}
        check_equal(*(sorted(reply.body.splitlines()) for _, reply in runs["backup"]), "the backup")
        for work, ((ours, _), (theirs, _)) in runs.items():
            row(f"{work} of {source.name} at /store", ours, PEER, theirs)


def memory(served):
    product = "SELECT * { ?a ?b ?c . ?d ?e ?f } ORDER BY ?f"
    for clients in 1, 32:
        with ThreadPoolExecutor(clients) as pool:
            _, growth = served.growth(lambda: list(pool.map(served.query, [product] * clients)))  # noqa: B023
        work = f"growth at the peak, under sorted cross products: {clients} at once"
        row(work, growth, "`--max-memory`", 500, 1, unit="MB")


def prepare():
    """Our store, and its closure as N-Triples."""
    store, closure = scratch("lubm10.sln"), scratch("closure.nt")
    graph = Graph(sln_rdf.SLNStore(entailment="owl-rl"))
    graph.open(str(store), create=True)
    sln_rdf.load(graph, data("lubm/univ-bench.ttl"), data("lubm/lubm10.nt.gz"))
    with closure.open("wb") as stream:
        write_graph(graph, stream, "nt")
    graph.close()
    return store, closure


def main():
    store, closure = prepare()
    queries = [data(f"lubm/queries/q{n}.rq").read_text() for n in range(1, 15)]
    with serving(store) as served, servers.oxigraph() as oxigraph:
        oxigraph.load_default(closure)
        addresses = (served.port, "/sparql"), (oxigraph.port, oxigraph.query_path)

        def compare(work, clock, client, queries, target=None):
            (ours, found), (theirs, expected) = (clock(client, a, queries) for a in addresses)
            check_equal(list(map(read_answer, found)), list(map(read_answer, expected)), work)
            row(work, ours, PEER, theirs, target)

        heading("LUBM(10) over HTTP")
        compare("the 14 queries, just after starting", timed, ask_all, queries, 0.5)
        compare("the 14 queries", median_time, ask_all, queries, 0.5)
        if FULL:
            compare(f"the 14 queries, by {CLIENTS} clients at once", timed, ask_together, queries)
            for number, query in enumerate(queries, 1):
                compare(f"q{number}", median_time, ask_all, [query])
        point_queries(addresses)
        memory(served)
    graph_store()


if __name__ == "__main__":
    main()
