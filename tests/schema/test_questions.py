import gc
import random
import weakref
from itertools import pairwise

import networkx as nx
import pytest
from rdflib import OWL, RDF, RDFS, Dataset, Graph, Literal

from sln_rdf import SLN, SchemaWarning, SLNStore, explain, inferred, load
from sln_rdf.errors import LimitError
from sln_rdf.schema import close_only, entails, links_between, neighbours, path_between
from sln_rdf.store.inside import contents_of
from tests.schema.samples import SCI, graph_of, links_of, random_triples, science
from tests.store import naive
from tests.support import EX, PREFIXES, SCIENCE, shared, turtle

NODES = [EX[f"n{n}"] for n in range(7)]
TYPES = [EX[f"p{n}"] for n in range(4)]


def assert_answers(graph, closure, pick, **options):
    for link_type in TYPES:
        links = {(s, o) for s, p, o in closure if p == link_type}
        for node in pick.sample(NODES, 2):
            assert neighbours(graph, node, link_type, **options) == {
                o for s, o in links if s == node
            }
            assert neighbours(graph, node, ~link_type, **options) == {
                s for s, o in links if o == node
            }
        start, end = pick.choices(NODES, k=2)
        assert entails(graph, (start, link_type, end), **options) == ((start, end) in links)
        only = close_only(graph, [link_type], **options)
        assert set(only.subject_objects(link_type)) == links
        assert set(only) <= closure
    between = {p for s, p, o in closure if (s, o) == (start, end)}
    assert links_between(graph, start, end, **options) == between


@pytest.mark.parametrize("seed", range(24))
def test_answers_equal_those_of_a_naive_closure(seed):
    graph = graph_of(random_triples(seed, link_types=4, rules=3 + seed % 6, links=10))
    assert_answers(graph, set(naive.closure(graph)), random.Random(seed))


@pytest.mark.parametrize("seed", range(30))
def test_rules_that_absorb_links_on_either_side(seed):
    pick = random.Random(seed)
    text = ""
    for _ in range(7):
        p, q = pick.choices(TYPES, k=2)
        premises = " ".join(t.n3() for t in pick.choice([(p, q), (q, p), (p, p), (p, q), (q,)]))
        text += f"[] a sln:Rule ; sln:premises ( {premises} ) ; sln:conclusion {p.n3()} ."
    graph = turtle(text, "none")
    graph += [(a, pick.choice(TYPES), b) for a, b in pairwise(NODES)]
    assert_answers(graph, set(naive.closure(graph)), pick)


@pytest.mark.parametrize("seed", range(18))
def test_general_rules(seed):
    triples = random_triples(seed, link_types=4, rules=3, links=10, general=True)
    assert_answers(graph_of(triples), set(graph_of(triples, "sln")), random.Random(seed))


@pytest.mark.parametrize("entailment", ["rdfs", "owl-rl"])
@pytest.mark.parametrize("seed", range(4))
def test_derived_types_axioms_and_equality(seed, entailment):
    triples = random_triples(seed, link_types=4, rules=4, links=9)
    triples += [(EX.p0, RDFS.domain, EX.A), (EX.p1, RDFS.range, EX.B)]
    triples += [(EX.p2, RDF.type, EX.Order), (EX.Order, RDFS.subClassOf, OWL.TransitiveProperty)]
    triples += [(EX.p3, RDF.type, OWL.FunctionalProperty)] * (seed % 2)
    closure = set(graph_of(triples, entailment))
    assert_answers(graph_of(triples), closure, random.Random(seed), entailment=entailment)


def test_composition_is_not_folded_from_the_left():
    rules = "ex:bc owl:propertyChainAxiom (ex:b ex:c) ."
    rules += "ex:abc owl:propertyChainAxiom (ex:a ex:bc) ."
    graph = turtle(f"{rules} ex:w ex:a ex:x . ex:x ex:b ex:y . ex:y ex:c ex:z .", "none")
    assert links_between(graph, EX.w, EX.z) == {EX.abc}


def chain(length, **options):
    graph = turtle("ex:p a owl:TransitiveProperty .", **options)
    graph += [(EX[f"n{n}"], EX.p, EX[f"n{n + 1}"]) for n in range(length)]
    return graph


def test_a_question_does_not_close_the_network():
    graph = chain(300, max_triples=1_000)  # the closure has 45,150 links
    assert len(neighbours(graph, EX.n0, EX.p)) == len(neighbours(graph, EX.n300, ~EX.p)) == 300
    with pytest.raises(LimitError):
        len(graph)


def test_a_question_keeps_to_the_limit():
    with pytest.raises(LimitError, match="max_triples"):
        neighbours(chain(300, max_triples=400), EX.n0, EX.p)


def test_answers_follow_changes():
    graph = chain(3)
    assert entails(graph, (EX.n0, EX.p, EX.n3))
    assert not entails(graph, (EX.n0, EX.p, EX.n3), entailment="none")
    graph.remove((EX.n1, None, None))
    assert not entails(graph, (EX.n0, EX.p, EX.n3))


