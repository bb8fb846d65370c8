"""What a reader of rules asked of the triples, so that only a change to the answers counts."""

from collections import defaultdict
from collections.abc import Iterator

from sln_rdf.engine.closure import Journal
from sln_rdf.engine.keys import Ints, distinct, first_of, merge, second_of
from sln_rdf.engine.relation import EMPTY, Facts, Pairs, Relation
from sln_rdf.engine.rule import Atom, is_auxiliary
from sln_rdf.engine.step import ANY
from sln_rdf.terms import Terms, View
from sln_rdf.terms.view import Pattern, Triple

_FEW = 64


class LookUps:
    """Each is known by one end and its predicate, or by its predicate alone."""

    def __init__(self) -> None:
        self._predicates: set[int] = set()
        #: By predicate, which for subjects may be ANY.
        self._subjects: dict[int, set[int]] = defaultdict(set)
        self._objects: dict[int, set[int]] = defaultdict(set)
        #: The working data that was asked, as it was then. No journal tells of it.
        self._working: dict[int, Pairs] = {}

    def note(self, pattern: Atom, facts: Facts) -> None:
        """One that has neither subject nor predicate is asked only for messages."""
        subject, predicate, object_ = pattern
        if subject >= 0:
            self._subjects[max(predicate, ANY)].add(subject)
        elif object_ >= 0:
            self._objects[predicate].add(object_)
        else:
            self._predicates.add(predicate)
        if is_auxiliary(predicate):
            self._working[predicate] = facts.get(predicate, EMPTY)

    def have_changed(self, facts: Facts, changes: Journal) -> bool:
        """Whether any would be answered otherwise, now that `changes` have led to `facts`."""
        for predicate, before in self._working.items():
            now = facts.get(predicate, EMPTY)
            if now is not before and isinstance(now, Relation) and isinstance(before, Relation):
                changes = [*changes, (predicate, merge(now.changes_since(before)))]
        return any(len(keys) and self._cover(predicate, keys) for predicate, keys in changes)

    def _cover(self, predicate: int, keys: Ints) -> bool:
        return (
            predicate in self._predicates
            or (ANY in self._subjects and _meet(self._subjects[ANY], first_of(keys)))
            or (predicate in self._subjects and _meet(self._subjects[predicate], first_of(keys)))
            or (predicate in self._objects and _meet(self._objects[predicate], second_of(keys)))
        )


def _meet(asked: set[int], ids: Ints) -> bool:
    return not asked.isdisjoint((ids if len(ids) < _FEW else distinct([ids])).tolist())


class NotingView(View):
    """It keeps `look_ups` of the `triples` that it is asked for."""

    __slots__ = ("look_ups",)

    def __init__(self, terms: Terms, facts: Facts) -> None:
        super().__init__(terms, facts)
        self.look_ups = LookUps()

    def note(self, pattern: Pattern) -> None:
        ids = (ANY if node is None else self.terms.intern(node) for node in pattern)
        self.look_ups.note(Atom(*ids), self.facts)

    def triples(self, pattern: Pattern, object_id: int | None = None) -> Iterator[Triple]:
        self.note(pattern)
        return super().triples(pattern, object_id)
