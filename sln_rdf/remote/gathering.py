"""A local graph that holds the schema, and as much of an endpoint's data as a question needs."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import filterfalse
from typing import Any

from rdflib import OWL, RDF, BNode, Graph, Literal, URIRef
from rdflib.query import Result
from rdflib.term import Node

from sln_rdf.budget import Budget
from sln_rdf.client.limits import TripleLimit
from sln_rdf.client.results import Row
from sln_rdf.engine.rule import Atom, is_auxiliary
from sln_rdf.engine.step import ANY
from sln_rdf.remote.client import Client
from sln_rdf.remote.demand import is_covered, up_closure
from sln_rdf.remote.escaping import sparql_term, values_block
from sln_rdf.remote.mentions import mentions
from sln_rdf.remote.unused import warn_of_rules_at
from sln_rdf.remote.updates import WORKING
from sln_rdf.rules import Entailment
from sln_rdf.rules.declared import declared_terms
from sln_rdf.rules.languages import LANGUAGES
from sln_rdf.store import SLNStore, asserted
from sln_rdf.store.expansion import live_copy
from sln_rdf.store.inside import contents_of, snapshot_of, store_of
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.syntax.sparql.parser import parse_query
from sln_rdf.syntax.sparql.prologues import with_usual_prefixes
from sln_rdf.terms import SLN, Terms
from sln_rdf.terms.text import BLANK, IRI, LITERAL

Select = Callable[..., list[Row]]

#: Rows in one VALUES block. Virtuoso refuses many more.
_BLOCK = 1000

_OF_A_RULE = (SLN.premises, SLN.conclusion, SLN.construct, SLN.irreflexive, SLN.certainty)
_OF_A_LINK_TYPE = (SLN.reverseOf, SLN.connects, SLN["from"], SLN.to)
_LIST_CELLS = (RDF.first, RDF.rest)


def working_copy(schema: Graph, entailment: Entailment | None) -> Graph:
    """The default entailment is that of the schema's own store."""
    store = schema.store
    if not isinstance(store, SLNStore):
        return live_copy(schema, entailment or "sln")
    entailment = entailment or store.entailment
    copy = live_copy(
        asserted(schema), entailment, rules=() if entailment == "none" else store.rules
    )
    store_of(copy).max_triples = store.max_triples
    return copy


def query_under_rules(endpoint: Client, query: str, local: Graph, budget: Budget | None) -> Result:
    namespaces = dict(local.namespaces())
    parsed = parse_query(query, with_usual_prefixes(namespaces))
    intern = snapshot_of(local).terms.intern
    wanted = [Atom(*(ANY if t is None else intern(t) for t in m)) for m in mentions(parsed)]
    gather(endpoint.select, local, wanted)
    warn_of_rules_at(endpoint, snapshot_of(local).reader)
    return local.query(query, initNs=namespaces, budget=budget)


def gather(select: Select, local: Graph, wanted: Collection[Atom] = ()) -> None:
    """Add to `local` the endpoint's own rules and axioms, and all that bears on `wanted`."""
    contents_of(local).turnover.is_automatic = False  # the patterns hold ids
    # A rule that both sides state would have two lists of premises. The schema's stands.
    languages = [LANGUAGES[name] for name in store_of(local).rules]
    starts = tuple(start for language in languages for start in language.namespaces)
    lists = (p for language in languages for p in language.listed)
    parts = [*_OF_A_RULE, *(p for p in lists if str(p).startswith(starts))]
    own = {(rule, p) for p in parts for rule in asserted(local).subjects(p)}
    intern = snapshot_of(local).terms.intern
    listed = snapshot_of(local).reader.listed
    if starts:
        wanted = [*wanted, *_vocabulary(select, starts, intern)]
    limit, stated = TripleLimit(store_of(local).max_triples), len(asserted(local))
    cells = {Atom(ANY, intern(predicate), ANY) for predicate in _LIST_CELLS}

    def fetch(patterns: set[Atom], *, only_blank: bool = False) -> list[Any]:
        rows = select(_matching(patterns, contents_of(local).terms, only_blank), budget=limit)
        return [row for row in rows if row[:2] not in own and not str(row[1]).startswith(WORKING)]

    fetched: set[Atom] = set()
    blank: list[Any] = []
    while missing := _undeclared(local, fetched) or _missing(snapshot_of(local), wanted, fetched):
        rows = fetch(missing)
        fetched |= missing
        fresh = list(filter(_has_blank, rows))
        again = bool(blank and fresh)
        # Lists are fetched only for an axiom that has one, and before that axiom is read.
        if any(p in listed for _, p, _ in rows) and not all(is_covered(c, fetched) for c in cells):
            fetched |= cells
            rows, again = rows + fetch(cells), True
        local += filterfalse(_has_blank, rows)
        if again:  # labels do not last, so all blank nodes must come once more, together
            for triple in blank:
                local.remove(triple)
            fresh = fetch(fetched, only_blank=True)
        local += fresh
        blank = fresh or blank
        limit.hold(len(asserted(local)) - stated)


