"""From pySHACL's own reading of a shape to checks.

Its constraint components parse the parameters, so a shape means here what it means there, down to
its quirks. Whatever would make it raise an error becomes `Unknown`, and it then raises that itself.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from pyshacl.constraints import CONSTRAINT_PARAMETERS_MAP
from pyshacl.constraints.sparql.sparql_based_constraint_components import AskConstraintValidator
from pyshacl.errors import ConstraintLoadWarning
from pyshacl.pytypes import SHACLExecutor
from pyshacl.shape import Shape
from rdflib import RDF, SH, Graph, Literal, URIRef
from rdflib.paths import AlternativePath, InvPath, MulPath, Path, SequencePath
from rdflib.term import Node

from sln_rdf.validation import checks
from sln_rdf.validation.checks import PASSES, Check, EachValue, Route

#: The shapes and components that led here, which is how pySHACL finds recursion.
Trail = tuple[Any, ...]

_MAX_PATH_DEPTH = 10  # pySHACL's
_REPEATS = {SH.zeroOrMorePath: "*", SH.oneOrMorePath: "+", SH.zeroOrOnePath: "?"}
_KINDS = {
    SH.IRI: "<",
    SH.BlankNode: "_",
    SH.Literal: '"',
    SH.BlankNodeOrIRI: "<_",
    SH.BlankNodeOrLiteral: '_"',
    SH.IRIOrLiteral: '<"',
}
_TERM_TESTS = {
    *("Datatype", "MinExclusive", "MinInclusive", "MaxExclusive", "MaxInclusive"),
    *("MinLength", "MaxLength", "Pattern", "LanguageIn"),
}
_COMPARISONS = {
    "Equals": SH.equals,
    "Disjoint": SH.disjoint,
    "LessThan": SH.lessThan,
    "LessThanOrEquals": SH.lessThanOrEquals,
}
_ANY_NODE = URIRef("urn:x-sln-rdf:any")


class IllFormedError(Exception):
    """pySHACL would raise an error here, or do something that we do not follow."""


def kind_of(component: object) -> str:
    return type(component).__name__.removesuffix("ConstraintComponent")


def raw_failures(component: Any, values: list[Node]) -> list[Node]:
    """Those of `values` that fail a test on the term alone, by pySHACL's code, with no report."""
    component.make_v_result = lambda _graph, focus, **_: focus
    failures: list[Node] = component.evaluate(None, None, {v: (v,) for v in values}, [])[1]
    return failures


def read_path(graph: Graph, node: Node, backward: bool = False, depth: int = 0) -> URIRef | Path:
    """The path as pySHACL follows it: it inverts a sequence step by step, in the same order."""
    if isinstance(node, URIRef):
        return InvPath(node) if backward else node
    said = list(graph.predicate_objects(node))
    values = dict(said)
    if isinstance(node, Literal) or depth >= _MAX_PATH_DEPTH or len(values) < len(said):
        raise IllFormedError
    inner = partial(read_path, graph, backward=backward, depth=depth + 1)
    if RDF.first in values:
        rest = values.get(RDF.rest)
        if rest is None or (rest == RDF.nil and not depth):
            raise IllFormedError
        first = inner(values[RDF.first])
        return first if rest == RDF.nil else SequencePath(first, inner(rest))
    if SH.inversePath in values:
        return inner(values[SH.inversePath], backward=not backward)
    if SH.alternativePath in values:
        if len(options := list(graph.items(values[SH.alternativePath]))) < 2:
            raise IllFormedError
        return AlternativePath(*map(inner, options))
    repeats = [predicate for predicate in _REPEATS if predicate in values]
    if len(repeats) != 1:
        raise IllFormedError
    return MulPath(inner(values[repeats[0]]), _REPEATS[repeats[0]])  # type: ignore[arg-type]


