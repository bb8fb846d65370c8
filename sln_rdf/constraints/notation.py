"""Constraints and DEDs as one line of text each, with the schema's own prefixes."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeAlias

from rdflib import RDF, XSD, BNode, Literal, URIRef
from rdflib.term import Node

from sln_rdf.constraints.conjunctions import DedSide
from sln_rdf.constraints.formulas import Passes, Predicate, Term
from sln_rdf.constraints.values import RESOURCE, decimal_text, is_ill_typed
from sln_rdf.syntax.owl.axioms import AXIOM_PREDICATES
from sln_rdf.syntax.owl.spelling import SWRL
from sln_rdf.terms import Prefixes
from sln_rdf.terms.lists import ListError, list_cells
from sln_rdf.terms.prefixes import printable
from sln_rdf.terms.view import Triple

_BARE_DATATYPES = (XSD.integer, XSD.nonNegativeInteger, XSD.decimal, XSD.boolean)
# What lies deeper is written as a statement of its own.
_DEEPEST = 50

_About: TypeAlias = dict[Node, list[tuple[Node, Node]]]


def term_text(term: Node, prefixes: Prefixes) -> str:
    if isinstance(term, Literal) and not is_ill_typed(term):
        if term.datatype in _BARE_DATATYPES:
            return printable(str(term))
        if "\n" in term:  # a query
            term = Literal(" ".join(term.split()))
    return prefixes.show(term)


def turtle_text(triples: Iterable[Triple], prefixes: Prefixes) -> str:
    """Write `triples` as Turtle on one line, with blank nodes and lists in place.

    With labels, a class expression is in the Manchester syntax instead.
    """
    about = _by_subject(triples)
    nested = {o for pairs in about.values() for _, o in pairs if isinstance(o, BNode)}

    unbroken = set(about)  # the nodes that may yet start a whole list

    def properties(pairs: list[tuple[Node, Node]], depth: int = 0) -> str:
        return " ; ".join(
            f"{'a' if p == RDF.type else term_text(p, prefixes)} {value(o, depth)}"
            for p, o in pairs
        )

    def in_cell(predicate: Node, cell: Node) -> list[Node]:
        pairs = about.get(cell, ()) if cell in unbroken and isinstance(cell, BNode) else ()
        if predicate == RDF.rest:
            unbroken.discard(cell)
        return [o for p, o in pairs if p == predicate]

    def value(node: Node, depth: int = 0) -> str:
        if not isinstance(node, BNode):
            return "( )" if node == RDF.nil else term_text(node, prefixes)
        if all(p != RDF.first for p, _ in about.get(node, ())) and prefixes.description(node):
            _forget([node], about)
            return prefixes.show(node)
        if depth > _DEEPEST:
            return "[ … ]"
        try:
            cells: dict[Node, Node] = list_cells(
                node, RDF.nil, partial(in_cell, RDF.first), partial(in_cell, RDF.rest)
            )
        except ListError:
            return f"[ {properties(about.pop(node), depth + 1)} ]" if node in about else "[]"
        for cell in cells:
            del about[cell]
        return f"( {' '.join(value(member, depth + 1) for member in cells.values())} )"

    statements = []
    for subject in sorted(about, key=lambda node: node in nested):
        if subject in about:
            statements.append(
                value(subject)
                if isinstance(subject, BNode)
                else f"{term_text(subject, prefixes)} {properties(about.pop(subject))}"
            )
    return " . ".join(statements)


def statement_text(triples: Sequence[Triple], names: Prefixes) -> str:
    """As `turtle_text`, but with labels an axiom or a SWRL rule reads as in a proof."""
    if names is names.plain or not triples or not _is_axiom(main := triples[0], names):
        return turtle_text(triples, names)
    about = _by_subject(triples)
    _forget([value for _, value in about.pop(main[0])], about)
    # What is left defines the datatypes that it uses.
    rest = [(s, p, o) for s, pairs in about.items() for p, o in pairs if o != SWRL.Variable]
    return " . ".join(filter(None, (names.show_triple(main), turtle_text(rest, names))))


def _is_axiom(triple: Triple, names: Prefixes) -> bool:
    is_whole = all(names.description(node) for node in triple if isinstance(node, BNode))
    return is_whole and (triple[1] in AXIOM_PREDICATES or triple[1] == RDF.type)


def _by_subject(triples: Iterable[Triple]) -> _About:
    about: _About = {}
    for s, p, o in dict.fromkeys(triples):
        about.setdefault(s, []).append((p, o))
    return about


def _forget(nodes: list[Node], about: _About) -> None:
    """Drop what is said of the blank ones, and of the blank nodes that they lead to."""
    for node in nodes:  # grows as it is walked
        if isinstance(node, BNode):
            nodes += (o for _, o in about.pop(node, ()))


def ded_text(body: DedSide, repairs: Sequence[DedSide], prefixes: Prefixes) -> str:
    """Write a DED as the paper does: `teaches(x, y) → Teacher(x)`."""
    left, *right = side_texts(body, repairs, prefixes)
    return f"{left} → {' ∨ '.join(right) or '⊥'}"


def side_texts(body: DedSide, repairs: Sequence[DedSide], prefixes: Prefixes) -> list[str]:
    letters = itertools.chain("xyzuvw", (f"x{n}" for n in itertools.count(1)))
    names: dict[Term | Predicate, str] = {}
    helpers = (f"part{n}" for n in itertools.count(1))

    def name(term: Term) -> str:
        if not isinstance(term, int):
            return term_text(term, prefixes)
        return names.get(term) or names.setdefault(term, next(letters))

    def predicate_name(predicate: Predicate) -> str:
        if predicate.kind != "helper":
            return term_text(URIRef(predicate.name), prefixes)
        if not re.fullmatch(r"h\d+", predicate.name):
            return predicate.name.partition("\n")[0]
        return names.get(predicate) or names.setdefault(predicate, next(helpers))

    def test_text(passes: Passes) -> str:
        facet, parameter, positive = passes.test
        if isinstance(parameter, Fraction):
            subject = name(passes.term)
            text = (
                f"{facet}({subject}, {parameter})"
                if facet.endswith("Length")
                else f"({subject} {facet} {decimal_text(parameter)})"
            )
        else:
            label = parameter if facet == "kind" else term_text(URIRef(parameter), prefixes)
            text = f"{label}({name(passes.term)})"
        return text if positive else f"¬{text}"

    def side(conjunction: DedSide) -> str:
        atoms = conjunction.atoms
        parts = [f"{predicate_name(p)}({', '.join(map(name, terms))})" for p, terms in atoms]
        subjects = {terms[0] for predicate, terms in atoms if predicate.kind != "helper"}
        parts += [
            test_text(passes)
            for passes in conjunction.tests
            if passes.test != RESOURCE or passes.term not in subjects  # that goes without saying
        ]
        parts += [f"{name(a)} = {name(b)}" for a, b in conjunction.equal]
        parts += [f"{name(a)} ≠ {name(b)}" for a, b in conjunction.unequal]
        text = " ∧ ".join(parts) or "⊤"  # noqa: RUF001
        if plain := [v for v in conjunction.fresh if v not in conjunction.counted]:
            text = f"∃{','.join(map(name, plain))} {text}"
        if conjunction.counted:
            text = f"∃≥{conjunction.count} {','.join(map(name, conjunction.counted))} {text}"
        return text

    return [side(body), *map(side, repairs)]
