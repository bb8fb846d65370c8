"""Reading the `sln:` vocabulary, well-formed or not."""

import warnings
from itertools import permutations

import pyshacl
import pytest
from rdflib import RDF, RDFS, Graph

from sln_rdf import SLN, SchemaWarning, asserted, explain, inferred
from sln_rdf.terms.vocabulary import defined_terms
from tests.support import EX, PREFIXES, ROOT, SCIENCE, turtle

SHAPES = Graph().parse(ROOT / "shapes" / "sln-shapes.ttl")
RULE = "ex:rule a sln:Rule ; sln:premises (ex:p) ; sln:conclusion ex:q"
WITH_LIST = "ex:rule a sln:Rule ; sln:conclusion ex:q ; sln:premises"

MALFORMED = [
    ("ex:rule a sln:Rule ; sln:premises (ex:p) .", "no sln:conclusion"),
    ("ex:rule a sln:Rule ; sln:conclusion ex:q .", "no sln:premises"),
    ("ex:rule sln:premises (ex:p) ; sln:conclusion ex:q .", "not declared"),
    (f"{RULE} , ex:r .", "more than one sln:conclusion"),
    (f"{WITH_LIST} () .", "empty"),
    (f"{WITH_LIST} ex:p .", "broken"),
    (f"{WITH_LIST} [ rdf:first ex:p ] .", "broken"),
    (f"{WITH_LIST} [ rdf:first ex:p , ex:r ; rdf:rest () ] .", "more than one rdf:first"),
    (f"{WITH_LIST} ex:l . ex:l rdf:first ex:p ; rdf:rest ex:l .", "circular"),
    (f'{WITH_LIST} ("p") .', "not a link type"),
    (f"{WITH_LIST} ([]) .", "sln:reverseOf"),
    (f"{RULE} ; sln:certainty 1.5 .", "from 0 to 1"),
    (f"{RULE} ; sln:certainty -0.1 .", "from 0 to 1"),
    (f'{RULE} ; sln:certainty "high" .', "from 0 to 1"),
    (f'{RULE} ; sln:irreflexive "yes" .', "true or false"),
    (f'{RULE} ; sln:construct "CONSTRUCT WHERE {{ ?x ex:p ?y }}" .', "beside"),
]
MISSPELT = [
    (f"{RULE} ; sln:certanity 0.5 .", "did you mean sln:certainty"),
    ("ex:rule a sln:rule ; sln:premises (ex:p) ; sln:conclusion ex:q .", "did you mean sln:Rule"),
    (f'{RULE} ; sln:certainty "NaN"^^xsd:double .', "from 0 to 1"),
]


@pytest.mark.parametrize(("text", "cause"), MALFORMED + MISSPELT)
def test_a_malformed_rule_is_inactive_and_warns_once(text, cause):
    graph = turtle(f"{text} ex:a ex:p ex:b .")
    with pytest.warns(SchemaWarning, match=f"ex:rule is inactive.*{cause}") as caught:
        assert (EX.a, EX.q, EX.b) not in graph
    assert [warning.filename for warning in caught] == [__file__]
    graph.add((EX.q, RDFS.subPropertyOf, EX.r))
    assert not inferred(graph)  # a second warning would fail the test


@pytest.mark.parametrize(
    "text", [text for text, _ in MALFORMED] + ["ex:p sln:connects [ sln:to ex:C ] ."]
)
def test_the_shapes_reject_what_the_reader_does(text):
    assert not pyshacl.validate(Graph().parse(data=PREFIXES + text), shacl_graph=SHAPES)[0]


def test_the_shapes_accept_the_example_and_use_only_defined_terms():
    assert pyshacl.validate(Graph().parse(SCIENCE[0]), shacl_graph=SHAPES)[0]
    used = {str(node).removeprefix(SLN) for t in SHAPES for node in t if node.startswith(SLN)}
    assert used <= defined_terms()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ex:p sln:connects [ sln:from ex:C ] .", "type pair of ex:p .* no sln:to"),
        ("ex:p sln:connects [ sln:from ex:C ; sln:to xsd:int ] .", "datatype"),
        ("ex:p sln:incompatibleWith [ sln:reverseOf ex:p ] .", "must be named"),
        ("ex:p sln:incompatible ex:q .", "ex:p, sln:incompatible is not in"),
        (
            "ex:p owl:propertyChainAxiom [ rdf:first ex:q ] .",
            "propertyChainAxiom of ex:p .* broken",
        ),
    ],
)
def test_other_malformed_statements_warn(text, cause):
    with pytest.warns(SchemaWarning, match=cause):
        len(turtle(text))


