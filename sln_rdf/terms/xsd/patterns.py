"""XPath's regular expressions, in the syntax of Python's matcher or of Oxigraph's.

https://www.w3.org/TR/xpath-functions-31/#regex-syntax

That includes the flags s, m, i, x and q, subtraction as in `[a-z-[aeiou]]`, and a `$` that does not
match before a last line feed.

What XPath lacks and a matcher has, such as `\\b` or look-around, is passed on. `\\w` is Unicode's
word character, as people expect and other engines have it: XPath's would take `+` and refuse `_`.
"""

import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from itertools import chain, groupby
from typing import Any, TypeAlias

import pyoxigraph

from sln_rdf.terms.xsd.strings import NAME_REST, NAME_START

#: First and last code points, in order.
_Ranges: TypeAlias = list[tuple[int, int]]

FLAGS = {"i": re.IGNORECASE, "s": re.DOTALL, "m": re.MULTILINE, "x": 0, "q": 0}
_TOKEN = re.compile(r"\\[pP]\{[^}]*\}|\\.|.", re.DOTALL)
_CLASSES = {"s": " \t\n\r", "i": f":{NAME_START}", "c": f":{NAME_REST}"}
_CATEGORY = re.compile("[LMNPZSC][a-z]?")
#: Unicode has assigned nothing between these, and only private use after them.
_IN_USE = (range(0xD800), range(0xE000, 0x32400), range(0xE0000, 0xE0200))

#: Any other name is taken as that of a script.
_BLOCKS = {
    "IsBasicLatin": (0x0000, 0x007F),
    "IsLatin-1Supplement": (0x0080, 0x00FF),
    "IsLatinExtended-A": (0x0100, 0x017F),
    "IsLatinExtended-B": (0x0180, 0x024F),
    "IsIPAExtensions": (0x0250, 0x02AF),
    "IsCombiningDiacriticalMarks": (0x0300, 0x036F),
    "IsGreek": (0x0370, 0x03FF),
    "IsGreekandCoptic": (0x0370, 0x03FF),
    "IsCyrillic": (0x0400, 0x04FF),
    "IsHebrew": (0x0590, 0x05FF),
    "IsArabic": (0x0600, 0x06FF),
    "IsDevanagari": (0x0900, 0x097F),
    "IsThai": (0x0E00, 0x0E7F),
    "IsLatinExtendedAdditional": (0x1E00, 0x1EFF),
    "IsGreekExtended": (0x1F00, 0x1FFF),
    "IsGeneralPunctuation": (0x2000, 0x206F),
    "IsCurrencySymbols": (0x20A0, 0x20CF),
    "IsHiragana": (0x3040, 0x309F),
    "IsKatakana": (0x30A0, 0x30FF),
    "IsCJKUnifiedIdeographs": (0x4E00, 0x9FFF),
    "IsHangulSyllables": (0xAC00, 0xD7AF),
}


@lru_cache(maxsize=1024)
def compiled(pattern: str, flags: str = "") -> re.Pattern[str] | None:
    """None if the pattern or a flag is malformed."""
    try:
        options = sum(FLAGS[letter] for letter in set(flags))
        return re.compile(translated(str(pattern), str(flags), linear=False), options)
    except (KeyError, re.error, OverflowError, RecursionError):
        return None


def translated(pattern: str, flags: str, *, linear: bool) -> str:
    """With `q` and `x` applied. `linear` asks for Oxigraph's syntax. Raises `re.error`."""
    if "q" in flags:
        return re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", pattern)
    flags += "".join(re.findall(r"\(\?([a-z]+)[:)]", pattern)).replace("x", "")
    plain = {} if "s" in flags else {".": r"[^\n\r]"}
    plain |= {} if "m" in flags or linear else {"$": r"\Z"}
    plain |= dict.fromkeys(_CLASSES["s"] if "x" in flags else "", "")
    tokens, parts = iter(_TOKEN.findall(pattern)), []
    for token in tokens:
        if token == "[":
            parts.append(_class(tokens, linear))
        elif token == r"\W" and not linear:
            parts.append(f"[^{_members(token.lower(), linear)}]")
        elif (members := _members(token, linear)) is not None:
            parts.append(f"[{members}]")
        else:
            parts.append(plain.get(token, token))
    return "".join(parts)


