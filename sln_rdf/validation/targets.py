"""The focus nodes of shapes."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from rdflib import RDF, RDFS, SH, Graph
from rdflib.term import Node

from sln_rdf.engine.dependency import reachable
from sln_rdf.engine.keys import LOW, NO_KEYS, Ints, distinct
from sln_rdf.engine.relation import Pairs
from sln_rdf.validation.layers import Data, Layer


@dataclass
class Targets:
    nodes: list[Node] = field(default_factory=list)
    classes: list[Node] = field(default_factory=list)
    subjects_of: list[Node] = field(default_factory=list)
    objects_of: list[Node] = field(default_factory=list)
    #: The values of sh:target, which count only in advanced mode.
    custom: list[Node] = field(default_factory=list)


def read_targets(shapes: Graph, *, advanced: bool) -> dict[Node, Targets]:
    """The targets of every node that has one."""
    found: dict[Node, Targets] = defaultdict(Targets)
    for shape, node in shapes.subject_objects(SH.targetNode):
        found[shape].nodes.append(node)
    for shape, class_ in shapes.subject_objects(SH.targetClass):
        found[shape].classes.append(class_)
    for shape, predicate in shapes.subject_objects(SH.targetSubjectsOf):
        found[shape].subjects_of.append(predicate)
    for shape, predicate in shapes.subject_objects(SH.targetObjectsOf):
        found[shape].objects_of.append(predicate)
    for shape, target in shapes.subject_objects(SH.target) if advanced else ():
        found[shape].custom.append(target)
    for metaclass in (RDFS.Class, *shapes.subjects(RDFS.subClassOf, RDFS.Class)):
        for shape in shapes.subjects(RDF.type, metaclass):
            found[shape].classes.append(shape)
    return dict(found)


class Classes:
    """Who belongs to a class, directly or through `rdfs:subClassOf`, as the data grows."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self._predicates = data.number(RDF.type), data.number(RDFS.subClassOf)
        self._types: Pairs | None = None
        self._hierarchy: Pairs | None = None
        self._up: dict[int, list[int]] = defaultdict(list)
        self._down: dict[int, list[int]] = defaultdict(list)
        self._inhabited: set[int] = set()
        self._members: dict[int, Ints] = {}

    def members(self, class_: Node) -> Ints:
        """Sorted."""
        types, hierarchy = map(self._data.pairs, self._predicates)
        if hierarchy is not self._hierarchy:
            self._up.clear()
            self._down.clear()
            for key in hierarchy.keys().tolist():
                self._up[key >> 32].append(key & LOW)
                self._down[key & LOW].append(key >> 32)
        if hierarchy is not self._hierarchy or types is not self._types:
            self._inhabited = reachable(self._up, distinct([types.keys() & LOW]).tolist())
            self._types, self._hierarchy, self._members = types, hierarchy, {}
        number = self._data.terms.find(class_)
        if number is None or number not in self._inhabited:
            return NO_KEYS
        if number not in self._members:
            classes = np.array(sorted(reachable(self._down, [number]) & self._inhabited), np.int64)
            self._members[number] = distinct([found for _, found in types.lookup(classes, True)])
        return self._members[number]

    def focus_nodes(self, targets: Targets) -> Ints:
        """Those of SHACL Core's targets, sorted."""
        data = self._data
        parts = [self.members(class_) for class_ in targets.classes]
        parts += [data.links(predicate).keys() >> 32 for predicate in targets.subjects_of]
        parts += [data.links(predicate).keys() & LOW for predicate in targets.objects_of]
        parts += [data.numbers(targets.nodes)] if targets.nodes else []
        return distinct([part for part in parts if len(part)])


def has_shapes(graph: Graph) -> bool:
    """Whether `graph` uses the SHACL vocabulary to state a shape."""
    graph = Layer.over(graph)
    predicates = SH.targetNode, SH.targetClass, SH.targetSubjectsOf, SH.targetObjectsOf, SH.target
    return any(
        (None, p, None) in graph for p in (*predicates, SH.property, SH.node, SH.rule)
    ) or any((None, RDF.type, kind) in graph for kind in (SH.NodeShape, SH.PropertyShape))
