"""What the page is told, checked against the library's own answers."""

import json

import pyshacl
import pytest
from rdflib import SH, Graph, Namespace

import sln_rdf
from sln_rdf.communities import discover
from sln_rdf.terms.text import from_text, to_text
from tests.server.serving import TOKEN, serving
from tests.support import PREFIXES, SCIENCE

SCI = Namespace("http://example.org/science#")
ONTOLOGY = """
ex:p a owl:TransitiveProperty ; rdfs:domain ex:C ; owl:inverseOf ex:q .
ex:Both owl:intersectionOf ( ex:C ex:D ) .
ex:a a ex:D ; ex:p [ ex:p ex:c ] ; ex:age 70 ; owl:sameAs ex:twin ;
    rdfs:label "Erste"@de , "The first"@en .
ex:old a sln:Rule ;
    sln:construct "CONSTRUCT { ?x ex:is 'old' } WHERE { ?x ex:age ?n FILTER (?n > 60) }" .
ex:any a sln:Rule ; sln:premises ( sln:anyLinkType ex:like ) ; sln:conclusion sln:anyLinkType .
"""


@pytest.fixture(scope="module")
def graph():
    return sln_rdf.load(Graph(store="SLN"), *SCIENCE)


@pytest.fixture(scope="module")
def owl(tmp_path_factory):
    file = tmp_path_factory.mktemp("owl") / "ontology.ttl"
    file.write_text(PREFIXES + ONTOLOGY)
    with serving(file, "--entailment", "owl-rl", token=TOKEN) as server:
        yield server


def nodes(*terms):
    return tuple(from_text(term["id"]) for term in terms)


def read_out(form):
    def words(phrase, joint=" "):
        return joint.join(piece if isinstance(piece, str) else piece["name"] for piece in phrase)

    if "text" in form:
        return (words(form["text"], ""),)
    return list(map(words, form["premises"])), words(form["conclusion"]), form["note"]


def links_of(server, term):
    """Each link of a resource, and whether it is asserted, over all pages."""
    links = {}
    for group in server.api("resource", term=term)["groups"]:
        items, place = (
            group["items"],
            {"predicate": group["predicate"]["id"], "role": group["role"]},
        )
        while len(items) < group["total"]:
            items += server.api("more-links", term=term, offset=len(items), **place)["items"]
        assert sum(item["asserted"] for item in items) == group["asserted"]
        for item in items:
            links[nodes(item["subject"], group["predicate"], item["object"])] = item["asserted"]
    return links


@pytest.mark.parametrize("node", [SCI.student1, SCI.belongTo, SCI.computerScience], ids=str)
def test_links_are_told_apart(science, graph, node):
    def named(links):
        return {t: v for t, v in links.items() if all(n.n3()[0] == "<" for n in t)}

    expected = {triple: triple in sln_rdf.asserted(graph) for triple in graph if node in triple}
    links = links_of(science, node.n3())
    assert (named(links), len(links)) == (named(expected), len(expected))
    assert not all(links.values())


def test_every_proof_is_the_librarys(science, graph):
    def tree(proof):
        return proof.triple, proof.rule, proof.certainty, [tree(p) for p in proof.premises]

    def sent(reply, position=0):
        step = reply["steps"][position]
        rule = step["rule"] and nodes(reply["rules"][str(step["rule"])]["term"])[0]
        premises = [sent(reply, premise) for premise in step["premises"]]
        return nodes(*step["triple"]), rule, step["certainty"], premises

    for s, p, o in sln_rdf.inferred(graph):
        reply = science.api("proof", s=s.n3(), p=p.n3(), o=o.n3())
        assert sent(reply) == tree(sln_rdf.explain(graph, (s, p, o)))


@pytest.mark.parametrize("link", [("engageIn", "university"), ("readerOf", "paper1")], ids=str)
def test_near_misses_are_the_librarys(science, graph, link):
    triple = SCI.student2, SCI[link[0]], SCI[link[1]]
    reply = science.api("proof", s="student2", p=f"ex:{link[0]}", o=triple[2].n3())
    sent = [
        (
            *nodes(reply["rules"][str(miss["rule"])]["term"]),
            [obstacle["text"] for obstacle in miss["obstacles"]],
            [nodes(*reply["steps"][position]["triple"]) for position in miss["premises"]],
        )
        for miss in reply["misses"]
    ]
    expected = [
        (miss.rule, [each.text for each in miss.obstacles], [p.triple for p in miss.premises])
        for miss in sln_rdf.why_not(graph, triple)
    ]
    assert (reply["holds"], nodes(*reply["link"])) == (False, triple)
    assert sent == expected != []


