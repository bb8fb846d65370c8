"""rdflib's parsers, made to leave literals as they are written.

rdflib rewrites a literal whose datatype it knows, and only a switch for the whole process stops
that. So each subclass here puts a mask before the datatype's IRI, which the caller takes off.
"""

import io
import json
import re
from collections.abc import Iterator, MutableSequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any
from xml.sax import SAXParseException

from rdflib import XSD, BNode, Dataset, Graph, Literal, URIRef
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID
from rdflib.plugins.parsers import hext, jsonld, notation3, nquads, ntriples, trig, trix
from rdflib.plugins.shared.jsonld.context import Context
from rdflib.plugins.stores.memory import Memory
from rdflib.term import Node

_BARE_NUMBERS = {int: XSD.integer, Decimal: XSD.decimal, notation3.sfloat: XSD.double}
_LAST_NUMBER = re.compile(r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?\Z")
_XML_COMPLAINT = re.compile(r"(?s)\S*?:(\d+):\d+: (.*)")
#: Those that JSON-LD allows as keys outside a context.
_KEYWORDS = {
    *("@context", "@direction", "@graph", "@id", "@included", "@index", "@language", "@list"),
    *("@nest", "@none", "@reverse", "@set", "@type", "@value"),
}


class RdflibSyntaxError(Exception):
    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


class Statements(Memory):
    """What a parser states, in the file's order. The default graph's name is None."""

    def __init__(self, mask: str) -> None:
        super().__init__()
        self.mask = mask
        self.stated: list[tuple[Node, Node, Node, Node | None]] = []
        #: Those that are not among `namespaces()`, which keeps only one prefix for an IRI.
        self.prefixes: dict[str, str] = {}
        #: The keys, and the identifiers and values, of a JSON-LD text that gave no triple.
        self.dropped_keys: dict[str, None] = {}
        self.dropped_values: dict[str, None] = {}
        self.default = Graph(self, DATASET_DEFAULT_GRAPH_ID, bind_namespaces="none")
        self.dataset = Dataset(self)
        self.dataset.namespace_manager = self.default.namespace_manager

    def add(self, triple: Any, context: Any, quoted: bool = False) -> None:
        name = context.identifier
        subject, predicate, object_ = triple
        self.stated.append(
            (subject, predicate, object_, None if name == DATASET_DEFAULT_GRAPH_ID else name)
        )

    def typed(self, lexical: str, datatype: str) -> Literal:
        return Literal(lexical, datatype=URIRef(f"{self.mask}{datatype}"))


def parse_with_rdflib(source: Any, syntax: str, base: str | None, mask: str) -> Statements:
    """`source` is a text, or for JSON-LD its data. In RDF/XML the caller masks the datatypes."""
    found = Statements(mask)
    with explaining_errors():
        if syntax in ("nt", "nquads"):
            _read_lines(source, syntax, found)
        elif syntax in ("turtle", "trig"):
            _read_turtle(source, syntax, base, found)
        elif syntax == "json-ld":
            _JsonLd(found).parse(source, Context(base=base, version=1.1), found.dataset)
        elif syntax == "trix":
            _read_trix(source, found)
        elif syntax == "hext":
            _read_hextuples(source, found)
        else:
            found.default.parse(data=source, format=syntax, publicID=base)
    return found


@contextmanager
def explaining_errors() -> Iterator[None]:
    try:
        yield
    except (RdflibSyntaxError, MemoryError):
        raise
    except Exception as error:  # rdflib's parsers raise every kind
        raise _explained(error) from None


def _explained(error: Exception, line: int | None = None) -> RdflibSyntaxError:
    cause = str(error) or type(error).__name__
    if isinstance(error, RecursionError):
        cause = "it is nested too deeply"
    elif isinstance(error, notation3.BadSyntax):
        cause, line = error._why, error.lines + 1
    elif isinstance(error, SAXParseException):
        cause, line = error.getMessage(), error.getLineNumber()
    elif isinstance(error, json.JSONDecodeError):
        cause = error.msg
    elif complaint := _XML_COMPLAINT.match(cause):
        cause, line = complaint[2], int(complaint[1])
    return RdflibSyntaxError(cause[:300], line)


class _OwnLabels(dict[str, BNode]):
    """Keeps a blank node's label, so that it is one node in every block of a file."""

    def get(self, label: str, default: Any = None) -> BNode:
        return BNode(label)


def _read_lines(text: str, syntax: str, found: Statements) -> None:
    class Lines(nquads.NQuadsParser):
        def literal(self) -> Any:
            typed = ntriples.r_literal.match(self.line or "")
            if typed is None or not typed[3]:
                return super().literal()
            self.eat(ntriples.r_literal)
            return found.typed(ntriples.unquote(typed[1]), ntriples.unquote(typed[3]))

    parser = Lines(bnode_context=_OwnLabels())
    parser.sink = found.dataset
    for parser.line in re.split("[\r\n]", text):
        parser.parseline()
    if syntax == "nt" and any(name is not None for *_, name in found.stated):
        raise RdflibSyntaxError("a triple has a fourth term")


def _read_turtle(text: str, syntax: str, base: str | None, found: Statements) -> None:
    original = trig.TrigSinkParser if syntax == "trig" else notation3.SinkParser
    sink_class, parser_class = exact_parser(original, found)
    parser = parser_class(sink_class(found.dataset), baseURI=base, turtle=True)
    run_parser(parser, text)
    found.prefixes |= {prefix: str(iri) for prefix, iri in parser._bindings.items()}


def exact_parser(original: Any, found: Statements) -> tuple[Any, Any]:
    """The classes of a sink and a parser of Turtle's family, which mask each datatype."""

    class Sink(notation3.RDFSink):
        def newLiteral(self, s: str, dt: URIRef | None, lang: str | None) -> Literal:
            return found.typed(s, dt) if dt else Literal(s, lang=lang)

    class Parser(original):  # type: ignore[misc]
        def nodeOrLiteral(self, argstr: str, i: int, res: MutableSequence[Any]) -> int:
            end: int = super().nodeOrLiteral(argstr, i, res)
            if end >= 0 and (datatype := _BARE_NUMBERS.get(type(res[-1]))):
                written = _LAST_NUMBER.search(argstr[i:end])
                assert written is not None
                res[-1] = found.typed(written[0], datatype)
            return end

    return Sink, Parser


def run_parser(parser: Any, text: str) -> None:
    try:
        parser.loadBuf(text)
    except (AssertionError, IndexError):  # how it meets the end of the text in a statement
        raise RdflibSyntaxError("it ends within a statement", text.count("\n") + 1) from None
    except ValueError as error:
        raise _explained(error, parser.lines + 1) from None


def _read_trix(text: str, found: Statements) -> None:
    class Handler(trix.TriXHandler):
        def startElementNS(self, name: Any, qname: Any, attrs: Any) -> None:
            super().startElementNS(name, qname, attrs)
            if name[1] == "typedLiteral":
                self.datatype = f"{found.mask}{self.datatype}"

    parser = trix.create_parser(found)
    parser.setContentHandler(Handler(found))
    parser.parse(io.StringIO(text))


def _read_hextuples(text: str, found: Statements) -> None:
    parser = hext.HextuplesParser()  # type: ignore[no-untyped-call]
    parser.default_context = found.default
    for number, line in enumerate(text.split("\n"), 1):
        try:
            if line.strip():
                subject, predicate, value, kind, language, graph = json.loads(line)
                if kind and kind not in ("globalId", "localId"):
                    kind = found.mask + kind
                row = [subject, predicate, value, kind, language, graph]
                row = [part if n == 2 else part or None for n, part in enumerate(row)]
                parser._parse_hextuple(found.dataset, row)
        except (ValueError, TypeError, AttributeError) as error:
            raise _explained(error, number) from None


class _JsonLd(jsonld.Parser):
    def __init__(self, found: Statements) -> None:
        super().__init__()
        self._found = found

    def _key_to_graph(  # type: ignore[override]
        self, dataset: Graph, graph: Graph, context: Context, subject: Node, key: str, *rest: Any,
        **options: Any,
    ) -> None:  # fmt: skip
        # A term that the context maps to null is dropped on purpose.
        if key not in _KEYWORDS and key not in context.terms:
            predicate = context.expand(key)
            if not predicate or predicate.startswith(("_:", "@")):
                self._found.dropped_keys[key] = None
        super()._key_to_graph(dataset, graph, context, subject, key, *rest, **options)

    def _to_rdf_id(self, context: Context, id_val: str) -> Any:
        node = super()._to_rdf_id(context, id_val)
        if node is None and id_val:
            self._found.dropped_values[id_val] = None
        return node

    def _to_object(
        self, dataset: Graph, graph: Graph, context: Context, term: Any, node: Any,
        inlist: bool = False,
    ) -> Node | None:  # fmt: skip
        value, datatype = node, term and term.type
        if isinstance(node, tuple):  # a value and its language
            value, datatype = node[0], None
        elif isinstance(node, dict):
            value = context.get_value(node)
            datatype = not context.get_language(node) and context.get_type(node)
        if isinstance(value, str) and isinstance(datatype, str) and not datatype.startswith("@"):
            iri = context.expand(datatype)
            if iri and not iri.startswith("@"):
                return self._found.typed(value, iri)
        made = super()._to_object(dataset, graph, context, term, node, inlist)
        if made is None and value is not None:
            self._found.dropped_values[str(value)] = None
        return made
