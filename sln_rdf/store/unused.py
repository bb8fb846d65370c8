"""Warn of the rules and axioms that an answer leaves out."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice
from textwrap import shorten
from typing import NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from rdflib import OWL, RDF, RDFS, SH, BNode, Literal, URIRef
from rdflib.term import Node

from sln_rdf.engine.keys import each_pair
from sln_rdf.engine.proof import prove
from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import Atom
from sln_rdf.errors import LimitError
from sln_rdf.ignored import warn_ignored
from sln_rdf.rules import ENTAILMENTS, Entailment, RuleReader
from sln_rdf.rules.profile import partly_used, unjudged_values
from sln_rdf.rules.working import Holds
from sln_rdf.store.snapshot import Scope, Snapshot
from sln_rdf.syntax.owl.axioms import enabled_rules
from sln_rdf.syntax.owl.spelling import SWRL
from sln_rdf.terms import Prefixes, View
from sln_rdf.terms.labels import label_of
from sln_rdf.terms.view import Triple

#: A closure under another entailment is tried only up to this size.
MOST_FACTS_TRIED = 3_000_000
_MOST_PROVED = 100
_BLANK = "[…]"

_SWRL_HEAD = SWRL.head
_ASSERTED = Scope(None, False)
_VOCABULARY = str(RDFS), str(OWL)


class _AxiomKinds(NamedTuple):
    predicates: tuple[URIRef, ...]
    classes: tuple[URIRef, ...] = ()


#: The axioms from which each entailment derives triples, and the one before it does not.
_FIRST_USED_BY: dict[Entailment, _AxiomKinds] = {
    "sln": _AxiomKinds(
        (RDFS.subPropertyOf, OWL.equivalentProperty, OWL.inverseOf, OWL.propertyChainAxiom),
        (OWL.SymmetricProperty, OWL.TransitiveProperty),
    ),
    "rdfs": _AxiomKinds((RDFS.subClassOf, RDFS.domain, RDFS.range)),
    "owl-rl": _AxiomKinds(
        (
            *(OWL.equivalentClass, OWL.sameAs, OWL.hasKey, OWL.intersectionOf, OWL.unionOf),
            *(OWL.oneOf, OWL.someValuesFrom, OWL.allValuesFrom, OWL.hasValue),
            *(OWL.maxCardinality, OWL.maxQualifiedCardinality),
        ),
        (OWL.FunctionalProperty, OWL.InverseFunctionalProperty),
    ),
}

#: Given the same states under another entailment: the triples of each that change the answer.
Question: TypeAlias = Callable[[Sequence[Snapshot]], Sequence[Iterable[Triple]]]

#: For each store, its last closure under other entailments, or None if that was too large.
_TRIED: WeakKeyDictionary[RuleReader, dict[Entailment, Snapshot | None]] = WeakKeyDictionary()


_REMEDIES = {
    "swrl": "use --rules swrl (rules=)",
    "shacl": "use --rules shacl (rules=), or `sln-rdf validate --advanced`",
}
_advice: ContextVar[str | None] = ContextVar("advice", default=None)


@contextmanager
def advising(remedy: str) -> Iterator[None]:
    """For a caller that has no `rules=`. `{}` in `remedy` stands for the language's name."""
    outer = _advice.set(remedy)
    try:
        yield
    finally:
        _advice.reset(outer)


def remedy_for(language: str) -> str:
    return (_advice.get() or _REMEDIES[language]).format(language)


def leaves_out(reader: RuleReader, language: str) -> bool:
    return reader.entailment != "none" and language not in reader.languages


def warn_of_new_swrl(before: Snapshot, after: Snapshot) -> None:
    """Costs two look-ups unless the rules have changed."""
    head = after.terms.find(_SWRL_HEAD)
    if head is None or not leaves_out(after.reader, "swrl"):
        return
    if after.quads.union.get(head) is not before.closure.asserted.get(head):
        earlier = View(after.terms, before.closure.asserted).triples((None, _SWRL_HEAD, None))
        warn_of_swrl_in(after.view(_ASSERTED), after.prefixes, {rule for rule, _, _ in earlier})


def warn_of_swrl_in(asserted: View, prefixes: Prefixes, known: Collection[Node] = ()) -> None:
    names = _named_first(
        _name(rule, asserted, prefixes) for rule in enabled_rules(asserted) if rule not in known
    )
    if names:
        warn_ignored("SWRL rules that were not run", names, remedy=remedy_for("swrl"))


def warn_of_shacl_rules(snapshot: Snapshot) -> None:
    if leaves_out(snapshot.reader, "shacl"):
        warn_of_shacl_rules_in(snapshot.view(_ASSERTED), snapshot.prefixes)


def warn_of_shacl_rules_in(asserted: View, prefixes: Prefixes) -> None:
    shapes = _named_first(
        _name(shape, asserted, prefixes)
        for shape, _, rule in asserted.triples((None, SH.rule, None))
        if not any(_is_set(asserted, node, SH.deactivated, "true") for node in (shape, rule))
    )
    if shapes:
        remedy = remedy_for("shacl")
        warn_ignored("sh:rule rules that were not run, by shape", shapes, remedy=remedy)


def _is_set(view: View, node: Node, predicate: Node, word: str) -> bool:
    return word in map(str, view.objects(node, predicate))


def _name(node: Node, view: View, prefixes: Prefixes) -> str:
    if not isinstance(node, BNode):
        return prefixes.show(node)
    label = label_of(view, node)
    return prefixes.show(Literal(shorten(label, 60, placeholder="…"))) if label else _BLANK


