"""Directed graphs as self-contained SVG, with no program to install.

The same lists always give the same picture. It has no ids, classes or scripts, so any number of
them can share a page. `str(picture)` is the SVG, and a notebook shows it. Parallel edges of one
style are drawn as one, and so are opposite ones with the same labels.
"""

import re
import textwrap
from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from itertools import groupby, pairwise
from typing import Literal, NamedTuple
from unicodedata import east_asian_width

import networkx as nx
import numpy as np
from scipy.optimize import isotonic_regression

from sln_rdf.errors import LimitError

MAX_NODES, MAX_EDGES, MAX_BENDS = 2_000, 6_000, 100_000
Style = Literal["plain", "strong", "accent", "muted", "alert"]

# Fill, stroke, text colour, stroke width and dashes.
_STYLES = {
    "plain": ("#f6f8fa", "#6e7781", "#1f2328", 1, "none"),
    "strong": ("#cfe5ff", "#0a58ca", "#0a3069", 2, "none"),
    "accent": ("#dcf7e3", "#1a7f37", "#0f4420", 1.2, "none"),
    "muted": ("#ffffff", "#a8b1ba", "#6e7781", 1, "4 3"),
    "alert": ("#ffe5e3", "#cf222e", "#82071e", 1.6, "none"),
}
_GROUPS = "#b9d7f7 #ffd3a3 #bce8b9 #f8bfc4 #dac8f2 #f5eba0 #aee6e3 #e2cdb8 #f7c8ea #d3d9df".split()  # noqa: SIM905
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_HEADING = 'fill="#1f2328" font-size="16" font-weight="bold"'
_LINE, _MARGIN = 15, 16


class Node(NamedTuple):
    """Each of `groups` colours a share of the box. `note` shows on hovering."""

    key: Hashable
    label: str
    style: Style = "plain"
    groups: tuple[str, ...] = ()
    note: str = ""


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    label: str = ""
    style: Style = "plain"
    note: str = ""


@dataclass(frozen=True)
class Drawing:
    width: float
    height: float
    body: str = field(repr=False)

    def __str__(self) -> str:
        w, h = round(self.width + 2 * _MARGIN), round(self.height + 2 * _MARGIN)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{w}" height="{h}"'
            f' viewBox="0 0 {w} {h}" font-family="Helvetica, Arial, sans-serif" font-size="12">\n'
            f'<rect width="{w}" height="{h}" fill="#fff"/>\n{_moved(self, _MARGIN, _MARGIN)}</svg>'
        )

    _repr_svg_ = __str__


def draw(
    nodes: Iterable[Node],
    edges: Iterable[Edge],
    *,
    title: str = "",
    layout: Literal["layers", "forces"] = "layers",
    legend: Mapping[Style, str] | None = None,
) -> Drawing:
    """A picture in which edges run from left to right ("layers") or groups gather ("forces")."""
    known = {node.key: node for node in nodes}
    lines = _merged(edges)
    if len(known) > MAX_NODES or len(lines) > MAX_EDGES:
        raise LimitError(
            f"{len(known):,} nodes and {len(lines):,} edges are too many to draw: the limits are"
            f" {MAX_NODES:,} and {MAX_EDGES:,}. Draw a part"
        )
    groups = dict.fromkeys(group for node in known.values() for group in node.groups)
    colours = {group: _GROUPS[n % len(_GROUPS)] for n, group in enumerate(groups)}
    boxes = {key: _Box(*_size(node.label, 20, 11)) for key, node in known.items()}
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((boxes[key], {"node": node}) for key, node in known.items())
    for edge in lines:
        graph.add_edge(boxes[edge.source], boxes[edge.target], edge=edge)

    pieces = []
    for members in sorted(nx.weakly_connected_components(graph), key=len, reverse=True):
        piece = nx.MultiDiGraph()  # a subgraph view would take its order from the set
        piece.add_nodes_from((box, graph.nodes[box]) for box in boxes.values() if box in members)
        piece.add_edges_from(graph.edges(list(piece), data=True))
        pieces.append(_draw_piece(piece, layout, lines, colours))
    picture = _packed(pieces, 28)
    keys, chips = [Node(0, text, style) for style, text in (legend or {}).items()], []
    for key in keys + [Node(0, group, groups=(group,)) for group in groups]:
        swatch = _draw_node(key._replace(label=""), _Box(18, 12, 9, 7), colours)
        chips.append(Drawing(_width(key.label) + 36, 14, swatch + _text(key.label, 24, 11)))
    above = [Drawing(_width(title) * 1.45, 18, _text(title, 0, 14, _HEADING))] if title else []
    above += [_packed(chips, 8, max(picture.width, 500))] if chips else []
    return stack(*above, picture, gap=16)


