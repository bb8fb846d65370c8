"""A SHACL report by shape, in an order for people to page through, with each result's causes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rdflib import SH

from sln_rdf.browsing.captions import Captions, Json, digest
from sln_rdf.browsing.words import Searchable, holds_words
from sln_rdf.budget import checking_budget
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.syntax.terms import Iri
from sln_rdf.terms.text import is_blank, to_text
from sln_rdf.validation.findings import Findings
from sln_rdf.validation.report import ValidationReport
from sln_rdf.validation.reporting.entries import ShownResult
from sln_rdf.validation.reporting.groups import ShapeGroup, by_shape
from sln_rdf.validation.reporting.review import Review

_RANKS = {"Violation": 0, "Warning": 1, "Info": 2}
_FIRST_RESULTS = 8


class _ResultPlace(NamedTuple):
    """They sort by the texts of the focus node and the value."""

    focus: str
    value: str
    part: int
    row: int


class _ShapeResults(NamedTuple):
    #: Stands for the shape, wherever an update moves it in the order.
    key: str
    title: str
    severity: str
    parts: list[Findings]
    places: list[_ResultPlace]


class GroupedReport:
    """The gravest shapes first, and of those the ones with most results."""

    def __init__(self, report: ValidationReport) -> None:
        self._review, self._conforms = Review(report, labels=()), report.conforms
        self._terms = self._review.naming.terms
        self._groups = sorted(
            map(self._group, by_shape(filter(len, report.findings), self._review.naming)),
            key=lambda g: (_RANKS.get(g.severity, len(_RANKS)), -len(g.places), g.title, g.key),
        )

    def shapes(self, captions: Captions, words: list[str], part: slice) -> Json:
        """`words` keep the results that have them in the shape's title or in the resource."""
        severities: Counter[str] = Counter()
        for group in self._groups:
            severities[group.severity] += len(group.places)
        narrowed = (_narrowed(captions, group, words) for group in self._groups)
        groups = [group for group in narrowed if group.places]
        items = [
            {"key": group.key, "shape": group.title, "severity": group.severity}
            | self._page(captions, group, slice(_FIRST_RESULTS))
            for group in groups[part]
        ]
        verdict = {"conforms": self._conforms, "severities": severities}
        return verdict | {"total": len(groups), "items": items}

    def results(self, captions: Captions, key: str, words: list[str], part: slice) -> Json:
        """A shape whose faults have been mended has none."""
        for group in self._groups:
            if group.key == key:
                return self._page(captions, _narrowed(captions, group, words), part)
        return {"total": 0, "items": []}

    def _group(self, group: ShapeGroup) -> _ShapeResults:
        parts, shape, texts_of = group.parts, group.parts[0].shape, self._terms.texts_of
        places = [
            _ResultPlace(*texts, number, row)
            for number, part in enumerate(parts)
            for row, texts in checking_budget(
                enumerate(zip(texts_of(part.focus), texts_of(part.value), strict=True))
            )
        ]
        key, severity = digest(to_text(shape.node)), str(shape.severity).removeprefix(str(SH))
        return _ShapeResults(key, group.title, severity, parts, sorted(places))

    def _page(self, captions: Captions, group: _ShapeResults, part: slice) -> Json:
        places, rows = group.places[part], defaultdict(list)
        for place in places:
            rows[place.part].append(place.row)
        shown = self._review.shown(group.parts[n].take(np.array(rows[n])) for n in rows)
        in_turn = dict(zip(rows, map(iter, shown), strict=True))
        items = [self._result(captions, next(in_turn[place.part])) for place in places]
        return {"total": len(group.places), "items": items}

    def _result(self, captions: Captions, result: ShownResult) -> Json:
        naming, path = self._review.naming, result.path(self._terms)
        has_value = result.value != UNBOUND and (path is not None or result.value != result.focus)

        def term(number: int, name: str) -> Json:
            text = self._terms.text(number)
            shown = captions.spelt(text)
            return shown | {"name": name} if is_blank(text) else shown

        return {
            "focus": term(result.focus, naming.owned(result.focus)),
            "path": captions.spelt(path) if isinstance(path, Iri) else naming.path(path),
            "value": term(result.value, naming[result.value]) if has_value else None,
            "message": result.message,
            "causes": list(result.cause_lines(naming)),
        }


def _narrowed(captions: Captions, group: _ShapeResults, words: Sequence[str]) -> _ShapeResults:
    if not (rest := [word for word in words if not holds_words(group.title, [word])]):
        return group
    ids = captions.snapshot.terms.ids_of(place.focus for place in group.places)
    has_words = Searchable(captions.snapshot, ids).holding_all(rest).tolist()
    # A focus node that only the ontology has is unknown to the snapshot.
    pairs = zip(group.places, has_words, strict=True)
    return group._replace(places=[p for p, has in pairs if has or holds_words(p.focus, rest)])
