"""Recursion, depth, and results as objects."""

import numpy as np
import pytest
from pyshacl.errors import ReportableRuntimeError, ValidationFailure
from rdflib import SH, Graph, Literal

from sln_rdf import validate
from sln_rdf.budget import Budget, within_budget
from sln_rdf.errors import LimitError
from sln_rdf.validation.inputs import Inputs
from sln_rdf.validation.native import start, validate_natively
from sln_rdf.validation.options import Options
from tests.support import EX
from tests.validation.oracle import parse

NAMED = "ex:S sh:property [ sh:path ex:p ; sh:node ex:S ], [ sh:path ex:name ; sh:minCount 1 ] ."
ODD = "ex:S sh:property [ sh:path ex:p ; sh:not ex:S ] ; sh:targetSubjectsOf ex:p ."


def chain(length, *, closed=False):
    """All but the last node have a name."""
    graph = Graph("SLN")
    for n in range(length):
        graph.add((EX[f"n{n}"], EX.p, EX[f"n{(n + 1) % length if closed else n + 1}"]))
        graph.add((EX[f"n{n}"], EX.name, Literal("x")))
    return graph


def report(data, shapes):
    return validate_natively(Inputs(data, parse(shapes)), Options())


@pytest.mark.parametrize("target", ["sh:targetNode ex:n0", "sh:targetSubjectsOf ex:p"])
def test_a_fault_is_found_at_any_depth_and_a_sound_cycle_conforms(target):
    shapes = f"{NAMED} ex:S {target} ."
    assert len(report(chain(3000), shapes).results) == (1 if "n0" in target else 3000)
    assert report(chain(3000, closed=True), shapes).conforms


def test_the_details_of_a_cycle_end():
    data = chain(2, closed=True).remove((EX.n1, EX.name, None))
    conforms, graph, text = validate(data, shacl_graph=parse(f"{NAMED} ex:S sh:targetNode ex:n0 ."))
    assert not conforms and text.count("Details:") == 3
    assert (None, SH.sourceConstraintComponent, SH.MinCountConstraintComponent) in graph


def test_the_details_of_a_dense_cycle_do_not_multiply():
    nodes = [f"ex:n{n}" for n in range(12)]
    data = parse("".join(f"{node} ex:p {', '.join(nodes)} ." for node in nodes))
    shapes = parse(
        """ex:S sh:targetSubjectsOf ex:p ; sh:nodeKind sh:Literal ;
            sh:property [ sh:path ex:p ; sh:node ex:S ] ."""
    )
    report = validate(data, shacl_graph=shapes)[1]
    assert len(list(report.objects(None, SH.result))) == 12 + 12 * 12
    assert len(list(report.objects(None, SH.detail))) == 12 * 12 * 13


def test_a_property_shape_may_hold_itself():
    shapes = "ex:P sh:targetNode ex:n0 ; sh:path ex:p ; sh:property ex:P ; sh:pattern 'n[01]$' ."
    found = report(chain(5, closed=True), shapes).results
    assert sorted(result.value for result in found) == [EX.n2, EX.n3, EX.n4]


def test_negation_is_a_failure_only_where_the_data_runs_in_a_circle():
    failing = {result.focus for result in report(chain(200), ODD).results}
    assert failing == {EX[f"n{n}"] for n in range(1, 200, 2)}
    for length in (1, 2, 3):
        conforms, failure, text = validate(chain(length, closed=True), shacl_graph=parse(ODD))
        assert not conforms and isinstance(failure, ValidationFailure)
        assert "the shape ex:S is recursive through negation" in text


def test_shapes_that_share_others_cost_no_more_for_it_and_depth_has_a_limit():
    def nested(depth):
        levels = (f"ex:S{n} sh:and ( ex:S{n + 1} ex:S{n + 1} ) ." for n in range(depth))
        return f"ex:S0 sh:targetNode ex:n0 . {' '.join(levels)} ex:S{depth} sh:in () ."

    assert len(report(chain(1), nested(99)).results) == 1
    with pytest.raises(ReportableRuntimeError, match="ex:S100 is nested 100 deep"):
        report(chain(1), nested(2000))


def test_a_result_has_its_terms_messages_and_details():
    (result,) = report(chain(1), f"{NAMED} ex:S sh:targetNode ex:n0 .").results
    assert (result.focus, result.path, result.value) == (EX.n0, EX.p, EX.n1)
    assert (result.component, result.severity) == (SH.NodeConstraintComponent, SH.Violation)
    (cause,) = result.details
    assert (cause.focus, cause.path, cause.value, cause.details) == (EX.n1, EX.name, None, ())
    assert cause.messages == (Literal(f"Less than 1 values on <{EX.n1}>->ex:name"),)


def test_any_shape_may_be_asked_about_any_nodes():
    shapes = "ex:S sh:path ex:p ; sh:property [ sh:path ex:name ; sh:minCount 1 ] ."
    evaluation = start(Inputs(chain(3), parse(shapes)), Options())
    nodes = evaluation.data.numbers((EX.n2, EX.n0, EX.n2))
    assert evaluation.conforms(EX.S, nodes).tolist() == [False, True, False]
    (found,) = evaluation.results([(EX.S, np.unique(nodes))])
    decode = evaluation.data.terms.decode
    assert (decode(found.origin), decode(found.focus)) == ([EX.n2], [EX.n3])


def diamonds(link, own=""):
    """Each of 40 levels has two shapes, which both hold both of the next."""
    levels = (f"ex:{s}{n} {own} {link} ex:S{n + 1}, ex:T{n + 1} ." for n in range(40) for s in "ST")
    last = f"ex:S40 {own} sh:in () . ex:T40 {own} sh:in () ."
    return parse(f"ex:S0 sh:targetNode ex:n0 . {' '.join(levels)} {last}")


def test_details_do_not_follow_every_way_through_shared_shapes():
    report = validate_natively(Inputs(chain(1), diamonds("sh:node")), Options())
    assert len(report.results) == 2 and len(report.results[0].details) == 2
    assert report.to_text().count("Source Shape") < 5000


def test_results_that_would_double_at_each_level_are_refused():
    shapes = diamonds("sh:property", "sh:path ex:p ;")
    with pytest.raises(ReportableRuntimeError, match="over 1,000 ways"):
        validate(parse("ex:n0 ex:p ex:n0 ."), shacl_graph=shapes)


def test_the_steps_of_a_recursion_are_not_such_ways(monkeypatch):
    monkeypatch.setattr("sln_rdf.validation.evaluation._MOST_WAYS", 3)
    shapes = """ex:S sh:targetNode ex:n0 ; sh:path ex:p ; sh:property ex:S,
        [ sh:path ex:name ; sh:property [ sh:path ex:p ; sh:minCount 1 ] ] ."""
    assert len(validate_natively(Inputs(chain(12), parse(shapes)), Options()).results) == 11


def test_a_budget_stops_it():
    data, budget = chain(3), Budget()
    evaluation = start(Inputs(data, parse(NAMED)), Options())
    with pytest.raises(LimitError), within_budget(budget):
        budget.cancel()
        evaluation.conforms(EX.S, evaluation.data.numbers((EX.n0,)))
