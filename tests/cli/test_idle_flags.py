"""A flag either works or is named. No mode of any command takes one in silence."""

import dis
import inspect
import re
import sys
from collections import defaultdict
from enum import EnumType
from functools import cache
from typing import get_args, get_type_hints

import pytest
import typer
from rdflib import Graph

from sln_rdf import load
from sln_rdf.cli.app import build_app
from sln_rdf.cli.idle_flags import WATCHED
from sln_rdf.terms import Prefixes
from tests.remote.fixtures import running
from tests.remote.servers import FaultProxy
from tests.support import EXAMPLES, SCIENCE

SELECT = "--query=SELECT * {?s ?p ?o}"
#: A line for each way in which a command can run. Words in capitals stand for the `places`.
MODES = [
    f"query|DATA|{SELECT}",
    f"query|STORE|{SELECT}",
    f"query|--endpoint|URL|{SELECT}",
    f"query|SCHEMA|--endpoint|URL|{SELECT}",
    f"query|--federation|FEDERATION|{SELECT}",
    "infer|DATA",
    "infer|DATA|--endpoint|URL|--into=urn:g|--dry-run",
    "infer|DATA|--engine=spark|-o|NEW",
    "validate|STAFF|-s|SHAPES",
    "validate|STAFF|-s|SHAPES|--engine=pyshacl",
    "validate|--endpoint|URL|-s|SHAPES",
    "validate|-s|SHAPES|--emit-sparql|NEW",
    "extract|STAFF|-s|SHAPES",
    "extract|--endpoint|URL|-s|SHAPES",
    "extract|--class=<urn:C>|-s|SHAPES",
    "extract|TEACHING|--goal=ASK {}",
    "program|PROGRAM",
    "program|PROGRAM|DATA",
    "load|NEW.sln|DATA",
    "load|STORE|STAFF|--enforce|-s|SHAPES",
    "satisfiable|SHAPES|--goal=ASK {}",
    "satisfiable|SHAPES|--all",
    "ask|DATA|--from=ex:head",
    "explain|DATA|--triple=ex:head a ex:Professor",
    "learning-path|COURSE|--to=dm:Field",
    "diff|STAFF|DATA",
    "integrate|FEDERATION",
    *(f"{name}|DATA" for name in ("check", "communities", "rank", "shapes")),
    *(f"schema|{name}|DATA" for name in ("show", "draw", "check", "decompose", "induce", "owl")),
    *(f"network|{name}|DATA|STAFF" for name in ("union", "intersection", "difference", "join")),
    *(f"network|{name}|DATA|STAFF" for name in ("match", "equivalent")),
    "network|select|DATA|--resource=ex:head",
    "network|project|DATA|--onto|SCHEMA",
    "network|decompose|SCHEMA|DATA|-o|NEW",
    "serve|DATA|--port=0",
    "serve|STORE|--port=0|--enforce|-s|SHAPES",
]


@cache
def whole_command():
    """Typer takes longer to build it than most of these lines take to run."""
    return typer.main.get_command(build_app())


def commands(group=None, path=()):
    group = group or whole_command()
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield (*path, name), command


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    store = Graph("SLN")
    store.open(str(tmp_path / "store.sln"), create=True)
    load(store, SCIENCE[1]).close()
    places = {
        "SCHEMA": SCIENCE[0],
        "DATA": SCIENCE[1],
        "STORE": tmp_path / "store.sln",
        "STAFF": EXAMPLES / "staff/data.ttl",
        "SHAPES": EXAMPLES / "staff/shapes.ttl",
        "TEACHING": EXAMPLES / "teaching/schema.ttl",
        "COURSE": EXAMPLES / "learning/discrete-mathematics.ttl",
        "PROGRAM": EXAMPLES / "discovery/program.xml",
        "FEDERATION": EXAMPLES / "federation/federation.ttl",
        "NEW": tmp_path / "new",
        "NEW.sln": tmp_path / "new.sln",
    }
    monkeypatch.setattr("sln_rdf.cli.app.build_app", whole_command)
    # What Spark and the server do with their arguments is tested with them.
    monkeypatch.setattr("sln_rdf.cli.commands._spark.infer", lambda *_: ({}, Prefixes([])))
    monkeypatch.setattr("sln_rdf.server.running.run", lambda *_: None)

    def run(line, *further):
        if "URL" in line:
            server = running("oxigraph")
            line += "|--graph=" + server.load(places["STAFF"])
            places["URL"] = server.url
        return cli(*(places.get(word, word) for word in line.split("|")), *further)

    return run


def names_read(function, call):
    """The variables that `function` loads during `call`, and what that returns."""
    steps = defaultdict(set)

    def on_step(frame, *_):
        steps[frame.f_code].add(frame.f_lasti)
        return on_step

    def on_call(frame, *_):
        is_inside = frame.f_code.co_qualname.partition(".")[0] == function.__name__
        frame.f_trace_opcodes = is_inside and frame.f_globals is function.__globals__
        return on_step if frame.f_trace_opcodes else None

    before = sys.gettrace()
    inspect.currentframe().f_trace_opcodes = True  # or Python 3.12 traces them in no frame
    sys.settrace(on_call)
    try:
        outcome = call()
    finally:
        sys.settrace(before)
    names = set()
    for code, offsets in steps.items():
        for step in dis.get_instructions(code):
            if step.offset in offsets and re.search("LOAD_(FAST|DEREF)", step.opname):
                names.update([step.argval] if isinstance(step.argval, str) else step.argval)
    return names, outcome


