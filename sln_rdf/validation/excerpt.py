"""Copy some shapes out of a shapes graph, with everything that they depend on."""

import re
from collections.abc import Iterable, Mapping, Sequence

from pyshacl.shapes_graph import ShapesGraph
from rdflib import OWL, RDF, RDFS, SH, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.validation.checks import Every
from sln_rdf.validation.layers import Layer, copy_prefixes
from sln_rdf.validation.run import Judge

#: An IRI after one of these names something that the shapes graph describes.
_PARTS = {
    *(SH.property, SH.node, SH["not"], SH.qualifiedValueShape, SH.filterShape, SH.group),
    *(SH.sparql, SH.target, SH.rule, SH.prefixes, SH.declare, SH.parameter),
    *(SH.validator, SH.nodeValidator, SH.propertyValidator),
    *(SH["in"], SH.languageIn, SH.ignoredProperties, SH.alternativePath, RDF.rest),
}
_SHAPE_LISTS = {SH["and"], SH["or"], SH.xone, SH.condition}
_QUERIES = SH.select, SH.ask, SH.construct
_LOCAL_NAME = re.compile(r"[\w.-]*$")


def query_texts(graph: Graph) -> str:
    return "\n".join(str(text) for query in _QUERIES for text in graph.objects(None, query))


def may_name(text: str, iri: Node) -> bool:
    """Whether the queries in `text` may use `iri`, under whatever prefix."""
    name = _LOCAL_NAME.search(str(iri))
    return name is None or name[0] in text


def has_constraints(judge: Judge, node: Node) -> bool:
    check = judge.translator.translate(judge.shapes.lookup_shape_from_node(node))
    return not isinstance(check, Every) or bool(check.parts)


def copy_shapes(
    source: Graph, judge: Judge, roots: Iterable[Node], rules: Sequence[tuple[Node, Node]]
) -> Graph:
    """`rules` holds the (shape, rule) pairs to keep, in the order in which they run."""
    kept = _Excerpt(Layer.over(source), judge)
    by_shape: dict[Node, list[Node]] = {}
    for shape, rule in rules:
        by_shape.setdefault(shape, []).append(rule)
    kept.take(root for root in roots if has_constraints(judge, root))
    kept.take(by_shape)
    for shape, rule in rules:
        kept.graph.add((shape, SH.rule, rule))
    kept.take(rule for _, rule in rules)
    while kept.take(kept.machinery()):
        pass
    kept.declare_shapes()
    kept.pin_order(by_shape)
    return kept.graph


class _Excerpt:
    def __init__(self, source: Graph, judge: Judge) -> None:
        self._source, self._judge = source, judge
        self._shapes = {shape.node: shape for shape in judge.shapes.shapes}
        self._parameters = set(source.objects(None, SH.parameter / SH.path))
        self._taken: set[Node] = set()
        self.graph = copy_prefixes(
            source, Graph(identifier=source.identifier, bind_namespaces="none")
        )

    def take(self, nodes: Iterable[Node]) -> bool:
        """Copy `nodes` and their parts, and say if any was new."""
        before, waiting = len(self._taken), list(nodes)
        while waiting:
            if (node := waiting.pop()) not in self._taken:
                self._taken.add(node)
                waiting += self._copy(node)
        return len(self._taken) > before

    def _is_spelt_out(self, node: Node) -> bool:
        """Whether a report may print all that is said of `node`."""
        return isinstance(node, BNode) and (
            (node, SH.rule, None) not in self._source
            or any((None, p, node) in self._source for p in (*_PARTS, RDF.first))
            or (node in self._shapes and has_constraints(self._judge, node))
        )

    def _copy(self, node: Node) -> Iterable[Node]:
        source, whole = self._source, self._is_spelt_out(node)
        for predicate, value in source.predicate_objects(node):
            if not (whole or self._matters(predicate, value)):
                continue
            self.graph.add((node, predicate, value))
            if isinstance(value, BNode) or predicate in _PARTS or predicate == OWL.imports:
                yield value
            elif predicate in _SHAPE_LISTS or (value, SH.parameter, None) in source:
                yield value  # a list, a condition, or a type of target
            if predicate in _SHAPE_LISTS:
                yield from source.items(value)
            elif predicate == RDF.type:
                for meta in (RDFS.Class, SH.ConstraintComponent):
                    self.graph += source.triples((value, RDFS.subClassOf, meta))
                if (value, RDFS.subClassOf, SH.Target) in source:
                    yield value
            elif predicate == SH.qualifiedValueShapesDisjoint:
                yield from source.subjects(SH.property, node)  # they say who the siblings are

    def _matters(self, predicate: Node, value: Node) -> bool:
        if predicate == OWL.imports:
            return (value, SH.declare, None) in self._source
        if predicate == RDFS.subClassOf:
            return value == SH.Target
        return predicate != SH.rule and (
            str(predicate).startswith(str(SH))
            or predicate in (RDF.type, RDF.first, RDF.rest)
            or predicate in self._parameters
        )

    def machinery(self) -> Iterable[Node]:
        """The custom components, functions and prefix declarations that the copy relies on."""
        source, graph = self._source, self.graph
        for node in self._taken & self._shapes.keys():
            yield from (c.node for c in self._shapes[node].find_custom_constraints())
        text = query_texts(graph)
        for kind in (SH.SPARQLFunction, URIRef(f"{SH}SHACLFunction")):
            for function in source.subjects(RDF.type, kind):
                if may_name(text, function) or (None, function, None) in graph:
                    yield function
        if (None, SH.prefixes, None) in graph:
            for owner in (source.identifier, *source.subjects(RDF.type, OWL.Ontology)):
                if (owner, SH.declare, None) in source:
                    yield owner

    def declare_shapes(self) -> None:
        """Give a type to each node that was a shape only because a dropped shape named it."""
        known = {shape.node for shape in ShapesGraph(Layer.over(self.graph)).shapes}
        for node in self._taken & (self._shapes.keys() - known):
            kind = SH.PropertyShape if self._shapes[node].is_property_shape else SH.NodeShape
            self.graph.add((node, RDF.type, kind))

    def pin_order(self, rules: Mapping[Node, list[Node]]) -> None:
        """Write down the order of the rules, which otherwise follows that of the file."""
        every = [rule for own in rules.values() for rule in own]
        if len(set(every)) < len(every) or any(map(self._is_spelt_out, rules)):
            return
        for group in (list(rules), *rules.values()):
            if len(group) > 1 and not self._are_independent(group):
                for position, node in enumerate(group):
                    self.graph.set((node, SH.order, Literal(position)))

    def _are_independent(self, rules: list[Node]) -> bool:
        """Whether each just gives the focus node a constant that does not make it a target."""
        value, targeted = self.graph.value, (SH.targetSubjectsOf, SH.targetObjectsOf)
        return all(
            value(rule, SH.subject) == SH.this
            and isinstance(value(rule, SH.object), URIRef | Literal)
            and isinstance(predicate := value(rule, SH.predicate), URIRef)
            and predicate != RDFS.subClassOf
            and value(rule, SH.condition) is None
            and not any(
                (shape, target, predicate) in self.graph
                for shape in self.graph.subjects(SH.rule, rule)
                for target in targeted
            )
            for rule in rules
        )
