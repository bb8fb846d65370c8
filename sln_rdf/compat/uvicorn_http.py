"""uvicorn's quick reader of HTTP for the usual requests, and its thorough one for the others.

httptools saves a third of a small request's time. But it refuses a URL over 64 KB, puts no limit on
headers, and loses the body of a request that offers an upgrade, as Java's client does with each. So
a connection goes over to h11 at the first request that is not plain.
"""

import asyncio
from importlib.util import find_spec
from typing import Any, cast

from uvicorn.protocols.http.h11_impl import H11Protocol

_LONGEST_PLAIN_HEAD = 1 << 15


class _Corked:
    """The transport of one reply. Its head waits for its body, so that the client wakes once."""

    def __init__(self, transport: asyncio.Transport, loop: asyncio.AbstractEventLoop) -> None:
        self._transport, self._loop = transport, loop
        self._head: bytes | None = None

    def write(self, data: bytes) -> None:
        if self._head is None:
            self._head = data
            self._loop.call_soon(self._flush)  # in case no body follows at once
        else:
            self._transport.write(self._head + data)
            self._head = b""

    def _flush(self) -> None:
        if self._head and not self._transport.is_closing():
            self.write(b"")

    def close(self) -> None:
        self._flush()
        self._transport.close()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


def http_protocol() -> type[asyncio.Protocol]:
    if find_spec("httptools") is None:
        return H11Protocol
    from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

    class QuickWherePlain(HttpToolsProtocol):
        _is_between_requests = True
        # The bytes so far of a head that followed another request too closely to be looked at.
        _head_size: int | None = None

        def data_received(self, data: bytes) -> None:
            is_at_rest = self.cycle is None or self.cycle.response_complete
            if self._is_between_requests and is_at_rest and not _starts_plainly(data):
                self._hand_over(data)
                return
            if self._head_size is not None:
                self._head_size += len(data)
                if self._head_size > (self.config.h11_max_incomplete_event_size or 1 << 16):
                    self.send_400_response("Invalid HTTP request received.")
                    return
            super().data_received(data)

        def on_message_begin(self) -> None:
            self._is_between_requests, self._head_size = False, 0
            super().on_message_begin()

        def on_headers_complete(self) -> None:
            self._head_size = None
            super().on_headers_complete()
            self.cycle.transport = cast(asyncio.Transport, _Corked(self.transport, self.loop))

        def on_message_complete(self) -> None:
            self._is_between_requests = True
            super().on_message_complete()

        def _hand_over(self, data: bytes) -> None:
            self._unset_keepalive_if_required()
            self.connections.discard(self)
            other: Any = H11Protocol(self.config, self.server_state, self.app_state, self.loop)
            other.connection_made(self.transport)
            self.transport.set_protocol(other)
            other.data_received(data)

    return QuickWherePlain


def _starts_plainly(data: bytes) -> bool:
    end = data.find(b"\r\n\r\n", 0, _LONGEST_PLAIN_HEAD)
    return end > 0 and (head := data[:end]).isascii() and b"\nupgrade:" not in head.lower()
