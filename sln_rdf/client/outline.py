"""The outermost clauses of a query, found among its tokens, so that it can be wrapped.

It is not parsed: what lies inside braces goes to the server as it was written, with any extensions
and any prefixes that only the server knows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from sln_rdf.errors import SLNError
from sln_rdf.syntax.sparql.tokens import spans

_CLAUSES = ("FROM", "WHERE", "{", "ORDER", "LIMIT", "OFFSET", "VALUES")
_ONE_ROW_AGGREGATES = ("COUNT", "SUM", "MIN", "MAX", "AVG")
_RANDOM = ("RAND", "UUID", "STRUUID")
_MERGING = ("DISTINCT", "REDUCED", "GROUP")
_FORMS = ("SELECT", "ASK", "CONSTRUCT", "DESCRIBE")
_UPDATES = ("INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "COPY", "MOVE", "ADD", "WITH")


@dataclass(frozen=True)
class Outline:
    """`prologue form head dataset where order LIMIT OFFSET values`; `where` ends with HAVING."""

    prologue: str
    form: str
    head: str
    dataset: str = ""
    where: str = ""
    order: str = ""
    limit: int | None = None
    offset: int = 0
    values: str = ""

    @property
    def is_sliced(self) -> bool:
        return self.limit is not None or self.offset > 0

    @property
    def is_one_row(self) -> bool:
        """True only if it surely is: an aggregate over all solutions."""
        opening = [token.upper() for token, _ in islice(spans(self.head), 3)]
        is_aggregate = any(opening == ["(", name, "("] for name in _ONE_ROW_AGGREGATES)
        is_grouped = any(word == "GROUP" for word, _ in _outermost(self.where))
        return is_aggregate and not is_grouped and not self.values

    @property
    def random_names(self) -> set[str] | None:
        """The variables that only carry a random value out, or None if one can affect the rows."""
        tokens = [token for token, _ in spans(self._clauses(""))]
        in_head = 1 + len(list(spans(self.head)))
        merges = any(token.upper() in _MERGING for token in tokens)
        names = set()
        for at, (token, following) in enumerate(pairwise(tokens)):
            if token.upper() in _RANDOM and following == "(":
                name = _named_as(tokens, at)
                uses = [n for n, t in enumerate(tokens) if t[0] in "?$" and t[1:] == name]
                is_shown = any(n < in_head and _depth(tokens[:n]) == 0 for n in uses)
                # `FLOOR(RAND() * 10)` repeats, so chance decides which rows become one.
                is_bare = tokens[at - 1] == "(" and "".join(tokens[at + 3 : at + 4]).upper() == "AS"
                may_repeat = token.upper() == "RAND" and not is_bare
                if name is None or len(uses) > 1 + is_shown or (merges and may_repeat):
                    return None
                names.add(name)
        return names

    def definition(self, name: str) -> str:
        """The expression that the SELECT clause gives this name, or else the variable."""
        starts = [start for _, start in _outermost(self.head)]
        for start, end in pairwise([*starts, len(self.head)]):
            item = self.head[start:end]
            match list(spans(item)):
                case [("(", _), *_, (word, at), (variable, _), (")", _)]:
                    if word.upper() == "AS" and variable[1:] == name:
                        return item[1:at]
        return f"?{name}"

    def text(self) -> str:
        return f"{self.prologue}{self._clauses(self.dataset)}"

    def inside(self, head: str, condition: str = "") -> "Outline":
        """`SELECT head` from this query's solutions that meet `condition`."""
        test = condition and f" FILTER({condition})"
        where = f"WHERE {{ {{ {self._clauses('')} }}{test} }}"
        return Outline(self.prologue, "SELECT", head, self.dataset, where)

    def _clauses(self, dataset: str) -> str:
        order = self.order and f"ORDER BY {self.order}"
        limit = "" if self.limit is None else f"LIMIT {self.limit}"
        offset = f"OFFSET {self.offset}" if self.offset else ""
        clauses = self.form, self.head, dataset, self.where, order, limit, offset, self.values
        return " ".join(filter(None, clauses))


def outline(query: str) -> Outline:
    text = _without_comments(query)
    marks = list(_outermost(text))
    first = next((n for n, mark in enumerate(marks) if mark[0] in _FORMS + _UPDATES), None)
    if first is None or marks[first][0] in _UPDATES:
        raise SLNError("this is not a SELECT, ASK, CONSTRUCT or DESCRIBE query")
    form, start = marks[first]
    marks = marks[first + 1 :]
    if form == "CONSTRUCT" and marks and marks[0][0] == "{":
        del marks[0]  # the template
    starts = {"head": start + len(form)}
    for word, position in marks:
        if "VALUES" not in starts and word in _CLAUSES:
            starts.setdefault("WHERE" if word == "{" else word, position)
    ends = [*list(starts.values())[1:], len(text)]
    parts = {w: text[a:b].strip() for (w, a), b in zip(starts.items(), ends, strict=True)}
    return Outline(
        text[:start],
        form,
        parts["head"],
        parts.get("FROM", ""),
        parts.get("WHERE", ""),
        _after(2, parts.get("ORDER", "")),
        _number(parts["LIMIT"]) if "LIMIT" in parts else None,
        _number(parts["OFFSET"]) if "OFFSET" in parts else 0,
        parts.get("VALUES", ""),
    )


def _without_comments(query: str) -> str:
    """A comment would swallow whatever is put after its clause."""
    pieces: list[str] = []
    end = 0
    for token, start in spans(query):
        gap, end = query[end:start], start + len(token)
        pieces += "\n" if "#" in gap else gap, token
    return "".join(pieces)


def _outermost(text: str) -> Iterator[tuple[str, int]]:
    """The tokens that no bracket encloses, in capitals, and where each begins."""
    depth = 0
    for token, start in spans(text):
        if depth == 0:
            yield token.upper(), start
        depth += (token in ("{", "(")) - (token in ("}", ")"))


def _depth(tokens: list[str]) -> int:
    return sum((token in ("{", "(")) - (token in ("}", ")")) for token in tokens)


def _named_as(tokens: list[str], at: int) -> str | None:
    """The variable of the `(... AS ?name)` around this token, if there is one."""
    depth = lowest = 0
    for token, following in pairwise(tokens[at:]):
        if token in ("{", "}"):
            break
        if token.upper() == "AS" and depth == lowest:
            return following[1:]
        depth += (token == "(") - (token == ")")
        lowest = min(lowest, depth)
    return None


def _after(keywords: int, clause: str) -> str:
    return next((clause[start:] for _, start in islice(spans(clause), keywords, None)), "")


def _number(clause: str) -> int:
    digits = _after(1, clause)
    if not (digits.isascii() and digits.isdecimal() and len(digits) <= 30):
        raise SLNError(f"cannot read the query at {clause[:40]!r}")
    return int(digits)
