"""From the engine's firings to proofs. Working data is replaced by what it stands for."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from math import prod

from sln_rdf.budget import check_budget
from sln_rdf.engine.proof import prove
from sln_rdf.engine.rule import UNBOUND, Atom, Firing, is_auxiliary
from sln_rdf.rules.absences import AbsenceJudge
from sln_rdf.rules.templates import INSTANCE
from sln_rdf.rules.working import Holds
from sln_rdf.store.proof_trees import Conflict, Proof, Tally
from sln_rdf.store.snapshot import Snapshot
from sln_rdf.syntax.sparql.walking import substitute
from sln_rdf.syntax.sparql.writing import for_people, write_expression, write_group
from sln_rdf.syntax.terms import leaf_of
from sln_rdf.terms.view import Triple


def proofs_of(snapshot: Snapshot, goals: Collection[Atom]) -> dict[Atom, Proof]:
    """A proof for each of `goals`, which must hold."""
    return proved(snapshot, goals)[1]


def conflicts_of(
    snapshot: Snapshot, clashes: Sequence[tuple[int, tuple[Atom, ...]]]
) -> list[Conflict]:
    """Matches of one rule that rest on the same things, as two ways round do, are one conflict."""
    firings, proofs = proved(snapshot, {fact for _, premises in clashes for fact in premises})
    nodes, prefixes = snapshot.terms.nodes, snapshot.names()
    found: dict[object, Conflict] = {}
    for rule, facts in clashes:
        evidence = Evidence(snapshot, firings, proofs)
        premises, absent = evidence.behind(facts), tuple(evidence.absent)
        identity = rule, frozenset(premises), frozenset(absent), frozenset(evidence.tallies)
        tallies = tuple(evidence.tallies.values())
        found.setdefault(identity, Conflict(nodes[rule], premises, prefixes, absent, tallies))
    return list(found.values())


def proved(
    snapshot: Snapshot, goals: Collection[Atom]
) -> tuple[dict[Atom, Firing], dict[Atom, Proof]]:
    """What `Evidence` needs for any of `goals`, which may be working data."""
    nodes, prefixes = snapshot.terms.nodes, snapshot.names()
    firings = prove(snapshot.closure, goals)
    needed, frontier = set(goals), list(goals)
    while frontier:
        check_budget()
        if firing := firings.get(frontier.pop()):
            frontier += set(firing.premises) - needed
            needed.update(firing.premises)

    def triple(fact: Atom) -> Triple:
        return nodes[fact.subject], nodes[fact.predicate], nodes[fact.object]

    proofs = {fact: Proof(triple(fact), _prefixes=prefixes) for fact in needed - firings.keys()}
    for fact, (_, rule, body) in firings.items():
        if fact in needed and not is_auxiliary(fact.predicate):
            evidence = Evidence(snapshot, firings, proofs)
            premises = evidence.behind([atom for atom in body if atom.predicate != INSTANCE])
            gate = evidence.behind([atom for atom in body if atom.predicate == INSTANCE])
            certainty = rule.certainty * prod(proof.certainty for proof in premises + gate)
            proofs[fact] = Proof(
                triple(fact),
                nodes[rule.name],
                premises,
                certainty,
                gate,
                prefixes,
                tuple(evidence.absent),
                tuple(evidence.tallies.values()),
            )
    return firings, proofs


def negated_text(snapshot: Snapshot, judge: AbsenceJudge, fact: Atom) -> str:
    """The pattern, with the values that a fact about it holds."""
    nodes = snapshot.terms.nodes
    values = {name: leaf_of(nodes[n]) for name, n in judge.values(fact).items() if n != UNBOUND}
    return write_group(substitute(judge.pattern, values), for_people(snapshot.prefixes))


class Evidence:
    """That of one firing. It notes the absences and aggregates that it passes."""

    def __init__(
        self, snapshot: Snapshot, firings: Mapping[Atom, Firing], proofs: Mapping[Atom, Proof]
    ) -> None:
        self._snapshot = snapshot
        self._firings = firings
        self._proofs = proofs
        self.absent: dict[str, None] = {}
        self.tallies: dict[tuple[int, int], Tally] = {}

    def behind(self, facts: Iterable[Atom]) -> tuple[Proof, ...]:
        """The proofs of the triples among `facts`, and of those that the others came from."""
        return self._opened(facts)[0]

    def _opened(self, facts: Iterable[Atom]) -> tuple[tuple[Proof, ...], tuple[Tally, ...]]:
        """Those proofs, and the aggregates that `facts` read directly."""
        found: list[Proof] = []
        tallies: list[Tally] = []
        stack, opened = list(facts)[::-1], set()
        while stack:
            if not is_auxiliary((fact := stack.pop()).predicate):
                found.append(self._proofs[fact])
            elif fact not in opened:
                opened.add(fact)
                firing = self._firings[fact]
                if isinstance(judge := firing.rule.judge, AbsenceJudge):
                    remark = " # but for what this rule concludes" if judge.is_guard else ""
                    self.absent[negated_text(self._snapshot, judge, fact) + remark] = None
                elif judge:
                    tallies.append(self._tally(firing))
                    found += (proof for row in tallies[-1].rows for proof in row)
                elif not Holds.ASKED.includes(fact.predicate):  # which is no part of an exception
                    stack += firing.premises[::-1]
        return tuple(dict.fromkeys(found) if opened else found), tuple(tallies)

    def _tally(self, firing: Firing) -> Tally:
        from sln_rdf.rules.aggregates import AggregateJudge  # it needs the evaluator

        (group, predicate, _), rule, grounds = firing
        judge, nodes = rule.judge, self._snapshot.terms.nodes
        assert isinstance(judge, AggregateJudge)
        if (group, predicate) not in self.tallies:
            # In a recursion the rows shown may be fewer than the group has by now.
            value = judge.value_of(rule, group, grounds)
            keys = zip(judge.keys, judge.tuples.split(group, len(judge.keys)), strict=True)
            rows = [self._opened([row]) for row in judge.rows_among(rule, grounds)]
            self.tallies[group, predicate] = Tally(
                write_expression(judge.aggregate, for_people(self._snapshot.prefixes)),
                None if value == UNBOUND else nodes[value],
                {str(name): nodes[number] for name, number in keys if number != UNBOUND},
                tuple(proofs for proofs, _ in rows),
                tuple(inner for _, inner in rows),
            )
        return self.tallies[group, predicate]
