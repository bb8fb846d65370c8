"""The part of an endpoint's data that has been fetched, beside the local triples."""

from collections.abc import Generator
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np
from rdflib import RDFS
from rdflib.term import Node

from sln_rdf.client.paging import has_blank
from sln_rdf.engine.keys import NO_KEYS, Ints, among, distinct, first_of, second_of
from sln_rdf.engine.relation import EMPTY, Relation
from sln_rdf.errors import UndecidedError
from sln_rdf.remote import Endpoint
from sln_rdf.remote.endpoint import BATCH_SIZE
from sln_rdf.remote.escaping import values_block
from sln_rdf.syntax.paths import (
    AlternativePath,
    InversePath,
    PropertyPath,
    RepeatedPath,
    SequencePath,
)
from sln_rdf.syntax.terms import Iri, node_of
from sln_rdf.terms.graphs import EVERYTHING
from sln_rdf.terms.text import BLANK, LITERAL
from sln_rdf.terms.view import Pattern
from sln_rdf.validation.classes import links
from sln_rdf.validation.data import DataView
from sln_rdf.validation.endpoint.survey import Site, can_name
from sln_rdf.validation.numbering import keys_of, rows_of

_T = TypeVar("_T")

#: Work that pauses until what it wants has been fetched, so that many share one request.
Fetching: TypeAlias = Generator[None, None, _T]
#: Sorted ids. None stands for any node.
Nodes: TypeAlias = Ints | None

_BLANK_TRIPLES = "SELECT DISTINCT ?s ?p ?o WHERE { ?s ?p ?o FILTER(isBlank(?s) || isBlank(?o)) }"
#: A chain that is longer than this is not followed link by link: its predicates are fetched whole.
_MAX_ROUNDS = 100


