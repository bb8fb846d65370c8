from collections import Counter
from itertools import combinations, product
from random import Random

import networkx as nx
import numpy as np
import pytest
from rdflib import RDF, RDFS, Graph

from sln_rdf import SLNError, load
from sln_rdf.communities import decom, discover, paths, rank, semantic_distance
from sln_rdf.communities.dendrogram import modularity_by_level
from sln_rdf.communities.discovery import METHODS
from sln_rdf.errors import LimitError
from tests.communities import literal
from tests.communities.networks import nmi, planted, random_network, random_statements
from tests.support import EX, shared, turtle


def node_sets(communities):
    return {community.nodes for community in communities}


def names(communities):
    return sorted(" ".join(node.removeprefix(EX) for node in c) for c in communities)


def everything(found):
    queue = list(found.roots)
    for community in queue:
        queue += community.parts
    return queue


@pytest.mark.parametrize("seed", range(30))
def test_decom_equals_the_literal_reading_at_every_level(seed):
    graph = random_network(seed)
    levels = literal.decom(graph)
    for level in levels:
        assert node_sets(discover(graph, count=max(len(level), 1))) == level
    assert node_sets(everything(discover(graph))) == set().union(*levels)
    assert node_sets(discover(graph, count=1000)) == levels[-1]


@pytest.mark.parametrize("seed", range(24))
def test_concom_equals_the_literal_reading(seed):
    graph = random_network(seed, nodes=30, links=45)
    for intensity, count in ((0.33, None), (0.5, None), (0.8, None), (0.8, 3)):
        found = discover(graph, "concom", intensity=intensity, count=count)
        assert Counter(c.nodes for c in found) == literal.concom(graph, intensity, count)


@pytest.mark.parametrize("seed", range(30))
def test_no_firing_crosses_a_rule_community(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(paths, "_BLOCK", 7)
    graph = random_network(seed)
    finest = literal.rule_groups(graph)
    found = discover(graph, "rules", min_size=1)
    assert {frozenset(c.links()) for c in everything(found) if not c.parts} == finest
    assert sum(len(c.links()) for c in found) == sum(map(len, finest))
    for community in found:
        assert literal.pieces(community.links()) == {community.nodes}


def test_families_of_rules_make_communities_that_share_a_node():
    graph = turtle("""
        ex:ancestorOf a owl:TransitiveProperty . ex:cites a owl:TransitiveProperty .
        ex:a ex:ancestorOf ex:b . ex:b ex:ancestorOf ex:c ; ex:cites ex:y ; ex:met ex:z .
        ex:x ex:cites ex:b .""")
    found = discover(graph, "rules")
    assert names(found.of_node(EX.b)) == ["a b c", "b x y"]
    assert [c.link_types for c in found] == [(EX.ancestorOf,), (EX.cites,)]
    assert names(found.of_link((EX.x, EX.cites, EX.y))) == ["b x y"]
    assert found.of_link((EX.b, EX.met, EX.z)) == []
    assert found.unassigned == (EX.z,)


@pytest.mark.parametrize("method", ["decom", "rules"])
def test_figure_2_a_rule_merges_two_communities(method):
    graph = turtle("ex:a a owl:TransitiveProperty . ex:m3 ex:b ex:n0 .")
    for side, (one, other) in product("mn", combinations(range(4), 2)):
        graph.add((EX[f"{side}{one}"], EX.a, EX[f"{side}{other}"]))
    assert names(discover(graph, method)) == ["m0 m1 m2 m3", "n0 n1 n2 n3"]
    graph += turtle("""
        ex:r1 a sln:Rule ; sln:premises ( ex:a ex:b ) ; sln:conclusion ex:d .
        ex:r2 a sln:Rule ; sln:premises ( ex:d ex:a ) ; sln:conclusion ex:e .""")
    assert names(discover(graph, method)) == ["m0 m1 m2 m3 n0 n1 n2 n3"]


@pytest.mark.parametrize(("seed", "groups"), [(0, 2), (1, 4), (2, 10)])
def test_decom_recovers_groups_that_idle_links_join(seed, groups):
    graph, truth = planted(seed, groups, idle=8)
    assert nmi(truth, discover(graph)) >= 0.9


def test_the_default_level_is_deeper_where_a_connected_network_clearly_divides():
    graph, truth = planted(0, 6, 12, inside=6)
    firsts = [min(n for n in truth if truth[n] == group) for group in range(6)]
    graph += turtle("ex:near a owl:SymmetricProperty .")
    for one, other in nx.utils.pairwise(firsts):
        graph.add((one, EX.near, other))
    assert len(discover(graph, count=1)) == 1
    assert nmi(truth, discover(graph)) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(5))
