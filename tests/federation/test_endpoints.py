"""What is sent to endpoints, and what their habits must not cost."""

import socket
from threading import Barrier

import pytest
from rdflib import OWL, RDFS

from sln_rdf.federation import PartialAnswerWarning, SourceError
from sln_rdf.remote import Endpoint
from tests.federation.oracle import counted
from tests.federation.support import corresponds, federation, graph, rows
from tests.remote.fixtures import running
from tests.remote.servers import HOST, FaultProxy, Response
from tests.support import EX, PREFIXES, turtle


def behind(proxy, text):
    return proxy.endpoint(running("oxigraph").load(PREFIXES + text), retries=0)


def data_requests(proxy):
    """Those after the schema and the probes, and not the counts that check them."""
    texts = (request.sparql for request in proxy.seen)
    return [text for text in texts if text.startswith("SELECT DISTINCT ?v")]


def test_a_source_gets_its_whole_pattern_and_one_that_cannot_help_gets_none():
    server = running("oxigraph")
    with FaultProxy(server) as one, FaultProxy(server) as other:
        asked = federation(
            a=behind(one, "ex:x ex:p ex:y . ex:y ex:q 1 ."), b=behind(other, "ex:x ex:r 2 .")
        )
        assert rows(asked.query("SELECT * { GRAPH ex:a { ?x ex:p/ex:q ?n } }")) == ["x 1"]
        assert other.seen == []
        one.seen.clear()
        assert rows(asked.query("SELECT * { ?x ex:p ?y . ?y ex:q ?n }")) == ["x y 1"]
        [request] = data_requests(one)
        assert EX.p in request and EX.q in request
        assert data_requests(other) == []


def test_a_bind_join_goes_in_batches_and_brings_only_what_joins():
    left = " ".join(f"ex:n{n} ex:p ex:chosen ." for n in range(700))
    with FaultProxy(running("oxigraph")) as proxy:
        remote = behind(proxy, " ".join(f"ex:n{n} ex:q {n} ." for n in range(600, 3000)))
        result = federation(a=left, b=remote).query("SELECT * { ?s ex:q ?n ; ex:p ex:chosen }")
        assert len(result) == 100 and len(data_requests(proxy)) == 2
        assert remote.traffic.rows < 110


def test_sources_are_asked_at_the_same_time():
    both_waiting = Barrier(2)

    def wait_for_the_other(request, forward):
        if request.sparql.startswith("SELECT DISTINCT ?v"):
            both_waiting.wait(timeout=30)
        return forward(request)

    server = running("oxigraph")
    with (
        FaultProxy(server, wait_for_the_other) as one,
        FaultProxy(server, wait_for_the_other) as two,
    ):
        asked = federation(a=behind(one, "ex:x ex:p 1 ."), b=behind(two, "ex:y ex:p 2 ."))
        assert rows(asked.query("SELECT * { ?s ex:p ?o }")) == ["x 1", "y 2"]


def test_data_that_an_endpoint_gains_is_seen():
    server = running("oxigraph")
    name = server.load(PREFIXES + "ex:x ex:p 1 .")
    asked = federation(a=server.endpoint(name))
    assert rows(asked.query("SELECT * { ?s ex:q ?o }")) == []
    server.load(PREFIXES + "ex:x ex:q 2 .", graph=name)
    assert rows(asked.query("SELECT * { ?s ex:q ?o }")) == ["x 2"]


SPELLINGS = [
    ('"5"^^xsd:byte', '"05"^^xsd:integer'),
    ('"6"^^xsd:int', '"6"^^xsd:int'),
    ('"x"^^xsd:string', '"x"'),
    ('"y"', '"y"^^xsd:string'),
    ("1.50", "1.5"),
    ('"2.0"^^xsd:decimal', '"2"^^xsd:decimal'),
    ("1e2", '"100"^^xsd:double'),
    ('"0.1"^^xsd:float', '"1e-1"^^xsd:float'),
    ('"NaN"^^xsd:double', '"NaN"^^xsd:double'),
    ('"1"^^xsd:boolean', "true"),
    ('"2020-01-01T00:00:00Z"^^xsd:dateTime', '"2020-01-01T00:00:00.0+00:00"^^xsd:dateTime'),
    ('"PT60M"^^xsd:duration', '"PT1H"^^xsd:duration'),
    ('"colour"@en-GB', '"colour"@en-gb'),
    ('"odd"^^ex:type', '"odd"^^ex:type'),
    (r'"a \" } \\u0041 \n"', r'"a \" } \\u0041 \n"'),
]


@pytest.mark.parametrize("remote", ["", "a", "b", "ab"])
def test_a_literal_joins_however_a_source_spells_it(remote):
    server, sources = running("oxigraph"), {}
    for side, (name, link) in enumerate([("a", "p"), ("b", "q")]):
        text = " ".join(f"ex:{name}{n} ex:{link} {p[side]} ." for n, p in enumerate(SPELLINGS))
        sources[name] = server.endpoint(server.load(PREFIXES + text)) if name in remote else text
    asked = federation(**sources)
    expected = sorted(f"a{n} b{n}" for n in range(len(SPELLINGS)))
    for pattern in ("GRAPH ex:a { ?a ex:p ?v } ?b ex:q ?v", "GRAPH ex:b { ?b ex:q ?v } ?a ex:p ?v"):
        assert rows(asked.query(f"SELECT ?a ?b {{ {pattern} }}")) == expected
    for other in ("?b ex:q ?v", "SELECT ?b ?v { ?b ex:q ?v }", "?b ex:q ?w BIND (?w AS ?v)"):
        query = f"SELECT ?a ?b {{ ?a ex:p ?v OPTIONAL {{ {other} }} }}"
        assert rows(asked.query(query)) == expected, other
    for other in ("?b ex:q ?v", "?b ex:q [] OPTIONAL { ?b ex:q ?v }"):
        assert not rows(asked.query(f"SELECT ?a {{ ?a ex:p ?v MINUS {{ {other} }} }}")), other
    assert rows(asked.query("SELECT ?a ?b { ?a (ex:p/^ex:q)+ ?b }")) == expected
    assert rows(
        asked.query("SELECT ?a { ?a ex:p ?v OPTIONAL { ?a ex:r ?v } } VALUES ?v { 5 }")
    ) == ["a0"]
    assert rows(asked.query('SELECT ?a { ?a ex:p "5"^^xsd:short }')) == ["a0"]
    assert rows(asked.query('SELECT ?a { VALUES ?v { "y"^^xsd:string } ?a ex:p ?v }')) == ["a3"]


