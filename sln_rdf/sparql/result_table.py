"""The answer to a query, for a terminal or a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

from rdflib import XSD, Graph, Literal
from rdflib.query import Result
from rdflib.term import Node

from sln_rdf.notebook import MOST_ROWS, html_heading, html_note, html_output, html_table
from sln_rdf.syntax.sparql.prologues import declared_prefixes
from sln_rdf.terms import Prefixes
from sln_rdf.terms.text import to_text
from sln_rdf.terms.xsd import is_ill_formed
from sln_rdf.wording import counted, format_table

_BARE = {XSD.integer, XSD.decimal, XSD.double, XSD.boolean}


class ShownAnswer(Result):
    """A result that a notebook shows as a table of its first rows."""

    #: The graph that has the labels, and the prefixes and the text of the query.
    _asked: tuple[Graph | None, Mapping[str, Any], object] = None, {}, None

    def asked(
        self, query: object, namespaces: Mapping[str, Any] | None, graph: Graph | None = None
    ) -> "ShownAnswer":
        self._asked = graph, namespaces or {}, query
        return self

    def first_rows(self, count: int) -> Iterable[Sequence[Node | None]]:
        if self.type != "SELECT":
            return islice(iter(self), count)  # type: ignore[arg-type]
        return ([row.get(name) for name in self.vars or []] for row in self.bindings[:count])

    def _repr_html_(self) -> str:
        if self.type == "ASK":
            return html_output(html_heading("true" if self.askAnswer else "false"))
        columns, size = ["subject", "predicate", "object"], counted(len(self), "triple")
        if self.type == "SELECT":
            columns, size = [f"?{name}" for name in self.vars or []], counted(len(self), "row")
        names = self._names()
        rows = (_cells(row, names) for row in self.first_rows(MOST_ROWS))
        part = f"the first {MOST_ROWS} of " if len(self) > MOST_ROWS else ""
        return html_output(html_table(columns, rows), html_note(part + size))

    def _names(self) -> Prefixes:
        from sln_rdf.syntax.names import Names, asserted_in

        graph, namespaces, query = self._asked
        declared = declared_prefixes(query) if isinstance(query, str) else {}
        prefixes = Prefixes({**namespaces, **declared}.items())
        return prefixes if graph is None else Names(prefixes, asserted_in(graph))


def result_table(result: Result, names: Prefixes) -> str:
    """Of a SELECT or an ASK."""
    if result.type == "ASK":
        return "true" if result.askAnswer else "false"
    variables = result.vars or []
    rows = (_cells([row.get(name) for name in variables], names) for row in result.bindings)
    return format_table([f"?{variable}" for variable in variables], rows)


def _cells(row: Sequence[Node | None], names: Prefixes) -> list[str]:
    """A label that the query selects is not shown twice."""
    selected = {str(node) for node in row if isinstance(node, Literal)}

    def show(node: Node | None) -> str:
        if node is None:
            return ""
        if getattr(node, "datatype", None) in _BARE and not is_ill_formed(to_text(node)):
            return str(node)
        return names.name(node) if selected and names.label(node) in selected else names.show(node)

    return list(map(show, row))
