"""Read a store file, and append each commit's changes to it."""

import secrets
import sqlite3
import warnings
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from sln_rdf.engine.keys import Ints, Mask, distinct, unpack
from sln_rdf.engine.relation import EMPTY, Relation, changes
from sln_rdf.errors import InputError
from sln_rdf.ignored import user_stack_level
from sln_rdf.rules import ENTAILMENTS, RuleReader
from sln_rdf.rules.languages import LANGUAGES
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.blobs import pack_json, pack_sorted, unpack_json, unpack_sorted
from sln_rdf.store.database import StoreFile
from sln_rdf.store.files import Source
from sln_rdf.store.quads import Quads
from sln_rdf.store.stored import Stored
from sln_rdf.terms.dictionary import UNUSED, Terms

#: A row of changes costs about as much to read as this many pairs.
_ROW_COST = 64
_TERMS_IN_A_ROW = 1 << 16
_PAIRS_IN_A_ROW = 1 << 22
_CHARACTERS_IN_A_ROW = 1 << 24
#: What a row needs beside its blobs, in bytes.
_ROW_OVERHEAD = 64

_CLEARING = (
    *(f"DELETE FROM {table}" for table in ("terms", "graphs", "changes")),
    "UPDATE state SET quads = 0",
)

#: A graph, a predicate, whether the pairs were removed, and the pairs.
_Edit = tuple[int, int, bool, Ints]


class _Commit(NamedTuple):
    """What the file holds, as far as this process knows."""

    #: The generation and the stamp. Another store of the same name may have the same generation.
    version: tuple[int, str | None]
    quads: Quads
    #: Those of `quads`, but for a default graph that was never more than listed.
    graphs: frozenset[int]
    entailment: str | None
    bindings: Bindings
    languages: tuple[str, ...] = ()
    #: Whether its terms have had other ids in memory since a sweep.
    is_renumbered: bool = False


class _Attempt(NamedTuple):
    """A commit, the terms that it adds, and the new cost of reading each relation it changes."""

    commit: _Commit
    ids: Ints
    costs: Mapping[tuple[int, int], int]


