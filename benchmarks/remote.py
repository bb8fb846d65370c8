"""Materialising at an endpoint, against repeating each rule's plain INSERT until nothing changes.

By default on GO's molecular functions and cellular components; with --full on all of GO.
"""

import gzip

import networkx
from rdflib import Graph

import sln_rdf
from benchmarks.harness import FULL, check_equal, data, heading, row, scratch, timed
from sln_rdf.remote.escaping import sparql_term
from tests.remote import servers
from tests.store.naive import stated_rules

INTO = "urn:bench:closure"


def without_largest_part(links):
    """GO is three unconnected ontologies, of which the biological processes are the largest."""
    lines = gzip.decompress(links.read_bytes()).decode().splitlines()
    network = networkx.Graph(line.split()[:3:2] for line in lines)
    largest = max(networkx.connected_components(network), key=len)
    rest = scratch("go-part.nt")
    rest.write_text("".join(f"{line}\n" for line in lines if line.split()[0] not in largest))
    return rest


def plain_inserts(schema):
    for _, premises, conclusion, *_ in stated_rules(schema):
        path = (f"?v{n} {sparql_term(p)} ?v{n + 1}" for n, (p, _) in enumerate(premises))
        head = f"?v0 {sparql_term(conclusion)} ?v{len(premises)}"
        yield f"INSERT {{ {head} }} WHERE {{ {' . '.join(path)} }}"


def repeat_until_still(endpoint, schema):
    """In place, in the default graph: the cheapest way to do it, with no copy and no union."""
    updates, before = sorted(plain_inserts(schema)), None
    while (size := endpoint.select("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")) != before:
        before = size
        for update in updates:
            endpoint.update(update)


def fingerprint(endpoint, pattern):
    """For each link type, the number of links and a sum over the GO numbers at their ends."""
    start, end = (f'xsd:integer(STRAFTER(STR({v}), "GO_"))' for v in ("?s", "?o"))
    return sorted(
        endpoint.select(f"""
            PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
            SELECT ?p (COUNT(*) AS ?n) (SUM(COALESCE({start} * 7 + {end}, 0)) AS ?sum)
            {{ {pattern} FILTER(?p != <{sln_rdf.SLN.closureDigest}>) }} GROUP BY ?p""")
    )


def measure(links, work, pattern):
    with servers.oxigraph() as server:
        server.load_default(links)
        endpoint = server.endpoint(timeout=3600)
        seconds, _ = timed(work, endpoint)
        return seconds, fingerprint(endpoint, pattern)


def main():
    schema = sln_rdf.load(Graph(), data("go/rules-sln.ttl"))
    links = data("go/links.nt.gz")
    name, links = ("GO", links) if FULL else ("GO without processes", without_largest_part(links))
    both = f"{{ ?s ?p ?o }} UNION {{ GRAPH <{INTO}> {{ ?s ?p ?o }} }}"
    ours, closure = measure(links, lambda e: e.materialise(schema, into=INTO), both)
    theirs, expected = measure(links, lambda e: repeat_until_still(e, schema), "?s ?p ?o")
    check_equal(closure, expected, name)
    size = sum(int(count) for _, count, _ in closure)
    heading("At an endpoint (Oxigraph, in memory)")
    target = 2 if FULL else None  # it is set for all of GO
    row(f"materialise {name} ({size:,} links)", ours, "plain INSERTs, repeated", theirs, target)


if __name__ == "__main__":
    main()