def test_the_rules_and_their_counts(science, graph):
    reply = science.api("rules")
    rows = {nodes(row["linkType"])[0]: row for row in reply["items"]}
    for view, key in ((sln_rdf.asserted(graph), "asserted"), (sln_rdf.inferred(graph), "derived")):
        assert {p: row[key] for p, row in rows.items()} == {p: len(list(view[:p])) for p in rows}
        assert set(view.predicates()) <= rows.keys()
    listed = {(nodes(r["term"])[0], p) for p, row in rows.items() for r in row["rules"]["items"]}
    assert listed == set(graph.subject_objects(sln_rdf.SLN.conclusion))
    (row,) = science.api("rules", q="RULE9")["items"]
    assert read_out(row["rules"]["items"][0]["form"]) == (
        ["^ ex:supervisorOf", "ex:supervisorOf"],
        "ex:classmateOf",
        "between different resources",
    )


def test_rules_of_every_kind_can_be_read(owl):
    forms = []
    for row in owl.api("rules")["items"]:
        rules = row["rules"]["items"]
        while len(rules) < row["rules"]["total"]:
            rules += owl.api("more-rules", key=row["key"], offset=len(rules))["items"]
        forms += [(rule["term"]["name"], *read_out(rule["form"])) for rule in rules]
    assert ("prp-trp", ["ex:p", "ex:p"], "ex:p", "") in forms
    assert ("prp-dom", ["ex:p rdfs:domain ?x", "?y ex:p ?z"], "?y a ?x", "") in forms
    assert ("ex:any", ["?any", "ex:like"], "?any", "") in forms
    assert any(form[0] == "ex:old" and "FILTER (?n > 60)" in form[1] for form in forms)


def test_links_to_blank_nodes_and_literals_have_proofs(owl):
    derived = [triple for triple, given in links_of(owl, "ex:twin").items() if not given]
    assert {type(o).__name__ for *_, o in derived} == {"URIRef", "BNode", "Literal"}
    for triple in derived:
        texts = map(to_text, triple)
        steps = owl.api("proof", **dict(zip("spo", texts, strict=True)))["steps"]
        assert (nodes(*steps[0]["triple"]), len(steps) > 1) == (triple, True)


def test_search_by_name_and_label(owl):
    def found(words):
        return [item["term"]["name"] for item in owl.api("search", q=words)["items"]]

    assert sorted(found("ERSTE")) == ["ex:a", "ex:twin"]
    assert found("ex:bo") == ["ex:Both"]
    assert owl.api("resource", term="ex:a")["term"]["label"] == "The first"
    owl.change("INSERT DATA { ex:passing ex:r 1 }")
    assert found("passing") == ["ex:passing"]
    owl.change("DELETE DATA { ex:passing ex:r 1 }")
    assert found("passing") == []


@pytest.mark.parametrize(
    ("pattern", "marked"),
    [
        ("?s ex:parent ?o FILTER regex(str(?s), 'a+', 'i') FILTER (xsd:integer(1))", []),
        ("?s ex:parent/ex:parnet ?o", ["ex:parnet"]),
        ("?s ex:parent ?o OPTIONAL { ?o ex:absent ?x }", []),
        ("BIND ('😀' AS ?x) BIND (<urn:f>(?x) AS ?y)", ["<urn:f>"]),
        ("FILTER regex('a', 'a', 'z') FILTER regex('a', '(', 'q')", ["'z'"]),
        ("BIND (replace('a', '[a', 'b') AS ?x) FILTER EXISTS { FILTER ex:f() }", ["'[a'", "ex:f"]),
        (r"FILTER regex('aa', '(a)\\1+')", [r"'(a)\\1+'"]),
        ("?s ?p ?o LIMIT", ["LIMIT"]),
        ("?s no:p ?o", ["no:p"]),
    ],
)
def test_marks_are_on_the_faulty_words(family, pattern, marked):
    query = f"SELECT * {{ # ex:f\n  {pattern} }}"
    reply = family.request("POST", "/api/query", query, content_type="application/sparql-query")
    answer = json.loads(reply.body)
    marks = [answer["error"]] if "error" in answer else answer["warnings"]
    lines = query.split("\n")
    assert [lines[m["line"] - 1][m["column"] - 1 :][: m["length"]] for m in marks] == marked


