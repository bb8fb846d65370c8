"""A query under rules at an endpoint has the answer of a local graph with the same triples."""

import csv
import random

import pytest
from rdflib import Graph

from sln_rdf.errors import SLNError
from tests.remote.fixtures import running
from tests.remote.support import answers, bag, brick, go_links, local, lubm
from tests.store import naive
from tests.support import EX, PREFIXES, SCIENCE, shared, turtle


def assert_same(endpoint, schema, whole, query):
    expected = answers(whole.query(query))
    assert answers(endpoint.query(query, schema=schema)) == expected, query
    return expected


def test_every_link_type_of_the_science_network(server):
    endpoint = server.endpoint(server.load(SCIENCE[1]))
    schema, whole = local(SCIENCE[0]), local(*SCIENCE)
    size = len(schema)
    for link_type in {p for p in whole.predicates() if p.startswith("http://example.org/")}:
        assert assert_same(endpoint, schema, whole, f"SELECT * {{ ?s <{link_type}> ?o }}")
    assert len(schema) == size


def test_only_the_up_closure_and_its_gates_are_fetched(oxigraph):
    schema = turtle("""
        [] a sln:Rule ; sln:premises ( ex:wrote ex:about ) ; sln:conclusion ex:knows .
        ex:knows rdfs:subPropertyOf ex:below ;
            sln:connects [ sln:from ex:Person ; sln:to ex:Field ] .
    """)
    needed = """ex:ann a ex:Poet ; ex:wrote ex:ode . ex:ode ex:about ex:love . ex:love a ex:Field .
        ex:Poet rdfs:subClassOf ex:Person ."""
    others = "".join(f"ex:n{n} a ex:Other ; ex:below ex:a ; ex:beside ex:b ." for n in range(50))
    endpoint = oxigraph.endpoint(oxigraph.load(PREFIXES + needed + others))
    result = endpoint.query("SELECT ?s ?o { ?s ex:knows ?o }", schema=schema)
    assert list(result) == [(EX.ann, EX.love)]
    assert endpoint.traffic.rows < 10


SCHEMA = """
ex:part a owl:TransitiveProperty . ex:a ex:part ex:stated .
ex:old a sln:Rule ; sln:construct "CONSTRUCT { ?p a ex:Old } { ?p ex:age ?a FILTER (?a > 60) }" .
ex:like a sln:Rule ; sln:premises ( ex:like sln:anyLinkType ) ; sln:conclusion sln:anyLinkType .
ex:age rdfs:domain ex:Being . ex:Being rdfs:subClassOf ex:Thing .
ex:id a owl:InverseFunctionalProperty .
"""
DATA = """
ex:c ex:part _:x . _:x ex:part ex:a ; a ex:Piece ; ex:in ex:d . ex:d ex:like ex:a ; ex:id 7 .
ex:a ex:age 70 ; ex:id 7 . ex:Piece rdfs:subClassOf ex:Being . ex:lone ex:other ex:end .
ex:near owl:propertyChainAxiom ( ex:part ex:in ) . ex:in rdfs:subPropertyOf ex:at .
ex:bag rdf:_1 ex:a . ex:by owl:sameAs ex:at .
"""


@pytest.mark.parametrize(
    ("name", "entailment"), [("virtuoso", "sln"), ("oxigraph", "rdfs"), ("oxigraph", "owl-rl")]
)
def test_every_kind_of_pattern_and_the_endpoints_own_axioms(name, entailment):
    server = running(name)
    endpoint = server.endpoint(server.load(PREFIXES + DATA))
    schema, whole = turtle(SCHEMA, entailment), turtle(SCHEMA + DATA, entailment)
    for query in [
        "SELECT * { ex:c ex:part ?o }",
        "SELECT * { ?s ex:near ?o }",
        "SELECT * { ?s ex:by ?o }",
        "SELECT * { ?s a ex:Old }",
        "SELECT * { ?s a ex:Thing }",
        "SELECT * { ?s ex:age 70 }",
        "SELECT * { ex:d ?p ?o }",
        "SELECT * { ?s rdfs:member ?o }",
        "SELECT * { ?s ex:part/^ex:like|ex:at+ ?o }",
        "SELECT ?s { ?s ex:at* ?s FILTER(?s = ex:lone) }",
        "SELECT * { ex:lone !ex:part ?o }",
        "SELECT * { ?s ex:part ?o FILTER NOT EXISTS { ?s ex:at ?x } }",
        "SELECT ?s (EXISTS { ?s a ex:Old } AS ?old) { ?s ex:part ?o MINUS { ?s ex:in ?x } }",
        "SELECT * { { SELECT (COUNT(*) AS ?n) { ?s ex:part ?o OPTIONAL { ?o a ?t } } } }",
        "CONSTRUCT { ?o ex:has ?s } { ?s ex:part ?o }",
        "DESCRIBE ex:c",
        "ASK { ex:c ex:part ex:stated }",
    ]:
        assert_same(endpoint, schema, whole, query)


