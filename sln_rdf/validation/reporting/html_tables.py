"""A report for a notebook: a table of examples for each of the shapes with the most results."""

from collections.abc import Iterable, Sequence
from itertools import islice

from sln_rdf.notebook import (
    MOST_ROWS,
    html_heading,
    html_note,
    html_output,
    html_section,
    html_table,
)
from sln_rdf.syntax.shacl import ShapesGraph
from sln_rdf.validation.data import DataView
from sln_rdf.validation.evaluation import Evaluation
from sln_rdf.validation.findings import Findings
from sln_rdf.validation.reporting.causes import CauseFinder
from sln_rdf.validation.reporting.entries import ShownResult
from sln_rdf.validation.reporting.groups import ShapeGroup, by_shape
from sln_rdf.validation.reporting.naming import Naming
from sln_rdf.wording import counted

_MOST_SHAPES = 15


def report_html(
    verdict: str | None,
    findings: Sequence[Findings],
    shapes: ShapesGraph,
    data: DataView,
    *notes: str,
) -> str:
    naming = Naming(shapes, data, None, labels=())
    groups = by_shape(filter(len, findings), naming)
    finder = CauseFinder(Evaluation(shapes, data), naming)
    size = f"{_results(groups)} from {counted(len(groups), 'shape')}" if groups else None
    parts = [html_heading(": ".join(filter(None, (verdict, size))) or "no results")]
    parts += (_section(group, finder, naming) for group in groups[:_MOST_SHAPES])
    if rest := groups[_MOST_SHAPES:]:
        parts.append(html_note(f"and {_results(rest)} from {counted(len(rest), 'more shape')}"))
    return html_output(*parts, *map(html_note, notes))


def _results(groups: Iterable[ShapeGroup]) -> str:
    return counted(sum(group.total for group in groups), "result")


def _section(group: ShapeGroup, finder: CauseFinder, naming: Naming) -> str:
    examples = (result for part in group.examples() for result in finder.explained(part))
    rows = [_row(result, naming) for result in islice(examples, MOST_ROWS)]
    table = html_table(["focus node", "path", "value", "message"], rows)
    rest = group.total - len(rows)
    return html_section(group.heading(naming), table, html_note(f"and {rest:,} more") * bool(rest))


def _row(result: ShownResult, naming: Naming) -> list[str | list[str]]:
    message = [result.message, *result.cause_lines(naming)]
    return [naming.owned(result.focus), *result.path_and_value(naming), message]
