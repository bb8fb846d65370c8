"""How `validate` prints a report, and what the validator logs."""

import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from sln_rdf.cli import formats, options
from sln_rdf.cli.labels import LabelChoice, wants_labels
from sln_rdf.cli.output import destination, write_rdf, write_text
from sln_rdf.errors import SLNError

if TYPE_CHECKING:
    from sln_rdf.validation.reporting.review import Review


class ReportFormat(StrEnum):
    HUMAN = "human"
    TABLE = "table"
    CSV = "csv"
    SARIF = "sarif"
    JUNIT = "junit"
    GITHUB = "github"
    TURTLE = "turtle"
    XML = "xml"
    JSON_LD = "json-ld"
    NT = "nt"
    N3 = "n3"


#: The formats that give files and lines, with the extensions that each may have.
PLACING = {
    ReportFormat.TABLE: [".txt"],
    ReportFormat.CSV: [".csv"],
    ReportFormat.SARIF: [".sarif", ".json"],
    ReportFormat.JUNIT: [".junit", ".xml"],
    ReportFormat.GITHUB: [".github", ".txt"],
}
_ONLY_NEW = ReportFormat.TABLE, ReportFormat.CSV, ReportFormat.GITHUB
_FOR_SERVICES = ReportFormat.SARIF, ReportFormat.JUNIT, ReportFormat.GITHUB
# `.xml` and `.json` by themselves are RDF.
_NAMES_A_FORMAT = re.compile(
    r"(?:\.(csv|sarif|junit|github)|(?:^|[._-])(junit)\.xml|\.(sarif)\.json)(?:\.gz|\.bz2|\.xz)?$"
)

_FOR_SHACL = *formats.REPORT, *formats.RDF

Output = Annotated[
    Path | None,
    options.output_option(formats.checking(*_FOR_SHACL, *chain.from_iterable(PLACING.values()))),
]


def choose_format(
    named: ReportFormat | None,
    output: Path | None,
    *,
    as_json: bool,
    explain: bool,
    baseline: Path | None,
) -> ReportFormat | None:
    """None stands for the RDF syntax of the output's extension."""
    from sln_rdf.store.files import format_suffix
    from sln_rdf.store.syntax import SYNTAXES

    if as_json and named not in (None, ReportFormat.JSON_LD):
        raise SLNError("--json means -f json-ld: give one or the other")
    chosen = ReportFormat.JSON_LD if as_json else named
    if explain and chosen not in (None, ReportFormat.TABLE):
        raise SLNError("--explain writes a table: leave out -f and --json")
    if chosen is None and (explain or (output is None and sys.stdout.isatty())):
        chosen = ReportFormat.TABLE
    elif chosen is None and output and (found := _NAMES_A_FORMAT.search(output.name.lower())):
        chosen = ReportFormat(found[found.lastindex or 1])
    elif chosen is None and (output is None or format_suffix(output) not in SYNTAXES):
        chosen = ReportFormat.TABLE if baseline or LabelChoice.shown else ReportFormat.HUMAN
    if chosen is not None:
        others = [".txt"] if chosen == ReportFormat.HUMAN else _FOR_SHACL
        formats.check_output(output, PLACING.get(chosen, others))
    if baseline and output and chosen in _ONLY_NEW and baseline.resolve() == output.resolve():
        cause = "it would get only the new results. To renew it, leave out --baseline"
        raise SLNError(f"cannot write {output}, which is the baseline: {cause}")
    return chosen


def has_labels(chosen: ReportFormat | None, output: Path | None) -> bool:
    """The formats for services carry sentences for people, which have labels on request."""
    if chosen == ReportFormat.TABLE:
        return wants_labels(output)
    return chosen in _FOR_SERVICES and bool(LabelChoice.shown)


def write_report(review: "Review", chosen: ReportFormat | None, output: Path | None) -> None:
    """In any format but the table."""
    from sln_rdf.store.writing import write_graph
    from sln_rdf.terms.prefixes import printable
    from sln_rdf.validation.reporting import csv_rows, github, junit, sarif
    from sln_rdf.validation.reporting.graphs import graph_with_owners

    writers = {
        ReportFormat.CSV: csv_rows.write_csv,
        ReportFormat.SARIF: sarif.write_sarif,
        ReportFormat.JUNIT: junit.write_junit,
        ReportFormat.GITHUB: github.write_github,
    }
    if chosen is None:
        write_rdf(graph_with_owners(review.report), output)
    elif chosen == ReportFormat.HUMAN:
        text = review.report.to_text()
        if output is None and sys.stdout.isatty():
            text = "\n".join(printable(line.expandtabs()) for line in text.split("\n"))
        write_text(text.rstrip("\n"), output)
    elif chosen in writers:
        text = writers[chosen](review.listing(with_known=chosen not in _ONLY_NEW))
        with destination(output) as stream:
            stream.write(text.encode("utf-8", "backslashreplace"))
    else:
        graph = graph_with_owners(review.report)
        with destination(output) as stream:
            write_graph(graph, stream, str(chosen))


@contextmanager
def without_pyshacls_errors() -> Iterator[None]:
    """Drops the errors that it logs before it raises them."""

    def is_no_error(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    (logger := logging.getLogger("pyshacl-validate")).addFilter(is_no_error)
    try:
        yield
    finally:
        logger.removeFilter(is_no_error)
