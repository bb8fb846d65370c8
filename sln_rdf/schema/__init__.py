"""The schema theory of Semantic Link Networks: analysis, normal forms and directed reasoning."""

from sln_rdf.schema import networks
from sln_rdf.schema.checking import Finding, check
from sln_rdf.schema.decomposition import Decomposition, decompose, is_lossless
from sln_rdf.schema.induction import induce
from sln_rdf.schema.model import Schema
from sln_rdf.schema.questions import entails, links_between, neighbours, path_between
from sln_rdf.schema.relevance import close_only
from sln_rdf.schema.rule import Rule

__all__ = [
    "Decomposition",
    "Finding",
    "Rule",
    "Schema",
    "check",
    "close_only",
    "decompose",
    "entails",
    "induce",
    "is_lossless",
    "links_between",
    "neighbours",
    "networks",
    "path_between",
]
