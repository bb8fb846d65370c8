"""One request, tried again only if that can help, and its whole response or an error.

SPARQLWrapper builds the request. We send it, because its own sending installs a global opener for
digest logins, forwards credentials on a redirect, and drops the headers of an error.
"""

import re
import socket
import ssl
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from functools import cache
from http.client import HTTPResponse
from time import monotonic, sleep
from typing import NamedTuple, TypeVar
from urllib import request as http
from urllib.error import HTTPError, URLError
from urllib.parse import SplitResult, quote, urlsplit

from SPARQLWrapper import GET, JSON, POST, SPARQLWrapper

from sln_rdf.budget import check_budget, within_time_left
from sln_rdf.client import excuses, redirects
from sln_rdf.client.agent import USER_AGENT, user_agent
from sln_rdf.client.bodies import BROKEN, Body
from sln_rdf.client.credentials import PASSWORD, TOKEN, USER, Credentials, public
from sln_rdf.client.failures import EndpointError, IncompleteError, UnreadableBodyError
from sln_rdf.client.redirects import URL_CHARACTERS, Hop, RefusedRedirectError, origin_of
from sln_rdf.compat.sparql_wrapper import request_of, set_text
from sln_rdf.errors import SLNError
from sln_rdf.ignored import warn_ignored
from sln_rdf.terms.prefixes import clipped, printable

#: A query whose URL would be longer goes by POST.
MAX_URL_LENGTH = 2000
#: The longest Retry-After that we wait for, in seconds.
MAX_WAIT = 120
MAX_REDIRECTS = 5
FIRST_WAIT = 0.25
#: A busy server says so at once. One that fails after this many seconds was at work, and gave up.
LONG_TRY = 10

_BUSY = {429, 502, 503}
_GATEWAY_TIMEOUT = 504
#: How much of an error page is read.
_ERROR_PAGE = 1 << 20
_tls = cache(ssl.create_default_context)

T = TypeVar("T")


class Response(NamedTuple):
    status: int
    headers: Message
    body: Body
    #: When the request was sent, by `monotonic`.
    start: float

    def seconds(self) -> float:
        return monotonic() - self.start

    def is_html(self) -> bool:
        """Judged by as much of the body as has been read."""
        start = self.body.head[:100].lstrip().lower()
        return "html" in self.headers.get_content_type() or start.startswith(
            (b"<!doctype html", b"<html")
        )


class Operation(NamedTuple):
    text: str
    #: SELECT, ASK, DESCRIBE, or INSERT for any update.
    form: str
    graphs: Sequence[str] = ()
    #: Whether doing it twice is the same as doing it once.
    repeatable: bool = True


class _TransientError(Exception):
    def __init__(self, error: EndpointError, *, sent: bool = True, wait: float = 0) -> None:
        self.error, self.sent, self.wait = error, sent, wait


