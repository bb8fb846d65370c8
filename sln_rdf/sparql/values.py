"""The numbering of terms within one request."""

from collections.abc import Set

import numpy as np
from numpy.typing import NDArray
from rdflib.term import Node

from sln_rdf.budget import Budget
from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.terms import Terms
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.text import as_written, folded, from_text, is_literal, is_typed, kind_of, to_text
from sln_rdf.terms.text import bare as bare
from sln_rdf.terms.twins import is_typed_string, plain_text


class Values:
    """The store's ids, and ids above them for what the request mentions or computes.

    The store's dictionary never shrinks, so a request writes nothing to it. Make this after the
    snapshot: a term that the store learns later is in no fact that the request can see.
    """

    def __init__(self, terms: Terms, budget: Budget | None = None) -> None:
        self.keep = (budget or Budget()).keep
        self._terms = terms
        self._first_own = len(terms)
        self._ids: dict[str, int] = {}
        self._texts: list[str] = []
        self._nodes: dict[int, Node | None] = {UNBOUND: None}
        self._spellings: dict[str, int] = {}
        #: The variables that hold typed literals which the request wrote (see `constants.py`).
        self.written: set[int] = set()

    def id_of(self, text: str) -> int:
        """Both spellings of a string have one id."""
        number = self._terms.id_of(text)
        if number is None or number >= self._first_own:
            key = plain_text(folded(text)) if is_literal(text) else text
            number = self._ids.get(key)
            if number is None:
                number = self._ids[key] = self._add(text)
        return number

    def spelling_of(self, text: str) -> int:
        """An id that gives back this very text. It is for output: it may not join."""
        if not is_typed_string(text) and not is_typed_string(self.text(number := self.id_of(text))):
            return number
        if text not in self._spellings:
            self._spellings[text] = self._add(text)
        return self._spellings[text]

    def _add(self, text: str) -> int:
        self.keep(len(text))
        self._texts.append(text)
        return self._first_own + len(self._texts) - 1

    def alike(self, number: int) -> list[int]:
        """The ids that a constant finds. There is at least one."""
        text = self.text(number)
        found = self._terms.alike(text) if is_typed(text) else ()
        return [other for other in found if other < self._first_own] or [number]

    def shown(self, ids: Ints) -> Ints:
        """For output: a string that the store knows in both spellings is shown plain."""
        if (plain := self._terms.twins.plain.apply(ids)) is ids:
            return ids
        return np.where(np.maximum(ids, plain) < self._first_own, plain, ids)

    def plain(self, table: Table, computed: Set[int]) -> Table:
        """For output: a string that was `computed` is plain, even if the store has it typed."""
        if not computed or not self._terms.twins.are_possible:
            return table
        columns = {v: self._plain(table.columns[v]) for v in table.columns.keys() & computed}
        return Table(table.size, table.columns | columns)

    def _plain(self, ids: Ints) -> Ints:
        different = distinct([ids])
        spelt = [
            self.spelling_of(plain_text(text)) if is_typed_string(text) else number
            for number, text in zip(different.tolist(), self.texts(different), strict=True)
        ]
        return np.array(spelt, np.int64)[different.searchsorted(ids)]

    def intern(self, node: Node | None) -> int:
        if node is None:
            return UNBOUND
        number = self.id_of(text := to_text(node))
        if (
            number >= self._first_own
            and number not in self._nodes
            and folded(self.text(number)) == text
        ):
            self._texts[number - self._first_own] = as_written(node)
            self._nodes[number] = node
        return number

    def text(self, number: int) -> str:
        own = number - self._first_own
        return self._terms.text(number) if own < 0 else self._texts[own]

    def node(self, number: int) -> Node | None:
        if UNBOUND < number < self._first_own:
            return self._terms.nodes[number]
        if number not in self._nodes:
            self._nodes[number] = from_text(self.text(number))
        return self._nodes[number]

    def texts(self, ids: Ints) -> list[str]:
        return self._terms.texts_of(ids) if self._stored(ids) else list(map(self.text, ids.data))

    def packed_texts(self, ids: Ints) -> PackedTexts:
        if self._stored(ids):
            return self._terms.packed_texts(ids)
        return PackedTexts.of(self.texts(ids))

    def decode(self, ids: Ints) -> list[Node | None]:
        plain = self._stored(ids) and ids.all()
        return list(map(self._terms.nodes.__getitem__ if plain else self.node, ids.data))

    def kinds(self, ids: Ints) -> NDArray[np.uint8]:
        """IRI, BLANK or LITERAL for each bound id."""
        if self._stored(ids):
            return self._terms.kinds(ids)
        own = ids >= self._first_own
        kinds = self._terms.kinds(np.where(own, UNBOUND, ids))
        kinds[own] = list(map(kind_of, self.texts(ids[own])))
        return kinds

    def store(self, ids: Ints) -> Ints:
        """The store's ids for these terms, which are about to be added to it."""
        return self._terms.twins.unified.apply(self.store_spellings(ids))

    def store_spellings(self, ids: Ints) -> Ints:
        """`store`, for triples that are to be asserted."""
        kept, own = self.shown(ids).copy(), ids >= self._first_own
        kept[own] = self._terms.intern_spellings(self.texts(ids[own]))
        return kept

    def removable(self, rows: Ints) -> Ints:
        """Those of the rows that the store may hold, in its ids. The last column is the object."""
        rows = rows[self.are_stored(rows[:, :-1]).all(axis=1)]
        objects = rows[:, -1]
        own = ~self.are_stored(objects)
        # The store looks for the like of a literal that it lacks, and needs an id for that.
        found = [bool(self._terms.alike(text)) for text in self.texts(objects[own])]
        kept = ~own
        kept[own] = found
        rows = rows[kept]
        texts = self.texts(objects[own & kept])
        rows[own[kept], -1] = [
            self._terms.id_of(t) or self._terms.intern_texts([t])[0] for t in texts
        ]
        return rows

    def are_stored(self, ids: Ints) -> NDArray[np.bool_]:
        return ids < self._first_own

    def _stored(self, ids: Ints) -> bool:
        return not self._texts or ids.max(initial=0) < self._first_own
