"""The outermost clauses of a query, found without parsing it, so that it can be wrapped.

What lies inside braces goes to the server as it was written, extensions included.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from sln_rdf.errors import SLNError

_TOKEN = re.compile(
    "|".join(
        [
            r"(?P<comment>#[^\n\r]*)",
            *(rf"{q * 3}(?:\\.|(?!{q * 3})[^\\])*+{q * 3}" for q in "\"'"),
            *(rf"{q}(?:\\.|[^{q}\\\n\r])*+{q}" for q in "\"'"),
            r'<[^<>"{}|^`\x00-\x20]*+>',
            r"[?$@]\w++",
            r"(?:\w[\w.-]*+)?:(?:\\.|[\w.:%-])*+",
            r"(?P<word>\w++)",
            r"(?P<open>[{(])|(?P<close>[})])",
        ]
    ),
    re.DOTALL,
)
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
        is_aggregate = re.match(r"(?i)\(\s*(COUNT|SUM|MIN|MAX|AVG)\s*\(", self.head)
        return bool(is_aggregate) and "GROUP" not in self.where.upper() and not self.values

    def definition(self, name: str) -> str:
        """The expression that the SELECT clause gives this name, or else the variable."""
        starts = [start for mark, start, _ in _outermost(self.head) if mark == "("]
        for start, end in pairwise([*starts, len(self.head)]):
            if found := re.match(rf"(?s)\((.*)\b(?i:AS)\s*[?$]{name}\s*\)", self.head[start:end]):
                return found[1]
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
    text = _TOKEN.sub(lambda token: " " if token["comment"] else token[0], query)
    marks = list(_outermost(text))
    first = next((n for n, mark in enumerate(marks) if mark[0] in _FORMS + _UPDATES), None)
    if first is None or marks[first][0] in _UPDATES:
        raise SLNError("this is not a SELECT, ASK, CONSTRUCT or DESCRIBE query")
    form, start, end = marks[first]
    marks = marks[first + 1 :]
    if form == "CONSTRUCT" and marks and marks[0][0] == "{":
        del marks[0]  # the template
    starts = {"head": end}
    for word, position, _ in marks:
        if "VALUES" not in starts and word in (
            "FROM",
            "WHERE",
            "{",
            "ORDER",
            "LIMIT",
            "OFFSET",
            "VALUES",
        ):
            starts.setdefault("WHERE" if word == "{" else word, position)
    ends = [*list(starts.values())[1:], len(text)]
    parts = {w: text[a:b].strip() for (w, a), b in zip(starts.items(), ends, strict=True)}
    return Outline(
        text[:start],
        form,
        parts["head"],
        parts.get("FROM", ""),
        parts.get("WHERE", ""),
        re.sub(r"(?i)^ORDER\s+BY\s*", "", parts.get("ORDER", "")),
        _number(parts["LIMIT"]) if "LIMIT" in parts else None,
        _number(parts["OFFSET"]) if "OFFSET" in parts else 0,
        parts.get("VALUES", ""),
    )


def _outermost(text: str) -> Iterator[tuple[str, int, int]]:
    """The keywords and opening brackets that no bracket encloses."""
    depth = 0
    for token in _TOKEN.finditer(text):
        if depth == 0 and (token["word"] or token["open"]):
            yield token[0].upper(), token.start(), token.end()
        depth += bool(token["open"]) - bool(token["close"])


def _number(clause: str) -> int:
    found = re.fullmatch(r"\w+\s+([0-9]{1,30})", clause)
    if found is None:
        raise SLNError(f"cannot read the query at {clause[:40]!r}")
    return int(found[1])
