"""SLN-DeCom (section 5.1): take away the links that reason least, and watch the network part.

It removes asserted links, by their betweenness in the closure. Where the paper is open:

- Links of equal betweenness go together, except at a node that would be left with none. There all
  of them stay for good. This also guards links that fall to zero, which the paper's step 2 would
  remove even from a node that has no other.
- A removal cancels each firing of the link once, and every other link in that firing loses 1.
- A derived link counts as asserted if nothing else connects its ends, as when a rule compares
  literals.

A bridge of a transitive type has the highest betweenness and goes last, so it parts nothing.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import heapify, heappop, heappush
from itertools import chain, combinations

import numpy as np

from sln_rdf.budget import check_budget, checking_budget
from sln_rdf.communities.behind import indirect_firings
from sln_rdf.communities.betweenness import count_firings
from sln_rdf.communities.dendrogram import build_tree, modularity_by_level
from sln_rdf.communities.firings import link_rules, matches, participants, roles
from sln_rdf.communities.network import LinkIndex, Network, Numbers, component_labels
from sln_rdf.communities.tree import NEVER, Tree
from sln_rdf.engine.keys import NO_KEYS, Ints, Mask
from sln_rdf.engine.relation import Relation
from sln_rdf.engine.rule import auxiliary
from sln_rdf.errors import LimitError

#: The most firings with two or more asserted links. Step 4 has to remember each of them.
MAX_SHARED_FIRINGS = 20_000_000

#: How much more modular than the top a deeper level must be to become the default. Halving a
#: community never gains this much, so two groups that a rule has joined stay one (Figure 2).
CLEAR_GAIN = 0.5

_REMOVABLE = 64


def decompose(network: Network, count: int | None, min_size: int) -> tuple[Tree, int]:
    """The community tree, and the level to show. Level n follows the nth round of removals."""
    betweenness = count_firings(network).betweenness
    reasoning = betweenness > 0
    removable = _removable(network, reasoning)
    sources, targets = network.source[removable], network.target[removable]
    firings = _shared_firings(network, removable)
    rounds = _removal_rounds(network.size, sources, targets, betweenness[removable], *firings)
    tree = build_tree(network.size, sources, targets, rounds, min_size)
    tree = replace(tree, owns=lambda _, links: reasoning[links])
    if count is not None:
        return tree, tree.level_with(count)
    scores = modularity_by_level(
        tree, network.size, network.source[reasoning], network.target[reasoning]
    )
    return tree, int(scores.argmax()) if scores.max() - scores[0] > CLEAR_GAIN else 0


def _removable(network: Network, reasoning: Mask) -> Mask:
    """Step 2: the asserted links that reason, and derived links that join what those do not.

    A rule can link two nodes for their literal values alone.
    """
    chosen = reasoning & network.asserted & (network.source != network.target)
    pieces = component_labels(network.size, network.source[chosen], network.target[chosen])
    removable: Mask = chosen | (reasoning & (pieces[network.source] != pieces[network.target]))
    return removable


def _shared_firings(network: Network, removable: Mask) -> tuple[Ints, Ints]:
    """The firings in which two or more removable links take part: how many each has, and which."""
    links = network.links.subset(removable)
    sizes, members, total = [NO_KEYS], [NO_KEYS], 0
    for chunk in chain(_list_shared(network, links), _indirectly_shared(network, removable)):
        total += chunk.shape[1]
        if total > MAX_SHARED_FIRINGS:
            raise LimitError(
                f"asserted links reason with each other more than {MAX_SHARED_FIRINGS:,} times,"
                " which is too often for decom. Leave out links that the rules would derive, or"
                " use another method"
            )
        sizes.append((chunk >= 0).sum(axis=0))
        members.append(chunk.T[chunk.T >= 0])
    return np.concatenate(sizes), np.concatenate(members)


def _list_shared(network: Network, links: LinkIndex) -> Iterator[Ints]:
    own = {p: auxiliary(_REMOVABLE, p) for p, keys in links.keys.items() if len(keys)}
    facts = dict(network.snapshot.closure.facts)
    facts.update({alias: Relation.of(links.keys[p]) for p, alias in own.items()})
    for rule in link_rules(network):
        atoms = roles(rule)
        for pair in combinations((n for n, a in enumerate(atoms) if a.predicate in own), 2):
            narrowed = [atoms[n]._replace(predicate=own[atoms[n].predicate]) for n in pair]
            narrowed += [atom for n, atom in enumerate(rule.body) if n not in pair]
            for table in matches(network, rule, narrowed, facts):
                found = participants(table, rule, links)
                # Each firing is listed for the first two roles that removable links fill.
                yield found[:, (found[: pair[1]] >= 0).sum(axis=0) == 1]


def _indirectly_shared(network: Network, removable: Mask) -> Iterator[Ints]:
    indirect = indirect_firings(network)
    numbers = np.full(indirect.size + 1, -1)
    numbers[np.flatnonzero(removable)] = np.arange(removable.sum())
    for chunk in indirect.chunks:
        found = numbers[chunk]
        yield found[:, (found >= 0).sum(axis=0) > 1]


def _removal_rounds(
    size: int, sources: Numbers, targets: Numbers, betweenness: Ints, sizes: Ints, members: Ints
) -> Ints:
    """Steps 3 to 5: the round in which each link is removed, from 1, or NEVER."""
    # Memoryviews index almost as fast as lists, and hold no Python objects.
    source, target, score = sources.data, targets.data, betweenness.copy().data
    degree = np.bincount(np.concatenate([sources, targets]), minlength=size).data
    member, first_member = members.data, _offsets(sizes)
    firing = np.arange(len(sizes)).repeat(sizes)[members.argsort()].data
    first_firing = _offsets(np.bincount(members, minlength=len(score)))
    cancelled = bytearray(len(sizes))
    rounds = np.zeros(len(score), np.int64)
    removed_in, current = rounds.data, 0

    # A link is queued again whenever its score falls, and so is first met at its lowest.
    waiting = defaultdict(list)
    for link, value in checking_budget(enumerate(score)):
        waiting[value].append(link)
    values = list(waiting)
    heapify(values)
    while values:
        check_budget()
        weakest = [link for link in waiting.pop(heappop(values)) if not removed_in[link]]
        for link in weakest:
            degree[source[link]] -= 1
            degree[target[link]] -= 1
        # Ties go together, and stay together at a node that would otherwise be left with none.
        for link in [n for n in weakest if not (degree[source[n]] and degree[target[n]])]:
            removed_in[link] = NEVER
            degree[source[link]] += 1
            degree[target[link]] += 1
        leaving = [link for link in weakest if not removed_in[link]]
        current += bool(leaving)
        weakened = set()
        for link in leaving:
            removed_in[link] = current
            for number in firing[first_firing[link] : first_firing[link + 1]]:
                if not cancelled[number]:
                    cancelled[number] = True
                    for other in member[first_member[number] : first_member[number + 1]]:
                        score[other] -= 1
                        weakened.add(other)
        for link in weakened:
            if not removed_in[link]:
                if score[link] not in waiting:
                    heappush(values, score[link])
                waiting[score[link]].append(link)
    return rounds


def _offsets(sizes: Ints) -> Sequence[int]:
    return np.concatenate([[0], sizes.cumsum()]).data
