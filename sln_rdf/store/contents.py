"""What a store holds as it changes. Writes wait in a buffer; the closure catches up when read."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable
from threading import RLock

import numpy as np

from sln_rdf.engine.closure import Journal
from sln_rdf.engine.relation import Facts
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.ignored import user_stack_level
from sln_rdf.rules import RuleReader
from sln_rdf.rules.reading import warn_of_skipped_rules, warn_of_unused_axioms
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.quads import Batch, Quads, by_graph, by_predicate
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.store.spellings import Asserted
from sln_rdf.store.stored import Stored
from sln_rdf.store.sweeping import Sweep, Turnover
from sln_rdf.store.unused import warn_of_new_swrl
from sln_rdf.terms import Prefixes, Terms

#: Told the old and new snapshots, and at least the facts in which they differ.
Watcher = Callable[[Snapshot, Snapshot, Journal], None]

_CLOSED = "the store is closed; open it again to change it"


class Contents:
    """Each change ends in one assignment, so an error or Ctrl-C leaves a consistent state."""

    def __init__(
        self, terms: Terms, entailment: str, limit: int, languages: Iterable[str] = ()
    ) -> None:
        self.terms = terms
        self.reader = RuleReader(terms, entailment, languages)
        self._reader_for: Callable[[Terms], RuleReader] | None = None
        self.limit = limit
        self.lock = RLock()
        self.turnover = Turnover(len(terms))
        self.watchers: list[Watcher] = []
        #: Set when its file is closed, after which a change would be lost.
        self.closed = False
        self._buffer: dict[int, list[int]] = defaultdict(list)
        self._quads = Quads()
        self._bindings = Bindings()
        self._asserted = Asserted(self._quads, self._quads)
        self._snapshot = Snapshot(self.reader, self._asserted, self.prefixes())
        self._stale = True
        self._failure: tuple[tuple[Asserted, Prefixes, int], str] | None = None

    @staticmethod
    def restore(stored: Stored, limit: int) -> "Contents":
        contents = Contents(
            Terms(stored.texts), stored.entailment or "sln", limit, stored.languages
        )
        contents.bindings = stored.bindings
        contents.replace(Quads().plus(stored.graphs))
        return contents

    def export(self) -> Stored:
        with self.lock:
            graphs = self.quads().graphs.items()
            keys = {g: {p: pairs.keys() for p, pairs in facts.items()} for g, facts in graphs}
            reader, texts = self.reader, self.terms.all_texts()
            return Stored(reader.entailment, texts, self._bindings, keys, reader.languages)

    def fork(self, entailment: str, languages: tuple[str, ...]) -> "Contents":
        """An independent copy, which shares what does not change."""
        with self.lock:
            copy = Contents(self.terms, entailment, self.limit, languages)
            copy._quads, copy._bindings = self.quads(), self._bindings
            copy._asserted, copy.turnover = self._asserted, self.turnover
            if (entailment, languages) == (self.reader.entailment, self.reader.languages):
                copy._snapshot = self._snapshot
            return copy

    def read_rules_with(self, reader_for: Callable[[Terms], RuleReader]) -> None:
        """From now on. The closure starts again."""
        with self.lock:
            self.reader, self._reader_for, self._stale = reader_for(self.terms), reader_for, True
            self._snapshot = Snapshot(self.reader, Asserted(Quads(), Quads()), self.prefixes())

    def states(self) -> list[Quads]:
        """The asserted triples as they are, and as they were last read."""
        return [self.quads(), self._snapshot.asserted.spelt]

    def facts_so_far(self) -> Facts:
        """The closure as it was last read."""
        return self._snapshot.closure.facts

    def may_need_sweeping(self) -> bool:
        return self.turnover.is_due(len(self.terms), self._snapshot.closure.size)

    def swept(self, sweep: Sweep) -> "Contents":
        """The closure goes on from where it was, so no watcher or warning tells anything twice."""
        copy = Contents(sweep.terms, self.reader.entailment, self.limit, self.reader.languages)
        if self._reader_for:
            copy.read_rules_with(self._reader_for)
        last = self._snapshot
        copy._asserted = copy._asserted.after(sweep.quads(last.asserted.spelt), copy.terms)
        copy._snapshot, _ = copy._snapshot.advance(copy._asserted, last.prefixes, self.limit)
        copy._quads, copy._bindings = sweep.quads(self.quads()), self._bindings
        copy.lock, copy.watchers = self.lock, self.watchers
        copy.turnover = Turnover(len(copy.terms), is_automatic=self.turnover.is_automatic)
        return copy

    def retire(self) -> None:
        """After a sweep. A read that is under way may still finish here."""
        self.watchers, self.closed = [], True

    def add(self, graph: int, triple: tuple[int, int, int]) -> None:
        if self.closed:
            raise SLNError(_CLOSED)
        with self.lock:
            self._stale = True
            self._buffer[graph] += triple

    def add_parsed(self, files: Iterable[Parsed], default: int) -> None:
        with self.lock:
            quads, known = self.quads(), len(self.terms)
            for parsed in files:
                ids = self.terms.intern_spellings(parsed.texts)
                quads = quads.plus(by_graph(ids, parsed.rows, default))
            self.replace(quads)
            self.turnover.counted += len(self.terms) - known

    def quads(self) -> Quads:
        """The asserted triples as they were spelt. This runs no rules."""
        with self.lock:
            if self._buffer:
                rows = {
                    g: np.array(ids, np.int64).reshape(-1, 3) for g, ids in self._buffer.items()
                }
                self._quads = self._quads.plus({g: by_predicate(r) for g, r in rows.items()})
                self._buffer.clear()
            return self._quads

    def asserted(self) -> Asserted:
        """`quads`, and the same with one id for both spellings of a string."""
        with self.lock:
            self._asserted = self._asserted.after(self.quads(), self.terms)
            return self._asserted

    def replace(self, quads: Quads) -> None:
        if self.closed and quads is not self._quads:
            raise SLNError(_CLOSED)
        with self.lock:
            self._stale = True
            self._buffer.clear()
            self._quads = quads

    def remove(self, batch: Batch) -> None:
        """Its quads are present."""
        with self.lock:
            self.replace(self.quads().minus(batch))
            self.turnover.removals += sum(len(k) for own in batch.values() for k in own.values())

    def remove_graph(self, graph: int) -> None:
        with self.lock:
            quads = self.quads()
            self.replace(quads.without_graph(graph))
            self.turnover.removals += 1 + sum(map(len, quads.graphs[graph].values()))

    def undo(self, quads: Quads, terms_then: int) -> None:
        """Go back to `quads`, since which the dictionary has grown from `terms_then`."""
        self.replace(quads)
        self.turnover.removals += len(self.terms) - terms_then

    def __contains__(self, graph: object) -> bool:
        return graph in self._quads.graphs or graph in self._buffer

    def add_graph(self, graph: int) -> None:
        if self.closed:
            raise SLNError(_CLOSED)
        with self.lock:
            self._stale = True
            self._buffer[graph] += ()

    @property
    def bindings(self) -> Bindings:
        return self._bindings

    @bindings.setter
    def bindings(self, bindings: Bindings) -> None:
        with self.lock:
            self._stale |= bindings is not self._bindings
            self._bindings = bindings

    def prefixes(self) -> Prefixes:
        return self._bindings.prefixes

    def snapshot(self) -> Snapshot:
        """The closure of all that has been written."""
        # The lock also keeps other threads from a snapshot made in the middle of an update.
        with self.lock:
            if self._stale:
                self._catch_up()
            return self._snapshot

    def _catch_up(self) -> None:
        attempt = self.asserted(), self.prefixes(), self.limit
        if self._failure is not None and self._failure[0] == attempt:
            raise LimitError(self._failure[1])
        before = self._snapshot
        try:
            after, journal = before.advance(*attempt)
        except LimitError as error:
            self._failure = attempt, str(error)
            raise
        self._snapshot, self._stale, self._failure = after, False, None
        for watcher in list(self.watchers):
            watcher(before, after, journal)
        if after.reading is not before.reading:
            _warn_of_new_problems(before, after)
        warn_of_new_swrl(before, after)


def _warn_of_new_problems(before: Snapshot, after: Snapshot) -> None:
    known = {problem.node for problem in before.problems}
    for problem in after.problems:
        if problem.node not in known:
            warnings.warn(problem.warning(), stacklevel=user_stack_level())
    if after.reading is not None:
        named = set(before.reading.ignored if before.reading else ())
        warn_of_unused_axioms(p for p in after.reading.ignored if p not in named)
        named = set(before.reading.skipped if before.reading else ())
        warn_of_skipped_rules(p for p in after.reading.skipped if p not in named)
