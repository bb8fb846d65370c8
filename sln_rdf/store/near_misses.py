"""Why a triple does not hold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from rdflib import OWL, RDF, RDFS, Graph, Literal, Variable
from rdflib.term import Node

from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import Atom, is_auxiliary
from sln_rdf.notebook import html_heading, html_output
from sln_rdf.rules.attempts import PartialMatch, attempts_at
from sln_rdf.rules.templates import is_w3c_rule
from sln_rdf.store.inside import snapshot_of, tidied
from sln_rdf.store.proof_trees import (
    SCAFFOLDING,
    Line,
    Proof,
    Remark,
    Tally,
    absence_lines,
    premise_lines,
    tree_html,
    tree_text,
    unscaffolded,
)
from sln_rdf.store.proofs import explain
from sln_rdf.store.proving import Evidence, proved
from sln_rdf.store.snapshot import UNION, Snapshot
from sln_rdf.terms import Prefixes
from sln_rdf.terms.view import Triple

if TYPE_CHECKING:
    from sln_rdf.store.obstacles import Account, Hindrance

MOST_MISSES = 10
#: A rule, and the words for what stands in its way.
_Key: TypeAlias = tuple[int, tuple[str, ...]]
_VOCABULARY = f"<{RDFS}", f"<{OWL}"


@dataclass(frozen=True, eq=False)
class Obstacle:
    """What blocks a rule, by `kind` and in `text`.

    The kinds are a "missing" premise, a type that the "gate" of `sln:connects` asks for, a "filter"
    that fails, a computed "value" that differs, and an "exception": a negated pattern with a match.
    `triple` is the one that would remove it, if there is one, and `proofs` show an exception.
    `absent` has the patterns whose lack of a match is part of that exception.
    """

    kind: str
    text: str
    triple: Triple | None = None
    proofs: tuple[Proof, ...] = ()
    absent: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class NearMiss:
    """`rule` would conclude the triple from `premises`, which hold, but for `obstacles`.

    `aggregates` is as in a `Proof`.
    """

    rule: Node
    premises: tuple[Proof, ...]
    obstacles: tuple[Obstacle, ...]
    aggregates: tuple[Tally, ...] = ()
    _prefixes: Prefixes = field(default_factory=Prefixes)

    @property
    def missing(self) -> Triple | None:
        """The first triple that is lacking, with a `Variable` where any term would do."""
        return next((each.triple for each in self.obstacles if each.triple), None)

    def __str__(self) -> str:
        return tree_text(_remark(self, self._prefixes.plain), self._prefixes.plain)

    def __repr__(self) -> str:
        obstacles = "; ".join(f"{each.kind}: {each.text}" for each in self.obstacles)
        return f"<NearMiss by {self._prefixes.plain.show_rule(self.rule)}, {obstacles}>"

    def _repr_html_(self) -> str:
        return html_output(tree_html([_remark(self, self._prefixes)], self._prefixes))


class NearMisses(list[NearMiss]):
    """`notes` has what no rule can say, such as that a term is not in the graph."""

    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join([*self.notes, *map(str, self)])

    def _repr_html_(self) -> str:
        names = self[0]._prefixes if self else Prefixes()
        trees = tree_html((_remark(miss, names) for miss in self), names)
        return html_output(*map(html_heading, self.notes), trees)


def misses_text(misses: NearMisses, names: Prefixes) -> str:
    return "\n".join([*misses.notes, *(tree_text(_remark(miss, names), names) for miss in misses)])


def _remark(miss: NearMiss, names: Prefixes) -> Remark:
    # What is lacking may be the only line that shows a class expression.
    lacking = (node for each in miss.obstacles for node in each.triple or ())
    premises = unscaffolded(miss.rule, miss.premises, names, lacking)
    lines = premise_lines(premises, miss.aggregates, names)
    for obstacle in miss.obstacles:
        match: list[Line] = [(proof, "") for proof in obstacle.proofs]
        match += absence_lines(obstacle.absent, names)
        lines.append((Remark(names.labelled(obstacle.text), match), f"{obstacle.kind}: "))
    return Remark(f"nearly by {names.show_rule(miss.rule)}", lines)


def why_not(graph: Graph, triple: Triple) -> NearMisses:
    """The rules that come nearest to concluding `triple`, nearest first. Empty if it holds.

    There are up to ten, each with `rule`, `premises`, `aggregates`, `obstacles` and the triple that
    is `missing`, if one is. To see why that one does not hold, ask again. If the object would be a
    new node or a computed value, ask with any term in its place.

    A miss is nearer if it has fewer obstacles, if it lacks data and not an axiom, and if what holds
    is linked to the triple's own terms. The list's `notes` say when a term is not in the graph.
    As with `explain`, an `IgnoredInputWarning` says if another entailment would derive it.
    """
    if explain(graph, triple):
        found = NearMisses()
        found.notes = ("the triple holds",)
        return found
    return near_misses(graph, triple)


def near_misses(graph: Graph, triple: Triple) -> NearMisses:
    """For a triple that does not hold."""
    from sln_rdf.store.obstacles import Accounting  # it needs the evaluator

    with tidied(graph):  # the terms of the question get ids
        snapshot = snapshot_of(graph)
    terms = snapshot.terms
    notes = [f"{snapshot.prefixes.show(n)} is not in the graph" for n in _unknown(snapshot, triple)]
    goal, accounting = (
        Atom(*map(terms.intern, triple)),
        Accounting(snapshot, terms.intern(RDF.type)),
    )
    ranked: dict[_Key, tuple[tuple[int, ...], _Key, Account]] = {}
    for attempt in attempts_at(snapshot.closure, goal):
        account = accounting.of(attempt)
        if _tells_something(snapshot, goal, attempt, account) and not any(
            map(accounting.is_outdated, account.held)
        ):
            key = attempt.rule.name, tuple(each.text for each in account.hindrances)
            ranked.setdefault(key, (_distance(snapshot, attempt, account), key, account))
    nearest = sorted(ranked.values(), key=lambda entry: entry[:2])[:MOST_MISSES]
    found = NearMisses(_with_proofs(snapshot, [(key[0], account) for _, key, account in nearest]))
    found.notes = tuple(notes or ([] if found else ["no rule comes near to it"]))
    return found


def _unknown(snapshot: Snapshot, triple: Triple) -> Iterator[Node]:
    view, heads = snapshot.view(UNION), [rule.head for rule in snapshot.closure.program.steps]
    for node in dict.fromkeys(triple):
        places = (node, None, None), (None, node, None), (None, None, node)
        if isinstance(node, Literal) or any(next(view.triples(at), None) for at in places):
            continue
        if not any(snapshot.terms.find(node) in head for head in heads):
            yield node


def _tells_something(
    snapshot: Snapshot, goal: Atom, attempt: PartialMatch, account: "Account"
) -> bool:
    """The W3C's rules come near to any triple: by filler, by equality, or with no premise."""
    missing = [each.missing for each in account.hindrances if each.missing]
    if not account.hindrances or goal in missing:
        return False
    if not is_w3c_rule(snapshot.terms, attempt.rule):
        return True
    # Nobody means to get there by changing the inside of a list or of a class expression.
    lacking = (snapshot.terms.nodes[p] for _, p, _ in missing if p > 0 and not is_auxiliary(p))
    is_vague = any(each.kind == "missing" and not each.missing for each in account.hindrances)
    if is_vague or any(p in SCAFFOLDING and p != OWL.inverseOf for p in lacking):
        return False
    noise, hidden = snapshot.reader.noise, snapshot.hidden
    uses_filler = any(hidden.get(fact.predicate, EMPTY).has(fact.key) for fact in account.held)
    whole = (atom for atom in missing if min(atom) >= 0)
    lacks_filler = any(len(noise.among(atom.predicate, np.array([atom.key]))) for atom in whole)
    is_general = attempt.rule.head.predicate < 0
    return bool(account.held and missing) and not (uses_filler or lacks_filler or is_general)


