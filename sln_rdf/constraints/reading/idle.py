"""Name the shapes that constrain nothing, so that a yes does not seem to speak for them."""

from collections import defaultdict

from pyshacl.errors import ReportableRuntimeError
from rdflib import RDF, SH, URIRef
from rdflib.term import Node

from sln_rdf.constraints.reading.source import SchemaReading
from sln_rdf.engine.dependency import reachable
from sln_rdf.ignored import warn_ignored
from sln_rdf.syntax.shacl import ShapesGraph

_TO_A_SHAPE = SH.node, SH.property, SH["not"], SH.qualifiedValueShape
_TO_A_LIST = SH["and"], SH["or"], SH.xone, RDF.first, RDF.rest


def warn_of_idle_shapes(source: SchemaReading) -> None:
    shapes, holds = source.shapes, defaultdict(list)
    if not (candidates := shapes.declared | dict.fromkeys(shapes.subjects(SH.property))):
        return
    from sln_rdf.validation.notices import warn_of_unused_shapes  # slow, so only for shapes

    warn_of_unused_shapes(shapes)
    for predicate in (*_TO_A_SHAPE, *_TO_A_LIST):
        for holder, _, part in shapes.triples((None, predicate, None)):
            holds[holder].append(part)
    # A rule's condition has its use, and the rules have a warning of their own.
    conditions = (s for key in (SH.condition, SH.filterShape) for s in shapes.objects(None, key))
    used = reachable(holds, [*shapes.targets, *conditions])
    idle = [shape for shape in candidates if shape not in used]
    # One that another holds is idle because that one is. Of a circle, the first stands for all.
    held = {part for parts in holds.values() for part in parts}
    names = []
    for shape in sorted(idle, key=lambda s: (s in held, not isinstance(s, URIRef), str(s))):
        if shape not in used:
            used |= reachable(holds, [shape])
            names += [shapes.name(shape)] * _has_constraints(shapes, shape)
    if names:
        what = "shapes that no target leads to, and that constrain nothing"
        warn_ignored(what, names, remedy="give them a target, such as sh:targetClass")


def _has_constraints(shapes: ShapesGraph, shape: Node) -> bool:
    try:
        return bool(shapes[shape].constraints)
    except ReportableRuntimeError:  # malformed, which is an error only once it is used
        return True
