"""LUBM(1) dealt out over three Oxigraph servers with renamed vocabularies.

The peer downloads the three sources into rdflib. It is timed on that alone: it does not reason,
translate or query. Answers are checked against the unsplit data under "rdfs".
"""

from contextlib import ExitStack
from urllib.request import Request, urlopen

from rdflib import Graph

from benchmarks.harness import check_equal, data, heading, median_time, row, timed
from sln_rdf import SLNStore, load
from sln_rdf.federation import Federation
from tests.federation import lubm
from tests.remote import servers

SELECTIVE = (1, 3, 4)
PEER = "download into rdflib"


def download(running):
    graph = Graph()
    for server in running.values():
        url = f"http://{servers.HOST}:{server.port}/store?default"
        with urlopen(Request(url, headers={"Accept": "application/n-triples"})) as response:
            graph.parse(data=response.read(), format="nt")
    return len(graph)


def main():
    triples, ontology = data("lubm/lubm1.nt.gz"), data("lubm/univ-bench.ttl")
    whole = load(Graph(SLNStore(entailment="rdfs")), triples, ontology)
    queries = {n: data(f"lubm/queries/q{n}.rq").read_text() for n in range(1, 15)}
    with ExitStack() as stack:
        running = {part: stack.enter_context(servers.oxigraph()) for part in lubm.PARTS}
        for part, text in lubm.split(triples, ontology).items():
            running[part].load_default(text)
        description = lubm.description(ontology, {p: s.url for p, s in running.items()})

        def connect():
            endpoints = {lubm.SOURCE[part]: server.endpoint() for part, server in running.items()}
            return Federation(description, sources=endpoints), endpoints.values()

        def from_nothing(query):
            federation, endpoints = connect()
            return list(federation.query(query)), sum(e.traffic.rows for e in endpoints)

        def check(number, found):
            check_equal(sorted(found), sorted(whole.query(queries[number])), f"query {number}")

        downloading, size = timed(download, running)
        heading("Federation: LUBM(1) over three endpoints")
        for number in SELECTIVE:
            seconds, (found, received) = median_time(from_nothing, queries[number])
            check(number, found)
            work = f"query {number}, with reading the bridges and schemas"
            row(work, seconds, PEER, downloading, 10)
            row(f"{work}: rows received", received, "triples downloaded", size, 50, unit="rows")
        federation, _ = connect()
        federation.query(queries[1])
        for number, query in queries.items():
            repeats = 3 if number in SELECTIVE else 1
            seconds, found = median_time(
                lambda q: list(federation.query(q)), query, repeats=repeats
            )
            check(number, found)
            target = 10 if number in SELECTIVE else None
            row(f"query {number} ({len(found):,} rows)", seconds, PEER, downloading, target)


if __name__ == "__main__":
    main()
