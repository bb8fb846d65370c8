"""SHACL shapes. Each component under each target is a constraint, so a clash names only its part.

A shape that is shared or recursive is read once, as what a helper predicate implies.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from rdflib import RDF, SH, Literal, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import Kind, Triple
from sln_rdf.constraints.formulas import (
    TRUE,
    Atom,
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
from sln_rdf.constraints.reading.paths import (
    along_path,
    find_targets,
    is_focus,
    is_instance,
    is_value,
)
from sln_rdf.constraints.reading.queries import UnreadableError, read_select
from sln_rdf.constraints.reading.shape_graphs import (
    custom_parameters,
    nested_shapes,
    query_namespaces,
    shape_closure,
    validation_check,
)
from sln_rdf.constraints.reading.source import MalformedError, Source
from sln_rdf.constraints.values import BLANK, IRI, LITERAL, ValueTest

NODE_KINDS = {
    SH.IRI: IRI,
    SH.BlankNode: BLANK,
    SH.Literal: LITERAL,
    SH.BlankNodeOrIRI: LITERAL.negated(),
    SH.BlankNodeOrLiteral: IRI.negated(),
    SH.IRIOrLiteral: BLANK.negated(),
}
COMPARISONS = {
    SH.minInclusive: ">=",
    SH.minExclusive: ">",
    SH.maxInclusive: "<=",
    SH.maxExclusive: "<",
}
_ON_EACH_VALUE = {
    *(SH["class"], SH.datatype, SH.nodeKind, SH["in"], SH.minLength, SH.maxLength, SH.closed),
    *(SH.node, SH.property, SH["and"], SH["or"], SH["not"], SH.xone, *COMPARISONS),
}
_ON_ALL_VALUES = {
    *(SH.minCount, SH.maxCount, SH.qualifiedMinCount, SH.qualifiedMaxCount),
    *(SH.hasValue, SH.equals, SH.disjoint, SH.sparql),
}
_UNREAD = {
    SH.pattern,
    SH.languageIn,
    SH.uniqueLang,
    SH.lessThan,
    SH.lessThanOrEquals,
    SH.expression,
}
# Parameters that mean nothing without the other.
_COMPANIONS = {
    SH.pattern: (SH.flags,),
    SH.closed: (SH.ignoredProperties,),
    SH.qualifiedMinCount: (SH.qualifiedValueShape, SH.qualifiedValueShapesDisjoint),
    SH.qualifiedMaxCount: (SH.qualifiedValueShape, SH.qualifiedValueShapesDisjoint),
}


def read_shapes(source: Source) -> None:
    """Read last: a closed shape forbids the other properties that the schema has."""
    _ShapeReader(source).read()


class _ShapeReader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.graph = graph = source.graph
        self.custom = custom_parameters(graph)
        self.components = _ON_EACH_VALUE | _ON_ALL_VALUES | _UNREAD | self.custom
        self.uses = Counter(
            shape for key in (SH.node, SH.property) for _, shape in graph.subject_objects(key)
        )
        self.helpers: dict[tuple[Node, bool], Predicate] = {}
        self.undefined: list[tuple[Node, bool]] = []
        self.open: list[Node] = []  # the shapes being read, outermost first
        for key in (SH.targetClass, SH["class"]):
            for _, cls in graph.subject_objects(key):
                if isinstance(cls, URIRef):
                    source.predicates[Predicate("class", str(cls))] = None
        for key in (SH.path, SH.inversePath, SH.targetSubjectsOf, SH.targetObjectsOf):
            for _, prop in graph.subject_objects(key):
                if isinstance(prop, URIRef) and prop != RDF.type:
                    source.predicates[Predicate("property", str(prop))] = None

    def read(self) -> None:
        for shape, targets in find_targets(self.source).items():
            if not any(self._parts(shape)):
                continue
            x = new_variable()
            with self.source.reading(targets):
                self._constrain(shape, x, partial(is_focus, self.source, targets, x), targets, None)
        while self.undefined:
            shape, positive = self.undefined.pop()
            x, helper = new_variable(), self.helpers[shape, positive]
            marked = Atom(helper, (x,))
            if positive:
                self._constrain(shape, x, partial(all_of, marked), [], helper)
                continue
            triples = shape_closure(self.source, shape)
            with self.source.reading(triples):
                forbids = all_of(marked, self._inline(shape, x, False))
                check = validation_check(self.source, triples, (shape, helper, False))
                self.source.add(triples, Kind.SHAPE, forbids, check)

    def _parts(self, shape: Node) -> Iterator[tuple[Node, Node]]:
        if isinstance(shape, Literal):
            raise MalformedError(f"{self.source.show(shape)} is not a shape")
        if not self.source.is_true(shape, SH.deactivated):
            yield from (p for p in self.graph.predicate_objects(shape) if p[0] in self.components)

    def _constrain(
        self,
        shape: Node,
        x: Term,
        context: Callable[[], Formula],
        trail: list[Triple],
        helper: Predicate | None,
    ) -> None:
        """Add one constraint for each component: wherever `context` holds, `x` satisfies it.

        `context` is called for each, so that each learns of any part of it that is skipped.
        """
        source = self.source
        trail = [*trail, *source.with_blanks(*self.graph.triples((shape, SH.path, None)))]
        self.open.append(shape)
        for key, value in self._parts(shape):
            triple = (shape, key, value)
            if key in (SH.node, SH.property):
                triples = [*trail, triple]
            else:
                triples = [*trail, *source.with_blanks(triple), *self._companions(shape, key)]
            with source.reading(triples):
                if key in (SH.node, SH.property) and self._is_inlined(value):
                    y = new_variable() if (shape, SH.path, None) in self.graph else x

                    def inner(y: Term = y) -> Formula:
                        return all_of(
                            context(), TRUE if y == x else is_value(self.source, shape, x, y, False)
                        )

                    self._constrain(value, y, inner, triples, helper)
                else:
                    forbids = all_of(context(), negate(self._component(shape, key, value, x, True)))
                    marked = None if helper is None else (self.open[0], helper, True)
                    source.add(
                        triples, Kind.SHAPE, forbids, validation_check(source, triples, marked)
                    )
        self.open.pop()

    def _companions(self, shape: Node, key: Node) -> list[Triple]:
        graph = self.graph
        others = self.custom if key in self.custom else _COMPANIONS.get(URIRef(str(key)), ())
        triples = self.source.with_blanks(
            *(triple for other in others for triple in graph.triples((shape, other, None)))
        )
        if key == SH.closed:  # what it allows
            for child in graph.objects(shape, SH.property):
                path = self.source.with_blanks(*graph.triples((child, SH.path, None)))
                triples += [(shape, SH.property, child), *path]
        if SH.qualifiedValueShape in others:
            for parent, sibling in self._siblings(shape):
                triples += [(parent, SH.property, shape), (parent, SH.property, sibling)]
                triples += shape_closure(self.source, sibling)
        return triples

    def _siblings(self, shape: Node) -> list[tuple[Node, Node]]:
        if not self.source.is_true(shape, SH.qualifiedValueShapesDisjoint):
            return []
        return [
            (parent, sibling)
            for parent in self.graph.subjects(SH.property, shape)
            for sibling in self.graph.objects(parent, SH.property)
            if (sibling, SH.qualifiedValueShape, None) in self.graph and sibling != shape
        ]

    def _is_inlined(self, shape: Node) -> bool:
        if shape in self.open:
            return False
        return self.uses[shape] + isinstance(shape, URIRef) <= 1 or not any(
            nested_shapes(self.source, shape)
        )

    def _conforms(self, shape: Node, x: Term, positive: bool) -> Formula:
        if self._is_inlined(shape):
            return self._inline(shape, x, positive)
        if not positive and self._is_recursive(shape):
            return self.source.skip("SHACL does not define failing a recursive shape", positive)
        if (shape, positive) not in self.helpers:
            # After the line break comes what keeps blank shapes apart, and is not shown.
            name = self.source.show(shape) if isinstance(shape, URIRef) else "shape"
            verb = "meets" if positive else "fails"
            self.helpers[shape, positive] = Predicate("helper", f"{verb}[{name}]\n{shape}")
            self.undefined.append((shape, positive))
        marked = Atom(self.helpers[shape, positive], (x,))
        return marked if positive else negate(marked)

    def _is_recursive(self, shape: Node) -> bool:
        seen: set[Node] = set()
        todo = [shape]
        while todo and shape not in seen:
            new = set(nested_shapes(self.source, todo.pop())) - seen
            seen |= new
            todo += new
        return shape in seen

    def _inline(self, shape: Node, x: Term, positive: bool) -> Formula:
        self.open.append(shape)
        parts = [self._component(shape, *part, x, positive) for part in self._parts(shape)]
        self.open.pop()
        return all_of(*parts)

    def _component(self, shape: Node, key: Node, value: Node, x: Term, positive: bool) -> Formula:
        if key in _ON_ALL_VALUES:
            return self._on_all_values(shape, key, value, x, positive)
        if key not in _ON_EACH_VALUE:
            return self.source.skip(f"{self.source.show(key)} is not read", positive)
        if (shape, SH.path, None) not in self.graph:
            return self._on_value(shape, key, value, x, positive)
        y = new_variable()
        fails = negate(self._on_value(shape, key, value, y, positive))
        return negate(exists([y], all_of(is_value(self.source, shape, x, y, not positive), fails)))

    def _on_value(self, shape: Node, key: Node, value: Node, y: Term, positive: bool) -> Formula:
        source = self.source
        if key == SH["class"]:
            return is_instance(self.source, y, value, positive)
        if key == SH.datatype:
            return source.has_datatype(y, "datatype", value)
        if key == SH.nodeKind:
            if not isinstance(value, URIRef) or value not in NODE_KINDS:
                raise MalformedError(f"{source.show(value)} is not a node kind")
            return Passes(NODE_KINDS[value], y)
        if key == SH["in"]:
            return source.one_of(y, source.items(value))
        if isinstance(key, URIRef) and key in COMPARISONS:
            return source.within(y, COMPARISONS[key], value, positive)
        if key in (SH.minLength, SH.maxLength):
            facet = "minLength" if key == SH.minLength else "maxLength"
            return Passes(ValueTest(facet, Fraction(source.whole_number(value))), y)
        if key == SH.closed:
            return self._closed(shape, y, positive)
        if key in (SH.node, SH.property):
            return self._conforms(value, y, positive)
        if key == SH["not"]:
            return negate(self._conforms(value, y, not positive))
        members = source.items(value)
        meets = [self._conforms(member, y, positive) for member in members]
        if key != SH.xone:
            return all_of(*meets) if key == SH["and"] else any_of(*meets)
        pairs = itertools.combinations(members, 2)
        both = (all_of(*(self._conforms(m, y, not positive) for m in pair)) for pair in pairs)
        return all_of(any_of(*meets), *map(negate, both))

    def _on_all_values(
        self, shape: Node, key: Node, value: Node, x: Term, positive: bool
    ) -> Formula:
        source, y = self.source, new_variable()
        if key == SH.sparql:
            return self._sparql(value, x, positive)
        if key == SH.hasValue:
            if self.graph.value(shape, SH.path) == RDF.type:
                return is_instance(self.source, x, value, positive)
            return is_value(self.source, shape, x, source.constant(value), positive)
        if key in (SH.equals, SH.disjoint):
            own, other = (
                is_value(self.source, shape, x, y, not positive),
                along_path(self.source, x, value, y, not positive),
            )
            if key == SH.disjoint:
                return negate(exists([y], all_of(own, other)))
            only_own = all_of(own, negate(along_path(self.source, x, value, y, positive)))
            only_other = all_of(other, negate(is_value(self.source, shape, x, y, positive)))
            return negate(exists([y], any_of(only_own, only_other)))

        if (shape, SH.path, None) not in self.graph:
            raise MalformedError(f"{source.show(key)} needs an sh:path")
        is_minimum = key in (SH.minCount, SH.qualifiedMinCount)
        sign = positive == is_minimum
        counted = [is_value(self.source, shape, x, y, sign)]
        if key in (SH.qualifiedMinCount, SH.qualifiedMaxCount):
            qualifier = source.one(shape, SH.qualifiedValueShape)
            counted.append(self._conforms(qualifier, y, sign))
            for _, sibling in self._siblings(shape):
                if (rival := source.one(sibling, SH.qualifiedValueShape)) != qualifier:
                    counted.append(negate(self._conforms(rival, y, not sign)))
        count = source.whole_number(value) + (not is_minimum)
        enough = source.at_least(count, y, all_of(*counted), sign)
        return enough if is_minimum else negate(enough)

    def _closed(self, shape: Node, x: Term, positive: bool) -> Formula:
        source, graph = self.source, self.graph
        if not source.is_true(shape, SH.closed):
            return TRUE
        if not positive:  # any property at all, known to the schema or not, would break it
            return source.skip("sh:closed is not read under a negation", positive)
        allowed = {graph.value(child, SH.path) for child in graph.objects(shape, SH.property)}
        allowed.update(
            p for head in graph.objects(shape, SH.ignoredProperties) for p in source.items(head)
        )
        y = new_variable()
        banned: list[Formula] = [link(x, p, y) for p in source.properties() if p not in allowed]
        if RDF.type not in allowed:
            banned += [Atom(p, (x,)) for p in source.predicates if p.kind == "class"]
        return negate(exists([y], any_of(*banned)))

    def _sparql(self, node: Node, x: Term, positive: bool) -> Formula:
        source = self.source
        if source.is_true(node, SH.deactivated):
            return TRUE
        text = str(source.one(node, SH.select))
        try:
            return negate(read_select(source, text, query_namespaces(source, node), x))
        except UnreadableError as error:
            return source.skip(str(error), positive)
