"""The part of a schema that decides whether a goal is satisfiable."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.constraints.deds import DED
from sln_rdf.constraints.rebuilding import SubSchema
from sln_rdf.constraints.reduction import reduce_graph
from sln_rdf.constraints.schema import Constraints, Goal
from sln_rdf.syntax.names import Names
from sln_rdf.terms import Prefixes

if TYPE_CHECKING:
    from sln_rdf.drawing import Drawing


def extract(
    schema: Graph | Constraints, *, terms: Iterable[Node] = (), goal: str | None = None
) -> Extract:
    """Cut `schema` down to what can make `terms`, and the ASK query `goal`, unsatisfiable.

    The goal is satisfiable under the extract exactly if it is under the whole, for any number of
    instances. Validation reports are not kept: for that, see `sln_rdf.extract_shapes`.

    >>> from rdflib import RDFS, Graph, Namespace
    >>> ex = Namespace("http://example.org/")
    >>> small = extract(Graph().add((ex.Cat, RDFS.subClassOf, ex.Animal)), terms=[ex.Cat])
    >>> small.kept, list(small.dropped.values())
    ((), [6])
    """
    constraints = Constraints.of(schema)
    return Extract(constraints, constraints._goal(terms, goal, 1))


class Extract:
    """What `extract` returns."""

    def __init__(self, constraints: Constraints, goal: Goal) -> None:
        self._constraints = constraints
        self._goal = goal
        self._reduction = reduce_graph(constraints._graph.extended(goal.deds))

    @cached_property
    def kept(self) -> Sequence[DED]:
        kept = set(self._reduction.kept)
        return tuple(ded for ded in self._constraints.deds if ded in kept)

    @cached_property
    def dropped(self) -> Mapping[DED, int]:
        """Each other DED, and the theorem that dropped it: 4, 5 or 6."""
        kept, theorem = set(self.kept), self._reduction.theorem
        return {ded: theorem(ded) for ded in self._constraints.deds if ded not in kept}

    @cached_property
    def cut_edges(self) -> Mapping[tuple[DED, DED], int]:
        """The edges that the goal leads to but which are no dependency, by theorem 1, 2 or 3."""
        reduction = self._reduction
        theorems: dict[tuple[DED, DED], int | None] = {}
        for source in sorted((*self.kept, *reduction.harmless), key=lambda ded: ded.number or 0):
            for repair in source.repairs if source.number else ():
                for edge in reduction.graph.edges_from(source, repair):
                    pair = source, edge.target
                    if edge.target.number and theorems.get(pair, 1) is not None:
                        theorems[pair] = reduction.edge_theorem(edge)
        return {pair: theorem for pair, theorem in theorems.items() if theorem is not None}

    @cached_property
    def _sub_schema(self) -> SubSchema:
        constraints = self._constraints
        unread = [*constraints.unread, *self._goal.unread]
        return SubSchema(constraints._source, self._reduction.kept, unread)

    @property
    def removed(self) -> Mapping[str, int]:
        """How many elements of each kind the sub-schema lacks, as the paper counts them."""
        return self._sub_schema.removed()

    def schema(self) -> Graph:
        """The sub-schema, in the spellings of the original.

        It has the constraints that are left or unread, the domains, ranges and value counts of
        their properties, and the hierarchy among their terms.
        """
        return self._sub_schema.graph()

    def shapes(self) -> Graph:
        """The sub-schema as SHACL, for data that holds all that the schema entails."""
        from sln_rdf.constraints.shacl import as_shapes

        return as_shapes(self._sub_schema)

    def draw(self) -> Drawing:
        """The dependency graph before and after, or of a large schema the terms near the goal.

        Those are about 20: the shortest ways to the four nearest denials, then the goal's
        neighbours. An arrow's constraint shows on hovering. `str()` of it is SVG, and a notebook
        shows it.
        """
        source = self._constraints._source
        return picture_of(self, Names(source.prefixes, source.graph))


def picture_of(small: Extract, names: Prefixes) -> Drawing:
    from sln_rdf.constraints.picture import draw_reduction

    return draw_reduction(small._reduction, names)
