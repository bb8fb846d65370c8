"""Semi-naive iteration of T_P (Definitions 4 and 5), one round for each of the paper's steps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from sln_rdf.errors import LimitError
from sln_rdf.programs.clauses import Clause
from sln_rdf.programs.index import ElementIndex
from sln_rdf.programs.limits import Limits, WorkCounter, passed
from sln_rdf.programs.matching import Matcher, backtrack
from sln_rdf.programs.replacing import Replacement
from sln_rdf.programs.specialisation import Bindings, substitute
from sln_rdf.programs.terms import Term, TermError, check_element, term_order, variables

# With more facts than this, a runaway is looked for on a few of them first.
_REHEARSE_ABOVE = 200
_TRY_REWRITING = (
    " The least model keeps every version of a record;"
    " to replace all matches and keep only the last, use --rewrite or rewrite()."
)


class Origin(NamedTuple):
    """How an element first entered the model. A fact from the data has no clause."""

    step: int
    clause: Clause | None
    premises: tuple[Term, ...]


class Outcome(NamedTuple):
    origins: dict[Term, Origin]
    steps: list[tuple[Term, ...]]
    #: After rewriting, the versions that nothing has replaced.
    final: list[Term] | None = None


def fixpoint(rules: Sequence[Clause], facts: dict[Term, Origin], limits: Limits) -> Outcome:
    origins = dict(facts)
    steps: list[tuple[Term, ...]] = []
    index = ElementIndex()
    budget = WorkCounter(limits.work, len(facts), advice=_TRY_REWRITING)
    prepared = [_CompiledClause(clause, index, budget, limits) for clause in rules]
    rehearsed = len(facts) <= _REHEARSE_ABOVE
    added = list(facts)
    while added:
        steps.append(tuple(added))
        recent = range(len(index.elements), len(index.elements) + len(added))
        index.extend(added)
        added = []
        for rule in prepared:
            try:
                for head, premises in rule.consequences(recent, origins):
                    if len(steps) == limits.steps:
                        raise passed(str(rule.clause), "is still deriving", "steps", limits.steps)
                    origins[head] = Origin(len(steps) + 1, rule.clause, premises)
                    added.append(head)
            except LimitError as error:
                raise LimitError(f"{error}{_other_suspect(rule.clause, origins)}") from None
        if not rehearsed:
            _rehearse(rules, [origins[head] for head in added], facts, limits)
            rehearsed = True
    return Outcome(origins, steps)


def _other_suspect(stopped: Clause, origins: dict[Term, Origin]) -> str:
    """The clause that meets a limit may only have been handed what another one kept growing."""
    derived = (element for element, origin in origins.items() if origin.premises)
    pending = sorted(derived, key=lambda element: element.size)[-1:]
    seen = set(pending)
    uses: Counter[Clause | None] = Counter()
    while pending:
        origin = origins[pending.pop()]
        uses[origin.clause] += bool(origin.premises)
        pending += set(origin.premises) - seen
        seen.update(origin.premises)
    for clause, count in uses.most_common(1):
        if count > 1 and clause is not stopped:
            return f" The cause may be {clause}, applied {count} times to build one element."
    return ""


def _rehearse(
    rules: Sequence[Clause], derived: list[Origin], facts: dict[Term, Origin], limits: Limits
) -> None:
    """Run to the end on the first facts that each clause used.

    T_P is monotone, so what runs away on a few facts runs away on all. Found here, that takes a
    moment; found breadth first, it would cost as much again for every record.
    """
    examples = {id(origin.clause): origin.premises for origin in reversed(derived)}
    sample = [premise for premises in examples.values() for premise in premises]
    # The sample may need more steps than the whole, which can have short cuts.
    patient = Limits(depth=limits.depth, size=limits.size, steps=limits.work, work=limits.work)
    fixpoint(rules, {fact: facts[fact] for fact in sample[:_REHEARSE_ABOVE]}, patient)


def instance(clause: Clause, head: Term, premises: Sequence[Term], limits: Limits) -> Bindings:
    """Bindings of all the clause's variables under which it derives `head` from `premises`."""
    budget = WorkCounter(limits.work, culprit=str(clause))
    lean = Matcher(clause.body, budget, clause.head, lean=True)
    unbound: Bindings = {}
    found = backtrack(unbound, len(premises), lambda n, known: lean.matches(n, premises[n], known))
    bindings = next(bindings for bindings in found if head_of(clause, bindings) == head)
    # What the lean matcher left out is written only once, so any value that fits will do.
    full = Matcher(clause.body, budget, clause.head)
    for atom, premise in enumerate(premises):
        bindings = next(iter(full.matches(atom, premise, bindings)))
    return bindings


