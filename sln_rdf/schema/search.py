"""Run the plans of `demand` on a graph's asserted links."""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from rdflib import Graph
from rdflib.term import Node

from sln_rdf.engine.closure import Closure, update
from sln_rdf.engine.dependency import reverse
from sln_rdf.engine.fixpoint import Rounds, RuleLimitError, saturate
from sln_rdf.engine.keys import Ints, among, distinct, flip, pack
from sln_rdf.engine.program import RulePlan
from sln_rdf.engine.relation import EMPTY, Facts, Relation
from sln_rdf.engine.rule import HornRule, is_auxiliary
from sln_rdf.engine.step import ANY
from sln_rdf.engine.workspace import Workspace
from sln_rdf.rules import Entailment
from sln_rdf.rules.conditions import IsLinkType
from sln_rdf.rules.features import holds
from sln_rdf.rules.links import Link
from sln_rdf.rules.working import Holds
from sln_rdf.schema.copies import asserted_facts, entailment_of, flat_copy, on_our_store
from sln_rdf.schema.demand import DemandProgram
from sln_rdf.schema.relevance import RuleIndex, SelectedRules, close_only, rules_for
from sln_rdf.store.inside import contents_of

_MOST_PLANS = 256
_MOST_GROUNDWORKS = 8


class Groundwork(NamedTuple):
    """The facts that a search starts from, and the rules that are still to run on them."""

    facts: Mapping[int, Relation]
    waiting: RuleIndex


class Prepared:
    """A graph's asserted facts and axioms, and the rules that are still to run on them."""

    def __init__(self, graph: Graph, entailment: Entailment) -> None:
        flat = flat_copy(graph, "none")
        self.asserted = asserted_facts(flat)
        contents = contents_of(close_only(flat, (), entailment=entailment))
        self.snapshot, self.limit = contents.snapshot(), contents.limit
        self.terms, self.facts = contents.terms, self.snapshot.closure.facts
        self.plan = lru_cache(_MOST_PLANS)(self._plan)
        self._settled = lru_cache(_MOST_GROUNDWORKS)(self._settle)
        rule_set = self.snapshot.rule_set
        self._every_rule = rule_set.every_rule if isinstance(rule_set, SelectedRules) else []
        self._at_first = self._groundwork(self.snapshot.closure)

    def id(self, node: Node) -> int:
        return self.terms.intern(node)

    def is_link_type(self, predicate: int) -> bool:
        return not is_auxiliary(predicate) and IsLinkType(self.terms)(np.array([predicate]))[0]

    @cached_property
    def every_link(self) -> tuple[Link, ...] | None:
        """All predicates that the closure can have, or None if a rule takes one from the data."""
        by_head = self._at_first.waiting.by_head
        for rule in by_head.get(ANY, ()):
            if all(atom.predicate != rule.head.predicate for atom in rule.body):
                return None
        predicates = {*self.facts, *by_head} - {ANY}
        return tuple(Link(p) for p in sorted(predicates) if not is_auxiliary(p))

    def groundwork(self, links: tuple[Link, ...] | None) -> Groundwork:
        """An absence or a total cannot be told from a part of the links, so all that these links
        need of such working data is derived in full. Paths are searched like any link type."""
        index = self._at_first.waiting
        rules = index.rules if links is None else index.upstream(link.type for link in links)
        heads = {rule.head.predicate for rule in rules}
        whole = frozenset(p for p in heads if holds(p) not in (None, Holds.PATH))
        return self._settled(whole) if whole else self._at_first

    def _settle(self, predicates: frozenset[int]) -> Groundwork:
        closure = self.snapshot.closure
        rules = [*closure.program.rules, *rules_for(self._every_rule, predicates)]
        answers = iter([rules])
        try:
            closure, _ = update(
                closure, closure.asserted, {}, {}, lambda *_: next(answers, None), self.limit
            )
        except RuleLimitError as error:
            raise self.snapshot.limit_error(error, self.limit) from None
        return self._groundwork(closure)

    def _groundwork(self, closure: Closure) -> Groundwork:
        waiting = [rule for rule in self._every_rule if rule not in closure.program.rules]
        return Groundwork(closure.facts, RuleIndex(_productive(waiting, closure.facts)))

    def _plan(self, links: tuple[Link, ...]) -> DemandProgram | None:
        """None if a rule reads links of any type, so that nothing can be left out."""
        index = self.groundwork(links).waiting
        rules = index.upstream(link.type for link in links)
        if any(atom.predicate < 0 for rule in rules for atom in (rule.head, *rule.body)):
            return None
        return DemandProgram(index, (link for link in links if index.concluding(link.type)))


