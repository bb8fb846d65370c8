"""A store's contents at one moment, closed under its rules."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from sln_rdf.engine import fixpoint
from sln_rdf.engine.closure import Closure, Journal, MoreRules, update
from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.layered import auxiliaries
from sln_rdf.engine.relation import EMPTY, Facts, Relation, changes, without
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.strata import UnsettledError
from sln_rdf.errors import LimitError
from sln_rdf.rules import RuleReader, RuleSet
from sln_rdf.rules.reading import Problem
from sln_rdf.store.spellings import Asserted, SpeltView
from sln_rdf.syntax.names import Names
from sln_rdf.terms import SLN, Prefixes, View


class Scope(NamedTuple):
    """What a read sees: one graph or (None) the union, with or without the derived triples."""

    graph: int | None
    derived: bool


UNION = Scope(None, True)


class Snapshot:
    """Immutable, so a reader needs no lock and never sees half a change."""

    def __init__(self, reader: RuleReader, asserted: Asserted, prefixes: Prefixes) -> None:
        self.reader = reader
        self.terms = reader.terms
        self.asserted = asserted
        self.quads = asserted.unified
        self.prefixes = prefixes
        self.closure = Closure()
        #: The last whole reading. If it `_is_behind`, the closure has gained or lost rules since.
        self.reading: RuleSet | None = None
        self._is_behind = False
        #: The derived facts that no read shows.
        self.hidden: dict[int, Relation] = {}
        self._views: dict[Scope, View] = {}
        self._spelt_views: dict[Scope, SpeltView] = {}

    def advance(
        self, asserted: Asserted, prefixes: Prefixes, limit: int
    ) -> tuple["Snapshot", Journal]:
        """The snapshot of `asserted`, and at least the facts in which it differs from this one."""
        after, quads = Snapshot(self.reader, asserted, prefixes), asserted.unified
        renamed = prefixes is not self.prefixes and self.terms.find(SLN.construct) in quads.union
        added, removed = changes(self.closure.asserted, quads.union)
        after.reading = None if renamed or self._noise_matters(added, removed) else self.reading
        after._is_behind = self._is_behind
        try:
            after.closure, journal = update(
                self.closure, quads.union, added, removed, after._rules, limit
            )
        except fixpoint.RuleLimitError as error:
            raise after.limit_error(error, limit) from None
        after.hidden = after._sift(self.hidden, journal)
        return after, journal

    def _noise_matters(self, *changed: Mapping[int, Ints]) -> bool:
        return bool(self.reading and self.reading.hides_noise) and any(
            self.reader.noise.covers(*change).any() for part in changed for change in part.items()
        )

    def _rules(self, facts: Facts, news: Journal) -> list[HornRule] | MoreRules | None:
        if self.reading is not None:
            if not self.reader.is_stale(self.reading, facts, news):
                return None
            if (more := self.reader.additions(self.reading, facts, news)) is not None:
                self._is_behind = True
                return MoreRules(more)
        self.reading = self.reader.read(facts, self.quads.union, self.prefixes)
        self._is_behind = False
        return self.reading.rules

    @cached_property
    def rule_set(self) -> RuleSet | None:
        """The rules that the graph states now."""
        if not self._is_behind:
            return self.reading
        return self.reader.read(self.closure.facts, self.quads.union, self.prefixes)

    def limit_error(self, error: fixpoint.RuleLimitError, limit: int) -> LimitError:
        rule = self.captioned.show_rule(self.terms.nodes[error.rule.name])
        if error.rule.support:
            axiom = (self.terms.nodes[term] for term in error.rule.support[0])
            rule += f" (for {self.prefixes.show_triple(axiom)})"
        if isinstance(error, fixpoint.RunawayError):
            return LimitError(
                f"the rule {rule} keeps computing new values from its own, past the limit of"
                f" {fixpoint.MAX_INVENTIVE_ROUNDS:,} rounds, {fixpoint.MAX_LATE_INVENTIONS:,}"
                f" values or {fixpoint.MAX_LATE_WORK:,} conclusions; bound it with a FILTER"
            )
        if isinstance(error, UnsettledError):
            return LimitError(
                f"the rule {rule} does not settle: through an equality or an axiom that it leads"
                " to, its conclusions undo its own negation or aggregate"
            )
        return LimitError(
            f"the rule {rule} takes the closure past max_triples ({limit:,}). Change the rule,"
            " raise the limit (--max-triples), or use --engine spark (see the manual on scaling)"
        )

    def _sift(self, hidden: Mapping[int, Relation], journal: Journal) -> dict[int, Relation]:
        noisy = defaultdict(list)
        if self.closure.program.steps or hidden:
            for predicate, keys in journal:
                if len(found := self.reader.noise.among(predicate, keys)):
                    noisy[predicate].append(found)
        sifted = dict(hidden)
        for predicate, parts in noisy.items():
            keys, before = distinct(parts), sifted.pop(predicate, EMPTY)
            hides = self.closure.facts.get(predicate, EMPTY).contains(keys)
            hides &= ~self.quads.union.get(predicate, EMPTY).contains(keys)
            if now := before.minus(before.present(keys[~hides])).plus(before.absent(keys[hides])):
                sifted[predicate] = now
        return sifted

    @property
    def problems(self) -> list[Problem]:
        """The malformed rules, which are inactive."""
        return self.reading.problems if self.reading else []

    @property
    def captioned(self) -> Prefixes:
        """The prefixes, which also know what to call the rules that are blank nodes."""
        if not (self.reading and self.reading.captions):
            return self.prefixes
        captions = self.reading.captions.items()
        return self.prefixes.with_captions({self.terms.nodes[n]: text for n, text in captions})

    def names(self, language: str | None = None) -> Names:
        """For people. A resource's own label goes before one that it has from an equal."""
        asserted = self.view(Scope(None, False))
        return Names(self.captioned, asserted, self.view(UNION), language=language)

    @cached_property
    def visible(self) -> Facts:
        """All asserted and derived triples."""
        facts = without(self.closure.facts, self.hidden)
        for predicate in auxiliaries(facts):
            del facts[predicate]
        return facts

    @cached_property
    def inferred(self) -> View:
        """The derived triples that are not asserted."""
        facts = without(self.visible, self.quads.union)
        return View(self.terms, facts, self.closure.directory.predicates_of)

    def view(self, scope: Scope) -> View:
        view = self._views.get(scope)
        if view is None:
            graph, derived = scope
            facts: Facts = self.quads.union if graph is None else self.quads.graphs.get(graph, {})
            size = None
            if derived and (graph is None or self.quads.graphs.keys() == {graph}):
                facts, size = self.visible, self.closure.size - sum(map(len, self.hidden.values()))
            elif derived:
                facts = without(self.visible, without(self.quads.union, facts))
            directory = self.closure.directory.predicates_of if len(facts) > 4 else None
            view = self._views[scope] = View(self.terms, facts, directory, size)
        return view

    def spelt_view(self, scope: Scope) -> SpeltView:
        """For rdflib's API."""
        view = self._spelt_views.get(scope)
        if view is None:
            view = self._spelt_views[scope] = SpeltView(
                self.view(scope), self.asserted, scope.graph
            )
        return view
