"""Shapes from a schema, judged by plain pySHACL."""

import pyshacl
import pytest
from rdflib import SH, Graph

from sln_rdf import Schema, shapes_from, validate
from sln_rdf.validation.schema_shapes import translate_schema
from tests.support import EX, SCIENCE, shared
from tests.validation.oracle import parse

PAIRS = """ex:p sln:connects [ sln:from ex:A ; sln:to ex:B ], [ sln:from ex:C ; sln:to ex:D ] .
    ex:SubD rdfs:subClassOf ex:D ."""
TYPES = "ex:a a ex:A . ex:b a ex:B . ex:c a ex:C . ex:d a ex:SubD ."


def restriction(text):
    return f"ex:A rdfs:subClassOf [ owl:onProperty ex:p ; {text} ] ."


#: The schema, data that keeps it, data that breaks it, and the shape that says so.
CASES = [
    (PAIRS, "ex:a ex:p ex:b . ex:c ex:p ex:d .", "ex:a ex:p ex:d .", "p-pairs"),
    (PAIRS, "ex:a a ex:C ; ex:p ex:b, ex:d .", "ex:c ex:p ex:b .", "p-pairs"),
    (
        "ex:p sln:connects [ sln:from ex:A ; sln:to ex:B ] .",
        "ex:a ex:p ex:b .",
        "ex:a ex:p 1 .",
        "p-to",
    ),
    ("ex:p sln:connects [ sln:from ex:A ; sln:to ex:B ] .", "", "ex:b ex:p ex:b .", "p-from"),
    (
        "ex:p sln:incompatibleWith ex:q .",
        "ex:a ex:p 1 ; ex:q 2 .",
        "ex:a ex:p 1 ; ex:q 1 .",
        "p-incompatible",
    ),
    ("ex:p rdfs:domain ex:A .", "ex:a ex:p 1 .", "ex:b ex:p 1 .", "p-domain"),
    (
        "ex:p rdfs:domain ex:A . ex:q rdfs:subPropertyOf ex:p .",
        "ex:a ex:q 1 .",
        "ex:b ex:q 1 .",
        "q-domain",
    ),
    (
        "ex:p rdfs:range ex:A . ex:A owl:equivalentClass ex:B .",
        "ex:c ex:p ex:a, ex:b .",
        "ex:a ex:p ex:c .",
        "p-range",
    ),
    (
        "ex:p rdfs:range [ owl:unionOf ( ex:A ex:B ) ] .",
        "ex:c ex:p ex:a, ex:b .",
        "ex:a ex:p ex:c .",
        "p-range",
    ),
    ("ex:p rdfs:range xsd:integer .", "ex:a ex:p 1 .", "ex:a ex:p 'x'^^xsd:integer .", "p-range"),
    (
        """ex:p rdfs:range [ owl:onDatatype xsd:integer ;
            owl:withRestrictions ( [ xsd:minInclusive 5 ] ) ] .""",
        "ex:a ex:p 5 .",
        "ex:a ex:p 4 .",
        "p-range",
    ),
    ("ex:p a owl:DatatypeProperty .", "ex:a ex:p 1 .", "ex:a ex:p ex:b .", "p-range"),
    ("ex:p a owl:FunctionalProperty .", "ex:a ex:p 1 .", "ex:a ex:p 1, 2 .", "p-functional"),
    (
        "ex:p a owl:InverseFunctionalProperty .",
        "ex:a ex:p 1, 2 .",
        "ex:a ex:p 1 . ex:b ex:p 1 .",
        "p-inverse-functional",
    ),
    ("ex:p a owl:IrreflexiveProperty .", "ex:a ex:p ex:b .", "ex:a ex:p ex:a .", "p-irreflexive"),
    (
        "ex:p a owl:AsymmetricProperty .",
        "ex:a ex:p ex:b .",
        "ex:a ex:p ex:b . ex:b ex:p ex:a .",
        "p-asymmetric",
    ),
    (
        restriction("owl:minCardinality '1'^^xsd:nonNegativeInteger"),
        "ex:a ex:p 1 .",
        "",
        "A-restriction",
    ),
    (
        restriction("owl:cardinality 1") + "ex:q owl:inverseOf ex:p .",
        "ex:b ex:q ex:a .",
        "ex:a ex:p 1, 2 .",
        "A-restriction",
    ),
    (
        restriction("owl:someValuesFrom ex:B"),
        "ex:a ex:p ex:b, ex:c .",
        "ex:a ex:p ex:c .",
        "A-restriction",
    ),
    (
        restriction("owl:allValuesFrom ex:B"),
        "ex:a ex:p ex:b .",
        "ex:a ex:p ex:b, ex:c .",
        "A-restriction",
    ),
    (
        restriction("owl:maxQualifiedCardinality 0 ; owl:onClass ex:B"),
        "ex:a ex:p ex:c .",
        "ex:a ex:p ex:b .",
        "A-restriction",
    ),
    ("ex:A owl:disjointWith ex:B .", "", "ex:a a ex:B .", "A-disjoint"),
    (
        "[] a owl:AllDisjointClasses ; owl:members ( ex:A ex:B ex:C ) .",
        "",
        "ex:b a ex:C .",
        "B-disjoint",
    ),
    (
        "ex:A owl:equivalentClass [ owl:unionOf ( ex:X ex:Y ) ] .",
        "ex:a a ex:X, ex:Y .",
        "",
        "A-cover",
    ),
    ("ex:A owl:disjointUnionOf ( ex:X ex:Y ) .", "ex:a a ex:X .", "ex:a a ex:X, ex:Y .", "A-cover"),
]


