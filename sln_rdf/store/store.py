"""The adapter from rdflib's `Store` interface to `Contents`."""

from collections.abc import Generator, Iterable, Iterator
from itertools import repeat
from typing import Any

import numpy as np
from rdflib import Graph, URIRef, plugin
from rdflib.store import Store
from rdflib.term import Identifier

from sln_rdf.errors import SLNError
from sln_rdf.rules import Entailment
from sln_rdf.store.contents import Contents
from sln_rdf.store.contexts import Contexts, graph_being_parsed
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.snapshot import UNION, Scope, Snapshot
from sln_rdf.terms import Terms, View
from sln_rdf.terms.view import Pattern, Triple

DEFAULT_MAX_TRIPLES = 100_000_000


class SLNStore(Store):
    """An rdflib store whose every read sees the asserted triples and all that follows from them.

    `entailment` is "none", "sln" (the default), "rdfs" or "owl-rl". A closure of more than
    `max_triples` is an error at the read that would have shown it.
    """

    context_aware = True
    graph_aware = True
    transaction_aware = True
    # rdflib's N3 parser asks for this even when the file has no formula.
    formula_aware = True

    def __init__(
        self,
        configuration: str | None = None,
        identifier: Identifier | None = None,
        *,
        entailment: Entailment | None = None,
        max_triples: int = DEFAULT_MAX_TRIPLES,
    ) -> None:
        self._chosen_entailment = entailment
        self._use(Contents(Terms(), entailment or "sln", max_triples))
        super().__init__(configuration, identifier)

    def _use(self, contents: Contents) -> None:
        self._contents = contents
        self._contexts = Contexts(self, contents.terms)
        self._last_scope: tuple[Graph | None, Scope] = None, UNION
        self._committed = contents.quads()
        self._prefix_of = {iri: prefix for prefix, iri in contents.namespaces.items()}

    @property
    def entailment(self) -> Entailment:
        return self._contents.reader.entailment

    @property
    def max_triples(self) -> int:
        return self._contents.limit

    @max_triples.setter
    def max_triples(self, limit: int) -> None:
        self._contents.limit = limit

    # Triples

    def add(self, triple: Triple, context: Graph | None, quoted: bool = False) -> None:
        if quoted:
            raise SLNError("N3 formulas are not RDF; state rules with sln:construct")
        intern = self._contents.terms.intern
        subject, predicate, object_ = triple
        numbers = intern(subject), intern(predicate), intern(object_)
        self._contents.add(self._scope(context).graph or self._contexts.default, numbers)
        if self.dispatcher.get_map():  # type: ignore[no-untyped-call]
            super().add(triple, context)  # type: ignore[arg-type]

    def remove(self, triple: Pattern, context: Graph | None = None) -> None:
        contents = self._contents
        s, p, o = numbers = [None if node is None else contents.terms.find(node) for node in triple]
        if numbers.count(None) == sum(node is None for node in triple):
            with contents.lock:
                quads = contents.quads()
                if batch := quads.select(s, p, o, self._scope(context).graph):
                    contents.replace(quads.minus(batch))
        if self.dispatcher.get_map():  # type: ignore[no-untyped-call]
            super().remove(triple, context)

    def triples(
        self, triple_pattern: Pattern, context: Graph | None = None
    ) -> Iterator[tuple[Triple, Iterator[Graph]]]:
        snapshot = self._contents.snapshot()
        found = snapshot.view(self._scope(context)).triples(triple_pattern)
        if context is None:
            return ((triple, self._graphs_with(triple, snapshot)) for triple in found)
        return zip(found, map(iter, repeat((context,))), strict=False)

    def __len__(self, context: Graph | None = None) -> int:
        return len(self.sln_view(context))

    def sln_view(self, context: Graph | None) -> View:
        """For `sln_rdf.terms.view_of`."""
        return self._contents.snapshot().view(self._scope(context))

    def _scope(self, context: Graph | None) -> Scope:
        last, scope = self._last_scope
        if context is not last:
            scope = self._contexts.scope(context, self._contents)
            if context is None or not context.context_aware:  # a Dataset can change its mind
                self._last_scope = context, scope
        return scope

    def _add_parsed(self, files: Iterable[Parsed], context: Graph) -> None:
        self._contents.add_parsed(files, self._scope(context).graph or self._contexts.default)

    # Graphs

    def contexts(self, triple: Triple | None = None) -> Generator[Graph, None, None]:
        if triple is None or all(node is None for node in triple):
            yield from map(self._contexts.graph, self._contents.quads().graphs)
            return
        snapshot = self._contents.snapshot()
        for found in snapshot.view(UNION).triples(triple):
            yield from self._graphs_with(found, snapshot)

    def _graphs_with(self, triple: Triple, snapshot: Snapshot) -> Iterator[Graph]:
        s, p, o = map(snapshot.terms.intern, triple)
        names = snapshot.quads.graphs_with(p, s << 32 | o) or [self._contexts.default]
        yield from map(self._contexts.graph, names)

    def add_graph(self, graph: Graph) -> None:
        name, contents = self._scope(graph).graph, self._contents
        with contents.lock:
            if name is not None and name not in contents:
                contents.replace(contents.quads().plus({name: {}}))

    def remove_graph(self, graph: Graph) -> None:
        if (being_parsed := graph_being_parsed()) is not None:
            self._scope(being_parsed)
            return
        name, contents = self._scope(graph).graph, self._contents
        with contents.lock:
            if name is not None and name in contents:
                contents.replace(contents.quads().without_graph(name))

    # Prefixes

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        contents, iri = self._contents, str(namespace)
        with contents.lock:
            bound = contents.namespaces
            taken = prefix in bound or iri in self._prefix_of
            if bound.get(prefix) != iri and (override or not taken):
                kept = {p: n for p, n in bound.items() if n != iri} if taken else bound
                self._prefix_of.pop(bound.get(prefix, iri), None)
                self._prefix_of[iri] = prefix
                contents.namespaces = {**kept, prefix: iri}

    def namespace(self, prefix: str) -> URIRef | None:
        iri = self._contents.namespaces.get(prefix)
        return None if iri is None else URIRef(iri)

    def prefix(self, namespace: URIRef) -> str | None:
        return self._prefix_of.get(str(namespace))

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return ((prefix, URIRef(iri)) for prefix, iri in self._contents.namespaces.items())

    # SPARQL

    def query(self, *args: Any, **kwargs: Any) -> Any:
        raise NotImplementedError  # tells rdflib to use its own processor

    # Transactions

    def commit(self) -> None:
        """Make the changes so far the state that `rollback` returns to."""
        with self._contents.lock:
            self._committed = self._contents.quads()

    def rollback(self) -> None:
        """Undo every change to the triples since the last commit, derived ones included."""
        self._contents.replace(self._committed)

    # Copies

    def _fork(self, entailment: Entailment | None = None) -> "SLNStore":
        """An independent store in memory with the same contents, made in constant time."""
        copy = SLNStore.__new__(SLNStore)
        Store.__init__(copy)
        copy._chosen_entailment = entailment or self.entailment
        copy._use(self._contents.fork(copy._chosen_entailment))
        copy._contexts.unnamed = list(self._contexts.unnamed)
        copy._contexts.first = self._contexts.first
        return copy

    def __getstate__(self) -> dict[str, Any]:
        # Only built-in types, so that a pickle does not depend on our private classes.
        with self._contents.lock:
            graphs = self._contents.quads().graphs
            return {
                "version": 1,
                "entailment": self.entailment,
                "max_triples": self.max_triples,
                "terms": list(self._contents.terms.texts),
                "namespaces": self._contents.namespaces,
                "unnamed": list(self._contexts.unnamed),
                "first": self._contexts.first,
                "graphs": {
                    name: {p: pairs.keys().astype("<i8").tobytes() for p, pairs in facts.items()}
                    for name, facts in graphs.items()
                },
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != 1:
            raise SLNError("this graph was pickled by a newer sln-rdf; upgrade to read it")
        Store.__init__(self)
        self._chosen_entailment = state["entailment"]
        contents = Contents(Terms(state["terms"]), state["entailment"], state["max_triples"])
        contents.namespaces = state["namespaces"]
        batch = {
            name: {p: np.frombuffer(keys, "<i8").astype(np.int64) for p, keys in facts.items()}
            for name, facts in state["graphs"].items()
        }
        contents.replace(contents.quads().plus(batch))
        self._use(contents)
        self._contexts.unnamed, self._contexts.first = state["unnamed"], state["first"]


def store_of(graph: Graph) -> SLNStore:
    if not isinstance(graph.store, SLNStore):
        kind = type(graph.store).__name__
        raise SLNError(f'this needs a graph on the SLN store, Graph(store="SLN"), not on {kind}')
    return graph.store


# The entry point does this for an installed package; this covers a copy on the path.
plugin.register("SLN", Store, __name__, "SLNStore")