def _distance(snapshot: Snapshot, attempt: PartialMatch, account: "Account") -> tuple[int, ...]:
    missing = [each.missing for each in account.hindrances if each.missing]
    predicates = [p for _, p, _ in missing if p >= 0 and not is_auxiliary(p)]
    return (
        len(account.hindrances),
        sum(snapshot.terms.text(p).startswith(_VOCABULARY) for p in predicates),
        bool(missing),
        is_w3c_rule(snapshot.terms, attempt.rule),
        attempt.adrift,
        sum(term < 0 for atom in missing for term in atom),
        attempt.rivals,
        -len(account.held),
    )


def _with_proofs(snapshot: Snapshot, accounts: list[tuple[int, "Account"]]) -> Iterator[NearMiss]:
    nodes = snapshot.terms.nodes
    goals = {fact for _, account in accounts for fact in account.held}
    goals.update(f for _, account in accounts for each in account.hindrances for f in each.shown_by)
    firings, proofs = proved(snapshot, goals)

    def pattern(atom: Atom, names: Mapping[int, str]) -> Triple:
        s, p, o = (nodes[term] if term > 0 else Variable(names[term]) for term in atom)
        return s, p, o

    def obstacle(hindrance: "Hindrance") -> Obstacle:
        kind, text, missing, shown_by, names = hindrance
        match = Evidence(snapshot, firings, proofs)
        triple, shown = pattern(missing, names) if missing else None, match.behind(shown_by)
        return Obstacle(kind, text, triple, shown, tuple(match.absent))

    for name, (held, hindrances) in accounts:
        evidence = Evidence(snapshot, firings, proofs)
        premises = evidence.behind(dict.fromkeys(held))
        obstacles = tuple(map(obstacle, hindrances))
        tallies = tuple(evidence.tallies.values())
        yield NearMiss(nodes[name], premises, obstacles, tallies, snapshot.names())
