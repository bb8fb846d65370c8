"""Read a query or an update from a request, in each form that the SPARQL 1.1 Protocol has."""

import asyncio
from email.message import Message
from functools import lru_cache
from typing import Literal, NamedTuple
from urllib.parse import unquote_to_bytes

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request

from sln_rdf.server.settings import Settings, show_bytes

Kind = Literal["query", "update"]
Fields = dict[str, list[str]]

_FORM = "application/x-www-form-urlencoded"
_DIRECT: dict[str, Kind] = {
    "application/sparql-query": "query",
    "application/sparql-update": "update",
}
_DATASET = {
    "query": ("default-graph-uri", "named-graph-uri"),
    "update": ("using-graph-uri", "using-named-graph-uri"),
}


class ProtocolRequest(NamedTuple):
    kind: Kind
    text: str
    #: What relative IRIs are resolved against.
    base: str
    default_graphs: list[str]
    named_graphs: list[str]
    #: The names of formats that it asks for, which go before its Accept header.
    formats: list[str]


async def read_operation(
    request: Request, kind: Kind | None, settings: Settings
) -> ProtocolRequest:
    """With no `kind`, it may be either."""
    parameters: bytes = request.scope["query_string"]
    _check_size(len(parameters), settings)
    fields = fields_of(parameters)
    if "update" in fields and request.method != "POST":
        raise HTTPException(400, "an update must be sent by POST")
    if request.method == "POST":
        direct = _kind_of_body(request, kind)
        body = await _body(request, settings)
        for name, values in ({direct: [_text(body)]} if direct else fields_of(body)).items():
            fields.setdefault(name, []).extend(values)
    if "query" in fields and "update" in fields:
        raise HTTPException(400, "the request holds both a query and an update")
    kind = kind or ("update" if "update" in fields else "query")
    if ("update" if kind == "query" else "query") in fields:
        raise HTTPException(400, "queries go to /sparql, and updates to /update")
    texts = fields.get(kind, [])
    if len(texts) != 1:
        raise HTTPException(400, f"the request must hold one {kind}, and it holds {len(texts)}")
    default, named = _DATASET[kind]
    return ProtocolRequest(
        kind,
        texts[0].removeprefix("\ufeff"),
        f"{root_of(request)}sparql",
        [*filter(None, fields.get(default, ()))],
        [*filter(None, fields.get(named, ()))],
        formats_in(fields),
    )


def formats_in(fields: Fields) -> list[str]:
    return [*filter(None, fields.get("format") or fields.get("output", []))]


def header(request: Request, name: bytes) -> str:
    """All its values, or "". `request.headers` takes several times as long."""
    found = b""
    for key, value in request.scope["headers"]:
        if key == name:
            found = found + b"," + value if found else value
    return found.decode("latin-1")


def root_of(request: Request) -> str:
    """The server's URL as this client knows it, with its final slash."""
    host = header(request, b"host")
    return _root(request.scope["scheme"], host) if host else str(request.base_url)


@lru_cache(64)
def _root(scheme: str, host: str) -> str:
    scope = {"type": "http", "scheme": scheme, "path": "/", "server": ("localhost", 80)}
    return str(Request(scope | {"headers": [(b"host", host.encode("latin-1"))]}).base_url)


@lru_cache(64)
def media_type_of(content_type: str) -> tuple[str, bool]:
    """The type in lower case, and whether it names no other character set than UTF-8."""
    message = Message()
    message["content-type"] = content_type
    is_utf_8 = message.get_content_charset("utf-8") in ("utf-8", "utf8", "us-ascii")
    return content_type.partition(";")[0].strip().lower(), is_utf_8


async def client_left(request: Request) -> None:
    """Returns when the connection is closed. Call it only once the body is of no more use."""
    while (await request.receive())["type"] != "http.disconnect":
        pass


def _kind_of_body(request: Request, wanted: Kind | None) -> Kind | None:
    """None for a form."""
    media_type, is_utf_8 = media_type_of(header(request, b"content-type"))
    kind = _DIRECT.get(media_type)
    if media_type != _FORM and (kind is None or wanted not in (None, kind)):
        wanted = wanted or "query"
        raise HTTPException(415, f"send the {wanted} as application/sparql-{wanted} or as {_FORM}")
    if not is_utf_8:
        raise HTTPException(415, "send the request in UTF-8")
    if header(request, b"content-encoding").lower() not in ("", "identity"):
        raise HTTPException(415, "send the request uncompressed")
    return kind


async def _body(request: Request, settings: Settings) -> bytes:
    _check_size(int(header(request, b"content-length") or 0), settings)
    body = bytearray()
    try:
        async with asyncio.timeout(settings.seconds):
            while True:
                message = await request.receive()
                if message["type"] == "http.disconnect":
                    raise ClientDisconnect
                body += message.get("body", b"")
                _check_size(len(body), settings)
                if not message.get("more_body"):
                    return bytes(body)
    except TimeoutError:
        raise HTTPException(408, f"the request did not arrive in {settings.seconds:g} s") from None


def _check_size(size: int, settings: Settings) -> None:
    if size > settings.request_bytes:
        limit = show_bytes(settings.request_bytes)
        raise HTTPException(413, f"the request is larger than {limit}, which is the limit")


def fields_of(encoded: bytes) -> Fields:
    """Those of a form or a query string. `parse_qs` is slow, and stays with text."""
    fields: Fields = {}
    for field in filter(None, encoded.replace(b"+", b" ").split(b"&")):
        name, _, value = field.partition(b"=")
        fields.setdefault(_text(unquote_to_bytes(name)), []).append(_text(unquote_to_bytes(value)))
    return fields


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        raise HTTPException(400, "the request is not valid UTF-8") from None
