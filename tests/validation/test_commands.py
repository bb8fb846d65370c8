import sys

import pyshacl
import pytest
from rdflib import SH, Graph

from tests.support import EX, PREFIXES, SCIENCE
from tests.validation.test_api import DATA, ILL_FORMED, ONTOLOGY, SHAPES


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(PREFIXES + text)
        return str(tmp_path / name)

    return write


@pytest.fixture
def files(write):
    return write("d.ttl", DATA), "-s", write("s.ttl", SHAPES), "-e", write("o.ttl", ONTOLOGY)


def test_a_pipe_gets_pyshacls_text(cli, files):
    done = cli("validate", *files)
    text = pyshacl.validate(files[0], shacl_graph=files[2], ont_graph=files[4])[2]
    assert (done.returncode, done.stdout) == (1, text)


@pytest.mark.parametrize("syntax", ["turtle", "xml", "json-ld", "nt", "n3"])
def test_report_formats(cli, files, syntax):
    report = Graph().parse(data=cli("validate", *files, "-f", syntax).stdout, format=syntax)
    assert set(report.objects(None, SH.focusNode)) == {EX.ann, EX.bob}


def test_json_is_the_report_in_json_ld(cli, files):
    report = Graph().parse(data=cli("validate", *files, "--json").stdout, format="json-ld")
    assert set(report.objects(None, SH.focusNode)) == {EX.ann, EX.bob}
    assert cli("validate", *files, "--json", "-f", "turtle").returncode == 2


def test_inference_may_be_spelt_as_entailment_is(cli, write):
    data = write("d.ttl", "ex:a a ex:A . ex:A owl:equivalentClass ex:B .")
    shapes = write("s.ttl", "ex:S sh:targetNode ex:a ; sh:class ex:B .")
    for inference, status in (("none", 1), ("owl-rl", 0)):
        assert cli("validate", data, "-s", shapes, "-i", inference).returncode == status


def test_focus_and_shape_narrow_the_report(cli, write):
    data = write("d.ttl", "ex:a a ex:C . ex:b a ex:C . ex:c a ex:C .")
    shapes = write("s.ttl", "ex:S sh:targetClass ex:C ; sh:in () . ex:T sh:targetClass ex:C .")
    done = cli("validate", data, "-s", shapes, "--focus", "ex:a,ex:b", "-f", "turtle")
    assert set(Graph().parse(data=done.stdout).objects(None, SH.focusNode)) == {EX.a, EX.b}
    for shape, status in (("ex:S", 1), ("ex:T", 0), ("ex:Typo", 2)):
        assert cli("validate", data, "-s", shapes, "--shape", shape).returncode == status


def test_the_outputs_extension_chooses_the_format(cli, files, tmp_path):
    assert cli("validate", *files, "-m", "-a", "--abort", "-o", tmp_path / "r.nt").returncode == 1
    assert (None, SH.focusNode, EX.bob) in Graph().parse(tmp_path / "r.nt")


def test_a_terminal_gets_groups_with_counts(cli, write, monkeypatch):
    data = write("d.ttl", " ".join(f"ex:n{n} a ex:Person ." for n in range(8)))
    shapes = write("s.ttl", SHAPES.replace("1 ]", "1 ; sh:message 'name\\u001b[2J it' ]"))
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda self: self is sys.stdout)
    lines = cli("validate", data, "-s", shapes).stdout.splitlines()
    assert lines[:3] == [
        "ex:S, path ex:name: 8 × Violation",
        "  name\\u001B[2J it",
        f"    ex:n0 ex:name  ({data}:9)",
    ]
    assert lines[-3:] == ["    and 3 more", "", "does not conform: 8 result(s) from 1 shape(s)"]


@pytest.mark.parametrize(
    ("severity", "statuses"),
    [("Info", [1, 0, 0]), ("Warning", [1, 1, 0]), ("Violation", [1, 1, 1])],
)
def test_allowed_severities(cli, write, severity, statuses):
    file = write("d.ttl", f"ex:S sh:targetNode ex:a ; sh:in () ; sh:severity sh:{severity} .")
    flags = [], ["--allow-infos"], ["--allow-warnings"]
    assert [cli("validate", file, *flag).returncode for flag in flags] == statuses


@pytest.mark.parametrize("shapes", ILL_FORMED)
def test_an_ill_formed_shape_is_named(cli, write, shapes):
    done = cli("validate", write("d.ttl", DATA), "-s", write("s.ttl", shapes), "-a")
    assert done.returncode == 2
    assert "s.ttl: the shape ex:" in done.stderr


def test_explain_proves_the_derived_triple(cli, write):
    data = write(
        "d.ttl",
        """ex:wrote sln:incompatibleWith ex:reviewed . ex:by sln:reverseOf ex:wrote .
        ex:paper ex:by ex:ann . ex:ann ex:reviewed ex:paper .""",
    )
    done = cli("validate", data, "--explain")
    assert done.returncode == 1
    assert "ex:ann ex:wrote ex:paper" in done.stdout
    assert "ex:paper ex:by ex:ann" in done.stdout
    assert cli("validate", data, "--entailment", "none").returncode == 0


@pytest.mark.parametrize("how", [("-i", "rdfs"), ("--entailment", "rdfs")])
def test_explain_proves_why_a_node_is_a_target(cli, write, how):
    ontology = write("o.ttl", "ex:age rdfs:domain ex:Person .")
    arguments = write("d.ttl", "ex:x ex:age 3 ."), "-s", write("s.ttl", SHAPES), "-e", ontology
    assert "rdfs2" in cli("validate", *arguments, *how, "--explain").stdout


