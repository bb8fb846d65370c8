"""SWRL and SHACL rules at an endpoint, from the schema or from the endpoint itself."""

import pytest

from sln_rdf import inferred
from sln_rdf.errors import IgnoredInputWarning, SLNError
from tests.remote.support import bag
from tests.remote.test_gathering import assert_same
from tests.remote.test_materialising import materialised
from tests.rules.swrl import with_rules
from tests.schema.test_other_languages import (
    CASES,
    DATA,
    OWN_TERMS,
    PLAIN_SHACL,
    PLAIN_SWRL,
    closed,
)
from tests.support import PREFIXES, turtle

PLAIN = {"swrl": PLAIN_SWRL, "shacl": PLAIN_SHACL}


@pytest.mark.parametrize("language", CASES)
@pytest.mark.parametrize("is_remote", [False, True])
def test_a_query(oxigraph, language, is_remote):
    rules, link_types, _ = CASES[language]
    endpoint = oxigraph.endpoint(oxigraph.load(PREFIXES + rules * is_remote + DATA))
    schema = turtle("" if is_remote else rules, rules=[language])
    for link_type in link_types:
        query = f"SELECT * {{ VALUES ?s {{ ex:a ex:c }} ?s <{link_type}> ?o }}"
        assert assert_same(endpoint, schema, closed(language), query)


@pytest.mark.parametrize("language", PLAIN)
@pytest.mark.parametrize("is_remote", [False, True])
def test_materialising(oxigraph, language, is_remote):
    rules = PLAIN[language]
    schema = turtle("" if is_remote else rules, rules=[language])
    found = materialised(oxigraph, schema, PREFIXES + rules * is_remote + DATA)
    assert found and found == bag(inferred(turtle(rules + DATA, rules=[language])))


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("ex:age(?x, ?n) ^ swrlb:pow(?m, ?n, 2) -> ex:q(?x, ?m)", "a built-in"),
        ("{[ owl:onProperty ex:p ; owl:hasValue 1 ]}(?x) -> ex:A(?x)", "a rule about a given"),
    ],
)
def test_what_sparql_cannot_state_is_refused(oxigraph, rule, cause):
    with pytest.raises(SLNError, match=f"the rule ex:rule1 cannot run at an endpoint: {cause}"):
        oxigraph.endpoint().materialise(with_rules("", rule), into=oxigraph.new_graph())


@pytest.mark.parametrize("language", PLAIN)
def test_rules_held_there_that_are_not_run_are_named(server, language):
    endpoint = server.endpoint(server.load(PREFIXES + PLAIN[language] + DATA))
    warning = rf"held there that were not run \(\d+\); use --rules {language}"
    with pytest.warns(IgnoredInputWarning, match=warning):
        endpoint.query("ASK { ?s ex:p ?o }", schema=turtle(""))
    with pytest.warns(IgnoredInputWarning, match=warning):
        endpoint.materialise(turtle(""), into=server.new_graph())


@pytest.mark.filterwarnings("error")
def test_rules_that_are_run_or_switched_off_are_not_named(server):
    off = "ex:S sh:rule [ sh:deactivated true ] . ex:T sh:deactivated true ; sh:rule [] ."
    endpoint = server.endpoint(server.load(PREFIXES + off + "ex:a ex:p 1 ."))
    assert endpoint.query("ASK { ?s ex:p ?o }", schema=turtle(""))
    endpoint = server.endpoint(server.load(PREFIXES + PLAIN_SHACL + "ex:a ex:p 1 ."))
    assert endpoint.query("ASK { ?s ex:p ?o }", schema=turtle("", rules=["shacl"]))


def test_shapes_in_terms_of_their_own(oxigraph):
    endpoint = oxigraph.endpoint(oxigraph.load(PREFIXES + OWN_TERMS))
    schema, whole = (turtle(text, rules=["shacl"]) for text in ("", OWN_TERMS))
    assert len(assert_same(endpoint, schema, whole, "SELECT * { ?s ex:comes ?o }")) == 1
