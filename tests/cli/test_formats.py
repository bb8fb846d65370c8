"""An output whose name promises a format that it would not get is refused before any work."""

import pytest
import typer

from sln_rdf.cli import formats
from sln_rdf.cli.app import build_app
from sln_rdf.store.syntax import SYNTAXES
from tests.support import SCIENCE

pytestmark = pytest.mark.usefixtures("in_an_empty_folder")

# No file of these exists, so a complaint about the output comes before any reading.
NEEDS = {
    "ask": "x --from a --link-type b",
    "diff": "x y",
    "explain": "x --triple t",
    "extract": "x -s y",
    "learning-path": "x --to a",
    "query": "x -q ASK{}",
    "satisfiable": "x --all",
}


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_output(command, words=()):
    for name, inner in getattr(command, "commands", {}).items():
        yield from with_output(inner, (*words, name))
    if any("-o" in parameter.opts for parameter in command.params):
        yield " ".join(words)


# The parts of a schema or network go to a folder, which is made if it is absent.
@pytest.mark.parametrize(
    "command",
    sorted(
        set(with_output(typer.main.get_command(build_app())))
        - {"schema decompose", "network decompose"}
    ),
)
@pytest.mark.parametrize("name", ["REPORT.XLSX.gz", "absent/report"])
def test_every_command_refuses_before_it_reads(command, name, cli):
    done = cli(*command.split(), *NEEDS.get(command, "x").split(), "-o", name)
    assert (done.returncode, name in done.stderr) == (2, True)


@pytest.mark.parametrize(
    "line",
    [
        "check x -o report.ttl",
        "schema decompose x -o report.xlsx",
        "infer x --engine spark -o report.csv",
        "validate x -f turtle -o report.csv",
        "validate x -f sarif -o report.csv",
        "validate x --explain -o report.ttl",
        "query x -q ASK{} -f csv -o report.xlsx",
        "query x -q ASK{} -o report.ttl",
        "query --endpoint unused -q ASK{} -o report.ttl",
        "satisfiable x --all -o report.ttl",
        "satisfiable x --term a -o report.log",
        "extract x --term a -o report.log",
        "communities x --rdf -o report.svg",
        "infer x --endpoint unused --dry-run -o report.ttl",
    ],
)
def test_a_format_that_these_options_do_not_give_is_refused(line, cli):
    done = cli(*line.split())
    assert (done.returncode, "report" in done.stderr) == (2, True)


@pytest.mark.parametrize("name", ["report", "report.log", "report.2024-01", "report.txt.gz"])
def test_a_name_that_promises_nothing_takes_text(name, tmp_path, cli):
    assert cli("check", *SCIENCE, "-o", name).returncode == 0
    assert (tmp_path / name).exists()


def test_the_extensions_of_rdf_are_those_that_are_written():
    assert set(formats.RDF) == set(SYNTAXES)
