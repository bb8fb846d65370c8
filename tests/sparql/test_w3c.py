"""The W3C SPARQL 1.1 test suite, with rdflib on its Memory store as the bar."""

import pytest
import rdflib.plugins.sparql

from sln_rdf import SLNStore
from tests.sparql import w3c

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:rdflib")

FOLDERS = {
    "query": "aggregates bind bindings cast construct csv-tsv-res exists functions grouping"
    " json-res negation project-expression property-path subquery",
    "update": "add basic-update clear copy delete delete-data delete-insert delete-where drop move"
    " update-silent",
    "syntax": "syntax-fed syntax-query syntax-update-1 syntax-update-2",
}

#: These expect what no read shows. See "Entailment" in docs/sparql.md.
ASK_FOR_NOISE = {
    "rdfs": {"paper-sparqldl-Q1-rdfs", "rdfs05", "rdfs11", "sparqldl-02", "sparqldl-03"},
    "owl-rl": {"sparqldl-13"},
}


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    return w3c.unpack(tmp_path_factory.mktemp("w3c"))


@pytest.mark.parametrize(("part", "least"), [("query", 220), ("update", 95), ("syntax", 140)])
def test_we_pass_all_that_rdflib_passes(suite, part, least, monkeypatch):
    cases = [case for folder in FOLDERS[part].split() for case in w3c.cases(suite / folder)]
    failed = [case for case in cases if not case.passes(lambda: SLNStore(entailment="none"))]
    assert len(cases) - len(failed) >= least
    # rdflib is tried in each of the settings with which it passes some of the suite.
    monkeypatch.setattr(rdflib.plugins.sparql, "SPARQL_LOAD_GRAPHS", False)
    for union in (True, False):
        monkeypatch.setattr(rdflib.plugins.sparql, "SPARQL_DEFAULT_GRAPH_UNION", union)
        assert [case.name for case in failed if case.passes(lambda: "Memory")] == []


@pytest.mark.parametrize("entailment", ["rdfs", "owl-rl"])
def test_entailment(suite, entailment):
    def applies(case):
        regimes = {str(iri).rpartition("/")[2] for iri in case.listed(w3c.SD.entailmentRegime)}
        profiles = {str(iri).rpartition("/")[2] for iri in case.listed(w3c.SD.EntailmentProfile)}
        if entailment == "rdfs":
            return "RDFS" in regimes
        return "OWL-RDF-Based" in regimes and "RL" in profiles

    cases = list(filter(applies, w3c.cases(suite / "entailment")))
    failed = {c.name for c in cases if not c.passes(lambda: SLNStore(entailment=entailment))}
    assert len(cases) >= 28
    assert failed <= ASK_FOR_NOISE[entailment]
