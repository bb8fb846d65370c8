"""What tests in every area use."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from rdflib import Graph, Namespace

from sln_rdf import SLNStore

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
SCIENCE = [EXAMPLES / "science" / "schema.ttl", EXAMPLES / "science" / "data.ttl"]
EX = Namespace("http://example.org/")

PREFIXES = """
@prefix ex: <http://example.org/> .
@prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix sh: <http://www.w3.org/ns/shacl#> .
@prefix sln: <https://w3id.org/sln-rdf#> .
@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
"""


def require(present, what):
    """Skip without `what`. Under .ci/run, which installs everything, fail instead."""
    if not present:
        (pytest.fail if os.environ.get("SLN_RDF_NO_SKIPS") else pytest.skip)(f"needs {what}")
    return present


def shared(relative):
    """A file of the public data beside the checkout, such as "go/links.nt.gz"."""
    path = ROOT.parent / "shared" / "data" / relative
    require(path.exists(), f"../shared/data/{relative}")
    return path


def turtle(text, entailment="sln", **options):
    """A graph on our store, from Turtle that may use PREFIXES."""
    graph = Graph(SLNStore(entailment=entailment, **options))
    return graph.parse(data=PREFIXES + text, format="turtle")


def run_command(*arguments, stdin=None, cwd=None, env=None, timeout=300):
    """Run `sln-rdf` in a process of its own. Whatever the input, it must show no traceback."""
    done = subprocess.run(
        [sys.executable, "-m", "sln_rdf", *map(str, arguments)],
        input=stdin or "",
        cwd=cwd,
        env={**os.environ, "PYTHONPATH": str(ROOT), **(env or {})},
        capture_output=True,
        encoding="utf-8",
        timeout=timeout,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
