"""Listen, and serve until told to stop."""

import gc
import logging
import mimetypes
import os
import socket
import sys
import warnings
from contextlib import suppress

import uvicorn

from sln_rdf.compat.uvicorn_http import http_protocol
from sln_rdf.errors import IgnoredInputWarning, SchemaWarning, SLNError
from sln_rdf.server.app import create_app
from sln_rdf.server.guards import is_loopback
from sln_rdf.server.service import Service
from sln_rdf.server.settings import Settings
from sln_rdf.sparql import run_query

#: The request line and the headers together.
MAX_HEAD_BYTES = 128 * 1024

_SHUTDOWN_SECONDS = 5


def listen(settings: Settings) -> socket.socket:
    """Done before the data is read, so that a port in use is reported at once."""
    try:
        choices = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, *_, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise SLNError(f"cannot listen on {settings.host}, port {settings.port}: {cause}") from None
    # Otherwise each reply waits 40 ms between its headers and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


def is_private(listener: socket.socket) -> bool:
    return is_loopback(listener.getsockname()[0])


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def run(service: Service, listener: socket.socket) -> None:
    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            service.workers.cancel_all()
            await super().shutdown(sockets)

    # An update may pass through a half-stated rule. `ServedNetwork` looks at where it ends.
    warnings.simplefilter("ignore", SchemaWarning)
    # --strict is for the files, and must not fail a request.
    warnings.simplefilter("default", IgnoredInputWarning)
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)  # the client is told
    # Some systems map .js to a type that browsers refuse to run as a module.
    mimetypes.add_type("text/javascript", ".js")
    # A short request waits this long for its turn each time that a long one holds the interpreter.
    sys.setswitchinterval(0.001)
    run_query(service.network.current.dataset, "ASK {}")  # the first parse is slow
    gc.freeze()  # no request should wait for a collection to walk what was loaded
    config = uvicorn.Config(
        create_app(service, on_loopback=is_private(listener)),
        http=http_protocol(),
        ws="none",
        lifespan="off",
        log_level="error",
        server_header=False,
        access_log=False,
        h11_max_incomplete_event_size=MAX_HEAD_BYTES,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    with suppress(KeyboardInterrupt):
        Server(config).run([listener])
