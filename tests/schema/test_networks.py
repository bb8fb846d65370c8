import pytest
from rdflib import OWL, RDF, Graph, Literal

from sln_rdf import SLNError, SLNStore, asserted, load
from sln_rdf.schema import Rule, Schema, check, decompose, is_lossless, networks
from sln_rdf.store.inside import contents_of
from tests.schema.samples import SCI, graph_of, links_of, random_triples, science
from tests.support import EX, PREFIXES, SCIENCE, turtle

CHAIN = "[] a sln:Rule ; sln:premises ( ex:p ex:q ) ; sln:conclusion ex:r ."


def plain(text):
    return Graph().parse(data=PREFIXES + text, format="turtle")


def data(graph):
    return set(asserted(graph)) - set(Schema.from_graph(graph).to_graph())


def science_network():
    return load(Graph(SLNStore()), *SCIENCE)


@pytest.mark.parametrize("seed", range(5))
def test_set_operations_equal_those_on_python_sets(seed):
    one, other = (links_of(random_triples(seed + n, link_types=2)) for n in (0, 9))
    first, second = Graph(), graph_of(other)
    first += one
    assert set(networks.union(first, second)) == one | other
    assert set(networks.intersection(first, second)) == one & other
    assert set(networks.difference(first, second)) == one - other
    assert networks.matching_degree(first, second) == len(one & other) / len(one | other)
    assert (set(first), set(second)) == (one, other)


def test_rules_are_compared_as_values():
    first = turtle(f"{CHAIN} ex:p a owl:TransitiveProperty . ex:a a ex:A ; ex:p ex:b .")
    second = plain("ex:r owl:propertyChainAxiom ( ex:p ex:q ) . ex:a a ex:A . ex:b ex:q ex:c .")
    united = networks.union(first, second)
    assert Schema.from_graph(united) == Schema.from_graph(first)
    assert (EX.a, EX.r, EX.c) in united
    common = networks.intersection(first, second)
    assert Schema.from_graph(common).rules == {Rule(EX.p / EX.q, EX.r)}
    assert networks.matching_degree(first, second) == 1 / 4
    rest = networks.difference(first, first)
    assert Schema.from_graph(rest) == Schema.from_graph(first)
    assert data(rest) == {(EX.a, RDF.type, EX.A)}
    assert networks.matching_degree(Graph(), Graph()) == 1


def test_selection():
    graph = plain(f"{CHAIN} ex:a a ex:A ; ex:p ex:b ; ex:age 3 . ex:b ex:q ex:c . ex:c a ex:A .")
    a_and_b = set(plain("ex:a a ex:A ; ex:p ex:b ; ex:age 3 ."))
    assert data(networks.select(graph, resources={EX.a, EX.b})) == a_and_b
    assert data(networks.select(graph, resources=lambda node: node != EX.c)) == a_and_b
    only_q = set(plain("ex:b ex:q ex:c . ex:c a ex:A ."))
    assert data(networks.select(graph, links=[EX.q])) == only_q
    assert data(networks.select(graph, links=lambda link: link[0] == EX.b)) == only_q
    assert set(networks.select(graph)) == set(graph)


def test_projection_takes_the_other_schemas_types_and_rules():
    graph = science_network()
    graph.add((SCI.student1, EX.age, Literal(25))).add((SCI.head, EX.age, Literal(60)))
    view = Schema([Rule(SCI.authorOf, EX.wrote)], resource_types=[SCI.Student, SCI.Paper])
    projected = networks.project(graph, view)
    assert Schema.from_graph(projected) == view
    assert set(projected.subject_objects(EX.wrote)) == {
        (SCI.student1, SCI.paper1),
        (SCI.student2, SCI.paper2),
    }
    assert {p for _, p, _ in data(projected)} == {RDF.type, SCI.authorOf, EX.age}
    assert not list(projected.triples((SCI.head, None, None)))


def test_join_makes_one_link_type_of_two():
    first = turtle(f"{CHAIN} ex:a ex:p ex:b .")
    second = plain("ex:s rdfs:subPropertyOf ex:other . ex:b ex:s ex:c ; ex:other ex:d .")
    joined = networks.join(first, second, {EX.q: EX.other})
    assert set(joined.objects(EX.a, EX.r)) == {EX.c, EX.d}
    assert all(EX.other not in triple for triple in joined)
    assert networks.equivalent(networks.join(first, second), networks.union(first, second))


def test_join_refuses_what_it_cannot_replace():
    query = plain('[] a sln:Rule ; sln:construct "CONSTRUCT { ?x ex:q ?y } { ?x ex:p ?y }" .')
    with pytest.raises(SLNError, match="inside the CONSTRUCT"):
        networks.join(query, Graph(), {EX.r: EX.p})
    for references in {EX.a: EX.c, EX.b: EX.c}, {EX.a: EX.b, EX.b: EX.c}:
        with pytest.raises(SLNError, match="only one other"):
            networks.join(Graph(), Graph(), references)


@pytest.mark.parametrize("form", ["rc-nf1", "rc-nf2", "redundancy-free", "factored"])
def test_the_parts_of_a_network_join_to_an_equivalent_one(form):
    graph = science_network()
    parts = networks.decompose(graph, decompose(science(), form))
    joined = networks.union(*parts)
    assert networks.equivalent(joined, graph)
    assert Schema.from_graph(joined) == science()
    assert not networks.equivalent(networks.union(*parts[1:]), graph)


