from random import Random

import networkx as nx
import pytest
from rdflib import RDF, RDFS, Graph, URIRef

from sln_rdf import SLNError, load
from sln_rdf.communities import discover, learning_path
from tests.communities.networks import nmi, random_network
from tests.support import EX, EXAMPLES, ROOT, turtle


@pytest.mark.parametrize("seed", range(25))
def test_a_path_has_all_that_is_needed_and_in_order(seed):
    graph, random = random_network(seed, nodes=20, links=40), Random(seed)
    needs = nx.DiGraph(list(graph.subject_objects(EX.p0)))
    needs.add_edges_from((o, s) for s, o in graph.subject_objects(EX.p1))
    goal = max(sorted(needs), key=lambda node: len(nx.descendants(needs, node)))
    known = random.sample(sorted(needs), seed % 2)
    found = discover(graph, "concom", intensity=0.6)
    path = learning_path(graph, goal, known=known, needs=[EX.p0], before=[EX.p1], communities=found)

    missing = nx.descendants(needs, goal) | {goal}
    for concept in known:
        missing -= nx.descendants(needs, concept) | {concept}
    assert sorted(path.concepts) == sorted(missing)
    needs = needs.subgraph(missing)
    cycles = [c for c in nx.strongly_connected_components(needs) if needs.subgraph(c).edges]
    assert sorted(map(sorted, path.cycles)) == sorted(map(sorted, cycles))
    for later, earlier in needs.edges:
        in_cycle = any({later, earlier} <= cycle for cycle in cycles)
        assert in_cycle or path.concepts.index(earlier) < path.concepts.index(later)
    for community, concepts in path.stages:
        for concept in set(concepts).difference(*cycles):
            assert found.of_node(concept)[:1] == ([] if community is None else [community])


def test_a_community_is_finished_before_the_next_is_begun():
    graph = turtle("""
        ex:p a owl:TransitiveProperty .
        ex:a1 ex:p ex:b1 . ex:b1 ex:p ex:c1 . ex:a2 ex:p ex:b2 . ex:b2 ex:p ex:c2 .
        ex:c2 ex:q ex:b1 .""")
    path = learning_path(graph, EX.c1, before=[EX.p, EX.q])
    assert [stage.concepts for stage in path.stages] == [
        (EX.a2, EX.b2, EX.c2),
        (EX.a1, EX.b1, EX.c1),
    ]


def test_a_standard_property_can_be_followed():
    graph = turtle("ex:A rdfs:subClassOf ex:B .")
    assert learning_path(graph, EX.A, needs=[RDFS.subClassOf]).stages == ((None, (EX.B, EX.A)),)


@pytest.mark.parametrize(
    ("goal", "options", "message"),
    [
        (EX.a, {}, "name the link types to follow.* ex:p"),
        (EX.a, {"needs": [EX.q]}, "no link has the type ex:q"),
        (EX.a, {"needs": EX.p}, "needs is a list"),
        (EX.z, {"needs": [EX.p]}, "ex:z does not occur"),
        (EX.a, {"needs": [EX.p], "known": [EX.z]}, "ex:z does not occur"),
    ],
)
def test_slips_are_refused(goal, options, message):
    with pytest.raises(SLNError, match=message):
        learning_path(turtle("ex:a ex:p ex:b ."), goal, **options)


def test_the_example_divides_into_its_topics():
    files = ROOT / "vocab/relations.ttl", EXAMPLES / "learning/discrete-mathematics.ttl"
    graph = load(Graph(store="SLN"), *files)
    classes = set(graph.subjects(RDF.type, RDFS.Class))
    topics = {s: o for s, o in graph.subject_objects(RDF.type) if o in classes}
    assert len(topics) == 65
    assert nmi(topics, discover(graph)) > 0.8
    assert [goal for goal in topics if learning_path(graph, goal).cycles] == []


@pytest.mark.parametrize("entailment", ["none", "rdfs", "owl-rl"])
def test_restrictions_are_passed_through_and_not_listed(entailment):
    graph = turtle(
        """
        ex:Thumb rdfs:subClassOf ex:Finger , [ owl:onProperty ex:in ; owl:someValuesFrom ex:Hand ] .
        ex:Finger rdfs:subClassOf _:digit , [ rdfs:subClassOf [ rdfs:subClassOf ex:Part ] ] .
        _:digit rdfs:subClassOf ex:Finger ; owl:onProperty ex:has ; owl:hasValue ex:nail ;
            rdfs:label "has a nail" .
        ex:Part rdfs:subClassOf owl:Thing .
        """,
        entailment,
    )
    path = learning_path(graph, EX.Thumb, needs=[RDFS.subClassOf])
    assert (path.concepts, path.cycles) == ([EX.Part, EX.Finger, EX.Thumb], ())
    assert all(type(n) is URIRef for c, _ in path.stages if c for n in c.central)


def test_a_blank_node_with_a_label_is_a_concept():
    graph = turtle('ex:a ex:needs [ rdfs:label "a warm-up" ; ex:needs ex:b ] .')
    first, middle, last = learning_path(graph, EX.a, needs=[EX.needs]).concepts
    assert (first, str(graph.value(middle, RDFS.label)), last) == (EX.b, "a warm-up", EX.a)
