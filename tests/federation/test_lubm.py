from rdflib import Graph

from sln_rdf import SLNStore, load
from sln_rdf.federation import Federation
from tests.federation import lubm
from tests.support import shared


def test_split_lubm_answers_as_the_whole_does_and_selective_queries_move_little(three_servers):
    data, ontology = shared("lubm/lubm1.nt.gz"), shared("lubm/univ-bench.ttl")
    whole = load(Graph(SLNStore(entailment="rdfs")), data, ontology)
    servers = dict(zip(lubm.PARTS, three_servers, strict=True))
    graphs = {part: servers[part].load(text) for part, text in lubm.split(data, ontology).items()}
    description = lubm.description(ontology, {p: s.url for p, s in servers.items()}, graphs)
    endpoints = {lubm.SOURCE[part]: servers[part].endpoint(graphs[part]) for part in lubm.PARTS}
    federation = Federation(description, sources=endpoints)

    def check(number):
        query = shared(f"lubm/queries/q{number}.rq").read_text()
        assert sorted(federation.query(query)) == sorted(whole.query(query)), number

    for number in (1, 3, 4):
        check(number)
    # All three together, and the schemas too.
    assert 0 < sum(endpoint.traffic.rows for endpoint in endpoints.values()) < 0.02 * 100_543
    for number in (5, 6, 7, *range(10, 15)):  # the benchmark checks the three slow ones too
        check(number)
