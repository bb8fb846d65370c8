"""Class expressions, chains and SWRL rules on one line each, as Protégé shows them.

That is `(ex:p some ex:B)`, `ex:p o ex:q` and `ex:A(?x) ^ ex:p(?x, ?y) -> ex:B(?y)`. `show` names
each term.
"""

import re
from collections.abc import Callable, Iterable

from rdflib import URIRef
from rdflib.term import Node

from sln_rdf.syntax.owl import tree

_LAST_WORD = re.compile(r"[^\W\d_]\w*$")
_COUNTS = {tree.MinCardinality: "min", tree.MaxCardinality: "max", tree.ExactCardinality: "exactly"}


def arguments_of(atom: tree.SwrlAtom) -> tuple[tree.SwrlArgument, ...]:
    match atom:
        case tree.ClassAtom(_, argument):
            return (argument,)
        case tree.PropertyAtom(_, subject, object_):
            return subject, object_
        case tree.BuiltinAtom(_, arguments):
            return arguments
    return atom.one, atom.other


def variable_names(rule: tree.SwrlRule) -> dict[tree.SwrlVariable, str]:
    """A different one for each, from the end of its IRI. It starts with `?` and a letter."""
    names: dict[tree.SwrlVariable, str] = {}
    for argument in (a for atom in (*rule.body, *rule.head) for a in arguments_of(atom)):
        if isinstance(argument, tree.SwrlVariable) and argument not in names:
            word = (
                _LAST_WORD.search(argument.name[-100:]) if type(argument.name) is URIRef else None
            )
            name = f"?{word[0] if word else 'v'}"
            while name in names.values():
                name += f"_{len(names)}"
            names[argument] = name
    return names


def write_rule(rule: tree.SwrlRule, show: Callable[[Node], str]) -> str:
    names = variable_names(rule)

    def written(atom: tree.SwrlAtom) -> str:
        given = arguments_of(atom)
        arguments = (names[a] if isinstance(a, tree.SwrlVariable) else show(a) for a in given)
        return f"{_predicate(atom, show)}({', '.join(arguments)})"

    body, head = (" ^ ".join(map(written, atoms)) for atoms in (rule.body, rule.head))
    return f"{body} -> {head or 'false'}".lstrip()


def _predicate(atom: tree.SwrlAtom, show: Callable[[Node], str]) -> str:
    match atom:
        case tree.ClassAtom(class_):
            return write_class(class_, show)
        case tree.PropertyAtom(property_):
            return write_property(property_, show)
        case tree.BuiltinAtom(name):
            return show(name)
    return "sameAs" if isinstance(atom, tree.SameIndividualAtom) else "differentFrom"


def write_property(property_: tree.PropertyExpression, show: Callable[[Node], str]) -> str:
    name, is_backward = tree.direction_of(property_)
    return f"(inverse {show(name)})" if is_backward else show(name)


def write_chain(chain: Iterable[tree.PropertyExpression], show: Callable[[Node], str]) -> str:
    return " o ".join(write_property(link, show) for link in chain)


def write_class(class_: tree.ClassExpression, show: Callable[[Node], str]) -> str:
    match class_:
        case tree.NamedDatatype(node) | tree.AnonymousClass(node):
            return show(node)
        case tree.DatatypeRestriction(base, facets):
            limits = ", ".join(f"{show(facet)} {show(value)}" for facet, value in facets)
            return f"{write_class(base, show)}[{limits}]"
        case tree.IntersectionOf(parts) | tree.JointDescription(parts) | tree.UnionOf(parts):
            word = " or " if isinstance(class_, tree.UnionOf) else " and "
            return f"({word.join(write_class(part, show) for part in parts)})"
        case tree.ObjectComplementOf(other) | tree.DataComplementOf(other):
            return f"(not {write_class(other, show)})"
        case tree.OneOf(members):
            return f"{{{', '.join(map(show, members))}}}"
        case tree.SomeValuesFrom(_, filler) | tree.AllValuesFrom(_, filler):
            word = "some" if isinstance(class_, tree.SomeValuesFrom) else "only"
            words = f"{word} {write_class(filler, show)}"
        case tree.ValueRestriction(_, value):
            words = f"value {show(value)}"
        case tree.SelfRestriction():
            words = "Self"
        case tree.CardinalityRestriction(_, count, qualifier):
            words = f"{_COUNTS[type(class_)]} {count}"
            words += "" if qualifier is None else f" {write_class(qualifier, show)}"
        case _:
            return show(class_)
    return f"({write_property(class_.property, show)} {words})"
