"""One file's statements as numbers, before any of them touches a store."""

import re
import secrets
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
import pyoxigraph
from rdflib import XSD, Literal, URIRef

from sln_rdf.engine.keys import Ints
from sln_rdf.terms.text import quote, to_text

# pyoxigraph drops an explicit xsd:string, which rdflib keeps. So the name is disguised in the input
# wherever it may stand, and restored in every term that comes out, whatever its place.
_DISGUISE = f"x{secrets.token_hex(8)}"
_STRING = re.compile(rb"string(?<=[:#]string)\b")

# It also writes language tags in lower case.
_TAG_WITH_CAPITALS = re.compile(rb"""@(?<=["']@)([a-z0-9-]*+[A-Z][A-Za-z0-9-]*+)""")


@dataclass
class Parsed:
    """Rows of positions in `texts`: subject, predicate, object and, in a quad format, graph.

    Blank nodes have the file's own labels, and the default graph has the empty text.
    """

    texts: list[str]
    rows: Ints
    prefixes: dict[str, str] = field(default_factory=dict)


class NotRDFError(ValueError):
    """The syntax is right, but states something that an rdflib graph cannot hold."""


def numbering() -> defaultdict[Any, int]:
    """A dictionary that gives each new key the next number, without running Python code."""
    return defaultdict(count().__next__)


def number(items: Iterable[Any], numbers: defaultdict[Any, int]) -> Ints:
    return np.fromiter(map(numbers.__getitem__, items), np.int64)


def parse_with_oxigraph(data: bytes, syntax: pyoxigraph.RdfFormat, base: str | None) -> Parsed:
    """Raises SyntaxError."""
    parser = pyoxigraph.parse(
        _STRING.sub(f"string{_DISGUISE}".encode(), data), syntax, base_iri=base
    )
    numbers = numbering()
    width = 4 if syntax.supports_datasets else 3
    rows = number(_terms(parser, width), numbers).reshape(-1, width)
    prefixes = {name: iri.replace(_DISGUISE, "") for name, iri in parser.prefixes.items()}
    tags = {tag.decode().lower(): tag.decode() for tag in _TAG_WITH_CAPITALS.findall(data)}
    return Parsed([_text(term, tags) for term in numbers], rows, prefixes)


def _terms(quads: Iterable[pyoxigraph.Quad], width: int) -> Iterator[object]:
    for quad in quads:
        yield quad.subject
        yield quad.predicate
        yield quad.object
        if width == 4:
            yield quad.graph_name


def _text(term: object, tags: dict[str, str]) -> str:
    if isinstance(term, pyoxigraph.NamedNode | pyoxigraph.BlankNode):
        return str(term).replace(_DISGUISE, "")
    if isinstance(term, pyoxigraph.DefaultGraph):
        return ""
    if not isinstance(term, pyoxigraph.Literal) or term.direction:
        raise NotRDFError(f"{term} is RDF 1.2, which rdflib does not support")
    lexical, datatype = term.value.replace(_DISGUISE, ""), term.datatype.value
    if term.language:
        return f"{quote(lexical)}@{tags.get(term.language, term.language)}"
    if datatype == "http://www.w3.org/2001/XMLSchema#string":
        return quote(lexical)
    return typed_text(lexical, URIRef(datatype.replace(_DISGUISE, "")))


def typed_text(lexical: str, datatype: URIRef) -> str:
    """rdflib rewrites some lexical forms as it parses, so let it.

    But it would turn a word that is no boolean into one, and so hide the mistake from validation.
    """
    if datatype == XSD.boolean and lexical not in ("true", "false", "1", "0"):
        return f"{quote(lexical)}^^<{datatype}>"
    return to_text(Literal(lexical, datatype=datatype))
