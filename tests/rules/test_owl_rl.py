"""RDFS and OWL 2 RL against owlrl, and against themselves after changes."""

import gzip
import re
import warnings
from random import Random

import owlrl
import pytest
from rdflib import OWL, RDF, RDFS, XSD, Graph, Literal

from sln_rdf import (
    SLN_Semantics,
    SLNStore,
    asserted,
    conflicts,
    expand,
    explain,
    inferred,
    load,
)
from sln_rdf.engine import retraction
from sln_rdf.rules import tables
from tests.rules.ontologies import RandomOntology, is_noise, owlrl_closure
from tests.support import EX, PREFIXES, shared, turtle


def live(triples, entailment="owl-rl"):
    graph = Graph(SLNStore(entailment=entailment))
    graph += triples
    return graph


def firing(graph):
    """The names of the rules that have an instance in the closure."""
    snapshot = graph.store._contents.snapshot()
    return {
        snapshot.terms.nodes[rule.name].fragment
        for rule, step in snapshot.closure.program.steps.items()
        if any(len(keys) for _, keys in (step.plain or step).derive(snapshot.closure.facts))
    }


def test_random_ontologies_agree_with_owlrl_and_fire_every_rule():
    fired = set()
    for seed in range(60):
        ontology, plain = RandomOntology(Random(seed)), Graph()
        plain += (triple for _ in range(26) for triple in ontology.anything())
        graph = live(plain)
        assert set(inferred(graph)) == owlrl_closure(plain, owlrl.OWLRL_Semantics)[0], seed
        fired |= firing(graph)
    named = set(re.findall(r"(?m)^[a-z]+-[\w-]+", tables.OWL_RL + tables.EQUALITY))
    # owlrl departs from the text on datatypes, so those rules have cases of their own below.
    assert (named | {"prp-spo2", "prp-key", "cls-int1"}) - fired == {"dt-type2"}


@pytest.mark.parametrize("seed", range(12))
def test_random_rdfs_agrees_with_owlrl(seed):
    random = Random(seed)
    ontology, plain = RandomOntology(random), Graph()
    plain += (t for _ in range(10) for t in ontology.fact() + ontology.rdfs_axiom())
    plain += [
        (ontology.c(), RDF.type, random.choice([RDFS.Class, RDFS.Datatype])),
        (ontology.p(), RDF.type, random.choice([RDF.Property, RDFS.ContainerMembershipProperty])),
    ]
    if seed % 3 == 0:
        plain.add((RDF.Property, RDFS.subClassOf, EX.Relation))
    expected = owlrl_closure(plain, owlrl.RDFS_Semantics)[0]
    found = set(inferred(live(plain, "rdfs")))
    assert found <= expected
    # Unless the ontology builds on it, we do not say of every predicate that it is one.
    missing = {t for t in expected - found if seed % 3 == 0 or t[2] not in (RDF.Property, t[0])}
    assert not missing


def check_leaves(proof, graph, ancestors=frozenset()):
    assert proof.triple not in ancestors
    assert (proof.rule is None) == (proof.triple in asserted(graph))
    if proof.rule is not None:
        # A step must follow from its own premises alone, and the rest of any list in them.
        premises = [premise.triple for premise in proof.premises]
        heads = {o for _, p, o in premises if p in (OWL.intersectionOf, OWL.unionOf, OWL.oneOf)}
        stated = asserted(graph)
        cells = {cell for head in heads for cell in stated.transitive_objects(head, RDF.rest)}
        step = live([*premises, *(t for cell in cells for t in stated.triples((cell, None, None)))])
        with warnings.catch_warnings(action="ignore"):  # of an axiom that is there only in part
            assert proof.triple in step or proof.triple not in graph, str(proof)
    for premise in proof.premises:
        check_leaves(premise, graph, ancestors | {proof.triple})


@pytest.mark.parametrize("seed", range(16))
def test_changes_give_the_closure_from_scratch(seed, monkeypatch):
    if seed % 2 == 0:
        monkeypatch.setattr("sln_rdf.engine.workspace._BULK", 1)
    if seed % 4 == 0:
        monkeypatch.setattr(retraction, "RECOMPUTE_FLOOR", 3)
        monkeypatch.setattr(retraction, "RECOMPUTE_SHARE", 0)
    random = Random(seed)
    ontology = RandomOntology(random)
    entailment = "rdfs" if seed % 5 == 4 else "owl-rl"
    groups = [ontology.anything() for _ in range(18)]
    graph = live((triple for group in groups for triple in group), entailment)
    for _ in range(14):
        len(graph)
        for _ in range(random.choice([1, 1, 3])):
            if random.random() < 0.5:
                gone = groups.pop(random.randrange(len(groups)))
                graph -= [triple for triple in gone if not any(triple in g for g in groups)]
            else:
                groups.append(ontology.anything())
                graph += groups[-1]
        fresh = live((triple for group in groups for triple in group), entailment)
        assert set(graph) == set(fresh)
        assert len(graph) == len(set(fresh))
    derived = sorted(inferred(graph))
    assert not any(map(is_noise, derived))
    for triple in random.sample(derived, min(3, len(derived))):
        if entailment == "owl-rl":
            check_leaves(explain(graph, triple), graph)