def test_modularity_of_every_level_agrees_with_networkx(seed):
    tree = (found := discover(planted(seed, 3, 20, 2, reasoning=0.1)[0]))._tree
    network, members = found._network, set(tree.members.tolist())
    pairs = zip(network.source.tolist(), network.target.tolist(), strict=True)
    links = nx.MultiGraph(pair for pair in pairs if set(pair) <= members)
    expected = [
        nx.community.modularity(links, [set(tree.nodes(n).tolist()) for n in tree.at(level)])
        for level in range(len(tree.counts))
    ]
    assert len(set(expected)) > 3
    scores = modularity_by_level(tree, network.size, network.source, network.target)
    assert np.allclose(scores, expected)


@pytest.mark.parametrize("min_size", [3, 5, 9])
def test_a_least_size_keeps_communities_connected_and_loses_no_node(min_size):
    graph, _ = planted(1, 3, 30, inside=4)
    found = discover(graph, count=1000, min_size=min_size)
    assert 3 < len(found) <= 90 // min_size
    assert found.unassigned == discover(graph).unassigned
    for community in everything(found):
        assert len(community) >= min_size
        assert literal.pieces(community.links()) == {community.nodes}


def test_nodes_linked_only_for_their_literals_form_a_community():
    graph = turtle("""
        ex:a ex:age 5 . ex:b ex:age 5 . ex:c ex:age 6 .
        ex:r a sln:Rule ; sln:premises ( ex:age [ sln:reverseOf ex:age ] ) ;
            sln:conclusion ex:peerOf ; sln:irreflexive true .""")
    for method in ("decom", "concom", "rules"):
        found = discover(graph, method)
        assert (names(found), found[0].link_types) == (["a b"], (EX.peerOf,))


def test_too_many_shared_firings_are_refused(monkeypatch):
    monkeypatch.setattr(decom, "MAX_SHARED_FIRINGS", 10)
    with pytest.raises(LimitError, match="too often for decom"):
        discover(planted(0, 1)[0])


def described(found):
    return [(c.name, list(c), c.central, c.link_types, c.root) for c in everything(found)]


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_the_input_does_not_matter(seed):
    lines = random_statements(seed, nodes=30, links=50)
    lines += [
        f"ex:n{n} a ex:K{n % 4} , ex:K{n % 7} . ex:K{n} rdfs:subClassOf ex:K{n // 3} ."
        for n in range(30)
    ]
    one, other = turtle("\n".join(lines)), turtle("\n".join(Random(0).sample(lines, len(lines))))
    for method, min_size in product(METHODS, (2, 4)):
        results = [described(discover(g, method, count=4, min_size=min_size)) for g in (one, other)]
        assert results[0] == results[1]
    assert [r.link for r in rank(one).links(by="value")] == [
        r.link for r in rank(other).links(by="value")
    ]


def test_nor_do_the_labels_of_blank_nodes():
    lines = [f'_:b{n} ex:id "{n}" ; ex:p _:b{(n + 1) % 12} .' for n in range(12)]
    results = set()
    for seed in range(4):
        graph = turtle("\n".join(Random(seed).sample(lines, 12)))
        found = discover(graph, "concom", intensity=0.9)
        results.add(tuple(tuple(graph.value(node, EX.id) for node in c) for c in found))
    assert len(results) == 1
    assert len(results.pop()) > 1


ANIMALS = """
    ex:Animal rdfs:subClassOf ex:Thing . ex:Plant rdfs:subClassOf ex:Thing .
    ex:Dog rdfs:subClassOf ex:Animal , ex:Thing . ex:Cat rdfs:subClassOf ex:Animal .
    ex:Oak rdfs:subClassOf ex:Plant , [ rdfs:subClassOf ex:Dog ] .
    ex:d1 a ex:Dog , ex:Animal . ex:d2 a ex:Dog . ex:c1 a ex:Cat . ex:c2 a ex:Cat .
    ex:o1 a ex:Oak . ex:o2 a ex:Oak .
    ex:d1 ex:chases ex:c1 ; ex:shades ex:d2 ; ex:near ex:rock .
    ex:chases rdfs:subClassOf ex:Animal . ex:shades rdfs:subClassOf ex:Plant .
"""


