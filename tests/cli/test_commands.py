"""infer, explain, check and load, and how any command fails."""

import gzip
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from random import Random

import pytest
from rdflib import Dataset, Graph, Namespace
from rdflib.compare import isomorphic

from tests.store import naive
from tests.support import EX, PREFIXES, ROOT, SCIENCE, require, run_command

SCI = Namespace("http://example.org/science#")
CHAIN = PREFIXES + "ex:p a owl:TransitiveProperty . ex:a ex:p ex:b . ex:b ex:p ex:c ."
COMMAND = [sys.executable, "-m", "sln_rdf"]


def long_chain(length):
    return CHAIN + "".join(f"ex:n{n} ex:p ex:n{n + 1} .\n" for n in range(length))


def test_infer_writes_the_closure_and_counts_it(cli):
    plain = Graph().parse(SCIENCE[0]).parse(SCIENCE[1])
    expected = naive.closure(plain).keys() - set(plain)
    done = cli("infer", *SCIENCE, "--only-inferred")
    assert set(Graph().parse(data=done.stdout, format="nt")) == expected
    assert f"{len(plain)} asserted, {len(expected)} inferred" in done.stderr
    assert "ex:engageIn" in done.stderr
    assert len(cli("infer", *SCIENCE).stdout.splitlines()) == len(plain) + len(expected)
    assert not cli("infer", *SCIENCE, "--only-inferred", "--entailment", "none").stdout


@pytest.mark.parametrize(
    "name", ["a.ttl", "a.NT", "a.rdf", "a.jsonld", "a.nq", "a.trig", "a.nt.gz"]
)
def test_the_output_takes_the_format_of_its_extension(name, cli, tmp_path):
    assert cli("infer", "-", "-o", tmp_path / name, stdin=CHAIN).stdout == ""
    again = cli("infer", tmp_path / name, "--entailment", "none").stdout
    assert isomorphic(Graph().parse(data=again), Graph().parse(data=CHAIN + "ex:a ex:p ex:c ."))
    assert [path.name for path in tmp_path.iterdir()] == [name]
    if name.endswith((".trig", ".nq")):
        assert "_:" not in (tmp_path / name).read_text()
    if name.endswith(".gz"):
        assert gzip.decompress((tmp_path / name).read_bytes()).startswith(b"<")


@pytest.mark.parametrize(("name", "syntax"), [("a.nq", "nquads"), ("a.trig", "trig")])
def test_named_graphs_survive_where_the_format_has_them(name, syntax, cli, tmp_path):
    text = CHAIN + "ex:g { ex:c ex:p ex:d }"
    cli("infer", "-", "-o", tmp_path / name, stdin=text)
    written = Dataset().parse(tmp_path / name, format=syntax)
    assert list(written.graph(EX.g)) == [(EX.c, EX.p, EX.d)]
    assert (len(written.default_graph), len(cli("infer", "-", stdin=text).stdout.splitlines())) == (
        6,
        7,
    )


def test_explain_prints_a_tree_or_json(cli):
    question = "explain", "-", "--triple", "ex:a <http://example.org/p> ex:c"
    assert cli(*question, stdin=CHAIN).stdout.splitlines() == [
        "ex:a ex:p ex:c  [by prp-trp]",
        "├── ex:p rdf:type owl:TransitiveProperty  [asserted]",
        "├── ex:a ex:p ex:b  [asserted]",
        "└── ex:b ex:p ex:c  [asserted]",
    ]
    proof = json.loads(cli(*question, "--json", stdin=CHAIN).stdout)
    assert proof["triple"] == [str(EX.a), str(EX.p), str(EX.c)]
    assert [(p["rule"], p["premises"]) for p in proof["premises"]] == [(None, [])] * 3


