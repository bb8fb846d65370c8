"""The sources of a federation, opened when first needed, and the global schema over them."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from threading import Lock, RLock
from typing import Any, TypeAlias, TypeVar

import numpy as np
from rdflib import Graph

from sln_rdf.engine.keys import unpack
from sln_rdf.errors import InputError, SLNError
from sln_rdf.federation.atoms import ASKED, GLOBAL, SUBCLASS, SUBPROPERTY
from sln_rdf.federation.axioms import Unfoldings
from sln_rdf.federation.bridges import Bridges, Correspondence
from sln_rdf.federation.concurrency import concurrently
from sln_rdf.federation.description import FOR_OTHER_RULES, Description, empty_graph
from sln_rdf.federation.endpoints import EndpointSource
from sln_rdf.federation.failures import blaming
from sln_rdf.federation.mappings.placing import Placement, place
from sln_rdf.federation.mappings.statements import IN_A_FEDERATION
from sln_rdf.federation.names import UNCHANGED, Renaming, SameNames, joining
from sln_rdf.federation.sources import DataSource, GraphSource, Row
from sln_rdf.federation.usage import Role, roles_in
from sln_rdf.remote import Endpoint
from sln_rdf.remote.gathering import working_copy
from sln_rdf.store import SLNStore
from sln_rdf.store.files import Document
from sln_rdf.store.inside import contents_of, scope_of, snapshot_of
from sln_rdf.store.loading import add_statements, load_documents
from sln_rdf.store.parsed import Parsed, number, numbering
from sln_rdf.store.reading import ReadOptions
from sln_rdf.store.unused import advising, warn_of_shacl_rules
from sln_rdf.terms import View
from sln_rdf.terms.text import to_text

Place: TypeAlias = Graph | Endpoint | Sequence[Path]

_Value = TypeVar("_Value")


class Member:
    """Files are read once, and so is an endpoint's schema. A graph is read as it now is."""

    def __init__(self, name: str, label: str, place: Place, reading: ReadOptions) -> None:
        self.name, self.label, self.place = name, label, place
        self._reading = reading
        self._opened: DataSource | None = None
        self._lock = Lock()

    def open(self) -> DataSource:
        with self._lock, advising(FOR_OTHER_RULES):
            place = self.place
            if isinstance(place, Endpoint):
                self._opened = self._opened or EndpointSource(self.name, self.label, place)
            elif self._opened is None or isinstance(place, Graph):
                with blaming(self.name, self.label):
                    snapshot = snapshot_of(_under_rdfs(place, self._reading))
                if self._opened is None:
                    warn_of_shacl_rules(snapshot)
                if self._opened is None or self._opened.schema is not snapshot:
                    self._opened = GraphSource(self.name, self.label, snapshot)
            return self._opened

    def absent(self) -> DataSource:
        return GraphSource(self.name, self.label, snapshot_of(empty_graph("rdfs")))


def _under_rdfs(place: Graph | Sequence[Path], reading: ReadOptions) -> Graph:
    if not isinstance(place, Graph):
        return load_documents(empty_graph("rdfs"), map(Document, place), reading)
    store = place.store
    if isinstance(store, SLNStore) and store.entailment == "rdfs":
        graph, derived = scope_of(place)
        if derived and (graph is None or contents_of(store).quads().graphs.keys() <= {graph}):
            return place  # it shows all that its store holds
    return working_copy(place, "rdfs")


class Memory:
    """What was worked out from sources. It is used again for as long as they stay the same."""

    def __init__(self) -> None:
        self._entries: dict[object, tuple[object, Any]] = {}

    def get(self, key: object, basis: object, make: Callable[[], _Value]) -> _Value:
        entry = self._entries.get(key)
        if entry is None or entry[0] != basis:
            entry = self._entries[key] = basis, make()
        value: _Value = entry[1]
        return value


