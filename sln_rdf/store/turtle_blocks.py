"""Read large Turtle a block at a time, where it is laid out as programs write it.

Such a block is terms with white space between them and punctuation against them. It is cut there,
and each distinct piece is proved to be one term. Any other block goes to pyoxigraph whole.
Nothing is reported from here: a file that is invalid is read again by `turtle.py`.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from pyoxigraph import RdfFormat
from rdflib import RDF, XSD

from sln_rdf.store.blocks import SMALL, BlockJoiner, NumberedBlock, is_utf_8, on_threads
from sln_rdf.store.files import Document
from sln_rdf.store.lines import PLAIN, are_in_place
from sln_rdf.store.masks import mask_turtle
from sln_rdf.store.parsed import Parsed, RDF12Error, from_oxigraph
from sln_rdf.store.turtle_layout import layout_of, pieces_of
from sln_rdf.terms.packed import PackedTexts, glued
from sln_rdf.terms.text import BLANK, IRI, LITERAL, iri_text

_IRI = r"<[^<>\s]*+>"
_STRING = (
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"""|"(?:[^"\\\r\n]++|\\.)*+"'''
    r"""|'''(?:[^'\\]++|\\.|'(?!''))*+'''|'(?:[^'\\\r\n]++|\\.)*+'"""
)
_WORD = r"(?:[\w:.%+\-\x80-\U0010ffff]++|\\.)++"
#: If it is valid at all, it is one term wherever it stands.
_ONE_TERM = re.compile(rf"{_IRI}|{_WORD}|(?:{_STRING})(?:@[\w-]++|\^\^(?:{_IRI}|{_WORD}))?", re.A)
_USUAL_NAME = re.compile(r"[\w-]*+:(?:\w[\w.-]*+(?<!\.))?", re.ASCII)
_NUMBERS = {
    XSD.integer: re.compile(r"[+-]?[0-9]++"),
    XSD.decimal: re.compile(r"[+-]?[0-9]*+\.[0-9]++"),
    XSD.double: re.compile(r"[+-]?[0-9]++(?:\.[0-9]++)?[eE][+-]?[0-9]++"),
}
_HEADER = re.compile(
    rf"(?:\s++|#[^\r\n]*+|@(?:prefix\s++[^\s:]*+:|base)\s*+{_IRI}\s*+\.(?=\s)"
    rf"|(?i:prefix\s++[^\s:]*+:|base)\s*+{_IRI})*+".encode()
)
_UP_TO_A_COMMENT = re.compile(
    rf"""((?:[^"'<#\\]++|{_STRING}|{_IRI}|\\.|[^#])*+)(?:#[^\r\n]*+)?""".encode()
)
_MAY_SET_THE_BASE = re.compile(rb"base(?<![\w:]base)\s*+[<#]")

#: How many blocks are tried together, in case that one ended within a statement.
_MOST_TRIES = 3


def parse_large_turtle(document: Document) -> Parsed | None:
    """None if the file is small or invalid, starts in another layout, or changes its prefixes."""
    if document.size < SMALL // 4:  # it may be compressed
        return None
    blocks = _statements(document.blocks(keep_returns=True))
    if len(first := next(blocks)) < SMALL or not (header := _HEADER.match(first)):
        return None
    try:
        reader = _BlockReader(header[0], document.base)
    except SyntaxError:
        return None
    joiner, held = BlockJoiner(3), list[bytes]()
    if (cut := reader.cut(first[header.end() :])) is None:
        return None
    joiner.add(cut)
    for block, cut in on_threads(reader.cut, blocks):
        if held or cut is None:
            held.append(block)
            cut = reader.parse(b"".join(held))
        if cut is not None:
            joiner.add(cut)
            held.clear()
        elif len(held) == _MOST_TRIES:
            return None
    return None if held else Parsed(*joiner.whole(), reader.prefixes)


