"""Read a store file, and append each commit's changes to it."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sln_rdf.engine.keys import LOW, Ints, distinct
from sln_rdf.engine.relation import EMPTY, Relation, changes
from sln_rdf.errors import InputError
from sln_rdf.rules import ENTAILMENTS
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.blobs import pack_json, pack_sorted, unpack_json, unpack_sorted
from sln_rdf.store.database import connect, reporting, transaction
from sln_rdf.store.files import Source
from sln_rdf.store.quads import Quads
from sln_rdf.store.stored import Stored
from sln_rdf.terms.dictionary import UNUSED

#: A row of changes costs about as much to read as this many pairs.
_ROW_COST = 64
_TERMS_IN_A_ROW = 1 << 16


class Disk:
    """An open store file. A term has the same id in the file as in memory."""

    def __init__(self, path: Source, *, create: bool = False) -> None:
        self.path = Path(path)
        self._database = connect(self.path, create=create)
        self._generation = 0
        self._written = np.zeros(0, np.bool_)  # by term id
        self._read_cost: Counter[tuple[int, int]] = Counter()  # by graph and predicate
        self.entailment: str | None = None
        self.bindings = Bindings()

    def close(self) -> None:
        self._database.close()

    def read(self) -> Stored:
        execute = self._database.execute
        with reporting(self.path), transaction(self._database, writing=False):
            if (verdict := execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise ValueError(verdict.splitlines()[-1])
            ((self._generation, size, settings),) = execute("SELECT * FROM state").fetchall()
            if settings is not None:
                settings = unpack_json(settings)
                self.entailment, self.bindings = settings["entailment"], _bindings(settings)
            if self.entailment not in (None, *ENTAILMENTS):
                raise ValueError("its entailment is not known")
            texts, graphs = self._read_terms(), self._read_graphs()
            if size != sum(len(keys) for facts in graphs.values() for keys in facts.values()):
                raise ValueError("triples are missing")
            if not all(self._written[ids].all() for ids in _ids_in(graphs)):
                raise ValueError("terms are missing")
        return Stored(self.entailment, texts, self.bindings, graphs)

    def _read_terms(self) -> list[str]:
        rows = self._database.execute("SELECT ids, texts FROM terms")
        blocks = [(unpack_sorted(ids), unpack_json(texts)) for ids, texts in rows]
        size = 1 + max((int(ids[-1]) for ids, _ in blocks), default=0)
        if size > LOW >> 1:
            raise ValueError("a term's id is out of range")
        texts, self._written = np.full(size, UNUSED, object), np.zeros(size, np.bool_)
        for ids, block in blocks:
            texts[ids], self._written[ids] = np.array(block, object), True
        return list(texts.tolist())

    def _read_graphs(self) -> dict[int, dict[int, Ints]]:
        execute = self._database.execute
        graphs: dict[int, dict[int, Relation]] = {g: {} for (g,) in execute("SELECT * FROM graphs")}
        for _, graph, predicate, removed, blob in execute(
            "SELECT * FROM changes ORDER BY sequence"
        ):
            keys, pairs = unpack_sorted(blob), graphs[graph].get(predicate, EMPTY)
            if len(pairs.present(keys)) != (len(keys) if removed else 0):
                raise ValueError("its changes do not add up")
            graphs[graph][predicate] = pairs.minus(keys) if removed else pairs.plus(keys)
            self._read_cost[graph, predicate] += len(keys) + _ROW_COST
        return {g: {p: r.keys() for p, r in facts.items() if r} for g, facts in graphs.items()}

    def write(
        self, old: Quads, new: Quads, texts: list[str], entailment: str, bindings: Bindings
    ) -> None:
        """Store what changed since `old`, the last commit: all of it, or on an error none."""
        edits = [
            (graph, *edit)
            for graph in (old.graphs.keys() | new.graphs.keys() if old is not new else ())
            if old.graphs.get(graph) is not new.graphs.get(graph)
            for edit in _edits(old, new, graph)
        ]
        has_data = bool(edits) or (old is not new and old.graphs.keys() != new.graphs.keys())
        # Any Graph object binds rdflib's default prefixes. They alone are no reason to write.
        has_settings = (entailment, bindings.declared) != (self.entailment, self.bindings.declared)
        has_settings |= has_data and bindings != self.bindings
        if not (has_data or has_settings):
            return
        with reporting(self.path), transaction(self._database, writing=True):
            if has_data:
                self._claim()
                ids = self._write_terms(edits, new.graphs.keys() - old.graphs.keys(), texts)
                costs = self._write_changes(edits, old, new)
            if has_settings:
                self._write_settings(entailment, bindings)
        self.entailment, self.bindings = entailment, bindings
        if has_data:
            self._generation += 1
            self._written[ids] = True
            for relation, cost in costs.items():
                self._read_cost[relation] = cost

    def _claim(self) -> None:
        query = "UPDATE state SET generation = generation + 1 WHERE generation = ?"
        if not self._database.execute(query, (self._generation,)).rowcount:
            cause = "another writer has changed the store since it was opened; nothing was written"
            raise InputError(self.path, f"{cause}. Roll back, close it, open it and try again")

    def _write_terms(
        self, edits: list[tuple[int, int, bool, Ints]], graphs: set[int], texts: list[str]
    ) -> Ints:
        if len(self._written) < len(texts):
            self._written = np.pad(self._written, (0, 2 * len(texts) - len(self._written)))
        used = [np.array([*graphs, *(predicate for _, predicate, _, _ in edits)], np.int64)]
        used += [ids for *_, keys in edits for ids in (keys >> 32, keys & LOW)]
        new = distinct([ids[~self._written[ids]] for ids in used])
        for begin in range(0, len(new), _TERMS_IN_A_ROW):
            ids = new[begin : begin + _TERMS_IN_A_ROW]
            row = pack_sorted(ids), pack_json([texts[number] for number in ids.tolist()])
            self._database.execute("INSERT INTO terms VALUES (?, ?)", row)
        return new

    def _write_changes(
        self, edits: list[tuple[int, int, bool, Ints]], old: Quads, new: Quads
    ) -> dict[tuple[int, int], int]:
        execute = self._database.execute
        costs: dict[tuple[int, int], int] = {}
        rewritten = set()
        for graph, predicate, removed, keys in edits:
            relation = graph, predicate
            execute("UPDATE state SET quads = quads + ?", (-len(keys) if removed else len(keys),))
            if relation in rewritten:
                continue
            pairs = new.graphs.get(graph, {}).get(predicate, EMPTY)
            cost = costs.get(relation, self._read_cost[relation]) + len(keys) + _ROW_COST
            # Rewrite a relation once its changes outweigh it, which those commits have paid for.
            if not pairs or cost > 2 * len(pairs) + 64 * _ROW_COST:
                execute("DELETE FROM changes WHERE graph = ? AND predicate = ?", relation)
                rewritten.add(relation)
                keys, removed, cost = pairs.keys(), False, len(pairs) + _ROW_COST
            costs[relation] = cost
            if len(keys):
                row = graph, predicate, removed, pack_sorted(keys)
                execute("INSERT INTO changes VALUES (NULL, ?, ?, ?, ?)", row)
        for graph in old.graphs.keys() - new.graphs.keys():
            execute("DELETE FROM graphs WHERE id = ?", (graph,))
        for graph in new.graphs.keys() - old.graphs.keys():
            execute("INSERT INTO graphs VALUES (?)", (graph,))
        return costs

    def _write_settings(self, entailment: str, bindings: Bindings) -> None:
        """Keep what others have written since we read, so binding a prefix undoes no one's work."""
        (blob,) = self._database.execute("SELECT settings FROM state").fetchone()
        if blob is not None:
            settings, known = unpack_json(blob), self.bindings
            entailment = settings["entailment"] if entailment == self.entailment else entailment
            stored = _bindings(settings)
            others = {p: n for p, n in stored.namespaces.items() if known.namespaces.get(p) != n}
            bindings = bindings.merged(Bindings(others, stored.declared - known.declared))
        settings = {
            "entailment": entailment,
            "prefixes": bindings.namespaces,
            "declared": sorted(bindings.declared),
        }
        self._database.execute("UPDATE state SET settings = ?", (pack_json(settings),))


def read_store(path: Source) -> Stored:
    disk = Disk(path)
    try:
        return disk.read()
    finally:
        disk.close()


def _bindings(settings: dict[str, Any]) -> Bindings:
    return Bindings(settings["prefixes"], frozenset(map(tuple, settings["declared"])))


def _edits(old: Quads, new: Quads, graph: int) -> Iterator[tuple[int, bool, Ints]]:
    added, removed = changes(old.graphs.get(graph, {}), new.graphs.get(graph, {}))
    yield from ((predicate, True, keys) for predicate, keys in removed.items())
    yield from ((predicate, False, keys) for predicate, keys in added.items())


def _ids_in(graphs: dict[int, dict[int, Ints]]) -> Iterator[Ints]:
    for graph, facts in graphs.items():
        yield np.array([graph, *facts])
        for keys in facts.values():
            yield from (keys >> 32, keys & LOW)
