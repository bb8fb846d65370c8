"""Choose each column's type, and say where a type or a language tag could not be kept."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sln_rdf.engine.keys import Ints
from sln_rdf.errors import SLNError
from sln_rdf.frames.backends import MOST_DIGITS, FrameBackend, NarwhalsBackend, PandasBackend
from sln_rdf.frames.columns import NULL, TermColumn
from sln_rdf.frames.values import ColumnValues
from sln_rdf.ignored import warn_ignored
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.text import datatype_of, language_of


def build_frame(columns: list[TermColumn], library: str) -> Any:
    backend: FrameBackend
    if library == "pandas":
        backend = PandasBackend()
    else:
        backend = NarwhalsBackend("polars" if library == "polars" else "pyarrow")
    built = {}
    for column in columns:
        values = ColumnValues(column.texts)
        try:
            built[column.name] = _cells(column, values, backend)
            if column.treatment == "described":
                built |= {n: backend.text(*cells) for n, cells in _descriptions(column, values)}
        except UnicodeError:
            what = f"the column {column.name} has text that is not Unicode"
            raise SLNError(f"{what}: {library} cannot hold half of a surrogate pair") from None
        if column.treatment == "typed":
            _warn_of_languages(column, values, columns)
    return backend.frame(built)


def _cells(column: TermColumn, values: ColumnValues, backend: FrameBackend) -> Any:
    if column.treatment == "text":
        return backend.text(values.forms, column.codes)
    if whole := values.whole():
        cells = backend.typed(whole, values, column.codes)
    else:
        cells = backend.mixed(values, column.codes) if values.typed else None
    if column.treatment == "typed":  # beside its datatype, a lexical form has lost nothing
        _warn_of_text(column.name, values, is_all_text=cells is None)
    return backend.text(values.forms, column.codes) if cells is None else cells


def _warn_of_text(name: str, values: ColumnValues, *, is_all_text: bool) -> None:
    if flawed := values.flawed:
        kinds = " and ".join(dict.fromkeys(group.type for group in flawed))
        what = f"is text, since it has {kinds}" if is_all_text else f"keeps {kinds} as text"
        at = np.concatenate([group.at for group in flawed])
        warn_ignored(f"the column {name} {what}", values.texts.take(at))
    elif is_all_text and values.typed:
        types = [*dict.fromkeys(group.type for group in values.typed), *["text"] * values.has_text]
        why = f"no one type holds its {' and '.join(types)} exactly"
        if values.whole():
            why = f"its numbers need more than {MOST_DIGITS} digits"
        remedy = "filter or cast it in the query, or use pandas, which keeps each cell's type"
        warn_ignored(f"the column {name} is text, since {why}", remedy=remedy)


def _warn_of_languages(column: TermColumn, values: ColumnValues, beside: list[TermColumn]) -> None:
    tags = {suffix[1:].lower() for suffix, _, _ in values.literals if suffix.startswith("@")}
    if len(tags) < 2:
        return
    # The query may have asked for them. Tags that differ only in capitals are separate strings.
    few = (other.texts for other in beside if len(other.texts) <= len(values.literals))
    if any(tags <= {text.strip('"').lower() for text in texts} for texts in few):
        return
    remedy = f"select LANG(?{column.name}) beside it to tell them apart"
    warn_ignored(f"the column {column.name} mixes languages", sorted(tags), remedy=remedy)


def _descriptions(
    column: TermColumn, values: ColumnValues
) -> Iterator[tuple[str, tuple[PackedTexts, Ints]]]:
    for name, read in (("datatype", datatype_of), ("language", language_of)):
        found: list[str] = []
        codes = np.full(len(column.texts) + 1, NULL)
        for suffix, at, _ in values.literals:
            if description := read(f'""{suffix}'):
                codes[at] = len(found)
                found.append(description)
        yield name, (PackedTexts.of(found), codes.take(column.codes))
