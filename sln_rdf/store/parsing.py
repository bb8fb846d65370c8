"""Parse a text: with pyoxigraph for speed, else with rdflib."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from threading import Lock
from typing import Any
from xml.parsers import expat

import rdflib
from pyoxigraph import RdfFormat
from rdflib import BNode, Graph, Literal
from rdflib.graph import QuotedGraph
from rdflib.term import Node

from sln_rdf.errors import InputError, SLNError
from sln_rdf.store.entities import guard_entities
from sln_rdf.store.files import Document
from sln_rdf.store.parsed import (
    NotRDFError,
    Parsed,
    number,
    numbering,
    parse_with_oxigraph,
    typed_text,
)
from sln_rdf.terms.text import as_written, from_text, to_text
from sln_rdf.terms.view import Triple

_OXIGRAPH = {
    "nt": RdfFormat.N_TRIPLES,
    "nquads": RdfFormat.N_QUADS,
    "turtle": RdfFormat.TURTLE,
    "trig": RdfFormat.TRIG,
}

_KEYWORD = re.compile(r'"@\w+"\s*:')
_NORMALISING = Lock()

_N3_COMPLAINT = re.compile(r"(?s)at line (\d+) of .*?Bad syntax \((.*?)\) at \^")
_XML_COMPLAINT = re.compile(r"(?s)\S*?:(\d+):\d+: (.*)")


def parse_text(
    text: str, syntax: str, document: Document, first_line: int = 1, *, fetch: bool = False
) -> Parsed:
    """Where both parsers fail, the complaint is pyoxigraph's, which knows the line."""
    refusal = None
    try:
        if syntax in _OXIGRAPH:
            try:
                base = None if syntax in ("nt", "nquads") else document.base
                return parse_with_oxigraph(text.encode(), _OXIGRAPH[syntax], base)
            except SyntaxError as error:
                cause = re.sub(r"^Parser error [^:]*: ", "", error.msg)
                refusal = InputError(document.name, cause, (error.lineno or 1) + first_line - 1)
        if syntax in ("xml", "trix") and "<!DOCTYPE" in text:
            checker = expat.ParserCreate()
            guard_entities(checker, document.name)
            checker.Parse(text, True)
        if syntax == "json-ld" and not fetch:
            _refuse_remote_contexts(json.loads(text), document)
        parsed = _parse_with_rdflib(text, syntax, document.base)
        if syntax == "json-ld" and not len(parsed.rows) and _is_plain_json(text):
            raise NotRDFError("this is JSON, but not JSON-LD: with no @context it states no triple")
        return parsed
    except (InputError, MemoryError):
        raise
    except NotRDFError as error:
        raise refusal or InputError(document.name, str(error)) from None
    except Exception as error:  # rdflib's parsers raise every kind
        raise refusal or _explain(error, syntax, document) from None


def parse_statement(text: str, namespaces: Mapping[str, str]) -> Triple:
    """One triple in Turtle, whose terms come out as they would from a file."""
    header = "".join(
        f"@prefix {p}: <{iri}> .\n" for p, iri in namespaces.items() if f"{p}:" in text
    )
    try:
        parsed = _parse_with_rdflib(f"{header}{text.strip().removesuffix('.')} .", "turtle", None)
    except Exception as error:  # rdflib's parser raises every kind
        cause = getattr(error, "_why", "it does not end properly")
        hint = "; write <…> round an IRI" * bool(re.search(r"(^|\s)\w+://", text))
        raise SLNError(f'cannot read the triple "{text}": {cause}{hint}') from None
    if len(parsed.rows) != 1:
        raise SLNError(f'"{text}" is not one triple; write "SUBJECT PREDICATE OBJECT"')
    subject, predicate, object_ = (from_text(parsed.texts[n]) for n in parsed.rows[0])
    return subject, predicate, object_


class _OwnLabels(dict[str, BNode]):
    """Keeps a blank node's label, so that it is one node in every block of a file."""

    def get(self, label: str, default: Any = None) -> BNode:
        return BNode(label)


def _rdflib_graph(text: str, syntax: str, base: str | None) -> Graph:
    graph = Graph(bind_namespaces="none")
    options: dict[str, Any] = {"bnode_context": _OwnLabels()} if syntax in ("nt", "nquads") else {}
    if text.strip():
        graph.parse(data=text, format=syntax, publicID=base, **options)
    return graph


@contextmanager
def _literals_as_written() -> Iterator[None]:
    with _NORMALISING:
        before, rdflib.NORMALIZE_LITERALS = rdflib.NORMALIZE_LITERALS, False
        try:
            yield
        finally:
            rdflib.NORMALIZE_LITERALS = before


def _parse_with_rdflib(text: str, syntax: str, base: str | None) -> Parsed:
    # rdflib's parsers turn a word that is no boolean into "false". Only a global switch stops them.
    has_booleans = "boolean" in text
    with _literals_as_written() if has_booleans else nullcontext():
        graph = _rdflib_graph(text, syntax, base)
    spell = _normalised if has_booleans else as_written
    if any(isinstance(context, QuotedGraph) for context in graph.store.contexts()):
        raise NotRDFError("N3 formulas are not RDF; state rules with sln:construct")
    width = 3 if syntax in ("nt", "turtle", "xml") else 4

    def terms() -> Iterator[str]:
        for context in graph.store.contexts():
            name = ["" if context == graph else to_text(context.identifier)][: width - 3]
            for triple in context:
                if syntax in ("turtle", "trig") and to_text(triple[1])[0] != "<":
                    raise NotRDFError("a predicate must be an IRI")
                yield from map(spell, triple)
                yield from name

    numbers = numbering()
    rows = number(terms(), numbers).reshape(-1, width)
    prefixes = {prefix: str(iri) for prefix, iri in graph.store.namespaces()}
    return Parsed(list(numbers), rows, prefixes)


def _normalised(node: Node) -> str:
    if isinstance(node, Literal) and node.datatype is not None:
        return typed_text(str(node), node.datatype)
    return as_written(node)


def _refuse_remote_contexts(data: object, document: Document) -> None:
    stack = [(data, False)]
    while stack:
        value, is_context = stack.pop()
        if isinstance(value, dict):
            stack += [(v, key in ("@context", "@import")) for key, v in value.items()]
        elif isinstance(value, list):
            stack += [(item, is_context) for item in value]
        elif is_context and isinstance(value, str):
            cause = f"it needs the JSON-LD context {value}, which is fetched only when asked for"
            raise InputError(document.name, f"{cause}: use `sln-rdf --fetch`, or fetch=True")


def _is_plain_json(text: str) -> bool:
    return '"' in text and _KEYWORD.search(text) is None


def _explain(error: Exception, syntax: str, document: Document) -> InputError:
    line, cause = None, str(error) or type(error).__name__
    if isinstance(error, RecursionError):
        cause = "it is nested too deeply"
    elif isinstance(error, expat.ExpatError):
        line, cause = error.lineno, expat.ErrorString(error.code)
    elif isinstance(error, json.JSONDecodeError):
        line, cause = error.lineno, error.msg
    elif found := _N3_COMPLAINT.search(cause) or _XML_COMPLAINT.match(cause):
        line, cause = int(found[1]), found[2]
    return InputError(document.name, f"not valid {syntax}: {cause[:300]}", line)
