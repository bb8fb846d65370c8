"""SHACL rules, through `shacl_rules`."""

import pyshacl
import pytest
from pyshacl.errors import ReportableRuntimeError, RuleLoadError
from rdflib import RDF, SH, XSD, Dataset, Graph, Literal

from sln_rdf import IgnoredInputWarning, shacl_rules, validate
from sln_rdf.compat.pyshacl_assets import shipped_file
from sln_rdf.terms.graphs import EVERYTHING
from tests.support import EX, PREFIXES, turtle
from tests.validation.oracle import copy, parse
from tests.validation.queried import Queried
from tests.validation.suites import DASH, dash_suite

CHAIN = "ex:a a ex:C ; ex:p ex:b . ex:b a ex:C ; ex:p ex:c . ex:c ex:p ex:d ."


def triples(graph):
    return set(graph.triples(EVERYTHING))


def construct(head, body, more=""):
    text = f"PREFIX ex: <{EX}> CONSTRUCT {{ {head} }} WHERE {{ {body} }}"
    return f'sh:rule [ a sh:SPARQLRule ; sh:construct "{text}" ; {more} ]'


def triple_rule(object_, subject="sh:this"):
    terms = f"sh:subject {subject} ; sh:predicate ex:q ; sh:object {object_}"
    return f"sh:rule [ a sh:TripleRule ; {terms} ]"


def on_c(*rules):
    return parse(f"ex:S sh:targetClass ex:C ; {' ; '.join(rules)} .")


def added(*rules, data=CHAIN, function=shacl_rules, **options):
    data = parse(data)
    return triples(function(copy(data), shacl_graph=on_c(*rules), **options)) - triples(data)


COPY = construct("$this ex:q ?v", "$this ex:p ?v")


def compare_with_pyshacl(seed):
    data, options = Queried(seed).case(rules=True)
    options["iterate_rules"] = seed % 2 == 1
    ours = triples(shacl_rules(data, **options))
    assert ours == triples(pyshacl.shacl_rules(data, **options)), seed
    return len(ours) - len(data)


@pytest.mark.filterwarnings("ignore:Got an empty set of nodes", "ignore:the rules reach no node")
def test_random_rules_add_what_they_add_in_pyshacl():
    assert sum(map(compare_with_pyshacl, range(12))) > 30


@pytest.mark.filterwarnings("ignore::sln_rdf.IgnoredInputWarning")
def test_the_dash_inferencing_cases():
    cases = dash_suite(DASH.InferencingTestCase)
    for case in cases:
        imported = [case.data.with_name("person.ttl")] if "person" in case.name else []
        files = [case.data, *imported]
        shapes = [*files, shipped_file("http://datashapes.org/dash")]
        wanted = {
            tuple(case.manifest.value(result, p) for p in (RDF.subject, RDF.predicate, RDF.object))
            for result in case.manifest.objects(case.node, DASH.expectedResult)
        }
        data = shacl_rules(files, shacl_graph=Graph())
        assert triples(shacl_rules(data, shacl_graph=shapes)) - triples(data) == wanted, case.name
    assert len(cases) == 7


@pytest.mark.filterwarnings("ignore::sln_rdf.IgnoredInputWarning")
def test_the_dash_function_cases():
    cases = dash_suite(DASH.FunctionTestCase)
    for case in cases:
        call = case.manifest.value(case.node, DASH.expression).replace('"', "'")
        own = dict(case.manifest.namespaces())["ex"]
        rule = construct("$this ex:q ?v", f"BIND ({call.replace('ex:', f'<{own}')} AS ?v)")
        shapes = [on_c(rule.replace("Function(", "Function>(").replace("ts(", "ts>(")), case.shapes]
        result = shacl_rules(parse(CHAIN), shacl_graph=shapes).value(EX.a, EX.q)
        assert result == case.manifest.value(case.node, DASH.expectedResult)
    assert len(cases) == 2


@pytest.mark.parametrize("make", [parse, turtle])
def test_the_data_changes_only_in_place(make):
    data, new = make(CHAIN), {(EX.a, EX.q, EX.b), (EX.b, EX.q, EX.c)}
    before = triples(data)
    expanded = shacl_rules(data, shacl_graph=on_c(COPY))
    assert (set(expanded), triples(data)) == (before | new, before)
    assert shacl_rules(data, shacl_graph=on_c(COPY), inplace=True) is data
    assert triples(data) == before | new


def test_a_file_gives_a_graph_or_a_text_with_its_literals_as_written(tmp_path):
    (file := tmp_path / "d.ttl").write_text(f'{PREFIXES} ex:a a ex:C ; ex:p "01"^^xsd:int .')
    assert len(shacl_rules(file, shacl_graph=on_c(COPY))) == 3
    text = shacl_rules(file, shacl_graph=on_c(COPY), serialize_expanded_graph=True)
    assert 'ex:q "01"^^xsd:int' in text


def test_a_dataset_keeps_its_graphs():
    text = f"{PREFIXES} ex:a a ex:C . ex:g {{ ex:a a ex:C ; ex:p 1 }}"
    data = Dataset().parse(data=text, format="trig")
    expanded = shacl_rules(data, shacl_graph=on_c(COPY))
    assert triples(expanded.graph(EX.g)) == triples(data.graph(EX.g))
    assert triples(expanded.default_graph) == triples(parse("ex:a a ex:C ; ex:q 1 ."))