class Transport:
    """Holds nothing that a request changes, so threads can share it."""

    def __init__(
        self,
        url: SplitResult,
        credentials: Credentials,
        timeout: float,
        retries: int,
        on_request: Callable[[int], None],
        agent: str | None = None,
    ) -> None:
        self.url = public(url)
        self._parameters = quote(url.query, URL_CHARACTERS)
        self._credentials, self._agent = credentials, user_agent(agent)
        self._timeout, self._retries = timeout, retries
        self._on_request = on_request

    def send(self, operation: Operation, read: Callable[[Response], T]) -> T:
        """`read` must take the body to its end, and keep nothing of a try that fails."""
        tries = 0
        while True:
            tries, start = tries + 1, monotonic()
            try:
                return self._try(operation, read)
            except _TransientError as failure:
                error, wait = failure.error, failure.wait
                if failure.sent and not operation.repeatable:
                    note = "the update may have been applied, so it was not sent again"
                elif wait > MAX_WAIT:
                    note = f"it asks us to wait {wait:,.0f} s, and we wait {MAX_WAIT} s at most"
                elif failure.sent and wait <= 0 and (spent := monotonic() - start) > LONG_TRY:
                    note = f"after {spent:,.0f} s, which suggests a time limit: not sent again"
                elif tries > self._retries:
                    note = f"tried {tries} times" if tries > 1 else "tried once"
                else:
                    sleep(within_time_left(max(wait, min(FIRST_WAIT * 2 ** (tries - 1), MAX_WAIT))))
                    continue
            raise type(error)(self.url, f"{error.cause} ({note})", error.status)

    def _try(self, operation: Operation, read: Callable[[Response], T]) -> T:
        hop, headers = self._request(operation)
        for _ in range(MAX_REDIRECTS + 1):
            check_budget()
            start, response = monotonic(), None
            try:
                with self._open(hop, headers) as stream:
                    body = Body(stream, start + self._timeout)
                    response = Response(stream.status, stream.headers, body, start)
                    if stream.status not in redirects.STATUSES or "Location" not in stream.headers:
                        self._check(response, operation, hop, stream.reason)
                        return self._read(response, read)
            except BROKEN as error:
                raise self._broken(error, response) from None
            finally:
                self._on_request(response.body.received if response else 0)
            hop = self._redirected(hop, response, operation)
        raise EndpointError(self.url, "it redirects without end", stream.status)

    def _request(self, operation: Operation) -> tuple[Hop, dict[str, str]]:
        if re.search(r"[\ud800-\udfff]", operation.text + self.url):
            raise SLNError("the query or the URL is not valid UTF-8")
        wrapper = SPARQLWrapper(
            quote(self.url, URL_CHARACTERS), returnFormat=JSON, agent=self._agent
        )
        wrapper.setOnlyConneg(True)
        set_text(wrapper, operation.text, operation.form)
        for graph in operation.graphs:
            wrapper.addParameter("default-graph-uri", graph)
        if operation.form == "DESCRIBE":
            wrapper.setReturnFormat("turtle")
        short = wrapper.isSparqlQueryRequest() and len(operation.text) < MAX_URL_LENGTH
        wrapper.setMethod(GET if short else POST)
        request = request_of(wrapper)
        if short and len(request.full_url) + len(self._parameters) >= MAX_URL_LENGTH:
            wrapper.setMethod(POST)
            request = request_of(wrapper)
        url, content = request.full_url, request.data if isinstance(request.data, bytes) else None
        if self._parameters:
            url += f"{'&' if content is None else '?'}{self._parameters}"
        further = {"Accept-Encoding": "gzip", "Cache-Control": "no-cache"}
        return Hop(url, content), {**request.headers, **further}

    def _redirected(self, hop: Hop, response: Response, operation: Operation) -> Hop:
        try:
            return redirects.next_hop(
                hop,
                response.status,
                response.headers["Location"],
                repeatable=operation.repeatable or hop.content is None,
                has_keys=bool(self._parameters),
            )
        except RefusedRedirectError as error:
            raise EndpointError(self.url, self._shown(str(error)), response.status) from None

    def _is_home(self, hop: Hop) -> bool:
        """Whether the login may go with it."""
        return origin_of(hop.url) == origin_of(quote(self.url, URL_CHARACTERS))

    def _open(self, hop: Hop, headers: dict[str, str]) -> HTTPResponse:
        request = http.Request(hop.url, hop.content, headers)
        if hop.content is None:
            request.remove_header("Content-type")
        login = self._credentials if self._is_home(hop) else Credentials()
        if login.header:
            request.add_header("Authorization", login.header)
        opener = http.OpenerDirector()
        opener.add_handler(http.ProxyHandler())
        secure = hop.url.startswith("https:")
        opener.add_handler(http.HTTPSHandler(context=_tls()) if secure else http.HTTPHandler())
        stream: HTTPResponse = opener.open(request, timeout=within_time_left(self._timeout))
        if stream.status == 401 and login.digest and (challenge := _digest_challenge(stream)):
            passwords = http.HTTPPasswordMgrWithDefaultRealm()
            passwords.add_password(None, hop.url, login.user or "", login.password or "")
            digest = http.HTTPDigestAuthHandler(passwords)
            opener.add_handler(digest)
            with suppress(ValueError):  # an algorithm that urllib lacks: the refusal stands
                if answered := digest.retry_http_digest_auth(request, challenge):
                    stream.close()
                    stream = answered
        return stream

    def _check(self, response: Response, operation: Operation, hop: Hop, phrase: str) -> None:
        status, headers, body, _ = response
        # Virtuoso's "anytime" queries return what they have when their time is up.
        if status == 206 or (status < 300 and headers.get("X-SQL-State", "00000") != "00000"):
            said = self._shown(headers.get("X-SQL-Message", "").partition("Activity")[0])
            cause = f"the endpoint gave a partial result{said and ': '}{said}"
            raise IncompleteError(self.url, cause, status)
        lost_login = self._lost_login(hop)
        if status < 300:
            if lost_login:  # a stranger may be shown less
                warn_ignored(lost_login, source=self.url)
            return
        with suppress(*BROKEN):  # the status says enough
            body.skim(_ERROR_PAGE)
        said = self._said(response, operation.text) or self._shown(phrase) or "no reason given"
        if status in (401, 403):
            raise EndpointError(
                self.url, f"{lost_login or self._refusal(response)}: {said}", status
            )
        if status < 500 and status not in (408, 429):
            raise EndpointError(self.url, said, status)
        if status == _GATEWAY_TIMEOUT or excuses.means_timeout(said):
            raise self._gave_up(said, status, timed_out=True)
        error = IncompleteError(self.url, said, status)
        if status in _BUSY or said.startswith("Virtuoso 40001"):  # which is a deadlock
            raise _TransientError(error, wait=_seconds(headers.get("Retry-After", "")))
        raise error

    def _read(self, response: Response, read: Callable[[Response], T]) -> T:
        status, body = response.status, response.body
        try:
            return read(response)
        except UnreadableBodyError as error:
            with suppress(*BROKEN):
                body.skim(_ERROR_PAGE)
            if late := excuses.late_excuse_in(body.tail):
                raise self._gave_up(self._shown(late), status) from None
            if not error.cut:
                said = self._said(response) or "no reason given"
                if body.head.lstrip().startswith(b"{") and excuses.means_timeout(said):
                    raise self._gave_up(said, status) from None
                raise EndpointError(self.url, f"{error}: {said}", status) from None
        # The server ended it so, and would again: RDF4J at its time limit, Oxigraph at an error.
        ending = self._credentials.hide(body.tail.decode("utf-8", "replace"))[-120:]
        cause = f"the body was cut short after {body.size:,} bytes; it ends: {self._shown(ending)}"
        raise IncompleteError(self.url, cause, status)

    def _broken(self, error: Exception, response: Response | None) -> Exception:
        reason = error.reason if isinstance(error, URLError) else error
        status = response.status if response else None
        if isinstance(reason, TimeoutError):
            check_budget()
            # The server may still be at work on it, so asking again would only add to its load.
            cause = f"no whole answer within {self._timeout:g} s; raise the timeout (--timeout)"
            return IncompleteError(self.url, cause, status)
        detail = self._shown(str(getattr(reason, "strerror", 0) or reason))
        if isinstance(error, URLError) and not isinstance(error, HTTPError):
            failed = EndpointError(self.url, f"cannot connect: {detail}")
            if isinstance(reason, ssl.SSLCertVerificationError):
                return failed
            unsent = isinstance(reason, ConnectionRefusedError | socket.gaierror)
            return _TransientError(failed, sent=not unsent)
        if response is None:
            return _TransientError(IncompleteError(self.url, f"no answer: {detail}"))
        if late := excuses.late_excuse_in(response.body.tail):
            return self._gave_up(self._shown(late), response.status)
        cause = f"the body was cut short after {response.body.size:,} bytes"
        return _TransientError(IncompleteError(self.url, cause, status))

    def _gave_up(self, said: str, status: int, *, timed_out: bool = False) -> IncompleteError:
        timed_out = timed_out or excuses.means_timeout(said)
        what = "the endpoint timed out" if timed_out else "the endpoint failed part way"
        return IncompleteError(self.url, f"{what}: {said}", status)

    def _lost_login(self, hop: Hop) -> str | None:
        if self._is_home(hop) or not (self._credentials.user or self._credentials.token):
            return None
        there = self._shown(public(urlsplit(hop.url)))
        return f"the login did not follow the redirect to {there}; name that URL to log in there"

    def _refusal(self, response: Response) -> str:
        login = self._credentials
        schemes = " ".join(response.headers.get_all("WWW-Authenticate", [])).lower()
        if re.search(rb"(?i)user.agent", response.body.head[:20_000]) and response.status == 403:
            return f"access refused; say who you are with --user-agent or {USER_AGENT}"
        if not (login.user or login.token):
            cause = f"access refused without a login; set {USER} and {PASSWORD}, or {TOKEN}"
        else:
            cause = "the login was refused"
        if "digest " in schemes and not login.digest:
            cause += "; the endpoint asks for a digest login (--auth digest)"
        return cause

    def _said(self, response: Response, sent: str = "") -> str:
        page = response.body.head.decode("utf-8", "replace")
        if len(sent) > 20 and response.status >= 500:  # its words are not the server's
            page = page.replace(sent, " ")
        said = excuses.excuse_in(page, is_html=response.is_html(), hide=self._credentials.hide)
        return self._shown(said)

    def _shown(self, said: str) -> str:
        """A server's words as one short line, without our secrets."""
        return printable(clipped(" ".join(self._credentials.hide(said).split()), 300))


def _digest_challenge(stream: HTTPResponse) -> str | None:
    offers = stream.headers.get_all("WWW-Authenticate", [])
    return next((offer for offer in offers if offer.lower().startswith("digest ")), None)


def _seconds(retry_after: str) -> float:
    """The header is a number of seconds or a date (RFC 9110, section 10.2.3)."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        return (parsedate_to_datetime(retry_after) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0
