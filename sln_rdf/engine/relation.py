"""The (subject, object) pairs of one predicate, searchable from either end."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, MutableMapping, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from sln_rdf.budget import announce_copy
from sln_rdf.engine.index import Index
from sln_rdf.engine.keys import NO_KEYS, Ints, Mask, distinct, flip, merge, pack
from sln_rdf.engine.layered import copy_of, differing


class Pairs(Protocol):
    """What a join needs of a set of pairs. `backward` searches by object."""

    def __len__(self) -> int: ...

    def keys(self) -> Ints:
        """All pairs, sorted."""

    def contains(self, keys: Ints) -> Mask: ...

    def has(self, key: int) -> bool: ...

    def count(self, nodes: Ints, backward: bool) -> int:
        """An upper bound on the rows that `lookup` gives."""

    def lookup(self, nodes: Ints, backward: bool) -> Iterator[tuple[Ints, Ints]]:
        """Bounded chunks of (row of `nodes`, a neighbour of that node)."""

    def neighbours(self, node: int, backward: bool) -> list[int]: ...


#: The pairs of each predicate.
Facts: TypeAlias = Mapping[int, Pairs]

# An older index by object, and a linked list of the arrays added since, newest first.
_Additions: TypeAlias = "tuple[Ints, _Additions] | None"
_Mirror: TypeAlias = tuple[Index, _Additions]


class Relation:
    """An immutable set of pairs. The index by object is brought up to date only when read."""

    __slots__ = ("_forward", "_mirror")

    def __init__(self, forward: Index, mirror: _Mirror | None = None) -> None:
        self._forward = forward
        self._mirror = mirror

    @staticmethod
    def of(keys: Ints) -> "Relation":
        """From sorted, distinct keys."""
        return Relation(Index((keys,))) if len(keys) else EMPTY

    def plus(self, keys: Ints) -> "Relation":
        """With `keys`, which are sorted and absent."""
        if not len(keys):
            return self
        mirror = self._mirror
        if mirror is None or len(keys) > mirror[0].size:
            return Relation(self._forward.plus(keys))
        return Relation(self._forward.plus(keys), (mirror[0], (keys, mirror[1])))

    def minus(self, keys: Ints) -> "Relation":
        """Without `keys`, which are sorted and present."""
        if not len(keys):
            return self
        mirror = self._mirror and (self._index(True).minus(flip(keys)), None)
        return Relation(self._forward.minus(keys), mirror)

    def absent(self, keys: Ints) -> Ints:
        """Those of `keys` that are not here."""
        if len(keys) == 1:
            return NO_KEYS if self._forward.has(keys.item()) else keys
        return keys[~self._forward.contains(keys)] if self._forward.size and len(keys) else keys

    def present(self, keys: Ints) -> Ints:
        if len(keys) == 1:
            return keys if self._forward.has(keys.item()) else NO_KEYS
        return keys[self._forward.contains(keys)]

    def changes_since(self, old: "Relation") -> tuple[Ints, Ints]:
        """The keys added and removed. Runs that both versions share are not looked at."""
        if not old:
            return self.keys(), NO_KEYS
        keys = distinct(self._forward.unshared(old._forward))
        now, before = self.contains(keys), old.contains(keys)
        return keys[now & ~before], keys[before & ~now]

    def runs(self) -> tuple[Ints, ...]:
        """At least all pairs, in sorted arrays that are not copies."""
        return self._forward.runs

    def _index(self, backward: bool) -> Index:
        if not backward:
            return self._forward
        index, additions = self._mirror or (Index(), (self.keys(), None))
        if additions:
            parts = []
            while additions:
                keys, additions = additions
                parts.append(keys)
            index = index.plus(flip(merge(parts)))
            self._mirror = index, None
        return index

    def __len__(self) -> int:
        return self._forward.size

    def keys(self) -> Ints:
        return self._forward.keys()

    def contains(self, keys: Ints) -> Mask:
        return self._forward.contains(keys)

    def has(self, key: int) -> bool:
        return self._forward.has(key)

    def count(self, nodes: Ints, backward: bool) -> int:
        return self._index(backward).count(nodes)

    def lookup(self, nodes: Ints, backward: bool) -> Iterator[tuple[Ints, Ints]]:
        return self._index(backward).lookup(nodes)

    def neighbours(self, node: int, backward: bool) -> list[int]:
        return (self._index(True) if backward else self._forward).seconds(node)


EMPTY = Relation(Index())


def degrees(pairs: Pairs, nodes: Ints, backward: bool) -> Ints:
    """How many neighbours each node has. A `Relation` need not visit them."""
    if isinstance(pairs, Relation):
        return pairs._index(backward).degrees(nodes)
    found = np.zeros_like(nodes)
    for rows, _ in pairs.lookup(nodes, backward):
        found += np.bincount(rows, minlength=len(nodes))
    return found


def relations_of(triples: Iterable[Sequence[int]]) -> dict[int, Relation]:
    """From a few (subject, predicate, object)."""
    keys = defaultdict(list)
    for subject, predicate, object_ in triples:
        keys[predicate].append(pack(subject, object_))
    return {p: Relation.of(distinct([np.array(found)])) for p, found in keys.items()}


def changes(
    old: Mapping[int, Relation], new: Mapping[int, Relation]
) -> tuple[dict[int, Ints], dict[int, Ints]]:
    """The keys added and removed by predicate, at a cost that follows the size of the change."""
    added, removed = {}, {}
    for predicate in sorted(differing(old, new)):
        came, went = new.get(predicate, EMPTY).changes_since(old.get(predicate, EMPTY))
        if len(came):
            added[predicate] = came
        if len(went):
            removed[predicate] = went
    return added, removed


class Remainder:
    """The pairs of `whole` that are not in its subset `part`, without a copy."""

    __slots__ = ("_part", "_whole")

    def __init__(self, whole: Pairs, part: Pairs) -> None:
        self._whole = whole
        self._part = part

    def __len__(self) -> int:
        return len(self._whole) - len(self._part)

    def keys(self) -> Ints:
        keys = self._whole.keys()
        announce_copy(2 * keys.nbytes)
        return keys[~self._part.contains(keys)]

    def contains(self, keys: Ints) -> Mask:
        return self._whole.contains(keys) & ~self._part.contains(keys)

    def has(self, key: int) -> bool:
        return self._whole.has(key) and not self._part.has(key)

    def count(self, nodes: Ints, backward: bool) -> int:
        return self._whole.count(nodes, backward)

    def lookup(self, nodes: Ints, backward: bool) -> Iterator[tuple[Ints, Ints]]:
        if len(nodes) == 1 and not self._part.count(nodes, backward):
            yield from self._whole.lookup(nodes, backward)
            return
        for rows, found in self._whole.lookup(nodes, backward):
            keys = pack(found, nodes[rows]) if backward else pack(nodes[rows], found)
            kept = ~self._part.contains(keys)
            yield rows[kept], found[kept]

    def neighbours(self, node: int, backward: bool) -> list[int]:
        found = self._whole.neighbours(node, backward)
        if found and (excluded := set(self._part.neighbours(node, backward))):
            return [other for other in found if other not in excluded]
        return found


def without(whole: Facts, part: Facts) -> MutableMapping[int, Pairs]:
    """`whole` less its subset `part`, with no empty predicate added."""
    rest = copy_of(whole)
    for predicate, pairs in part.items():
        if len(pairs) == len(whole.get(predicate, EMPTY)):
            rest.pop(predicate, None)
        elif len(pairs):
            rest[predicate] = Remainder(whole[predicate], pairs)
    return rest