@pytest.mark.parametrize(
    ("triple", "status"),
    [
        ("ex:p a owl:TransitiveProperty .", 0),
        ('ex:a ex:name "a b\\u001B"@en', 0),
        ("ex:c ex:p ex:a", 1),
        ("ex:a ex:p", 2),
        ("nope:a ex:p ex:b", 2),
        ("ex:a ex:p ex:b, ex:c", 2),
    ],
)
def test_explain_statuses(triple, status, cli):
    done = cli("explain", "-", "--triple", triple, stdin=CHAIN + 'ex:a ex:name "a b\\u001B"@en .')
    assert done.returncode == status
    assert "\x1b" not in done.stdout


def test_explain_reads_a_term_as_the_file_does(cli):
    triple = 'ex:a ex:p "yes"^^xsd:boolean'
    assert cli("explain", "-", "--triple", triple, stdin=f"{PREFIXES}{triple} .").returncode == 0


@pytest.mark.parametrize("command", [["check"], ["explain", "--triple", "ex:a ex:p ex:c"]])
def test_a_json_name_gets_json(command, cli, tmp_path):
    cli(*command, "-", "-o", tmp_path / "out.json", stdin=CHAIN)
    expected = json.loads(cli(*command, "-", "--json", stdin=CHAIN).stdout)
    assert json.loads((tmp_path / "out.json").read_text()) == expected


def test_check_lists_each_clash(cli):
    text = CHAIN + "ex:p a owl:IrreflexiveProperty ."
    assert cli("check", "-", stdin=text).returncode == 0
    done = cli("check", "-", "--json", stdin=text + "ex:c ex:p ex:a .")
    assert (done.returncode, done.stderr) == (1, "3 conflicts\n")
    assert all("prp-irp" in conflict["rule"] for conflict in json.loads(done.stdout))


def test_a_malformed_rule_is_refused_with_its_file_and_line(cli, tmp_path):
    (tmp_path / "rules.ttl").write_text(CHAIN + "\nex:bad a sln:Rule ; sln:premises (ex:p) .")
    done = cli("infer", SCIENCE[1], tmp_path / "rules.ttl", "-o", tmp_path / "out.nt")
    assert done.returncode == 2
    assert "rules.ttl, line 10: the rule" in done.stderr
    assert "has no sln:conclusion" in done.stderr
    assert not (tmp_path / "out.nt").exists()


def test_past_max_triples_the_old_output_stays(cli, tmp_path):
    (tmp_path / "out.nt").write_text("old")
    done = cli("infer", "-", "--max-triples", 50, "-o", tmp_path / "out.nt", stdin=long_chain(20))
    assert done.returncode == 3
    assert "prp-trp (for ex:p rdf:type owl:TransitiveProperty)" in done.stderr
    assert (tmp_path / "out.nt").read_text() == "old"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.ttl"], "missing.ttl: no such file"),
        ([ROOT], "directory"),
        (["-", "-o", "out.docx"], "cannot tell a syntax"),
        (["-", "-o", ROOT / "missing" / "out.nt"], "cannot write"),
        (["-", "--into", "urn:x"], "--endpoint"),
        (["missing.sln"], "no such file"),
    ],
)
def test_bad_arguments(arguments, message, cli):
    done = cli("infer", *arguments, stdin=CHAIN)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr


def test_load_builds_a_store_that_every_command_reads(cli, tmp_path):
    store = tmp_path / "kb.sln"
    (tmp_path / "bad.ttl").write_text(PREFIXES + "ex:x ex:p ex:y . ex:bad a sln:Rule .")
    assert cli("load", store, tmp_path / "bad.ttl").returncode == 2
    assert not store.exists()
    assert cli("load", store, "-", "--entailment", "rdfs", stdin=CHAIN).returncode == 0
    done = cli("load", store, "-", stdin=PREFIXES + "ex:g { ex:p rdfs:range ex:C }")
    assert "4 asserted triples, 3 inferred" in done.stderr
    before = store.read_bytes()
    assert cli("load", store, tmp_path / "bad.ttl").returncode == 2
    assert cli("explain", store, "--triple", "ex:c a ex:C").returncode == 0
    assert cli("explain", store, "--triple", "ex:c a ex:C", "--entailment", "sln").returncode == 1
    more = cli(
        "explain", "-", store, "--triple", "ex:d a ex:C", stdin=PREFIXES + "ex:c ex:p ex:d ."
    )
    assert more.returncode == 0
    assert "3 inferred" in cli("load", tmp_path / "copy.db", store).stderr
    assert "3 inferred" in cli("infer", tmp_path / "copy.db").stderr
    assert cli("load", store, store).returncode == 2
    assert store.read_bytes() == before
    assert "not an sln-rdf store" in cli("load", tmp_path / "bad.ttl", *SCIENCE).stderr