def _statements(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut where a statement seems to end. There is at least one part."""
    held: list[bytes | memoryview] = []
    for block in blocks:
        for ending in (b" .\n", b" .\r\n", b".\n", b".\r\n"):
            if (at := block.rfind(ending)) >= 0:
                yield b"".join([*held, memoryview(block)[: at + len(ending)]])
                held = [block[at + len(ending) :]]
                break
        else:
            held.append(block)
    yield b"".join(held)


class _BlockReader:
    """`header` is the directives at the top of the file."""

    def __init__(self, header: bytes, base: str) -> None:
        self._header, self._base = header, base
        self.prefixes = self._parse(b"").prefixes

    def _parse(self, text: bytes) -> Parsed:
        return from_oxigraph(mask_turtle(self._header + b"\n" + text), RdfFormat.TURTLE, self._base)

    def parse(self, block: bytes) -> NumberedBlock | None:
        if not is_utf_8(block) or _is_unsure(block) or _MAY_SET_THE_BASE.search(block.lower()):
            return None
        try:
            parsed = self._parse(block)
        except (SyntaxError, RDF12Error):
            return None
        is_alike = parsed.prefixes == self.prefixes
        return NumberedBlock.of(parsed.texts, parsed.rows) if is_alike else None

    def cut(self, block: bytes) -> NumberedBlock | None:
        if not is_utf_8(block) or _is_unsure(block):
            return None
        pieces = pieces_of(block)
        if (pieces.initials() == ord("#")).any():
            pieces = pieces_of(b"".join(_UP_TO_A_COMMENT.findall(block)))
        if (found := layout_of(pieces)) is None:
            return None
        tokens, places = found
        firsts, numbers, _ = tokens.distinct()
        tokens, rows = tokens.take(firsts).compact(), numbers[places]
        if len(a := tokens.positions_of("a")):
            if (rows[:, ::2] == a[0]).any():
                return None
            tokens = tokens.replaced(a, PackedTexts.of([iri_text(RDF.type)]))
        texts = self._texts(tokens)
        if texts is None or not are_in_place(texts.initials(), rows):
            return None
        return NumberedBlock.of(texts, rows)

    def _texts(self, tokens: PackedTexts) -> PackedTexts | None:
        """The usual ones are spelt out here, and pyoxigraph reads the others."""
        initials = tokens.initials()
        is_numeral = (initials >= ord("+")) & (initials <= ord("9"))
        at = np.flatnonzero(~is_numeral & ~np.isin(initials, (IRI, BLANK, LITERAL)))
        texts = tokens.replaced(at, self._expanded(tokens.take(at)))
        at = np.flatnonzero((initials == LITERAL) & ~np.isin(tokens.finals(), list(b'">')))
        ends = tokens.take(at).last("^") + 1
        at, ends = at[typed := ends > tokens.take(at).last('"') + 1], ends[typed]
        datatypes = self._expanded(tokens.take(at).cut(ends, tokens.lengths[at]))
        texts = texts.replaced(at, glued(tokens.take(at).cut(0, ends), datatypes))
        at = np.flatnonzero(is_numeral)
        for datatype, pattern in _NUMBERS.items():
            if len(at) and (fit := tokens.take(at).matching(pattern)).any():
                texts = texts.replaced(
                    at[fit], glued('"', tokens.take(at[fit]), f'"^^<{datatype}>')
                )
                at = at[~fit]
        at = np.flatnonzero(~texts.matching(PLAIN))
        others = self._parse_tokens(list(tokens.take(at)))
        return None if others is None else texts.replaced(at, PackedTexts.of(others))

    def _expanded(self, names: PackedTexts) -> PackedTexts:
        """The IRI of each usual name with a known prefix. Any other gives what is no term."""
        if not len(names):
            return names
        ends = (names.last(":") + 1) * names.matching(_USUAL_NAME)
        firsts, kinds, _ = (prefixes := names.cut(0, ends)).distinct()
        namespaces = (self.prefixes.get(p[:-1], " ") if p else " " for p in prefixes.take(firsts))
        openings = PackedTexts.of([f"<{namespace}" for namespace in namespaces]).take(kinds)
        return glued(openings, names.cut(ends, names.lengths), ">")

    def _parse_tokens(self, tokens: list[str]) -> list[str] | None:
        if not tokens or not all(map(_ONE_TERM.fullmatch, tokens)):
            return None if tokens else []
        try:
            parsed = self._parse("".join(f"<a:> <a:> {token} .\n" for token in tokens).encode())
        except (SyntaxError, RDF12Error):
            return None
        objects = [parsed.texts[n] for n in parsed.rows[:, 2].tolist()]
        return objects if len(objects) == len(tokens) else None


def _is_unsure(block: bytes) -> bool:
    """Whether a long string may hold a CR, which stays or goes by how the whole file was saved."""
    return b"\r" in block and (b'"""' in block or b"'''" in block)
