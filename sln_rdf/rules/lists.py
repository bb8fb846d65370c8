"""The OWL rules whose number of premises is the length of a list."""

from collections.abc import Iterator

from rdflib import OWL, RDF
from rdflib.term import Node

from sln_rdf.engine.relation import EMPTY
from sln_rdf.engine.rule import Atom, Rule, different
from sln_rdf.rules.links import Link, path_rule
from sln_rdf.rules.reading import MalformedError, Reading
from sln_rdf.rules.templates import w3c_name

_X, _Y = -1, -2


def list_axioms(reading: Reading, predicate: Node) -> list[tuple[int, list[int], tuple[Atom, ...]]]:
    """For each axiom with a whole list: its subject, the members, and the triples it is made of."""
    found = []
    for axiom in reading.statements(predicate, reading.facts):
        try:
            members, cells = reading.items(axiom.object)
            if not members and predicate == OWL.propertyChainAxiom:
                raise MalformedError("its list is empty")
        except MalformedError:
            if reading.asserted.get(axiom.predicate, EMPTY).has(axiom.key):
                what = f"the {reading.show(axiom.predicate)} of {reading.show(axiom.subject)}"
                with reading.checking(axiom.subject, what):
                    raise
        else:
            found += [(axiom.subject, members, (axiom, *cells))] if members else []
    return found


def chain_rules(reading: Reading) -> Iterator[Rule]:
    name = w3c_name(reading.terms, "prp-spo2")
    for conclusion, members, support in list_axioms(reading, OWL.propertyChainAxiom):
        links = []
        for member in members:
            # Reading `[ owl:inverseOf p ]` backward spares a copy of every link of p.
            inverses = reading.objects(member, OWL.inverseOf) if reading.is_blank(member) else []
            links.append(Link(inverses[0], True) if inverses else Link(member))
            support += tuple(Atom(member, reading.id(OWL.inverseOf), p) for p in inverses[:1])
        yield path_rule(name, links, Link(conclusion))._replace(support=support)


def intersection_rules(reading: Reading) -> Iterator[Rule]:
    name, type_ = w3c_name(reading.terms, "cls-int1"), reading.id(RDF.type)
    for class_, members, support in list_axioms(reading, OWL.intersectionOf):
        body = tuple(Atom(_X, type_, member) for member in members)
        yield Rule(name, Atom(_X, type_, class_), body, support=support)


def key_rules(reading: Reading) -> Iterator[Rule]:
    name, type_ = w3c_name(reading.terms, "prp-key"), reading.id(RDF.type)
    for class_, members, support in list_axioms(reading, OWL.hasKey):
        body = tuple(
            atom
            for node in (_X, _Y)
            for atom in (
                Atom(node, type_, class_),
                *(Atom(node, member, _Y - 1 - n) for n, member in enumerate(members)),
            )
        )
        head = Atom(_X, reading.id(OWL.sameAs), _Y)
        yield Rule(name, head, body, (different(_X, _Y),), support)
