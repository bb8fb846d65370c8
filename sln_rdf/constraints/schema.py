"""A schema as a numbered set of DEDs, and goals to put to it."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

from rdflib import OWL, RDF, SH, Graph, Literal, URIRef
from rdflib.term import Node

from sln_rdf.constraints.clauses import to_deds
from sln_rdf.constraints.deds import DED, Constraint, ConstraintKind, Triple, Unread
from sln_rdf.constraints.formulas import (
    FALSE,
    MAX_COUNT,
    AtomicFormula,
    Formula,
    Predicate,
    all_of,
    exists,
    negate,
    new_variable,
    predicates_of,
)
from sln_rdf.constraints.graph import DependencyGraph
from sln_rdf.constraints.reading.axioms import read_axioms
from sln_rdf.constraints.reading.facts import read_facts
from sln_rdf.constraints.reading.queries import PatternReader, UnreadableError, parse_query
from sln_rdf.constraints.reading.shapes import read_shapes
from sln_rdf.constraints.reading.sln import read_sln
from sln_rdf.constraints.reading.source import MalformedError, SchemaReading, is_built_in
from sln_rdf.errors import InputError, SLNError, UndecidedError
from sln_rdf.store import SLNStore, asserted
from sln_rdf.terms import Prefixes


@dataclass(frozen=True)
class Goal:
    """A goal's DEDs (section 3.1), then those of the facts about individuals that it names."""

    deds: list[DED]
    unread: list[Unread]


