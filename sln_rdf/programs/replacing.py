"""A short way for the commonest clause: the same record, with one given part put for another.

    <rdf:RDF><TVAR:A>new</TVAR:A></rdf:RDF>  if  <rdf:RDF><TVAR:A>old</TVAR:A></rdf:RDF>

The matcher would build the surroundings as a value of TVAR:A, only for the head to fill them in.
"""

from __future__ import annotations

from collections.abc import Iterator

from sln_rdf.programs.clauses import Clause
from sln_rdf.programs.terms import NO_TEXT, ROOT, Term, TermError, variables, with_child


class Replacement:
    def __init__(self, old: Term, new: Term) -> None:
        self._old, self._new, self._depth = old.pairs, new.pairs, old.depth
        self._may_vanish = old.wraps_one and new.wraps_one and bool(new.children)

    @staticmethod
    def of(clause: Clause) -> Replacement | None:
        """None unless the clause has this very form, with no other variable."""
        atoms = (*clause.body, clause.head)
        terms = [term for atom in atoms for term in atom.children]
        if len(atoms) != 2 or any(len(atom.pairs) != 1 for atom in atoms):
            return None
        for term in terms:
            if list(variables(term)) != [terms[0].tag] or term.tag != terms[0].tag:
                return None
            if term.atomic or NO_TEXT in term.pairs:
                return None
        return Replacement(*terms)

    def heads(self, element: Term) -> Iterator[Term]:
        """A version of the element for each place where the old part stands."""
        if self._may_vanish and element.pairs == self._old:
            yield Term(ROOT, self._new)
        if len(element.pairs) == 1:
            yield from self._inside(element)

    def _inside(self, outer: Term) -> Iterator[Term]:
        old = self._old
        for _, inner in outer.pairs:
            if type(inner) is not Term:
                continue
            if old <= inner.pairs:
                try:
                    version = Term(inner.tag, inner.pairs - old | self._new)
                except TermError:
                    pass  # the new part does not fit there, so the clause has no such instance
                else:
                    yield with_child(outer, inner, version)
            if inner.depth > self._depth:
                for version in self._inside(inner):
                    yield with_child(outer, inner, version)
