"""The ways in which a source lets a query down."""

from collections.abc import Iterator
from contextlib import contextmanager

from rdflib import URIRef

from sln_rdf.errors import SLNError, UndecidedError
from sln_rdf.terms.text import lexical_form


class SourceError(SLNError):
    """A source failed. `source` is its IRI, and the message names it and the cause."""

    def __init__(self, source: URIRef, message: str) -> None:
        super().__init__(source, message)
        self.source = source

    def __str__(self) -> str:
        return str(self.args[1])


class UnfinishedSourceError(SourceError, UndecidedError):
    """Nothing is wrong with the request, but the source gave no whole answer."""


class PartialAnswerWarning(UserWarning):
    """The answer was computed without a source. `source` is its IRI."""

    def __init__(self, error: SourceError) -> None:
        super().__init__(f"the answer is partial: {error}")
        self.source = error.source


class NeedsExtractError(Exception):
    """Separate requests cannot answer for this endpoint: start again on an extract of it."""

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.source = source


@contextmanager
def blaming(source: str, label: str, *ours: type[SLNError]) -> Iterator[None]:
    """The errors in `ours` are the query's own, and pass as they are."""
    try:
        yield
    except ours:
        raise
    except SLNError as error:
        kind = UnfinishedSourceError if isinstance(error, UndecidedError) else SourceError
        raise kind(URIRef(lexical_form(source)), f"the source {label} failed: {error}") from error
