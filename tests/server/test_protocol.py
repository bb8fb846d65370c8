from io import BytesIO
from urllib.parse import urlencode

import pytest
from rdflib import RDF, VOID, Graph, Literal, URIRef
from rdflib.query import Result

from sln_rdf.server.description import SD
from tests.server.serving import TOKEN, read_answer
from tests.support import EX

FORM = "application/x-www-form-urlencoded"
ANCESTORS = "SELECT ?x { ex:a ex:ancestor ?x }"
PARENTS = "SELECT ?x { ?x ex:parent [] }"


def names(rows):
    return ["".join(value.removeprefix(str(EX)) for value in row) for row in rows]


def ask_in_each_form(server, query, parameters=()):
    fields = {"query": query, **dict(parameters)}
    path = f"/sparql?{urlencode(parameters, doseq=True)}"
    replies = [
        server.get("/sparql", fields),
        server.request("POST", "/sparql", urlencode(fields, doseq=True), content_type=FORM),
        server.request("POST", path, query, content_type="application/sparql-query; charset=UTF-8"),
    ]
    first, *others = map(read_answer, replies)
    assert others == [first, first]
    return first


def test_every_form_of_request_sees_derived_triples(family):
    assert names(ask_in_each_form(family, ANCESTORS)) == ["b", "c", "d"]
    assert (
        ask_in_each_form(family, 'ASK { ?x rdfs:label ?l FILTER STRSTARTS(?l, "Grüße") }') is True
    )


@pytest.mark.parametrize(
    ("query", "parameters", "expected"),
    [
        (PARENTS, {}, ["a", "b", "c"]),
        (PARENTS, {"default-graph-uri": ""}, ["a", "b", "c"]),
        (PARENTS, {"default-graph-uri": EX.g1}, ["b"]),
        (PARENTS, {"default-graph-uri": [EX.g1, EX.g2]}, ["b", "c"]),
        (PARENTS, {"named-graph-uri": EX.g1}, []),
        ("SELECT ?g { GRAPH ?g {} }", {}, ["g1", "g2"]),
        ("SELECT ?g { GRAPH ?g {} }", {"named-graph-uri": EX.g2}, ["g2"]),
        ("SELECT ?x FROM ex:g1 { ?x ex:parent [] }", {}, ["b"]),
        ("SELECT ?x FROM ex:g1 { ?x ex:parent [] }", {"default-graph-uri": EX.g2}, ["c"]),
    ],
)
def test_datasets(family, query, parameters, expected):
    assert names(ask_in_each_form(family, query, parameters)) == expected


@pytest.mark.parametrize(
    "media_type",
    [
        "application/sparql-results+json",
        "application/sparql-results+xml",
        "text/csv",
        "text/tab-separated-values",
    ],
)
def test_result_formats(family, media_type):
    reply = family.query("SELECT ?x ?l { ?x rdfs:label ?l }", accept=media_type)
    assert reply.headers["content-type"].partition(";")[0] == media_type
    assert reply.headers["vary"] == "Accept"
    ((resource, label),) = Result.parse(BytesIO(reply.body), content_type=media_type)
    assert (resource, str(label)) == (EX.a, 'Grüße, "a"\n')


@pytest.mark.parametrize("query", ["CONSTRUCT WHERE { ex:a ?p ?o }", "DESCRIBE ex:a"])
@pytest.mark.parametrize(
    "media_type",
    ["text/turtle", "application/n-triples", "application/rdf+xml", "application/ld+json"],
)
def test_graph_formats_lose_nothing(family, query, media_type):
    reply = family.query(query, accept=media_type)
    assert reply.headers["content-type"].partition(";")[0] == media_type
    assert set(Graph().parse(data=reply.body, format=media_type).predicate_objects(EX.a)) == {
        *((EX.ancestor, x) for x in (EX.b, EX.c, EX.d)),
        (EX.parent, EX.b),
        (EX.weight, Literal(1.23456789012e-05)),
        (URIRef("http://www.w3.org/2000/01/rdf-schema#label"), Literal('Grüße, "a"\n', "de")),
    }


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("", "application/sparql-results+json"),
        ("text/*", "text/csv"),
        ("*/*, TEXT/CSV", "text/csv"),
        (
            "text/csv;q=0.2, application/sparql-results+xml ; q=0.9",
            "application/sparql-results+xml",
        ),
        ("text/*, text/csv;q=0", "text/tab-separated-values"),
        ("text/csv;q=lots, application/json", "application/json"),
        ("text/html, *; q=.2, */*; q=.2", "application/sparql-results+json"),
    ],
)
def test_negotiation(family, accept, expected):
    assert family.query(ANCESTORS, accept=accept).headers["content-type"].startswith(expected)