def test_first_department_of_lubm_agrees_with_owlrl():
    with gzip.open(shared("lubm/lubm1.nt.gz"), "rt") as lines:
        data = "".join(line for line in lines if "Department0.University0" in line.split()[0])
    plain = Graph().parse(shared("lubm/univ-bench.ttl")).parse(data=data, format="nt")
    assert set(inferred(live(plain))) == owlrl_closure(plain, owlrl.OWLRL_Semantics)[0]


def test_every_property_of_a_key_counts():
    graph = turtle(
        """ex:C owl:hasKey (ex:p ex:q) . ex:a a ex:C ; ex:p 1 ; ex:q 1 .
        ex:b a ex:C ; ex:p 1 ; ex:q 2 . ex:c a ex:C ; ex:p 1 ; ex:q 1 .""",
        "owl-rl",
    )
    assert set(graph.subject_objects(OWL.sameAs)) == {(EX.a, EX.c), (EX.c, EX.a)}


def test_removing_same_as_takes_the_copies_away():
    graph = turtle("ex:a owl:sameAs ex:b . ex:b owl:sameAs ex:c . ex:a ex:p ex:x .", "owl-rl")
    assert set(graph.subjects(EX.p, EX.x)) == {EX.a, EX.b, EX.c}
    assert (EX.a, OWL.sameAs, EX.a) not in graph
    graph.remove((EX.b, OWL.sameAs, EX.c))
    assert set(inferred(graph)) == {(EX.b, OWL.sameAs, EX.a), (EX.b, EX.p, EX.x)}


def test_an_axiom_cannot_keep_itself_alive():
    graph = turtle(
        """ex:seed rdfs:subPropertyOf rdfs:subPropertyOf .
        ex:p ex:seed rdfs:subPropertyOf ; ex:p rdfs:subPropertyOf .
        ex:q ex:p ex:r . ex:a ex:q ex:b .""",
        "rdfs",
    )
    assert (EX.a, EX.r, EX.b) in graph
    graph.remove((EX.p, EX.seed, None))
    assert not inferred(graph)


def test_a_proof_names_the_w3c_rule_and_its_axiom():
    text = "ex:p rdfs:domain ex:C . ex:a ex:p ex:b ."
    for entailment, name in (("rdfs", "rdfs2"), ("owl-rl", "prp-dom")):
        proof = explain(turtle(text, entailment), (EX.a, RDF.type, EX.C))
        assert proof.rule.fragment == name
        assert [p.triple for p in proof.premises] == [(EX.p, RDFS.domain, EX.C), (EX.a, EX.p, EX.b)]
        assert f"[by {name}]" in str(proof)


def test_lists_of_any_length():
    n = 300
    members = " ".join(f"ex:C{k}" for k in range(n))
    types = " , ".join(members.split())
    graph = turtle(
        f"""ex:All owl:intersectionOf ({members}) . ex:Any owl:unionOf ({members}) .
        ex:far owl:propertyChainAxiom ({"ex:p " * n}) . ex:a ex:p ex:b . ex:b ex:p ex:a .
        ex:a a {types} . ex:b a ex:C299 .""",
        "owl-rl",
    )
    assert set(graph.subjects(RDF.type, EX.All)) == {EX.a}
    assert set(graph.subjects(RDF.type, EX.Any)) == {EX.a, EX.b}
    assert set(graph.subject_objects(EX.far)) == {(EX.a, EX.a), (EX.b, EX.b)}


def test_literals_are_typed_and_compared_by_value():
    graph = turtle(
        """[] owl:onProperty ex:n ; owl:someValuesFrom xsd:byte ; rdfs:subClassOf ex:Small .
        [] owl:onProperty ex:n ; owl:hasValue 5 ; rdfs:subClassOf ex:Five .
        ex:id a owl:InverseFunctionalProperty .
        ex:a ex:n 5.0 ; ex:id "7"^^xsd:int ; ex:other 5 . ex:b ex:n 500 . ex:c ex:id 7 .""",
        "owl-rl",
    )
    assert set(graph.subjects(RDF.type, EX.Small)) == {EX.a, EX.c}
    assert set(graph.subjects(RDF.type, EX.Five)) == {EX.a, EX.c}
    assert list(graph.objects(EX.a, EX.other)) == [Literal(5)]
    assert not any(isinstance(subject, Literal) for subject in graph.subjects())


