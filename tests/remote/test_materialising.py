import random

import pyoxigraph
import pytest
from rdflib import Graph

import sln_rdf
from sln_rdf.errors import LimitError, SLNError, UndecidedError
from tests.remote import servers
from tests.remote.servers import reply
from tests.remote.support import ALL, bag, brick, derived, go_links, local, lubm, scratch_graphs
from tests.store import naive
from tests.support import EX, PREFIXES, SCIENCE, shared, turtle

TRANSITIVE = "ex:p a owl:TransitiveProperty ."
CHAIN = "ex:a ex:p ex:b . ex:b ex:p ex:c . ex:c ex:p ex:d ."


def expected(text):
    return bag(sln_rdf.inferred(turtle(text)))


def materialised(server, schema, *data):
    into = server.new_graph()
    size = server.endpoint(server.load(*data)).materialise(schema, into=into)
    found = derived(server, into)
    assert size == found.total()
    return found


def edit(server, graph, verb, triples):
    server.endpoint().update(f"PREFIX ex: <{EX}> {verb} DATA {{ GRAPH <{graph}> {{ {triples} }} }}")


def test_science(server):
    before = scratch_graphs(server)
    found = materialised(server, local(SCIENCE[0]), SCIENCE[1])
    assert found == bag(sln_rdf.inferred(local(*SCIENCE)))
    assert scratch_graphs(server) == before


def test_go_with_no_data_passing_through(server):
    rules, links = shared("go/rules-sln.ttl"), go_links("0000278")
    endpoint, into = server.endpoint(server.load(links)), server.new_graph()
    assert endpoint.materialise(local(rules), into=into) > 2000
    assert derived(server, into) == bag(sln_rdf.inferred(local(rules).parse(data=links)))
    assert endpoint.traffic.rows < 100


def test_lubm(server):
    ontology, into = shared("lubm/univ-bench.ttl"), server.new_graph()
    server.endpoint(lubm(server)).materialise(local(ontology), into=into)
    closure = sln_rdf.inferred(local(ontology, shared("lubm/lubm1.nt.gz")))
    assert derived(server, into) == bag(closure)


def test_brick(server):
    schema, whole = brick()
    found = materialised(server, schema, shared("brick/soda.ttl"))
    assert found == bag(sln_rdf.inferred(whole))


@pytest.mark.parametrize("seed", range(5))
def test_random_networks_split_between_schema_and_endpoint(server, seed):
    chance, schema, data = random.Random(seed), Graph(), Graph()
    network = naive.RandomNetwork(chance)
    for _ in range(22):
        side = schema if chance.random() < 0.4 else data
        side += network.anything()
    closure = naive.closure(schema + data).keys() - set(schema + data)
    assert materialised(server, schema, data) == bag(t for t in closure if t[1].startswith(EX))


def construct(template, pattern):
    return f"[] a sln:Rule ; sln:construct '''CONSTRUCT {{ {template} }} {{ {pattern} }}''' ."


PEOPLE = r"""
ex:ann ex:age 70 ; ex:name "A\"n\\n\ne" ; ex:knows ex:bob , _:x . _:x ex:knows ex:ann .
ex:bob ex:age 20 ; ex:name "Bob"@en ; ex:like ex:ann ; ex:half 10 ; a ex:Young . ex:cy ex:age "?" .
"""
RULES = {
    "filter": construct("?p a ex:Old", "?p ex:age ?a FILTER (isNumeric(?a) && ?a > 60 || false)"),
    "arithmetic": construct(
        "?p ex:born ?y", "?p ex:age ?a FILTER isNumeric(?a) BIND (2000 - ?a - 2 * -?a AS ?y)"
    ),
    "functions": construct(
        "?p ex:tag ?t",
        """?p ex:name ?n FILTER (REGEX(?n, "^[a-b]", "i") && ?p NOT IN (ex:cy) && !BOUND(?no))
        BIND (CONCAT(SUBSTR(STR(?n), 2), IF(LANG(?n) = "en", "}", "#"),
            STR(xsd:integer("3"))) AS ?t)""",
    ),
    "bind and join": construct("?p ex:twice ?q", "?p ex:half ?h BIND (?h * 2 AS ?a) ?q ex:age ?a"),
    "counting": construct("?p ex:half ?m", "?p ex:half ?n FILTER (?n < 13) BIND (?n + 1 AS ?m)"),
    "union and paths": construct(
        "?y ex:met ?x . ex:log ex:saw ?x",
        "{ ?x ex:knows/ex:knows ?y } UNION { ?x ex:name|^ex:like ?y }",
    ),
    "no premise": construct("ex:log a ex:Log", ""),
    "any link type": """
        [] a sln:Rule ; sln:premises ( ex:like sln:anyLinkType ) ; sln:conclusion sln:anyLinkType .
        ex:age sln:connects [ sln:from ex:Old ; sln:to ex:Old ] .
        ex:knows a owl:TransitiveProperty .""",
    "a gate under the schema's classes": """
        ex:like rdfs:subPropertyOf ex:admire .
        ex:Young rdfs:subClassOf [ rdfs:subClassOf ex:Person ] .
        ex:admire sln:connects [ sln:from ex:Person ; sln:to ex:Person ] . ex:ann a ex:Person .""",
    "a link type with no name": "ex:knows rdfs:subPropertyOf [ owl:inverseOf ex:knownBy ] .",
    "a literal reversed and back": "ex:name owl:inverseOf ex:names . ex:like owl:inverseOf ex:by .",
}


