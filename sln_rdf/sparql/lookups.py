"""Answer a query for a few facts about given nodes, with no plan and no array.

Planning and NumPy's calls cost ten times what such a query needs. Texts that differ only in their
constants have one *outline*, which is parsed once. Whatever is not plainly a look-up, or turns out
to touch many rows, is left to the evaluator, which also reports every error.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache, partial
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from sln_rdf.engine.keys import pack
from sln_rdf.engine.rule import UNBOUND, is_auxiliary
from sln_rdf.errors import SLNError
from sln_rdf.sparql.constants import may_be_respelt
from sln_rdf.sparql.planner import joined
from sln_rdf.sparql.row_tests import is_for_one_row, truth
from sln_rdf.sparql.writers import ShortAnswer
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.cursor import TYPE, Cursor
from sln_rdf.syntax.sparql.parser import parse_query, read_prologue
from sln_rdf.syntax.sparql.patterns import read_group
from sln_rdf.syntax.sparql.walking import in_scope, walk
from sln_rdf.syntax.terms import Blank, Iri, Leaf, Lit, Var, text_of
from sln_rdf.terms import View

_LONGEST_TEXT, _MOST_PATTERNS, _LONGEST_ANSWER = 4000, 16, 200_000
#: How many rows, predicates and tested terms a look-up may touch. Past that, arrays are quicker.
_MOST_STEPS = 400
#: The bounds on the FILTERs: their operators and operands, and the characters of a term they read.
_MOST_TEST_PARTS, _LONGEST_TESTED = 40, 4000
#: The id of a constant that the store lacks.
_UNKNOWN = (1 << 31) - 1
_NOT_CONSTANTS = frozenset([*"{}()[].;,*a=!<>", "!=", "&&", "||"]).union(
    ["SELECT", "WHERE", "ASK", "OPTIONAL", "DISTINCT", "FILTER"]
)
#: It only finds where to cut. The parser reads both parts.
_PREFIX_LINES = re.compile(
    r"(?:\s*+PREFIX [\w ]*+: *+<[^>\s]*+>(?=\s))++", re.ASCII | re.IGNORECASE
)

#: The id of each constant, and then of each variable.
_Row: TypeAlias = list[int]
#: The places in a row of a pattern's subject, predicate and object.
_Places: TypeAlias = tuple[int, int, int]


class _LookUpPlan(NamedTuple):
    variables: int
    places: dict[Leaf, int]
    #: The places of the constants that stand in patterns, and so need an id.
    sought: list[int]
    required: list[_Places]
    #: Each with the FILTERs inside it.
    optionals: list[tuple[list[_Places], tuple[tree.Expr, ...]]]
    tests: tuple[tree.Expr, ...]
    #: The places of the columns by their names, or None for an ASK.
    columns: dict[str, int] | None
    distinct: bool
    limit: int | None


class _NoLookUpError(Exception):
    pass


def look_up(
    view: View, text: str, namespaces: Mapping[str, str], base: str | None
) -> ShortAnswer | None:
    """The answer in the default graph `view`, or None if the evaluator must give it."""
    if len(text) > _LONGEST_TEXT:
        return None
    try:
        words, constants = _without_constants(_after_prologue(text, namespaces, base))
        outline = _outline(words, len(constants))
        if outline is None:
            return None
        start = [UNBOUND] * (len(constants) + outline.variables)
        for place in outline.sought:
            if may_be_respelt(constants[place]):
                return None
            start[place] = view.terms.id_of(constants[place]) or _UNKNOWN
        return _answer(view, outline, _RowWalk(view, outline, constants).solve(start))
    except (SLNError, _NoLookUpError):
        return None


def _after_prologue(text: str, namespaces: Mapping[str, str], base: str | None) -> Cursor:
    """A client sends the same prefixes with each query, and they may be most of its text."""
    end = found.end() if (found := _PREFIX_LINES.match(text)) else 0
    cursor = Cursor(text[end:], "", namespaces, base, read_group)
    cursor.declared |= _declared(text[:end], base)
    read_prologue(cursor)
    return cursor


@lru_cache(64)
def _declared(prologue: str, base: str | None) -> Mapping[str, str]:
    read_prologue(cursor := Cursor(prologue, "", {}, base, read_group))
    return cursor.declared


def _without_constants(cursor: Cursor) -> tuple[str, list[str]]:
    """The rest of the query, with `<n>` or `"n"` for the nth constant; and the constants."""
    tokens, words, constants = cursor.tokens, [""], [str(TYPE)]
    while token := tokens[cursor.at]:
        is_plain = token in _NOT_CONSTANTS or token[0] in "?$_" or words[-1].upper() == "LIMIT"
        if is_plain or not isinstance(leaf := cursor.leaf(), Iri | Lit):
            words.append(token)
            cursor.at += 1
        else:
            words.append(f"<{len(constants)}>" if type(leaf) is Iri else f'"{len(constants)}"')
            constants.append(text_of(leaf))
    return " ".join(words), constants


@lru_cache(512)
def _outline(words: str, constants: int) -> _LookUpPlan | None:
    """Patterns and then OPTIONAL groups of patterns, with FILTER, DISTINCT or LIMIT at most."""
    try:
        query = parse_query(words)
        body = query.body
        is_plain = not (body.group_by or body.having or body.values or body.order_by or body.offset)
        shown = body.projection or in_scope(body)
        names = [variable for variable in shown if isinstance(variable, Var)]
        if query.form not in ("SELECT", "ASK") or query.dataset or not is_plain:
            return None
        if len(set(names)) < len(shown):
            return None
        groups, tests = zip(*_groups_of(body.pattern), strict=True)
        parts = list(walk(tests))
        is_small = sum(map(len, groups)) <= _MOST_PATTERNS and len(parts) <= _MOST_TEST_PARTS
        if not (is_small and all(map(is_for_one_row, parts))):
            return None
        matched = [leaf for group in groups for triple in group for leaf in triple]
        leaves = [*matched, *(part for part in parts if isinstance(part, Var | Iri | Lit))]
        variables = dict.fromkeys(x for x in (*leaves, *names) if isinstance(x, Var | Blank))
        places: dict[Leaf, int] = {variable: constants + n for n, variable in enumerate(variables)}
        places |= {x: 0 if x == TYPE else int(x[1:-1]) for x in leaves if x not in variables}
        known = set(range(constants))
        required, *optionals = (
            _in_order([(places[s], places[p], places[o]) for s, p, o in group], known)
            for group in groups
        )
    except (SLNError, _NoLookUpError):
        return None
    columns = None if query.form == "ASK" else {name.name: places[name] for name in names}
    return _LookUpPlan(
        len(variables),
        places,
        sorted({places[leaf] for leaf in matched if leaf not in variables}),
        required,
        list(zip(optionals, tests[1:], strict=True)),
        tests[0],
        columns,
        body.duplicates is not None,
        body.limit,
    )


def _groups_of(
    pattern: tree.GraphPattern,
) -> list[tuple[list[tuple[Leaf, Leaf, Leaf]], tuple[tree.Expr, ...]]]:
    """The required triples with the FILTERs of the whole, and then each OPTIONAL with its own."""
    tests: tuple[tree.Expr, ...] = ()
    if isinstance(pattern, tree.Filter):
        tests, pattern = pattern.tests, pattern.pattern
    optionals = []
    while isinstance(pattern, tree.LeftJoin):
        optionals.append((_triples_of(pattern.right), pattern.tests))
        pattern = pattern.left
    return [(_triples_of(pattern), tests), *reversed(optionals)]


def _triples_of(pattern: tree.GraphPattern) -> list[tuple[Leaf, Leaf, Leaf]]:
    triples: list[tuple[Leaf, Leaf, Leaf]] = []
    for part in joined([pattern]):
        if not isinstance(part, tree.Bgp):
            raise _NoLookUpError
        for subject, predicate, object_ in part.triples:
            if not all(map(_is_variable_or_slot, (subject, predicate, object_))):
                raise _NoLookUpError
            triples.append((subject, cast(Leaf, predicate), object_))
    return triples


def _is_variable_or_slot(part: object) -> bool:
    """A path is neither, nor is a constant that the text does not spell, as of a collection."""
    if isinstance(part, Iri | Lit):
        return part == TYPE or part[1:-1].isdecimal()
    return isinstance(part, Var | Blank)


def _in_order(patterns: list[_Places], known: set[int]) -> list[_Places]:
    """Each has an end that is `known` by its turn. The members of a class are sought last."""
    ordered = []
    while patterns:
        best = max(patterns, key=lambda x: (x[0] in known, x[2] in known, x[1] != 0))
        if best[0] not in known and best[2] not in known:
            raise _NoLookUpError
        patterns.remove(best)
        ordered.append(best)
        known.update(best)
    return ordered


class _RowWalk:
    def __init__(self, view: View, outline: _LookUpPlan, constants: Sequence[str]) -> None:
        self._view, self._outline, self._constants = view, outline, constants
        self._steps_left = _MOST_STEPS

    def solve(self, start: _Row) -> list[_Row]:
        rows = self._match_all(self._outline.required, [start])
        for patterns, tests in self._outline.optionals:
            rows = [
                found
                for row in rows
                for found in self._passing(self._match_all(patterns, [row]), tests) or [row]
            ]
        return self._passing(rows, self._outline.tests)

    def _passing(self, rows: list[_Row], tests: Iterable[tree.Expr]) -> list[_Row]:
        for test in tests:
            rows = [row for row in rows if truth(test, partial(self._text, row))]
        return rows

    def _text(self, row: _Row, leaf: Leaf) -> str | None:
        self._steps_left -= 1
        if (place := self._outline.places[leaf]) < len(self._constants):
            text = self._constants[place]
        elif row[place]:
            text = self._view.terms.text(row[place])
        else:
            return None
        if self._steps_left < 0 or len(text) > _LONGEST_TESTED:
            raise _NoLookUpError
        return text

    def _match_all(self, patterns: Iterable[_Places], rows: list[_Row]) -> list[_Row]:
        for places in patterns:
            found: list[_Row] = []
            for row in rows:
                self._match(places, row, found)
            rows = found
        return rows

    def _match(self, places: _Places, row: _Row, found: list[_Row]) -> None:
        s, p, o = places
        if not (row[s] or row[o]):  # an OPTIONAL left both ends unbound
            raise _NoLookUpError
        self._steps_left -= 1
        if not row[p]:
            if _UNKNOWN not in (row[s], row[o]):
                for predicate in self._view.predicates(row[s] or None, row[o] or None):
                    if not is_auxiliary(predicate):
                        self._match(places, _with(row, p, predicate), found)
        elif (pairs := self._view.facts.get(row[p])) is None:
            pass
        elif row[s] and row[o]:
            if pairs.has(pack(row[s], row[o])):
                found.append(row)
        else:
            node, free = (row[s], o) if row[s] else (row[o], s)
            # Counting costs more than reading a few, and the great hubs are objects.
            if not row[s] and pairs.count(np.array([node]), True) > self._steps_left:
                raise _NoLookUpError
            neighbours = pairs.neighbours(node, not row[s])
            self._steps_left -= len(neighbours)
            for neighbour in neighbours[:_MOST_STEPS]:
                found.append(_with(row, free, neighbour))
        if self._steps_left < 0:
            raise _NoLookUpError


def _with(row: _Row, place: int, number: int) -> _Row:
    row = row.copy()
    row[place] = number
    return row


def _answer(view: View, outline: _LookUpPlan, rows: Sequence[_Row]) -> ShortAnswer | None:
    if outline.columns is None:
        return bool(rows) and outline.limit != 0
    places = outline.columns.values()
    shown = [tuple([row[place] for place in places]) for row in rows]
    if outline.distinct:
        shown = list(dict.fromkeys(shown))
    # The evaluator cuts a long answer, so that pages of it fit together.
    if outline.limit is not None and len(shown) > outline.limit:
        return None
    text, plain = view.terms.text, view.terms.twins.plain.get
    texts = [[text(plain(number, number)) for number in row] for row in shown]
    if sum(sum(map(len, row)) for row in texts) > _LONGEST_ANSWER:
        return None
    return tuple(outline.columns), texts
