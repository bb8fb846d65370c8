"""What the person who starts the server decides."""

import re
from dataclasses import dataclass, field
from math import isfinite

from sln_rdf.errors import SLNError

TOKEN = "SLN_RDF_TOKEN"
MEGABYTE = 1_000_000

_ORIGIN = re.compile(r"\*|[a-z][a-z0-9+.-]*://[^/\s?#*]+")
_HOST_NAME = re.compile(r"[\w.-]+")


@dataclass(frozen=True, kw_only=True)
class Settings:
    host: str
    port: int
    #: Without one, the server is read-only.
    token: str | None = field(repr=False)
    cors_origins: tuple[str, ...]
    allowed_hosts: tuple[str, ...]
    seconds: float
    request_bytes: int
    upload_bytes: int
    memory_bytes: int

    def __post_init__(self) -> None:
        if not self.host:
            raise SLNError("--host is empty: write 0.0.0.0 to listen on every address")
        if self.token is not None and not re.fullmatch(r"[!-~]+", self.token):
            raise SLNError(f"{TOKEN} holds a space or a character that no header can carry")
        if not (isfinite(self.seconds) and self.seconds > 0):
            raise SLNError("--timeout must be a number of seconds above 0")
        for origin in self.cors_origins:
            if not _ORIGIN.fullmatch(origin):
                raise SLNError(f"--cors {origin}: write an origin, such as https://app.example.org")
        for name in self.allowed_hosts:
            if not _HOST_NAME.fullmatch(name):
                raise SLNError(f"--allow-host {name}: write a name alone, such as kb.example.org")


def in_bytes(megabytes: float, flag: str) -> int:
    if not (isfinite(megabytes) and megabytes > 0):
        raise SLNError(f"{flag} must be a number of megabytes above 0")
    return round(megabytes * MEGABYTE)


def show_bytes(size: int) -> str:
    return f"{size / MEGABYTE:g} MB"
