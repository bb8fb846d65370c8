"""Read a Schema from a graph, through the store's own reader of rules."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from rdflib import OWL, RDF, RDFS, Graph, URIRef
from rdflib.term import Node

from sln_rdf.engine import rule as engine
from sln_rdf.engine.keys import MAX_ID, first_of
from sln_rdf.engine.rule import Atom
from sln_rdf.rules import RuleReader, RuleSet
from sln_rdf.rules.features import CompiledRule, compiled_rules, holds, is_branch
from sln_rdf.rules.languages import LANGUAGES, RuleLanguage, language_names
from sln_rdf.rules.links import START, as_path
from sln_rdf.rules.reading import Reading, warn_of_skipped_rules
from sln_rdf.schema.copies import asserted_facts, on_our_store
from sln_rdf.schema.foreign import ForeignRule, StatementFinder
from sln_rdf.schema.rule import ANY_LINK_TYPE, Rule, Step, outline_of
from sln_rdf.schema.source import Item, Source, Statement
from sln_rdf.schema.value import FIELDS, Reference, SchemaValue, grouped
from sln_rdf.sparql.builtins import effective_truth
from sln_rdf.store.inside import contents_of
from sln_rdf.syntax.sparql.prologues import self_contained
from sln_rdf.terms import SLN
from sln_rdf.terms.labels import labels_in
from sln_rdf.terms.prefixes import STANDARD
from sln_rdf.terms.text import LITERAL
from sln_rdf.terms.view import Triple

#: The classes that declare a type. We write the first.
DECLARATIONS = {
    "link_types": (SLN.LinkType, OWL.ObjectProperty, RDF.Property),
    "resource_types": (SLN.ResourceType, OWL.Class, RDFS.Class),
}
_OTHER_DECLARATIONS = (
    *(OWL.DatatypeProperty, OWL.AnnotationProperty),
    *(RDFS.Datatype, OWL.AllDisjointClasses),
)
_CLASS_AXIOMS = (
    *(RDFS.domain, RDFS.range, RDFS.subClassOf),
    *(OWL.equivalentClass, OWL.disjointWith, OWL.disjointUnionOf),
)
_DEFINITIONS = OWL.unionOf, OWL.intersectionOf, OWL.complementOf


def read_schema(graph: Graph, rules: Iterable[str] | None) -> tuple[dict[str, Any], Source]:
    """The fields of the schema, and how the graph spells them."""
    graph = on_our_store(graph)
    with contents_of(graph).lock:  # so that the facts have the ids of these terms
        contents, facts = contents_of(graph), asserted_facts(graph)
    prefixes = contents.prefixes()
    languages = contents.reader.languages if rules is None else language_names(rules)
    rule_set = RuleReader(contents.terms, "sln", languages).read(facts, facts, prefixes)
    warn_of_skipped_rules(rule_set.skipped)
    for problem in rule_set.problems:
        warnings.warn(problem.warning(), stacklevel=3)
    reader = _SchemaReader(contents.terms, facts, facts, prefixes)
    compiled = compiled_rules(rule_set.stated)
    foreign = {n: rule for n, rule in compiled.items() if not reader.objects(n, SLN.construct)}
    stated = [
        *reader.rules([rule for rule in rule_set.stated if rule.name not in foreign]),
        *reader.foreign_rules(foreign, rule_set, [LANGUAGES[name] for name in languages]),
        *reader.type_statements(),
    ]

    fields: dict[str, list[Any]] = {field: list(reader.declared(field)) for field in FIELDS}
    for items, _ in stated:
        for field, item in items:
            fields[field].append(item)
    schema = SchemaValue(**fields)

    claimed = {atom for _, atoms in stated for atom in atoms}
    descriptions: dict[Item, tuple[Triple, ...]] = {
        (field, node): reader.triples(reader.about(reader.id(node), claimed))
        for field in DECLARATIONS
        for node in getattr(schema, field)
    }
    statements = [Statement(tuple(items), reader.triples(atoms)) for items, atoms in stated]
    labels = labels_in(triple for triples in descriptions.values() for triple in triples)
    namespaces = list(contents.bindings.namespaces.items())
    types = set(map(reader.id, schema.link_types | schema.resource_types))
    rest = reader.triples(reader.rest(types, claimed))
    return fields, Source(statements, descriptions, labels, namespaces, rest)


_Stated = tuple[list[Item], list[Atom]]


class _SchemaReader(Reading):
    """Pairs each element of the schema with the triples that state it."""

    _predicates_of: dict[int, list[int]] | None = None

    def declared(self, field: str) -> Iterator[Node]:
        for class_ in DECLARATIONS.get(field, ()):
            nodes = filter(self.is_iri, self.subjects(RDF.type, class_))
            yield from (self.terms.nodes[n] for n in nodes if n != self.id(ANY_LINK_TYPE))

    def rules(self, stated: list[engine.HornRule]) -> Iterator[_Stated]:
        own = (r for r in stated if is_branch(r) or not (r.support or holds(r.head.predicate)))
        for name, rules in grouped((rule.name, rule) for rule in own).items():
            yield [("rules", self._sln_rule(rules[0]))], self.about(name)
        for support, rules in grouped((r.support, r) for r in stated if r.support).items():
            subject, predicate, _ = support[0]
            if predicate == self.id(OWL.inverseOf) and self._is_inverse(subject):
                continue  # it only spells a reversed link type
            found = [rule for rule in map(self._axiom_rule, rules) if rule]
            blanks = {node for atom in support for node in atom[::2] if self._is_inverse(node)}
            if found:
                spelling = [atom for blank in blanks for atom in self.about(blank)]
                yield [("rules", rule) for rule in found], [*support, *spelling]

    def foreign_rules(
        self, rules: dict[int, CompiledRule], rule_set: RuleSet, languages: list[RuleLanguage]
    ) -> Iterator[_Stated]:
        every = {*rules, *(problem.node for problem in rule_set.skipped)}
        finder = StatementFinder(self, languages, every, self._predicates)
        for name, compiled in rules.items():
            atoms = finder.statement(name, compiled)
            text = rule_set.texts.get(name) or rule_set.captions.get(name) or self.show(name)
            outline = outline_of(compiled, self.terms)
            rule = ForeignRule(self.terms.nodes[name], text, outline, self.triples(atoms))
            yield [("rules", rule)], atoms

    def type_statements(self) -> Iterator[_Stated]:
        nodes, ends = self.terms.nodes, set()
        for atom in self._between_resources(SLN.connects):
            start, end = self.objects(atom.object, SLN["from"]), self.objects(atom.object, SLN.to)
            if len(start) == len(end) == 1 and self._are_resources(*start, *end):
                ends.update(start + end)
                pair = nodes[start[0]], nodes[atom.subject], nodes[end[0]]
                yield [("type_pairs", pair)], [atom, *self.about(atom.object)]
        for atom in self._between_resources(RDFS.subClassOf):
            above = atom.object
            # A restriction describes its subclass, and is no resource type.
            if self.is_iri(above) or above in ends or self.objects(above, RDFS.subClassOf):
                yield [("subtypes", (nodes[atom.subject], nodes[above]))], [atom]
        for predicate in (SLN.incompatibleWith, OWL.propertyDisjointWith):
            for atom in self._between_resources(predicate):
                yield [("incompatible", frozenset(nodes[n] for n in atom[::2]))], [atom]
        for atom in self._between_resources(SLN.importedFrom):
            yield [("references", Reference(nodes[atom.subject], nodes[atom.object]))], [atom]

    def rest(self, types: set[int], claimed: set[Atom]) -> Iterator[Atom]:
        """The part of an ontology that is about none of the schema's `types`."""
        declared = {n for kind in _OTHER_DECLARATIONS for n in self.subjects(RDF.type, kind)}
        for node in sorted(declared - types):
            if self.is_iri(node) or self.objects(node, OWL.members):
                yield from self.about(node, claimed)
        described = types | declared
        for predicate in (*_CLASS_AXIOMS, *_DEFINITIONS):
            for atom in self.statements(predicate, self.asserted):
                is_operand = predicate in _DEFINITIONS and self.is_blank(atom.subject)
                if not (atom.subject in described or atom in claimed or is_operand):
                    yield atom
                    for end in filter(self.is_blank, atom[::2]):
                        yield from self.about(end, claimed)

    def about(self, node: int, skipped: Iterable[Atom] = ()) -> list[Atom]:
        """The triples of a subject, and of the blank nodes that they lead to."""
        atoms, subjects, seen = [], [node], {node}
        for subject in subjects:
            for predicate in self._predicates(subject):
                for object_ in self.asserted[predicate].neighbours(subject, False):
                    if (atom := Atom(subject, predicate, object_)) not in skipped:
                        atoms.append(atom)
                        if self.is_blank(object_) and object_ not in seen:
                            seen.add(object_)
                            subjects.append(object_)
        return atoms

    def triples(self, atoms: Iterable[Atom]) -> tuple[Triple, ...]:
        nodes = self.terms.nodes
        return tuple((nodes[s], nodes[p], nodes[o]) for s, p, o in atoms)

    def _predicates(self, subject: int) -> Iterable[int]:
        if self._predicates_of is None:
            self._predicates_of = defaultdict(list)
            for predicate, pairs in self.asserted.items():
                # Instance data is searched when asked about, and not listed.
                subjects = first_of(pairs.keys()).tolist() if len(pairs) < 10_000 else [MAX_ID]
                for node in dict.fromkeys(subjects):
                    self._predicates_of[node].append(predicate)
        return self._predicates_of[subject] + self._predicates_of[MAX_ID]

    def _sln_rule(self, rule: engine.HornRule) -> Rule:
        name = self.terms.nodes[rule.name]
        flag = self.optional(rule.name, SLN.irreflexive)
        options: dict[str, Any] = {
            "name": name if isinstance(name, URIRef) else None,
            "certainty": rule.certainty,
            "irreflexive": bool(flag and effective_truth(self.terms.text(flag))),
        }
        if text := self.optional(rule.name, SLN.construct):
            return Rule(construct=self._self_contained(str(self.terms.nodes[text])), **options)
        premises = [
            self._step(atom.predicate, atom.subject != START - n).link
            for n, atom in enumerate(rule.body)
        ]
        conclusion = self._step(rule.head.predicate, rule.head.subject != START)
        return Rule(premises, conclusion.link, **options)

    def _axiom_rule(self, rule: engine.HornRule) -> Rule | None:
        path = as_path(rule)
        if path is None or not self._are_resources(*(a.predicate for a in (rule.head, *rule.body))):
            return None
        premises = [self._step(*link).link for link in path[0]]
        return Rule(premises, self._step(rule.head.predicate, False).link)

    def _step(self, link_type: int, backward: bool) -> Step:
        if link_type < 0:
            return Step(ANY_LINK_TYPE, backward)
        *passed, end = [link_type] if self.is_iri(link_type) else self.inverse_steps(link_type)
        return Step(self.terms.nodes[end], backward != bool(len(passed) % 2))

    def _is_inverse(self, node: int) -> bool:
        return self.is_blank(node) and len(self.inverse_steps(node)) > 1

    def _self_contained(self, query: str) -> str:
        """With the prefixes that it takes from its file, which another file may not have."""
        known = self.prefixes.namespaces.items()
        return self_contained(query, {p: iri for p, iri in known if STANDARD.get(p) != iri})

    def _between_resources(self, predicate: Node) -> list[Atom]:
        return [a for a in self.statements(predicate, self.asserted) if self._are_resources(*a)]

    def _are_resources(self, *nodes: int) -> bool:
        return all(self.terms.kind(node) != LITERAL for node in nodes)
