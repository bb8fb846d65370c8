"""Write an answer out in full before any of it is sent, so that none is ever cut short."""

import re
from collections.abc import AsyncIterator, Iterable, Mapping
from io import RawIOBase
from tempfile import SpooledTemporaryFile
from typing import IO, Any, cast

import pyoxigraph
from rdflib import Graph
from rdflib.query import Result
from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from sln_rdf.errors import SLNError, UndecidedError, ValidationError
from sln_rdf.server.jobs import Job
from sln_rdf.server.negotiation import GRAPHS, SOLUTIONS, negotiate
from sln_rdf.sparql import result_chunks
from sln_rdf.store.writing import write_graph

# A longer reply waits on disk, so that a client who reads slowly holds no memory.
_BYTES_AT_ONCE = 1 << 20
# rdflib builds a JSON-LD document in memory before it writes any of it.
_JSON_LD_BYTES_IN_A_TRIPLE = 500
_TAG_WITH_CAPITALS = re.compile(rb'"@[a-z0-9-]*+[A-Z]')


class NoRoomError(UndecidedError):
    def __init__(self, error: OSError) -> None:
        super().__init__(f"the server cannot write to its temporary folder: {error.strerror}")


class _ReplyBody(RawIOBase):
    def __init__(self, job: Job) -> None:
        self.file = SpooledTemporaryFile(_BYTES_AT_ONCE)  # noqa: SIM115 (`close` closes it)
        self.size = 0
        self._job = job

    def write(self, content: Any, /) -> int:
        self.size += len(content)
        self._job.check_reply(self.size)
        try:
            return self.file.write(content)
        except OSError as error:
            raise NoRoomError(error) from None

    def writable(self) -> bool:
        return True

    def close(self) -> None:
        self.file.close()

    def reply(self, media_type: str) -> Response:
        self.file.seek(0)
        if self.size <= _BYTES_AT_ONCE:
            return short_reply(self.file.read(), media_type)

        async def pieces() -> AsyncIterator[bytes]:
            with self:
                while piece := self.file.read(_BYTES_AT_ONCE // 4):
                    yield piece

        headers = {"Vary": "Accept", "Content-Length": str(self.size)}
        return StreamingResponse(pieces(), headers=headers, media_type=media_type)


def short_reply(content: bytes, media_type: str) -> Response:
    reply = Response(content, media_type=media_type)
    reply.raw_headers.append((b"vary", b"Accept"))
    return reply


def solutions_reply(result: Result, media_type: str, job: Job) -> Response:
    job.expect(0)  # the rows are there by now, and are measured
    body = _ReplyBody(job)
    try:
        body.writelines(result_chunks(result, SOLUTIONS[media_type]))
    except UndecidedError:
        raise
    except SLNError as error:
        raise HTTPException(406, str(error)) from None
    return body.reply(media_type)


def graph_reply(graph: Graph, media_type: str, namespaces: Mapping[str, str], job: Job) -> Response:
    syntax, body = GRAPHS[media_type], _ReplyBody(job)
    job.expect(len(graph) * _JSON_LD_BYTES_IN_A_TRIPLE if syntax == "json-ld" else 0)
    try:
        write_graph(graph, cast(IO[bytes], body), "nt" if syntax == "turtle" else syntax)
    except UndecidedError:
        raise
    except SLNError as error:
        raise HTTPException(406, f"{error}; ask for Turtle") from None
    return (_as_turtle(body, namespaces, job) if syntax == "turtle" else body).reply(media_type)


def turtle_reply(
    lines: Iterable[bytes], media_type: str, namespaces: Mapping[str, str], job: Job
) -> Response:
    """From N-Triples."""
    body = _ReplyBody(job)
    body.writelines(lines)
    return _as_turtle(body, namespaces, job).reply(media_type)


def _as_turtle(lines: _ReplyBody, namespaces: Mapping[str, str], job: Job) -> _ReplyBody:
    """rdflib's Turtle writer is slow, and rounds doubles to seven digits."""
    file, body = lines.file, _ReplyBody(job)
    file.seek(0)
    sample = file.read(_BYTES_AT_ONCE).decode(errors="ignore")
    used = {prefix: iri for prefix, iri in namespaces.items() if f"<{iri}" in sample}
    file.seek(0)
    while block := file.read(_BYTES_AT_ONCE) + file.readline():
        if _TAG_WITH_CAPITALS.search(block):  # Oxigraph would lower them; N-Triples is Turtle too
            return lines
    file.seek(0)
    try:
        triples = pyoxigraph.parse(file, pyoxigraph.RdfFormat.N_TRIPLES)
        stream = cast(IO[bytes], body)
        pyoxigraph.serialize(triples, stream, pyoxigraph.RdfFormat.TURTLE, prefixes=used)
    except (SyntaxError, ValueError):  # an IRI that only rdflib allows
        return lines
    return body


def refusal_reply(
    error: ValidationError, accept: str, namespaces: Mapping[str, str], job: Job
) -> Response:
    """The status matters more than the format, so Turtle stands in for one that cannot be had."""
    report = error.report.to_graph()
    namespaces = {prefix: str(iri) for prefix, iri in report.namespaces()} | dict(namespaces)
    try:
        reply = graph_reply(report, negotiate(accept, GRAPHS), namespaces, job)
    except HTTPException:
        reply = graph_reply(report, "text/turtle", namespaces, job)
    reply.status_code = 422
    return reply
