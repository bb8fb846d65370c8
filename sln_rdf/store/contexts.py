"""Which graph of the store an rdflib `Graph` object means, and whether it shows derived triples.

rdflib hands a store the same kind of object for a graph on its own and for a named graph of a
`Dataset`. A graph that a Dataset handed out is known by its namespace manager, which is the
Dataset's. A graph on its own is the default graph if it has no name, and shows derived triples if
it has none or is the first to use the store.
"""

import re
from collections.abc import Container, Iterator
from typing import cast

from rdflib import Dataset, Graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, ConjunctiveGraph
from rdflib.store import Store

from sln_rdf.compat.callers import is_parsing_trix
from sln_rdf.compat.graphs import owner_of_prefixes
from sln_rdf.engine.keys import pack
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.store.snapshot import UNION, Scope, Snapshot
from sln_rdf.terms import Terms
from sln_rdf.terms.text import to_text
from sln_rdf.terms.view import Triple

#: The identifier that rdflib gives a graph that has none.
_MADE_UP = re.compile("_:N[0-9a-f]{32}")


class Contexts:
    def __init__(self, store: Store, terms: Terms) -> None:
        self._store = store
        self._terms = terms
        self.default = terms.intern(DATASET_DEFAULT_GRAPH_ID)
        #: The identifiers that rdflib gave to graphs with no name, and the first graph's if named.
        self.unnamed: list[int] = []
        self.first: int | None = None
        self._dataset: Dataset | None = None
        self._in_dataset = False
        self._objects: dict[int, Graph] = {}
        self._last: tuple[Graph | None, Scope] = None, UNION

    def swept(self, terms: Terms) -> "Contexts":
        """For another dictionary. A reader, which holds no lock, may add a name meanwhile."""
        copy, nodes = Contexts(self._store, terms), self._terms.nodes
        copy.unnamed = [terms.intern(nodes[name]) for name in self.unnamed]
        copy.first = None if self.first is None else terms.intern(nodes[self.first])
        copy._dataset, copy._in_dataset = self._dataset, self._in_dataset
        return copy

    def scope(self, context: Graph | None, named: Container[int]) -> Scope:
        last, scope = self._last
        if context is not last:
            scope = self._find_scope(context, named)
            if context is None or not context.context_aware:  # a Dataset can change its mind
                self._last = context, scope
        return scope

    def _find_scope(self, context: Graph | None, named: Container[int]) -> Scope:
        if context is None:
            return UNION
        if isinstance(context, ConjunctiveGraph):
            return UNION if context.default_union else Scope(self.default, True)
        name = self._terms.intern(context.identifier)
        owner = owner_of_prefixes(context)
        alone = not (isinstance(owner, ConjunctiveGraph) and owner.store is self._store)
        if alone and owner is not None and owner is not context and owner.store is self._store:
            alone = owner.identifier == context.identifier  # a graph that a parser made
        is_new = alone and name not in named and name not in self.unnamed
        if is_new and _MADE_UP.fullmatch(self._terms.text(name)) and not is_parsing_trix():
            self.unnamed.append(name)
        if self.first is None:
            self.first = name if alone else self.default
        self._in_dataset |= name == self.default
        if name == self.default or name in self.unnamed:
            return Scope(self.default, True)
        return Scope(name, alone and name == self.first)

    def graph(self, name: int) -> Graph:
        """The object for a graph, as a Dataset would hand it out."""
        if name == self.default and self.unnamed and not self._in_dataset:
            name = self.unnamed[0]
        if name not in self._objects:
            if self._dataset is None:
                self._dataset = Dataset(self._store)
            self._objects[name] = self._dataset.get_context(self._terms.nodes[name])  # type: ignore[arg-type]
        return self._objects[name]

    def holding(self, triple: Triple, snapshot: Snapshot) -> Iterator[Graph]:
        """The graphs that assert a triple of the snapshot, or else the default graph."""
        terms, (subject, predicate, object_) = snapshot.terms, triple
        key = pack(terms.intern(subject), terms.spelling_for(to_text(object_)) or UNBOUND)
        names = snapshot.asserted.spelt.graphs_with(terms.intern(predicate), key)
        yield from map(self.graph, names or [self.default])


def default_graph(graph: Graph) -> Graph:
    """Where a triple added to `graph` goes."""
    if isinstance(graph, Dataset):
        return cast(Graph, graph.default_graph)
    return graph.default_context if isinstance(graph, ConjunctiveGraph) else graph
