"""Disjunctive embedded dependencies (DEDs), and the constraints they come from."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeAlias

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.constraints.formulas import (
    NODE,
    Atom,
    Formula,
    Passes,
    Predicate,
    Term,
    Variable,
    variables_in,
)
from sln_rdf.constraints.notation import ded_text, turtle_text
from sln_rdf.terms import Prefixes

Triple: TypeAlias = tuple[Node, Node, Node]
Pair: TypeAlias = tuple[Term, Term]
# Given a witness, and the nodes in it that each one-place predicate holds of: is it broken?
Check: TypeAlias = Callable[[Graph, Callable[[Predicate], list[Node]]], bool]


class Kind(IntEnum):
    """What a constraint says. DEDs are numbered in this order, that of the paper's table 1."""

    MIN_VALUES = 1
    MAX_VALUES = 2
    VALUE_ENDS = 3  # the domain or range of a value property
    LINK_ENDS = 4  # the domain or range of a link property
    SUBCLASS = 5
    SUBPROPERTY = 6
    COVERING = 7
    DISJOINTNESS = 8
    OTHER = 9
    SHAPE = 10
    FACT = 11  # about an individual that a constraint or the goal names
    DECLARATION = 12  # owl:ObjectProperty or owl:DatatypeProperty: obeyed, but not numbered
    GOAL = 13


@dataclass(eq=False, slots=True)
class Constraint:
    """One statement of the schema. `str()` gives it in Turtle, with the schema's prefixes."""

    triples: tuple[Triple, ...]
    kind: Kind = field(repr=False)
    forbids: Formula = field(repr=False)  # no data may hold a solution of this
    prefixes: Prefixes = field(repr=False)

    def __str__(self) -> str:
        return turtle_text(self.triples, self.prefixes)


@dataclass(eq=False, slots=True)
class Unread:
    """A constraint that was weakened or left out, and so is checked on each witness instead."""

    constraint: Constraint
    reason: str
    broken_by: Check = field(repr=False)
    # If false, `broken_by` only says that the witness uses the terms of the constraint.
    checked_exactly: bool = field(default=True, repr=False)

    def __str__(self) -> str:
        return f"{self.constraint} ({self.reason})"


@dataclass(eq=False, slots=True)
class Conjunction:
    """The left side of a DED (a constraint node), or one way to repair it (a repair node).

    It must hold for `count` different values of `counted`. That is the paper's n atoms with
    pairwise different variables, in constant space. Only repairs have tests, equalities and
    `fresh` (existential) variables.
    """

    atoms: tuple[Atom, ...]
    unequal: tuple[Pair, ...] = ()
    count: int = 1
    counted: tuple[Variable, ...] = ()
    tests: tuple[Passes, ...] = ()
    equal: tuple[Pair, ...] = ()
    fresh: tuple[Variable, ...] = ()
    # The atoms, and NODE for each term that the repair may bring into the data.
    effects: tuple[Atom, ...] = field(init=False, repr=False)
    # Just atoms over known values, as most repairs are.
    plain: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.plain = not (self.fresh or self.counted or self.tests or self.equal or self.unequal)
        terms: list[Term] = list(self.fresh)
        terms += [t for atom in self.atoms for t in atom.terms if not isinstance(t, int)]
        self.effects = (*self.atoms, *(Atom(NODE, (t,)) for t in terms))

    def terms(self) -> Iterator[Term]:
        for atom in self.atoms:
            yield from atom.terms
        for pair in (*self.unequal, *self.equal):
            yield from pair
        for passes in self.tests:
            yield passes.term

    def frontier(self) -> list[Variable]:
        """The variables that a repair shares with the left side."""
        return [v for v in variables_in(self.terms()) if v not in self.fresh]


@dataclass(eq=False, slots=True)
class DED:
    """Wherever the left side holds, one of the repairs must. With no repair it is a denial."""

    constraint: Constraint
    body: Conjunction = field(repr=False)
    repairs: tuple[Conjunction, ...] = field(repr=False)
    number: int | None = None
    constants: tuple[Node, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        terms = (term for side in (self.body, *self.repairs) for term in side.terms())
        self.constants = tuple(term for term in terms if not isinstance(term, int))

    def __str__(self) -> str:
        return ded_text(self.body, self.repairs, self.constraint.prefixes)
