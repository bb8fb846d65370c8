"""The ways in which a request fails."""

from sln_rdf.errors import SLNError, UndecidedError


class EndpointError(SLNError):
    """A request failed. The message names the URL, the HTTP status if any, and the cause."""

    def __init__(self, url: str, cause: str, status: int | None = None) -> None:
        super().__init__(url, cause, status)
        self.url, self.cause, self.status = url, cause, status

    def __str__(self) -> str:
        status = "" if self.status is None else f"HTTP {self.status}: "
        return f"{self.url}: {status}{self.cause}"


class IncompleteError(EndpointError, UndecidedError):
    """The request was sound, but no whole answer came."""


class BlankNodeError(UndecidedError):
    """The answer would need a blank node's label to last from one request to the next."""


class UnreadableBodyError(Exception):
    """A body that is not what was asked for. It is `cut` if it began well."""

    def __init__(self, cause: str = "", *, cut: bool = False) -> None:
        super().__init__(cause)
        self.cut = cut
