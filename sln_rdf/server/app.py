"""Put the routes and the guards together, and turn every failure into a status and a line."""

from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send

from sln_rdf.errors import SLNError, UndecidedError
from sln_rdf.server import graph_store, protocol, views
from sln_rdf.server.guards import KnownHosts, ProtectiveHeaders
from sln_rdf.server.memory import BusyError
from sln_rdf.server.network import NotStoredError
from sln_rdf.server.service import Service

_STATIC = Path(__file__).parent / "static"
_FAILURES = HTTPException, SLNError, MemoryError, RecursionError, ClientDisconnect
_QUERY_ROUTES: dict[str, Callable[[Request], Awaitable[Response]]] = {
    "/sparql": protocol.sparql,
    "/query": protocol.query,
}


def create_app(service: Service, *, on_loopback: bool) -> ASGIApp:
    settings, app = service.settings, _with_short_cut(_routed(service))
    if settings.cors_origins:
        app = CORSMiddleware(
            app,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "HEAD", "POST", "PUT", "DELETE"],
            allow_headers=["Authorization", "Content-Encoding"],
            expose_headers=["Location"],
        )
    if on_loopback or settings.allowed_hosts:
        app = KnownHosts(app, names=[settings.host, *settings.allowed_hosts])
    return ProtectiveHeaders(app)


def _with_short_cut(app: Starlette) -> ASGIApp:
    """Starlette's layers would take a sixth of a look-up's time, so queries go round them."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        endpoint = _QUERY_ROUTES.get(scope["path"])
        if endpoint is None or scope["method"] not in ("GET", "POST"):
            await app(scope, receive, send)
            return
        scope["app"], request = app, Request(scope, receive)
        try:
            reply = await endpoint(request)
        except _FAILURES as error:
            reply = await _refuse(request, error)
        await reply(scope, receive, send)

    return answer


def _routed(service: Service) -> Starlette:
    routes = [
        *protocol.ROUTES,
        *graph_store.ROUTES,
        Route("/health", _health),
        Mount("/api", routes=views.ROUTES),
        Mount("/static", StaticFiles(directory=_STATIC)),
        Route("/", _page),
    ]
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys(_FAILURES, _refuse))
    app.state.service = service
    return app


async def _page(_: Request) -> Response:
    return FileResponse(_STATIC / "index.html")


async def _health(_: Request) -> Response:
    """It takes no worker, so a busy server is not taken for a dead one."""
    return JSONResponse({"status": "ok"})


async def _refuse(_: Request, error: Exception) -> Response:
    status, cause, headers = 400, str(error), None
    match error:
        case HTTPException():
            status, cause, headers = error.status_code, error.detail, error.headers
        case BusyError():
            status, headers = 503, {"Retry-After": "1"}
        # The protocol's status for a refusal. Clients would repeat the request after a 503.
        case UndecidedError() | NotStoredError():
            status = 500
        case MemoryError():
            status, cause = 500, "the server ran out of memory"
        case RecursionError():
            cause = "the request is nested too deeply"
    content = f"{cause}\n".encode("utf-8", "backslashreplace")
    return Response(content, status, headers, "text/plain")