class SourceCatalog:
    """The sources as one attempt at a query sees them. Those in `stand_ins` are replaced."""

    def __init__(
        self,
        description: Description,
        members: Mapping[str, Member],
        memory: Memory,
        stand_ins: Mapping[str, DataSource],
    ) -> None:
        self.description, self.members = description, members
        self.opened = dict(stand_ins)
        self._memory = Memory() if stand_ins else memory
        self._lock = RLock()
        # A mapping does not say which sources it is about, so all are asked.
        wholes = (
            [source.whole for source in self.every_source()] if description.sifted.usable else []
        )
        self.placed, self.bridges, self.names = memory.get(
            "mappings", wholes, lambda: _with_mappings(description, wholes)
        )

    def source(self, name: str) -> DataSource:
        if name not in self.opened:
            self.opened[name] = self.members[name].open()
        return self.opened[name]

    def every_source(self) -> tuple[DataSource, ...]:
        concurrently(self.source, [name for name in self.members if name not in self.opened])
        return tuple(map(self.source, self.members))

    def sources_for(self, scope: str) -> Sequence[DataSource]:
        """Where the stated triples of a source, or of the global schema, are."""
        if scope == GLOBAL:
            return [*self.every_source(), self._global()[0]]
        source = self.source(scope)
        return [source, source.held_schema] if isinstance(source, EndpointSource) else [source]

    def axioms(self, scope: str) -> Unfoldings:
        return self._global()[1] if scope == GLOBAL else self.source(scope).axioms

    def carrying(self, origin: str, target: str) -> Renaming:
        if origin == ASKED:
            origin = GLOBAL if target != GLOBAL else origin
        elif target == ASKED:
            return UNCHANGED

        def mentioned(names: set[str]) -> set[str]:
            return self.source(target).mentioned(names)

        # Which names the target uses matters only if some resource has another.
        depends = self.names.last and target not in (origin, GLOBAL)
        with self._lock:
            return self._memory.get(
                ("carrying", origin, target),
                (self.names, self.source(target) if depends else None),
                lambda: self.names.carrying(origin, target, mentioned),
            )

    def returning(self, target: str) -> Renaming:
        source = self.source(target)
        with self._lock:
            return self._memory.get(
                ("returning", target),
                (self.names, source),
                lambda: self.names.returning(target, source.mentioned),
            )

    @property
    def correspondences(self) -> list[Correspondence]:
        """The stated ones, and those of mappings between classes or properties."""
        return [*self.bridges.correspondences, *self.placed.inclusions]

    def joining(self, ones: Collection[str], others: Collection[str]) -> Renaming:
        """Between a variable's values in one of `ones` and in one of `others`."""
        there = [self.carrying(one, other) for one in sorted(ones) for other in sorted(others)]
        back = [self.carrying(other, one) for one in sorted(ones) for other in sorted(others)]
        key = "joining", frozenset(ones), frozenset(others)
        return self._memory.get(key, (there, back), lambda: joining(there, back))

    def _global(self) -> tuple[GraphSource, Unfoldings]:
        sources = self.every_source()
        return self._memory.get(GLOBAL, sources, lambda: _global_schema(self, sources))


def _with_mappings(
    description: Description, sources: Sequence[DataSource]
) -> tuple[Placement, Bridges, SameNames]:
    bridges, placed = description.bridges, Placement()
    if sources:
        placed = place(description.sifted, _usage(description, sources), description.prefixes)
        try:
            bridges = Bridges(bridges.correspondences, bridges.stated, placed.rules_into)
        except SLNError as error:
            raise InputError(description.name, str(error)) from None
    names = SameNames(bridges.correspondences, placed.groups, placed.correspondences)
    return placed, bridges, names


def _usage(
    description: Description, sources: Sequence[DataSource]
) -> dict[str, dict[str, set[Role]]]:
    """The mapped terms that each source has or that a bridge brings to it, and as what."""
    names = {name for m in description.sifted.usable for name in (m.subject, m.object)}
    own = empty_graph("rdfs")
    own += (t for t in description.own_statements() if to_text(t[1]) not in IN_A_FEDERATION)
    sources = [*sources, GraphSource(GLOBAL, description.name, snapshot_of(own))]
    usage = concurrently(lambda source: roles_in(source, names), sources)
    for source, roles in zip(sources, usage, strict=True):
        for name, kind in description.bridges.brought(source.name).items():
            if name in names:
                roles.setdefault(name, set()).add(kind)
    return {source.name: roles for source, roles in zip(sources, usage, strict=True)}


def correspondence_axioms(correspondences: Iterable[Correspondence]) -> list[Row]:
    """Section 4: in the global schema, a class or property is under its counterpart."""
    predicates = {"class": SUBCLASS, "property": SUBPROPERTY}
    return [
        (one.name, predicates[one.kind], one.counterpart)
        for one in correspondences
        if one.kind in predicates and one.name != one.counterpart
    ]


def _rows_of(view: View) -> Parsed:
    blocks = [np.empty((0, 3), np.int64)]
    for predicate, pairs in view.facts.items():
        subjects, objects = unpack(pairs.keys())
        blocks.append(np.column_stack([subjects, np.full(len(subjects), predicate), objects]))
    ids, places = np.unique(np.concatenate(blocks), return_inverse=True)
    return Parsed(view.terms.texts_of(ids), places.reshape(-1, 3))


def _global_schema(
    catalog: SourceCatalog, sources: Sequence[DataSource]
) -> tuple[GraphSource, Unfoldings]:
    description, graph = catalog.description, empty_graph("rdfs")
    graph += description.own_statements()
    numbers = numbering()
    mapped = [*correspondence_axioms(catalog.correspondences), *description.sifted.statements]
    rows = number(chain.from_iterable(mapped), numbers).reshape(-1, 3)
    add_statements(graph, [Parsed(list(numbers), rows), *(_rows_of(s.concepts) for s in sources)])
    schema = GraphSource(GLOBAL, "the global schema", snapshot_of(graph))
    inherited = {head for source in sources for head in source.axioms.others}
    if any(head not in inherited for head in schema.axioms.others):
        cause = "it states a chain or an sln:Rule; across sources, write it as an sln:BridgeRule"
        raise InputError(description.name, cause)
    parts = [schema.axioms, *(source.axioms for source in sources)]
    steps = (step for axioms in parts for step in axioms.steps)
    transitive = (link for axioms in parts for link in axioms.transitive)
    return schema, Unfoldings(steps, transitive, schema.axioms.hierarchy)
