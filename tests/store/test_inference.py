"""After any sequence of changes, the graph is the closure that a naive fixpoint computes."""

from random import Random

import pytest
from rdflib import Graph

from sln_rdf import asserted, explain, inferred
from sln_rdf.engine import index, keys, retraction
from tests.store import naive


def check_proof(proof, plain, rules, ancestors=()):
    """Each step is an instance of the rule that it names, and no triple rests on itself."""
    assert proof.triple not in ancestors
    if proof.rule is None:
        assert proof.triple in plain
        assert (proof.premises, proof.certainty) == ((), 1)
        return
    start, conclusion, end = proof.triple
    name = proof.rule.fragment if "w3.org/TR" in proof.rule else proof.rule
    links = [p.triple for p in proof.premises if p.triple[1].startswith("http://example.org")]

    def is_instance(rule):
        node = start
        for (s, p, o), (link_type, backward) in zip(links, rule[1], strict=True):
            if p != link_type or (o if backward else s) != node:
                return False
            node = s if backward else o
        return node == end and not (rule[4] and start == end)

    fitting = [r for r in rules if r[0] == name and r[2] == conclusion and len(r[1]) == len(links)]
    assert any(map(is_instance, fitting)), str(proof)
    assert naive.passes_gate(plain, *proof.triple)
    certainty = fitting[0][3]
    for premise in proof.premises + proof.gate:
        check_proof(premise, plain, rules, (*ancestors, proof.triple))
        certainty *= premise.certainty
    assert proof.certainty == pytest.approx(certainty)


@pytest.fixture(params=["as shipped", "tiny runs and chunks", "always recompute"])
def tuning(request, monkeypatch):
    """Small graphs must take the paths that only large ones otherwise do."""
    if request.param == "tiny runs and chunks":
        monkeypatch.setattr(index, "_SMALL", 1)
        monkeypatch.setattr(keys, "CHUNK", 3)
        monkeypatch.setattr("sln_rdf.engine.fixpoint._BATCH", 4)
        monkeypatch.setattr("sln_rdf.engine.workspace._BULK", 1)
        monkeypatch.setattr("sln_rdf.engine.join._WORTH_PROJECTING", 1)
    if request.param == "always recompute":
        monkeypatch.setattr(retraction, "RECOMPUTE_FLOOR", 0)
        monkeypatch.setattr(retraction, "RECOMPUTE_SHARE", 0)
    return request.param


def run_random_changes(random, steps=30):
    network = naive.RandomNetwork(random, nodes=random.randint(4, 8))
    graph, groups = Graph(store="SLN"), []
    for step in range(steps):
        for _ in range(random.choice([1, 1, 1, 2, 6])):
            if groups and random.random() < 0.4:
                gone = groups.pop(random.randrange(len(groups)))
                graph -= [triple for triple in gone if not any(triple in g for g in groups)]
            else:
                groups.append(network.anything())
                graph += random.sample(groups[-1], len(groups[-1]))
        plain = Graph()
        plain += (triple for group in groups for triple in group)
        expected = naive.closure(plain)
        assert set(graph) == expected.keys()
        assert len(graph) == len(expected)
        assert set(asserted(graph)) == set(plain)
        assert set(inferred(graph)) == expected.keys() - set(plain)
        if step % 10 == 9:
            rules = list(naive.stated_rules(plain))
            derived = sorted(expected.keys() - set(plain))
            for triple in random.sample(derived, min(len(derived), 12)):
                proof = explain(graph, triple)
                assert proof.triple == triple
                assert proof.certainty == pytest.approx(expected[triple])
                check_proof(proof, plain, rules)


@pytest.mark.parametrize("seed", range(15))
def test_random_changes(seed, tuning):
    run_random_changes(Random(f"{seed} {tuning}"))
