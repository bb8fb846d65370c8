"""A minimal set of constraints that contradicts the goal."""

from __future__ import annotations

import time
from collections.abc import Sequence

from sln_rdf.constraints.deds import DED, Constraint, ConstraintKind
from sln_rdf.constraints.graph import DependencyGraph
from sln_rdf.constraints.reduction import reduce_graph
from sln_rdf.constraints.solving.solver import Open, Refuted, solve, suspects


def minimal_clash(deds: Sequence[DED], deadline: float) -> tuple[list[Constraint], bool]:
    """Shrink the refuted `deds`, one constraint at a time. Also say if each was shown needed."""
    if (used := suspects(deds, deadline)) is not None:
        deds = [
            ded
            for ded in deds
            if ded.constraint in used or ded.constraint.kind == ConstraintKind.GOAL
        ]
    minimal = True
    for constraint in reversed(_constraints(deds)):
        rest = [ded for ded in deds if ded.constraint is not constraint]
        if len(rest) == len(deds):
            continue  # it went with an earlier one
        if time.monotonic() >= deadline:
            return _constraints(deds), False
        reduction = reduce_graph(DependencyGraph(rest))
        now = time.monotonic()
        outcome = solve(reduction, now + (deadline - now) / 2)
        if isinstance(outcome, Refuted):
            deds = reduction.kept
        elif isinstance(outcome, Open) and not outcome.never_finite:
            minimal = False
    return _constraints(deds), minimal


def clashes_alone(deds: Sequence[DED], deadline: float) -> bool:
    """Whether they were shown to contradict one another without the goal."""
    own = [ded for ded in deds if ded.constraint.kind != ConstraintKind.GOAL]
    reduction, now = reduce_graph(DependencyGraph(own)), time.monotonic()
    return bool(reduction.kept) and isinstance(
        solve(reduction, now + (deadline - now) / 8), Refuted
    )


def _constraints(deds: Sequence[DED]) -> list[Constraint]:
    return list(
        dict.fromkeys(d.constraint for d in deds if d.constraint.kind != ConstraintKind.GOAL)
    )
