"""What a match changes in a record, found without building the record's new version.

A P- or T-variable that stands once in the body and once in the head only *carries* what is around
the change. To give it a value would cost a whole record for each match. So the terms that head and
body have in common around it are *kept*: the matcher says where each was found, and a match is
the parts that go and the parts that come at each.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set
from itertools import count
from typing import NamedTuple, cast

from sln_rdf.programs.matching import Sighting
from sln_rdf.programs.specialisation import Bindings, substitute_parts
from sln_rdf.programs.terms import CONTENT, NO_TEXT, Pair, Term, TermError, Variable, variables

_ANY_CHILD = CONTENT, Term("child")


class KeptTerm(NamedTuple):
    """A term of the body that the head keeps. Its written parts give way to `pairs` and `rest`."""

    pattern: Term
    mark: Variable
    pairs: frozenset[Pair]
    rest: frozenset[Variable]
    inner: tuple[KeptTerm, ...]

    def marks(self) -> dict[Term, Variable]:
        found = {self.pattern: self.mark}
        for kept in self.inner:
            found |= kept.marks()
        return found


def kept_term(body: Term, head: Term, twice: Set[Variable]) -> KeptTerm | None:
    """None if the head carries nothing in place. `twice` stand twice in the whole clause."""
    numbers = count()

    def common(old: Term, new: Term) -> KeptTerm | None:
        takers = {*old.rest, *([old.tag] if isinstance(old.tag, Variable) else [])}
        if old.tag != new.tag or not old.rest <= new.rest or not takers <= twice:
            return None
        if old.atomic and new.atomic:  # <TVAR:T/> is any one term, with no place inside it
            return None
        pairs, inner = set(new.pairs), []
        for before in _open_children(old.pairs):
            shared = twice & set(variables(before))
            for after in _open_children(pairs):
                if not shared.isdisjoint(variables(after)) and (kept := common(before, after)):
                    pairs.remove((CONTENT, after))
                    inner.append(kept)
                    break
        if not takers and not inner:
            return None
        mark = Variable(f"TVAR:mark {next(numbers)}")
        return KeptTerm(old, mark, frozenset(pairs), new.rest - old.rest, tuple(inner))

    return common(body, head)


def _open_children(pairs: Iterable[Pair]) -> list[Term]:
    inside = (value for name, value in pairs if name == CONTENT and isinstance(value, Term))
    return sorted((term for term in inside if not term.ground), key=repr)


class PartEdit(NamedTuple):
    """In the last term of `path`, which starts at the record, `gone` gives way to `added`."""

    path: tuple[Term, ...]
    gone: set[Pair]
    added: set[Pair]


class RecordEditor:
    """Turns the matches in one record into edits."""

    def __init__(self, kept: KeptTerm) -> None:
        self._kept = kept
        self._constants: dict[Term, frozenset[Pair]] = {}

    def edits(self, bindings: Bindings) -> list[PartEdit]:
        """None at all if the match changes nothing, or if its new parts do not fit."""
        try:
            edits = list(self._at(self._kept, bindings, ()))
        except TermError:
            return []
        return [
            edit
            for edit in edits
            if not (edit.gone <= edit.added and edit.added - edit.gone <= edit.path[-1].pairs)
        ]

    def _at(self, kept: KeptTerm, bindings: Bindings, path: tuple[Term, ...]) -> Iterator[PartEdit]:
        sighting = cast(Sighting, bindings[kept.mark])
        path += tuple(sighting.path)
        gone, added = set(sighting.parts), substitute_parts(kept.pairs, kept.rest, bindings)[0]
        for inner in kept.inner:
            while inner.mark not in bindings and inner.inner:  # its T-variable has vanished
                (inner,) = inner.inner
            if inner.mark not in bindings:
                added += substitute_parts(inner.pairs, inner.rest, bindings)[0]
                continue
            child = cast(Sighting, bindings[inner.mark]).path[0]
            edits = list(self._at(inner, bindings, path))
            if sighting.parts.count((CONTENT, child)) == 1:
                gone.remove((CONTENT, child))
                yield from edits
            else:  # the body has it twice, so the head has a copy for each
                own = (edit._replace(path=edit.path[len(path) :]) for edit in edits)
                added.append((CONTENT, edited(child, own)))
        if gone or added:
            self._check_fit(path, gone, added)
            yield PartEdit(path, gone - {NO_TEXT}, set(added) - {NO_TEXT})

    def _check_fit(self, path: tuple[Term, ...], gone: set[Pair], added: list[Pair]) -> None:
        """Raise TermError as building the term would, with no look at its other children."""
        term = path[-1]
        if all(name == CONTENT and isinstance(value, Term) for name, value in added):
            if term.depth > 1:
                return
        elif len(path) == 1:
            raise TermError("rdf:RDF holds only terms")
        if (constants := self._constants.get(term)) is None:
            found = (pair for pair in term.pairs if isinstance(pair[1], str))
            constants = self._constants[term] = frozenset(found)
        children = len(term.pairs) - len(constants) - sum(isinstance(v, Term) for _, v in gone)
        Term(term.tag, [*(constants - gone), *added, *([_ANY_CHILD] if children else [])])


class _Changes:
    """The edits of one term, and those further in by the child that leads to them."""

    def __init__(self) -> None:
        self.gone: set[Pair] = set()
        self.added: set[Pair] = set()
        self.inner: dict[Term, _Changes] = {}

    def applied_to(self, term: Term) -> Term:
        if not (self.gone or self.added or self.inner):
            return term
        pairs = (term.pairs - self.gone) | self.added
        # What changes inside a part that goes is found again in whatever has taken its place.
        edited = {(CONTENT, c): c for c in self.inner if (CONTENT, c) in pairs}
        new = [(CONTENT, self.inner[child].applied_to(child)) for child in edited.values()]
        return Term(term.tag, pairs.difference(edited).union(new))


def edited(record: Term, edits: Iterable[PartEdit]) -> Term:
    """With all the edits made at once. Raises TermError if their new parts do not fit together."""
    top = _Changes()
    for path, gone, added in edits:
        changes = top
        for term in path[1:]:
            changes = changes.inner.get(term) or changes.inner.setdefault(term, _Changes())
        changes.gone |= gone
        changes.added |= added
    return top.applied_to(record)