class Constraints:
    """The constraints of a schema, read once so that many goals can be put to them.

    `name` stands for the graph in error messages. The graph must not change while this is in use.
    """

    def __init__(self, graph: Graph, *, name: str = "the schema") -> None:
        if not isinstance(graph, Graph):
            raise SLNError(f"give the schema as an rdflib Graph, not as a {type(graph).__name__}")
        self._source = source = SchemaReading(_stated(graph), Prefixes(graph.namespaces()), name)
        self._individuals: set[object] = set()
        for read in (read_axioms, read_sln, read_shapes):
            start = len(source.constraints)
            read(source)
            for constraint in source.constraints[start:]:
                source.predicates.update(dict.fromkeys(predicates_of(constraint.forbids)))
            source.predicates.update(source.named)
        deds = _deds(source, source.constraints)
        deds += self._facts(source, deds, self._individuals)

        # In the order of the paper's table: by kind, then as the graph declares the subject.
        rank = {node: n for n, node in enumerate(dict.fromkeys(source.graph.subjects(RDF.type)))}
        deds.sort(
            key=lambda d: (d.constraint.kind, rank.get(d.constraint.triples[0][0], len(rank)))
        )
        self._all = deds
        self.deds: Sequence[DED] = tuple(
            d for d in deds if d.constraint.kind != ConstraintKind.DECLARATION
        )
        self.unread: Sequence[Unread] = tuple(source.unread)
        for number, ded in enumerate(self.deds, 1):
            ded.number = number

    @classmethod
    def of(cls, schema: Graph | Constraints) -> Constraints:
        """`schema` itself if it has been read already."""
        return schema if isinstance(schema, Constraints) else cls(schema)

    def _terms(self) -> list[Predicate]:
        """The classes and properties. Those that nothing implies come first, to show the rest."""
        implied = {a.predicate for d in self._all for r in d.repairs for a in r.atoms}
        own = (p for p in self._source.predicates if not is_built_in(URIRef(p.name)))
        return sorted(own, key=lambda predicate: predicate in implied)

    @cached_property
    def _graph(self) -> DependencyGraph:
        return DependencyGraph(self._all)

    def _facts(self, source: SchemaReading, deds: list[DED], seen: set[object]) -> list[DED]:
        start = len(source.constraints)
        named = dict.fromkeys(constant for ded in deds for constant in ded.constants)
        read_facts(source, named, source.predicates, seen)
        return _deds(source, source.constraints[start:])

    def _goal(self, terms: Iterable[Node | Predicate], query: str | None, instances: int) -> Goal:
        """The goal that each of `terms`, and `query`, has `instances` different instances."""
        if not (isinstance(instances, int) and 1 <= instances <= MAX_COUNT):
            raise InputError("instances", f"{instances} is not from 1 to {MAX_COUNT:,}")
        if isinstance(terms, str):
            raise InputError("terms", "give a list of IRIs, not one IRI")
        source = copy.copy(self._source)
        source.constraints, source.unread = [], []
        wanted: list[Formula] = []
        for term in terms:
            predicate = term if isinstance(term, Predicate) else self._predicate(term)
            ends = [new_variable() for _ in range(1 if predicate.kind == "class" else 2)]
            wanted.append(exists(ends, AtomicFormula(predicate, tuple(ends)), instances))
        if query is not None:
            wanted.append(self._ask(query, instances))
        if not wanted:
            raise InputError("the goal", "give a term or an ASK query")
        deds = to_deds(
            Constraint((), ConstraintKind.GOAL, negate(all_of(*wanted)), source.prefixes)
        )
        if any(ded.constants for ded in deds):
            deds += self._facts(source, deds, set(self._individuals))
        return Goal(deds, source.unread)

    def _predicate(self, term: Node) -> Predicate:
        for predicate in (Predicate("class", str(term)), Predicate("property", str(term))):
            if predicate in self._source.predicates:
                return predicate
        raise self._unknown(URIRef(str(term)), "class or property")

    def _unknown(self, term: URIRef, what: str) -> InputError | UndecidedError:
        show = self._source.show
        graph = self._source.graph
        if not any(name == str(term) for _, name in self._source.predicates):
            for triples, text in self._unread_statements(term):
                if _mentions(triples, term):
                    cause = f"{show(term)} occurs only in a constraint that cannot be read"
                    return UndecidedError(f"{cause}: {text}")
            if (term, RDF.type, SH.NodeShape) in graph or term in self._source.shapes.targets:
                cause = f"{show(term)} is a shape; name a class or property that it targets"
                return InputError("the goal", cause)
            places = (term, None, None), (None, term, None), (None, None, term)
            if not is_built_in(term) and any(place in graph for place in places):
                cause = f"{show(term)} occurs in {self._source.name}, but in no constraint"
                return InputError("the goal", f"{cause}, and is not declared as a {what}")
        known = [show(URIRef(name)) for _, name in self._source.predicates]
        guesses = [
            g for g in get_close_matches(show(term), known, n=1, cutoff=0.8) if g != show(term)
        ]
        hint = f" (did you mean {guesses[0]}?)" if guesses else ""
        return InputError("the goal", f"{show(term)} is no {what} of {self._source.name}{hint}")

    def _unread_statements(self, term: URIRef) -> Iterator[tuple[Sequence[Triple], object]]:
        """With those that are read only once a constraint names their terms, or never."""
        source = self._source
        yield from ((entry.constraint.triples, entry) for entry in self.unread)
        for pattern in (term, OWL.sameAs, None), (None, OWL.sameAs, term), (None, SH.rule, None):
            for triple in source.graph.triples(pattern):
                rule = source.graph.triples((triple[2], None, None)) if triple[1] == SH.rule else ()
                stated = tuple(source.with_blanks(triple, *rule))
                yield stated, Constraint(stated, ConstraintKind.OTHER, FALSE, source.prefixes)

    def _ask(self, text: str, instances: int) -> Formula:
        try:
            query = parse_query(text, self._source.prefixes.namespaces)
            if query.form != "ASK":
                raise MalformedError("it is not an ASK query")
            pattern = PatternReader(self._source).where(query)
        except (MalformedError, UnreadableError) as error:
            raise InputError("the goal", str(error)) from None
        for predicate in predicates_of(pattern.formula):
            if predicate not in self._source.predicates:
                raise self._unknown(URIRef(predicate.name), predicate.kind)
        if instances > 1 and (pattern.partial or not pattern.bound):
            cause = "to count its instances it needs variables, the same on both sides of a UNION"
            raise InputError("the goal", cause)
        return exists(sorted(pattern.bound), pattern.formula, instances)


def _mentions(triples: Sequence[Triple], term: URIRef) -> bool:
    """As a term of its triples, or by its local name in the text of a query."""
    values = [node for triple in triples for node in triple[::2]]
    name = re.escape(re.split("[/#:]", term)[-1])
    texts = (value for value in values if isinstance(value, Literal) and "{" in value)
    is_named = term in values and not is_built_in(term)
    return is_named or any(re.search(rf"[/#:]{name}(?![\w-])", text) for text in texts)


def _deds(source: SchemaReading, constraints: Iterable[Constraint]) -> list[DED]:
    deds = []
    for constraint in constraints:
        with source.reading(constraint.triples):
            deds += to_deds(constraint)
    return deds


def _stated(graph: Graph) -> Graph:
    """The asserted triples, of all graphs if it is a Dataset.

    What our store derives from a schema would only say the same again, less clearly.
    """
    plain = Graph(bind_namespaces="none")  # which is also quicker at many small look-ups
    if isinstance(graph.store, SLNStore):
        plain += asserted(graph)
    elif graph.context_aware:
        plain += (triple for triple, _ in graph.store.triples((None, None, None), None))
    else:
        return graph
    for prefix, namespace in graph.namespaces():
        plain.bind(prefix, namespace)
    return plain
