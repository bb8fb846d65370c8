"""Every example in the README and the manual runs, and every link between pages leads somewhere."""

import re
import shlex
import shutil
import warnings

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w+)\n(.*?)^```")


def run_console(block, cli):
    for example in re.split(r"(?m)^\$ ", block.replace("\\\n", " "))[1:]:
        command, *shown = example.splitlines()
        status = re.search(r"# exit (\d)$", command)
        program, *arguments = shlex.split(command.removesuffix(status[0]) if status else command)
        assert program == "sln-rdf", command
        done = cli(*arguments)
        assert done.returncode == (int(status[1]) if status else 0), (command, done.stderr)
        output = " ".join(f"{done.stdout} {done.stderr}".split())
        for part in (part for line in shown for part in line.split("...")):
            assert " ".join(part.split()) in output, (command, part, done.stdout, done.stderr)


def run_python(block, page, names, capsys):
    """A comment line `# > text` says that the block prints the text."""
    capsys.readouterr()
    with warnings.catch_warnings():
        warnings.filterwarnings("error", category=DeprecationWarning, module="sln_rdf")
        exec(compile(block, str(page), "exec"), names)
    printed = capsys.readouterr().out
    for expected in re.findall(r"(?m)^# > (.*)", block):
        assert expected in printed, printed


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("```(python|console)", p.read_text())],
    ids=lambda p: p.name,
)
def test_examples_run(page, cli, capsys, tmp_path, monkeypatch):
    for folder in ("examples", "vocab", "shapes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, block in BLOCK.findall(page.read_text()):
        if language == "python":
            run_python(block, page, names, capsys)
        elif language == "console":
            run_console(block, cli)


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", BLOCK.sub("", page.read_text())):
            assert (page.parent / target).exists(), (page.name, target)
    assert [p.name for p in PAGES[1:] if f"(docs/{p.name})" not in PAGES[0].read_text()] == []


def test_the_tests_that_the_table_of_papers_names_exist():
    files = list((ROOT / "tests").rglob("test_*.py"))
    known = " ".join(f"{file.name} {file.read_text()}" for file in files)
    named = re.findall(r"`(test_[\w.]+)`", (ROOT / "docs" / "papers.md").read_text())
    assert [name for name in named if name not in known] == []
