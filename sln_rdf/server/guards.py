"""Who may ask, and who may write."""

from collections.abc import Collection
from hmac import compare_digest
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sln_rdf.server.settings import TOKEN

# Should data ever reach the page as markup, it can still run nothing and load nothing.
_PROTECTIONS = [
    (
        b"content-security-policy",
        b"default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-cache"),
]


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

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._knows(Headers(scope=scope).get("host", "")):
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
                message["headers"] = [*message["headers"], *_PROTECTIONS]
            await send(message)

        await self._app(scope, receive, send_protected)


def require_token(request: Request, token: str | None) -> None:
    if token is None:
        raise HTTPException(403, f"the server is read-only: start it with {TOKEN} set to update it")
    scheme, _, given = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        cause = "an update needs the header Authorization: Bearer TOKEN"
        raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
    if not compare_digest(given.strip().encode(), token.encode()):
        challenge = 'Bearer error="invalid_token"'
        raise HTTPException(401, "the token is wrong", {"WWW-Authenticate": challenge})
