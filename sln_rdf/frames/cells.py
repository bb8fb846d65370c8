"""A table's cells as lexical forms, spelt as rdflib's `Literal` spells their values."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import compress
from typing import Any, NamedTuple
from uuid import UUID

import narwhals as nw
import numpy as np
from numpy.typing import NDArray
from rdflib.term import Identifier

from sln_rdf.engine.keys import Ints, group_by
from sln_rdf.errors import InputError
from sln_rdf.store.parsed import number, numbering
from sln_rdf.terms.text import as_written
from sln_rdf.terms.xsd import numbers, rdflib_spelling, times
from sln_rdf.terms.xsd.datatypes import (
    BOOLEAN,
    DATATYPES,
    DATE,
    DATE_TIME,
    DAY_TIME_DURATION,
    DECIMAL,
    DOUBLE,
    FLOAT,
    INTEGER,
    STRING,
    TIME,
    XSD,
    Datatype,
)

#: From these on, not every integer is a float, so a whole one may have been rounded.
EXACT_BELOW = {DOUBLE: 2**53, FLOAT: 2**24}


class CellForms(NamedTuple):
    """Cells of one type: in `rows[n]` stands `forms[codes[n]]`. The cells of a list share a row.

    With no `datatype` they were rdflib's terms, and `forms` are those terms' texts.
    """

    column: str
    datatype: Datatype | None
    rows: Ints
    codes: Ints
    forms: list[str]

    def error(self, form: int, cause: str) -> InputError:
        return cell_error(self.column, int(self.rows[self.codes == form][0]), cause)

    def unpadded(self, *, only_blanks: bool = False) -> "CellForms":
        """Text without white space round it, as a CSV file may have. What is all space is empty."""
        if self.datatype is not STRING or (bare := list(map(str.strip, self.forms))) == self.forms:
            return self
        is_kept = np.fromiter(map(bool, bare), np.bool_, len(bare))
        forms, at = list(compress(self.forms if only_blanks else bare, bare)), is_kept[self.codes]
        codes = (is_kept.cumsum() - 1)[self.codes[at]]
        return self._replace(rows=self.rows[at], codes=codes, forms=forms)


def cell_error(column: str, row: int, cause: str) -> InputError:
    return InputError(f"the table's column {column!r}, row {row}", cause)


def read_cells(name: str, series: nw.Series[Any]) -> list[CellForms]:
    """Those that are not empty: null, NaN or the empty string."""
    native, dtype = series.to_native(), series.dtype
    if dtype == nw.String:  # of which Arrow has a kind that it cannot filter
        return list(_objects(name, np.arange(len(series)), series.to_list()))
    rows = np.flatnonzero(~series.is_null().to_numpy())
    if not len(rows):
        return []
    if len(rows) < len(series):
        series = series[rows]
    if dtype.is_float():
        values = series.to_numpy()
        # pandas has no gaps in NumPy's integers, and makes floats of them all.
        if len(rows) < len(native) and isinstance(getattr(native, "dtype", None), np.dtype):
            bound = EXACT_BELOW[DOUBLE if values.itemsize > 4 else FLOAT]
            if (np.abs(values) < np.float64(bound)).all() and (values == np.trunc(values)).all():
                return [_integers(name, rows, values.astype(np.int64))]
        return [_floats(name, rows, values)]
    if dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128):
        return [_integers(name, rows, series.to_numpy())]
    if isinstance(dtype, nw.Datetime):
        return [_date_times(name, rows, series, has_zone=dtype.time_zone is not None)]
    if dtype == nw.Date:
        days, codes = _different(series.cast(nw.Datetime("ms")).to_numpy().astype("M8[D]"))
        return [CellForms(name, DATE, rows, codes, _iso(days, "D"))]
    return list(_objects(name, rows, _python_values(series)))


def _python_values(series: nw.Series[Any]) -> list[Any]:
    """`to_list`, but with the nanoseconds that Python's own types lack."""
    if series.dtype == nw.Duration:
        return list(series.to_numpy())
    if series.dtype == nw.Time and not series.implementation.is_pandas_like():
        if series.implementation.is_polars():
            clocks = _iso(series.cast(nw.Int64).to_numpy().astype("M8[ns]"), "ns")
        else:
            clocks = series.cast(nw.String).to_list()
        return [_Clock(clock.rpartition("T")[2]) for clock in clocks]
    return series.to_list()


class _Clock(str):
    """A time of day, already written."""


