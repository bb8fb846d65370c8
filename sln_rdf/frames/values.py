"""The values of a column's different terms, as arrays of the types that hold them exactly."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import Ints, group_by
from sln_rdf.terms.packed import PackedTexts
from sln_rdf.terms.text import IRI, LITERAL, lexical_form
from sln_rdf.terms.xsd import numbers
from sln_rdf.terms.xsd.columns import (
    by_suffix,
    instants_of_forms,
    integers_of_forms,
    nearest_floats_of_forms,
)
from sln_rdf.terms.xsd.datatypes import BY_SUFFIX, DOUBLE, Datatype, Promotion, Space
from sln_rdf.terms.xsd.times import DAY, Moment

_BILLION = 10**9
_EPOCH = DAY * date(1970, 1, 1).toordinal()
#: Seconds from the epoch that Python's dates reach, and that 64 bits of nanoseconds do.
_FIRST, _LAST = DAY - _EPOCH, DAY * (date.max.toordinal() + 1) - _EPOCH - 1
_FURTHEST_IN_NANOSECONDS = 2**63 // _BILLION - 1


class CellType(StrEnum):
    """Each is named as a warning names it."""

    INTEGER = "integers"
    BIG_INTEGER = "integers past 64 bits"
    DECIMAL = "decimals"
    DOUBLE = "doubles"
    BOOLEAN = "booleans"
    DATE = "dates"
    LOCAL = "dateTimes without a time zone"
    ZONED = "dateTimes with a time zone"
    #: These two stay text.
    ILL_TYPED = "ill-typed literals"
    UNFIT = "dates or times that no column type holds"


_EXACT = {CellType.INTEGER, CellType.BIG_INTEGER, CellType.DECIMAL}
_FLAWED = {CellType.ILL_TYPED, CellType.UNFIT}
_TYPED_SPACES = {Space.BOOLEAN, Space.DATE, Space.DATE_TIME}
_DTYPES: dict[CellType, Any] = {
    CellType.INTEGER: np.int64,
    CellType.DOUBLE: np.float64,
    CellType.BOOLEAN: np.bool_,
}


class TypedCells(NamedTuple):
    """The terms at the positions `at` have these values."""

    type: CellType
    at: Ints
    values: NDArray[Any]


class ColumnValues:
    """Each reading is made when it is first asked for."""

    def __init__(self, texts: PackedTexts) -> None:
        self.texts = texts
        #: The literals by what follows their lexical form, which is still escaped.
        self.literals = list(by_suffix(texts))

    @cached_property
    def forms(self) -> PackedTexts:
        """An IRI without its brackets, a blank node as it is, and a literal's lexical form."""
        initials = self.texts.initials()
        cut = (initials == IRI) | (initials == LITERAL)
        ends = self.texts.lengths - cut
        escaped = []
        for _, at, forms in self.literals:
            ends[at] = forms.lengths + 1
            escaped.append(at[forms.last("\\") >= 0])
        forms = self.texts.cut(cut.astype(np.int64), ends)
        if not any(map(len, escaped)):
            return forms
        at = np.concatenate(escaped)
        plain = PackedTexts.of(list(map(lexical_form, self.texts.take(at))))
        return forms.compact().replaced(at, plain)

    @cached_property
    def _groups(self) -> list[TypedCells]:
        return [
            group._replace(at=at[group.at])
            for suffix, at, forms in self.literals
            if (datatype := BY_SUFFIX.get(suffix))
            and (datatype.promotion or datatype.space in _TYPED_SPACES)
            for group in _read(datatype, forms)
        ]

    @property
    def typed(self) -> list[TypedCells]:
        return [group for group in self._groups if group.type not in _FLAWED]

    @property
    def flawed(self) -> list[TypedCells]:
        return [group for group in self._groups if group.type in _FLAWED]

    @property
    def has_text(self) -> bool:
        """Whether some term is no number, boolean or date, and does not claim to be one."""
        return sum(len(group.at) for group in self._groups) < len(self.texts)

    def whole(self) -> TypedCells | None:
        """All the values in their order, if one type holds them all."""
        groups = self.typed
        if self.has_text or self.flawed or not groups:
            return None
        types = {group.type for group in groups}
        if len(types) == 1:
            common, parts = types.pop(), _in_one_unit([group.values for group in groups])
        elif types <= _EXACT:
            common = CellType.DECIMAL if CellType.DECIMAL in types else CellType.BIG_INTEGER
            kind = Decimal if CellType.DECIMAL in types else int
            parts = [np.fromiter(map(kind, group.values.tolist()), object) for group in groups]
        elif types <= {*_EXACT, CellType.DOUBLE}:
            common, parts = CellType.DOUBLE, _as_doubles(groups)
        else:
            return None
        if parts is None:
            return None
        values = np.empty(len(self.texts), parts[0].dtype)
        for group, part in zip(groups, parts, strict=True):
            values[group.at] = part
        return TypedCells(common, np.arange(len(values)), values)


