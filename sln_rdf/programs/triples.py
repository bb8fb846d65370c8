"""The triples that ground elements state, by the rules of RDF/XML."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import cast

from rdflib import BNode, Graph, Literal, URIRef
from rdflib.term import IdentifiedNode, Node

from sln_rdf.programs.records import ABOUT, DATATYPE, DESCRIPTION, NODE_ID, RESOURCE
from sln_rdf.programs.terms import CONTENT, LANG, RDF, Term, TermError, check_element

Triple = tuple[IdentifiedNode, URIRef, Node]

_HREF = RDF + "Href"  # the paper's name, from a 1998 draft, for both rdf:about and rdf:resource
_PARSE_TYPE = RDF + "parseType"
_TYPE = URIRef(RDF + "type")
_SYNTAX = {ABOUT, RESOURCE, NODE_ID, DATATYPE, _HREF, _PARSE_TYPE, RDF + "ID", RDF + "li"}
_REMEMBERED = 4096  # rdflib checks every term that it builds, and records repeat most of theirs
_ABSOLUTE_IRI = re.compile(r'(?!xml:)[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|\\^`]*\Z')


def to_graph(elements: Iterable[Term]) -> Graph:
    """A graph of all that the elements state. Raises TermError for one that is not RDF."""
    graph, converter = Graph(), Converter()
    for element in elements:
        graph += converter.triples(element)
    return graph


def resource_of(element: Term) -> IdentifiedNode | None:
    """The resource that an element describes, if it names exactly one at its top."""
    names = {_name(_attributes(term), ABOUT) for term in element.children} - {None}
    return names.pop() if len(names) == 1 else None


class Converter:
    """Gives a nested description one blank node in all the versions of a record that share it."""

    def __init__(self) -> None:
        self._blank: dict[tuple[object, Term], BNode] = {}

    def triples(self, element: Term) -> list[Triple]:
        check_element(element)
        if not element.ground:
            raise TermError("an element with variables states no triples")
        found: list[Triple] = []
        for term in element.children:
            self._node(term, None, None, found)
        return found

    def _node(
        self, term: Term, parent: object, language: str | None, found: list[Triple]
    ) -> IdentifiedNode:
        attributes = _attributes(term)
        language = attributes.pop(LANG, language)
        if CONTENT in attributes:
            raise TermError(f"<{term.tag}> holds text where RDF expects properties")
        subject = self._subject(attributes, ABOUT, parent, term)
        if term.tag != DESCRIPTION:
            found.append((subject, _TYPE, _iri(cast(str, term.tag))))
        found += _from_attributes(subject, attributes, language)
        for child in term.children:
            self._property(subject, child, language, found)
        return subject

    def _property(
        self, subject: IdentifiedNode, term: Term, language: str | None, found: list[Triple]
    ) -> None:
        predicate = _predicate(cast(str, term.tag))
        attributes, children = _attributes(term), term.children
        language = attributes.pop(LANG, language)
        parent = subject, predicate
        value: Node
        if attributes == {_PARSE_TYPE: "Resource"}:
            value = self._node(
                Term(DESCRIPTION, [(CONTENT, c) for c in children]), parent, language, found
            )
        elif _PARSE_TYPE in attributes:
            raise TermError('content has no order, so rdf:parseType can be only "Resource", alone')
        elif children:
            if attributes or len(children) > 1:
                raise TermError(f"<{predicate}> must hold one description and nothing else")
            value = self._node(children[0], parent, language, found)
        elif attributes.keys() <= {CONTENT, DATATYPE}:
            value = _literal(attributes.get(CONTENT, ""), attributes.get(DATATYPE), language)
        elif CONTENT in attributes:
            raise TermError(f"<{predicate}> holds text, so it takes only xml:lang or rdf:datatype")
        else:
            value = self._subject(attributes, RESOURCE, parent, term)
            found += _from_attributes(value, attributes, language)
        found.append((subject, predicate, value))

    def _subject(
        self, attributes: dict[str, str], by: str, parent: object, term: Term
    ) -> IdentifiedNode:
        named = _name(attributes, by)
        if named is None:
            return self._blank.setdefault((parent, term), BNode())
        return named if isinstance(named, BNode) else _iri(named)


def _attributes(term: Term) -> dict[str, str]:
    return {cast(str, name): value for name, value in term.pairs if isinstance(value, str)}


def _name(attributes: dict[str, str], by: str) -> IdentifiedNode | None:
    """Take out the attribute that names a node."""
    for attribute in (by, _HREF):
        if attribute in attributes:
            return URIRef(attributes.pop(attribute))
    return BNode(attributes.pop(NODE_ID)) if NODE_ID in attributes else None


def _from_attributes(
    subject: IdentifiedNode, attributes: dict[str, str], language: str | None
) -> Iterator[Triple]:
    for name, text in attributes.items():
        predicate = _predicate(name)
        value = _iri(text) if predicate == _TYPE else _literal(text, None, language)
        yield subject, predicate, value


@lru_cache(_REMEMBERED)
def _predicate(name: str) -> URIRef:
    if name in _SYNTAX or name == DESCRIPTION:
        raise TermError(f"rdf:{name.removeprefix(RDF)} stands where RDF expects a property")
    return _iri(name)


@lru_cache(_REMEMBERED)
def _iri(text: str) -> URIRef:
    if not _ABSOLUTE_IRI.match(text):
        raise TermError(f"{str(text)!r} is not an absolute IRI")
    return URIRef(text)


@lru_cache(_REMEMBERED)
def _literal(text: str, datatype: str | None, language: str | None) -> Literal:
    if datatype is not None:
        return Literal(text, datatype=_iri(datatype), normalize=False)
    try:
        return Literal(text, lang=language or None)
    except ValueError:
        raise TermError(f"{language!r} is not a language tag") from None
