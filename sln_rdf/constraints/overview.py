"""A picture of an extract that is too large to draw DED by DED.

It has a box for each class and property near the goal, and an arrow for the constraint that first
leads to it. The shortest ways to a denial come first, since those are what can refute the goal.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rdflib import RDF, SH, Literal, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import DED, ConstraintKind
from sln_rdf.constraints.formulas import NODE, Predicate
from sln_rdf.constraints.graph import DependencyGraph
from sln_rdf.constraints.notation import statement_text
from sln_rdf.constraints.reduction import Reduction
from sln_rdf.drawing import Drawing, Edge, Style, Vertex, draw
from sln_rdf.schema.rule import local_name
from sln_rdf.syntax.owl.spelling import SWRL
from sln_rdf.syntax.shacl.excerpts import TARGET_PREDICATES
from sln_rdf.syntax.shacl.statements import SHACL
from sln_rdf.terms import SLN, Prefixes
from sln_rdf.terms.prefixes import clipped
from sln_rdf.terms.text import to_text
from sln_rdf.wording import counted

MOST_TERMS, MOST_DENIALS, MOST_COLUMNS = 20, 4, 5
_LONGEST_NOTE = 400

_LEGEND: Mapping[Style, str] = {
    "accent": "goal",
    "strong": "kept: what an instance may need",
    "alert": "kept: what must not be",
    "muted": "dropped: it can always be had (theorem 6)",
}
_ON_THE_WAY = {
    SH.property,
    SH.node,
    SH.path,
    SH.inversePath,
    SH.alternativePath,
    *TARGET_PREDICATES,
}


class _Arrival(NamedTuple):
    """The constraint by which one term leads to another. No term leads to those of the goal."""

    source: Predicate | None
    ded: DED


_Tree = dict[Predicate, _Arrival]


def draw_overview(reduction: Reduction, names: Prefixes) -> Drawing:
    kept = set(reduction.kept)
    tree, passed = _tree(reduction)
    denials = _nearest_denials(reduction, tree)
    shown = _chosen(tree, denials)
    ends = {term for ded in denials for term in _premises(ded)}
    parents = _shortened({term: tree[term].source for term in tree if term in shown}, ends)

    captions = names.captions(URIRef(term.name) for term in parents)
    hidden = Counter(source for term, (source, _) in tree.items() if term not in shown)
    nodes, edges = [], []
    for term, parent in parents.items():
        iri, (source, ded) = URIRef(term.name), tree[term]
        label = local_name(iri) if captions[iri] == to_text(iri) else captions[iri]
        label += f"\n(and on to {hidden[term]:,} more)" * (term in hidden)
        style: Style = "accent" if source is None else "strong" if ded in kept else "muted"
        nodes.append(Vertex(term, label, style, note=names.show(iri)))
        if parent is not None:
            way = [tree[t].ded for t in _way_up(tree, term, parent)][::-1]
            word = counted(len(way), "step") if way[1:] else _word(ded)
            note = "\n".join(_note(step, names) for step in way)
            edges.append(Edge(parent, term, word, "plain" if ded in kept else "muted", note))
    for ded in denials:
        nodes.append(Vertex(ded, _denial_text(ded, names), "alert", note=_note(ded, names)))
        edges += (Edge(term, ded, style="alert") for term in _premises(ded))
    if apart := sum(ded.number is not None for ded in kept - passed):
        text = f"Also kept, since they apply whatever the goal: {counted(apart, 'DED')}"
        nodes.append(Vertex(None, text))

    styles = {node.style for node in nodes}
    legend = {style: text for style, text in _LEGEND.items() if style in styles}
    return draw(nodes, edges, title=_title(reduction, len(parents), len(tree)), legend=legend)


def _title(reduction: Reduction, drawn: int, reached: int) -> str:
    numbered = [ded for ded in reduction.graph.deds if ded.number]
    kept = sum(ded.number is not None for ded in reduction.kept)
    title = f"Kept {kept:,} of {counted(len(numbered), 'DED')}"
    if drawn < reached:
        title += f". Drawn: {drawn} of the {reached:,} terms that the goal leads to"
    return title


def _tree(reduction: Reduction) -> tuple[_Tree, set[DED]]:
    """Breadth first by the DEDs that are kept, then by the harmless. With all the DEDs passed."""
    tree: _Tree = {}
    goals = [d for d in reduction.graph.roots if d.constraint.kind == ConstraintKind.GOAL]
    done: set[DED] = set()
    for deds in (reduction.kept, list(reduction.harmless)):
        graph = DependencyGraph(deds)
        todo = deque(_Arrival(None, goal) for goal in goals)
        todo += (_Arrival(term, ded) for term in tree for ded, _ in graph.triggers(term))
        while todo:
            if (arrival := todo.popleft()).ded in done:
                continue
            done.add(ded := arrival.ded)
            repairs = [reduction.harmless[ded]] if ded in reduction.harmless else ded.repairs
            for term in (atom.predicate for repair in repairs for atom in repair.atoms):
                onward = [target for target, _ in graph.triggers(term)]
                if term.kind == "helper":  # it has no box, and passes its source on
                    todo.extendleft(_Arrival(arrival.source, target) for target in onward[::-1])
                elif term not in tree:
                    tree[term] = arrival
                    todo += (_Arrival(term, target) for target in onward)
    return tree, done


def _premises(ded: DED) -> list[Predicate]:
    terms = (atom.predicate for atom in ded.body.atoms)
    return list(dict.fromkeys(term for term in terms if term != NODE))


def _nearest_denials(reduction: Reduction, tree: _Tree) -> list[DED]:
    """As many as leave room for the ways to them."""
    place = {term: n for n, term in enumerate(tree)}
    found = {
        ded.constraint: ded
        for ded in reduction.kept
        if not ded.repairs and _premises(ded) and all(term in tree for term in _premises(ded))
    }
    nearest = sorted(found.values(), key=lambda ded: max(map(place.__getitem__, _premises(ded))))
    del nearest[MOST_DENIALS:]
    while nearest[1:] and len(_ways_to(tree, nearest)) > MOST_TERMS:
        nearest.pop()
    return nearest


def _ways_to(tree: _Tree, denials: list[DED]) -> set[Predicate]:
    return {term for ded in denials for end in _premises(ded) for term in _way_up(tree, end, None)}


def _way_up(tree: _Tree, term: Predicate | None, top: Predicate | None) -> Iterator[Predicate]:
    while term is not None and term != top:
        yield term
        term = tree[term].source


def _chosen(tree: _Tree, denials: list[DED]) -> set[Predicate]:
    shown = _ways_to(tree, denials)
    for term in tree:
        if len(shown) >= MOST_TERMS:
            break
        if len(way := list(_way_up(tree, term, None))) <= MOST_COLUMNS:
            shown.update(way)
    return shown


def _shortened(
    parents: dict[Predicate, Predicate | None], ends: set[Predicate]
) -> dict[Predicate, Predicate | None]:
    """A way that is too long loses the terms at which nothing branches off, the last first."""
    for end in [term for term in parents if term in ends]:
        way = [end]
        while (parent := parents[way[-1]]) is not None:
            way.append(parent)
        children, below, excess = Counter(parents.values()), end, len(way) - MOST_COLUMNS
        for term in way[1:-1]:
            if excess > 0 and children[term] == 1 and term not in ends:
                parents[below], excess = parents.pop(term), excess - 1
            else:
                below = term
    return parents


def _keyword(ded: DED) -> tuple[Node, Node]:
    """The predicate or class that says what kind of constraint it is from, and its value."""
    triples = ded.constraint.triples
    if ded.constraint.kind == ConstraintKind.SHAPE:
        own = (t for t in triples if str(t[1]).startswith(SHACL) and t[1] not in _ON_THE_WAY)
        return next((t[1:] for t in own), (SH.node, RDF.nil))
    _, predicate, value = triples[0] if triples else (None, SLN.forbids, RDF.nil)
    return value if predicate == RDF.type else predicate, value


def _word(ded: DED) -> str:
    keyword, _ = _keyword(ded)
    return "SWRL rule" if keyword == SWRL.Imp else local_name(keyword).removesuffix("Axiom")


def _denial_text(ded: DED, names: Prefixes) -> str:
    keyword, value = _keyword(ded)
    if ded.constraint.kind == ConstraintKind.GOAL:
        return "ruled out by the goal"
    if keyword == SWRL.Imp:
        rule = ded.constraint.triples[0][0]
        return "SWRL rule" if names is names.plain else clipped(names.captions([rule])[rule], 90)
    count = f" {clipped(str(value), 12)}" if isinstance(value, Literal) else ""
    return names.name(keyword) + count


def _note(ded: DED, names: Prefixes) -> str:
    text = clipped(statement_text(ded.constraint.triples, names), _LONGEST_NOTE)
    return f"({ded.number}) {text}" if ded.number else text
