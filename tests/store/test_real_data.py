"""The Gene Ontology's published counts, and the Relation Ontology against clingo."""

from collections import Counter
from random import Random

import clingo
import pytest
from rdflib import Graph, Namespace, URIRef

from sln_rdf import asserted, explain, inferred, load
from sln_rdf.store.views import link_counts
from tests.store.relation_ontology import datalog, link_axioms, link_types, random_links
from tests.support import EX, shared, turtle

OBO = Namespace("http://purl.obolibrary.org/obo/")
GO_COUNTS = {
    URIRef("http://example.org/go#isA"): 484_697,
    OBO.BFO_0000050: 150_200,
    OBO.RO_0002211: 173_398,
    OBO.RO_0002212: 45_692,
    OBO.RO_0002213: 45_229,
}


def counts(graph):
    return {p: sum(pair) for p, pair in link_counts(graph).items() if p in GO_COUNTS}


@pytest.mark.parametrize("rules", ["rules-sln.ttl", "rules-owl.ttl"])
def test_the_gene_ontology(rules):
    graph = load(Graph(store="SLN"), shared("go/links.nt.gz"), shared(f"go/{rules}"))
    assert counts(graph) == GO_COUNTS
    links = Random(0).sample([t for t in asserted(graph) if t[1] in GO_COUNTS], 3000)
    for link in links[:50]:
        len(graph.remove(link))
    for stop in (50, 3000):
        graph -= links[:stop]
        fresh = Graph(store="SLN")
        fresh += asserted(graph)
        assert counts(graph) == counts(fresh) != GO_COUNTS
    graph += links
    assert counts(graph) == GO_COUNTS


def test_the_relation_ontology_agrees_with_clingo():
    axioms = link_axioms(shared("ro/ro.owl.gz"))
    links = random_links(axioms, 1500, 2000)
    lines, names = datalog(axioms, "X")
    control = clingo.Control(["--warn=none"])
    control.add("\n".join(lines + [f'{names[p]}("{s}","{o}").' for s, p, o in links]))
    control.ground()
    types = {names[p]: p for p in link_types(axioms)}
    expected = {
        (URIRef(atom.symbol.arguments[0].string), p, URIRef(atom.symbol.arguments[1].string))
        for atom in control.symbolic_atoms
        if (p := types.get(atom.symbol.name))
    }
    graph = Graph(store="SLN")
    graph += [*axioms, *links]
    assert set(graph) - set(axioms) == expected
    assert len(Counter(p for _, p, _ in inferred(graph))) > 200


@pytest.mark.parametrize("certainty", [1, 0.999])
def test_a_proof_may_be_deeper_than_the_recursion_limit(certainty):
    rule = "ex:r a sln:Rule ; sln:premises (ex:p ex:p) ; sln:conclusion ex:p"
    graph = turtle(f"{rule} ; sln:certainty {certainty} .")
    graph += ((EX[f"n{n}"], EX.p, EX[f"n{n + 1}"]) for n in range(1200))
    proof = explain(graph, (EX.n0, EX.p, EX.n1200))
    assert proof.certainty == pytest.approx(certainty**1199)
    assert str(proof).count("[asserted]") == 1200
