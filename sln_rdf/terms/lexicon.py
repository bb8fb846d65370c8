"""Where the texts of terms are kept: as Python strings, or packed if many came at once.

A packed term takes 20 to 30 bytes beyond its UTF-8. Readers need no lock, because a term can be
found only once its text and its twin are in place.
"""

from collections.abc import Collection, Iterator
from itertools import count
from operator import itemgetter

import numpy as np

from sln_rdf.engine.keys import Ints
from sln_rdf.terms.packed import Bytes, PackedTexts
from sln_rdf.terms.table import Codes, TextTable, codes_of

#: So many packed texts are also kept as strings, once they have been asked for singly.
_MOST_KEPT = 1 << 17
_FEW = 256


class Lexicon(dict[int, str]):
    """Texts by id. The ids below `table.size` are packed, and the rest, up to `size`, are *loose*.

    Every loose text is an item of this dictionary and a key of `ids`. A packed one becomes either
    when it is first asked for, so from then on it is as quick. Writers must take turns.
    """

    __slots__ = ("_kept", "ids", "size", "table")

    def __init__(self) -> None:
        self.ids: dict[str, int] = {}
        self.table = _NO_TABLE
        self.size = self._kept = 0

    def __missing__(self, number: int) -> str:
        if not 0 <= number < self.table.size:
            raise IndexError(f"no term has the id {number}")
        text = self.table.text(number)
        if self._kept < _MOST_KEPT:
            self._kept += 1
            self[int(number)] = text
        return text

    def find(self, text: str) -> int | None:
        number = self.ids.get(text)
        if number is None and self.table.size and (number := self.table.find(text)) is not None:
            self.ids[text] = number
        return number

    def extend(self, texts: Collection[str]) -> None:
        """Give loose texts the next ids. They can be found once they are put in `ids`."""
        self.update(zip(count(self.size), texts))
        self.size += len(texts)

    def pack(self) -> TextTable:
        """The table, with the loose texts too."""
        if self.table is _NO_TABLE:
            self.table = TextTable()
        table = self.table
        if loose := self.between(start := table.size, self.size):
            are_found = [self.ids.get(text) == n for n, text in enumerate(loose, start)]
            table.index(table.append(PackedTexts.of(loose), codes_of(loose))[are_found])
        return table

    def extend_packed(self, texts: PackedTexts, codes: Codes) -> Ints:
        """The next ids, for after `pack`. They can be found once the table has indexed them."""
        try:
            return self.table.append(texts, codes)
        finally:
            self.size = self.table.size

    def of(self, ids: Ints) -> list[str]:
        table = self.table
        if len(ids) <= _FEW or not table.size:
            return list(map(self.__getitem__, ids.data))
        loose = np.flatnonzero(ids >= (size := table.size))
        texts = list(table.texts(np.minimum(ids, size - 1)))
        for at, number in zip(loose.tolist(), ids[loose].tolist(), strict=True):
            texts[at] = self[number]
        return texts

    def between(self, begin: int, end: int) -> list[str]:
        packed, loose = self._both(begin, end)
        return [*packed, *loose] if packed else loose

    def initials(self, begin: int, end: int) -> Bytes:
        packed, loose = self._both(begin, end)
        found = np.frombuffer("".join(map(itemgetter(0), loose)).encode(), np.uint8)
        return np.concatenate((packed.initials(), found)) if packed else found

    def ending_in(self, suffix: str, begin: int, end: int) -> Iterator[tuple[int, str]]:
        """The ids and the texts that have this suffix."""
        packed, loose = self._both(begin, end)
        if packed:
            at = packed.ending_in(suffix)
            yield from zip((at + begin).data, packed.take(at), strict=True)
        numbered = enumerate(loose, begin + len(packed))
        yield from ((number, text) for number, text in numbered if text.endswith(suffix))

    def _both(self, begin: int, end: int) -> tuple[PackedTexts, list[str]]:
        middle = min(self.table.size, end)
        packed = self.table.between(begin, middle) if begin < middle else _NO_TEXTS
        return packed, list(map(self.__getitem__, range(max(begin, middle), end)))


_NO_TABLE, _NO_TEXTS = TextTable(), PackedTexts.of([])
