"""A result as it is shown, with what causes it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from sln_rdf.engine.rule import UNBOUND
from sln_rdf.store.origins import FilePlace
from sln_rdf.syntax.paths import PropertyPath
from sln_rdf.syntax.terms import Iri
from sln_rdf.terms import Terms
from sln_rdf.terms.text import is_iri
from sln_rdf.validation.findings import Findings
from sln_rdf.validation.reporting.naming import Naming


@dataclass(slots=True, eq=False)
class ShownResult:
    findings: Findings
    row: int
    focus: int
    value: int
    message: str
    causes: list["ResultCause"] = field(default_factory=list)
    place: FilePlace | None = None

    def path(self, terms: Terms) -> PropertyPath | None:
        """The shape's, unless the result names a predicate of its own."""
        own = UNBOUND if self.findings.path is None else int(self.findings.path[self.row])
        is_predicate = own != UNBOUND and is_iri(terms.text(own))
        return Iri(terms.text(own)) if is_predicate else self.findings.shape.path

    def subject(self, naming: Naming) -> str:
        """The focus node after its owner, the path and the value."""
        return " ".join(filter(None, (naming.owned(self.focus), *self.path_and_value(naming))))

    def path_and_value(self, naming: Naming) -> tuple[str, str]:
        path = naming.path(self.path(naming.terms))
        return path, "" if self.value == self.focus and not path else naming[self.value]

    def with_causes(self) -> Iterator["ShownResult"]:
        yield self
        for cause in self.causes:
            if cause.result is not None:
                yield from cause.result.with_causes()

    def cause_lines(self, naming: Naming) -> Iterator[str]:
        """Indented by their depth."""
        for cause in self.causes:
            if (result := cause.result) is None:
                yield cause.lead
                continue
            # Nothing is repeated from the line above.
            focus = "" if result.focus == self.value else naming[result.focus]
            path, value = result.path_and_value(naming)
            is_a_value = result.findings is self.findings
            subject = value if is_a_value else " ".join(filter(None, (focus, path, value)))
            line = ": ".join(filter(None, (subject, result.message)))
            place = (
                f"  ({result.place})" if subject and result.place not in (None, self.place) else ""
            )
            yield f"{cause.lead} {line}{place}"
            yield from (f"  {below}" for below in result.cause_lines(naming))


@dataclass(frozen=True, slots=True)
class ResultCause:
    """A result of a nested shape after the words that lead to it, or only a remark."""

    lead: str
    result: ShownResult | None = None


def shown_results(findings: Findings, naming: Naming) -> list[ShownResult]:
    columns = findings.focus.tolist(), findings.value.tolist(), naming.sentences(findings)
    return [ShownResult(findings, n, *row) for n, row in enumerate(zip(*columns, strict=True))]
