"""`--help` shows every flag whole, and a flag means the same wherever it stands."""

import re
from collections import defaultdict

from tests.cli.test_idle_flags import commands


def test_help_has_every_flag_whole_and_fits_a_narrow_terminal(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    for path, command in commands():
        done = cli(*path, "--help")
        assert done.returncode == 0
        words = set(re.split(r"[\s,]+", done.stdout))
        for parameter in command.params:
            assert parameter.help.endswith("."), (path, parameter.name)
            if parameter.param_type_name == "option":
                assert {*parameter.opts, *parameter.secondary_opts} <= words, path
                assert ("Repeatable" in parameter.help) == parameter.multiple, parameter.opts
        wide = [line for line in done.stdout.splitlines() if len(line) > 80]
        assert all(f": sln-rdf {path[0]} " in line for line in wide), wide
        assert done.stdout.count("Example: sln-rdf ") == 1


def test_help_gives_choices_and_defaults(cli):
    text = " ".join(cli("validate", "-h").stdout.split())
    assert "--engine native|pyshacl " in text and "--max-depth N " in text
    assert "The default is native." in text and "The default is 100,000,000." in text
    assert cli("load", "-h").stdout.startswith("Usage: sln-rdf load [OPTIONS] STORE FILES...\n")
    assert "On by default." in " ".join(cli("extract", "-h").stdout.split())


def test_the_commands_are_listed_by_task(cli):
    headings = re.findall(r"(?m)^(\w.*):$", cli("--help").stdout)
    assert headings == ["Options", "Validate", "Reason and query", "Store and serve", "Analyse"]


def test_flags_that_belong_together_come_together():
    takers = defaultdict(set)
    for path, command in commands():
        for spelling in (spelling for option in command.params for spelling in option.opts):
            takers[spelling].add(path)
    for flag in "--base", "--imports", "--catalog", "--fetch", "--strict":
        assert takers[flag] == {path for path, _ in commands()}
    for flag in "--ont-graph", "--background", "--advanced", "--iterate-rules", "--inference":
        assert takers[flag] == takers["--shapes"], flag
    assert takers["--labels"] == takers["--lang"]
    assert takers["--entailment"] <= takers["--rules"]
    assert takers["--user-agent"] == takers["--endpoint"] | {("integrate",)}
