"""The link types of Table 1. Their rules are in `vocab/relations.ttl`."""

from rdflib import Graph, Namespace

from sln_rdf.terms.vocabulary import shipped

#: Apart from `sln:`, whose terms state a schema and so are never links.
REL = Namespace("https://w3id.org/sln-rdf/relations#")


def relation_rules() -> Graph:
    """A new graph with the heuristic rules of Table 1. Add it to yours with `+=`.

    Their link types are in `REL`: equal, causeEffect, sequence, implication, subtype, instance,
    similar and reference. The 15 rules are as printed. So `rel:equal` is not symmetric unless you
    declare it so, and a subtype of an instance of C is an instance of C.
    """
    return Graph(bind_namespaces="none").parse(shipped("vocab") / "relations.ttl")
