"""A table's rows as triples. All are made before any is added, as with files."""

import re
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import narwhals as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from rdflib import Graph, URIRef

from sln_rdf.engine.keys import NO_KEYS, Ints, distinct
from sln_rdf.errors import SLNError
from sln_rdf.frames.cells import CellForms, read_cells
from sln_rdf.frames.literals import fit_for, own_literals, tagged_literals, typed_literals
from sln_rdf.frames.templates import IriTemplate, RowTerms, by_row, gathered, why_no_iri
from sln_rdf.ignored import warn_ignored
from sln_rdf.store.inside import require_graph
from sln_rdf.store.loading import add_statements
from sln_rdf.store.parsed import Parsed
from sln_rdf.terms.text import iri_text

_LANGUAGE = re.compile("[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*")


class _InputTable:
    """Columns by name. A level of pandas' index that has a name counts as one."""

    def __init__(self, frame: Any) -> None:
        try:
            table = nw.from_native(frame, pass_through=True)
        except DuplicateError:
            raise SLNError("two of the table's columns have one name") from None
        table = table.collect() if isinstance(table, nw.LazyFrame) else table
        if not isinstance(table, nw.DataFrame):
            kind = type(frame).__name__
            raise SLNError(f"add_frame takes a pandas, Polars or Arrow table, not a {kind}")
        self.size = len(table)
        self._series = {str(series.name): series for series in table.iter_columns()}
        index: Any = nw.maybe_get_index(table)
        for level in () if index is None else index.names:
            if level is not None and str(level) not in self._series:
                values = index.get_level_values(level).to_series().reset_index(drop=True)
                self._series[str(level)] = nw.from_native(values, series_only=True)
        self.cells: Callable[[str], list[CellForms]] = cache(self._read)

    def _read(self, name: str) -> list[CellForms]:
        return read_cells(name, self._series[name])

    def require(self, name: str) -> None:
        if name not in self._series:
            known = ", ".join(map(repr, self._series))  # in quotes, which show stray spaces
            raise SLNError(f"the table has no column {name!r}, only {known}")


def add_table(
    graph: Graph,
    frame: Any,
    subject: str,
    columns: Mapping[Any, str],
    iris: Mapping[Any, str],
    datatypes: Mapping[Any, str],
    languages: Mapping[Any, str],
) -> None:
    require_graph(graph, "add_frame")
    table, template = _InputTable(frame), IriTemplate(subject)
    if not template.fields:
        raise SLNError(f"the subject {str(subject)!r} names no column, as {{id}} would")
    _check_options(columns, iris=iris, datatypes=datatypes, languages=languages)
    predicates = {key: _iri(iri, f"the predicate of {key!r}") for key, iri in columns.items()}
    templates = {key: IriTemplate(text) for key, text in iris.items()}
    spellings: dict[Any, Callable[[CellForms], list[str]]] = {}
    for key, datatype in datatypes.items():
        spellings[key] = partial(
            typed_literals, datatype=_iri(datatype, f"the datatype of {key!r}")
        )
    for key, language in languages.items():
        if not (isinstance(language, str) and _LANGUAGE.fullmatch(language)):
            raise SLNError(f"the language of {key!r} is {language!r}, not a tag such as 'en'")
        spellings[key] = partial(tagged_literals, language=language)
    _refuse_prefixed_names(graph, subject, *columns.values(), *iris.values(), *datatypes.values())
    fields = [field for one in (template, *templates.values()) for field in one.fields]
    for name in (*fields, *(str(key) for key in columns if key not in templates)):
        table.require(name)

    statements = _RowStatements(template.fill(table.cells, table.size), table.size, template)
    for key, predicate in predicates.items():
        if key in templates:
            objects = templates[key].fill(table.cells, table.size)
            _warn_of_partial_iris(str(key), templates[key], objects, table)
        else:
            groups = table.cells(str(key))
            if key in datatypes:
                groups = [fit_for(cells, str(datatypes[key])) for cells in groups]
            objects = gathered(groups, spellings.get(key, own_literals))
        statements.add(predicate, objects)
    add_statements(graph, [statements.parsed()])


def _check_options(columns: object, **options: object) -> None:
    seen: dict[Any, str] = {}
    if not isinstance(columns, Mapping) or not columns:
        raise SLNError('columns maps at least one column to its predicate: {"age": EX.age}')
    for option, given in options.items():
        if not isinstance(given, Mapping):
            raise SLNError(f"{option} is a dict by column, not a {type(given).__name__}")
        for key in given:
            if key not in columns:
                raise SLNError(f"{option} has {key!r}, to which columns gives no predicate")
            if seen.setdefault(key, option) != option:
                raise SLNError(f"{key!r} is in both {seen[key]} and {option}")


def _iri(given: object, role: str) -> str:
    cause = why_no_iri(str(given)) if isinstance(given, str) else "it is no string"
    if cause:
        raise SLNError(f"{role}, {given!r}, is no absolute IRI: {cause}")
    return str(given)


def _refuse_prefixed_names(graph: Graph, *iris: str) -> None:
    """The string "xsd:date" is an absolute IRI, and never the one that was meant."""
    prefixes = {prefix for prefix, _ in graph.namespaces()}
    for iri in iris:
        prefix, _, rest = iri.partition(":")
        if prefix in prefixes and not isinstance(iri, URIRef) and not rest.startswith("//"):
            raise SLNError(f"{iri!r} looks like a prefixed name: give the whole IRI, or a URIRef")


def _warn_of_partial_iris(
    name: str, template: IriTemplate, objects: RowTerms, table: _InputTable
) -> None:
    if len(template.fields) > 1 and name in template.fields:
        filled = distinct([NO_KEYS, *(cells.rows for cells in table.cells(name))])
        _warn_of_rows(f"cells of {name!r} were skipped", np.setdiff1d(filled, objects.rows), "IRI")


def _warn_of_rows(what: str, rows: Ints, needing: str) -> None:
    if len(rows):
        why = f"{what}, since a cell that their {needing} needs is empty"
        warn_ignored(why, (f"row {row}" for row in rows.tolist()))


class _RowStatements:
    """Triples as positions in one list of texts."""

    def __init__(self, subjects: RowTerms, size: int, template: IriTemplate) -> None:
        self._subjects = by_row(subjects, size, template.fields[0])
        self._texts = subjects.texts
        self._blocks: list[Ints] = []
        self._orphans = [NO_KEYS]

    def add(self, predicate: str, objects: RowTerms) -> None:
        block = np.empty((len(objects.rows), 3), np.int64)
        block[:, 0], block[:, 1] = self._subjects[objects.rows], len(self._texts)
        block[:, 2] = objects.codes + len(self._texts) + 1
        self._texts.append(iri_text(predicate))
        self._texts += objects.texts
        if (is_orphan := block[:, 0] < 0).any():
            self._orphans.append(objects.rows[is_orphan])
            block = block[~is_orphan]
        self._blocks.append(block)

    def parsed(self) -> Parsed:
        _warn_of_rows("rows were skipped", distinct(self._orphans), "subject")
        return Parsed(self._texts, np.concatenate(self._blocks))
