"""What earlier releases stored opens whole. The samples are never written again.

`awkward-1.json` lists what release 0.1.0 itself read from the `awkward-1` samples that it wrote.
"""

import json
import pickle
import shutil
from pathlib import Path

import pytest
from rdflib import RDF, BNode, Dataset, Literal, URIRef

from sln_rdf import Schema, asserted, inferred, load
from sln_rdf.store.database import FORMAT_VERSION
from sln_rdf.terms.text import to_text
from tests.support import EX, SCIENCE

SAMPLES = Path(__file__).parent / "formats"
AWKWARD = json.loads((SAMPLES / "awkward-1.json").read_text())


def opened(path):
    dataset = Dataset("SLN")
    dataset.open(str(path))
    return dataset


@pytest.fixture
def awkward(tmp_path):
    return shutil.copy(SAMPLES / "awkward-1.sln", tmp_path)


def node(kind, text, language=None, datatype=None):
    if kind == "literal":
        return Literal(text, language, datatype, normalize=False)
    return URIRef(text) if kind == "iri" else BNode(text)


def listed(key):
    return [tuple(node(*cell) for cell in row) for row in AWKWARD[key]]


def spelled(rows):
    """Stricter than rdflib's equality, which overlooks the capitals of a language tag."""

    def parts(node):
        return (node.language, node.datatype) if isinstance(node, Literal) else type(node)

    return sorted(ascii([(str(node), parts(node)) for node in row]) for row in rows)


def check_awkward(dataset, more=()):
    derived = set(inferred(dataset))
    quads = [(*t, g.identifier) for g in dataset.graphs() for t in g if t not in derived]
    assert spelled(quads) == spelled([*listed("quads"), *more])
    assert all(quad[:3] in dataset.graph(quad[3]) for quad in listed("quads"))
    assert {(graph.identifier,) for graph in dataset.graphs()} == set(listed("graphs"))
    assert set(listed("derived")) <= derived
    assert dataset.store.entailment == "owl-rl"
    for prefix, namespace in AWKWARD["prefixes"]:
        assert dataset.store.namespace(prefix) == URIRef(namespace)


def test_awkward_terms_graphs_rules_and_prefixes_come_out_of_a_file(awkward):
    check_awkward(opened(awkward))


def test_awkward_terms_graphs_rules_and_prefixes_come_out_of_a_pickle():
    dataset = pickle.loads((SAMPLES / "awkward-1.pickle").read_bytes())
    check_awkward(dataset)
    check_awkward(pickle.loads(pickle.dumps(dataset)))


@pytest.mark.parametrize("is_pickle", [False, True])
def test_a_constant_finds_its_term_in_an_old_store(awkward, is_pickle):
    pickled = (SAMPLES / "awkward-1.pickle").read_bytes()
    dataset = pickle.loads(pickled) if is_pickle else opened(awkward)
    for s, p, o, name in listed("quads"):
        if isinstance(o, Literal) and o.datatype and type(s) is URIRef and type(name) is URIRef:
            graph = dataset.graph(name)
            for constant in (o, Literal(str(o), datatype=o.datatype)):  # rdflib respells the second
                assert (s, p, constant) in graph
                assert graph.query(f"ASK {{ <{s}> <{p}> {to_text(constant)} }}").askAnswer


def test_an_old_file_takes_commits(awkward):
    more = EX.new, EX.value, Literal("new"), EX.g
    opened(awkward).add(more).close()
    check_awkward(opened(awkward), [more])
    dataset = opened(awkward).remove(more)
    for quad in listed("quads"):
        dataset.remove(quad)
    dataset.close()
    assert len(asserted(opened(awkward))) == 0


@pytest.mark.parametrize("store", ["SLN", "Memory"])
def test_loading_an_old_file_keeps_each_spelling(awkward, store):
    graph = load(Dataset(store), awkward).default_graph
    expected = [quad[:3] for quad in listed("quads") if quad[0] == EX.a and quad[3] != EX.g]
    assert spelled(t for t in graph.triples((EX.a, EX.value, None)) if type(t[2]) is not BNode) == (
        spelled(t for t in expected if type(t[2]) is not BNode)
    )


def test_a_pickled_schema_opens_whole():
    schema = pickle.loads((SAMPLES / "schema-1.pickle").read_bytes())
    assert schema == Schema.load(SCIENCE[0])
    assert len(schema.to_graph()) == len(Schema.load(SCIENCE[0]).to_graph())


def test_a_pickled_proof_and_conflict_open_whole():
    proof, conflict = pickle.loads((SAMPLES / "proofs-1.pickle").read_bytes())
    for copy in conflict, pickle.loads(pickle.dumps(conflict)):
        assert str(copy).startswith("conflict by prp-irp\n") and "ex:a ex:p ex:a" in str(copy)
    assert str(proof).startswith("ex:a ex:p ex:c  [by prp-trp]\n")
    for item in proof, conflict:
        assert (item.absent, item.aggregates) == ((), ())
        assert "prp-" in repr(item) and "ex:a" in item._repr_html_()


def check_sample(dataset):
    assert dataset.store.entailment == "rdfs"
    assert dataset.store.namespace("ex") == URIRef(EX)
    assert set(dataset.graph(EX.g)) == {(BNode("b"), EX.says, Literal('"é"\n', lang="fr-CA"))}
    assert EX.empty in {graph.identifier for graph in dataset.graphs()}
    assert set(asserted(dataset.default_graph).objects(EX.a)) == {EX.b, Literal(1.5)}
    assert {(EX.a, EX.p, EX.c), (EX.c, RDF.type, EX.C)} <= set(dataset.default_graph)
    assert len(asserted(dataset)) == 6


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_opens_whole(version, tmp_path):
    check_sample(opened(shutil.copy(SAMPLES / f"version-{version}.sln", tmp_path)))


def test_a_pickle_from_the_first_release_opens_whole():
    check_sample(Dataset(pickle.loads((SAMPLES / "version-1.pickle").read_bytes())))
