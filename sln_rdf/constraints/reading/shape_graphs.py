"""Parts of a shapes graph that stand alone: to name in a clash, to keep, or to validate with."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import TYPE_CHECKING

from pyshacl.errors import ReportableRuntimeError
from rdflib import RDF, SH, Graph, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import Check, Triple
from sln_rdf.constraints.formulas import Predicate
from sln_rdf.constraints.reading.source import SchemaReading
from sln_rdf.errors import InputError
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.syntax.shacl.excerpts import (
    TARGET_PREDICATES,
    Excerpt,
    along,
    is_metaclass,
    meaning_of_type,
)
from sln_rdf.syntax.shacl.statements import SHACL

if TYPE_CHECKING:
    from sln_rdf.validation.data import DataView

# Where these lead, leaving a part out would not simply weaken the constraint.
_NEEDED_WHOLE = {
    *(SH["not"], SH["and"], SH["or"], SH.xone),
    *(SH.qualifiedValueShape, SH.sparql, SH.expression),
}
_TO_A_LIST = {SH["and"], SH["or"], SH.xone, SH["in"], SH.languageIn, SH.ignoredProperties}


def parameter_of(constraint: tree.ShapeConstraint) -> URIRef:
    """The predicate that states a constraint, unless it is of a custom component."""
    if isinstance(constraint, tree.SparqlConstraint):
        return SH.sparql
    name = str(tree.component_of(constraint)).removeprefix(SHACL)
    return URIRef(SHACL + name[0].lower() + name[1:].removesuffix("ConstraintComponent"))


def target_triples(source: SchemaReading, shape: Node) -> list[Triple]:
    shapes = source.shapes
    stated = (t for key in TARGET_PREDICATES for t in shapes.triples((shape, key, None)))
    found = source.with_blanks(*stated)
    if shape in shapes.targets[shape].classes:
        for triple in shapes.triples((shape, RDF.type, None)):
            if is_metaclass(shapes, triple[2]):
                found += [triple, *meaning_of_type(shapes, triple[2])]
    return found


def constraint_triples(
    source: SchemaReading, shape: Node, constraint: tree.ShapeConstraint
) -> list[Triple]:
    """Those that state it, and those without which it would mean something else."""
    own = _statement(source, shape, constraint)
    if isinstance(constraint, tree.NodeConstraint | tree.PropertyConstraint):
        return own
    graph, lists = source.shapes, [value for _, key, value in own if key in _TO_A_LIST]
    cells = (cell for head in lists for cell in along(graph, head, RDF.rest))
    named = (cell for cell in cells if isinstance(cell, URIRef))  # the others come as blank nodes
    own += (t for c in named for p in (RDF.first, RDF.rest) for t in graph.triples((c, p, None)))
    found = source.with_blanks(*own)
    if isinstance(constraint, tree.ClosedConstraint):  # what it allows
        for child in graph.objects(shape, SH.property):
            found += [(shape, SH.property, child), *path_triples(source, child)]
    elif isinstance(constraint, tree.QualifiedConstraint) and constraint.siblings:
        excerpt = _excerpt(source)
        excerpt.add_constraint(graph[shape], constraint)
        found += excerpt.triples
    return found


def path_triples(source: SchemaReading, shape: Node) -> list[Triple]:
    return source.with_blanks(*source.shapes.triples((shape, SH.path, None)))


def _statement(
    source: SchemaReading, shape: Node, constraint: tree.ShapeConstraint
) -> list[Triple]:
    graph = source.shapes

    def said(*keys: Node) -> list[Triple]:
        return [triple for key in keys for triple in graph.triples((shape, key, None))]

    if isinstance(constraint, tree.ComponentConstraint):
        parameters = graph.objects(constraint.component, SH.parameter)
        return said(*(key for node in parameters for key in graph.objects(node, SH.path)))
    key = parameter_of(constraint)
    match constraint:
        case (
            tree.ClassConstraint(value)
            | tree.NodeConstraint(value)
            | tree.PropertyConstraint(value)
            | tree.NotConstraint(value)
            | tree.HasValueConstraint(value)
            | tree.RangeConstraint(_, value)
            | tree.PairConstraint(_, value)
            | tree.ExpressionConstraint(value)
            | tree.SparqlConstraint(tree.ShapeQuery(value))
        ):
            return [(shape, key, value)]
        case tree.LogicalConstraint(_, members):
            return [triple for triple in said(key) if tuple(source.items(triple[2])) == members]
        case tree.PatternConstraint(pattern):
            return [*(triple for triple in said(key) if str(triple[2]) == pattern), *said(SH.flags)]
        case tree.QualifiedConstraint(shape=counted):
            qualifier = (shape, SH.qualifiedValueShape, counted)
            return [*said(key), qualifier, *said(SH.qualifiedValueShapesDisjoint)]
        case tree.ClosedConstraint():
            return said(key, SH.ignoredProperties)
    return said(key)


def _excerpt(source: SchemaReading) -> Excerpt:
    return Excerpt(source.shapes, source.prefixes.namespaces.items(), targets=False)


def shape_closure(source: SchemaReading, shape: Node) -> list[Triple]:
    """All that `shape` and the shapes within it ask, without what they target."""
    excerpt = _excerpt(source)
    excerpt.add_shapes([shape])
    return list(excerpt.triples)


def standalone(source: SchemaReading, triples: Iterable[Triple]) -> list[Triple]:
    """`triples`, and what more they need to mean no more than they did in the whole graph."""
    shapes, excerpt, found = source.shapes, _excerpt(source), list(triples)
    constrained = {s for s, p, _ in found if str(p).startswith(SHACL) or p in excerpt.parameters}
    with naming_the_schema(source):
        for triple in list(found):
            node, key, value = triple
            # These targets count only on what is known to be a shape, maybe by a part left out.
            is_unsure = key == SH.target or (key == RDF.type and is_metaclass(shapes, value))
            if is_unsure and node in shapes.targets and node in constrained:
                has_path = shapes.objects(node, SH.path)
                found.append((node, RDF.type, SH.PropertyShape if has_path else SH.NodeShape))
            for target in shapes.custom_targets(node) if key == SH.target else ():
                excerpt.add_target(target)
            if key in _NEEDED_WHOLE or key in excerpt.parameters:
                for constraint in shapes[node].constraints:
                    if triple in _statement(source, node, constraint):
                        excerpt.add_constraint(shapes[node], constraint)
            elif key in (SH.node, SH.property):
                found += path_triples(source, value)
            if str(key).startswith(SHACL):
                for type_ in (SH.NodeShape, SH.PropertyShape):
                    found += shapes.triples((node, RDF.type, type_))
                for note in (SH.message, SH.severity, SH.deactivated):
                    found += shapes.triples((node, note, None))
    return [*found, *excerpt.triples]


@contextmanager
def naming_the_schema(source: SchemaReading) -> Iterator[None]:
    try:
        yield
    except ReportableRuntimeError as error:
        raise InputError(source.name, str(error.message)) from None


def validation_check(
    source: SchemaReading, triples: list[Triple], marked: tuple[Node, Predicate, bool] | None
) -> Check:
    """Have the validator judge a witness by `triples`.

    A shape without targets is `marked` by a helper predicate, whose nodes must meet it or fail it.
    """

    @cache
    def shapes() -> ShapesGraph:
        graph = Graph(bind_namespaces="none")
        graph += standalone(source, triples)
        for prefix, namespace in source.prefixes.namespaces.items():
            graph.bind(prefix, namespace)
        return ShapesGraph(graph, advanced=True)

    def may_apply(witness: Graph) -> bool:
        """A glance that spares most validations. A witness states every class of a node."""
        return any(
            targets.nodes
            or targets.custom
            or any((None, RDF.type, cls) in witness for cls in targets.classes)
            or any((None, p, None) in witness for p in (*targets.subjects_of, *targets.objects_of))
            for targets in shapes().targets.values()
        )

    def broken_by(witness: Graph, holders: Callable[[Predicate], list[Node]]) -> bool:
        # The validator is slow to import, and most schemas are read whole.
        from sln_rdf.validation.evaluation import Evaluation
        from sln_rdf.validation.judging import judge

        with naming_the_schema(source):
            if marked is None:
                return (
                    may_apply(witness)
                    and not judge(Evaluation(shapes(), _data_view(witness))).conforms
                )
            shape, helper, must_meet = marked
            if not (nodes := tuple(holders(helper))):
                return False
            data = _data_view(witness)
            meets = Evaluation(shapes(), data).conforms(shape, data.numbers(nodes))
            return bool((meets != must_meet).any())

    return broken_by


@lru_cache(1)
def _data_view(witness: Graph) -> DataView:
    """All the unread shapes judge one witness in turn."""
    from sln_rdf.validation.numbering import data_view

    return data_view(witness)
