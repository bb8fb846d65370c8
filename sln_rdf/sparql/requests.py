"""What queries and updates share: the options, the cache of plans, the start of an evaluation."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from threading import Lock
from typing import Any, Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from rdflib import Graph, URIRef, Variable
from rdflib.plugins.sparql.sparql import Prologue
from rdflib.store import Store

from sln_rdf.engine.join import Table
from sln_rdf.errors import InputError
from sln_rdf.sparql.budget import Budget
from sln_rdf.sparql.context import Context
from sln_rdf.sparql.datasets import Graphs
from sln_rdf.sparql.parsing import Namespaces, relevant
from sln_rdf.sparql.values import Values

CACHED_TEXTS = 512
LONGEST_CACHED = 20_000

_Plan = TypeVar("_Plan")


@dataclass(kw_only=True)
class Options:
    """The keywords of `Graph.query` and `Graph.update`.

    Without `fetch`, SERVICE and LOAD are refused and FROM names only graphs of the Dataset.
    The two lists of graphs stand for FROM and FROM NAMED, or USING and USING NAMED.
    """

    base: str | None = None
    budget: Budget | None = None
    fetch: bool = True
    default_graphs: Sequence[str] | str | None = None
    named_graphs: Sequence[str] | str | None = None
    DEBUG: bool = False  # rdflib's processor takes this, and ignores it too

    def graphs(self) -> tuple[list[URIRef], list[URIRef]]:
        default, named = (
            [*map(URIRef, [names] if isinstance(names, str) else names or ())]
            for names in (self.default_graphs, self.named_graphs)
        )
        return default, named


class Plans(Generic[_Plan]):
    """The plans of recent texts, and of prepared requests for as long as those live."""

    def __init__(
        self,
        source: str,
        from_text: Callable[[str, Namespaces, str | None], _Plan],
        from_prepared: Callable[[Any], _Plan],
    ) -> None:
        self._source = source
        self._from_text = from_text
        self._from_recent_text = lru_cache(CACHED_TEXTS)(from_text)
        self._from_prepared = from_prepared
        self._prepared: WeakKeyDictionary[Any, _Plan] = WeakKeyDictionary()
        self._lock = Lock()

    def get(self, request: Any, namespaces: Mapping[str, Any] | None, base: str | None) -> _Plan:
        if isinstance(request, bytes):
            request = request.decode()
        try:
            if isinstance(request, str):
                plan = self._from_text if len(request) > LONGEST_CACHED else self._from_recent_text
                return plan(str(request), relevant(request, namespaces), base)
            with self._lock:
                if request not in self._prepared:
                    self._prepared[request] = self._from_prepared(request)
                return self._prepared[request]
        except RecursionError:
            raise InputError(self._source, "it is too deeply nested") from None

    def clear(self) -> None:
        self._from_recent_text.cache_clear()


def calling_graph(store: Store) -> Graph:
    """The graph whose `query` or `update` has just called that of `store`.

    rdflib passes a store only an identifier, which does not tell a Dataset from its default graph,
    nor a named graph of a Dataset from a graph on its own. If another store is calling, such as a
    wrapper that logs changes, this tells rdflib to go through that store with its own processor.
    """
    caller = sys._getframe(2).f_locals.get("self")
    if isinstance(caller, Graph) and caller.store is store:
        return caller
    raise NotImplementedError


def start(
    graphs: Graphs,
    numbers: Mapping[Any, int],
    bindings: Mapping[Variable, Any],
    budget: Budget,
    prologue: Prologue,
) -> Context:
    values = Values(graphs.default.terms, budget)
    given = {
        numbers[name]: np.array([values.intern(node)], np.int64)
        for name, node in bindings.items()
        if name in numbers
    }
    default, named = graphs
    return Context(values, default, named, budget, prologue, Table(1, given), frozenset(given))
