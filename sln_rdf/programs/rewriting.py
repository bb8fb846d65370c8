"""Clauses as rewrite rules: a record gives way to its new version, until none has one.

The clauses take turns in the order of the program. In its turn a clause replaces all its matches
at once, so a record costs its size, where the least model has a version for each set of places.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from sln_rdf.errors import InputError, LimitError
from sln_rdf.programs.clauses import Clause
from sln_rdf.programs.edits import KeptTerm, PartEdit, RecordEditor, edited, kept_term
from sln_rdf.programs.fixpoint import Origin, Outcome, head_of, in_order
from sln_rdf.programs.index import ElementIndex
from sln_rdf.programs.limits import GROWTH, WORK_PER_PART, Limits, WorkCounter, passed
from sln_rdf.programs.matching import Matcher, backtrack
from sln_rdf.programs.specialisation import Binding, Bindings
from sln_rdf.programs.terms import Term, TermError, Variable, term_order, variables
from sln_rdf.programs.triples import resource_of

# While more records than this are changing, one of them is run to its end ahead of the others.
_REHEARSE_ABOVE = 100
_MAY_NOT_END = " It may also be that the rewriting never ends."


class _Lineage(NamedTuple):
    """Where a version comes from. `landmark` is for Brent's way of finding a cycle."""

    fact: int
    given_size: int
    rewritings: int = 0
    landmark: tuple[Term, Clause] | None = None


class _Versions:
    """Every version that there has been, by its number. `current` are those not yet replaced."""

    def __init__(self) -> None:
        self.index = ElementIndex()
        self.lineages: list[_Lineage] = []
        self.current: dict[Term, int] = {}

    def add(self, versions: Iterable[tuple[Term, _Lineage]]) -> None:
        for version, lineage in versions:
            if version not in self.current:
                self.current[version] = len(self.lineages)
                self.lineages.append(lineage)
                self.index.extend([version])

    def is_current(self, number: int) -> bool:
        return self.current.get(self.index.elements[number]) == number


def rewritten(rules: Sequence[Clause], facts: dict[Term, Origin], limits: Limits) -> Outcome:
    versions, origins = _Versions(), dict(facts)
    allowance = WORK_PER_PART * len(rules) * sum(fact.size for fact in facts)
    budget = WorkCounter(limits.work, len(facts), allowance=allowance, advice=_MAY_NOT_END)
    rewriters = [_RewriteRule(clause, versions, budget, limits) for clause in rules]
    versions.add((fact, _Lineage(n, fact.size)) for n, fact in enumerate(facts))
    steps = [tuple(facts)] if facts else []
    rounds = done = 0
    while done < len(steps):
        rounds, done = rounds + 1, len(steps)
        for rewriter in rewriters:
            if changes := list(rewriter.turn()):
                if len(steps) == limits.steps:
                    raise passed(str(rewriter.clause), "is still rewriting", "steps", limits.steps)
                for change in changes:
                    versions.current.pop(change.premises[0], None)
                    origin = Origin(len(steps) + 1, rewriter.clause, change.premises)
                    origins.setdefault(change.version, origin)
                versions.add((change.version, change.lineage) for change in changes)
                steps.append(tuple(dict.fromkeys(change.version for change in changes)))
        if rounds > 1 and rounds.bit_count() == 1 and len(facts) > _REHEARSE_ABOVE:
            for step in steps[done:]:
                if len(step) > _REHEARSE_ABOVE:
                    _rehearse(rules, step[0], origins, limits)
    final = sorted(versions.current, key=lambda v: versions.lineages[versions.current[v]].fact)
    return Outcome(origins, steps, final)


def _rehearse(
    rules: Sequence[Clause], version: Term, origins: dict[Term, Origin], limits: Limits
) -> None:
    """Run to the end on the facts that one version comes from, if they are few.

    A runaway shows there in a moment, where each round would cost as much again for every record.
    """
    support, seen = [version], {version}
    for element in support:  # grows as it is read
        support += [premise for premise in origins[element].premises if premise not in seen]
        seen.update(origins[element].premises)
    facts = {element: origins[element] for element in support if not origins[element].premises}
    if len(facts) <= _REHEARSE_ABOVE:
        rewritten(rules, facts, limits)


class _NewVersion(NamedTuple):
    version: Term
    lineage: _Lineage
    #: The version that it replaces, and then the records that were looked up.
    premises: tuple[Term, ...]


class _Joined(NamedTuple):
    bindings: Bindings
    looked_up: tuple[int, ...]


class _LookUp:
    """The matches of a further atom, by the values of the variables that earlier atoms bind."""

    def __init__(self, atom: int, key: Iterable[Variable]) -> None:
        self.atom, self._key = atom, sorted(key)
        self.rows: dict[tuple[Binding, ...], list[tuple[int, Bindings]]] = defaultdict(list)
        #: The versions that have asked for each key, and must ask again when it gets a row.
        self.askers: dict[tuple[Binding, ...], set[int]] = defaultdict(set)

    def key(self, bindings: Bindings) -> tuple[Binding, ...]:
        return tuple(map(bindings.__getitem__, self._key))


def _rewritten_atom(clause: Clause) -> int:
    """The first atom of which the head keeps unwritten parts, or else the first."""
    carried = {variable for variable in variables(clause.head) if variable.kind in ("PVAR", "TVAR")}
    kept = (n for n, atom in enumerate(clause.body) if not carried.isdisjoint(variables(atom)))
    return next(kept, 0)


def _look_ups(body: Sequence[Term], first: int) -> Iterator[_LookUp]:
    bound = set(variables(body[first]))
    waiting = {n: set(variables(atom)) for n, atom in enumerate(body) if n != first}
    while waiting:
        atom = max(waiting, key=lambda n: len(waiting[n] & bound))
        yield _LookUp(atom, waiting[atom] & bound)
        bound |= waiting.pop(atom)


