"""Groups of equals and amended plans give what plain joins give, after every change."""

from contextlib import contextmanager
from itertools import combinations, pairwise
from random import Random
from unittest.mock import patch

import clingo
import networkx as nx
import pytest
from rdflib import OWL, RDF, RDFS, BNode, Literal

from sln_rdf import asserted, explain, inferred
from sln_rdf.engine import (
    amendment,
    equating,
    fixpoint,
    join,
    keys,
    layered,
    narrowing,
    reduction,
    retraction,
    splitting,
    step,
    strata,
)
from sln_rdf.engine.relation import relations_of
from sln_rdf.rules import hierarchies
from sln_rdf.schema import close_only
from sln_rdf.store.inside import contents_of, snapshot_of
from tests.rules import test_owl_rl, test_strata
from tests.rules.test_strata import name
from tests.support import EX, PREFIXES, run_command, turtle

NODES = [EX[f"n{n}"] for n in range(7)]
LINKS = [EX[f"p{n}"] for n in range(4)]
CLASSES = [EX.c0, EX.c1]
KINDS = [OWL.SymmetricProperty, OWL.TransitiveProperty] * 2
KINDS += [OWL.FunctionalProperty, OWL.InverseFunctionalProperty]

RULES = """
t(Y,P,X) :- t(P,type,symmetricProperty), t(X,P,Y).
t(X,P,Z) :- t(P,type,transitiveProperty), t(X,P,Y), t(Y,P,Z).
t(Y,sameAs,Z) :- t(P,type,functionalProperty), t(X,P,Y), t(X,P,Z).
t(X,sameAs,Y) :- t(P,type,inverseFunctionalProperty), t(X,P,Z), t(Y,P,Z).
t(X,Q,Y) :- t(P,subPropertyOf,Q), t(X,P,Y).
t(X,type,C) :- t(P,domain,C), t(X,P,_).
t(Y,sameAs,X) :- t(X,sameAs,Y).
t(Y,P,O) :- t(X,sameAs,Y), t(X,P,O).
t(S,P,Y) :- t(X,sameAs,Y), t(S,P,X).
t(X,sameAs,Y) :- t(keyed,type,keyed), t(X,type,c0), t(X,p1,V), t(X,p2,W),
                 t(Y,type,c0), t(Y,p1,V), t(Y,p2,W).
t(Y,sameAs,Z) :- t(single,type,single), t(X,type,c1), t(X,p1,Y), t(X,p1,Z).
t(Y,Q,X) :- t(P,inverseOf,Q), t(X,P,Y).
t(Y,P,X) :- t(P,inverseOf,Q), t(X,Q,Y).
t(X,p3,Z) :- t(rule,type,rule), t(X,p0,Y), t(Y,p3,Z).
"""
CHAIN = "ex:rule a sln:Rule ; sln:premises (ex:p0 ex:p3) ; sln:conclusion ex:p3 ."
KEYED = "ex:keyed a ex:keyed . ex:c0 owl:hasKey (ex:p1 ex:p2) ."
SINGLE = "ex:single a ex:single . ex:c1 owl:maxCardinality 1 ; owl:onProperty ex:p1 ."


def about_nodes(triples):
    return {
        t for t in triples if t[0][1:].isdigit() and t[0][0] == "n" and t[:2] != (t[2], "sameAs")
    }


def short(triple):
    return tuple(word[0].lower() + word[1:] for word in map(name, triple))


def model(graph):
    control = clingo.Control(["--warn=none"])
    stated = (short(t) for t in asserted(graph) if str(t[0]).startswith(EX) and "/" in t[2])
    control.add(RULES + "".join(f"t({','.join(triple)})." for triple in stated))
    control.ground()
    with control.solve(yield_=True) as answers:
        atoms = next(iter(answers)).symbols(shown=True)
    return about_nodes(tuple(map(str, atom.arguments)) for atom in atoms)


def random_triple(random):
    pick = random.choice
    return pick(
        [(pick(NODES), pick(LINKS), pick(NODES))] * 5
        + [(pick(NODES), OWL.sameAs, pick(NODES)), (pick(LINKS), RDF.type, pick(KINDS))] * 2
        + [
            (pick(LINKS), RDFS.subPropertyOf, pick(LINKS)),
            (pick(LINKS), RDFS.domain, pick(CLASSES)),
            (pick(NODES), RDF.type, pick(CLASSES)),
            pick(
                [(pick(LINKS), OWL.inverseOf, pick(LINKS)), (EX.p2, RDFS.subPropertyOf, OWL.sameAs)]
            ),
        ]
    )


