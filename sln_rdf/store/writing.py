"""Write graphs out. N-Triples and N-Quads go straight from the integers."""

import re
from typing import IO

import numpy as np
from numpy.typing import NDArray
from rdflib import XSD, Dataset, Graph, Literal
from rdflib.plugins.serializers.trig import TrigSerializer
from rdflib.plugins.serializers.turtle import TurtleSerializer
from rdflib.term import Node

from sln_rdf.engine.keys import LOW
from sln_rdf.errors import SLNError
from sln_rdf.store.files import Source, format_suffix
from sln_rdf.store.syntax import SYNTAXES
from sln_rdf.terms import Terms, View, view_of
from sln_rdf.terms.text import NOT_FINITE, STANDARD_SPELLINGS, quote, to_text

_LINES_AT_ONCE = 1 << 13
_NOT_IN_AN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')

#: The literals that Turtle can write without quotes.
_BARE = {
    XSD.integer: r"[+-]?[0-9]+",
    XSD.decimal: r"[+-]?[0-9]*\.[0-9]+",
    XSD.double: r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)[eE][+-]?[0-9]+",
    XSD.boolean: "true|false",
}


class _ExactTurtle(TurtleSerializer):
    """rdflib writes a double with seven digits, and any number or boolean without its quotes."""

    def label(self, node: Node, position: int) -> str:
        if isinstance(node, Literal) and node.datatype in _BARE:
            if re.fullmatch(_BARE[node.datatype], node):
                return str(node)
            datatype = self.get_pname(node.datatype, False) or node.datatype.n3()
            special = NOT_FINITE if node.datatype == XSD.double else {}
            return f"{quote(special.get(str(node), node))}^^{datatype}"
        return super().label(node, position)


class _ExactTrig(_ExactTurtle, TrigSerializer):
    pass


# Turtle is N3 too.
_EXACT = {"turtle": _ExactTurtle, "n3": _ExactTurtle, "trig": _ExactTrig}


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
        if syntax in _EXACT:
            _EXACT[syntax](graph).serialize(stream, base=graph.base, encoding="utf-8")
        else:
            graph.serialize(stream, format=syntax, encoding="utf-8")
    except (OSError, SLNError, MemoryError):
        raise
    except RecursionError:
        cause = "its blank nodes nest too deeply; write N-Triples (.nt)"
        raise SLNError(f"the graph cannot be written as {syntax}: {cause}") from None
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
    """rdflib lets an IRI hold characters that N-Triples must escape, and misspells infinity."""
    if text[0] == "<":
        start = 1
    elif text[0] == '"' and text[-1] == ">":
        text = STANDARD_SPELLINGS.get(text, text)
        start = text.rindex('"^^<') + 4
    else:
        return text
    if _NOT_IN_AN_IRI.search(text, start, len(text) - 1) is None:
        return text
    iri = _NOT_IN_AN_IRI.sub(lambda found: f"\\u{ord(found[0]):04X}", text[start:-1])
    return f"{text[:start]}{iri}>"