class Translator:
    def __init__(self, executor: SHACLExecutor) -> None:
        self._executor = executor
        self._forgiven = {SH.Info} if executor.allow_infos else set()
        if executor.allow_warnings:
            self._forgiven = {SH.Info, SH.Warning}
        self._components: dict[Shape, list[Any]] = {}

    def translate(self, shape: Shape, trail: Trail = ()) -> Check:
        if shape.deactivated:
            return PASSES
        if trail and len(trail) // 2 >= self._executor.max_validation_depth:
            return checks.Unknown()
        try:
            check = checks.Every(list(self._checks(shape, trail)))
        except Exception:  # pySHACL raises every kind on an ill-formed shape
            return checks.Unknown()
        return checks.Waived(check) if shape.severity in self._forgiven else check

    def _checks(self, shape: Any, trail: Trail) -> Iterator[Check]:
        route = read_path(shape.sg.graph, shape.path()) if shape.is_property_shape else None
        if shape not in self._components:
            self._components[shape] = list(self._load_components(shape))
        on_values: list[Check] = []
        for component in self._components[shape]:
            here = (*trail, shape, component)
            tests = self._value_checks(component, here)
            if tests is None:
                yield from self._set_checks(component, route, here)
            else:
                on_values += tests
        if on_values:
            yield EachValue(route, checks.Every(on_values))

    def _load_components(self, shape: Any) -> Iterator[Any]:
        predicates = dict.fromkeys(shape.sg.graph.predicates(shape.node))
        if self._executor.advanced_mode and SH.expression in predicates:
            raise IllFormedError
        known = (CONSTRAINT_PARAMETERS_MAP.get(predicate) for predicate in predicates)
        for component in dict.fromkeys(filter(None, known)):
            try:
                yield component(shape)
            except ConstraintLoadWarning:
                continue
        for custom in shape.find_custom_constraints():
            yield custom.make_validator_for_shape(shape)

    def _nested(self, owner: Shape, node: Node, trail: Trail) -> Check:
        shape = owner.sg.lookup_shape_from_node(node)
        return checks.Nested(partial(self.translate, shape, trail))

    def _followed(self, component: Any, nodes: list[Node], trail: Trail) -> list[Node]:
        """Without the shapes that pySHACL backs out of, having been there on the way."""
        recursive = {shape.node for shape in component.recursion_triggers(list(trail)) or ()}
        return [node for node in nodes if node not in recursive]

    def _value_checks(self, component: Any, trail: Trail) -> list[Check] | None:
        """What a component asks of each value, or None if it asks something of them together."""
        shape, kind = component.shape, kind_of(component)
        nested = partial(self._nested, shape, trail=trail)
        if kind in _TERM_TESTS:
            raw_failures(component, [])  # some parameters are checked only now
            return [checks.TermTest(component)]
        match kind:
            case "Class":
                return [checks.Instance(class_) for class_ in component.class_rules]
            case "NodeKind":
                return [checks.Kind(_KINDS.get(component.nodekind_rule, ""))]
            case "In":
                return [checks.OneOf(frozenset(component.in_vals))]
            case "Closed":
                return [_closed(component)] if component.is_closed else []
            case "Property" | "Node":
                nodes = component.node_shapes if kind == "Node" else component.property_shapes
                for node in nodes:
                    if shape.get_other_shape(node).is_property_shape == (kind == "Node"):
                        raise IllFormedError
                return list(map(nested, self._followed(component, nodes, trail)))
            case "Not":
                nodes = self._followed(component, component.not_list, trail)
                return [checks.Not(nested(node)) for node in nodes]
            case "And" | "Or" | "Xone":
                combine = {"And": checks.Every, "Or": checks.Some, "Xone": checks.ExactlyOne}[kind]
                lists = map(shape.sg.graph.items, shape.objects(SH[kind.lower()]))
                return [combine(list(map(nested, members))) for members in lists]
        return None

    def _set_checks(self, component: Any, route: Route, trail: Trail) -> Iterator[Check]:
        match kind := kind_of(component):
            case "MinCount":
                yield checks.Count(route, PASSES, int(component.min_count.value), None)
            case "MaxCount":
                yield checks.Count(route, PASSES, 0, int(component.max_count.value))
            case "HasValue":
                for value in component.has_value_set:
                    yield checks.Count(route, checks.OneOf(frozenset([value])), 1, None)
            case "UniqueLang":
                if True in component.string_rules:
                    yield checks.UniqueLanguages(route)
            case "Equals" | "Disjoint" | "LessThan" | "LessThanOrEquals":
                for other in component.property_compare_set:
                    if not isinstance(other, URIRef):
                        raise IllFormedError
                    yield checks.Comparison(route, _COMPARISONS[kind], other)
            case "QualifiedValueShape":
                yield from self._qualified(component, route, trail)
            case "SPARQLBasedConstraint":
                yield from (_query(h) for h in component.sparql_constraints if not h.deactivated)
            case "BoundShapeValidatorComponent":
                yield _custom_query(component, route)
            case _:
                raise IllFormedError

    def _qualified(self, component: Any, route: Route, trail: Trail) -> Iterator[Check]:
        shape, most = component.shape, component.max_count
        if most is not None and most < 0:
            raise IllFormedError
        siblings = sibling_shapes(shape.sg.graph, shape.node) if component.is_disjoint else set()
        for node in self._followed(component, list(component.value_shapes), trail):
            others = [checks.Not(self._nested(shape, n, trail)) for n in siblings - {node}]
            part = checks.Every([self._nested(shape, node, trail), *others])
            yield checks.Count(route, part, component.min_count or 0, most)


def sibling_shapes(graph: Graph, shape: Node) -> set[Node]:
    """The qualified value shapes of all property shapes that share a parent with `shape`."""
    return {
        sibling
        for parent in graph.subjects(SH.property, shape)
        for child in graph.objects(parent, SH.property)
        for sibling in graph.objects(child, SH.qualifiedValueShape)
    }


def _closed(component: Any) -> Check:
    shapes = [component.shape.get_other_shape(node) for node in component.property_shapes]
    if not all(shape.is_property_shape for shape in shapes):
        raise IllFormedError
    return checks.Closed(frozenset({*component.ignored_props, *(s.path() for s in shapes)}))


def _query(helper: Any) -> Check:
    bindings, text = helper.pre_bind_variables(_ANY_NODE)
    binds_this = bindings.pop("this", None) is not None
    return checks.Query(helper.apply_prefixes(text), False, bindings, binds_this)


def _custom_query(component: Any, route: Route) -> Check:
    helper = component.query_helper
    parameters = helper.param_bind_map
    bindings, text = helper.pre_bind_variables(_ANY_NODE, _ANY_NODE, parameters.keys())
    binds_this, binds_value = (bindings.pop(name, None) is not None for name in ("this", "value"))
    is_ask = isinstance(component.validator, AskConstraintValidator)
    text = helper.apply_prefixes(text)
    return checks.Query(text, is_ask, bindings | parameters, binds_this, True, binds_value, route)
