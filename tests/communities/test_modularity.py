from random import Random

import networkx as nx
import pytest

from sln_rdf.communities import discover, rank
from tests.communities.networks import nmi, planted, random_statements
from tests.support import EX, turtle


def weighted(graph):
    links = nx.MultiGraph()
    for r in rank(graph).links():
        if r.link[0] != r.link[2]:
            links.add_edge(r.link[0], r.link[2], weight=1 + r.betweenness)
    return links


@pytest.mark.parametrize("between", [{"idle": 8}, {"reasoning": 0.05}])
def test_planted_groups_are_recovered_whether_or_not_the_links_between_them_reason(between):
    graph, groups = planted(0, **between)
    assert nmi(groups, discover(graph, "modularity")) > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_it_is_as_modular_as_louvain_on_the_weighted_closure(seed):
    graph, _ = planted(seed, groups=4, size=15, idle=1, reasoning=0.5)
    links, found = weighted(graph), discover(graph, "modularity", min_size=1)
    theirs = nx.community.modularity(links, nx.community.louvain_communities(links, seed=0))
    assert nx.community.modularity(links, [c.nodes for c in found]) > theirs - 0.01
    assert all(nx.is_connected(links.subgraph(c.nodes)) for c in found)


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_input_decides_nothing(seed):
    lines = random_statements(seed, nodes=60, links=90)
    results = []
    for _ in range(3):
        Random(seed).shuffle(lines)
        results.append(
            [list(c) for c in discover(turtle("\n".join(lines)), "modularity", count=12)]
        )
    assert results[0] == results[1] == results[2]


def test_a_count_divides_the_largest_and_loses_no_node():
    graph, _ = planted(1, groups=3, inside=1.2, idle=0.3)
    top = discover(graph, "modularity", min_size=3)
    deeper = discover(graph, "modularity", count=len(top) + 1, min_size=3)
    assert [c.nodes for c in deeper.roots] == [c.nodes for c in top]
    parts = deeper.roots[0].parts
    assert len(deeper) == len(top) - 1 + len(parts) > len(top)
    assert sorted(node for part in parts for node in part) == sorted(top[0])
    finest = discover(graph, "modularity", count=1000, min_size=3)
    assert min(map(len, finest)) >= 3 and finest.unassigned == top.unassigned


def test_a_small_community_joins_its_neighbour_and_a_small_island_is_in_none():
    def clique(name, size):
        return "".join(f"ex:{name}{i} ex:p ex:{name}{j} . " for i in range(size) for j in range(i))

    links = clique("a", 5) + clique("b", 5) + clique("c", 3) + clique("d", 2)
    graph = turtle(links + "ex:a0 ex:p ex:b0 . ex:b1 ex:p ex:c0 .")
    assert list(map(len, discover(graph, "modularity"))) == [5, 5, 3, 2]
    found = discover(graph, "modularity", min_size=4)
    assert list(map(len, found)) == [8, 5] and {EX.b0, EX.c0} < found[0].nodes
    assert found.unassigned == (EX.d0, EX.d1)


@pytest.mark.parametrize("text", ["", "ex:a ex:p ex:a .", "ex:a a ex:C . ex:b a ex:C ."])
def test_a_network_with_no_link_between_two_nodes_has_none(text):
    assert not discover(turtle(text), "modularity", count=3)


def test_the_command_suggests_it_where_the_default_finds_only_the_whole(cli, tmp_path):
    graph, _ = planted(0, groups=3, reasoning=0.5)
    file = tmp_path / "planted.nt"
    file.write_text(graph.serialize(format="nt"))
    assert "--method modularity" in cli("communities", file).stderr
    divided = cli("communities", file, "--method", "modularity")
    assert divided.returncode == 0 and "3 communities among 90 nodes" in divided.stderr
