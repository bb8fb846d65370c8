from contextlib import suppress

from rdflib import Graph, URIRef

from sln_rdf import SLNStore
from sln_rdf.errors import SLNError
from sln_rdf.server.jobs import Job
from sln_rdf.server.memory import MemoryPool
from sln_rdf.server.network import ServedNetwork
from tests.server.serving import TOKEN, serving
from tests.support import EX, PREFIXES


def test_a_store_outlives_the_renumbering_of_its_terms(tmp_path):
    """Each upload replaces enough terms to set off a sweep."""
    store, shapes = tmp_path / "kb.sln", tmp_path / "shapes.ttl"
    shapes.write_text(
        f"{PREFIXES} [] sh:targetClass ex:C ; sh:property [ sh:path ex:p ; sh:minCount 1 ] ."
    )
    Graph(SLNStore()).open(str(store), create=True)
    login = {"authorization": f"Bearer {TOKEN}", "content_type": "application/trig"}

    def data(turn, more=""):
        links = " ".join(f"ex:s{turn}_{n} ex:p {n} ." for n in range(9000))
        return f"{PREFIXES} ex:s{turn}_0 a ex:C . {links} {more}"

    with serving(store, "-s", shapes, "--enforce", token=TOKEN) as server:
        for turn in range(3):
            path = "/store?default" if turn % 2 else "/store"
            assert server.request("PUT", path, data(turn), **login).status == 204
            bad = data(f"bad{turn}", "ex:bad a ex:C .")
            assert server.request("POST", path, bad, **login).status == 422
            assert server.update(f"DELETE DATA {{ ex:s{turn}_0 ex:p 0 }}").status == 422
            assert server.answer("SELECT ?s { ?s a ex:C }") == [(f"{EX}s{turn}_0",)]
    (reopened := Graph(SLNStore())).open(str(store))
    assert set(reopened) == set(Graph().parse(data=data(2)))


def test_the_terms_of_removed_and_refused_triples_are_forgotten():
    network, sizes = ServedNetwork(SLNStore()), []

    def replace(dataset):
        dataset.remove((None, None, None))
        dataset.update(f"INSERT DATA {{ {links} }}")
        if turn % 2:
            raise SLNError("refused")

    for turn in range(10):
        links = " ".join(f"<urn:s{turn}:{n}> <urn:p> <urn:o> ." for n in range(9000))
        with suppress(SLNError):
            network.change(replace, Job(60, MemoryPool(10**12)))
        sizes.append(len(network.current.snapshot.terms))
    assert max(sizes) < 4 * 9000
    assert (URIRef("urn:s8:0"), None, None) in network.current.dataset
