"""What a value is called on the other side of a bridge (definitions 8, 11 and 13)."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeVar

from sln_rdf.federation.atoms import GLOBAL
from sln_rdf.federation.bridges import Correspondence

_Node = TypeVar("_Node", bound=Hashable)


class Renaming(NamedTuple):
    """A relation between names, read either way. A name that is not listed stays as it is."""

    forward: Mapping[str, Collection[str]]
    backward: Mapping[str, Collection[str]]

    @staticmethod
    def of(changes: Mapping[str, Collection[str]]) -> "Renaming":
        forward = {name: set(new) for name, new in changes.items() if set(new) != {name}}
        backward: dict[str, set[str]] = {name: set() for name in forward}
        for name, counterparts in forward.items():
            for counterpart in counterparts:
                backward.setdefault(counterpart, {counterpart}).add(name)
        return Renaming(forward, backward)

    def __bool__(self) -> bool:
        return bool(self.forward)


UNCHANGED = Renaming({}, {})


class SameNames:
    """The transitive closure of the correspondences.

    Each of the sorted `groups` holds the names that mappings give one resource. They hold in every
    source, and the first stands for them all. `mapped` gives the mappings' correspondences of
    classes and properties, which a query of the global schema alone never needs.
    """

    def __init__(
        self,
        stated: Sequence[Correspondence],
        groups: Sequence[Sequence[str]],
        mapped: Callable[[], Iterable[Correspondence]],
    ) -> None:
        self._stated, self._groups, self._mapped = stated, groups, mapped
        #: For each name in a group, the first of it.
        self.first = {name: group[0] for group in groups for name in group}

    @cached_property
    def _correspondences(self) -> list[Correspondence]:
        return [*self._stated, *self._mapped()]

    @cached_property
    def _placed(self) -> dict[str, set[str]]:
        placed: dict[str, set[str]] = defaultdict(set)
        for one in self._correspondences:
            placed[one.origin].add(one.name)
            placed[one.target].add(one.counterpart)
        return placed

    @cached_property
    def every(self) -> set[str]:
        """The names that take part in a correspondence or a group."""
        return set(self.first).union(*self._placed.values())

    @cached_property
    def _later(self) -> dict[tuple[str, str], set[tuple[str, str]]]:
        return _closure(
            ((c.origin, c.name), (c.target, c.counterpart)) for c in self._correspondences
        )

    @cached_property
    def _later_names(self) -> dict[str, set[str]]:
        """For resources only. An IRI means the same in every source, so these do not matter."""
        resources = (c for c in self._stated if c.kind == "resource")
        pairs = ((self._first_of(c.name), self._first_of(c.counterpart)) for c in resources)
        return _closure(pair for pair in pairs if pair[0] != pair[1])

    def _first_of(self, name: str) -> str:
        return self.first.get(name, name)

    @cached_property
    def last(self) -> Renaming:
        """To the names at which a resource's correspondences end. A cycle ends at its least."""
        later = self._later_names
        ends = {
            name: min(later.get(name, [name]))
            for name in set().union(*later.values())
            if all(name in later.get(other, ()) for other in later.get(name, ()))
        }
        last = {name: {ends[e] for e in after if e in ends} for name, after in later.items()}
        return Renaming.of(last | {n: last.get(first, {first}) for n, first in self.first.items()})

    def is_mutual(self, name: str, other: str) -> bool:
        name, other = self._first_of(name), self._first_of(other)
        return name == other or name in self._later_names.get(other, ())

    def carrying(
        self, origin: str, target: str, mentioned: Callable[[set[str]], set[str]]
    ) -> Renaming:
        """The names that values take when a bridge brings them from `origin` to `target`.

        A value takes its counterparts in the target. Failing those, a resource keeps a name that
        the target uses, which `mentioned` tells, and otherwise takes its last names. So two sources
        that bring one resource to a third bring it under one name.
        """
        if origin == target:
            return UNCHANGED
        if target == GLOBAL:
            return self.last
        stated = {
            name: counterparts
            for (source, name), later in self._later.items()
            if source == origin and (counterparts := {n for s, n in later if s == target})
        }
        rest = self.last.forward.keys() - stated.keys() - self._placed[target]
        asked = rest | self.first.keys()
        used = (mentioned(asked) if asked else set()) | self._placed[target]
        changes = {**{name: self.last.forward[name] for name in rest - used}, **stated}
        # Wherever a group is reached, the target's own names for it are.
        own = {group[0]: used.intersection(group) for group in self._groups}
        for name, first in self.first.items():
            if own[first]:
                changes[name] = {name, *stated.get(name, ())}
        return Renaming.of(
            {
                name: {n for other in others for n in own.get(self._first_of(other)) or [other]}
                for name, others in changes.items()
            }
        )

    def returning(self, target: str, mentioned: Callable[[set[str]], set[str]]) -> Renaming:
        """From the global schema's names back to those that `target` uses."""
        earlier = self.last.backward
        used = (mentioned(set(earlier)) if earlier else set()) | self._placed[target]
        return Renaming.of({n: own for n in earlier if (own := used.intersection(earlier[n]))})

    def precedes(self, name: str, other: str) -> bool:
        """Whether correspondences lead from `name` to `other`."""
        return other in self._any_later.get(name, ())

    @cached_property
    def _any_later(self) -> dict[str, set[str]]:
        return _closure((c.name, c.counterpart) for c in self._correspondences)


def joining(there: Iterable[Renaming], back: Iterable[Renaming]) -> Renaming:
    """Two values join if they are the same, or if either is carried to the other."""
    related: dict[str, set[str]] = {}
    for table in [*(r.forward for r in there), *(r.backward for r in back)]:
        for name, others in table.items():
            related.setdefault(name, {name}).update(others)
    return Renaming.of(related)


def _closure(edges: Iterable[tuple[_Node, _Node]]) -> dict[_Node, set[_Node]]:
    following = defaultdict(set)
    for start, end in edges:
        following[start].add(end)
    closure = {}
    for start, ends in following.items():
        reached, waiting = set(ends), list(ends)
        while waiting:
            fresh = following.get(waiting.pop(), set()) - reached
            reached |= fresh
            waiting += fresh
        closure[start] = reached
    return closure