def _class(tokens: Iterator[str], linear: bool) -> str:
    """What follows `[`, to its `]`."""
    parts: list[str] = []
    for token in tokens:
        if token == "]" and parts not in ([], ["^"]):
            return f"[{''.join(parts)}]"
        if token == "[" and parts[1:] and parts[-1] == "-":
            kept, removed = f"[{''.join(parts[:-1])}]", _class(tokens, linear)
            if next(tokens, None) != "]":
                break
            return f"[{kept}--{removed}]" if linear else f"(?:(?!{removed}){kept})"
        # Both matchers have, or reserve, operators on sets that are spelt with these.
        is_special = token in "[]&~|" or (token == "-" and parts[-1:] == ["-"])
        parts.append(f"\\{token}" if is_special else _members(token, linear) or token)
    raise re.error("a character class is not closed")


@lru_cache(maxsize=256)
def _members(token: str, linear: bool) -> str | None:
    """The inside of a class for an escape that the matcher would read otherwise, or not at all."""
    letter, name = token[1:2].lower(), token[3:-1]
    if letter in _CLASSES:
        found = re.findall(r"\\?(.)(?:-(.))?", _CLASSES[letter], re.DOTALL)
        ranges = sorted((ord(first), ord(last or first)) for first, last in found)
    elif letter == "p" and name in _BLOCKS:
        ranges = [_BLOCKS[name]]
    elif linear or letter not in ("p", "w"):
        return None
    elif token == r"\w":
        return token + _written(_of_categories(("M", "Pc")))
    elif token == r"\W":
        ranges = _of_categories(("L", "M", "N", "Pc"))
    else:
        ranges = _of_categories((name,)) if _CATEGORY.fullmatch(name) else _of_property(name)
    if not ranges:
        raise re.error(f"{token} names no characters")
    return _written(ranges if token[1].islower() else _complement(ranges))


def _written(ranges: _Ranges) -> str:
    return "".join(f"\\U{first:08x}-\\U{last:08x}" for first, last in ranges)


def _complement(ranges: _Ranges) -> _Ranges:
    firsts = [0, *(last + 1 for _, last in ranges)]
    lasts = [*(first - 1 for first, _ in ranges), sys.maxunicode]
    # Oxigraph refuses a range that ends on a surrogate.
    gaps = (
        (0xE000 if first == 0xD800 else first, 0xD7FF if last == 0xDFFF else last)
        for first, last in zip(firsts, lasts, strict=True)
    )
    return [(first, last) for first, last in gaps if first <= last]


@cache
def _categories() -> list[tuple[int, int, str]]:
    found = [(0xD800, 0xDFFF, "Cs"), (0x32400, 0xDFFFF, "Cn"), (0xE0200, 0xEFFFF, "Cn")]
    for points in _IN_USE:
        first = points.start
        for category, run in groupby(map(unicodedata.category, map(chr, points))):
            size = len(list(run))
            found.append((first, first + size - 1, category))
            first += size
    return sorted([*found, (0xF0000, sys.maxunicode, "Co")])


def _of_categories(names: tuple[str, ...]) -> _Ranges:
    return _joined((first, last) for first, last, name in _categories() if name.startswith(names))


def _of_property(name: str) -> _Ranges:
    """Python knows no scripts, so Oxigraph is asked which characters have this one."""
    kept = by_oxigraph("REPLACE", "".join(map(chr, chain(*_IN_USE))), f"\\P{{{name}}}+", "")
    return _joined((point, point) for point in map(ord, kept or ""))


def _joined(ranges: Iterable[tuple[int, int]]) -> _Ranges:
    joined: _Ranges = []
    for first, last in ranges:
        joined.append((joined.pop()[0] if joined and joined[-1][1] + 1 == first else first, last))
    return joined


def by_oxigraph(function: str, *arguments: str) -> str | None:
    """The lexical form that its REGEX or REPLACE gives for these strings, or None for an error."""
    query: Any = _no_data().query
    written = ", ".join(str(pyoxigraph.Literal(argument)) for argument in arguments)
    # Oxigraph's iterator must be freed by the thread that made it, so it gets no name here:
    # a traceback could carry that to another.
    [(found,)] = query(f"SELECT ({function}({written}) AS ?value) {{}}")
    return None if found is None else str(found.value)


@cache
def _no_data() -> pyoxigraph.Store:
    return pyoxigraph.Store()
