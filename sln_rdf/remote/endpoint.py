"""The client."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import partial
from itertools import islice
from threading import Lock
from typing import TYPE_CHECKING, Literal, NamedTuple

from rdflib import Graph, URIRef, Variable
from rdflib.query import Result
from rdflib.term import Node

from sln_rdf.budget import Budget, budgeted
from sln_rdf.client import results
from sln_rdf.client.credentials import find_credentials, parse_url
from sln_rdf.client.failures import BlankNodeError, IncompleteError
from sln_rdf.client.limits import TripleLimit
from sln_rdf.client.outline import Outline, outline
from sln_rdf.client.paging import Habits, Pager, has_blank
from sln_rdf.client.results import Page, Row
from sln_rdf.client.transport import Operation, Transport
from sln_rdf.errors import SLNError
from sln_rdf.remote.escaping import sparql_term, values_block
from sln_rdf.remote.templates import construct
from sln_rdf.remote.triples import read_graph
from sln_rdf.sparql.result_table import ShownAnswer
from sln_rdf.store.inside import store_of
from sln_rdf.store.store import DEFAULT_MAX_TRIPLES

if TYPE_CHECKING:
    from sln_rdf.rules import Entailment

#: Rows in one VALUES block. Virtuoso refuses blocks of a few thousand.
BATCH_SIZE = 500
MAX_TIMEOUT = 1_000_000


class Traffic(NamedTuple):
    """What an endpoint has cost so far: requests sent, and rows or triples and bytes received."""

    requests: int = 0
    rows: int = 0
    bytes: int = 0


class Endpoint:
    """A SPARQL 1.1 endpoint. Every answer is complete, or an error. Threads may share one.

    `graph` names the default graph, or several that are merged. Credentials that are not given
    come from SLN_RDF_USER and SLN_RDF_PASSWORD, or SLN_RDF_TOKEN, unless `environment` is false.
    `timeout` is in seconds for each request. `progress` hears the traffic whenever it grows.
    `user_agent` takes the place of SLN_RDF_USER_AGENT, or of our name and version. `max_triples`
    bounds a graph that is asked for, and what is fetched to reason or to validate.

    `retries` are for a server that is busy: one that answers 429, 502 or 503, breaks the connection
    or reports a deadlock. It is not taken to be busy if it speaks of a time limit, or fails after
    10 s with no Retry-After. A failure raises `EndpointError`, with `url`, `status` and `cause`.
    `traffic` counts the `requests` sent, and the `rows` and `bytes` received.
    """

    def __init__(
        self,
        url: str,
        *,
        update_url: str | None = None,
        graph: str | Iterable[str] | None = None,
        user: str | None = None,
        password: str | None = None,
        token: str | None = None,
        auth: Literal["basic", "digest"] = "basic",
        environment: bool = True,
        timeout: float = 300,
        retries: int = 3,
        progress: Callable[[Traffic], None] | None = None,
        user_agent: str | None = None,
        max_triples: int | None = None,
    ) -> None:
        if max_triples is not None and max_triples < 1:
            raise SLNError("max_triples must be at least 1")
        if not 0 < timeout <= MAX_TIMEOUT:
            raise SLNError(f"the timeout must be above 0 and at most {MAX_TIMEOUT:,} seconds")

        def connect(address: str) -> Transport:
            parts = parse_url(address)
            login = find_credentials(
                parts, user, password, token, auth=auth, environment=environment
            )
            return Transport(
                parts, login, timeout, retries, partial(self._record, 1, 0), user_agent
            )

        self._queries = connect(url)
        self._updates = None if update_url is None else connect(update_url)
        #: The URL without its login and parameters: safe to print.
        self.url = self._queries.url
        self.graphs = tuple(map(graph_name, [graph] if isinstance(graph, str) else graph or ()))
        self.traffic = Traffic()
        self._progress = progress
        self._lock = Lock()
        self._max_triples = max_triples
        self._habits = Habits()

    def __repr__(self) -> str:
        return f"Endpoint({self.url!r})"

    @budgeted
    def query(
        self,
        query: str,
        *,
        schema: Graph | None = None,
        entailment: "Entailment | None" = None,
        budget: Budget | None = None,
    ) -> Result:
        """The answer to a query of any form, as `Graph.query` gives it.

        With a `schema` or an `entailment`, it is the answer that a local graph holding the schema
        and all the endpoint's data would give. Only the triples that can bear on it are fetched.
        A reply is read only as far as `budget` allows.
        """
        if schema is not None or entailment not in (None, "none"):
            from sln_rdf.remote.gathering import query_under_rules

            local = self._working_copy(Graph() if schema is None else schema, entailment)
            return query_under_rules(self, query, local, budget)
        parts = outline(query)
        result = ShownAnswer(parts.form).asked(query, {})
        if parts.form == "SELECT":
            page = self._pager(budget).solutions(parts, query)
            result.vars = variables = list(map(Variable, page.names))
            result.bindings = [
                {v: term for v, term in zip(variables, row, strict=True) if term is not None}  # type: ignore[misc]
                for row in page.rows
            ]
        elif parts.form == "ASK":
            result.askAnswer = self.ask(query)
        else:
            result.graph = self.construct(query, budget=budget)
        return result

    @budgeted
    def select(self, query: str, *, budget: Budget | None = None) -> list[Row]:
        """Every solution, as a tuple in the order of the SELECT clause. None is unbound."""
        return self._pager(budget).solutions(_expecting(query, "SELECT"), query).rows

    def select_batched(
        self,
        query: Callable[[str], str],
        names: Sequence[str],
        rows: Iterable[Sequence[Node | None]],
        *,
        batch_size: int = BATCH_SIZE,
    ) -> list[Row]:
        """The solutions of `query(block)`, for each VALUES block that binds `names` to `rows`."""
        if batch_size < 1:
            raise SLNError("batch_size must be at least 1")
        found: list[Row] = []
        remaining, seen_blank = iter(rows), False
        while batch := list(islice(remaining, batch_size)):
            part = self.select(query(values_block(names, batch)))
            if has_blank(part):
                if seen_blank:
                    raise BlankNodeError(
                        f"{self.url}: blank nodes came in more than one response, and their"
                        " labels do not last from one request to the next"
                    )
                seen_blank = True
            found += part
        return found

    def ask(self, query: str) -> bool:
        _expecting(query, "ASK")
        return self._queries.send(Operation(query, "ASK", self.graphs), results.read_boolean)

    @budgeted
    def construct(self, query: str, *, budget: Budget | None = None) -> Graph:
        """The whole graph of a CONSTRUCT or DESCRIBE query."""
        parts = _expecting(query, "CONSTRUCT", "DESCRIBE")
        if parts.form == "CONSTRUCT":
            return construct(parts, self._pager, budget or Budget(), self._triple_limit())
        read = partial(read_graph, limit=self._triple_limit(), base=self.url)
        graph = self._queries.send(Operation(query, "DESCRIBE", self.graphs), read)
        self._record(0, len(graph), 0)
        if not self._pager().can_return(len(graph) + 1):
            cause = "the description fills a response and cannot be paged; use CONSTRUCT"
            raise IncompleteError(self.url, cause)
        return graph

    def update(self, update: str, *, repeatable: bool = False) -> None:
        """Run an update as it is written: `graph` does not apply to it.

        It is sent once, unless it is `repeatable`: doing it twice is the same as doing it once.
        """
        self._writable().send(Operation(update, "INSERT", (), repeatable), results.read_nothing)

    def materialise(self, schema: Graph, *, into: str) -> int:
        """Make the graph `into` hold what the rules derive from the data, and return how much.

        The work is done at the endpoint. `into` must be empty, or as an earlier run left it.
        """
        from sln_rdf.remote.materialising import materialise

        self._writable()
        return materialise(self, self._working_copy(schema, None), graph_name(into))

    def materialise_script(self, schema: Graph, *, into: str) -> str:
        """The updates that `materialise` runs for the schema's rules. Nothing is sent."""
        from sln_rdf.remote.planning import script

        return script(self, self._working_copy(schema, None), graph_name(into))

    def _working_copy(self, schema: Graph, entailment: "Entailment | None") -> Graph:
        from sln_rdf.remote.gathering import working_copy

        local = working_copy(schema, entailment)
        if self._max_triples is not None:
            store_of(local).max_triples = self._max_triples
        return local

    def _writable(self) -> Transport:
        if self._updates is None:
            raise SLNError(f"{self.url}: no URL for updates was given (update_url, or --update)")
        return self._updates

    def _without_graphs(self) -> "Endpoint":
        """The same client, on the server's own dataset: naming a default graph hides the others."""
        twin = copy(self)
        twin.graphs = ()
        twin._record = self._record  # type: ignore[method-assign]
        return twin

    def _pager(self, budget: Budget | None = None) -> Pager:
        return Pager(self.url, self._fetch, budget or Budget(), self._habits)

    def _triple_limit(self) -> TripleLimit:
        return TripleLimit(self._max_triples or DEFAULT_MAX_TRIPLES)

    def _fetch(self, query: str, budget: Budget) -> Page:
        read = partial(results.read_page, budget=budget)
        page = self._queries.send(Operation(query, "SELECT", self.graphs), read)
        self._record(0, len(page.rows), 0)
        return page

    def _record(self, requests: int, rows: int, size: int) -> None:
        with self._lock:
            old = self.traffic
            now = self.traffic = Traffic(old.requests + requests, old.rows + rows, old.bytes + size)
        if self._progress is not None:
            self._progress(now)


def graph_name(name: str) -> URIRef:
    iri = str.__new__(URIRef, name[1:-1] if name[:1] + name[-1:] == "<>" else name)
    if ":" not in sparql_term(iri):
        raise SLNError(f"a graph is named by an absolute IRI, and {str(name)!r} is not one")
    return iri


def _expecting(query: str, *forms: str) -> Outline:
    parts = outline(query)
    if parts.form not in forms:
        raise SLNError(f"expected a {forms[0]} query, not {parts.form}")
    return parts
