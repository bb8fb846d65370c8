"""Find every specialisation that turns a pattern into a ground term.

Attributes are a set, so a variable could always repeat what is written beside it. It never does
here: P-variables and expandable terms take exactly what the written parts leave. The paper's
example relies on that, or replacing John Smith would also derive a record that keeps him.

A T-variable around some content takes an expandable term, whose EXP="here" marks the place. It can
also be just a tag or, around a single text or term, nothing. An expandable term that is put in the
place of an empty T-variable loses its EXP.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeVar, cast

from sln_rdf.programs.limits import MAX_DEPTH, Limits, WorkCounter
from sln_rdf.programs.specialisation import (
    EPSILON,
    Binding,
    Bindings,
    Specialisation,
    as_specialisation,
    expandable_term,
)
from sln_rdf.programs.terms import (
    CONTENT,
    NO_TEXT,
    Name,
    Pair,
    Term,
    TermError,
    Value,
    Variable,
    pair_order,
    subterms,
    variables,
)

State = TypeVar("State")

# A term with more pairs than this is sorted by tag before several patterns are sought in it.
_WIDE = 32


def match(
    pattern: Term, element: Term, *, limits: Limits | None = None
) -> Iterator[Specialisation]:
    """Yield, once each, the specialisations that turn `pattern` into the ground `element`.

    Each has one step for every variable of the pattern, so `dict(found.steps)` is its bindings.

    >>> pattern = Term("name", [(CONTENT, Variable("CVAR:X"))])
    >>> [found.steps for found in match(pattern, Term("name", [(CONTENT, "AIT")]))]
    [((Variable(name='CVAR:X'), 'AIT'),)]
    """
    if not element.ground or element.holes:
        raise TermError("only a term without variables and without EXP can be matched")
    matcher = Matcher([pattern], WorkCounter((limits or Limits()).work))
    return map(as_specialisation, matcher.matches(0, element, {}))


def backtrack(
    start: State, length: int, extend: Callable[[int, State], Iterable[State]]
) -> Iterator[State]:
    """The states reached by `length` calls of `extend`. A loop, so that length has no limit."""
    stack = [iter([start])]
    while stack:
        state = next(stack[-1], None)
        if state is None:
            stack.pop()
        elif len(stack) > length:
            yield state
        else:
            stack.append(iter(extend(len(stack) - 1, state)))


@dataclass(frozen=True, slots=True)
class _OpenTerm:
    """A term that has variables, with its pairs sorted by how they are matched."""

    tag: Name
    fixed: frozenset[Pair]  # no variables: one subset test finds them all
    open: tuple[tuple[Name, str | Variable | Term | _OpenTerm], ...]
    rest: tuple[Variable, ...]
    ignores_rest: bool  # nobody reads what the written pairs leave over
    nests: bool  # only a term with terms inside can match
    mark: Variable | None


class Sighting(NamedTuple):
    """Where a marked term matched: the last of `path`, of whose pairs it took `parts`."""

    path: list[Term]
    parts: tuple[Pair, ...]


class Matcher:
    """Matches the atoms of one clause or query, which share their variables.

    If `lean`, it need not bind P- and T-variables that are written only once. They mean "and
    whatever else", and building their values would be most of the work.

    A term that has one of the `marks` binds that to a `Sighting`, and not its own P- and
    T-variables.
    """

    def __init__(
        self,
        atoms: Sequence[Term],
        budget: WorkCounter,
        head: Term | None = None,
        *,
        lean: bool = False,
        marks: Mapping[Term, Variable] | None = None,
    ) -> None:
        self._budget, self._marks = budget, marks or {}
        written = [*atoms] if head is None else [*atoms, head]
        if any(atom.depth > MAX_DEPTH for atom in written):
            raise TermError(f"a pattern can be nested at most {MAX_DEPTH} deep")
        counts = Counter(variable for atom in written for variable in variables(atom))
        self._unread = {v for v, count in counts.items() if lean and count == 1}

        # Definition 11 lets a T-variable take different things by the forms it is written in.
        self._expandable: set[Name] = set()
        self._tag_only: set[Name] = set()
        self._never_vanishes: set[Name] = set()
        for atom in written:
            uses = [term for term in subterms(atom) if isinstance(term.tag, Variable)]
            filled = {use.tag for use in uses if not use.atomic}
            self._expandable |= filled
            self._tag_only |= filled & {use.tag for use in uses if use.atomic}
            self._never_vanishes |= {use.tag for use in uses if not use.wraps_one}
        self._atoms = [self._compile(atom) for atom in atoms]

    def matches(self, atom: int, element: Term, bindings: Bindings) -> Iterable[Bindings]:
        """Each extension of `bindings` that turns the atom at this position into the element."""
        return self._value(self._atoms[atom], element, bindings)

    def _compile(self, term: Term) -> Term | _OpenTerm:
        if term.ground:
            return term
        fixed = frozenset(pair for pair in term.pairs if _is_ground(pair))
        pairs = sorted(term.pairs - fixed, key=lambda pair: (_looseness(pair), pair_order(pair)))
        takers = {*term.rest, *([term.tag] if isinstance(term.tag, Variable) else [])}
        return _OpenTerm(
            term.tag,
            fixed,
            tuple((n, self._compile(v) if isinstance(v, Term) else v) for n, v in pairs),
            tuple(sorted(term.rest)),
            bool(takers) and (takers <= self._unread or term in self._marks),
            any(isinstance(child.tag, str) for child in term.children),
            self._marks.get(term),
        )

    def _value(
        self, pattern: str | Variable | Term | _OpenTerm, value: Value, bindings: Bindings
    ) -> Iterable[Bindings]:
        if isinstance(pattern, _OpenTerm):
            if isinstance(pattern.tag, Variable):
                return self._tag_variable(pattern, pattern.tag, value, bindings)
            if isinstance(value, Term) and value.tag == pattern.tag:
                return self._term(pattern, [value], bindings)
            return ()
        if isinstance(pattern, Variable):
            return _bind(bindings, pattern, value) if isinstance(value, str) else ()
        return (bindings,) if pattern == value else ()

    def _tag_variable(
        self, pattern: _OpenTerm, variable: Variable, value: Value, bindings: Bindings
    ) -> Iterator[Bindings]:
        if variable not in self._never_vanishes:
            ((_, content),) = pattern.open or pattern.fixed
            for vanished in _bind(bindings, variable, EPSILON):
                yield from self._value(content, value, vanished)
        if not isinstance(value, Term):
            return
        if variable not in self._expandable:
            yield from _bind(bindings, variable, value)
            return
        paths = [[value]]
        while paths:
            path = paths.pop()
            inside = () if variable in self._tag_only else path[-1].children
            self._budget.spend(1 + len(inside) // 4)
            yield from self._term(pattern, path, bindings)
            paths += [[*path, term] for term in inside if term.depth > 1 or not pattern.nests]

    def _term(self, pattern: _OpenTerm, path: list[Term], bindings: Bindings) -> Iterator[Bindings]:
        """Match the pattern's pairs with those of the path's last term."""
        pairs = offered = path[-1].pairs
        closed = not pattern.rest and not isinstance(pattern.tag, Variable)
        if closed and len(pairs) > len(pattern.fixed) + len(pattern.open):
            return
        if pattern.open or NO_TEXT in pattern.fixed:
            offered = pairs if _has_content(path[-1]) else pairs | {NO_TEXT}
        if not pattern.fixed <= offered:
            return
        choices = None
        if len(offered) > _WIDE and len(pattern.open) > 1:
            self._budget.spend(len(offered))
            choices = _choices(pattern, offered)

        def place(
            position: int, state: tuple[Bindings, tuple[Pair, ...]]
        ) -> Iterator[tuple[Bindings, tuple[Pair, ...]]]:
            name, value = pattern.open[position]
            before, used = state
            fitting = choices[position] if choices else offered
            self._budget.spend(2 + len(fitting))
            for pair in fitting:
                if name == pair[0]:
                    for after in self._value(value, pair[1], before):
                        yield after, (*used, pair)
                elif isinstance(name, Variable):
                    for named in _bind(before, name, cast(str, pair[0])):
                        for after in self._value(value, pair[1], named):
                            yield after, (*used, pair)

        nothing_used: tuple[Pair, ...] = ()
        for found, used in backtrack((bindings, nothing_used), len(pattern.open), place):
            self._budget.spend(2 + len(used) // 8)
            if pattern.mark:
                sighting = Sighting(path, (*pattern.fixed, *used))
                found = {**found, pattern.mark: cast(Binding, sighting)}
            if pattern.ignores_rest:
                yield found
                continue
            left = pairs.difference(pattern.fixed, used)
            if not closed:
                yield from self._share(pattern, path, left, found)
            elif not left:
                yield found

    def _share(
        self, pattern: _OpenTerm, path: list[Term], left: frozenset[Pair], bindings: Bindings
    ) -> Iterator[Bindings]:
        """Deal the pairs that are left among the P-variables and the T-variable, in every way."""
        free = []
        for variable in pattern.rest:
            if variable not in bindings:
                free.append(variable)
            elif (taken := cast("frozenset[Pair]", bindings[variable])) <= left:
                left -= taken
            else:
                return
        tag = pattern.tag
        keeps = isinstance(tag, Variable) and tag not in self._tag_only
        cost = sum(4 + len(term.pairs) // 2 for term in path)
        for shares in _deals(left, len(free) + keeps):
            self._budget.spend(cost + len(shares))
            found = bindings | dict(zip(free, shares, strict=False))
            if isinstance(tag, Variable):
                kept = shares[-1] if keeps else frozenset()
                yield from _bind(found, tag, expandable_term(path, kept))
            else:
                yield found


def _choices(pattern: _OpenTerm, offered: frozenset[Pair]) -> list[list[Pair]]:
    """For each open pair, those that have its name and tag."""
    everything, alike = list(offered), defaultdict(list)
    for pair in everything:
        alike[pair[0], pair[1].tag if isinstance(pair[1], Term) else None].append(pair)
    wanted = ((n, v.tag if isinstance(v, Term | _OpenTerm) else None) for n, v in pattern.open)
    return [
        everything if isinstance(name, Variable) or isinstance(tag, Variable) else alike[name, tag]
        for name, tag in wanted
    ]


def _deals(pairs: frozenset[Pair], hands: int) -> Iterator[list[frozenset[Pair]]]:
    if hands == 1:
        yield [pairs]
        return
    for owners in product(range(hands), repeat=len(pairs)):
        dealt: list[list[Pair]] = [[] for _ in range(hands)]
        for pair, owner in zip(pairs, owners, strict=True):
            dealt[owner].append(pair)
        yield [frozenset(hand) for hand in dealt]


def _bind(bindings: Bindings, variable: Variable, value: Binding) -> tuple[Bindings, ...]:
    known = bindings.get(variable)
    if known is None:
        return ({**bindings, variable: value},)
    return (bindings,) if known == value else ()


def _has_content(term: Term) -> bool:
    return term.depth > 1 or any(name == CONTENT for name, _ in term.pairs)


def _is_ground(pair: Pair) -> bool:
    name, value = pair
    ground_value = value.ground if isinstance(value, Term) else isinstance(value, str)
    return isinstance(name, str) and ground_value


def _looseness(pair: Pair) -> int:
    """Pairs that can match in few ways go first, so that a failure comes early."""
    name, value = pair
    if not isinstance(value, Term):
        return 3 if isinstance(name, Variable) else 0
    if isinstance(value.tag, Variable):
        return 4
    return 1 if any(map(_is_ground, value.pairs)) else 2
