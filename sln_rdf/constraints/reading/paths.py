"""The nodes that a shape judges: its targets, and the values along its path."""

from __future__ import annotations

from rdflib import OWL, RDF, RDFS, SH, BNode, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import Triple
from sln_rdf.constraints.formulas import (
    FALSE,
    Equal,
    Formula,
    Term,
    all_of,
    any_of,
    exists,
    is_a,
    link,
    new_variable,
)
from sln_rdf.constraints.reading.shape_graphs import TARGETS
from sln_rdf.constraints.reading.source import MalformedError, Source


def find_targets(source: Source) -> dict[Node, list[Triple]]:
    graph = source.graph
    targets: dict[Node, list[Triple]] = {}
    for triple in (t for key in TARGETS for t in graph.triples((None, key, None))):
        targets.setdefault(triple[0], []).extend(source.with_blanks(triple))
    for metaclass in dict.fromkeys(
        [RDFS.Class, OWL.Class, *graph.subjects(RDFS.subClassOf, RDFS.Class)]
    ):
        for triple in graph.triples((None, RDF.type, metaclass)):
            shape = triple[0]
            if isinstance(shape, URIRef) and _is_shape(source, shape):
                bridge = graph.triples((metaclass, RDFS.subClassOf, RDFS.Class))
                targets.setdefault(shape, []).extend([triple, *bridge])
    return targets


def _is_shape(source: Source, node: Node) -> bool:
    return any(
        key in (SH.property, SH.node, *TARGETS) or value in (SH.NodeShape, SH.PropertyShape)
        for key, value in source.graph.predicate_objects(node)
    )


def is_focus(source: Source, targets: list[Triple], x: Term) -> Formula:
    options: dict[tuple[Node, Node], Formula] = {}
    for shape, key, value in targets:
        if shape != targets[0][0]:
            continue
        if key in (RDF.type, SH.targetClass):
            cls = shape if key == RDF.type else value
            options[SH.targetClass, cls] = is_instance(source, x, cls, False)
        elif key == SH.targetNode:
            options[key, value] = Equal(x, source.constant(value))
        elif key == SH.target:
            options[key, value] = source.skip("sh:target is not read", False)
        else:
            ends = (x, new_variable())[:: 1 if key == SH.targetSubjectsOf else -1]
            options[key, value] = along_path(source, ends[0], value, ends[1], False)
    return any_of(*options.values())


def is_instance(source: Source, x: Term, cls: Node, positive: bool) -> Formula:
    if isinstance(cls, URIRef):
        return is_a(x, cls)
    return source.skip("a class without an IRI is not read", positive)


def is_value(source: Source, shape: Node, x: Term, y: Term, positive: bool) -> Formula:
    """`y` is one of the value nodes that `shape` judges for the focus node `x`."""
    if (shape, SH.path, None) not in source.graph:
        return Equal(y, x)
    return along_path(source, x, source.one(shape, SH.path), y, positive)


def along_path(source: Source, x: Term, path: Node, y: Term, positive: bool) -> Formula:
    graph = source.graph
    if path == RDF.type:
        return source.skip("rdf:type is not read as a path", positive)
    if isinstance(path, URIRef):
        return link(x, path, y)
    if isinstance(path, BNode):
        if (path, RDF.first, None) in graph:
            steps = source.items(path)
            between = [new_variable() for _ in steps[1:]]
            stops = [x, *between, y]
            links = (
                along_path(source, stops[i], p, stops[i + 1], positive) for i, p in enumerate(steps)
            )
            return exists(between, all_of(*links))
        for key, inner in graph.predicate_objects(path):
            if key == SH.inversePath:
                return along_path(source, y, inner, x, positive)
            if key == SH.alternativePath:
                return any_of(*(along_path(source, x, p, y, positive) for p in source.items(inner)))
            if key == SH.zeroOrOnePath:
                return any_of(Equal(y, x), along_path(source, x, inner, y, positive))
            if key in (SH.zeroOrMorePath, SH.oneOrMorePath):
                rest = source.skip(f"{source.show(key)} is read to one step only", positive)
                start = Equal(y, x) if key == SH.zeroOrMorePath else FALSE
                return any_of(start, along_path(source, x, inner, y, positive), rest)
    raise MalformedError("its sh:path is not a path")
