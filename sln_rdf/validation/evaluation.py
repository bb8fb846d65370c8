"""Any shape for any column of nodes, on one immutable view of the data."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyshacl.errors import ReportableRuntimeError, ValidationFailure
from rdflib.term import Node

from sln_rdf.budget import Budget, check_budget
from sln_rdf.engine.keys import (
    NO_KEYS,
    Ints,
    Mask,
    among,
    distinct,
    first_of,
    pack,
    second_of,
    unpack,
)
from sln_rdf.engine.relation import EMPTY, Relation
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.syntax.shacl.spelling import Speller
from sln_rdf.validation.circuit import FALSE, TRUE, UNDEFINED
from sln_rdf.validation.components import core_findings
from sln_rdf.validation.data import DataView
from sln_rdf.validation.findings import Findings, ValueNodes, look_up
from sln_rdf.validation.options import Options
from sln_rdf.validation.queried import QueriedConstraint, custom_focus, queried_findings
from sln_rdf.validation.recursion import Cycles, Unfolding

#: How deeply shapes may nest, where they are not recursive. Each level takes Python's stack.
MAX_DEPTH = 100
#: The details of a result follow a recursive `sh:node` this many times, as they may have no end.
_RECURSIVE_DETAILS = 3
#: Each turn multiplies them. One constraint's follow it less often if they would be more than this.
_MANY_DETAILS = 20_000
#: Shapes that share nested shapes can double the ways down at each level, and each way has results.
#: One constraint's details follow so many ways. More through `sh:property` are refused.
_MOST_WAYS = 1_000

#: The place of each constraint on the way down from a shape that was asked about.
_Trail = tuple[int, ...]


@dataclass
class _Visit:
    """The nodes that reach one shape, each beside its origin. One that comes twice fails twice."""

    trail: _Trail
    origins: list[Ints] = field(default_factory=list)
    nodes: list[Ints] = field(default_factory=list)
    #: The place of the one constraint that is asked about, if not all are.
    only: int | None = None


class Evaluation:
    """Remembers which nodes conform to which shapes. One thread at a time may use it."""

    def __init__(
        self,
        shapes: ShapesGraph,
        data: DataView,
        options: Options | None = None,
        budget: Budget | None = None,
    ) -> None:
        self.shapes, self.data = shapes, data
        self.options, self.budget = options or Options(), budget or Budget()
        self.memo: dict[Any, Any] = {}
        self.cycles = Cycles(shapes)
        self._max_depth = min(self.options.max_validation_depth or MAX_DEPTH, MAX_DEPTH)
        self._depth = self._ways_detailed = 0
        # For each shape, the sorted keys `pack(node, state in the circuit)`.
        self._verdicts: dict[Node, Ints] = {}
        self._trusted: Mapping[Node, Relation] = {}

    def on(self, data: DataView) -> "Evaluation":
        """The same for other data, keeping what is known of the shapes."""
        return self if data is self.data else self.trusting(data, {})

    def trusting(self, data: DataView, trusted: Mapping[Node, Relation]) -> "Evaluation":
        """As `on`, but it takes the nodes in `trusted` to conform to their shapes, unchecked."""
        other = copy(self)
        other.data, other._verdicts, other._trusted = data, {}, trusted
        return other

    def conforming(self) -> dict[Node, Ints]:
        """For each shape, the sorted nodes that have been found to conform to it."""
        return {s: first_of(keys[second_of(keys) == TRUE]) for s, keys in self._verdicts.items()}

    def roots(self) -> Iterable[Node]:
        """The shapes that may have focus nodes."""
        return self.options.use_shapes or self.shapes.targets

    def focus(self, shape: Node) -> Ints:
        """Its focus nodes under the options, sorted. A deactivated shape has none."""
        only, chosen = self.options.focus_nodes, self.options.use_shapes
        targets = self.shapes.targets.get(shape)
        if chosen and shape not in chosen:
            return NO_KEYS
        if chosen and only:
            nodes = distinct([self.data.numbers(only)])
        else:
            nodes = NO_KEYS if targets is None else self.data.targeted(targets)
            if targets is not None and targets.custom and not self.shapes[shape].deactivated:
                nodes = distinct([nodes, self.data.in_foreground(custom_focus(self, shape))])
            if only and len(nodes):
                nodes = nodes[among(nodes, np.sort(self.data.numbers(only)))]
        return NO_KEYS if not len(nodes) or self.shapes[shape].deactivated else nodes

    def conforms(self, shape: Node, nodes: Ints) -> Mask:
        """For each of `nodes`, in any order and with repeats."""
        if not len(nodes):
            return np.zeros(0, np.bool_)
        if shape in self._trusted and (trusted := self._trusted[shape].contains(nodes)).any():
            trusted[~trusted] = self.conforms(shape, nodes[~trusted])
            return trusted
        known = self._verdicts.get(shape, NO_KEYS)
        if len(new := nodes[~among(nodes, first_of(known))]):
            with self._deeper(shape, 1):
                self._decide(self.shapes[shape], distinct([new]))
            known = self._verdicts[shape]
        states = second_of(known[known.searchsorted(pack(nodes, 0))])
        if len(undefined := nodes[states == UNDEFINED]):
            spell = Speller(self.data.view.triples, self.data.namespaces).briefly
            raise ValidationFailure(  # type: ignore[no-untyped-call]
                f"the shape {self.shapes.name(shape)} is recursive through negation (sh:not,"
                " sh:xone, sh:qualifiedMaxCount or disjoint qualified shapes), so it is undefined"
                f" whether {spell(self.data.terms.nodes[int(undefined[0])])} conforms to it"
            )
        conforming: Mask = states == TRUE
        return conforming

    def _decide(self, shape: tree.Shape, nodes: Ints) -> None:
        if cycle := self.cycles.through(shape.node):
            unfolding = Unfolding(self, cycle, self._findings, self._trusted)
            verdicts = unfolding.verdicts(shape.node, nodes)
        else:
            values = self._values(shape, nodes)
            found = (self._findings(shape, constraint, values) for constraint in shape.constraints)
            states = np.full(len(nodes), TRUE)
            for findings in filter(None, found):
                states[nodes.searchsorted(findings.origin)] = FALSE
                if not states.any():
                    break
            verdicts = {shape.node: (nodes, states)}
        for node, columns in verdicts.items():
            self._verdicts[node] = distinct([self._verdicts.get(node, NO_KEYS), pack(*columns)])

    def results(self, tasks: Iterable[tuple[Node, Ints]]) -> list[Findings]:
        """Of each shape for its nodes. A property shape that several share is evaluated once."""
        return self._results(tasks, 0)

    def results_at(self, root: Node, place: int, nodes: Ints) -> list[Findings]:
        """Those of a node shape's results that come from its constraint at `place`."""
        shape = self.shapes[root]
        if isinstance(constraint := shape.constraints[place], tree.PropertyConstraint):
            return self.results([(self.shapes.nested(shape, constraint)[0].node, nodes)])
        visit = _Visit((), [nodes], [nodes], place)
        return [findings for _, findings in self._visit(shape, visit, 0)]

    def _results(self, tasks: Iterable[tuple[Node, Ints]], turns: int) -> list[Findings]:
        visits: dict[Node, _Visit] = {}
        for number, (root, focus) in enumerate(tasks):
            for shape, trail, origins, nodes in self._descend(root, focus):
                visit = visits.setdefault(shape, _Visit((number, *trail)))
                visit.origins.append(origins)
                visit.nodes.append(nodes)
        found: list[tuple[_Trail, Findings]] = []
        for node, visit in visits.items():
            with self._deeper(node, min(len(visit.trail) - 1, 1)):
                found += self._visit(self.shapes[node], visit, turns)
        return [findings for _, findings in sorted(found, key=lambda pair: pair[0])]

    def _descend(self, root: Node, focus: Ints) -> Iterator[tuple[Node, _Trail, Ints, Ints]]:
        """The shapes whose results are the root's own: itself, and those below `sh:property`."""
        waiting: list[tuple[Node, _Trail, Ints, Ints]] = [(root, (), focus, focus)]
        seen: dict[Node, Relation] = defaultdict(lambda: EMPTY)
        ways: Counter[Node] = Counter()
        while waiting:
            node, trail, origins, nodes = waiting.pop()
            shape = self.shapes[node]
            if not len(nodes):
                continue
            children = [
                (place, self.shapes.nested(shape, constraint)[0].node)
                for place, constraint in enumerate(shape.constraints)
                if isinstance(constraint, tree.PropertyConstraint)
            ]
            if shape.path is None:
                waiting += [(child, (*trail, place), origins, nodes) for place, child in children]
            elif children:
                if self.cycles.through(node):  # once is enough, and twice may be for ever
                    new = seen[node].absent(distinct([pack(origins, nodes)]))
                    seen[node], (origins, nodes) = seen[node].plus(new), unpack(new)
                    if len(new):  # a step along the data, and not one more way to the same
                        ways.clear()
                else:
                    ways[node] += 1
                if ways[node] > _MOST_WAYS:
                    raise ReportableRuntimeError(
                        f"the shape {self.shapes.name(root)} reaches {self.shapes.name(node)} by"
                        f" over {_MOST_WAYS:,} ways, each of which would repeat its results"
                    )
                reached = self._values(shape, distinct([nodes]))
                steps = Relation.of(np.sort(pack(reached.owners, reached.values)))
                rows, values = look_up(steps, nodes)
                for place, child in children:
                    fails = ~self.conforms(child, values)
                    below = (*trail, place)[:MAX_DEPTH]
                    waiting.append((child, below, origins[rows[fails]], values[fails]))
            if len(nodes):
                yield node, trail, origins, nodes

    def _visit(
        self, shape: tree.Shape, visit: _Visit, turns: int
    ) -> Iterator[tuple[_Trail, Findings]]:
        own = [
            (place, constraint)
            for place, constraint in enumerate(shape.constraints)
            if visit.only in (None, place) and not isinstance(constraint, tree.PropertyConstraint)
        ]
        if not own:
            return
        values = self._values(shape, distinct(visit.nodes))
        is_direct = len(visit.nodes) == 1 and visit.nodes[0] is visit.origins[0]
        for place, constraint in own:
            if not (found := self._findings(shape, constraint, values)):
                continue
            if isinstance(constraint, tree.NodeConstraint):
                found = self._with_details(found, constraint.shape, turns)
            if not is_direct:
                asked, rows = found.rows_from(np.concatenate(visit.nodes))
                found = replace(found.take(rows), origin=np.concatenate(visit.origins)[asked])
            yield (*visit.trail, place), found

    def _with_details(self, found: Findings, nested: Node, turns: int) -> Findings:
        if self._depth >= 0:  # `found` is no detail itself
            self._ways_detailed = 0
        if nested not in self.cycles.through(found.shape.node):
            self._ways_detailed += 1
            if self._ways_detailed > _MOST_WAYS:
                return found
            return replace(found, details=self._details(found, nested, turns))
        for taken in range(turns + 1, _RECURSIVE_DETAILS + 1):
            found = replace(found, details=self._details(found, nested, taken))
            if turns or found.detail_counts().sum() <= _MANY_DETAILS:
                break
        return found

    def _details(self, found: Findings, nested: Node, turns: int) -> tuple[Findings, ...]:
        # Depth is limited where the verdicts are found, and these have been.
        depth, self._depth = self._depth, -MAX_DEPTH
        try:
            return tuple(self._results([(nested, distinct([found.value]))], turns))
        finally:
            self._depth = depth

    def _values(self, shape: tree.Shape, nodes: Ints) -> ValueNodes:
        return ValueNodes.along(self.data.view, shape.path, nodes, self.budget)

    def _findings(
        self, shape: tree.Shape, constraint: tree.ShapeConstraint, nodes: ValueNodes
    ) -> Findings | None:
        check_budget()
        if isinstance(constraint, QueriedConstraint):
            return queried_findings(self, shape, constraint, nodes)
        return core_findings(self, shape, constraint, nodes)

    @contextmanager
    def _deeper(self, shape: Node, levels: int) -> Iterator[None]:
        if self._depth + levels >= self._max_depth:
            raise ReportableRuntimeError(
                f"Validation path too deep!\nthe shape {self.shapes.name(shape)} is nested"
                f" {self._max_depth} deep, which is the limit"
            )
        self._depth += levels
        try:
            yield
        finally:
            self._depth -= levels
