"""IRIs from cells, which go in as R2RML has it: https://www.w3.org/TR/r2rml/#dfn-iri-safe"""

import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, repeat
from string import ascii_letters, digits
from typing import NamedTuple
from urllib.parse import quote

import numpy as np
import pyoxigraph

from sln_rdf.engine.keys import NO_KEYS, Ints
from sln_rdf.errors import SLNError
from sln_rdf.frames.cells import CellForms, cell_error
from sln_rdf.frames.literals import bare_forms
from sln_rdf.store.lines import VALID_IRI
from sln_rdf.terms.packed import PackedTexts, decode, encode

_FIELD = re.compile(r"\{([^{}]+)\}")
_UNRESERVED, _RESERVED = f"{ascii_letters}{digits}-._~".encode(), ":/?#[]@!$&'()*+,;="
_PLANES = "".join(f"{chr(plane << 16)}-{chr(plane << 16 | 0xFFFD)}" for plane in range(1, 14))
#: RFC 3987's ucschar: what an IRI may hold beyond ASCII.
_WIDE = re.compile(f"[\xa0-\ud7ff\uf900-\ufdcf\ufdf0-\uffef{_PLANES}\U000e1000-\U000efffd]")
_PERCENT, _STRAY_PERCENT = re.compile("%"), re.compile("%(?![0-9A-Fa-f]{2})")
_USUAL_IRI = re.compile(VALID_IRI)
_FEW = 32
_BLANK = re.compile(r"<_:(\w(?:[\w.-]*[\w-])?)>", re.ASCII)


class RowTerms(NamedTuple):
    """In `rows[n]` stands the term `texts[codes[n]]`."""

    rows: Ints
    codes: Ints
    texts: list[str]


def gathered(groups: Sequence[CellForms], spell: Callable[[CellForms], list[str]]) -> RowTerms:
    rows, codes = [NO_KEYS], [NO_KEYS]
    texts: list[str] = []
    for cells in groups:
        rows.append(cells.rows)
        codes.append(cells.codes + len(texts))
        texts += spell(cells)
    return RowTerms(np.concatenate(rows), np.concatenate(codes), texts)


def why_no_iri(text: str) -> str | None:
    try:
        pyoxigraph.NamedNode(text)
    except ValueError as error:
        return str(error)
    return None


class IriTemplate:
    """A cell at the very start is an IRI itself, and keeps the characters that an IRI may hold."""

    def __init__(self, text: object) -> None:
        if not isinstance(text, str):
            raise SLNError(f'a template is a string such as "http://e/{{id}}", not {text!r}')
        parts = _FIELD.split(str(text))
        self._fixed, self.fields = parts[::2], parts[1::2]
        self._is_whole = bool(self.fields) and not self._fixed[0]
        if cause := why_no_iri(("x:" if self._is_whole else "") + "x".join(self._fixed)):
            raise SLNError(f"the template {str(text)!r} does not give absolute IRIs: {cause}")

    def fill(self, read: Callable[[str], list[CellForms]], size: int) -> RowTerms:
        """The IRI of each row that has all the cells."""
        columns = [
            _parts(read(field), is_iri=self._is_whole and not n)
            for n, field in enumerate(self.fields)
        ]
        if not columns:
            return RowTerms(np.arange(size), np.zeros(size, np.int64), [f"<{self._fixed[0]}>"])
        if len(columns) == 1:
            before, after = self._fixed
            found = columns[0]._replace(texts=[f"<{before}{c}{after}>" for c in columns[0].texts])
        else:
            codes = [by_row(c, size, name) for c, name in zip(columns, self.fields, strict=True)]
            rows = np.flatnonzero(np.min(codes, axis=0) >= 0)
            cells = (
                map(column.texts.__getitem__, own[rows].tolist())
                for column, own in zip(columns, codes, strict=True)
            )
            first, *between = map(repeat, f"<{'{}'.join(self._fixed)}>".split("{}"))
            pieces = chain.from_iterable(zip(cells, between, strict=True))
            texts = list(map("".join, zip(first, *pieces, strict=False)))
            found = RowTerms(rows, np.arange(len(rows)), texts)
        return self._checked(found) if self._is_whole else found

    def _checked(self, found: RowTerms) -> RowTerms:
        unusual = np.flatnonzero(~PackedTexts.of(found.texts).matching(_USUAL_IRI))
        for position in unusual.tolist():
            text = found.texts[position]
            if blank := _BLANK.fullmatch(text):
                found.texts[position] = f"_:{blank[1]}"
            elif cause := why_no_iri(text[1:-1]):
                row = int(found.rows[found.codes == position][0])
                raise cell_error(self.fields[0], row, f"{text} is no absolute IRI: {cause}")
        return found


def by_row(terms: RowTerms, size: int, column: str) -> Ints:
    """The code of each row, or -1."""
    if len(terms.rows) and (counts := np.bincount(terms.rows)).max() > 1:
        cause = "a list can give several objects, but no subject, and no part of several"
        raise cell_error(column, int(counts.argmax()), cause)
    codes = np.full(size, -1)
    codes[terms.rows] = terms.codes
    return codes


def _parts(groups: list[CellForms], *, is_iri: bool) -> RowTerms:
    filled = [cells.unpadded(only_blanks=not is_iri) for cells in groups]
    return gathered(filled, partial(_encoded, is_iri=is_iri))


def _encoded(cells: CellForms, *, is_iri: bool) -> list[str]:
    """The work is done on one joined string, which is several times as fast as a loop."""
    forms = bare_forms(cells, is_name=True)
    signs = set(decode(memoryview(encode("".join(forms)).translate(None, _UNRESERVED))))
    if "%" in signs:  # first, since every escape has one
        percent = _STRAY_PERCENT if is_iri else _PERCENT
        forms = [percent.sub("%25", form) for form in forms]
    signs -= {"%", *(_RESERVED if is_iri else ())}
    escapes = {sign: quote(encode(sign), safe="") for sign in signs if not _WIDE.match(sign)}
    if "\n" in escapes or len(escapes) > _FEW:
        table = str.maketrans(escapes)
        return [form.translate(table) for form in forms]
    joined = "\n".join(forms)
    for sign, escape in escapes.items():
        joined = joined.replace(sign, escape)
    return joined.split("\n") if escapes else forms
