"""Many literals at once. A column of like numbers or dates is cut and checked as one string."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sln_rdf.engine.keys import Ints, group_by
from sln_rdf.terms.packed import Bytes, PackedTexts, encode, glued
from sln_rdf.terms.text import LITERAL
from sln_rdf.terms.xsd.datatypes import (
    DATATYPES,
    DECIMAL,
    DOUBLE,
    FLOAT,
    INTEGER,
    INTEGER_RANGES,
    Datatype,
    Space,
    TypedValue,
    value_of,
)
from sln_rdf.terms.xsd.numbers import EXACT, SHORT
from sln_rdf.terms.xsd.times import DAY, FURTHEST_ZONE

_INTEGERS = [DATATYPES[iri] for iri in INTEGER_RANGES]
_BEYOND_DIGITS = {**dict.fromkeys(_INTEGERS, b""), DECIMAL: b".", FLOAT: b".eE", DOUBLE: b".eE"}
#: Of the strings made of these characters, Python's readers take just those that XSD does.
_ALPHABETS = {
    f'"^^<{datatype.iri}>': (datatype, b"0123456789+-" + more)
    for datatype, more in _BEYOND_DIGITS.items()
}
_READERS: dict[Datatype, Callable[[str], Any]] = {
    **dict.fromkeys(_INTEGERS, int),
    DECIMAL: EXACT.create_decimal,
    DOUBLE: float,
}
_USUAL_MOMENT = re.compile(
    r'"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)'
    r"(?:T(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)(?:\.(?P<fraction>\d{1,9}))?)?"
    r'(?:Z|(?P<sign>[+-])(?P<zone_hour>\d\d):(?P<zone_minute>\d\d))?".*',
    re.ASCII,
)
_YEAR_OF_EPOCH, _DAY_OF_EPOCH = 1970, date(1970, 1, 1).toordinal()
#: From here on, doubles lie so far apart that rounding nine fractional digits before they are
#: added to the whole seconds cannot change which double is nearest.
_COARSE_SECONDS = 1 << 22
_SAFE_DIGITS = 18


def by_datatype(texts: PackedTexts) -> Iterator[tuple[str, Ints, PackedTexts]]:
    """Each suffix `^^<…>`, where its literals stand, and their lexical forms, still escaped."""
    is_typed = (texts.initials() == LITERAL) & (texts.finals() == ord(">"))
    return _by_suffix(texts, np.flatnonzero(is_typed))


def by_suffix(texts: PackedTexts) -> Iterator[tuple[str, Ints, PackedTexts]]:
    """`by_datatype`, and also the suffixes `@tag` and the empty one."""
    return _by_suffix(texts, np.flatnonzero(texts.initials() == LITERAL))


def _by_suffix(texts: PackedTexts, chosen: Ints) -> Iterator[tuple[str, Ints, PackedTexts]]:
    if not len(chosen):
        return
    literals = texts if len(chosen) == len(texts) else texts.take(chosen)
    ending = literals[0][literals[0].rindex('"') :]
    if literals.all_end_in(ending):  # as in most columns
        yield ending[1:], chosen, literals.cut(1, literals.lengths - len(encode(ending)))
        return
    ends = literals.last('"')
    forms, suffixes = literals.cut(1, ends), literals.cut(ends + 1, literals.lengths)
    firsts, kinds, _ = suffixes.distinct()
    for kind, at in group_by(kinds):
        yield suffixes[int(firsts[kind])], chosen[at], forms.take(at)


def _numerals(texts: list[str]) -> tuple[Datatype, list[str]] | None:
    """The one datatype of `texts`, and their lexical forms, if those look like numbers."""
    ending = texts[0][texts[0].rfind('"') :] if texts else ""
    if ending not in _ALPHABETS or not texts[-1].endswith(ending):
        return None
    datatype, alphabet = _ALPHABETS[ending]
    forms = "\n".join(texts)[1 : -len(ending)].split(f'{ending}\n"')
    return (datatype, forms) if len(forms) == len(texts) and _are_of(alphabet, forms) else None


def _are_of(alphabet: bytes, forms: list[str]) -> bool:
    letters = "".join(forms)
    return letters.isascii() and not letters.encode().translate(None, alphabet)


def _is_bounded(datatype: Datatype) -> bool:
    return datatype is not INTEGER and datatype.iri in INTEGER_RANGES


def _admits(datatype: Datatype, least: float, greatest: float) -> bool:
    low, high = INTEGER_RANGES[datatype.iri]
    return low <= least and greatest <= high


def values_of(texts: list[str]) -> list[TypedValue | None]:
    """`value_of` for each."""
    datatype, forms = _numerals(texts) or (FLOAT, [])
    if datatype in _READERS and max(map(len, forms)) <= SHORT:
        with suppress(ValueError, ArithmeticError):
            data = list(map(_READERS[datatype], forms))
            if not _is_bounded(datatype) or _admits(datatype, min(data), max(data)):
                pairs: Iterator[Any] = zip(repeat(datatype), data, strict=False)
                return list(map(tuple.__new__, repeat(TypedValue), pairs))
    return list(map({text: value_of(text) for text in set(texts)}.__getitem__, texts))


def nearest_floats(texts: list[str]) -> tuple[Datatype, NDArray[np.float64]] | None:
    """The one datatype of `texts`, and the nearest double to each value. None if in doubt."""
    found = _numerals(texts)
    return found and _nearest_floats(*found)


def nearest_floats_of_forms(
    suffix: str, forms: PackedTexts
) -> tuple[Datatype, NDArray[np.float64]] | None:
    """The same, for what `by_datatype` gives."""
    if (found := _ALPHABETS.get(f'"{suffix}')) and _are_of(found[1], strings := list(forms)):
        return _nearest_floats(found[0], strings)
    return None


def integers_of_forms(datatype: Datatype, forms: PackedTexts) -> Ints | None:
    """None unless all are well-formed, and short enough to be sure to fit in 64 bits."""
    initials = forms.initials()
    digits = forms.cut(np.isin(initials, list(b"+-")).astype(np.int64), forms.lengths)
    if not 0 < digits.lengths.min() <= (longest := digits.lengths.max()) <= _SAFE_DIGITS:
        return None
    values, ends = np.zeros(len(forms), np.int64), digits.starts + digits.lengths
    for place in range(longest, 0, -1):
        digit = digits.data.take(ends - place, mode="clip") - np.uint8(ord("0"))
        digit *= digits.lengths >= place
        if digit.max() > 9:
            return None
        values *= 10
        values += digit
    np.negative(values, out=values, where=initials == ord("-"))
    return values if _admits(datatype, int(values.min()), int(values.max())) else None


def _nearest_floats(
    datatype: Datatype, forms: list[str]
) -> tuple[Datatype, NDArray[np.float64]] | None:
    try:
        doubles = np.fromiter(map(float, forms), np.float64, len(forms))
    except ValueError:
        return None
    if _is_bounded(datatype):
        least, greatest = float(doubles.min()), float(doubles.max())
        # Only a long's bounds are no doubles. A number that was rounded may have crossed them.
        if max(-least, greatest) >= 2**63 or not _admits(datatype, least, greatest):
            return None
    if datatype is not FLOAT:
        return datatype, doubles if datatype is DOUBLE else doubles + 0.0  # no decimal is -0
    with np.errstate(all="ignore"):
        # A double halfway between two floats does not say which of them its text is nearer to.
        if (np.ldexp(doubles, 25 - np.maximum(np.frexp(doubles)[1], -125)) % 2 == 1).any():
            return None
        return datatype, doubles.astype(np.float32).astype(np.float64)


def decimal_places(texts: list[str]) -> NDArray[np.int64]:
    """How many digits follow the point in each of some well-formed integers and decimals."""
    letters = np.frombuffer("".join(texts).encode(), np.uint8)
    marks = np.flatnonzero((letters == ord('"')) | (letters == ord(".")))
    closing = np.flatnonzero(letters[marks] == ord('"'))[1::2]
    ends, before = marks[closing], marks[closing - 1]
    return np.where(letters[before] == ord("."), ends - before - 1, 0)


def nearest_instants(texts: list[str]) -> NDArray[np.float64] | None:
    """The nearest double to each instant, if all are dates or dateTimes laid out as the first."""
    layout = _USUAL_MOMENT.fullmatch(texts[0])
    if layout is None or (first := value_of(texts[0])) is None:
        return None
    if first.datatype.space not in (Space.DATE, Space.DATE_TIME):
        return None
    if len(set(map(len, texts))) > 1 or not (joined := "".join(texts)).isascii():
        return None
    letters = np.frombuffer(joined.encode(), np.uint8).reshape(len(texts), -1)
    if (found := _seconds_in(layout, letters)) is None:
        return None
    seconds, fractions = found[0] + DAY * _DAY_OF_EPOCH, found[1]
    if fractions[np.abs(seconds) < _COARSE_SECONDS].any():
        return None
    instants: NDArray[np.float64] = seconds + fractions / 10 ** len(layout["fraction"] or "")
    return instants


def instants_of_forms(datatype: Datatype, forms: PackedTexts) -> tuple[Ints, Ints, bool] | None:
    """Seconds since 1970, the nanoseconds beyond them, and whether they have time zones.

    The forms are dates or dateTimes of one length. None unless all are laid out as the first.
    """
    layout, first = _USUAL_MOMENT.fullmatch(f'"{forms[0]}"'), datatype.read(forms[0])
    if layout is None or first is None:
        return None
    if (found := _seconds_in(layout, glued('"', forms).data.reshape(len(forms), -1))) is None:
        return None
    return found[0], found[1] * 10 ** (9 - len(layout["fraction"] or "")), first.zone is not None


def _seconds_in(layout: re.Match[str], letters: Bytes) -> tuple[Ints, Ints] | None:
    """For each row of letters, the whole seconds since 1970 and the digits after the point."""
    if (found := _numbers_in(layout, letters)) is None:
        return None
    months = (12 * (found["year"] - _YEAR_OF_EPOCH) + found["month"] - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (found["day"] - 1)
    zones = 60 * found["zone_hour"] + found["zone_minute"]
    are_usual = (
        (found["month"] >= 1)
        & (found["month"] <= 12)
        & (days.astype("M8[M]") == months)
        & (found["hour"] < 24)
        & (np.maximum.reduce([found[name] for name in ("minute", "second", "zone_minute")]) < 60)
        & (zones <= FURTHEST_ZONE)
    )
    if not are_usual.all():
        return None
    minutes = 60 * found["hour"] + found["minute"] - found["sign"] * zones
    return DAY * days.astype(np.int64) + 60 * minutes + found["second"], found["fraction"]


def _numbers_in(layout: re.Match[str], letters: Bytes) -> dict[str, Ints] | None:
    """What each row has in the place of each group, or 0. None if they differ anywhere else."""
    is_fixed, found = np.ones(letters.shape[1], np.bool_), {}
    for name in layout.groupdict():
        place = slice(*layout.span(name))
        is_fixed[place] = False
        part = letters[:, place].astype(np.int64)
        if name == "sign":
            are_fit = (part == ord("+")) | (part == ord("-"))
            found[name] = np.where(part == ord("-"), -1, 1).sum(axis=1)
        else:
            part -= ord("0")
            are_fit = (part >= 0) & (part <= 9)
            found[name] = part @ 10 ** np.arange(part.shape[1])[::-1]
        if not are_fit.all():
            return None
    return None if ((letters != letters[0]) & is_fixed).any() else found
