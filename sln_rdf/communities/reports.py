"""Results as JSON, and communities as RDF and as a picture."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from rdflib import Graph

from sln_rdf.communities.community import Communities, Community
from sln_rdf.communities.comparison import CommunityChange, Difference, LinkChange
from sln_rdf.communities.learning import LearningPath
from sln_rdf.communities.ranking import LinkRank, NodeRank
from sln_rdf.drawing import Drawing
from sln_rdf.store.proof_trees import proof_json
from sln_rdf.terms import Prefixes
from sln_rdf.terms.text import for_json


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
    return found._graph(only)


def communities_picture(
    found: Communities, only: list[Community] | None = None, names: Prefixes | None = None
) -> Drawing:
    return found._picture(only, names)
