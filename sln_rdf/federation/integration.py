"""Section 4: the global schema of a federation, and the bridges from each source to it."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rdflib import OWL, RDF, RDFS, BNode, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.federation.atoms import GLOBAL
from sln_rdf.federation.bridges import Kind
from sln_rdf.federation.catalog import SourceCatalog, correspondence_axioms
from sln_rdf.federation.concurrency import concurrently
from sln_rdf.federation.description import KINDS
from sln_rdf.federation.endpoints import EndpointSource
from sln_rdf.federation.requests import MOST_ROWS, write_term
from sln_rdf.federation.sources import DataSource
from sln_rdf.federation.usage import CLASSES, PROPERTIES, TRAITS
from sln_rdf.syntax.sparql.prologues import self_contained
from sln_rdf.terms import SLN, View
from sln_rdf.terms.prefixes import STANDARD
from sln_rdf.terms.text import from_text, to_text

_BUILT_IN = tuple(STANDARD.values())
_LOGIN = re.compile(r"(?<=//)[^/?#]*@")

#: What the subject and the object of an axiom are.
_ENDS: dict[Node, tuple[Kind, Kind]] = {
    RDFS.subClassOf: ("class", "class"),
    RDFS.subPropertyOf: ("property", "property"),
    RDFS.domain: ("property", "class"),
    RDFS.range: ("property", "class"),
    OWL.inverseOf: ("property", "property"),
    OWL.equivalentProperty: ("property", "property"),
}


def integrate(catalog: SourceCatalog, folder: Path) -> Graph:
    """The result is itself a federation. Its files are named relative to `folder`."""
    description, graph = catalog.description, Graph(bind_namespaces="core")
    sources = catalog.every_source()
    bindings = [description.prefixes, *(source.schema.prefixes for source in sources)]
    for prefix, namespace in (b for prefixes in bindings for b in prefixes.namespaces.items()):
        graph.bind(prefix, namespace, override=False)
    graph += description.graph
    axioms = correspondence_axioms(catalog.correspondences)
    graph += ((from_text(s), from_text(p), from_text(o)) for s, p, o in axioms)
    for key in (SLN.file, SLN.mappings, SLN.mappingMetadata):
        graph.remove((None, key, None))
        for node, file in description.graph.subject_objects(key):
            relative = os.path.relpath(description.path(node, file), folder)
            graph.add((node, key, Literal(Path(relative).as_posix())))
    for name, location in description.sources.items():
        if location.endpoint:
            graph.set(
                (from_text(name), SLN.endpoint, URIRef(_LOGIN.sub("", location.endpoint, count=1)))
            )
    for rule in description.graph.subjects(RDF.type, SLN.BridgeRule):
        text = str(description.graph.value(rule, SLN.query))
        # The new file may lack the rule's prefixes and base, or have them otherwise.
        text = self_contained(text, description.prefixes.namespaces, description.base)
        graph.set((rule, SLN.query, Literal(text)))
    stated = {c[1:] for c in description.bridges.correspondences}
    for source, (concepts, triples) in zip(sources, concurrently(_schema, sources), strict=True):
        graph += triples
        for kind, concept in sorted(concepts):
            graph.add((concept, RDF.type, RDFS.Class if kind == "class" else RDF.Property))
            if (kind, source.name, to_text(concept), GLOBAL, to_text(concept)) not in stated:
                bridge = BNode()
                graph.add((bridge, RDF.type, KINDS[kind]))
                graph.add((bridge, SLN.fromSource, from_text(source.name)))
                graph.add((bridge, SLN.fromName, concept))
                graph.add((bridge, SLN.toName, concept))
    return graph


def _schema(source: DataSource) -> tuple[set[tuple[Kind, URIRef]], list[Any]]:
    """The classes and properties that the source declares or uses, and what it says of them."""
    stated = View(source.schema.terms, source.schema.quads.union)
    found: set[tuple[Kind, Node]] = {
        ("property", from_text(predicate)) if class_ is None else ("class", from_text(class_))
        for predicate, class_ in source.vocabulary()
    }
    axioms = []
    for predicate, ends in _ENDS.items():
        for triple in stated.triples((None, predicate, None)):
            found.update(zip(ends, triple[::2], strict=True))
            axioms += [triple] if all(isinstance(node, URIRef) for node in triple) else []
    types = [to_text(class_) for class_ in (*CLASSES, *PROPERTIES, *TRAITS)]
    for triple in _statements(source, stated, 2, types):
        if triple[1] == RDF.type:
            found.add(("class" if triple[2] in CLASSES else "property", triple[0]))
    concepts = {
        (kind, node)
        for kind, node in found
        if isinstance(node, URIRef) and not str(node).startswith(_BUILT_IN)
    }
    about = _statements(source, stated, 0, sorted({to_text(node) for _, node in concepts}))
    return concepts, [*axioms, *(t for t in about if not str(t[1]).startswith(str(SLN)))]


def _statements(source: DataSource, stated: View, place: int, names: list[str]) -> Iterator[Any]:
    """The triples with no blank node that have one of `names` as subject (0) or object (2)."""
    if isinstance(source, EndpointSource):
        for begin in range(0, len(names), MOST_ROWS):
            terms = " ".join(map(write_term, names[begin : begin + MOST_ROWS]))
            rows = source.select(
                f"SELECT DISTINCT ?s ?p ?o WHERE {{ VALUES ?{'spo'[place]} {{ {terms} }} ?s ?p ?o"
                " FILTER(!isBlank(?s) && !isBlank(?o)) }"
            )
            yield from (tuple(map(from_text, row)) for row in rows)
        return
    for node in map(from_text, names):
        triples = stated.triples((None, None, node) if place else (node, None, None))
        yield from (t for t in triples if not any(isinstance(end, BNode) for end in t))
