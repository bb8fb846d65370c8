import random

from rdflib import RDF, Graph

import sln_rdf
from sln_rdf.constraints import Constraints, check_terms, decision, reports, satisfiable
from sln_rdf.constraints.derivation import derivation
from tests.constraints.common import schema
from tests.constraints.random_schemas import Problem, all_worlds
from tests.support import EX, shared

LABELS = "".join(f'ex:{c} rdfs:label "{c.lower() * 2}" .' for c in "ABCDp")


def told(text, instances=1):
    constraints = Constraints(schema(LABELS + text))
    verdicts = check_terms(constraints, instances=instances)
    failures = {term: verdict for term, verdict in verdicts if verdict.status != "satisfiable"}
    names = reports.schema_names(constraints, None)
    return reports.failures_text(constraints, failures, names, instances)


def test_no_contradiction_is_derived_where_brute_force_finds_data():
    outcomes = []
    for seed in range(200):
        problem = Problem(random.Random(seed), "p")
        constraints = Constraints(schema(problem.text))
        steps = derivation([*constraints._goal([], problem.query, 1).deds, *constraints._all])
        outcomes.append(steps is not None)
        if steps is not None:
            assert not problem.holds_in_any(all_worlds(3, properties="p"), 1), seed
            known = set()
            for step in steps:
                assert {p for p in step.premises if p.predicate.name != "node"} <= known
                known.update(step.facts)
    assert sum(outcomes) > 7


def test_a_clash_is_told_from_the_goal_and_its_followers_come_after():
    assert told(
        """ex:A rdfs:subClassOf [ owl:onProperty ex:p ; owl:someValuesFrom ex:B ] .
        ex:B rdfs:subClassOf ex:C, ex:D . ex:C owl:disjointWith ex:D ."""
    ) == (
        """2 classes and properties can have no instance.
Start with the first, which the rest follow from.

ex:B ‘bb’ is unsatisfiable, because of 3 constraints
  suppose that x has type ‘bb’
  ex:B ‘bb’ rdfs:subClassOf ex:C ‘cc’
      so x has type ‘cc’
  ex:B ‘bb’ rdfs:subClassOf ex:D ‘dd’
      so x has type ‘dd’
  ex:C ‘cc’ owl:disjointWith ex:D ‘dd’
      but this rules out that x has type ‘cc’ and x has type ‘dd’

ex:A ‘aa’ is unsatisfiable, because ex:B ‘bb’ is
  suppose that x has type ‘aa’
  ex:A ‘aa’ rdfs:subClassOf (ex:p ‘pp’ some ex:B ‘bb’)
      so x ‘pp’ y and y has type ‘bb’"""
    )


def test_two_terms_of_one_label_keep_their_names():
    text = told("ex:A rdfs:subClassOf ex:C, ex:E . ex:E owl:disjointWith ex:C ; rdfs:label 'cc' .")
    assert "so x has type ex:C ‘cc’" in text
    assert "so x has type ex:E ‘cc’" in text


def test_a_term_with_too_few_instances_is_no_cause():
    text = told("ex:A owl:oneOf ( ex:i ) . ex:B rdfs:subClassOf ex:A .", instances=2)
    assert text.startswith("2 classes and properties cannot have 2 instances.\n\n")
    assert "because" not in text


def test_a_clash_that_counts_is_listed_from_the_goal():
    text = told(
        """ex:p a owl:FunctionalProperty . ex:A rdfs:subClassOf ex:B .
        ex:B rdfs:subClassOf [ owl:onProperty ex:p ; owl:minCardinality 2 ] ."""
    )
    assert text.endswith(
        """ex:A ‘aa’ is unsatisfiable, because ex:B ‘bb’ is
  suppose that x has type ‘aa’
  ex:A ‘aa’ rdfs:subClassOf ex:B ‘bb’
      so x has type ‘bb’"""
    )
    assert "\n  ex:B ‘bb’ rdfs:subClassOf (ex:p ‘pp’ min 2)\n  ex:p ‘pp’ rdf:type owl:Fun" in text


