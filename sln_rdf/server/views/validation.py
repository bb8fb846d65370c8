"""The SHACL report of the current version, grouped by shape."""

from collections import Counter, defaultdict
from threading import Lock
from typing import Any, NamedTuple

from rdflib import RDF, SH, BNode, Graph
from rdflib.term import Node
from starlette.exceptions import HTTPException

from sln_rdf.errors import UndecidedError
from sln_rdf.server.network import Version
from sln_rdf.server.views.asking import Asking, Json
from sln_rdf.terms.text import to_text

_SHAPES_PAGE = 30
_FIRST_PAGE, _PAGE = 8, 100
_SEVERITIES = ["Violation", "Warning", "Info"]

_pyshacl = Lock()  # it keeps its caches in globals


class _Finding(NamedTuple):
    """Its terms are texts, and empty where the result has none."""

    focus: str
    path: str
    value: str
    message: str


class _Group(NamedTuple):
    shape: str
    severity: str
    findings: list[_Finding]


class _Report(NamedTuple):
    conforms: bool
    groups: list[_Group]


def report(asking: Asking) -> Json:
    """With `group`, more results of that one shape."""
    if asking.service.shapes is None:
        raise HTTPException(404, "the server was started without shapes")
    try:
        conforms, groups = checked(asking.version, asking.service.shapes)
    except RuntimeError as error:  # pySHACL's; an update can bring data to a shape it cannot check
        raise UndecidedError(f"the network cannot be validated: {error}") from None
    if asking.text("group"):
        if (position := asking.count("group")) >= len(groups):
            raise HTTPException(404, "the report has changed: load the page again")
        return _group(asking, groups, position, asking.count("offset"), _PAGE)
    severities: Counter[str] = Counter()
    for group in groups:
        severities[group.severity] += len(group.findings)
    positions = asking.page(range(len(groups)), _SHAPES_PAGE)
    items = [_group(asking, groups, position, 0, _FIRST_PAGE) for position in positions]
    return {"conforms": conforms, "severities": severities, "total": len(groups), "items": items}


def checked(version: Version, shapes: Graph) -> _Report:
    return version.once(_validate, shapes)


def _group(asking: Asking, groups: list[_Group], position: int, offset: int, size: int) -> Json:
    shape, severity, findings = groups[position]

    def describe(finding: _Finding) -> Json:
        *terms, message = finding
        focus, path, value = (asking.names.spelt(text) if text else None for text in terms)
        return {"focus": focus, "path": path, "value": value, "message": message}

    items = list(map(describe, findings[offset : offset + size]))
    heading = {"group": position, "shape": shape, "severity": severity}
    return {**heading, "total": len(findings), "items": items}


def _validate(version: Version, shapes: Graph) -> _Report:
    from sln_rdf.validation import validate
    from sln_rdf.validation.summary import name_shape

    with _pyshacl:
        conforms, graph, text = validate(version.copy(), shacl_graph=shapes)
        if not isinstance(graph, Graph):
            raise UndecidedError(text)
        found: dict[tuple[Any, Any], list[_Finding]] = defaultdict(list)
        for result in graph.objects(None, SH.result):
            key = graph.value(result, SH.sourceShape), graph.value(result, SH.resultSeverity)
            found[key].append(_finding(graph, result))
        groups = [
            _Group(name_shape(shapes, shape), severity.removeprefix(str(SH)), sorted(findings))
            for (shape, severity), findings in found.items()
        ]
    rank = {severity: position for position, severity in enumerate(_SEVERITIES)}
    groups.sort(key=lambda g: (rank.get(g.severity, len(rank)), -len(g.findings), g.shape))
    return _Report(conforms, groups)


def _finding(graph: Graph, result: Node) -> _Finding:
    focus, path, value = (graph.value(result, p) for p in (SH.focusNode, SH.resultPath, SH.value))
    # A path of several steps is spelt out in the name of its shape.
    path = None if isinstance(path, BNode) else path
    texts = ("" if node is None else to_text(node) for node in (focus, path, value))
    component = graph.value(result, SH.sourceConstraintComponent) or RDF.nil
    message = " ".join(sorted(map(str, graph.objects(result, SH.resultMessage))))
    return _Finding._make((*texts, message or str(component).removeprefix(str(SH))))