def test_rules_read_the_background_and_leave_it_out():
    background = parse("ex:d ex:p ex:e . ex:x a ex:C ; ex:p ex:a .")
    rule = construct("$this ex:q ?v", "$this ex:p/ex:p/ex:p ?v")
    assert added(rule, background=background) == {(EX.a, EX.q, EX.d), (EX.b, EX.q, EX.e)}


@pytest.mark.parametrize(
    "options",
    [
        {"focus_nodes": ["ex:b"]},
        {"use_shapes": ["ex:S"], "focus_nodes": ["ex:c"]},
        {"ont_graph": parse("ex:D rdfs:subClassOf ex:C .")},
    ],
)
def test_options_mean_what_they_mean_in_pyshacl(options):
    options = {**options, "data": f"{CHAIN} ex:c a ex:D ."}
    assert added(COPY, **options) == added(COPY, function=pyshacl.shacl_rules, **options) != set()


@pytest.mark.filterwarnings("ignore:Parsing weird boolean")
def test_an_ill_typed_boolean_comes_back_as_rdflib_has_it():
    data = parse('ex:a a ex:C ; ex:p "maybe"^^xsd:boolean .')
    for inplace in (False, True):
        expanded = shacl_rules(data, shacl_graph=on_c(COPY), inplace=inplace)
        assert set(expanded.objects(EX.a, EX.p | EX.q)) == {Literal("false", datatype=XSD.boolean)}


def test_rules_may_stand_in_the_data():
    assert (EX.a, EX.q, EX.b) in shacl_rules(parse(CHAIN) + on_c(COPY))


def test_a_run_that_could_add_nothing_says_so():
    with pytest.warns(IgnoredInputWarning, match="have no rules"):
        assert not added("sh:class ex:C")
    with pytest.warns(IgnoredInputWarning, match="reach no node"):
        assert not added(COPY, data="ex:a ex:p ex:b .")


def test_validation_sees_what_the_rules_add():
    shapes = on_c(COPY, "sh:property [ sh:path ex:q ; sh:minCount 1 ]")
    assert validate(parse(CHAIN), shacl_graph=shapes, advanced=True)[0]


def test_each_focus_node_gets_new_nodes_of_its_own():
    for rule in (construct("$this ex:q []", ""), construct("$this ex:q ?u", "BIND (UUID() AS ?u)")):
        assert len({value for _, _, value in added(rule)}) == 2


def test_rules_that_keep_making_values_are_stopped():
    rule = construct("$this ex:n ?next", "$this ex:n ?n BIND (?n + 1 AS ?next)")
    with pytest.raises(ReportableRuntimeError, match=r"iteration limit of 100(.|\n)*ex:S"):
        added(rule, data="ex:a a ex:C ; ex:n 0 .", iterate_rules=True)


def test_rules_that_double_their_nodes_are_stopped_early(monkeypatch):
    monkeypatch.setattr("sln_rdf.validation.rules.MAX_LATE_TERMS", 1000)
    rule = construct("$this ex:n []", "$this ex:n ?n")
    with pytest.raises(ReportableRuntimeError, match=r"1,000 new terms(.|\n)*ex:S"):
        added(rule, data="ex:a a ex:C ; ex:n 0 .", iterate_rules=True)


def test_rules_that_make_no_values_run_to_their_end():
    data = "ex:n0 a ex:C . " + " ".join(f"ex:n{n} ex:p ex:n{n + 1} ." for n in range(150))
    assert len(added(construct("?v a ex:C", "$this ex:p ?v"), data=data, iterate_rules=True)) == 150


def test_a_rule_of_no_known_type_is_an_error():
    with pytest.raises(RuleLoadError, match=r"sh:TripleRule"):
        added("sh:rule [ a ex:Rule ]", data="")


def test_a_failure_is_returned_as_pyshacl_returns_it_and_warned_of():
    condition = 'sh:condition [ sh:sparql [ sh:select "SELECT $this { VALUES ?v { 1 } }" ] ]'
    shapes = on_c(construct("$this ex:q 1", "", condition))
    with pytest.warns(IgnoredInputWarning, match="no rule was applied.*VALUES"):
        failure = shacl_rules(parse(CHAIN), shacl_graph=shapes)
    assert next(failure.objects(None, SH.message)).startswith("SHACL Rules Expansion Failure")


#: The manual's table: a rule, and what the text has it add.
DEPARTURES = {
    "a path from other nodes": (
        triple_rule("[ sh:path ex:p ; sh:nodes [ sh:path ex:p ] ]"),
        "ex:a ex:q ex:c . ex:b ex:q ex:d .",
    ),
    "a filter shape": (
        triple_rule("[ sh:filterShape [ sh:class ex:C ] ; sh:nodes [ sh:path ex:p ] ]"),
        "ex:a ex:q ex:b .",
    ),
    "a literal as a subject": (triple_rule("sh:this", subject="1"), ""),
}


@pytest.mark.parametrize("name", DEPARTURES)
def test_we_follow_the_text_where_pyshacl_does_not(name):
    rule, text = DEPARTURES[name]
    assert added(rule) == triples(parse(text))
    try:
        theirs = added(rule, function=pyshacl.shacl_rules)
    except (KeyError, AssertionError):
        theirs = None
    assert theirs != triples(parse(text))