def stack(*drawings: Drawing, gap: float = 40) -> Drawing:
    """One below another, as for a graph before and after a change."""
    return _packed(drawings, gap, 0)


@dataclass(eq=False)
class _Box:
    """The room for a node, a label or a bend, about its centre. `above` is kept for loops."""

    width: float
    height: float
    x: float = 0
    y: float = 0
    above: float = 0

    def border(self, toward: complex) -> complex:
        way = toward - complex(self.x, self.y)
        times = 2 * max(abs(way.real) / self.width, abs(way.imag) / self.height, 0.5)
        return toward - way + way / times


#: The control points of cubic curves, from source to target, and the place of the label.
_Route = tuple[list[complex], complex]
_Lines = dict[Edge, bool]
_Colours = Mapping[str, str]


def _merged(edges: Iterable[Edge]) -> _Lines:
    """The edges to draw, and whether each has a head at both ends."""
    parallel = defaultdict(list)
    for edge in edges:
        parallel[edge.source, edge.target, edge.style].append(edge)
    merged: dict[tuple[Hashable, Hashable, Style], tuple[Edge, bool]] = {}
    for (source, target, style), same in parallel.items():
        label = ", ".join(dict.fromkeys(edge.label for edge in same if edge.label))
        opposite, _ = merged.get((target, source, style), (None, False))
        if both := opposite is not None and opposite.label == label:
            source, target, same = target, source, [*parallel[target, source, style], *same]
        note = "\n".join(dict.fromkeys(edge.note for edge in same if edge.note))
        merged[source, target, style] = Edge(source, target, label, style, note), both
    return dict(merged.values())


def _ranks(graph: nx.MultiDiGraph) -> dict[_Box, int]:
    """A column for each node, such that few edges run backward and all are short."""
    merged = nx.condensation(graph)
    place = {part: n for n, part in enumerate(nx.topological_sort(merged))}
    part = merged.graph["mapping"]
    order = sorted(graph, key=lambda b: (place[part[b]], graph.in_degree(b) - graph.out_degree(b)))
    ranks: dict[_Box, int] = {}
    for box in order:
        ranks[box] = 1 + max((ranks.get(b, -1) for b in nx.all_neighbors(graph, box)), default=-1)
    for box in reversed(order):
        others = [ranks[b] for b in nx.all_neighbors(graph, box) if b is not box]
        later = [rank for rank in others if rank > ranks[box]]
        if 2 * len(later) > len(others):
            ranks[box] = min(later) - 1
    return ranks