def test_a_rule_works_once_its_last_triple_arrives_in_any_order():
    triples = list(asserted(turtle(f"{RULE} .")))
    for order in list(permutations(triples))[::7]:
        graph = turtle("ex:a ex:p ex:b .")
        with warnings.catch_warnings(action="ignore", category=SchemaWarning):
            states = [(EX.a, EX.q, EX.b) in graph.add(triple) for triple in order]
        assert states == [False] * 4 + [True]


def test_a_rule_may_be_stated_twice_if_both_agree():
    assert (EX.a, EX.q, EX.b) in turtle(f"{RULE} . {RULE} . ex:a ex:p ex:b .")
    with pytest.warns(SchemaWarning, match="more than one sln:premises"):
        len(turtle(f"{RULE} ; sln:premises (ex:r) ."))


def test_a_reversed_conclusion():
    graph = turtle(
        "ex:r a sln:Rule ; sln:premises (ex:p) ; sln:conclusion [ sln:reverseOf ex:q ] ."
    )
    assert list(inferred(graph.add((EX.a, EX.p, EX.b)))) == [(EX.b, EX.q, EX.a)]


def test_any_link_type_stands_for_links_but_not_for_types():
    graph = turtle(
        """ex:r a sln:Rule ; sln:premises (sln:anyLinkType ex:eq) ; sln:conclusion sln:anyLinkType .
        ex:a ex:p ex:b ; a ex:b . ex:b ex:eq ex:c ."""
    )
    assert list(inferred(graph)) == [(EX.a, EX.p, EX.c)]


def test_a_gate_takes_pairs_and_subclasses_and_keeps_what_is_asserted():
    graph = turtle(
        f"""{RULE} .
        ex:q sln:connects [ sln:from ex:A ; sln:to ex:B ] , [ sln:from ex:C ; sln:to ex:D ] .
        ex:a a ex:A1 ; ex:p ex:b , ex:d ; ex:q ex:x . ex:b a ex:B . ex:d a ex:D .
        ex:A1 rdfs:subClassOf ex:A2 . ex:A2 rdfs:subClassOf ex:A ."""
    )
    assert set(graph.objects(EX.a, EX.q)) == {EX.b, EX.x}
    proof = explain(graph, (EX.a, EX.q, EX.b))
    assert [premise.triple for premise in proof.premises] == [(EX.a, EX.p, EX.b)]
    assert (EX.A2, RDFS.subClassOf, EX.A) in [step.triple for step in proof.gate]
    assert set(graph.remove((EX.a, RDF.type, None)).objects(EX.a, EX.q)) == {EX.x}


def test_a_malformed_pair_leaves_the_gate_shut_and_the_top_class_opens_it():
    with pytest.warns(SchemaWarning, match="type pair"):
        assert not inferred(turtle(f"{RULE} . ex:q sln:connects [ sln:from ex:A ] . ex:a ex:p 1 ."))
    gate = "ex:q sln:connects [ sln:from ex:A ; sln:to owl:Thing ] ."
    graph = turtle(f"{RULE} . {gate} ex:a a ex:A ; ex:p ex:b . ex:b ex:p ex:a .")
    assert list(inferred(graph)) == [(EX.a, EX.q, EX.b)]


def test_a_saved_closure_with_aliases_in_its_rules_reads_back():
    text = f"{RULE} . ex:p owl:sameAs ex:p2 . ex:q owl:sameAs ex:q2 ."
    again = turtle(turtle(text, "owl-rl").serialize(format="nt") + "ex:a ex:p2 ex:b .", "owl-rl")
    assert set(again.predicates(EX.a, EX.b)) == {EX.p, EX.p2, EX.q, EX.q2}


def test_the_search_for_a_best_proof_stops_when_none_can_be_better(monkeypatch):
    monkeypatch.setattr("sln_rdf.engine.proof.MAX_DERIVATIONS", 20_000)
    graph = turtle(
        """ex:r a sln:Rule ; sln:premises (ex:p ex:p) ; sln:conclusion ex:p ; sln:certainty 0.9 .
        ex:p a owl:SymmetricProperty ."""
    )
    graph += ((EX.hub, EX.p, EX[f"n{n}"]) for n in range(50))
    assert explain(graph, (EX.n0, EX.p, EX.n1)).certainty == 0.9


def test_the_reference_names_every_term():
    page = (ROOT / "docs" / "vocabulary.md").read_text()
    assert {name for name in defined_terms() if f"`sln:{name}`" not in page} == set()
