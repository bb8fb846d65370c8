"""What a server says when it fails, and whether that means that its time ran out.

The status does not tell. Fuseki, RDF4J and GraphDB time out with 503 and QLever with 429, which
elsewhere mean "busy". A server that has already sent 200 can only append its excuse to the body.

Blazegraph and Virtuoso time out with 500. After a 200, Fuseki, QLever, Blazegraph and Oxigraph
append the cause, and RDF4J just stops.
"""

import html
import json
import re
from collections.abc import Callable
from contextlib import suppress

_TIMED_OUT = re.compile(
    r"\b(query|operation|transaction|evaluation|execution|update)\b[^.:]{0,40}"
    r"(timed out|time-?out|took too long)"
    r"|TimeoutException\b|\bdeadline\b|\btime ?limit|estimated execution time",
    re.I,
)
# Both of Fuseki's lines are comments in Turtle, so the part before them passes for the whole.
_FUSEKI = re.compile(rb"(?:^|\n)## +(Query cancelled[^#\n]*?) *##\s+##[^\n]*##\s*\Z")
_QLEVER = re.compile(r"!!!!>># .*?The error message was:(.*)", re.S)
_BLAZEGRAPH = re.compile(r"SPARQL-(QUERY: query|UPDATE: update)Str=")
_JAVA_CLASS = r"(?:[a-z]\w{0,40}\.){1,12}[A-Z]\w{0,80}(?:Exception|Error)\b"
_JAVA_THROWN = re.compile(rf"(?m)^(?:Caused by: )?(?:{_JAVA_CLASS}: )*({_JAVA_CLASS})")
_JAVA_FRAME = re.compile(r"\n\s{1,8}at [\w.$/<>]{1,300}\(")
_IN_JSON = [
    re.compile(rf'"{key}"\s*:\s*("(?:[^"\\]|\\.)*")')
    for key in ("exception", "detailedMessage", "message")
]
_MARKUP = re.compile(r"(?is)<(script|style)\b.*?(</\1>|$)|<[^<>]*>")


def means_timeout(excuse: str) -> bool:
    return bool(_TIMED_OUT.search(excuse))


def excuse_in(page: str, *, is_html: bool, hide: Callable[[str], str]) -> str:
    """The cause that an error page gives, without the query that it may repeat."""
    if is_html:
        page = html.unescape(_MARKUP.sub(" ", hide(page)[:20_000]))
    said = _thrown(page) or _in_json(page) or page.partition("SPARQL query:")[0]  # Virtuoso
    return " ".join(hide(said).split())


def cancellation_in(tail: bytes | bytearray) -> str | None:
    """The one late excuse that can end a valid document."""
    found = _FUSEKI.search(tail[-300:])
    return found[1].decode("ascii", "replace") if found else None


def late_excuse_in(tail: bytes | bytearray) -> str | None:
    """What was appended to a body that is not valid. In a valid one, such words may be data."""
    text = tail.decode("utf-8", "replace")
    if found := _QLEVER.search(text):
        return found[1]
    if found := _BLAZEGRAPH.search(text):
        return _thrown(text[found.end() :]) or "an error that it did not name"
    return cancellation_in(tail) or _thrown(text)


def _thrown(text: str) -> str | None:
    """The root cause in a Java stack trace: the last one, up to its first frame."""
    thrown = list(_JAVA_THROWN.finditer(text))
    if not thrown or not (_JAVA_FRAME.search(text) or _BLAZEGRAPH.search(text)):
        return None
    message = _JAVA_FRAME.split(text[thrown[-1].end() :], maxsplit=1)[0]
    return thrown[-1][1].rpartition(".")[2] + message


def _in_json(page: str) -> str | None:
    """By pattern, since only the start of a long document is at hand."""
    if page.lstrip().startswith("{"):
        for found in filter(None, (pattern.search(page) for pattern in _IN_JSON)):
            with suppress(ValueError):
                return str(json.loads(found[1], strict=False))
    return None
