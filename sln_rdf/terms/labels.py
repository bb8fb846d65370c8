"""The one label that a resource is shown by.

A label in the language asked for comes first. Otherwise it is a value of the first of
`LABEL_PROPERTIES` that the resource has. Among several, English or untagged text comes first, and
then the alphabet decides, so that the choice is the same each time.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable

from rdflib import DC, DCTERMS, FOAF, RDFS, SDO, SKOS, Literal, URIRef
from rdflib.term import Node

from sln_rdf.terms.lists import HasObjects
from sln_rdf.terms.view import Triple

#: schema.org is in use under both schemes, and its own JSON-LD context gives the older one.
_SCHEMA_NAMES = SDO.name, URIRef("http://schema.org/name")
LABEL_PROPERTIES = (RDFS.label, SKOS.prefLabel, DCTERMS.title, DC.title, *_SCHEMA_NAMES, FOAF.name)

_RANKS: dict[Node, int] = {predicate: rank for rank, predicate in enumerate(LABEL_PROPERTIES)}


def label_of(graph: HasObjects, node: Node, language: str | None = None) -> str | None:
    """The label of one resource, if it has any."""
    return labels_in(labelling(graph, node), language).get(node)


def labelling(graph: HasObjects, node: Node) -> list[Triple]:
    """The triples that may give one resource its label."""
    return [(node, p, value) for p in LABEL_PROPERTIES for value in graph.objects(node, p)]


def labels_in(triples: Iterable[Triple], language: str | None = None) -> dict[Node, str]:
    """The label of each subject that has one."""
    candidates = defaultdict(list)
    wanted = (language or "").lower()
    for subject, predicate, value in triples:
        if predicate in _RANKS and isinstance(value, Literal) and str(value).strip():
            tag = (value.language or "en").lower()
            main = tag.partition("-")[0]
            misfit = main != wanted.partition("-")[0], tag != wanted
            candidates[subject].append((misfit, _RANKS[predicate], main != "en", str(value)))
    return {subject: min(found)[-1] for subject, found in candidates.items()}


def locale_language() -> str | None:
    """The language that the user's locale asks for, unless that is English."""
    settings = map(os.environ.get, ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"))
    tag = re.split("[:.@]", next(filter(None, settings), "C"))[0].replace("_", "-")
    return None if tag.partition("-")[0] in ("", "C", "POSIX", "en") else tag
