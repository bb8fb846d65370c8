"""RDF lists: the one reader, for graphs and for integers, and the one writer.

A list is whole if each of its cells has exactly one rdf:first and one rdf:rest, and the last
rdf:rest is rdf:nil. OWL and SHACL both ask for that. Anything else is a `ListError`:

- a cell with no rdf:rest, the last included. More members may have been meant to follow, and an
  intersection or a chain that is cut short concludes too much;
- a fork, which is a cell with two of either;
- a circle.

Length is no fault: a list is read in a loop, in time proportional to it.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

from rdflib import RDF, BNode
from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.terms.view import Triple

T = TypeVar("T", bound=Hashable)

_FIRST, _REST, _NIL = RDF.first, RDF.rest, RDF.nil


class ListError(SLNError):
    """A list is not whole. The message starts "its list", to follow the name of what holds it."""


class HasObjects(Protocol):
    """An rdflib graph, or a `View`."""

    def objects(self, subject: Node, predicate: Node, /) -> Iterable[Node]: ...


def list_cells(
    head: T, nil: T, firsts: Callable[[T], Collection[T]], rests: Callable[[T], Collection[T]]
) -> dict[T, T]:
    """The member of each cell, in order, given the rdf:first and rdf:rest values of a node."""
    cells: dict[T, T] = {}
    while head != nil:
        if head in cells:
            raise ListError("its list is circular")
        cells[head] = _only(firsts(head), "rdf:first")
        head = _only(rests(head), "rdf:rest")
    return cells


def _only(values: Collection[T], predicate: str) -> T:
    if not values:
        raise ListError(f"its list is broken: a cell has no {predicate}")
    if len(values) > 1:
        raise ListError(f"its list forks: a cell has more than one {predicate}")
    (value,) = values
    return value


def list_members(graph: HasObjects, head: Node) -> list[Node]:
    """The members of the list that starts at `head`.

    >>> from rdflib import Graph, Literal
    >>> graph, triples = Graph(), []
    >>> head = write_list([Literal("a"), Literal("b")], triples.append)
    >>> graph += triples
    >>> [str(member) for member in list_members(graph, head)]
    ['a', 'b']
    """
    # Sets, because a union of graphs gives a triple once for each graph that has it.
    cells = list_cells(
        head,
        _NIL,
        lambda cell: set(graph.objects(cell, _FIRST)),
        lambda cell: set(graph.objects(cell, _REST)),
    )
    return list(cells.values())


def write_list(
    members: Sequence[Node], add: Callable[[Triple], object], blanks: Iterator[BNode] | None = None
) -> Node:
    """Give `add` the triples of a list, and return its head. `blanks` names cells, last first."""
    head: Node = _NIL
    for member in reversed(members):
        cell = BNode() if blanks is None else next(blanks)
        add((cell, _FIRST, member))
        add((cell, _REST, head))
        head = cell
    return head
