"""A JSON document that is read as it arrives, one small value at a time."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from sln_rdf.errors import LimitError

#: The most characters in a value that is read whole, such as one solution.
MAX_VALUE = 64_000_000

_SPACE = re.compile(r"[ \t\n\r]*")
_COMMA = re.compile(r"[ \t\n\r]*,[ \t\n\r]*(?=[^ \t\n\r])")
_LAST_END = re.compile(r".*\}[ \t\n\r]*\}", re.S)
_GOES_ON = re.compile(r"[0-9.eE+-]*\Z")


class NotJsonError(Exception):
    """The text ends too soon, or is not JSON from here on."""


class JsonStream:
    """The caller walks the outer objects and arrays. `decoder` reads what lies within, at speed."""

    def __init__(self, pieces: Iterable[bytes], decoder: json.JSONDecoder) -> None:
        self._pieces = codecs.iterdecode(pieces, "utf-8-sig", "surrogatepass")
        self._decode = decoder.raw_decode
        self._text, self._at = "", 0

    def members(self) -> Iterator[str]:
        """The keys of the object that comes next. The caller must read the value of each."""
        self._expect("{")
        more = not self._skip("}")
        while more:
            key = self.value()
            self._expect(":")
            yield key
            more = self._expect(",}") == ","

    def batches(self) -> Iterator[list[Any]]:
        """The objects in the array that comes next, as many at a time as have arrived."""
        self._expect("[")
        more = not self._skip("]")
        while more:
            yield self._at_once() or self._one_by_one()
            more = self._expect(",]") == ","

    def _at_once(self) -> list[Any]:
        """One call is faster. It guesses where an object ends, and a wrong guess is no JSON."""
        guess = _LAST_END.match(self._text, self._at)
        if guess is None:
            return []
        try:
            items, end = self._decode(f"[{guess[0]}]")
        except ValueError:
            return []
        self._at += end - 2
        return list(items)

    def _one_by_one(self) -> list[Any]:
        items = [self.value()]
        with suppress(ValueError):  # the rest of one is still on its way
            while found := _COMMA.match(self._text, self._at):
                item, self._at = self._decode(self._text, found.end())
                items.append(item)
        return items

    def value(self) -> Any:
        self.peek()
        while True:
            try:
                value, end = self._decode(self._text, self._at)
            except ValueError:
                if not self._read_more():
                    raise NotJsonError from None
                continue
            may_be_cut = self._text[end - 1].isdigit() and _GOES_ON.match(self._text, end)
            if not (may_be_cut and self._read_more()):
                self._at = end
                return value

    def peek(self) -> str:
        """The next character that is no white space, or nothing at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            self._at = space.end() if space else self._at
            if self._at < len(self._text) or not self._read_more():
                return self._text[self._at : self._at + 1]

    def _skip(self, character: str) -> bool:
        is_there = self.peek() == character
        self._at += is_there
        return is_there

    def _expect(self, characters: str) -> str:
        if not (found := self.peek()) or found not in characters:
            raise NotJsonError
        self._at += 1
        return found

    def _read_more(self) -> bool:
        """It doubles what is unread, so that a long value is not decoded over and over."""
        unread = len(self._text) - self._at
        if unread >= MAX_VALUE:
            raise LimitError(f"one row of the answer has over {MAX_VALUE:,} characters")
        pieces, size = [], 0
        try:
            for piece in self._pieces:
                pieces.append(piece)
                if (size := size + len(piece)) >= min(unread, MAX_VALUE - unread):
                    break
        except UnicodeDecodeError:
            raise NotJsonError from None
        if pieces:
            self._text, self._at = "".join([self._text[self._at :], *pieces]), 0
        return bool(pieces)
