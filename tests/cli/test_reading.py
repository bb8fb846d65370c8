"""Every command reads its files in the same way."""

import pytest
import typer

from sln_rdf.cli.app import build_app
from tests.support import PREFIXES

LINES = {
    "ask": "a.ttl --from ex:a --link-type ex:p",
    "diff": "a.ttl a.ttl",
    "explain": "a.ttl --triple",
    "extract": "a.ttl -s a.ttl",
    "learning-path": "a.ttl --to ex:a",
    "load": "kb.sln a.ttl",
    **{f"network {name}": "a.ttl a.ttl" for name in ("intersection", "difference", "join")},
    **{f"network {name}": "a.ttl a.ttl" for name in ("match", "equivalent")},
    "network decompose": "a.ttl -o parts",
    "network project": "a.ttl --onto a.ttl",
    "network select": "a.ttl --resource ex:a",
    "program": "none.xdd a.ttl",
    "query": "a.ttl -q ASK{}",
    "satisfiable": "a.ttl --all",
    "serve": "a.ttl --port 0",
}


def commands(command, words=()):
    if not hasattr(command, "commands"):
        yield " ".join(words)
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*words, name))


@pytest.mark.parametrize("command", list(commands(typer.main.get_command(build_app()))))
def test_strict_refuses_what_is_invalid_or_lacking(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "none.xdd").write_text("<program/>")
    arguments = [*command.split(), *LINES.get(command, "a.ttl").split()]
    arguments += ["ex:a ex:p ex:b"] * (command == "explain")
    for statement, message in {
        "ex:a ex:p ex:b!ex:c .": "error: a.ttl, line 2: not valid Turtle",
        "ex:a owl:imports ex:b .": "error: a.ttl: owl:imports that no loaded file answers",
    }.items():
        (tmp_path / "a.ttl").write_text(f"{' '.join(PREFIXES.split())}\n{statement}")
        done = cli(*arguments, "--strict")
        assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
        assert not (tmp_path / "kb.sln").exists()
