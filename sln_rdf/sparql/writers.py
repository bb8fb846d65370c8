"""The four standard formats of SPARQL results, written from the dictionary's texts."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias
from xml.sax.saxutils import escape, quoteattr

from rdflib.query import Result

from sln_rdf.engine.keys import Ints
from sln_rdf.errors import SLNError
from sln_rdf.sparql.results import Rows, as_rows
from sln_rdf.sparql.values import Values
from sln_rdf.terms.dictionary import UNUSED
from sln_rdf.terms.text import (
    IRI,
    LITERAL,
    STANDARD_SPELLINGS,
    bare,
    is_blank,
    is_iri,
    is_literal,
    kind_of,
    lexical_form,
    not_in_xml,
    split_literal,
    writable,
)

RESULT_TYPES = {
    "json": "application/sparql-results+json",
    "xml": "application/sparql-results+xml",
    "csv": "text/csv",
    "tsv": "text/tab-separated-values",
}

#: The truth of an ASK, or the names of the variables and the text of each term in each row.
ShortAnswer: TypeAlias = bool | tuple[tuple[str, ...], list[list[str]]]

_ROWS_AT_ONCE = 1 << 13
_CONTROLS = bytes(range(32))
_NEEDS_QUOTES = re.compile('[",\r\n]')
#: Some readers of XML results trim it.
_OUTER_SPACE = re.compile(r"\A | \Z")
_XML_START = '<?xml version="1.0"?>\n<sparql xmlns="http://www.w3.org/2005/sparql-results#">\n'


class _RowLayout(NamedTuple):
    """A cell is `before(name, position)`, the term, then `after`."""

    term: Callable[[str], str]
    #: The characters that keep an IRI or a plain string from being written as it is.
    special: bytes
    #: What goes on either side of such an IRI or string, by its kind.
    wrappers: dict[int, tuple[str, str]]
    before: Callable[[str, int], str]
    after: str
    #: Whether an unbound variable has a cell.
    keeps_gaps: bool
    row: tuple[str, str]
    head: Callable[[Sequence[str]], str]
    tail: str
    boolean: str


def result_chunks(result: Result, format: str) -> Iterator[bytes]:
    """Any SELECT or ASK result in one of `RESULT_TYPES`, as pieces of UTF-8."""
    style = _FORMATS[format]
    if result.type == "ASK":
        yield (style.boolean % ("true" if result.askAnswer else "false")).encode()
        return
    if result.type != "SELECT":
        raise SLNError(f"{result.type} gives triples, which cannot be written as {format} results")
    rows = as_rows(result)
    yield style.head([str(variable) for variable in rows.variables]).encode()
    for begin in range(0, rows.size, _ROWS_AT_ONCE):
        text = _block(style, rows, begin, min(begin + _ROWS_AT_ONCE, rows.size))
        if format == "json" and not begin:
            text = text.removeprefix(",")
        # A lone surrogate comes out as the \u escape that it came in as.
        yield text.encode("utf-8", "backslashreplace")
    yield style.tail.encode()


def short_result(answer: ShortAnswer, format: str) -> bytes:
    """What `result_chunks` gives, for rows so few that columns would only cost time."""
    style = _FORMATS[format]
    if isinstance(answer, bool):
        return (style.boolean % ("true" if answer else "false")).encode()
    names, rows = answer
    head, befores = _headings(names, format)
    term, after, spelt = style.term, style.after, STANDARD_SPELLINGS.get
    lines = []
    for row in rows:
        line = "".join(
            [
                before + after if text == UNUSED else before + term(spelt(text, text)) + after
                for before, text in zip(befores, row, strict=True)
                if text != UNUSED or style.keeps_gaps
            ]
        )
        if format == "json":
            line = line.removeprefix(",")
        elif format == "csv" and len(names) == 1:
            line = line or '""'
        lines.append(line.join(style.row))
    text = "".join(lines).removeprefix("," if format == "json" else "")
    return (head + text + style.tail).encode("utf-8", "backslashreplace")


@lru_cache(256)
def _headings(names: tuple[str, ...], format: str) -> tuple[str, list[str]]:
    style = _FORMATS[format]
    return style.head(names), [style.before(name, place) for place, name in enumerate(names)]


def _block(style: _RowLayout, rows: Rows, begin: int, end: int) -> str:
    # Constant text alternates with a list of cells for each column, and one join makes the block.
    glue, columns = [style.row[0]], []
    for position, (name, ids) in enumerate(zip(rows.variables, rows.columns, strict=True)):
        before = style.before(str(name), position)
        opening, cells, closing = _cells(style, rows.values, ids[begin:end], before)
        if style is _FORMATS["csv"] and len(rows.columns) == 1 and "" in cells:
            cells = [cell or '""' for cell in cells]  # readers skip a blank line
        glue[-1] += opening
        glue.append(closing)
        columns.append(cells)
    glue[-1] += style.row[1]
    if not columns:
        return glue[0] * (end - begin)
    row = [piece for text in (*glue[1:-1], glue[-1] + glue[0]) for piece in ("", text)]
    pieces = row * (end - begin)
    for position, cells in enumerate(columns):
        pieces[2 * position :: len(row)] = cells
    pieces[0], pieces[-1] = glue[0] + pieces[0], glue[-1]
    text = "".join(pieces)
    if style is _FORMATS["json"] and not rows.columns[0][begin:end].all():
        # A row may start with a later cell's comma. No value holds a line break, so this is safe.
        return text.replace("\n{,", "\n{")
    return text


def _cells(style: _RowLayout, values: Values, ids: Ints, before: str) -> tuple[str, list[str], str]:
    """What every cell starts with, the rest of each, and what every cell ends with."""
    texts = values.texts(ids)
    insides = bare(texts, style.special)
    if insides and (style is not _FORMATS["xml"] or [*map(str.strip, insides)] == insides):
        opening, closing = style.wrappers[kind_of(texts[0])]
        return before + opening, insides, closing + style.after
    gap = before + style.after if style.keeps_gaps else ""
    term, spelt = style.term, STANDARD_SPELLINGS.get
    written = {t: before + term(spelt(t, t)) + style.after for t in set(texts) - {UNUSED}}
    written[UNUSED] = gap
    return "", list(map(written.__getitem__, texts)), ""


def _parts(text: str) -> tuple[str, str, str, str]:
    """A term's kind as the formats name it, its value, its language and its datatype."""
    if not is_literal(text):
        return "uri" if is_iri(text) else "bnode", lexical_form(text), "", ""
    lexical, suffix = split_literal(text)
    if suffix.startswith("^"):
        return "literal", lexical, "", suffix[3:-1]
    return "literal", lexical, suffix[1:], ""


