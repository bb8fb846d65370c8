"""RDFS entailment by rewriting: the stated triples from which a pattern's matches follow."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from rdflib import OWL, RDFS, URIRef

from sln_rdf.engine.keys import each_pair
from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import Atom, HornRule, is_auxiliary
from sln_rdf.federation.atoms import (
    ANY,
    CONCEPTUAL,
    TYPE,
    O,
    S,
    Triple,
    is_variable,
    substitute,
    variables_of,
)
from sln_rdf.federation.index import HeadIndex
from sln_rdf.rules.templates import w3c_name
from sln_rdf.sparql.context import Term
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.terms import View
from sln_rdf.terms.text import from_text, to_text

_TOPS = (to_text(OWL.Thing), to_text(RDFS.Resource))


class Alternative(NamedTuple):
    """A match of `triple` matches the pattern asked, with `values` for its other variables."""

    triple: Triple
    values: tuple[tuple[int, str], ...] = ()


class Unfoldings:
    """`steps` are the rules with one premise, as (head, premise).

    `others` are the heads of the rules that are neither these nor transitivity. Each pair of
    sub-classes in `hierarchy` is a step too. It is closed, and so too large to list beforehand.
    """

    def __init__(
        self,
        steps: Iterable[tuple[Triple, Triple]],
        transitive: Iterable[Term],
        hierarchy: View,
        others: Iterable[Triple] = (),
    ) -> None:
        self.steps = list(dict.fromkeys(steps))
        self.transitive = frozenset(transitive)
        self.hierarchy = hierarchy
        self.others = list(others)

    @cached_property
    def _index(self) -> HeadIndex[tuple[Triple, Triple]]:
        return HeadIndex((step[0], step) for step in self.steps)

    def alternatives(self, goal: Triple) -> list[Alternative]:
        """The goal itself comes first."""
        found = [Alternative(goal)]
        # Whether each came by a sub-class. If so, the classes below it came by the same step.
        is_subclass = {found[0]: False}
        # If the goal leaves the class open, each class is reached once for each class above it.
        by_rules = cache(lambda triple: list(_unfold(triple, self._index.concluding(triple))))
        by_classes = cache(lambda triple: list(_unfold(triple, self._subclass_steps(triple))))
        for alternative in found:  # which grows
            triple, values = alternative
            below = () if is_subclass[alternative] else by_classes(triple)
            for ways, descends in ((by_rules(triple), False), (below, True)):
                for earlier, more in ways:
                    new = Alternative(earlier, tuple(sorted(values + more)) if more else values)
                    if new not in is_subclass:
                        found.append(new)
                        is_subclass[new] = descends
        derived = (a for a in found[1:] if not _is_filler(substitute(goal, dict(a.values))))
        return [found[0], *derived]

    def transitive_among(self, alternatives: Sequence[Alternative]) -> list[Alternative]:
        """Those that a chain of links may match. If an end is unwanted, one link does as well."""
        goal, found = alternatives[0].triple, list(alternatives)
        if isinstance(variable := goal[1], int):
            for link in sorted(map(str, self.transitive)):
                found.append(Alternative(substitute(goal, {variable: link}), ((variable, link),)))
        chains = (a for a in found if a.triple[1] in self.transitive and ANY not in a.triple)
        return list(dict.fromkeys(chains))

    def _subclass_steps(self, goal: Triple) -> Iterator[tuple[Triple, Triple]]:
        _, predicate, class_ = goal
        if isinstance(predicate, str) and predicate != TYPE:
            return
        upper = from_text(class_) if isinstance(class_, str) else None
        text = self.hierarchy.terms.text
        for below, _, above in self.hierarchy.ids((None, RDFS.subClassOf, upper)):
            yield (S, TYPE, text(above)), (S, TYPE, text(below))


def _unfold(goal: Triple, steps: Iterable[tuple[Triple, Triple]]) -> Iterator[Alternative]:
    for head, premise in steps:
        values: dict[int, str] = {}
        for term, wanted in zip(head, goal, strict=True):
            fixes = isinstance(term, str) and is_variable(wanted)
            if fixes and values.setdefault(int(wanted), str(term)) != term:
                break
        else:
            places = zip(head, substitute(goal, values), strict=True)
            given = {term: wanted for term, wanted in places if isinstance(term, int)}
            triple = substitute(premise, dict.fromkeys(variables_of(premise), ANY) | given)
            yield Alternative(triple, tuple(sorted(values.items())))


def _is_filler(triple: Triple) -> bool:
    """What holds of everything. Our store shows it only where it is stated."""
    return triple[1] in (TYPE, *CONCEPTUAL) and triple[2] in _TOPS


def read_axioms(snapshot: Snapshot) -> Unfoldings:
    """From the rules of a graph under "rdfs"."""
    terms = snapshot.terms

    def as_triple(atom: Atom) -> Triple:
        s, p, o = (n if n < 0 else terms.text(n) for n in atom)
        return s, p, o

    def pairs(predicate: URIRef) -> Iterator[tuple[str, str]]:
        keys = snapshot.closure.facts.get(terms.intern(predicate), EMPTY).keys()
        return ((terms.text(s), terms.text(o)) for s, o in each_pair(keys))

    # The store keeps these three as joins with the schema, and not as a rule for each axiom.
    typing = {w3c_name(terms, name) for name in ("rdfs2", "rdfs3", "rdfs9")}
    steps: list[tuple[Triple, Triple]] = [
        *(((S, TYPE, class_), (S, link, O)) for link, class_ in pairs(RDFS.domain)),
        *(((O, TYPE, class_), (S, link, O)) for link, class_ in pairs(RDFS.range)),
    ]
    transitive, others = [], []
    for rule in snapshot.rule_set.rules if snapshot.rule_set else ():
        if rule.name in typing or is_auxiliary(rule.head.predicate):
            continue
        head = as_triple(rule.head)
        if head[1] in CONCEPTUAL:  # the schema is held closed
            continue
        if _is_step(rule):
            steps.append((head, as_triple(rule.body[0])))
        elif _is_transitivity(rule):
            transitive.append(head[1])
        else:
            others.append(head)
    return Unfoldings(steps, transitive, View(terms, snapshot.closure.facts), others)


def _is_step(rule: HornRule) -> bool:
    return (
        len(rule.body) == 1
        and not rule.conditions
        and all(
            atom.predicate > 0 and not is_auxiliary(atom.predicate) and atom.subject != atom.object
            for atom in (rule.head, *rule.body)
        )
    )


def _is_transitivity(rule: HornRule) -> bool:
    start, link, end = rule.head
    middle = {term for atom in rule.body for term in atom} - set(rule.head)
    if rule.conditions or len(middle) != 1 or link < 0 or start == end:
        return False
    [stop] = middle
    return max(start, stop, end) < 0 and set(rule.body) == {(start, link, stop), (stop, link, end)}
