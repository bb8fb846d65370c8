import random

import owlrl
import pytest
from rdflib import OWL, RDFS, Graph, Namespace
from rdflib.collection import Collection

from sln_rdf import IgnoredInputWarning
from sln_rdf.schema import Rule, Schema, check, decompose
from sln_rdf.schema.rule import Step
from tests.support import EX, shared, turtle

CHAIN = "ex:r owl:propertyChainAxiom ( ex:p ex:q ) ."
APART = "ex:A owl:disjointWith ex:B ."
MEET = "ex:p rdfs:range ex:A . ex:q rdfs:domain ex:B ."
OBO = Namespace("http://purl.obolibrary.org/obo/")


def findings(text):
    return check(Schema.from_graph(turtle(text)))


@pytest.mark.parametrize(
    "text",
    [
        MEET + APART,
        MEET + "[] a owl:AllDisjointClasses ; owl:members ( ex:A ex:C ex:B ) .",
        MEET + "ex:C owl:disjointUnionOf ( ex:A ex:B ) .",
        MEET + "ex:A rdfs:subClassOf [ owl:complementOf ex:B ] .",
        MEET + "ex:A owl:complementOf ex:B .",
        MEET
        + "ex:A rdfs:subClassOf ex:C . ex:D owl:equivalentClass ex:B ; owl:disjointWith ex:C .",
        MEET + "ex:A owl:disjointWith [ owl:unionOf ( ex:B ex:C ) ] .",
        MEET + "ex:A owl:unionOf ( ex:C ex:D ) . ex:B owl:disjointWith ex:C , ex:D .",
        APART + "ex:p rdfs:range [ owl:intersectionOf ( ex:C ex:A ) ] . ex:q rdfs:domain ex:B .",
        APART + "ex:p rdfs:subPropertyOf ex:s . ex:s rdfs:range ex:A . ex:q rdfs:domain ex:B .",
        APART + "ex:s owl:inverseOf ex:p ; rdfs:domain ex:A . ex:q rdfs:domain ex:B .",
        APART + "ex:p sln:connects [ sln:from ex:C ; sln:to ex:A ] . ex:q rdfs:domain ex:B .",
        "ex:p rdfs:range xsd:string .",
        "ex:p a owl:DatatypeProperty .",
    ],
)
def test_a_chain_through_disjoint_classes_never_fires(text):
    (finding,) = findings(CHAIN + text)
    assert (finding.kind, finding.subject) == ("never-fires", Rule(EX.p / EX.q, EX.r))


@pytest.mark.parametrize(
    "text",
    [
        MEET,
        APART + "ex:p rdfs:domain ex:A . ex:q rdfs:domain ex:B .",
        APART + "ex:p rdfs:range [ owl:unionOf ( ex:A ex:C ) ] . ex:q rdfs:domain ex:B .",
        APART + "ex:s rdfs:subPropertyOf ex:p ; rdfs:range ex:A . ex:q rdfs:domain ex:B .",
        MEET + "ex:C owl:disjointWith [ owl:unionOf ( ex:A ex:B ) ] .",
        "ex:q rdfs:range xsd:string . ex:r a owl:DatatypeProperty .",
        # Type pairs stop ex:p from implying ex:s.
        f"""{APART} ex:p rdfs:subPropertyOf ex:s . ex:q rdfs:domain ex:B .
            ex:s rdfs:range ex:A ; sln:connects [ sln:from ex:A ; sln:to ex:A ] .""",
    ],
)
def test_classes_that_may_meet_are_no_fault(text):
    assert [f for f in findings(CHAIN + text) if f.kind != "partly-blocked"] == []


def test_a_finding_gives_its_reasons():
    text = "ex:p rdfs:domain ex:A . ex:r rdfs:subPropertyOf ex:s . ex:s rdfs:domain ex:B ."
    assert list(map(str, findings(CHAIN + APART + text))) == [
        "type-mismatch: ex:p · ex:q ⇒ ex:r: ex:p has the domain ex:A;"
        " ex:r has the domain ex:B, by way of ex:s; ex:A is disjoint with ex:B"
    ]


