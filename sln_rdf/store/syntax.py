"""Tell a file's RDF syntax, and parse it: with pyoxigraph for speed, else with rdflib."""

import json
import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from pyoxigraph import RdfFormat
from rdflib import BNode, Graph
from rdflib.graph import QuotedGraph

from sln_rdf.errors import InputError, SLNError
from sln_rdf.store.entities import guard_entities
from sln_rdf.store.files import Document
from sln_rdf.store.parsed import NotRDFError, Parsed, number, numbering, parse_with_oxigraph
from sln_rdf.terms.text import as_written, to_text

#: rdflib's name for the syntax of each extension.
SYNTAXES = {
    ".nt": "nt",
    ".nq": "nquads",
    ".ttl": "turtle",
    ".trig": "trig",
    ".n3": "n3",
    ".rdf": "xml",
    ".owl": "xml",
    ".xml": "xml",
    ".jsonld": "json-ld",
    ".json": "json-ld",
    ".trix": "trix",
    ".hext": "hext",
}
_ALIASES = {"ntriples": "nt", "nt11": "nt", "rdfxml": "xml", "pretty-xml": "xml"}

_OXIGRAPH = {
    "nt": RdfFormat.N_TRIPLES,
    "nquads": RdfFormat.N_QUADS,
    "turtle": RdfFormat.TURTLE,
    "trig": RdfFormat.TRIG,
}

_XML = re.compile(r"\s*<([?!]|[\w:.-]+\s+[\w:.-]+\s*=)")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*(\{|\]\s*\Z))')
_TERM = r'(<[^>\s]*>|_:\S+|"([^"\\\n]|\\.)*"(@[\w-]+|\^\^<[^>\s]*>)?)'
_QUAD = re.compile(rf"(?m)^({_TERM}[ \t]+){{3}}{_TERM}[ \t]*\.")

_N3_COMPLAINT = re.compile(r"(?s)at line (\d+) of .*?Bad syntax \((.*?)\) at \^")
_XML_COMPLAINT = re.compile(r"(?s)\S*?:(\d+):\d+: (.*)")


def syntax_named(name: str) -> str:
    """rdflib's name for a syntax given by a name or an extension."""
    name = name.lower()
    syntax = SYNTAXES.get(f".{name}") or _ALIASES.get(name.replace("-", "")) or _ALIASES.get(name)
    if syntax is None and name not in SYNTAXES.values():
        known = ", ".join(dict.fromkeys(SYNTAXES.values()))
        raise SLNError(f"unknown RDF syntax {name!r}: use {known}")
    return syntax or name


def candidate_syntaxes(document: Document) -> list[str]:
    """What to try, in order. The content decides where the extension is missing or wrong."""
    head, named = document.head, SYNTAXES.get(document.suffix)
    if _XML.match(head):
        if re.search(r"<(owl:)?Ontology\s", head) and "RDF" not in head:
            raise InputError(document.name, "this is OWL/XML; save it as RDF/XML or Turtle")
        return ["trix" if "<TriX" in head or "<trix" in head else "xml"]
    if _JSON.match(head):
        return ["json-ld"]
    if named == "nt":
        return ["nt", "turtle"] if re.search(r"(?im)^\s*@?(prefix|base)\s", head) else ["nt"]
    if named and named not in ("xml", "trix", "json-ld"):
        return [named]
    return ["nquads"] if _QUAD.search(head) else ["trig", "nquads", "n3"]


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
        return _parse_with_rdflib(text, syntax, document.base)
    except (InputError, MemoryError):
        raise
    except NotRDFError as error:
        raise refusal or InputError(document.name, str(error)) from None
    except Exception as error:  # rdflib's parsers raise every kind
        raise refusal or _explain(error, syntax, document) from None


class _OwnLabels(dict[str, BNode]):
    """Keeps a blank node's label, so that it is one node in every block of a file."""

    def get(self, label: str, default: Any = None) -> BNode:
        return BNode(label)


def _parse_with_rdflib(text: str, syntax: str, base: str) -> Parsed:
    graph = Graph(bind_namespaces="none")
    options: dict[str, Any] = {"bnode_context": _OwnLabels()} if syntax in ("nt", "nquads") else {}
    if text.strip():
        graph.parse(data=text, format=syntax, publicID=base, **options)
    if any(isinstance(context, QuotedGraph) for context in graph.store.contexts()):
        raise NotRDFError("N3 formulas are not RDF; state rules with sln:construct")
    width = 3 if syntax in ("nt", "turtle", "xml") else 4

    def terms() -> Iterator[str]:
        for context in graph.store.contexts():
            name = ["" if context == graph else to_text(context.identifier)][: width - 3]
            for triple in context:
                if syntax in ("turtle", "trig") and to_text(triple[1])[0] != "<":
                    raise NotRDFError("a predicate must be an IRI")
                yield from map(as_written, triple)
                yield from name

    numbers = numbering()
    rows = number(terms(), numbers).reshape(-1, width)
    prefixes = {prefix: str(iri) for prefix, iri in graph.store.namespaces()}
    return Parsed(list(numbers), rows, prefixes)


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
