"""The fast way from files into a graph."""

import secrets
from collections.abc import Iterable, Iterator

from rdflib import Graph, URIRef
from rdflib.term import Node

from sln_rdf.errors import InputError
from sln_rdf.store.contexts import default_graph
from sln_rdf.store.database import SQLITE_MAGIC
from sln_rdf.store.disk import read_store
from sln_rdf.store.files import Document, Source
from sln_rdf.store.inside import require_graph
from sln_rdf.store.lines import parse_lines
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.parsing import parse_text
from sln_rdf.store.store import SLNStore
from sln_rdf.store.syntax import candidate_syntaxes, syntax_named
from sln_rdf.terms.text import from_text


def load(graph: Graph, *sources: Source, format: str | None = None, fetch: bool = False) -> Graph:
    """Add the files' triples and prefixes to `graph`, as `Graph.parse` would, and return it.

    A file may be compressed, and its syntax is told from its name and content unless `format` gives
    it. If any file cannot be read, an `SLNError` names it and the line, and nothing is added.
    `fetch` lets a JSON-LD file load the contexts that it names.
    """
    require_graph(graph, "load")
    return load_documents(graph, map(Document, sources), format=format, fetch=fetch)


def load_documents(
    graph: Graph, documents: Iterable[Document], *, format: str | None = None, fetch: bool = False
) -> Graph:
    files = [parse_document(document, format, fetch) for document in documents]
    target = default_graph(graph)
    if isinstance(graph.store, SLNStore):
        graph.store._add_parsed(files, target)
    else:
        graph.store.addN(quad for parsed in files for quad in _quads(parsed, target))
    for parsed in files:
        for prefix, namespace in parsed.prefixes.items():
            graph.bind(prefix, URIRef(namespace))
    return graph


def parse_document(document: Document, format: str | None = None, fetch: bool = False) -> Parsed:
    """The file's statements, with blank nodes that no other file has."""
    if is_store(document):
        if not document.path.is_file():
            raise InputError(document.name, "a store must be named as a file")
        parsed = read_store(document.path).as_parsed()
        _rename_blank_nodes(parsed.texts)
        return parsed
    refusals = []
    for syntax in [syntax_named(format)] if format else candidate_syntaxes(document):
        try:
            if syntax in ("nt", "nquads"):
                parsed = parse_lines(document, syntax)
            else:
                parsed = parse_text(document.text(), syntax, document, fetch=fetch)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            _rename_blank_nodes(parsed.texts)
            return parsed
    # The syntax that read furthest is the one that was meant.
    raise max(refusals, key=lambda refusal: refusal.line or 0)


def is_store(document: Document) -> bool:
    return document.suffix == ".sln" or document.start.startswith(SQLITE_MAGIC)


def _rename_blank_nodes(texts: list[str]) -> None:
    stem = f"_:n{secrets.token_hex(8)}b"
    labels: dict[str, str] = {}
    for position in [n for n, text in enumerate(texts) if text[:1] == "_"]:
        texts[position] = labels.setdefault(texts[position], f"{stem}{len(labels)}")


def _quads(parsed: Parsed, default: Graph) -> Iterator[tuple[Node, Node, Node, Graph]]:
    nodes = [from_text(text) if text else default for text in parsed.texts]
    graphs: dict[int, Graph] = {}
    for s, p, o, *name in parsed.rows.tolist():
        context = default
        if name and parsed.texts[name[0]]:
            if name[0] not in graphs:
                graphs[name[0]] = Graph(default.store, nodes[name[0]])
            context = graphs[name[0]]
        yield nodes[s], nodes[p], nodes[o], context
