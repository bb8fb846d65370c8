"""The one way by which a term gets into a query."""

import re
from collections.abc import Iterable, Sequence

from rdflib.term import BNode, Literal, Node, URIRef, Variable

from sln_rdf.errors import SLNError
from sln_rdf.remote.failures import BlankNodeError

_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\\ud800-\udfff]')
_LANGUAGE = re.compile(r"[a-zA-Z]+(-[a-zA-Z0-9]+)*")
_NAME = re.compile(r"\w[\w\u00b7\u0300-\u036f\u203f\u2040]*")
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_SHORT = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"}
# SPARQL 1.1 (section 19.2) replaces \u escapes before it parses, even after an escaped backslash.
# So a "u" that follows a backslash is itself written as an escape, which every parser reads alike.
_SPECIAL = re.compile(r'[\\"\x00-\x1f]|(?<=\\)[uU]')


def sparql_term(term: Node) -> str:
    """An IRI, literal or variable as SPARQL. Whatever it holds, it stays one term."""
    if isinstance(term, URIRef):
        if found := _NOT_IN_IRI.search(term):
            raise SLNError(f"{str(term)!r} is not an IRI: it holds {found[0]!r}")
        return f"<{term}>"
    if isinstance(term, Literal):
        return _literal(term)
    if isinstance(term, BNode):
        raise BlankNodeError(
            "a blank node cannot be named in a request: its label lasts for one response only"
        )
    if isinstance(term, Variable) and _NAME.fullmatch(term):
        return f"?{term}"
    raise SLNError(f"{term!r} cannot be written in SPARQL")


def _literal(term: Literal) -> str:
    if _SURROGATE.search(term):
        raise SLNError(f"{str(term)!r} is not Unicode text: it holds a lone surrogate")
    text = _SPECIAL.sub(lambda found: _SHORT.get(found[0]) or f"\\U{ord(found[0]):08X}", term)
    if term.language:
        if not _LANGUAGE.fullmatch(term.language):
            raise SLNError(f"{term.language!r} is not a language tag")
        return f'"{text}"@{term.language}'
    return f'"{text}"' if term.datatype is None else f'"{text}"^^{sparql_term(term.datatype)}'


def values_block(names: Sequence[str], rows: Iterable[Sequence[Node | None]]) -> str:
    """`VALUES (?a ?b) { ... }`. None is UNDEF."""
    head = " ".join(sparql_term(Variable(name)) for name in names)
    lines = (" ".join("UNDEF" if t is None else sparql_term(t) for t in row) for row in rows)
    return f"VALUES ({head}) {{ {' '.join(f'({line})' for line in lines)} }}"
