"""How `query` reads its query and writes its answer, wherever the data is."""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from sln_rdf.cli.labels import LabelChoice, wants_labels
from sln_rdf.cli.output import destination, write_text
from sln_rdf.errors import InputError, SLNError

if TYPE_CHECKING:
    from rdflib import Graph
    from rdflib.query import Result


class ResultFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    TSV = "tsv"
    JSON = "json"
    XML = "xml"
    RDFXML = "rdfxml"
    TURTLE = "turtle"
    NT = "nt"
    NQUADS = "nquads"
    TRIG = "trig"
    N3 = "n3"
    JSON_LD = "json-ld"


FormatOption = Annotated[
    ResultFormat | None,
    typer.Option(
        "--format",
        "-f",
        metavar="FORMAT",
        help="For SELECT and ASK: table (on a terminal), csv (elsewhere), tsv, json or xml. For"
        " CONSTRUCT and DESCRIBE: turtle (the default), nt, nquads, trig, n3, json-ld or rdfxml.",
    ),
]

_FOR_ROWS = {
    ".txt": "table",
    ".csv": "csv",
    ".tsv": "tsv",
    ".json": "json",
    ".srj": "json",
    ".xml": "xml",
    ".srx": "xml",
}
_LOOKS_LIKE_SPARQL = re.compile(r"[{\n]|^\s*(select|ask|construct|describe|prefix|base)\s", re.I)


class Request(NamedTuple):
    text: str
    name: str
    base: str | None

    def declared(self) -> dict[str, Any]:
        """The query's own prefixes, for showing the answer."""
        from sln_rdf.syntax.sparql.prologues import declared_prefixes

        return declared_prefixes(self.text)

    def form(self) -> str:
        """SELECT, ASK, CONSTRUCT or DESCRIBE. Prefixes go unchecked: they may be the data's."""
        from sln_rdf.syntax.sparql.parser import parse_query
        from sln_rdf.syntax.sparql.prologues import any_prefixes

        return parse_query(self.text, any_prefixes(self.text), self.base, source=self.name).form

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        """Put the name of the query's file in the errors that are about its text."""
        from sln_rdf.syntax.sparql.cursor import SparqlError

        try:
            yield
        except SparqlError as error:
            raise InputError(self.name, error.cause, error.line) from None


def read_query(source: str) -> Request:
    """`source` is a file if there is one of that name, or if it does not look like SPARQL."""
    from sln_rdf.store.files import Document

    # Unlike Path.exists, this takes any string.
    is_file = os.path.exists(source)  # noqa: PTH110
    if not is_file and (not source.strip() or _LOOKS_LIKE_SPARQL.search(source)):
        return Request(source, "the query", None)
    document = Document(source)
    return Request(document.text(), document.name, None if source == "-" else document.base)


def choose_format(
    form: str, chosen: ResultFormat | None, as_json: bool, output: Path | None
) -> str:
    from sln_rdf.store.files import format_suffix
    from sln_rdf.store.writing import syntax_for

    if as_json and chosen not in (None, ResultFormat.JSON):
        raise SLNError(f"--json and --format {chosen} ask for different formats")
    name = "json" if as_json else chosen and str(chosen)
    if form in ("CONSTRUCT", "DESCRIBE"):
        if name in ("table", "csv", "tsv"):
            raise SLNError(f"{form} gives triples, so --format must be an RDF syntax, such as nt")
        syntaxes = {"json": "json-ld", "rdfxml": "xml"}
        return syntaxes.get(name, name) if name else syntax_for(output, "turtle")
    if name is not None:
        if name not in _FOR_ROWS.values():
            raise SLNError(f"{form} gives no triples: use --format table, csv, tsv, json or xml")
        return name
    if output is None or str(output) == "-":
        return "table" if LabelChoice.shown or sys.stdout.isatty() else "csv"
    if (suffix := format_suffix(output)) and suffix not in _FOR_ROWS:
        raise SLNError(f"cannot tell a format for {form} from {output}: use {', '.join(_FOR_ROWS)}")
    return _FOR_ROWS.get(suffix, "csv")


def write_result(
    result: "Result",
    style: str,
    output: Path | None,
    namespaces: Mapping[str, Any],
    data: "Graph | None" = None,
) -> None:
    """`data` has the labels for a table."""
    from sln_rdf.sparql import result_chunks, result_graph
    from sln_rdf.sparql.result_table import result_table
    from sln_rdf.store.writing import write_graph
    from sln_rdf.terms import Prefixes

    if style == "table":
        names = Prefixes(namespaces.items())
        if data is not None and wants_labels(output):
            from sln_rdf.syntax.names import Names, asserted_in

            names = Names(names, asserted_in(data), language=LabelChoice.language)
        write_text(result_table(result, names), output)
        return
    with destination(output) as stream:
        if result.type in ("SELECT", "ASK"):
            stream.writelines(result_chunks(result, style))
            return
        graph = result_graph(result)
        for prefix, namespace in namespaces.items():
            graph.bind(prefix, namespace)
        # Turtle is TriG too, and rdflib would give the one graph a name.
        write_graph(graph, stream, "turtle" if style == "trig" else style)
