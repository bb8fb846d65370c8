"""One request of the page: its parameters, the browser's language, and the version that answers."""

import re
from collections.abc import Sequence
from typing import TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request

from sln_rdf.browsing.captions import Captions
from sln_rdf.browsing.captions import Json as Json
from sln_rdf.browsing.words import words_of
from sln_rdf.server.service import service_of

T = TypeVar("T")

_LARGEST_PAGE, _MOST_WORDS = 1_000, 50


class Asking:
    def __init__(self, request: Request) -> None:
        self.service = service_of(request)
        self.version = self.service.network.current
        self.snapshot = self.version.snapshot
        language = re.match("[a-z]*", request.headers.get("accept-language", "").lower())
        self.captions = Captions(self.snapshot, (language and language[0]) or "en")
        self._parameters = request.query_params

    def text(self, name: str) -> str:
        return self._parameters.get(name, "")

    def words(self) -> list[str]:
        """Those of the search box or the filter."""
        if len(words := words_of(self.text("q"))) > _MOST_WORDS:
            raise HTTPException(400, f"a search may have {_MOST_WORDS} words at most")
        return words

    def count(self, name: str, default: int = 0) -> int:
        text = self.text(name) or str(default)
        if not (text.isascii() and text.isdecimal() and len(text) < 12):
            raise HTTPException(400, f"the parameter {name} must be a whole number")
        return int(text)

    def term(self, name: str) -> int:
        if not (text := self.text(name)):
            raise HTTPException(400, f"the parameter {name} is missing")
        if (number := self.captions.find(text)) is None:
            raise HTTPException(404, f"the network does not hold {text}")
        return number

    def part(self, size: int) -> slice:
        """So many items from the parameter `offset` on, or more if `limit` asks for them."""
        offset = self.count("offset")
        return slice(offset, offset + min(self.count("limit", size), _LARGEST_PAGE))

    def page(self, items: Sequence[T], size: int) -> Sequence[T]:
        return items[self.part(size)]