def test_imported_types_bring_no_rules_along():
    graph = turtle("""
        ex:r a sln:Rule ; sln:construct "CONSTRUCT { ?x a ex:A } { ?x ex:p ?y }" .
        ex:s rdfs:subPropertyOf ex:t , ex:u .
        ex:t sln:connects [ sln:from ex:A ; sln:to ex:A ] .
        ex:u sln:connects [ sln:from ex:A ; sln:to ex:A ] .
        ex:a ex:p ex:a ; ex:s ex:a .
    """)
    first, second = networks.decompose(
        graph, decompose(Schema.from_graph(graph), "redundancy-free")
    )
    assert (EX.a, EX.t, EX.a) in first and (EX.a, EX.u, EX.a) in second
    assert (EX.r, None, None) not in second


def test_parts_that_refer_to_each_other_are_refused():
    parts = [Schema([Rule(p, q)], references=[(p, p)]) for p, q in ((EX.a, EX.b), (EX.b, EX.a))]
    with pytest.raises(SLNError, match="circle"):
        networks.decompose(Graph(), parts)


def test_networks_are_equivalent_if_their_closures_are():
    links = "ex:a ex:p _:b . _:b ex:q ex:c ."
    assert networks.equivalent(plain(CHAIN + links), plain(links + "ex:a ex:r ex:c ."))
    assert not networks.equivalent(plain(CHAIN + links), plain(links))
    assert not networks.equivalent(plain(links), plain("ex:a ex:p [] . [] ex:q ex:c ."))
    assert networks.equivalent(plain(CHAIN + links), plain(links), entailment="none")


def test_links_between_classes_are_links():
    classes = "ex:Cat a owl:Class . ex:Mouse a owl:Class . ex:eats a sln:LinkType ."
    bare, linked = plain(classes), plain(classes + "ex:Cat ex:eats ex:Mouse .")
    link = EX.Cat, EX.eats, EX.Mouse
    assert not networks.equivalent(linked, bare)
    assert networks.matching_degree(linked, bare) == 0
    assert link in networks.union(bare, linked)
    assert link not in networks.intersection(linked, bare)
    assert link not in networks.difference(linked, linked)
    assert link not in networks.select(linked, links=[EX.other])
    assert link in Schema.from_graph(linked).to_graph()


@pytest.mark.parametrize(
    "call",
    [
        check,
        decompose,
        lambda graph: decompose(Schema()).revise(graph),
        lambda graph: is_lossless(Schema(), [graph]),
        lambda graph: networks.project(graph, graph),
    ],
)
def test_a_graph_in_place_of_a_schema_is_refused(call):
    with pytest.raises(SLNError, match=r"call Schema\.from_graph"):
        call(Graph())


ONTOLOGY = f"""{CHAIN} ex: a owl:Ontology . ex:s a owl:ObjectProperty .
    ex:age a owl:DatatypeProperty ; rdfs:domain ex:A ; rdfs:label "age" .
    ex:note a owl:AnnotationProperty .
    ex:A a owl:Class ; rdfs:subClassOf ex:B , [ owl:onProperty ex:age ; owl:cardinality 1 ] .
    [] a owl:AllDisjointClasses ; owl:members ( ex:B ex:C ) ."""


@pytest.mark.parametrize("form", ["rc-nf1", "rc-nf2", "redundancy-free", "factored"])
def test_the_union_of_a_decomposition_has_every_triple(form):
    graph = plain(ONTOLOGY + "ex:a a ex:A ; ex:p ex:b ; ex:other ex:c . ex:d ex:age 3 .")
    schema = Schema.from_graph(graph)
    parts = decompose(schema, form)
    assert set(networks.union(*networks.decompose(graph, parts))) == set(graph)
    assert (EX.age, RDF.type, OWL.DatatypeProperty) in schema.to_graph()
    for pieces in (parts, decompose(Schema(), form).revise(schema)):
        assert set((pieces[1] | pieces[0]).to_graph()) == set(schema.to_graph())
    (alone,) = networks.decompose(graph, parts[1:])
    assert set(alone) == {(EX.s, RDF.type, OWL.ObjectProperty)}


def test_the_same_query_under_other_prefixes_is_another_rule():
    text = '[] a sln:Rule ; sln:construct "CONSTRUCT { ?x my:q ?y } { ?x ex:p ?y }" . ex:a ex:p 1 .'
    one, other = (turtle(f"PREFIX my: <http://{host}/> {text}") for host in "ab")
    assert not networks.equivalent(one, other)


def test_a_sweep_of_the_original_does_not_change_what_is_selected():
    graph = turtle("ex:a ex:p ex:b . ex:c ex:q ex:d .")
    graph.addN((EX[f"s{n}"], EX.by, EX.now, graph) for n in range(20_000))
    graph.add((EX.late, EX.p, EX.b)).remove((None, EX.by, None))
    terms = contents_of(graph).terms

    def is_wanted(triple):
        graph.commit()
        len(graph.remove((None, EX.q, None)))
        return triple[1] == EX.p

    selected = networks.select(graph, links=is_wanted)
    assert contents_of(graph).terms is not terms
    assert set(selected) == {(EX.a, EX.p, EX.b), (EX.late, EX.p, EX.b)}
