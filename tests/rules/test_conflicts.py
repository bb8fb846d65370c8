import owlrl
import pytest
from rdflib import RDF, Graph

from sln_rdf import SLN, conflicts
from sln_rdf.errors import LimitError
from tests.rules.ontologies import owlrl_closure
from tests.support import EX, PREFIXES, turtle

ZERO = '"0"^^xsd:nonNegativeInteger'
NEGATIVE = "[] owl:sourceIndividual ex:a ; owl:assertionProperty ex:p ;"
QUALIFIED = f"ex:R owl:maxQualifiedCardinality {ZERO} ; owl:onProperty ex:p ; owl:onClass"

# The rule, a graph with no clash, and the one triple that makes one. owlrl overlooks the last
# member of some lists, so that one takes no part.
CASES = [
    ("eq-diff1", "ex:a owl:differentFrom ex:b .", "ex:a owl:sameAs ex:b ."),
    (
        "eq-diff2",
        "[] a owl:AllDifferent ; owl:members (ex:a ex:b ex:c ex:last) .",
        "ex:c owl:sameAs ex:a .",
    ),
    (
        "eq-diff3",
        "[] a owl:AllDifferent ; owl:distinctMembers (ex:a ex:b ex:last) .",
        "ex:a owl:sameAs ex:b .",
    ),
    ("prp-irp", "ex:p a owl:IrreflexiveProperty . ex:a ex:p ex:b .", "ex:a ex:p ex:a ."),
    ("prp-asyp", "ex:p a owl:AsymmetricProperty . ex:a ex:p ex:b .", "ex:b ex:p ex:a ."),
    ("prp-pdw", "ex:p owl:propertyDisjointWith ex:q . ex:a ex:p ex:b .", "ex:a ex:q ex:b ."),
    (
        "prp-adp",
        "[] a owl:AllDisjointProperties ; owl:members (ex:p ex:q ex:r ex:last) . ex:a ex:p ex:b .",
        "ex:a ex:r ex:b .",
    ),
    ("prp-npa1", f"{NEGATIVE} owl:targetIndividual ex:b . ex:a ex:p ex:c .", "ex:a ex:p ex:b ."),
    ("prp-npa2", f"{NEGATIVE} owl:targetValue 1 . ex:a ex:p 2 .", "ex:a ex:p 1 ."),
    ("cls-nothing2", "ex:C rdfs:subClassOf owl:Nothing .", "ex:a a ex:C ."),
    ("cls-com", "ex:C owl:complementOf ex:D . ex:a a ex:C .", "ex:a a ex:D ."),
    (
        "cls-maxc1",
        f"ex:R owl:maxCardinality {ZERO} ; owl:onProperty ex:p . ex:a a ex:R .",
        "ex:a ex:p ex:b .",
    ),
    ("cls-maxqc1", f"{QUALIFIED} ex:C . ex:a a ex:R ; ex:p ex:b .", "ex:b a ex:C ."),
    ("cls-maxqc2", f"{QUALIFIED} owl:Thing . ex:a a ex:R .", "ex:a ex:p ex:b ."),
    (
        "cax-dw",
        "ex:C owl:disjointWith ex:D . ex:D owl:disjointWith ex:E . ex:a a ex:C .",
        "ex:a a ex:D .",
    ),
    (
        "cax-adc",
        "[] a owl:AllDisjointClasses ; owl:members (ex:C ex:D ex:E) . ex:a a ex:C .",
        "ex:a a ex:E .",
    ),
    ("dt-diff", "ex:p a owl:FunctionalProperty . ex:a ex:p 1 .", "ex:a ex:p 2 ."),
    ("dt-not-type", "ex:p rdfs:range xsd:byte . ex:a ex:p 100 , 3.0 .", "ex:a ex:p 200 ."),
]


@pytest.mark.parametrize(("rule", "consistent", "cause"), CASES, ids=[case[0] for case in CASES])
def test_each_rule_that_concludes_false(rule, consistent, cause):
    graph = turtle(consistent, "owl-rl")
    assert conflicts(graph) == []
    graph.parse(data=PREFIXES + cause)
    found = conflicts(graph)
    assert {conflict.rule.fragment for conflict in found} == {rule}
    assert len(found) == 1 or rule == "eq-diff1"
    assert f"conflict by {rule}" in str(found[0])
    if not rule.startswith("dt-"):  # owlrl has no rules for the values of literals
        plain = Graph().parse(data=PREFIXES + consistent + cause)
        assert owlrl_closure(plain, owlrl.OWLRL_Semantics)[1]


@pytest.mark.parametrize(("one", "twin"), [("1", "1.0"), ('"x"', '"x"^^xsd:string')])
@pytest.mark.parametrize(
    "axiom",
    [
        "ex:p owl:propertyDisjointWith ex:q . ex:a ex:q {} .",
        "[] a owl:AllDisjointProperties ; owl:members (ex:p ex:q) . ex:a ex:q {} .",
        NEGATIVE + " owl:targetValue {} .",
    ],
)
def test_a_value_clashes_however_it_is_spelt(axiom, one, twin):
    assert conflicts(turtle(f"{axiom.format(one)} ex:a ex:p 2, 'y' .", "owl-rl")) == []
    assert len(conflicts(turtle(f"{axiom.format(one)} ex:a ex:p {twin} .", "owl-rl"))) == 1


def test_too_many_conflicts_are_refused(monkeypatch):
    monkeypatch.setattr("sln_rdf.engine.proof.MAX_DERIVATIONS", 2)
    graph = turtle("ex:p a owl:IrreflexiveProperty . ex:a ex:p ex:a . ex:b ex:p ex:b .")
    assert len(conflicts(graph)) == 2
    with pytest.raises(LimitError, match="more than 2 conflicts"):
        conflicts(graph.add((EX.c, EX.p, EX.c)))


def test_equal_values_do_not_clash():
    assert conflicts(turtle("ex:p a owl:FunctionalProperty . ex:a ex:p 1 , 1.0 .", "owl-rl")) == []


def test_a_valid_time_that_python_cannot_hold_is_no_clash():
    text = 'ex:p rdfs:range xsd:dateTime . ex:a ex:p "-0044-03-15T12:00:00"^^xsd:dateTime .'
    assert conflicts(turtle(text, "owl-rl")) == []


def test_the_last_member_of_a_list_counts():
    text = "[] a owl:AllDifferent ; owl:members (ex:a ex:b) . ex:a owl:sameAs ex:b ."
    assert len(conflicts(turtle(text, "owl-rl"))) == 1


def test_a_name_listed_twice_differs_from_itself():
    assert conflicts(turtle("[] a owl:AllDifferent ; owl:members (ex:a ex:b ex:a) ."))


def test_incompatible_link_types_come_with_proofs():
    graph = turtle(
        """ex:p sln:incompatibleWith ex:q . ex:r rdfs:subPropertyOf ex:q .
        ex:a ex:p ex:b ; ex:r ex:b . ex:b ex:q ex:a ."""
    )
    (conflict,) = conflicts(graph)
    assert conflict.rule == SLN.incompatibleWith
    _, given, derived = conflict.premises
    assert (given.triple, given.rule) == ((EX.a, EX.p, EX.b), None)
    assert derived.premises[-1].triple == (EX.a, EX.r, EX.b)
    assert conflicts(graph.remove((EX.a, EX.r, EX.b))) == []
    assert (None, RDF.type, None) not in graph
