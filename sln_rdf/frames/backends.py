"""A library's own column, from the different values and a code for each row.

Polars and Arrow are reached through Narwhals. pandas is not, since it has a choice that they lack:
NumPy's types or nullable ones, and objects of any kind.
"""

from decimal import Decimal
from importlib.util import find_spec
from typing import Any, Literal, Protocol

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import Ints
from sln_rdf.frames.columns import NULL
from sln_rdf.frames.values import CellType, ColumnValues, TypedCells
from sln_rdf.terms.packed import PackedTexts

MOST_DIGITS = 38


class FrameBackend(Protocol):
    def text(self, forms: PackedTexts, codes: Ints) -> Any:
        """Raises UnicodeError for half of a surrogate pair."""

    def typed(self, cells: TypedCells, values: ColumnValues, codes: Ints) -> Any:
        """None if the numbers have too many digits."""

    def mixed(self, values: ColumnValues, codes: Ints) -> Any:
        """None if a column has only one type."""

    def frame(self, columns: dict[str, Any]) -> Any: ...


def _arrow_strings(forms: PackedTexts) -> Any:
    """The forms and then a null. No Python string is made.

    Arrow's strings lie end to end, so what lies between ours is given to it as strings too, and
    every second one is taken.
    """
    import pyarrow as pa

    if (forms.starts[1:] < (forms.starts + forms.lengths)[:-1]).any():
        forms = forms.compact()
    bounds = np.zeros(2 * len(forms) + 1, np.int64)
    bounds[1::2], bounds[2::2] = forms.starts, forms.starts + forms.lengths
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(forms.data)]
    both = pa.Array.from_buffers(pa.large_string(), 2 * len(forms), buffers)
    ours = np.arange(1, len(bounds) + 1, 2)
    strings = both.take(pa.array(ours, mask=ours == len(bounds)))
    try:
        strings.validate(full=True)
    except pa.ArrowInvalid as error:
        raise UnicodeError(error) from None
    return strings


def _positions(codes: Ints, null: int) -> Ints:
    return np.where(codes == NULL, null, codes) if codes.min(initial=0) == NULL else codes


class PandasBackend:
    def __init__(self) -> None:
        import pandas

        self._pandas: Any = pandas
        #: Objects before pandas 3, and since then a type of its own.
        self._strings = self._pandas.Series([""]).dtype

    def text(self, forms: PackedTexts, codes: Ints) -> Any:
        if getattr(self._strings, "storage", None) == "pyarrow":
            strings = _arrow_strings(forms).take(_positions(codes, len(forms)))
        else:
            strings = np.fromiter([*forms, None], object).take(codes)
        return self._pandas.Series(strings, dtype=self._strings, copy=False)

    def typed(self, cells: TypedCells, values: ColumnValues, codes: Ints) -> Any:
        pandas, data, is_null = self._pandas, cells.values.take(codes), codes == NULL
        if data.dtype.kind == "M":
            data[is_null] = np.datetime64("NaT")
            return self._times(cells.type, data)
        if data.dtype == object:
            data[is_null] = None
        elif is_null.any():  # NaN is a value of xsd:double, and would make floats of integers
            arrays = {"i": "IntegerArray", "f": "FloatingArray", "b": "BooleanArray"}
            data = getattr(pandas.arrays, arrays[data.dtype.kind])(data, is_null)
        return pandas.Series(data, dtype=data.dtype, copy=False)

    def _times(self, kind: CellType, data: NDArray[Any]) -> Any:
        times = self._pandas.Series(data.astype("M8[s]") if kind is CellType.DATE else data)
        return times.dt.tz_localize("UTC") if kind is CellType.ZONED else times

    def mixed(self, values: ColumnValues, codes: Ints) -> Any:
        objects = np.full(len(values.texts) + 1, None)
        is_text = np.ones(len(values.texts), np.bool_)
        for kind, at, data in values.typed:
            needs_pandas = kind is CellType.ZONED or data.dtype == "M8[ns]"
            objects[at] = self._times(kind, data).to_numpy(object) if needs_pandas else data
            is_text[at] = False
        objects[:-1][is_text] = np.fromiter(values.forms.take(is_text), object)
        return self._pandas.Series(objects.take(codes), dtype=object, copy=False)

    def frame(self, columns: dict[str, Any]) -> Any:
        return self._pandas.DataFrame(columns, copy=False)


class NarwhalsBackend:
    def __init__(self, name: Literal["polars", "pyarrow"]) -> None:
        self._name = name

    def _series(self, values: Any, dtype: Any = None) -> nw.Series[Any]:
        return nw.new_series("cells", values, dtype, backend=self._name)

    def text(self, forms: PackedTexts, codes: Ints) -> Any:
        if find_spec("pyarrow"):
            strings = self._series(_arrow_strings(forms))
        else:
            strings = self._series([*forms, None], nw.String)
        return strings[_positions(codes, len(forms))]

    def typed(self, cells: TypedCells, values: ColumnValues, codes: Ints) -> Any:
        if cells.values.dtype == object:
            return self._decimals(cells, values.forms, codes)
        series = self._series(cells.values.take(codes))
        if codes.min() == NULL:
            both = series.to_frame().with_columns(is_bound=self._series(codes != NULL))
            series = both.select(nw.when(nw.col("is_bound")).then(nw.col("cells")))["cells"]
        return series.dt.replace_time_zone("UTC") if cells.type is CellType.ZONED else series

    def _decimals(self, cells: TypedCells, forms: PackedTexts, codes: Ints) -> Any:
        points = forms.last(".")
        points = np.where(points < 0, forms.lengths, points)
        places = int((forms.lengths - points - 1).max(initial=0))
        if places > MOST_DIGITS:
            return None
        bound = 10 ** (MOST_DIGITS - places)
        if not -bound < cells.values.min() <= cells.values.max() < bound:
            return None
        decimals = self._series(
            [*map(Decimal, cells.values), None], nw.Decimal(MOST_DIGITS, places)
        )
        return decimals[_positions(codes, len(forms))]

    def mixed(self, values: ColumnValues, codes: Ints) -> None:
        return None

    def frame(self, columns: dict[str, Any]) -> Any:
        natives = {name: series.to_native() for name, series in columns.items()}
        return nw.from_dict(natives, backend=self._name).to_native()
