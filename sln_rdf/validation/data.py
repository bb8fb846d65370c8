"""The data graph as shapes see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from rdflib import RDF
from rdflib.term import Node

from sln_rdf.engine.keys import NO_KEYS, Ints, Mask, among, distinct, first_of, pack, second_of
from sln_rdf.engine.relation import EMPTY, Facts, Pairs, Relation, degrees
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.syntax.shacl.tree import ShapeTargets
from sln_rdf.terms import Terms, View
from sln_rdf.validation.classes import Instances, links


@dataclass(frozen=True, eq=False)
class Background:
    """The triples that only the background has, and the subjects that only it describes."""

    facts: Facts
    nodes: Ints


@dataclass(frozen=True, eq=False)
class DataView:
    """Immutable. Terms that shapes name or compute are added to `view.terms`."""

    view: View
    #: For messages, and for queries that do not declare a prefix.
    namespaces: tuple[tuple[str, str], ...] = ()
    #: The graphs of a dataset, whose union is in `view`.
    named: Mapping[int, Facts] = field(default_factory=dict)
    #: What inference says of everything, such as that it is an owl:Thing. Not in `view`.
    filler: Facts = field(default_factory=dict)
    background: Background | None = None
    #: Whether the literals are as their author wrote them, and not as rdflib rewrites them.
    exact: bool = False
    #: The triples that the ontology, inference and rules have added. They are in `view`.
    added: Mapping[int, Relation] = field(default_factory=dict)
    _earlier: Instances | None = None

    @property
    def terms(self) -> Terms:
        return self.view.terms

    @cached_property
    def with_filler(self) -> View:
        """For a shape that asks for a class or a value by name."""
        return View(self.terms, united(self.view.facts, self.filler)) if self.filler else self.view

    @cached_property
    def instances(self) -> Instances:
        view = self.with_filler
        return Instances(view) if self._earlier is None else self._earlier.on(view)

    def plus(self, keys: Mapping[int, Ints]) -> "DataView":
        """With these sorted, distinct keys by predicate. It is `self` if none of them is new."""
        facts = self.view.facts
        new = {p: part[~facts.get(p, EMPTY).contains(part)] for p, part in keys.items()}
        if not (new := {p: part for p, part in new.items() if len(part)}):
            return self
        view = View(self.terms, {**facts, **_extended(facts, new)})
        return replace(self.seeing(view), added={**self.added, **_extended(self.added, new)})

    def seeing(self, view: View) -> "DataView":
        """With other triples. What still holds of the classes is kept."""
        return replace(self, view=view, _earlier=vars(self).get("instances", self._earlier))

    def targeted(self, targets: ShapeTargets) -> Ints:
        """The focus nodes by SHACL Core's targets, sorted."""
        parts = [self._instances_of(class_) for class_ in targets.classes]
        parts += [first_of(self._own_links(p)) for p in targets.subjects_of]
        parts += [second_of(self._own_links(p)) for p in targets.objects_of]
        parts += [self.numbers(targets.nodes)] if targets.nodes else []
        parts = [part for part in parts if len(part)]
        return self.in_foreground(distinct(parts)) if parts else NO_KEYS

    def are_targeted(self, targets: ShapeTargets, nodes: Ints) -> Mask:
        """Which of `nodes` are in `targeted`. This costs the same however many others are."""
        found = np.zeros(len(nodes), np.bool_)
        if targets.nodes:
            found |= among(nodes, np.sort(self.numbers(targets.nodes)))
        for class_ in targets.classes:
            if self.background is None:
                found |= self.instances.include(class_, nodes)
                continue
            classes = self.instances.subclasses(self.terms.intern(class_))
            for rows, types in self.instances.types.lookup(nodes, False):
                counts = among(types, classes) & self._are_own(RDF.type, pack(nodes[rows], types))
                found[rows[counts]] = True
        for backward, predicates in enumerate((targets.subjects_of, targets.objects_of)):
            for predicate in predicates:
                pairs = links(self.view, predicate)
                if self.background is None:
                    found |= degrees(pairs, nodes, bool(backward)) > 0
                    continue
                for rows, ends in pairs.lookup(nodes, bool(backward)):
                    keys = pack(ends, nodes[rows]) if backward else pack(nodes[rows], ends)
                    found[rows[self._are_own(predicate, keys)]] = True
        return found if self.background is None else found & ~among(nodes, self.background.nodes)

    def numbers(self, nodes: tuple[Node, ...]) -> Ints:
        return np.fromiter(map(self.terms.intern, nodes), np.int64, len(nodes))

    def in_foreground(self, nodes: Ints) -> Ints:
        """Those of `nodes` that may be targets."""
        return nodes if self.background is None else nodes[~among(nodes, self.background.nodes)]

    def _own_links(self, predicate: Node) -> Ints:
        keys = links(self.view, predicate).keys()
        return keys if self.background is None else keys[self._are_own(predicate, keys)]

    def _instances_of(self, class_: Node) -> Ints:
        nodes = self.instances.of(class_)
        if self.background is None or not len(nodes):
            return nodes
        classes = self.instances.subclasses(self.terms.intern(class_))
        keys = distinct(
            [pack(s, classes[at]) for at, s in self.instances.types.lookup(classes, True)]
        )
        return first_of(keys[self._are_own(RDF.type, keys)])

    def _are_own(self, predicate: Node, keys: Ints) -> Mask:
        if self.background is None:
            return np.ones(len(keys), np.bool_)
        theirs = self.background.facts.get(self.terms.find(predicate) or UNBOUND, EMPTY)
        return ~theirs.contains(keys) & ~among(first_of(keys), self.background.nodes)


def as_relation(pairs: Pairs) -> Relation:
    return pairs if isinstance(pairs, Relation) else Relation.of(pairs.keys())


def _extended(facts: Facts, new: Mapping[int, Ints]) -> dict[int, Relation]:
    return {p: as_relation(facts.get(p, EMPTY)).plus(keys) for p, keys in new.items()}


def united(facts: Facts, others: Facts) -> dict[int, Pairs]:
    keys = {p: pairs.keys() for p, pairs in others.items()}
    new = {p: part[~facts.get(p, EMPTY).contains(part)] for p, part in keys.items()}
    return {**facts, **_extended(facts, new)}
