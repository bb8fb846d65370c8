from itertools import product

import pytest
from rdflib import Graph

from sln_rdf import SLNError, expand
from sln_rdf.schema import Rule, Schema, induce, induction
from tests.schema.samples import SCI, graph_of, links_of, random_triples
from tests.support import EX, SCIENCE, turtle


def families():
    text = ""
    for n in range(10):
        text += f"ex:g{n} a ex:Person ; ex:parentOf ex:m{n} ; ex:age 80 ."
        text += f"ex:m{n} a ex:Person ; ex:parentOf ex:a{n} , ex:b{n} ; ex:livesIn ex:town ."
        text += f"ex:a{n} a ex:Person ; ex:siblingOf ex:b{n} ."
        text += f"ex:b{n} a ex:Person ; ex:siblingOf ex:a{n} ."
        text += f"ex:g{n} ex:grandparentOf ex:a{n} , ex:b{n} ." * (n > 0)
    return turtle(text + "ex:town a ex:Place .", "none")


def test_planted_types_and_rules_are_found():
    found = induce(families())
    scores = {p.subject: (p.support, p.confidence) for p in found.proposals}
    assert scores[EX.Person] == (40, 40 / 41)
    assert scores[EX.Person, EX.livesIn, EX.Place] == (10, 1)
    assert scores[Rule(EX.parentOf / EX.parentOf, EX.grandparentOf, certainty=0.9)] == (18, 0.9)
    assert scores[Rule(~EX.parentOf / EX.parentOf, EX.siblingOf, irreflexive=True)] == (20, 1)
    assert EX.age not in found.schema.link_types
    assert Schema.from_graph(found.schema.to_graph()) == found.schema
    strict = induce(families(), min_confidence=0.95).schema
    assert all(rule.certainty == 1 for rule in strict.rules)


def test_the_proposed_schema_predicts_the_missing_links():
    graph = families() + induce(families()).schema.to_graph()
    assert (EX.g0, EX.grandparentOf, EX.a0) in expand(graph)


@pytest.mark.parametrize("seed", range(5))
def test_support_and_confidence_equal_those_of_rdflibs_paths(seed, monkeypatch):
    monkeypatch.setattr(induction, "redundant_rules", lambda schema: {})
    graph = Graph()
    graph += links_of(random_triples(seed, link_types=3, links=30))
    types = set(graph.predicates())
    links = [*types, *(~t for t in types)]
    expected = {}
    for premises in [*links, *(one / other for one, other in product(links, links))]:
        for conclusion in types - {premises}:
            predicted, held = (set(graph.subject_objects(p)) for p in (premises, conclusion))
            hits = predicted & held
            loops = {(s, o) for s, o in predicted if s == o}
            irreflexive = bool(loops) and not loops & hits
            share = len(hits) / (len(predicted - loops if irreflexive else predicted) or 1)
            if len(hits) >= 3 and share >= 0.3:
                expected[Rule(premises, conclusion).premises, conclusion] = len(hits), share
    found = induce(graph_of(graph), min_support=3, min_confidence=0.3).proposals
    assert expected
    assert {
        (p.subject.premises, p.subject.conclusion): (p.support, p.confidence) for p in found
    } == expected


def test_a_graphs_own_schema_is_not_taken_for_data():
    schema = induce(Graph().parse(SCIENCE[0]).parse(SCIENCE[1])).schema
    assert schema == induce(Graph().parse(SCIENCE[1])).schema
    assert (SCI.Student, SCI.authorOf, SCI.Paper) in schema.type_pairs


def test_mostly_untyped_links_get_no_type_pairs():
    graph = turtle("ex:a a ex:A ; ex:p ex:a , ex:b , ex:c .")
    assert not induce(graph).schema.type_pairs


def test_limits(monkeypatch):
    assert induce(Graph()).proposals == ()
    with pytest.raises(SLNError, match="above 0"):
        induce(Graph(), min_confidence=0)
    monkeypatch.setattr(induction, "MAX_PATHS", 3)
    with pytest.raises(SLNError, match="past the limit"):
        induce(families())
