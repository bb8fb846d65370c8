"""Can any data satisfy the schema and a goal? Yes with a witness, no with a clash, or undecided."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal

from rdflib import OWL, Graph, URIRef
from rdflib.term import Node

from sln_rdf.constraints.deds import DED, Constraint, ConstraintKind, Unread
from sln_rdf.constraints.explaining import Causes, Grounds, clash_lines, reason_text, witness_html
from sln_rdf.constraints.formulas import NODE, Predicate
from sln_rdf.constraints.reduction import Reduction, reduce_graph
from sln_rdf.constraints.schema import Constraints, Goal
from sln_rdf.errors import InputError, UndecidedError
from sln_rdf.notebook import html_output, html_tree
from sln_rdf.syntax.names import Names
from sln_rdf.terms import Prefixes

DEFAULT_TIMEOUT = 60.0
_ROOTS_FOR_A_TERM, _MOST_TOGETHER = 32, 32


@dataclass(frozen=True)
class Verdict:
    """The answer, with its evidence. As a truth value it raises `UndecidedError` if undecided."""

    status: Literal["satisfiable", "unsatisfiable", "undecided"]
    #: If satisfiable: data that satisfies the goal and the whole schema, with all it entails.
    witness: Graph | None = None
    #: If unsatisfiable: constraints that contradict the goal. Empty if it contradicts itself.
    clash: tuple[Constraint, ...] = ()
    #: False if time ran out before each constraint of the clash was shown to be needed.
    minimal: bool = True
    #: If undecided: why.
    reason: str | None = None
    _grounds: Grounds = field(default=Grounds(), compare=False, repr=False)
    _names: Prefixes = field(default_factory=Prefixes, compare=False, repr=False)

    def __bool__(self) -> bool:
        if self.status == "undecided":
            raise UndecidedError(self.reason)
        return self.status == "satisfiable"

    def _repr_html_(self) -> str:
        if self.witness is not None:
            return html_output(witness_html(self.witness, self._names))
        return html_output(html_tree(self._lines(self._names)))

    def _lines(self, names: Prefixes, causes: Causes = ()) -> list[tuple[int, str]]:
        """Why it is not "satisfiable"."""
        if self.reason is not None:
            return [(0, f"undecided: {reason_text(self.reason, self._grounds, names)}")]
        return clash_lines(self.clash, self.minimal, self._grounds, names, causes)


def satisfiable(
    schema: Graph | Constraints,
    *,
    terms: Iterable[Node] = (),
    goal: str | None = None,
    instances: int = 1,
    timeout: float = DEFAULT_TIMEOUT,
) -> Verdict:
    """Decide whether data can satisfy `schema` and have `instances` of each of `terms`.

    `goal` is a SPARQL ASK query that must have that many different solutions as well. `timeout`
    is in seconds. Follows Zhao, Shi, Tian and Liu (2020): the solver sees only the extract,
    and is not called if that is empty. A term of an unread axiom, path or triple pattern can be a
    goal. One that occurs only in some other unread place is undecided.

    >>> from rdflib import OWL, RDFS, Graph, URIRef
    >>> unicorn = URIRef("http://example.org/Unicorn")
    >>> verdict = satisfiable(Graph().add((unicorn, RDFS.subClassOf, OWL.Nothing)), terms=[unicorn])
    >>> verdict.status, len(verdict.clash)
    ('unsatisfiable', 1)
    """
    constraints = Constraints.of(schema)
    try:
        target = constraints._goal(terms, goal, instances)
    except UndecidedError as error:
        return Verdict("undecided", reason=str(error))
    return _decide(constraints, target, _deadline(timeout))[0]


def check_terms(
    schema: Graph | Constraints, *, instances: int = 1, timeout: float = DEFAULT_TIMEOUT
) -> Iterator[tuple[URIRef, Verdict]]:
    """Decide each class and property of `schema` in turn, with `timeout` seconds for each.

    One witness often has instances of many terms, and is then theirs too. So is a clash that needs
    no goal.
    """
    constraints = Constraints.of(schema)
    shown: dict[Predicate, Verdict] = {}

    def decided(wanted: list[Predicate], seconds: float) -> Verdict:
        target = constraints._goal(wanted, None, instances)
        verdict, counts = _decide(constraints, target, _deadline(seconds), not wanted[1:])
        shown.update((p, verdict) for p, count in counts.items() if count >= instances)
        return verdict

    # What holds whatever the goal is solved anew for each. Where that is much, terms are tried
    # together: twice as many after a yes, and one at a time after anything else.
    most = min(1 + len(constraints._graph.roots) // _ROOTS_FOR_A_TERM, _MOST_TOGETHER)
    terms, size = constraints._terms(), 1
    for place, predicate in enumerate(terms):
        if predicate not in shown and size > 1:
            several = list(islice((p for p in terms[place:] if p not in shown), size))
            is_met = decided(several, timeout / 8).status == "satisfiable"
            size = min(2 * size, most) if is_met else 1
        verdict = shown.get(predicate)
        if verdict is None:
            verdict = decided([predicate], timeout)
            size = min(2, most) if verdict.status == "satisfiable" else 1
            if not verdict._grounds.needs_goal:
                # With a goal that it speaks of, a part of the clash may be enough.
                own = {atom.predicate for ded in verdict._grounds.deds for atom in ded.body.atoms}
                shown.update((p, verdict) for p in terms if own.isdisjoint((p, NODE)))
        yield URIRef(predicate.name), verdict


def _deadline(timeout: float) -> float:
    if not timeout > 0:
        raise InputError("timeout", f"{timeout} is not a positive number of seconds")
    return time.monotonic() + timeout


def _decide(
    constraints: Constraints, goal: Goal, deadline: float, with_clash: bool = True
) -> tuple[Verdict, dict[Predicate, int]]:
    reduction = reduce_graph(constraints._graph.extended(goal.deds))
    unread = [*goal.unread, *constraints.unread]
    source = constraints._source
    verdict, counts = decide_reduced(reduction, unread, source.prefixes, deadline, with_clash)
    return replace(verdict, _names=Names(source.prefixes, source.graph)), counts


def decide_reduced(
    reduction: Reduction,
    unread: Iterable[Unread],
    prefixes: Prefixes,
    deadline: float,
    with_clash: bool = True,
) -> tuple[Verdict, dict[Predicate, int]]:
    """The verdict, and how many instances of each predicate its witness has."""
    # Extraction works without Z3, so it is imported only here.
    from sln_rdf.constraints.solving.clash import clashes_alone, minimal_clash
    from sln_rdf.constraints.solving.solver import Open, Refuted, solve

    outcome = solve(reduction, deadline)
    if isinstance(outcome, Refuted):
        if not with_clash:
            return Verdict("undecided", reason="no clash was asked for"), {}
        clash, minimal = minimal_clash(reduction.kept, deadline)
        if (alias := _alias_in(clash, reduction, unread)) is not None:
            reason = f"a clash was found, but it may rest on names that are not different: {alias}"
            return Verdict("undecided", reason=reason), {}
        deds = _deds_of(clash, reduction)
        needs_goal = not clashes_alone(deds, deadline)
        if not needs_goal:
            deds = [ded for ded in deds if ded.constraint.kind != ConstraintKind.GOAL]
        grounds = Grounds(deds=tuple(deds), needs_goal=needs_goal)
        return Verdict("unsatisfiable", clash=tuple(clash), minimal=minimal, _grounds=grounds), {}
    if isinstance(outcome, Open):
        return Verdict("undecided", reason=outcome.reason), {}

    graph = outcome.graph(prefixes)
    for constraint in unread:
        if constraint.broken_by(graph, outcome.holders):
            verb = "breaks" if constraint.checked_exactly else "may break"
            reason = f"the witness {verb} a constraint that cannot be read: {constraint}"
            grounds = Grounds(unread=constraint.constraint)
            return Verdict("undecided", reason=reason, _grounds=grounds), {}
    counts = {predicate: len(rows) for predicate, rows in outcome.instance.rows.items()}
    return Verdict("satisfiable", witness=graph), counts


def _deds_of(clash: list[Constraint], reduction: Reduction) -> list[DED]:
    """With those of the goal."""
    kept = reduction.kept
    return [d for d in kept if d.constraint in clash or d.constraint.kind == ConstraintKind.GOAL]


def _alias_in(
    clash: list[Constraint], reduction: Reduction, unread: Iterable[Unread]
) -> Constraint | None:
    """An `owl:sameAs` that may join two individuals of the clash, which the solver keeps apart."""
    named = {constant for ded in _deds_of(clash, reduction) for constant in ded.constants}
    aliases = {
        node: entry.constraint
        for entry in unread
        for subject, key, other in entry.constraint.triples[:1]
        for node in (subject, other)
        if key == OWL.sameAs and node in named
    }
    return next(iter(aliases.values())) if len(aliases) > 1 else None