class Mirror:
    """`data` is part of the whole. Where a `walk` has been, it lacks nothing."""

    def __init__(self, endpoint: Endpoint, site: Site) -> None:
        self._endpoint, self._site = endpoint, site
        self.data: DataView = site.local
        self._fetched: set[Pattern] = set()
        self._wanted: dict[Pattern, None] = {}
        self._has_blank_nodes = False
        self._rounds = 0
        self._limit, self._received = endpoint._triple_limit(), len(site.survey.hierarchy)
        hierarchy: list[Any] = site.survey.hierarchy
        self._add([triple for triple in hierarchy if not has_blank([triple])])
        if not has_blank(hierarchy):
            self._fetched.add((None, RDFS.subClassOf, None))

    def run(self, tasks: list[Fetching[Any]]) -> None:
        """Run each task to its end. They may add to `tasks`."""
        self._rounds = 0
        while tasks:
            paused = []
            while tasks:
                if next(task := tasks.pop(), task) is None:
                    paused.append(task)
            self._fetch_wanted()
            tasks += paused

    def walk(self, path: PropertyPath, nodes: Nodes, backward: bool = False) -> Fetching[Nodes]:
        """Fetch every link that `path` may take from `nodes`, and give at least where it ends."""
        match path:
            case Iri():
                return (yield from self.step(node_of(path), nodes, backward))
            case InversePath(inner):
                return (yield from self.walk(inner, nodes, not backward))
            case SequencePath(parts):
                for part in parts[:: -1 if backward else 1]:
                    nodes = yield from self.walk(part, nodes, backward)
                return nodes
            case AlternativePath(parts):
                ends = []
                for part in parts:
                    ends.append((yield from self.walk(part, nodes, backward)))
                return united(ends)
            case RepeatedPath():
                return (yield from self._repeat(path, nodes, backward))
        ends = []
        for is_inverse, _ in path.directions:
            ends.append((yield from self.step(None, nodes, backward != is_inverse)))
        return united(ends)

    def _repeat(self, path: RepeatedPath, nodes: Nodes, backward: bool) -> Fetching[Nodes]:
        ends = new = yield from self.walk(path.path, nodes, backward)
        while path.more and nodes is not None and ends is not None and new is not None and len(new):
            further = yield from self.walk(path.path, new, backward)
            new = None if further is None else further[~among(further, ends)]
            ends = united([ends, new])
        return united([ends, nodes]) if path.zero else ends

    def step(self, predicate: Node | None, nodes: Nodes, backward: bool) -> Fetching[Ints]:
        """The same for one link, which may be of any predicate."""
        if predicate is None or predicate in self._site.survey.properties:
            named = predicate if predicate is not None and can_name(predicate) else None
            if missing := [p for p in self._requests(named, nodes, backward) if self._lacks(p)]:
                self._wanted.update(dict.fromkeys(missing))
                yield
        view = self.data.view
        relations = view.facts.values() if predicate is None else [links(view, predicate)]
        if nodes is None:
            return distinct([(first_of if backward else second_of)(r.keys()) for r in relations])
        return distinct([ends for r in relations for _, ends in r.lookup(nodes, backward)])

    def find(self, nodes: Nodes) -> Fetching[None]:
        """Fetch a triple of each of `nodes`, if it is in any."""
        for backward in (False, True):
            if nodes is not None:
                ends = distinct([rows_of(self.data.view.facts)[:, ::2].ravel()])
                nodes = nodes[~among(nodes, ends)]
            yield from self.step(None, nodes, backward)

    def _requests(self, predicate: Node | None, nodes: Nodes, backward: bool) -> list[Pattern]:
        """Patterns that can be asked for, and that cover these links."""
        if nodes is not None:
            terms = self.data.terms
            kinds = terms.kinds(nodes)
            # A blank node is a local one, or came with all the endpoint's others.
            nodes = nodes[(kinds != BLANK) & (backward | (kinds != LITERAL))]
            ends = [node for node in terms.decode(nodes) if not self._site.is_local(node)]
            # A server matches a literal by its value, and would then echo our spelling of it.
            if all(map(can_name, ends)) and (self._rounds < _MAX_ROUNDS or not ends):
                return [(None, predicate, n) if backward else (n, predicate, None) for n in ends]
        return [(None, predicate, None)]

    def _lacks(self, pattern: Pattern) -> bool:
        s, p, o = pattern
        return self._fetched.isdisjoint((pattern, (None, p, None), (s, None, o), EVERYTHING))

    def _fetch_wanted(self) -> None:
        wanted, self._wanted = self._wanted, {}
        self._rounds += 1
        kinds: dict[tuple[str, ...], list[list[Node]]] = {}
        for pattern in wanted:
            names = tuple(name for name, n in zip("spo", pattern, strict=True) if n is not None)
            kinds.setdefault(names, []).append([n for n in pattern if n is not None])
        found: list[Any] = []
        for names, rows in kinds.items():
            remaining = iter(rows)
            while batch := list(islice(remaining, BATCH_SIZE)):
                block = values_block(names, batch) if names else ""
                found += self._triples(f"SELECT DISTINCT ?s ?p ?o WHERE {{ {block} ?s ?p ?o }}")
        self._add([row for row in found if not has_blank([row])])
        self._fetched.update(wanted)
        if has_blank(found):
            self.fetch_blank_nodes()

    def fetch_blank_nodes(self) -> None:
        """All at once, since a label means nothing in the next request."""
        if not self._has_blank_nodes:
            if not (rows := self._triples(_BLANK_TRIPLES)):
                raise UndecidedError(f"{self._endpoint.url}: the data changed during validation")
            self._add(rows)
            self._has_blank_nodes = True

    def blank_nodes(self) -> Ints:
        """All that there are."""
        self.fetch_blank_nodes()
        ids = np.arange(1, len(self.data.terms))
        return np.compress(self.data.terms.kinds(ids) == BLANK, ids)

    def _triples(self, query: str) -> list[Any]:
        rows = self._endpoint.select(query, budget=self._limit)
        self._received += len(rows)
        self._limit.hold(self._received)
        return rows

    def _add(self, triples: list[Any]) -> None:
        keys = keys_of(triples, self.data.terms)
        self.data = self.data.plus(keys)
        if (behind := self.data.background) is not None:  # what the data says too is its own
            shared = {p: behind.facts.get(p, EMPTY).keys() for p in keys}
            rest = {p: Relation.of(k[~among(k, keys[p])]) for p, k in shared.items()}
            self.data = replace(
                self.data, background=replace(behind, facts={**behind.facts, **rest})
            )


def united(parts: list[Nodes]) -> Nodes:
    known = [part for part in parts if part is not None]
    return distinct([NO_KEYS, *known]) if len(known) == len(parts) else None
