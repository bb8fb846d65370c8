"""SHACL-SPARQL and the Advanced Features, but for rules."""

import pyshacl
import pytest
from pyshacl.errors import ConstraintLoadError, ReportableRuntimeError, ValidationFailure
from rdflib import SH, Dataset
from rdflib.plugins.sparql.sparql import SPARQLError

from sln_rdf import IgnoredInputWarning, validate
from sln_rdf.validation.prebound import PreboundQuery
from tests.support import EX, PREFIXES
from tests.validation.oracle import expected, or_error, outcome, parse
from tests.validation.queried import Queried

DATA = 'ex:a a ex:C ; ex:p 1, 2 . ex:b a ex:C ; ex:p 3, "x" . ex:c a ex:C ; ex:q ex:a .'
TWICE = """ex:twice a sh:SPARQLFunction ; sh:parameter [ sh:path ex:n ] ;
    sh:select "SELECT (2 * $n AS ?r) {}" ."""


def constraint(query, more=""):
    return f'sh:sparql [ sh:select """PREFIX ex: <{EX}> {query}""" ; {more} ]'


def faults(shape, *fields, data=DATA, **options):
    """The focus node and those fields of each result, as short strings."""
    data = parse(data) if isinstance(data, str) else data
    shapes = parse(f"ex:S sh:targetClass ex:C ; {shape} .")
    report = validate(data, shacl_graph=shapes, **options)[1]
    return sorted(
        " ".join(
            str(value).removeprefix(EX)
            for field in (SH.focusNode, *fields)
            for value in sorted(report.objects(result, field))
        )
        for result in report.objects(None, SH.result)
    )


def compare_with_pyshacl(seed):
    data, options = Queried(seed).case()
    ours = outcome(validate, data, advanced=True, **options)
    assert ours == expected(data, advanced=True, **options), seed
    return ours[1].total()


def test_random_constraints_components_targets_and_functions_give_pyshacls_report():
    assert sum(map(compare_with_pyshacl, range(12))) > 20


def test_a_constraint_runs_once_for_all_its_focus_nodes(monkeypatch):
    sizes, run = [], PreboundQuery.run
    monkeypatch.setattr(PreboundQuery, "run", lambda *a: sizes.append(a[2]) or run(*a))
    query = "SELECT $this { $this ex:p ?v FILTER (ex:twice(?v) > 4) }"
    assert faults(f"{constraint(query)} . {TWICE[:-1]}", advanced=True) == ["b"]
    assert sizes == [3, 4]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("SELECT $this ?value { $this ex:p ?value } ORDER BY ?value LIMIT 1", ["a 1", "b 3"]),
        ("SELECT $this ?value { $this ex:p ?value } ORDER BY ?value OFFSET 1", ["a 2", "b x"]),
        ("SELECT $this (COUNT(*) AS ?value) { $this ex:p [] } GROUP BY $this", ["a 2", "b 2"]),
        ("SELECT (COUNT(*) AS ?value) { $this ex:p [] }", ["a 2", "b 2", "c 0"]),
        ("SELECT $this { { FILTER ($this = ex:b) } }", ["b b"]),
        ("SELECT $this { FILTER (bound($this)) FILTER ($currentShape != ex:S) }", []),
        ("SELECT $this ?value { { SELECT $this ?value { ?value ex:q $this } } }", ["a c"]),
        (
            "SELECT $this ?value { $this ex:q [] GRAPH $shapesGraph { $currentShape ?p ?value }"
            " FILTER (isIRI(?value)) }",
            ["c C"],
        ),
    ],
)
def test_each_focus_node_gets_the_answer_that_it_would_get_alone(query, found):
    assert faults(constraint(query), SH.value) == found


def test_a_solution_gives_the_path_and_fills_the_message():
    query = "SELECT $this ?path ?value { $this ?path ?value FILTER (?value = 3) }"
    shape = constraint(query, 'sh:message "{?value} at {$this}, {?other}"')
    assert faults(shape, SH.resultPath, SH.resultMessage) == [f"b p 3 at {EX.b}, {{?other}}"]
    query = "SELECT $this ?message { $this ex:q [] BIND ('own' AS ?message) }"
    assert faults(constraint(query, 'sh:message "usual"'), SH.resultMessage) == ["c own"]


def test_a_result_has_its_annotations():
    query = "SELECT $this ?to { OPTIONAL { $this ex:q ?to } }"
    note = "sh:resultAnnotation [ sh:annotationProperty ex:to ; sh:annotationValue 0 ]"
    assert faults(constraint(query, note), EX.to, advanced=True) == ["a 0", "b 0", "c a"]


def test_a_path_takes_the_place_of_its_variable():
    query = constraint("SELECT $this ?value { $this $PATH ?value }")
    assert faults(f"sh:path ( ex:q ex:p ) ; {query}", SH.value) == ["c 1", "c 2"]


