"""The facts while an update is under way, and what remains to be done about them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import chain

from sln_rdf.engine.directory import Directory
from sln_rdf.engine.groups import hubs
from sln_rdf.engine.keys import Ints
from sln_rdf.engine.layered import copy_of
from sln_rdf.engine.program import RulePlan
from sln_rdf.engine.relation import EMPTY, Relation
from sln_rdf.engine.rule import Atom, HornRule, is_auxiliary
from sln_rdf.engine.transitive import generated, generators

_BULK = 1 << 18


class Workspace:
    """A private copy: an update that fails or is interrupted is simply thrown away.

    Every fact here follows from `asserted`. Whatever else follows can be reached from a `fresh`
    fact, from a rule that is `unseen`, or by deriving one of the `suspects` again.
    """

    def __init__(
        self,
        program: RulePlan,
        facts: Mapping[int, Relation],
        asserted: Mapping[int, Relation],
        size: int | None = None,
        directory: Directory | None = None,
    ) -> None:
        self.program = program
        self.facts = copy_of(facts)
        self.asserted = asserted
        sizes = (len(pairs) for p, pairs in facts.items() if not is_auxiliary(p))
        self.size = sum(sizes) if size is None else size
        #: It lists the facts as far as the journal had them at the last `update_directory`.
        self.directory = directory
        self._listed = 0
        #: How many facts of working data it has gained, but for generators.
        self.working_size = 0
        self.fresh: dict[int, list[Ints]] = defaultdict(list)
        self.suspects: dict[int, list[Ints]] = defaultdict(list)
        self.unseen: set[HornRule] = set()
        #: At least the (predicate, keys) that came or went, once `news` has been called.
        self.journal: list[tuple[int, Ints]] = []
        self._told = 0
        self._at_first = facts
        self._in_bulk: set[int] = set()

    def news(self) -> list[tuple[int, Ints]]:
        """What the journal has gained since the last call."""
        for predicate in self._in_bulk:
            self.journal += ((predicate, run) for run in self.facts.get(predicate, EMPTY).runs())
        self._in_bulk.clear()
        news, self._told = self.journal[self._told :], len(self.journal)
        return news

    def update_directory(self) -> Directory:
        unlisted, self._listed = self.journal[self._listed :], len(self.journal)
        self.directory = (self.directory or Directory({})).after(self.facts, unlisted)
        return self.directory

    @property
    def is_settled(self) -> bool:
        untold = self._in_bulk or len(self.journal) > self._told
        return not (self.fresh or self.suspects or self.unseen or untold)

    def holds(self, fact: Atom) -> bool:
        return self.facts.get(fact.predicate, EMPTY).has(fact.key)

    def insert(self, predicate: int, keys: Ints, *, generating: bool = True) -> Ints:
        """Add sorted keys, and return those that were new."""
        known = self.facts.get(predicate, EMPTY)
        new = known.absent(keys)
        if len(new):
            self.facts[predicate] = known.plus(new)
            self.fresh[predicate].append(new)
            self._note(predicate, new, 1)
            if generating and predicate in self.program.transitive:
                self.insert(generators(predicate), new)
        return new

    def restate(self, predicate: int, keys: Ints) -> None:
        """Add sorted keys of working data from which nothing new follows."""
        known = self.facts.get(predicate, EMPTY)
        if len(new := known.absent(keys)):
            self.facts[predicate] = known.plus(new)
            self._note(predicate, new, 1)

    def remove(self, predicate: int, keys: Ints) -> None:
        """Take away sorted keys that are present."""
        if not len(keys):
            return
        if rest := self.facts[predicate].minus(keys):
            self.facts[predicate] = rest
        else:
            del self.facts[predicate]
        self._note(predicate, keys, -1)
        if not is_auxiliary(predicate) and (links := self.facts.get(generators(predicate))):
            self.remove(generators(predicate), links.present(keys))

    def _note(self, predicate: int, keys: Ints, sign: int) -> None:
        if not is_auxiliary(predicate):
            self.size += sign * len(keys)
            # A large relation that is all new serves as its own journal, at no cost in memory.
            if sign > 0 and predicate not in self._at_first and len(self.facts[predicate]) > _BULK:
                self._in_bulk.add(predicate)
            else:
                self.journal.append((predicate, keys))
        elif generated(predicate) == predicate:
            self.working_size += sign * len(keys)

    def adopt(self, program: RulePlan, added: Iterable[HornRule] | None = None) -> None:
        """Switch rules. The consequences of those that go must have been removed."""
        if added is None:
            added = (rule for rule in program.steps if not self.program.has(rule))
        self.unseen = {r for r in chain(self.unseen, added) if program.has(r) and not r.judge}
        for predicate in self.program.closers.keys() - program.closers.keys():
            for held in (self.facts, self.fresh, self.suspects):
                held.pop(hubs(predicate), None)
        for predicate, closer in program.closers.items():
            if self.program.closers.get(predicate) != closer:
                self.unseen.add(closer)
        for predicate in self.program.transitive - program.transitive:
            self.facts.pop(generators(predicate), None)
            self.fresh.pop(generators(predicate), None)
        for predicate in program.transitive - self.program.transitive:
            if links := self.facts.get(predicate):
                self.facts[generators(predicate)] = links
                if predicate in self.fresh:
                    self.fresh[generators(predicate)] = list(self.fresh[predicate])
        self.program = program
