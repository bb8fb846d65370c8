import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib import request

import pytest
from rdflib import Graph, Literal
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore
from SPARQLWrapper import GET, JSON, POST, POSTDIRECTLY, URLENCODED, XML, SPARQLWrapper
from SPARQLWrapper.SPARQLExceptions import QueryBadFormed, Unauthorized

from sln_rdf import SLNError
from sln_rdf.remote import Endpoint
from tests.server.serving import TOKEN
from tests.support import EX, require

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


@pytest.mark.parametrize("format", ["json", "xml"])
def test_rdflib_constructs_whatever_format_it_asks_for(writable, format):
    url = f"{writable.url}sparql"
    store = SPARQLUpdateStore(url, url, returnFormat=format, auth=("anyone", TOKEN))
    graph = Graph(store, EX.g3).add((EX.d, EX.p, AWKWARD))
    assert set(graph.query("CONSTRUCT WHERE { ?s ?p ?o }")) == {(EX.d, EX.p, AWKWARD)}


def test_a_client_that_waits_to_be_asked_for_its_password(writable):
    passwords = request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, writable.url, "anyone", TOKEN)
    opener = request.build_opener(request.ProxyHandler({}), request.HTTPBasicAuthHandler(passwords))
    with opener.open(f"{writable.url}update", b"update=INSERT+DATA+{ex:new+ex:p+1}") as reply:
        assert reply.status == 204


def test_comunica_finds_the_endpoint_of_a_writable_server(writable):
    places = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    comunica = shutil.which("comunica-sparql", path=places)
    require(comunica, "Comunica (npm install -g @comunica/query-sparql)")

    def run(path, query, login=""):
        source = writable.url.replace("//", f"//{login}") + path
        done = subprocess.run(
            [comunica, source, query], capture_output=True, text=True, timeout=120
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    run("sparql", f"INSERT DATA {{ <{EX.d}> <{EX.p}> 1 }}", f"anyone:{TOKEN}@")
    query = f"SELECT ?x {{ <{EX.a}> <{EX.ancestor}> ?x . ?x <{EX.p}> 1 }}"
    assert json.loads(run("sparql", query)) == [{"x": str(EX.d)}]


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
