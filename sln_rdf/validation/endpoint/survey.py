"""What is known of an endpoint's data before it is screened, and of the triples kept here."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from rdflib import RDFS, BNode, URIRef
from rdflib.term import Node

from sln_rdf.engine.keys import Ints, among, distinct
from sln_rdf.errors import SLNError
from sln_rdf.ignored import user_stack_level
from sln_rdf.remote import Endpoint
from sln_rdf.remote.escaping import sparql_term
from sln_rdf.syntax.shacl.tree import ShapeTargets
from sln_rdf.terms.text import IRI
from sln_rdf.terms.view import Triple
from sln_rdf.validation.data import DataView
from sln_rdf.validation.numbering import keys_of, rows_of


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
            warnings.warn(
                f"{endpoint.url} has no triples in {place}", stacklevel=user_stack_level()
            )
        classes = column("SELECT DISTINCT ?c WHERE { ?s a ?c }")
        hierarchy = []
        if RDFS.subClassOf in properties:
            query = f"SELECT DISTINCT ?s ?o WHERE {{ ?s {sparql_term(RDFS.subClassOf)} ?o }}"
            rows = endpoint.select(query, budget=endpoint._triple_limit())
            hierarchy = [(s, RDFS.subClassOf, o) for s, o in rows]
        if any(isinstance(class_, BNode) for class_ in classes):
            # Their labels differ from one response to the next, so any may be the one in use.
            classes |= {s for s, _, _ in hierarchy if isinstance(s, BNode)}
        return Survey(classes, properties, hierarchy)  # type: ignore[arg-type]


class Site:
    """The data is the endpoint's triples and the `local` ones. A query there sees only the former.

    With no `endpoint`, the queries must hold for any data under the surveyed hierarchy.
    """

    def __init__(self, local: DataView, survey: Survey, endpoint: Endpoint | None = None) -> None:
        self.local, self.survey = local, survey
        self._endpoint = endpoint
        #: Whether to leave out of queries the terms that the endpoint does not use now.
        self.prunes = endpoint is not None
        if (behind := local.background) is not None and self.prunes:
            described = np.sort(local.numbers(tuple(self._described)))
            nodes = behind.nodes[~among(behind.nodes, described)]
            self.local = replace(local, background=replace(behind, nodes=nodes))
        self._classified = self.local.plus(keys_of(survey.hierarchy, local.terms))

    def has(self, predicate: Node) -> bool:
        if not self.prunes:
            return can_name(predicate)
        return predicate in self.survey.properties

    def classes(self, classes: Iterable[Node]) -> tuple[list[Node], bool]:
        """The IRIs to look for after rdf:type, and whether other terms may count as well."""
        terms, instances = self.local.terms, self._classified.instances
        found = {
            c for top in classes for c in terms.decode(instances.subclasses(terms.intern(top)))
        }
        used = found & self.survey.classes
        named = filter(can_name, used if self.prunes else found)
        return sorted(named, key=str), not all(map(can_name, used))

    def local_members(self, class_: Node) -> list[Node]:
        """The instances that the local triples state."""
        return self.local.terms.decode(self._classified.instances.of(class_))

    def local_focus(self, targets: ShapeTargets) -> Ints:
        """The focus nodes that take no triple of the endpoint, but for its hierarchy."""
        by_class = self._classified.targeted(ShapeTargets(classes=targets.classes))
        return distinct([by_class, self.local.targeted(replace(targets, classes=()))])

    def local_ends(
        self, predicate: Node | None, end: int, object_: Node | None = None
    ) -> set[Node]:
        """The subjects of the local triples, or if `end` is 2, their objects."""
        return {triple[end] for triple in self.local.view.triples((None, predicate, object_))}

    def shared(self, nodes: Iterable[Node]) -> list[Node]:
        """Those of the local IRIs that the endpoint may mention."""
        named = set(filter(can_name, nodes))
        return sorted(named & self._mentioned if named and self.prunes else named, key=str)

    def is_local(self, node: Node) -> bool:
        """Whether the endpoint is known to say nothing of `node`."""
        return "_mentioned" in vars(self) and node in self._iris and node not in self._mentioned

    @cached_property
    def _iris(self) -> set[Node]:
        ends = distinct([rows_of(self.local.view.facts)[:, ::2].ravel()])
        ends = ends[self.local.terms.kinds(ends) == IRI]
        return set(filter(can_name, self.local.terms.decode(ends)))

    @cached_property
    def _described(self) -> set[Node]:
        return self._matching("?n ?p ?o", self._iris)

    @cached_property
    def _mentioned(self) -> set[Node]:
        found = self.survey.classes | self._described
        return found | self._matching("?s ?p ?n", self._iris - found)

    def _matching(self, pattern: str, iris: set[Node]) -> set[Node]:
        assert self._endpoint is not None
        rows = self._endpoint.select_batched(
            lambda block: f"SELECT DISTINCT ?n WHERE {{ {block} {pattern} }}",
            ["n"],
            ([node] for node in sorted(iris, key=str)),
        )
        return {row[0] for row in rows if row[0] is not None}
