"""Emerging semantics between two states of a network: its links and its communities."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np
from rdflib import Graph

from sln_rdf.communities.blanks import blank_names
from sln_rdf.communities.community import Communities, Community
from sln_rdf.communities.network import link_keys, snapshot_for
from sln_rdf.engine.keys import NO_KEYS, Ints, distinct, each_pair, pack, unpack
from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.store.proof_trees import Proof
from sln_rdf.store.proofs import explain_in
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.store.unused import warn_if_entailment_matters
from sln_rdf.terms.view import Triple


class LinkChange(NamedTuple):
    """A link that holds in one state only, and whether it is asserted there."""

    link: Triple
    asserted: bool


class CommunityChange(NamedTuple):
    """Some old communities and what became of them. One that "changed" has other nodes now."""

    kind: Literal["formed", "merged", "split", "dissolved", "changed"]
    old: tuple[Community, ...]
    new: tuple[Community, ...]


class Difference:
    """The links, and the derived triples of any kind, that hold in only one of two states."""

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        self._old, self._new = old, new
        forward = _counterparts(old, new)
        backward = np.full(len(new.terms), UNBOUND)
        backward[forward] = np.arange(len(forward))
        self.emerged = _only_in(new, old, backward)
        self.vanished = _only_in(old, new, forward)

    def explain(self, triple: Triple) -> Proof | None:
        """Why the triple holds in the new state, or else why it held in the old."""
        return explain_in(self._new, triple) or explain_in(self._old, triple)

    def __bool__(self) -> bool:
        return bool(self.emerged or self.vanished)

    def __repr__(self) -> str:
        return f"<Difference: {len(self.emerged):,} emerged, {len(self.vanished):,} vanished>"


def diff(old: Graph, new: Graph) -> Difference:
    """What emerged and what vanished, each graph being closed under its own rules.

    An `IgnoredInputWarning` names the axioms that would change this under another entailment.
    """
    states = snapshot_for(old), snapshot_for(new)
    difference = Difference(*states)

    def changed_otherwise(stronger: Sequence[Snapshot]) -> list[list[Triple]]:
        other = Difference(*stronger)
        ours, theirs = (dict(d.emerged + d.vanished) for d in (difference, other))
        links = [link for link in ours | theirs if (link in ours) != (link in theirs)]
        derived = [[link for link in links if any(s.inferred.triples(link))] for s in stronger]
        return derived if any(derived) else [links] * len(stronger)

    warn_if_entailment_matters(states, changed_otherwise)
    return difference


def community_changes(old: Communities, new: Communities) -> list[CommunityChange]:
    """How the communities of one state became those of another. The method is ours.

    A community flows into another that holds most of its nodes. Several that flow into one new
    community have merged, and several that came out of one old community are its split. One old and
    one new that are related in either way have changed, if their nodes differ. One that is related
    to none has formed or dissolved.
    """
    counterparts = _counterparts(old._network.snapshot, new._network.snapshot)
    olds = {c: frozenset(counterparts[old._network.ids[c._members]].tolist()) for c in old}
    news = {c: frozenset(new._network.ids[c._members].tolist()) for c in new}
    same = set(olds.values()) & set(news.values())
    olds, news = ({c: ids for c, ids in side.items() if ids not in same} for side in (olds, news))

    sources, heirs = _flows(olds, news), _flows(news, olds)
    changes = [CommunityChange("merged", tuple(s), (c,)) for c, s in sources.items() if len(s) > 1]
    changes += [CommunityChange("split", (c,), tuple(h)) for c, h in heirs.items() if len(h) > 1]
    told = {c for change in changes for c in (*change.old, *change.new)}
    pairs = [(one, c) for c, found in sources.items() for one in found]
    pairs += [(c, one) for c, found in heirs.items() for one in found]
    for before, after in dict.fromkeys(pairs):
        if not {before, after} <= told:
            changes.append(CommunityChange("changed", (before,), (after,)))
    told.update(*pairs)
    changes += [CommunityChange("formed", (), (c,)) for c in news if c not in told]
    return changes + [CommunityChange("dissolved", (c,), ()) for c in olds if c not in told]


def _flows(
    givers: dict[Community, frozenset[int]], takers: dict[Community, frozenset[int]]
) -> dict[Community, Sequence[Community]]:
    """For each taker, the givers that have more than half of their nodes in it."""
    homes = defaultdict(list)
    for taker, nodes in takers.items():
        for node in nodes - {UNBOUND}:
            homes[node].append(taker)
    flows: dict[Community, list[Community]] = {taker: [] for taker in takers}
    for giver, nodes in givers.items():
        for taker, shared in Counter(c for node in nodes for c in homes.get(node, ())).items():
            if 2 * shared > len(giver):
                flows[taker].append(giver)
    return dict(flows)


def _counterparts(old: Snapshot, new: Snapshot) -> Ints:
    """For each term of `old`, the id of the same term in `new`, or UNBOUND.

    A blank node whose label does not recur is matched with one of which the same is asserted.
    """
    known = len(new.terms)
    found = new.terms.ids_of(old.terms.all_texts())
    found[found >= known] = UNBOUND
    old_names, new_names = blank_names(old), blank_names(new)
    matched = {int(found[number]) for number in old_names} & new_names.keys()
    free = {name: number for number, name in new_names.items() if number not in matched}
    found[np.isin(found, list(free.values()))] = UNBOUND  # a label that `old` no longer uses
    for number, name in old_names.items():
        if found[number] not in matched:
            found[number] = free.get(name, UNBOUND)
    return found


def _only_in(own: Snapshot, other: Snapshot, counterparts: Ints) -> list[LinkChange]:
    text, nodes = own.terms.text, own.terms.nodes
    rows = []
    for predicate, keys in _reported(own):
        theirs = other.visible.get(int(counterparts[predicate]), EMPTY)
        subjects, objects = unpack(keys)
        keys = keys[~theirs.contains(pack(counterparts[subjects], counterparts[objects]))]
        asserted = own.quads.union.get(predicate, EMPTY).contains(keys).tolist()
        rows += [(s, predicate, o, a) for (s, o), a in zip(each_pair(keys), asserted, strict=True)]
    rows.sort(key=lambda row: (not row[3], *map(text, row[:3])))
    return [LinkChange((nodes[s], nodes[p], nodes[o]), asserted) for s, p, o, asserted in rows]


def _reported(snapshot: Snapshot) -> Iterator[tuple[int, Ints]]:
    links, derived = link_keys(snapshot), snapshot.inferred.facts
    for predicate in links.keys() | derived.keys():
        yield (
            predicate,
            distinct([links.get(predicate, NO_KEYS), derived.get(predicate, EMPTY).keys()]),
        )
