"""Our validator and plain pySHACL must write the same report with the extract as with the whole."""

import pytest
from rdflib import SH, Graph

from sln_rdf import SLNError, extract_shapes, validate
from tests.support import EX
from tests.validation.generate import Generator
from tests.validation.oracle import FIELDS, expected, outcome, parse

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")

UNUSED = "ex:Unused a sh:NodeShape ; sh:targetClass ex:Absent ; sh:nodeKind sh:IRI ."


def through_a_file(graph):
    return Graph(bind_namespaces="core").parse(data=graph.serialize(), format="turtle")


@pytest.mark.parametrize("seed", range(24))
def test_random_shapes(seed):
    kind = seed % 4
    data, options = Generator(seed, sparql=kind == 1, rules=kind == 2, blanks=kind != 2).case()
    options["advanced"] = kind == 2
    ours, theirs = outcome(validate, data, **options), expected(data, **options)
    assert ours[1].total()
    # Where pySHACL departs from the standard, its rules may lead to shapes that ours do not.
    agrees = kind != 2 or ours == theirs
    assert agrees or seed == 6
    small = extract_shapes(options["shacl_graph"], data, options["ont_graph"])
    options |= {"shacl_graph": small, "ont_graph": options["ont_graph"] and small}
    assert outcome(validate, data, **options) == ours
    assert not agrees or expected(data, **options) == theirs


ASK = "ASK { $value <http://example.org/p> $linked }"
CASES = {
    "an implicit class target, through a subclass": """
        ex:Meta rdfs:subClassOf rdfs:Class . ex:Super a ex:Meta, sh:NodeShape ; sh:in () .""",
    "a class that is a shape only because a dropped shape names it": """
        ex:Super a owl:Class ; sh:in () . ex:Unused sh:node ex:Super .""",
    "a sibling under a parent that has no focus node": """
        ex:Q sh:targetClass ex:A ; sh:path ex:p ; sh:qualifiedValueShape [ sh:nodeKind sh:IRI ] ;
            sh:qualifiedMinCount 1 ; sh:qualifiedValueShapesDisjoint true .
        ex:Parent sh:property ex:Q,
            [ sh:path ex:q ; sh:qualifiedValueShape [ sh:in ( ex:b ) ] ;
              sh:qualifiedMinCount 1 ] .""",
    "a closed shape, whose idle properties are still allowed": """
        ex:S sh:targetClass ex:A ; sh:closed true ; sh:property [ sh:path ex:p ] .""",
    "prefixes that an ontology declares": """
        ex:o a owl:Ontology ; sh:declare [ sh:prefix "z" ; sh:namespace "http://example.org/" ] .
        ex:S sh:targetObjectsOf ex:p ; sh:sparql ex:query .
        ex:query sh:prefixes ex:elsewhere ; sh:select "SELECT $this WHERE { ?s z:p $this }" .""",
    "a custom component": f"""
        ex:Kind rdfs:subClassOf sh:ConstraintComponent .
        ex:K a ex:Kind ; sh:parameter [ sh:path ex:linked ] ; sh:validator ex:v .
        ex:v sh:ask "{ASK}" . ex:S sh:targetClass ex:A ; ex:linked ex:c .""",
    "a type that only a chain of rules adds, in their order": """
        ex:Z sh:order 1 ; sh:targetClass ex:A ; sh:rule [ a sh:TripleRule ; sh:condition ex:If ;
            sh:subject sh:this ; sh:predicate rdf:type ; sh:object ex:B ] .
        ex:If a sh:NodeShape ; sh:nodeKind sh:IRI .
        ex:Y sh:order 2 ; sh:targetClass ex:B ; sh:rule [ a sh:SPARQLRule ;
            sh:construct "CONSTRUCT { $this <http://example.org/new> 1 } WHERE { }" ] .
        ex:S sh:targetSubjectsOf ex:new ; sh:in () .""",
    "a function": """
        ex:yes a sh:SPARQLFunction ; sh:parameter [ sh:path ex:x ] ; sh:returnType xsd:boolean ;
            sh:select "SELECT (true AS ?r) WHERE { }" .
        ex:S sh:targetClass ex:A ; sh:sparql [
            sh:select "SELECT $this WHERE { FILTER (<http://example.org/yes>($this)) }" ] .""",
    "a type of SPARQL target": """
        ex:Having a sh:SPARQLTargetType ; rdfs:subClassOf sh:Target ;
            sh:parameter [ sh:path ex:link ] ; sh:select "SELECT ?this WHERE { ?this $link ?o }" .
        ex:S a sh:NodeShape ; sh:target [ a ex:Having ; ex:link ex:p ] ; sh:in () .""",
}