def _named_first(texts: Iterable[str]) -> list[str]:
    return sorted(texts, key=lambda text: (text.startswith(_BLANK), text))


def warn_of_partly_used_axioms(snapshot: Snapshot) -> None:
    found = _named_first(
        f"{_show(triple, snapshot)} ({obstacle})"
        for triple, obstacle in partly_used(snapshot.view(_ASSERTED), snapshot.prefixes)
    )
    if found:
        what = "axioms beyond OWL 2 RL, used only in part, so that a conflict may be missed"
        warn_ignored(what, found, remedy="`sln-rdf satisfiable` decides more of OWL")
    if values := list(unjudged_values(View(snapshot.terms, snapshot.closure.facts))):
        what = "false conclusions that are no conflict, since OWL 2 does not know their datatypes"
        shown = sorted(_show(triple, snapshot) for triple in values)
        warn_ignored(what, shown, remedy="`sln-rdf validate` checks such values")


def _show(triple: Triple, snapshot: Snapshot) -> str:
    return " ".join(_BLANK if isinstance(n, BNode) else snapshot.prefixes.show(n) for n in triple)


def warn_if_entailment_matters(
    states: Sequence[Snapshot], question: Question, *, about: Node | None = None
) -> None:
    """Name the axioms that change an answer under a stronger entailment, and the weakest such.

    `about` is the predicate of the one triple in question, if there is one.
    """
    used = min(ENTAILMENTS.index(state.reader.entailment) for state in states)
    # "sln" derives no types and no axioms, even from the axioms that it uses.
    is_no_link = about is not None and (about == RDF.type or str(about).startswith(_VOCABULARY))
    unused: set[Triple] = _axioms(states, "sln") if is_no_link else set()
    for entailment in ENTAILMENTS[used + 1 :]:
        further = _axioms(states, entailment)
        unused |= further
        if not further and not (is_no_link and unused and entailment == "rdfs"):
            continue
        what = "axioms that change the answer under another entailment"
        try:
            stronger = [_closed_under(state, entailment) for state in states]
            telling = _telling(unused, stronger, question(stronger))
        except LimitError:
            what, telling = "axioms that were not used, in a graph too large to try them on", unused
        if telling:
            shown = _named_first(_show(axiom, states[-1]) for axiom in telling)
            warn_ignored(what, shown, remedy=f"use --entailment {entailment} (entailment=)")
            return


def _telling(
    unused: set[Triple], states: Sequence[Snapshot], answers: Sequence[Iterable[Triple]]
) -> set[Triple]:
    """Those of `unused` that lead to the changed answers, or else to what a rule negates."""
    goals = [
        {Atom(*map(state.terms.intern, triple)) for triple in islice(triples, _MOST_PROVED)}
        for state, triples in zip(states, answers, strict=True)
    ]
    telling = unused.intersection(chain(*map(_premises, states, goals)))
    if telling or not any(goals):
        return telling
    # An axiom that takes a triple away is in no proof of the answer.
    return unused.intersection(chain(*(_premises(state, _blockers(state)) for state in states)))


def _blockers(snapshot: Snapshot) -> set[Atom]:
    """Some matches of each negated pattern, and some rows of each aggregate."""
    return {
        Atom(subject, predicate, object_)
        for predicate, pairs in snapshot.closure.facts.items()
        if Holds.FOUND.includes(predicate) or Holds.ROW.includes(predicate)
        for subject, object_ in each_pair(pairs.keys()[:_MOST_PROVED])
    }


def _axioms(states: Sequence[Snapshot], entailment: Entailment) -> set[Triple]:
    predicates, classes = _FIRST_USED_BY[entailment]
    patterns = [(None, p, None) for p in predicates] + [(None, RDF.type, c) for c in classes]
    views = [state.view(_ASSERTED) for state in states]
    return {triple for view in views for pattern in patterns for triple in view.triples(pattern)}


def _closed_under(snapshot: Snapshot, entailment: Entailment) -> Snapshot:
    """It goes on from the last one of the same store, and so costs what has changed since."""
    tried = _TRIED.setdefault(snapshot.reader, {})
    if entailment not in tried:
        reader = RuleReader(snapshot.terms, entailment, snapshot.reader.languages)
        tried[entailment] = Snapshot(reader, snapshot.asserted, snapshot.prefixes)
    last = tried[entailment]
    if last is None or sum(map(len, snapshot.closure.facts.values())) > MOST_FACTS_TRIED:
        raise LimitError
    try:
        closed, _ = last.advance(snapshot.asserted, snapshot.prefixes, MOST_FACTS_TRIED)
    except LimitError:
        tried[entailment] = None
        raise
    tried[entailment] = closed
    return closed


def _premises(snapshot: Snapshot, goals: set[Atom]) -> Iterator[Triple]:
    """The asserted triples from which these are derived."""
    terms = snapshot.terms
    goals = {
        goal for goal in goals if snapshot.closure.facts.get(goal.predicate, EMPTY).has(goal.key)
    }
    derivations = prove(snapshot.closure, goals)
    waiting = list(goals & derivations.keys())
    seen = set(waiting)
    for fact in waiting:  # which grows
        if fact in derivations:
            waiting += (new := set(derivations[fact].premises) - seen)
            seen |= new
        else:
            yield terms.nodes[fact.subject], terms.nodes[fact.predicate], terms.nodes[fact.object]
