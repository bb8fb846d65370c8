"""Specialisations, the paper's counterpart of substitutions (Definitions 11 to 13)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias, cast

from sln_rdf.programs.terms import (
    CONTENT,
    EXP,
    Name,
    Pair,
    Term,
    TermError,
    Value,
    Variable,
    pair_order,
    subterms,
    term_order,
    with_child,
)

EPSILON = ""

Binding: TypeAlias = "str | Term | frozenset[Pair | Variable]"
Bindings: TypeAlias = "dict[Variable, Binding]"


@dataclass(frozen=True, init=False)
class Specialisation:
    """A sequence of (variable, value) steps, applied from left to right. No steps is the identity.

    - A B-variable takes an attribute name or CONTENT, and a C-variable a text.
    - A P-variable takes a set of pairs and P-variables.
    - A T-variable takes a tag; a term; an expandable term, which is one with a single EXP
      attribute at any depth; or "", the paper's ε, which removes the variable's tags.

    >>> x = Variable("CVAR:X")
    >>> Specialisation([(x, "AIT")]).apply(Term("name", [(CONTENT, x)]))
    Term('name', [('CONTENT', 'AIT')])
    """

    steps: tuple[tuple[Variable, Binding], ...]

    def __init__(
        self, steps: Iterable[tuple[Variable, str | Term | Iterable[Pair | Variable]]] = ()
    ) -> None:
        checked = tuple((variable, _checked(variable, value)) for variable, value in steps)
        object.__setattr__(self, "steps", checked)

    def then(self, other: Specialisation) -> Specialisation:
        """The composition that applies this specialisation first and `other` second."""
        return Specialisation(self.steps + other.steps)

    def apply(self, term: Term) -> Term:
        """The specialised term. Raises TermError if a step is not applicable."""
        for variable, value in self.steps:
            if variable.kind == "TVAR":
                _check_applicable(variable, value, term)
            term = substitute(term, {variable: value})
        return term


def as_specialisation(bindings: Bindings) -> Specialisation:
    """T-variables go first, because what they may take depends on the form they are written in."""
    order = sorted(bindings, key=lambda variable: (variable.kind != "TVAR", variable))
    return Specialisation((variable, bindings[variable]) for variable in order)


def binding_order(value: Binding) -> tuple[object, ...]:
    """A sort key for the values of a match."""
    if isinstance(value, frozenset):
        return 2, sorted(map(pair_order, cast("frozenset[Pair]", value)))
    return (1, term_order(value)) if isinstance(value, Term) else (0, value)


def _checked(variable: Variable, value: str | Term | Iterable[Pair | Variable]) -> Binding:
    if variable.kind == "PVAR":
        if not isinstance(value, str | Term | Variable):
            return frozenset(value)
    elif isinstance(value, str):
        if value or variable.kind != "BVAR":
            return value
    elif variable.kind == "TVAR" and isinstance(value, Term) and value.holes <= 1:
        return value
    raise TermError(f"{variable} cannot take the value {value!r}")


def _check_applicable(variable: Variable, value: Binding, term: Term) -> None:
    uses = [inner for inner in subterms(term) if inner.tag == variable]
    if value == EPSILON and not all(use.wraps_one for use in uses):
        raise TermError(f"{variable} can vanish only from around one text or one term")
    if isinstance(value, Term) and not all(use.atomic for use in uses):
        if not value.holes:
            raise TermError(f"{variable} has attributes or content, so it cannot become a term")
        if any(use.atomic for use in uses):
            raise TermError(f"{variable} is written both empty and not, so it takes only a tag")


def substitute(term: Term, bindings: Mapping[Variable, Binding]) -> Term:
    """Replace all the bound variables at once. Raises TermError if the result is no term."""
    result = _substitute(term, bindings)
    if not isinstance(result, Term):
        raise TermError(f"without {term.tag} no term is left")
    return result


def substitute_parts(
    written: Iterable[Pair], takers: Iterable[Variable], bindings: Mapping[Variable, Binding]
) -> tuple[list[Pair], list[Variable]]:
    """`substitute` for the pairs and the P-variables of a term."""
    pairs: list[Pair] = []
    for name, value in written:
        if isinstance(name, Variable):
            name = cast(Name, bindings.get(name, name))
        if isinstance(value, Variable):
            value = cast(Value, bindings.get(value, value))
        elif isinstance(value, Term):
            value = _substitute(value, bindings)
        pairs.append((name, value))
    rest: list[Variable] = []
    for variable in takers:
        for part in cast("Iterable[Pair | Variable]", bindings.get(variable, [variable])):
            if isinstance(part, Variable):
                rest.append(part)
            else:
                pairs.append(part)
    return pairs, rest


def _substitute(term: Term, bindings: Mapping[Variable, Binding]) -> Value:
    if term.ground:
        return term
    pairs, rest = substitute_parts(term.pairs, term.rest, bindings)
    tag = bindings.get(term.tag, term.tag) if isinstance(term.tag, Variable) else term.tag
    if isinstance(tag, Term):
        return _fill(tag, pairs, rest) if tag.holes else tag
    if tag == EPSILON:
        return pairs[0][1]
    return Term(cast(Name, tag), pairs, rest)


def _fill(expandable: Term, pairs: list[Pair], rest: list[Variable]) -> Term:
    """The expandable term with `pairs` and `rest` in the place of its EXP attribute."""
    tag, own = expandable.tag, expandable.pairs
    if EXP in own:
        return Term(tag, (own - {EXP}).union(pairs), expandable.rest.union(rest))
    name, child = next((n, v) for n, v in own if isinstance(v, Term) and v.holes)
    filled = _fill(child, pairs, rest)
    if name == CONTENT:
        return with_child(expandable, child, filled)
    return Term(tag, (own - {(name, child)}) | {(name, filled)}, expandable.rest)


def expandable_term(path: list[Term], kept: frozenset[Pair]) -> str | Term:
    """The first term of `path`, with EXP in its last term in the place of all but `kept`.

    Each term of the path holds the next. <t EXP="here"/> does what the tag t does, and is
    returned as that tag, so that one specialisation has one spelling.
    """
    if len(path) == 1 and not kept:
        return cast(str, path[0].tag)
    result = Term(path[-1].tag, kept | {EXP})
    for outer, inner in zip(path[-2::-1], path[:0:-1], strict=True):
        result = with_child(outer, inner, result)
    return result
