"""Every command reads its files in the same way."""

import json
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
import typer
from rdflib import SH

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


@pytest.mark.parametrize("line", ["--fetch infer FILE --imports", "infer FILE --imports --fetch"])
def test_fetch_may_stand_before_or_after_the_command(line, cli, tmp_path):
    (tmp_path / "b.ttl").write_text("<urn:b> <urn:p> <urn:imported> .")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        file = tmp_path / "own" / "a.ttl"
        file.parent.mkdir()
        file.write_text(
            f"{PREFIXES} ex:a owl:imports <http://127.0.0.1:{server.server_port}/b.ttl> ."
        )
        fetched = cli(*(file if word == "FILE" else word for word in line.split()))
        unfetched = cli("infer", file, "--imports")
        server.shutdown()
    assert fetched.returncode == 0 and "<urn:imported>" in fetched.stdout
    assert unfetched.returncode == 0 and "<urn:imported>" not in unfetched.stdout


def test_a_gate_infers_as_validate_does_and_a_script_can_test_the_verdict(cli, tmp_path):
    data, shapes, store = (tmp_path / name for name in ("d.ttl", "s.ttl", "kb.sln"))
    data.write_text(f"{PREFIXES} ex:p rdfs:domain ex:C . ex:a ex:p ex:b .")
    shapes.write_text(f"{PREFIXES} ex:S sh:targetClass ex:C ; sh:path ex:q ; sh:minCount 1 .")
    for flags, conforms in (["-i", "rdfs"], False), ([], True):
        report = json.loads(cli("validate", data, "-s", shapes, "--json", *flags).stdout)
        [verdict] = [value for node in report for value in node.get(str(SH.conforms), ())]
        assert verdict["@value"] is conforms
        loaded = cli("load", store, data, "--enforce", "-s", shapes, *flags)
        assert (loaded.returncode, store.exists()) == (int(not conforms), conforms)


def test_rules_none_turns_off_those_of_a_store(cli, tmp_path):
    rule = "[ a sh:TripleRule ; sh:subject sh:this ; sh:predicate ex:p ; sh:object ex:b ]"
    (tmp_path / "a.ttl").write_text(f"{PREFIXES} ex:S sh:targetNode ex:a ; sh:rule {rule} .")
    cli("load", tmp_path / "kb.sln", tmp_path / "a.ttl", "--rules", "shacl")
    ask = "query", tmp_path / "kb.sln", "-q", "ASK { ex:a ex:p ex:b }"
    assert [cli(*ask, *flags).returncode for flags in ([], ["--rules", "none"])] == [0, 1]


@pytest.mark.parametrize("line", ["check FILE", "diff FILE FILE", "schema decompose FILE"])
def test_labels_are_idle_in_json_but_not_in_an_empty_answer(line, cli, tmp_path):
    (file := tmp_path / "a.ttl").write_text(f"{PREFIXES} ex:a ex:p ex:b .")
    words = [*(file if word == "FILE" else word for word in line.split()), "--labels", "--lang=de"]
    assert "no effect" not in cli(*words).stderr
    assert "--labels, --lang have no effect" in cli(*words, "--json").stderr


@pytest.mark.parametrize(
    "line", ["select FILE --link-type ex:p", "project FILE --onto FILE", "decompose FILE -o parts"]
)
def test_cutting_a_network_goes_by_the_rules_asked_for_and_names_the_others(
    line, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    atom = "[ a s:IndividualPropertyAtom ; s:propertyPredicate {} ;"
    atom += " s:argument1 ex:x ; s:argument2 ex:y ]"
    (tmp_path / "FILE").write_text(
        f"""{PREFIXES} @prefix s: <http://www.w3.org/2003/11/swrl#> .
        ex:x a s:Variable . ex:y a s:Variable . ex:a ex:p ex:b .
        ex:p a owl:TransitiveProperty . ex:q a owl:TransitiveProperty .
        ex:r a s:Imp ; s:body ( {atom.format("ex:p")} ) ; s:head ( {atom.format("ex:q")} ) ."""
    )
    done = cli("network", *line.split(), "--strict")
    assert done.returncode == 2 and "ex:r; use --rules swrl" in done.stderr
    done = cli("network", *line.split(), "--strict", "--rules", "swrl")
    assert done.returncode == 0 and done.stderr.startswith(("1 link and 3 rules", "1 rc-nf2 part "))