def _in_one_unit(parts: list[NDArray[Any]]) -> list[NDArray[Any]] | None:
    """If some times need nanoseconds, the others must lie within their reach."""
    if len({part.dtype for part in parts}) == 1:
        return parts
    seconds = (np.abs(part.astype("M8[s]").astype(np.int64)).max() for part in parts)
    if max(seconds) > _FURTHEST_IN_NANOSECONDS:
        return None
    return [part.astype("M8[ns]") for part in parts]


def _as_doubles(groups: list[TypedCells]) -> list[NDArray[Any]] | None:
    """None unless each exact number is printed with its own digits as a double."""
    parts = []
    for group in groups:
        if group.type is CellType.DOUBLE:
            parts.append(group.values)
            continue
        exact = group.values.tolist()
        doubles = list(map(numbers.as_double, exact))
        if list(map(Decimal, map(repr, doubles))) != exact:
            return None
        parts.append(np.array(doubles))
    return parts


def _read(datatype: Datatype, forms: PackedTexts) -> Iterator[TypedCells]:
    """The usual forms as arrays, and any others one by one."""
    everything = np.arange(len(forms))
    if datatype.promotion is Promotion.INTEGER:
        if (integers := integers_of_forms(datatype, forms)) is not None:
            yield TypedCells(CellType.INTEGER, everything, integers)
            return
    elif datatype.space in (Space.DOUBLE, Space.FLOAT):
        datatype = DOUBLE  # the float 0.1 is wanted as 0.1, not as 0.10000000149
        if doubles := nearest_floats_of_forms(f"^^<{DOUBLE.iri}>", forms):
            yield TypedCells(CellType.DOUBLE, everything, doubles[1])
            return
    elif datatype.space is Space.REAL:
        if None not in (decimals := list(map(datatype.read, forms))):
            yield TypedCells(CellType.DECIMAL, everything, np.fromiter(decimals, object))
            return
    elif datatype.space is not Space.BOOLEAN:
        for _, at in group_by(forms.lengths):
            if instants := instants_of_forms(datatype, forms.take(at)):
                yield from _moments(_type_of_moment(datatype, instants[2]), at, *instants[:2])
            else:
                yield from _read_singly(datatype, at, forms.take(at))
        return
    yield from _read_singly(datatype, everything, forms)


def _read_singly(datatype: Datatype, at: Ints, forms: PackedTexts) -> Iterator[TypedCells]:
    found: dict[CellType, dict[int, Any]] = defaultdict(dict)
    for position, form in zip(at.tolist(), forms, strict=True):
        kind, value = _typed(datatype, datatype.read(form))
        found[kind][position] = value
    for kind, values in found.items():
        positions = np.fromiter(values, np.int64)
        if kind in (CellType.DATE, CellType.LOCAL, CellType.ZONED):
            yield from _moments(kind, positions, *np.array(list(values.values()), np.int64).T)
        else:
            yield TypedCells(
                kind, positions, np.fromiter(values.values(), _DTYPES.get(kind, object))
            )


def _typed(datatype: Datatype, data: Any) -> tuple[CellType, Any]:
    if data is None:
        return CellType.ILL_TYPED, None
    if isinstance(data, Moment):
        nanoseconds = numbers.multiply(numbers.subtract(data.instant, _EPOCH), _BILLION)
        seconds, rest = divmod(int(nanoseconds), _BILLION)
        if not (_FIRST <= seconds <= _LAST and numbers.is_whole(nanoseconds)):
            return CellType.UNFIT, None
        return _type_of_moment(datatype, data.zone is not None), (seconds, rest)
    if datatype.promotion is Promotion.INTEGER:
        return CellType.INTEGER if -(2**63) <= data < 2**63 else CellType.BIG_INTEGER, int(data)
    types = {Space.REAL: CellType.DECIMAL, Space.DOUBLE: CellType.DOUBLE}
    return types.get(datatype.space, CellType.BOOLEAN), data


def _type_of_moment(datatype: Datatype, has_zone: bool) -> CellType:
    if datatype.space is Space.DATE:
        return CellType.UNFIT if has_zone else CellType.DATE
    return CellType.ZONED if has_zone else CellType.LOCAL


def _moments(kind: CellType, at: Ints, seconds: Ints, nanoseconds: Ints) -> Iterator[TypedCells]:
    is_fine = nanoseconds % 1000 != 0
    is_unfit = (seconds < _FIRST) | (seconds > _LAST)
    is_unfit |= is_fine & (np.abs(seconds) > _FURTHEST_IN_NANOSECONDS)
    if is_unfit.any():
        yield TypedCells(CellType.UNFIT, at[is_unfit], seconds[is_unfit])
    if (rows := is_fine & ~is_unfit).any():
        ticks = seconds[rows] * _BILLION + nanoseconds[rows]
        yield TypedCells(kind, at[rows], ticks.view("M8[ns]"))
    if (rows := ~is_fine & ~is_unfit).any():
        times = (seconds * 10**6 + nanoseconds // 1000)[rows].view("M8[us]")
        yield TypedCells(kind, at[rows], times.astype("M8[D]") if kind is CellType.DATE else times)
