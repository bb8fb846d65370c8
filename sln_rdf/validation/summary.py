"""A validation report for people: grouped by shape, with the proofs of derived triples."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice
from textwrap import indent
from traceback import walk_tb

from pyshacl.rdfutil.stringify import stringify_node
from pyshacl.shape import Shape
from rdflib import RDF, RDFS, SH, BNode, Dataset, Graph
from rdflib.term import Node

from sln_rdf.rules import Entailment
from sln_rdf.store import explain, inferred
from sln_rdf.store.inside import fork
from sln_rdf.terms import Prefixes
from sln_rdf.terms.prefixes import printable
from sln_rdf.terms.view import Triple
from sln_rdf.validation.layers import Layer, copy_prefixes
from sln_rdf.validation.routes import steps
from sln_rdf.validation.targets import read_targets
from sln_rdf.validation.translation import IllFormedError, read_path

_SHOWN = 5
_PROOFS = 3
_WIDTH = 300


def summarise(report: Graph, shapes: Graph, data: Graph | None, *, explained: bool) -> str:
    """With `explained`, every result is listed, with proofs from `data`, which is on our store."""
    shapes = Layer.over(shapes)
    show = Prefixes([*report.namespaces(), *(() if data is None else data.namespaces())]).show
    groups: dict[Node | None, list[Node]] = defaultdict(list)
    for result in report.objects(None, SH.result):
        groups[report.value(result, SH.sourceShape)].append(result)
    causes = _Causes(report, shapes, data) if explained and data is not None else None
    titles = {shape: name_shape(shapes, shape) for shape in groups}
    lines = []
    for shape in sorted(groups, key=lambda shape: (-len(groups[shape]), titles[shape])):
        results = sorted((_describe(report, result, show), result) for result in groups[shape])
        severity = show(report.value(results[0][1], SH.resultSeverity) or SH.Violation)
        lines.append(f"{titles[shape]}: {len(results):,} × {severity.removeprefix('sh:')}")
        said = None
        for (message, place), result in results[: None if explained else _SHOWN]:
            lines += [f"  {message}"] if message != said else []
            lines.append(f"    {place}")
            lines += (indent(proof, " " * 6) for proof in (causes.proofs(result) if causes else ()))
            said = message
        if not explained and len(results) > _SHOWN:
            lines.append(f"    and {len(results) - _SHOWN:,} more")
        lines.append("")
    verdict = "conforms" if any(report.objects(None, SH.conforms)) else "does not conform"
    total = sum(map(len, groups.values()))
    counts = f": {total:,} result(s) from {len(groups):,} shape(s)" if total else ""
    return "\n".join([*lines, verdict + counts])


def _describe(report: Graph, result: Node, show: Callable[[Node], str]) -> tuple[str, str]:
    """A result's message, and where it is."""
    messages = sorted(map(str, report.objects(result, SH.resultMessage)))
    component = show(report.value(result, SH.sourceConstraintComponent) or RDF.nil)
    focus, path, value = (report.value(result, p) for p in (SH.focusNode, SH.resultPath, SH.value))
    nodes = [focus, path, None if path is None and value == focus else value]
    words = (_spell(report, n) if isinstance(n, BNode) else show(n) for n in nodes if n is not None)
    return _clip(" ".join(messages) or component), " ".join(words)


def _clip(text: str) -> str:
    return printable(text if len(text) <= _WIDTH else f"{text[:_WIDTH]}...")


def _spell(graph: Graph, node: Node) -> str:
    # Under a new label: pySHACL remembers the text of a blank node for ever.
    twin = copy_prefixes(graph, Graph(bind_namespaces="none"))
    fresh: dict[Node, Node] = defaultdict(BNode)
    for triple in graph.cbd(node):
        twin.add(tuple(fresh[n] if isinstance(n, BNode) else n for n in triple))  # type: ignore[arg-type]
    try:
        return _clip(stringify_node(twin, fresh[node]))
    except ValueError:  # a list that runs in a circle
        return "[...]"


def name_shape(shapes: Graph, shape: Node | None) -> str:
    """A shape's IRI. One that has none is told by its path and the shape that holds it."""
    show = Prefixes(shapes.namespaces()).show
    if not isinstance(shape, BNode):
        return show(shape or RDF.nil)
    owner: Node | None = shape
    seen = set()
    while isinstance(owner, BNode) and owner not in seen:
        seen.add(owner)
        owner = next(shapes.subjects(None, owner), None)
    path = shapes.value(shape, SH.path)
    if owner is None or isinstance(owner, BNode):
        return _spell(shapes, shape)
    if path is None:
        return f"{show(owner)}, at {_spell(shapes, shape)}"
    return f"{show(owner)}, path {_spell(shapes, path) if isinstance(path, BNode) else show(path)}"