def _in_layers(graph: nx.MultiDiGraph) -> tuple[dict[Edge, _Route], list[_Box]]:
    """Sugiyama's method. Odd columns hold the labels of edges, so that none is covered."""
    column = {box: 2 * rank for box, rank in _ranks(graph).items()}
    column_of, labels = column.__getitem__, {}
    if sum(abs(column[a] - column[b]) for a, b in graph.edges()) > MAX_BENDS:
        raise LimitError(f"the edges would pass more than {MAX_BENDS:,} columns. Draw a part")
    chains: dict[Edge, list[_Box]] = {}
    near: list[dict[_Box, list[_Box]]] = [defaultdict(list), defaultdict(list)]
    for source, target, edge in graph.edges(data="edge"):
        if source is not target:
            left, right = sorted((source, target), key=column_of)
            bends = [_Box(0, 0) for _ in range(column[right] - column[left] - 1)]
            column.update((bend, column[left] + 1 + n) for n, bend in enumerate(bends))
            label = labels[edge] = bends[len(bends) // 4 * 2]
            label.width, label.height = _size(edge.label, 6, 0)
            for a, b in pairwise(chain := [left, *bends, right]):
                near[0][b].append(a)
                near[1][a].append(b)
            chains[edge] = chain if left is source else chain[::-1]
    layers = [list(layer) for _, layer in groupby(sorted(column, key=column_of), column_of)]
    layers = _untangled(layers, near)
    _align(layers, near)
    x, reach, routes = 0.0, {}, {}
    for layer in layers:
        half = max(box.width for box in layer) / 2
        steep = max((abs(box.y - b.y) for box in layer for b in near[0][box]), default=0)
        x += half + min(20 + steep / 6, 120)
        for box in layer:
            box.x, reach[box] = x, half
        x += half
    for edge, chain in chains.items():
        way = 1 if chain[0].x < chain[-1].x else -1
        # Level across each column and curved between them, so that no box is crossed.
        stops = [complex(b.x + side * way * reach[b], b.y) for b in chain for side in (-1, 1)]
        for end, out, (box, toward) in ((0, way, chain[:2]), (-2, -way, chain[:-3:-1])):
            y = box.y + (box.height / 2 - 2) * float(np.tanh((toward.y - box.y) / 45))
            stub = [complex(box.x + out * far, y) for far in (box.width / 2, reach[box] + 6)]
            stops[end], stops[end + 1] = stub[:: out * way]
        points = stops[:1]
        for p, q in pairwise(stops):
            points += [p + (q - p).real / 2, q - (q - p).real / 2, q]
        routes[edge] = (points, complex(labels[edge].x, labels[edge].y))
    return routes, list(column)


def _untangled(layers: list[list[_Box]], near: list[dict[_Box, list[_Box]]]) -> list[list[_Box]]:
    """The order with the fewest crossings that sweeps by barycentre come upon."""
    place = {box: n for layer in layers for n, box in enumerate(layer)}
    tried = []
    for sweep in range(24 if len(place) < 3_000 else 4):
        side = near[sweep % 2]
        for layer in layers[:: -1 if sweep % 2 else 1]:
            led = [box for box in layer if side[box]][:: -1 if sweep % 4 > 1 else 1]
            led.sort(key=lambda box: sum(place[b] for b in side[box]) / len(side[box]))
            layer[:] = [led.pop(0) if side[box] else box for box in layer]
            place.update((box, n) for n, box in enumerate(layer))
        crossings = 0
        for layer in layers:
            seen: list[int] = []
            for end in (n for box in layer for n in sorted(place[b] for b in near[1][box])):
                crossings += len(seen) - bisect(seen, end)
                insort(seen, end)
        tried.append((crossings, [list(layer) for layer in layers]))
    return min(tried, key=lambda attempt: attempt[0])[1]


def _align(layers: list[list[_Box]], near: list[dict[_Box, list[_Box]]]) -> None:
    """Move each box as near to the height of its neighbours as the order of its layer allows."""
    for sweep in range(40 if sum(map(len, layers)) < 3_000 else 6):
        for layer in layers[:: -1 if sweep % 2 else 1]:
            gaps = [(a.height + b.height) / 2 + b.above + 10 for a, b in pairwise(layer)]
            least = np.cumsum([0, *gaps])
            around = [near[0][box] + near[1][box] or [box] for box in layer]
            wanted = np.array([sum(b.y for b in boxes) / len(boxes) for boxes in around])
            for box, y in zip(layer, isotonic_regression(wanted - least).x + least, strict=True):
                box.y = float(y)


def _by_forces(graph: nx.MultiDiGraph) -> tuple[dict[Edge, _Route], list[_Box]]:
    boxes, nodes = list(graph), graph.nodes(data="node")
    springs = nx.empty_graph(boxes)
    for a, b in graph.edges():
        springs.add_edge(a, b, gap=1 if {*nodes[a].groups} & {*nodes[b].groups} else 2)
    best = len(boxes) <= 300 and nx.kamada_kawai_layout(springs, weight="gap")  # slow if large
    found = best or nx.spring_layout(springs, seed=0)
    at = np.array([found[box] for box in boxes]) * 95 * len(boxes) ** 0.5 * (1, 0.7)
    at += np.random.default_rng(0).random(at.shape)
    half = np.array([(box.width / 2 + 12, box.height / 2 + box.above + 12) for box in boxes])
    for _ in range(200):  # push overlapping boxes apart, and spread all a little
        apart = at[:, None] - at
        depth = (1 - (abs(apart) / (half[:, None] + half)).max(axis=2)).clip(0) * (
            1 - np.eye(len(at))
        )
        if depth.max() < 0.04:
            break
        away = apart / (np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9)
        at = 1.02 * at + 20 * (away * depth[..., None]).sum(axis=1)
    for box, (x, y) in zip(boxes, at.tolist(), strict=True):
        box.x, box.y = x, y
    routes, labels = {}, []
    for a, b, number, edge in graph.edges(keys=True, data="edge"):
        if a is not b:
            p, q = complex(a.x, a.y), complex(b.x, b.y)
            bend = (p + q) / 2 + (q - p) / abs(q - p) * 32j * (number + graph.has_edge(b, a))
            p, q = a.border(bend), b.border(bend)
            middle = (p + q + 2 * bend) / 4
            routes[edge] = ([p, (p + 2 * bend) / 3, (q + 2 * bend) / 3, q], middle)
            labels.append(_Box(*_size(edge.label, 6, 0), middle.real, middle.imag))
    return routes, boxes + labels


def _packed(pieces: Sequence[Drawing], gap: float, width: float | None = None) -> Drawing:
    """In rows no wider than `width`, or than suits a screen."""
    if width is None:
        area = sum((piece.width + gap) * (piece.height + gap) for piece in pieces)
        width = max([700, (2 * area) ** 0.5, *(piece.width for piece in pieces)])
    x = y = right = bottom = 0.0
    body = ""
    for piece in pieces:
        if body and x + piece.width > width:
            x, y = 0, bottom + gap
        body += _moved(piece, x, y)
        right, bottom = max(right, x + piece.width), max(bottom, y + piece.height)
        x += piece.width + gap
    return Drawing(right, bottom, body)


def _draw_piece(graph: nx.MultiDiGraph, layout: str, lines: _Lines, colours: _Colours) -> Drawing:
    loops = []
    for box, _, edge in nx.selfloop_edges(graph, data="edge"):
        width, height = _size(edge.label, 6, 0)
        loops.append((box, edge, box.above + 15, height))
        box.above += 17 + height
        box.width = max(box.width, width)
    routes, boxes = (_in_layers if layout == "layers" else _by_forces)(graph)
    for box, edge, rise, height in loops:
        top, up = complex(box.x, box.y - box.height / 2), rise * -4j / 3
        points = [top - 8, top - 18 + up, top + 18 + up, top + 8]
        routes[edge] = (points, top - 1j * (rise + height / 2 + 1))
    body = [_draw_edge(edge, points, lines[edge]) for edge, (points, _) in routes.items()]
    for edge, (_, at) in routes.items():
        if edge.label:
            ground = _rectangle(_Box(*_size(edge.label, 2, -2), at.real, at.imag), "#fff")
            body.append(_with_note(ground + _centred(edge.label, at, "#57606a"), edge.note))
    body += [_draw_node(node, box, colours) for box, node in graph.nodes(data="node")]
    left, right = (f(b.x + s * b.width / 2 for b in boxes) for f, s in ((min, -1), (max, 1)))
    top = min(box.y - box.height / 2 - box.above for box in boxes)
    bottom = max(box.y + box.height / 2 for box in boxes)
    return Drawing(right - left, bottom - top, _moved(Drawing(0, 0, "".join(body)), -left, -top))


def _draw_node(node: Node, box: _Box, colours: _Colours) -> str:
    fill, _, ink, *_ = _STYLES[node.style]
    fills = [colours[group] for group in node.groups] or [fill]
    share, left, body = box.width / len(fills), box.x - box.width / 2, ""
    for n, fill in enumerate(fills):
        body += _rectangle(replace(box, width=share, x=left + share * (n + 0.5)), fill)
    body += _rectangle(box, "none", _stroke(node.style))
    return _with_note(body + _centred(node.label, complex(box.x, box.y), ink), node.note)


def _draw_edge(edge: Edge, points: list[complex], both: bool) -> str:
    parts = [f'<path d="M{_xy(points[:1])}C{_xy(points[1:])}" fill="none"{_stroke(edge.style)}/>']
    for ahead in [points[::-1], points][: 1 + both]:
        tip, back = ahead[0], next((p - ahead[0] for p in ahead if abs(p - ahead[0]) > 0.5), 1)
        head = [tip, *(tip + back / abs(back) * wing for wing in (8 + 3.5j, 8 - 3.5j))]
        parts.append(f'<polygon points="{_xy(head)}" fill="{_STYLES[edge.style][1]}"/>')
    return _with_note("".join(parts), edge.note)


def _rectangle(box: _Box, fill: str, more: str = "") -> str:
    corner = f'x="{box.x - box.width / 2:.1f}" y="{box.y - box.height / 2:.1f}"'
    size = f'width="{box.width:.1f}" height="{box.height:.1f}"'
    return f'<rect {corner} {size} rx="4" fill="{fill}"{more}/>'


def _stroke(style: Style) -> str:
    _, colour, _, width, dashes = _STYLES[style]
    return f' stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}"'


def _centred(label: str, at: complex, ink: str) -> str:
    lines, look = _lines(label), f'fill="{ink}" text-anchor="middle"'
    top = at.imag + 4 - _LINE * (len(lines) - 1) / 2
    return "".join(_text(line, at.real, top + _LINE * n, look) for n, line in enumerate(lines))


def _text(text: str, x: float, y: float, look: str = 'fill="#57606a"') -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {look}>{_escaped(text)}</text>'


def _with_note(body: str, note: str) -> str:
    return f"<g><title>{_escaped(note)}</title>{body}</g>\n" if note else f"{body}\n"


def _moved(drawing: Drawing, x: float, y: float) -> str:
    return f'<g transform="translate({x:.1f} {y:.1f})">\n{drawing.body}</g>\n'


def _xy(points: Iterable[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def _escaped(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))


def _lines(label: str) -> list[str]:
    lines = [line for part in label.splitlines() for line in textwrap.wrap(part, 30)]
    return lines if len(lines) <= 6 else [*lines[:5], f"{lines[5]}…"]


def _size(label: str, wider: float, taller: float) -> tuple[float, float]:
    lines = _lines(label)
    return max(map(_width, lines), default=0) + wider, _LINE * len(lines) + taller


def _width(text: str) -> float:
    """A generous guess: the viewer chooses the font."""
    wide = sum(c in "mwMW@%" or east_asian_width(c) != "Na" for c in text)
    narrow = sum(c in " .,:;!'|()fijlrtI" for c in text)
    return 7 * len(text) + 5 * wide - 3 * narrow + 2 * sum(map(str.isupper, text))
