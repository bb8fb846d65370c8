"""All the rules that a graph states under an entailment, and when they must be read again."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Literal, get_args

import numpy as np
from rdflib import OWL, RDF, RDFS

from sln_rdf.engine.closure import Journal
from sln_rdf.engine.keys import MAX_ID, Ints, distinct, first_of, second_of
from sln_rdf.engine.relation import Facts
from sln_rdf.engine.rule import HornRule
from sln_rdf.errors import SLNError
from sln_rdf.rules import tables
from sln_rdf.rules.additions import TABLED_CLASSES, tabled_axioms
from sln_rdf.rules.cardinalities import note_bad_counts
from sln_rdf.rules.constants import Constants, constants_of, have_changed, in_every_spelling
from sln_rdf.rules.gates import Gates, apply_gates
from sln_rdf.rules.hierarchies import Hierarchy
from sln_rdf.rules.languages import LANGUAGES, language_names
from sln_rdf.rules.links import Link, path_rule
from sln_rdf.rules.lists import WALKED, chain_rules, intersection_rules, key_rules, on_whole_lists
from sln_rdf.rules.look_ups import LookUps
from sln_rdf.rules.noise import Noise
from sln_rdf.rules.reading import Extension, Problem, Reading
from sln_rdf.rules.sln import SLN_TEXT, read_gates, read_sln_rules
from sln_rdf.rules.strata import Affected, stratify, without_rules
from sln_rdf.rules.templates import read_table, w3c_name
from sln_rdf.rules.values import equal_value_rules
from sln_rdf.rules.working import Working
from sln_rdf.terms import SLN, Prefixes, Terms

Entailment = Literal["none", "sln", "rdfs", "owl-rl"]
ENTAILMENTS: tuple[Entailment, ...] = get_args(Entailment)

_TABLES = {"none": "", "sln": tables.SLN, "rdfs": tables.RDFS, "owl-rl": tables.OWL_RL}
_MEMBERSHIP_TEXT = f"<{RDF}_"

#: Under "sln", an axiom derives none of these: they state types and further axioms.
_NOT_LINKS = (
    *(RDF.type, RDFS.subClassOf, RDFS.subPropertyOf, RDFS.domain, RDFS.range),
    *(OWL.equivalentClass, OWL.equivalentProperty, OWL.inverseOf, OWL.propertyChainAxiom),
)


@dataclass(frozen=True)
class RuleSet:
    """`stated` holds the rules as written, and `rules` the same with their gates, ready to run."""

    stated: list[HornRule] = field(default_factory=list)
    gates: Gates = field(default_factory=dict)
    rules: list[HornRule] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    #: Whether the rules that replace equal terms are among them.
    equality: bool = False
    constants: Constants = field(default_factory=dict)
    #: The malformed descriptions of classes, from which nothing is derived.
    ignored: list[Problem] = field(default_factory=list)
    affected: Affected = field(default_factory=Affected)
    #: Whether a rule must be read again when noise is asserted, or no longer is.
    hides_noise: bool = False
    #: The rules of other languages that cannot be run.
    skipped: list[Problem] = field(default_factory=list)
    #: What people call the rules that are blank nodes.
    captions: Mapping[int, str] = field(default_factory=dict)
    #: Each rule that has no text in the graph, written out for people.
    texts: Mapping[int, str] = field(default_factory=dict)
    look_ups: list[LookUps] = field(default_factory=list)
    extensions: list[Extension] = field(default_factory=list)
    #: Whether the steps of a deep hierarchy of properties may stand for all its pairs.
    by_steps: bool = False


class RuleReader:
    """Reads rule sets for one entailment. A rule's name is the id of the term that names it."""

    def __init__(self, terms: Terms, entailment: str, languages: Iterable[str] = ()) -> None:
        if entailment not in ENTAILMENTS:
            raise SLNError(f"unknown entailment {entailment!r}: use {', '.join(ENTAILMENTS)}")
        self.terms = terms
        self.entailment: Entailment = entailment
        #: The names of the further languages that it reads, unless the entailment is "none".
        self.languages = language_names(languages)
        self._further = [LANGUAGES[name] for name in self.languages]
        self.noise = Noise(terms, filler=entailment in ("rdfs", "owl-rl"))
        self.working = Working()
        self._templates = read_table(_TABLES[entailment], terms)
        implied = tables.IMPLIED if entailment == "owl-rl" else ()
        self._implied = {w3c_name(terms, name) for name in implied}
        self._hierarchy = Hierarchy(terms, has_equivalents=entailment == "owl-rl")
        self._type, self._same_as = terms.intern(RDF.type), terms.intern(OWL.sameAs)

        #: The predicates whose objects are lists that it reads.
        self.listed = [SLN.premises, OWL.propertyChainAxiom]
        self.listed += [*WALKED, OWL.hasKey] if entailment == "owl-rl" else []
        #: The predicates, the classes, and the subjects by predicate, whose triples state axioms.
        self.watched = set(map(terms.intern, [RDF.first, RDF.rest, *self.listed]))
        self.watched_classes: set[int] = set()
        self.watched_subjects: dict[int, list[int]] = defaultdict(list)
        #: How the texts of further watched predicates and classes start.
        self.watched_texts: tuple[str, ...] = (SLN_TEXT,)
        for subject, predicate, object_ in {a for t in self._templates for a in t.schema}:
            if predicate == self._type:
                self.watched_classes.add(object_)
            elif subject >= 0:
                self.watched_subjects[predicate].append(subject)
            else:
                self.watched.add(predicate)
        # The further languages note what they look up, which tells more exactly when they change.
        self._own, self._own_classes = set(self.watched), set(self.watched_classes)
        self._under = terms.intern(RDFS.subClassOf)
        for language in self._further:
            self.listed += language.listed
            self.watched.update(map(terms.intern, language.predicates + language.listed))
            self.watched_classes.update(map(terms.intern, language.classes))
            self.watched_texts += tuple(f"<{namespace}" for namespace in language.namespaces)

    def read(self, facts: Facts, asserted: Facts, prefixes: Prefixes) -> RuleSet:
        """`sln:` rules come from `asserted`, and axioms from `facts`, derived or not."""
        if self.entailment == "none":
            return RuleSet()
        reading = Reading(self.terms, facts, asserted, prefixes, self.working, self.noise)
        own = list(read_sln_rules(reading))
        own += [rule for language in self._further for rule in language.read(reading)]
        constants = constants_of(own, self.terms)
        axiom_rules, by_steps = self._axiom_rules(reading, own)
        stated = [*in_every_spelling(own, constants), *axiom_rules]
        gates = read_gates(reading)
        rules = list(apply_gates(stated, gates, self.terms))
        rules, inactive, affected = stratify(reading, rules, equality=self.entailment == "owl-rl")
        return RuleSet(
            stated=without_rules(stated, inactive) if inactive else stated,
            gates=gates,
            rules=rules,
            problems=reading.problems,
            equality=self._needs_equality(facts),
            constants=constants,
            ignored=reading.ignored,
            affected=affected,
            hides_noise=reading.is_shown is not None,
            skipped=reading.skipped,
            captions=reading.captions,
            texts=reading.texts,
            look_ups=reading.look_ups,
            extensions=reading.extensions,
            by_steps=by_steps,
        )

    def is_stale(self, rule_set: RuleSet, facts: Facts, changes: Journal) -> bool:
        """Whether `changes` may have altered the rules."""
        return self.entailment != "none" and (
            any(self._is_axiom(rule_set, predicate, keys) for predicate, keys in changes)
            or self._is_outdated(rule_set, facts, changes)
        )

    def additions(self, rule_set: RuleSet, facts: Facts, changes: Journal) -> list[HornRule] | None:
        """The rules that `changes` bring, or None if all must be read again."""
        stating = [change for change in changes if self._is_axiom(rule_set, *change)]
        kinds = {c for p, keys in stating if p == self._type for c in self._stating_classes(keys)}
        is_tabled = kinds <= set(map(self.terms.find, TABLED_CLASSES))
        axioms = tabled_axioms(self.terms, facts, stating) if is_tabled else None
        if axioms is None or self._is_outdated(rule_set, facts, changes):
            return None
        steps = self._hierarchy.axioms(facts) if rule_set.by_steps else facts
        parts = (
            template.instances(steps if self._hierarchy.compiles(template) else facts, axioms)
            for template in self._templates
        )
        rules = self._allowed([rule for part in parts for rule in part])
        rules += [rule for extension in rule_set.extensions for rule in extension(facts, axioms)]
        if any(map(rule_set.affected.are_read_by, rules)) or not self._hierarchy.is_plain(rules):
            return None
        return list(apply_gates(rules, rule_set.gates, self.terms))

    def _is_outdated(self, rule_set: RuleSet, facts: Facts, changes: Journal) -> bool:
        return (
            rule_set.equality != self._needs_equality(facts)
            or have_changed(rule_set.constants, self.terms)
            or any(asked.have_changed(facts, changes) for asked in rule_set.look_ups)
        )

    def _allowed(self, rules: list[HornRule]) -> list[HornRule]:
        barred = set(map(self.terms.intern, _NOT_LINKS)) if self.entailment == "sln" else ()
        return [rule for rule in rules if rule.head.predicate not in barred]

    def _needs_equality(self, facts: Facts) -> bool:
        return self.entailment == "owl-rl" and bool(facts.get(self._same_as))

    def _is_axiom(self, rule_set: RuleSet, predicate: int, keys: Ints) -> bool:
        text = self.terms.text
        if predicate == self._under and rule_set.extensions:
            return True
        if predicate == self._type:
            return bool(self._stating_classes(keys))
        if subjects := self.watched_subjects.get(predicate):
            return bool(np.isin(first_of(keys), subjects).any())
        return (
            predicate in self._own
            or text(predicate).startswith(SLN_TEXT)
            or (self.entailment == "rdfs" and text(predicate).startswith(_MEMBERSHIP_TEXT))
        )

    def _stating_classes(self, types: Ints) -> list[int]:
        classes, text = distinct([second_of(types)]).tolist(), self.terms.text
        return [c for c in classes if c in self._own_classes or text(c).startswith(SLN_TEXT)]

    def _axiom_rules(self, reading: Reading, own: list[HornRule]) -> tuple[list[HornRule], bool]:
        """And `by_steps`. Under a gate, a short cut may derive more than the long way round."""
        facts, hierarchy = reading.facts, self._hierarchy
        has_gates = bool(reading.asserted.get(reading.id(SLN.connects)))
        parts = [[] if hierarchy.compiles(t) else [*t.instances(facts)] for t in self._templates]
        parts.append(list(chain_rules(reading)))
        by_steps = not has_gates and hierarchy.is_plain(chain(own, *parts))
        for part, template in zip(parts, self._templates, strict=False):
            if hierarchy.compiles(template):
                part += template.instances(hierarchy.axioms(facts) if by_steps else facts)
            elif template.rule.name in self._implied and not has_gates:
                part[:] = (rule._replace(is_implied=True) for rule in part)
        return self._beyond_the_tables(reading, list(chain(*parts))), by_steps

    def _beyond_the_tables(self, reading: Reading, rules: list[HornRule]) -> list[HornRule]:
        if self.entailment == "sln":
            return self._allowed(rules)
        if self.entailment == "rdfs":
            return [*rules, *self._membership_rules(reading)]
        rules += [*intersection_rules(reading), *key_rules(reading)]
        rules = on_whole_lists(reading, rules)
        note_bad_counts(reading)
        rules += list(equal_value_rules(reading, rules))
        if self._needs_equality(reading.facts):
            rules += [template.rule for template in read_table(tables.EQUALITY, self.terms)]
        return rules

    def _membership_rules(self, reading: Reading) -> Iterator[HornRule]:
        """rdf:_1, rdf:_2 and the rest imply rdfs:member, by axioms too many to state."""
        name, member = w3c_name(self.terms, "rdfs12"), Link(reading.id(RDFS.member))
        for predicate in reading.facts:
            text = self.terms.text(predicate) if predicate <= MAX_ID else ""
            if text.startswith(_MEMBERSHIP_TEXT) and text[len(_MEMBERSHIP_TEXT) : -1].isdecimal():
                yield path_rule(name, [Link(predicate)], member)
