"""Query results and graphs as columns of terms."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from rdflib import RDF, SH, BNode, Graph, Literal
from rdflib.graph import ConjunctiveGraph, ReadOnlyGraphAggregate
from rdflib.query import Result
from rdflib.term import Node

from sln_rdf.engine.keys import NO_KEYS, Ints, unpack
from sln_rdf.frames.columns import (
    NULL,
    TermColumn,
    Treatment,
    column_of_ids,
    column_of_nodes,
)
from sln_rdf.sparql.results import Rows, result_graph
from sln_rdf.store import SLNStore
from sln_rdf.store.contexts import default_graph
from sln_rdf.store.inside import contents_of
from sln_rdf.terms import View, view_of
from sln_rdf.terms.graphs import EVERYTHING, reader_of

_PLACES: dict[str, Treatment] = {"subject": "text", "predicate": "text", "object": "described"}


def columns_of(source: Any) -> list[TermColumn]:
    if isinstance(source, Result):
        return _result_columns(source)
    if isinstance(source, Graph) and not _is_report(source):
        return _graph_columns(source)
    from sln_rdf.frames.reports import report_columns  # the validator is slow to import

    return report_columns(source)


def _result_columns(result: Result) -> list[TermColumn]:
    if result.type == "ASK":
        return [column_of_nodes("boolean", [Literal(bool(result.askAnswer))])]
    if result.type != "SELECT":
        return _graph_columns(result_graph(result))
    if isinstance(result, Rows) and result.is_pristine:
        named = dict(zip(map(str, result.variables), result.columns, strict=True))
        return [column_of_ids(name, ids, result.values.packed_texts) for name, ids in named.items()]
    rows = result.bindings
    return [column_of_nodes(str(v), (row.get(v) for row in rows)) for v in result.vars or ()]


def _is_report(graph: Graph) -> bool:
    """Whether it is a report and nothing else, as from `validate`, not data that includes one."""
    triples = reader_of(graph)
    if len(list(triples((None, RDF.type, SH.ValidationReport)))) != 1:
        return False
    return all(isinstance(subject, BNode) for subject, _, _ in triples(EVERYTHING))


def _graph_columns(graph: Graph) -> list[TermColumn]:
    if not isinstance(graph, ConjunctiveGraph) or isinstance(graph, ReadOnlyGraphAggregate):
        return _triple_columns([graph])[0]
    default, store = default_graph(graph), graph.store
    with contents_of(store).lock if isinstance(store, SLNStore) else nullcontext():  # one moment
        named = [part for part in store.contexts() if part.identifier != default.identifier]
        parts = [default, *(graph.get_context(part.identifier) for part in named)]
        columns, sizes = _triple_columns(parts)
    names = (part.identifier for part, size in zip(named, sizes[1:], strict=True) if size)
    column = column_of_nodes("graph", names, "text")
    codes = np.repeat([NULL, *column.codes], [sizes[0], *filter(None, sizes[1:])])
    return [*columns, column._replace(codes=codes)]


def _triple_columns(graphs: list[Graph]) -> tuple[list[TermColumn], list[int]]:
    """The triples of graphs on one store, one graph after another, and how many each has."""
    if views := [view for view in map(view_of, graphs) if view is not None]:
        terms = views[-1].terms
        subjects, predicates, objects = _ids_in(views)
        ids = subjects, predicates, terms.twins.plain.apply(objects)
        columns = [
            column_of_ids(name, column, terms.packed_texts, treatment)
            for (name, treatment), column in zip(_PLACES.items(), ids, strict=True)
        ]
        return columns, [sum(map(len, view.facts.values())) for view in views]
    each: list[list[tuple[Node, ...]]] = [list(reader_of(graph)(EVERYTHING)) for graph in graphs]
    columns = [
        column_of_nodes(name, (triple[place] for part in each for triple in part), treatment)
        for place, (name, treatment) in enumerate(_PLACES.items())
    ]
    return columns, list(map(len, each))


def _ids_in(views: list[View]) -> tuple[Ints, Ints, Ints]:
    keys = [pairs.keys() for view in views for pairs in view.facts.values()]
    predicates = np.array([predicate for view in views for predicate in view.facts], np.int64)
    subjects, objects = unpack(np.concatenate([NO_KEYS, *keys]))
    return subjects, predicates.repeat(list(map(len, keys))), objects
