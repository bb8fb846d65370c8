"""Write the asserted triples a piece at a time, so that reading them back gives the same store.

The text of a rule may use the store's prefixes, so a dump has those too. N-Quads has no place for
them but comments. TriG can also hold a graph with no triple, of which no parser tells. So such a
graph is given a *filler* triple before it is parsed, which `take_empty_graphs` removes.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import IO
from uuid import uuid4

import numpy as np
import pyoxigraph
from rdflib import SH
from rdflib.graph import DATASET_DEFAULT_GRAPH_ID

from sln_rdf.budget import checking_budget
from sln_rdf.engine.keys import Ints, distinct, unpack
from sln_rdf.store.bindings import Bindings
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.quads import Quads
from sln_rdf.syntax.sparql.tokens import spans
from sln_rdf.terms import SLN, Prefixes, Terms, View
from sln_rdf.terms.text import iri_text, writable

_LINES_AT_ONCE = 1 << 12
_BYTES_AT_ONCE = 1 << 18
#: Their objects are SPARQL.
_QUERIES = [iri_text(name) for name in (SLN.construct, SH.construct, SH.select, SH.ask)]
_LINE_END = b" .\n"
_NOT_A_TRIPLE = re.compile(rb"\n(@prefix [^\n]*+|\}|(?:<[^>\s]*+>|_:\S++) \{)(?=\n)")
_PREFIX_COMMENT = re.compile(rb"# (@prefix \S*: <[^>\n]*> \.\r?\n)")
_FILLER_TERM = iri_text(uuid4().urn)
_FILLER = " ".join([_FILLER_TERM] * 3)
_MAYBE_AN_EMPTY_GRAPH = re.compile(r"\{\s*+[#}]")


def dump_triples(view: View) -> Iterator[bytes]:
    """As N-Triples, which is also Turtle."""
    return _gathered(_lines(view, " .\n"))


def dump_dataset(terms: Terms, quads: Quads, prefixes: Prefixes, syntax: str) -> Iterator[bytes]:
    """As "trig" or "nquads"."""
    return _gathered(_dataset(terms, quads, prefixes, syntax))


def _dataset(terms: Terms, quads: Quads, prefixes: Prefixes, syntax: str) -> Iterator[str]:
    if syntax == "trig" or any(terms.id_of(text) in quads.union for text in _QUERIES):
        known = prefixes.namespaces | dict(prefixes.for_rules[0])
        lines = (f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in known.items())
        yield from (("" if syntax == "trig" else "# ") + line for line in lines if _declared(line))
    default = terms.find(DATASET_DEFAULT_GRAPH_ID)
    for number, facts in quads.graphs.items():
        view, name = View(terms, facts), writable(terms.text(number))
        if number == default:
            yield from _lines(view, " .\n")
        elif syntax == "nquads":
            yield from _lines(view, f" {name} .\n")
        else:
            yield f"{name} {{\n"
            yield from _lines(view, " .\n")
            yield "}\n"


def _lines(view: View, ending: str) -> Iterator[str]:
    for predicate, pairs in view.facts.items():
        keys, link = pairs.keys(), f" {writable(view.terms.text(predicate))} "
        for begin in range(0, len(keys), _LINES_AT_ONCE):
            subjects, objects = unpack(keys[begin : begin + _LINES_AT_ONCE])
            pieces = ["", link, "", ending] * len(subjects)
            pieces[0::4], pieces[2::4] = _texts(view.terms, subjects), _texts(view.terms, objects)
            yield "".join(pieces)


def _texts(terms: Terms, ids: Ints) -> list[str]:
    different = distinct([ids])
    texts = list(map(writable, terms.texts_of(terms.twins.plain.apply(different))))
    return list(map(texts.__getitem__, different.searchsorted(ids).tolist()))


def _gathered(texts: Iterable[str]) -> Iterator[bytes]:
    held = bytearray()
    for text in texts:
        # A lone surrogate comes out as the \u escape that it came in as.
        held += text.encode("utf-8", "backslashreplace")
        if len(held) >= _BYTES_AT_ONCE:
            yield bytes(held)
            held.clear()
    yield bytes(held)


def _declared(line: str | bytes) -> dict[str, str]:
    """What an `@prefix` line says. rdflib binds names and IRIs that no such line can hold."""
    try:
        parser = pyoxigraph.parse(line, pyoxigraph.RdfFormat.TURTLE)
        return {} if list(parser) else parser.prefixes
    except (SyntaxError, UnicodeError):
        return {}


def prefixes_in_comments(lines: Iterable[bytes]) -> dict[str, str]:
    """Those that a dump in N-Quads starts with."""
    found: dict[str, str] = {}
    for line in lines:
        if (comment := _PREFIX_COMMENT.fullmatch(line)) is None:
            break
        found |= _declared(comment[1])
    return found


def trig_as_nquads(blocks: Iterable[bytes], stream: IO[bytes]) -> tuple[dict[str, str], int] | None:
    """Rewrite TriG that is laid out as a dump, since N-Quads can be read a block at a time.

    Gives its prefixes and the number of lines in its default graph, or None for another layout.
    The lines themselves are not checked.
    """
    prefixes: dict[str, str] = {}
    ending, unnamed, is_empty = _LINE_END, 0, False
    for block in blocks:
        for place, part in enumerate(_NOT_A_TRIPLE.split(b"\n" + block)):
            if place % 2 == 0:
                # Each part starts with the line feed before it, and only the last has its own.
                if not (lines := part.strip(b"\n")):
                    continue
                if (count := (lines := lines + b"\n").count(b"\n")) != lines.count(_LINE_END):
                    return None
                stream.write(lines.replace(_LINE_END, ending))
                unnamed += count if ending == _LINE_END else 0
                is_empty = False
            elif (part == b"}") == (ending == _LINE_END):  # the braces do not pair up
                return None
            elif part == b"}":
                if is_empty:
                    stream.write(_FILLER.encode() + ending)
                ending = _LINE_END
            elif not part.startswith(b"@"):
                ending, is_empty = b" " + part.removesuffix(b" {") + _LINE_END, True
            elif declared := _declared(part):
                prefixes |= declared
            else:
                return None
    return (prefixes, unnamed) if ending == _LINE_END else None


def with_fillers(trig: str) -> str:
    """The same lines, with a filler in each empty graph. SPARQL's tokens serve for TriG."""
    if not _MAYBE_AN_EMPTY_GRAPH.search(trig):
        return trig
    pairs = pairwise(checking_budget(spans(trig)))
    ends = [end for (one, _), (other, end) in pairs if (one, other) == ("{", "}")]
    return _FILLER.join(trig[begin:end] for begin, end in pairwise([0, *ends, len(trig)]))


