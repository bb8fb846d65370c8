"""The public class."""

import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from rdflib import Graph, URIRef
from rdflib.query import Result

from sln_rdf.errors import InputError, SLNError
from sln_rdf.federation import notices
from sln_rdf.federation.catalog import Member, Memory, Place, SourceCatalog
from sln_rdf.federation.description import Description
from sln_rdf.federation.explaining import explain
from sln_rdf.federation.failures import NeedsExtractError, PartialAnswerWarning, SourceError
from sln_rdf.federation.integration import integrate
from sln_rdf.federation.query import FederatedQuery
from sln_rdf.federation.sources import DataSource
from sln_rdf.remote import Endpoint
from sln_rdf.sparql import Budget
from sln_rdf.store.reading import ReadOptions
from sln_rdf.terms.text import from_text, to_text

_Outcome = TypeVar("_Outcome")


class Federation:
    """Sources with their own vocabularies, and the bridges between them.

    `description` is a Turtle file or a graph. `sources` supplies sources that it names, or takes
    their place: each is a graph, an `Endpoint` or a file. `timeout` is in seconds, for each request
    to an endpoint that the description names. No source is read before it is needed, though
    with mappings the first query needs them all.

    A graph is always read as it now is: in place if it is on `SLNStore(entailment="rdfs")`, and
    otherwise from a copy for each query. Files and endpoints' schemas are kept until `refresh`.

    >>> federation = Federation("examples/federation/federation.ttl")
    >>> [int(row.age) for row in federation.query("SELECT ?age { [] uni:old ?age }")]
    [40]
    """

    def __init__(
        self,
        description: str | os.PathLike[str] | Graph,
        *,
        sources: Mapping[str, Graph | Endpoint | str | os.PathLike[str]] | None = None,
        timeout: float = 300,
        _reading: ReadOptions | None = None,
    ) -> None:
        if not timeout > 0:
            raise SLNError("the timeout must be more than 0 seconds")
        self._reading = _reading or ReadOptions(exact=True)
        self._description = Description(description, self._reading)
        for notice in notices.of_left_out(
            self._description.sifted.left_out, self._description.prefixes
        ):
            notice.warn()
        self._places: dict[str, Place] = {}
        for name, place in (sources or {}).items():
            iri = name if isinstance(name, URIRef) else self._description.prefixes.iri(name)
            if to_text(iri) not in self._description.sources:
                raise InputError(self._description.name, f"it has no source {name}")
            is_file = not isinstance(place, Graph | Endpoint)
            self._places[to_text(iri)] = [Path(place).absolute()] if is_file else place  # type: ignore[arg-type, assignment]
        for name in self._description.sources.keys() - self._places.keys():
            self._places[name] = self._place(name, timeout)
        self.refresh()

    @property
    def namespaces(self) -> Mapping[str, str]:
        """The description's prefixes, which a query may use without declaring them."""
        return dict(self._description.prefixes.namespaces)

    def refresh(self) -> None:
        """Read the files and the endpoints' schemas and names again, when they are next needed."""
        self._members = {
            name: Member(name, self._label(name), self._places[name], self._reading)
            for name in self._description.sources
        }
        self._memory = Memory()
        self._said: set[notices.Notice] = set()

    def query(
        self,
        query: str,
        *,
        base: str | None = None,
        all_names: bool = False,
        partial: bool = False,
        budget: Budget | None = None,
    ) -> Result:
        """Answer a SPARQL query. `GRAPH` asks one source, and the rest the global schema.

        With `all_names`, a value that was joined under several names is a literal that lists them.
        A source that fails raises `SourceError`, or with `partial` is left out, with a
        `PartialAnswerWarning`. Both have its IRI as `source`. `GRAPH ?source` asks each in turn.
        """
        parsed = FederatedQuery(self._description, query, base, all_names)
        limits = budget or Budget()
        return self._attempt(parsed, partial, lambda catalog: parsed.answer(catalog, limits))

    def plan(self, query: str, *, base: str | None = None, partial: bool = False) -> str:
        """The local queries that `query` would send, and the bridge behind each."""
        parsed = FederatedQuery(self._description, query, base, False)
        return self._attempt(parsed, partial, lambda catalog: explain(parsed, catalog))

    def integrate(self, *, relative_to: str | os.PathLike[str] = ".") -> Graph:
        """The global schema and its bridges, as a federation to be saved in `relative_to`.

        It has every class and property that a source declares or uses, what the sources say of
        them without blank nodes, and the correspondences as sub-classes and sub-properties. The
        sources and their bridges are kept, but logins are left out of their URLs.
        """
        catalog = self._catalog({})
        graph = integrate(catalog, Path(relative_to))
        self._warn(list(notices.of_sources(catalog, self._memory)))
        return graph

    def _attempt(
        self, query: FederatedQuery, partial: bool, finish: Callable[[SourceCatalog], _Outcome]
    ) -> _Outcome:
        """Start again whenever a source is replaced, so that the answer has one view of each."""
        stand_ins: dict[str, DataSource] = {}
        failures: dict[str, SourceError] = {}
        to_extract: str | None = None
        while True:
            try:
                if name := to_extract:
                    to_extract = None
                    [(source, triples)] = [x for x in query.wanted.items() if x[0].name == name]
                    stand_ins[name] = source.extract(triples)
                catalog = self._catalog(stand_ins)
                query.rewrite(catalog)
                # A source that has failed seems to have no terms.
                found = [] if failures else list(notices.of_sources(catalog, self._memory))
                outcome = finish(catalog)
                break
            except NeedsExtractError as need:
                to_extract = need.source
            except SourceError as error:
                if not partial:
                    raise
                name = to_text(error.source)
                failures[name], stand_ins[name] = error, self._members[name].absent()
        self._warn(found)
        for notice in notices.of_compared(catalog, query.compared):
            notice.warn()
        for _, failure in sorted(failures.items()):
            warnings.warn(PartialAnswerWarning(failure), stacklevel=3)
        return outcome

    def _catalog(self, stand_ins: Mapping[str, DataSource]) -> SourceCatalog:
        return SourceCatalog(self._description, self._members, self._memory, stand_ins)

    def _warn(self, found: list[notices.Notice]) -> None:
        for notice in found:
            if notice not in self._said:
                notice.warn()
                self._said.add(notice)

    def _label(self, name: str) -> str:
        return self._description.prefixes.show(from_text(name))

    def _place(self, name: str, timeout: float) -> Place:
        files, url, graphs = self._description.sources[name]
        try:
            if url is not None:
                # SLN_RDF_USER and SLN_RDF_TOKEN would go to every member.
                return Endpoint(url, graph=graphs, environment=False, timeout=timeout)
            if not files:
                raise SLNError("it has no sln:file and no sln:endpoint")
        except SLNError as error:
            raise InputError(self._description.name, f"{self._label(name)}: {error}") from None
        return files
