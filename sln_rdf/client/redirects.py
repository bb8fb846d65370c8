"""Where a redirect may take a request, and what goes with it."""

from typing import NamedTuple
from urllib.parse import SplitResult, quote, urljoin, urlsplit

from sln_rdf.client.credentials import public

STATUSES = {301, 302, 303, 307, 308}
URL_CHARACTERS = "%/:=&?~+!$,;'@()*[]"


class Hop(NamedTuple):
    """One request on the way to an answer. It is a POST if it has `content`."""

    url: str
    content: bytes | None


class RefusedRedirectError(Exception):
    """Its message is the cause."""


def origin_of(url: str) -> tuple[str, str | None, int]:
    parts = urlsplit(url)
    return parts.scheme, parts.hostname, parts.port or (443 if parts.scheme == "https" else 80)


def next_hop(hop: Hop, status: int, location: str, *, repeatable: bool, has_keys: bool) -> Hop:
    """It stays on the server that the user named, though it may move up to https there.

    `has_keys` says that the user's URL has parameters, which may be a secret.
    """
    here = urlsplit(hop.url)
    try:
        # Headers are read as Latin-1, which this turns back into their bytes.
        there = urlsplit(urljoin(hop.url, quote(location, URL_CHARACTERS + "#", "latin-1")))
        there = there._replace(netloc=there.netloc.rpartition("@")[2], fragment="")
        is_same = origin_of(there.geturl()) == origin_of(hop.url)
    except ValueError:
        raise RefusedRedirectError("it redirects to something that is no URL") from None
    is_upgrade = (here.scheme, there.scheme, here.hostname) == ("http", "https", there.hostname)
    if not (is_same or is_upgrade):
        raise _refusal("it redirects to another server", there)
    only_upgrades = is_upgrade and there.path == (here.path or there.path)
    if status == 303 and not only_upgrades:  # the request was taken, and its answer is there
        return Hop(there.geturl(), None)
    if status == 302 and not (repeatable or only_upgrades):  # which is often meant as 303
        raise _refusal("the update may have been applied, so it was not sent on", there)
    if is_upgrade and has_keys and not there.query:
        raise _refusal("it redirects without the URL's parameters", there)
    return Hop(there._replace(query=there.query or here.query).geturl(), hop.content)


def _refusal(cause: str, there: SplitResult) -> RefusedRedirectError:
    return RefusedRedirectError(f"{cause} ({public(there)}); name that URL if you trust it")