def culprit(error: BaseException) -> str | None:
    """The shape that pySHACL was reading when it raised `error`. Its own message rarely says."""
    found: tuple[Graph, Node] | None = None
    for frame, _ in walk_tb(error.__traceback__):
        names = frame.f_locals
        owner = names.get("self")
        shape = getattr(owner, "shape", owner)
        if isinstance(shape, Shape):
            found = shape.sg.graph, shape.node
        elif frame.f_code.co_name == "_build_node_shape_cache":
            node = names.get("s")
            if "List-Expecting" in str(error):
                node = next(names["g"].subjects(SH["and"] | SH["or"] | SH.xone, names["lst"]))
            found = None if node is None else (names["g"], node)
        elif frame.f_code.co_name == "gather_rules" and "sub" in names:
            found = names["shacl_graph"].graph, names["sub"]
        elif frame.f_code.co_name == "_find_custom_constraints" and "c" in names:
            found = names["g"], names["c"]
    return None if found is None else name_shape(*found)


def provable(data: Graph, ontology: Graph | None, inference: str) -> Graph:
    """`data` with the ontology, on a store that also derives what `inference` adds."""
    if ontology is None and inference == "none":
        return data
    wanted: dict[str, Entailment | None] = {"none": None, "rdfs": "rdfs"}
    store = fork(data, wanted.get(inference, "owl-rl"))
    graph = Dataset(store, default_union=True)
    if ontology is not None and inference != "none":
        graph.default_graph += ontology
    elif ontology is not None:  # only its hierarchy counted, and none of its rules
        graph.default_graph += ontology.triples((None, RDFS.subClassOf, None))
    return graph


class _Causes:
    """Finds the derived triples that a result rests on."""

    def __init__(self, report: Graph, shapes: Graph, data: Graph) -> None:
        self._report, self._shapes, self._data = report, shapes, data
        self._derived = inferred(data)
        self._targets = read_targets(shapes, advanced=False)

    def proofs(self, result: Node) -> list[str]:
        derived = dict.fromkeys(t for t in self._involved(result) if t in self._derived)
        return [str(explain(self._data, triple)) for triple in islice(derived, _PROOFS)]

    def _involved(self, result: Node) -> Iterator[Triple]:
        report, data = self._report, self._data
        focus, value, shape = (
            report.value(result, p) for p in (SH.focusNode, SH.value, SH.sourceShape)
        )
        assert focus is not None and shape is not None
        path = self._shapes.value(shape, SH.path) or report.value(result, SH.resultPath)
        if (result, SH.sourceConstraintComponent, SH.ClosedConstraintComponent) in report:
            path = report.value(result, SH.resultPath)
        yield from self._along(path, focus, value)
        for other in self._shapes.objects(shape, SH.disjoint | SH.equals):
            yield from data.triples((focus, other, value))
        for class_ in self._shapes.objects(shape, SH["not"] / SH["class"]):
            yield from self._membership(focus if value is None else value, class_)
        reasons = list(self._why_targeted(shape, focus))
        if all(triple in self._derived for triple in reasons):
            yield from reasons[:1]
        for detail in report.objects(result, SH.detail):
            yield from self._involved(detail)

    def _along(self, path: Node | None, focus: Node, value: Node | None) -> Iterator[Triple]:
        """The links that leave the focus node on the path, and those that arrive at the value."""
        try:
            links = [] if path is None else list(steps(read_path(self._shapes, path)))
        except IllFormedError:
            return
        for predicate, backward in links:
            ends = [(focus, value)] if len(links) == 1 else [(focus, None), (None, value)]
            for start, end in ends:
                if start is not None or end is not None:
                    pattern = (end, predicate, start) if backward else (start, predicate, end)
                    yield from self._data.triples(pattern)

    def _membership(self, node: Node, class_: Node) -> Iterator[Triple]:
        for triple in self._data.triples((node, RDF.type, None)):
            if class_ in self._data.transitive_objects(triple[2], RDFS.subClassOf):
                yield triple

    def _why_targeted(self, shape: Node, focus: Node) -> Iterator[Triple]:
        for owner in self._shapes.transitive_subjects(SH.property, shape):
            if (targets := self._targets.get(owner or shape)) is not None:
                for class_ in targets.classes:
                    yield from self._membership(focus, class_)
                for predicate in targets.subjects_of:
                    yield from self._data.triples((focus, predicate, None))
                for predicate in targets.objects_of:
                    yield from self._data.triples((None, predicate, focus))
