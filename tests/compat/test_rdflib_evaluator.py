import pytest
from rdflib import Dataset, Literal, Namespace, URIRef, Variable
from rdflib.plugins.sparql import CUSTOM_EVALS

from sln_rdf.compat.rdflib_evaluator import ServiceClause, evaluate

EX = Namespace("http://example.org/")
ROWS = 6
ALL, OTHER = "?s ?p ?o", "?a ?b ?c"


def data():
    dataset = Dataset()
    for number in range(ROWS):
        dataset.add((EX[f"s{number}"], EX.p, Literal(number)))
    return dataset


def unguarded(_name, function, *arguments):
    return function(*arguments)


def answer(text, *, services=None, bindings=None, hold=lambda rows: None, guard=unguarded):
    return evaluate(text, services or {}, data(), bindings or {}, hold, guard)


@pytest.mark.parametrize(
    ("text", "most"),
    [
        (f"SELECT * {{ {ALL} }}", ROWS),
        (f"SELECT * {{ {ALL} }} LIMIT 2", 2),
        (f"SELECT * {{ {ALL} }} ORDER BY ?o LIMIT 1", ROWS),
        (f"SELECT DISTINCT ?p {{ {ALL} }}", ROWS),
        (f"SELECT (COUNT(*) AS ?n) {{ {ALL} . {OTHER} }}", ROWS**2),
        (f"SELECT * {{ {{ {ALL} }} UNION {{ {OTHER} }} }} LIMIT 1", ROWS),
        (f"ASK {{ {ALL} MINUS {{ {OTHER} }} }}", ROWS),
        (f"ASK {{ {ALL} OPTIONAL {{ {OTHER} }} }}", 0),
        (f"CONSTRUCT {{ ?s ?p 1 }} {{ {ALL} }}", ROWS),
    ],
)
def test_held_rows_are_counted_and_the_answer_is_rdflibs(text, most):
    heard = []
    assert set(answer(text, hold=heard.append)) == set(data().query(text))
    assert max(heard) == most


def test_an_error_from_the_meter_stops_rows_that_only_pass_through():
    heard = []

    def hold(rows):
        heard.append(rows)
        if len(heard) > ROWS:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        answer(f"ASK {{ {ALL} . {OTHER} FILTER (?o + ?c < 0) }}", hold=hold)


def test_the_guard_stands_before_each_function_even_inside_exists():
    def guard(name, function, call, scope):
        return Literal(0) if name == "Builtin_STRLEN" else function(call, scope)

    text = f"SELECT ?o {{ {ALL} FILTER EXISTS {{ ?s ?p ?v FILTER (?v = STRLEN('ab')) }} }}"
    assert list(answer(text)) == [(Literal(2),)]
    assert list(answer(text, guard=guard)) == [(Literal(0),)]


def test_initial_bindings_apply():
    found = answer(f"SELECT ?o {{ {ALL} }}", bindings={Variable("s"): EX.s3})
    assert list(found) == [(Literal(3),)]


def test_each_service_gets_its_own_clause(monkeypatch):
    clauses = []

    def in_place_of_the_request(context, part):
        if part.name != "ServiceGraphPattern":
            raise NotImplementedError
        clauses.append(part.service_string)
        return [context.solution()]

    monkeypatch.setitem(CUSTOM_EVALS, "service", in_place_of_the_request)
    services = {URIRef(f"urn:{name}"): ServiceClause(name, None) for name in ("one", "two")}
    answer(
        f"SELECT * {{ SERVICE <urn:one> {{ {ALL} }} SERVICE <urn:two> {{ {OTHER} }} }}",
        services=services,
    )
    assert sorted(clauses) == ["one", "two"]


def test_a_service_is_solved_by_the_caller_for_each_row():
    def solve(row):
        return [{Variable("x"): Literal(row[Variable("o")].value * times)} for times in (1, -1)]

    text = f"SELECT ?o ?x {{ {ALL} SERVICE <urn:one> {{ ?s ?p ?x }} }}"
    found = answer(text, services={URIRef("urn:one"): ServiceClause("", solve)})
    expected = [(n, n * times) for n in range(ROWS) for times in (1, -1)]
    assert sorted((o.value, x.value) for o, x in found) == sorted(expected)
