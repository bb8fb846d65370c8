"""Whether one resource can be in several classes at once, by a small propositional tableau.

It follows subclasses, equivalence, unions, intersections, complements and disjointness. A
restriction is a class like any other, and is not opened. So a clash that it finds is real, but
there may be others, which `constraints/` finds.
"""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from typing import TypeAlias

from rdflib import OWL, RDFS, URIRef

from sln_rdf.syntax.owl import tree
from sln_rdf.syntax.owl.tree import Axiom, ClassExpression

#: Two classes that share no member, or one that has none.
Exclusion: TypeAlias = tuple[ClassExpression, ...]

ANY_VALUE = tree.NamedDatatype(RDFS.Literal)
NO_VALUE = tree.ObjectComplementOf(ANY_VALUE)

#: How many members of unions are tried for one question. Past that, no clash is reported.
MAX_CASES = 1_000


class ClassAxioms:
    def __init__(self, axioms: Iterable[Axiom]) -> None:
        self._wider: dict[ClassExpression, list[ClassExpression]] = defaultdict(list)
        #: For each class, the numbers of the disjointness axioms that have it, and its place there.
        self._places: dict[ClassExpression, list[tuple[int, int]]] = defaultdict(list)
        #: How many questions have run past `MAX_CASES`.
        self.given_up = 0
        for number, axiom in enumerate(axioms):
            match axiom:
                case tree.SubClassOf():
                    self._include(axiom.sub, axiom.super)
                case tree.EquivalentClasses(one, other):
                    self._include(one, other)
                    self._include(other, one)
                case tree.DisjointUnion(whole, operands):
                    self._include(whole, tree.UnionOf(operands))
                    self._include(tree.UnionOf(operands), whole)
            if isinstance(axiom, tree.DisjointClasses | tree.DisjointUnion):
                for place, operand in enumerate(axiom.operands):
                    for member in _members(operand):
                        self._places[member].append((number, place))

    def _include(self, narrow: ClassExpression, wide: ClassExpression) -> None:
        for member in _members(narrow):
            self._wider[member].append(wide)

    def is_within(self, narrow: ClassExpression, wide: ClassExpression) -> bool:
        """Whether subclasses lead from one to the other. What cannot be judged so, holds."""
        match wide:
            case tree.IntersectionOf(parts) | tree.JointDescription(parts):
                return all(self.is_within(narrow, part) for part in parts)
            case tree.UnionOf(parts):
                return any(self.is_within(narrow, part) for part in parts)
        if not isinstance(wide, URIRef) or wide in (OWL.Thing, RDFS.Resource):
            return not self.clash([narrow, NO_VALUE, wide])
        return wide in self._all_of([narrow], set())

    def clash(self, classes: Iterable[ClassExpression]) -> list[Exclusion]:
        """What rules out each way to be in all the classes. Empty if some way is open."""
        found: dict[Exclusion, None] = {}
        cases: list[tuple[list[ClassExpression], dict[ClassExpression, None]]]
        cases = [(list(classes), {})]
        for _ in range(MAX_CASES):
            added, before = cases.pop()
            known = before | self._all_of(added, before)
            if exclusion := next(self._exclusions(known), None):
                found[exclusion] = None
                if not cases:
                    return list(found)
                continue
            unions = (c.operands for c in known if isinstance(c, tree.UnionOf) and c.operands)
            if (open_ := next((u for u in unions if known.keys().isdisjoint(u)), None)) is None:
                return []
            cases += [([member], known) for member in reversed(open_)]
        self.given_up += 1
        return []

    def _all_of(
        self, classes: list[ClassExpression], known: Container[ClassExpression]
    ) -> dict[ClassExpression, None]:
        """These and what each is within, the nearest first, but for those `known`."""
        found: dict[ClassExpression, None] = {}
        todo = list(classes)
        for class_ in todo:  # which grows
            if class_ not in found and class_ not in known:
                found[class_] = None
                todo += [*self._wider.get(class_, ()), *_parts(class_)]
        return found

    def _exclusions(self, known: dict[ClassExpression, None]) -> Iterator[Exclusion]:
        first: dict[int, tuple[int, ClassExpression]] = {}
        for class_ in known:
            if class_ == OWL.Nothing:
                yield (class_,)
            if isinstance(class_, tree.ObjectComplementOf):
                yield from ((m, class_) for m in _members(class_.operand) if m in known)
            for number, place in self._places.get(class_, ()):
                other_place, other = first.setdefault(number, (place, class_))
                if other_place != place:
                    yield other, class_


def _members(class_: ClassExpression) -> Iterator[ClassExpression]:
    """The class, and if it is a union, each class that it is made of."""
    yield class_
    if isinstance(class_, tree.UnionOf):
        for operand in class_.operands:
            yield from _members(operand)


def _parts(class_: ClassExpression) -> tuple[ClassExpression, ...]:
    match class_:
        case tree.IntersectionOf(parts) | tree.JointDescription(parts):
            return parts
        case tree.NamedDatatype() | tree.DatatypeRestriction():
            return (ANY_VALUE,)
    return ()
