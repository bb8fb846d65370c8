"""The content of a reply, piece by piece, so that its reader can stop at a limit."""

import zlib
from collections.abc import Iterator
from http.client import HTTPException, HTTPResponse, IncompleteRead
from math import inf
from time import monotonic

from sln_rdf.budget import check_budget

#: What reading from a connection can raise.
BROKEN = (OSError, HTTPException, zlib.error)

_PIECE = 1 << 16
#: Room for a Java stack trace, and for the query that some servers repeat before it.
_ENDS = 1 << 17
_GZIP = zlib.MAX_WBITS + 16


class Body:
    """It can be read once. Only its two ends are kept, which is where servers put their excuses."""

    def __init__(self, stream: HTTPResponse, deadline: float = inf) -> None:
        self._stream, self._deadline = stream, deadline
        #: The bytes that have come so far, and their number once uncompressed.
        self.received = self.size = 0
        self.head, self.tail = bytearray(), bytearray()
        self._pieces = self._read()

    def __iter__(self) -> Iterator[bytes]:
        return self._pieces

    def skim(self, most: float = inf) -> None:
        """Read on for the sake of `head` and `tail`, to the end or past `most` bytes in all."""
        while self.size <= most and next(self._pieces, None):
            pass

    def _read(self) -> Iterator[bytes]:
        encoding = self._stream.headers.get("Content-Encoding", "").strip().lower()
        arriving = self._arriving()
        for piece in _unzipped(arriving) if encoding in ("gzip", "x-gzip") else arriving:
            self._check_time()
            self.size += len(piece)
            self.head += piece[: _ENDS - len(self.head)]
            self.tail += piece
            if len(self.tail) > 2 * _ENDS:
                del self.tail[:-_ENDS]
            yield piece

    def _arriving(self) -> Iterator[bytes]:
        while piece := self._stream.read1(_PIECE):
            self._check_time()
            self.received += len(piece)
            yield piece
        if getattr(self._stream, "length", None):  # what Content-Length still promises
            raise IncompleteRead(b"")

    def _check_time(self) -> None:
        check_budget()
        if monotonic() > self._deadline:
            raise TimeoutError


def _unzipped(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """Never more than a piece at a time: gzip can grow a thousandfold."""
    member = None
    for waiting in pieces:
        piece = b""
        while waiting or len(piece) == _PIECE:
            member = member or zlib.decompressobj(_GZIP)
            if piece := member.decompress(waiting, _PIECE):
                yield piece
            waiting = member.unconsumed_tail
            if member.eof:
                waiting, piece, member = member.unused_data.lstrip(b"\0"), b"", None
    if member is not None:
        raise IncompleteRead(b"")
