"""The 14 LUBM queries over HTTP, beside `oxigraph serve`, which is given our OWL 2 RL closure.

One client asks for JSON and reads each reply to its end. Decoding it is not timed.
"""

from concurrent.futures import ThreadPoolExecutor

from rdflib import Graph

import sln_rdf
from benchmarks.harness import FULL, check_equal, data, heading, median_time, row, scratch, timed
from sln_rdf.store.writing import write_graph
from tests.remote import servers
from tests.server.serving import read_answer, serving

HEADERS = {"Content-Type": "application/sparql-query", "Accept": "application/sparql-results+json"}
PEER = "oxigraph serve"
CLIENTS = 8


def ask(address, query):
    port, path = address
    return servers.send(port, servers.Request("POST", path, HEADERS, query.encode()))


def ask_all(address, queries):
    return [ask(address, query) for query in queries]


def ask_together(address, queries):
    with ThreadPoolExecutor(CLIENTS) as pool:
        return list(pool.map(ask_all, [address] * CLIENTS, [queries] * CLIENTS))[-1]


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


if __name__ == "__main__":
    main()
