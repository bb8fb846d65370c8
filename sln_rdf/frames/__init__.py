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

    If any cell cannot be used, an `SLNError` names its column and row, and nothing is added.
    """
    _require("narwhals", "add_frame", _EXTRA)
    from sln_rdf.frames.adding import add_table

    add_table(graph, frame, subject, columns, iris or {}, datatypes or {}, languages or {})
    return graph


def _require(module: str, function: str, package: str) -> None:
    if find_spec(module) is None:
        raise SLNError(f"{function} needs {module}: pip install {package}")
