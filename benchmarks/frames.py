"""A million rows into a DataFrame, against iterating over them, and a table in, against `load`."""

import gc
import statistics
from collections import deque

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from rdflib import Graph, Namespace

from benchmarks import harness
from benchmarks.harness import check_equal, in_turns, row, timed
from sln_rdf import add_frame, load, to_frame

EX = Namespace("http://example.org/")
SUBJECT = "http://example.org/holding/{id}"
BACKENDS = {"pandas": lambda table: table, "polars": pl.from_pandas, "pyarrow": pa.table}
COLUMNS = "name", "shares", "price", "since", "owner"


def holdings(count):
    """Names, prices and times nearly all differ. Shares and owners repeat."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": np.arange(count),
            "name": [f"Holding {number}" for number in range(count)],
            "shares": random.integers(0, 10_000, count),
            "price": random.integers(0, 10**8, count) / 100,
            "since": random.integers(0, 10**9, count).astype("M8[s]"),
            "owner": random.integers(0, count // 20, count),
        }
    )


def added(table, names=COLUMNS):
    iris = {"owner": "http://example.org/owner/{owner}"} if "owner" in names else {}
    graph = add_frame(Graph("SLN"), table, SUBJECT, {name: EX[name] for name in names}, iris=iris)
    len(graph)
    return graph


def loaded(path):
    graph = load(Graph("SLN"), path)
    len(graph)
    return graph


def lines(graph):
    return set(graph.serialize(format="nt").splitlines())


def into_a_graph():
    table, path = holdings(200_000), harness.scratch("holdings.nt")
    added(table).serialize(path, format="nt", encoding="utf-8")
    tables = [convert(table) for convert in BACKENDS.values()]
    (peer, expected), *ours = in_turns(
        lambda side: loaded(side) if side is path else added(side), path, *tables, repeats=3
    )
    expected = lines(expected)
    for backend, (seconds, graph) in zip(BACKENDS, ours, strict=True):
        check_equal(lines(graph), expected, "the triples")
        row(f"a million triples from {backend}", seconds, "load of N-Triples", peer, 1)


def out_of_a_query(names):
    """A store builds a term once, so a second pass over the rows is far quicker than the first."""
    graph = added(holdings(1_000_000), names)
    patterns = "; ".join(f"<{EX[name]}> ?{name}" for name in names)
    result = graph.query(f"SELECT ?s ?{' ?'.join(names)} {{ ?s {patterns} }}")
    ours = in_turns(lambda backend: to_frame(result, backend), *BACKENDS, repeats=3)
    gc.collect()
    first, *later = (timed(deque, result, 0)[0] for _ in range(4))
    expected = [[node.toPython() for node in column] for column in zip(*result, strict=True)]
    what = f"a million rows of IRI, {', '.join(names)}"
    for backend, (seconds, frame) in zip(BACKENDS, ours, strict=True):
        found = [series.to_list() for series in nw.from_native(frame).iter_columns()]
        check_equal(found, expected, "the cells")
        row(f"{what} to {backend}", seconds, "iterating", first, 2)
    row("the same to pandas", ours[0][0], "iterating again", statistics.median(later))


def main():
    harness.heading("DataFrames")
    out_of_a_query(("shares", "owner"))
    out_of_a_query(("name", "price", "since"))
    into_a_graph()


if __name__ == "__main__":
    main()
