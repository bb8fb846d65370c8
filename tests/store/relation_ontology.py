"""The Relation Ontology's rules, and random links to run them on."""

import gzip
from random import Random

from rdflib import OWL, RDF, RDFS, Graph, URIRef

from tests.store.naive import stated_rules


def link_axioms(path):
    """The part of the ontology that the "sln" entailment reads."""
    with gzip.open(path) as stream:
        ontology = Graph().parse(stream, format="xml")
    axioms = Graph()
    for predicate in (RDFS.subPropertyOf, OWL.equivalentProperty, OWL.inverseOf):
        axioms += ontology.triples((None, predicate, None))
    for class_ in (OWL.TransitiveProperty, OWL.SymmetricProperty):
        axioms += ontology.triples((None, RDF.type, class_))
    for axiom in ontology.triples((None, OWL.propertyChainAxiom, None)):
        axioms.add(axiom)
        for cell in ontology.transitive_objects(axiom[2], RDF.rest):
            axioms += ontology.triples((cell, None, None))
    return axioms


def link_types(axioms):
    used = {p for _, path, head, *_ in stated_rules(axioms) for p in (head, *dict(path))}
    return sorted(p for p in used if isinstance(p, URIRef))


def random_links(axioms, links, nodes, seed=0):
    random, types = Random(seed), link_types(axioms)

    def node():
        return URIRef(f"http://example.org/n{random.randrange(nodes)}")

    return [(node(), random.choice(types), node()) for _ in range(links)]


def datalog(axioms, variable):
    """The rules for another engine, and the name it gives each link type."""
    names = {}

    def atom(link_type, start, end):
        name = names.setdefault(link_type, f"p{len(names)}")
        return f"{name}({variable}{start},{variable}{end})"

    lines = []
    for _, path, head, *_ in stated_rules(axioms):
        body = (atom(p, n + backward, n + 1 - backward) for n, (p, backward) in enumerate(path))
        lines.append(f"{atom(head, 0, len(path))} :- {', '.join(body)} .")
    return lines, names
