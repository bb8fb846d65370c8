"""A report, set against a baseline and against the files that it is about."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, repeat

import numpy as np
from rdflib import Graph

from sln_rdf.engine.keys import Mask
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.store.origins import FileOrigin
from sln_rdf.syntax.shacl import tree
from sln_rdf.validation.evaluation import Evaluation
from sln_rdf.validation.findings import Findings
from sln_rdf.validation.options import Options
from sln_rdf.validation.report import ValidationReport
from sln_rdf.validation.report_text import result_blocks
from sln_rdf.validation.reporting.baseline import Baseline, Candidate, known_blocks, known_results
from sln_rdf.validation.reporting.causes import CauseFinder
from sln_rdf.validation.reporting.entries import ShownResult
from sln_rdf.validation.reporting.identity import ResultCells, harmless, one_message, path_cell
from sln_rdf.validation.reporting.listing import ListedResult, Listing
from sln_rdf.validation.reporting.naming import Naming
from sln_rdf.validation.reporting.places import place_results
from sln_rdf.wording import counted


class Review:
    """`options` say which severities are allowed, and `language` which message is shown.

    `labels` is as for `Naming`.
    """

    def __init__(
        self,
        report: ValidationReport,
        origins: Sequence[FileOrigin] = (),
        baseline: Baseline | None = None,
        options: Options | None = None,
        language: str | None = None,
        labels: Sequence[Graph] | None = None,
    ) -> None:
        self.report, self.baseline, self._labels = report, baseline, labels
        self._origins, self._options, self._language = origins, options or Options(), language

    @cached_property
    def naming(self) -> Naming:
        return Naming(self.report.shapes, self.report.data, self._language, self._labels)

    @cached_property
    def _known(self) -> list[Mask]:
        """For each of the report's findings, the rows that the baseline has."""
        report, baseline = self.report, self.baseline
        if baseline is None:
            return [np.zeros(len(part), np.bool_) for part in report.findings]
        if baseline.blocks is None:
            new = [one for part in report.findings for one in self._candidates(part)]
            known = known_results(baseline.results, new)
        else:
            parts = (result_blocks(part, report.shapes, report.wording) for part in report.findings)
            known = known_blocks(baseline.blocks, [block for part in parts for block in part])
        ends = list(accumulate(map(len, report.findings)))
        return np.split(np.array(known, np.bool_), ends)[:-1]

    @cached_property
    def new(self) -> list[Findings]:
        """The results that the baseline does not have: without one, all."""
        parts = zip(self.report.findings, self._known, strict=True)
        return [
            part.take(np.flatnonzero(~known)) if known.any() else part
            for part, known in parts
            if not known.all()
        ]

    @property
    def passes(self) -> bool:
        if self.report.conforms or self.baseline is None:
            return self.report.conforms
        return all(self._options.allows(part.shape.severity) for part in self.new)

    def comparison(self) -> str:
        """With the baseline, in a line."""
        assert self.baseline is not None
        known = sum(int(rows.sum()) for rows in self._known)
        gone = len(self.baseline.blocks or self.baseline.results) - known
        new = counted(sum(map(len, self.new)), "new result")
        return f"{new}; {known:,} in the baseline too, and {gone:,} only there"

    def shown(self, parts: Iterable[Findings]) -> list[list[ShownResult]]:
        """With their causes and places, which are sought for these alone."""
        report = self.report
        finder = CauseFinder(Evaluation(report.shapes, report.data), self.naming)
        shown = [finder.explained(part) for part in parts]
        every = [result for results in shown for result in results]
        place_results(every, self._origins, report.shapes, report.data.view)
        return shown

    def listing(self, *, with_known: bool) -> Listing:
        """The results in the order of the files."""
        parts = self.report.findings if with_known else self.new
        flags = self._known if with_known else [np.zeros(len(part), np.bool_) for part in parts]
        results: list[ListedResult] = []
        for part, shown, known in zip(parts, self.shown(parts), flags, strict=True):
            is_allowed = self.report.conforms or self._options.allows(part.shape.severity)
            columns = shown, self._cells(part), known.tolist(), repeat(is_allowed)
            results += map(ListedResult, *columns)
        files = [origin.document.name for origin in self._origins]
        ranks = {file: rank for rank, file in enumerate(dict.fromkeys(files))}

        def order(result: ListedResult) -> tuple[int, int, ResultCells]:
            file, line = result.shown.place or ("", 0)
            return ranks.get(file, len(ranks)), line or 0, result.cells

        has_baseline = self.baseline is not None
        return Listing(sorted(results, key=order), self.naming, files, has_baseline)

    def _cells(self, findings: Findings) -> Iterator[ResultCells]:
        shape, cells, language = findings.shape, self.naming.data_cells, self._language
        own_path = path_cell(shape.path)
        paths = repeat(UNBOUND) if findings.path is None else findings.path.tolist()
        name = self.naming.shape_cells.of_node(shape.node)
        component = harmless(str(tree.component_of(findings.constraint)))
        alike = name, component, harmless(str(shape.severity))
        messages = self.report.wording.messages(findings)
        words = {each: one_message(each, language) for each in set(messages)}
        columns = findings.focus.tolist(), paths, findings.value.tolist(), messages
        for focus, path, value, said in zip(*columns, strict=False):
            yield ResultCells(
                cells[focus], cells[path] or own_path, cells[value], *alike, words[said]
            )

    def _candidates(self, findings: Findings) -> Iterator[Candidate]:
        component = tree.component_of(findings.constraint)
        queries = [c for c in findings.shape.constraints if tree.source_of(c) is not None]
        needs_message = sum(tree.component_of(c) == component for c in queries) > 1
        is_told = self.naming.data_cells.is_told_by_owner
        columns = self._cells(findings), findings.focus.tolist(), findings.value.tolist()
        for cells, focus, value in zip(*columns, strict=True):
            yield Candidate(cells, is_told(focus) and is_told(value), needs_message)
