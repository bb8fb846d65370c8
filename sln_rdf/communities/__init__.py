"""Semantic communities, the metric space and emerging semantics, on any graph that holds rules."""

from sln_rdf.communities.classification import semantic_distance
from sln_rdf.communities.community import Communities, Community
from sln_rdf.communities.discovery import discover
from sln_rdf.communities.ranking import LinkRank, NodeRank, Ranking, rank
from sln_rdf.communities.relations import REL, relation_rules

__all__ = [
    "REL",
    "Communities",
    "Community",
    "LinkRank",
    "NodeRank",
    "Ranking",
    "discover",
    "rank",
    "relation_rules",
    "semantic_distance",
]
