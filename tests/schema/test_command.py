import json
from xml.etree import ElementTree

import pytest
from rdflib import OWL, Graph

from sln_rdf.schema import Rule, Schema, check, decompose
from sln_rdf.schema.reports import findings_text
from tests.schema.samples import SCI, science
from tests.support import EX, PREFIXES, SCIENCE, run_command

SCHEMA, DATA = SCIENCE


def test_show(cli):
    text = cli("schema", "show", SCHEMA).stdout
    assert "RC-NF1: no" in text and "ex:chairOf → ex:attenantOf, ex:engageIn" in text
    assert "ex:rule13: ex:editorOf · ex:publishedIn⁻¹ ⇒ ex:editorOf" in text
    found = json.loads(cli("schema", "show", SCHEMA, "--link-type", "ex:setup", "--json").stdout)
    assert found["up_closure"] == [str(SCI.partOf), str(SCI.setup)]
    assert found["influence_set"] == [str(SCI.rule25)]
    assert len(json.loads(cli("schema", "show", SCHEMA, "--json").stdout)["closures"]) == 6


def test_draw(cli, tmp_path):
    done = cli("schema", "draw", SCHEMA, "--link-type", "ex:setup", "-o", tmp_path / "net.svg")
    texts = {e.text for e in ElementTree.parse(tmp_path / "net.svg").iter() if e.text}
    assert done.returncode == 0
    assert {"ex:partOf", "ex:setup", "rule25"} <= texts and "ex:teach" not in texts


def test_check(cli):
    assert cli("schema", "check", SCHEMA).returncode == 0
    faulty = PREFIXES + "ex:p rdfs:subPropertyOf ex:q ; sln:incompatibleWith ex:q ."
    done = cli("schema", "check", "-", stdin=faulty)
    assert done.returncode == 1
    assert done.stdout == "contradiction: ex:p implies ex:q, which is incompatible with it\n"
    (finding,) = json.loads(cli("schema", "check", "-", "--json", stdin=faulty).stdout)
    assert finding.keys() == {"kind", "subject", "message"}


def test_decompose_as_json(cli):
    parts = json.loads(
        cli("schema", "decompose", SCHEMA, "--form", "redundancy-free", "--json").stdout
    )
    assert len(parts) == 9
    assert all(
        list(part) == ["link_types", "resource_types", "rules", "references"] for part in parts
    )
    (reader,) = (part for part in parts if part["references"])
    assert reader["rules"] == [str(SCI.rule1), str(SCI.rule5)]
    assert reader["references"] == [{"link_type": str(SCI.editorOf), "part": 0}]
    assert str(SCI.rule13) in parts[0]["rules"]


def test_the_written_parts_load(cli, tmp_path):
    folder = tmp_path / "new" / "parts"
    for _ in range(2):
        assert (
            cli("schema", "decompose", SCHEMA, "--form", "factored", "-o", folder).returncode == 0
        )
    files = sorted(folder.iterdir())
    assert list(map(Schema.load, files)) == list(decompose(science(), "factored"))
    assert all(cli("infer", file, DATA).returncode == 0 for file in files)
    done = cli("schema", "decompose", SCHEMA, "-o", folder)
    assert done.returncode == 2 and "another decomposition" in done.stderr
    assert sorted(folder.iterdir()) == files


def test_parts_load_together(cli, tmp_path):
    cli("schema", "decompose", SCHEMA, "-o", tmp_path)
    assert Schema.load(*tmp_path.iterdir()) == science()


def test_induce(cli, tmp_path):
    done = cli("schema", "induce", DATA, "--json", "-o", tmp_path / "proposed.ttl")
    pair = [str(SCI.Professor), str(SCI.teach), str(SCI.Course)]
    proposal = {"kind": "type-pair", "subject": pair, "support": 3, "confidence": 1.0}
    assert proposal in json.loads(done.stdout)
    assert SCI.teach in Schema.load(tmp_path / "proposed.ttl").link_types
    assert "ex:Professor ex:teach ex:Course" in cli("schema", "induce", DATA).stdout


