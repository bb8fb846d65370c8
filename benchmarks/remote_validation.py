"""Validation at Oxigraph, beside a download and pySHACL. `--full` adds LUBM(10)."""

from urllib.parse import urlencode
from urllib.request import Request, urlopen

import pyshacl
from rdflib import Graph

import sln_rdf
from benchmarks.harness import FULL, check_equal, data, heading, median_time, row, scratch, timed
from tests.remote import servers
from tests.validation import lubm
from tests.validation.oracle import FIELDS, results

# A download has none of the prefixes that our messages use.
COMPARED = FIELDS[:-1]


def serve(server, number):
    text = lubm.with_faults(data(f"lubm/lubm{number}.nt.gz"))
    (file := scratch(f"lubm{number}.nt")).write_text(text, encoding="utf-8")
    return server.load(file), file, len(set(text.splitlines()))


def validate_there(server, graph, options):
    endpoint = server.endpoint(graph)
    return results(sln_rdf.validate(endpoint, **options)[1], COMPARED), endpoint.traffic


def validate_a_download(server, graph, options):
    url = f"{server.url.removesuffix('query')}store?{urlencode({'graph': graph})}"
    with urlopen(Request(url, headers={"Accept": "application/n-triples"})) as response:
        copy = Graph().parse(data=response.read(), format="nt")
    return results(pyshacl.validate(copy, inplace=True, **options)[1], COMPARED)


def main(server):
    ontology = data("lubm/univ-bench.ttl")
    lubm.shapes_for(ontology).serialize(shapes := scratch("shapes.ttl"))
    options = {"shacl_graph": str(shapes), "ont_graph": str(ontology)}

    graph, _, size = serve(server, 1)
    ours, (found, small) = median_time(validate_there, server, graph, options)
    theirs, expected = timed(validate_a_download, server, graph, options)
    check_equal(found, expected, "LUBM(1)")
    row("validate LUBM(1), 100 faults", ours, "a download and pySHACL", theirs, 10)
    row("LUBM(1): rows received", small.rows, "triples held", size, unit="rows")
    if not FULL:
        return
    graph, file, size = serve(server, 10)
    found, large = validate_there(server, graph, options)
    check_equal(found, results(sln_rdf.validate(file, **options)[1], COMPARED), "LUBM(10)")
    row("LUBM(10): rows received", large.rows, "triples held", size, 100, unit="rows")
    row("LUBM(10): requests", large.requests, "LUBM(1)", small.requests, 1, unit="requests")


if __name__ == "__main__":
    heading("Validation at an endpoint")
    with servers.oxigraph() as oxigraph:
        main(oxigraph)
