"""What a shape asks of a node, in a form that runs on our joins or as SPARQL at an endpoint.

A check passes or fails exactly when pySHACL would say so, or else leaves the node in doubt. Doubt
spreads to every check above it, even through `Some`: pySHACL evaluates every branch, and the
doubtful one may be where it raises an error.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from pyshacl.constraints.constraint_component import ConstraintComponent
from rdflib import URIRef
from rdflib.paths import Path
from rdflib.term import Node

#: From a focus node to its value nodes. None stays on the node, as a node shape does.
Route: TypeAlias = URIRef | Path | None


class Check:
    pass


@dataclass(frozen=True)
class Unknown(Check):
    """Something we do not understand. Every node is in doubt."""


@dataclass(frozen=True)
class Every(Check):
    parts: Sequence[Check]


@dataclass(frozen=True)
class Some(Check):
    parts: Sequence[Check]


@dataclass(frozen=True)
class ExactlyOne(Check):
    parts: Sequence[Check]


@dataclass(frozen=True)
class Not(Check):
    part: Check


@dataclass(frozen=True)
class Waived(Check):
    """A failure that the options forgive. It is reported, yet may not count: so it is a doubt."""

    part: Check


@dataclass(frozen=True)
class Nested(Check):
    """Another shape, translated only once some node reaches it."""

    translate: Callable[[], Check]

    @cached_property
    def part(self) -> Check:
        return self.translate()


@dataclass(frozen=True)
class EachValue(Check):
    route: Route
    part: Check


@dataclass(frozen=True)
class Count(Check):
    """How many values pass `part`."""

    route: Route
    part: Check
    least: int
    most: int | None


@dataclass(frozen=True)
class Instance(Check):
    class_: Node


@dataclass(frozen=True)
class OneOf(Check):
    terms: frozenset[Node]


@dataclass(frozen=True)
class Kind(Check):
    """The first characters that the node's text may have: `<`, `_` and `"`."""

    initials: str


@dataclass(frozen=True)
class TermTest(Check):
    """A constraint on the term alone: its datatype, range, length, pattern or language."""

    component: ConstraintComponent


@dataclass(frozen=True)
class Closed(Check):
    allowed: frozenset[Node]


@dataclass(frozen=True)
class UniqueLanguages(Check):
    route: Route


@dataclass(frozen=True)
class Comparison(Check):
    """The values against those of `other`, by sh:equals, disjoint, lessThan or lessThanOrEquals."""

    route: Route
    parameter: URIRef
    other: URIRef


@dataclass(frozen=True)
class Query(Check):
    """A SPARQL constraint, which passes if its SELECT has no rows or its ASK is true."""

    text: str
    is_ask: bool
    constants: Mapping[str, Node]
    binds_this: bool
    #: A custom component's query runs once for each value along `route`.
    per_value: bool = False
    binds_value: bool = False
    route: Route = None


PASSES = Every(())
