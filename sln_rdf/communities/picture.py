"""Communities as a picture of their asserted links."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from rdflib.term import Node

from sln_rdf import drawing
from sln_rdf.communities.network import Network, Numbers
from sln_rdf.errors import LimitError
from sln_rdf.terms import Prefixes


class DrawnCommunity(NamedTuple):
    name: str
    #: The node that names it, and the one that stands out.
    namesake: Node
    central: Node
    members: Numbers
    asserted_links: Numbers


def require_drawable(size: int) -> None:
    if size > drawing.MAX_NODES:
        raise LimitError(
            f"{size:,} nodes are too many to draw: the limit is {drawing.MAX_NODES:,}. Draw a small"
            " community, chosen with --count and --node"
        )


def draw_communities(
    network: Network,
    method: str,
    communities: Iterable[DrawnCommunity],
    names: Prefixes,
    *,
    whole: bool,
) -> drawing.Drawing:
    """With `whole`, the nodes that are in none of them are drawn too."""
    groups: dict[int, tuple[str, ...]] = {}
    inside = np.zeros(network.links.size, np.bool_)
    central: set[Node] = set()
    for community in communities:
        central.add(community.central)
        title = f"{community.name}: {names.captions([community.namesake])[community.namesake]}"
        inside[community.asserted_links] = True
        for number in community.members.tolist():
            groups[number] = (*groups.get(number, ()), title)
    shown = list(dict.fromkeys([*groups, *(range(network.size) if whole else ())]))
    nodes = network.nodes(np.array(shown, np.int64))
    captions = names.captions(nodes)

    def box(number: int, node: Node) -> drawing.Vertex:
        own = groups.get(number, ())
        style: drawing.Style = "strong" if node in central else "plain" if own else "muted"
        return drawing.Vertex(node, captions[node], style, own, names.name(node))

    between = np.isin(network.source, shown) & np.isin(network.target, shown)
    links = network.in_order(np.flatnonzero(network.asserted & between))
    edges = [
        drawing.Edge(s, o, "", "plain" if own else "muted", names.show(p))
        for (s, p, o), own in zip(network.triples(links), inside[links].tolist(), strict=True)
    ]
    return drawing.draw(
        map(box, shown, nodes),
        edges,
        title=f"Communities by {method}",
        layout="forces",
        legend={"strong": "central node", "muted": "in no community"},
    )
