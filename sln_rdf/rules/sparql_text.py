"""The one door to rdflib's SPARQL parser."""

from collections.abc import Mapping
from threading import Lock

from rdflib.plugins.sparql.algebra import translateQuery, translateUpdate
from rdflib.plugins.sparql.parser import parseQuery, parseUpdate
from rdflib.plugins.sparql.sparql import Query, Update

# pyparsing works out how to call each parse action on first use, and not safely across threads.
_parsing = Lock()


def prepare_query(text: str, namespaces: Mapping[str, object], base: str | None = None) -> Query:
    with _parsing:
        return translateQuery(parseQuery(text), base, namespaces)


def prepare_update(text: str, namespaces: Mapping[str, object], base: str | None = None) -> Update:
    with _parsing:
        return translateUpdate(parseUpdate(text), base, namespaces)
