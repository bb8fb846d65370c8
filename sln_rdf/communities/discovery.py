"""The one door to the five methods."""

from collections.abc import Iterable
from typing import Literal, get_args

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.communities.class_groups import group_by_classes, least_distance
from sln_rdf.communities.classification import Classification
from sln_rdf.communities.community import Communities
from sln_rdf.communities.concom import construct
from sln_rdf.communities.decom import decompose
from sln_rdf.communities.leiden import maximise_modularity
from sln_rdf.communities.network import Network, snapshot_for
from sln_rdf.communities.rule_groups import group_by_rules
from sln_rdf.errors import SLNError

Method = Literal["decom", "concom", "rules", "classes", "modularity"]
METHODS: tuple[Method, ...] = get_args(Method)

#: The value that the paper's experiments found best.
INTENSITY = 0.33


def discover(
    graph: Graph,
    method: Method = "decom",
    *,
    count: int | None = None,
    min_size: int = 2,
    intensity: float | None = None,
    hierarchy: Iterable[Node] | None = None,
) -> Communities:
    """The semantic communities of a graph, under the rules that it holds.

    `count` asks for the first level with at least that many, and none has fewer than `min_size`
    nodes. `intensity`, for "concom", is the share from 0 to 1 past which two communities merge.
    `hierarchy`, for "classes", names the link types that lead from a node or class to its class.

    The default hierarchy is `rdf:type`, `rdfs:subClassOf`, `skos:broader`, `rel:instance` and
    `rel:subtype`, or failing those the transitive link type with the most links. The default
    intensity is 0.33, and a higher one gives smaller communities. The default level of "decom" is
    the top, where only links that never reason are gone, or the most modular level if its
    modularity on the closure is more than 0.5 higher.

    A link is a triple between two resources whose predicate is from outside RDF, RDFS, OWL and
    `sln:`. `rdf:type`, `rdfs:subClassOf`, `rdfs:seeAlso`, `rdfs:member` and `owl:sameAs` count too
    if a rule reads them. A node is an end of a link, or an instance of one of the graph's classes.
    A graph on another store is copied and closed under "sln", and a Dataset is the union of its
    graphs. Ties go by IRI, and among blank nodes by what is asserted of them.

    Follows Zhuge, "Communities and emerging semantics in semantic link network", 2009, but for
    "modularity". That is the Leiden algorithm with links weighted by semantic betweenness, and the
    method to choose where one family of rules connects everything.
    """
    _check(method, count, min_size, intensity, hierarchy)
    network = Network(snapshot_for(graph))
    if method == "decom":
        return Communities(network, *decompose(network, count, min_size), method)
    if method == "concom":
        share = INTENSITY if intensity is None else intensity
        return Communities(network, construct(network, share, count, min_size), 0, method)
    if method == "rules":
        tree = group_by_rules(network, min_size)
        return Communities(network, tree, tree.level_with(count or 1), method)
    if method == "modularity":
        tree = maximise_modularity(network, count, min_size)
        return Communities(network, tree, tree.level_with(count or 1), method)
    classes = Classification(network, hierarchy)
    tree = group_by_classes(network, classes, min_size)
    level = tree.level_with(count or 2)
    found = Communities(network, tree, level, method)
    found.hierarchy = tuple(network.terms.nodes[link_type] for link_type in classes.link_types)
    found.separation = least_distance(network, classes, tree, tree.at(level))
    return found


def _check(
    method: str, count: int | None, min_size: int, intensity: float | None, hierarchy: object
) -> None:
    if method not in METHODS:
        raise SLNError(f"unknown method {method!r}: use {', '.join(METHODS)}")
    if count is not None and count < 1:
        raise SLNError(f"the count must be 1 or more, not {count}")
    if min_size < 1:
        raise SLNError(f"the least size must be 1 or more, not {min_size}")
    if intensity is not None and method != "concom":
        raise SLNError(f"only the method concom has an intensity, and this is {method}")
    if intensity is not None and not 0 <= intensity <= 1:
        raise SLNError(f"the intensity must be a share from 0 to 1, not {intensity}")
    if hierarchy is not None and method != "classes":
        raise SLNError(f"only the method classes has a hierarchy, and this is {method}")
