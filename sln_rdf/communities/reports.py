"""Results as JSON, and communities as RDF and as a picture."""

import json
from collections.abc import Iterable, Iterator
from hashlib import sha256
from typing import TYPE_CHECKING, Any

import numpy as np
from rdflib import RDF, RDFS, BNode, Graph, Literal
from rdflib.term import Node

from sln_rdf.communities.community import Communities, Community
from sln_rdf.communities.comparison import CommunityChange, Difference, LinkChange
from sln_rdf.communities.learning import LearningPath
from sln_rdf.communities.ranking import LinkRank, NodeRank
from sln_rdf.errors import LimitError
from sln_rdf.store.proofs import proof_json
from sln_rdf.terms import SLN
from sln_rdf.terms.text import for_json

if TYPE_CHECKING:
    from sln_rdf.drawing import Drawing


def community_json(community: Community) -> dict[str, Any]:
    parent = community.parent
    fields = {
        "name": community.name,
        "size": len(community),
        "central": [for_json(node) for node in community.central],
        "link_types": [for_json(node) for node in community.link_types],
        "parent": None if parent is None else parent.name,
    }
    if community.root is not None:
        fields |= {"root": for_json(community.root), "diameter": community.diameter}
    return fields | {"nodes": [for_json(node) for node in community]}


def ranking_json(nodes: Iterable[NodeRank], links: Iterable[LinkRank]) -> dict[str, Any]:
    return {
        "nodes": [{"node": for_json(node), "value": value} for node, value in nodes],
        "links": [rank._asdict() | {"link": list(map(for_json, rank.link))} for rank in links],
    }


def path_json(path: LearningPath) -> dict[str, Any]:
    stages = [
        {
            "community": None if community is None else community.name,
            "concepts": list(map(for_json, concepts)),
        }
        for community, concepts in path.stages
    ]
    return {"stages": stages, "cycles": [list(map(for_json, cycle)) for cycle in path.cycles]}


def difference_json(links: Difference, changes: Iterable[CommunityChange], *, proofs: bool) -> str:
    """Put together as text, because a proof can be nested too deeply for the `json` module."""

    def link_json(change: LinkChange) -> str:
        text = json.dumps({"link": list(map(for_json, change.link)), "asserted": change.asserted})
        proof = links.explain(change.link) if proofs else None
        return text if proof is None else f'{text[:-1]}, "proof": {proof_json(proof)}}}'

    def change_json(change: CommunityChange) -> str:
        old, new = (list(map(community_json, side)) for side in (change.old, change.new))
        return json.dumps({"kind": change.kind, "old": old, "new": new})

    lists = {
        "emerged": map(link_json, links.emerged),
        "vanished": map(link_json, links.vanished),
        "communities": map(change_json, changes),
    }
    bodies = {key: ",".join(f"\n    {item}" for item in items) for key, items in lists.items()}
    return "{" + ",".join(f'\n  "{key}": [{body}]' for key, body in bodies.items()) + "\n}"


def outline(found: Communities) -> Iterator[tuple[int, Community]]:
    """The tree from its roots down to the level, each community with its depth."""
    level = set(found)
    stack = [(0, root) for root in reversed(found.roots)]
    while stack:
        depth, community = stack.pop()
        yield depth, community
        if community not in level:
            stack += [(depth + 1, part) for part in reversed(community.parts)]


def communities_graph(found: Communities, only: list[Community] | None = None) -> Graph:
    """Only the level lists its members. Those above have theirs through `sln:partOfCommunity`."""
    graph = Graph(bind_namespaces="none")
    for prefix, namespace in found._network.prefixes.namespaces.items():
        graph.bind(prefix, namespace)
    listed = list(found) if only is None else only
    above = list(found._above.values()) if only is None else []
    # Equal results are written alike, and different ones can share a graph.
    members = (found.method, *(node for c in listed for node in (c.name, *c)))
    run = sha256(" ".join(map(str, members)).encode("utf-8", "surrogatepass")).hexdigest()[:12]
    names = {c: BNode(f"c{run}n{c.name}") for c in (*listed, *above)}
    for community, name in names.items():
        graph.add((name, RDF.type, SLN.Community))
        graph.add((name, RDFS.label, Literal(community.name)))
        if community.parent in names:
            graph.add((name, SLN.partOfCommunity, names[community.parent]))
        if community.root is not None:
            graph.add((name, SLN.communityRoot, community.root))
    for community in listed:
        for predicate, nodes in (
            (SLN.member, community),
            (SLN.centralNode, community.central),
            (SLN.mainLinkType, community.link_types),
        ):
            graph.addN((names[community], predicate, node, graph) for node in nodes)
    for node in found.unassigned if only is None else ():
        graph.add((node, RDF.type, SLN.UnassignedNode))
    return graph


def communities_picture(found: Communities, only: list[Community] | None = None) -> "Drawing":
    from sln_rdf import drawing

    network = found._network
    size = network.size if only is None else sum(map(len, only))
    if size > drawing.MAX_NODES:
        raise LimitError(
            f"{size:,} nodes are too many to draw: the limit is {drawing.MAX_NODES:,}. Draw a small"
            " community, chosen with --count and --node"
        )
    groups: dict[int, tuple[str, ...]] = {}
    inside = np.zeros(network.links.size, np.bool_)
    central: set[Node] = set()
    for community in found if only is None else only:
        central.add(community.central[0])
        title = f"{community.name}: {network.label(community.root or community.central[0])}"
        inside[community._own(found._asserted_links)] = True
        for number in community._members.tolist():
            groups[number] = (*groups.get(number, ()), title)
    shown = list(dict.fromkeys([*groups, *(range(network.size) if only is None else ())]))

    def box(number: int, node: Node) -> drawing.Node:
        own = groups.get(number, ())
        style: drawing.Style = "strong" if node in central else "plain" if own else "muted"
        return drawing.Node(node, network.label(node), style, own, network.prefixes.show(node))

    between = np.isin(network.source, shown) & np.isin(network.target, shown)
    links = network.in_order(np.flatnonzero(network.asserted & between))
    edges = [
        drawing.Edge(s, o, "", "plain" if own else "muted", network.prefixes.show(p))
        for (s, p, o), own in zip(network.triples(links), inside[links].tolist(), strict=True)
    ]
    return drawing.draw(
        map(box, shown, network.nodes(np.array(shown, np.int64))),
        edges,
        title=f"Communities by {found.method}",
        layout="forces",
        legend={"strong": "central node", "muted": "in no community"},
    )
