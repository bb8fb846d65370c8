"""Where a result is to be mended: at its offending triple, or else at its focus node.

Its place is the first of these that a file states:

1. the offending triple, at the line where its object begins. For a path of several steps, that is
   the step that arrives at the value;
2. another triple between the focus node and the value, such as the one that an inverse came from;
3. the focus node, where it is first a subject;
4. the focus node as an object.

The data files are searched in their order, then the ontology and the background, each with its
imports. Loading records no lines: a file that holds a shown result is read once more, and RDF/XML
stays in memory for that. Its lines are those of the starts of elements.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from sln_rdf.engine.keys import Ints, pack, second_of
from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.sparql import follow_path
from sln_rdf.store.origins import FileOrigin, Sought, find_places
from sln_rdf.syntax.paths import (
    AlternativePath,
    InversePath,
    PropertyPath,
    RepeatedPath,
    SequencePath,
    inverted,
)
from sln_rdf.syntax.shacl import ShapesGraph
from sln_rdf.syntax.terms import Iri
from sln_rdf.terms import View
from sln_rdf.terms.text import folded, to_text
from sln_rdf.terms.twins import plain_text
from sln_rdf.validation.reporting.entries import ShownResult

_MOST_LINKS = 3


def place_results(
    results: Sequence[ShownResult], origins: Sequence[FileOrigin], shapes: ShapesGraph, view: View
) -> None:
    """Give each of them, and each of their causes, its place."""
    if origins:
        every = list(dict.fromkeys(one for result in results for one in result.with_causes()))
        requests = [list(_patterns(result, shapes, view)) for result in every]
        for result, place in zip(every, find_places(origins, requests), strict=True):
            result.place = place


def _patterns(result: ShownResult, shapes: ShapesGraph, view: View) -> Iterator[Sought]:
    """From the best to the last resort."""
    findings, focus = result.findings, _text(view, result.focus)
    if result.value != UNBOUND:
        value, path = _text(view, result.value), result.path(view.terms)
        if isinstance(path, Iri):
            yield focus, path, value
        elif path is not None:
            links = _last_links(view, path, np.array([result.focus]), result.value)
            yield from islice(links, _MOST_LINKS)
        if value != focus:  # for a query's value, or a link that a rule derived from another
            yield from ((focus, None, value), (value, None, focus))
    yield focus, None, None
    if targets := shapes.targets.get(findings.shape.node):
        yield from ((None, to_text(predicate), focus) for predicate in targets.objects_of)
    yield None, None, focus


def _text(view: View, number: int) -> str:
    return folded(plain_text(view.terms.text(number)))


def _last_links(view: View, path: PropertyPath, starts: Ints, end: int) -> Iterator[Sought]:
    """The triples by which `path` arrives at `end`, from one of `starts`."""
    match path:
        case Iri():
            pairs = view.facts.get(view.terms.id_of(path) or UNBOUND, EMPTY)
            for start in starts[pairs.contains(pack(starts, end))].tolist():
                yield _text(view, start), path, _text(view, end)
        case InversePath(Iri() as predicate):
            pairs = view.facts.get(view.terms.id_of(predicate) or UNBOUND, EMPTY)
            for start in starts[pairs.contains(pack(np.full_like(starts, end), starts))].tolist():
                yield _text(view, end), predicate, _text(view, start)
        case InversePath(inner):
            yield from _last_links(view, inverted(inner), starts, end)
        case AlternativePath(parts):
            for part in parts:
                yield from _last_links(view, part, starts, end)
        case RepeatedPath(inner):
            stops = _ends(view, RepeatedPath(inner, "*"), starts) if path.more else starts
            yield from _last_links(view, inner, stops, end)
        case SequencePath([*before, last]):
            rest = SequencePath(tuple(before)) if len(before) > 1 else before[0]
            stops = _ends(view, rest, starts)
            yield from _last_links(view, last, stops, end)
            if end in stops:  # the last part may have taken no step
                yield from _last_links(view, rest, starts, end)


def _ends(view: View, path: PropertyPath, starts: Ints) -> Ints:
    return np.unique(second_of(follow_path(view, path, starts)))
