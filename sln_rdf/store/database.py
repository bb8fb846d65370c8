"""Make, recognise and open the SQLite file of a store. docs/storage.md describes the format."""

import os
import secrets
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sln_rdf.errors import InputError

SQLITE_MAGIC = b"SQLite format 3\0"
APPLICATION_ID = int.from_bytes(b"SLNR")
FORMAT_VERSION = 1

#: How long to wait while another process commits.
BUSY_SECONDS = 30

SCHEMA = (
    "CREATE TABLE state (generation INTEGER NOT NULL, quads INTEGER NOT NULL, settings BLOB)",
    "CREATE TABLE graphs (id INTEGER PRIMARY KEY)",
    "CREATE TABLE terms (ids BLOB NOT NULL, texts BLOB NOT NULL)",
    "CREATE TABLE changes (sequence INTEGER PRIMARY KEY, graph INTEGER NOT NULL,"
    " predicate INTEGER NOT NULL, removed INTEGER NOT NULL, pairs BLOB NOT NULL)",
    "CREATE INDEX changes_by_relation ON changes (graph, predicate)",
)


def connect(path: Path, *, create: bool) -> sqlite3.Connection:
    with reporting(path):
        if create and not (path.exists() and path.stat().st_size):
            _create(path)
        check_header(path)
        uri = f"{path.absolute().as_uri()}?mode=rw"
        database = sqlite3.connect(
            uri, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False, uri=True
        )
        try:
            database.execute("PRAGMA trusted_schema = OFF")
            database.execute("PRAGMA synchronous = EXTRA")
            # A trigger or a view would be code from the file.
            if {sql for (sql,) in database.execute("SELECT sql FROM sqlite_master")} != {*SCHEMA}:
                raise ValueError("its tables are not ours")
        except BaseException:
            database.close()
            raise
        return database


def check_header(path: Path) -> None:
    """Refuse a file that is not ours before SQLite, which may write to it, has seen it."""
    with reporting(path), path.open("rb") as file:
        header = file.read(100)
    if not header.startswith(SQLITE_MAGIC) or int.from_bytes(header[68:72]) != APPLICATION_ID:
        raise InputError(path, "this is not an sln-rdf store")
    if (version := int.from_bytes(header[60:64])) != FORMAT_VERSION:
        cause = f"this store has format version {version}, and we read version {FORMAT_VERSION}"
        raise InputError(path, f"{cause}; it needs a newer sln-rdf")


def _create(path: Path) -> None:
    """The file appears whole, and never in place of one that another process has just made."""
    scratch = path.with_name(f".sln-rdf-{secrets.token_hex(6)}.tmp")
    try:
        with closing(sqlite3.connect(scratch)) as database:
            database.executescript(
                f"BEGIN; PRAGMA application_id = {APPLICATION_ID};"
                f"PRAGMA user_version = {FORMAT_VERSION}; {';'.join(SCHEMA)};"
                "INSERT INTO state VALUES (0, 0, NULL); COMMIT"
            )
        try:
            os.link(scratch, path)
        except OSError:  # it exists, or this file system has no links
            if not (path.exists() and path.stat().st_size):
                scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def transaction(database: sqlite3.Connection, *, writing: bool) -> Iterator[None]:
    database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
    try:
        yield
        database.execute("COMMIT")
    finally:
        if database.in_transaction:
            database.execute("ROLLBACK")


@contextmanager
def reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(path, "no such store") from None
    except OSError as error:
        raise InputError(path, error.strerror or str(error)) from None
    except sqlite3.OperationalError as error:
        busy = "locked" in str(error)
        cause = f"another process has held it for {BUSY_SECONDS} s" if busy else str(error)
        raise InputError(path, cause) from None
    except (sqlite3.DatabaseError, zlib.error, ValueError, TypeError, LookupError) as error:
        raise InputError(path, f"the store is damaged ({error})") from None