def _productive(rules: list[HornRule], facts: Facts) -> list[HornRule]:
    """Without those that need a link type of which there can be no link."""
    if any(rule.head.predicate < 0 for rule in rules):
        return rules
    possible = {predicate for predicate, pairs in facts.items() if pairs}
    # A judge may conclude something from the very lack of facts.
    lacking = [{p for _, p, _ in r.body if p >= 0 and not r.judge} - possible for r in rules]
    waiting = reverse(dict(enumerate(lacking)))
    firing = [n for n, predicates in enumerate(lacking) if not predicates]
    for number in firing:
        for other in waiting.pop(head := rules[number].head.predicate, ()):
            lacking[other].remove(head)
            if not lacking[other]:
                firing.append(other)
    return [rules[number] for number in sorted(firing)]


#: The last state of each store that was asked about, so that a second question starts at once.
#: A value holds only copies, which do not lead back to the store.
_prepared: WeakKeyDictionary[object, tuple[object, Prepared]] = WeakKeyDictionary()


def prepare(graph: Graph, entailment: Entailment | None) -> Prepared:
    graph = on_our_store(graph)
    entailment, contents = entailment_of(graph, entailment), contents_of(graph)
    with contents.lock:
        scope = None if graph.context_aware else graph.identifier
        state = contents.quads(), contents.prefixes(), contents.limit, scope, entailment
        known = _prepared.get(contents)
        if known is None or known[0] != state:
            known = _prepared[contents] = state, Prepared(graph, entailment)
    return known[1]


class Search:
    """The closure's links of some types (None: of all, forward), derived as they are asked for."""

    def __init__(self, network: Prepared, links: Iterable[Link] | None) -> None:
        self._network = network
        wanted = network.every_link if links is None else tuple(links)
        facts, index = network.groundwork(wanted)
        self._work = work = Workspace(RulePlan(), facts, network.asserted)
        plan = None if wanted is None else network.plan(wanted)
        self._goals = plan.goals if plan else {}
        work.adopt(plan.program if plan else RulePlan(index.rules))
        if plan:
            work.unseen = set(plan.unguarded)
        self._saturate()
        self._links = (
            [Link(p) for p in work.facts if not is_auxiliary(p)] if wanted is None else wanted
        )

    def links_from(self, nodes: Ints) -> dict[Link, Ints]:
        """For sorted nodes: keys of (node, the other end), by link."""
        work, found = self._work, {}
        for link in self._links:
            if goal := self._goals.get(link):
                work.insert(goal.trail, pack(nodes, nodes))
        self._saturate()
        for link in self._links:
            goal = self._goals.get(link)
            pairs = work.facts.get(goal.found if goal else link.type, EMPTY)
            chunks = pairs.lookup(nodes, link.reversed and not goal) if pairs else ()
            if len(keys := distinct([pack(nodes[rows], ends) for rows, ends in chunks])):
                found[link] = self._shown(link, keys)
        return found

    def _shown(self, link: Link, keys: Ints) -> Ints:
        """Without what a read of the store would hide."""
        network = self._network
        noise = network.snapshot.reader.noise.among(
            link.type, flip(keys) if link.reversed else keys
        )
        hidden = network.asserted.get(link.type, EMPTY).absent(noise)
        return keys[~among(keys, flip(hidden) if link.reversed else hidden)]

    def _saturate(self) -> None:
        try:
            saturate(self._work, Rounds(self._work, self._network.limit))
        except RuleLimitError as error:
            raise self._network.snapshot.limit_error(error, self._network.limit) from None
