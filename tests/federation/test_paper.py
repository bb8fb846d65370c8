"""The worked examples of sections 3 and 4."""

import shutil

import pytest
from rdflib import RDF, RDFS, Graph, Literal, Namespace, URIRef

from sln_rdf import SLN
from sln_rdf.federation import Federation
from tests.federation.support import EXAMPLE

DEPT = Namespace("http://example.org/department#")
UNI = Namespace("http://example.org/university#")
WEB = Namespace("http://example.org/pages#")
BLOG = Namespace("http://university.example/blog/")
MEMBERS = [
    (URIRef("http://university.example/"), BLOG[n]) for n in ("Smith", "graduate1", "graduate2")
]
ANSWERS = {
    "q1": [(BLOG.Smith, Literal(40))],
    "q2": MEMBERS,
    "q3": [(Literal("Professor/Teacher"), DEPT.instruct, DEPT.Graduate)],
    "global-members": MEMBERS,
    "global-subclasses": [(DEPT.Graduate,), (DEPT.Professor,), (UNI.Student,), (UNI.Teacher,)],
}


def check_answers(federation):
    for name, expected in ANSWERS.items():
        result = federation.query((EXAMPLE / f"{name}.rq").read_text(), all_names=True)
        assert list(result) == expected, name


def test_the_queries_from_files():
    check_answers(Federation(EXAMPLE / "federation.ttl"))


def test_the_queries_and_the_global_schema_from_three_servers(three_servers):
    description = Graph().parse(EXAMPLE / "federation.ttl")
    files = list(description.subject_objects(SLN.file))
    for (source, file), server in zip(files, three_servers, strict=True):
        description.remove((source, SLN.file, None))
        description.add((source, SLN.endpoint, URIRef(server.url)))
        description.add((source, SLN.defaultGraph, URIRef(server.load(EXAMPLE / str(file)))))
    federation = Federation(description)
    check_answers(federation)

    def schema(graph):
        return {t for t in graph if str(t[0]).startswith((DEPT, UNI, WEB))}

    from_files = Federation(EXAMPLE / "federation.ttl").integrate()
    assert schema(federation.integrate()) == schema(from_files) != set()


def test_without_all_names_a_value_has_the_name_of_its_first_source():
    result = Federation(EXAMPLE / "federation.ttl").query((EXAMPLE / "q3.rq").read_text())
    assert list(result) == [(UNI.Teacher, DEPT.instruct, DEPT.Graduate)]


def test_q1_is_rewritten_into_the_papers_two_local_queries():
    plan = Federation(EXAMPLE / "federation.ttl").plan((EXAMPLE / "q1.rq").read_text())
    department, pages = plan.split("ask src:department")[1].split("ask src:pages")
    assert "for bridge:professors" in department and "a dept:Professor" in department
    assert "for bridge:age" in pages and "web:belongto" in pages and "web:birthyear" in pages
    assert plan.endswith("2 local queries\nnot asked: src:university")


def test_integration_writes_the_global_schema_as_a_federation(cli, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "in")
    (tmp_path / "out").mkdir()
    written = tmp_path / "out" / "global.ttl"
    assert cli("integrate", tmp_path / "in" / "federation.ttl", "-o", written).returncode == 0
    graph = Graph().parse(written)
    assert (DEPT.Professor, RDFS.subClassOf, UNI.Teacher) in graph
    assert (UNI.Teacher, RDFS.subClassOf, UNI.Person) in graph
    assert (UNI.University, UNI.has, UNI.Teacher) in graph
    assert (WEB.uname, RDF.type, RDF.Property) in graph
    assert not list(graph.triples((BLOG.Smith, None, None)))
    for concept, kind in ((WEB.uname, "Property"), (DEPT.Professor, "Class")):
        bridge = graph.value(None, SLN.toName, concept, any=False)
        assert graph.value(bridge, RDF.type) == SLN[f"{kind}Correspondence"]
    check_answers(again := Federation(written))
    assert len(again.integrate(relative_to=written.parent)) == len(graph)


@pytest.mark.parametrize("name", ["Smith2", "graduate1"])
def test_q1_when_the_sources_name_smith_differently(tmp_path, name):
    """Only the correspondence can join them, and it leads to whom it names."""
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    for file, old, new in (
        ("department.ttl", "blog/Smith", "blog/Smith2"),
        ("federation.ttl", "sln:toName blog:Smith", f"sln:toName blog:{name}"),
    ):
        (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    federation = Federation(tmp_path / "federation.ttl")
    result = federation.query((EXAMPLE / "q1.rq").read_text(), all_names=True)
    assert list(result) == ([(Literal("Smith/Smith2"), Literal(40))] if name == "Smith2" else [])
