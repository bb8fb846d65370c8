"""First-order formulas: what every reader produces, and what is then cut into DEDs."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from rdflib.term import Node

from sln_rdf.constraints.values import ValueTest

Variable: TypeAlias = int
Term: TypeAlias = Variable | Node
PredicateKind: TypeAlias = Literal["class", "property", "helper"]

# An at-least of n is n terms for the solver and n triples in a witness.
MAX_COUNT = 1000

_numbers = itertools.count()


def new_variable() -> Variable:
    """Variables are never reused, so formulas combine without capturing one."""
    return next(_numbers)


class Predicate(NamedTuple):
    """A class or property by its IRI, or a helper that names a part of a formula."""

    kind: PredicateKind
    name: str


# Holds of every node in the data. It binds a variable that no other premise binds.
NODE = Predicate("helper", "node")


def new_helper() -> Predicate:
    return Predicate("helper", f"h{next(_numbers)}")


class AtomicFormula(NamedTuple):
    predicate: Predicate
    terms: tuple[Term, ...]


@dataclass(frozen=True, slots=True)
class Passes:
    """The term itself passes a test, whatever triples it is in."""

    test: ValueTest
    term: Term


@dataclass(frozen=True, slots=True)
class Equal:
    left: Term
    right: Term


@dataclass(frozen=True, slots=True)
class Not:
    part: Formula


@dataclass(frozen=True, slots=True)
class And:
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Or:
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class AtLeast:
    """At least `count` different assignments to `variables` make `part` true."""

    variables: tuple[Variable, ...]
    part: Formula
    count: int = 1


Formula: TypeAlias = AtomicFormula | Passes | Equal | Not | And | Or | AtLeast

TRUE = And(())
FALSE = Or(())


@lru_cache(maxsize=1 << 16)
def _shared(predicate: Predicate) -> Predicate:
    """One object for equal predicates, which look-ups then match by identity."""
    return predicate


def is_a(term: Term, cls: Node) -> AtomicFormula:
    return AtomicFormula(_shared(Predicate("class", str(cls))), (term,))


def link(subject: Term, prop: Node, value: Term) -> AtomicFormula:
    return AtomicFormula(_shared(Predicate("property", str(prop))), (subject, value))


def negate(formula: Formula) -> Formula:
    match formula:
        case Not(part):
            return part
        case And(()):
            return FALSE
        case Or(()):
            return TRUE
        case Passes(test, term):
            return Passes(test.negated(), term)
    return Not(formula)


def all_of(*formulas: Formula) -> Formula:
    parts = [p for f in formulas for p in (f.parts if isinstance(f, And) else (f,))]
    if FALSE in parts:
        return FALSE
    return parts[0] if len(parts) == 1 else And(tuple(parts))


def any_of(*formulas: Formula) -> Formula:
    parts = [p for f in formulas for p in (f.parts if isinstance(f, Or) else (f,))]
    if TRUE in parts:
        return TRUE
    return parts[0] if len(parts) == 1 else Or(tuple(parts))


def exists(variables: Iterable[Variable], formula: Formula, count: int = 1) -> Formula:
    variables = tuple(variables)
    if count <= 0:
        return TRUE
    if formula == FALSE or not variables:
        return formula if count == 1 else FALSE
    return AtLeast(variables, formula, count)


def unknown(positive: bool) -> Formula:
    """Stand in for a part that cannot be read, so that the constraint can only get weaker.

    A refutation from weakened constraints is still a refutation. `positive` says whether the
    constraint asks for the part to hold or to fail.
    """
    return TRUE if positive else FALSE


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, And) else (formula,)


def leaves(formula: Formula) -> Iterator[AtomicFormula | Passes | Equal]:
    match formula:
        case Not(part) | AtLeast(_, part):
            yield from leaves(part)
        case And(parts) | Or(parts):
            for part in parts:
                yield from leaves(part)
        case _:
            yield formula


def predicates_of(formula: Formula) -> list[Predicate]:
    """The classes and properties in `formula`."""
    atoms = (leaf for leaf in leaves(formula) if isinstance(leaf, AtomicFormula))
    return [atom.predicate for atom in atoms if atom.predicate.kind != "helper"]


def terms_of(leaf: AtomicFormula | Passes | Equal) -> tuple[Term, ...]:
    if isinstance(leaf, AtomicFormula):
        return leaf.terms
    return (leaf.term,) if isinstance(leaf, Passes) else (leaf.left, leaf.right)


def variables_in(terms: Iterable[Term]) -> list[Variable]:
    """The variables among `terms`, once each and in order."""
    return list(dict.fromkeys(term for term in terms if isinstance(term, int)))


def free_variables(formula: Formula) -> list[Variable]:
    match formula:
        case Not(part):
            return free_variables(part)
        case AtLeast(bound, part):
            return [v for v in free_variables(part) if v not in bound]
        case And(parts) | Or(parts):
            return variables_in(v for part in parts for v in free_variables(part))
    return variables_in(terms_of(formula))


def substitute(formula: Formula, values: Mapping[Term, Term]) -> Formula:
    match formula:
        case AtomicFormula(predicate, terms):
            return AtomicFormula(predicate, tuple(values.get(term, term) for term in terms))
        case Passes(test, term):
            return Passes(test, values.get(term, term))
        case Equal(left, right):
            return Equal(values.get(left, left), values.get(right, right))
        case Not(part):
            return Not(substitute(part, values))
        case AtLeast(variables, part, count):
            return AtLeast(variables, substitute(part, values), count)
    return type(formula)(tuple(substitute(part, values) for part in formula.parts))