@pytest.mark.parametrize("rule", RULES)
def test_each_kind_of_rule(server, rule):
    closure = expected(RULES[rule] + PEOPLE)
    assert closure
    assert materialised(server, turtle(RULES[rule]), PREFIXES + PEOPLE) == closure


def test_building_on_a_reversed_literal_is_undecided(server):
    schema = turtle(
        "ex:names owl:inverseOf ex:name . ex:twin owl:propertyChainAxiom (ex:name ex:names) ."
    )
    with pytest.raises(UndecidedError, match="reverses a link to a literal"):
        materialised(server, schema, PREFIXES + PEOPLE)


def test_a_second_run_follows_additions_and_removals(server):
    graph, into = server.load(PREFIXES + CHAIN), server.new_graph()
    endpoint, schema = server.endpoint(graph), turtle(TRANSITIVE)
    assert endpoint.materialise(schema, into=into) == 3
    edit(server, graph, "DELETE", "ex:c ex:p ex:d")
    edit(server, graph, "INSERT", "ex:a ex:p ex:c . ex:z ex:p ex:b")
    endpoint.materialise(schema, into=into)
    assert derived(server, into) == bag([(EX.z, EX.p, EX.c)])
    assert endpoint.materialise(Graph(), into=into) == 0
    assert endpoint.materialise(schema, into=into) == 1


@pytest.mark.parametrize("history", ["never ours", "added to", "swapped"])
def test_a_target_with_other_triples_is_left_alone(server, history):
    endpoint, into = server.endpoint(server.load(PREFIXES + CHAIN)), server.new_graph()
    if history != "never ours":
        endpoint.materialise(turtle(TRANSITIVE), into=into)
    if history == "swapped":
        edit(server, into, "DELETE", "ex:a ex:p ex:d")
    edit(server, into, "INSERT", "ex:d ex:p ex:a")
    before = bag(server.endpoint(into).select(ALL)), scratch_graphs(server)
    with pytest.raises(SLNError, match="did not put there"):
        endpoint.materialise(turtle(TRANSITIVE), into=into)
    assert (bag(server.endpoint(into).select(ALL)), scratch_graphs(server)) == before


def test_a_run_that_is_cut_off_is_mended(oxigraph, proxy):
    before, schema = scratch_graphs(oxigraph), turtle(TRANSITIVE)
    old, new = (oxigraph.load(PREFIXES + text) for text in (CHAIN, CHAIN.replace("ex:d", "ex:e")))
    into = oxigraph.new_graph()
    proxy.endpoint(old).materialise(schema, into=into)
    closures = [expected(TRANSITIVE + text) for text in (CHAIN, CHAIN.replace("ex:d", "ex:e"))]
    updates = [n for n, request in enumerate(proxy.seen) if request.path == proxy.update_path]
    proxy.always = servers.dropped
    for last in [*updates[:-5:6], *updates[-5:]]:
        proxy.faults = [servers.unharmed] * last
        with pytest.raises(UndecidedError):
            proxy.endpoint(new, retries=0).materialise(schema, into=into)
        assert derived(oxigraph, into) in closures
        oxigraph.endpoint(old).materialise(schema, into=into)
        assert derived(oxigraph, into) == closures[0]
    assert scratch_graphs(oxigraph) == before


def test_updates_that_are_applied_twice_do_no_harm(oxigraph, proxy):
    def lost_reply(request, forward):
        proxy.faults.append(servers.unharmed)
        forward(request)

    proxy.always, into = lost_reply, oxigraph.new_graph()
    proxy.endpoint(oxigraph.load(PREFIXES + CHAIN)).materialise(turtle(TRANSITIVE), into=into)
    assert derived(oxigraph, into) == expected(TRANSITIVE + CHAIN)


@pytest.mark.parametrize("intruder", ["another run", "another writer"])
def test_what_happens_to_the_target_during_a_run_is_respected(oxigraph, proxy, intruder):
    graph, into = oxigraph.load(PREFIXES + CHAIN), oxigraph.new_graph()
    before, held = scratch_graphs(oxigraph), []

    def intrude(request, forward):
        if "found-2" in request.sparql and not held:
            if intruder == "another run":
                oxigraph.endpoint(graph).materialise(turtle(TRANSITIVE), into=into)
            else:
                edit(oxigraph, into, "INSERT", "ex:mine ex:p 1")
            held.append(derived(oxigraph, into))
        return forward(request)

    proxy.always = intrude
    with pytest.raises(SLNError, match=r"taken over|did not put there"):
        proxy.endpoint(graph).materialise(turtle(TRANSITIVE), into=into)
    assert ([derived(oxigraph, into)], scratch_graphs(oxigraph)) == (held, before)


