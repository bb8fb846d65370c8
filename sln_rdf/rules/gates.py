"""`sln:connects`: derive a link only between resources that have one of its type pairs.

`owl:Thing` and `rdfs:Resource` admit anything. A malformed pair admits nothing.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rdflib import OWL, RDF, RDFS

from sln_rdf.engine.rule import Atom, Condition, HornRule
from sln_rdf.rules.conditions import NoneOf
from sln_rdf.rules.templates import INSTANCE, SUBCLASS
from sln_rdf.terms import SLN, Terms

Gates = Mapping[int, Sequence[tuple[int, int]]]


def apply_gates(rules: Iterable[HornRule], gates: Gates, terms: Terms) -> Iterator[HornRule]:
    """One copy of a rule for each pair of its conclusion, and the rules that find the types."""
    anything = {terms.intern(OWL.Thing), terms.intern(RDFS.Resource)}
    for rule in rules:
        predicate = rule.head.predicate
        if predicate >= 0 or not gates:
            yield from _gated(rule, gates, anything)
            continue
        ungated = Condition(NoneOf(tuple(sorted(gates))), (predicate,))
        yield rule._replace(conditions=(*rule.conditions, ungated))
        for link_type in gates:
            yield from _gated(rule.substitute({predicate: link_type}), gates, anything)
    if gates:
        yield from _membership_rules(gates, terms)


def _gated(rule: HornRule, gates: Gates, anything: set[int]) -> Iterator[HornRule]:
    subject, predicate, object_ = rule.head
    if predicate not in gates:
        yield rule
    for start, end in dict.fromkeys(gates.get(predicate, ())):
        checks = Atom(subject, INSTANCE, start), Atom(object_, INSTANCE, end)
        yield rule._replace(body=rule.body + tuple(a for a in checks if a.object not in anything))


def _membership_rules(gates: Gates, terms: Terms) -> Iterator[HornRule]:
    name, type_, under = map(terms.intern, (SLN.connects, RDF.type, RDFS.subClassOf))
    x, c, d = -1, -2, -3
    for class_ in {class_: None for pairs in gates.values() for pair in pairs for class_ in pair}:
        yield HornRule(name, Atom(x, INSTANCE, class_), (Atom(x, type_, class_),))
        yield HornRule(name, Atom(c, SUBCLASS, class_), (Atom(c, under, class_),))
    yield HornRule(name, Atom(x, SUBCLASS, d), (Atom(x, under, c), Atom(c, SUBCLASS, d)))
    yield HornRule(name, Atom(x, INSTANCE, d), (Atom(x, type_, c), Atom(c, SUBCLASS, d)))