def _different(values: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Told apart by their bits, so that 0 is not -0."""
    bits, codes = np.unique(values.view(f"u{values.itemsize}"), return_inverse=True)
    return bits.view(values.dtype), codes


def _integers(name: str, rows: Ints, values: NDArray[Any]) -> CellForms:
    values, codes = _different(values)
    return CellForms(name, INTEGER, rows, codes, list(map(str, values.tolist())))


def _floats(name: str, rows: Ints, values: NDArray[Any]) -> CellForms:
    is_number = ~np.isnan(values)
    values, codes = _different(values[is_number])
    datatype, spell = (DOUBLE, repr) if values.itemsize > 4 else (FLOAT, numbers.shortest_float)
    return CellForms(name, datatype, rows[is_number], codes, list(map(spell, values.tolist())))


def _iso(moments: NDArray[Any], unit: Any) -> list[str]:
    forms: list[str] = np.datetime_as_string(moments, unit).tolist()
    if len(moments) and moments.min().astype("M8[Y]") < np.datetime64("0000"):
        # NumPy counts the sign among a year's four digits.
        return [
            f"-0{form[1:]}" if form.find("-", 1) == 4 and form < "0" else form for form in forms
        ]
    return forms


def _date_times(name: str, rows: Ints, series: nw.Series[Any], *, has_zone: bool) -> CellForms:
    local = (series.dt.replace_time_zone(None) if has_zone else series).to_numpy()
    zones = np.zeros(len(rows), np.int64)
    if has_zone:
        universal = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        zones, seconds = np.divmod((local - universal) // np.timedelta64(1, "s"), 60)
        # Before standard time, a zone could be off by seconds, which XSD cannot say.
        is_odd = (seconds != 0) | (np.abs(zones) > times.FURTHEST_ZONE)
        local, zones = np.where(is_odd, universal, local), np.where(is_odd, 0, zones)
    finer = (local != local.astype("M8[s]")).astype(np.int64)
    if local.dtype == "M8[ns]":
        finer += local != local.astype("M8[us]")
    forms: list[str] = []
    codes = np.empty(len(rows), np.int64)
    for _, at in group_by(3 * (zones + times.FURTHEST_ZONE) + finer):
        moments, own = _different(local[at])
        codes[at] = own + len(forms)
        zone = times.write_zone(int(zones[at[0]])).replace("Z", "+00:00") if has_zone else ""
        forms += [form + zone for form in _iso(moments, ("s", "us", "ns")[finer[at[0]]])]
    return CellForms(name, DATE_TIME, rows, codes, forms)


def _objects(name: str, rows: Ints, values: list[Any]) -> Iterator[CellForms]:
    by_type: dict[type, list[int]] = defaultdict(list)
    if len(types := set(map(type, values))) > 1:
        for position, kind in enumerate(map(type, values)):
            by_type[kind].append(position)
    for kind in by_type or types:
        at = by_type.get(kind)
        own, own_rows = ([values[n] for n in at], rows[at]) if at else (values, rows)
        if issubclass(kind, list | tuple | set | frozenset | np.ndarray):
            members = [member for cell in own for member in cell]
            yield from _objects(name, own_rows.repeat(list(map(len, own))), members)
        elif issubclass(kind, float | np.floating):
            yield _floats(name, own_rows, np.array(own))
        elif kind.__name__ not in ("NoneType", "NAType", "NaTType"):
            yield _spelt(name, own_rows, own, kind)


def _spelt(name: str, rows: Ints, values: list[Any], kind: type) -> CellForms:
    fitting = (way for base, way in _SPELLINGS.items() if issubclass(kind, base))
    if (way := next(fitting, None)) is None:
        raise cell_error(name, int(rows[0]), f"RDF has no form for the type {kind.__name__}")
    datatype, spell = way
    numbered = numbering()
    numbered[""] = -1
    codes = number(values if kind is str else map(spell, values), numbered)
    return CellForms(name, datatype, rows[codes >= 0], codes[codes >= 0], list(numbered)[1:])


def _date_time(moment: datetime) -> str:
    offset = abs(moment.utcoffset() or timedelta())
    is_odd = offset % timedelta(minutes=1) or offset > timedelta(minutes=times.FURTHEST_ZONE)
    return (moment.astimezone(UTC) if is_odd else moment).isoformat()


def _numpy_date_time(moment: np.datetime64) -> str:
    if np.isnat(moment):
        return ""
    unit = next((unit for unit in ("s", "us") if moment.astype(f"M8[{unit}]") == moment), "ns")
    return _iso(np.array([moment]), unit)[0]


def _duration(span: Any) -> str:
    if isinstance(span, timedelta):
        microseconds = (span.days * times.DAY + span.seconds) * 10**6 + span.microseconds
        nanoseconds = 1000 * microseconds + getattr(span, "nanoseconds", 0)
    elif np.isnat(span):
        return ""
    else:
        seconds, rest = divmod(span, np.timedelta64(1, "s"))
        nanoseconds = int(seconds) * 10**9 + int(rest // np.timedelta64(1, "ns"))
    duration = times.Duration(0, numbers.EXACT.scaleb(Decimal(nanoseconds), -9))
    return times.write_duration(duration, zero="P0D")


#: A subclass stands before its base. The empty form is an empty cell.
_SPELLINGS: dict[type, tuple[Datatype | None, Callable[[Any], str]]] = {
    Identifier: (None, as_written),
    _Clock: (TIME, lambda clock: rdflib_spelling(str(clock), TIME.iri)),
    str: (STRING, str.__str__),
    UUID: (STRING, str),
    bool: (BOOLEAN, BOOLEAN.write),
    np.bool_: (BOOLEAN, BOOLEAN.write),
    timedelta: (DAY_TIME_DURATION, _duration),
    np.timedelta64: (DAY_TIME_DURATION, _duration),
    int: (INTEGER, lambda value: numbers.write_decimal(int(value))),
    np.integer: (INTEGER, str),
    Decimal: (DECIMAL, lambda value: "" if value.is_nan() else f"{value:f}"),
    datetime: (DATE_TIME, _date_time),
    np.datetime64: (DATE_TIME, _numpy_date_time),
    date: (DATE, date.isoformat),
    time: (TIME, time.isoformat),
    bytes: (DATATYPES[f"{XSD}base64Binary"], lambda data: b64encode(data).decode()),
}
