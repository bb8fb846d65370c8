"""Read-only graphs of the asserted and of the derived triples."""

from collections.abc import Iterator
from typing import Any, NoReturn

from rdflib import Graph, URIRef
from rdflib.graph import ModificationException
from rdflib.store import Store
from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.store.inside import contents_of, scope_of, snapshot_of, store_of
from sln_rdf.store.spellings import SpeltView
from sln_rdf.store.store import SLNStore
from sln_rdf.terms import View
from sln_rdf.terms.view import Pattern, Triple


def asserted(graph: Graph) -> Graph:
    """The triples that were put in `graph`, or in any graph of a Dataset. The view is live.

    Reading it runs no rules, so it works when the closure is too large.
    """
    return Graph(_ViewStore(graph, derived=False), bind_namespaces="none")


def inferred(graph: Graph) -> Graph:
    """The triples that rules derive and nobody asserted. The view is live."""
    return Graph(_ViewStore(graph, derived=True), bind_namespaces="none")


class ReadOnlyError(SLNError, ModificationException):
    def __init__(self) -> None:
        pass

    def __str__(self) -> str:
        return "this view is read-only: change the graph that it shows"


class _ViewStore(Store):
    def __init__(self, graph: Graph, *, derived: bool) -> None:
        super().__init__()
        self._graph = graph
        self._source = store_of(graph)
        self._derived = derived
        self._own_prefixes: dict[str, URIRef] = {}

    def sln_view(self, context: Graph | None) -> View:
        return self._spelt_view().view

    def _spelt_view(self) -> SpeltView:
        graph, source = self._graph, self._source
        if self._derived:
            return SpeltView(snapshot_of(source).inferred, None)
        with contents_of(source).lock:
            name = None if graph.context_aware else scope_of(graph).graph
            return SpeltView(source.sln_asserted(graph), contents_of(source).asserted(), name)

    def triples(
        self, triple_pattern: Pattern, context: Graph | None = None
    ) -> Iterator[tuple[Triple, Iterator[Graph | None]]]:
        return ((triple, iter((context,))) for triple in self._spelt_view().triples(triple_pattern))

    def __len__(self, context: Graph | None = None) -> int:
        return len(self._spelt_view())

    def add(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise ReadOnlyError

    remove = update = add
    query = SLNStore.query

    # Serializers bind prefixes as they go. Those stay with the view.

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        self._own_prefixes[prefix] = namespace

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return iter((dict(self._source.namespaces()) | self._own_prefixes).items())

    def namespace(self, prefix: str) -> URIRef | None:
        return self._own_prefixes.get(prefix) or self._source.namespace(prefix)

    def prefix(self, namespace: URIRef) -> str | None:
        own = (prefix for prefix, iri in self._own_prefixes.items() if str(iri) == str(namespace))
        return next(own, self._source.prefix(namespace))


def link_counts(graph: Graph) -> dict[Node, tuple[int, int]]:
    """For each predicate in the store, how many triples are asserted and how many inferred."""
    snapshot = snapshot_of(graph)
    asserted = snapshot.quads.union
    return {
        snapshot.terms.nodes[p]: (given := len(asserted.get(p, ())), len(pairs) - given)
        for p, pairs in snapshot.visible.items()
    }
