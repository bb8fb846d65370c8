"""The one reader of shapes graphs."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from functools import cached_property

from pyshacl.errors import ConstraintLoadError, RuleLoadError, ShapeLoadError
from rdflib import RDF, RDFS, SH, Graph
from rdflib.term import BNode, Literal, Node, URIRef

from sln_rdf.syntax.shacl import advanced, tree
from sln_rdf.syntax.shacl.core import core_constraints
from sln_rdf.syntax.shacl.queries import ShapeQueries
from sln_rdf.syntax.shacl.statements import SHACL, ShapeNode, ShapeStatements
from sln_rdf.terms.graphs import reader_of

_TARGETS = {
    SH.targetNode: "nodes",
    SH.targetClass: "classes",
    SH.targetSubjectsOf: "subjects_of",
    SH.targetObjectsOf: "objects_of",
    SH.target: "custom",
}
_MAKE_A_SHAPE = (*_TARGETS, SH.property, SH.node, SH.rule)
_ON_A_CLASS = [SH[name] for name in ("sparql", "and", "or", "xone", "not", "in", "class")]
_USE_A_SHAPE = SH.node, SH.property, SH["not"], SH.qualifiedValueShape, SH.condition, RDF.first
_VIOLATION = SH.Violation


class ShapesGraph(ShapeStatements):
    """Reads each part of `graph` when it is first asked for, so `graph` must not change.

    A large shapes graph costs little while the data reaches little of it. What is ill-formed raises
    pySHACL's `ShapeLoadError`, `ConstraintLoadError` or `RuleLoadError` as it is read. Without
    `advanced`, there are no custom targets, expressions, functions or rules.

    >>> graph = Graph().parse(data='''@prefix sh: <http://www.w3.org/ns/shacl#> .
    ...     <urn:S> sh:targetClass <urn:C> ; sh:path <urn:p> ; sh:minCount 1 .''')
    >>> shapes = ShapesGraph(graph)
    >>> [shapes[node].constraints for node in shapes.targets]
    [(CountConstraint(parameter='minCount', count=1),)]
    """

    def __init__(self, graph: Graph, *, advanced: bool = False) -> None:
        super().__init__(graph)
        self.advanced = advanced
        self._queries = ShapeQueries(self)
        self._shapes: dict[Node, tree.Shape] = {}
        self._rules: dict[Node, tuple[tree.ShapeRule, ...]] = {}

    def __getitem__(self, node: Node) -> tree.Shape:
        """Any node is a shape. One of which nothing is said has no constraints."""
        if (shape := self._shapes.get(node)) is None:
            shape = self._shapes[node] = self._read(node)
        return shape

    def nested(self, holder: tree.Shape, constraint: tree.ShapeConstraint) -> list[tree.Shape]:
        """The shapes that a constraint of `holder` refers to, if they are of the right kind."""
        shapes = [self[node] for node in tree.nested_shapes(constraint)]
        if isinstance(constraint, tree.PropertyConstraint):
            if shapes[0].path_node is None and not shapes[0].deactivated:
                cause = f"its sh:property {self.name(constraint.shape)} has no sh:path"
                raise self.fault(holder.node, cause, ShapeLoadError)
        elif isinstance(constraint, tree.NodeConstraint) and shapes[0].path_node is not None:
            cause = f"its sh:node {self.name(constraint.shape)} has a sh:path: use sh:property"
            raise self.fault(holder.node, cause, ShapeLoadError)
        return shapes

    def _read(self, node: Node) -> tree.Shape:
        said = self.about(node, ShapeLoadError)
        if not said.values and isinstance(node, URIRef):  # a slip, or an import that is missing
            self.ignored[f"the shape {self.name(node)}, of which nothing is said"] = None
        deactivated, path_node = said.flag("deactivated"), said.optional("path")
        path = None if path_node is None or deactivated else said.path(path_node)
        said.error = ConstraintLoadError
        constraints = () if deactivated else tuple(self._constraints(said))
        severity = next(iter(said.all("severity")), _VIOLATION)
        messages = tuple(said.all("message"))
        return tree.Shape(node, path, path_node, constraints, severity, messages, deactivated)

    def _constraints(self, shape: ShapeNode) -> Iterator[tree.ShapeConstraint]:
        yield from core_constraints(shape)
        yield from self._queries.constraints(shape)
        for node in shape.all("expression") if self.advanced else ():
            expression = advanced.read_expression(shape, node)
            yield tree.ExpressionConstraint(node, expression, shape.at(node).literals("message"))

    @cached_property
    def declared(self) -> dict[Node, None]:
        """The nodes that are typed as shapes. It is an error if a type belies its `sh:path`."""
        node_shapes, property_shapes = map(self.instances, (SH.NodeShape, SH.PropertyShape))
        with_path: set[Node] = set()
        for node in self.subjects(SH.path):
            if node in node_shapes:
                raise self.fault(node, "a sh:NodeShape cannot have a sh:path", ShapeLoadError)
            if node in with_path and node in property_shapes:
                raise self.fault(node, "it has more than one sh:path", ShapeLoadError)
            with_path.add(node)
        for node in self.subjects(RDF.type, SH.PropertyShape):
            if node not in with_path:
                raise self.fault(node, "a sh:PropertyShape needs a sh:path", ShapeLoadError)
        return node_shapes | property_shapes

    @cached_property
    def targets(self) -> dict[Node, tree.ShapeTargets]:
        """Of each shape that has any, be it deactivated or not."""
        declared = self.declared
        found: dict[Node, dict[str, list[Node]]] = {}
        for predicate, field in _TARGETS.items():
            if self.advanced or field != "custom":
                for shape, _, value in self.triples((None, predicate, None)):
                    found.setdefault(shape, {}).setdefault(field, []).append(value)
                    if kind := self._wrong_kind(field, value):
                        what = f"{kind} as sh:{predicate.removeprefix(SHACL)}"
                        self.about(shape, ShapeLoadError).ignore(what)
        # A class with constraints is taken for a shape even if it is not typed as one.
        implied = (node for predicate in _MAKE_A_SHAPE for node in self.subjects(predicate))
        for class_ in self.classes_among({*declared, *implied}):
            found.setdefault(class_, {}).setdefault("classes", []).append(class_)
        for class_ in self._stranded(found):
            what = f"the constraints of the class {self.name(class_)}, which is no sh:NodeShape"
            self.ignored[what] = None
        return {
            shape: tree.ShapeTargets(**{field: tuple(values) for field, values in fields.items()})
            for shape, fields in found.items()
        }

    def _wrong_kind(self, field: str, target: Node) -> str | None:
        """What a target is, if it cannot select what its author meant."""
        if isinstance(target, Literal):
            return None if field == "nodes" else "a literal"
        if not isinstance(target, BNode) or field == "custom":
            return None
        if field == "nodes":
            return "a query" if self.objects(target, SH.select) else None
        return "a list" if self.objects(target, RDF.first) else "a blank node"

    def classes_among(self, nodes: Collection[Node]) -> list[Node]:
        return [class_ for class_ in self.instances(RDFS.Class) if class_ in nodes] if nodes else []

    def _stranded(self, targeted: Collection[Node]) -> list[Node]:
        """The other classes that have a constraint, and that no shape refers to."""
        owners = {node: None for predicate in _ON_A_CLASS for node in self.subjects(predicate)}
        classes = set(self.classes_among(owners.keys() - targeted))
        return [
            node
            for node in owners
            if node in classes and not any(self.subjects(p, node) for p in _USE_A_SHAPE)
        ]

    def custom_targets(self, shape: Node) -> list[tree.SparqlTarget]:
        """What the shape's `custom` targets select."""
        values = self.targets[shape].custom if shape in self.targets else ()
        holders = (self.about(value, ShapeLoadError, shape) for value in values)
        return [target for h in holders for target in advanced.read_targets(h, self._queries)]

    @cached_property
    def functions(self) -> dict[Node, tree.ShapeFunction]:
        kinds = (SH.SPARQLFunction, SH.Function) if self.advanced else ()
        nodes = {node: None for kind in kinds for node in self.instances(kind)}
        holders = (self.about(node, ConstraintLoadError) for node in nodes)
        functions = (advanced.read_function(holder, self._queries) for holder in holders)
        return {function.node: function for function in functions if function is not None}

    @cached_property
    def with_rules(self) -> list[Node]:
        """The shapes that have rules, by `sh:order` and then as the graph has them."""
        shapes = dict.fromkeys(self.subjects(SH.rule) if self.advanced else (), Decimal(0))
        for node in self.subjects(SH.order) if shapes else ():
            if node in shapes:
                shapes[node] = self.about(node, ShapeLoadError).order() or Decimal(0)
        return sorted(shapes, key=shapes.__getitem__)

    def rules(self, shape: Node) -> tuple[tree.ShapeRule, ...]:
        """The active rules of a shape, in order. A deactivated shape has none."""
        if shape not in self._rules:
            said = self.about(shape, RuleLoadError)
            nodes = said.all("rule") if self.advanced and not said.flag("deactivated") else ()
            rules = filter(None, (advanced.read_rule(said.at(n), self._queries) for n in nodes))
            self._rules[shape] = tuple(sorted(rules, key=lambda rule: rule.order))
        return self._rules[shape]


def has_shapes(graph: Graph) -> bool:
    """Whether `graph` uses the SHACL vocabulary to state a shape."""
    triples = reader_of(graph)
    typed = [(None, RDF.type, kind) for kind in (SH.NodeShape, SH.PropertyShape)]
    patterns = [*((None, predicate, None) for predicate in _MAKE_A_SHAPE), *typed]
    return any(True for pattern in patterns for _ in triples(pattern))
