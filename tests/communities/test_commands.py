import json
from xml.etree import ElementTree

import pytest
from rdflib import Graph

from sln_rdf import SLN
from tests.support import EXAMPLES, PREFIXES, ROOT, run_command

RULES, LEARNING = ROOT / "vocab/relations.ttl", EXAMPLES / "learning"
FILES = RULES, LEARNING / "discrete-mathematics.ttl"
DM = "http://example.org/discrete-mathematics#"


def as_json(cli, *arguments):
    done = cli(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("method", ["decom", "concom", "rules", "classes"])
def test_table_json_rdf_and_picture_agree(cli, tmp_path, method):
    command = "communities", *FILES, "--method", method, "--count", 6
    found = as_json(cli, *command)
    assert len(cli(*command).stdout.splitlines()) == len(found) + 2
    cli(*command, "-o", tmp_path / "out.ttl", "--draw", tmp_path / "out.svg")
    graph = Graph().parse(tmp_path / "out.ttl")
    query = "SELECT ?name ?node { [] a sln:Community ; rdfs:label ?name ; sln:member ?node }"
    members = {(str(a), str(b)) for a, b in graph.query(query, initNs=dict(graph.namespaces()))}
    assert members == {(c["name"], node) for c in found for node in c["nodes"]}
    outside = set(graph.subjects(None, SLN.UnassignedNode))
    assert len({node for _, node in members}) + len(outside) == 65
    assert "Lagrange's" in "".join(ElementTree.parse(tmp_path / "out.svg").getroot().itertext())
    assert cli("infer", tmp_path / "out.ttl").returncode == 0


def test_the_hash_seed_does_not_matter():
    command = "communities", *FILES, "--count", 9, "--min-size", 3, "--rdf"
    one, other = (run_command(*command, env={"PYTHONHASHSEED": seed}).stdout for seed in "12")
    assert "sln:member" in one
    assert one == other


def test_locating(cli):
    command = "communities", *FILES, "--count", 8
    (trees,) = as_json(cli, *command, "--node", "dm:Tree")
    assert DM + "Tree" in trees["nodes"]
    assert len(as_json(cli, *command, "--node", "dm:Tree", "--node", "dm:Set")) == 2
    assert as_json(cli, *command, "--link", "dm:SpanningTree rel:subtype dm:Tree") == [trees]
    (parent,) = as_json(cli, *command, "--containing", trees["name"])
    assert parent["name"] == trees["parent"]
    assert set(parent["nodes"]) > set(trees["nodes"])
    assert parent in as_json(cli, *command, "--tree")
    assert cli(*command, "--containing", "dm:Tree", "--containing", "dm:Set").returncode == 1
    assert cli(*command, "--link", "dm:Tree rel:reference dm:Induction").returncode == 1


def test_intensity_is_a_share_or_a_percentage(cli):
    command = "communities", *FILES, "--method", "concom"
    half = as_json(cli, *command, "--intensity", "50%")
    assert half == as_json(cli, *command, "--intensity", "0.5") != as_json(cli, *command)
    assert as_json(cli, *command, "--intensity", "33") == as_json(cli, *command)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["communities", "--node", "dm:Tre"], "dm:Tre is not a node"),
        (["communities", "--containing", "99"], "no community 99"),
        (["communities", "--method", "concom", "--intensity", "nan"], "not a share"),
        (["communities", "--intensity", "40%"], "only the method concom"),
        (["communities", "--draw", "out.png"], "name the file .svg"),
        (["communities", "--tree", "--node", "dm:Set"], "only one of"),
        (["learning-path", "--to", "dm:Feld"], "dm:Feld does not occur"),
        (["learning-path", "--to", "dm:Field", "--needs", "dm:Set"], "no link has the type"),
    ],
)
def test_bad_input(cli, arguments, message):
    done = cli(*arguments, *FILES)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_an_output_named_svg_is_the_picture(cli, tmp_path):
    cli("communities", *FILES, "-o", tmp_path / "out.svg")
    assert ElementTree.parse(tmp_path / "out.svg").getroot().tag.endswith("svg")


def test_an_empty_result_names_its_likely_cause(cli):
    assert "lower --min-size" in cli("communities", *FILES, "--min-size", 100).stderr
    command = "learning-path", *FILES, "--to", "dm:Field"
    assert "swap --needs and --before" in cli(*command, "--before", "rel:subtype").stderr
    assert "swap" not in cli(*command, "--needs", "rel:subtype").stderr


def test_rank(cli):
    ranked = as_json(cli, "rank", LEARNING / "before.ttl", RULES)
    assert len(ranked["nodes"]) == 6
    assert [link["betweenness"] for link in ranked["links"]] == [1] * 6
    assert "2 of 65 nodes" in cli("rank", *FILES, "--top", 2).stderr


def test_diff(cli):
    states = LEARNING / "before.ttl", LEARNING / "after.ttl"
    found = as_json(cli, "diff", *states, "--with", RULES, "--proofs")
    assert [change["asserted"] for change in found["emerged"]] == [True] + [False] * 5
    assert len(found["emerged"][1]["proof"]["premises"]) == 2
    assert [change["kind"] for change in found["communities"]] == ["merged"]
    back = cli("diff", *states[::-1], "--with", RULES, "--explain").stdout
    assert "- dm:Set rel:sequence dm:Graph  [by rel:seq-seq, certainty 0.95]" in back
    assert "split: " in back
    assert as_json(cli, "diff", states[0], states[0]) == {key: [] for key in found}


def test_learning_path_reports_cycles(cli):
    text = PREFIXES + "ex:a ex:needs ex:b . ex:b ex:needs ex:c . ex:c ex:needs ex:b ."
    done = cli("learning-path", "-", "--to", "ex:a", "--needs", "ex:needs", stdin=text)
    assert "3. ex:a\ncycle: ex:b, ex:c need one another" in done.stdout
    path = as_json(cli, "learning-path", *FILES, "--to", "dm:Monoid", "--known", "dm:Semigroup")
    assert path == {"stages": [{"community": "1", "concepts": [DM + "Monoid"]}], "cycles": []}


def test_labels_are_shown_on_request_and_left_out_on_request(cli, tmp_path):
    file, empty = tmp_path / "parts.ttl", tmp_path / "empty.ttl"
    file.write_text(
        """@prefix ex: <http://example.org/> . ex:c1 ex:in ex:c2 .
        ex:c1 <http://www.w3.org/2000/01/rdf-schema#label> "wheel"@en , "Rad"@de ."""
    )
    empty.write_text("")
    for command in (("communities", file, "--method", "modularity"), ("diff", empty, file)):
        assert "ex:c1 ‘Rad’" in cli(*command, "--labels", "--lang", "de").stdout
    assert "ex:c1 ‘wheel’ ex:in ex:c2" in cli("rank", file, "--labels").stdout
    assert "wheel" not in cli("rank", file).stdout
    path = "learning-path", file, "--to", "ex:c1", "--needs", "ex:in"
    assert "ex:c1  wheel" in cli(*path).stdout and "wheel" not in cli(*path, "--no-labels").stdout