def check_seed(seed):
    random = Random(seed)
    axioms = " ".join(text for text in (CHAIN, KEYED, SINGLE) if random.random() < 0.5)
    graph, stated = turtle(axioms, "owl-rl"), []
    graph += [(EX.p0, RDF.type, kind) for kind in KINDS[: random.choice([0, 2])]]
    for size in (random.choice([8, 20]), 1, 1, 3, 1, 1, 1, 4, 1, 1):
        if random.random() < 0.1:  # as when a closure is loaded
            stated += sorted(triple for triple in inferred(graph) if triple[0] in NODES)
            graph += stated
        for gone in random.sample(stated, min(len(stated), random.randint(0, size + 1))):
            graph.remove(gone)
        stated += [random_triple(random) for _ in range(size)]
        graph += stated[-size:]
        assert about_nodes(map(short, graph)) == model(graph), graph.serialize()
    derived = sorted(inferred(graph))
    proofs = [explain(graph, triple) for triple in random.sample(derived, min(len(derived), 8))]
    for proof in proofs:  # which grows
        assert (proof.rule is None) == (proof.triple in asserted(graph)), str(proof)
        proofs += (premise for premise in proof.premises if premise not in proofs)


def tune(tuning, set_value):
    set_value(amendment, "_SHARE", 10)
    set_value(step, "_MANY_STEPS", 1)
    set_value(splitting, "SMALLEST_CORE", 2)
    set_value(equating, "_MANY_NEIGHBOURS", 1)
    set_value(strata, "_FEW_JUDGES", 0)
    set_value(narrowing, "FEW", 1)
    set_value(reduction, "MANY_LINKS", 1)
    set_value(reduction, "DENSE", 0)
    set_value(hierarchies, "MANY_PAIRS", 0)
    set_value(hierarchies, "PAIRS_TO_A_STEP", 0)
    if tuning == "tiny chunks":
        set_value(layered, "_LARGE", 1)
        set_value(layered, "_MOST_OVER", 4)
        set_value(keys, "CHUNK", 3)
        set_value(fixpoint, "_BATCH", 4)
    if tuning == "always recompute":
        set_value(retraction, "RECOMPUTE_FLOOR", 0)
        set_value(retraction, "RECOMPUTE_SHARE", 0)


@pytest.mark.parametrize("tuning", ["as shipped", "tiny chunks", "always recompute"])
@pytest.mark.parametrize("seed", range(3))
def test_random_changes(seed, tuning, monkeypatch):
    tune(tuning, monkeypatch.setattr)
    for each in range(seed * 6, seed * 6 + 6):
        check_seed(each)


@pytest.mark.parametrize("seed", [1, 3, 9])
def test_other_random_rules_with_every_shortcut(seed, monkeypatch):
    tune("as shipped", monkeypatch.setattr)
    test_owl_rl.test_changes_give_the_closure_from_scratch(seed, monkeypatch)
    test_strata.check_seed(seed, "rdfs")


@contextmanager
def rows_joined():
    rows, match_pairs = [], join._match_pairs

    def counting(*arguments):
        for table in match_pairs(*arguments):
            rows.append(table.size)
            yield table

    with patch.object(join, "_match_pairs", counting):
        yield rows


def numbered(size):
    return [EX[f"n{n}"] for n in range(size)]


@pytest.mark.parametrize("key", ["ex:a", "ex:a ex:b ex:c"])
def test_a_shared_placeholder_beside_keys_of_their_own(key):
    size, nodes = 300, numbered(300)
    records = (f'ex:n{n} a ex:C ; {p} "n/a", "{n}" .' for n in range(size) for p in key.split())
    graph = turtle(f"ex:C owl:hasKey ({key}) . {' '.join(records)}", "owl-rl")
    with rows_joined() as rows:
        assert set(graph.objects(EX.n0, OWL.sameAs)) == set(nodes[1:])
        graph.remove((EX.n0, EX.a, Literal("n/a")))
        assert set(graph.objects(EX.n0, EX.a)) == {Literal("0")}
        assert set(graph.objects(EX.n1, OWL.sameAs)) == set(nodes[2:])
    assert sum(rows) < size**3 / 2


