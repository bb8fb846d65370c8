import re
from xml.etree import ElementTree

import pytest
from rdflib import OWL, RDF, RDFS, Graph, Namespace

import sln_rdf
from sln_rdf.constraints import Constraints, check_terms, extract, satisfiable
from tests.constraints.common import TEACHING, assert_conforms

T = Namespace("http://example.org/teaching#")
NOT_FULLTIME = (TEACHING / "not-fulltime.rq").read_text()

TABLE_1 = """
Teacher(x) → ∃y name(x, y)
Course(x) → ∃y id(x, y)
∃≥2 y Teacher(x) ∧ name(x, y) → ⊥
∃≥2 y Course(x) ∧ id(x, y) → ⊥
name(x, y) → Teacher(x)
id(x, y) → Course(x)
teaches(x, y) → Teacher(x)
teaches(x, y) → Course(y)
supervises(x, y) → Parttime(x)
supervises(x, y) → ExperimentCourse(y)
Fulltime(x) → Teacher(x)
Parttime(x) → Teacher(x)
ExperimentCourse(x) → Course(x)
supervises(x, y) → teaches(x, y)
Teacher(x) → Fulltime(x) ∨ Parttime(x)
Fulltime(x) ∧ Parttime(x) → ⊥
Teacher(x) → ∃y teaches(x, y)
Course(x) → ∃y teaches(y, x)
"""


@pytest.fixture
def graph():
    return Graph().parse(TEACHING / "schema.ttl")


@pytest.mark.parametrize("store", ["default", "SLN"])
def test_the_schema_gives_the_18_deds_of_table_1(store):
    on = sln_rdf.SLNStore(entailment="owl-rl") if store == "SLN" else store
    deds = Constraints(Graph(on).parse(TEACHING / "schema.ttl")).deds
    assert [str(ded).replace(":", "") for ded in deds] == TABLE_1.strip().splitlines()
    assert [ded.number for ded in deds] == list(range(1, 19))


def test_each_ded_remembers_its_triples(graph):
    deds = Constraints(graph).deds
    assert deds[15].constraint.triples == ((T.Fulltime, OWL.disjointWith, T.Parttime),)
    remembered = {triple for ded in deds for triple in ded.constraint.triples}
    assert {p for s, p, _ in set(graph) - remembered if s.startswith(T)} == {RDF.type}
    assert all(s.startswith(T) for s, _, _ in set(graph) - remembered)


def test_teaches_leaves_7_15_and_16(graph):
    small = extract(graph, terms=[T.teaches])
    assert [ded.number for ded in small.kept] == [7, 15, 16]
    cut = {(a.number, b.number): theorem for (a, b), theorem in small.cut_edges.items()}
    assert (cut[1, 5], cut[1, 3]) == (1, 2)  # the examples of section 3.2


def test_it_removes_what_the_introduction_counts(graph):
    small = extract(graph, terms=[T.teaches])
    assert small.removed == {
        "classes": 1,
        "value_properties": 2,
        "link_properties": 1,
        "subclass_links": 1,
        "subproperty_links": 1,
        "other_constraints": 2,
    }
    rebuilt = small.schema()
    assert set(rebuilt) < set(graph)
    assert (T.teaches, RDFS.range, T.Course) in rebuilt
    kept = {s.removeprefix(T) for s in rebuilt.subjects() if s.startswith(T)}
    assert kept == {"Teacher", "Fulltime", "Parttime", "Course", "teaches"}


@pytest.mark.parametrize("instances", [1, 5, 12])
def test_the_goal_of_section_1_2(graph, instances):
    witness = satisfiable(graph, goal=NOT_FULLTIME, instances=instances).witness
    solutions = witness.query(NOT_FULLTIME.replace("ASK", "SELECT * WHERE"))
    assert len(solutions) == instances
    assert len(witness) == 6 * instances  # with the names and ids that the extract lacks
    assert_conforms(witness, sln_rdf.shapes_from(graph))


def test_the_planted_contradiction(graph):
    graph.parse(TEACHING / "contradiction.ttl")
    verdicts = dict(check_terms(graph))
    assert len(verdicts) == 9
    assert {term for term, yes in verdicts.items() if not yes} == {T.supervises, T.ExperimentCourse}
    shape = ":ExperimentShape sh:targetClass :ExperimentCourse ; sh:property"
    assert {str(constraint) for constraint in verdicts[T.ExperimentCourse].clash} == {
        f"{shape} [ sh:path [ sh:inversePath :supervises ] ; sh:minCount 1 ]",
        f"{shape} [ sh:path [ sh:inversePath :supervises ] ; sh:class :Fulltime ]",
        ":supervises rdfs:domain :Parttime",
        ":Fulltime owl:disjointWith :Parttime",
    }


def test_the_drawing_has_every_ded_before_and_three_after(graph):
    svg = ElementTree.fromstring(str(extract(graph, terms=[T.teaches]).draw()))
    before, after = " ".join(svg.itertext()).split("After: 3 DEDs")
    assert sorted(map(int, re.findall(r"\((\d+)\)", before))) == list(range(1, 19))
    assert sorted(map(int, re.findall(r"\((\d+)\)", after))) == [7, 15, 16]
