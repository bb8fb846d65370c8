import copy
import pickle
import re
from xml.etree import ElementTree

import pytest
from rdflib import RDF, RDFS, Literal

import sln_rdf
from sln_rdf.constraints import satisfiable
from sln_rdf.notebook import MOST_LINES, MOST_ROWS, html_output, html_tree
from sln_rdf.schema import Schema, check
from sln_rdf.sparql.values import Values
from tests.support import EX, turtle

pytestmark = pytest.mark.filterwarnings("ignore::sln_rdf.IgnoredInputWarning")

MARKUP = "</code><script>alert(1)</script> &amp; $x$"
DATA = f"""
ex:A rdfs:label "{MARKUP}" ; rdfs:subClassOf ex:B, ex:C . ex:B owl:disjointWith ex:C .
ex:a a ex:A ; rdfs:comment "{MARKUP}" . ex:b a ex:B .
ex:p a owl:ObjectProperty ; rdfs:label "{MARKUP}" ; rdfs:domain ex:B, ex:C .
"""
SHAPES = f"""ex:S sh:targetClass ex:A ;
    sh:property [ sh:path ex:p ; sh:minCount 1 ; sh:message "{MARKUP}" ] ."""
OUR_TAGS = "div|style|p|strong|small|code|b|i|br|details|summary|table|thead|tbody|tr|th|td"


def page(thing):
    html = thing if isinstance(thing, str) else thing._repr_html_()
    root = ElementTree.fromstring(
        html.replace("<details open>", "<details>").replace("<br>", "<br/>")
    )
    assert all(re.fullmatch(OUR_TAGS, element.tag) for element in root.iter())
    root.remove(root.find("style"))
    return root


def text(thing):
    return "".join(page(thing).itertext())


def cells(thing):
    return [["".join(cell.itertext()) for cell in row] for row in page(thing).iter("tr")]


SHOWN = {
    "select": lambda g: g.query("SELECT * { ex:a a ?class }"),
    "construct": lambda g: g.query("CONSTRUCT WHERE { ex:a ?p ?o }"),
    "describe": lambda g: g.query("DESCRIBE ex:a"),
    "proof": lambda g: sln_rdf.explain(g, (EX.a, RDF.type, EX.B)),
    "conflicts": sln_rdf.conflicts,
    "conflict": lambda g: sln_rdf.conflicts(g)[0],
    "misses": lambda g: sln_rdf.why_not(g, (EX.b, RDF.type, EX.C)),
    "miss": lambda g: sln_rdf.why_not(g, (EX.b, RDF.type, EX.A))[0],
    "verdict": lambda g: satisfiable(g, terms=[EX.A]),
    "findings": lambda g: check(Schema.from_graph(g)),
    "validate": lambda g: sln_rdf.validate(g, shacl_graph=turtle(SHAPES)),
    "report": lambda g: sln_rdf.Validator(g, turtle(SHAPES)).report(),
    "results": lambda g: sln_rdf.Validator(g, turtle(SHAPES)).report().results,
}


@pytest.mark.parametrize("kind", SHOWN)
def test_markup_in_a_label_or_a_value_stays_text(kind):
    thing = SHOWN[kind](turtle(DATA, "owl-rl"))
    assert MARKUP in text(thing)
    assert "‘" not in str(thing)


@pytest.mark.parametrize("kind", ["proof", "conflicts", "misses", "verdict", "validate"])
def test_a_pickle_does_not_take_the_graph_along(kind):
    graph = turtle(DATA, "owl-rl").add((EX.far, RDFS.label, Literal("elsewhere")))
    thing = SHOWN[kind](graph)
    pickled = pickle.dumps(thing)
    assert b"elsewhere" not in pickled
    for other in (pickle.loads(pickled), copy.deepcopy(thing)):
        assert kind == "validate" or text(other)


def test_showing_rows_builds_only_the_first_and_uses_none_up(monkeypatch):
    graph = turtle("".join(f"ex:s{n} ex:p {n} ." for n in range(300)))
    result = graph.query("PREFIX my: <http://example.org/s> SELECT ?a ?m { ?a ?p ?n . ?b ?p ?m }")
    decoded, decode = [], Values.decode
    with monkeypatch.context() as patch:
        patch.setattr(Values, "decode", lambda v, ids: decoded.extend(ids) or decode(v, ids))
        header, *rows = cells(result)
    assert (header, len(rows), len(decoded)) == (["?a", "?m"], MOST_ROWS, 2 * MOST_ROWS)
    assert rows[0][0].startswith("my:")
    assert text(result).endswith("the first 25 of 90,000 rows")
    assert sum(1 for _ in result) == 90_000


def test_small_answers():
    graph = turtle("ex:a rdfs:label 'Ada' .")
    assert text(graph.query("ASK { ?s ?p ?o }")) == "true"
    assert text(graph.query("SELECT ?s { ?s ex:no ?o }")) == "?s0 rows"
    result = graph.query("SELECT ?s ?label ?none { ?s rdfs:label ?label }")
    assert cells(result)[1] == ["ex:a", '"Ada"', ""]
    result.bindings = []
    assert len(cells(result)) == 1
    assert text(sln_rdf.conflicts(graph)) == "no conflicts"
    assert text(sln_rdf.validate(graph, shacl_graph=turtle(SHAPES))).startswith("conforms")
    assert cells(satisfiable(turtle(DATA), terms=[EX.B]))[1][1:] == ["rdf:type", "ex:B"]


def test_long_wide_and_deep_things_are_cut_short():
    graph = turtle(f"ex:a ex:p '{'x' * 100_000}' .")
    names = " ".join(f"(?o AS ?v{n})" for n in range(100))
    result = graph.query(f"SELECT {names} {{ ?s ?p ?o }}")
    assert len(result._repr_html_()) < 15_000
    assert "and 70 more columns" in text(result)

    tree = page(html_output(html_tree((depth, "line") for depth in range(10**9))))
    assert len(list(tree.iter("code"))) == MOST_LINES
    assert "".join(tree.itertext()).endswith("(depth 199) linethe first 200 lines")


def test_a_report_shows_a_few_results_of_a_few_shapes():
    data = turtle("".join(f"ex:n{n} a ex:A ." for n in range(100)))
    shapes = (f"ex:S{n} sh:targetClass ex:A ; sh:class ex:B ." for n in range(40))
    report = sln_rdf.Validator(data, turtle("".join(shapes))).report()
    assert len(cells(report)) == 15 * 6
    assert text(report).startswith("does not conform: 4,000 results from 40 shapes")
    assert "and 2,500 results from 25 more shapes" in text(report)


def test_findings_are_grouped_by_kind_with_their_reasons():
    findings = check(Schema.from_graph(turtle(DATA)))
    _, kind = page(findings)
    title, finding = kind
    assert "".join(title.itertext()) == "contradiction (1)"
    assert [child.tag for child in finding] == ["summary", "div", "div", "div"]
    assert pickle.loads(pickle.dumps(findings)) == findings
    findings.clear()
    assert text(findings) == "no findings"


def test_a_proof_nests_as_its_text_does():
    proof = sln_rdf.explain(turtle(DATA, "owl-rl"), (EX.a, RDF.type, EX.B))
    (tree,) = page(proof)
    assert [child.tag for child in tree] == ["summary", "div", "div"]
