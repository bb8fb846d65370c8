"""Triple patterns as a plan holds them: a variable is a number, and a term is its text."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypeAlias

from rdflib import RDF, RDFS

from sln_rdf.sparql.context import Term
from sln_rdf.sparql.tables import fresh_variable
from sln_rdf.terms.text import LITERAL, kind_of, to_text

Triple: TypeAlias = tuple[Term, Term, Term]

#: What a source is probed for: a predicate, and with `rdf:type` perhaps a class.
Topic: TypeAlias = tuple[str, str | None]

#: Stands where a source's name would, for the global schema.
GLOBAL = ""

#: Stands there too, for the names that a query's VALUES give.
ASKED = "asked"

#: A place that matches anything, and whose value nobody wants.
ANY = 0

#: The variables of every plan node that answers one triple pattern.
S, P, O = (fresh_variable() for _ in range(3))  # noqa: E741

TYPE, SUBCLASS, SUBPROPERTY = map(to_text, (RDF.type, RDFS.subClassOf, RDFS.subPropertyOf))

#: The predicates that are answered from a source's schema, which is held here.
CONCEPTUAL = (SUBCLASS, SUBPROPERTY, to_text(RDFS.domain), to_text(RDFS.range))


def is_variable(term: Term) -> bool:
    return isinstance(term, int) and term != ANY


def is_literal(term: Term) -> bool:
    return isinstance(term, str) and kind_of(term) == LITERAL


def variables_of(terms: Iterable[Term]) -> tuple[int, ...]:
    """In order of appearance."""
    return tuple(dict.fromkeys(t for t in terms if isinstance(t, int) and t != ANY))


def substitute(triple: Triple, values: Mapping[int, Term]) -> Triple:
    s, p, o = (values.get(term, term) if isinstance(term, int) else term for term in triple)
    return s, p, o


def may_match(one: Triple, other: Triple) -> bool:
    return all(
        a == b or isinstance(a, int) or isinstance(b, int) for a, b in zip(one, other, strict=True)
    )


def term_of(topic: Topic) -> tuple[str, Literal["class", "property"]]:
    predicate, class_ = topic
    return (predicate, "property") if class_ is None else (class_, "class")


def topic_of(triple: Triple) -> Topic | None:
    _, predicate, object_ = triple
    if isinstance(predicate, int):
        return None
    return predicate, object_ if predicate == TYPE and isinstance(object_, str) else None