def test_labels_are_in_the_browsers_language(owl):
    reply = owl.get("/api/resource", {"term": "ex:a"}, accept_language="de-CH,en;q=0.5")
    assert json.loads(reply.body)["term"]["label"] == "Erste"


def test_every_example_query_has_an_answer(science, family, owl):
    for server in (science, family, owl):
        examples = server.api("overview")["examples"]
        assert len(examples) >= 6
        for example in examples:
            query = example["query"]
            reply = server.request(
                "POST", "/api/query", query, content_type="application/sparql-query"
            )
            assert json.loads(reply.body)["total"] > 0, query


def test_an_empty_network(tmp_path):
    (tmp_path / "empty.ttl").touch()
    with serving(tmp_path / "empty.ttl") as server:
        assert [server.api(view)["total"] for view in ("search", "rules")] == [0, 0]
        assert server.answer(server.api("overview")["examples"][0]["query"]) == []


def test_the_report_is_pyshacls_and_follows_updates(science, graph):
    def reported():
        groups = science.api("validation")["items"]
        return {(g["severity"], *nodes(r["focus"], r["path"])) for g in groups for r in g["items"]}

    plain = Graph()
    plain += graph
    _, report, _ = pyshacl.validate(plain, shacl_graph=science.process.args[-3])
    expected = {
        (report.value(r, SH.resultSeverity).fragment, report.value(r, SH.focusNode), path)
        for r, path in report.subject_objects(SH.resultPath)
    }
    assert reported() == expected
    change = "DATA { ex:student2 ex:editorOf ex:minutes . ex:minutes a ex:Proceeding }"
    science.change(f"INSERT {change}")
    after = reported()
    science.change(f"DELETE {change}")
    assert expected ^ after == {("Violation", SCI.student2, SCI.readerOf)}


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"count": 3, "size": 3}, {"count": 3, "min_size": 3}),
        ({"method": "concom", "intensity": 60}, {"method": "concom", "intensity": 0.6}),
        ({"method": "rules"}, {"method": "rules"}),
        ({"method": "classes"}, {"method": "classes"}),
    ],
    ids=str,
)
def test_communities_are_the_librarys(science, graph, settings, options):
    found, reply = discover(graph, **options), science.api("communities", **settings)
    assert [nodes(*item["central"]) for item in reply["items"]] == [c.central for c in found]
    for community in (found[0], *found[0].parts[:1]):
        sent = science.api("community", name=community.name, **settings)
        assert set(nodes(*sent["members"]["items"])) == community.nodes
        derived = [link for link in community.links() if link in sln_rdf.inferred(graph)]
        assert sent["derived"]["total"] == len(derived)
        assert [nodes(*link) for link in sent["derived"]["items"]] == derived[:40]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("resource", 400),
        ("resource?term=no:such", 400),
        ("resource?term=ex:absent", 404),
        ("more-links?term=ex:a&predicate=ex:parent&role=other", 400),
        ("search?offset=-1", 400),
        ("proof?s=ex:b&p=ex:ancestor", 400),
        ("proof?s=ex:b&p=ex:ancestor&o=ex:absent", 400),
        ("proof?s=ex:b&p=ex:ancestor&o=%22open", 400),
        ("proof?s=ex:b&p=ex:ancestor&o=sha256-0", 400),
        ("search?limit=all", 400),
        ("community?name=1&key=x", 404),
        ("validation", 404),
        ("communities?method=other", 400),
        ("communities?count=0", 400),
        ("community?name=1.99", 404),
    ],
)
def test_bad_questions(family, path, status):
    assert family.get(f"/api/{path}").status == status
