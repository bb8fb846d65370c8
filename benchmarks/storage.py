"""The store on disk beside pyoxigraph's."""

import statistics

import pyoxigraph
from rdflib import Graph, URIRef

from benchmarks import harness
from benchmarks.harness import check_equal, median_time, row, timed
from benchmarks.owl import lubm, owl_graph
from sln_rdf import SLNStore, asserted, load

UB = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"


def opened(path):
    graph = Graph(SLNStore(entailment="owl-rl"))
    graph.open(str(path), create=True)
    return graph


def load_ours(source, path):
    graph = load(opened(path), source)
    graph.close()
    return len(asserted(graph))


def load_theirs(source, path):
    store = pyoxigraph.Store(path)
    store.bulk_load(path=source)
    store.flush()
    return store


def commit_time(path):
    graph = opened(path)

    def commit(n):
        graph.add(
            (URIRef(f"urn:new{n}"), URIRef(f"{UB}takesCourse"), URIRef("urn:course"))
        ).commit()

    seconds = statistics.median(timed(commit, n)[0] for n in range(200))
    graph.close()
    return seconds


def main():
    harness.heading("On disk")
    (source,), path, folder = lubm(10), harness.scratch("lubm10.sln"), harness.scratch("oxigraph")
    seconds, size = timed(load_ours, source, path)
    peer, store = timed(load_theirs, source, folder)
    check_equal(size, len(store), "loading")
    row("LUBM(10), load into a file", seconds, "pyoxigraph's `bulk_load`", peer, 1)
    store.optimize()
    del store
    theirs = sum(file.stat().st_size for file in folder.iterdir())
    row("LUBM(10), on disk", path.stat().st_size / 2**20, "pyoxigraph", theirs / 2**20, 1, "MB")

    query = harness.data("lubm/queries/q9.rq").read_text()
    seconds, rows = median_time(lambda: set(opened(path).query(query)))
    peer, expected = median_time(lambda: set(owl_graph(source).query(query)))
    check_equal(rows, expected, "query 9")
    row("LUBM(10), reopen and answer query 9", seconds, "the same from N-Triples", peer, 2)

    load_ours(lubm(1)[0], small := harness.scratch("lubm1.sln"))
    row("LUBM(10), commit one triple", commit_time(path), "on LUBM(1)", commit_time(small), 0.5)


if __name__ == "__main__":
    main()
