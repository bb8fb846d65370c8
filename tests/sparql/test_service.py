"""SERVICE, at a real endpoint."""

from collections import Counter

import pytest
from rdflib import Graph
from rdflib.plugins.sparql import CUSTOM_EVALS

from sln_rdf import SLNError, SLNStore
from sln_rdf.errors import LimitError, UndecidedError
from sln_rdf.sparql import Budget, service
from tests.remote.fixtures import running
from tests.remote.servers import FaultProxy, free_port, reply
from tests.remote.test_replies import rows as endless_rows
from tests.sparql.generating import PREFIX, our_rows, random_data


@pytest.fixture(scope="module")
def far():
    """An endpoint that holds what `GRAPH :g1` holds here, and the name of that graph there."""
    data, _ = random_data(0)
    server, copy = running("oxigraph"), Graph()
    copy += data.query(PREFIX + "CONSTRUCT { ?s ?p ?o } { GRAPH :g1 { ?s ?p ?o } }")
    name = server.new_graph()
    server.load(copy, graph=name)
    return server, name


@pytest.fixture(autouse=True, params=["our evaluator", "rdflib's"])
def evaluator(request, monkeypatch):
    def declining(context, part):
        raise NotImplementedError

    if request.param == "rdflib's":
        monkeypatch.setitem(CUSTOM_EVALS, "declining", declining)
    return request.param


@pytest.mark.parametrize(
    "pattern",
    [
        "FAR{ ?a :p ?b }RAF",
        "?a :q ?c . FAR{ ?a :p|:q ?b }RAF FAR{ ?b :v ?n }RAF",
        "?a :q ?c OPTIONAL { FAR{ ?c :r ?b OPTIONAL { ?b :p ?a } }RAF }",
        "?a :v ?n FILTER NOT EXISTS { FAR{ ?a :v ?n }RAF }",
        "VALUES ?a { :n0 :n1 UNDEF } FAR{ SELECT ?a (COUNT(*) AS ?n) { ?a ?p ?o } GROUP BY ?a }RAF",
    ],
)
def test_a_service_answers_as_the_same_graph_does_here(far, pattern, monkeypatch):
    monkeypatch.setattr(service, "ROWS_AT_ONCE", 2)
    (server, name), (data, _) = far, random_data(0)

    def rows(opening):
        text = pattern.replace("FAR", opening).replace("RAF", "}")
        return Counter(our_rows(data.query(f"{PREFIX} SELECT * {{ {text} }}")))

    assert rows(f"SERVICE <{server.url}> {{ GRAPH <{name}>") == rows("{ GRAPH :g1") != Counter()


def test_a_variable_may_name_the_endpoint(far, evaluator):
    graph = Graph(SLNStore())
    parts = ["SERVICE ?e { BIND ('é\\t\\\\u' AS ?x) }", f"VALUES ?e {{ <{far[0].url}> }}"]
    # rdflib joins in the order of the text.
    query = f"SELECT ?x {{ {' '.join(parts[::-1] if evaluator != 'our evaluator' else parts)} }}"
    assert [str(row.x) for row in graph.query(query)] == ["é\t\\u"]
    with pytest.raises(SLNError, match="no value"):
        graph.query("ASK { SERVICE ?e { } }")


def test_a_failure_is_no_answer_unless_silent(far):
    graph = Graph(SLNStore())
    with FaultProxy(far[0], always=reply(500, "broken")) as broken:
        for url in (broken.url, f"http://127.0.0.1:{free_port()}/"):
            with pytest.raises(UndecidedError, match="a SERVICE gave no answer"):
                graph.query(f"ASK {{ SERVICE <{url}> {{ ?s ?p ?o }} }}")
            assert graph.query(f"ASK {{ SERVICE SILENT <{url}> {{ ?s ?p ?o }} }}")


def test_an_answer_without_end_stops_at_the_limit(far):
    with FaultProxy(far[0], always=endless_rows()) as proxy, pytest.raises(LimitError):
        query = f"ASK {{ SERVICE <{proxy.url}> {{ ?s ?p ?o }} }}"
        Graph(SLNStore()).query(query, budget=Budget(max_rows=100))


def test_a_service_inside_another_is_sent_as_written(far):
    with FaultProxy(far[0], always=reply(400)) as proxy:
        Graph(SLNStore()).query(
            f"ASK {{ SERVICE SILENT <{proxy.url}> {{ SERVICE <urn:x> {{}} }} }}"
        )
    assert ["SERVICE <urn:x>" in request.sparql for request in proxy.seen] == [True]


def test_each_service_is_sent_its_own_pattern(far):
    one, two = (f"SERVICE <{far[0].url}> {{ BIND (-{n}.5 AS ?x{n}) }}" for n in (1, 2))
    [row] = Graph(SLNStore()).query(f"SELECT * {{ {one} {two} }}")
    assert list(map(float, row)) == [-1.5, -2.5]
