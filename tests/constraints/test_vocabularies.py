"""What real ontologies and shapes say beside their constraints, and how large ones are drawn."""

import warnings
from xml.etree import ElementTree

import pytest
from rdflib import RDF, Graph, Namespace

from sln_rdf import IgnoredInputWarning, SLNError, SLNStore, load
from sln_rdf.constraints import Constraints, extract, satisfiable
from tests.constraints.common import assert_conforms, decide, schema
from tests.support import EX, shared

INSTANCES = "[ sh:inversePath rdf:type ]"
WITH_SUBCLASSES = f"( [ sh:zeroOrMorePath [ sh:inversePath rdfs:subClassOf ] ] {INSTANCES} )"


@pytest.mark.parametrize(
    "text",
    [
        "owl:topObjectProperty a owl:ObjectProperty , owl:TransitiveProperty .",
        "owl:topObjectProperty rdfs:domain owl:Thing ; rdfs:range owl:Thing .",
        "owl:topObjectProperty owl:inverseOf owl:topObjectProperty .",
        "owl:topDataProperty a owl:DatatypeProperty ; rdfs:range rdfs:Literal .",
        "owl:bottomObjectProperty a owl:ObjectProperty .",
        "owl:sameAs a owl:SymmetricProperty ; rdfs:domain owl:Thing .",
        "rdf:type a owl:ObjectProperty ; rdfs:domain rdfs:Resource ; rdfs:range rdfs:Class .",
    ],
)
def test_what_holds_of_all_data_leaves_nothing_undecided(text):
    constraints = Constraints(schema(f"{text} ex:A a owl:Class ."))
    assert not constraints.unread and satisfiable(constraints, terms=[EX.A])


def test_the_top_property_links_every_two_resources():
    text = "ex:A rdfs:subClassOf [ owl:onProperty owl:topObjectProperty ; owl:allValuesFrom ex:B ]."
    assert (None, RDF.type, EX.B) in decide(text, "A").witness
    text += "ex:C owl:disjointWith ex:B ."
    assert decide(text, "C") and not decide(text, "?x a ex:A . ?y a ex:C")


@pytest.mark.parametrize("path", [INSTANCES, WITH_SUBCLASSES])
def test_a_shape_may_count_the_instances_of_a_class(path):
    text = f"""ex:S sh:targetNode ex:Catalog ; sh:property ex:One .
        ex:One sh:path {path} ; sh:minCount 1 ; sh:maxCount 1 ; sh:node ex:Titled .
        ex:Titled sh:property [ sh:path ex:title ; sh:minCount 1 ] . ex:A a owl:Class ."""
    graph = schema(text)
    assert not Constraints(graph).unread
    assert_conforms(decide(text, "A").witness, graph)
    assert decide(text, "Catalog") and not decide(text, "Catalog", instances=2)
    small = extract(graph, terms=[EX.Catalog]).schema()
    assert not satisfiable(small, terms=[EX.Catalog], instances=2)
    assert not decide(text + "ex:Catalog rdfs:subClassOf owl:Nothing .", "A")


def test_each_of_several_classes_must_have_an_instance():
    text = f"""ex:S sh:targetNode ex:A , ex:B ; sh:targetClass ex:C ; sh:nodeKind sh:IRI ;
        sh:not [ sh:path {INSTANCES} ; sh:maxCount 0 ] ."""
    assert_conforms(decide(text, "A").witness, schema(text))
    assert not decide(text + "ex:B rdfs:subClassOf owl:Nothing .", "A")


def test_shapes_that_no_target_leads_to_are_named():
    text = """ex:A a owl:Class .
        ex:Idle sh:property [ sh:path ex:p ; sh:node ex:Inner ] .
        ex:Inner a sh:NodeShape ; sh:in ( ) .
        ex:Ring sh:property [ sh:path ex:p ; sh:node ex:Ring ] .
        ex:Off sh:deactivated true ; sh:property [ sh:path ex:p ; sh:minCount 1 ] .
        ex:Used a sh:NodeShape ; sh:nodeKind sh:IRI .
        ex:S sh:targetClass ex:A ; sh:or ( ex:Used ) ."""
    with pytest.warns(IgnoredInputWarning, match=r"no target leads to.* \(2\): ex:Idle, ex:Ring;"):
        assert decide(text, "A")
    with warnings.catch_warnings(action="error"):
        assert decide(text + "ex:S sh:node ex:Idle , ex:Ring .", "A")


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("ex:A rdfs:subClassOf ex:A .", "satisfiable"),
        ("ex:B rdfs:subClassOf [ owl:onProperty rdf:type ; owl:hasValue ex:A ] .", "satisfiable"),
        ('[] sln:forbids "ASK { ?x a ex:A ; ex:p ?y FILTER(STRLEN(?y) > 2) }" .', "satisfiable"),
        ('[] sln:forbids "ASK { ?x a ex:A OPTIONAL { ?x ex:p ?y } }" .', "undecided"),
        ("ex:A owl:hasKey ( rdf:type ) .", "undecided"),
        ("ex:A owl:sameAs ex:B .", "undecided"),
        ("ex:S sh:targetClass ex:B ; sh:rule [ sh:object ex:A ] .", "undecided"),
    ],
)
def test_a_class_that_is_only_in_an_unread_statement_is_not_unknown(text, status):
    assert decide(text, "A").status == status


def test_a_name_that_is_no_class_is_told_apart_from_a_slip():
    with pytest.raises(SLNError, match="ex:S is a shape"):
        decide("ex:S sh:targetClass ex:B .", "S")
    with pytest.raises(SLNError, match="ex:A occurs in the schema, but in no constraint"):
        decide("ex:a a ex:A .", "A")


def test_a_closed_shape_forbids_a_property_that_only_a_later_path_names():
    text = """ex:S sh:targetClass ex:A ; sh:closed true ; sh:ignoredProperties ( rdf:type ) .
        ex:T sh:targetClass ex:B ; sh:property [ sh:path ( ex:p ex:q ) ; sh:maxCount 1 ] ."""
    assert not decide(text, "?x a ex:A ; ex:p ?y")


def texts_of(drawing):
    svg = ElementTree.fromstring(str(drawing))
    return " ".join(text.text for text in svg.findall(".//{*}text"))


def test_a_large_extract_is_drawn_as_the_terms_near_its_goal():
    steps = "".join(f"ex:C{n} rdfs:subClassOf ex:C{n + 1} ." for n in range(300))
    fan = "".join(f"ex:C0 rdfs:subClassOf ex:D{n} ." for n in range(300))
    graph = schema(f'{steps} {fan} ex:C300 owl:disjointWith ex:C0 . ex:C0 rdfs:label "<first>" .')
    drawing = extract(graph, terms=[EX.C0]).draw()
    for words in ("Kept 301 of 601 DEDs", "<first>", "ex:C300", "steps", "owl:disjointWith"):
        assert words in texts_of(drawing)
    assert drawing.width < 1_600 and drawing.height < 1_000


def test_the_picture_of_a_real_extract_fits_a_screen():
    obo = Namespace("http://purl.obolibrary.org/obo/")
    graph = load(Graph(SLNStore(entailment="none")), shared("ro/ro.owl.gz"))
    drawing = extract(graph, terms=[obo.RO_0002013]).draw()
    assert "has regulatory component" in texts_of(drawing)
    assert drawing.width < 1_900 and drawing.height < 1_000
