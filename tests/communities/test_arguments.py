import gc
import weakref

import pytest

from sln_rdf import SLNError
from sln_rdf.communities import classification, discover, rank, semantic_distance, subscribe
from sln_rdf.store.inside import snapshot_of
from tests.support import EX, turtle

TREE = "ex:a ex:under ex:top . ex:b ex:under ex:top . ex:under a owl:TransitiveProperty ."


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda g: discover("data.ttl"), "an rdflib Graph"),
        (lambda g: rank("data.ttl"), "an rdflib Graph"),
        (lambda g: discover(g).of_nodes(EX.a), "in brackets"),
        (lambda g: discover(g).containing(EX.a), "in brackets"),
        (lambda g: semantic_distance(g, EX.a, EX.b, hierarchy=EX.under), "in brackets"),
        (lambda g: subscribe(g, []), "must be a function"),
    ],
)
def test_a_slip_is_named(slip, message):
    with pytest.raises(SLNError, match=message):
        slip(turtle(TREE))


def test_distances_share_their_trees_until_the_graph_changes(monkeypatch):
    built, build = [], classification.Classification
    monkeypatch.setattr(classification, "Classification", lambda *a: built.append(1) or build(*a))
    graph = turtle(TREE)
    assert [semantic_distance(graph, EX.a, other) for other in (EX.b, EX.top)] == [2, 1]
    assert len(built) == 1
    graph.add((EX.a, EX.under, EX.b))
    assert semantic_distance(graph, EX.a, EX.b) == 1
    state = weakref.ref(snapshot_of(graph))
    del graph
    gc.collect()
    assert state() is None
