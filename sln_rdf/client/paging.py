"""Every solution of a SELECT query, from a server that may cap its responses without saying so.

The solutions are counted, fetched in sorted pages, and counted again. A response that is shorter
than an earlier one cannot have hit the cap, and is not counted. Rows with blank nodes are fetched
together, since a label lasts for one response. Rows that chance selects cannot be counted, so
made-up ones show whether the cap was reached.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from rdflib import XSD, BNode, Literal
from rdflib.term import Node

from sln_rdf.budget import Budget
from sln_rdf.client.failures import BlankNodeError, EndpointError, IncompleteError
from sln_rdf.client.limits import hold_bytes
from sln_rdf.client.outline import Outline
from sln_rdf.client.results import Page, Row
from sln_rdf.terms.text import from_text, literal_text

_DIGITS = " ".join(map(str, range(10)))
_FLOATING = (XSD.double, XSD.float)
#: How Virtuoso's STR spells the doubles that are no numbers.
_NOT_NUMBERS = {"inf": "INF", "-inf": "-INF", "nan": "NaN", "-nan": "NaN"}
#: Virtuoso may sort longer literals by their start alone.
_SORTED_WHOLE = 64


def has_blank(rows: list[Row]) -> bool:
    return any(type(term) is BNode for row in rows for term in row)


class _UnsteadyError(IncompleteError):
    """The pages do not add up."""


@dataclass
class Habits:
    """What has been learnt of one server."""

    #: The most rows seen in one response. The cap is no lower, so a shorter one was not capped.
    most_rows: int = 1
    refuses_deep_offsets: bool = False


class Pager:
    """Gets answers that fit in `budget`."""

    def __init__(
        self, url: str, fetch: Callable[[str, Budget], Page], budget: Budget, habits: Habits
    ) -> None:
        self._url, self._send, self._budget, self._habits = url, fetch, budget, habits

    def solutions(self, query: Outline, text: str | None = None) -> Page:
        """`text` is the query as it was written, so that the server's errors point into it."""
        try:
            first = self._fetch(text or query.text())
        except IncompleteError as error:
            if not (_is_too_deep(error) and query.is_sliced):
                raise
            first = self._page(query, query.offset, query.limit)
        return self.unrounded(query, self.complete(query, first))

    def can_return(self, rows: int) -> bool:
        """Whether one response can hold this many rows. It is tried with made-up ones."""
        habits = self._habits
        if rows > habits.most_rows:
            places = " ".join(f"VALUES ?d{n} {{ {_DIGITS} }}" for n in range(len(str(rows))))
            query = f"SELECT ?d0 WHERE {{ {places} }} LIMIT {rows}"
            made_up = self._send(query, Budget(max_rows=rows))
            habits.most_rows = max(habits.most_rows, len(made_up.rows))
        return rows <= habits.most_rows

    def complete(self, query: Outline, first: Page) -> Page:
        """`first`, if that is all of the answer, or else the whole."""
        size, habits = len(first.rows), self._habits
        if size == query.limit or query.is_one_row:
            return first
        if size < habits.most_rows and not first.doubtful:
            return first
        if query.random_names is None:  # a count would be of other rows
            if self.can_return(size + 1):
                return first
            cause = f"the answer fills a response of {size:,} rows, and is random, so that it"
            raise IncompleteError(self._url, f"{cause} cannot be paged; add LIMIT {size}")
        total = self._count(query)
        habits.most_rows = max(habits.most_rows, size)
        if total == size:
            return first
        if total < size or not size:
            raise self._unsteady(f"it sent {size:,} rows and then counted {total:,}")
        self._budget.hold(total)
        *earlier, last = _tie_breakers(query, first)
        for keys in earlier:
            try:
                return self._paged(query, first, total, keys)
            except EndpointError as error:
                if not (isinstance(error, _UnsteadyError) or _is_unsortable(error)):
                    raise
        return self._paged(query, first, total, last)

    def _fetch(self, query: str) -> Page:
        return self._send(query, self._budget)

    def _paged(self, query: Outline, first: Page, total: int, keys: str) -> Page:
        pages, held = [], 0
        for page in self._pages(query, first.names, len(first.rows), total, keys):
            hold_bytes(self._budget, held := held + page.size)
            pages.append(_in_columns(page, first.names))
        if sum(has_blank(page.rows) for page in pages) > 1:
            raise self._scattered(len(first.rows))
        rows = [row for page in pages for row in page.rows]
        whole = Page(first.names, rows, any(page.rounds for page in pages))
        self._check(query, whole, total, is_sorted=bool(keys))
        return whole

    def _pages(
        self, query: Outline, names: list[str], size: int, total: int, keys: str
    ) -> Iterator[Page]:
        if not (query.order or query.is_sliced):
            blank = " || ".join(f"(BOUND(?{name}) && isBlank(?{name}))" for name in names)
            head = " ".join(f"?{name}" for name in names)
            yield (page := self._fetch(query.inside(head, blank or "false").text()))
            blank_rows = len(page.rows)
            if blank_rows >= size and self._count(query.inside(head, blank)) > blank_rows:
                raise self._scattered(size)
            if blank_rows:
                query, total = query.inside(head, f"!({blank})"), total - blank_rows
        ordered = replace(query, order=f"{query.order} {keys}".strip())
        done = 0
        while done < total:
            page = self._page(ordered, query.offset + done, min(size, total - done))
            if not page.rows:
                break
            yield page
            done += len(page.rows)

    def _page(self, ordered: Outline, offset: int, limit: int | None) -> Page:
        if not (ordered.order and self._habits.refuses_deep_offsets):
            try:
                return self._fetch(replace(ordered, offset=offset, limit=limit).text())
            except IncompleteError as error:
                if not _is_too_deep(error):
                    raise
                self._habits.refuses_deep_offsets = True
        # Virtuoso sorts any number of rows in a sub-query and keeps their order, which SPARQL
        # itself does not promise.
        nested = replace(ordered, offset=0, limit=None).inside("*")
        return self._fetch(replace(nested, offset=offset, limit=limit).text())

    def _check(self, query: Outline, whole: Page, total: int, *, is_sorted: bool) -> None:
        """As many different rows as there are solutions are all of them, whatever the order was."""
        rows = whole.rows
        if len(rows) != total:
            raise self._unsteady(f"its pages hold {len(rows):,} of {total:,} rows")
        if (now := self._count(query)) != total:
            raise self._unsteady(f"it counted {total:,} rows before paging and {now:,} after")
        steady = [n for n, name in enumerate(whole.names) if name not in (query.random_names or ())]
        if len(steady) < len(whole.names):  # random values would make any two rows differ
            rows = [tuple(row[n] for n in steady) for row in rows]
        different = len(set(rows))
        # Rounding may make two rows alike. They are asked for again, with their texts.
        blurred = _rounded_columns(query, whole) and "?sln_text" not in query.head
        if different < total and not is_sorted and not blurred:
            raise self._unsteady(f"its unsorted pages hold {different:,} of {total:,} rows")
        if different < total and steady and not (query.is_sliced or blurred):
            head = " ".join(f"?{whole.names[n]}" for n in steady)
            expected = self._count(replace(query, order="").inside(f"DISTINCT {head}"))
            if different < expected:
                raise self._unsteady(f"its pages hold {different:,} of {expected:,} distinct rows")

    def _count(self, query: Outline) -> int:
        unsliced = replace(query, order="", offset=0, limit=None)
        rows = self._fetch(unsliced.inside("(COUNT(*) AS ?sln_rows)").text()).rows
        if len(rows) != 1 or not str(rows[0][0]).isdecimal():
            raise IncompleteError(self._url, "it did not count the rows, so some may be missing")
        total = max(0, int(str(rows[0][0])) - query.offset)
        return total if query.limit is None else min(total, query.limit)

    def unrounded(self, query: Outline, page: Page) -> Page:
        """Ask again, for the text of the doubles too: STR keeps the digits that results drop."""
        columns = _rounded_columns(query, page)
        if not columns:
            return page
        head = " ".join(f"?{name}" for name in page.names)
        if query.order:  # a sub-query would lose it, and Virtuoso cannot reuse an AS name
            texts = (f"(STR({query.definition(page.names[n])}) AS ?sln_text{n})" for n in columns)
            own = query.head[:-1] + head if query.head.endswith("*") else query.head
            wider = replace(query, head=" ".join([own, *texts]))
        else:
            texts = (f"(STR(?{page.names[n]}) AS ?sln_text{n})" for n in columns)
            wider = query.inside(" ".join([head, *texts]))
        width = len(page.names)
        rows = []
        for row in self.complete(wider, self._fetch(wider.text())).rows:
            exact = list(row[:width])
            for n, text in zip(columns, row[width:], strict=True):
                if isinstance(term := row[n], Literal) and _is_floating(term):
                    spelt = _NOT_NUMBERS.get(str(text), str(text))
                    exact[n] = from_text(literal_text(spelt, term.datatype))
            rows.append(tuple(exact))
        return Page(page.names, rows)

    def _unsteady(self, sign: str) -> IncompleteError:
        cause = f"no complete answer: {sign}. The data changed meanwhile, or its order is unstable"
        return _UnsteadyError(self._url, cause)

    def _scattered(self, size: int) -> BlankNodeError:
        return BlankNodeError(
            f"{self._url}: the rows with blank nodes do not fit in one response of {size:,} rows,"
            " and their labels do not last from one request to the next. Raise the endpoint's"
            " row cap, or ask for less"
        )


