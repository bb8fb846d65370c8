"""Many texts as spans of one buffer of UTF-8, with no Python string for any of them.

NumPy has no loop over spans of different lengths, but it copies items of one size quickly. So texts
are grouped by rough length, and each is seen as a *head* and a *tail* of its group's sizes. The two
may overlap, and together they cover the text and nothing else. These copies release the GIL.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import Ints, Mask

Bytes: TypeAlias = NDArray[np.uint8]
Hashes: TypeAlias = NDArray[np.uint64]

#: How many texts are Python strings, or have a second copy, at one time.
AT_ONCE = 1 << 14

# Group n has the lengths above `_BOUNDS[n - 1]`, up to `_BOUNDS[n]`.
_BOUNDS = [0, 1, 2, 4, 8, 16, *(size << shift for shift in range(40) for size in (32, 48))]
_GROUP_OF = np.searchsorted(_BOUNDS, np.arange(1024)).astype(np.uint8)
_ODD = np.uint64(0x9E3779B97F4A7C15)
_LINE_FEED = ord("\n")
_FEW = 128


class PackedTexts(Sequence[str]):
    """Immutable. Text `n` is the `lengths[n]` bytes of `data` from `starts[n]`."""

    def __init__(self, data: Bytes, starts: Ints, lengths: Ints) -> None:
        self.data, self.starts, self.lengths = data, starts, lengths

    @staticmethod
    def of(texts: Sequence[str]) -> "PackedTexts":
        if isinstance(texts, PackedTexts):
            return texts
        data = np.frombuffer(encode("\n".join([*texts, ""])), np.uint8)
        ends = np.flatnonzero(data == _LINE_FEED)
        if len(ends) != len(texts):
            ends = np.cumsum([len(encode(text)) + 1 for text in texts]) - 1
        lengths = np.diff(ends, prepend=-1) - 1
        return PackedTexts(data, ends - lengths, lengths)

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> "PackedTexts": ...
    def __getitem__(self, at: int | slice) -> "str | PackedTexts":
        if isinstance(at, slice):
            return self.take(at)
        start = self.starts.item(at)
        return decode(self.data.data[start : start + self.lengths.item(at)])

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(part._strings() for part in self.parts())

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and len(self.positions_of(text)) > 0

    def take(self, at: Ints | Mask | slice) -> "PackedTexts":
        return PackedTexts(self.data, self.starts[at], self.lengths[at])

    def parts(self) -> Iterator["PackedTexts"]:
        return (self[begin : begin + AT_ONCE] for begin in range(0, len(self), AT_ONCE))

    def cut(self, begin: Ints | int, end: Ints | int) -> "PackedTexts":
        """Each text from byte `begin` to byte `end`."""
        return PackedTexts(self.data, self.starts + begin, np.zeros_like(self.starts) + end - begin)

    def initials(self) -> Bytes:
        """The first byte of each text, or 0."""
        return self._bytes_at(self.starts)

    def finals(self) -> Bytes:
        return self._bytes_at(self.starts + self.lengths - 1)

    def _bytes_at(self, places: Ints) -> Bytes:
        if not len(self.data):
            return np.zeros(len(self), np.uint8)
        found: Bytes = self.data.take(places, mode="clip") * (self.lengths > 0)
        return found

    def ending_in(self, suffix: str) -> Ints:
        """The positions of the texts that have this suffix."""
        wanted = encode(suffix)
        at = np.flatnonzero(self.lengths >= len(wanted))
        for back, byte in enumerate(reversed(wanted), 1):  # most texts drop out early
            at = at[self.data[self.starts[at] + self.lengths[at] - back] == byte]
        return at

    def all_end_in(self, suffix: str) -> bool:
        wanted = np.frombuffer(encode(suffix), np.uint8)
        if self.lengths.min(initial=len(wanted)) < len(wanted):
            return False
        for part in self.parts():
            tails = _items(self.data, len(wanted))[part.starts + part.lengths - len(wanted)]
            if tails.tobytes() != wanted.tobytes() * len(part):
                return False
        return True

    def positions_of(self, text: str) -> Ints:
        at = np.flatnonzero(self.lengths == len(encode(text)))
        return at[self.take(at).ending_in(text)]

    def last(self, character: str) -> Ints:
        """Where each text last has an ASCII character, or -1."""
        if not len(self):
            return self.starts
        own = self.compact()
        places = np.concatenate(([-1], (own.data == ord(character)).nonzero()[0]))
        found = places[places.searchsorted(own.starts + own.lengths) - 1] - own.starts
        return np.maximum(found, -1)

    def equals(self, other: "PackedTexts") -> Mask:
        """Row by row."""
        same: Mask = self.lengths == other.lengths
        for rows, pieces in _groups(self.lengths * same):
            mine, theirs = self.starts[rows], other.starts[rows]
            for size, offsets in pieces:
                one = _words(self.data, size, mine + offsets)
                differ = one != _words(other.data, size, theirs + offsets)
                if differ.any():
                    same[rows[differ.any(axis=1)]] = False
        return same

    def distinct(self) -> tuple[Ints, Ints, Hashes]:
        """Where each different text first stands, which of them each text is, and their hashes."""
        first, hashes = np.empty(len(self), np.int64), np.zeros(len(self), np.uint64)
        if len(empty := np.flatnonzero(self.lengths == 0)):
            first[empty] = empty[0]
        for rows, pieces in _groups(self.lengths):
            starts, lengths = self.starts[rows], self.lengths[rows]
            words = [_words(self.data, size, starts + offsets) for size, offsets in pieces]
            hashes[rows] = found = _hashes(words, lengths)
            leaders = _first_alike(found)
            wrong = lengths != lengths[leaders]
            for piece in words:
                if (differ := piece != piece.take(leaders, axis=0)).any():
                    wrong |= differ.any(axis=1)
            if wrong.any():  # different texts with one hash
                seen: dict[str, int] = {}
                at = np.flatnonzero(wrong)
                leaders[at] = list(map(seen.setdefault, self.take(rows[at]), at.tolist()))
            first[rows] = rows[leaders]
        firsts = np.flatnonzero(first == np.arange(len(self)))
        ranks = np.empty(len(self), np.int64)
        ranks[firsts] = np.arange(len(firsts))
        return firsts, ranks[first], hashes[firsts]

    def _copy_to(self, data: Bytes, starts: Ints) -> None:
        for rows, pieces in _groups(self.lengths):
            source, target = self.starts[rows], starts[rows]
            for size, offsets in pieces:
                _items(data, size)[target + offsets] = _items(self.data, size)[source + offsets]

    def compact(self) -> "PackedTexts":
        """In a buffer of their own, in order, each followed by a line feed."""
        return glued(self)

    def _lines(self) -> Bytes | None:
        """The part of the buffer that the texts fill, if they are laid out as by `compact`."""
        ends = self.starts + self.lengths
        if not len(self) or ends[-1] >= len(self.data) or (self.starts[1:] != ends[:-1] + 1).any():
            return None
        is_compact = (self.data[ends] == _LINE_FEED).all()
        return self.data[self.starts[0] : ends[-1] + 1] if is_compact else None

    def write_lines(self, target: Bytes) -> None:
        """Fill `target` with the texts, each followed by a line feed."""
        if (lines := self._lines()) is not None:
            target[:] = lines
        else:
            ends = (self.lengths + 1).cumsum() - 1
            target[ends] = _LINE_FEED
            self._copy_to(target, ends - self.lengths)

    def _strings(self) -> list[str]:
        if len(self) > _FEW:
            lines = self.compact().data if (lines := self._lines()) is None else lines
            if len(found := decode(lines.data[:-1]).split("\n")) == len(self):
                return found
        data, spans = self.data.data, zip(self.starts.tolist(), self.lengths.tolist(), strict=True)
        return [str(data[at : at + size], "utf-8", "surrogatepass") for at, size in spans]

    def replaced(self, at: Ints, others: "PackedTexts") -> "PackedTexts":
        """With `others` in the positions `at`."""
        if not len(at):
            return self
        starts, lengths = self.starts.copy(), self.lengths.copy()
        starts[at], lengths[at] = others.starts + len(self.data), others.lengths
        return PackedTexts(np.concatenate((self.data, others.data)), starts, lengths)

    def matching(self, pattern: re.Pattern[str]) -> Mask:
        """Which texts a pattern that treats all digits alike matches in full.

        Most terms of a large file differ only in digits, so few are left to be matched.
        """
        shapes = self.compact()
        digits = shapes.data - np.uint8(ord("0"))
        digits *= digits < 10
        shapes.data -= digits
        firsts, kinds, _ = shapes.distinct()
        matches = map(bool, map(pattern.fullmatch, shapes.take(firsts)))
        return np.fromiter(matches, np.bool_, len(firsts))[kinds]


def encode(text: str) -> bytes:
    """rdflib lets a term hold half a surrogate pair."""
    return text.encode("utf-8", "surrogatepass")


def decode(data: memoryview) -> str:
    return str(data, "utf-8", "surrogatepass")


def glued(*parts: PackedTexts | str) -> PackedTexts:
    """The texts of each row joined, and laid out as `compact` does. A string is in every row."""
    rows = np.zeros(next(len(part) for part in parts if not isinstance(part, str)), np.int64)
    columns = [PackedTexts.of([p]).take(rows) if isinstance(p, str) else p for p in parts]
    lengths = sum((column.lengths for column in columns), rows)
    ends = (lengths + 1).cumsum()
    data = np.empty(ends[-1] if len(ends) else 0, np.uint8)
    data[ends - 1] = _LINE_FEED
    at = starts = ends - 1 - lengths
    for column in columns:
        column._copy_to(data, at)
        at = at + column.lengths
    return PackedTexts(data, starts, lengths)


def numerals(count: int) -> PackedTexts:
    """The numbers from 0 on."""
    parts = (range(begin, min(begin + AT_ONCE, count)) for begin in range(0, count + 1, AT_ONCE))
    return chained([PackedTexts.of(list(map(str, part))) for part in parts])


def chained(parts: Sequence[PackedTexts]) -> PackedTexts:
    """One after another. Their whole buffers are copied."""
    shifts = np.cumsum([0, *(len(part.data) for part in parts)])
    return PackedTexts(
        np.concatenate([part.data for part in parts]),
        np.concatenate([part.starts + shift for part, shift in zip(parts, shifts, strict=False)]),
        np.concatenate([part.lengths for part in parts]),
    )


def _groups(lengths: Ints) -> Iterator[tuple[Ints, list[tuple[int, Ints | int]]]]:
    """The rows of each group, with the size and the offsets of their tails and heads."""
    if (longest := int(lengths.max(initial=0))) < len(_GROUP_OF):
        groups = _GROUP_OF.take(lengths)
    else:
        groups = np.searchsorted(_BOUNDS, lengths).astype(np.uint8)
    for group in range(int(groups.min(initial=255)) or 1, len(_BOUNDS)):
        if (head := _BOUNDS[group - 1]) >= longest:
            return
        if len(rows := (groups == group).nonzero()[0]):
            tail = _BOUNDS[group] - head
            pieces: list[tuple[int, Ints | int]] = [(tail, lengths[rows] - tail)]
            yield rows, [*pieces, (head, 0)] if head else pieces


def _items(data: Bytes, size: int) -> NDArray[np.void]:
    """A view whose item `n` is the `size` bytes from byte `n`."""
    return np.ndarray((len(data) - size + 1,), f"V{size}", data, 0, (1,))


def _words(data: Bytes, size: int, starts: Ints) -> NDArray[Any]:
    return _items(data, size)[starts].view(f"u{min(size, 8)}").reshape(len(starts), -1)


def _hashes(pieces: list[NDArray[Any]], lengths: Ints) -> Hashes:
    """The high bits are the good ones."""
    total: Hashes = lengths.astype(np.uint64)
    for words in pieces:
        if words.itemsize == 8:  # or a change in a high byte would reach few bits of the product
            folded = words >> np.uint64(29)
            folded ^= words
        else:
            folded = words.astype(np.uint64)
        total += np.vecdot(folded, _factors(words.shape[1]))
        total ^= total >> np.uint64(31)
        total *= _ODD
    return total


@lru_cache(maxsize=32)
def _factors(count: int) -> Hashes:
    powers: Hashes = np.full(count, _ODD).cumprod()
    powers ^= powers >> np.uint64(32)
    powers |= np.uint64(1)
    return powers


def _first_alike(hashes: Hashes) -> Ints:
    """For each hash, the first position of one with the same high bits."""
    bits = len(hashes).bit_length()
    keys = hashes.view(np.int64) & -(1 << bits)
    keys |= np.arange(len(keys))
    keys.sort()
    order = keys & ((1 << bits) - 1)
    keys >>= bits
    is_edge = np.ones(len(keys) + 1, np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    keys[order] = order[edges[:-1]].repeat(edges[1:] - edges[:-1])
    return keys