@pytest.mark.parametrize(
    "definition",
    [
        "ex:D owl:equivalentClass xsd:integer",
        "xsd:integer owl:equivalentClass ex:D",
        "ex:D owl:equivalentClass [ owl:unionOf ( xsd:boolean xsd:byte ) ]",
        "ex:D owl:equivalentClass [ owl:intersectionOf ( xsd:byte xsd:positiveInteger ) ]",
    ],
)
def test_a_literal_is_in_a_datatype_that_the_ontology_defines(definition):
    graph = turtle(
        f"""{definition} . ex:D a rdfs:Datatype .
        [] owl:onProperty ex:n ; owl:someValuesFrom ex:D ; rdfs:subClassOf ex:Counted .
        ex:a ex:n 1 . ex:b ex:n 1.5 . ex:c ex:n "1" .""",
        "owl-rl",
    )
    assert set(graph.subjects(RDF.type, EX.Counted)) == {EX.a}


@pytest.mark.parametrize(
    ("axiom", "values", "clashes"),
    [
        ("a owl:FunctionalProperty", [("0.1", "float"), ("0.100000001", "float")], False),
        ("a owl:FunctionalProperty", [("0.1", "double"), ("0.100000001", "double")], True),
        ("a owl:FunctionalProperty", [("2020-01-01", "date"), ("2020-01-02", "date")], False),
        ("rdfs:range xsd:NCName", [("हिन्दी", "string")], False),
        ("rdfs:range xsd:integer", [("1_000", "integer")], True),
        ("rdfs:range xsd:dateTime", [("2021-03-04", "dateTime")], True),
        ("rdfs:range xsd:dateTime", [("2021-03-04T24:00:00", "dateTime")], False),
        ("rdfs:range xsd:dateTimeStamp", [("-0044-03-15T12:00:00", "dateTime")], True),
    ],
)
def test_literals_clash_by_their_values_in_xsd(axiom, values, clashes):
    graph = turtle(f"ex:p {axiom} .", "owl-rl")
    for lexical, name in values:
        graph.add((EX.a, EX.p, Literal(lexical, datatype=XSD[name], normalize=False)))
    assert bool(conflicts(graph)) == clashes


def test_a_hidden_triple_shows_while_it_is_asserted():
    graph = turtle(
        "ex:C a owl:Class . ex:a a ex:C . ex:p rdfs:range xsd:int . ex:a ex:p 1 .", "owl-rl"
    )
    size = len(graph)
    for triple in ((EX.a, RDF.type, OWL.Thing), (Literal(1), RDF.type, XSD.int)):
        assert triple not in graph
        assert triple in graph.add(triple)
        assert len(graph) == size + 1
        assert triple not in graph.remove(triple)
        assert len(graph) == size


def test_rdfs_builds_on_resource_and_containers_when_asked():
    assert not inferred(turtle("ex:a ex:p ex:b .", "rdfs"))
    graph = turtle("rdfs:Resource rdfs:subClassOf ex:Any . ex:a rdf:_2 ex:b .", "rdfs")
    assert {EX.a, EX.b} <= set(graph.subjects(RDF.type, EX.Any))
    assert (EX.a, RDFS.member, EX.b) in graph


def test_sln_derives_links_only():
    graph = turtle(
        """ex:p rdfs:subPropertyOf ex:q . ex:q rdfs:subPropertyOf ex:r , rdf:type .
        ex:q rdfs:domain ex:C . ex:a ex:p ex:b ."""
    )
    assert set(inferred(graph)) == {(EX.a, EX.q, EX.b), (EX.a, EX.r, EX.b)}


MIXED = """ex:rule a sln:Rule ; sln:premises (ex:p ex:p) ; sln:conclusion ex:q .
ex:q rdfs:range ex:C . ex:a ex:p ex:b . ex:b ex:p ex:c ."""


def test_owlrl_runs_our_semantics():
    graph = Graph().parse(data=PREFIXES + MIXED)
    owlrl.DeductiveClosure(SLN_Semantics).expand(graph)
    assert (EX.c, RDF.type, EX.C) in graph
    graph.add((EX.c, RDF.type, OWL.Nothing))
    owlrl.DeductiveClosure(SLN_Semantics).expand(graph)
    assert "cls-nothing2" in next(graph.objects(None, owlrl.Namespaces.ERRNS.error))


def test_expand_works_in_place_on_any_store():
    graph = Graph().parse(data=PREFIXES + MIXED)
    before = set(graph)
    assert expand(graph, entailment="rdfs") is graph
    assert set(graph) - before == {(EX.a, EX.q, EX.c), (EX.c, RDF.type, EX.C)}


def test_brick_closes_the_same_when_the_building_comes_later():
    files = shared("brick/Brick.ttl.gz"), shared("brick/rice.ttl")
    graph = load(Graph(SLNStore(entailment="owl-rl")), files[0])
    size = len(graph)
    building = set(Graph().parse(files[1])) - set(asserted(graph))
    graph += building
    assert set(graph) == set(live(asserted(graph)))
    graph -= building
    assert len(graph) == size
