"""The metric space of section 3.1: the values of nodes and links.

The paper says what a value is proportional to. The formulas are ours.
"""

from typing import NamedTuple

import numpy as np
from rdflib import Graph
from rdflib.term import Node
from scipy.sparse import csr_array

from sln_rdf.communities.betweenness import count_firings, weighted_adjacency
from sln_rdf.communities.network import Network, Numbers, component_labels, snapshot_for
from sln_rdf.communities.paths import Floats
from sln_rdf.errors import SLNError
from sln_rdf.terms.view import Triple

#: The share of a node's value that comes from its neighbours.
DAMPING = 0.85
_TOLERANCE = 1e-10


class NodeRank(NamedTuple):
    node: Node
    value: float


class LinkRank(NamedTuple):
    """`betweenness` is `as_premise + as_conclusion`, the firings that the link takes part in."""

    link: Triple
    value: float
    betweenness: int
    as_premise: int
    as_conclusion: int
    asserted: bool


class Ranking:
    """The values of a network's nodes and links, asserted and derived, at one moment."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._firings = count_firings(network)
        self._betweenness = self._firings.betweenness
        weights = self._betweenness.astype(np.float64) + 1
        self._node_values = values = _node_values(
            network, weighted_adjacency(network, self._firings)
        )
        shares = np.bincount(network.type) / max(network.links.size, 1)
        ends = (values[network.source] + values[network.target]) / 2
        self._link_values = ends * shares[network.type] * weights

    def nodes(self, top: int | None = None) -> list[NodeRank]:
        """The nodes, most valuable first."""
        order = np.argsort(-_comparable(self._node_values), kind="stable")[: _checked(top)]
        values = self._node_values[order].tolist()
        return list(map(NodeRank, self._network.nodes(order), values))

    def links(self, top: int | None = None, *, by: str = "betweenness") -> list[LinkRank]:
        """The links, highest first by "betweenness" or by "value"."""
        if by not in ("betweenness", "value"):
            raise SLNError(f"cannot rank links by {by!r}: use betweenness or value")
        scores = _comparable(self._link_values) if by == "value" else self._betweenness
        links: Numbers = np.arange(len(scores))
        if (top := _checked(top)) and top < len(scores):
            links = np.flatnonzero(scores >= np.partition(scores, -top)[-top])
        links = self._network.in_order(links)
        return self._describe(links[np.argsort(-scores[links], kind="stable")[:top]])

    def node(self, node: Node) -> NodeRank:
        return NodeRank(node, float(self._node_values[self._network.node_number(node)]))

    def link(self, link: Triple) -> LinkRank:
        return self._describe(np.array([self._network.link_number(link)]))[0]

    def _describe(self, links: Numbers) -> list[LinkRank]:
        columns = self._link_values, self._betweenness, *self._firings, self._network.asserted
        return list(
            map(LinkRank, self._network.triples(links), *(c[links].tolist() for c in columns))
        )


def rank(graph: Graph) -> Ranking:
    """Count the semantic betweenness of every link, and value every node and link.

    A firing is one way to match a rule's premises on the closure. A link's betweenness counts its
    places in firings, as a premise or as the conclusion. A rule in two spellings counts once.

    A node's value is its PageRank (damping 0.85) on the undirected closure, where a link weighs
    1 + betweenness, times the size of its connected component. The mean is 1. A link's value is
    the mean value of its ends × the share of all links that have its type × (1 + betweenness).
    The paper's probability of a derived link is the `certainty` of its proof. Nodes have none.
    """
    return Ranking(Network(snapshot_for(graph)))


def _node_values(network: Network, matrix: csr_array) -> Floats:
    """Each node shares its value among its links by weight: PageRank, scaled to a mean of 1.

    No value passes between connected components, so PageRank gives each the same mean, however
    small it is. A node's value is therefore multiplied by the size of its component.
    """
    component = component_labels(network.size, network.source, network.target)
    totals = np.maximum(matrix.sum(axis=1), 1)
    values: Floats = np.ones(network.size)
    while network.size:
        values, before = 1 - DAMPING + DAMPING * (matrix @ (values / totals)), values
        if np.abs(values - before).mean() < _TOLERANCE:
            values *= np.bincount(component)[component]
            values /= values.mean()
            break
    return values


def _comparable(values: Floats) -> Floats:
    """Rounded, so that values that differ only by the order of a sum are ties."""
    return values.astype(np.float32).astype(np.float64)


def _checked(top: int | None) -> int | None:
    if top is not None and top < 0:
        raise SLNError(f"top must be 0 or more, not {top}")
    return top
