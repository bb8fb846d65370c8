"""Take the RDF of a request onto the disk as it arrives, and read it with the one loader.

N-Triples, N-Quads, our own TriG and Turtle without `[ ]` are read in blocks, and other data whole.
"""

import asyncio
import gzip
import zlib
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import SpooledTemporaryFile, TemporaryDirectory
from typing import IO, NamedTuple, cast

import numpy as np
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from sln_rdf.errors import InputError
from sln_rdf.server.jobs import Job
from sln_rdf.server.messages import header, media_type_of
from sln_rdf.server.negotiation import DATASETS, GRAPHS
from sln_rdf.server.replies import NoRoomError
from sln_rdf.server.settings import Settings, show_bytes
from sln_rdf.store.dumps import prefixes_in_comments, trig_as_nquads, with_fillers
from sln_rdf.store.files import Document, format_suffix, is_compressed
from sln_rdf.store.parsed import Parsed
from sln_rdf.store.reading import ReadOptions, is_store, parse_quietly, report
from sln_rdf.store.syntax import SYNTAXES

_SYNTAXES = GRAPHS | DATASETS | {"text/n3": "n3", "application/trix": "trix"}
_SYNTAXES |= {"application/xml": "xml", "text/x-nquads": "nquads", "application/x-trig": "trig"}
_VAGUE = "text/plain", "application/xml"
_BYTES_AT_ONCE = 1 << 20
# What a parser that takes a text whole needs for each of its bytes, at the least.
_BYTES_FOR_A_BYTE = 4
_LENIENT = "the parameter lenient takes what can be read"


class UploadedFile(NamedTuple):
    name: str
    syntax: str
    content: IO[bytes]


class Upload(NamedTuple):
    files: list[UploadedFile]
    size: int


@asynccontextmanager
async def receiving(request: Request, settings: Settings) -> AsyncIterator[Upload]:
    """The body, or each file of a form. They are deleted at the end."""
    content_type = header(request, b"content-type")
    if header(request, b"content-encoding").lower() not in ("", "identity", "gzip", "x-gzip"):
        raise HTTPException(415, "send the data uncompressed, or in gzip")
    _check_size(int(header(request, b"content-length") or 0), settings)
    size = 0

    async def arriving() -> AsyncGenerator[bytes, None]:
        nonlocal size
        stream = request.stream()
        while (piece := await asyncio.wait_for(anext(stream, None), settings.seconds)) is not None:
            _check_size(size := size + len(piece), settings)
            yield piece

    async with AsyncExitStack() as stack:
        try:
            if media_type_of(content_type)[0] == "multipart/form-data":
                files = await _files_of_form(request, arriving(), stack)
            else:
                syntax = _syntax_of(content_type)
                content = SpooledTemporaryFile(_BYTES_AT_ONCE)  # noqa: SIM115
                stack.enter_context(content)
                async for piece in arriving():
                    content.write(piece)
                files = [UploadedFile("the upload", syntax, content)]
        except TimeoutError:
            raise HTTPException(408, f"the upload stood still for {settings.seconds:g} s") from None
        except OSError as error:
            raise NoRoomError(error) from None
        yield Upload(files, size)


async def _files_of_form(
    request: Request, body: AsyncGenerator[bytes, None], stack: AsyncExitStack
) -> list[UploadedFile]:
    if find_spec("python_multipart") is None:
        raise HTTPException(415, "a form needs python-multipart: pip install 'sln-rdf[serve]'")
    ending = b""

    async def watched() -> AsyncGenerator[bytes, None]:
        nonlocal ending
        async for piece in body:
            ending = (ending + piece[-4096:])[-4096:]
            yield piece

    try:
        form = await MultiPartParser(request.headers, watched(), max_fields=0).parse()
    except (MultiPartException, ValueError) as error:
        cause = f"the form must hold only files, each with a filename: {error}"
        raise HTTPException(400, cause) from None
    stack.push_async_callback(form.close)
    parts = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
    if not parts or not ending.rstrip().endswith(b"--"):  # the parser passes over a lost end
        raise HTTPException(400, "the form holds no file, or lacks its last boundary")
    named = ((part.filename or "the upload", part) for part in parts)
    return [UploadedFile(n, _syntax_of(part.content_type or "", n), part.file) for n, part in named]


