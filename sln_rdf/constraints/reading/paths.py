"""The nodes that a shape judges: its targets, and the values along its path."""

from __future__ import annotations

from rdflib import RDF, RDFS, URIRef
from rdflib.term import Node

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
from sln_rdf.constraints.reading.source import SchemaReading
from sln_rdf.syntax.paths import (
    AlternativePath,
    InversePath,
    PropertyPath,
    RepeatedPath,
    SequencePath,
    inverted,
    links,
)
from sln_rdf.syntax.shacl.tree import Shape, ShapeTargets
from sln_rdf.syntax.terms import Iri, iri

_TYPE = iri(RDF.type)
_UP = RepeatedPath(iri(RDFS.subClassOf), "*")
_DOWN = InversePath(_UP), inverted(_UP)


def is_focus(source: SchemaReading, targets: ShapeTargets, x: Term) -> Formula:
    return any_of(
        *(is_instance(source, x, cls, False) for cls in dict.fromkeys(targets.classes)),
        *(Equal(x, source.constant(node)) for node in targets.nodes),
        *(along_link(source, x, prop, new_variable(), False) for prop in targets.subjects_of),
        *(along_link(source, new_variable(), prop, x, False) for prop in targets.objects_of),
        *(source.skip("sh:target is not read", False) for _ in targets.custom),
    )


def is_instance(source: SchemaReading, x: Term, cls: Node, positive: bool) -> Formula:
    if isinstance(cls, URIRef):
        return is_a(x, cls)
    return source.skip("a class without an IRI is not read", positive)


def is_value(source: SchemaReading, shape: Shape, x: Term, y: Term, positive: bool) -> Formula:
    """`y` is one of the value nodes that `shape` judges for the focus node `x`."""
    return Equal(y, x) if shape.path is None else along_path(source, x, shape.path, y, positive)


def name_links(source: SchemaReading, path: PropertyPath) -> None:
    for step, _ in links(path):
        source.know("property", URIRef(step.value) if isinstance(step, Iri) else None)


def leads_to_instances(path: PropertyPath | None) -> bool:
    """Whether it follows `rdf:type` backward, which can be read from a class that is named."""
    return path is not None and (_TYPE, True) in links(path)


def _without_hierarchy(parts: tuple[PropertyPath, ...]) -> tuple[PropertyPath, ...]:
    """In data that is closed under the schema, `rdfs:subClassOf*` adds nothing to `rdf:type`."""
    return tuple(
        part
        for before, part, after in zip((None, *parts), parts, (*parts[1:], None), strict=False)
        if (before, part) != (_TYPE, _UP) and not (part in _DOWN and after == InversePath(_TYPE))
    )


def along_link(source: SchemaReading, x: Term, prop: Node, y: Term, positive: bool) -> Formula:
    if prop == RDF.type:
        if isinstance(y, int):
            return source.skip("rdf:type is not read as a path", positive)
        return is_instance(source, x, y, positive)
    return link(x, prop, y) if isinstance(prop, URIRef) else FALSE


def along_path(
    source: SchemaReading, x: Term, path: PropertyPath, y: Term, positive: bool
) -> Formula:
    match path:
        case Iri():
            return along_link(source, x, URIRef(path.value), y, positive)
        case InversePath(inner):
            return along_path(source, y, inner, x, positive)
        case AlternativePath(parts):
            return any_of(*(along_path(source, x, part, y, positive) for part in parts))
        case SequencePath(parts):
            parts = _without_hierarchy(parts)
            between = [new_variable() for _ in parts[1:]]
            steps = zip([x, *between], parts, [*between, y], strict=True)
            return exists(between, all_of(*(along_path(source, *step, positive) for step in steps)))
        case RepeatedPath(inner, sign):
            reason = f"a path with {sign} is read to one step only"
            further = source.skip(reason, positive) if path.more else FALSE
            start = Equal(y, x) if path.zero else FALSE
            return any_of(start, along_path(source, x, inner, y, positive), further)
    return source.skip("a negated path is not read", positive)
