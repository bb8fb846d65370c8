"""The served graph as a series of versions, none of which changes once readers can see it."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

from rdflib import Dataset
from rdflib.namespace import NamespaceManager

from sln_rdf.errors import LimitError, SLNError
from sln_rdf.server.checks import Checks
from sln_rdf.server.jobs import Job, holding
from sln_rdf.sparql.datasets import graphs_of
from sln_rdf.store import SLNStore
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.inside import assert_like, contents_of, fork, snapshot_of, swept_fork

T = TypeVar("T")
#: Changes a draft. It may give the prefixes that the store is to have from then on.
Edit = Callable[[Dataset], Bindings | None]


class NotStoredError(SLNError):
    """A valid update could not be written."""


def as_dataset(store: SLNStore) -> Dataset:
    dataset = Dataset(store, default_union=True)
    dataset.namespace_manager = NamespaceManager(dataset, bind_namespaces="none")
    return dataset


class Version:
    """One state of the network, closed under its rules. Nothing may write to `store`."""

    def __init__(self, store: SLNStore) -> None:
        self.store = store
        self.dataset = as_dataset(store)
        self.snapshot = snapshot_of(store)
        self.view = graphs_of(self.dataset).default
        prefixes = self.snapshot.prefixes
        # rdflib keeps one prefix for a namespace, and the data may have declared more.
        self.namespaces = dict(prefixes.for_rules[0]) | prefixes.namespaces
        self.size = sum(map(len, self.snapshot.closure.facts.values()))
        self._remembered: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, Lock] = {}

    @property
    def asserted(self) -> int:
        return sum(map(len, self.snapshot.quads.union.values()))

    @property
    def derived(self) -> int:
        return len(self.snapshot.inferred)

    def once(self, compute: Callable[..., T], *arguments: Hashable) -> T:
        """`compute(self, *arguments)`, worked out by the first request that needs it."""
        key = compute, *arguments
        with holding(self._locks.setdefault(key, Lock())):
            if key not in self._remembered:
                self._remembered[key] = compute(self, *arguments)
            result: T = self._remembered[key]
            return result


class ServedNetwork:
    """Readers take `current` and need no lock. `durable`, if given, is open on a file."""

    def __init__(self, store: SLNStore, durable: SLNStore | None = None) -> None:
        # Versions share their ids, so unused terms are forgotten only between two of them.
        contents_of(store).turnover.is_automatic = False
        self.current = Version(store)
        #: Set before the first request, if there are shapes.
        self.checks: Checks | None = None
        self._durable = durable
        self._writing = Lock()

    def change(self, apply: Edit, job: Job) -> None:
        """Change a copy, close it, check it, write it, and then show it. A failure drops it."""
        with holding(self._writing):
            job.check()
            if (swept := swept_fork(self.current.store)) is not None:
                self.current = Version(swept)
            draft = fork(self.current.store)
            try:
                version = self._admitted(draft, apply, job)
                job.insist_on_finishing()
                self._write(version)
            except BaseException:
                draft.rollback()  # which counts its terms as unused
                raise
            self.current = version

    def _admitted(self, draft: SLNStore, apply: Edit, job: Job) -> Version:
        bindings = apply(as_dataset(draft))
        job.expect(0)
        # rdflib binds its own prefixes whenever it lists a store's graphs.
        contents_of(draft).bindings = bindings or contents_of(self.current.store).bindings
        version = Version(draft)
        if problems := version.snapshot.problems:
            causes = "; ".join(problem.message for problem in problems)
            raise SLNError(f"the update would leave a malformed rule: {causes}")
        # The reasoner checks this only when a rule adds something.
        if version.size > max(limit := contents_of(draft).limit, self.current.size):
            raise LimitError(f"the update would take the closure past max_triples ({limit:,})")
        if self.checks is not None:
            self.checks.admit(self.current.dataset, version.dataset)
        return version

    def _write(self, version: Version) -> None:
        if (durable := self._durable) is None:
            return
        stored, bindings = contents_of(durable).bindings, contents_of(version.store).bindings
        try:
            assert_like(durable, self.current.store, version.store)
            if bindings is not contents_of(self.current.store).bindings:
                contents_of(durable).bindings = bindings
            durable.commit()
        except SLNError as error:
            contents_of(durable).bindings = stored
            raise NotStoredError(f"the update was not stored, and is undone: {error}") from None
        finally:
            durable.rollback()  # after a commit, this undoes nothing
