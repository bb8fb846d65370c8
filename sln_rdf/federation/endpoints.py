"""A source that is a SPARQL endpoint. It need not reason: we hold its schema, and rewrite.

Before each query it is asked which of the relevant classes and properties it has. Blank nodes have
new labels in each response. So if they come twice, or one would have to be sent back, the query
starts again on an extract: all the endpoint's triples that match one of the plan's patterns. So
does a query that needs the endpoint's own property chains, `sln:` rules or `rdfs:member`.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from threading import BoundedSemaphore
from typing import Any

from rdflib import RDF, RDFS, Graph

from sln_rdf.engine.rule import Atom
from sln_rdf.engine.step import ANY as OPEN
from sln_rdf.errors import LimitError
from sln_rdf.federation.atoms import CONCEPTUAL, TYPE, Topic, Triple, is_literal
from sln_rdf.federation.axioms import Alternative
from sln_rdf.federation.description import empty_graph
from sln_rdf.federation.failures import blaming
from sln_rdf.federation.plan import LocalQuery
from sln_rdf.federation.requests import MOST_ROWS, pattern_lines, variable_names, write_term
from sln_rdf.federation.sources import DataSource, GraphSource, Row, spellings
from sln_rdf.remote import Endpoint
from sln_rdf.remote.gathering import gather
from sln_rdf.remote.unused import warn_of_rules_at
from sln_rdf.sparql import Budget
from sln_rdf.store.inside import snapshot_of
from sln_rdf.terms.text import as_written, is_blank, is_iri, lexical_form, to_text
from sln_rdf.terms.xsd import value_of
from sln_rdf.terms.xsd.datatypes import DECIMAL, INTEGER

#: Requests that one endpoint is sent at a time.
MOST_AT_ONCE = 4
#: Past this many topics, the endpoint lists its vocabulary instead of looking for each.
MOST_PROBES = 2000

MEMBER, FIRST_MEMBER = to_text(RDFS.member), f"<{RDF}_1>"
#: Stands for all the blank nodes that are used as classes.
BLANK_CLASS = (TYPE, "_:")

_SCHEMA: list[Triple] = [(OPEN, predicate, OPEN) for predicate in CONCEPTUAL]


class EndpointSource(DataSource):
    def __init__(self, name: str, label: str, endpoint: Endpoint) -> None:
        self.name, self.label, self.endpoint = name, label, endpoint
        self._turns = BoundedSemaphore(MOST_AT_ONCE)
        super().__init__(name, label, snapshot_of(self._gather(_SCHEMA)))
        with blaming(name, label):
            warn_of_rules_at(endpoint, self.schema.reader)

    @cached_property
    def held_schema(self) -> GraphSource:
        return GraphSource(self.name, f"the schema of {self.label}", self.schema, self.concepts)

    @cached_property
    def blank_nodes(self) -> list[str]:
        """Those of the schema that is held here."""
        return [text for text in self.schema.terms.all_texts() if is_blank(text)]

    def extract(self, triples: Iterable[Triple]) -> GraphSource:
        """The triples that bear on these patterns, with one label for each blank node."""
        return _FetchedPart(self, self._gather([*_SCHEMA, *triples]))

    def _gather(self, triples: Iterable[Triple]) -> Graph:
        local = empty_graph("rdfs")
        terms = snapshot_of(local).terms

        def number(term: object) -> int:
            is_named = isinstance(term, str) and is_iri(term)
            return int(terms.intern_texts([str(term)])[0]) if is_named else OPEN

        with blaming(self.name, self.label):
            gather(self.endpoint.select, local, {Atom(*map(number, t)) for t in triples})
        return local

    def select(self, query: str, budget: Budget | None = None) -> list[Row]:
        with self._turns, blaming(self.name, self.label, LimitError):
            if query.startswith("ASK"):
                return [()] if self.endpoint.ask(query) else []
            rows: list[Any] = self.endpoint.select(query, budget=budget)
            return [tuple(map(as_written, row)) for row in rows]

    def holding(self, topics: Collection[Topic]) -> set[Topic]:
        if len(topics) > MOST_PROBES:
            return self.vocabulary().intersection(topics)
        ordered = sorted(topics, key=str)
        found: set[Topic] = set()
        with blaming(self.name, self.label):
            probes = [(n, _probe(topic)) for n, topic in enumerate(ordered)]
        for batch in _batches(probes, 50):
            tests = (f"{{ SELECT ({n} AS ?n) WHERE {{ {probe} }} LIMIT 1 }}" for n, probe in batch)
            rows = self.select(f"SELECT ?n WHERE {{ {' UNION '.join(tests)} }}")
            found.update(ordered[int(text.split('"')[1])] for (text,) in rows)
        return found

    def vocabulary(self) -> set[Topic]:
        predicates = self.select("SELECT DISTINCT ?p WHERE { ?s ?p ?o }")
        classes = self.select("SELECT DISTINCT ?c WHERE { ?s a ?c }")
        return {
            *((predicate, None) for (predicate,) in predicates),
            *(BLANK_CLASS if is_blank(class_) else (TYPE, class_) for (class_,) in classes),
        }

    def mentioned(self, names: set[str]) -> set[str]:
        return {name for (name,) in self._about(names, "?n", "?n ?p ?o", "?s ?p ?n")}

    def typed(self, names: set[str], classes: Collection[str]) -> set[Row]:
        return {row for row in self._about(names, "?n ?c", "?n a ?c") if row[1] in classes}

    def values(self, names: set[str], namespaces: tuple[str, ...]) -> set[str]:
        rows = self._about(names, "?n ?p", "?s ?p ?n")
        return {name for name, link in rows if not lexical_form(link).startswith(namespaces)}

    def _about(self, names: set[str], variables: str, *patterns: str) -> Iterator[Row]:
        """The matches of any of the patterns in which `?n` is one of `names`."""
        for batch in _batches(sorted(names), MOST_ROWS):
            with blaming(self.name, self.label):
                values = f"VALUES ?n {{ {' '.join(map(write_term, batch))} }}"
            union = " UNION ".join(f"{{ {values} {pattern} }}" for pattern in patterns)
            yield from self.select(f"SELECT DISTINCT {variables} WHERE {{ {union} }}")

    def requests(self, query: LocalQuery, bound: Sequence[int], keys: Iterable[Row]) -> list[str]:
        """Queries for at least the rows in which `bound` is one of `keys`: a batched bind join.

        A value is sent as a term only if all its spellings can be. A number is sent as a test of
        value, and any other literal is left for the join here.
        """
        names = variable_names(query)
        head = f"SELECT DISTINCT {' '.join(map(names.__getitem__, query.variables))}"
        groups: dict[tuple[tuple[int, ...], tuple[int, ...]], set[Row]] = {}
        for key in keys:
            row = dict(zip(bound, key, strict=True))
            listed = tuple(v for v, text in row.items() if spellings(text))
            numeric = tuple(v for v, text in row.items() if _is_exact_number(text))
            groups.setdefault((listed, numeric), set()).add(tuple(row[v] for v in listed + numeric))
        texts = []
        with blaming(self.name, self.label):
            for (listed, numeric), rows in groups.items():
                for batch in _batches(sorted(rows), MOST_ROWS):
                    narrowed = _narrowed(query, listed + numeric, batch)
                    if not all(choice.alternatives for choice in narrowed.choices):
                        continue
                    pattern = "\n".join(pattern_lines(narrowed, listed))
                    before = _values([names[v] for v in listed], batch)
                    after = _tests([names[v] for v in numeric], [r[len(listed) :] for r in batch])
                    body = f"{{\n{before}{pattern}\n{after}}}"
                    texts.append(f"{head} WHERE {body}" if query.variables else f"ASK {body}")
        return texts


class _FetchedPart(GraphSource):
    def __init__(self, whole: EndpointSource, graph: Graph) -> None:
        super().__init__(whole.name, f"an extract of {whole.label}", snapshot_of(graph))
        self._whole = whole

    def mentioned(self, names: set[str]) -> set[str]:
        return self._whole.mentioned(names)

    @property
    def whole(self) -> DataSource:
        return self._whole


def _narrowed(query: LocalQuery, bound: Sequence[int], keys: Sequence[Row]) -> LocalQuery:
    """Without the alternatives that no key can match. Virtuoso fails on a number as a subject."""
    allowed = {variable: {key[n] for key in keys} for n, variable in enumerate(bound)}
    literal = {variable for variable, texts in allowed.items() if all(map(is_literal, texts))}

    def is_wanted(alternative: Alternative) -> bool:
        fits = all(v not in allowed or text in allowed[v] for v, text in alternative.values)
        return fits and literal.isdisjoint(alternative.triple[:2])

    choices = (
        c._replace(alternatives=tuple(filter(is_wanted, c.alternatives))) for c in query.choices
    )
    return replace(query, choices=tuple(choices))


def _probe(topic: Topic) -> str:
    if topic == BLANK_CLASS:
        return "?s a ?c FILTER(isBlank(?c))"
    predicate, class_ = topic
    return f"?s {write_term(predicate)} {'?o' if class_ is None else write_term(class_)}"


def _is_exact_number(text: str) -> bool:
    """Whether SPARQL's `=` finds all its spellings."""
    value = value_of(text)
    return value is not None and value.datatype in (INTEGER, DECIMAL)


def _values(names: Sequence[str], keys: Sequence[Row]) -> str:
    if not names:
        return ""
    rows = (
        row for key in keys for row in product(*(spellings(t) or () for t in key[: len(names)]))
    )
    table = " ".join(f"({' '.join(map(write_term, row))})" for row in dict.fromkeys(rows))
    return f"VALUES ({' '.join(names)}) {{ {table} }}\n"


def _tests(names: Sequence[str], keys: Sequence[Row]) -> str:
    return "".join(
        f"FILTER({name} IN ({', '.join(map(write_term, sorted(set(column))))}))\n"
        for name, column in zip(names, zip(*keys, strict=True), strict=True)
    )


def _batches(items: Sequence[Any], size: int) -> Iterator[Sequence[Any]]:
    return (items[begin : begin + size] for begin in range(0, len(items), size))
