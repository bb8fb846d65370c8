"""Answer a query for a few facts about given nodes, with no plan and no array.

Planning and NumPy's calls cost ten times what such a query needs. Texts that differ only in their
constants have one *outline*, which is parsed once. Whatever is not plainly a look-up, or turns out
to touch many rows, is left to the evaluator, which also reports every error.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from sln_rdf.engine.keys import pack
from sln_rdf.engine.rule import UNBOUND, is_auxiliary
from sln_rdf.errors import SLNError
from sln_rdf.sparql.constants import may_be_respelt
from sln_rdf.sparql.planner import joined
from sln_rdf.sparql.writers import ShortAnswer
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.cursor import TYPE, Cursor
from sln_rdf.syntax.sparql.parser import parse_query, read_prologue
from sln_rdf.syntax.sparql.patterns import read_group
from sln_rdf.syntax.sparql.walking import in_scope
from sln_rdf.syntax.terms import Blank, Iri, Leaf, Lit, Var, text_of
from sln_rdf.terms import View

_LONGEST_TEXT, _MOST_PATTERNS, _LONGEST_ANSWER = 4000, 16, 200_000
#: How many rows and predicates a look-up may touch. The evaluator does more in less time.
_MOST_STEPS = 400
#: The id of a constant that the store lacks.
_UNKNOWN = (1 << 31) - 1
_NOT_CONSTANTS = frozenset([*"{}()[].;,*a", "SELECT", "WHERE", "ASK", "OPTIONAL", "DISTINCT"])

#: The id of each constant, and then of each variable.
_Row: TypeAlias = list[int]
#: The places in a row of a pattern's subject, predicate and object.
_Places: TypeAlias = tuple[int, int, int]


class _LookUpPlan(NamedTuple):
    variables: int
    required: list[_Places]
    optionals: list[list[_Places]]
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
        words, constants = _without_constants(Cursor(text, "", namespaces, base, read_group))
        outline = _outline(words, len(constants))
        if outline is None or any(map(may_be_respelt, constants)):
            return None
        ids = [number or _UNKNOWN for number in map(view.terms.id_of, constants)]
        rows = _RowWalk(view).solve(outline, ids + [UNBOUND] * outline.variables)
        return _answer(view, outline, rows)
    except (SLNError, _NoLookUpError):
        return None


def _without_constants(cursor: Cursor) -> tuple[str, list[str]]:
    """The query after its prologue, with `<n>` or `"n"` for the nth constant; and the constants."""
    read_prologue(cursor)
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
    """Patterns and then OPTIONAL groups of patterns, with DISTINCT or LIMIT at most."""
    try:
        query = parse_query(words)
        body, pattern, groups = query.body, query.body.pattern, []
        is_plain = not (body.group_by or body.having or body.values or body.order_by or body.offset)
        shown = body.projection or in_scope(body)
        names = [variable for variable in shown if isinstance(variable, Var)]
        if query.form not in ("SELECT", "ASK") or query.dataset or not is_plain:
            return None
        if len(set(names)) < len(shown):
            return None
        while isinstance(pattern, tree.LeftJoin) and not pattern.tests:
            groups.append(_triples_of(pattern.right))
            pattern = pattern.left
        groups = [_triples_of(pattern), *reversed(groups)]
        if sum(map(len, groups)) > _MOST_PATTERNS:
            return None
        leaves = [leaf for group in groups for triple in group for leaf in triple]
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
    is_distinct = body.duplicates is not None
    return _LookUpPlan(len(variables), required, optionals, columns, is_distinct, body.limit)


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
    def __init__(self, view: View) -> None:
        self._view = view
        self._steps_left = _MOST_STEPS

    def solve(self, outline: _LookUpPlan, start: _Row) -> list[_Row]:
        rows = self._match_all(outline.required, [start])
        for patterns in outline.optionals:
            rows = [found for row in rows for found in self._match_all(patterns, [row]) or [row]]
        return rows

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
