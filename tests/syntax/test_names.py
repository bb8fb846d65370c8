import pytest
from rdflib import OWL, RDFS, Graph, Literal

from sln_rdf import SLNStore
from sln_rdf.syntax.names import Names
from tests.support import EX

pytestmark = pytest.mark.filterwarnings("ignore:SWRL rules that were not run")

PREFIXES = f"""PREFIX ex: <{EX}> PREFIX rdfs: <{RDFS}> PREFIX owl: <{OWL}>
PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX swrl: <http://www.w3.org/2003/11/swrl#>
PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
ex:p rdfs:label "part of" . ex:C rdfs:label "cell" . """


@pytest.fixture(params=["default", SLNStore])
def read(request):
    store = request.param if isinstance(request.param, str) else request.param()
    return lambda text: Graph(store).parse(data=PREFIXES + text)


@pytest.mark.parametrize(
    ("stated", "shown"),
    [
        ("ex:C", "ex:C ‘cell’"),
        ("ex:hasPart . ex:hasPart rdfs:label 'Has part'", "ex:hasPart"),
        ("owl:Thing . owl:Thing rdfs:label 'anything'", "owl:Thing"),
        ('ex:e . ex:e rdfs:label "5\'-3’\\n end"', "ex:e ‘5'-3' end’"),
        ("[ owl:onProperty ex:p ; owl:someValuesFrom ex:C ]", "(ex:p ‘part of’ some ex:C ‘cell’)"),
        ("[ owl:onProperty [ owl:inverseOf ex:q ] ; owl:hasValue 3 ]", "((inverse ex:q) value 3)"),
        ("[ owl:unionOf ( ex:A [ owl:complementOf ex:B ] ) ]", "(ex:A or (not ex:B))"),
        ("[ owl:inverseOf ex:p ]", "(inverse ex:p ‘part of’)"),
        ("( ex:C 1 [ owl:complementOf ex:B ] )", "(ex:C ‘cell’, 1, (not ex:B))"),
        (f"( {'1 ' * 25})", f"({'1, ' * 20}and 5 more)"),
        (
            "[ a owl:AllDifferent ; owl:distinctMembers ( ex:a ex:b ) ]",
            "owl:AllDifferent (ex:a, ex:b)",
        ),
        (
            "[ swrl:body ( [ swrl:propertyPredicate ex:p ; swrl:argument1 ex:x ; swrl:argument2 1 ]"
            " ) ; swrl:head () ] . ex:x a swrl:Variable",
            "ex:p ‘part of’(?x, 1) -> false",
        ),
    ],
)
def test_a_term_reads_as_one_line(read, stated, shown):
    graph = read(f"ex:s ex:is {stated} .")
    assert Names.of(graph).show(graph.value(EX.s, EX["is"])) == shown


@pytest.mark.parametrize(
    "stated",
    [
        "_:b owl:complementOf _:b",
        "_:b rdf:first 1 ; rdf:rest _:b",
        "_:b owl:someValuesFrom ex:C",
        "_:b swrl:head 1",
        "_:b ex:age 3",
    ],
)
def test_a_blank_node_that_stands_for_nothing_keeps_its_name(read, stated):
    graph = read(f"ex:s ex:is _:b . {stated} .")
    node = graph.value(EX.s, EX["is"])
    assert Names.of(graph).show(node) == node.n3()


def test_a_list_that_holds_itself_ends(read):
    graph = read("ex:s ex:is _:b . _:b rdf:first _:b ; rdf:rest () .")
    node = graph.value(EX.s, EX["is"])
    assert Names.of(graph).show(node) == f"({node.n3()})"


def test_a_chain_reads_from_left_to_right(read):
    graph = read("ex:r owl:propertyChainAxiom ( ex:p [ owl:inverseOf ex:q ] ) .")
    (triple,) = graph.triples((EX.r, OWL.propertyChainAxiom, None))
    shown = "ex:p ‘part of’ o (inverse ex:q) rdfs:subPropertyOf ex:r"
    assert Names.of(graph).show_triple(triple) == shown


@pytest.mark.parametrize(
    ("language", "locale", "label"),
    [
        (None, "C.UTF-8", "wheel"),
        (None, "de_DE.UTF-8", "Rad"),
        ("pt-BR", "de_DE.UTF-8", "roda"),
        ("pt", "C", "aro"),
        ("ja", "C", "wheel"),
    ],
)
def test_the_language_asked_for_comes_first(read, monkeypatch, language, locale, label):
    monkeypatch.setenv("LANGUAGE", locale)
    graph = read("ex:w rdfs:label 'wheel'@en, 'roda'@pt-br, 'aro'@pt ; skos:prefLabel 'Rad'@de .")
    assert Names.of(graph, language=language).label(EX.w) == label


def test_captions_tell_two_terms_of_one_label_apart(read):
    names = Names.of(read("ex:D rdfs:label 'Cell' . ex:E rdfs:label 'ex:F' ."))
    assert list(names.captions([EX.C, EX.D, EX.E, EX.F, EX.p]).values()) == [
        *("cell (ex:C)", "Cell (ex:D)", "ex:F (ex:E)", "ex:F", "part of")
    ]


def test_a_label_cannot_drive_a_terminal():
    graph = Graph().add((EX.a, RDFS.label, Literal("\x1b[2J\x9b\u202ex\r\ny" + "z" * 999)))
    label = Names.of(graph).label(EX.a)
    assert label.startswith(r"\u001B[2J\u009B\u202Ex y")
    assert label.isprintable()
    assert len(label) < 200