def test_any_store_and_unknown_terms():
    graph = Graph().parse(SCIENCE[0]).parse(SCIENCE[1])
    assert links_between(graph, SCI.head, SCI.webJournal) == {SCI.editorOf, SCI.readerOf}
    assert neighbours(graph, SCI.press) == {SCI.webJournal, SCI.logicBook}
    assert neighbours(graph, EX.nobody, EX.nothing) == set()
    assert not entails(graph, (SCI.head, SCI.editorOf, EX.nothing))


def test_a_dataset_is_asked_as_a_whole_and_keeps_its_graphs():
    dataset = Dataset(SLNStore(entailment="none"))
    text = "ex:p a owl:TransitiveProperty . ex:g { ex:a ex:p ex:b } ex:h { ex:b ex:p ex:c }"
    dataset.parse(data=PREFIXES + text, format="trig")
    assert neighbours(dataset, EX.a, EX.p) == {EX.b, EX.c}
    assert neighbours(dataset.graph(EX.g), EX.a, EX.p) == {EX.b}
    only = close_only(dataset, [EX.p])
    assert set(inferred(only)) == {(EX.a, EX.p, EX.c)}
    assert set(only.graph(EX.h)) == {(EX.b, EX.p, EX.c)}


def test_a_literal_is_never_a_subject():
    graph = turtle("ex:age owl:inverseOf ex:ageOf . ex:a ex:age 3 .")
    assert neighbours(graph, Literal(3), ~EX.age) == {EX.a}
    assert neighbours(graph, Literal(3), EX.ageOf) == neighbours(graph, EX.a, ~EX.ageOf) == set()


def test_a_malformed_rule_is_reported():
    with pytest.warns(SchemaWarning, match="no sln:conclusion"):
        entails(turtle("ex:r a sln:Rule ; sln:premises ( ex:p ) ."), (EX.a, EX.p, EX.b))


def test_close_only_derives_the_up_closure_and_no_more_and_stays_live():
    whole = load(Graph(SLNStore()), *SCIENCE)
    only = close_only(whole, [SCI.readerOf])
    above = science().up_closure(SCI.readerOf)
    assert set(inferred(only)) == {link for link in inferred(whole) if link[1] in above}
    only.add((SCI.advisor, SCI.editorOf, SCI.logicBook))
    assert explain(only, (SCI.advisor, SCI.readerOf, SCI.logicBook)).rule == SCI.rule1
    assert (SCI.advisor, SCI.readerOf, SCI.logicBook) not in whole


def test_a_rule_for_any_link_type_does_not_bring_in_the_others():
    rule = (
        f"[] a sln:Rule; sln:premises (<{SLN.anyLinkType}> ex:eq); sln:conclusion sln:anyLinkType."
    )
    graph = turtle(f"{rule} ex:a ex:p ex:b ; ex:q ex:b . ex:b ex:eq ex:c .")
    assert set(inferred(close_only(graph, [EX.p]))) == {(EX.a, EX.p, EX.c)}


@pytest.mark.parametrize("seed", range(10))
def test_paths_are_shortest(seed):
    graph = graph_of(random_triples(seed, link_types=4, rules=2, links=9))
    closure = links_of(naive.closure(graph))
    directed = nx.DiGraph((s, o) if p == EX.p0 else (o, s) for s, p, o in closure if p in TYPES[:2])
    undirected = nx.Graph((s, o) for s, _, o in links_of(graph))
    for net, links, known in (directed, [EX.p0, ~EX.p1], closure), (undirected, [], graph):
        net.add_nodes_from(NODES)
        lengths = nx.single_source_shortest_path_length(net, EX.n0)
        for end in NODES:
            path = path_between(graph, EX.n0, end, *links)
            assert (None if path is None else len(path)) == lengths.get(end)
            here = EX.n0
            for link in path or ():
                assert link in known and here in link[::2]
                here = link[2] if here == link[0] else link[0]
            assert path is None or here == end


def test_a_path_runs_through_no_type_and_no_value():
    assert (
        path_between(turtle("ex:a a ex:A ; ex:age 3 . ex:b a ex:A ; ex:age 3 ."), EX.a, EX.b)
        is None
    )


def test_the_gene_ontology():
    files = shared("go/links.nt.gz"), shared("go/rules-sln.ttl")
    lazy, closed = (load(Graph(SLNStore(entailment=e)), *files) for e in ("none", "sln"))
    pick = random.Random(0)
    for link_type in sorted(lazy.subjects(RDF.type, SLN.LinkType)):
        for start, end in pick.sample(list(lazy.subject_objects(link_type)), 4):
            assert neighbours(lazy, start, link_type) == set(closed.objects(start, link_type))
            assert neighbours(lazy, end, ~link_type) == set(closed.subjects(link_type, end))
            assert links_between(lazy, start, end) == set(closed.predicates(start, end))


@pytest.mark.parametrize("kind", [Graph, Dataset])
def test_a_question_does_not_keep_its_store_alive(kind):
    graph = kind(SLNStore()).parse(data=PREFIXES + "ex:p rdfs:subPropertyOf ex:q . ex:a ex:p 1 .")
    assert neighbours(graph, EX.a, EX.q) == {Literal(1)}
    contents = weakref.ref(contents_of(graph))
    del graph
    gc.collect()
    assert contents() is None
