"""The exceptions and warnings that sln-rdf raises."""

from collections.abc import Sequence
from typing import Any

__all__ = [
    "IgnoredInputWarning",
    "InputError",
    "LimitError",
    "SLNError",
    "SchemaWarning",
    "UndecidedError",
    "ValidationError",
]


class SLNError(Exception):
    """The root of our exceptions. The command prints the message and exits with 2."""


class InputError(SLNError):
    """Input that cannot be used. The message names the source, the line if known, and the cause."""

    def __init__(self, source: object, cause: str, line: int | None = None) -> None:
        super().__init__(str(source), cause, line)
        self.source, self.cause, self.line = str(source), cause, line

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.cause}"


class StatementError(InputError):
    """A statement of a graph, which knows no lines. `about` is as for `SchemaWarning`."""

    about: str | None = None


class UndecidedError(SLNError):
    """No complete answer could be had, so none is given. The command exits with 3."""


class LimitError(UndecidedError):
    """The work passed a documented limit."""


class ValidationError(SLNError):
    """A commit was refused, and its change is still pending. The command exits with 1.

    `results` has a validation result for each violation and each contradiction that the change
    would add, and `report` is the report of those. `conflicts` has the contradictions' proofs.
    A contradiction's result comes after the violations. It has the rule as its shape and component,
    one of the clashing triples as its focus, path and value, and the proof as its message.
    """

    def __init__(self, message: str, report: Any = None, conflicts: Sequence[Any] = ()) -> None:
        super().__init__(message)
        self.report, self.conflicts = report, list(conflicts)
        self.results: Sequence[Any] = () if report is None else report.results

    def __reduce__(self) -> tuple[Any, ...]:
        """A report holds a whole graph, so another process is sent only the message."""
        return type(self), self.args


class SchemaWarning(UserWarning):
    """A rule or axiom in the graph is malformed, and so inactive."""

    #: The prefixed name or `<IRI>` by which to find it in its file, if it has one.
    about: str | None = None


class IgnoredInputWarning(UserWarning):
    """Some of the input was skipped, or read only by a guess, and the answer may lack it."""