def test_a_datatype_comes_with_its_definition():
    text = told(
        """ex:T a rdfs:Datatype ; owl:equivalentClass [ owl:onDatatype xsd:integer ;
            owl:withRestrictions ( [ xsd:minInclusive 5 ] [ xsd:maxInclusive 3 ] ) ] .
        ex:p rdfs:range ex:T ."""
    )
    assert text.endswith(
        "ex:p ‘pp’ rdfs:range ex:T . ex:T a rdfs:Datatype ;"
        " owl:equivalentClass xsd:integer[xsd:minInclusive 5, xsd:maxInclusive 3]"
    )


def test_a_shape_stays_turtle_and_gains_labels():
    text = told(
        "ex:S sh:targetClass ex:A ; sh:property [ sh:path ex:p ; sh:minCount 1 ; sh:in () ] ."
    )
    assert "sh:path ex:p ‘pp’" in text


def test_the_defect_of_the_relation_ontology():
    graph = Graph(sln_rdf.SLNStore(entailment="none"))
    sln_rdf.load(graph, shared("ro/ro.owl.gz"))
    constraints = Constraints(graph)
    term = constraints._source.prefixes.iri("obo:RO_0002013")
    verdict = satisfiable(constraints, terms=[term])
    lines = reports.explanation(verdict, reports.schema_names(constraints, None)).splitlines()
    assert lines[1] == "  suppose that x ‘has regulatory component activity’ y"
    assert ": obo:RO_0002404 ‘causally downstream of’(?x, ?y) ^ obo:RO_0002131 ‘ove" in lines[-2]
    assert lines[-1].endswith("that x ‘causally downstream of’ y and x ‘overlaps’ y")
    assert len(lines) == 2 + 2 * len(verdict.clash)


def test_clashes_that_are_mostly_alike_say_so():
    text = told(
        """ex:A rdfs:subClassOf ex:C, ex:E . ex:B rdfs:subClassOf ex:C, ex:E .
        ex:C rdfs:subClassOf ex:D . ex:E rdfs:subClassOf ex:F . ex:D owl:disjointWith ex:F ."""
    )
    assert text.count("may mend both") == 1
    assert "3 of these constraints are in the clash of ex:A ‘aa’ too" in text.splitlines()[-1]


def test_a_schema_that_contradicts_itself_is_told_once_and_solved_once():
    classes = "".join(f"ex:K{n} a owl:Class ." for n in range(20))
    text = f"""{classes} [] sh:targetNode ex:a ; sh:class ex:A . ex:a a ex:B .
        ex:A owl:disjointWith ex:B ."""
    first, *rest = told(text).splitlines()
    assert first == "The schema is unsatisfiable whatever the goal, because of 3 constraints"
    assert rest[-1].strip().startswith("but this rules out that ex:a has type")
    verdicts = [verdict for term, verdict in check_terms(schema(text)) if "K" in term]
    assert len(verdicts) == 20 and len(set(map(id, verdicts))) == 1


def test_a_clash_of_facts_with_the_goal_is_not_taken_for_one_of_the_schema():
    text = """ex:A rdfs:subClassOf ex:B, [ owl:oneOf ( ex:a ) ] .
        ex:a a ex:C . ex:B owl:disjointWith ex:C ."""
    assert told(text).startswith("1 class or property can have no instance")


def test_terms_that_are_tried_together_get_the_verdicts_that_they_get_alone(monkeypatch):
    monkeypatch.setattr(decision, "_ROOTS_FOR_A_TERM", 1)
    text = "".join(
        f"ex:K{n} a owl:Class . [] sh:targetNode ex:n{n} ; sh:class ex:C ." for n in range(12)
    )
    text += """ex:K5 rdfs:subClassOf owl:Nothing . ex:A owl:disjointWith ex:B .
        ex:K8 rdfs:subClassOf ex:A, [ owl:oneOf ( ex:a ) ] .
        ex:K9 rdfs:subClassOf ex:B, [ owl:oneOf ( ex:a ) ] ."""
    verdicts = dict(check_terms(schema(text)))
    assert [term for term, verdict in verdicts.items() if not verdict] == [EX.K5]
    assert len(verdicts.pop(EX.K5).clash) == 1
    assert all((None, RDF.type, term) in verdict.witness for term, verdict in verdicts.items())
    assert len(set(map(id, verdicts.values()))) < 10