def test_a_fault_of_ours_does_not_pass_for_no(cli, monkeypatch):
    monkeypatch.setattr("sln_rdf.store.proofs.conflicts", lambda graph: 1 / 0)
    done = cli("check", "-", stdin=CHAIN)
    assert done.returncode == 3 and "ZeroDivisionError" in done.stderr


def test_a_closed_pipe_ends_quietly(tmp_path):
    (tmp_path / "chain.ttl").write_text(long_chain(300))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "infer", tmp_path / "chain.ttl"], cwd=ROOT, **pipes) as child:
        child.stdout.readline()
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


def test_a_full_disk_gives_a_message():
    require(Path("/dev/full").exists(), "/dev/full")
    with Path("/dev/full").open("w") as full:
        command = [*COMMAND, "infer", *SCIENCE]
        done = subprocess.run(command, cwd=ROOT, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "No space left" in done.stderr


def on_a_small_disk(size, *arguments, **options):
    resource = pytest.importorskip("resource")

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    environment = {**os.environ, "PYTHONUNBUFFERED": "1", "PYTHONDONTWRITEBYTECODE": "1"}
    options |= {"cwd": ROOT, "env": environment, "stderr": subprocess.PIPE, "text": True}
    return subprocess.run([*COMMAND, *arguments], preexec_fn=cap, **options)


def test_unbuffered_output_that_is_cut_short_is_an_error(tmp_path):
    with (tmp_path / "out").open("w") as output:
        question = "explain", "-", "--triple", "ex:a ex:p ex:c"
        done = on_a_small_disk(50, *question, input=CHAIN, stdout=output)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_a_first_load_that_fails_leaves_no_store(tmp_path):
    text = "".join(f"<urn:{Random(n).randbytes(40).hex()}> <urn:p> 1 ." for n in range(3000))
    assert on_a_small_disk(60_000, "load", tmp_path / "kb.sln", "-", input=text).returncode == 2
    assert not list(tmp_path.iterdir())


def test_ctrl_c_leaves_no_half_written_file(tmp_path):
    require(os.name == "posix", "POSIX signals")
    (tmp_path / "chain.ttl").write_text(long_chain(700))
    command = [*COMMAND, "infer", tmp_path / "chain.ttl", "-o", tmp_path / "out.ttl"]
    options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "cwd": ROOT}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as child:
        while child.poll() is None and len(list(tmp_path.iterdir())) < 2:
            time.sleep(0.02)
        child.send_signal(signal.SIGINT)
        assert "Traceback" not in child.stderr.read()
    assert child.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["chain.ttl"]


def test_a_terminal_gets_a_progress_bar():
    require(os.name == "posix", "a pseudo-terminal")
    screen, terminal = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    command = [*COMMAND, "infer", *SCIENCE]
    subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, stderr=terminal)
    shown = os.read(screen, 1 << 16)
    os.close(screen), os.close(terminal)
    assert b"reading" in shown


def test_help_loads_nothing_heavy_and_every_command_has_an_example(cli):
    done = run_command("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert not any(f"| {name}\n" in done.stderr.replace("  ", "") for name in ("rdflib", "numpy"))
    from sln_rdf.cli.app import build_app

    app = build_app()
    commands = [*app.registered_commands]
    commands += [
        c for group in app.registered_groups for c in group.typer_instance.registered_commands
    ]
    assert all("sln-rdf " in command.callback.__doc__ for command in commands)
