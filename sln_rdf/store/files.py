"""Files as people save them. Every reader goes through here, and sees plain UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import secrets
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any, TypeAlias

from sln_rdf.errors import InputError, SLNError
from sln_rdf.store.connections import is_database
from sln_rdf.store.database import SQLITE_MAGIC

Source: TypeAlias = str | os.PathLike[str]

_BLOCK = 1 << 21


def _open_gzip(file: IO[bytes], mode: str = "rb") -> gzip.GzipFile:
    return gzip.GzipFile("", mode, fileobj=file)  # or it would record a scratch file's name


_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", _open_gzip),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ", lzma.open),
}
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_XML_ENCODING = re.compile(r"""\A(<\?xml[^>]*?)\s+encoding\s*=\s*["']([\w.-]+)["']""")
_HTML = re.compile(r"(?is)\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype\s+html|html[\s>])")
_TITLE = re.compile(r"(?is)<title[^>]*>\s*([^<]*?)\s*</title")


def format_suffix(path: Source) -> str:
    """The extension that tells the format: `.nt` for `DATA.NT.GZ`."""
    name = Path(Path(path).name.lower())
    return (Path(name.stem) if name.suffix in _COMPRESSIONS else name).suffix


def is_compressed(start: bytes) -> bool:
    return any(start.startswith(mark) for mark, _ in _COMPRESSIONS.values())


class Document:
    """A file, or standard input for `-`, whatever its compression and Unicode encoding.

    With `content`, it is what was fetched from the URL `source`.
    """

    def __init__(self, source: Source, content: bytes | None = None) -> None:
        self.path = Path(source)
        from_input = source == "-" or str(source) == "-"
        self.name = "standard input" if from_input else os.fspath(source)
        address = Path(os.path.abspath(source)).as_uri()  # noqa: PTH100 (keeps symbolic links)
        #: Where it is, and what its relative IRIs are resolved against.
        self.location = self.base = address if content is None else self.name
        self.suffix = format_suffix(source)
        #: Told how many bytes of the file have been read.
        self.on_progress: Callable[[int], None] = lambda _: None
        with self._reporting():
            # A pipe can be read only once.
            self._content = sys.stdin.buffer.read() if from_input else content
            if self._content is None and not self.path.is_file():
                self._content = self.path.read_bytes()
            self.size = self.path.stat().st_size if self._content is None else len(self._content)
            self._is_database = self._content is None and is_database(self.path)

    @cached_property
    def start(self) -> bytes:
        """The first bytes, decompressed."""
        if self._is_database:
            return SQLITE_MAGIC
        with self._open() as (stream, _):
            return stream.read(4096)

    @cached_property
    def head(self) -> str:
        """The first characters, enough to tell the format by."""
        head = self.start.decode(self._encoding, "replace")
        if _HTML.match(head):
            title = _TITLE.search(head)
            about = f" titled {title[1]!r}" if title else ""
            raise InputError(self.name, f"this is an HTML page{about}; did a download fail?")
        return head

    def text(self) -> str:
        """The whole text. An XML declaration loses its encoding, which no longer applies."""
        self.head  # noqa: B018 (refuses an HTML page)
        with self._open() as (stream, _):
            text = self._decode(stream.read(), self._encoding)
        self.on_progress(self.size)
        # Only a file saved wholly with CRLF is converted; otherwise a CR is part of a literal.
        if "\r" in text and text.count("\r\n") == text.count("\n"):
            text = text.replace("\r\n", "\n") if "\n" in text else text.replace("\r", "\n")
        return _XML_ENCODING.sub(lambda old: old[1] + "\n" * old[0].count("\n", old.end(1)), text)

    def blocks(self, *, keep_returns: bool = False) -> Iterator[bytes]:
        """Whole lines of unchecked UTF-8, each ending in LF, about two megabytes at a time."""
        if self._encoding != "utf-8" or "\r" in self.head.replace("\r\n", "")[:-1]:
            yield from _blocks(io.BytesIO(self.text().encode()), keep_returns)
            return
        with self._open() as (stream, file):
            for block in _blocks(stream, keep_returns):
                self.on_progress(file.tell())
                yield block

    def unpacks_to_more_than(self, size: int) -> bool:
        """It holds one block at a time to find out."""
        if self._is_database:
            return False
        with self._open() as (stream, file):
            while stream is not file and size >= 0 and (block := stream.read(_BLOCK)):
                size -= len(block)
        return size < 0

    def decode(self, block: bytes, first_line: int) -> str:
        return self._decode(block, "utf-8", first_line)

    @cached_property
    def _encoding(self) -> str:
        start = self.start
        if marked := [name for mark, name in _MARKS.items() if start.startswith(mark)]:
            return marked[0]
        if len(start) > 3 and 0 in start[:2] and start[0] != start[1] and 0 in start[2:4]:
            return "utf-16-le" if start[0] else "utf-16-be"
        declared = _XML_ENCODING.match(start.decode("latin-1"))
        try:
            name = codecs.lookup(declared[2]).name if declared else "utf-8"
            b"a".decode(name, "replace")
        except LookupError:
            raise InputError(self.name, "its declared encoding is not known", 1) from None
        # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        return "utf-8" if name.startswith(("utf-16", "utf-32")) else name

    def _decode(self, data: bytes, encoding: str, first_line: int = 1) -> str:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = first_line + data[: error.start].decode(encoding, "replace").count("\n")
            cause = (
                f"the byte 0x{error.object[error.start]:02X} is not valid {error.encoding.upper()}."
                " If the file is in a legacy encoding such as Windows-1252, save it as UTF-8"
            )
            raise InputError(self.name, cause, line) from None

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The decompressed stream, and the file under it."""
        if self._is_database:  # closing it would drop the locks that SQLite holds in other threads
            raise InputError(self.name, "this is a store or another SQLite database, not text")
        with (
            self._reporting(),
            self.path.open("rb") if self._content is None else io.BytesIO(self._content) as file,
        ):
            magic = file.read(8)
            file.seek(0)
            if magic.startswith(b"PK\x03\x04"):
                raise InputError(self.name, "this is a ZIP archive; unpack it first")
            openers = [opener for mark, opener in _COMPRESSIONS.values() if magic.startswith(mark)]
            yield openers[0](file) if openers else file, file

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            is_url = re.match(r"https?:/", self.name)
            cause = "URLs are not fetched; download it first" if is_url else "no such file"
            raise InputError(self.name, cause) from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            cause = getattr(error, "strerror", None) or f"the compressed data is damaged ({error})"
            raise InputError(self.name, cause) from None


def _blocks(stream: IO[bytes], keep_returns: bool) -> Iterator[bytes]:
    while block := stream.read(_BLOCK):
        block += stream.readline()
        if not keep_returns and b"\r" in block:
            block = block.replace(b"\r\n", b"\n")
        yield block if block.endswith(b"\n") else block + b"\n"


def read_text(source: Source) -> str:
    """The text of a file of any kind: a query, a program, a schema."""
    return Document(source).text()


@contextmanager
def atomic_writer(path: Source) -> Iterator[IO[bytes]]:
    """A stream that becomes `path` if the block succeeds, compressed as the extension says."""
    target = Path(path)
    compression = _COMPRESSIONS.get(target.suffix.lower())
    # A device or a pipe is written to, not replaced.
    in_place = target.exists() and not target.is_file()
    final = target if in_place else target.resolve()
    scratch = final if in_place else final.with_name(f".sln-rdf-{secrets.token_hex(6)}.tmp")
    try:
        if is_database(final):
            cause = "it is a store or another SQLite database, which would be lost"
            raise SLNError(f"cannot write {os.fspath(path)}: {cause}")
        with scratch.open("wb" if in_place else "xb") as file:
            if compression:
                with compression[1](file, "wb") as stream:
                    yield stream
            else:
                yield file
        if not in_place:
            if final.exists():
                scratch.chmod(final.stat().st_mode)
            scratch.replace(final)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SLNError(f"cannot write {os.fspath(path)}: {error.strerror or error}") from None
    finally:
        if not in_place and scratch.exists():
            scratch.unlink()
