"""SPARQL over the OWL 2 RL closure of LUBM(10), beside pyoxigraph and sparq-rdf.

Both peers are given our closure. Every row is read, and every term in it is built.
"""

from collections import Counter

import pyoxigraph
import sparq
from rdflib import Graph

import sln_rdf
from benchmarks.harness import FULL, check_equal, data, heading, median_time, row, scratch, timed
from sln_rdf.sparql.query import plans
from sln_rdf.store.writing import write_graph

UB = "PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#> "
OPERATORS = {
    "OPTIONAL": "SELECT ?x ?a { ?x a ub:Student OPTIONAL { ?x ub:advisor ?a } }",
    "NOT EXISTS": "SELECT ?x { ?x a ub:Student FILTER NOT EXISTS { ?x ub:advisor ?a } }",
    "MINUS": "SELECT ?x { ?x a ub:Student MINUS { ?x a ub:UndergraduateStudent } }",
    "FILTER on text": 'SELECT ?x { ?x ub:emailAddress ?e FILTER CONTAINS(?e, "Professor1@") }',
    "DISTINCT": "SELECT DISTINCT ?c { ?x ub:takesCourse ?c }",
    "ORDER BY with LIMIT": "SELECT ?e { ?x ub:emailAddress ?e } ORDER BY DESC(?e) LIMIT 10",
    "COUNT by group": "SELECT ?c (COUNT(?x) AS ?n) { ?x ub:takesCourse ?c } GROUP BY ?c",
    "a property path": "SELECT ?x ?y { ?x ub:advisor/ub:worksFor/ub:subOrganizationOf* ?y }",
}


def read_ours(graph, query):
    return [tuple(found) for found in graph.query(query)]


def read_oxigraph(store, query):
    return [tuple(found) for found in store.query(query)]


def read_sparq(graph, query):
    result = graph.query(query)
    names = result.vars
    return [tuple(map(found.get, names)) for found in result.rows]


def as_text(rows):
    def text(term):
        return term if term is None else str(term) if isinstance(term, str) else term.value

    return Counter(tuple(map(text, found)) for found in rows)


def read_unseen(graph, query):
    plans.clear()
    return read_ours(graph, query)


def main():
    graph = Graph(sln_rdf.SLNStore(entailment="owl-rl"))
    sln_rdf.load(graph, data("lubm/univ-bench.ttl"), data("lubm/lubm10.nt.gz"))
    closure = scratch("closure.nt")
    with closure.open("wb") as stream:
        write_graph(graph, stream, "nt")
    oxigraph = pyoxigraph.Store()
    oxigraph.bulk_load(path=closure, format=pyoxigraph.RdfFormat.N_TRIPLES)
    peers = {
        "pyoxigraph": (read_oxigraph, oxigraph),
        "sparq-rdf": (read_sparq, sparq.Graph.load(str(closure), "ntriples")),
    }
    queries = {f"q{n}": data(f"lubm/queries/q{n}.rq").read_text() for n in range(1, 15)}
    first = sum(timed(read_ours, graph, query)[0] for query in queries.values())
    unseen = sum(median_time(read_unseen, graph, query)[0] for query in queries.values())

    def compare(name, query, peer_names):
        seconds, rows = median_time(read_ours, graph, query)
        times, answer = {"ours": seconds}, as_text(rows)
        for peer in peer_names:
            times[peer], rows = median_time(*peers[peer], query)
            check_equal(answer, as_text(rows), f"{name} beside {peer}")
        return times

    times = {name: compare(name, query, peers) for name, query in queries.items()}
    total = {who: sum(each[who] for each in times.values()) for who in ("ours", *peers)}
    heading("SPARQL on LUBM(10), all rows read")
    work, oxigraph_total = "the 14 queries", total["pyoxigraph"]
    row(work, total["ours"], "pyoxigraph", oxigraph_total, 1)
    row(work, total["ours"], "sparq-rdf", total["sparq-rdf"])
    row(f"{work}, parsed each time", unseen, "pyoxigraph", oxigraph_total, 1)
    row(
        f"{work}, the very first time (indexes and terms built)",
        first,
        "pyoxigraph",
        oxigraph_total,
    )
    if FULL:
        for name, each in times.items():
            for peer in peers:
                row(name, each["ours"], peer, each[peer])
        for name, query in OPERATORS.items():
            each = compare(name, UB + query, ["pyoxigraph"])
            row(name, each["ours"], "pyoxigraph", each["pyoxigraph"])


if __name__ == "__main__":
    main()