def test_a_fault_is_reported_once_and_not_for_what_inherits_it():
    text = """ex:p rdfs:domain ex:A ; rdfs:subPropertyOf ex:s ; owl:inverseOf ex:t .
        ex:s rdfs:domain ex:B . ex:narrow rdfs:subPropertyOf ex:p ."""
    assert [(f.kind, f.subject) for f in findings(CHAIN + APART + text)] == [
        ("contradiction", EX.p)
    ]


def test_a_part_is_checked_with_what_the_whole_says_of_classes():
    (part,) = decompose(Schema.from_graph(turtle(CHAIN + MEET + APART)))
    assert len(check(part)) == len(check(Schema.from_graph(part.to_graph()))) == 1


def test_domains_do_not_gate_inference():
    graph = turtle(CHAIN + MEET + APART + "ex:r rdfs:domain ex:C . ex:a ex:p [ ex:q ex:c ] .")
    assert (EX.a, EX.r, EX.c) in graph


def test_a_malformed_axiom_is_named():
    with pytest.warns(IgnoredInputWarning, match="ex:p rdfs:range"):
        assert findings(CHAIN + 'ex:p rdfs:range "text" .') == []


def test_link_types_between_goes_by_domains_and_ranges():
    schema = Schema.from_graph(
        turtle("""ex:A a owl:Class . ex:B a owl:Class . ex:C rdfs:subClassOf ex:A .
            ex:p rdfs:domain ex:A ; rdfs:range ex:B ; owl:inverseOf ex:q .
            ex:free a owl:ObjectProperty ; rdfs:domain owl:Thing .""")
    )
    assert schema.link_types_between(EX.C, EX.B) == {EX.p, EX.free}
    assert schema.link_types_between(EX.B, EX.A) == {EX.q, EX.free}


def owlrl_refutes(graph, steps):
    """Whether owlrl finds a resource in disjoint classes, on one path of these steps."""
    closed = Graph() + graph
    for n, (link_type, backward) in enumerate(steps):
        ends = (EX[f"n{n}"], EX[f"n{n + 1}"])[:: -1 if backward else 1]
        closed.add((ends[0], link_type, ends[1]))
    owlrl.DeductiveClosure(owlrl.OWLRL_Semantics).expand(closed)
    return any("Disjoint classes" in value for value in closed.objects())


def test_findings_are_those_of_owlrl_on_a_witness():
    kinds = set()
    for seed in range(30):
        pick, graph = random.Random(seed), Graph()
        classes, links = [EX[name] for name in "ABC"], [EX[name] for name in "pqrs"]
        graph += [(EX.A, OWL.disjointWith, EX.B), (EX.C, RDFS.subClassOf, pick.choice(classes))]
        graph.add((pick.choice(links[:3]), pick.choice([RDFS.subPropertyOf, OWL.inverseOf]), EX.s))
        for link_type in links * (1 + seed % 2):
            graph.add((link_type, pick.choice([RDFS.domain, RDFS.range]), pick.choice(classes)))
        graph.add((EX.r, OWL.propertyChainAxiom, Collection(graph, EX.list, links[:2]).uri))
        found = [f for f in check(Schema.from_graph(graph)) if f.kind != "redundant"]
        for finding in found:
            is_rule = isinstance(finding.subject, Rule)
            steps = finding.subject._path[0] if is_rule else [Step(finding.subject)]
            assert owlrl_refutes(graph, steps), finding
        assert found or not owlrl_refutes(graph, map(Step, links[:2]))
        kinds.update(finding.kind for finding in found)
    assert kinds == {"contradiction", "never-fires", "type-mismatch"}


def test_the_faulty_chains_of_the_relation_ontology():
    found = [f for f in check(Schema.load(shared("ro/ro.owl.gz"))) if f.kind != "redundant"]
    faulty = ["0010001", "0010002", "0002413", "0002496", "0002497"]
    assert [f.subject.conclusion for f in found] == [OBO[f"RO_{n}"] for n in faulty]


def test_a_link_type_with_too_many_cases_is_named():
    unions = "".join(f"[ owl:unionOf ( ex:A{n} ex:B{n} ) ], " for n in range(12))
    text = f"""ex:p a owl:ObjectProperty ; rdfs:domain {unions} [ owl:unionOf ( ex:Y ex:Z ) ] .
        ex:p rdfs:domain ex:W . ex:W owl:disjointWith ex:Y, ex:Z ."""
    with pytest.warns(IgnoredInputWarning, match="not fully checked.*ex:p"):
        assert findings(text) == []