def test_terms_are_not_swept_while_patterns_hold_their_ids(oxigraph, monkeypatch):
    monkeypatch.setattr("sln_rdf.store.sweeping.FEWEST_REMOVALS", 1)
    monkeypatch.setattr("sln_rdf.store.holdings.is_worth_sweeping", lambda *_: True)
    # Blank nodes in two responses are removed and fetched again.
    data = """[] ex:in ex:a , ex:b ; ex:at ex:c . ex:at rdfs:subPropertyOf ex:in .
        [] ex:on ex:d . ex:by rdfs:subPropertyOf ex:at . ex:e ex:by ex:f ."""
    endpoint = oxigraph.endpoint(oxigraph.load(PREFIXES + data))
    query = "SELECT ?o { { ?s ex:in ?o } UNION { ex:unknown ex:on ?o } }"
    assert len(assert_same(endpoint, Graph(), turtle(data), f"PREFIX ex: <{EX}> {query}")) == 4


def test_an_endpoint_may_hold_the_schema_too(oxigraph):
    endpoint = oxigraph.endpoint(oxigraph.load(*SCIENCE))
    query = "SELECT * { ?s ex:engageIn ?o }"
    assert assert_same(endpoint, local(SCIENCE[0]), local(*SCIENCE), query)


@pytest.mark.parametrize("seed", range(10))
def test_random_networks_split_between_schema_and_endpoint(oxigraph, seed):
    chance, schema, data = random.Random(seed), Graph(), Graph()
    network = naive.RandomNetwork(chance, link_types=5)
    for _ in range(30):
        side = schema if chance.random() < 0.4 else data
        side += network.anything()
    closure = naive.closure(schema + data)
    endpoint = oxigraph.endpoint(oxigraph.load(data))
    for p in network.link_types:
        start = chance.choice(network.nodes)
        result = endpoint.query(f"SELECT ?o {{ <{start}> <{p}> ?o }}", schema=schema)
        assert bag(result) == bag(t[2:] for t in closure if t[:2] == (start, p))


@pytest.mark.parametrize(
    "query",
    [
        "SELECT * { GRAPH ?g { ?s ?p ?o } }",
        "SELECT * FROM <urn:g> { ?s ?p ?o }",
        "ASK { FILTER EXISTS { SERVICE <urn:elsewhere> { ?s ?p ?o } } }",
        "SELECT * { ?s nowhere:p ?o }",
    ],
)
def test_what_rules_cannot_apply_to_is_refused(proxy, query):
    with pytest.raises(SLNError):
        proxy.endpoint().query(query, schema=Graph())
    assert proxy.seen == []


def test_go(server):
    rules, links = shared("go/rules-sln.ttl"), go_links("0007049")
    endpoint, whole = server.endpoint(server.load(links)), local(rules).parse(data=links)
    found = assert_same(endpoint, local(rules), whole, "SELECT * { ?s obo:RO_0002211 ?o }")
    assert len(found) > 1000


def test_lubm_has_its_published_answer(server):
    schema = local(shared("lubm/univ-bench.ttl"), entailment="owl-rl")
    query = shared("lubm/queries/q11.rq").read_text()
    result = server.endpoint(lubm(server)).query(query, schema=schema)
    _, *published = csv.reader(shared("lubm/answers/q11.csv").read_text().splitlines())
    assert bag(map(str, row) for row in result) == bag(published)


def test_brick(server):
    schema, whole = brick()
    query = "SELECT * { ?point brick:isPointOf/brick:isPartOf* ?whole }"
    endpoint = server.endpoint(server.load(shared("brick/soda.ttl")))
    assert assert_same(endpoint, schema, whole, query)
