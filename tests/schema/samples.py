"""The science schema, and seeded random schemas with instances."""

import random
from functools import cache

from rdflib import RDF, Graph, Literal, Namespace

from sln_rdf import SLN, SLNStore
from sln_rdf.schema import Schema
from tests.store.naive import RandomNetwork
from tests.support import EX, SCIENCE, turtle

SCI = Namespace("http://example.org/science#")

#: General rules: types that rules derive, several conclusions, constants, a premise that nothing
#: connects, a computed value, and a variable link type.
QUERIES = [
    "{ ?x a ex:A } WHERE { ?x ex:p0 ?y }",
    "{ ?y a ex:B . ?y ex:p1 ?x } WHERE { ?x ex:p2 ?y . ?x a ex:C }",
    "{ ?x ex:p0 ?z . ?z ex:p3 ?x } WHERE { ?x ex:p1 ?y , ?z FILTER (?y != ?z) }",
    "{ ex:n0 ex:p2 ?y } WHERE { ?y ex:p1 ex:n1 }",
    "{ ?x ex:p3 ?z } WHERE { ?x ex:p0 ?x . ?y ex:p2 ?z }",
    "{ ?z ex:p1 ?x } WHERE { ?x ex:p0|ex:p3 ?y BIND (IF(?x = ?y, ex:n2, ?y) AS ?z) }",
    "{ ?x ex:p2 ex:n3 } WHERE { ?x ?p ex:n3 }",
    "{ ?y ?p ?x } WHERE { ?x ?p ?y . ?x ex:p0 ?y }",
    "{ ex:p1 a owl:TransitiveProperty } WHERE { ?x ex:p2 ?y }",
]


@cache
def science():
    return Schema.load(SCIENCE[0])


def schema_of(text):
    return Schema.from_graph(turtle(text, "none"))


def names(nodes):
    return {node.fragment for node in nodes}


def rule_numbers(schema):
    return {int(rule.name.fragment.removeprefix("rule")) for rule in schema.rules}


def graph_of(triples, entailment="none"):
    graph = Graph(SLNStore(entailment=entailment))
    graph += triples
    return graph


def links_of(triples):
    """The triples between the random resources."""
    return {t for t in triples if t[0].startswith(EX.n) and t[2].startswith(EX.n)}


def random_triples(seed, *, link_types=8, rules=7, links=25, general=False):
    """A schema with cycles, reversed premises, type pairs and OWL spellings, and an instance."""
    pick = random.Random(seed)
    network = RandomNetwork(pick, nodes=7, link_types=link_types)
    makers = pick.choices([network.rule, network.axiom], [3, 1], k=rules)
    makers += [network.gate] * pick.choice([0, 2, 4]) + [network.type] * 12 + [network.link] * links
    triples = [triple for make in makers for triple in make()]
    triples += [(link_type, RDF.type, SLN.LinkType) for link_type in network.link_types]
    for query in pick.sample(QUERIES, 2) if general else ():
        rule, text = EX[f"query{QUERIES.index(query)}"], f"PREFIX ex: <{EX}> CONSTRUCT {query}"
        triples += [(rule, RDF.type, SLN.Rule), (rule, SLN.construct, Literal(text))]
    if general and pick.random() < 0.2:
        any_type = (
            "[] a sln:Rule; sln:premises (sln:anyLinkType ex:p0); sln:conclusion sln:anyLinkType."
        )
        triples += turtle(any_type, "none")
    return triples
