"""The answer to a CONSTRUCT or DESCRIBE as a graph, with each literal as the server wrote it."""

from contextlib import suppress

import pyoxigraph
from rdflib import Graph

from sln_rdf.client.excuses import cancellation_in
from sln_rdf.client.failures import UnreadableBodyError
from sln_rdf.client.limits import TripleLimit, hold_bytes
from sln_rdf.client.results import refuse_html
from sln_rdf.client.transport import Response
from sln_rdf.errors import InputError
from sln_rdf.store.files import Document
from sln_rdf.store.reading import ReadOptions, parse_quietly
from sln_rdf.terms.text import from_text

#: About how much larger a graph in rdflib is than its text.
_GROWTH = 16


def read_graph(response: Response, limit: TripleLimit, base: str) -> Graph:
    content = _content(response, limit)
    refuse_html(response)
    if cancellation_in(response.body.tail):
        raise UnreadableBodyError(cut=True)
    syntax = "xml" if "xml" in response.headers.get_content_type() else "turtle"
    reading = ReadOptions(syntax, exact=True, base=base)
    try:
        parsed = parse_quietly(Document("the response", content), reading)
    except InputError:
        raise UnreadableBodyError(cut=True) from None
    limit.hold(len(parsed.rows))
    graph, nodes = Graph(bind_namespaces="none"), list(map(from_text, parsed.texts))
    for prefix, namespace in parsed.prefixes.items():
        graph.bind(prefix, namespace)
    graph += ((nodes[s], nodes[p], nodes[o]) for s, p, o in parsed.rows.tolist())
    return graph


def _content(response: Response, limit: TripleLimit) -> bytes:
    """Its triples are counted whenever it has doubled, once they could be too many."""
    content, due = bytearray(), max(limit.max_rows, 1 << 20)
    for piece in response.body:
        content += piece
        hold_bytes(limit, len(content) * _GROWTH)
        if len(content) > due:
            due *= 2
            limit.hold(_whole_triples(bytes(content)))
    return bytes(content)


def _whole_triples(start: bytes) -> int:
    count = 0
    with suppress(SyntaxError):  # where it breaks off, or at once if it is not Turtle
        for _ in pyoxigraph.parse(start, pyoxigraph.RdfFormat.TURTLE, lenient=True):
            count += 1
    return count