HARD = """
    ex:x ex:address [ a ex:Home ; ex:city ex:rome ] , [ ex:city ex:oslo ] .
    ex:Home rdfs:subClassOf [ owl:onProperty ex:city ] , ex:Place . ex:city rdfs:domain ex:Place .
    ex:villa a ex:Home . ex:hut a [ rdfs:subClassOf ex:Shelter ] .
    ex:uncle owl:propertyChainAxiom ( ex:parent ex:brother ) ; rdfs:subPropertyOf ex:kin .
    ex:x ex:parent ex:y . ex:y ex:brother ex:z . ex:bag rdf:_1 ex:x ; rdf:_2 ex:y .
"""


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { ex:x ex:address ?a OPTIONAL { ?a ex:city ?c } }",
        "SELECT * { ex:x ex:address ?a . ?a ex:city ?c . ?c ex:size ?n }",
        "SELECT DISTINCT ?a { { ex:x ex:address ?a } UNION { ?a a ex:Place } }",
        "SELECT * { ex:villa a ?class }",
        "SELECT * { ex:villa a ?class . ?class owl:onProperty ?p }",
        "SELECT * { ex:Home rdfs:subClassOf ?class . ?x a ?class }",
        "SELECT * { ?x a ex:Shelter }",
        "SELECT * { ?x ex:kin ?y }",
        "SELECT * { ex:bag rdfs:member ?x }",
        "SELECT * { ?s ?p ?o }",
    ],
)
def test_blank_nodes_and_a_sources_own_rules_give_whole_answers(query):
    other = "ex:rome ex:size 3 . ex:tent ex:city ex:rome ."
    expected = counted(
        turtle(HARD + other, "rdfs")
        .query(query, initNs={"ex": EX, "owl": OWL, "rdfs": RDFS})
        .bindings
    )
    assert expected
    assert counted(federation("", "oxigraph", a=HARD, b=other).query(query).bindings) == expected


def test_blank_nodes_within_one_request_need_no_extract():
    asked = federation("", "oxigraph", a="ex:x ex:address [ ex:city ex:rome ] .")
    query = "SELECT * { ex:x ex:address ?a . ?a ex:city ?c }"
    assert len(asked.query(query)) == 1 and "extract" not in asked.plan(query)


@pytest.mark.parametrize("at", ["oxigraph", "virtuoso"])
@pytest.mark.filterwarnings("ignore:.*terms of bridges")
def test_wide_hierarchies_and_long_answers(at):
    """More subclasses than a UNION takes, and more rows than Virtuoso sends at once."""
    schema = " ".join(f"ex:C{n} rdfs:subClassOf ex:Top ." for n in range(40))
    data = " ".join(f"ex:n{n} a ex:C{n % 40} ." for n in range(1100))
    sizes = " ".join(f"ex:n{n} ex:size {n} ." for n in range(0, 1100, 100))
    asked = federation(corresponds("Class", "a", "Top", "b", "Any"), at, a=schema + data, b=sizes)
    assert len(asked.query("SELECT * { GRAPH ex:b { ?x a ex:Any } }")) == 1100
    assert rows(asked.query("SELECT ?c { ?x ex:size 100 ; a ?c }")) == ["Any", "C20", "Top"]


def test_a_source_that_fails_is_named_or_left_out():
    def fail_on_data(request, forward):
        is_data = request.sparql.startswith("SELECT DISTINCT ?v")
        return Response(500, {}, b"disk on fire") if is_data else forward(request)

    with FaultProxy(running("oxigraph"), fail_on_data) as proxy, socket.socket() as closed:
        closed.bind((HOST, 0))  # ours, and not listening
        down = Endpoint(f"http://{HOST}:{closed.getsockname()[1]}/query", retries=0)
        asked = federation(a=graph("ex:x ex:p 1 ."), b=behind(proxy, "ex:y ex:p 2 ."), c=down)
        with pytest.raises(SourceError, match=r"the source ex:b failed: .*disk on fire") as caught:
            asked.query("SELECT * { GRAPH ex:b { ?s ex:p ?o } }")
        assert caught.value.source == EX.b
        with pytest.raises(SourceError, match="the source ex:c failed"):
            asked.query("SELECT * { ?s ex:p ?o }")
        with pytest.warns(PartialAnswerWarning) as warned:
            assert rows(asked.query("SELECT * { ?s ex:p ?o }", partial=True)) == ["x 1"]
        assert [warning.message.source for warning in warned] == [EX.b, EX.c]


def test_the_advice_on_rules_that_are_not_run_suits_a_federation(at):
    swrl = "http://www.w3.org/2003/11/swrl#"
    asked = federation("", at, a=f"ex:r a <{swrl}Imp> ; <{swrl}body> () ; <{swrl}head> () .")
    with pytest.warns(UserWarning, match="SWRL.*`sln-rdf infer --rules swrl` as the source"):
        asked.query("ASK { ?s ex:p ?o }")
