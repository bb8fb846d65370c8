"""Read N-Triples and N-Quads a block at a time.

A large file says each term many times. So a block of N-Triples in the usual layout is cut at its
spaces, and only the terms not seen before go to the parser. Any other block goes to it whole.
"""

import re
from itertools import chain, count, filterfalse, islice, repeat

import numpy as np
from pyoxigraph import RdfFormat

from sln_rdf.engine.keys import Ints
from sln_rdf.store.files import Document
from sln_rdf.store.parsed import Parsed, number, numbering, parse_with_oxigraph
from sln_rdf.store.parsing import parse_text

#: An IRI or a string that a parser would hand back unchanged.
_PLAIN = re.compile(r'<[A-Za-z][\w+.-]*+:[^\x00-\x20"<>\\]*+>|"[^"\\\n\r]*+"')
_FILLER = "<a:> <a:> "
_LINE_END = " .\n"


def parse_lines(document: Document, syntax: str) -> Parsed:
    reader = _Reader()
    blocks = [np.empty((0, 3 if syntax == "nt" else 4), np.int64)]
    line = 1
    for block in document.blocks():
        text = document.decode(block, line)
        rows = reader.split(text) if syntax == "nt" else None
        if rows is None:
            rows = reader.adopt(parse_text(text, syntax, document, line))
            line += block.count(b"\n")
        else:
            line += len(rows)
        blocks.append(rows)
    return Parsed(reader.texts, np.concatenate(blocks))


class _Reader:
    def __init__(self) -> None:
        self.texts: list[str] = []
        self._numbers = numbering()
        self._initials = bytearray()

    def adopt(self, parsed: Parsed) -> Ints:
        """Number a parsed block's terms along with the rest."""
        # With a backslash, a text could equal a token that means another term. None has a line end.
        keys = (_LINE_END + text if "\\" in text else text for text in parsed.texts)
        numbers = number(keys, self._numbers)
        self._extend([key.removeprefix(_LINE_END) for key in self._newest()])
        return numbers[parsed.rows]

    def split(self, block: str) -> Ints | None:
        """The rows of a block whose every line is `term term term .`, else None."""
        lines = block.split(_LINE_END)
        if lines.pop():
            return None
        tokens = chain.from_iterable(map(str.split, lines, repeat(" "), repeat(2)))
        numbers = number(tokens, self._numbers)
        new = self._newest()
        texts = _parse_tokens(new) if len(numbers) == 3 * len(lines) else None
        if texts is None:
            self._forget(new)
            return None
        self._extend(texts)
        rows = numbers.reshape(-1, 3)
        initials = np.frombuffer(self._initials, np.uint8)
        misplaced = (initials[rows[:, 0]] == ord('"')) | (initials[rows[:, 1]] != ord("<"))
        return None if misplaced.any() else rows

    def _newest(self) -> list[str]:
        return list(islice(reversed(self._numbers), len(self._numbers) - len(self.texts)))[::-1]

    def _extend(self, texts: list[str]) -> None:
        self.texts += texts
        self._initials += "".join([text[:1] or " " for text in texts]).encode()

    def _forget(self, tokens: list[str]) -> None:
        for token in tokens:
            del self._numbers[token]
        self._numbers.default_factory = count(len(self.texts)).__next__


def _parse_tokens(tokens: list[str]) -> list[str] | None:
    """The text of each token, or None unless each is one term. Most are their own text."""
    others = list(filterfalse(_PLAIN.fullmatch, tokens))
    data = "".join(f"{_FILLER}{token} .\n" for token in others)
    if data.count("\n") != len(others):
        return None
    try:
        parsed = parse_with_oxigraph(data.encode(), RdfFormat.N_TRIPLES, None)
        objects = (parsed.texts[n] for n in parsed.rows[:, 2].tolist())
        changed = {old: new for old, new in zip(others, objects, strict=True) if old != new}
    except (SyntaxError, ValueError):
        return None
    return list(map(changed.get, tokens, tokens)) if changed else tokens