@pytest.mark.parametrize(("schema", "good", "bad", "name"), CASES)
def test_each_axiom_as_a_constraint(schema, good, bad, name):
    shapes = shapes_from(parse(schema))

    def report(data):
        return pyshacl.validate(parse(TYPES + data), shacl_graph=shapes, ont_graph=parse(schema))[1]

    assert not set(report(good).objects(None, SH.sourceShape))
    found = report(bad)
    assert set(found.objects(None, SH.sourceShape)) == {EX[name]}
    assert all("ex:" in message for message in found.objects(None, SH.resultMessage))


def test_axioms_without_a_shape_are_listed():
    schema = parse(
        """ex:p a owl:TransitiveProperty . ex:A owl:hasKey ( ex:p ) .
        ex:B rdfs:subClassOf [ owl:onProperty ex:p ; owl:hasSelf true ] .
        ex:q sln:connects [ sln:from ex:A ] .
        [ owl:unionOf ( ex:A ex:B ) ] rdfs:subClassOf [ owl:complementOf ex:C ] ."""
    )
    with pytest.warns(UserWarning) as caught:
        assert not len(shapes_from(schema))
    lines = str(caught[0].message).splitlines()[1:]
    assert [line.split()[0] for line in lines] == ["[...]", "ex:A", "ex:B", "ex:p", "ex:q"]


def test_names_stay_when_the_schema_is_read_again_or_grows():
    text = restriction("owl:minCardinality 1") + restriction("owl:allValuesFrom ex:B")
    first = shapes_from(parse(text))
    assert set(first) == set(shapes_from(parse(text)))
    assert set(first) < set(shapes_from(parse(text + restriction("owl:maxCardinality 3"))))


@pytest.mark.parametrize("name", ["science", "lubm"])
def test_the_shapes_are_well_formed_and_survive_turtle(name):
    file = SCIENCE[0] if name == "science" else shared("lubm/univ-bench.ttl")
    shapes, _ = translate_schema(Graph().parse(file))
    assert validate(Graph(), shacl_graph=shapes, meta_shacl=True)[0]
    assert len(Graph().parse(data=shapes.serialize(), format="turtle")) == len(shapes) > 100


def test_a_domain_cannot_fail_once_rdfs_has_inferred_it():
    schema, data = parse("ex:p rdfs:domain ex:A ."), parse("ex:x ex:p 1 .")
    assert not validate(data, ont_graph=schema)[0]
    assert validate(data, ont_graph=schema, inference="rdfs")[0]


def test_the_schema_may_be_a_file_or_a_schema():
    file = SCIENCE[0]
    expected = set(shapes_from(Graph().parse(file)))
    assert expected
    assert set(shapes_from(file)) == set(shapes_from(Schema.load(file))) == expected
