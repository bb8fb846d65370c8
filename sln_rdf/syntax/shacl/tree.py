"""What a shapes graph says. Shapes refer to one another by node, so they may be recursive.

Terms are rdflib's, since a report shows them as they are.

https://www.w3.org/TR/shacl/ and https://www.w3.org/TR/shacl-af/
"""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal as OneOf
from typing import TypeAlias

from rdflib import SH
from rdflib.term import Literal, Node, URIRef

from sln_rdf.syntax.paths import PropertyPath

#: How a value, or its length, must compare with the bound that each of these parameters sets.
RANGE_SIGNS = {"minInclusive": ">=", "minExclusive": ">", "maxInclusive": "<=", "maxExclusive": "<"}
LENGTH_SIGNS = {"minLength": ">=", "maxLength": "<="}

# SHACL Core. A parameter with several values gives a constraint for each.


@dataclass(frozen=True, slots=True)
class ClassConstraint:
    class_: Node


@dataclass(frozen=True, slots=True)
class DatatypeConstraint:
    datatype: Node


@dataclass(frozen=True, slots=True)
class NodeKindConstraint:
    """`allowed` holds those of IRI, BLANK and LITERAL that `kind` stands for."""

    kind: Node
    allowed: frozenset[int]


@dataclass(frozen=True, slots=True)
class CountConstraint:
    parameter: OneOf["minCount", "maxCount"]
    count: int


@dataclass(frozen=True, slots=True)
class RangeConstraint:
    parameter: OneOf["minExclusive", "minInclusive", "maxExclusive", "maxInclusive"]
    bound: Literal


@dataclass(frozen=True, slots=True)
class LengthConstraint:
    parameter: OneOf["minLength", "maxLength"]
    length: int


@dataclass(frozen=True, slots=True)
class PatternConstraint:
    """In XPath's notation."""

    pattern: str
    flags: str


@dataclass(frozen=True, slots=True)
class LanguageInConstraint:
    ranges: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class UniqueLangConstraint:
    pass


@dataclass(frozen=True, slots=True)
class PairConstraint:
    parameter: OneOf["equals", "disjoint", "lessThan", "lessThanOrEquals"]
    predicate: Node


@dataclass(frozen=True, slots=True)
class NotConstraint:
    shape: Node


@dataclass(frozen=True, slots=True)
class LogicalConstraint:
    """A shape that is listed twice counts twice for "xone"."""

    parameter: OneOf["and", "or", "xone"]
    shapes: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class NodeConstraint:
    shape: Node


@dataclass(frozen=True, slots=True)
class PropertyConstraint:
    shape: Node


@dataclass(frozen=True, slots=True)
class QualifiedConstraint:
    """Counts the values that conform to `shape` and to none of `siblings`."""

    parameter: OneOf["qualifiedMinCount", "qualifiedMaxCount"]
    count: int
    shape: Node
    siblings: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class ClosedConstraint:
    """`allowed` holds the predicates of the property shapes, and the ignored ones."""

    allowed: frozenset[Node]


@dataclass(frozen=True, slots=True)
class HasValueConstraint:
    value: Node


@dataclass(frozen=True, slots=True)
class InConstraint:
    members: tuple[Node, ...]


# SHACL-SPARQL


@dataclass(frozen=True, slots=True)
class ResultAnnotation:
    """Each result has `predicate` with the value of the variable `name`, or else `defaults`."""

    predicate: URIRef
    name: str
    defaults: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class ShapeQuery:
    """A query that `node` holds, not yet parsed, with the prefixes that `sh:declare` gives it."""

    node: Node
    form: OneOf["select", "ask", "construct"]
    text: str
    prefixes: tuple[tuple[str, str], ...]
    messages: tuple[Literal, ...]
    annotations: tuple[ResultAnnotation, ...] = ()


@dataclass(frozen=True, slots=True)
class ShapeParameter:
    """Of a constraint component, a target type or a function. `name` is that of its variable."""

    predicate: URIRef
    name: str
    optional: bool


#: The value of each parameter that has one, by the name of its variable.
ParameterValues: TypeAlias = tuple[tuple[str, Node], ...]


@dataclass(frozen=True, slots=True)
class SparqlConstraint:
    query: ShapeQuery


@dataclass(frozen=True, slots=True)
class ComponentConstraint:
    """A use of a SPARQL-based component. `messages` are the validator's, or else its own."""

    component: Node
    validator: ShapeQuery
    arguments: ParameterValues
    messages: tuple[Literal, ...]


# The Advanced Features


