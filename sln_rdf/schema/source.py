"""The RDF that a schema was read from, kept so that it can be written back as it came."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.syntax.names import Names
from sln_rdf.terms import Prefixes
from sln_rdf.terms.view import Triple

#: The name of a field of Schema, and one of its members.
Item = tuple[str, object]


class Statement(NamedTuple):
    """Triples that belong in any schema that has all of `items`."""

    items: tuple[Item, ...]
    triples: tuple[Triple, ...]


@dataclass(frozen=True, eq=False)
class Source:
    """Shared by a schema and all that is made from it."""

    #: These say their items.
    statements: list[Statement]
    #: These only describe a type: its declarations, labels, domain and so on.
    descriptions: dict[Item, tuple[Triple, ...]]
    labels: dict[Node, str]
    namespaces: list[tuple[str, str]]
    #: What describes no type: value properties, and axioms about classes that are not declared.
    rest: tuple[Triple, ...] = ()


def labelled_names(sources: Iterable[Source], prefixes: Prefixes) -> Names:
    graph = Graph(bind_namespaces="none")
    for source in sources:
        for triples in (*source.descriptions.values(), source.rest):
            graph += triples
    return Names(prefixes, graph)