@pytest.mark.parametrize(
    ("query", "parameter", "expected"),
    [
        (ANCESTORS, "format=csv", "text/csv"),
        (ANCESTORS, "output=TSV", "text/tab-separated-values"),
        (PARENTS, "format=application/sparql-results+xml", "application/sparql-results+xml"),
        (ANCESTORS, "format=turtle", "application/json"),
        (ANCESTORS, "format=auto&output=html", "application/json"),
        ("DESCRIBE ex:a", "format=rdf+xml+abbrev", "application/json"),
        ("DESCRIBE ex:a", "format=ttl", "text/turtle"),
        ("DESCRIBE ex:a", "format=xml", "application/rdf+xml"),
        ("DESCRIBE ex:a", "format=json", "application/ld+json"),
    ],
)
def test_a_format_in_the_url_goes_before_the_header(family, query, parameter, expected):
    reply = family.get(
        f"/query?{urlencode({'query': query})}&{parameter}", accept="application/json"
    )
    assert (reply.status, reply.headers["content-type"].partition(";")[0]) == (200, expected)


def test_health(family):
    reply = family.get("/health", host="10.1.2.3:8000")
    assert (reply.status, reply.body) == (200, b'{"status":"ok"}')


def test_updates_at_the_query_endpoint(family, writable):
    insert, form = "INSERT DATA { ex:new ex:p 1 }", "update=INSERT+DATA+{ex:new+ex:p+2}"
    assert family.update(insert, "/sparql").status == 403
    assert writable.update(insert, "/sparql", token=None).status == 401
    assert writable.request("POST", "/sparql", form, content_type=FORM).status == 401
    assert writable.answer("ASK { ex:new ex:p ?o }") is False
    assert writable.update(insert, "/sparql").status == 204
    login = f"Bearer {TOKEN}"
    writable.request("POST", "/sparql", form, content_type=FORM, authorization=login)
    assert writable.answer("SELECT ?o { ex:new ex:p ?o }") == [("1",), ("2",)]


def test_what_a_format_cannot_carry_is_refused_whole(family):
    assert family.query(ANCESTORS, accept="text/turtle").status == 406
    assert family.query("DESCRIBE ex:a", accept="text/csv").status == 406
    query = 'SELECT ("\x01" AS ?x) {}'
    reply = family.query(query, accept="application/sparql-results+xml")
    assert (reply.status, b"ask for JSON" in reply.body) == (406, True)
    assert family.answer(query) == [("\x01",)]


def test_a_long_query_and_a_long_answer(family):
    values = " ".join(map(str, range(200)))
    query = f"#{'-' * 30_000}\nSELECT * {{ VALUES ?a {{ {values} }} VALUES ?b {{ {values} }} }}"
    reply = family.query(query)
    assert len(reply.body) > 2**21
    assert len(set(read_answer(reply))) == 200**2
    assert family.get("/sparql", {"query": query}).body == reply.body