@dataclass(frozen=True, slots=True)
class FocusExpression:
    """`sh:this`"""


@dataclass(frozen=True, slots=True)
class ConstantExpression:
    term: Node


@dataclass(frozen=True, slots=True)
class PathExpression:
    path: PropertyPath
    nodes: NodeExpression


@dataclass(frozen=True, slots=True)
class FilterShapeExpression:
    shape: Node
    nodes: NodeExpression


@dataclass(frozen=True, slots=True)
class SetExpression:
    operator: OneOf["union", "intersection"]
    parts: tuple[NodeExpression, ...]


@dataclass(frozen=True, slots=True)
class FunctionExpression:
    function: URIRef
    arguments: tuple[NodeExpression, ...]


NodeExpression: TypeAlias = (
    FocusExpression
    | ConstantExpression
    | PathExpression
    | FilterShapeExpression
    | SetExpression
    | FunctionExpression
)


@dataclass(frozen=True, slots=True)
class ExpressionConstraint:
    node: Node
    expression: NodeExpression
    messages: tuple[Literal, ...]


@dataclass(frozen=True, slots=True)
class ShapeFunction:
    """`parameters` are in the order of a call's arguments."""

    node: URIRef
    parameters: tuple[ShapeParameter, ...]
    query: ShapeQuery


@dataclass(frozen=True, slots=True)
class SparqlTarget:
    """The value `node` of `sh:target`. That of a target type has its query, and `arguments`."""

    node: Node
    query: ShapeQuery
    arguments: ParameterValues


@dataclass(frozen=True, slots=True)
class TripleTemplate:
    subject: NodeExpression
    predicate: NodeExpression
    object: NodeExpression


@dataclass(frozen=True, slots=True)
class ShapeRule:
    """The body of a SPARQL rule is its CONSTRUCT queries, of which there is usually one."""

    node: Node
    order: Decimal
    conditions: tuple[Node, ...]
    body: TripleTemplate | tuple[ShapeQuery, ...]


# Shapes

ShapeConstraint: TypeAlias = (
    ClassConstraint
    | DatatypeConstraint
    | NodeKindConstraint
    | CountConstraint
    | RangeConstraint
    | LengthConstraint
    | PatternConstraint
    | LanguageInConstraint
    | UniqueLangConstraint
    | PairConstraint
    | NotConstraint
    | LogicalConstraint
    | NodeConstraint
    | PropertyConstraint
    | QualifiedConstraint
    | ClosedConstraint
    | HasValueConstraint
    | InConstraint
    | SparqlConstraint
    | ComponentConstraint
    | ExpressionConstraint
)


@dataclass(frozen=True, slots=True)
class ShapeTargets:
    """`classes` includes the shape, if it is a class. `custom` has the values of `sh:target`."""

    nodes: tuple[Node, ...] = ()
    classes: tuple[Node, ...] = ()
    subjects_of: tuple[Node, ...] = ()
    objects_of: tuple[Node, ...] = ()
    custom: tuple[Node, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Shape:
    """A node shape has no `path`. A deactivated shape has no constraints.

    `path_node` is the value of `sh:path`, which results name.
    """

    node: Node
    path: PropertyPath | None
    path_node: Node | None
    constraints: tuple[ShapeConstraint, ...]
    severity: Node
    messages: tuple[Node, ...]
    deactivated: bool


def nested_shapes(constraint: ShapeConstraint) -> tuple[Node, ...]:
    """The shapes to which a constraint of SHACL Core compares its value nodes."""
    match constraint:
        case NodeConstraint(shape) | PropertyConstraint(shape) | NotConstraint(shape):
            return (shape,)
        case LogicalConstraint(_, shapes):
            return shapes
        case QualifiedConstraint(_, _, shape, siblings):
            return (shape, *siblings)
    return ()


def source_of(constraint: ShapeConstraint) -> Node | None:
    """The `sh:sourceConstraint` of its results."""
    if isinstance(constraint, SparqlConstraint):
        return constraint.query.node
    return constraint.node if isinstance(constraint, ExpressionConstraint) else None


def component_of(constraint: ShapeConstraint) -> Node:
    """The `sh:sourceConstraintComponent` of its results."""
    if isinstance(constraint, ComponentConstraint):
        return constraint.component
    if isinstance(constraint, SparqlConstraint):
        return SH.SPARQLConstraintComponent
    # The other classes, or their parameters, are named after the components.
    name = getattr(constraint, "parameter", type(constraint).__name__.removesuffix("Constraint"))
    return URIRef(f"{SH}{name[0].upper()}{name[1:]}ConstraintComponent")