def test_one_member_of_a_group_costs_its_own_links():
    size, nodes = 200, numbered(200)
    graph = turtle("ex:p owl:inverseOf ex:q ; rdfs:domain ex:C .", "owl-rl")
    graph += ((one, OWL.sameAs, other) for one, other in pairwise(nodes))
    graph += ((node, EX.p, EX[f"v{n}"]) for n, node in enumerate(nodes))
    whole = set(graph)
    changes = []
    contents_of(graph).watchers.append(lambda *told: changes.extend(k for _, k in told[2]))
    graph.remove((EX.n0, OWL.sameAs, EX.n1))
    assert set(graph.subjects(EX.p, EX.v0)) == {EX.n0}
    assert set(graph.objects(EX.v1, EX.q)) == set(nodes[1:])
    graph.add((EX.n0, OWL.sameAs, EX.n1))
    assert set(graph) == whole
    assert sum(map(len, changes)) < 20 * size


def test_proofs_in_a_large_group(monkeypatch):
    random, nodes = Random(0), numbered(60)
    graph = turtle("ex:key a owl:InverseFunctionalProperty . ex:p rdfs:domain ex:C .", "owl-rl")
    for n, node in enumerate(nodes[1:], 1):
        other, value = random.choice(nodes[:n]), Literal(n)
        links = [(node, OWL.sameAs, other)], [(end, EX.key, value) for end in (node, other)]
        graph += random.choice(links)
    graph.add((EX.n7, EX.p, EX.v))
    monkeypatch.setattr("sln_rdf.engine.proof.MAX_DERIVATIONS", len(nodes) ** 2)
    for triple in [(EX.n59, OWL.sameAs, EX.n58), (EX.n59, EX.p, EX.v), (EX.n40, RDF.type, EX.C)]:
        test_owl_rl.check_leaves(explain(graph, triple), graph)


@pytest.mark.parametrize("seed", range(20))
def test_reduced_links_reach_as_far(seed):
    random = Random(seed)
    links = nx.gnp_random_graph(14, random.choice([0.1, 0.2]), seed, directed=True)
    closed = nx.transitive_closure(links)
    given = closed if seed % 2 else links
    kept = reduction.reduced(relations_of((s, 0, o) for s, o in given.edges)[0])
    assert set(nx.transitive_closure(nx.DiGraph(keys.each_pair(kept))).edges) == set(closed.edges)


def test_a_saved_closure_loads_with_no_cubic_join():
    size, nodes = 120, numbered(120)
    graph = turtle("ex:p a owl:TransitiveProperty .")
    graph += ((one, EX.p, other) for one, other in combinations(nodes, 2))
    graph.add((EX.n119, EX.p, EX.last))
    with rows_joined() as rows:
        assert set(inferred(graph)) == {(node, EX.p, EX.last) for node in nodes[:-1]}
    assert sum(rows) < 4 * size**2


def test_a_deep_hierarchy_of_properties_has_a_rule_for_each_step():
    nodes = numbered(100)
    graph = turtle("ex:s ex:n0 ex:o .", "rdfs")
    graph += ((one, RDFS.subPropertyOf, other) for one, other in pairwise(nodes))
    assert set(graph.predicates(EX.s, EX.o)) == set(nodes)
    assert len(snapshot_of(graph).closure.program.rules) < 2 * len(nodes)
    graph.add((EX.n10, RDFS.subPropertyOf, EX.n60))
    graph.remove((EX.n30, RDFS.subPropertyOf, EX.n31))
    assert set(graph.predicates(EX.s, EX.o)) == {*nodes[:31], *nodes[60:]}


@pytest.mark.parametrize("entailment", ["rdfs", "owl-rl"])
def test_steps_lead_through_an_unnamed_and_a_transitive_property(entailment):
    links = [*numbered(20), BNode(), *numbered(80)[20:]]
    graph = turtle("ex:a ex:n0 ex:b . ex:b ex:n30 ex:c . ex:n40 a owl:TransitiveProperty .")
    graph += ((one, RDFS.subPropertyOf, other) for one, other in pairwise(links))
    graph = close_only(graph, [EX.n79], entailment=entailment)
    assert set(graph.subject_objects(EX.n79)) == set(combinations([EX.a, EX.b, EX.c], 2))
    assert len(snapshot_of(graph).closure.program.rules) < 3 * len(links)


def test_check_names_the_value_behind_a_large_group():
    records = "".join(f'ex:n{n} ex:mail "n/a" , "{n // 2}" . ' for n in range(120))
    text = f"{PREFIXES} ex:mail a owl:InverseFunctionalProperty . {records}"
    done = run_command("check", "-", "--entailment", "owl-rl", stdin=text)
    assert done.returncode == 0
    assert "120 resources are owl:sameAs ex:n" in done.stderr
    assert '120 of them have ex:mail "n/a"' in done.stderr
