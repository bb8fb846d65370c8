"""Keep the search for a proof from meeting every pair of a large group of equals.

A pair is proved along one shortest path of generators. Of the many members that a fact could have
come from, only a few are tried: those for which most premises are asserted. That may miss every
proof, and then the search starts again, wider.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from sln_rdf.budget import check_budget
from sln_rdf.engine.closure import Closure
from sln_rdf.engine.equivalence import Closing, Passing
from sln_rdf.engine.join import Table
from sln_rdf.engine.keys import Ints, group_by, pack
from sln_rdf.engine.relation import EMPTY, Facts, Pairs, relations_of
from sln_rdf.engine.rule import Atom, Firing, HornRule
from sln_rdf.engine.step import HEAD, JoinStep
from sln_rdf.engine.transitive import absorption, generated, generators

#: Up to this many members, or ways to derive one fact, all are looked at.
FEW = 32


class Narrowing:
    """For one search, which tries `width` of the many ways to a fact."""

    def __init__(self, closure: Closure, width: int) -> None:
        self._closure, self._width = closure, width
        self._routed: set[Atom] = set()
        self._others: Facts | None = None
        self._unrouted: Facts | None = None
        #: Whether any way has been left out.
        self.has_narrowed = False

    def routes(self, goals: set[Atom]) -> Iterator[Firing]:
        """For the pairs of large groups among the goals of the next level."""
        pairs = set(filter(self._is_in_large_group, goals))
        for goal in sorted(pairs):
            self.has_narrowed = True
            one, predicate, other = goal
            links = self._closure.facts.get(generators(predicate), EMPTY)
            if goal in self._routed or (one != other and links.has(goal.key)):
                continue
            if path := _shortest_path(links, one, other):
                yield _firing(self._closure.program.closers[predicate], goal)
                yield from self._along(predicate, path)
                yield from self._along(predicate, path[::-1])
        self._others = relations_of(goals - pairs) if pairs else None
        self._unrouted = relations_of(goals - self._routed) if pairs else None

    def instances(self, step: JoinStep, seeds: Facts, facts: Facts) -> Iterator[Table]:
        """Of a plain step for the `seeds` of that level, but for what `routes` stands in for."""
        kind = self._closure.program.steps[step.rule]
        if isinstance(kind, Closing | Passing):
            fewer = self._unrouted if len(step.body) == 1 else self._others
            seeds = seeds if fewer is None else fewer
        tables = step.instances(HEAD, seeds, facts)
        return (self._likeliest(step, t) if kind.plain and t.size > FEW else t for t in tables)

    def _likeliest(self, step: JoinStep, table: Table) -> Table:
        subjects, predicates, objects = map(table.column, step.rule.head)
        stated = asserted_premises(self._closure, step, table)
        facts = pack(subjects, objects)
        order = np.lexsort((-stated, facts, predicates))
        is_first = np.ones(table.size, np.bool_)
        is_first[1:] = (np.diff(facts[order]) != 0) | (np.diff(predicates[order]) != 0)
        starts, which = np.flatnonzero(is_first), is_first.cumsum() - 1
        is_kept = np.arange(table.size) - starts[which] < self._width
        is_kept |= np.bincount(which)[which] <= FEW
        self.has_narrowed |= not is_kept.all()
        return table.take(np.sort(order[is_kept]))

    def _is_in_large_group(self, fact: Atom) -> bool:
        closure, (node, predicate, _) = self._closure, fact
        return (
            predicate in closure.program.closers
            and closure.facts.get(predicate, EMPTY).count(np.array([node]), False) > FEW
        )

    def _along(self, predicate: int, path: list[int]) -> Iterator[Firing]:
        steps = self._closure.program.concluding(relations_of([(path[0], predicate, path[-1])]))
        rule = next(s.rule for s in steps if (a := absorption(s.rule)) and a.other == predicate)
        for node, following in pairwise(path[:-1]):
            self._routed.add(pair := Atom(node, predicate, path[-1]))
            yield _firing(rule, pair, following)


def asserted_premises(closure: Closure, step: JoinStep, table: Table) -> Ints:
    """How many each instance of the step has."""
    counts = np.zeros(table.size, np.int64)
    for subject, predicate, object_ in step.body:
        keys = pack(table.column(subject), table.column(object_))
        if predicate >= 0:
            counts += closure.asserted.get(generated(predicate), EMPTY).contains(keys)
        for each, rows in group_by(table.columns[predicate]) if predicate < 0 else ():
            counts[rows] += closure.asserted.get(each, EMPTY).contains(keys[rows])
    return counts


def _firing(rule: HornRule, fact: Atom, middle: int = 0) -> Firing:
    """Of symmetry, or of transitivity by way of `middle`."""
    values = {term: middle for atom in rule.body for term in atom[::2]}
    values |= {rule.head.subject: fact.subject, rule.head.object: fact.object}
    return Firing(fact, rule, rule.support + tuple(atom.substitute(values) for atom in rule.body))


def _shortest_path(links: Pairs, start: int, end: int) -> list[int]:
    """Of two links or more, where no link joins the two. Empty if there is none."""
    came_from = {node: start for node in links.neighbours(start, False) if node != start}
    queue = list(came_from)
    for node in queue:  # which grows
        check_budget()
        if links.has(pack(node, end)):
            path = [end, node]
            while path[-1] != start:
                path.append(came_from[path[-1]])
            return path[::-1]
        fresh = [other for other in links.neighbours(node, False) if other not in came_from]
        came_from.update(dict.fromkeys(fresh, node))
        queue += fresh
    return []
