"""Negation, aggregates and new nodes, case by case."""

import json
import pickle

import pytest
from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, Namespace

from sln_rdf import (
    SLN,
    IgnoredInputWarning,
    SchemaWarning,
    SLNError,
    SLNStore,
    asserted,
    explain,
    inferred,
    load,
    subscribe,
)
from sln_rdf.engine import fixpoint, strata
from sln_rdf.store.proof_trees import proof_json
from tests.support import EX, EXAMPLES, turtle

OWN = Namespace("http://example.org/ownership#")
FLIES = "CONSTRUCT { ?x a ex:Flier } { ?x a ex:Bird FILTER NOT EXISTS { ?x a ex:Penguin } }"


def with_rules(data, *texts, entailment="sln", **options):
    rules = (f'ex:rule{n} a sln:Rule ; sln:construct """{t}""" .' for n, t in enumerate(texts))
    return turtle(" ".join(rules) + data, entailment, **options)


def pairs(graph, predicate):
    def short(node):
        return str(node).replace("#", "/").rpartition("/")[2]

    return {short(s) + short(o) for s, o in graph.subject_objects(predicate)}


def ownership(entailment="sln"):
    graph = Graph(SLNStore(entailment=entailment))
    return load(graph, *sorted((EXAMPLES / "ownership").glob("*.ttl")))


def hold(graph, holder, company, share):
    stake = OWN[f"{holder}{company}".lower()]
    graph.set((stake, OWN.holder, OWN[holder])).set((stake, OWN["in"], OWN[company]))
    graph.set((stake, OWN.share, Literal(share)))


@pytest.mark.parametrize("entailment", ["sln", "rdfs", "owl-rl"])
def test_control_by_summed_shares(entailment):
    graph = ownership(entailment)
    assert pairs(graph, OWN.controls) == {"AB", "AC", "AD", "CD"}
    assert pairs(graph, OWN.subsidiaries) == {"A3", "C1"}
    assert set(graph.subjects(RDF.type, OWN.GroupFiler)) == {OWN.A}
    hold(graph, "B", "C", 20)
    assert pairs(graph, OWN.controls) == {"AB", "CD"}
    assert set(graph.subjects(RDF.type, OWN.GroupFiler)) == {OWN.A, OWN.C}


def test_control_does_not_keep_itself_up():
    graph = ownership()
    hold(graph, "B", "C", 60)
    hold(graph, "C", "B", 30)
    assert {"AB", "AC"} <= pairs(graph, OWN.controls)
    tally = explain(graph, (OWN.A, OWN.controls, OWN.B)).aggregates[0]
    assert (tally.value, len(tally.rows)) == (Literal(60), 1)
    hold(graph, "A", "B", 30)  # with C's 30 it would still be enough
    assert pairs(graph, OWN.controls) == {"BC", "BD", "CD"}


def test_a_recursive_sum_refuses_a_negative_value():
    graph = ownership()
    hold(graph, "B", "D", -5)
    with pytest.raises(SLNError, match=r'ex:control recurses through SUM.*"-5"'):
        len(graph)
    hold(graph, "B", "D", 5)
    assert "AD" in pairs(graph, OWN.controls)


def test_a_proof_shows_rows_and_absences():
    proof = explain(ownership(), (OWN.A, OWN.controls, OWN.C))
    assert "SUM(?p) = 55 for ?x = ex:A, ?y = ex:C  [2 rows]" in str(proof)
    (tally,) = json.loads(proof_json(proof))["aggregates"]
    shares = [proof.premises[at].triple for row in tally["rows"] for at in row]
    assert {o for _, p, o in shares if p == OWN.share} == {Literal(30), Literal(25)}
    filing = explain(ownership(), (OWN.A, RDF.type, OWN.GroupFiler))
    assert filing.absent == ("{ ?parent ex:controls ex:A . }",)
    assert str(filing).endswith("└── absent: { ?parent ex:controls ex:A . }")


@pytest.mark.parametrize("entailment", ["rdfs", "owl-rl"])
def test_one_class_from_the_absence_of_another(entailment):
    data = """ex:Emperor rdfs:subClassOf ex:Penguin . ex:Penguin rdfs:subClassOf ex:Bird .
        ex:Flier rdfs:subClassOf ex:Bird . ex:a a ex:Bird ; owl:sameAs ex:c . ex:b a ex:Emperor ."""
    graph = with_rules(data, FLIES, entailment=entailment)
    assert set(graph.subjects(RDF.type, EX.Flier)) - {EX.c} == {EX.a}
    axiom = (EX.Flier, RDFS.subClassOf, EX.Emperor)
    with pytest.warns(SchemaWarning, match="cycle through negation.*ex:Flier.*ex:Penguin"):
        assert not set(graph.add(axiom).subjects(RDF.type, EX.Flier))
    assert (EX.a, RDF.type, EX.Flier) in graph.remove(axiom)


