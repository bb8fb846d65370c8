"""One file's statements as numbers, before any of them touches a store."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pyoxigraph
from numpy.typing import NDArray

from sln_rdf.budget import checking_budget
from sln_rdf.compat.rdflib_parsers import RdflibSyntaxError, Statements, parse_with_rdflib
from sln_rdf.engine.keys import Ints
from sln_rdf.errors import SLNError
from sln_rdf.store.masks import DATATYPE_MASK, unmask
from sln_rdf.terms.text import (
    as_written,
    datatype_of,
    is_iri,
    is_literal,
    is_typed,
    lexical_form,
    literal_text,
)

RDF_12 = "is RDF 1.2, which rdflib cannot hold"

_STRING = "http://www.w3.org/2001/XMLSchema#string"


class Flaw(NamedTuple):
    """A place where a file breaks its syntax."""

    cause: str
    line: int | None = None


class Omission(NamedTuple):
    """Parts of a file that give no triple, all for one reason, and the line of the first."""

    what: str
    items: Sequence[str] = ()
    remedy: str | None = None
    line: int | None = None


def version_omitted(spelling: str, line: int) -> Omission:
    """RDF 1.2 calls the declaration a hint. A file that uses what 1.2 adds is refused."""
    what = f"{spelling} belongs to RDF 1.2 and is skipped"
    return Omission(what, remedy="the triples need only RDF 1.1, so it can be deleted", line=line)


class PlainXml(NamedTuple):
    """RDF/XML as the parser saw it, in which each `<` begins a tag, and each element's line."""

    data: bytes
    lines: list[int]


@dataclass
class Parsed:
    """Rows of positions in `texts`: subject, predicate, object and, in a quad format, graph.

    Blank nodes have the file's own labels, and the default graph has the empty text.
    """

    texts: Sequence[str]
    rows: NDArray[np.signedinteger]
    prefixes: dict[str, str] = field(default_factory=dict)
    #: Where the file is invalid, so that the rows are a guess.
    flaws: list[Flaw] = field(default_factory=list)
    #: The parts of a valid file that the rows leave out.
    omissions: list[Omission] = field(default_factory=list)
    #: The syntax that it was read in, if it was text.
    syntax: str | None = None
    #: For finding lines: it would take as long to make again as the whole file took to read.
    xml: PlainXml | None = None


class RDF12Error(ValueError):
    """A term is a triple, or has a direction."""


class Feed:
    """A file of which a read never gives more than one part, to see how far a parser has come."""

    def __init__(self, parts: Iterable[bytes]) -> None:
        self._parts, self._current = iter(parts), io.BytesIO()
        self.begun = 0

    def read(self, size: int) -> bytes:
        if not (data := self._current.read(size)) and (part := next(self._parts, None)):
            self._current, self.begun = io.BytesIO(part), self.begun + 1
            data = self._current.read(size)
        return data


def numbering() -> defaultdict[Any, int]:
    """A dictionary that gives each new key the next number, without running Python code."""
    return defaultdict(count().__next__)


def number(items: Iterable[Any], numbers: defaultdict[Any, int]) -> Ints:
    return np.fromiter(map(numbers.__getitem__, items), np.int64)


def from_oxigraph(masked: bytes, syntax: pyoxigraph.RdfFormat, base: str | None) -> Parsed:
    """Raises SyntaxError or RDF12Error."""
    parser = pyoxigraph.parse(masked, syntax, base_iri=base)
    numbers = numbering()
    width = 4 if syntax.supports_datasets else 3
    rows = number(_terms(parser, width), numbers).reshape(-1, width)
    prefixes = {name: unmask(iri) for name, iri in parser.prefixes.items()}
    return Parsed(list(map(unmask, map(term_text, numbers))), rows, prefixes)


def _terms(quads: Iterable[pyoxigraph.Quad], width: int) -> Iterator[object]:
    for quad in checking_budget(quads):
        yield quad.subject
        yield quad.predicate
        yield quad.object
        if width == 4:
            yield quad.graph_name


def term_text(term: Any) -> str:
    kind = type(term)
    if kind is pyoxigraph.NamedNode or kind is pyoxigraph.BlankNode:
        return str(term)
    if kind is pyoxigraph.DefaultGraph:
        return ""
    if is_rdf_12(term):
        raise RDF12Error
    datatype = term.datatype.value
    return literal_text(term.value, None if datatype == _STRING else datatype, term.language)


def is_rdf_12(term: object) -> bool:
    if isinstance(term, pyoxigraph.Literal):
        return term.direction is not None
    return isinstance(term, pyoxigraph.Triple)


def from_rdflib(source: Any, syntax: str, base: str | None) -> Parsed:
    """Raises RdflibSyntaxError."""
    return from_statements(parse_with_rdflib(source, syntax, base, DATATYPE_MASK), syntax)


def from_statements(found: Statements, syntax: str) -> Parsed:
    """Raises RdflibSyntaxError."""
    width = 3 if syntax in ("nt", "turtle", "n3", "xml") else 4
    nodes = (node for statement in found.stated for node in statement[:width])
    numbers = numbering()
    try:
        rows = number(("" if n is None else as_written(n) for n in nodes), numbers)
    except SLNError:
        raise RdflibSyntaxError("N3 formulas and variables are not RDF") from None
    prefixes = {prefix: str(iri) for prefix, iri in found.namespaces()} | found.prefixes
    parsed = Parsed(list(map(unmask, numbers)), rows.reshape(-1, width), prefixes)
    subjects, predicates = (
        [parsed.texts[n] for n in np.unique(column).tolist()] for column in parsed.rows.T[:2]
    )
    if syntax in ("turtle", "trig") and not all(map(is_iri, predicates)):
        raise RdflibSyntaxError("a predicate must be an IRI")
    parsed.flaws += [
        Flaw(f"the subject {text} is a literal") for text in subjects if is_literal(text)
    ]
    parsed.flaws += [
        Flaw(f"the predicate {text} is no IRI") for text in predicates if not is_iri(text)
    ]
    return parsed


def invalid_iris(parsed: Parsed, source: str) -> Iterator[Flaw]:
    """For the syntaxes that only rdflib reads, which takes any text for an IRI."""
    is_first = True
    naming = (text for text in parsed.texts if text and (is_iri(text) or is_typed(text)))
    for iri in dict.fromkeys(lexical_form(t) if is_iri(t) else datatype_of(t) for t in naming):
        try:
            pyoxigraph.NamedNode(iri)
        except ValueError as error:
            yield Flaw(f"<{iri}> is no IRI: {error}", line_with(iri, source) if is_first else None)
            is_first = False


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def line_with(part: str, text: str) -> int | None:
    return line_of(text, position) if (position := text.find(part)) >= 0 else None
