import pytest
from rdflib import Graph, Literal
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from SPARQLWrapper import GET, JSON, POST, POSTDIRECTLY, URLENCODED, XML, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed, Unauthorized

from sln_rdf import SLNError
from sln_rdf.remote import Endpoint
from tests.server.serving import TOKEN
from tests.support import EX

ANCESTORS = f"SELECT ?x {{ <{EX.a}> <{EX.ancestor}> ?x }} ORDER BY ?x"
EXPECTED = [EX.b, EX.c, EX.d]
AWKWARD = Literal('tab\t, "quotes" & <tags>\nζ', lang="el")


@pytest.mark.parametrize(
    ("method", "encoding"), [(GET, URLENCODED), (POST, URLENCODED), (POST, POSTDIRECTLY)]
)
def test_sparqlwrapper_queries(family, method, encoding):
    client = SPARQLWrapper(f"{family.url}sparql")
    client.setMethod(method)
    client.setRequestMethod(encoding)

    def answer(query, format):
        client.setQuery(query)
        client.setReturnFormat(format)
        return client.queryAndConvert()

    rows = answer(ANCESTORS, JSON)["results"]["bindings"]
    assert [row["x"]["value"] for row in rows] == list(map(str, EXPECTED))
    assert len(answer(ANCESTORS, XML).getElementsByTagName("result")) == 3
    assert sorted(answer("DESCRIBE ex:a", XML).objects(EX.a, EX.ancestor)) == EXPECTED
    with pytest.raises(QueryBadFormed):
        answer("SELECT nonsense", JSON)


@pytest.mark.parametrize("encoding", [URLENCODED, POSTDIRECTLY])
def test_sparqlwrapper_updates(writable, encoding):
    client = SPARQLWrapper(f"{writable.url}sparql", f"{writable.url}update")
    client.setMethod(POST)
    client.setRequestMethod(encoding)
    client.setQuery("INSERT DATA { ex:new ex:parent ex:a }")
    with pytest.raises(Unauthorized):
        client.query()
    client.addCustomHttpHeader("Authorization", f"Bearer {TOKEN}")
    client.query()
    assert writable.answer("ASK { ex:new ex:ancestor ex:d }") is True


@pytest.mark.parametrize("method", ["GET", "POST", "POST_FORM"])
def test_rdflib_stores(writable, method):
    login = {"Authorization": f"Bearer {TOKEN}"}
    urls = f"{writable.url}sparql", f"{writable.url}update"
    graph = Graph(SPARQLUpdateStore(*urls, method=method, headers=login), EX.g3)
    graph.add((EX.d, EX.parent, EX.e)).add((EX.d, EX.p, AWKWARD))
    assert set(graph) == {(EX.d, EX.parent, EX.e), (EX.d, EX.p, AWKWARD)}
    whole = Graph(SPARQLStore(urls[0], method=method, context_aware=False))
    assert sorted(whole.objects(EX.a, EX.ancestor)) == [*EXPECTED, EX.e]
    graph.remove((EX.d, EX.parent, None))
    assert len(graph) == 1
    assert [row.x for row in whole.query(ANCESTORS)] == EXPECTED


def test_our_endpoint(writable):
    urls = {"url": f"{writable.url}sparql", "update_url": f"{writable.url}update"}
    endpoint = Endpoint(**urls, token=TOKEN)
    assert endpoint.select(ANCESTORS) == [(x,) for x in EXPECTED]
    endpoint.update(
        f"INSERT DATA {{ <{EX.new}> <{EX.parent}> <{EX.a}> ; <{EX.p}> {AWKWARD.n3()} }}"
    )
    assert endpoint.ask(f"ASK {{ <{EX.new}> <{EX.ancestor}> <{EX.d}> }}")
    found = endpoint.construct(f"CONSTRUCT WHERE {{ ?s <{EX.p}> ?o }}")
    assert set(found) == {(EX.new, EX.p, AWKWARD)}
    with pytest.raises(SLNError, match="the login was refused"):
        Endpoint(**urls, token="wrong").update("CLEAR ALL")
