from collections import Counter

import networkx as nx
import pytest
from rdflib import RDF, RDFS, Dataset, Graph

from sln_rdf import SLN, SLNError, SLNStore, asserted, explain
from sln_rdf.communities import REL, paths, rank, relation_rules
from sln_rdf.errors import LimitError
from tests.communities import literal
from tests.communities.networks import random_network
from tests.support import EX, PREFIXES, turtle

CHAIN = "ex:p a owl:TransitiveProperty . ex:a ex:p ex:b . ex:b ex:p ex:c ."


def counts(graph):
    return {r.link: (r.as_premise, r.as_conclusion) for r in rank(graph).links()}


def naive_counts(graph, firings):
    premises = Counter(link for firing in firings for link in firing[:-1])
    conclusions = Counter(firing[-1] for firing in firings)
    return {link: (premises[link], conclusions[link]) for link in literal.links_of(graph)}


@pytest.mark.parametrize("seed", range(40))
def test_betweenness_equals_a_naive_count_of_firings(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(paths, "_BLOCK", 7)
    graph = random_network(seed, nodes=7, links=12)
    assert counts(graph) == naive_counts(graph, literal.firings(graph))


@pytest.mark.parametrize(
    ("head", "body", "test"),
    [
        ("?a ex:q ?b", "?a ex:p0 ?b . ?b ex:p1 ?c . ?a ex:p2 ?d", ""),
        ("?a ex:q ?c", "?a ex:p0 ?b . ?b ex:p1 ?c", "FILTER (STR(?a) < STR(?c))"),
        ("?a ex:p0 ?c", "?a ex:p0 ?b . ?b ex:p0 ?c", ""),
        ("?b ?p ?a", "?a ?p ?b . ?a ex:p0 ?c", "FILTER (?p != ex:p0)"),
        ("?a ?q ?b", "?a ?p ?b . ?b ?q ?a", ""),
    ],
)
def test_general_rules_fire_as_often_as_rdflib_matches_them(head, body, test):
    data = "".join(f"ex:n{n % 5} ex:p{n % 3} ex:n{n * n % 7} ." for n in range(24))
    rule = f'ex:r a sln:Rule ; sln:construct "CONSTRUCT {{ {head} }} WHERE {{ {body} {test} }}" .'
    graph, plain = turtle(data + rule), Graph()
    plain += graph
    atoms = [atom.split() for atom in (*body.split(" . "), head)]
    firings = [
        [tuple(row[t[1:]] if t[0] == "?" else EX[t[3:]] for t in atom) for atom in atoms]
        for row in plain.query(f"SELECT * {{ {body} {test} }}", initNs={"ex": EX})
    ]
    assert firings
    assert counts(graph) == naive_counts(graph, firings)


def test_a_rule_stated_in_two_spellings_counts_once():
    twice = CHAIN + "ex:r a sln:Rule ; sln:premises ( ex:p ex:p ) ; sln:conclusion ex:p ."
    assert counts(turtle(twice)) == counts(turtle(CHAIN))


def test_types_are_links_only_where_a_rule_reads_them():
    text = 'ex:A rdfs:subClassOf ex:B . ex:x a ex:A ; ex:name "x" ; ex:knows ex:y .'
    assert counts(turtle(text)) == {(EX.x, EX.knows, EX.y): (0, 0)}
    assert counts(turtle(text, "rdfs")) == {
        (EX.x, EX.knows, EX.y): (0, 0),
        (EX.A, RDFS.subClassOf, EX.B): (1, 0),
        (EX.x, RDF.type, EX.A): (1, 0),
        (EX.x, RDF.type, EX.B): (0, 1),
    }


def test_any_graph_will_do():
    expected = counts(turtle(CHAIN))
    assert len(expected) == 3
    assert counts(Graph().parse(data=PREFIXES + CHAIN)) == expected
    assert counts(asserted(turtle(CHAIN))) == expected
    for dataset in (Dataset(), Dataset(SLNStore())):
        named = dataset.graph(EX.one).parse(data=PREFIXES + CHAIN, format="turtle")
        dataset.graph(EX.other).add((EX.c, EX.p, EX.d))
        assert counts(named) == expected
        assert len(counts(dataset)) == 6


def test_values_follow_their_formulas():
    ranking = rank(random_network(3))
    links, weighted = ranking.links(), nx.MultiGraph()
    assert len({r.betweenness for r in links}) > 3
    for r in links:
        s, _, o = r.link
        weighted.add_edge(s, o, weight=(1 + r.betweenness) * (1 + (s == o)))
    values = dict(ranking.nodes())
    expected = nx.pagerank(weighted, tol=1e-12, max_iter=500)
    expected = {n: v * len(nx.node_connected_component(weighted, n)) for n, v in expected.items()}
    scale = len(expected) / sum(expected.values())
    assert values == pytest.approx({n: v * scale for n, v in expected.items()})
    occurrences = Counter(r.link[1] for r in links)
    for r in links:
        s, p, o = r.link
        ends = (values[s] + values[o]) / 2
        assert r.value == pytest.approx(ends * occurrences[p] / len(links) * (1 + r.betweenness))
        assert ranking.link(r.link) == r


def test_an_island_ranks_below_a_large_family():
    family = " ".join(f"ex:n{n} ex:knows ex:n{(n + 1) % 500} ." for n in range(500))
    ranking = rank(turtle(family + "ex:a ex:knows ex:b . ex:b ex:knows ex:c ."))
    nodes = ranking.nodes()
    assert [node for node, _ in nodes[-3:]] == [EX.b, EX.a, EX.c]
    assert sum(value for _, value in nodes) == pytest.approx(503)
    assert [r.link[0] for r in ranking.links(by="value")[-2:]] == [EX.a, EX.b]


@pytest.mark.parametrize("by", ["betweenness", "value"])
def test_the_top_is_the_start_of_the_whole_order(by):
    ranking = rank(random_network(3))
    links = ranking.links(by=by)
    scores = [getattr(r, by) for r in links]
    assert scores == pytest.approx(sorted(scores, reverse=True))
    assert [ranking.links(top, by=by) for top in (0, 1, 5)] == [[], links[:1], links[:5]]


def test_what_is_not_in_the_network_is_refused():
    ranking = rank(turtle(CHAIN))
    with pytest.raises(SLNError, match="ex:z is not a node"):
        ranking.node(EX.z)
    with pytest.raises(SLNError, match="ex:c ex:p ex:a is not a link"):
        ranking.link((EX.c, EX.p, EX.a))
    assert rank(Graph()).links() == rank(Graph()).nodes() == []


def test_counts_too_large_to_be_exact_are_refused():
    data = "".join(f"ex:n{a} ex:p ex:n{b} ." for a in range(10) for b in range(10))
    rule = f"ex:r a sln:Rule ; sln:premises ( {'ex:p ' * 16}) ; sln:conclusion ex:q ."
    with pytest.raises(LimitError, match="ex:r fires more than"):
        rank(turtle(data + rule))


def test_table_1_derives_with_its_certainties():
    graph = turtle("ex:b ex:likes ex:c .")
    graph += relation_rules()
    for link in ((EX.a, REL.equal, EX.b), (EX.x, REL.causeEffect, EX.y), (EX.y, REL.similar, EX.z)):
        graph.add(link)
    assert explain(graph, (EX.a, EX.likes, EX.c)).certainty == 1
    assert explain(graph, (EX.x, REL.causeEffect, EX.z)).certainty == 0.5
    grades = Counter(float(c) for c in graph.objects(None, SLN.certainty, unique=False))
    assert grades == {1.0: 2, 0.95: 3, 0.8: 7, 0.5: 3}
