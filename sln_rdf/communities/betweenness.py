"""Semantic betweenness (Definition 3): the number of times a link takes part in reasoning."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sln_rdf.communities.behind import indirect_firings
from sln_rdf.communities.firings import link_rules, list_firings
from sln_rdf.communities.network import Network
from sln_rdf.communities.paths import conclusions, walks
from sln_rdf.engine.keys import Ints
from sln_rdf.engine.rule import HornRule
from sln_rdf.rules.links import as_path


class Firings(NamedTuple):
    """For each link, the firings that it is a premise of, and those that conclude it."""

    as_premise: Ints
    as_conclusion: Ints

    @property
    def betweenness(self) -> Ints:
        return self.as_premise + self.as_conclusion


def count_firings(network: Network) -> Firings:
    # The last slot takes what is counted for triples that are not links, whose number is -1.
    counts = Firings(*np.zeros((2, network.links.size + 1), np.int64))
    terms = np.arange(len(network.number))
    for rule in link_rules(network):
        if (path := as_path(rule)) is None:
            _count_listed(network, rule, counts, 1)
            continue
        premises, irreflexive = path
        for steps in walks(network, rule, premises):
            for step in steps:
                counts.as_premise[step.links] += step.firings.astype(np.int64)
            for _, links, firings in conclusions(network, rule, steps, steps[0].starts, terms):
                counts.as_conclusion[links] += firings.astype(np.int64)
        if irreflexive:
            _count_listed(network, _circular(rule), counts, -1)
    for chunk in indirect_firings(network).chunks:
        _count(np.where(chunk < network.links.size, chunk, -1), counts, 1)
    return Firings(counts.as_premise[:-1], counts.as_conclusion[:-1])


def weighted_adjacency(network: Network, firings: Firings) -> csr_array:
    """Between each two nodes, the sum of 1 + betweenness over their links in either direction."""
    weights = firings.betweenness.astype(np.float64) + 1
    one_way = csr_array((weights, (network.source, network.target)), (network.size, network.size))
    return one_way + one_way.T


def _count_listed(network: Network, rule: HornRule, counts: Firings, sign: int) -> None:
    for links in list_firings(network, rule):
        _count(links, counts, sign)


def _count(links: Ints, counts: Firings, sign: int) -> None:
    np.add.at(counts.as_premise, links[:-1].ravel(), sign)
    np.add.at(counts.as_conclusion, links[-1], sign)


def _circular(rule: HornRule) -> HornRule:
    """The firings that an irreflexive rule forgoes."""
    others = tuple(c for c in rule.conditions if c.function is not np.not_equal)
    return rule._replace(conditions=others).substitute({rule.head.object: rule.head.subject})
