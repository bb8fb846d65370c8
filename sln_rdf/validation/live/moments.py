"""A graph on our store at one moment, and how two moments differ."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from rdflib import Graph
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID, ConjunctiveGraph

from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.relation import EMPTY, Facts, Relation
from sln_rdf.sparql.datasets import NamedGraphs
from sln_rdf.store.inside import contents_of, scope_of, snapshot_of
from sln_rdf.store.quads import Quads
from sln_rdf.store.snapshot import UNION, Scope, Snapshot
from sln_rdf.terms import Prefixes, Terms, View
from sln_rdf.validation.live.reads import ANY, CLOCK, GRAPH_NAMES, IN_GRAPH

#: Sorted keys by predicate.
Keys: TypeAlias = Mapping[int, Ints]


@dataclass(frozen=True, eq=False)
class GraphMoment:
    snapshot: Snapshot
    scope: Scope
    namespaces: tuple[tuple[str, str], ...]
    is_dataset: bool

    @staticmethod
    def of(graph: Graph) -> "GraphMoment":
        is_dataset = isinstance(graph, ConjunctiveGraph)
        with contents_of(graph).lock:
            namespaces = tuple(graph.namespaces())  # first, since rdflib may bind its own now
            scope = UNION if is_dataset else scope_of(graph)
            return GraphMoment(snapshot_of(graph), scope, namespaces, is_dataset)

    @property
    def terms(self) -> Terms:
        return self.snapshot.terms

    @property
    def view(self) -> View:
        return self.snapshot.view(self.scope)

    @property
    def named(self) -> Mapping[int, Facts]:
        if not self.is_dataset:
            return {}
        return NamedGraphs(self.snapshot.quads, self.terms.intern(DATASET_DEFAULT_GRAPH_ID))

    def asserting(self, quads: Quads, prefixes: Prefixes, limit: int) -> "GraphMoment":
        """The same graph, were these what its store holds. No subscriber is told."""
        snapshot = self.snapshot
        asserted = snapshot.asserted.after(quads, self.terms)
        return replace(self, snapshot=snapshot.advance(asserted, prefixes, limit)[0])

    def since(self, earlier: "GraphMoment") -> dict[int, Ints]:
        """The triples that came or went. The two may be of different forks of a store."""
        if self.snapshot is earlier.snapshot:
            return {}
        versions = {
            (p, old.get(p, EMPTY), new.get(p, EMPTY)): None
            for old, new in zip(earlier._sources(), self._sources(), strict=True)
            for p, _ in old.items() ^ new.items()
        }
        touched: dict[int, list[Ints]] = defaultdict(list)
        for predicate, old, new in versions:
            touched[predicate] += new.changes_since(old)
        was, now, changed = earlier.view.facts, self.view.facts, {}
        for p, parts in touched.items():
            keys = distinct(parts)
            before, after = was.get(p, EMPTY), now.get(p, EMPTY)
            if len(parts) > 2 or (p, before, after) not in versions:  # not the one source itself
                keys = keys[before.contains(keys) != after.contains(keys)]
            if len(keys):
                changed[p] = keys
        return changed

    def _sources(self) -> list[Mapping[int, Relation]]:
        """The view is made of these, and of nothing else."""
        snapshot, (graph, derived) = self.snapshot, self.scope
        quads, closed = snapshot.quads, [snapshot.closure.facts, snapshot.hidden]
        if graph is None:
            return closed
        return [quads.graphs.get(graph, {}), *([quads.union, *closed] if derived else [])]

    def graph_signals(self, earlier: "GraphMoment") -> set[str]:
        """At least those of the changes to named graphs."""
        old, new = earlier.snapshot.quads.graphs, self.snapshot.quads.graphs
        signals = set()
        for name in _differing(old, new) if self.is_dataset else ():
            before, after = old.get(name), new.get(name)
            if not (before and after):
                signals.add(GRAPH_NAMES)
            for predicate in _differing(before or {}, after or {}):
                signals |= {IN_GRAPH + self.terms.text(predicate), IN_GRAPH + ANY}
        return signals


@dataclass(frozen=True)
class Delta:
    """At least the triples that came or went, and the signals of what is no triple of the view."""

    keys: Keys
    others: frozenset[str] = field(default=frozenset({CLOCK}))

    def signals(self, terms: Terms) -> set[str]:
        return {*map(terms.text, self.keys), *self.others, *([ANY] if self.keys else [])}

    def plus(self, *more: Keys) -> "Delta":
        parts = defaultdict(list)
        for facts in (self.keys, *more):
            for predicate, keys in facts.items():
                parts[predicate].append(keys)
        return Delta({p: distinct(keys) for p, keys in parts.items()}, self.others)


def _differing(old: Mapping[int, object], new: Mapping[int, object]) -> Iterator[int]:
    if old is not new:
        yield from (key for key, value in new.items() if value is not old.get(key))
        yield from old.keys() - new.keys()
