import pytest
from rdflib import RDF, Graph

from tests.support import EX, PREFIXES, SCIENCE

SHARED = "ex:a ex:p [ ex:q ex:c ] ."
FILES = {
    "a.ttl": f"{SHARED} ex:r owl:propertyChainAxiom ( ex:p ex:q ) . ex:a a ex:A ; ex:s ex:b .",
    "b.ttl": f"{SHARED} ex:a a ex:A ; ex:s ex:b ; ex:r ex:c .",
    "view.ttl": "ex:s a sln:LinkType .",
}


@pytest.fixture
def network(cli, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(PREFIXES + text)
    return lambda *words: cli("network", *(tmp_path / w if w in FILES else w for w in words))


@pytest.mark.parametrize(
    ("words", "predicates", "summary"),
    [
        (["union", "a.ttl", "b.ttl"], "pqrs", "4 links and 1 rule"),
        (["intersection", "a.ttl", "b.ttl"], "pqs", "3 links and 0 rules"),
        (["difference", "b.ttl", "a.ttl"], "r", "1 link and 0 rules"),
        (["join", "a.ttl", "b.ttl", "--same", "ex:s ex:r"], "pqss", "4 links and 1 rule"),
        (["select", "a.ttl", "--link-type", "ex:s"], "s", "1 link and 1 rule"),
        (["project", "a.ttl", "--onto", "view.ttl"], "s", "1 link and 0 rules"),
    ],
)
def test_operations(network, words, predicates, summary):
    done = network(*words, "--only-links")
    found = Graph().parse(data=done.stdout, format="turtle")
    assert sorted(p for _, p, _ in found) == [EX[name] for name in predicates]
    assert summary in done.stderr


def test_comparisons(network):
    assert network("match", "a.ttl", "b.ttl").stdout == "0.6\n"
    assert network("equivalent", "a.ttl", "b.ttl").stdout == "yes\n"
    done = network("equivalent", "a.ttl", "b.ttl", "--entailment", "none")
    assert (done.returncode, done.stdout) == (1, "no\n")


def test_the_union_of_the_parts_is_equivalent_to_the_whole(cli, tmp_path):
    cli("network", "decompose", *SCIENCE, "--form", "rc-nf1", "-o", tmp_path / "parts")
    cli("network", "union", *(tmp_path / "parts").iterdir(), "-o", tmp_path / "parts.ttl")
    cli("network", "union", *SCIENCE, "-o", tmp_path / "whole.ttl")
    done = cli("network", "equivalent", tmp_path / "parts.ttl", tmp_path / "whole.ttl")
    assert done.stdout == "yes\n"


@pytest.mark.parametrize("form", ["rc-nf2", "factored"])
def test_parts_that_share_blank_nodes_are_united_without_loss(cli, tmp_path, form):
    whole, parts, united = (tmp_path / name for name in ("whole.ttl", "parts", "united.ttl"))
    whole.write_text(
        f"""{PREFIXES} ex:p a sln:LinkType . ex:q a sln:LinkType . ex:far a sln:LinkType .
        ex:s rdfs:subPropertyOf ex:t . ex:t rdfs:subPropertyOf ex:u, ex:v .
        ex:a ex:p [ ex:q ex:b ], [ ex:q ex:b ], [ ex:q [ a ex:A ; ex:s [ ex:note 1 ] ] ] .
        ex:a ex:far ex:b ."""
    )
    assert "warning" not in cli("network", "decompose", whole, "--form", form, "-o", parts).stderr
    cli("network", "union", *parts.iterdir(), "-o", united)
    assert cli("network", "equivalent", whole, united).stdout == "yes\n"
    (far,) = parts.glob("*-far.ttl")
    assert set(Graph().parse(far).predicates()) == {RDF.type, EX.far}


def test_blank_nodes_of_the_schema_that_the_parts_tear_apart_are_counted(cli, tmp_path):
    text = "ex:p a sln:LinkType ; rdfs:range _:c . ex:q a sln:LinkType ; rdfs:range _:c ."
    done = cli("network", "decompose", "-", "-o", tmp_path, stdin=PREFIXES + text)
    assert "identity of 1 blank node " in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["match", "-", "-"], "only once"),
        (["join", "a.ttl", "b.ttl", "--same", "ex:s"], "two link types"),
        (["select", "a.ttl", "--link-type", "ex:typo"], "ex:typo does not occur"),
    ],
)
def test_bad_input(network, words, message):
    done = network(*words)
    assert done.returncode == 2 and message in done.stderr
