"""The adapter from rdflib's `Store` interface to `Contents`."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import Any

from rdflib import Graph, URIRef, plugin
from rdflib.store import VALID_STORE, Store, TripleAddedEvent, TripleRemovedEvent
from rdflib.term import Identifier, Variable

from sln_rdf.compat.callers import calling_graph, graph_being_parsed, prefix_asked_for
from sln_rdf.engine.keys import Ints
from sln_rdf.errors import SLNError
from sln_rdf.rules import Entailment
from sln_rdf.rules.languages import language_names, require_entailment
from sln_rdf.store.addresses import AddressReader
from sln_rdf.store.contents import Contents
from sln_rdf.store.contexts import Contexts
from sln_rdf.store.database import StoreFile
from sln_rdf.store.disk import Disk
from sln_rdf.store.files import Source
from sln_rdf.store.holdings import CommitCheck, Holdings, is_held
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.quads import Quads, by_predicate
from sln_rdf.store.snapshot import UNION, Scope
from sln_rdf.store.spellings import deletable, removable
from sln_rdf.store.stored import Stored
from sln_rdf.terms import Terms, View
from sln_rdf.terms.text import to_text
from sln_rdf.terms.view import Pattern, Triple

DEFAULT_MAX_TRIPLES = 100_000_000


class SLNStore(Store):
    """An rdflib store whose every read sees the asserted triples and all that follows from them.

    `entailment` is "none", "sln" (the default), "rdfs" or "owl-rl". `rules` names further
    languages of rules to run: "swrl", "shacl". By default there are none, or those that the store's
    file has kept. A closure of more than `max_triples` is an error at the read that would have
    shown it. `asserted`, `add` and `remove` still work then. No rules run under "none".

    Every `Graph` with no identifier is the store's default graph. A `Graph` with one shows derived
    triples if it was the first to use the store, and otherwise counts as a named graph.

    `dispatcher` fires `TripleAddedEvent` before each triple is asserted, by `load` and updates too,
    and `TripleRemovedEvent`, with the pattern, after `remove`. Derived triples fire neither.

    A pickle or a deep copy holds the asserted triples and the settings, and derives the rest again.
    """

    context_aware = True
    graph_aware = True
    transaction_aware = True
    # rdflib's N3 parser asks for this. The store keeps a formula only as part of a rule.
    formula_aware = True

    def __init__(
        self,
        configuration: str | None = None,
        identifier: Identifier | None = None,
        *,
        entailment: Entailment | None = None,
        max_triples: int = DEFAULT_MAX_TRIPLES,
        rules: Iterable[str] | None = None,
    ) -> None:
        self._chosen_entailment = entailment
        self._chosen_rules = None if rules is None else language_names(rules)
        require_entailment(entailment, self._chosen_rules)
        self._lock = RLock()
        self._gates: list[CommitCheck] = []
        self._use(Contents(Terms(), entailment or "sln", max_triples, self._chosen_rules or ()))
        super().__init__(configuration, identifier)

    def _use(self, contents: Contents, disk: Disk | None = None) -> None:
        contents.lock = self._lock
        self._held = Holdings.of(contents, Contexts(self, contents.terms), disk)

    @property
    def _contents(self) -> Contents:
        return self._held.contents

    def _changing(self) -> RLock:
        """The lock, for work that may leave terms unused. Those of earlier work go first."""
        contents = self._held.contents
        is_due = contents.may_need_sweeping() and contents.turnover.is_automatic
        if is_due and not is_held(self._lock):  # a caller that holds the lock may hold ids too
            self._sweep()
        return self._lock

    def _sweep(self) -> None:
        with self._lock:
            old = self._held
            self._held = old.swept()
            if self._held is not old:
                old.contents.retire()

    @property
    def entailment(self) -> Entailment:
        return self._contents.reader.entailment

    @property
    def rules(self) -> tuple[str, ...]:
        return self._contents.reader.languages

    @property
    def max_triples(self) -> int:
        return self._contents.limit

    @max_triples.setter
    def max_triples(self, limit: int) -> None:
        with self._lock:
            self._contents.limit = limit

    # Triples

    def add(self, triple: Triple, context: Graph | None, quoted: bool = False) -> None:
        if quoted:
            if _is_read_as_n3():
                return
            raise SLNError("N3 formulas are not RDF; parse them from a text to have their rules")
        subject, predicate, object_ = triple
        try:
            if self._has_listeners(TripleAddedEvent):  # first, as in Memory: a handler may refuse
                for node in triple:
                    to_text(node)  # but does not hear of what is no RDF
                super().add(triple, context)  # type: ignore[arg-type]
            with self._lock:
                contents, contexts = self._held.contents, self._held.contexts
                terms = contents.terms
                ids = terms.intern(subject), terms.intern(predicate), terms.intern_spelling(object_)
                contents.add(contexts.scope(context, contents).graph or contexts.default, ids)
        except SLNError:
            if not (any(isinstance(n, Graph | Variable) for n in triple) and _is_read_as_n3()):
                raise

    def remove(self, triple: Pattern, context: Graph | None = None) -> None:
        with self._changing():
            contents, name = self._held.contents, self._scope(context).graph
            if batch := removable(contents.quads(), contents.terms, triple, name):
                contents.remove(batch)
        if self._has_listeners(TripleRemovedEvent):
            super().remove(triple, context)

    def _has_listeners(self, event: type) -> bool:
        """rdflib's dispatcher raises at an event that has none, if any other has some."""
        return event in (self.dispatcher.get_map() or ())  # type: ignore[no-untyped-call]

    def triples(
        self, triple_pattern: Pattern, context: Graph | None = None
    ) -> Iterator[tuple[Triple, Iterator[Graph]]]:
        contents, contexts = (held := self._held).contents, held.contexts
        snapshot = contents.snapshot()
        view = snapshot.spelt_view(contexts.scope(context, contents))
        if context is None:
            return ((t, contexts.holding(t, snapshot)) for t in view.triples(triple_pattern))
        subject, predicate, object_ = triple_pattern
        graphs = (context,)
        if object_ is None and subject is not None and predicate is not None:  # the commonest
            return (
                ((subject, predicate, o), iter(graphs)) for o in view.objects(subject, predicate)
            )
        return ((triple, iter(graphs)) for triple in view.triples(triple_pattern))

    def __len__(self, context: Graph | None = None) -> int:
        with self._lock:
            return len(self._contents.snapshot().spelt_view(self._scope(context)))

    def sln_view(self, context: Graph | None) -> View:
        """For `sln_rdf.terms.view_of`."""
        return self.sln_dataset(context)[0]

    def sln_asserted(self, context: Graph) -> View:
        """What was put in one graph, or in any of a Dataset. This runs no rules."""
        with self._lock:
            name = None if context.context_aware else self._scope(context).graph
            terms, quads = self._contents.terms, self._contents.asserted().unified
        return View(terms, quads.union if name is None else quads.graphs.get(name, {}))

    def _scope(self, context: Graph | None) -> Scope:
        held = self._held
        return held.contexts.scope(context, held.contents)

    def _target(self, context: Graph) -> int:
        return self._scope(context).graph or self._held.contexts.default

    def _add_parsed(self, files: Sequence[Parsed], context: Graph) -> None:
        with self._lock:
            default = self._target(context)
            if self._has_listeners(TripleAddedEvent):
                for parsed in files:
                    self._announce(parsed, context)
            self._contents.add_parsed(files, default)

    def _announce(self, parsed: Parsed, default: Graph) -> None:
        terms = self._contents.terms
        ids = terms.intern_spellings(parsed.texts)
        for s, p, o, *name in ids[parsed.rows].tolist():
            context = self._held.contexts.graph(name[0]) if any(name) else default
            super().add((terms.nodes[s], terms.nodes[p], terms.nodes[o]), context)

    # Graphs

    def contexts(self, triple: Triple | None = None) -> Generator[Graph, None, None]:
        held = self._held
        if triple is None or all(node is None for node in triple):
            yield from map(held.contexts.graph, held.contents.quads().graphs)
            return
        snapshot = held.contents.snapshot()
        for found in snapshot.spelt_view(UNION).triples(triple):
            yield from held.contexts.holding(found, snapshot)

    def add_graph(self, graph: Graph) -> None:
        with self._lock:
            (name, is_default), contents = self._scope(graph), self._contents
            # A Dataset adds its default graph whenever it lists its graphs, which is only a read.
            if name is not None and name not in contents and not (contents.closed and is_default):
                contents.add_graph(name)

    def remove_graph(self, graph: Graph) -> None:
        if (being_parsed := graph_being_parsed()) is not None:
            self._scope(being_parsed)
            return
        with self._changing():
            name, contents = self._scope(graph).graph, self._contents
            if name is not None and name in contents:
                contents.remove_graph(name)

    # Prefixes

    def bind(self, prefix: str, namespace: URIRef, override: bool = True) -> None:
        asked = prefix_asked_for(prefix)
        with self._lock:
            contents = self._contents
            contents.bindings = contents.bindings.bind(prefix, str(namespace), override, asked)

    def namespace(self, prefix: str) -> URIRef | None:
        iri = self._contents.bindings.namespaces.get(prefix)
        return None if iri is None else URIRef(iri)

    def prefix(self, namespace: URIRef) -> str | None:
        return self._contents.bindings.prefix_of.get(str(namespace))

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        # Every query asks, and URIRef() would check each IRI again.
        bound = self._contents.bindings.namespaces
        return ((prefix, str.__new__(URIRef, iri)) for prefix, iri in bound.items())

    # SPARQL

    def query(
        self, query: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> Any:
        from sln_rdf.sparql import run_query

        graph = calling_graph(self)
        return run_query(graph, query, initNs, initBindings, AddressReader(graph), **options)

    def update(
        self, update: Any, initNs: Any, initBindings: Any, queryGraph: Any, **options: Any
    ) -> None:
        from sln_rdf.sparql import run_update

        graph = calling_graph(self)
        run_update(graph, update, initNs, initBindings, AddressReader(graph), **options)

    def sln_dataset(self, context: Graph | None) -> tuple[View, Quads, int]:
        """For queries: `sln_view`, every graph at the same moment, and which is the default."""
        contents, contexts = (held := self._held).contents, held.contexts
        snapshot = contents.snapshot()
        return snapshot.view(contexts.scope(context, contents)), snapshot.quads, contexts.default

    def sln_terms(self) -> Terms:
        """For updates, which must not run the rules just to number a term."""
        return self._contents.terms

    @contextmanager
    def sln_atomic(self) -> Iterator[None]:
        """For updates: others see all of the block's changes or none. An error undoes them."""
        with self._changing():
            contents = self._contents
            before = contents.quads(), len(contents.terms)
            try:
                yield
            except BaseException:
                contents.undo(*before)
                raise

    def sln_change(self, context: Graph, rows: Ints, *, add: bool) -> None:
        """For updates: add or remove rows of (subject, predicate, object) ids in one graph."""
        with self._lock:
            name, contents = self._target(context), self._contents
            quads, facts = contents.quads(), by_predicate(rows)
            if add:
                contents.replace(quads.plus({name: facts}))
            elif own := quads.graphs.get(name):
                contents.remove({name: deletable(own, contents.terms, facts)})

    # Transactions and files

    def open(self, configuration: Source | tuple[str, str], create: bool = False) -> int:
        """Keep the store in a file, made if `create`.

        Triples that it holds already are added to the file's, as a change not yet committed. The
        file is held only while it is read here or written by a commit. Others wait for that, as
        do `destroy` and `os.fork`.
        """
        if isinstance(configuration, tuple):
            raise SLNError("the SLN store opens one file, given by its path")
        if self._held.disk is not None:
            raise SLNError(f"the store is already open on {self._held.disk.file.name}")
        disk = Disk(configuration, create=create)
        self._start_from(disk.read())
        disk.holds(self._held.committed)
        self._held.disk = disk
        self._sweep()  # what earlier runs have removed
        return VALID_STORE

    def _start_from(self, stored: Stored) -> None:
        before = self._contents
        entailment = self._chosen_entailment or stored.entailment or self.entailment
        languages = stored.languages if self._chosen_rules is None else self._chosen_rules
        if not self._chosen_entailment:
            require_entailment(entailment, self._chosen_rules)
        stored = stored._replace(entailment=entailment, languages=languages)
        self._use(Contents.restore(stored, before.limit))
        self._contents.watchers = before.watchers
        if not before.closed:
            pending = before.export()
            if any(pending.graphs.values()):
                self._contents.add_parsed([pending.as_parsed()], self._held.contexts.default)
            for name in (name for name, facts in pending.graphs.items() if not facts):
                self._contents.add_graph(self._contents.terms.intern(before.terms.nodes[name]))
            self._contents.bindings = stored.bindings.merged(pending.bindings)

    def commit(self) -> None:
        """Make the changes so far the state that `rollback` returns to, and durable in a file."""
        with self._changing() if self._gates else self._lock:  # a gate's shapes may make terms
            self._held.commit(self._gates)

    def rollback(self) -> None:
        """Undo every change to the triples since the last commit, derived ones included."""
        with self._changing():
            self._held.rollback()

    def close(self, commit_pending_transaction: bool = False) -> None:
        """Commit, whatever the argument: only `rollback` discards. If that fails, stay open.

        A read-only file is closed if its triples are unchanged, whatever prefixes were bound.
        """
        with self._lock:
            self._held.close(self.commit)

    def destroy(self, configuration: Source) -> None:
        """Delete a store and its journal, after any commit under way. Refuse any other file."""
        file = StoreFile(Path(configuration))
        with self._lock:
            file.destroy()
            if (disk := self._held.disk) is not None and disk.file.path == file.path:
                self.rollback()
                self._held.disk, self._contents.closed = None, True

    # Copies

    def _fork(
        self, entailment: Entailment | None = None, rules: tuple[str, ...] | None = None
    ) -> "SLNStore":
        copy, held = SLNStore.__new__(SLNStore), self._held
        contents = held.contents.fork(
            entailment or self.entailment, self.rules if rules is None else rules
        )
        copy._become_copy(contents, held.contexts.unnamed, held.contexts.first)
        return copy

    def _become_copy(self, contents: Contents, unnamed: list[int], first: int | None) -> None:
        Store.__init__(self)
        self._chosen_entailment, self._lock, self._gates = contents.reader.entailment, RLock(), []
        self._chosen_rules = contents.reader.languages
        self._use(contents)
        self._held.contexts.unnamed, self._held.contexts.first = list(unnamed), first

    def __getstate__(self) -> dict[str, Any]:
        held = self._held
        contexts = {"unnamed": list(held.contexts.unnamed), "first": held.contexts.first}
        return {**held.contents.export().as_state(), **contexts, "max_triples": self.max_triples}

    def __setstate__(self, state: dict[str, Any]) -> None:
        contents = Contents.restore(Stored.from_state(state), state["max_triples"])
        self._become_copy(contents, state["unnamed"], state["first"])


# The entry point does this for an installed package; this covers a copy on the path.
plugin.register("SLN", Store, __name__, "SLNStore")


def _is_read_as_n3() -> bool:
    from sln_rdf.store.n3 import add_rules_being_parsed  # slow to import, and rarely needed

    return add_rules_being_parsed()
