"""Which triples can follow from which, told apart by predicate and by class.

A kind of triple is an atom with ANY for what may vary. The ontology decides where a rule such as
`?c rdfs:subClassOf ?d . ?x a ?c => ?x a ?d` leads, so that one class does not reach all others.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from rdflib import OWL, RDF, RDFS

from sln_rdf.budget import check_budget
from sln_rdf.engine.join import join
from sln_rdf.engine.rule import Atom, HornRule, auxiliary, is_auxiliary
from sln_rdf.engine.step import ANY
from sln_rdf.rules.conditions import NoneOf
from sln_rdf.rules.invention import NewNode, NotMadeBy
from sln_rdf.rules.look_ups import LookUps
from sln_rdf.rules.reading import Reading
from sln_rdf.rules.templates import CELL, SUBCLASS, is_w3c_rule
from sln_rdf.rules.working import Holds

_ONTOLOGY = (
    *(RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range, RDF.first, RDF.rest),
    *(OWL.equivalentClass, OWL.intersectionOf, OWL.unionOf, OWL.oneOf, OWL.sameAs),
)
_EVERYTHING = Atom(ANY, ANY, ANY)
_MOST_NARROW_KINDS = 32


class Influence:
    """With `equality`, a rule that concludes `owl:sameAs` can change any triple.

    The equalities that OWL's own rules derive are not followed. Otherwise a default or a count for
    a functional property would always be on a cycle.
    """

    def __init__(self, reading: Reading, rules: Sequence[HornRule], *, equality: bool) -> None:
        self._facts = reading.facts
        self._type = reading.id(RDF.type)
        self._narrow: dict[int, set[Atom]] = defaultdict(set)
        self._look_ups = LookUps()
        reading.look_ups.append(self._look_ups)
        self._same_as = reading.id(OWL.sameAs) if equality else None
        self._ontology = {*map(reading.id, _ONTOLOGY), CELL, SUBCLASS}
        self._ontology |= _paths_within(rules, self._ontology)
        #: For each kind, those that follow from it in one step, with a rule that takes the step.
        self.edges: dict[Atom, dict[Atom, HornRule]] = {}
        # The blank nodes that a rule makes count as one term, which no graph has.
        self._made_by = {
            condition.function.stem: auxiliary(Holds.NEW_NODE, rule.name)
            for rule in rules
            for condition in rule.conditions
            if isinstance(condition.function, NewNode)
        }
        self._readers: dict[int, dict[int, list[tuple[HornRule, Atom]]]] = defaultdict(dict)
        for rule in rules:
            if rule.head.predicate == self._same_as and is_w3c_rule(reading.terms, rule):
                continue
            # What a negated pattern is asked about changes no answer.
            for atom in rule.body if not Holds.ASKED.includes(rule.head.predicate) else ():
                by_object = self._readers[max(atom.predicate, ANY)]
                by_object.setdefault(max(atom.object, ANY), []).append((rule, atom))

    def follow(self, kinds: Iterable[Atom]) -> None:
        """Fill in `edges` for all that these lead to."""
        waiting = list(kinds)
        while waiting:
            check_budget()
            if (kind := waiting.pop()) not in self.edges:
                steps = self.edges[kind] = {}
                for rule, atom in self._candidates(kind):
                    for exact in self._conclusions(rule, atom, kind):
                        conclusion = self._widened(exact, rule.head)
                        steps.setdefault(conclusion, rule)
                        if conclusion.predicate == self._same_as:
                            steps.setdefault(_EVERYTHING, rule)
                waiting += steps
                for axiom in {axiom for rule in steps.values() for axiom in rule.support}:
                    self._look_ups.note(axiom, self._facts)

    def _widened(self, kind: Atom, head: Atom) -> Atom:
        """Once a predicate has many kinds, only a class or a term that the rule names makes more.

        Otherwise a large ontology would give a kind for each pair of its classes.
        """
        is_type = kind.predicate == self._type
        object_ = kind.object if is_type else max(head.object, ANY)
        wide = Atom(max(head.subject, ANY), kind.predicate, object_)
        narrow = self._narrow[kind.predicate]
        if kind != wide and len(narrow) < _MOST_NARROW_KINDS:
            narrow.add(kind)
        return kind if kind in narrow else wide

    def _candidates(self, kind: Atom) -> Iterator[tuple[HornRule, Atom]]:
        if kind.predicate == ANY:
            predicates = [p for p in self._readers if not is_auxiliary(p)]
        else:
            predicates = [kind.predicate] + ([] if is_auxiliary(kind.predicate) else [ANY])
        for by_object in (self._readers.get(predicate, {}) for predicate in predicates):
            for object_ in by_object if kind.object == ANY else (kind.object, ANY):
                yield from by_object.get(object_, ())

    def _conclusions(self, rule: HornRule, premise: Atom, kind: Atom) -> Iterator[Atom]:
        if rule.judge:
            yield Atom(ANY, rule.head.predicate, ANY)
            return
        # A rule that may conclude any class is not taken to declare kinds of property. If it does,
        # the strata are found again.
        if kind.object == ANY and premise.object >= 0 and premise in _about_predicates(rule):
            return
        values: dict[int, int] = {}
        for term, known in zip(premise, kind, strict=True):
            if known != ANY and known != (term if term >= 0 else values.setdefault(term, known)):
                return
        if any(
            self._excludes(c.function, values.get(c.inputs[0])) for c in rule.conditions if c.inputs
        ):
            return
        for _, predicate, node in rule.body:
            if Holds.NEW_NODE.includes(predicate):
                values[node] = auxiliary(Holds.NEW_NODE, rule.name)
        head = rule.head.substitute(values)
        axioms = [
            atom.substitute(values)
            for atom in rule.body
            if atom.predicate in self._ontology and atom != premise
        ]
        described = [
            atom.substitute(values)
            for atom in _about_predicates(rule)
            if atom.predicate not in self._ontology and atom != premise
        ]
        for found in self._solutions(_anchored(axioms), described, head):
            yield Atom(*(max(term, ANY) for term in head.substitute(found)))

    def _excludes(self, test: object, value: int | None) -> bool:
        if isinstance(test, NotMadeBy):
            return value is not None and value == self._made_by.get(test.stem)
        return isinstance(test, NoneOf) and value in test.ids

    def _solutions(
        self, axioms: list[Atom], described: list[Atom], head: Atom
    ) -> Iterator[dict[int, int]]:
        """The predicates and classes that the ontology allows in `head`."""
        if any(is_auxiliary(end) for atom in axioms + described for end in atom[::2]):
            return
        axioms = axioms + described
        for axiom in axioms:
            self._look_ups.note(axiom, self._facts)
        wanted = [term for term in head[1:] if term < 0 and any(term in atom for atom in axioms)]
        if not axioms:
            yield {}
        for table in join(axioms, self._facts, keep=wanted) if axioms else ():
            rows = zip(*(table.columns[term].tolist() for term in wanted), strict=True)
            yield from (dict(zip(wanted, row, strict=True)) for row in set(rows) or [()])


def _about_predicates(rule: HornRule) -> list[Atom]:
    """The premises that say which predicate it concludes, as `?p ex:inverseOf ?q` does."""
    if (predicate := rule.head.predicate) >= 0:
        return []
    plain = (atom for atom in rule.body if atom.predicate >= 0 and not is_auxiliary(atom.predicate))
    return [atom for atom in plain if predicate in atom]


def _anchored(atoms: list[Atom]) -> list[Atom]:
    """Those that have a constant at an end, or are linked to one that has."""
    found = [atom for atom in atoms if max(atom[::2]) >= 0]
    for atom in found:
        found += [a for a in atoms if a not in found and any(t < 0 and t in atom for t in a)]
    return found


def _paths_within(rules: Sequence[HornRule], predicates: set[int]) -> set[int]:
    """The PATH predicates that run along these alone, as `rdfs:subClassOf*` does."""
    reads: dict[int, set[int]] = defaultdict(set)
    for rule in rules:
        if Holds.PATH.includes(rule.head.predicate):
            reads[rule.head.predicate].update(atom.predicate for atom in rule.body)
    return {path for path, links in reads.items() if links <= predicates | {path}}
