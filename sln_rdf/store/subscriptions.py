"""Tell subscribers of the derived triples that each change adds and retracts."""

from collections import defaultdict, deque
from collections.abc import Callable
from functools import cached_property
from typing import Self

from rdflib import Graph

from sln_rdf.engine.closure import Journal
from sln_rdf.engine.keys import Ints, Mask, distinct, each_pair
from sln_rdf.engine.relation import EMPTY
from sln_rdf.errors import SLNError
from sln_rdf.store.inside import contents_of, snapshot_of, store_of
from sln_rdf.store.proof_trees import Proof
from sln_rdf.store.proofs import explain_in
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms.view import Triple


class Change:
    """How `inferred(graph)` differs from what it was at the last report."""

    def __init__(self, before: Snapshot, after: Snapshot, journal: Journal) -> None:
        self._before, self._after = before, after
        self._added: dict[int, Ints] = {}
        self._retracted: dict[int, Ints] = {}
        touched = defaultdict(list)
        for predicate, keys in journal:
            touched[predicate].append(keys)
        for predicate, parts in touched.items():
            keys = distinct(parts)
            was, now = _derived(before, predicate, keys), _derived(after, predicate, keys)
            if (was != now).any():
                self._added[predicate], self._retracted[predicate] = (
                    keys[now > was],
                    keys[was > now],
                )

    @cached_property
    def added(self) -> frozenset[Triple]:
        return self._decode(self._added)

    @cached_property
    def retracted(self) -> frozenset[Triple]:
        return self._decode(self._retracted)

    def explain(self, triple: Triple) -> Proof | None:
        """Why the triple holds after the change, or else why it held before."""
        return explain_in(self._after, triple) or explain_in(self._before, triple)

    def _decode(self, facts: dict[int, Ints]) -> frozenset[Triple]:
        nodes = self._after.terms.nodes
        return frozenset(
            (nodes[s], nodes[predicate], nodes[o])
            for predicate, keys in facts.items()
            for s, o in each_pair(keys)
        )

    def __repr__(self) -> str:
        added, retracted = (sum(map(len, f.values())) for f in (self._added, self._retracted))
        return f"<Change: {added:,} added, {retracted:,} retracted>"


def _derived(snapshot: Snapshot, predicate: int, keys: Ints) -> Mask:
    held = snapshot.closure.facts.get(predicate, EMPTY).contains(keys)
    for excluded in (snapshot.quads.union, snapshot.hidden):
        held = held & ~excluded.get(predicate, EMPTY).contains(keys)
    return held


class _Dispatcher:
    """One for each store, so that every subscriber hears every change, and in order.

    A callback may write and read, and so cause the next change before all have heard of this one.
    """

    def __init__(self) -> None:
        self.subscriptions: list[Subscription] = []
        self._calls: deque[tuple[Subscription, Change]] = deque()
        self._calling = False

    def __call__(self, before: Snapshot, after: Snapshot, journal: Journal) -> None:
        if self.subscriptions and (change := Change(before, after, journal))._added:
            self._calls.extend((subscription, change) for subscription in self.subscriptions)
        if self._calling:
            return
        self._calling = True
        try:
            self._deliver()
        finally:
            self._calling = False

    def _deliver(self) -> None:
        failure = None
        while self._calls:
            subscription, change = self._calls.popleft()
            try:
                if subscription in self.subscriptions:
                    subscription._callback(change)
            except Exception as error:  # the others are told before it is raised
                failure = failure or error
        if failure is not None:
            raise failure


class Subscription:
    """Reports until it is closed. As a context manager, it closes at the end of the block."""

    def __init__(self, graph: Graph, callback: Callable[[Change], object]) -> None:
        self._store, self._callback = store_of(graph), callback
        with contents_of(self._store).lock:
            contents = contents_of(self._store)  # a sweep may have replaced them during the wait
            self.flush()
            dispatchers = (w for w in contents.watchers if isinstance(w, _Dispatcher))
            self._dispatcher = next(dispatchers, _Dispatcher())
            if self._dispatcher not in contents.watchers:
                contents.watchers.append(self._dispatcher)
            self._dispatcher.subscriptions.append(self)

    def flush(self) -> None:
        """Report the writes so far, without waiting for the next read."""
        snapshot_of(self._store)

    def close(self) -> None:
        """Report what is pending, and stop."""
        try:
            self.flush()
        finally:
            self._stop()

    def _stop(self) -> None:
        with contents_of(self._store).lock:
            if self in self._dispatcher.subscriptions:
                self._dispatcher.subscriptions.remove(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self._stop()


def subscribe(graph: Graph, callback: Callable[[Change], object]) -> Subscription:
    """Call `callback` whenever the derived triples of a graph on the SLN store change.

    The store reasons at the first read after some writes, so those writes are one change, and the
    call is made inside that read. The cost follows the size of the change, not that of the graph.

    The callback gets a `Change`. It runs with the store's lock held, and may read and write the
    graph. If it raises, the other subscribers are still told, and then the read raises. To assert a
    derived triple retracts it from `inferred(graph)`, and is reported so.
    """
    if not callable(callback):  # or it would fail much later, inside some read
        raise SLNError(f"the callback must be a function of one change, not {callback!r}")
    return Subscription(graph, callback)
