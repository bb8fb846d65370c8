"""Terms, shapes and messages as a person reads them, with the data's own prefixes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import cache

from rdflib import RDFS, SH, Graph
from rdflib.term import Literal, Node, URIRef

from sln_rdf.syntax.names import Names, asserted_in
from sln_rdf.syntax.paths import PropertyPath, write_path
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.syntax.shacl.spelling import Speller
from sln_rdf.terms import Prefixes
from sln_rdf.terms.prefixes import STANDARD, clipped, printable
from sln_rdf.terms.text import from_text, is_blank, is_iri
from sln_rdf.validation.data import DataView
from sln_rdf.validation.findings import Findings
from sln_rdf.validation.messages import Wording
from sln_rdf.validation.numbering import numbered
from sln_rdf.validation.reporting.identity import TermCells, one_message
from sln_rdf.wording import counted

_IN_A_MESSAGE = re.compile(r"(?<![\w<\"'/=])https?://[^\s<>\"']*[\w-]")
_WIDEST_TERM, _WIDEST_BLANK, _WIDEST_MESSAGE, _MOST_LISTED = 200, 100, 600, 8


def listed(names: list[str]) -> str:
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def _merged(*sources: Iterable[tuple[str, str]]) -> tuple[tuple[str, str], ...]:
    """Each prefix and each namespace as the first source has it."""
    prefixes: dict[str, str] = {}
    for source in sources:
        for prefix, namespace in source:
            if prefix not in prefixes and str(namespace) not in prefixes.values():
                prefixes[prefix] = str(namespace)
    return tuple(prefixes.items())


def _path_names(shapes: ShapesGraph) -> Graph:
    """Shapes often give a property the only label that it has, as the `sh:name` of its path.

    Where they give it several in one language, those name the constraints and not the property.
    """
    names: dict[tuple[Node, str | None], set[Node]] = defaultdict(set)
    for shape, _, name in shapes.triples((None, SH.name, None)):
        for path in shapes.objects(shape, SH.path):
            names[path, name.language if isinstance(name, Literal) else None].add(name)
    graph = Graph(bind_namespaces="none")
    graph += ((path, RDFS.label, n.pop()) for (path, _), n in names.items() if len(n) == 1)
    return graph


class Naming(Wording):
    """By id, the data's terms. What it gives has no control characters.

    Unless `labels` is None, names have their labels: from the data, the shapes and those graphs.
    """

    def __init__(
        self,
        shapes: ShapesGraph,
        data: DataView,
        language: str | None,
        labels: Sequence[Graph] | None = None,
    ) -> None:
        others = shapes.graph.namespaces(), STANDARD.items(), [("sh", str(SH))]
        namespaces = _merged(data.namespaces, *others)
        self.shapes = copy(shapes)
        self.shapes.speller = Speller(shapes.triples, namespaces)
        super().__init__(self.shapes, replace(data, namespaces=namespaces))
        self._names = Prefixes(namespaces)
        if labels is not None:
            graphs = map(asserted_in, (shapes.graph, *labels))
            self._names = Names(
                self._names, data.view, *graphs, _path_names(shapes), language=language
            )
        self.language, self.show = language, cache(self._names.show)
        self.data_cells = TermCells(data.view)
        self.shape_cells = TermCells(numbered(shapes.graph), of_shapes=True)
        self._titles: dict[tree.Shape, str] = {}
        self._texts: dict[str, str] = {}

    def __missing__(self, number: int) -> str:
        return self.setdefault(number, self._brief(self.data_cells, number, 1))

    def _text(self, text: str) -> str:
        if text not in self._texts:
            self._texts[text] = self._short(from_text(text))
        return self._texts[text]

    def _short(self, node: Node) -> str:
        name, shown = self._names.name(node), self.show(node)
        return clipped(name, _WIDEST_TERM) + shown.removeprefix(name)

    def _brief(self, cells: TermCells, number: int, depth: int) -> str:
        if not is_blank(text := cells.view.terms.text(number)):
            return self._text(text)
        if label := self._names.label(from_text(text)):
            return f"[ ‘{label}’ ]"
        if members := cells.blanks.members(number) if depth else ():
            parts = [self._brief(cells, member, 0) for member in members[:_MOST_LISTED]]
            return f"( {clipped(' '.join(parts), _WIDEST_BLANK)} )"
        if not (said := cells.blanks.said(number)) or not depth:
            return "[ ... ]" if said else "[]"
        parts = sorted(f"{self._text(p)} {self._brief(cells, value, 0)}" for p, value in said)
        return f"[ {clipped(' ; '.join(parts), _WIDEST_BLANK)} ]"

    def owned(self, number: int) -> str:
        """A blank node comes after the way to it, as in Turtle."""
        is_named = not is_blank(self.terms.text(number))
        owner = None if is_named else self.data_cells.blanks.owner(number)
        if owner is None:
            return self[number]
        root, *steps = map(self._text, owner.way)
        return " ".join(filter(None, (root, "/".join(steps), self[number])))

    def path(self, path: PropertyPath | None) -> str:
        return "" if path is None else write_path(path, self._text)

    def component(self, node: Node) -> str:
        return self._names.name(node).removeprefix("sh:").removesuffix("ConstraintComponent")

    def shape(self, node: Node) -> str:
        number = self.shape_cells.view.terms.find(node)
        return self.show(node) if number is None else self._brief(self.shape_cells, number, 1)

    def title(self, shape: tree.Shape) -> str:
        """A shape that has no IRI is told by the one that holds it, and by its path."""
        if shape not in self._titles:
            terms, title = self.shape_cells.view.terms, self.shape(shape.node)
            if (number := terms.find(shape.node)) and not is_iri(terms.text(number)):
                title = f"path {self.path(shape.path)}" if shape.path else title
                if owner := self.shape_cells.blanks.owner(number):
                    title = f"{self._text(owner.way[0])}, {title}"
            self._titles[shape] = title
        return self._titles[shape]

    def sentences(self, findings: Findings) -> list[str]:
        """The message of each row, on one line."""
        is_default = not findings.shape.messages and findings.messages is None
        if not findings.shape.messages and (plain := self._plainly(findings.constraint)):
            return [plain] * len(findings)
        fallback = self.show(tree.component_of(findings.constraint))
        demand = self._demand(findings) if findings.shape.messages else None

        @cache
        def sentence(messages: tuple[tuple[str, str], ...]) -> str:
            words = " ".join(one_message(messages, self.language).split())
            words = words if is_default else _IN_A_MESSAGE.sub(self._prefixed, words)
            words = self._names.labelled(clipped(printable(words), _WIDEST_MESSAGE)) or fallback
            return f"{words} (sh:{printable(demand)})" if demand else words

        return list(map(sentence, self.messages(findings)))

    def _prefixed(self, found: re.Match[str]) -> str:
        name = self._names.name(URIRef(found[0]))
        return found[0] if name.startswith("<") else name

    def _demand(self, findings: Findings) -> str | None:
        """What was broken, which a shape's one message for all its constraints seldom says."""
        match findings.constraint:
            case tree.ClassConstraint(class_):
                return f"class {self.show(class_)}"
            case tree.DatatypeConstraint(datatype):
                return f"datatype {self.show(datatype)}"
            case tree.NodeKindConstraint(kind):
                return f"nodeKind {self.show(kind)}"
            case tree.PatternConstraint(pattern):
                return f"pattern {clipped(pattern, _WIDEST_TERM)}"
            case tree.RangeConstraint(name, limit) | tree.LengthConstraint(name, limit):
                return f"{name} {limit}"
            case tree.CountConstraint(name, count) if len(findings.shape.constraints) > 1:
                return f"{name} {count}"
        return None

    def _plainly(self, constraint: tree.ShapeConstraint) -> str | None:
        """In place of default messages that spell out whole shapes, as the causes say more."""
        match constraint:
            case tree.NodeConstraint(shape):
                which = self.shape(shape) if isinstance(shape, URIRef) else "the shape in sh:node"
                return f"Value does not conform to {which}"
            case tree.NotConstraint(shape):
                return f"Value must not conform to {self.shape(shape)}"
            case tree.LogicalConstraint(name):
                how_many = {"and": "all", "or": "one", "xone": "exactly one"}[name]
                return f"Value must conform to {how_many} of the shapes in sh:{name}"
            case tree.QualifiedConstraint(name, count, shape):
                side = "At least" if name == "qualifiedMinCount" else "At most"
                return f"{side} {count} of the values must conform to {self.shape(shape)}"
            case tree.CountConstraint(name, count) if self._names is not self._names.plain:
                side = "least" if name == "minCount" else "most"
                return f"Must have at {side} {counted(count, 'value')}"
            case tree.InConstraint(members):
                return f"Value is not in the list ( {listed([*map(self.show, members)])} )"
        return None