def test_an_addition_retracts_and_subscribers_hear():
    graph, heard = with_rules("ex:a a ex:Bird .", FLIES), []
    subscribe(graph, heard.append)
    flies = (EX.a, RDF.type, EX.Flier)
    assert flies in graph
    graph.commit()
    assert flies not in graph.add((EX.a, RDF.type, EX.Penguin))
    assert list(heard[-1].retracted) == [flies]
    graph.rollback()
    assert flies in graph


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (
            [
                "CONSTRUCT { ?x ex:q ?y } { ?x ex:p ?y FILTER NOT EXISTS { ?x ex:r ?y } }",
                "CONSTRUCT { ?x ex:r ?y } { ?y ex:q ?x }",
            ],
            "negation: ex:rule0 concludes ex:q, from which ex:rule1 concludes ex:r",
        ),
        (["CONSTRUCT { ?x a ex:Won } { ?x ex:p ?y MINUS { ?y a ex:Won } }"], "class ex:Won"),
        (
            [
                "CONSTRUCT { ?x ex:q ?n } { SELECT ?x (COUNT(*) AS ?n)"
                " { ?x ex:p|ex:q ?y } GROUP BY ?x }"
            ],
            "lower bound",
        ),
        (
            ["CONSTRUCT { ?x ex:q ?x } { ?x ex:p|ex:q ?y } GROUP BY ?x HAVING (COUNT(*) < 2)"],
            "lower bound",
        ),
        (
            ["CONSTRUCT { ?x ex:q 1 } { ?x ex:p|ex:q ?y } GROUP BY ?x HAVING (AVG(?y) > 0)"],
            "not AVG",
        ),
    ],
)
def test_a_cycle_is_shown_and_its_rule_is_inactive(texts, words):
    with pytest.warns(SchemaWarning, match=f"ex:rule0 is inactive.*{words}"):
        assert not inferred(with_rules("ex:a ex:p ex:b .", *texts))


def test_a_cycle_through_a_derived_equality_is_an_error():
    rule = "CONSTRUCT { ex:a ex:p ex:c } { FILTER NOT EXISTS { ex:c a ex:Marked } }"
    data = "ex:p a owl:FunctionalProperty . ex:a ex:p ex:b . ex:b a ex:Marked ."
    with pytest.raises(SLNError, match="ex:rule0 does not settle"):
        len(with_rules(data, rule, entailment="owl-rl"))


LOWEST = "CONSTRUCT { ?x ex:key ?n } { SELECT ?x (MIN(?y) AS ?n) { ?x ex:p ?y } GROUP BY ?x }"
KEY = "ex:key a owl:InverseFunctionalProperty ."


@pytest.mark.parametrize(
    ("data", "change"),
    [
        ("ex:a ex:p 1 . ex:b ex:p 1 .", (EX.b, None, None)),
        ("ex:a ex:p 1 . ex:b ex:p 1 , 2 .", (EX.b, EX.p, Literal(1))),
        ("ex:a ex:p 2 . ex:b ex:p 2 . ex:c ex:p 1 ; owl:sameAs ex:a .", (EX.c, None, None)),
    ],
)
def test_no_total_holds_itself_up_through_an_equality(data, change):
    graph = with_rules(KEY + data, LOWEST, entailment="owl-rl")
    len(graph)
    graph.remove(change)
    fresh = turtle("", "owl-rl")
    fresh += asserted(graph)
    assert set(graph) == set(fresh)
    assert ((EX.a, OWL.sameAs, EX.b) in graph) == (change[0] == EX.c)


def test_a_proof_leaves_out_the_rows_that_its_own_equality_gave():
    graph = with_rules(KEY + "ex:a ex:p 1 . ex:b ex:p 1 , 2 .", LOWEST, entailment="owl-rl")
    proof = explain(graph, (EX.a, EX.key, Literal(1)))
    assert proof.rule == EX.rule0
    assert [premise.triple for premise in proof.premises] == [(EX.a, EX.p, Literal(1))]


def test_no_total_holds_itself_up_through_an_axiom():
    rule = "CONSTRUCT { ex:q rdfs:subPropertyOf ex:p } { ?x ex:p ?y } HAVING (MIN(?y) = 1)"
    graph = with_rules("ex:a ex:p 2 . ex:b ex:p 1 . ex:c ex:q 1 .", rule, entailment="rdfs")
    assert pairs(graph, EX.p) == {"a2", "b1", "c1"}
    assert pairs(graph.remove((EX.b, None, None)), EX.p) == {"a2"}