def test_classes_divide_by_semantic_distance():
    graph = turtle(ANIMALS)
    found = discover(graph, "classes")
    assert [(c.root, c.diameter) for c in found] == [(EX.Animal, 4), (EX.Oak, 2)]
    assert (found.separation, found.unassigned) == (6, (EX.rock,))
    assert found.hierarchy == (RDF.type, RDFS.subClassOf)
    assert found[0].links() == [(EX.d1, EX.chases, EX.c1)]
    assert names(discover(graph, "classes", count=3)) == ["c1 c2", "d1 d2", "o1 o2"]
    assert [c.root for c in discover(graph, "classes", count=1)] == [EX.Thing]
    distances = [semantic_distance(graph, EX.d1, o) for o in (EX.d1, EX.d2, EX.Animal, EX.rock)]
    assert distances == [0, 2, 2, None]


@pytest.mark.parametrize("seed", range(12))
def test_diameters_and_separation_are_those_of_the_tree(seed):
    random = Random(seed)
    edges = [(EX[f"n{n}"], EX[f"n{random.randrange(n)}"]) for n in range(1, 40)]
    graph, tree = turtle("ex:under a owl:TransitiveProperty ."), nx.DiGraph(edges)
    for lower, upper in edges:
        graph.add((lower, EX.under, upper))
    distance = dict(nx.all_pairs_shortest_path_length(tree.to_undirected()))
    assert semantic_distance(graph, EX.n38, EX.n39) == distance[EX.n38][EX.n39]
    for count, min_size in product((2, 6), (1, 2, 4)):
        found = discover(graph, "classes", count=count, min_size=min_size)
        assert sum(map(len, found)) + len(found.unassigned) == 40
        for c in everything(found):
            assert len(c) >= min_size
            assert c.nodes <= nx.ancestors(tree, c.root) | {c.root}
            assert c.diameter == max(distance[a][b] for a in c for b in c)
        apart = [distance[a][b] for c, d in combinations(found, 2) for a in c for b in d]
        assert found.separation == min(apart, default=None)


def test_a_cycle_of_classes_is_one_class():
    graph = turtle("ex:A ex:in ex:B . ex:B ex:in ex:A . ex:x ex:in ex:A . ex:y ex:in ex:B .")
    assert names(discover(graph, "classes", hierarchy=[EX["in"]])) == ["A B x y"]
    assert semantic_distance(graph, EX.x, EX.y, hierarchy=[EX["in"]]) == 2


def test_locating_goes_up_the_tree():
    found = discover(turtle(ANIMALS), "classes", count=3)
    cats, dogs, oaks = found
    assert found.of_node(EX.d1) == [dogs]
    assert found.of_nodes([EX.c1, EX.o1, EX.o2, EX.rock]) == [oaks, cats]
    assert found.containing([EX.d1, EX.d2]) is dogs
    assert found.containing([EX.d1, EX.c1]) is found.containing(dogs) is dogs.parent
    assert dogs.parent.parts == (cats, dogs)
    assert found.containing([EX.d1, EX.o1]) is found.roots[0]
    assert found.containing(found.roots[0]) is found.containing([EX.rock]) is None
    assert discover(turtle(ANIMALS), "classes").containing(dogs).root == EX.Animal
    with pytest.raises(SLNError, match="ex:d3 is not a node"):
        found.of_node(EX.d3)


@pytest.mark.parametrize("method", ["decom", "concom", "rules"])
def test_networks_with_nothing_to_find(method):
    assert list(discover(Graph(), method)) == []
    found = discover(
        turtle("ex:p a owl:TransitiveProperty . ex:a ex:p ex:a . ex:b a ex:C ."), method
    )
    assert (list(found), found.unassigned, found.roots) == ([], (EX.a, EX.b), ())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "louvain"}, "unknown method"),
        ({"count": 0}, "count must be"),
        ({"min_size": 0}, "size must be"),
        ({"intensity": 0.5}, "only the method concom"),
        ({"method": "concom", "intensity": 33}, "from 0 to 1"),
        ({"hierarchy": [EX.p]}, "only the method classes"),
        ({"method": "classes"}, "nothing is classified"),
        ({"method": "classes", "hierarchy": [EX.q]}, "ex:q does not occur"),
        ({"method": "classes", "hierarchy": EX.p}, "hierarchy is a list"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(SLNError, match=message):
        discover(turtle("ex:a ex:p ex:b ."), **options)


def test_decom_and_classes_find_the_three_ontologies_of_go():
    graph = load(Graph(store="SLN"), shared("go/rules-sln.ttl"), shared("go/links.nt.gz"))
    by_class = discover(graph, "classes")
    assert [c.root[-7:] for c in by_class] == ["0008150", "0003674", "0005575"]
    truth = {node: community.name for community in by_class for node in community}
    assert nmi(truth, discover(graph)) > 0.99
