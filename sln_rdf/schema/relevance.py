"""Run only the rules that some link types need."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from rdflib import RDF, Dataset, Graph
from rdflib.namespace import NamespaceManager
from rdflib.term import Node

from sln_rdf.engine.closure import Journal
from sln_rdf.engine.relation import Facts
from sln_rdf.engine.rule import HornRule, is_auxiliary
from sln_rdf.engine.step import ANY
from sln_rdf.rules import Entailment, RuleReader, RuleSet
from sln_rdf.rules.conditions import IsLinkType
from sln_rdf.schema.copies import entailment_of, flat_copy, on_our_store
from sln_rdf.schema.rule import resource
from sln_rdf.store.inside import contents_of, fork
from sln_rdf.terms import Prefixes, Terms

__all__ = ["close_only"]

_MEMBER = f"<{RDF}_"


def close_only(
    graph: Graph, link_types: Iterable[Node], *, entailment: Entailment | None = None
) -> Graph:
    """A copy of `graph` that runs only the rules of the up-closure of `link_types`.

    It shows every asserted triple, and of those link types all that the whole closure has.
    `entailment` is by default the graph's own, or "sln" if it applies no rules.
    """
    graph = on_our_store(graph)
    entailment = entailment_of(graph, entailment)
    if graph.context_aware:
        copy: Graph = Dataset(fork(graph, entailment), default_union=True)
        copy.namespace_manager = NamespaceManager(copy, bind_namespaces="none")
    else:
        copy = flat_copy(graph, entailment)
    contents = contents_of(copy)
    nodes = [link_types] if isinstance(link_types, str) else link_types
    wanted, languages = [resource(node, "a link type") for node in nodes], contents.reader.languages
    contents.read_rules_with(
        lambda terms: SelectiveReader(terms, entailment, list(map(terms.intern, wanted)), languages)
    )
    return copy


@dataclass(frozen=True)
class SelectedRules(RuleSet):
    #: Those that were left out too, ready to run.
    every_rule: list[HornRule] = field(default_factory=list)


class SelectiveReader(RuleReader):
    """Reads all rules into `stated`, and into `rules` only those that `wanted` needs."""

    def __init__(
        self, terms: Terms, entailment: str, wanted: Sequence[int], languages: Iterable[str] = ()
    ) -> None:
        super().__init__(terms, entailment, languages)
        self._wanted = wanted
        equality = [self._same_as] if entailment == "owl-rl" else []
        self._axioms = {*self.watched, *self.watched_subjects, *equality}

    def read(self, facts: Facts, asserted: Facts, prefixes: Prefixes) -> RuleSet:
        found = super().read(facts, asserted, prefixes)
        # A derived axiom can bring a rule for any link type, so what derives axioms runs too.
        makers = [maker for rule in found.rules for maker in self._axiom_makers(rule)]
        needed = [*self._wanted, *(atom.predicate for rule in makers for atom in rule.body)]
        selected = list(dict.fromkeys(makers + rules_for(found.rules, needed)))
        return replace(SelectedRules(**vars(found), every_rule=found.rules), rules=selected)

    def additions(self, rule_set: RuleSet, facts: Facts, changes: Journal) -> None:
        """A new rule may need some that were left out, so all are read again."""

    def _axiom_makers(self, rule: HornRule) -> list[HornRule]:
        """The cases of a rule in which it may conclude an axiom."""
        _, predicate, object_ = rule.head
        if predicate < 0:
            if any(isinstance(condition.function, IsLinkType) for condition in rule.conditions):
                return []
            return [rule.substitute({predicate: p}) for p in (self._type, *self._axioms)]
        if predicate == self._type:
            return [rule] if object_ < 0 or object_ in self.watched_classes else []
        is_member = not is_auxiliary(predicate) and self.terms.text(predicate).startswith(_MEMBER)
        return [rule] if is_member or predicate in self._axioms else []


def rules_for(rules: Iterable[HornRule], predicates: Iterable[int]) -> list[HornRule]:
    """The rules that derive all facts of `predicates`, for an engine whose rules stay fixed."""
    return RuleIndex(rules).upstream(predicates)


class RuleIndex:
    """Rules by the predicate that they conclude.

    Unlike `RulePlan.upstream`, it fills in a variable conclusion, so that `x · eq ⇒ x` does not tie
    every link type to every other.
    """

    def __init__(self, rules: Iterable[HornRule]) -> None:
        self.rules = list(rules)
        self.by_head: dict[int, list[HornRule]] = defaultdict(list)
        for rule in self.rules:
            self.by_head[max(rule.head.predicate, ANY)].append(rule)

    def concluding(self, predicate: int) -> list[HornRule]:
        general = [] if is_auxiliary(predicate) else self.by_head.get(ANY, [])
        cases = [rule.substitute({rule.head.predicate: predicate}) for rule in general]
        return self.by_head.get(predicate, []) + cases

    def upstream(self, predicates: Iterable[int]) -> list[HornRule]:
        waiting = list(dict.fromkeys(predicates))
        seen, found = set(waiting), []
        for predicate in waiting:
            if predicate < 0:
                return self.rules
            for rule in self.concluding(predicate):
                found.append(rule)
                fresh = dict.fromkeys(p for _, p, _ in rule.body if p not in seen)
                seen.update(fresh)
                waiting += fresh
        return found
