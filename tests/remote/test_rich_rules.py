"""Negation, aggregates, paths, VALUES and new nodes at an endpoint: run, or refused by name."""

import re

import pytest
from rdflib import RDF

import sln_rdf
from sln_rdf.errors import SLNError
from tests.federation.support import federation
from tests.remote.support import bag, derived, scratch_graphs
from tests.remote.test_gathering import assert_same
from tests.remote.test_materialising import expected, materialised
from tests.rules.random_networks import layered, stated, stratified
from tests.support import EX, PREFIXES, turtle

PREFIX = f"PREFIX ex: <{EX}>"
DATA = "ex:a ex:p ex:b . ex:b ex:p ex:c ; ex:v 1 . ex:c ex:q ex:a ; ex:v 'x' ."
MANY = " ".join(f"(ex:{name} {n} 'w{n}')" for n, name in enumerate("abcdefghij"))
PLAIN = {
    "exists": "{ ?x ex:r1 ?y } { ?x ex:p ?y FILTER EXISTS { ?y ex:q ?z } }",
    "optional": "{ ?x ex:r2 ?y ; ex:r3 ?n } { ?x ex:p ?y OPTIONAL { ?x ex:v ?n } }",
    "few": "{ ?x ex:r4 ?y } { VALUES (?x ?y) { (ex:a 1) (2 ex:b) (ex:c UNDEF) } }",
    "many": f"{{ ?x ex:r5 ?n , ?w }} {{ ?x ex:p ?y VALUES (?x ?n ?w) {{ {MANY} }} }}",
    "path": "{ ?x ex:r6 ?y } { ?x (ex:p|ex:q)+ ?y }",
    "star": "{ ?x ex:r7 ?n } { ?x ex:p* ?y . ?y ex:v ?n }",
    "from": "{ ?y a ex:Below } { ex:a ex:p+ ?y }",
    "select": "{ ?x ex:r8 ex:a } { SELECT DISTINCT ?x { ?x ex:p ?y } }",
    "conflict": "{ [] a sln:Conflict } { ?x ex:p ?y MINUS { ?x ex:v ?n } }",
}
BEYOND = {
    "negation": "{ ?x ex:r ?y } { ?x ex:p ?y MINUS { ?x ex:v ?n } }",
    "an aggregate": "{ ?x ex:r ?n } { SELECT ?x (COUNT(*) AS ?n) { ?x ex:p ?y } GROUP BY ?x }",
    "a blank node": "{ ?x ex:r [] } { ?x ex:p ?y }",
    "a path with": "{ ?x ex:r ?y } { ?x ex:p* ?y }",
    "a repeated path": "{ ?x ex:r ?y } { ?x (!ex:q)+ ?y }",
}


def rules(queries):
    return "".join(stated(name, f"{PREFIX} CONSTRUCT {query}") for name, query in queries.items())


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("make", [layered, stratified])
def test_a_query_has_the_closures_answer(oxigraph, make, seed):
    case, entailment = make(seed), ["sln", "rdfs", "owl-rl"][seed % 3]
    endpoint = oxigraph.endpoint(oxigraph.load(PREFIXES + case.data))
    schema, whole = turtle(case.rules, entailment), case.closed(entailment)
    for link_type in [*case.concluded[-2:], RDF.type]:
        for pattern in (f"?s <{link_type}> ?o", f"ex:n1 <{link_type}> ?o"):
            assert_same(endpoint, schema, whole, f"SELECT * {{ {pattern} }}")


@pytest.mark.parametrize("query", BEYOND.values())
def test_a_source_of_a_federation_keeps_its_rules(oxigraph, query):
    text = rules({"rule": query}) + DATA + "ex:r rdfs:subPropertyOf ex:above ."
    question = "SELECT * { GRAPH ex:one { ex:a ex:above ?o } }"
    wanted = bag((o,) for o in turtle(text, "rdfs").objects(EX.a, EX.above))
    assert wanted
    for place in ("graphs", "oxigraph"):
        found = federation(at=place, one=text).query(f"{PREFIX} {question}")
        assert bag(found) == wanted


def test_what_is_joins_alone_is_materialised(server):
    found = materialised(server, turtle(rules(PLAIN)), PREFIXES + DATA)
    assert found == expected(rules(PLAIN) + DATA)
    assert len({predicate for _, predicate, _ in found}) == 9


def test_a_value_that_fails_joins_as_unbound(oxigraph):
    query = "{ ?x ex:r ?y } { { ?x ex:v ?n BIND (?n + 0 AS ?m) } ?y ex:v ?m }"
    found = materialised(oxigraph, turtle(rules({"rule": query})), PREFIXES + DATA)
    assert found == expected(rules({"rule": query}) + DATA) and len(found) == 3


@pytest.mark.parametrize("seed", range(8))
def test_random_rules_that_it_accepts(oxigraph, seed):
    endpoint = oxigraph.endpoint()

    def is_accepted(query):
        try:
            return endpoint.materialise_script(turtle(stated("rule", query)), into="urn:x")
        except SLNError as error:
            assert "the rule ex:rule cannot run at an endpoint" in str(error)

    case = layered(seed, is_accepted)
    found = materialised(oxigraph, turtle(case.rules), PREFIXES + case.data)
    assert found == bag(sln_rdf.inferred(case.closed())), case.rules


@pytest.mark.parametrize("cause", BEYOND)
def test_the_rest_is_refused_before_any_request(oxigraph, cause):
    endpoint, schema = oxigraph.endpoint(), turtle(rules({**PLAIN, "hard": BEYOND[cause]}))
    for run in (endpoint.materialise, endpoint.materialise_script):
        with pytest.raises(SLNError, match=f"^the rule ex:hard cannot run at an endpoint: {cause}"):
            run(schema, into=oxigraph.new_graph())
    assert endpoint.traffic.requests == 0


def test_so_is_a_rule_that_the_endpoint_holds(oxigraph):
    before, into = scratch_graphs(oxigraph), oxigraph.new_graph()
    source = oxigraph.load(PREFIXES + DATA + rules({"hard": BEYOND["negation"]}))
    with pytest.raises(SLNError, match=re.escape("the rule ex:hard cannot run")):
        oxigraph.endpoint(source).materialise(turtle(""), into=into)
    assert not derived(oxigraph, into) and scratch_graphs(oxigraph) == before