@pytest.mark.parametrize(
    ("method", "path", "content_type", "body", "status", "cause"),
    [
        ("GET", "/sparql?query=", "", "", 400, "it is empty"),
        ("GET", "/sparql?other=1", "", "", 400, "it holds 0"),
        ("GET", "/sparql?query=ASK{}&query=ASK{}", "", "", 400, "it holds 2"),
        ("GET", "/sparql?query=%FF", "", "", 400, "UTF-8"),
        ("GET", "/sparql?query=ASK{%0A?s}", "", "", 400, "not valid SPARQL"),
        ("GET", "/sparql?query=ASK{%0Ano:a%20a%201}", "", "", 400, "line 2: the prefix no:"),
        ("GET", "/sparql?update=CLEAR+ALL", "", "", 400, "by POST"),
        ("GET", "/update?update=CLEAR+ALL", "", "", 405, ""),
        ("PUT", "/sparql?query=ASK{}", "", "", 405, ""),
        ("POST", "/sparql", "text/plain", "ASK {}", 415, "application/sparql-query"),
        ("POST", "/sparql", "", "query=ASK{}", 415, FORM),
        ("POST", "/sparql", "application/sparql-query; charset=UTF-16", "ASK {}", 415, "UTF-8"),
        ("POST", "/sparql", "application/sparql-query", b"ASK {\xff}", 400, "UTF-8"),
        ("POST", "/sparql", "application/sparql-query", "CLEAR ALL", 400, "this is an update"),
        ("POST", "/sparql", "application/sparql-query", "ASK" + "{" * 999, 400, "nested"),
        ("POST", "/query", "application/sparql-update", "CLEAR ALL", 415, ""),
        ("POST", "/query", FORM, "update=CLEAR+ALL", 400, "updates to /update"),
        ("POST", "/sparql", FORM, "update=CLEAR+ALL&query=ASK{}", 400, "both"),
        ("POST", "/update", FORM, "query=ASK{}", 400, "queries go to /sparql"),
        ("POST", "/update", FORM, "update=CLEAR+ALL&update=CLEAR+ALL", 400, "it holds 2"),
        ("POST", "/update", FORM, "update=CLEAR+XYZ", 400, "not valid SPARQL"),
        ("GET", "/nowhere", "", "", 404, ""),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_requests(writable, method, path, content_type, body, status, cause):
    headers = {"content_type": content_type, "authorization": f"Bearer {TOKEN}"}
    reply = writable.request(method, path, body, **headers)
    assert (reply.status, reply.headers["content-type"]) == (status, "text/plain; charset=utf-8")
    assert cause in reply.body.decode()
    assert len(writable.answer(ANCESTORS)) == 3


def test_updates_in_both_forms_keep_the_closure(writable):
    form = urlencode({"update": "INSERT DATA { ex:new ex:parent ex:a }"})
    login = f"Bearer {TOKEN}"
    reply = writable.request("POST", "/update", form, content_type=FORM, authorization=login)
    assert reply.status == 204
    assert writable.answer("ASK { ex:new ex:ancestor ex:d }") is True
    writable.change("DELETE DATA { ex:new ex:parent ex:a }")
    assert writable.answer("ASK { ex:new ?p ?o }") is False
    writable.change("")


def test_the_dataset_of_an_update(writable):
    path = "/update?" + urlencode({"using-graph-uri": EX.g1, "using-named-graph-uri": EX.g2})
    where = "WHERE { { ?x ex:parent [] } UNION { GRAPH ?x {} } }"
    assert writable.update(f"INSERT {{ ex:new ex:p ?x }} {where}", path).status == 204
    assert names(writable.answer("SELECT ?x { ex:new ex:p ?x }")) == ["b", "g2"]
    assert writable.update(f"WITH ex:g1 INSERT {{ ex:new ex:p ?x }} {where}", path).status == 400


def test_relative_iris_are_resolved_against_the_endpoint(family):
    assert family.answer("SELECT (<x> AS ?x) {}") == [(f"{family.url}x",)]


def test_the_service_description(family, writable):
    graph = Graph().parse(data=family.get("/sparql").body, format="turtle")
    (service,) = graph.subjects(RDF.type, SD.Service)
    assert graph.value(service, SD.endpoint) == URIRef(f"{family.url}sparql")
    assert set(graph.objects(service, SD.defaultDataset / SD.namedGraph / SD.name)) == {
        EX.g1,
        EX.g2,
    }
    (size,) = graph.objects(service, SD.defaultDataset / SD.defaultGraph / VOID.triples)
    assert size.value == len(family.answer("SELECT * { ?s ?p ?o }"))
    assert (None, SD.supportedLanguage, SD.SPARQL11Update) not in graph

    reply = writable.get("/sparql", accept="application/rdf+xml")
    graph = Graph().parse(data=reply.body, format="xml")
    (service,) = graph.subjects(SD.supportedLanguage, SD.SPARQL11Update)
    assert list(graph.subject_objects(SD.endpoint)) == [(service, URIRef(f"{writable.url}sparql"))]
    graph = Graph().parse(data=writable.get("/query?format=nt").body, format="nt")
    assert list(graph.objects(None, SD.endpoint)) == [URIRef(f"{writable.url}query")]
    assert (None, SD.supportedLanguage, SD.SPARQL11Update) not in graph


def test_a_browser_at_the_endpoint_is_sent_to_the_page(family):
    reply = family.get("/sparql", accept="text/html,*/*;q=0.8")
    assert (reply.status, reply.headers["location"]) == (303, "./")
