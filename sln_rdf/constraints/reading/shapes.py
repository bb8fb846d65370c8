"""SHACL shapes. Each component under each target is a constraint, so a clash names only its part.

A shape that is shared or recursive is read once, as what a helper predicate implies.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from rdflib import RDF, SH, Literal, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import ConstraintKind, Triple
from sln_rdf.constraints.formulas import (
    TRUE,
    AtomicFormula,
    Formula,
    Passes,
    Predicate,
    Term,
    all_of,
    any_of,
    exists,
    link,
    negate,
    new_variable,
)
from sln_rdf.constraints.reading.idle import warn_of_idle_shapes
from sln_rdf.constraints.reading.paths import (
    along_link,
    is_focus,
    is_instance,
    is_value,
    leads_to_instances,
    name_links,
)
from sln_rdf.constraints.reading.queries import UnreadableError, name_terms, read_select
from sln_rdf.constraints.reading.shape_graphs import (
    constraint_triples,
    naming_the_schema,
    parameter_of,
    path_triples,
    shape_closure,
    target_triples,
    validation_check,
)
from sln_rdf.constraints.reading.source import MalformedError, SchemaReading
from sln_rdf.constraints.values import BLANK, IRI, LITERAL, ValueTest
from sln_rdf.syntax.shacl import tree
from sln_rdf.syntax.shacl.prebinding import THIS, parse_shape_query

NODE_KINDS: dict[Node, ValueTest] = {
    SH.IRI: IRI,
    SH.BlankNode: BLANK,
    SH.Literal: LITERAL,
    SH.BlankNodeOrIRI: LITERAL.negated(),
    SH.BlankNodeOrLiteral: IRI.negated(),
    SH.IRIOrLiteral: BLANK.negated(),
}

_Reference = tree.NodeConstraint | tree.PropertyConstraint
_OnEachValue = (
    _Reference
    | tree.ClassConstraint
    | tree.DatatypeConstraint
    | tree.NodeKindConstraint
    | tree.InConstraint
    | tree.RangeConstraint
    | tree.LengthConstraint
    | tree.ClosedConstraint
    | tree.NotConstraint
    | tree.LogicalConstraint
)


def read_shapes(source: SchemaReading) -> None:
    """Read last: a closed shape forbids the other properties that the schema has."""
    constraints, unread = len(source.constraints), len(source.unread)
    with naming_the_schema(source):
        _ShapeReader(source).read()
        if source.shapes.subjects(SH.closed) and source.named.keys() - source.predicates.keys():
            # Paths and queries have named more, which the closed shapes must forbid too.
            source.predicates.update(source.named)
            del source.constraints[constraints:], source.unread[unread:]
            _ShapeReader(source).read()
        warn_of_idle_shapes(source)


class _ShapeReader:
    def __init__(self, source: SchemaReading) -> None:
        self.source = source
        self.shapes = shapes = source.shapes
        self.uses = Counter(s for key in (SH.node, SH.property) for s in shapes.objects(None, key))
        self.helpers: dict[tuple[Node, bool], Predicate] = {}
        self.undefined: list[tuple[Node, bool]] = []
        self.open: list[Node] = []  # the shapes being read, outermost first
        # A goal may name the terms of any shape, though no target leads to it.
        for key in (SH.targetClass, SH["class"]):
            for cls in shapes.objects(None, key):
                if isinstance(cls, URIRef):
                    source.predicates[Predicate("class", str(cls))] = None
        for key in (SH.path, SH.inversePath, SH.targetSubjectsOf, SH.targetObjectsOf):
            for prop in shapes.objects(None, key):
                if isinstance(prop, URIRef) and prop != RDF.type:
                    source.predicates[Predicate("property", str(prop))] = None

    def read(self) -> None:
        source = self.source
        for node, targets in self.shapes.targets.items():
            triples, x = target_triples(source, node), new_variable()
            with source.reading(triples):
                if targets.nodes and self._asks_for_instances(node):
                    # The instances of a class can be read only where the class is no variable.
                    for class_ in targets.nodes:
                        source.know("class", class_)
                        self._constrain(node, source.constant(class_), all_of, triples, None)
                    targets = replace(targets, nodes=())
                if self._shape(node).constraints and targets != tree.ShapeTargets():
                    self._constrain(node, x, partial(is_focus, source, targets, x), triples, None)
        while self.undefined:
            node, positive = self.undefined.pop()
            x, helper = new_variable(), self.helpers[node, positive]
            marked = AtomicFormula(helper, (x,))
            if positive:
                self._constrain(node, x, partial(all_of, marked), [], helper)
                continue
            triples = shape_closure(source, node)
            with source.reading(triples):
                forbids = all_of(marked, self._inline(node, x, False))
                check = validation_check(source, triples, (node, helper, False))
                source.add(triples, ConstraintKind.SHAPE, forbids, check)

    def _shape(self, node: Node) -> tree.Shape:
        if isinstance(node, Literal):
            raise MalformedError(f"{self.source.show(node)} is not a shape")
        if (shape := self.shapes[node]).path is not None:
            name_links(self.source, shape.path)
        return shape

    def _asks_for_instances(self, node: Node) -> bool:
        """Whether it, or a shape that it applies to the same node, has the path `^rdf:type`."""
        todo, seen = [node], {node}
        for shape in map(self._shape, todo):  # which grows
            if leads_to_instances(shape.path):
                return True
            if shape.path is None:
                todo += (new := set(self._nested(shape.node)) - seen)
                seen |= new
        return False

    def _constrain(
        self,
        node: Node,
        x: Term,
        context: Callable[[], Formula],
        trail: list[Triple],
        helper: Predicate | None,
    ) -> None:
        """Add one constraint for each component: wherever `context` holds, `x` satisfies it.

        `context` is called for each, so that each learns of any part of it that is skipped.
        """
        source, shape = self.source, self._shape(node)
        trail = [*trail, *path_triples(source, node)]
        self.open.append(node)
        for constraint in shape.constraints:
            triples = [*trail, *constraint_triples(source, node, constraint)]
            y = x if shape.path is None else new_variable()
            with source.reading(triples):
                if isinstance(constraint, _Reference) and self._is_inlined(constraint.shape, y):

                    def inner(y: Term = y) -> Formula:
                        return all_of(
                            context(), TRUE if y == x else is_value(source, shape, x, y, False)
                        )

                    self._constrain(constraint.shape, y, inner, triples, helper)
                else:
                    forbids = all_of(context(), negate(self._component(shape, constraint, x, True)))
                    marked = None if helper is None else (self.open[0], helper, True)
                    check = validation_check(source, triples, marked)
                    source.add(triples, ConstraintKind.SHAPE, forbids, check)
        self.open.pop()

    def _nested(self, node: Node) -> Iterator[Node]:
        for constraint in self._shape(node).constraints:
            yield from tree.nested_shapes(constraint)

    def _is_inlined(self, node: Node, x: Term) -> bool:
        if node in self.open:
            return False
        if not isinstance(x, int) and self._asks_for_instances(node):
            return True
        return self.uses[node] + isinstance(node, URIRef) <= 1 or not any(self._nested(node))

    def _conforms(self, node: Node, x: Term, positive: bool) -> Formula:
        if self._is_inlined(node, x):
            return self._inline(node, x, positive)
        if not positive and self._is_recursive(node):
            return self.source.skip("failing a recursive shape is not read", positive)
        if (node, positive) not in self.helpers:
            # After the line break comes what keeps blank shapes apart, and is not shown.
            name = self.source.show(node) if isinstance(node, URIRef) else "shape"
            verb = "meets" if positive else "fails"
            self.helpers[node, positive] = Predicate("helper", f"{verb}[{name}]\n{node}")
            self.undefined.append((node, positive))
        marked = AtomicFormula(self.helpers[node, positive], (x,))
        return marked if positive else negate(marked)

    def _is_recursive(self, node: Node) -> bool:
        seen: set[Node] = set()
        todo = [node]
        while todo and node not in seen:
            new = set(self._nested(todo.pop())) - seen
            seen |= new
            todo += new
        return node in seen

    def _inline(self, node: Node, x: Term, positive: bool) -> Formula:
        shape = self._shape(node)
        self.open.append(node)
        parts = [self._component(shape, part, x, positive) for part in shape.constraints]
        self.open.pop()
        return all_of(*parts)

    def _component(
        self, shape: tree.Shape, constraint: tree.ShapeConstraint, x: Term, positive: bool
    ) -> Formula:
        source = self.source
        match constraint:
            case tree.CountConstraint() | tree.QualifiedConstraint():
                return self._counted(shape, constraint, x, positive)
            case tree.HasValueConstraint(value):
                return is_value(source, shape, x, source.constant(value), positive)
            case tree.PairConstraint("equals" | "disjoint"):
                return self._compared(shape, constraint, x, positive)
            case tree.SparqlConstraint(query):
                return self._sparql(shape, query, x, positive)
            case tree.ComponentConstraint(component):
                return source.skip(f"{source.show(component)} is not read", positive)
        if not isinstance(constraint, _OnEachValue):
            return source.skip(f"{source.show(parameter_of(constraint))} is not read", positive)
        if shape.path is None:
            return self._on_value(constraint, x, positive)
        y = new_variable()
        fails = negate(self._on_value(constraint, y, positive))
        return negate(exists([y], all_of(is_value(source, shape, x, y, not positive), fails)))

    def _on_value(self, constraint: _OnEachValue, y: Term, positive: bool) -> Formula:
        source = self.source
        match constraint:
            case tree.ClassConstraint(cls):
                return is_instance(source, y, cls, positive)
            case tree.DatatypeConstraint(datatype):
                return source.has_datatype(y, "datatype", datatype)
            case tree.NodeKindConstraint(kind):
                if kind not in NODE_KINDS:
                    raise MalformedError(f"{source.show(kind)} is not a node kind")
                return Passes(NODE_KINDS[kind], y)
            case tree.InConstraint(members):
                return source.one_of(y, members)
            case tree.RangeConstraint(parameter, bound):
                return source.within(y, tree.RANGE_SIGNS[parameter], bound, positive)
            case tree.LengthConstraint(facet, length):
                return Passes(ValueTest(facet, Fraction(length)), y)
            case tree.ClosedConstraint(allowed):
                return self._closed(allowed, y, positive)
            case tree.NodeConstraint(shape) | tree.PropertyConstraint(shape):
                return self._conforms(shape, y, positive)
            case tree.NotConstraint(shape):
                return negate(self._conforms(shape, y, not positive))
            case tree.LogicalConstraint():
                return self._logical(constraint, y, positive)

    def _logical(self, constraint: tree.LogicalConstraint, y: Term, positive: bool) -> Formula:
        meets = [self._conforms(member, y, positive) for member in constraint.shapes]
        if constraint.parameter != "xone":
            return all_of(*meets) if constraint.parameter == "and" else any_of(*meets)
        pairs = itertools.combinations(constraint.shapes, 2)
        both = (all_of(*(self._conforms(m, y, not positive) for m in pair)) for pair in pairs)
        return all_of(any_of(*meets), *map(negate, both))

    def _compared(
        self, shape: tree.Shape, constraint: tree.PairConstraint, x: Term, positive: bool
    ) -> Formula:
        y = new_variable()
        own = partial(is_value, self.source, shape, x, y)
        other = partial(along_link, self.source, x, constraint.predicate, y)
        if constraint.parameter == "disjoint":
            return negate(exists([y], all_of(own(not positive), other(not positive))))
        only_own = all_of(own(not positive), negate(other(positive)))
        only_other = all_of(other(not positive), negate(own(positive)))
        return negate(exists([y], any_of(only_own, only_other)))

    def _counted(
        self,
        shape: tree.Shape,
        constraint: tree.CountConstraint | tree.QualifiedConstraint,
        x: Term,
        positive: bool,
    ) -> Formula:
        source, y = self.source, new_variable()
        is_minimum = constraint.parameter in ("minCount", "qualifiedMinCount")
        sign = positive == is_minimum
        counted = [is_value(source, shape, x, y, sign)]
        if isinstance(constraint, tree.QualifiedConstraint):
            counted.append(self._conforms(constraint.shape, y, sign))
            counted += (negate(self._conforms(s, y, not sign)) for s in constraint.siblings)
        enough = source.at_least(constraint.count + (not is_minimum), y, all_of(*counted), sign)
        return enough if is_minimum else negate(enough)

    def _closed(self, allowed: frozenset[Node], x: Term, positive: bool) -> Formula:
        source, y = self.source, new_variable()
        if not positive:  # any property at all, known to the schema or not, would break it
            return source.skip("sh:closed is not read under a negation", positive)
        banned: list[Formula] = [link(x, p, y) for p in source.properties() if p not in allowed]
        if RDF.type not in allowed:
            banned += [AtomicFormula(p, (x,)) for p in source.predicates if p.kind == "class"]
        return negate(exists([y], any_of(*banned)))

    def _sparql(
        self, shape: tree.Shape, query: tree.ShapeQuery, x: Term, positive: bool
    ) -> Formula:
        source, names = self.source, self.source.prefixes.namespaces.items()
        parsed = parse_shape_query(
            self.shapes, shape.node, query, given=[THIS], path=shape.path, namespaces=names
        )
        name_terms(source, parsed)
        try:
            return negate(read_select(source, parsed, x))
        except UnreadableError as error:
            return source.skip(str(error), positive)
