"""A new axiom adds its own rules, whatever others there are, and gives what a new store gives."""

from random import Random

import pytest
from rdflib import OWL, RDF, RDFS, Graph

from sln_rdf import SLNStore, asserted
from sln_rdf.rules import RuleReader
from tests.rules.swrl import HEADER, swrl
from tests.support import EX, PREFIXES

RULES = f"""{PREFIXES} {HEADER} @prefix sh: <http://www.w3.org/ns/shacl#> .
ex:default a sln:Rule ; sln:construct
    "CONSTRUCT {{?x a ex:c1 ; ex:p1 ?y}} WHERE {{?x ex:p0 ?y FILTER NOT EXISTS {{?y a ex:c2}}}}" .
ex:c3 sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate ex:p3 ; sh:object ex:n0 ] .
ex:shape sh:targetClass ex:c4 ;
    sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate ex:p4 ; sh:object ex:n1 ] .
{swrl("ex:c5(?x) ^ ex:p2(?x, ?y) -> ex:p5(?y, ?x)", "ex:swrl")}
"""


def live(triples, entailment):
    graph = Graph(SLNStore(entailment=entailment, rules=["swrl", "shacl"]))
    graph.bind("ex", EX)
    graph += triples
    return graph


def random_triple(random):
    def some(letter, count):
        return EX[f"{letter}{random.randrange(count)}"]

    kinds = OWL.SymmetricProperty, OWL.TransitiveProperty
    return random.choice(
        [(some("n", 4), some("p", 4), some("n", 4)), (some("n", 4), RDF.type, some("c", 7))] * 3
        + [(some("c", 7), RDFS.subClassOf, some("c", 7))] * 3
        + [
            (some("p", 6), random.choice([RDFS.subPropertyOf, OWL.inverseOf]), some("p", 6)),
            (some("p", 6), random.choice([RDFS.domain, RDFS.range]), some("c", 7)),
            (some("p", 6), RDF.type, random.choice(kinds)),
            (some("c", 5), RDF.type, OWL.Class),
        ]
    )


def check_seed(seed):
    random, entailment = Random(seed), ["sln", "rdfs", "owl-rl"][seed % 3]
    stated = [random_triple(random) for _ in range(10)]
    graph = live([*Graph().parse(data=RULES), *stated], entailment)
    for _ in range(12):
        len(graph)
        if random.random() < 0.35:
            graph.remove(stated.pop(random.randrange(len(stated))))
        else:
            stated.append(random_triple(random))
            graph.add(stated[-1])
        assert set(graph) == set(live(asserted(graph), entailment))


@pytest.mark.filterwarnings("ignore::sln_rdf.errors.SchemaWarning", "ignore:.*not run")
@pytest.mark.parametrize("seed", range(6))
def test_random_axioms_give_what_a_new_store_gives(seed):
    check_seed(seed)


@pytest.mark.parametrize(
    ("axioms", "conclusion"),
    [
        ("ex:q rdfs:domain ex:c4 .", (EX.s, EX.p4, EX.n1)),
        ("ex:K a owl:Class ; rdfs:subClassOf ex:c4 .", (EX.s, EX.p4, EX.n1)),
        ("ex:q rdfs:subPropertyOf ex:p0 .", (EX.s, EX.p1, EX.o)),
        ("ex:q owl:inverseOf ex:r .", (EX.o, EX.r, EX.s)),
        ("ex:q a owl:SymmetricProperty .", (EX.o, EX.q, EX.s)),
        ("ex:R owl:onProperty ex:q ; owl:someValuesFrom ex:K .", (EX.s, RDF.type, EX.R)),
    ],
)
def test_the_other_rules_are_not_read_again(axioms, conclusion, monkeypatch):
    graph = live(Graph().parse(data=f"{RULES} ex:s a ex:K ; ex:q ex:o . ex:o a ex:K ."), "owl-rl")
    assert conclusion not in graph
    monkeypatch.delattr(RuleReader, "read")
    graph += Graph().parse(data=PREFIXES + axioms)
    assert conclusion in graph
