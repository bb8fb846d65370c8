import os
import subprocess
import sys
from contextlib import suppress

import pytest

from tests.support import PREFIXES, ROOT, require, run_command

ONTOLOGY = r"""
ex:P1 rdfs:label "part of"@en, "Teil von"@de .
ex:P2 rdfs:label "located in" ; owl:propertyChainAxiom ( ex:P1 ex:P2 ) .
ex:C1 rdfs:label "cell" . ex:C2 rdfs:label "organ\u001B[2J" . ex:C3 rdfs:label "cell part" .
[ owl:onProperty ex:P1 ; owl:someValuesFrom ex:C1 ] rdfs:subClassOf ex:C3 .
[] a owl:AllDisjointClasses ; owl:members ( ex:C1 ex:C2 ex:C3 ) .
ex:C4 rdfs:subClassOf ex:C1, ex:C2 .
ex:i1 a ex:C2 ; ex:P1 ex:i2 ; rdfs:label "nucleus" . ex:i2 a ex:C1 ; ex:P2 ex:i3 .
"""
SHAPES = """ex:S sh:targetClass ex:C2 ; sh:property [ sh:path ex:P1 ; sh:class ex:C3 ],
    [ sh:path ex:Q ; sh:name "mass" ; sh:minCount 1 ] ."""
COMMANDS = {
    "explain": ["--triple", "ex:i1 ex:P2 ex:i3"],
    "check": [],
    "satisfiable": ["--term", "ex:C4"],
    "validate": ["-s", "shapes.ttl"],
    "query": ["-q", "SELECT * { ex:i1 a ?class }"],
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "data.ttl").write_text(PREFIXES + ONTOLOGY)
    (tmp_path / "shapes.ttl").write_text(PREFIXES + SHAPES)
    return tmp_path


@pytest.fixture
def run(folder):
    def run(command, *more):
        arguments = command, "data.ttl", *COMMANDS.get(command, ()), *more
        return run_command(*arguments, cwd=folder, env={"LANGUAGE": "en"})

    return run


def test_a_chain_is_one_line_in_the_language_asked_for(run):
    assert run("explain", "--labels", "--lang", "de").stdout == (
        """ex:i1 ‘nucleus’ ex:P2 ‘located in’ ex:i3  [by prp-spo2 ‘property chain’]
├── ex:P1 ‘Teil von’ o ex:P2 ‘located in’ rdfs:subPropertyOf ex:P2 ‘located in’  [asserted]
├── ex:i1 ‘nucleus’ ex:P1 ‘Teil von’ ex:i2  [asserted]
└── ex:i2 ex:P2 ‘located in’ ex:i3  [asserted]
"""
    )


def test_a_conflict_has_no_lists_and_no_blank_nodes(run):
    assert run("check", "--labels").stdout == (
        r"""conflict by cax-adc ‘disjoint classes’
├── owl:AllDisjointClasses (ex:C1 ‘cell’, ex:C2 ‘organ\u001B[2J’, ex:C3 ‘cell part’)  [asserted]
├── ex:i1 ‘nucleus’ rdf:type ex:C2 ‘organ\u001B[2J’  [asserted]
└── ex:i1 ‘nucleus’ rdf:type ex:C3 ‘cell part’  [by cax-sco ‘sub-class’]
    ├── (ex:P1 ‘part of’ some ex:C1 ‘cell’) rdfs:subClassOf ex:C3 ‘cell part’  [asserted]
    └── ex:i1 ‘nucleus’ rdf:type (ex:P1 ‘part of’ some ex:C1 ‘cell’)  [by cls-svf1 ‘some values’]
        ├── ex:i1 ‘nucleus’ ex:P1 ‘part of’ ex:i2  [asserted]
        └── ex:i2 rdf:type ex:C1 ‘cell’  [asserted]
"""
    )


def test_near_misses_have_labels_and_leave_lists_alone(run):
    asked = "--triple", "ex:i3 a ex:C3", "--entailment", "owl-rl"
    told = run("explain", "--labels", *asked).stderr
    assert "not entailed: ex:i3 a ex:C3 ‘cell part’\n" in told
    assert "missing: ex:i3 rdf:type (ex:P1 ‘part of’ some ex:C1 ‘cell’)" in told
    assert "rdf:first" not in told


def test_a_report_takes_labels_from_the_data_and_from_sh_name(run):
    table = run("validate", "--labels").stdout
    assert "ex:S, path ex:P1 ‘part of’: 1 × Violation\n" in table
    assert "  Value does not have class ex:C3 ‘cell part’\n" in table
    assert "  Must have at least 1 value\n    ex:i1 ‘nucleus’ ex:Q ‘mass’  (data.ttl:" in table


def test_names_on_which_the_shapes_differ_label_no_property(run, folder):
    other = 'ex:T sh:path ex:Q ; sh:name "rule 7", "Masse"@de .'
    (folder / "shapes.ttl").write_text(PREFIXES + SHAPES + other)
    table = run("validate", "--labels").stdout
    assert "ex:i1 ‘nucleus’ ex:Q ‘Masse’  (data.ttl:" in table


@pytest.mark.parametrize(
    ("command", "form"), [("check", "--json"), ("query", "-fcsv"), ("validate", "-fcsv")]
)
def test_formats_for_programs_have_no_labels(run, command, form):
    written = run(command, "--labels", form).stdout
    assert "http://example.org/" in written
    assert "‘" not in written


def on_a_terminal(folder, *arguments):
    require(os.name == "posix", "a pseudo-terminal")
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "sln_rdf", *arguments]
    env = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(command, cwd=folder, env=env, stdout=terminal, stderr=subprocess.DEVNULL):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux's end of file
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    return shown.decode()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_terminal_has_labels_and_a_pipe_has_none(folder, run, command):
    shown = on_a_terminal(folder, command, "data.ttl", *COMMANDS[command])
    assert "‘" in shown
    assert "\x1b" not in shown
    piped = run(command).stdout
    assert piped
    assert "‘" not in piped


def test_no_labels_gives_a_terminal_the_piped_form(folder, run):
    arguments = "satisfiable", "data.ttl", *COMMANDS["satisfiable"], "--no-labels"
    shown = on_a_terminal(folder, *arguments)
    assert sorted(shown.splitlines()) == sorted(run("satisfiable").stdout.splitlines())
