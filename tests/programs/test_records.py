import pyoxigraph
import pytest
from rdflib import BNode, Dataset, Graph, Literal, Namespace
from rdflib.collection import Collection

from sln_rdf.errors import InputError
from sln_rdf.programs import Clause, Program, TermError, least_model, to_elements, to_graph, to_xml
from tests.programs import oracle
from tests.programs.oracle import element, seeded

EX = Namespace(oracle.EX)
XSD = Namespace("http://www.w3.org/2001/XMLSchema#")
LITERALS = [
    Literal(""),
    Literal(" padded\r\n"),
    Literal("CVAR:X"),
    Literal("<&>"),
    Literal("chat", lang="fr"),
    Literal("", lang="en"),
    Literal("01", datatype=XSD.integer, normalize=False),
    Literal("", datatype=EX.type),
]


def canonical(graph):
    dataset = pyoxigraph.Dataset(
        pyoxigraph.parse(graph.serialize(format="nt"), pyoxigraph.RdfFormat.N_TRIPLES)
    )
    dataset.canonicalize(pyoxigraph.CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def turtle(text):
    return Graph().parse(data=f"@prefix : <{EX}> . {text}", format="turtle")


@seeded(300)
def test_graph_to_elements_and_back_is_isomorphic(rng):
    nodes = [EX.a, EX.b, *(BNode() for _ in range(rng.randint(1, 8)))]
    graph = Graph()
    for _ in range(rng.randint(0, 12)):
        value = rng.choice(nodes if rng.random() < 0.7 else LITERALS)
        graph.add((rng.choice(nodes), rng.choice([EX.p, EX.q]), value))
    elements = to_elements(graph)
    assert canonical(to_graph(elements)) == canonical(graph)
    assert [oracle.term(to_xml(record)) for record in elements] == elements


@pytest.mark.parametrize(
    "text",
    [
        ":a :p [ :q 1 ], [ :q 1 ], [], [] .",
        "[ :q 1 ] . [ :q 1 ] .",
        ":a :p [ :q 1 ] ; :q [ :q 1 ] . :b :p [ :q 1 ] .",
        "_:x :p _:y . _:y :p _:x ; :q [ :q [] ] .",
        "_:x :p _:x .",
    ],
)
def test_blank_nodes_that_look_alike_or_loop_stay_as_they_are(text):
    graph = turtle(text)
    assert canonical(to_graph(to_elements(graph))) == canonical(graph)


def test_a_long_list_is_cut_into_records_of_bounded_depth():
    graph, items = Graph(), [Literal(n) for n in range(500)]
    graph.add((EX.a, EX.p, Collection(graph, BNode(), items).uri))
    elements = to_elements(graph)
    assert max(record.depth for record in elements) < 40
    back = to_graph(elements)
    assert list(Collection(back, back.value(EX.a, EX.p))) == items


def test_the_form_of_a_record():
    graph = turtle(':a a :Book ; :title "Chat"@fr ; :pages 7 ; :by [ :name "N" ] .')
    assert to_elements(graph) == [
        element(f"""<rdf:Description rdf:about="{EX.a}">
            <rdf:type rdf:resource="{EX.Book}"/>
            <ex:title xml:lang="fr">Chat</ex:title>
            <ex:pages rdf:datatype="{XSD.integer}">7</ex:pages>
            <ex:by><rdf:Description><ex:name>N</ex:name></rdf:Description></ex:by>
        </rdf:Description>""")
    ]


def test_a_dataset_is_the_union_of_its_graphs():
    dataset = Dataset()
    dataset.graph(EX.g).add((EX.a, EX.p, EX.b))
    dataset.graph(EX.h).add((EX.a, EX.q, EX.b))
    assert list(least_model(Program([]), dataset)) == to_elements(turtle(":a :p :b ; :q :b ."))


def test_abbreviations_mean_what_they_mean_in_rdf_xml():
    record = element(f"""<ex:Book rdf:about="{EX.a}" ex:title="T" xml:lang="de" rdf:type="{EX.W}">
        <ex:note xml:lang="">plain</ex:note><ex:note>deutsch</ex:note><ex:empty/>
        <ex:part rdf:parseType="Resource"><ex:n rdf:datatype="{XSD.integer}">1</ex:n></ex:part>
        <ex:by ex:name="N"/><ex:cites rdf:resource="{EX.b}" ex:title="U"/>
        <ex:by><ex:Person rdf:nodeID="x"/></ex:by><ex:for rdf:nodeID="x"/>
    </ex:Book>""")
    parsed = Graph().parse(data=to_xml(record), format="xml")
    assert canonical(to_graph([record])) == canonical(parsed)


def test_the_papers_href_names_a_resource():
    record = element(
        f'<rdf:Description rdf:Href="{EX.a}"><ex:p rdf:Href="{EX.b}"/></rdf:Description>'
    )
    assert set(to_graph([record])) == {(EX.a, EX.p, EX.b)}


def test_versions_of_a_record_share_the_blank_nodes_they_did_not_change():
    rename = Clause(element("<TVAR:A>new</TVAR:A>"), [element("<TVAR:A>old</TVAR:A>")])
    model = least_model(Program([rename]), turtle(':a :title "old" ; :by [ :name "N" ] .'))
    expected = turtle(':a :title "old", "new" ; :by [ :name "N" ] .')
    assert canonical(model.to_graph()) == canonical(expected)


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        ("text", "holds text where RDF expects properties"),
        ("<p>x</p>", "'p' is not an absolute IRI"),
        ('<ex:p rdf:resource="http://a b"/>', "not an absolute IRI"),
        ("<ex:p><ex:A/><ex:B/></ex:p>", "one description"),
        ('<ex:p ex:q="1">x</ex:p>', "takes only xml:lang or rdf:datatype"),
        ('<ex:p xml:lang="not a tag">x</ex:p>', "not a language tag"),
        ('<ex:p rdf:parseType="Collection"><ex:A/></ex:p>', "no order"),
        ("<rdf:li>x</rdf:li>", "rdf:li"),
    ],
)
def test_an_element_that_is_not_rdf_is_refused_with_its_clause(inside, cause):
    record = element(f"<rdf:Description>{inside}</rdf:Description>")
    with pytest.raises(TermError, match=cause):
        to_graph([record])
    with pytest.raises(InputError, match=f"clause odd .*{cause}"):
        least_model(Program([Clause(record, name="odd")])).to_graph()
