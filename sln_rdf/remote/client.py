"""What the work at an endpoint needs of `Endpoint`, which starts that work."""

from typing import Protocol

from rdflib import URIRef

from sln_rdf.budget import Budget
from sln_rdf.client.results import Row


class Client(Protocol):
    url: str
    graphs: tuple[URIRef, ...]

    def select(self, query: str, *, budget: Budget | None = None) -> list[Row]: ...
    def ask(self, query: str) -> bool: ...
    def update(self, update: str, *, repeatable: bool = False) -> None: ...
    def _without_graphs(self) -> "Client": ...
