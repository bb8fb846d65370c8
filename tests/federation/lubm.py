"""LUBM split over three sources, each with a vocabulary of its own. The benchmark uses it too."""

import gzip
import re
import zlib

from rdflib import OWL, RDF, Graph, Literal, Namespace, URIRef

from sln_rdf import SLN

UB = "http://swat.cse.lehigh.edu/onto/univ-bench.owl#"
SOURCE = Namespace("http://example.org/source/")
PARTS = ("north", "south", "west")


def renamed(text, part):
    """Each name changes too, so that nothing can be matched by its spelling."""
    return re.sub(f"<{UB}([^>]+)>", lambda m: f"<http://{part}.example/terms#{m[1][::-1]}>", text)


def split(data, ontology):
    """N-Triples for each source. Triples are dealt out one by one, so every join spans sources."""
    lines = {part: [] for part in PARTS}
    with gzip.open(data) as stream:
        for line in stream:
            lines[PARTS[zlib.crc32(line) % 3]].append(line.decode())
    schema = Graph().parse(ontology).serialize(format="nt")
    return {part: renamed(schema + "".join(lines[part]), part) for part in PARTS}


def description(ontology, urls, graphs=None):
    """Every class and property corresponds to LUBM's own, in the global schema."""
    schema, graph = Graph().parse(ontology), Graph()
    kinds = {
        OWL.Class: SLN.ClassCorrespondence,
        OWL.ObjectProperty: SLN.PropertyCorrespondence,
        OWL.DatatypeProperty: SLN.PropertyCorrespondence,
        OWL.TransitiveProperty: SLN.PropertyCorrespondence,
    }
    # A source's own property is transitive over its own links. These chains span sources.
    graph += schema.triples((None, RDF.type, OWL.TransitiveProperty))
    for part in PARTS:
        graph.add((SOURCE[part], RDF.type, SLN.Source))
        graph.add((SOURCE[part], SLN.endpoint, Literal(urls[part])))
        graph += [(SOURCE[part], SLN.defaultGraph, URIRef(graphs[part]))] if graphs else []
        for term, class_ in schema.subject_objects(RDF.type):
            if class_ in kinds and str(term).startswith(UB):
                bridge = SOURCE[f"{part}/{term.fragment}"]
                graph.add((bridge, RDF.type, kinds[class_]))
                graph.add((bridge, SLN.fromSource, SOURCE[part]))
                graph.add((bridge, SLN.fromName, URIRef(renamed(term.n3(), part)[1:-1])))
                graph.add((bridge, SLN.toName, term))
    return graph