def test_owl(cli):
    done = cli("schema", "owl", SCHEMA)
    assert (SCI.belongTo, OWL.propertyChainAxiom, None) in Graph().parse(data=done.stdout)
    assert "omitted ex:rule9: " in done.stderr


@pytest.mark.parametrize(
    ("question", "status", "expected"),
    [
        ("--from ex:head --link-type ex:readerOf --to ex:paper1", 0, ["yes"]),
        ("--from ex:head --link-type ex:authorOf --to ex:paper1", 1, ["no"]),
        ("--from ex:head --link-type ex:readerOf --to ex:paper1 --entailment none", 1, ["no"]),
        ("--from ex:head --to ex:paper1", 0, ["ex:editorOf", "ex:readerOf"]),
        ("--from ex:press --link-type ex:publish", 0, ["ex:logicBook", "ex:webJournal"]),
        ("--link-type ex:studyIn --to ex:university", 0, ["ex:student1", "ex:student2"]),
        ("--from ex:press --link-type ex:cite", 1, []),
        ("--from ex:press --link-type ex:cite --json", 1, ["[]"]),
        (
            "--from ex:press --to ex:paper1 --path",
            0,
            ["ex:press ex:publish ex:webJournal", "ex:paper1 ex:publishedIn ex:webJournal"],
        ),
        ("--from ex:press --to ex:paper1 --path --link-type ex:cite --json", 1, ["null"]),
    ],
)
def test_ask(cli, question, status, expected):
    done = cli("ask", *SCIENCE, *question.split())
    assert (done.returncode, done.stdout.splitlines()) == (status, expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("schema show --link-type ex:setUp", "did you mean ex:setup"),
        ("schema draw -o net.png", "is SVG"),
        ("schema induce --min-confidence 2", "up to 1"),
        ("ask --link-type ex:cite", "give --from"),
        ("ask --from ex:Paper --path", "give --from and --to"),
        ("ask --from ex:nobody", "ex:nobody does not occur"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    done = cli(*arguments.split(), SCHEMA)
    assert done.returncode == 2 and message in done.stderr


def test_a_malformed_rule_is_refused_with_its_line(cli, tmp_path):
    (file := tmp_path / "bad.ttl").write_text(PREFIXES + "ex:r a sln:Rule .\n")
    done = cli("schema", "decompose", file)
    assert done.returncode == 2 and "bad.ttl, line 9: the rule ex:r" in done.stderr


def test_the_picture_does_not_depend_on_the_hash_seed():
    runs = [run_command("schema", "draw", SCHEMA, env={"PYTHONHASHSEED": seed}) for seed in "12"]
    assert runs[0].stdout and runs[0].stdout == runs[1].stdout


def test_infer_only(cli):
    whole, part = (
        set(cli("infer", *SCIENCE, "--only-inferred", *only).stdout.splitlines())
        for only in ([], ["--only", "ex:readerOf"])
    )
    assert part == {line for line in whole if "#readerOf>" in line or "#editorOf>" in line} != set()
    assert cli("infer", *SCIENCE, "--only", "ex:raederOf").returncode == 2


@pytest.mark.parametrize(
    "command", [("schema", "show"), ("schema", "check"), ("ask", "--from", "ex:head", DATA)]
)
def test_a_json_file_gets_json(cli, tmp_path, command):
    cli(*command, SCHEMA, "-o", tmp_path / "out.json")
    expected = json.loads(cli(*command, SCHEMA, "--json").stdout)
    assert json.loads((tmp_path / "out.json").read_text()) == expected


def test_induce_does_not_mix_rdf_with_json(cli):
    done = cli("schema", "induce", DATA, "--json", "-o", "-")
    assert (done.returncode, done.stdout) == (2, "")


def test_a_terminal_gets_few_of_many_redundant_rules():
    rules = [Rule(EX[f"p{n}"], EX[f"p{n}"]) for n in range(20)]
    findings = check(Schema([*rules, Rule(EX.a, EX.b)], incompatible=[(EX.a, EX.b)]))
    first, *others, last = findings_text(findings, brief=True).splitlines()
    assert first.startswith("contradiction") and len(others) == 5 and "15 more" in last
    assert len(findings_text(findings, brief=False).splitlines()) == 21