def head_of(clause: Clause, bindings: Bindings) -> Term | None:
    try:
        head = substitute(clause.head, bindings)
        check_element(head)
    except TermError:
        return None  # not applicable to the head, so the clause has no such instance
    return head


def in_order(heads: Collection[Term]) -> Collection[Term]:
    return sorted(heads, key=term_order) if len(heads) > 1 else heads


#: A head, and the premises that it follows from.
_Consequence = tuple[Term, tuple[Term, ...]]


class _Partial(NamedTuple):
    """Some atoms of a body matched: the bindings, and the element number for each position."""

    bindings: Bindings
    numbers: dict[int, int]


class _CompiledClause:
    """A clause with a body, ready to be joined against the index."""

    def __init__(
        self, clause: Clause, index: ElementIndex, budget: WorkCounter, limits: Limits
    ) -> None:
        self.clause, self._index, self._budget, self._limits = clause, index, budget, limits
        self._name = str(clause)
        self._matcher = Matcher(clause.body, budget, clause.head, lean=True)
        self._replacement = Replacement.of(clause)
        atoms_with = Counter(v for atom in clause.body for v in set(variables(atom)))
        shared = {variable for variable, count in atoms_with.items() if count > 1}
        self._probes = [index.probe(atom, shared) for atom in clause.body]

    def consequences(self, recent: range, known: dict[Term, Origin]) -> Iterator[_Consequence]:
        """Each head that is not `known` and needs a recent element, with its premises."""
        self._budget.culprit = self._name
        if self._replacement:
            return self._replaced(self._replacement, recent, known)
        return self._joined(recent, known)

    def _replaced(
        self, replacement: Replacement, recent: range, known: dict[Term, Origin]
    ) -> Iterator[_Consequence]:
        for number in self._index.candidates(self._probes[0], {}, recent):
            element, heads = self._index.elements[number], set()
            self._budget.start_match()
            self._budget.spend(element.size // 2)
            for head in replacement.heads(element):
                self._check(head)
                if head not in known:
                    heads.add(head)
            for head in in_order(heads):
                yield head, (element,)

    def _joined(self, recent: range, known: dict[Term, Origin]) -> Iterator[_Consequence]:
        elements = self._index.elements
        # Every combination is met once: at the first of its atoms that has a recent element.
        for first in range(len(self._probes) if recent.start else 1):
            for number in self._index.candidates(self._probes[first], {}, recent):
                self._budget.start_match()
                heads = self._heads(self._join(first, number, recent), known)
                # Sorted, so that the steps and their premises are the same in every process.
                numbers_of = heads.__getitem__
                for numbers, group in groupby(sorted(heads, key=numbers_of), numbers_of):
                    for head in in_order(list(group)):
                        yield head, tuple(elements[n] for n in numbers)

    def _join(self, first: int, number: int, recent: range) -> Iterator[_Partial]:
        old, everything = range(recent.start), range(recent.stop)

        def extend(matched: int, partial: _Partial) -> Iterator[_Partial]:
            if matched:
                options = {
                    atom: self._index.candidates(
                        probe, partial.bindings, old if atom < first else everything
                    )
                    for atom, probe in enumerate(self._probes)
                    if atom not in partial.numbers
                }
                atom = min(options, key=lambda atom: options[atom].at_most)
                self._budget.spend(2 * len(options) + options[atom].at_most)
                numbers: Iterable[int] = options[atom]
            else:
                atom, numbers = first, [number]
            for n in numbers:
                for found in self._matcher.matches(atom, self._index.elements[n], partial.bindings):
                    yield _Partial(found, {**partial.numbers, atom: n})

        return backtrack(_Partial({}, {}), len(self._probes), extend)

    def _heads(
        self, matches: Iterable[_Partial], known: dict[Term, Origin]
    ) -> dict[Term, list[int]]:
        heads: dict[Term, list[int]] = {}
        for bindings, numbers in matches:
            self._budget.spend(10)
            head = head_of(self.clause, bindings)
            if head is None:
                continue
            self._check(head)
            if head not in known:
                premises = [numbers[atom] for atom in range(len(numbers))]
                heads[head] = min(premises, heads.get(head, premises))
        return heads

    def _check(self, head: Term) -> None:
        limits = self._limits
        if head.depth > limits.depth:
            raise passed(self._name, f"derives an element {head.depth} deep", "depth", limits.depth)
        if head.size > limits.size:
            what = f"derives an element of {head.size:,} parts"
            raise passed(self._name, what, "size", limits.size)
        self._budget.spend(head.size)