def flag_of(option):
    return next(spelling for spelling in option.opts if spelling.startswith("--"))


def value_for(option, function):
    """One that its type accepts."""
    kind = get_type_hints(function)[option.name]
    choices = [c for k in (kind, *get_args(kind)) if isinstance(k, EnumType) for c in k]
    return [] if option.is_flag else [choices[-1] if choices else "99"]


def test_every_command_has_a_mode_and_every_shared_flag_is_watched():
    for path, command in commands():
        assert any(line.startswith("|".join(path) + "|") for line in MODES), path
        own = inspect.signature(inspect.unwrap(command.callback)).parameters
        shared = {flag_of(option) for option in command.params if option.name not in own}
        assert shared <= {*WATCHED, "--strict"}


@pytest.mark.parametrize("line", MODES)
def test_a_flag_that_a_mode_never_reads_is_named(run, line):
    [command] = [c for path, c in commands() if line.startswith("|".join(path) + "|")]
    function = inspect.unwrap(command.callback)
    read, done = names_read(function, lambda: run(line))
    assert done.returncode in (0, 1) and "no effect" not in done.stderr, done.stderr
    unread = inspect.signature(function).parameters.keys() - read
    for option in (option for option in command.params if option.name in unread):
        flag, value = flag_of(option), value_for(option, function)
        # Some flags choose another mode, and are read there.
        read, done = names_read(function, lambda: run(line, flag, *value))  # noqa: B023
        assert option.name in read or flag in done.stderr, f"{flag} is taken in silence"


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        (f"query|STORE|{SELECT}", "--base=urn:b"),
        (f"query|DATA|{SELECT}|--format=csv", "--labels --lang=de --user-agent=me"),
        (f"query|--endpoint|URL|{SELECT}", "--base=urn:b --imports --max-triples=1"),
        ("query|--endpoint|URL|--query=ASK {}", "--max-rows=1"),
        (f"query|--federation|FEDERATION|{SELECT}", "--max-triples=1"),
        (f"query|--federation|FEDERATION|{SELECT}|--plan", "--max-rows=1 --all-names"),
        ("infer|DATA|--endpoint|URL|--into=urn:g|--dry-run", "--only-inferred --timeout=1"),
        ("validate|STAFF|-s|SHAPES", "--iterate-rules --lang=de"),
        ("validate|-s|SHAPES|--emit-sparql|NEW", "--abort --engine=pyshacl --max-depth=1"),
        ("extract|--endpoint|URL|-s|SHAPES", "--entailment=rdfs --rules=swrl"),
        ("extract|TEACHING|--goal=ASK {}", "--no-advanced --inference=rdfs"),
        ("program|PROGRAM", "--entailment=rdfs --rules=swrl --imports"),
    ],
)
def test_an_idle_flag_is_named_once_and_changes_nothing(run, line, flags):
    plain, done = run(line), run(line, "--strict", *flags.split())
    assert done.returncode == plain.returncode
    assert len(done.stdout.splitlines()) == len(plain.stdout.splitlines())
    warnings = "".join(said for said in done.stderr.splitlines() if "no effect" in said)
    for flag in flags.split():
        assert warnings.count(flag.partition("=")[0]) == 1, done.stderr


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        (f"query|--endpoint|URL|{SELECT}", "--max-rows"),
        ("query|--endpoint|URL|--query=CONSTRUCT WHERE {?s ?p ?o}", "--max-triples"),
        ("query|--endpoint|URL|--query=DESCRIBE ?s {?s ?p ?o}", "--max-triples"),
        (f"query|--endpoint|URL|--entailment=rdfs|{SELECT}", "--max-rows"),
        (f"query|--endpoint|URL|--entailment=rdfs|{SELECT}", "--max-triples"),
        (f"query|--federation|FEDERATION|{SELECT}", "--max-rows"),
        ("validate|--endpoint|URL|-s|SHAPES", "--max-triples"),
        ("infer|SCHEMA|DATA|--only=ex:engageIn", "--max-triples"),
        ("ask|SCHEMA|DATA|--from=ex:head", "--max-triples"),
    ],
)
def test_a_limit_is_kept(run, line, flag):
    done = run(line, flag, 1)
    assert (done.returncode, done.stdout) == (3, ""), done.stderr
    assert "no effect" not in done.stderr


def test_the_user_agent_reaches_an_endpoint_and_a_service(cli):
    with FaultProxy(running("oxigraph")) as proxy:
        service = f"--query=ASK {{ SERVICE <{proxy.url}> {{}} }}"
        for line in ["--query=ASK {}", "--endpoint", proxy.url], [service, SCIENCE[1]]:
            assert cli("--fetch", "query", *line, "--user-agent", "Bot/1").returncode == 0
        cli("query", "--query=ASK {}", "--endpoint", proxy.url)
    agents = [request.headers["User-Agent"].partition("/")[0] for request in proxy.seen]
    assert agents == ["Bot", "Bot", "sln-rdf"]
