"""Who may ask, and who may write."""

from base64 import b64decode
from collections.abc import Collection
from functools import lru_cache
from hmac import compare_digest
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sln_rdf.server.settings import TOKEN, Settings

_BASIC = 'Basic realm="sln-rdf"'
_FOR_EVERY_REPLY = [(b"x-content-type-options", b"nosniff"), (b"cache-control", b"no-cache")]
# Should data ever reach the page as markup, it can still run nothing and load nothing.
_FOR_DOCUMENTS = [
    (
        b"content-security-policy",
        b"default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (b"referrer-policy", b"no-referrer"),
]
# No browser takes this for a document, and a Python client pays for each header.
_JSON_RESULTS = b"content-type", b"application/sparql-results+json"


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class KnownHosts:
    """Refuses other names, which a web page can point at this machine to read it (DNS rebinding).

    Starlette's own middleware does not know every loopback address.
    """

    def __init__(self, app: ASGIApp, names: Collection[str]) -> None:
        self._app = app
        self._names = {name.lower() for name in names}
        self._is_known = lru_cache(64)(self._knows)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        host = dict(scope["headers"]).get(b"host", b"")
        # A probe knows the server by any address, and is told nothing of the data.
        if self._is_known(host.decode("latin-1")) or scope["path"] == "/health":
            await self._app(scope, receive, send)
        else:
            cause = "the Host header does not name this server; --allow-host adds a name\n"
            await PlainTextResponse(cause, 403)(scope, receive, send)

    def _knows(self, header: str) -> bool:
        try:
            parts = urlsplit(f"//{header}")
            name, _ = parts.hostname or "", parts.port
        except ValueError:
            return False
        is_plain = parts.netloc == header and "@" not in header
        return is_plain and (is_loopback(name) or name in self._names)


class ProtectiveHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_protected(message: Message) -> None:
            if message["type"] == "http.response.start":
                further = [] if _JSON_RESULTS in message["headers"] else _FOR_DOCUMENTS
                message["headers"] = [*message["headers"], *_FOR_EVERY_REPLY, *further]
            await send(message)

        await self._app(scope, receive, send_protected)


def require_token(request: Request, settings: Settings) -> None:
    if settings.token is None:
        raise HTTPException(403, f"the server is read-only: start it with {TOKEN} set to update it")
    scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        given = credentials.strip().encode()
    elif scheme.lower() == "basic":
        _refuse_other_pages(request, settings)
        given = _password(credentials)
    else:
        cause = "an update needs the header Authorization: Bearer TOKEN, or TOKEN as a password"
        raise HTTPException(401, cause, {"WWW-Authenticate": f"Bearer, {_BASIC}"})
    if not compare_digest(given, settings.token.encode()):
        challenge = f'Bearer error="invalid_token", {_BASIC}'
        raise HTTPException(401, "the token is wrong", {"WWW-Authenticate": challenge})


def _password(credentials: str) -> bytes:
    try:
        return b64decode(credentials).partition(b":")[2]
    except ValueError:
        return b""


def _refuse_other_pages(request: Request, settings: Settings) -> None:
    """A browser remembers a password, and sends it with a form that any other site posts."""
    origin = request.headers.get("origin")
    if origin is not None and origin.lower() not in settings.cors_origins:
        raise HTTPException(403, "a web page must send the token as Authorization: Bearer TOKEN")
