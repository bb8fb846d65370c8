"""What is known of an endpoint's data before it is screened, and of the ontology kept here."""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from rdflib import RDF, RDFS, BNode, Graph, URIRef
from rdflib.term import Node

from sln_rdf.engine.dependency import reachable
from sln_rdf.errors import SLNError
from sln_rdf.remote import Endpoint
from sln_rdf.remote.escaping import sparql_term
from sln_rdf.terms.view import Triple


def can_name(node: Node) -> bool:
    """Whether a query can hold `node` as an IRI."""
    try:
        return isinstance(node, URIRef) and bool(sparql_term(node))
    except SLNError:
        return False


@dataclass(frozen=True)
class Survey:
    """The classes and properties in use at an endpoint, and its `rdfs:subClassOf` triples."""

    classes: set[Node]
    properties: set[Node]
    hierarchy: list[Triple]

    @staticmethod
    def of(endpoint: Endpoint) -> "Survey":
        def column(query: str) -> set[Node]:
            return {row[0] for row in endpoint.select(query) if row[0] is not None}

        properties = column("SELECT DISTINCT ?p WHERE { ?s ?p ?o }")
        if not properties:
            place = ", ".join(map(sparql_term, endpoint.graphs)) or "its default graph"
            warnings.warn(f"{endpoint.url} has no triples in {place}", stacklevel=2)
        classes = column("SELECT DISTINCT ?c WHERE { ?s a ?c }")
        hierarchy = []
        if RDFS.subClassOf in properties:
            query = f"SELECT DISTINCT ?s ?o WHERE {{ ?s {sparql_term(RDFS.subClassOf)} ?o }}"
            hierarchy = [(s, RDFS.subClassOf, o) for s, o in endpoint.select(query)]
        if any(isinstance(class_, BNode) for class_ in classes):
            # Their labels differ from one response to the next, so any may be the one in use.
            classes |= {s for s, _, _ in hierarchy if isinstance(s, BNode)}
        return Survey(classes, properties, hierarchy)  # type: ignore[arg-type]


class Site:
    """The data is the endpoint's triples and the ontology's. A query there sees only the former.

    With no `endpoint`, the queries must hold for any data under the surveyed hierarchy.
    """

    def __init__(self, ontology: Graph, survey: Survey, endpoint: Endpoint | None = None) -> None:
        self.ontology, self.survey = ontology, survey
        self._endpoint = endpoint
        self._under: dict[Node, list[Node]] = defaultdict(list)
        local = ontology.triples((None, RDFS.subClassOf, None))
        for sub, _, class_ in (*local, *survey.hierarchy):
            self._under[class_].append(sub)
        #: Whether to leave out of queries the terms that the endpoint does not use now.
        self.prunes = endpoint is not None

    def has(self, predicate: Node) -> bool:
        if not self.prunes:
            return can_name(predicate)
        return predicate in self.survey.properties

    def subclasses(self, class_: Node) -> set[Node]:
        return reachable(self._under, [class_])

    def classes(self, classes: Iterable[Node]) -> tuple[list[Node], bool]:
        """The IRIs to look for after rdf:type, and whether other terms may count as well."""
        found = reachable(self._under, classes)
        used = found & self.survey.classes
        named = filter(can_name, used if self.prunes else found)
        return sorted(named, key=str), not all(map(can_name, used))

    def local_members(self, class_: Node) -> set[Node]:
        """The instances that the ontology itself states."""
        return {s for c in self.subclasses(class_) for s in self.ontology.subjects(RDF.type, c)}

    def shared(self, nodes: Iterable[Node]) -> list[Node]:
        """Those of the ontology's IRIs that the endpoint may mention."""
        named = set(filter(can_name, nodes))
        return sorted(named & self._mentioned if named and self.prunes else named, key=str)

    def is_local(self, node: Node) -> bool:
        """Whether the endpoint is known to say nothing of `node`."""
        return "_mentioned" in vars(self) and node in self._iris and node not in self._mentioned

    @cached_property
    def _iris(self) -> set[Node]:
        return {node for s, _, o in self.ontology for node in (s, o) if can_name(node)}

    @cached_property
    def _mentioned(self) -> set[Node]:
        assert self._endpoint is not None
        found = set(self.survey.classes)
        unsure = [[node] for node in sorted(self._iris - found, key=str)]
        query = "SELECT DISTINCT ?n WHERE {{ {} {} }}"
        for pattern in ("?n ?p ?o", "?s ?p ?n"):
            rows = self._endpoint.select_batched(
                lambda block, pattern=pattern: query.format(block, pattern),  # type: ignore[misc]
                ["n"],
                unsure,
            )
            found.update(row[0] for row in rows if row[0] is not None)
        return found
