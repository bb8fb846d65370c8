"""Write graphs out. N-Triples and N-Quads go straight from the integers."""

import re
from typing import IO

import numpy as np
from numpy.typing import NDArray
from rdflib import Dataset, Graph

from sln_rdf.engine.keys import LOW
from sln_rdf.errors import SLNError
from sln_rdf.store.files import Source, format_suffix
from sln_rdf.store.syntax import SYNTAXES
from sln_rdf.terms import Terms, View, view_of
from sln_rdf.terms.text import to_text

_LINES_AT_ONCE = 1 << 13
_NOT_IN_AN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')


def syntax_for(path: Source | None, default: str) -> str:
    """The syntax that a file's extension asks for."""
    suffix = "" if path is None else format_suffix(path)
    if suffix and suffix not in SYNTAXES:
        raise SLNError(f"cannot tell a syntax from the name {path}: use {', '.join(SYNTAXES)}")
    return SYNTAXES.get(suffix, default)


def write_graph(graph: Graph, stream: IO[bytes], syntax: str) -> None:
    """Named graphs are kept where the syntax has them, and merged where it does not."""
    view = view_of(graph)
    if view is not None and syntax in ("nt", "nquads"):
        texts = writable_texts(view.terms)
        if syntax == "nt" or not graph.context_aware:
            _write_lines(view, texts, " .\n", stream)
            return
        for part in graph.graphs():  # type: ignore[attr-defined]
            is_default = part == graph.default_graph  # type: ignore[attr-defined]
            name = "" if is_default else " " + writable(to_text(part.identifier))
            _write_lines(graph.store.sln_view(part), texts, f"{name} .\n", stream)  # type: ignore[attr-defined]
        return
    if not graph.context_aware and syntax in ("nquads", "trig", "trix", "hext"):
        syntax, graph = ("nt", graph) if syntax == "nquads" else (syntax, _as_dataset(graph))
    try:
        graph.serialize(stream, format=syntax, encoding="utf-8")
    except (OSError, SLNError, MemoryError):
        raise
    except Exception as error:  # rdflib's serializers raise every kind
        raise SLNError(f"the graph cannot be written as {syntax}: {error}") from None


def _as_dataset(graph: Graph) -> Graph:
    """So that the triples go to the default graph, not to one with a made-up name."""
    dataset = Dataset()
    for prefix, namespace in graph.namespaces():
        dataset.bind(prefix, namespace, replace=True)
    dataset.addN((s, p, o, dataset.default_graph) for s, p, o in graph)
    return dataset


def _write_lines(view: View, texts: NDArray[np.object_], ending: str, stream: IO[bytes]) -> None:
    for predicate, pairs in view.facts.items():
        keys = pairs.keys()
        for begin in range(0, len(keys), _LINES_AT_ONCE):
            part = keys[begin : begin + _LINES_AT_ONCE]
            pieces = [f" {texts[predicate]} ", ending] * (2 * len(part))
            pieces[1::4], pieces[0::4] = pieces[0::4], texts[part >> 32].tolist()
            pieces[2::4] = texts[part & LOW].tolist()
            # A lone surrogate comes out as the \u escape that it came in as.
            stream.write("".join(pieces).encode("utf-8", "backslashreplace"))


def writable_texts(terms: Terms) -> NDArray[np.object_]:
    return np.array(list(map(writable, terms.texts)), object)


def writable(text: str) -> str:
    """rdflib lets an IRI hold characters that N-Triples must escape."""
    if text[0] == "<":
        start = 1
    elif text[0] == '"' and text[-1] == ">":
        start = text.rindex('"^^<') + 4
    else:
        return text
    if _NOT_IN_AN_IRI.search(text, start, len(text) - 1) is None:
        return text
    iri = _NOT_IN_AN_IRI.sub(lambda found: f"\\u{ord(found[0]):04X}", text[start:-1])
    return f"{text[:start]}{iri}>"
