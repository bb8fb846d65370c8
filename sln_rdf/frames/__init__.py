"""DataFrames in and out. The libraries are an extra, and are imported only by a call."""

from collections.abc import Mapping
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from rdflib import Graph

from sln_rdf.errors import SLNError

__all__ = ["add_frame", "to_frame"]

_BACKENDS = "pandas", "polars", "pyarrow"
_EXTRA = "'sln-rdf[frames]'"


def to_frame(source: Any, backend: str | ModuleType = "pandas") -> Any:
    """A query's result, a validation report or a graph as a "pandas", "polars" or "pyarrow" table.

    Numbers, booleans, dates and dateTimes are typed, and an unbound cell is null. Other terms are
    text: an IRI in full, a blank node as `_:label`, a literal as its lexical form. No value is
    rounded or dropped to fit a type. Such a column holds Python's objects in pandas, and elsewhere
    text, of which an `IgnoredInputWarning` tells.

    A report is a `Validator`'s, a list of its results, what `validate` returns, or a graph that
    holds only a report. Nested details get no rows. An ASK result has the one column `boolean`.

    Doubles beside other numbers give doubles, if each number keeps its digits. A date is typed if
    it has no zone and a year from 1 to 9999. dateTimes are typed if all have a zone, and are then
    in UTC, or if none has. They are in nanoseconds if need be. A literal that is ill-typed, or that
    no type holds, keeps its lexical form. For a SELECT, a warning names such literals, and a column
    that mixes languages.
    """
    name = backend.__name__ if isinstance(backend, ModuleType) else str(backend).lower()
    name = "pyarrow" if name == "arrow" else name
    if name not in _BACKENDS:
        raise SLNError(f"unknown backend {backend!r}: use pandas, polars or pyarrow")
    _require("narwhals", "to_frame", _EXTRA)
    _require(name, "to_frame", _EXTRA if name == "pandas" else name)
    from sln_rdf.frames.building import build_frame
    from sln_rdf.frames.sources import columns_of

    return build_frame(columns_of(source), name)


def add_frame(
    graph: Graph,
    frame: Any,
    subject: str,
    columns: Mapping[Any, str],
    *,
    iris: Mapping[Any, str] | None = None,
    datatypes: Mapping[Any, str] | None = None,
    languages: Mapping[Any, str] | None = None,
) -> Graph:
    """Add a triple for each cell of some `columns`, which map to predicates. Returns `graph`.

    `subject` is a template such as "http://example.org/{id}", into which each row's cells go
    percent-encoded. A cell becomes a literal of its own type, unless its column has a template in
    `iris`, a datatype in `datatypes` or a tag in `languages`. Empty cells are skipped.

    A template may name a level of pandas' index. A cell that starts a template is itself an
    absolute IRI or a `_:label`. A list gives a triple for each member, and an rdflib term stays as
    it is. Other literals are spelt as by rdflib's `Literal`.

    With a datatype that is not for text, a cell may have spaces round it, and be spelt "TRUE",
    "3.0" or "2020-01-31 10:00:00". There and in a template, a cell of only spaces is empty. A float
    from 2**53 on may have been rounded, and is refused as an integer or in an IRI.

    If any cell cannot be used, an `SLNError` names its column and its row, counted from 0, and
    nothing is added.
    """
    _require("narwhals", "add_frame", _EXTRA)
    from sln_rdf.frames.adding import add_table

    add_table(graph, frame, subject, columns, iris or {}, datatypes or {}, languages or {})
    return graph


def _require(module: str, function: str, package: str) -> None:
    if find_spec(module) is None:
        raise SLNError(f"{function} needs {module}: pip install {package}")
