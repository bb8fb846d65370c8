"""Laws that hold of all finite data and of no more. They show that only infinite models exist.

Without them the search for a finite model would simply run until the time limit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sln_rdf.constraints.deds import DED
from sln_rdf.constraints.formulas import Predicate
from sln_rdf.constraints.solving.encoding import Encoding


def finiteness_laws(deds: Sequence[DED], encoding: Encoding) -> Iterator[tuple[str, str]]:
    """Premises and conclusions, for each class that needs a link and each property."""
    demands = [ded for ded in deds if ded.body.atoms and any(r.fresh for r in ded.repairs)]
    sides = (side for ded in demands for side in (ded.body, *ded.repairs))
    classes = dict.fromkeys(a.predicate for side in sides for a in side.atoms if len(a.terms) == 1)
    # Only a count or a chain on a property can keep its links from running in a circle.
    properties = dict.fromkeys(
        atom.predicate
        for ded in deds
        if ded.body.counted or len(ded.body.atoms) > 1
        for atom in ded.body.atoms
        if len(atom.terms) == 2
    )
    for prop in properties:
        for cls in (*classes, None):
            for backward in (False, True):
                yield from _laws(encoding, cls, prop, backward)


def _laws(
    encoding: Encoding, cls: Predicate | None, prop: Predicate, back: bool
) -> Iterator[tuple[str, str]]:
    def p(x: str, y: str) -> str:
        return encoding.apply(prop, [y, x] if back else [x, y], "Bool")

    def c(x: str) -> str:
        if cls is None:
            return f"(exists ((w U)) (or {p(x, 'w')} {p('w', x)}))"
        return encoding.apply(cls, [x], "Bool")

    xyz = "((x U) (y U) (z U))"
    # A transitive relation has a last element among any nodes.
    transitive = f"(forall {xyz} (=> (and {p('x', 'y')} {p('y', 'z')}) {p('x', 'z')}))"
    last = f"(and {c('x')} (forall ((y U)) (=> (and {c('y')} {p('x', 'y')}) {p('y', 'x')})))"
    yield transitive, f"(=> (exists ((x U)) {c('x')}) (exists ((x U)) {last}))"
    # The pigeonhole principle: a one-to-one map of a set into itself is onto.
    total = f"(forall ((x U)) (=> {c('x')} (exists ((y U)) (and {p('x', 'y')} {c('y')}))))"
    shared = f"(and {c('x')} {c('y')} {c('z')} {p('x', 'z')} {p('y', 'z')})"
    one_to_one = f"(forall {xyz} (=> {shared} (= x y)))"
    onto = f"(forall ((y U)) (=> {c('y')} (exists ((x U)) (and {p('x', 'y')} {c('x')}))))"
    yield f"(and {total} {one_to_one})", onto
