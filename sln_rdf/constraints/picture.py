"""The constraint dependency graph before and after reduction: the paper's figures 4 and 5."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sln_rdf.constraints.deds import DED, ConstraintKind
from sln_rdf.constraints.graph import DependencyGraph
from sln_rdf.constraints.notation import side_texts, statement_text
from sln_rdf.constraints.overview import draw_overview
from sln_rdf.constraints.reduction import Reduction
from sln_rdf.drawing import Drawing, Edge, Style, Vertex, draw, stack
from sln_rdf.terms import Prefixes

# A schema with more DEDs than this gets an overview instead.
MAX_DRAWN_WHOLE = 24

_LEGEND: Mapping[Style, str] = {
    "accent": "goal",
    "strong": "left side of a DED that is kept",
    "plain": "repair, and what it may violate",
    "muted": "dropped, or no dependency, by the theorem (T) shown",
}


def draw_reduction(reduction: Reduction, names: Prefixes) -> Drawing:
    kept = set(reduction.kept)
    deds = [
        d
        for d in reduction.graph.deds
        if d.constraint.kind != ConstraintKind.DECLARATION or d in kept
    ]
    if len(deds) > MAX_DRAWN_WHOLE:
        return draw_overview(reduction, names)
    after = [ded for ded in deds if ded in kept]
    return stack(
        draw(*_elements(deds, reduction, names), title=f"Before: {_count(deds)}", legend=_LEGEND),
        draw(*_elements(after, reduction, names), title=f"After: {_count(after)}"),
    )


def _count(deds: Sequence[DED]) -> str:
    count = sum(ded.number is not None for ded in deds)
    return f"{count:,} DED{'s' * (count != 1)}"


def _elements(
    deds: Sequence[DED], reduction: Reduction, names: Prefixes
) -> tuple[list[Vertex], list[Edge]]:
    kept = set(reduction.kept)
    nodes, edges = [], []
    for ded in deds:
        left, *repairs = side_texts(ded.body, ded.repairs, names)
        label = f"{f'({ded.number}) ' if ded.number else ''}{left}{'' if repairs else ' → ⊥'}"
        styles: tuple[Style, Style] = ("strong", "plain")
        if ded not in kept:
            label, styles = f"{label}\nT{reduction.theorem(ded)}", ("muted", "muted")
        elif ded.constraint.kind == ConstraintKind.GOAL:
            styles = ("accent", "accent")
        nodes.append(
            Vertex(ded, label, styles[0], note=statement_text(ded.constraint.triples, names))
        )
        for repair, text in zip(ded.repairs, repairs, strict=True):
            nodes.append(Vertex(repair, text, styles[1]))
            edges.append(Edge(ded, repair))
    for edge in DependencyGraph(deds).edges():
        theorem = reduction.edge_theorem(edge)
        line = Edge(edge.repair, edge.target)
        edges.append(line._replace(label=f"T{theorem}", style="muted") if theorem else line)
    return nodes, edges
