"""The outcome of a validation: columns, until a result, the graph or the text is read."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, overload

from rdflib import Graph
from rdflib.term import Node

from sln_rdf.engine.rule import UNBOUND
from sln_rdf.syntax.shacl import ShapesGraph, tree
from sln_rdf.terms.text import from_text, quote
from sln_rdf.validation.data import DataView
from sln_rdf.validation.findings import Findings
from sln_rdf.validation.messages import Wording
from sln_rdf.validation.report_graph import report_graph
from sln_rdf.validation.report_text import report_text


@dataclass(frozen=True)
class ValidationResult:
    """`path` and `value` are None where there is none. A path of several steps is a blank node."""

    focus: Node
    path: Node | None
    value: Node | None
    shape: Node
    component: Node
    severity: Node
    messages: tuple[Node, ...]
    #: Why the value fails a `sh:node`.
    details: Sequence["ValidationResult"] = field(default=(), compare=False, repr=False)


class ResultList(Sequence[ValidationResult]):
    """Builds each result as it is read."""

    def __init__(
        self, found: Sequence[Findings], wording: Wording, size: int | None = None
    ) -> None:
        self.findings, self.wording, self._size = found, wording, size

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate(map(len, self.findings), initial=0))

    def __len__(self) -> int:
        return self._starts[-1] if self._size is None else self._size

    @overload
    def __getitem__(self, index: int) -> ValidationResult: ...
    @overload
    def __getitem__(self, index: slice) -> list[ValidationResult]: ...
    def __getitem__(self, index: int | slice) -> ValidationResult | list[ValidationResult]:
        if isinstance(index, slice):
            return [self[n] for n in range(len(self))[index]]
        index = range(len(self))[index]
        part = bisect_right(self._starts, index) - 1
        return self._result(self.findings[part], index - self._starts[part])

    def __iter__(self) -> Iterator[ValidationResult]:
        return (self._result(part, row) for part in self.findings for row in range(len(part)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"<{len(self):,} validation results>"

    def _repr_html_(self) -> str:
        return _html(None, self.findings, self.wording)

    def _result(self, findings: Findings, row: int) -> ValidationResult:
        nodes, shape = self.wording.terms.nodes, findings.shape
        value = int(findings.value[row])
        path = UNBOUND if findings.path is None else int(findings.path[row])
        messages = self.wording.messages(findings)[row]
        details = [d.take(d.rows_from(findings.value[[row]])[1]) for d in findings.details]
        return ValidationResult(
            nodes[int(findings.focus[row])],
            shape.path_node if path == UNBOUND else nodes[path],
            None if value == UNBOUND else nodes[value],
            shape.node,
            tree.component_of(findings.constraint),
            shape.severity,
            tuple(from_text(quote(words) + suffix) for words, suffix in messages),
            ResultList(details, self.wording) if details else (),
        )


class Coverage(NamedTuple):
    """How many shapes had focus nodes, of how many with targets, and how many nodes those were."""

    shapes: int
    targeting: int
    nodes: int

    def __str__(self) -> str:
        shapes, targeting, nodes = (f"{number:,}" for number in self)
        return f"checked {nodes} node(s) against {shapes} of {targeting} shape(s) with targets"


@dataclass(frozen=True, eq=False, repr=False)
class ValidationReport:
    conforms: bool
    findings: Sequence[Findings]
    shapes: ShapesGraph
    data: DataView
    coverage: Coverage
    #: The number of results, if it is known without gathering `findings`.
    size: int | None = None

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.shapes, self.data)

    @cached_property
    def results(self) -> Sequence[ValidationResult]:
        return ResultList(self.findings, self.wording, self.size)

    def to_graph(self) -> Graph:
        """A new graph in SHACL's vocabulary for reports."""
        return report_graph(self.conforms, self.findings, self.shapes, self.data, self.wording)

    def to_text(self) -> str:
        """In pySHACL's layout."""
        return report_text(self.conforms, self.findings, self.shapes, self.wording)

    def __repr__(self) -> str:
        return f"<ValidationReport: conforms={self.conforms}, {len(self.results):,} results>"

    def _repr_html_(self) -> str:
        verdict = "conforms" if self.conforms else "does not conform"
        notes = [str(self.coverage)] * bool(self.coverage.targeting)
        return _html(verdict, self.findings, self.wording, *notes)


class ValidationAnswer(tuple[bool, Graph | bytes, str]):
    """pySHACL's three values, which a notebook shows as the report."""

    report: ValidationReport

    def __reduce__(self) -> tuple[type[tuple[object, ...]], tuple[object]]:
        return tuple, (tuple(self),)

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


def _html(verdict: str | None, findings: Sequence[Findings], wording: Wording, *notes: str) -> str:
    from sln_rdf.validation.reporting.html_tables import report_html

    return report_html(verdict, findings, wording.shapes, wording.data, *notes)