def take_empty_graphs(parsed: Parsed) -> list[str]:
    """Remove the fillers, and give the names of the graphs that had one."""
    alike = np.flatnonzero(parsed.rows[:, 0] == parsed.rows[:, 1]).tolist()
    fillers = [row for row in alike if parsed.texts[parsed.rows[row, 0]] == _FILLER_TERM]
    if not fillers:
        return []
    names = [parsed.texts[place] for place in parsed.rows[fillers, 3].tolist()]
    parsed.rows = np.delete(parsed.rows, fillers, axis=0)
    return list(filter(None, names))


def prefixes_after(known: Bindings, files: Sequence[Parsed], *, replacing: bool) -> Bindings:
    """A store's prefixes once it has taken these files, or is `replacing` all its data with them.

    A prefix keeps its meaning, so that no file stops the rules that are there. But a file with
    rules of its own disputes it, since those would otherwise be read wrongly.
    """
    bindings = Bindings() if replacing else known
    for parsed in files:
        has_rules = bool(parsed.prefixes) and any(text in parsed.texts for text in _QUERIES)
        bindings = _with(bindings, parsed.prefixes.items(), disputing=has_rules)
    if replacing:
        bindings = _with(bindings, known.prefixes.for_rules[0], disputing=False)
    return known if bindings == known else bindings


def _with(bindings: Bindings, pairs: Iterable[tuple[str, str]], *, disputing: bool) -> Bindings:
    taken = {*bindings.namespaces, *(prefix for prefix, _ in bindings.declared)}
    for prefix, iri in pairs:
        if disputing or prefix not in taken:
            bindings = bindings.bind(prefix, iri, False, prefix)
    return bindings