def test_an_empty_shapes_file_gets_a_warning(cli, files, write):
    done = cli("validate", files[0], "-s", write("empty.ttl", ""))
    assert done.returncode == 0
    assert "nothing was checked" in done.stderr


def test_shapes_then_validate(cli, write, tmp_path):
    assert cli("shapes", SCIENCE[0], "-o", tmp_path / "s.ttl").returncode == 0
    assert cli("validate", *SCIENCE, "-s", tmp_path / "s.ttl").returncode == 0
    assert (
        "no shape for ex:p"
        in cli("shapes", write("t.ttl", "ex:p a owl:TransitiveProperty .")).stderr
    )


def test_extract_says_how_much_it_kept(cli, files, write):
    shapes = write("s.ttl", SHAPES + "ex:T sh:targetClass ex:Robot ; sh:in () .")
    for data in ([files[0]], ["--class", "ex:Student"]):
        done = cli("extract", *data, "-s", shapes, *files[3:])
        assert "kept 5 of 7 triples (71.4%)" in done.stderr
        assert (EX.S, SH.targetClass, EX.Person) in Graph().parse(data=done.stdout)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["validate"], "give the FILES"),
        (["validate", "DATA"], "nothing to validate against"),
        (["validate", "DATA", "-s", "absent.ttl"], "absent.ttl"),
        (["validate", "DATA", "--graph", "urn:g"], "--graph needs --endpoint"),
        (["validate", "DATA", "--explain", "-f", "nt"], "leave out -f"),
        (["extract", "DATA"], "give the shapes"),
        (["extract", "DATA", "-s", "DATA", "--class", "ex:A"], "give one of"),
        (["extract", "-s", "DATA", "--class", "nope:A"], "nope: is not declared"),
        (["extract", "DATA", "--json"], "need --term or --goal"),
    ],
)
def test_bad_usage(cli, files, arguments, words):
    done = cli(*(files[0] if word == "DATA" else word for word in arguments))
    assert done.returncode == 2
    assert words in done.stderr


def test_it_says_how_much_it_checked(cli, files, write):
    shapes = write("s.ttl", SHAPES + "ex:T sh:targetClass ex:Robot ; sh:in () .")
    done = cli("validate", files[0], "-s", shapes, *files[3:], "-m")
    assert done.stderr == "checked 3 node(s) against 1 of 2 shape(s) with targets\n"


def test_extract_keeps_no_shape_for_the_background(cli, files, write):
    shapes = write("s.ttl", SHAPES + "ex:T sh:targetClass ex:Robot ; sh:in () .")
    behind = write("b.ttl", "ex:r a ex:Robot .")
    done = cli("extract", files[0], "-s", shapes, *files[3:], "--background", behind)
    assert set(Graph().parse(data=done.stdout).subjects(SH.targetClass)) == {EX.S}
    assert "pass it as both" in done.stderr


def test_the_background_is_seen_and_not_checked(cli, write):
    shapes = "ex:S sh:targetSubjectsOf ex:unit ; sh:path ex:unit ; sh:class ex:Unit ."
    given = write("d.ttl", "ex:a ex:unit ex:m ."), "-s", write("s.ttl", shapes)
    background = write("b.ttl", "ex:m a ex:Unit . ex:sample ex:unit ex:odd .")
    assert cli("validate", *given).returncode == 1
    assert cli("validate", *given, "--background", background).returncode == 0
    assert cli("validate", *given, "--background", background, "--explain").returncode == 0


@pytest.mark.parametrize(
    "literal", ['"inf"^^xsd:double', '"1_0"^^xsd:int', '" 1"^^xsd:int', '"yes"^^xsd:boolean']
)
def test_literals_are_judged_as_they_are_written(cli, write, literal):
    shape = f"ex:S sh:targetObjectsOf ex:p ; sh:datatype {literal.partition('^^')[2]} ."
    done = cli("validate", write("d.ttl", f"ex:a ex:p {literal} ."), "-s", write("s.ttl", shape))
    assert done.returncode == 1


def test_an_import_is_followed_or_named_once(cli, files, write):
    shapes = write("main.ttl", "ex:main owl:imports <s.ttl> . ex:T sh:targetNode ex:a .")
    done = cli("validate", files[0], "-s", shapes)
    assert (done.returncode, done.stderr.count("owl:imports")) == (0, 1)
    assert cli("validate", files[0], "-s", shapes, "--strict").returncode == 2
    done = cli("validate", files[0], "-s", shapes, "--imports")
    assert (done.returncode, done.stderr.count("owl:imports")) == (1, 0)


def test_strict_refuses_a_misspelt_constraint_before_any_report(cli, files, write):
    shapes = write("s.ttl", SHAPES.replace("minCount", "mincount"))
    done = cli("validate", files[0], "-s", shapes, "--strict")
    assert (done.returncode, done.stdout) == (2, "")
    assert "sh:mincount" in done.stderr


def test_either_engine_gives_the_same_text_and_count(cli, files):
    ours, theirs = (cli("validate", *files, "--engine", name) for name in ("native", "pyshacl"))
    assert (ours.returncode, ours.stdout, ours.stderr) == (1, theirs.stdout, theirs.stderr)
    assert theirs.returncode == 1


def test_labels_are_called_idle_only_where_they_could_have_no_effect(cli, tmp_path):
    (file := tmp_path / "both.ttl").write_text(PREFIXES + "ex:S sh:targetNode 1 ; sh:in ( 1 ) .")
    loaded = cli("load", tmp_path / "kb.sln", file, "--enforce", "--labels", "--lang", "de")
    assert loaded.returncode == 0 and "no effect" not in loaded.stderr
    assert "--labels has no effect" in cli("validate", file, "--labels", "-f", "csv").stderr
    assert "no effect" not in cli("validate", file, "--labels", "-f", "sarif").stderr