class Disk:
    """A store's file as last read or written. A term has the same id there as in memory.

    After a sweep it has not, and the next commit that changes a triple writes the file anew.
    """

    def __init__(self, path: Source, *, create: bool = False) -> None:
        self.file = StoreFile(Path(path))
        if create:
            self.file.create()
        # A store that nobody has committed to has the default entailment, which its maker records.
        unrecorded = None if create else "sln"
        self._last = _Commit((0, None), Quads(), frozenset(), unrecorded, Bindings())
        self._in_doubt: _Attempt | None = None
        self._written: Mask = np.zeros(0, np.bool_)  # by term id
        self._read_cost: dict[tuple[int, int], int] = {}  # by graph and predicate

    def read(self) -> Stored:
        with self.file.transaction(writing=False) as database:
            if (verdict := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise ValueError(verdict.splitlines()[-1])
            version, size, settings = _read_state(database)
            entailment, bindings = settings["entailment"], _bindings(settings)
            if entailment not in (None, *ENTAILMENTS):
                raise ValueError("its entailment is not known")
            languages = tuple(settings.get("rules", ()))
            if not set(languages) <= LANGUAGES.keys():
                raise ValueError("a language of its rules is not known")
            texts, graphs = self._read_terms(database), self._read_graphs(database)
            if size != sum(len(keys) for facts in graphs.values() for keys in facts.values()):
                raise ValueError("triples are missing")
            if not all(self._written[ids].all() for ids in _ids_in(graphs)):
                raise ValueError("terms are missing")
        known = entailment or self._last.entailment
        self._last = _Commit(version, Quads(), frozenset(graphs), known, bindings, languages)
        return Stored(entailment, texts, bindings, graphs, languages)

    def holds(self, quads: Quads) -> None:
        """Be told the quads made of what `read` gave. Later ones share their arrays."""
        self._last = self._last._replace(quads=quads)

    @property
    def quads(self) -> Quads:
        return self._last.quads

    @property
    def is_in_doubt(self) -> bool:
        return self._in_doubt is not None

    def renumbered(self, quads: Quads) -> "Disk":
        """For after a sweep, which made these of its `quads`."""
        disk = copy(self)
        disk._last = self._last._replace(
            quads=quads, graphs=frozenset(quads.graphs), is_renumbered=True
        )
        disk._written, disk._read_cost = np.zeros(0, np.bool_), {}
        return disk

    def _read_terms(self, database: sqlite3.Connection) -> list[str]:
        rows = database.execute("SELECT ids, texts FROM terms").fetchall()
        blocks = [(unpack_sorted(ids), unpack_json(texts)) for ids, texts in rows]
        size = 1 + max((int(ids[-1]) for ids, _ in blocks), default=0)
        if size >= 1 << 31:
            raise ValueError("a term's id is out of range")
        texts, self._written = np.full(size, UNUSED, object), np.zeros(size, np.bool_)
        for ids, block in blocks:
            texts[ids], self._written[ids] = np.array(block, object), True
        return list(texts.tolist())

    def _read_graphs(self, database: sqlite3.Connection) -> dict[int, dict[int, Ints]]:
        # Rows are fetched whole: a cursor that an error left half read would keep its lock.
        names = database.execute("SELECT * FROM graphs").fetchall()
        rows = database.execute("SELECT * FROM changes ORDER BY sequence").fetchall()
        graphs: dict[int, dict[int, Relation]] = {name: {} for (name,) in names}
        for _, graph, predicate, removed, blob in rows:
            keys, pairs = unpack_sorted(blob), graphs[graph].get(predicate, EMPTY)
            if len(pairs.present(keys)) != (len(keys) if removed else 0):
                raise ValueError("its changes do not add up")
            graphs[graph][predicate] = pairs.minus(keys) if removed else pairs.plus(keys)
            cost = self._read_cost.get((graph, predicate), 0)
            self._read_cost[graph, predicate] = cost + len(keys) + _ROW_COST
        return {g: {p: r.keys() for p, r in facts.items() if r} for g, facts in graphs.items()}

    def write(self, quads: Quads, reader: RuleReader, bindings: Bindings) -> None:
        """Store what changed since the last commit: all of it, or on an error none."""
        self._settle_doubt()
        last, terms = self._last, reader.terms
        entailment, languages = reader.entailment, reader.languages
        edits = list(_edits(last.quads, quads))
        has_data = bool(edits) or self._graphs_differ(quads, terms)
        # Prefixes that rdflib binds unasked are not `declared`, and are no reason to write.
        same = (entailment, bindings.declared) == (last.entailment, last.bindings.declared)
        if same and languages == last.languages and not has_data:
            return
        commit = last._replace(entailment=entailment, bindings=bindings, languages=languages)
        try:
            with self.file.transaction(writing=True) as database:
                self._warn_of_hard_links()
                version, _, settings = _read_state(database)
                if has_data:
                    if version != last.version:
                        raise InputError(self.file.name, _OVERTAKEN)
                    version = version[0] + 1, secrets.token_hex(8)
                    graphs = frozenset(quads.graphs)
                    commit = _Commit(version, quads, graphs, entailment, bindings, languages)
                    self._in_doubt = self._write_data(database, commit, edits, terms)
                settings = {**_merged_settings(settings, last, commit), "stamp": version[1]}
                query = "UPDATE state SET generation = ?, settings = ?"
                database.execute(query, (version[0], pack_json(settings)))
        except InputError:
            self._in_doubt = None
            raise
        if self._in_doubt:
            self._accept(self._in_doubt)
        self._last = commit

    def differs(self, quads: Quads, terms: Terms) -> bool:
        """Whether the file lacks a change to the triples or the graphs."""
        return self._graphs_differ(quads, terms) or any(_edits(self._last.quads, quads))

    def _graphs_differ(self, quads: Quads, terms: Terms) -> bool:
        # A Dataset adds its default graph whenever it lists its graphs, which is only a read.
        return quads is not self._last.quads and bool(
            (quads.graphs.keys() ^ self._last.graphs) - {terms.find(DATASET_DEFAULT_GRAPH_ID)}
        )

    def _accept(self, attempt: _Attempt) -> None:
        self._written[attempt.ids] = True
        self._read_cost.update(attempt.costs)
        self._last, self._in_doubt = attempt.commit, None

    def _settle_doubt(self) -> None:
        """After Ctrl-C during a commit, only the file knows whether it took effect."""
        if attempt := self._in_doubt:
            with self.file.transaction(writing=False) as database:
                version, _, _ = _read_state(database)
            if version == attempt.commit.version:
                self._accept(attempt)
            self._in_doubt = None

    def _warn_of_hard_links(self) -> None:
        if self.file.path.stat().st_nlink > 1:
            message = (
                f"{self.file.name} has a hard link. After a crash, open it by this name first:"
                " under another, its journal is not found and the store can be damaged"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=user_stack_level())

    def _write_data(
        self, database: sqlite3.Connection, commit: _Commit, edits: list[_Edit], terms: Terms
    ) -> _Attempt:
        held = self._last.graphs
        if self._last.is_renumbered:
            for statement in _CLEARING:
                database.execute(statement)
            held, edits = frozenset(), list(_edits(Quads(), commit.quads))
        added, dropped = commit.graphs - held, held - commit.graphs
        database.executemany("DELETE FROM graphs WHERE id = ?", zip(dropped))
        database.executemany("INSERT INTO graphs VALUES (?)", zip(added))
        growth = sum(-len(keys) if removed else len(keys) for _, _, removed, keys in edits)
        database.execute("UPDATE state SET quads = quads + ?", (growth,))
        used = [np.array([*added, *(predicate for _, predicate, _, _ in edits)], np.int64)]
        used += [ids for *_, keys in edits for ids in unpack(keys)]
        ids = self._write_terms(database, used, terms)
        return _Attempt(commit, ids, self._write_changes(database, edits, commit.quads))

    def _write_terms(self, database: sqlite3.Connection, used: list[Ints], terms: Terms) -> Ints:
        def pack(ids: Ints) -> tuple[bytes, ...] | None:
            texts = terms.texts_of(ids)
            if len(ids) > 1 and sum(map(len, texts)) > _CHARACTERS_IN_A_ROW:
                return None
            return pack_sorted(ids), pack_json(texts)

        if len(self._written) < len(terms):
            self._written = np.pad(self._written, (0, 2 * len(terms) - len(self._written)))
        new = distinct([ids[~self._written[ids]] for ids in used])
        for blobs in _in_rows(database, new, _TERMS_IN_A_ROW, pack):
            database.execute("INSERT INTO terms VALUES (?, ?)", blobs)
        return new

    def _write_changes(
        self, database: sqlite3.Connection, edits: list[_Edit], quads: Quads
    ) -> dict[tuple[int, int], int]:
        costs: dict[tuple[int, int], int] = {}
        rewritten = set()
        for graph, predicate, removed, keys in edits:
            relation = graph, predicate
            if relation in rewritten:
                continue
            pairs = quads.graphs.get(graph, {}).get(predicate, EMPTY)
            cost = costs.get(relation, self._read_cost.get(relation, 0)) + len(keys) + _ROW_COST
            # Rewrite a relation once its changes outweigh it, which those commits have paid for.
            if not pairs or cost > 2 * len(pairs) + 64 * _ROW_COST:
                database.execute("DELETE FROM changes WHERE graph = ? AND predicate = ?", relation)
                rewritten.add(relation)
                keys, removed, cost = pairs.keys(), False, len(pairs) + _ROW_COST
            costs[relation] = cost
            for (blob,) in _in_rows(database, keys, _PAIRS_IN_A_ROW, lambda k: (pack_sorted(k),)):
                row = graph, predicate, removed, blob
                database.execute("INSERT INTO changes VALUES (NULL, ?, ?, ?, ?)", row)
        return costs


_OVERTAKEN = (
    "another writer has changed the store since it was opened; nothing was written."
    " Roll back, close it, open it and try again"
)


def read_store(path: Source) -> Stored:
    return Disk(path).read()


def _in_rows(
    database: sqlite3.Connection,
    numbers: Ints,
    most: int,
    pack: Callable[[Ints], tuple[bytes, ...] | None],
) -> Iterator[tuple[bytes, ...]]:
    """The blobs for runs of at most `most` numbers, halved until `pack` and SQLite take them."""
    room = database.getlimit(sqlite3.SQLITE_LIMIT_LENGTH) - _ROW_OVERHEAD
    for begin in range(0, len(numbers), most):
        run = numbers[begin : begin + most]
        blobs = pack(run)
        if blobs is not None and sum(map(len, blobs)) <= room:
            yield blobs
        elif len(run) > 1:
            yield from _in_rows(database, run, (len(run) + 1) // 2, pack)
        else:
            raise sqlite3.DataError(
                f"a term takes over {room:,} bytes when compressed, which is SQLite's limit;"
                " nothing was written"
            )


def _read_state(database: sqlite3.Connection) -> tuple[tuple[int, str | None], int, dict[str, Any]]:
    """The version, the number of quads and the settings."""
    ((generation, size, blob),) = database.execute("SELECT * FROM state").fetchall()
    unset: dict[str, Any] = {"entailment": None, "prefixes": {}, "declared": []}
    settings = {**(unset if blob is None else unpack_json(blob))}
    return (generation, settings.get("stamp")), size, settings


def _merged_settings(settings: dict[str, Any], last: _Commit, new: _Commit) -> dict[str, Any]:
    """Keep what others have written since `last`, so binding a prefix undoes no one's work."""
    stored, known = _bindings(settings), last.bindings
    others = {p: n for p, n in stored.namespaces.items() if known.namespaces.get(p) != n}
    bindings = new.bindings.merged(Bindings(others, stored.declared - known.declared))
    is_kept = new.entailment == last.entailment and settings["entailment"] is not None
    return {
        "entailment": settings["entailment"] if is_kept else new.entailment,
        "rules": settings.get("rules", []) if new.languages == last.languages else new.languages,
        "prefixes": bindings.namespaces,
        "declared": sorted(bindings.declared),
    }


def _bindings(settings: dict[str, Any]) -> Bindings:
    return Bindings(settings["prefixes"], frozenset(map(tuple, settings["declared"])))


def _edits(old: Quads, new: Quads) -> Iterator[_Edit]:
    for graph in () if old is new else old.graphs.keys() | new.graphs.keys():
        if old.graphs.get(graph) is not new.graphs.get(graph):
            added, removed = changes(old.graphs.get(graph, {}), new.graphs.get(graph, {}))
            yield from ((graph, predicate, True, keys) for predicate, keys in removed.items())
            yield from ((graph, predicate, False, keys) for predicate, keys in added.items())


def _ids_in(graphs: dict[int, dict[int, Ints]]) -> Iterator[Ints]:
    for graph, facts in graphs.items():
        yield np.array([graph, *facts])
        for keys in facts.values():
            yield from unpack(keys)
