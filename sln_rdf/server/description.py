"""The SPARQL 1.1 Service Description."""

from rdflib import RDF, VOID, BNode, Graph, Literal, Namespace, URIRef

from sln_rdf.server.network import Version
from sln_rdf.sparql.datasets import graphs_of

SD = Namespace("http://www.w3.org/ns/sparql-service-description#")
FORMATS = Namespace("http://www.w3.org/ns/formats/")
NAMESPACES = {"sd": str(SD), "formats": str(FORMATS), "void": str(VOID), "rdf": str(RDF)}

_RESULT_FORMATS = [f"SPARQL_Results_{name}" for name in ("JSON", "XML", "CSV", "TSV")]
_RESULT_FORMATS += ["Turtle", "N-Triples", "RDF_XML", "JSON-LD"]
_REGIMES = {"rdfs": "RDFS", "owl-rl": "OWL-RDF-Based"}


def describe_service(version: Version, endpoint: str, *, writable: bool) -> Graph:
    """It has one endpoint, since clients take any that they find for the one to query."""
    graph, service, dataset, default = Graph(), BNode(), BNode(), BNode()
    graphs, nodes = graphs_of(version.dataset), version.snapshot.terms.nodes

    def add_graph(node: BNode, size: int) -> None:
        graph.add((node, RDF.type, SD.Graph))
        graph.add((node, VOID.triples, Literal(size)))

    graph.add((service, RDF.type, SD.Service))
    graph.add((service, SD.endpoint, URIRef(endpoint)))
    graph.add((service, SD.supportedLanguage, SD.SPARQL11Query))
    graph.add((service, SD.feature, SD.UnionDefaultGraph))
    graph.add((service, SD.defaultDataset, dataset))
    for name in _RESULT_FORMATS:
        graph.add((service, SD.resultFormat, FORMATS[name]))
    if regime := _REGIMES.get(version.store.entailment):
        iri = URIRef(f"http://www.w3.org/ns/entailment/{regime}")
        graph.add((service, SD.defaultEntailmentRegime, iri))
    if version.store.entailment == "owl-rl":
        profile = URIRef("http://www.w3.org/ns/owl-profile/RL")
        graph.add((service, SD.defaultSupportedEntailmentProfile, profile))
    if writable:
        graph.add((service, SD.supportedLanguage, SD.SPARQL11Update))

    graph.add((dataset, RDF.type, SD.Dataset))
    graph.add((dataset, SD.defaultGraph, default))
    add_graph(default, len(graphs.default))
    for number, facts in graphs.named.items():
        named, content = BNode(), BNode()
        graph.add((dataset, SD.namedGraph, named))
        graph.add((named, RDF.type, SD.NamedGraph))
        graph.add((named, SD.name, nodes[number]))
        graph.add((named, SD.entailmentRegime, URIRef("http://www.w3.org/ns/entailment/Simple")))
        graph.add((named, SD.graph, content))
        add_graph(content, sum(map(len, facts.values())))
    return graph