def _csv_term(text: str) -> str:
    value = text if is_blank(text) else lexical_form(text)
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def _tsv_term(text: str) -> str:
    return writable(text).replace("\t", "\\t")


_json_string: Callable[[str], str] = json.encoder.encode_basestring


def _json_list(names: Sequence[str]) -> str:
    return json.dumps(names, ensure_ascii=False)


def _json_term(text: str) -> str:
    if is_iri(text):
        return f'{{"type":"uri","value":{_json_string(lexical_form(text))}}}'
    kind, value, language, datatype = _parts(text)
    extra = f',"xml:lang":{_json_string(language)}' if language else ""
    extra += f',"datatype":{_json_string(datatype)}' if datatype else ""
    return f'{{"type":"{kind}","value":{_json_string(value)}{extra}}}'


def _xml_term(text: str) -> str:
    if code := not_in_xml(text):
        raise SLNError(f"a result holds {code}, which XML cannot carry: ask for JSON")
    kind, value, language, datatype = _parts(text)
    extra = f" xml:lang={quoteattr(language)}" if language else ""
    extra += f" datatype={quoteattr(datatype)}" if datatype else ""
    content = escape(value, {"\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})
    content = _OUTER_SPACE.sub("&#32;", content)
    return f"<{kind}{extra}>{content}</{kind}>"


def _xml_head(names: Sequence[str]) -> str:
    listed = "".join(f"<variable name={quoteattr(name)}/>" for name in names)
    return f"{_XML_START}<head>{listed}</head>\n<results>\n"


def _delimited(
    term: Callable[[str], str], special: bytes, *, separator: str, newline: str, marks: bool
) -> _RowLayout:
    """With `marks`, terms and variables are written as in a query."""
    return _RowLayout(
        term=term,
        special=_CONTROLS + special,
        wrappers={IRI: ("<", ">"), LITERAL: ('"', '"')}
        if marks
        else dict.fromkeys((IRI, LITERAL), ("", "")),
        before=lambda _, position: separator if position else "",
        after="",
        keeps_gaps=True,
        row=("", newline),
        head=lambda names: separator.join(f"?{n}" if marks else n for n in names) + newline,
        tail="",
        boolean=f"%s{newline}",
    )


_FORMATS = {
    "csv": _delimited(_csv_term, b'",\\', separator=",", newline="\r\n", marks=False),
    "tsv": _delimited(_tsv_term, b' <>"{}|^`\\', separator="\t", newline="\n", marks=True),
    "json": _RowLayout(
        term=_json_term,
        special=_CONTROLS + b'"\\',
        wrappers={
            IRI: ('{"type":"uri","value":"', '"}'),
            LITERAL: ('{"type":"literal","value":"', '"}'),
        },
        before=lambda name, position: f"{',' if position else ''}{_json_string(name)}:",
        after="",
        keeps_gaps=False,
        row=(",\n{", "}"),
        head=lambda names: f'{{"head":{{"vars":{_json_list(names)}}},"results":{{"bindings":[',
        tail="\n]}}\n",
        boolean='{"head":{},"boolean":%s}\n',
    ),
    "xml": _RowLayout(
        term=_xml_term,
        special=_CONTROLS + b"<>&\\",
        wrappers={IRI: ("<uri>", "</uri>"), LITERAL: ("<literal>", "</literal>")},
        before=lambda name, _: f"<binding name={quoteattr(name)}>",
        after="</binding>",
        keeps_gaps=False,
        row=("<result>", "</result>\n"),
        head=_xml_head,
        tail="</results>\n</sparql>\n",
        boolean=f"{_XML_START}<head/>\n<boolean>%s</boolean>\n</sparql>\n",
    ),
}