def _vocabulary(
    select: Select, starts: Iterable[str], intern: Callable[[Node], int]
) -> Iterator[Atom]:
    """A pattern for each predicate and each class in these namespaces that the endpoint uses."""
    test = " || ".join(f"STRSTARTS(STR(?name), {sparql_term(Literal(s))})" for s in starts)
    for pattern, is_class in (("?s ?name ?o", False), ("?s a ?name", True)):
        for (name,) in select(f"SELECT DISTINCT ?name WHERE {{ {pattern} FILTER({test}) }}"):
            if isinstance(name, URIRef):
                number = intern(name)
                yield Atom(ANY, intern(RDF.type), number) if is_class else Atom(ANY, number, ANY)


def _undeclared(local: Graph, fetched: set[Atom]) -> set[Atom]:
    """What shapes say in terms of their own. It must come before their rules are read."""
    contents = contents_of(local)
    intern, kind = contents.terms.intern, contents.terms.kind
    predicates, classes = declared_terms(contents.reader, contents.quads().union)
    cells = map(intern, _LIST_CELLS if predicates else ())
    needed = {Atom(ANY, p, ANY) for p in [*predicates, *cells] if kind(p) == IRI}
    needed |= {Atom(ANY, intern(RDF.type), class_) for class_ in classes if kind(class_) == IRI}
    return {pattern for pattern in needed if not is_covered(pattern, fetched)}


def _missing(snapshot: Snapshot, wanted: Collection[Atom], fetched: set[Atom]) -> set[Atom]:
    needed = up_closure([*wanted, *_axioms(snapshot)], snapshot)
    kind = snapshot.terms.kind
    # A blank node has a new label in each response, so a pattern with one would never be done.
    patterns = (
        Atom(*(ANY if term > 0 and kind(term) == BLANK else term for term in pattern))
        for pattern in needed
        if _can_match(pattern, snapshot)
    )
    return {pattern for pattern in patterns if not is_covered(pattern, fetched)}


def _has_blank(triple: Any) -> bool:
    return type(triple[0]) is BNode or type(triple[2]) is BNode


def _axioms(snapshot: Snapshot) -> Iterator[Atom]:
    """The patterns of the triples from which rules are read."""
    reader, intern = snapshot.reader, snapshot.terms.intern
    if reader.entailment == "none":
        return
    predicates = reader.watched | set(map(intern, _OF_A_RULE + _OF_A_LINK_TYPE))
    predicates -= set(map(intern, _LIST_CELLS))
    if reader.entailment == "owl-rl":
        predicates.add(intern(OWL.sameAs))
    yield from (Atom(ANY, predicate, ANY) for predicate in predicates)
    for class_ in [*reader.watched_classes, intern(SLN.Rule)]:
        yield Atom(ANY, intern(RDF.type), class_)
    for predicate, subjects in reader.watched_subjects.items():
        yield from (Atom(subject, predicate, ANY) for subject in subjects)


def _can_match(pattern: Atom, snapshot: Snapshot) -> bool:
    subject, predicate, _ = pattern
    kind = snapshot.terms.kind
    if predicate != ANY and (is_auxiliary(predicate) or kind(predicate) != IRI):
        return False
    return subject == ANY or kind(subject) != LITERAL


def _matching(patterns: Iterable[Atom], terms: Terms, only_blank: bool) -> str:
    """One query for the triples that match any of the patterns. Only their IRIs narrow them."""
    kind, nodes = terms.kind, terms.nodes
    widened = {Atom(*(t if t != ANY and kind(t) == IRI else ANY for t in p)) for p in patterns}
    shapes = defaultdict(list)
    for pattern in sorted(widened):
        wider = (pattern._replace(**{f: ANY}) for f in Atom._fields if getattr(pattern, f) != ANY)
        if not any(is_covered(other, widened) for other in wider):
            fixed = {name: nodes[t] for name, t in zip("spo", pattern, strict=True) if t != ANY}
            shapes[tuple(fixed)].append(tuple(fixed.values()))
    branches = [
        f"{{ {values_block(names, rows[n : n + _BLOCK]) if names else ''} ?s ?p ?o }}"
        for names, rows in shapes.items()
        for n in range(0, len(rows), _BLOCK)
    ]
    test = " FILTER(isBlank(?s) || isBlank(?o))" if only_blank else ""
    return f"SELECT ?s ?p ?o WHERE {{ {' UNION '.join(branches)}{test} }}"
