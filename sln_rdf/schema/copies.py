"""Bring a graph on any store onto ours, without running its rules."""

from collections.abc import Mapping
from typing import cast

from rdflib import Graph

from sln_rdf.engine.relation import Relation
from sln_rdf.errors import SLNError
from sln_rdf.rules import Entailment
from sln_rdf.store import SLNStore, asserted
from sln_rdf.store.expansion import live_copy
from sln_rdf.store.inside import assert_only, contents_of, fork, store_of
from sln_rdf.terms import view_of

Relations = Mapping[int, Relation]


def on_our_store(graph: Graph) -> Graph:
    """The graph itself, or a copy that applies no rules."""
    if not isinstance(graph, Graph):
        raise SLNError(f"this needs an rdflib Graph, not {type(graph).__name__}")
    return graph if isinstance(graph.store, SLNStore) else live_copy(graph, "none")


def flat_copy(graph: Graph, entailment: Entailment | None = None) -> Graph:
    """What it asserts now, as one graph. Its ids stay good, whatever becomes of the original."""
    graph = on_our_store(graph)
    with contents_of(graph).lock:
        return graph_of(asserted_facts(graph), graph, entailment)


def asserted_facts(graph: Graph) -> Relations:
    view = view_of(asserted(graph))
    assert view is not None
    return cast(Relations, view.facts)


def entailment_of(graph: Graph, chosen: Entailment | None = None) -> Entailment:
    """What to reason under: a graph that applies no rules is asked about its SLN rules."""
    own = store_of(graph).entailment
    return chosen or ("sln" if own == "none" else own)


def graph_of(facts: Relations, like: Graph, entailment: Entailment | None = None) -> Graph:
    """A new graph that asserts `facts`, with the terms, prefixes and limit of another."""
    store = fork(like, entailment)
    facts = {predicate: pairs for predicate, pairs in facts.items() if pairs}
    assert_only(store, facts)
    store.commit()
    return Graph(store, bind_namespaces="none")