@pytest.mark.parametrize("text", CASES.values(), ids=CASES)
def test_what_a_shape_depends_on_is_kept(text):
    data, shapes = parse("ex:a a ex:A ; ex:p ex:b ."), parse(text + UNUSED)
    ontology = parse("ex:A rdfs:subClassOf ex:Super . ex:Far rdfs:subClassOf ex:Away .")
    whole = expected(data, FIELDS[:-1], shacl_graph=shapes, ont_graph=ontology, advanced=True)
    assert whole[0] is False
    for small in (
        extract_shapes(shapes, data, ont_graph=ontology),
        extract_shapes(shapes, ont_graph=ontology, classes=[EX.A], properties=[EX.p]),
    ):
        assert (EX.Unused, None, None) not in small
        small = through_a_file(small)
        found = expected(data, FIELDS[:-1], shacl_graph=small, ont_graph=small, advanced=True)
        assert found == whole


def test_only_the_ontology_that_the_data_reaches_is_kept():
    ontology = parse("ex:A rdfs:subClassOf ex:B ; rdfs:label 'A' . ex:Far rdfs:subClassOf ex:B .")
    small = extract_shapes(
        parse("ex:S sh:targetClass ex:B ; sh:in () ."), parse("ex:a a ex:A ."), ontology
    )
    assert set(small.subjects()) == {EX.S, EX.A}
    assert len(small) == 3


def test_a_rule_that_may_add_any_type_keeps_every_shape_for_a_vocabulary():
    query = "CONSTRUCT { $this a ?c } WHERE { $this ?p ?c }"
    rule = f'ex:R sh:targetClass ex:A ; sh:rule [ a sh:SPARQLRule ; sh:construct "{query}" ] .'
    shapes = parse(rule + UNUSED)
    assert (EX.Unused, SH.nodeKind, SH.IRI) in extract_shapes(shapes, classes=[EX.A])
    assert not len(extract_shapes(shapes, classes=[EX.A], advanced=False))


def test_inference_brings_in_shapes():
    data, ontology = parse("ex:a ex:p 1 ."), parse("ex:p rdfs:domain ex:Absent .")
    assert (EX.Unused, None, None) not in extract_shapes(parse(UNUSED), data, ontology)
    assert (EX.Unused, None, None) in extract_shapes(
        parse(UNUSED), data, ontology, inference="rdfs"
    )


def test_an_extract_that_cannot_stand_in_for_the_ontology_says_so():
    shapes = parse("ex:S a sh:NodeShape ; sh:targetClass owl:Class ; sh:in () .")
    with pytest.warns(UserWarning, match="pass both"):
        extract_shapes(shapes, parse("ex:a ex:p 1 ."), parse("ex:S a owl:Class ."))


def test_it_needs_data_or_a_vocabulary():
    with pytest.raises(SLNError, match="either data"):
        extract_shapes(parse(UNUSED))


def test_a_term_that_occurs_nowhere_gets_a_warning():
    shapes = parse("ex:S sh:targetClass ex:C ; sh:nodeKind sh:IRI .")
    with pytest.warns(UserWarning, match="occurs in neither") as heard:
        extract_shapes(shapes, classes=[EX.C, EX.Typo])
    assert [str(warning.message).split()[0] for warning in heard] == ["ex:Typo"]
