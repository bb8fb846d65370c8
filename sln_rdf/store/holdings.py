"""All that a store keeps by the ids of one dictionary, and its transactions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf
from threading import Condition, RLock

from sln_rdf.budget import Budget, within_budget, within_time_left
from sln_rdf.errors import LimitError
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.contents import Contents
from sln_rdf.store.contexts import Contexts
from sln_rdf.store.database import ReadOnlyFileError
from sln_rdf.store.disk import Disk
from sln_rdf.store.quads import Quads
from sln_rdf.store.sweeping import Sweep, is_worth_sweeping, terms_in

#: Called before a commit that changes a triple or a prefix, and raises to refuse it.
CommitCheck = Callable[[], None]


@dataclass
class Holdings:
    """A sweep replaces the whole. So a reader takes it once, and a writer only under the lock."""

    contents: Contents
    contexts: Contexts
    committed: Quads
    committed_bindings: Bindings
    #: The size of the dictionary at the last commit or rollback.
    settled_terms: int
    disk: Disk | None

    @staticmethod
    def of(contents: Contents, contexts: Contexts, disk: Disk | None) -> "Holdings":
        quads, size = contents.quads(), len(contents.terms)
        return Holdings(contents, contexts, quads, contents.bindings, size, disk)

    def commit(self, gates: list[CommitCheck]) -> None:
        contents, quads, bindings = self.contents, self.committed, self.committed_bindings
        # Rules depend on prefixes. A gate reads, at which a subscriber may write.
        while contents.quads() is not quads or contents.bindings is not bindings:
            quads, bindings = contents.quads(), contents.bindings
            for gate in list(gates):
                gate()
        if self.disk is not None:
            self.disk.write(quads, contents.reader, contents.bindings)
        self.committed, self.committed_bindings = quads, contents.bindings
        self.settled_terms = len(contents.terms)

    def rollback(self) -> None:
        contents = self.contents
        contents.undo(self.committed, self.settled_terms)
        contents.bindings = contents.bindings.undisputed(self.committed_bindings)
        self.settled_terms = len(contents.terms)

    def close(self, commit: Callable[[], None]) -> None:
        contents, disk = self.contents, self.disk
        try:
            commit()
        except ReadOnlyFileError:
            if disk is not None and disk.differs(contents.quads(), contents.terms):
                raise
        if disk is not None:
            self.disk, contents.closed = None, True

    def swept(self) -> "Holdings":
        """The same without its unused terms, or itself if they are too few or cost too much."""
        contents, disk = self.contents, self.disk
        if contents.closed or (disk is not None and disk.is_in_doubt):
            return self
        contents.turnover.removals, contents.turnover.counted = 0, len(contents.terms)
        # The change that set this off must not fail for it, so half of its time is left to it.
        try:
            with within_budget(Budget(within_time_left(inf) / 2)):
                return self._without_unused_terms()
        except (LimitError, MemoryError):  # a closure may be within its limits only step by step
            return self

    def _without_unused_terms(self) -> "Holdings":
        contents, disk = self.contents, self.disk
        states = [*contents.states(), self.committed, *([disk.quads] if disk else [])]
        kept = terms_in(contents.terms, states)
        if not is_worth_sweeping(kept, contents.facts_so_far()):
            return self
        sweep = Sweep(contents.terms, kept)
        return replace(
            self,
            contents=contents.swept(sweep),
            contexts=self.contexts.swept(sweep.terms),
            committed=sweep.quads(self.committed),
            settled_terms=len(sweep.terms),
            disk=disk and disk.renumbered(sweep.quads(disk.quads)),
        )


def is_held(lock: RLock) -> bool:
    """Whether this thread holds the lock, which only a Condition will tell."""
    try:
        Condition(lock).notify()
    except RuntimeError:
        return False
    return True
