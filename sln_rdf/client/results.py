"""Response bodies as rdflib terms. A blank node is new in each response, whatever its label."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from rdflib import XSD, BNode, Literal, URIRef
from rdflib.term import Node

from sln_rdf.budget import Budget
from sln_rdf.client.excuses import late_excuse_in
from sln_rdf.client.failures import UnreadableBodyError
from sln_rdf.client.json_stream import JsonStream, NotJsonError
from sln_rdf.client.limits import hold_bytes
from sln_rdf.client.transport import Response
from sln_rdf.terms.text import from_text, literal_text
from sln_rdf.terms.twins import plain_text

#: About what Python takes for a row of a result, for a place in it, and for a term beside its text.
_ROW_BYTES, _CELL_BYTES, _TERM_BYTES = 250, 8, 150
#: The terms that are remembered at a time. Each costs more than the term itself.
_MOST_CACHED = 100_000

Row = tuple[Node | None, ...]


class Page(NamedTuple):
    """The solutions of one response, or of a whole query."""

    names: list[str]
    rows: list[Row]
    #: Whether the server marks literals as Virtuoso does, which writes doubles with six digits.
    rounds: bool = False
    #: Whether the server says that it reached its row cap, as Virtuoso does.
    capped: bool = False
    #: Whether the server may have stopped early and closed the document as if it were whole.
    doubtful: bool = False
    #: About how many bytes the rows take.
    size: int = 0


class _Number(NamedTuple):
    """One of JSON's own numbers, which some servers send, with all its digits."""

    text: str
    datatype: str


class _TermCache(dict[tuple[Any, ...], Node]):
    """Terms by the items of their JSON objects, so that each is built once."""

    def __init__(self) -> None:
        self._blank: dict[str, BNode] = {}
        self.old_style = False
        #: The characters of the terms that were built, and their number.
        self.characters = self.built = 0

    def __missing__(self, items: tuple[Any, ...]) -> Node:
        cell = dict(items)
        kind, value = cell["type"], cell["value"]
        self.old_style |= kind == "typed-literal"
        node: Node
        if kind == "uri" and isinstance(value, str):
            node = str.__new__(URIRef, value)
        elif kind == "bnode":
            node = self._blank.get(value) or self._blank.setdefault(value, BNode())
        elif kind not in ("literal", "typed-literal") or "its:dir" in cell:
            raise ValueError(kind)
        elif language := cell.get("xml:lang"):
            node = Literal(value, lang=language)
        else:
            lexical, datatype = _spelt(value)
            node = from_text(plain_text(literal_text(lexical, cell.get("datatype", datatype))))
        if len(self) >= _MOST_CACHED:
            self.clear()
        self[items] = node
        self.characters += len(value) if isinstance(value, str) else len(str(node))
        self.built += 1
        return node


def _spelt(value: object) -> tuple[str, str | None]:
    """The lexical form of a JSON value, and the datatype that it has if the server names none."""
    if isinstance(value, str):
        return value, None
    if isinstance(value, bool):
        return json.dumps(value), XSD.boolean
    if isinstance(value, _Number):
        return value
    raise TypeError


_DECODER = json.JSONDecoder(
    strict=False,
    parse_int=lambda text: _Number(text, XSD.integer),
    parse_float=lambda text: _Number(text, XSD.double),
    parse_constant=lambda text: _Number(text.replace("Infinity", "INF"), XSD.double),
)


class _RowBuilder:
    """Rows that are built as they arrive, and are held against a budget."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self.terms = budget, _TermCache()
        self.rows: list[Row] = []
        self.size = 0
        #: The variables of `rows`, to which each batch may add while the head is still to come.
        self._columns: list[str] = []

    def add(self, solutions: list[Any], names: list[str] | None) -> None:
        self._budget.hold(len(self.rows) + len(solutions))
        if names is None:
            names = list(dict.fromkeys([*self._columns, *(n for row in solutions for n in row)]))
        terms, before = self.terms, self.terms.characters
        self.rows += [
            tuple([terms[tuple(row[name].items())] if name in row else None for name in names])
            for row in solutions
        ]
        self._columns = names
        self._budget.keep(terms.characters - before)
        in_rows = len(self.rows) * (_ROW_BYTES + _CELL_BYTES * len(names))
        self.size = in_rows + terms.characters + terms.built * _TERM_BYTES
        hold_bytes(self._budget, self.size)

    def in_columns(self, names: list[str]) -> list[Row]:
        if self._columns == names and all(len(row) == len(names) for row in self.rows[:1]):
            return self.rows
        cells = (dict(zip(self._columns, row, strict=False)) for row in self.rows)
        return [tuple(map(row.get, names)) for row in cells]


def read_page(response: Response, budget: Budget) -> Page:
    solutions, names, has_rows = _RowBuilder(budget), None, False
    with _document(response) as stream:
        for key in stream.members():
            if key == "head":
                names = list(stream.value()["vars"])
            elif key == "results":
                for part in stream.members():
                    if part != "bindings":
                        stream.value()
                        continue
                    has_rows = True
                    for batch in stream.batches():
                        solutions.add(batch, names)
            else:
                _skip_unless_error(stream, key)
        if names is None or not has_rows:
            raise KeyError
    capped = "X-SPARQL-MaxRows" in response.headers
    # Unless it is set to fail, GraphDB answers a query whose seconds are up with what it has.
    doubtful = "GraphDB" in response.headers.get("Server", "") and response.seconds() >= 1
    rows = solutions.in_columns(names)
    return Page(names, rows, solutions.terms.old_style, capped, doubtful, solutions.size)


def read_boolean(response: Response) -> bool:
    answer = None
    with _document(response) as stream:
        for key in stream.members():
            if key == "boolean":
                answer = stream.value()
            else:
                _skip_unless_error(stream, key)
        if not isinstance(answer, bool):
            raise TypeError
    return answer


def read_nothing(response: Response) -> None:
    """Some servers confirm an update in HTML, so a login page is told by its password field."""
    body = response.body
    body.skim()
    if response.is_html() and b"type=password" in body.head.translate(None, b"\"'").lower():
        raise UnreadableBodyError("it sent a login page")
    if late_excuse_in(body.tail):  # Blazegraph says 200 before it has done the work
        raise UnreadableBodyError(cut=True)


def refuse_html(response: Response) -> None:
    if response.is_html():
        raise UnreadableBodyError("it sent an HTML page, not SPARQL results")


def _skip_unless_error(stream: JsonStream, key: str) -> None:
    if key == "exception":  # QLever's, which some versions send with 200
        raise UnreadableBodyError("it reported an error")
    stream.value()


@contextmanager
def _document(response: Response) -> Iterator[JsonStream]:
    stream = JsonStream(response.body, _DECODER)
    try:
        first = stream.peek()
        refuse_html(response)
        if first not in ("{", ""):
            raise UnreadableBodyError("it did not send SPARQL results in JSON")
        yield stream
        if stream.peek():
            raise NotJsonError
    except NotJsonError:
        refuse_html(response)
        raise UnreadableBodyError(cut=True) from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise UnreadableBodyError("it did not send SPARQL 1.1 results") from None
