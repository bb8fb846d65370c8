"""A store's asserted triples as a shapes graph, which notes what was asked of it."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

from pyshacl.errors import RuleLoadError
from rdflib import RDF, RDFS, SH, Graph, URIRef
from rdflib.store import Store
from rdflib.term import Node

from sln_rdf.engine.keys import among, distinct, each_pair, first_of
from sln_rdf.engine.relation import Facts
from sln_rdf.rules.look_ups import NotingView
from sln_rdf.syntax.shacl import ShapesGraph, advanced, tree
from sln_rdf.terms import Terms
from sln_rdf.terms.view import Pattern, Triple


class _NotingStore(Store):
    def __init__(self, view: NotingView, namespaces: Mapping[str, str]) -> None:
        super().__init__()
        self._view, self._namespaces = view, namespaces

    def namespaces(self) -> Iterator[tuple[str, URIRef]]:
        return ((prefix, URIRef(iri)) for prefix, iri in self._namespaces.items())

    def sln_triples(self, pattern: Pattern) -> Any:
        """For `reader_of`."""
        subject, predicate, object_ = pattern
        node = None if subject is None or object_ is not None else self._view.terms.intern(subject)
        if node and (said := self._descriptions.get(node)):
            self._view.note(pattern)
            return said if predicate is None else [t for t in said if t[1] == predicate]
        return self._view.triples(pattern)

    @cached_property
    def _descriptions(self) -> dict[int, list[Triple]]:
        """Those of all parts of shapes at once. One by one, each would search every predicate."""
        terms, facts = self._view.terms, self._view.facts
        starts = f"<{SH}", f"<{RDF.first}>"
        own = (pairs for p, pairs in facts.items() if terms.text(p).startswith(starts))
        parts, nodes = distinct([first_of(pairs.keys()) for pairs in own]), terms.nodes
        found = defaultdict(list)
        for predicate, pairs in facts.items():
            keys = pairs.keys()
            for subject, object_ in each_pair(keys[among(first_of(keys), parts)]):
                found[subject].append((nodes[subject], nodes[predicate], nodes[object_]))
        return found


class StoredShapes(ShapesGraph):
    """A fault in one shape or rule is no fault of the others."""

    def __init__(self, terms: Terms, asserted: Facts, namespaces: Mapping[str, str]) -> None:
        view = NotingView(terms, asserted)
        store, self.look_ups = _NotingStore(view, namespaces), view.look_ups
        super().__init__(Graph(store, "urn:x-shapes", bind_namespaces="none"), advanced=True)

    @cached_property
    def declared(self) -> dict[Node, None]:
        return self.instances(SH.NodeShape) | self.instances(SH.PropertyShape)

    def classes_among(self, nodes: Collection[Node]) -> list[Node]:
        """Node by node, so that a new class which is no shape changes no answer."""
        kinds = set(self.subclasses(RDFS.Class))
        return [node for node in nodes if not kinds.isdisjoint(self.objects(node, RDF.type))]

    def rule(self, shape: Node, node: Node) -> tree.ShapeRule | None:
        """None if it is switched off, or in JavaScript."""
        return advanced.read_rule(self.about(node, RuleLoadError, shape), self._queries)

    def function(self, name: Node) -> tree.ShapeFunction | None:
        said = self.about(name, RuleLoadError)
        return advanced.read_function(said, self._queries)
