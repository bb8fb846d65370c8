"""Names that a user typed, checked against a graph, so that a slip is not taken for a "no"."""

from collections.abc import Iterable

from rdflib import Graph, URIRef

from sln_rdf.errors import SLNError
from sln_rdf.schema.model import Schema
from sln_rdf.schema.rule import is_built_in
from sln_rdf.store.inside import contents_of
from sln_rdf.terms import Prefixes


def known_iris(graph: Graph, names: Iterable[str]) -> list[URIRef]:
    """The IRIs of `prefix:name`s or `<IRI>`s. One that the graph never mentions is refused."""
    terms, prefixes, found = contents_of(graph).terms, Prefixes(graph.namespaces()), []
    for name in names:
        iri = prefixes.iri(name)
        if terms.find(iri) is None and not is_built_in(iri):
            Schema.from_graph(graph)  # reading the rules brings in the names inside queries
            if terms.find(iri) is None:
                raise SLNError(f"{name} does not occur in the files")
        found.append(iri)
    return found