def test_a_query_sees_the_named_graphs():
    data = Dataset().parse(
        data=f"{PREFIXES} ex:a a ex:C . ex:g {{ ex:b a ex:C ; ex:p 1 }}", format="trig"
    )
    query = "SELECT $this ?value { GRAPH ?value { $this ex:p [] } }"
    assert faults(constraint(query), SH.value, data=data) == ["b g"]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("SELECT $this { $this ex:p ?v MINUS { $this ex:q ?v } }", "MINUS"),
        ("SELECT $this { VALUES ?v { 1 } $this ex:p ?v }", "VALUES"),
        ("SELECT $this { SERVICE ex:s { $this ex:p ?v } }", "SERVICE"),
        ("SELECT $this { BIND (1 AS $this) }", "re-bind"),
        ("SELECT $this ?failure { $this ex:q [] BIND (true AS ?failure) }", "ex:c"),
    ],
)
def test_what_shacl_forbids_is_a_failure(query, words):
    shapes = parse(f"ex:S sh:targetClass ex:C ; {constraint(query)} .")
    conforms, failure, text = validate(parse(DATA), shacl_graph=shapes)
    assert not conforms
    assert isinstance(failure, ValidationFailure)
    assert words in text
    assert "ex:S" in text


@pytest.mark.parametrize("query", ["SELECT $this { $this", "ASK {}", "SELECT * { ?s $PATH ?o }"])
def test_an_ill_formed_query_names_its_shape(query):
    with pytest.raises(ConstraintLoadError, match="ex:S"):
        faults(constraint(query))


def test_a_call_that_can_only_fail_is_not_taken_for_conformance():
    shape = constraint("SELECT $this { $this ex:p ?v FILTER (ex:twice(?v) > 4) }")
    with pytest.warns(IgnoredInputWarning, match="twice> is not defined.*advanced=True"):
        assert faults(f"{shape} . {TWICE[:-1]}") == []


def test_a_function_may_call_itself_up_to_a_limit():
    def factorial(end):
        return f"""ex:f a sh:SPARQLFunction ; sh:parameter [ sh:path ex:n ] ;
            sh:select "SELECT (IF({end}, 1, $n * <{EX.f}>($n - 1)) AS ?r) {{}}" """

    shape = constraint("SELECT $this (ex:f(?v) AS ?value) { $this ex:p ?v FILTER (?v > 1) }")
    assert faults(f"{shape} . {factorial('$n = 0')}", SH.value, advanced=True) == ["a 2", "b 6"]
    with pytest.raises(ReportableRuntimeError, match="ex:f nest more than 40"):
        faults(f"{shape} . {factorial('false')}", advanced=True)


def test_an_expression_must_be_true_and_nothing_else():
    small = """ex:small a sh:SPARQLFunction ; sh:parameter [ sh:path ex:n ] ;
        sh:ask "ASK { FILTER ($n < 3 || isLiteral($n) && str($n) = 'x') }" """
    shape = f"sh:expression [ ex:small ( [ sh:path ex:p ] ) ] . {small}"
    assert faults(shape, advanced=True) == ["b", "c"]


def component(validator):
    return f"""ex:limit 1 . ex:Limit a sh:ConstraintComponent ; sh:parameter [ sh:path ex:limit ] ;
        {validator}"""


#: The manual's table: a constraint, and the focus nodes and values that the text gives.
DEPARTURES = {
    "an error in an aggregate": (
        constraint(
            "SELECT $this (SUM(?v) AS ?value) { $this ex:p ?v } GROUP BY $this HAVING (SUM(?v) > 2)"
        ),
        ["a 3"],
    ),
    "a false filter": (constraint("SELECT $this { $this ex:p [] FILTER (false) }"), []),
    "an order between kinds": (constraint("SELECT $this { $this ex:p ?v FILTER (?v > 3) }"), []),
    "a keyword in a string": (
        constraint("SELECT $this { $this ex:q [] FILTER (' MINUS {' != '') }"),
        ["c c"],
    ),
    "a solution with other variables": (constraint("SELECT ?to { $this ex:q ?to }"), ["c c"]),
    "the value that an ASK refuses": (
        "sh:path ex:p ; " + component('sh:validator [ sh:ask "ASK { FILTER ($value = $limit) }" ]'),
        ["a 2", "b 3", "b x"],
    ),
    "the value that a SELECT finds": (
        component(
            'sh:nodeValidator [ sh:select "SELECT $this ?value'
            f' {{ $this <{EX.p}> ?value FILTER (?value > $limit) }}" ]'
        ),
        ["a 2", "b 3"],
    ),
}


@pytest.mark.parametrize("name", DEPARTURES)
def test_we_follow_the_text_where_pyshacl_does_not(name):
    shape, found = DEPARTURES[name]
    assert faults(shape, SH.value) == found
    shapes, fields = parse(f"ex:S sh:targetClass ex:C ; {shape} ."), (SH.focusNode, SH.value)
    ours = outcome(validate, parse(DATA), fields, shacl_graph=shapes)
    assert ours != or_error(expected, parse(DATA), fields, shacl_graph=shapes, errors=SPARQLError)


def test_pyshacl_takes_a_failure_for_a_result():
    query = constraint("SELECT $this ?failure { $this ex:q [] BIND (true AS ?failure) }")
    shapes = parse(f"ex:S sh:targetClass ex:C ; {query} .")
    assert expected(parse(DATA), shacl_graph=shapes)[1].total() == 1
    assert "ValidationFailure" in outcome(validate, parse(DATA), shacl_graph=shapes)[1]


def test_a_query_sees_a_literal_as_its_file_has_it(tmp_path):
    (file := tmp_path / "d.ttl").write_text(f'{PREFIXES} ex:a ex:p "30"^^xsd:float .')
    query = "SELECT $this { $this ex:p ?v FILTER (contains(str(?v), '.')) }"
    shapes = parse(f"ex:S sh:targetNode ex:a ; {constraint(query)} .")
    assert validate(file, shacl_graph=shapes)[0]
    assert not pyshacl.validate(str(file), shacl_graph=shapes)[0]
