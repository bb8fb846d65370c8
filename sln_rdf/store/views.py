"""Read-only graphs of the asserted and of the derived triples."""

from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from rdflib import Graph, URIRef
from rdflib.graph import ModificationException
from rdflib.store import Store
from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.store.store import SLNStore, store_of
from sln_rdf.terms import View
from sln_rdf.terms.view import Pattern, Triple


def asserted(graph: Graph) -> Graph:
    """The triples that were put in `graph`, or in any graph of a Dataset. The view is live.

    Reading it runs no rules, so it works when the closure is too large.
    """
    store = store_of(graph)
    name = None if graph.context_aware else store._scope(graph).graph

    def view() -> View:
        quads = store._contents.quads()
        return View(
            store._contents.terms, quads.union if name is None else quads.graphs.get(name, {})
        )

    return Graph(_ViewStore(store, view), bind_namespaces="none")


def inferred(graph: Graph) -> Graph:
    """The triples that rules derive and nobody asserted. The view is live."""
    store = store_of(graph)
    return Graph(
        _ViewStore(store, lambda: store._contents.snapshot().inferred), bind_namespaces="none"
    )


class ReadOnlyError(SLNError, ModificationException):
    def __init__(self) -> None:
        pass

    def __str__(self) -> str:
        return "this view is read-only: change the graph that it shows"


class _ViewStore(Store):
    def __init__(self, source: SLNStore, view: Callable[[], View]) -> None:
        super().__init__()
        self._source = source
        self._view = view
        self._own_prefixes: dict[str, URIRef] = {}

    def sln_view(self, context: Graph | None) -> View:
        return self._view()

    def triples(
        self, triple_pattern: Pattern, context: Graph | None = None
    ) -> Iterator[tuple[Triple, Iterator[Graph | None]]]:
        return ((triple, iter((context,))) for triple in self._view().triples(triple_pattern))

    def __len__(self, context: Graph | None = None) -> int:
        return len(self._view())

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
    snapshot = store_of(graph)._contents.snapshot()
    asserted = snapshot.quads.union
    return {
        snapshot.terms.nodes[p]: (given := len(asserted.get(p, ())), len(pairs) - given)
        for p, pairs in snapshot.visible.items()
    }
