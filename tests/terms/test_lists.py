import pytest
from rdflib import RDF, Graph, Literal, URIRef

from sln_rdf import SLNStore
from sln_rdf.terms import view_of
from sln_rdf.terms.lists import ListError, list_members, write_list

HEAD = URIRef("http://e/l")


def by_graph(graph, head):
    return list_members(Graph() + graph, head)


def by_view(graph, head):
    return list_members(view_of(graph), head)


readers = pytest.mark.parametrize("read", [by_graph, by_view])


@readers
@pytest.mark.parametrize("length", [0, 1, 3000])
def test_a_list_is_read_as_rdflib_reads_it(read, length):
    members = [Literal(n % 7) for n in range(length)]  # with repeats, and a falsy 0
    graph = Graph(SLNStore())
    head = write_list(members, graph.add)
    assert read(graph, head) == members == list(graph.items(head))


@readers
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (":l :p 1 .", "no rdf:first"),
        (":l rdf:first 1 ; rdf:rest [ rdf:first 2 ] .", "no rdf:rest"),
        (":l rdf:first 1 ; rdf:rest [ rdf:rest () ] .", "no rdf:first"),
        (":l rdf:first 1 ; rdf:rest 2 .", "no rdf:first"),
        (":l rdf:first 1, 2 ; rdf:rest () .", "more than one rdf:first"),
        (":l rdf:first 1 ; rdf:rest (), (2) .", "more than one rdf:rest"),
        (":l rdf:first 1 ; rdf:rest [ rdf:first 2 ; rdf:rest :l ] .", "circular"),
    ],
)
def test_a_list_that_is_not_whole_is_refused(read, text, cause):
    graph = Graph(SLNStore()).parse(data=f"PREFIX : <http://e/> PREFIX rdf: <{RDF}> {text}")
    with pytest.raises(ListError, match=cause):
        read(graph, HEAD)
