"""One-shot closure of a graph on any store."""

from collections.abc import Iterable

from rdflib import Graph

from sln_rdf.rules import Entailment
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.contexts import default_graph
from sln_rdf.store.inside import contents_of, require_graph, snapshot_of
from sln_rdf.store.store import DEFAULT_MAX_TRIPLES, SLNStore
from sln_rdf.store.unused import warn_of_shacl_rules
from sln_rdf.store.views import inferred


def expand(
    graph: Graph,
    entailment: Entailment = "sln",
    *,
    max_triples: int = DEFAULT_MAX_TRIPLES,
    rules: Iterable[str] = (),
) -> Graph:
    """Add to `graph` all that follows from it, and return it. On an error, nothing is added.

    In a Dataset the rules apply to the union of the graphs, and add to the default graph.
    """
    require_graph(graph, "expand")
    live = live_copy(graph, entailment, max_triples=max_triples, rules=rules)
    warn_of_shacl_rules(snapshot_of(live))
    add_inferred(graph, live)
    return graph


def add_inferred(graph: Graph, live: Graph) -> None:
    derived = inferred(live).triples((None, None, None))
    target = default_graph(graph)
    graph.addN((s, p, o, target) for s, p, o in derived)


def live_copy(
    graph: Graph,
    entailment: Entailment = "sln",
    *,
    max_triples: int = DEFAULT_MAX_TRIPLES,
    rules: Iterable[str] = (),
) -> Graph:
    """A new graph on our store that asserts what `graph` shows, or all graphs of a Dataset do."""
    store = SLNStore(entailment=entailment, max_triples=max_triples, rules=rules)
    live = Graph(store, bind_namespaces="none")
    if isinstance(graph.store, SLNStore):
        contents_of(store).bindings = contents_of(graph).bindings
    else:
        contents_of(store).bindings = Bindings({p: str(iri) for p, iri in graph.namespaces()})
    for triple, _ in graph.store.triples(
        (None, None, None), None if graph.context_aware else graph
    ):
        store.add(triple, live)
    return live
