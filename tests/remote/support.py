"""Local answers and closures, to hold the remote ones against."""

import gzip
from collections import Counter
from functools import cache

import networkx
import pytest
from rdflib import BNode, Graph

import sln_rdf
from sln_rdf import SLN
from sln_rdf.remote import EndpointError
from tests.remote.fixtures import running
from tests.support import shared

ALL = "SELECT ?s ?p ?o { ?s ?p ?o }"


def local(*files, entailment="sln"):
    return sln_rdf.load(Graph(sln_rdf.SLNStore(entailment=entailment)), *files)


def failure(call, *arguments):
    with pytest.raises(EndpointError) as caught:
        call(*arguments)
    return caught.value


def bag(rows):
    """Rows with their counts. All blank nodes are alike."""
    return Counter(tuple("_" if isinstance(t, BNode) else t for t in row) for row in rows)


def answers(result):
    if result.type != "SELECT":
        return result.askAnswer if result.type == "ASK" else bag(result.graph)
    return bag([row.get(variable) for variable in sorted(result.vars)] for row in result.bindings)


def derived(server, graph):
    """What a target holds, beside its seal."""
    return bag(row for row in server.endpoint(graph).select(ALL) if row[1] != SLN.closureDigest)


def scratch_graphs(server):
    # After many deletions, Virtuoso 7.2.5 can spin for ever on SELECT DISTINCT ?g.
    query = "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g"
    return {graph for graph, _ in server.endpoint().select(query) if "scratch" in graph}


@cache
def go_links(root):
    """As N-Triples: the links of GO that lead, in the end, to the term `root`."""
    lines = gzip.decompress(shared("go/links.nt.gz").read_bytes()).decode().splitlines()
    network = networkx.DiGraph(line.split()[:3:2] for line in lines)
    top = f"<http://purl.obolibrary.org/obo/GO_{root}>"
    below = networkx.ancestors(network, top) | {top}
    return "\n".join(line for line in lines if line.split()[2] in below)


@cache
def _lubm_graph(name):
    return running(name).load(shared("lubm/lubm1.nt.gz"))


def lubm(server):
    """The graph at the server that holds LUBM(1)."""
    return _lubm_graph(server.name)


@cache
def brick():
    """The ontology alone, and with a building."""
    ontology = shared("brick/Brick.ttl.gz")
    return local(ontology), local(ontology, shared("brick/soda.ttl"))
