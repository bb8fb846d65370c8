"""Why a goal cannot be met, as lines with their depths. With labels, a clash is told as a story."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, count, islice
from typing import NamedTuple, TypeAlias

from rdflib import Graph, URIRef

from sln_rdf.constraints.deds import DED, Constraint, ConstraintKind
from sln_rdf.constraints.derivation import Deduction, derivation
from sln_rdf.constraints.formulas import AtomicFormula, Predicate, Term
from sln_rdf.constraints.notation import statement_text, term_text
from sln_rdf.notebook import MOST_ROWS, html_heading, html_note, html_table
from sln_rdf.terms import Prefixes
from sln_rdf.wording import counted

#: The classes and properties that are known to have no instance.
Causes: TypeAlias = Collection[Predicate]
_Lines: TypeAlias = list[tuple[int, str]]


class Grounds(NamedTuple):
    """The DEDs of a clash and of its goal, or the constraint that left a verdict undecided."""

    deds: tuple[DED, ...] = ()
    unread: Constraint | None = None
    #: False if the schema contradicts itself. Then the goal's DEDs are left out.
    needs_goal: bool = True

    @property
    def asked_for(self) -> set[Predicate]:
        goals = (ded for ded in self.deds if ded.constraint.kind == ConstraintKind.GOAL)
        return {atom.predicate for ded in goals for side in ded.repairs for atom in side.atoms}

    def follows_from(self, causes: Causes) -> bool:
        steps = derivation(self.deds, causes)
        return bool(steps and steps[-1].facts)


def reason_text(reason: str, grounds: Grounds, names: Prefixes) -> str:
    if grounds.unread is None:
        return names.labelled(reason)
    return reason.replace(str(grounds.unread), statement_text(grounds.unread.triples, names))


def clash_lines(
    clash: Sequence[Constraint], minimal: bool, grounds: Grounds, names: Prefixes, causes: Causes
) -> _Lines:
    if not clash:
        return [(0, "unsatisfiable: no RDF data can meet the goal, whatever the schema")]
    is_plain = names is names.plain
    lead = "unsatisfiable" if is_plain or grounds.needs_goal else "unsatisfiable whatever the goal"
    if not is_plain and (steps := derivation(grounds.deds, causes)):
        return _story(lead, steps, names, causes)
    cause = "the goal clashes with these constraints"
    cause = cause if is_plain or grounds.needs_goal else "these constraints clash"
    doubt = "" if minimal else " (not each was shown to be needed)"
    ordered = clash if is_plain else _from_the_goal(clash, grounds.deds)
    lines = ((1, statement_text(constraint.triples, names)) for constraint in ordered)
    return [(0, f"{lead}: {cause}{doubt}"), *lines]


def _from_the_goal(clash: Sequence[Constraint], deds: Iterable[DED]) -> Iterator[Constraint]:
    """Each as soon as the goal or the ones before it lead to what it is about."""
    waiting, reached, order = list(deds), set[object](), dict[Constraint, None]()
    while ready := [d for d in waiting if all(a.predicate in reached for a in d.body.atoms)]:
        waiting.remove(ready[0])
        order[ready[0].constraint] = None
        reached.update(atom.predicate for repair in ready[0].repairs for atom in repair.effects)
    return (each for each in order | dict.fromkeys(clash) if each in clash)


def _story(lead: str, steps: list[Deduction], names: Prefixes, causes: Causes) -> _Lines:
    """Each constraint, and below it what follows."""
    tell, lines, last = _Teller(names, steps), _Lines(), None
    for step in steps:
        constraint, facts = step.ded.constraint, tell.facts(step.facts)
        if constraint.kind == ConstraintKind.GOAL:
            lines += [(1, f"suppose that {facts}")] * bool(facts)
        else:
            if constraint is not last:
                lines.append((1, statement_text(constraint.triples, names)))
            lines += [(2, f"so {facts}")] * bool(facts)
        last = constraint
    if found := [fact.predicate.name for fact in steps[-1].facts if fact.predicate in causes]:
        return [(0, f"{lead}, because {names.show(URIRef(found[0]))} is"), *lines]
    forbidden = tell.facts(_stated(steps[-1].premises, steps)) or "that"
    if last is not None and last.kind == ConstraintKind.GOAL:
        lines.append((1, f"but the goal rules out that {forbidden}"))
    else:
        lines.append((2, f"but this rules out that {forbidden}"))
    used = {step.ded.constraint for step in steps}
    size = counted(sum(each.kind != ConstraintKind.GOAL for each in used), "constraint")
    return [(0, f"{lead}, because of {size}"), *lines]


def _stated(facts: Iterable[AtomicFormula], steps: list[Deduction]) -> Iterator[AtomicFormula]:
    """In place of a helper's fact, which means nothing to a reader, those that it came from."""
    for fact in facts:
        if fact.predicate.kind != "helper":
            yield fact
        elif origin := next((step for step in steps if fact in step.facts), None):
            yield from _stated(origin.premises, steps[: steps.index(origin)])


class _Teller:
    """It gives each individual a letter."""

    def __init__(self, names: Prefixes, steps: list[Deduction]) -> None:
        self._names = names
        facts = (fact for step in steps for fact in step.facts if fact.predicate.kind != "helper")
        self._captions = names.captions(URIRef(fact.predicate.name) for fact in facts)
        self._letters = chain("xyzuvw", (f"x{n}" for n in count(1)))
        self._called: dict[Term, str] = {}

    def facts(self, facts: Iterable[AtomicFormula]) -> str:
        told = (self._fact(fact) for fact in facts if fact.predicate.kind != "helper")
        return " and ".join(dict.fromkeys(told))

    def _fact(self, fact: AtomicFormula) -> str:
        # The constraint above it has the name, so a label that no other term has is enough.
        iri = URIRef(fact.predicate.name)
        words = self._names.show(iri)
        if self._captions[iri] == self._names.label(iri):
            words = words.removeprefix(f"{self._names.name(iri)} ")
        subject, *object_ = map(self._term, fact.terms)
        return f"{subject} {words} {object_[0]}" if object_ else f"{subject} has type {words}"

    def _term(self, term: Term) -> str:
        if not isinstance(term, int):
            return term_text(term, self._names)
        return self._called.get(term) or self._called.setdefault(term, next(self._letters))


def witness_html(witness: Graph, names: Prefixes) -> str:
    rows = ([*map(names.show, triple)] for triple in islice(sorted(witness), MOST_ROWS))
    size = counted(len(witness), "triple")
    return (
        html_heading("satisfiable")
        + html_table(["subject", "predicate", "object"], rows)
        + html_note(f"the witness has {size}")
    )