def _syntax_of(content_type: str, name: str = "") -> str:
    media_type, is_utf_8 = media_type_of(content_type)
    declared, by_name = _SYNTAXES.get(media_type), SYNTAXES.get(format_suffix(name))
    # Browsers and curl seldom know the type of an RDF file.
    syntax = by_name or declared if media_type in _VAGUE else declared or by_name
    if syntax is None:
        known = "text/turtle, application/trig, application/n-triples, application/n-quads"
        known += ", application/rdf+xml or application/ld+json"
        raise HTTPException(415, f"send {name or 'the data'} as {known}")
    if not is_utf_8 and syntax != "xml":
        raise HTTPException(415, f"send {name or 'the data'} in UTF-8")
    return syntax


def _check_size(size: int, settings: Settings) -> None:
    if size > settings.upload_bytes:
        limit = show_bytes(settings.upload_bytes)
        cause = f"the upload is larger than {limit}, which is the limit (--max-upload-size)"
        raise HTTPException(413, cause)


def read_upload(
    files: Sequence[UploadedFile], base: str, settings: Settings, job: Job, *, lenient: bool
) -> list[Parsed]:
    """Every literal stays as it is written, and nothing that the data names is fetched.

    The caller must `take_empty_graphs`.
    """
    found, size = [], 0
    try:
        with TemporaryDirectory(prefix="sln-rdf-upload-") as folder:
            for file in files:
                size = _unpack(file, path := Path(folder) / "upload", size, settings, job)
                found.append(_parse(file, path, base, job, lenient))
    except OSError as error:
        raise NoRoomError(error) from None
    return found


def _unpack(file: UploadedFile, path: Path, size: int, settings: Settings, job: Job) -> int:
    """Returns `size` and its own. The limit is for the data, however well it compresses."""
    source = file.content
    source.seek(0)
    is_gzip = source.read(2) == b"\x1f\x8b"
    source.seek(0)
    if is_gzip:
        source = cast(IO[bytes], gzip.GzipFile(fileobj=source, mode="rb"))
    with path.open("wb") as target:
        try:
            while piece := source.read(_BYTES_AT_ONCE):
                if not target.tell() and is_compressed(piece):
                    raise HTTPException(415, f"send {file.name} uncompressed, or in gzip")
                job.check()
                _check_size(size := size + len(piece), settings)
                target.write(piece)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(file.name, f"the compressed data is damaged ({error})") from None
    file.content.close()
    return size


class _WatchedDocument(Document):
    def __init__(self, path: Path, name: str, job: Job) -> None:
        super().__init__(path)
        self.name, self._job = name, job
        self.on_progress = lambda _: job.check()

    def text(self) -> str:
        self._job.expect(self.size * _BYTES_FOR_A_BYTE)
        return super().text()


class _TrigDocument(_WatchedDocument):
    def text(self) -> str:
        return with_fillers(super().text())


def _parse(file: UploadedFile, path: Path, base: str, job: Job, lenient: bool) -> Parsed:
    document = (_TrigDocument if file.syntax == "trig" else _WatchedDocument)(path, file.name, job)
    if is_store(document):
        raise HTTPException(415, f"{file.name} is a store: send its triples as TriG or N-Quads")
    if file.syntax == "trig" and (parsed := _parse_backup(document, job)):
        return parsed
    parsed = parse_quietly(document, ReadOptions(file.syntax, exact=True, base=base))
    parsed.xml = None
    if file.syntax == "nquads":
        with path.open("rb") as lines:
            parsed.prefixes = prefixes_in_comments(lines)
    job.expect(0)
    if not lenient:
        try:
            report(file.name, parsed, strict=True)
        except InputError as error:
            raise HTTPException(400, f"{error}; {_LENIENT}") from None
    return parsed


def _parse_backup(document: Document, job: Job) -> Parsed | None:
    """None for any other TriG, or at any fault: the loader then takes the text whole."""
    with (path := document.path.with_name("quads")).open("wb") as stream:
        found = trig_as_nquads(document.blocks(), stream)
    if found is None:
        return None
    try:
        quads = _WatchedDocument(path, document.name, job)
        parsed = parse_quietly(quads, ReadOptions("nquads", exact=True))
    except InputError:
        return None
    parsed.prefixes, unnamed = found
    # A comment at the end of a line would have swallowed the name of its graph.
    graphs, sizes = np.unique(parsed.rows[:, 3], return_counts=True)
    read = sum(size for graph, size in zip(graphs, sizes, strict=True) if not parsed.texts[graph])
    return parsed if read == unnamed and not (parsed.flaws or parsed.omissions) else None
