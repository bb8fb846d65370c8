"""The order in which a group's parts are joined, and where its tests are made."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from sln_rdf.budget import checking_budget
from sln_rdf.engine.join import UNIT, Table
from sln_rdf.engine.keys import Mask
from sln_rdf.sparql.context import NO_VARIABLES, Context, Pattern, Variables
from sln_rdf.sparql.equating import equated, equations
from sln_rdf.sparql.expressions import Expression, passing
from sln_rdf.sparql.matching import Triples
from sln_rdf.sparql.tables import growing_pieces, join_tables

_Item = TypeVar("_Item")


class Conjunction(Pattern):
    """The join of `parts`, cheapest first, with each test made as soon as it can be.

    The tests are movable, and use only variables that are certain here or pre-bound.
    """

    def __init__(self, parts: Sequence[Pattern], tests: Sequence[Expression] = ()) -> None:
        self.parts = parts
        self.tests = tests
        self.certain = NO_VARIABLES.union(*(part.certain for part in parts))
        self.possible = NO_VARIABLES.union(*(part.possible for part in parts))
        self.mentioned = NO_VARIABLES.union(
            *(test.variables for test in tests), *(part.mentioned for part in parts)
        )
        self.repeatable = all(part.repeatable for part in parts)

    def extend(
        self, context: Context, seed: Table, tests: Sequence[Expression] = ()
    ) -> Iterator[Table]:
        """The further `tests` are movable. They may use any variable."""
        untested = [*self.tests, *tests]
        bound = frozenset(
            v for v in self.mentioned.intersection(seed.columns) if seed.columns[v].all()
        )
        if untested:
            due, untested = _split(untested, self.possible - bound)
            seed = passing(context, seed, due)
        chunks: Iterator[Table] = iter([seed] if seed.size else [])
        linked, apart = self._by_link(seed)
        while linked or apart:
            if linked:
                part = min(linked, key=lambda p: len(linked) > 1 and p.fan_out(context, bound))
                linked.remove(part)
            else:
                part = min(
                    apart, key=lambda p: len(apart) > 1 and _cost(context, p, untested, bound)
                )
                apart.remove(part)
            bound |= part.certain
            due = []
            if untested:
                open_ = NO_VARIABLES.union(*(p.possible for p in (*linked, *apart))) - bound
                due, untested = _split(untested, open_)
            chunks = _joined(context, chunks, part, due)
        return chunks

    def fan_out(self, context: Context, bound: Variables) -> float:
        return min((part.fan_out(context, bound) for part in self.parts), default=1)

    def _by_link(self, seed: Table) -> tuple[list[Pattern], list[Pattern]]:
        """The parts that `seed` can narrow, and one pattern for each group of the others."""
        if len(self.parts) < 2 or (seed.size == 1 and len(self._groups) == 1):
            return list(self.parts), []
        linked: list[Pattern] = []
        apart: list[Pattern] = []
        for variables, parts in self._groups:
            if variables.isdisjoint(seed.columns) and all(part.repeatable for part in parts):
                apart.append(parts[0] if len(parts) == 1 else Conjunction(parts))
            else:
                linked += parts
        return sorted(linked, key=self.parts.index), apart

    @cached_property
    def _groups(self) -> list[tuple[Variables, list[Pattern]]]:
        return connected([(part.mentioned, part) for part in self.parts])


def connected(items: Iterable[tuple[Variables, _Item]]) -> list[tuple[Variables, list[_Item]]]:
    """The items in groups that hang together by their variables."""
    groups: list[tuple[set[int], list[_Item]]] = []
    for variables, item in checking_budget(items):
        places = [n for n, (used, _) in enumerate(groups) if not used.isdisjoint(variables)]
        met = [groups.pop(place) for place in reversed(places)]
        (used, members), *others = *met, (set(variables), [item])
        for more_used, more_members in others:  # in place: copies would take quadratic time
            used |= more_used
            members += more_members
        groups.append((used, members))
    return [(frozenset(used), members) for used, members in groups]


def _split(
    tests: Sequence[Expression], open_: Variables
) -> tuple[list[Expression], list[Expression]]:
    """Those that can be made before the variables `open_` get their values, and the others."""
    due = [test for test in tests if test.variables.isdisjoint(open_)]
    return due, [test for test in tests if test not in due]


def _cost(
    context: Context, part: Pattern, tests: Sequence[Expression], bound: Variables
) -> tuple[bool, float]:
    is_equated = any(outer.variables <= bound for outer, _ in equations(tests, part.possible))
    return not is_equated, part.fan_out(context, bound)


def _joined(
    context: Context, chunks: Iterator[Table], part: Pattern, tests: Sequence[Expression]
) -> Iterator[Table]:
    for chunk in chunks:
        yield from solve_where(context, part, chunk, tests)


def solve_where(
    context: Context, pattern: Pattern, seed: Table, tests: Sequence[Expression]
) -> Iterator[Table]:
    """The rows of `pattern.solve` that pass `tests`. What `seed` cannot narrow is solved once."""
    early = [test for test in tests if test.movable]
    if seed.size > 1 and pattern.repeatable and pattern.mentioned.isdisjoint(seed.columns):
        own, _ = _split(early, frozenset(seed.columns))
        alone = solve_where(context, pattern, UNIT, own)
        if by := equations(early, pattern.possible):
            chunks = equated(context, seed, alone, by)
        elif context.answered and context.answered[0] in seed.columns:
            chunks = _until_answered(seed, alone, *context.answered)
        else:
            chunks = (pairs for chunk in alone for pairs in join_tables(seed, chunk))
        chunks, made = context.budget.watching(chunks), own
    elif isinstance(pattern, Conjunction):
        chunks, made = pattern.extend(context, seed, early), early
    elif isinstance(pattern, Triples) and not context.hurried:
        known = pattern.certain.union(seed.columns)
        made = [test for test in early if test.variables and test.variables <= known]
        chunks = pattern.extend(context, seed, made)
    else:
        chunks, made = pattern.solve(context, seed), []
    return filtered(context, chunks, [test for test in tests if test not in made])


def _until_answered(
    seed: Table, chunks: Iterator[Table], tag: int, answered: Mask
) -> Iterator[Table]:
    """Their product, in which a row of `seed` takes no further part once it is `answered`."""
    size = 1
    for chunk in chunks:
        # Sorted values would be the worst order for a test such as `?other > ?own`.
        order = np.random.default_rng(0).permutation(chunk.size)
        while len(order):
            yield from join_tables(seed, chunk.take(order[:size]))
            order, size = order[size:], min(2 * size, chunk.size)
            if not (seed := seed.where(~answered[seed.columns[tag]])).size:
                return


def filtered(
    context: Context, chunks: Iterator[Table], tests: Sequence[Expression]
) -> Iterator[Table]:
    for chunk in growing_pieces(chunks) if context.hurried else chunks:
        if (kept := passing(context, chunk, tests)).size:
            yield kept