def _named(record: Term) -> str:
    resource = resource_of(record)
    return "a record" if resource is None else f"the record of {resource}"


class _RewriteRule:
    """One clause, and how many versions it has seen."""

    def __init__(
        self, clause: Clause, versions: _Versions, budget: WorkCounter, limits: Limits
    ) -> None:
        self.clause, self._versions, self._budget, self._limits = clause, versions, budget, limits
        self._name, self._seen = str(clause), 0
        self._atom = _rewritten_atom(clause)
        counts = Counter(chain.from_iterable(map(variables, (clause.head, *clause.body))))
        twice = {variable for variable, count in counts.items() if count == 2}
        self._kept = kept_term(clause.body[self._atom], clause.head, twice)
        marks = self._kept.marks() if self._kept else {}
        self._matcher = Matcher(clause.body, budget, clause.head, lean=True, marks=marks)
        self._probes = [versions.index.probe(atom, set()) for atom in clause.body]
        self._look_ups = list(_look_ups(clause.body, self._atom))

    def turn(self) -> Iterator[_NewVersion]:
        """What becomes of each record that the clause changes. Read all before applying any."""
        versions, elements = self._versions, self._versions.index.elements
        recent, self._seen = range(self._seen, len(elements)), len(elements)
        self._budget.culprit = self._name
        due = set(self._candidates(self._atom, recent))
        for look_up in self._look_ups:
            for number in self._candidates(look_up.atom, recent):
                self._start(number)
                for found in self._matcher.matches(look_up.atom, elements[number], {}):
                    look_up.rows[key := look_up.key(found)].append((number, found))
                    due.update(filter(versions.is_current, look_up.askers.pop(key, ())))
        for number in sorted(due):
            self._start(number)
            made = self._edit(self._kept, number) if self._kept else self._swap(number)
            for version, looked_up in made:
                premises = tuple(elements[n] for n in (number, *sorted(looked_up)))
                yield _NewVersion(version, self._lineage(version, number), premises)

    def _candidates(self, atom: int, recent: range) -> Iterator[int]:
        found = self._versions.index.candidates(self._probes[atom], {}, recent)
        return filter(self._versions.is_current, found)

    def _start(self, number: int) -> None:
        self._budget.start_match(WORK_PER_PART * self._versions.lineages[number].given_size)

    def _matches(self, number: int) -> Iterator[_Joined]:
        def extend(done: int, joined: _Joined) -> Iterator[_Joined]:
            look_up = self._look_ups[done]
            look_up.askers[key := look_up.key(joined.bindings)].add(number)
            rows = look_up.rows.get(key, ())
            self._budget.spend(2 + len(rows))
            for other, found in rows:
                if self._versions.is_current(other):
                    yield _Joined(joined.bindings | found, (*joined.looked_up, other))

        for found in self._matcher.matches(self._atom, self._versions.index.elements[number], {}):
            for joined in backtrack(_Joined(found, ()), len(self._look_ups), extend):
                self._budget.spend(10)
                yield joined

    def _swap(self, number: int) -> list[tuple[Term, Iterable[int]]]:
        """For a head that is a new record: each match gives one."""
        record = self._versions.index.elements[number]
        heads: dict[Term, tuple[int, ...]] = {}
        for bindings, looked_up in self._matches(number):
            if (head := head_of(self.clause, bindings)) and head != record:
                self._budget.spend(head.size)
                heads[head] = min(looked_up, heads.get(head, looked_up))
        return [(head, heads[head]) for head in in_order(heads)]

    def _edit(self, kept: KeptTerm, number: int) -> list[tuple[Term, Iterable[int]]]:
        """For a head that is the same record with some parts changed: all matches give one."""
        record, editor = self._versions.index.elements[number], RecordEditor(kept)
        used: set[int] = set()

        def each() -> Iterator[tuple[list[PartEdit], tuple[int, ...]]]:
            for bindings, looked_up in self._matches(number):
                if edits := editor.edits(bindings):
                    used.update((number, *looked_up))
                    yield edits, looked_up

        try:
            version = edited(record, chain.from_iterable(edits for edits, _ in each()))
        except TermError as error:
            cause = f"it rewrites one place in {_named(record)} in ways that exclude each other"
            raise InputError(self._name, f"{cause}: {error}") from None
        if version != record:
            return [(version, used - {number})]
        # The matches may cancel out, as when each of two parts is dropped in favour of the other.
        singly = []
        for edits, looked_up in each() if used else ():
            self._budget.spend(record.size)
            if (version := edited(record, edits)) != record:
                singly.append((version, looked_up))
        return [*sorted(singly, key=lambda one: (term_order(one[0]), one[1]))[:1]]

    def _lineage(self, version: Term, before: int) -> _Lineage:
        """Raises LimitError if there are signs that the record will never be final."""
        fact, given_size, rewritings, landmark = self._versions.lineages[before]
        limits, given = self._limits, self._versions.index.elements[fact]
        if landmark == (version, self.clause):
            raise LimitError(
                f"the rewriting does not end: {self._name} keeps bringing {_named(given)}"
                " back to a version that it had before"
            )
        if version.depth > max(limits.depth, given.depth):
            what = f"has made {_named(given)} {version.depth} deep, and may never end"
            raise passed(self._name, what, "depth", limits.depth)
        if version.size > limits.size + GROWTH * given_size:
            what = f"has grown {_named(given)} to {version.size:,} parts, and may never end"
            raise passed(self._name, what, "size", limits.size)
        self._budget.spend(version.size)
        if (rewritings := rewritings + 1).bit_count() == 1:
            landmark = version, self.clause
        return _Lineage(fact, given_size, rewritings, landmark)
