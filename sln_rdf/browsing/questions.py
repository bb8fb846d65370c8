"""The link that a user names, by ids, prefixed names, labels or literals as Turtle has them."""

import re
from collections.abc import Callable
from contextlib import suppress

from rdflib import RDF
from rdflib.term import Node

from sln_rdf.browsing.captions import DIGEST, Captions, literal_id
from sln_rdf.browsing.search import ResourceIndex
from sln_rdf.browsing.words import words_of
from sln_rdf.engine.relation import EMPTY
from sln_rdf.errors import SLNError
from sln_rdf.store.parsing import parse_statement
from sln_rdf.terms.view import Triple

_LITERAL = re.compile(r"[\"'].*|[+-]?[\d.]+(e[+-]?\d+)?|true|false", re.DOTALL | re.IGNORECASE)
_MOST_OFFERED = 5
# To ask about a new literal is to number it, and the dictionary keeps it.
_LONGEST_NEW_LITERAL = 300


def read_link(
    captions: Captions, index: Callable[[], ResourceIndex], texts: tuple[str, str, str]
) -> Triple:
    """`index` is called only for a label, as it takes time to build."""
    terms = captions.snapshot.terms
    subject_text, predicate_text, object_text = (text.strip() for text in texts)
    subject = _resource(captions, index, subject_text)
    is_type = predicate_text == "a"
    predicate = terms.intern(RDF.type) if is_type else _resource(captions, index, predicate_text)
    if object_text.startswith(DIGEST):
        object_ = _long_literal(captions, subject, predicate, object_text)
    elif _LITERAL.fullmatch(object_text):
        object_ = _literal(captions, object_text)
    else:
        object_ = terms.nodes[_resource(captions, index, object_text)]
    return terms.nodes[subject], terms.nodes[predicate], object_


def _resource(captions: Captions, index: Callable[[], ResourceIndex], text: str) -> int:
    with suppress(SLNError):  # unless it is a prefixed name or an IRI
        if number := captions.find(text):
            return number
    nodes, words = captions.snapshot.terms.nodes, words_of(text)
    called = index().called(text)
    # One's own label goes before another's synonym.
    found = [n for n in called if words_of(captions.names.label(nodes[n]) or "") == words] or called
    if not found:
        raise SLNError(f"nothing in the network is called {text}")
    if len(found) > 1:
        names = ", ".join(sorted(map(captions.name, found[:_MOST_OFFERED])))
        more = " and others" * (len(found) > _MOST_OFFERED)
        raise SLNError(f"several resources are called {text}: {names}{more}. Write one of these")
    return found[0]


def _literal(captions: Captions, text: str) -> Node:
    snapshot = captions.snapshot
    if number := snapshot.terms.id_of(text):
        return snapshot.terms.nodes[number]
    if len(text) > _LONGEST_NEW_LITERAL:
        raise SLNError(f"the literal is longer than {_LONGEST_NEW_LITERAL} characters")
    try:
        return parse_statement(f"<urn:s> <urn:p> {text} ", snapshot.prefixes.namespaces, None)[2]
    except SLNError:
        raise SLNError(f'cannot read {text}: write 42, "text"@en or "2020"^^xsd:gYear') from None


def _long_literal(captions: Captions, subject: int, predicate: int, wanted: str) -> Node:
    terms = captions.snapshot.terms
    for value in captions.snapshot.visible.get(predicate, EMPTY).neighbours(subject, False):
        if literal_id(terms.text(value)) == wanted:
            return terms.nodes[value]
    raise SLNError("the network no longer holds this link")