def test_a_count_that_its_own_equality_changes_is_an_error(monkeypatch):
    monkeypatch.setattr(strata, "MAX_REVERSALS", 5)
    rule, data = LOWEST.replace("MIN", "COUNT"), "ex:a ex:p 1 . ex:b ex:p 2 ."
    with pytest.raises(SLNError, match="ex:rule0 does not settle"):
        len(with_rules(KEY + data, rule, entailment="owl-rl"))


def test_a_guard_on_the_rules_own_conclusion_is_harmless():
    graph = with_rules(
        "ex:a ex:p ex:b ; ex:status ex:off . ex:b ex:p ex:c .",
        "CONSTRUCT { ?x ex:p ?z } { ?x ex:p/ex:p ?z FILTER NOT EXISTS { ?x ex:p ?z } }",
        "CONSTRUCT { ?x ex:status ex:on } { ?x ex:p ?y FILTER NOT EXISTS { ?x ex:status ?s } }",
        "CONSTRUCT { ?x ex:home [] } { ?x ex:status ?s FILTER NOT EXISTS { ?x ex:home ?h } }",
    )
    assert pairs(graph, EX.p) == {"ab", "bc", "ac"}
    assert pairs(graph, EX.status) == {"aoff", "bon"}
    assert isinstance(graph.value(EX.a, EX.home), BNode)
    graph.add((EX.a, EX.home, EX.house)).add((EX.b, EX.status, EX.off))
    assert set(graph.objects(EX.a, EX.home)) == {EX.house}
    assert pairs(graph, EX.status) == {"aoff", "boff"}


def test_what_a_default_needs_to_be_absent_is_not_its_own_conclusion():
    rule = "CONSTRUCT { ?x ex:status ex:on } { ?x a ex:C FILTER NOT EXISTS { ?x ex:status ?s } }"
    proof = explain(with_rules("ex:a a ex:C .", rule), (EX.a, EX.status, EX.on))
    assert proof.absent == ("{ ex:a ex:status ?s . } # but for what this rule concludes",)


@pytest.mark.parametrize("guard", ["?x ex:status ex:billed", "?x ex:status ?any"])
def test_a_guard_on_a_part_of_the_conclusion_is_not_dropped_in_silence(guard):
    rule = f"""CONSTRUCT {{ ?x ex:status ex:billed ; ex:owes 5 }}
        {{ ?x a ex:Order FILTER NOT EXISTS {{ {guard} }} }}"""
    with pytest.warns(IgnoredInputWarning, match="ex:rule0 negates a part of its own") as heard:
        assert pairs(with_rules("ex:a a ex:Order .", rule), EX.owes) == {"a5"}
    assert len(heard) == 1


MAJORITY = """CONSTRUCT { ?y a ex:In } {
    { SELECT ?y (COUNT(*) AS ?n) { ?x a ex:In ; ex:p ?y } GROUP BY ?y }
    { SELECT ?y (COUNT(*) AS ?all) { ?x ex:p ?y } GROUP BY ?y } FILTER (%s) }"""
VOTES = "ex:a a ex:In ; ex:p ex:b , ex:c , ex:d . ex:b ex:p ex:c . ex:e ex:p ex:c , ex:d ."


@pytest.mark.parametrize(
    "test", ["?n * 2 > ?all", "?all < 2.0 * ?n", "(1 + ?n - ?all / 2) / 3 > 0.4"]
)
def test_a_recursive_count_may_be_scaled_and_shifted(test):
    graph = with_rules(VOTES, MAJORITY % test)
    assert set(graph.subjects(RDF.type, EX.In)) == {EX.a, EX.b, EX.c}
    graph.add((EX.e, EX.p, EX.b))
    assert set(graph.subjects(RDF.type, EX.In)) == {EX.a}


@pytest.mark.parametrize(
    "test", ["?n * -2 > ?all", "?all - ?n > 0", "2 / ?n > 1", "?n * ?all > 1", "?n - 2 * ?n > -2"]
)
def test_but_not_so_that_it_may_fall(test):
    with pytest.warns(SchemaWarning, match="lower bound"):
        assert not inferred(with_rules(VOTES, MAJORITY % test))


def test_a_proof_shows_an_aggregate_inside_the_row_that_reads_it():
    rule = """CONSTRUCT { ex:all ex:most ?m } { SELECT (MAX(?n) AS ?m)
        { SELECT (COUNT(*) AS ?n) { ?x ex:p ?y } GROUP BY (STRLEN(STR(?x)) > 0) } }"""
    proof = explain(with_rules("ex:a ex:p ex:b .", rule), (EX["all"], EX.most, Literal(1)))
    assert str(proof).splitlines()[1:] == [
        "└── MAX(?n) = 1  [1 row]",
        "    └── COUNT(*) = 1 for (STRLEN(STR(?x)) > 0) = true  [1 row]",
        "        └── ex:a ex:p ex:b  [asserted]",
    ]