def test_the_unnamed_default_graph_and_nothing_else_written():
    with servers.oxigraph() as server:
        server.load_default(PREFIXES + CHAIN)
        endpoint = server.endpoint()
        assert endpoint.materialise(turtle(TRANSITIVE), into="urn:closure") == 3
        assert len(endpoint.select(ALL)) == 3
        assert [str(g) for (g,) in endpoint.select("SELECT ?g { GRAPH ?g {} }")] == ["urn:closure"]


ANY_LINK = """
    [] a sln:Rule ; sln:premises ( ex:p sln:anyLinkType ) ; sln:conclusion sln:anyLinkType .
    <urn:start> ex:p <urn:closure> ."""


@pytest.mark.parametrize("rules", [TRANSITIVE, ANY_LINK], ids=["transitive", "any link type"])
def test_data_without_a_name_is_closed_where_the_default_graph_is_a_union(rules):
    chain = "ex:a ex:p ex:b . ex:b ex:p ex:c . "
    # The second has lost a premise, and asserts what the first derived.
    versions = chain + "ex:c ex:p ex:d .", chain + "ex:a ex:p ex:c .", "ex:c ex:p ex:d ."
    with servers.oxigraph("--union-default-graph") as server:
        for data in versions:
            server.load_default(PREFIXES + data)
            server.endpoint().materialise(turtle(rules), into="urn:closure")
            assert derived(server, "urn:closure") == bag(sln_rdf.inferred(turtle(rules + data)))
        assert scratch_graphs(server) == set()
        with pytest.warns(UserWarning, match="closure in <urn:closure> counts as data"):
            server.endpoint().materialise(turtle(rules), into="urn:another")


@pytest.mark.parametrize("failing", ["SELECT ?s ?p ?o", "FILTER NOT EXISTS"])
def test_a_failed_run_on_a_union_leaves_the_old_closure(failing):
    def refusing(request, forward):
        return reply(400)() if failing in request.sparql else forward(request)

    with servers.oxigraph("--union-default-graph") as server:
        server.load_default(PREFIXES + CHAIN)
        server.endpoint().materialise(turtle(TRANSITIVE), into="urn:closure")
        with servers.FaultProxy(server, refusing) as proxy, pytest.raises(SLNError, match="400"):
            proxy.endpoint().materialise(turtle(TRANSITIVE), into="urn:closure")
        assert derived(server, "urn:closure") == expected(TRANSITIVE + CHAIN)
        assert scratch_graphs(server) == set()
        assert server.endpoint().materialise(turtle(TRANSITIVE), into="urn:closure") == 3


def test_a_union_that_updates_do_not_see_is_refused(oxigraph, proxy):
    def union_for_queries(request, forward):
        if request.sparql.startswith("ASK { <"):
            return reply(200, '{"boolean": true}')()
        return forward(request)

    proxy.always, before = union_for_queries, scratch_graphs(oxigraph)
    with pytest.raises(SLNError, match="--graph"):
        proxy.endpoint().materialise(turtle(TRANSITIVE), into=proxy.new_graph())
    assert scratch_graphs(oxigraph) == before


def test_updates_that_do_nothing_are_noticed(proxy):
    proxy.always = lambda r, forward: reply(200)() if r.path == "/update" else forward(r)
    with pytest.raises(SLNError, match="does not show what was just written"):
        proxy.endpoint().materialise(turtle(TRANSITIVE), into=proxy.new_graph())


def test_a_rule_without_end_is_stopped(oxigraph):
    before = scratch_graphs(oxigraph)
    endless = construct("?p ex:half ?m", "?p ex:half ?n BIND (?n + 1 AS ?m)")
    with pytest.raises(LimitError, match="max_triples"):
        materialised(oxigraph, turtle(endless, max_triples=8), PREFIXES + PEOPLE)
    assert scratch_graphs(oxigraph) == before


def test_the_script_is_sparql_and_sends_nothing(proxy):
    script = proxy.endpoint().materialise_script(turtle(TRANSITIVE), into="urn:closure")
    store = pyoxigraph.Store()
    store.load(PREFIXES + CHAIN, pyoxigraph.RdfFormat.TURTLE)
    store.update(script)  # one pass of the loop is enough for so short a chain
    assert len(store) == 3 + 3 + 1
    assert proxy.seen == []


@pytest.mark.parametrize(
    ("options", "entailment", "words"),
    [
        ({"graph": "urn:closure"}, "sln", "a graph of its own"),
        ({"update_url": None}, "sln", "--update"),
        ({}, "owl-rl", "only the"),
    ],
)
def test_refusals(proxy, options, entailment, words):
    with pytest.raises(SLNError, match=words):
        proxy.endpoint(**options).materialise(turtle("", entailment), into="urn:closure")
    assert proxy.seen == []
