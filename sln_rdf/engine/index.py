"""An immutable set of keys that is cheap to change a little."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from math import isqrt

import numpy as np

from sln_rdf.budget import announce_copy
from sln_rdf.engine.keys import LOW, NO_KEYS, Ints, Mask, among, enumerate_spans, merge, spans

#: Copying a run of this size costs no more than searching one more run.
_SMALL = 2048
#: Up to this many look-ups, with this many results, are quicker one by one than through NumPy.
_FEW, _FEW_RESULTS = 6, 64


class Index:
    """The keys of `runs`, less those in `dead`.

    The runs are sorted, disjoint and not empty, and each was several times the size of the next
    when made, so a key is copied a logarithmic number of times. `dead` is a small sorted subset of
    the runs. No array is ever written to: old and new versions share them.
    """

    __slots__ = ("_views", "dead", "runs", "size")

    def __init__(self, runs: tuple[Ints, ...] = (), dead: Ints = NO_KEYS) -> None:
        self.runs = runs
        self.dead = dead
        self.size = sum(map(len, runs)) - len(dead)
        self._views: list[memoryview] | None = None

    def plus(self, keys: Ints) -> "Index":
        """With `keys`, which are sorted and absent."""
        dead = self.dead
        if len(dead) and (revived := among(keys, dead)).any():
            dead, keys = _without(dead, keys[revived]), keys[~revived]
        if not len(keys):
            return Index(self.runs, dead)
        kept, size = len(self.runs), len(keys)
        while kept and len(self.runs[kept - 1]) < max(4 * size, _SMALL):
            kept -= 1
            size += len(self.runs[kept])
        return Index((*self.runs[:kept], merge([*self.runs[kept:], keys])), dead)

    def minus(self, keys: Ints) -> "Index":
        """Without `keys`, which are sorted and present."""
        dead = merge([self.dead, keys])
        if self.size > _SMALL and len(dead) < 8 * isqrt(self.size):
            return Index(self.runs, dead)
        purged = (_without(run, dead[among(dead, run)]) for run in self.runs)
        return Index(tuple(run for run in purged if len(run)))

    def unshared(self, other: "Index") -> list[Ints]:
        """Arrays that hold every key that is in one index but not the other, and some more."""
        return [_in_one(self.runs, other.runs), _in_one([self.dead], [other.dead])]

    def keys(self) -> Ints:
        if len(self.runs) > 1 or len(self.dead):
            announce_copy(12 * self.size)  # merging needs half as much again as its result
        keys = merge(self.runs)
        return _without(keys, self.dead) if len(self.dead) else keys

    def contains(self, keys: Ints) -> Mask:
        if len(keys) == 1:
            return np.array([self.has(keys.item())])
        found = among(keys, self.runs[0] if self.runs else NO_KEYS)
        for run in self.runs[1:]:
            found |= among(keys, run)
        if len(self.dead):
            found &= ~among(keys, self.dead)
        return found

    def count(self, firsts: Ints) -> int:
        """At least the number of pairs that start with one of `firsts`."""
        if len(firsts) <= _FEW:
            return sum(len(keys) for _, keys in self._slices(firsts))
        return sum(int(spans(run, firsts)[1].sum()) for run in self.runs)

    def degrees(self, firsts: Ints) -> Ints:
        """For each of `firsts`, how many pairs start with it."""
        found = np.zeros_like(firsts)
        for run in self.runs:
            found += spans(run, firsts)[1]
        return found - spans(self.dead, firsts)[1] if len(self.dead) else found

    def lookup(self, firsts: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Chunks of (row of `firsts`, second id), one for each pair that starts with that row."""
        if len(firsts) <= _FEW and not len(self.dead):
            found = self._slices(firsts)
            if sum(len(keys) for _, keys in found) <= _FEW_RESULTS:
                if rows := [row for row, keys in found for _ in keys]:
                    yield np.array(rows), np.array([key & LOW for _, keys in found for key in keys])
                return
        yield from self._lookup_many(firsts)

    def _lookup_many(self, firsts: Ints) -> Iterator[tuple[Ints, Ints]]:
        for run in self.runs:
            for rows, positions in enumerate_spans(*spans(run, firsts)):
                keys = run[positions]
                if len(self.dead):
                    alive = ~among(keys, self.dead)
                    rows, keys = rows[alive], keys[alive]
                yield rows, keys & LOW

    # One look-up at a time goes through memoryviews: a NumPy call costs more than the search.

    def has(self, key: int) -> bool:
        for view in self._views or self._make_views():
            position = bisect_left(view, key)
            if position < len(view) and view[position] == key:
                return not (len(self.dead) and key in _starting_at(self.dead.data, key & ~LOW))
        return False

    def seconds(self, first: int) -> list[int]:
        """The second id of each pair that starts with `first`."""
        lowest = first << 32
        views = self._views or self._make_views()
        found = []
        for view in views:
            for key in view[bisect_left(view, lowest) :]:
                if (second := key - lowest) > LOW:
                    break
                found.append(second)
        if found and len(self.dead) and (gone := set(_starting_at(self.dead.data, lowest))):
            return [second for second in found if lowest + second not in gone]
        return found

    def _slices(self, firsts: Ints) -> list[tuple[int, memoryview]]:
        """For each run and each row of `firsts`, the row and the keys that start with it."""
        rows = list(enumerate(firsts.tolist()))
        views = self._views or self._make_views()
        return [(row, _starting_at(view, first << 32)) for view in views for row, first in rows]

    def _make_views(self) -> list[memoryview]:
        self._views = [run.data for run in self.runs]
        return self._views


def _without(run: Ints, keys: Ints) -> Ints:
    """`keys` are in `run`. For a few, `np.delete` takes several times as long."""
    is_kept = np.ones(len(run), np.bool_)
    is_kept[run.searchsorted(keys)] = False
    return run[is_kept]


def _in_one(mine: Sequence[Ints], theirs: Sequence[Ints]) -> Ints:
    """The keys that only one side has. An array that both have is not looked at."""
    one, other = {id(run): run for run in mine}, {id(run): run for run in theirs}
    parts = [(one | other)[identity] for identity in one.keys() ^ other.keys()]
    keys = merge(parts)
    if len(parts) < 2:
        return keys
    (twice,) = (keys[1:] == keys[:-1]).nonzero()
    once = np.ones(len(keys), np.bool_)
    once[twice] = once[twice + 1] = False
    return keys[once]


def _starting_at(view: memoryview, lowest: int) -> memoryview:
    start = bisect_left(view, lowest)
    return view[start : bisect_left(view, lowest | LOW, start)]
