import pytest
from rdflib import Graph

from sln_rdf import Schema, SLNStore
from sln_rdf.browsing.captions import Captions
from sln_rdf.store.inside import snapshot_of
from sln_rdf.terms.labels import label_of
from tests.support import EX

PREFIXES = f"""PREFIX ex: <{EX}> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX skos: <http://www.w3.org/2004/02/skos/core#> """


@pytest.mark.parametrize(
    ("said", "label"),
    [
        ("rdfs:label 'a'@de, 'b'@EN-gb", "b"),
        ("rdfs:label 'a'@enm, 'b'", "b"),  # Middle English is not English
        ("rdfs:label 'b'@fr, 'a'@de", "a"),
        ("rdfs:label 'b'@de ; skos:prefLabel 'a'", "b"),
        ("rdfs:label ex:b, ' ' ; skos:prefLabel 'a'", "a"),
        ("<http://schema.org/name> 'a'", "a"),
        ("<https://schema.org/name> 'a'", "a"),
        ("rdfs:comment 'a'", None),
    ],
)
def test_graphs_schemas_and_the_page_pick_one_label(said, label):
    text = f"{PREFIXES} ex:A a rdfs:Class ; {said} ."
    graph = Graph(SLNStore()).parse(data=text)
    snapshot = snapshot_of(graph)
    assert label_of(Graph().parse(data=text), EX.A) == label
    assert Schema.from_graph(graph)._label(EX.A) == label
    assert Captions(snapshot).term(snapshot.terms.find(EX.A)).get("label") == label
