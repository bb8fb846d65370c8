"""Download an import, a JSON-LD context or a graph. Only `fetch=True` leads here."""

import io
import re
from http.client import IncompleteRead
from typing import Any
from urllib.parse import quote, urldefrag, urljoin
from urllib.request import HTTPRedirectHandler, Request, build_opener

from sln_rdf.budget import check_budget, within_time_left
from sln_rdf.client.agent import user_agent
from sln_rdf.client.bodies import BROKEN, Body
from sln_rdf.client.excuses import cancellation_in
from sln_rdf.errors import InputError
from sln_rdf.store.files import Document

SECONDS = 30
LARGEST = 1 << 30

RDF_TYPES = "text/turtle, application/rdf+xml;q=0.9, application/n-triples;q=0.8, */*;q=0.1"
CONTEXT_TYPES = "application/ld+json, application/json;q=0.9, */*;q=0.1"

_ALTERNATE = re.compile(r'<([^>]*)>(?=[^<]*rel="?alternate)(?=[^<]*application/ld\+json)')


def is_on_the_web(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))


def fetch_document(address: str, accept: str) -> Document:
    url, content_type, link, content = _get(address, accept)
    # JSON-LD lets a web page point at its context, as schema.org does.
    alternate = _ALTERNATE.search(link) if content_type == "text/html" else None
    if alternate and is_on_the_web(other := urljoin(url, alternate[1])):
        url, _, _, content = _get(other, accept)
    document = Document(url, content=content)
    if document.unpacks_to_more_than(LARGEST):
        raise _too_large(address)
    return document


class _Redirects(HTTPRedirectHandler):
    def redirect_request(self, req: Request, fp: Any, *reply: Any) -> Request | None:
        """urllib would read the redirect's body, however long it is, and go on to FTP."""
        fp.close()
        check_budget()
        following = super().redirect_request(req, fp, *reply)
        if following and not is_on_the_web(following.full_url):
            raise ValueError("it redirects to an address that is not http or https")
        req.timeout = within_time_left(SECONDS)
        return following


def _get(address: str, accept: str) -> tuple[str, str, str, bytes]:
    """Redirects may lead to any server, as names on the web rely on that. No login is ever sent."""
    headers = {"Accept": accept, "Accept-Encoding": "gzip", "User-Agent": user_agent()}
    try:
        url = quote(urldefrag(address).url, safe="%/:?@!$&'()*+,;=[]~")
        request = Request(url, headers=headers)
        with build_opener(_Redirects).open(request, timeout=within_time_left(SECONDS)) as reply:
            links = ", ".join(reply.headers.get_all("Link", []))
            return reply.url, reply.headers.get_content_type(), links, _whole(address, Body(reply))
    except IncompleteRead:
        raise InputError(address, "cannot be fetched: the reply was cut short") from None
    except (*BROKEN, ValueError) as error:
        check_budget()
        cause = error if hasattr(error, "code") else getattr(error, "reason", error)
        raise InputError(address, f"cannot be fetched: {cause}") from None


def _whole(address: str, body: Body) -> bytes:
    content = io.BytesIO()
    for piece in body:
        if body.size > LARGEST:
            raise _too_large(address)
        content.write(piece)
    if excuse := cancellation_in(body.tail):
        raise InputError(address, f"cannot be fetched: the server gave up: {excuse}")
    return content.getvalue()


def _too_large(address: str) -> InputError:
    return InputError(address, f"it has more than {LARGEST:,} bytes; download it first")
