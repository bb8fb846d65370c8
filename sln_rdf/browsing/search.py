"""Find resources by the words of their names and labels."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from rdflib import OWL, RDF, RDFS

from sln_rdf.browsing.captions import Captions, Json
from sln_rdf.browsing.words import Searchable, holds_words, words_of
from sln_rdf.budget import checking_budget
from sln_rdf.engine.keys import Ints, unpack
from sln_rdf.errors import SLNError
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms import SLN
from sln_rdf.terms.dictionary import IRI

_VOCABULARIES = tuple(f"<{namespace}" for namespace in (RDF, RDFS, OWL, SLN))
# Words that find more than this say too little to be worth the time that ranking takes.
_MOST_RANKED = 50_000


class ResourceIndex:
    """Every IRI in a triple, the best linked first."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.ids, self.degrees = _by_degree(snapshot)

    @cached_property
    def searchable(self) -> Searchable:
        return Searchable(self._snapshot, self.ids)

    def rows_with(self, words: list[str]) -> list[int]:
        """The nearest name first, and among equals the best linked."""
        rows: list[int] = self.searchable.holding_all(words).nonzero()[0].tolist()
        ranked = checking_budget(rows[:_MOST_RANKED])
        nearest = sorted((self.searchable.distance(row, words), row) for row in ranked)
        return [row for _, row in nearest] + rows[_MOST_RANKED:]

    def called(self, name: str) -> list[int]:
        """The ids of those that have this as a whole label, synonym or local name."""
        if not (words := words_of(name)):
            return []
        rows = checking_budget(self.searchable.holding_all(words).nonzero()[0].tolist())
        return [int(self.ids[row]) for row in rows if not self.searchable.distance(row, words)]


def search(
    captions: Captions, index: ResourceIndex, text: str, part: slice, *, link_types: bool = False
) -> Json:
    words = words_of(text)
    rows = np.array(index.rows_with(words), np.int64) if words else np.arange(len(index.ids))
    if link_types:
        rows = rows[np.isin(index.ids[rows], list(captions.snapshot.visible))]
    with suppress(SLNError):  # unless the text is a prefixed name or an IRI
        is_named = index.ids[rows] == captions.find(text.strip() or "<>")
        rows = np.concatenate([rows[is_named], rows[~is_named]])

    def found(row: int) -> Json:
        term = captions.term(number := int(index.ids[row]))
        item = {"term": term, "links": int(index.degrees[number])}
        if holds_words(f"{term['name']} {term.get('label', '')}", words):
            return item
        others = (name for name in index.searchable.names.get(row, ()) if holds_words(name, words))
        return item | {"alias": next(others, None)}

    return {"total": len(rows), "items": list(map(found, rows[part].tolist()))}


def _by_degree(snapshot: Snapshot) -> tuple[Ints, Ints]:
    """Every IRI in a triple, and by id the number of links that each term has."""
    terms = snapshot.terms
    degrees, prominence = np.zeros((2, len(terms)), np.int64)
    for predicate, pairs in snapshot.visible.items():
        keys = pairs.keys()
        ends = np.concatenate(unpack(keys))
        np.add.at(degrees, ends, 1)
        degrees[predicate] += len(keys)
        # Otherwise the schema would come before the data.
        if not terms.text(predicate).startswith(_VOCABULARIES):
            np.add.at(prominence, ends, 1)
    used = degrees.nonzero()[0]
    used = used[terms.kinds(used) == IRI]
    return used[np.lexsort((-degrees[used], -prominence[used]))], degrees
