"""The part of an endpoint's data that pySHACL turns out to read."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, TypeVar

from rdflib import RDFS, BNode, Graph, Literal
from rdflib.term import Node

from sln_rdf.errors import UndecidedError
from sln_rdf.remote import Endpoint
from sln_rdf.remote.endpoint import BATCH_SIZE
from sln_rdf.remote.escaping import values_block
from sln_rdf.remote.paging import has_blank
from sln_rdf.terms.view import Pattern, Triple
from sln_rdf.validation.layers import EVERYTHING, Querying
from sln_rdf.validation.survey import Site, can_name

_T = TypeVar("_T")

_BLANK_TRIPLES = "SELECT DISTINCT ?s ?p ?o WHERE { ?s ?p ?o FILTER(isBlank(?s) || isBlank(?o)) }"


class Mirror(Querying):
    """Answers from what has been fetched, and notes each read for which that may not be all.

    A run that leaves `misses` as it was has seen just what it would have seen in a full copy.
    """

    def __init__(self, endpoint: Endpoint, site: Site) -> None:
        self.known = Graph(bind_namespaces="none")
        self.known += site.ontology
        super().__init__(self.known.triples)
        self._endpoint, self._site = endpoint, site
        self._fetched: set[Pattern] = set()
        self._wanted: dict[Pattern, None] = {}
        self._has_blank_nodes = False
        self.misses = 0
        self._properties = site.survey.properties
        if not has_blank(site.survey.hierarchy):  # type: ignore[arg-type]
            self.known += site.survey.hierarchy
            self._fetched.add((None, RDFS.subClassOf, None))

    def read(self, pattern: Pattern) -> Iterable[Triple]:
        request = self._request(pattern)
        if request is not None:
            s, p, o = request
            if self._fetched.isdisjoint((request, (None, p, None), (s, None, o), EVERYTHING)):
                self._wanted[request] = None
                self.misses += 1
        return self._read(pattern)

    def __len__(self, context: Graph | None = None) -> int:
        """Asked only to tell whether the graph is empty, which must not fetch it all."""
        return max(len(self.known), len(self._properties))

    def _request(self, pattern: Pattern) -> Pattern | None:
        """A pattern that covers this one and can be asked for. None if there is nothing to ask."""
        s, p, o = pattern
        if isinstance(s, Literal) or (p is not None and p not in self._properties):
            return None
        # A blank node is the ontology's, or came with all the endpoint's others.
        if any(isinstance(n, BNode) or (n is not None and self._site.is_local(n)) for n in (s, o)):
            return None
        if p is not None and not can_name(p):
            p = None
        if s is not None and can_name(s):
            return s, p, None
        # A server matches a literal by its value, and would then echo our spelling of it.
        return None, p, o if o is not None and can_name(o) else None

    def settled(self, work: Callable[[], _T]) -> _T:
        """The result of `work`, run again until all that it reads has been fetched."""
        while True:
            before, result = self.misses, work()
            if self.misses == before:
                return result
            self.fetch_wanted()

    def fetch_wanted(self) -> None:
        wanted, self._wanted = self._wanted, {}
        kinds: dict[tuple[str, ...], list[list[Node]]] = {}
        for pattern in wanted:
            names = tuple(name for name, n in zip("spo", pattern, strict=True) if n is not None)
            kinds.setdefault(names, []).append([n for n in pattern if n is not None])
        for names, rows in kinds.items():
            remaining = iter(rows)
            while batch := list(islice(remaining, BATCH_SIZE)):
                block = values_block(names, batch) if names else ""
                self._take(f"SELECT DISTINCT ?s ?p ?o WHERE {{ {block} ?s ?p ?o }}")
        self._fetched.update(wanted)

    def _take(self, query: str) -> None:
        rows: list[Any] = self._endpoint.select(query)
        self.known += (row for row in rows if not has_blank([row]))
        if has_blank(rows):
            self.fetch_blank_nodes()

    def fetch_blank_nodes(self) -> None:
        """All at once, since a label means nothing in the next request."""
        if not self._has_blank_nodes:
            rows: list[Any] = self._endpoint.select(_BLANK_TRIPLES)
            if not rows:
                raise UndecidedError(f"{self._endpoint.url}: the data changed during validation")
            self.known += rows
            self._has_blank_nodes = True
