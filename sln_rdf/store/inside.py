"""The way into a store for the other sub-packages. Users see none of it on `SLNStore`."""

from collections.abc import Mapping
from threading import RLock

from rdflib import Graph

from sln_rdf.engine.relation import Relation
from sln_rdf.errors import SLNError
from sln_rdf.rules import Entailment
from sln_rdf.store.contents import Contents
from sln_rdf.store.holdings import CommitCheck
from sln_rdf.store.quads import Quads
from sln_rdf.store.snapshot import Scope, Snapshot
from sln_rdf.store.store import SLNStore
from sln_rdf.store.stored import Stored
from sln_rdf.terms import Prefixes


def store_of(graph: Graph | SLNStore) -> SLNStore:
    store = graph.store if isinstance(graph, Graph) else graph
    if not isinstance(store, SLNStore):
        kind = type(store).__name__
        raise SLNError(f'this needs a graph on the SLN store, Graph(store="SLN"), not on {kind}')
    return store


def require_graph(graph: object, function: str) -> None:
    if not isinstance(graph, Graph):
        raise SLNError(f"{function} takes an rdflib Graph first, not a {type(graph).__name__}")


def contents_of(graph: Graph | SLNStore) -> Contents:
    return store_of(graph)._contents


def tidied(graph: Graph | SLNStore) -> RLock:
    """The store's lock, for work that adds terms. Ids from before this call are no longer good."""
    return store_of(graph)._changing()


def snapshot_of(graph: Graph | SLNStore) -> Snapshot:
    """The whole store, closed under its rules."""
    return contents_of(graph).snapshot()


def scope_of(graph: Graph) -> Scope:
    return store_of(graph)._scope(graph)


def has_named_graphs(graph: Graph) -> bool:
    held = store_of(graph)._held
    return not held.contents.quads().graphs.keys() <= {held.contexts.default}


def fork(
    graph: Graph | SLNStore,
    entailment: Entailment | None = None,
    rules: tuple[str, ...] | None = None,
) -> SLNStore:
    """An independent store in memory with the same contents, made in constant time."""
    return store_of(graph)._fork(entailment, rules)


def committed_quads(graph: Graph | SLNStore) -> Quads:
    """What a rollback returns to."""
    return store_of(graph)._held.committed


def committed_prefixes(graph: Graph | SLNStore) -> Prefixes:
    """Those with which the rules were read at the last commit."""
    return store_of(graph)._held.committed_bindings.prefixes


def has_file(graph: Graph | SLNStore) -> bool:
    return store_of(graph)._held.disk is not None


def gates_of(graph: Graph | SLNStore) -> list[CommitCheck]:
    """Those that the store asks before a commit. Change the list only under the store's lock."""
    return store_of(graph)._gates


def assert_like(durable: SLNStore, last: SLNStore, store: SLNStore) -> None:
    """Make `durable`, which has committed what `last` asserts, assert what a fork of that does."""
    if (held := durable._held).contents.terms is not last._contents.terms:
        contents = last._contents.fork(durable.entailment, durable.rules)
        contents.bindings = held.contents.bindings
        durable._use(contents, held.disk and held.disk.renumbered(contents.quads()))
    durable._contents.replace(store._contents.quads())


def swept_fork(store: SLNStore) -> SLNStore | None:
    """A fork without the terms that have gone out of use, if it is time for one.

    For a series of forks that must share their ids, and so have `turnover.is_automatic` off.
    """
    if not store._contents.may_need_sweeping():
        return None
    (copy := store._fork())._sweep()
    return None if copy._contents.terms is store._contents.terms else copy


def assert_only(store: SLNStore, facts: Mapping[int, Relation]) -> None:
    """Make these the only asserted triples, all in the default graph."""
    store._contents.replace(Quads({store._held.contexts.default: facts}, facts))


def start_from(graph: Graph, stored: Stored) -> None:
    """Take over a stored graph with its numbering, without keeping its file open."""
    store_of(graph)._start_from(stored)
