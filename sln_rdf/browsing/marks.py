"""The places in a query's text that explain an error or a surprising answer."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

from sln_rdf.browsing.captions import Json
from sln_rdf.budget import Budget
from sln_rdf.errors import LimitError, SLNError
from sln_rdf.sparql import regex
from sln_rdf.sparql.builtins import NoValueError
from sln_rdf.sparql.query import QueryPlan
from sln_rdf.store.snapshot import UNION, Snapshot
from sln_rdf.syntax.sparql import tokens
from sln_rdf.syntax.sparql.cursor import Cursor, SparqlError
from sln_rdf.syntax.sparql.patterns import read_group
from sln_rdf.syntax.sparql.tree import Bgp, Call
from sln_rdf.syntax.sparql.walking import walk
from sln_rdf.syntax.terms import Iri, Leaf, Lit, iri, node_of
from sln_rdf.terms.text import lexical_form
from sln_rdf.terms.xsd import patterns

#: The position of the flags among the arguments. The pattern is the second.
_FLAGS_AT = {"REGEX": 2, "REPLACE": 3}
_NO_FLAGS = _NO_TEXT = Lit('""')
_MOST_WARNINGS = 10


def error_mark(text: str, error: SLNError) -> Json:
    """A mark is a message, and where it is known a line, a column and a length in characters."""
    if not isinstance(error, SparqlError) or error.line is None:
        return {"message": str(error)}
    line = text.split("\n")[error.line - 1 :][:1]
    rest = "".join(line)[max(error.column - 1, 0) :]
    token, start = next(tokens.spans(rest), ("", 0))
    length = 0 if start else len(token.rstrip())
    return {"message": error.cause, "line": error.line, "column": error.column, "length": length}


def warning_marks(snapshot: Snapshot, text: str, plan: QueryPlan, *, is_empty: bool) -> list[Json]:
    """SPARQL has these faults drop a row or leave a value unbound, without a word."""
    show = snapshot.prefixes.show
    found: dict[Leaf, str] = {
        iri(name): f"there is no function {show(name)}, so each call of it is an error"
        for name in plan.undefined_functions()
    }
    found.update(_malformed_patterns(plan))
    if is_empty:
        for name in _strangers(snapshot, plan):
            found[name] = f"{show(node_of(name))} is in no triple of the network"
    if not found:
        return []
    places = _Places(text, snapshot, plan)
    marks = [{"message": message, **places.of(leaf)} for leaf, message in found.items()]
    marks.sort(key=lambda mark: (mark.get("line", 0), mark.get("column", 0)))
    if (rest := len(marks) - _MOST_WARNINGS) > 1:
        marks[_MOST_WARNINGS:] = [{"message": f"there are {rest:,} more warnings"}]
    return marks


def refusal_mark(snapshot: Snapshot, text: str, plan: QueryPlan, budget: Budget) -> Json | None:
    """For a regular expression that is valid, but cannot run under the budget's time limit."""
    for _, pattern, flags in _constant_patterns(plan):
        try:
            regex.matches(Budget(budget.seconds), _NO_TEXT, pattern, flags)
        except NoValueError:
            continue
        except LimitError as error:
            return {"message": str(error), **_Places(text, snapshot, plan).of(pattern)}
    return None


def _constant_patterns(plan: QueryPlan) -> Iterator[tuple[str, Lit, Lit]]:
    """The function, the pattern and the flags of each call that does not compute them."""
    for call in walk(plan.query.body):
        if isinstance(call, Call) and call.name in _FLAGS_AT:
            pattern, flags = call.arguments[1], (*call.arguments, _NO_FLAGS)[_FLAGS_AT[call.name]]
            if isinstance(pattern, Lit) and isinstance(flags, Lit):
                yield call.name, pattern, flags


def _malformed_patterns(plan: QueryPlan) -> Iterator[tuple[Leaf, str]]:
    for function, pattern, flags in _constant_patterns(plan):
        outcome = f"so each call of this {function} is an error"
        if not set(letters := lexical_form(flags)) <= patterns.FLAGS.keys():
            yield flags, f"the flags may be {', '.join(patterns.FLAGS)}, not {flags}, {outcome}"
        elif not patterns.compiled(lexical_form(pattern), letters):
            yield pattern, f"{pattern} is not a regular expression, {outcome}"


def _strangers(snapshot: Snapshot, plan: QueryPlan) -> Iterator[Iri]:
    """The IRIs in triple patterns that the data lacks, as a misspelt one is."""
    view = snapshot.view(UNION)
    blocks = tuple(node for node in walk(plan.query.body) if isinstance(node, Bgp))
    for name in dict.fromkeys(leaf for leaf in walk(blocks) if isinstance(leaf, Iri)):
        node = node_of(name)
        places = (node, None, None), (None, node, None), (None, None, node)
        if not any(next(view.triples(place), None) for place in places):
            yield name


class _Places:
    """The tree keeps no places, so the tokens are read again to see which is which term."""

    def __init__(self, text: str, snapshot: Snapshot, plan: QueryPlan) -> None:
        namespaces = {**snapshot.prefixes.namespaces, **plan.query.prefixes}
        self._cursor = Cursor(text, "the query", namespaces, plan.query.base, read_group)

    @cached_property
    def _first(self) -> dict[Leaf | None, tuple[str, int]]:
        cursor = self._cursor
        first: dict[Leaf | None, tuple[str, int]] = {}
        for position, span in enumerate(tokens.spans(cursor.text)):
            cursor.at = position
            with suppress(SparqlError):
                first.setdefault(cursor.leaf(), span)
        return first

    def of(self, leaf: Leaf) -> Json:
        if leaf not in self._first:
            return {}
        token, offset = self._first[leaf]
        lines = self._cursor.text[:offset].split("\n")
        return {"line": len(lines), "column": len(lines[-1]) + 1, "length": len(token)}
