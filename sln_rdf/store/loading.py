"""The fast way from files into a graph."""

import os
from collections.abc import Iterable, Iterator

from rdflib import Graph, URIRef
from rdflib.term import Node

from sln_rdf.store.contexts import default_graph
from sln_rdf.store.files import Document, Source
from sln_rdf.store.imports import Importer, follow_imports
from sln_rdf.store.inside import require_graph
from sln_rdf.store.ontologies import header_of, header_of_graph, imports_anything, reading_together
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.reading import ReadOptions, parse_document
from sln_rdf.store.store import SLNStore
from sln_rdf.terms.text import from_text


def load(
    graph: Graph,
    *sources: Source,
    format: str | None = None,
    fetch: bool = False,
    exact: bool = False,
    base: str | None = None,
    imports: bool = False,
    catalog: Source | Iterable[Source] | None = None,
    strict: bool = False,
) -> Graph:
    """Add the files' triples and prefixes to `graph`, and return it.

    A file may be compressed, and its syntax is told from its name and content unless `format` gives
    it. If any file cannot be read, an `SLNError` names it and the line, and nothing is added.
    A file is UTF-8, unless it is UTF-16, UTF-32 or XML that declares its encoding. Each file gets
    fresh blank nodes. One that only declares RDF 1.2 loads with a warning, if it is Turtle, TriG or
    RDF/XML.

    Literals are spelt as `Graph.parse` spells them, unless that would change a value or mend an
    ill-formed one. With `exact`, each stays as it is written.

    `base` resolves relative IRIs, as RFC 3986 says, in place of each file's own address. A base
    that a file states wins. `catalog` is a `catalog-v001.xml` or a folder, or several.

    `imports` follows `owl:imports`, and reads each file once. RDF, RDFS, OWL, XSD, SHACL, SWRL and
    SLN need no file, nor does what the graph holds. Any other is sought in this order:

    1. an entry in `catalog`, or in the `catalog-v001.xml` beside the importing file;
    2. the local file that the IRI names;
    3. a file that declares the ontology, or one of its name that declares none, at any depth in a
       `catalog` folder or beside the importing file;
    4. the web, with `fetch`. A document from the web cannot name a local file.

    A JSON-LD context comes from an entry in `catalog`, from the file in a `catalog` folder whose
    path ends most like its address, or with `fetch` from that address.

    An `IgnoredInputWarning` tells of a file that is invalid but could be read, and of an import
    that nothing loaded answers. With `strict`, each is an error.
    """
    require_graph(graph, "load")
    catalogs = [catalog] if isinstance(catalog, str | os.PathLike) else list(catalog or ())
    base = None if base is None else str(base)
    reading = ReadOptions(format, exact, base, imports, catalogs, fetch, strict)
    return load_documents(graph, map(Document, sources), reading)


def load_documents(
    graph: Graph,
    documents: Iterable[Document],
    reading: ReadOptions,
    origin: Document | None = None,
) -> Graph:
    """`origin` is the store that `graph` was read from, whose imports count too."""
    files = read_documents(documents, reading, graph, origin)
    add_statements(graph, files)
    for parsed in files:
        for prefix, namespace in parsed.prefixes.items():
            graph.bind(prefix, URIRef(namespace))
    return graph


def add_statements(graph: Graph, files: list[Parsed]) -> None:
    target = default_graph(graph)
    if isinstance(graph.store, SLNStore):
        graph.store._add_parsed(files, target)
    else:
        graph.store.addN(quad for parsed in files for quad in _quads(parsed, target))


def read_documents(
    documents: Iterable[Document],
    reading: ReadOptions,
    graph: Graph | None = None,
    origin: Document | None = None,
) -> list[Parsed]:
    """The statements of each file, then those of the imports that `graph` does not hold."""
    documents = list(documents)
    files = [parse_document(document, reading) for document in documents]
    with reading_together(strict=reading.strict, is_shared=False) as ledger:
        if ledger.is_shared or origin or any(map(imports_anything, files)):
            given = list(map(Importer, documents, map(header_of, files)))
            held = None if graph is None else header_of_graph(graph)
            given += [Importer(origin, held)] if origin and held else []
            files += follow_imports(given, held.names if held else set(), reading, ledger)
    return files


def _quads(parsed: Parsed, default: Graph) -> Iterator[tuple[Node, Node, Node, Graph]]:
    nodes = [from_text(text) if text else default for text in parsed.texts]
    graphs: dict[int, Graph] = {}
    for s, p, o, *name in parsed.rows.tolist():
        context = default
        if name and nodes[name[0]] is not default:
            if name[0] not in graphs:
                graphs[name[0]] = Graph(default.store, nodes[name[0]])
            context = graphs[name[0]]
        yield nodes[s], nodes[p], nodes[o], context
