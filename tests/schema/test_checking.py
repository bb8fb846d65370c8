from dataclasses import replace

import pytest

from sln_rdf.schema import Rule, Schema, check
from tests.schema.samples import graph_of, links_of, random_triples, science
from tests.support import EX

a, b, c, d = EX.a, EX.b, EX.c, EX.d
A, B, C = EX.A, EX.B, EX.C


def kinds(rules, **options):
    return [finding.kind for finding in check(Schema(rules, **options))]


@pytest.mark.parametrize(
    ("rule", "pairs", "expected"),
    [
        (Rule(a, b), [(A, a, B), (A, b, B)], []),
        (Rule(a, b), [(A, a, B), (B, b, A)], ["type-mismatch"]),
        (Rule(a, ~b), [(A, a, B), (B, b, A)], []),
        (Rule(a, b), [(A, a, B), (A, a, C), (A, b, B)], ["partly-blocked"]),
        (Rule(a / b, c), [(A, a, B), (B, b, C), (A, c, C)], []),
        (Rule(a / b, c), [(A, a, B), (B, b, C), (A, c, B)], ["type-mismatch"]),
        (Rule(a / b, c), [(A, a, B), (C, b, C)], ["never-fires"]),
        (Rule(a / ~b, c), [(A, a, B), (C, b, B), (A, c, C)], []),
        (Rule(a / b, c), [(A, c, C)], []),
    ],
)
def test_propositions_1_and_2(rule, pairs, expected):
    assert kinds([rule], type_pairs=pairs) == expected


def test_types_fit_through_a_common_subtype():
    pairs = [(A, a, B), (C, b, C)]
    assert kinds([Rule(a / b, c)], type_pairs=pairs, subtypes=[(EX.D, B), (EX.D, C)]) == []


@pytest.mark.parametrize(
    ("others", "rule", "cause"),
    [
        ([Rule(a / b, c)], Rule(a / b, c), "it repeats"),
        ([Rule(a / b, c)], Rule(~b / ~a, ~c), "Lemma 1"),
        ([Rule(~a / b, c)], Rule(~b / a, ~c), "Lemma 1"),
        ([Rule(a, b), Rule(b, c)], Rule(a, c), "it follows from"),
        ([Rule(a / a, a)], Rule(a / a / a, a), "it follows from"),
        ([Rule(a, d), Rule(d / b, c)], Rule(a / b, c), "it follows from"),
        ([Rule(a, b)], Rule(a, b, certainty=0.5), "it follows from"),
        ([Rule(a, b)], Rule(a, b, irreflexive=True), "it follows from"),
        ([], Rule(a, a), "its conclusion is its premise"),
    ],
)
def test_redundant_rules(others, rule, cause):
    rules = [replace(other, name=EX[f"r{n}"]) for n, other in enumerate(others)]
    (finding,) = check(Schema([*rules, rule]))
    assert (finding.kind, finding.subject) == ("redundant", rule)
    assert cause in finding.message


def test_a_weaker_derivation_makes_no_rule_redundant():
    assert kinds([Rule(a, b, certainty=0.5), Rule(b, c), Rule(a, c)]) == []
    assert kinds([Rule(a, b, irreflexive=True), Rule(b, c), Rule(a, c)]) == []
    rules = [Rule(a, b), Rule(b, c), Rule(a, c)]
    assert kinds(rules, type_pairs=[(A, b, A)]) == []
    assert kinds(rules, type_pairs=[(A, b, A), (A, c, A)]) == ["redundant"]


def test_removing_all_redundant_rules_changes_no_closure():
    removed = 0
    for seed in range(25):
        triples = random_triples(seed, link_types=3, rules=8, links=6)
        schema = Schema.from_graph(graph_of(triples))
        redundant = [finding.subject for finding in check(schema) if finding.kind == "redundant"]
        instance = [triple for triple in triples if triple[0].startswith(EX.n)]
        lean = graph_of([*schema.without(rules=redundant).to_graph(), *instance], "sln")
        assert links_of(lean) == links_of(graph_of(triples, "sln"))
        removed += len(redundant)
    assert removed > 25


def test_a_link_type_that_implies_one_incompatible_with_it():
    (finding,) = check(Schema([Rule(a, ~b), Rule(~b, c)], incompatible=[(a, c)]))
    assert (finding.kind, finding.subject) == ("contradiction", a)
    assert kinds([Rule(a, b), Rule(a, c)], incompatible=[(b, c)]) == ["contradiction"]
    assert kinds([Rule(a, ~b)], incompatible=[(a, b)]) == []


def test_the_science_schema_has_no_fault():
    assert {finding.kind for finding in check(science())} <= {"partly-blocked"}
