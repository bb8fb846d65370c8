"""Validation results as columns of terms, in whichever form they come."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from typing import Any

import numpy as np
from pyshacl.errors import ValidationFailure
from rdflib import BNode, Graph
from rdflib.term import Node

from sln_rdf.engine.keys import NO_KEYS, Ints
from sln_rdf.engine.rule import UNBOUND
from sln_rdf.errors import SLNError
from sln_rdf.frames.columns import (
    TermColumn,
    Treatment,
    column_of_ids,
    column_of_nodes,
    column_of_texts,
)
from sln_rdf.syntax.paths import PropertyPath, write_path
from sln_rdf.syntax.shacl import tree
from sln_rdf.syntax.shacl_paths import read_shacl_path
from sln_rdf.syntax.terms import Iri
from sln_rdf.terms.graphs import reader_of
from sln_rdf.terms.text import as_written, quote
from sln_rdf.validation.findings import Findings, Message
from sln_rdf.validation.messages import as_message
from sln_rdf.validation.report import ResultList, ValidationReport, ValidationResult
from sln_rdf.validation.reporting.graphs import StatedResult, stated_results

_SOURCES = "shape", "component", "severity"


def report_columns(source: Any) -> list[TermColumn]:
    match source:
        case ValidationReport() | ResultList():
            return _of_report(source)
        case Graph():
            return _of_graph(source)
        case (bool(), Graph() as graph, str()):
            return _of_graph(graph)
        case (bool(), ValidationFailure() as failure, str()):
            raise SLNError(f"the validation failed, so there is no report: {failure.message}")
        case [*results] if all(isinstance(result, ValidationResult) for result in results):
            paths = (result.path and as_written(result.path) for result in results)
            return _of_results(
                results, paths, (tuple(map(as_message, r.messages)) for r in results)
            )
    kind = type(source).__name__
    raise SLNError(f"to_frame takes a query's result, a validation report or a graph, not a {kind}")


def _of_report(report: ValidationReport | ResultList) -> list[TermColumn]:
    found, terms = [part for part in report.findings if len(part)], report.wording.terms
    sizes = list(map(len, found))

    def joined(name: str, parts: Iterable[Ints], treatment: Treatment) -> TermColumn:
        return column_of_ids(name, np.concatenate([NO_KEYS, *parts]), terms.packed_texts, treatment)

    def alike(name: str, nodes: Iterable[Node]) -> TermColumn:
        column = column_of_nodes(name, nodes, "text")
        return column._replace(codes=column.codes.repeat(sizes))

    def paths(part: Findings) -> list[str | None]:
        usual = None if part.shape.path is None else _path_text(part.shape.path)
        if part.path is None:
            return [usual] * len(part)
        return [usual if path == UNBOUND else terms.text(path) for path in part.path.tolist()]

    return [
        joined("focus", (part.focus for part in found), "text"),
        column_of_texts("path", chain.from_iterable(map(paths, found)), "text"),
        joined("value", (part.value for part in found), "described"),
        alike("shape", (part.shape.node for part in found)),
        alike("component", (tree.component_of(part.constraint) for part in found)),
        alike("severity", (part.shape.severity for part in found)),
        _message_column(chain.from_iterable(map(report.wording.messages, found))),
    ]


def _of_graph(graph: Graph) -> list[TermColumn]:
    @cache
    def path_text(node: Node) -> str:
        is_described = isinstance(node, BNode) and (node, None, None) in graph
        return _path_text(read_shacl_path(graph, node)) if is_described else as_written(node)

    results = list(stated_results(reader_of(graph)))
    paths = (None if result.path is None else path_text(result.path) for result in results)
    return _of_results(results, paths, (result.messages for result in results))


def _of_results(
    results: Sequence[ValidationResult | StatedResult],
    paths: Iterable[str | None],
    messages: Iterable[tuple[Message, ...]],
) -> list[TermColumn]:
    return [
        column_of_nodes("focus", (result.focus for result in results), "text"),
        column_of_texts("path", paths, "text"),
        column_of_nodes("value", (result.value for result in results), "described"),
        *(column_of_nodes(name, [getattr(r, name) for r in results], "text") for name in _SOURCES),
        _message_column(messages),
    ]


def _path_text(path: PropertyPath) -> str:
    return path if isinstance(path, Iri) else quote(write_path(path))


def _message_column(messages: Iterable[tuple[Message, ...]]) -> TermColumn:
    @cache
    def text(own: tuple[Message, ...]) -> str | None:
        return quote("\n".join(sorted(words for words, _ in own))) if own else None

    return column_of_texts("message", map(text, messages), "text")
