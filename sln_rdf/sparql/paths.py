"""Property paths, followed from a whole set of nodes at a time."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from rdflib import URIRef
from rdflib.paths import AlternativePath, InvPath, MulPath, NegatedPath, Path, SequencePath

from sln_rdf.engine.keys import CHUNK, LOW, NO_KEYS, Ints, distinct, pack
from sln_rdf.engine.relation import EMPTY, Pairs, Relation
from sln_rdf.sparql.budget import Budget
from sln_rdf.terms import View

AnyPath: TypeAlias = Path | URIRef

#: A search this deep with so few open ends is cheaper one node at a time.
_DEEP, _NARROW = 32, 8


def follow_path(
    view: View, path: AnyPath, nodes: Ints, *, backward: bool = False, budget: Budget | None = None
) -> Ints:
    """Where `path` leads from each of `nodes`, as sorted, distinct keys `start << 32 | end`.

    With `backward`, the path is walked from its far end. A step of length zero matches any node.
    """
    starts = distinct([nodes])
    return _Walker(view, budget or Budget()).advance(pack(starts, starts), path, backward)


def possible_starts(view: View, path: AnyPath) -> Ints:
    """At least the nodes of the graph from which `path` leads somewhere."""
    if may_be_empty(path):
        return nodes_of(view)
    return distinct([_ends(pairs, backward) for pairs, backward in links_of(view, path)])


def nodes_of(view: View) -> Ints:
    """Every subject and object."""
    seen = np.zeros(len(view.terms), np.bool_)
    for pairs in view.facts.values():
        keys = pairs.keys()
        seen[keys >> 32] = seen[keys & LOW] = True
    return seen.nonzero()[0]


def links_of(view: View, path: Any, backward: bool = False) -> Iterator[tuple[Pairs, bool]]:
    """The relations that `path` may step along, each with its direction."""
    if isinstance(path, URIRef):
        yield view.facts.get(view.terms.find(path) or 0, EMPTY), backward
    elif isinstance(path, InvPath):
        yield from links_of(view, path.arg, not backward)
    elif isinstance(path, MulPath):
        yield from links_of(view, path.path, backward)
    elif isinstance(path, NegatedPath):
        for inverse, names in negated_sets(path):
            excluded = set(map(view.terms.find, names))
            for predicate, pairs in view.facts.items():
                if predicate not in excluded:
                    yield pairs, backward != inverse
    else:
        for part in path.args:
            yield from links_of(view, part, backward)


def negated_sets(path: NegatedPath) -> list[tuple[bool, list[Any]]]:
    """For each direction that `!(a|^b)` allows: whether it is inverse, and what it excludes."""
    forward = [part for part in path.args if not isinstance(part, InvPath)]
    inverse = [part.arg for part in path.args if isinstance(part, InvPath)]
    return [(flag, names) for flag, names in ((False, forward), (True, inverse)) if names]


def _ends(pairs: Pairs, backward: bool) -> Ints:
    return pairs.keys() & LOW if backward else pairs.keys() >> 32


def may_be_empty(path: Any) -> bool:
    if isinstance(path, MulPath):
        return path.zero or may_be_empty(path.path)
    if isinstance(path, InvPath):
        return may_be_empty(path.arg)
    if isinstance(path, SequencePath | AlternativePath):
        return (all if isinstance(path, SequencePath) else any)(map(may_be_empty, path.args))
    return False


def _is_one_step(path: Any) -> bool:
    if isinstance(path, InvPath):
        return _is_one_step(path.arg)
    if isinstance(path, AlternativePath):
        return all(map(_is_one_step, path.args))
    return isinstance(path, URIRef | NegatedPath)


class _Walker:
    """A walk is a key `start << 32 | where it has got to`. A set of walks is a sorted array."""

    def __init__(self, view: View, budget: Budget) -> None:
        self._view = view
        self._budget = budget

    def advance(self, walks: Ints, path: Any, backward: bool) -> Ints:
        if not len(walks):
            return NO_KEYS
        if _is_one_step(path):
            return self._step(walks, list(links_of(self._view, path, backward)))
        if isinstance(path, InvPath):
            return self.advance(walks, path.arg, not backward)
        if isinstance(path, AlternativePath):
            return distinct([self.advance(walks, part, backward) for part in path.args])
        if isinstance(path, SequencePath):
            for part in reversed(path.args) if backward else path.args:
                walks = self.advance(walks, part, backward)
            return walks
        further = self.advance(walks, path.path, backward)
        if path.zero:
            further = distinct([walks, further])
        return self._close(further, path.path, backward) if path.more else further

    def _step(self, walks: Ints, links: list[tuple[Pairs, bool]]) -> Ints:
        starts, ends = walks & ~LOW, walks & LOW
        parts, pending = [NO_KEYS], 0
        for pairs, backward in links:
            for rows, found in self._budget.watching(pairs.lookup(ends, backward)):
                parts.append(starts[rows] | found)
                pending += len(rows)
                if pending > CHUNK + len(parts[0]):
                    parts, pending = [distinct(parts)], 0
                    self._budget.hold(len(parts[0]))
        return distinct(parts)

    def _close(self, walks: Ints, path: Any, backward: bool) -> Ints:
        links = list(links_of(self._view, path, backward)) if _is_one_step(path) else None
        seen, depth = Relation.of(walks), 0
        while len(walks):
            self._budget.hold(len(seen))
            if links and depth > _DEEP and len(walks) * len(links) <= _NARROW:
                new, walks = self._creep(walks.tolist(), links, seen.has, len(seen))
            else:
                new = walks = seen.absent(self.advance(walks, path, backward))
            seen, depth = seen.plus(new), depth + 1
        return seen.keys()

    def _creep(
        self,
        walks: list[int],
        links: list[tuple[Pairs, bool]],
        is_old: Callable[[int], bool],
        held: int,
    ) -> tuple[Ints, Ints]:
        """Go on while the search is narrow. Gives the new walks, and those still open."""
        new: set[int] = set()
        while 0 < len(walks) <= _NARROW:
            self._budget.hold(held + len(new))
            further = {
                walk & ~LOW | found
                for walk in walks
                for pairs, backward in links
                for found in pairs.neighbours(walk & LOW, backward)
            }
            walks = [walk for walk in further - new if not is_old(walk)]
            new.update(walks)
        return np.array(sorted(new), np.int64), np.array(sorted(walks), np.int64)
