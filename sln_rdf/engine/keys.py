"""A pair of ids is one int64 key, `first << 32 | second`. A set of pairs is a sorted array."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

from sln_rdf.budget import rows_at_once

Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_OneOrMany = TypeVar("_OneOrMany", int, Ints)

LOW = (1 << 32) - 1
#: The highest id that a key can hold.
MAX_ID = LOW
#: Predicates from here up hold working data: see `rule.auxiliary`.
FIRST_AUXILIARY = MAX_ID + 1
NO_KEYS: Ints = np.empty(0, np.int64)

#: The most rows that one step of a join holds, however many neighbours a node has.
CHUNK = 1 << 19

#: A run this long outgrows the cache, and is searched for so many keys at a time.
_LONG_RUN, _STRETCH = 1 << 17, 1 << 11


@overload
def pack(first: int, second: int) -> int: ...
@overload
def pack(first: Ints, second: NDArray[np.signedinteger] | int) -> Ints: ...
@overload
def pack(first: int, second: Ints) -> Ints: ...
def pack(first: Any, second: Any) -> Any:
    """Keys sort as their pairs do."""
    return (first << 32) | second


def first_of(keys: _OneOrMany) -> _OneOrMany:
    return keys >> 32


def second_of(keys: _OneOrMany) -> _OneOrMany:
    return keys & LOW


def unpack(keys: _OneOrMany) -> tuple[_OneOrMany, _OneOrMany]:
    return keys >> 32, keys & LOW


def each_pair(keys: Ints) -> Iterator[tuple[int, int]]:
    """The pairs as Python's integers, for a loop."""
    return zip((keys >> 32).tolist(), (keys & LOW).tolist(), strict=True)


def flip(keys: Ints) -> Ints:
    """The same pairs reversed, and sorted again."""
    flipped = pack(keys & LOW, keys >> 32)
    flipped.sort()
    return flipped


def distinct(parts: Sequence[Ints]) -> Ints:
    """The sorted union of arrays in any order. Several times as fast as `np.unique`."""
    if not parts:
        return NO_KEYS
    keys = np.concatenate(parts)
    if len(keys) < 2:
        return keys
    keys.sort()
    first = np.empty(len(keys), np.bool_)
    first[0] = True
    np.not_equal(keys[1:], keys[:-1], out=first[1:])
    return keys[first]


def merge(parts: Sequence[Ints]) -> Ints:
    """The union of sorted, disjoint arrays."""
    if len(parts) < 2:
        return parts[0] if parts else NO_KEYS
    keys = np.concatenate(parts)
    # The stable sort finds sorted runs and merges them in linear time.
    keys.sort(kind="stable" if len(parts) < 8 else None)
    return keys


def among(keys: NDArray[np.signedinteger], run: Ints) -> Mask:
    """Which of `keys` are in the sorted array `run`."""
    if not len(run):
        return np.zeros(len(keys), np.bool_)
    found: Mask = run.take(_places(run, keys), mode="clip") == keys
    return found


def _places(run: Ints, keys: NDArray[np.signedinteger]) -> Ints:
    """`run.searchsorted(keys)`. Keys that are in order are sought in parts that stay in cache."""
    if len(keys) <= _STRETCH or len(run) < _LONG_RUN:
        return run.searchsorted(keys)
    begins = np.arange(0, len(keys), _STRETCH)
    lows = run.searchsorted(np.minimum.reduceat(keys, begins)).tolist()
    highs = run.searchsorted(np.maximum.reduceat(keys, begins)).tolist()
    places = np.empty(len(keys), np.int64)
    for begin, low, high in zip(begins.tolist(), lows, highs, strict=True):
        some = slice(begin, begin + _STRETCH)
        np.add(run[low:high].searchsorted(keys[some]), low, out=places[some])
    return places


def spans(run: Ints, firsts: Ints) -> tuple[Ints, Ints]:
    """For each of `firsts`, where its pairs start in the non-empty `run`, and how many they are."""
    if len(firsts) > 512:
        low, high = int(run[0]) >> 32, int(run[-1]) >> 32
        if len(firsts) * 16 > len(run) + high - low:
            # For this many look-ups, a table by id is cheaper than a binary search for each.
            # Its first and last slots are empty, and take the ids that are out of range.
            sizes = np.bincount((run >> 32) - (low - 1), minlength=high - low + 3)
            slots = firsts - (low - 1)
            return (sizes.cumsum() - sizes).take(slots, mode="clip"), sizes.take(slots, mode="clip")
        if len(firsts) > _STRETCH and len(run) >= _LONG_RUN:
            return _spans_in_order(run, firsts)
    lowest = firsts << 32
    starts = run.searchsorted(lowest)
    return starts, run.searchsorted(lowest | LOW) - starts


def _spans_in_order(run: Ints, firsts: Ints) -> tuple[Ints, Ints]:
    """To sort the ids and seek each once costs less than to miss the cache at every step."""
    ordered = pack(firsts, np.arange(len(firsts)))
    ordered.sort()
    lowest = ordered & ~LOW
    is_new = np.ones(len(firsts), np.bool_)
    np.not_equal(lowest[1:], lowest[:-1], out=is_new[1:])
    lowest, which = lowest[is_new], np.empty(len(firsts), np.int64)
    which[ordered & LOW] = is_new.cumsum() - 1
    starts = _places(run, lowest)
    return starts[which], (_places(run, lowest | LOW) - starts)[which]


def enumerate_spans(starts: Ints, counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Every position in the spans, beside the number of its span, at most CHUNK at a time."""
    ends = counts.cumsum()
    total = int(ends[-1]) if len(ends) else 0
    if not total:
        return
    shifts = starts - ends + counts
    chunk = rows_at_once(CHUNK)
    if total <= chunk:
        rows = np.arange(len(counts)).repeat(counts)
        yield rows, np.arange(total) + shifts[rows]
        return
    for begin in range(0, total, chunk):
        end = min(begin + chunk, total)
        first, last = ends.searchsorted([begin, end - 1], side="right")
        inside = np.diff(np.minimum(ends[first : last + 1], end), prepend=begin)
        rows = np.arange(first, last + 1).repeat(inside)
        yield rows, np.arange(begin, end) + shifts[rows]


def group_by(labels: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct label, with the rows that carry it."""
    if not len(labels):
        return
    if len(labels) == 1:
        yield labels.item(), np.zeros(1, np.int64)
        return
    ordered = pack(labels, np.arange(len(labels)))
    ordered.sort()
    cuts = np.flatnonzero(np.diff(ordered >> 32)) + 1
    for part in np.split(ordered, cuts):
        yield int(part[0]) >> 32, part & LOW