def _tie_breakers(query: Outline, first: Page) -> list[str]:
    """The sort keys to try, in turn, for an order that is the same on every page."""
    names = [f"?{name}" for name in first.names if name not in (query.random_names or ())]
    plain = " ".join(names)
    if not first.capped:
        return [plain]
    # Virtuoso refuses a computed key of over 1,900 bytes, and cannot carry a much longer text
    # through a sort at all. Unsorted pages will do if all their rows differ.
    hashed = " ".join(f"MD5(STR({name})) LANG({name}) DATATYPE({name})" for name in names)
    literals = (term for row in first.rows for term in row if isinstance(term, Literal))
    if query.is_sliced or any(len(literal) > _SORTED_WHOLE for literal in literals):
        return [hashed, plain, ""]
    return [plain, hashed, ""]


def _is_unsortable(error: EndpointError) -> bool:
    return error.cause.startswith(("Virtuoso 22", "Virtuoso 37000", "Virtuoso 42S22"))


def _is_too_deep(error: IncompleteError) -> bool:
    """Virtuoso's refusal of an ORDER BY whose OFFSET and LIMIT pass MaxSortedTopRows."""
    return "SR353" in error.cause


def _rounded_columns(query: Outline, page: Page) -> list[int]:
    """A random number is as good with fewer digits."""
    if not page.rounds:
        return []
    floating = {n for row in page.rows for n, term in enumerate(row) if _is_floating(term)}
    return sorted(n for n in floating if page.names[n] not in (query.random_names or ()))


def _is_floating(term: Node | None) -> bool:
    return isinstance(term, Literal) and term.datatype in _FLOATING


def _in_columns(page: Page, names: list[str]) -> Page:
    """`SELECT *` may list the variables in another order each time."""
    if page.names == names:
        return page
    cells = (dict(zip(page.names, row, strict=True)) for row in page.rows)
    return Page(names, [tuple(map(row.get, names)) for row in cells], page.rounds)