def test_negation_and_counts_see_what_a_query_sees():
    graph = with_rules(
        "ex:A a owl:Class . ex:B a owl:Class ; rdfs:subClassOf ex:A . ex:x a ex:B .",
        "CONSTRUCT { ?c ex:leaf ?c } { ?c a owl:Class"
        " FILTER NOT EXISTS { ?d rdfs:subClassOf ?c FILTER (?d != ?c) } }",
        "CONSTRUCT { ex:x ex:types ?n } { SELECT (COUNT(*) AS ?n) { ex:x a ?c } }",
        entailment="owl-rl",
    )
    assert pairs(graph, EX.leaf) >= {"BB"} and "AA" not in pairs(graph, EX.leaf)
    assert pairs(graph, EX.types) == {"x2"}
    assert pairs(graph.add((EX.x, RDF.type, OWL.Thing)), EX.types) == {"x3"}


def test_a_new_node_is_stable_and_goes_with_its_match():
    rule = "CONSTRUCT { [] ex:from ?x ; ex:to ?y ; ex:via [ ex:of ?x ] } { ?x ex:p ?y }"
    graph = with_rules("ex:a ex:p ex:b , ex:c .", rule)
    before = set(inferred(graph))
    assert len(before) == 8 and len({s for s, _, _ in before}) == 4
    assert set(inferred(with_rules("ex:z ex:q ex:c . ex:a ex:p ex:c , ex:b .", rule))) == before
    assert set(inferred(pickle.loads(pickle.dumps(graph)))) == before
    (node,) = graph.subjects(EX.to, EX.b)
    assert [p.triple for p in explain(graph, (node, EX.to, EX.b)).premises] == [(EX.a, EX.p, EX.b)]
    assert len(inferred(graph.remove((EX.a, EX.p, EX.b)))) == 4
    assert set(inferred(graph.add((EX.a, EX.p, EX.b)))) == before


@pytest.mark.parametrize(
    "rule",
    [
        "CONSTRUCT { ?x ex:p [ a ex:C ] } { ?x a ex:C }",
        "CONSTRUCT { ?x ex:p [ a ex:C ], [ a ex:C ] } { ?x a ex:C MINUS { ?x a ex:D } }",
        "CONSTRUCT { ex:a ex:v ?c } { ex:a ex:v ?a , ?b BIND (?a + ?b AS ?c) }",
    ],
)
def test_endless_rules_meet_a_limit(rule, monkeypatch):
    monkeypatch.setattr(fixpoint, "MAX_INVENTIVE_ROUNDS", 200)
    with pytest.raises(SLNError, match="ex:rule0 keeps computing new values"):
        len(with_rules("ex:a a ex:C ; ex:v 1 .", rule))


def test_working_data_counts_against_the_limit():
    chain = " ".join(f"ex:n{n} ex:p ex:n{n + 1} ." for n in range(100))
    rule = "CONSTRUCT { ?x a ex:Loop } { ?x ex:p+ ?x }"
    with pytest.raises(SLNError, match="ex:rule0 takes the closure past max_triples"):
        len(with_rules(chain, rule, max_triples=200))


def test_a_mapping_may_have_many_optionals():
    template = " ".join(f"?x ex:q{n} ?v{n} ." for n in range(20))
    where = " ".join(f"OPTIONAL {{ ?x ex:p{n} ?v{n} }}" for n in range(20))
    rule = f"CONSTRUCT {{ {template} }} {{ ?x a ex:C {where} }}"
    assert set(inferred(with_rules("ex:a a ex:C ; ex:p7 1 .", rule))) == {(EX.a, EX.q7, Literal(1))}


def test_long_values_and_aggregates_that_hang_on_order():
    rows = " ".join(f"(ex:n{n} {n} '{30 - n}')" for n in [*range(20), 3])
    rule = f"""CONSTRUCT {{ ex:all ex:text ?t ; ex:one ?s ; ex:sum ?sum }} {{
        SELECT (GROUP_CONCAT(?w) AS ?t) (SAMPLE(?w) AS ?s) (SUM(?n) AS ?sum)
        {{ ?x a ex:C VALUES (?x ?n ?w) {{ {rows} }} }} }}"""
    graph = with_rules("ex:n3 a ex:C . ex:n19 a ex:C . ex:n1 a ex:C .", rule)
    assert {str(o) for o in graph.objects(EX.all)} == {"11 27 27 29", "11", "26"}
    graph.remove((None, RDF.type, EX.C))
    assert {str(o) for o in graph.objects(EX.all)} == {"", "0"}


def test_a_rule_that_goes_takes_its_conclusions_along():
    graph = with_rules("ex:a a ex:Bird .", FLIES)
    assert inferred(graph)
    assert not inferred(graph.remove((EX.rule0, None, None)))
    assert (None, SLN.construct, None) not in graph
