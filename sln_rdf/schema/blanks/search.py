"""An isomorphism between two clusters whose nodes the colours do not all tell apart.

It pairs two nodes that look alike, refines the colours from there, and goes back if the two sides
then differ. Where the likeness is a true symmetry, the first choice holds.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sln_rdf.budget import check_budget
from sln_rdf.errors import LimitError
from sln_rdf.schema.blanks.layout import Arcs

#: How many triples may be looked at for choices that fail.
MAX_WASTED_STEPS = 5_000_000


class _Cell(NamedTuple):
    """Nodes that look alike, as many on each side, and the cell that they were split from."""

    sides: tuple[set[int], set[int]]
    parent: int


class IsomorphismSearch:
    """Nodes from `size` on are not blank, and count through the `colours` of those that are."""

    def __init__(self, arcs: Arcs, colours: list[int], size: int) -> None:
        self._arcs, self._colours, self._size = arcs, colours, size
        self._wasted = 0
        self._cells: list[_Cell] = []
        self._home: dict[int, int] = {}
        self._seconds: set[int] = set()
        #: For each cell, the steps that it took to split the others by it.
        self._steps: list[int] = []

    def between(self, firsts: list[int], seconds: list[int]) -> list[int] | None:
        """The partner of each of `firsts`, or None if the clusters are not isomorphic."""
        nodes = [*firsts, *seconds]
        self._cells, self._steps = [_Cell((set(firsts), set(seconds)), 0)], [0]
        self._home, self._seconds = dict.fromkeys(nodes, 0), set(seconds)
        holds = self._split({node: self._colours[node] for node in nodes}) and self._refine(0)
        # A choice is the place of a node, the cells there were before it, and its other partners.
        choices: list[tuple[int, int, Iterator[int]]] = []
        place = 0
        while True:
            if holds:
                while place < len(firsts) and len(self._rivals(firsts[place])) == 1:
                    place += 1
                if place == len(firsts):
                    return [self._rivals(node).pop() for node in firsts]
                choices.append((place, len(self._cells), _each(self._rivals(firsts[place]))))
            elif not choices:
                self._undo(0)
                return None
            place, count, partners = choices[-1]
            self._undo(count)
            if (partner := next(partners, None)) is None:
                choices.pop()
                holds = False
            else:
                holds = self._split({firsts[place]: 0, partner: 0}) and self._refine(count)

    def _rivals(self, node: int) -> set[int]:
        return self._cells[self._home[node]].sides[1]

    def _refine(self, number: int) -> bool:
        """Split the cells by their triples with each cell from `number` on, new ones included."""
        while number < len(self._cells):
            check_budget()
            marks: dict[int, list[int]] = defaultdict(list)
            for side in self._cells[number].sides:
                for node in side:
                    self._steps[number] += len(self._arcs[node])
                    for predicate, other in self._arcs[node]:
                        if other < self._size:
                            marks[other].append(predicate)
            if not self._split({node: tuple(sorted(found)) for node, found in marks.items()}):
                return False
            number += 1
        return True

    def _split(self, marks: dict[int, object]) -> bool:
        """Part the nodes of each cell by their marks. False if the sides do not part alike."""
        groups: dict[tuple[int, object], list[int]] = defaultdict(list)
        for node, mark in marks.items():
            groups[self._home[node], mark].append(node)
        # The largest comes last, and stays where it is if nothing else is left there.
        for (number, _), nodes in sorted(groups.items(), key=lambda group: len(group[1])):
            if 2 * len(self._seconds.intersection(nodes)) != len(nodes):
                return False
            if len(nodes) < 2 * len(self._cells[number].sides[0]):
                self._cells.append(_Cell((set(), set()), number))
                self._steps.append(0)
                self._move(nodes, len(self._cells) - 1)
        return True

    def _move(self, nodes: Iterable[int], number: int) -> None:
        for node in nodes:
            side = node in self._seconds
            self._cells[self._home[node]].sides[side].discard(node)
            self._cells[number].sides[side].add(node)
            self._home[node] = number

    def _undo(self, count: int) -> None:
        while len(self._cells) > count:
            (ours, theirs), parent = self._cells[-1]
            self._move([*ours, *theirs], parent)
            self._cells.pop()
            self._wasted += self._steps.pop() + len(ours)
        if self._wasted > MAX_WASTED_STEPS:
            raise LimitError(
                f"the blank nodes are too alike to be paired in {MAX_WASTED_STEPS:,} steps;"
                " give some of them IRIs"
            )


def _each(nodes: set[int]) -> Iterator[int]:
    """The set is listed only if the first fails, by when it is as it was."""
    nodes.add(first := nodes.pop())
    yield first
    yield from nodes - {first}
