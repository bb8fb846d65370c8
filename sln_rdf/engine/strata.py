"""Negation and aggregates, as facts that a judge puts in and takes out between fixpoints.

The other rules are monotone, so they run whenever they can, and see a judge's facts as if those
were asserted. A judge is asked only when all is settled and no lower stratum has news, so what it
reads is final. When no judge has news, the facts are the stratified model.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain

from sln_rdf.budget import check_budget
from sln_rdf.engine.fixpoint import RuleLimitError
from sln_rdf.engine.keys import NO_KEYS, Ints, distinct, merge
from sln_rdf.engine.layered import differing
from sln_rdf.engine.relation import EMPTY, Relation
from sln_rdf.engine.retraction import retract
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.workspace import Workspace

#: How often a judge may take facts back in one update, beyond once for each other judge.
MAX_REVERSALS = 100
#: So many are sooner asked than looked up.
_FEW_JUDGES = 8


class UnsettledError(RuleLimitError):
    """What `rule` concludes keeps undoing its own reason, by a cycle that its strata miss."""


class Judging:
    """The judges of one update, and the relations that each last saw."""

    def __init__(self, work: Workspace, before: Mapping[int, Relation]) -> None:
        """The judges that `work` starts with have seen the facts `before`."""
        self._work, self._before, self._first = work, before, work.program
        self._seen: dict[int, Mapping[int, Relation]] = {}
        #: The facts that each last asked for. They are news even if they are gone again.
        self._granted: dict[int, Ints] = {}
        self._reversals: Counter[int] = Counter()

    def dismiss(self, rule: HornRule) -> None:
        """Take back all that a judge has put in."""
        predicate = rule.head.predicate
        self._seen[predicate] = {}
        if pairs := self._work.facts.get(predicate):
            self._count_reversal(rule)
            retract(self._work, {predicate: pairs.keys()})

    def advance(self) -> bool:
        """Carry out the verdicts of the lowest stratum that has any. False if none has."""
        work = self._work
        came: dict[HornRule, Ints] = {}
        went: dict[int, Ints] = {}
        stratum = 0
        for rule in self._concerned():
            if rule.stratum > stratum and (came or went):
                break
            stratum, predicate = rule.stratum, rule.head.predicate
            if rule.judge and (changed := self._news(rule)):
                check_budget()
                new, old = rule.judge.revise(rule, work.facts, changed)
                if len(new):
                    came[rule] = self._granted[predicate] = new
                if len(old):
                    went[predicate] = old
                    self._count_reversal(rule)
                self._seen[predicate] = self._relations(rule)
        if went:
            retract(work, went)
        for rule, keys in came.items():
            # If what it read is in doubt by now, these facts might come to hold themselves up.
            seen = self._seen[rule.head.predicate]
            if all(work.facts.get(p, EMPTY) is seen[p] for _, p, _ in rule.body):
                work.insert(rule.head.predicate, keys)
        return bool(came or went)

    def _concerned(self) -> Sequence[HornRule]:
        """At least the judges that have news, lowest first."""
        judged, facts = self._work.program.judged, self._work.facts
        if judged is not self._first.judged or len(judged) <= _FEW_JUDGES:
            return judged
        # What has changed back is still news to one that saw it otherwise.
        changed = chain(differing(self._before, facts), self._seen)
        readers = self._first.judges_reading
        return [judged[at] for at in sorted({at for p in changed for at in readers.get(p, ())})]

    def _relations(self, rule: HornRule) -> dict[int, Relation]:
        facts = self._work.facts
        return {p: facts.get(p, EMPTY) for _, p, _ in (rule.head, *rule.body)}

    def _news(self, rule: HornRule) -> dict[int, Ints]:
        own = rule.head.predicate
        if (seen := self._seen.get(own)) is None:
            is_old = self._work.program.judged is self._first.judged or self._first.has(rule)
            seen = self._before if is_old else {}
        news = {
            predicate: merge(now.changes_since(before))
            for predicate, now in self._relations(rule).items()
            if now is not (before := seen.get(predicate, EMPTY))
        }
        if (granted := self._granted.pop(own, None)) is not None:
            news[own] = distinct([news.get(own, NO_KEYS), granted])
        return news

    def _count_reversal(self, rule: HornRule) -> None:
        self._reversals[rule.head.predicate] += 1
        if self._reversals[rule.head.predicate] > MAX_REVERSALS + len(self._work.program.judged):
            raise UnsettledError(rule)
