import itertools
import random

import networkx as nx
import pyoxigraph as ox
import pytest
from rdflib import RDF, BNode, Graph, Literal

from sln_rdf import SLNStore, asserted, load
from sln_rdf.errors import LimitError
from sln_rdf.schema import networks
from sln_rdf.schema.blanks import search
from tests.support import EX, shared, turtle


def blank(triples, seed=0):
    """With a new blank node for each whole number, in a random order."""
    triples, nodes = list(triples), {}
    random.Random(seed).shuffle(triples)
    graph = Graph(SLNStore(entailment="none"))
    for triple in triples:
        graph.add(tuple(nodes.setdefault(n, BNode()) if isinstance(n, int) else n for n in triple))
    return graph


def edges(graph):
    numbered = nx.convert_node_labels_to_integers(graph).to_directed()
    return [(a, EX.p, b) for a, b in numbered.edges]


def as_list(values):
    cells = [(n, RDF.first, Literal(value)) for n, value in enumerate(values)]
    rests = [(n, RDF.rest, n + 1) for n in range(len(values) - 1)]
    return [(EX.a, EX.p, 0), *cells, *rests, (len(values) - 1, RDF.rest, RDF.nil)]


def with_hub(*rings):
    graph = nx.disjoint_union_all(map(nx.cycle_graph, rings))
    return edges(graph) + [(-1, EX.q, node) for node in graph]


def canonical(graph):
    dataset = ox.Dataset(ox.parse(graph.serialize(format="nt"), ox.RdfFormat.N_TRIPLES))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return dataset


def test_equivalence_agrees_with_canonical_labelling():
    pick, answers = random.Random(0), []
    for seed in range(150):
        links = list(itertools.product(range(4), [EX.p], [*range(4), *[EX.a] * (seed % 2)]))
        one, other = (blank(pick.sample(links, 2 + seed % 3), seed) for _ in range(2))
        answers.append(networks.equivalent(one, other))
        assert answers[-1] == (canonical(one) == canonical(other))
    assert 5 < sum(answers) < 100


def test_regular_graphs_are_told_apart_as_networkx_does():
    graphs = [nx.random_regular_graph(3, 8, seed) for seed in range(10)]
    pairs = list(itertools.combinations(graphs, 2))
    answers = [networks.equivalent(blank(edges(a)), blank(edges(b), 1)) for a, b in pairs]
    assert answers == [nx.is_isomorphic(a, b) for a, b in pairs] and len(set(answers)) == 2


SYMMETRIC = {
    "clique": edges(nx.complete_graph(30)),
    "ring": edges(nx.cycle_graph(1_000)),
    "star": edges(nx.star_graph(1_000)),
    "tree": edges(nx.balanced_tree(2, 7)),
    "torus": edges(nx.grid_2d_graph(8, 8, periodic=True)),
    "regular": edges(nx.random_regular_graph(3, 100, 0)),
    "rings on a hub": with_hub(6, *[3] * 20, 6),
    "equal members": as_list([0] * 1_000),
    "equal clusters": [(2 * n, EX.p, 2 * n + 1) for n in range(300)],
}


@pytest.mark.parametrize("triples", SYMMETRIC.values(), ids=SYMMETRIC)
def test_a_symmetric_graph_is_the_same_as_its_copy(triples):
    one, other = blank(triples), blank(triples, 1)
    assert networks.equivalent(one, other)
    assert networks.matching_degree(one, other) == 1
    assert set(networks.union(one, other)) == set(one)


def test_graphs_that_refinement_cannot_tell_apart():
    assert not networks.equivalent(blank(with_hub(*[3] * 22)), blank(with_hub(6, *[3] * 20)))
    rook = nx.cartesian_product(nx.complete_graph(4), nx.complete_graph(4))
    shrikhande = nx.grid_2d_graph(4, 4, periodic=True)
    shrikhande.add_edges_from(((x, y), ((x + 1) % 4, (y + 1) % 4)) for x, y in list(shrikhande))
    assert not networks.equivalent(blank(edges(rook)), blank(edges(shrikhande)))
    both = edges(nx.disjoint_union(rook, shrikhande))
    assert all(networks.equivalent(blank(both), blank(both, seed)) for seed in range(4))


def test_a_search_that_goes_on_is_refused(monkeypatch):
    monkeypatch.setattr(search, "MAX_WASTED_STEPS", 1_000)
    one, other = (blank(edges(nx.random_regular_graph(3, 100, seed))) for seed in (0, 1))
    with pytest.raises(LimitError, match="too alike"):
        networks.equivalent(one, other)


@pytest.mark.parametrize("name", ["clique", "ring", "star", "tree", "equal members"])
@pytest.mark.parametrize("seed", range(2))
def test_a_small_edit_to_a_symmetric_graph_makes_a_small_difference(name, seed):
    # In the tree, each level may put one subtree under the wrong parent.
    triples, most = list(SYMMETRIC[name]), 32 if name == "tree" else 8
    one = blank(triples)
    subject, _, _ = triples.pop(random.Random(seed).randrange(len(triples)))
    other = blank([*triples, (subject, EX.note, Literal("new"))], 1)
    assert 1 <= len(networks.difference(one, other)) <= most
    assert 1 <= len(networks.difference(other, one)) <= most


@pytest.mark.parametrize("values", [range(300), [0] * 300, [0, 1, 2] * 100])
def test_a_member_put_into_a_list(values):
    longer = blank(as_list([*values[:150], "new", *values[150:]]))
    assert len(networks.difference(longer, blank(as_list(values)))) <= 3


def test_nodes_that_share_little_stay_apart():
    one, other = (
        turtle(f'ex:{name} ex:address [ ex:city "Paris" ; ex:street "{name}" ] .') for name in "ab"
    )
    assert networks.matching_degree(one, other) == 0


def test_a_union_joins_only_whole_copies():
    one, other = (turtle(f"ex:a ex:p [ ex:x 1 ; ex:y 2 ; ex:z {z} ] .") for z in (3, 4))
    assert len(networks.union(one, other)) == 8
    assert [str(z) for _, _, z in networks.difference(one, other)] == ["3"]


def test_a_blank_node_that_two_graphs_have_is_one_node():
    x, y = BNode(), BNode()
    triples = [(x, EX.p, EX.a), (y, EX.p, EX.a), (y, EX.q, EX.b)]
    assert set(networks.union(*(Graph().add(triple) for triple in triples))) == set(triples)


@pytest.mark.filterwarnings("ignore:SWRL rules")
def test_the_relation_ontology_and_a_second_parse_of_it():
    one, other = (
        load(Graph(SLNStore(entailment="none")), shared("ro/ro.owl.gz")) for _ in range(2)
    )
    assert networks.equivalent(one, other) and networks.matching_degree(one, other) == 1
    assert set(asserted(networks.union(one, other))) == set(one)
    nothing = set(asserted(networks.difference(one, other)))
    edited = min((t for t in one if isinstance(t[0], BNode) and "hasDbXref" in t[1]), key=repr)
    one.remove(edited).add(edited := (*edited[:2], Literal("edited")))
    left = set(asserted(networks.difference(one, other))) - nothing
    assert {triple for triple in left if triple[1] != RDF.type} == {edited}
    assert not networks.equivalent(one, other)
