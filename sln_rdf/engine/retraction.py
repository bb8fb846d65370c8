"""The first half of delete and rederive: remove all that may have depended on what is gone."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import chain

from sln_rdf.budget import checking_budget
from sln_rdf.engine.amendment import amended
from sln_rdf.engine.groups import hubs
from sln_rdf.engine.keys import Ints, distinct
from sln_rdf.engine.relation import EMPTY, Relation
from sln_rdf.engine.rule import HornRule
from sln_rdf.engine.splitting import Splitting
from sln_rdf.engine.step import ANY
from sln_rdf.engine.transitive import generated, generators
from sln_rdf.engine.workspace import Workspace

#: Past this many facts in doubt, and this share of all, starting again is the cheaper way.
RECOMPUTE_FLOOR = 20_000
RECOMPUTE_SHARE = 0.2
_REPEATS = 16


def retract(work: Workspace, removed: Mapping[int, Ints], rules: Collection[HornRule] = ()) -> None:
    """Remove facts and rules, and every derived fact that has a derivation through them."""
    program = work.program
    dropped = set(rules)
    # Doubt spreads through a group by its spokes, which a closer that has not run has not laid.
    unlaid = [p for p, closer in program.closers.items() if closer in work.unseen]
    doomed = None if unlaid else _overdelete(work, removed, dropped)
    if doomed is None:
        _start_again(work, [*removed, *(max(rule.head.predicate, ANY) for rule in rules)])
        dropped.update(rule for rule in program.steps if not all(map(work.holds, rule.support)))
    else:
        # A group that lost its hub must be closed again, even if all its pairs are asserted.
        owners = {hubs(predicate): predicate for predicate in program.closers}
        for predicate, pairs in checking_budget(doomed.items()):
            keys = pairs.keys()
            work.remove(predicate, keys)
            work.suspects[owners.get(predicate, predicate)].append(keys)
    if dropped:
        work.adopt(amended(program, dropped=dropped), ())


def _overdelete(
    work: Workspace, removed: Mapping[int, Ints], dropped: set[HornRule]
) -> dict[int, Relation] | None:
    """The facts in doubt, or None if too many. Rules that lose their support join `dropped`."""
    program, facts = work.program, work.facts
    budget = max(RECOMPUTE_FLOOR, int(work.size * RECOMPUTE_SHARE))
    doomed: dict[int, Relation] = {}
    candidates: Iterable[tuple[int, Ints]] = chain(
        removed.items(), *(program.steps[rule].doubted(facts) for rule in dropped)
    )
    splitting = Splitting(work, dropped, doomed)
    while True:
        found = _gather(candidates, budget, program.closers)
        if found and (groups := [p for p in program.closers if hubs(p) in found]):
            split = [splitting.doubted(p, distinct(found.pop(hubs(p)))) for p in groups]
            others = ((p, keys) for p, parts in found.items() for keys in parts)
            found = _gather(chain(others, *split), budget, program.closers)
        if found is None:
            return None
        delta = {}
        for predicate, parts in checking_budget(found.items()):
            keys = facts.get(predicate, EMPTY).present(distinct(parts))
            keys = work.asserted.get(predicate, EMPTY).absent(keys)
            keys = doomed.get(predicate, EMPTY).absent(keys)
            if len(keys):
                doomed[predicate] = doomed.get(predicate, EMPTY).plus(keys)
                delta[predicate] = Relation.of(keys)
        if not delta:
            return _without_cores(work, doomed, splitting)
        if sum(map(len, doomed.values())) > budget:
            return None
        unsupported = set(program.supported_by(delta)) - dropped
        dropped.update(unsupported)
        for predicate in program.transitive & delta.keys():
            links = facts.get(generators(predicate), EMPTY).present(delta[predicate].keys())
            if len(links):
                delta[generators(predicate)] = Relation.of(links)
        places = sorted(program.reading(delta, facts), key=lambda place: not place[0].absorbing)
        candidates = chain(
            *(program.steps[rule].doubted(facts) for rule in unsupported),
            *(step.doubted_with(at, delta, facts) for step, at in places),
        )


def _without_cores(
    work: Workspace, doomed: dict[int, Relation], splitting: Splitting
) -> dict[int, Relation]:
    """A core keeps all its pairs, and with them its generators."""
    for predicate in splitting.cores.keys() & doomed.keys():
        keys = doomed[predicate].keys()
        is_spared = splitting.is_spared(predicate, keys)
        doomed[predicate] = Relation.of(keys[~is_spared])
        if is_spared.any():
            work.journal.append((predicate, keys[is_spared]))  # it may have been asserted
    return {predicate: pairs for predicate, pairs in doomed.items() if pairs}


def _gather(
    chunks: Iterable[tuple[int, Ints]], budget: int, exact: Collection[int]
) -> dict[int, list[Ints]] | None:
    """None if they are likely over the budget. Only those of `exact` predicates come just once."""
    found, room = defaultdict(list), _REPEATS * budget
    for predicate, keys in chunks:
        found[predicate].append(keys)
        room -= len(keys) * (_REPEATS if predicate in exact else 1)
        if room < 0:
            return None
    return found


def _start_again(work: Workspace, changed: Iterable[int]) -> None:
    """Cut every predicate that can be affected back to its asserted facts."""
    affected = work.program.downstream(changed)
    everything = ANY in affected
    affected.update(map(hubs, affected & work.program.closers.keys()))
    for predicate in [p for p in work.facts if p == generated(p) and (everything or p in affected)]:
        kept = work.asserted.get(predicate, EMPTY)
        work.remove(predicate, kept.absent(work.facts[predicate].keys()))
        work.suspects.pop(predicate, None)
    work.unseen.update(
        rule for rule in work.program.steps if everything or rule.head.predicate in affected
    )
