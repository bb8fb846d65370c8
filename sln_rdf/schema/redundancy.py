"""Find the rules that follow from the others.

A rule's premises are laid out as a path of distinct resources, and the other rules run on that
path. If they derive the conclusion there, they do on any network. A path has a handful of
resources and every rule needs one with other rules, which is no work for the array engine.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sln_rdf.schema.fitting import Ends
from sln_rdf.schema.model import Schema
from sln_rdf.schema.rule import ANY_LINK_TYPE, Rule, Step, in_order

#: Longer rules are compared only with rules that say the same.
MAX_PREMISES = 12


class _Support(NamedTuple):
    certainty: float
    rules: frozenset[Rule]


_Triggers = dict[Step, list[tuple[Rule, int]]]
_Links = dict[tuple[Step, int], dict[int, _Support]]


def redundant_rules(schema: Schema) -> dict[Rule, frozenset[Rule]]:
    """Each with the rules that it follows from. All of them can be removed together."""
    rules = in_order(schema.rules)
    triggers: _Triggers = defaultdict(list)
    found: dict[Rule, frozenset[Rule]] = {}
    first: dict[object, Rule] = {}
    for rule in rules:
        if (twin := first.setdefault(rule._meaning, rule)) is not rule:
            found[rule] = frozenset({twin})
        elif _is_plain(rule) and rule._path:
            for place, step in enumerate(rule._path[0]):
                triggers[step].append((rule, place))
    for rule in sorted(first.values(), key=lambda rule: len(rule.premises))[::-1]:
        if _is_plain(rule) and rule._path:
            # Where the rule fires, the ends of its path have one of the conclusion's type pairs.
            cases: Sequence[Ends] = schema._gates.get(rule._path[1]) or [(None, None)]
            found[rule] = frozenset()
            for ends in cases:
                if (support := _derive(schema, rule, ends, triggers, found)) is None:
                    del found[rule]
                    break
                found[rule] |= support
    return found


def _is_plain(rule: Rule) -> bool:
    return len(rule.premises) <= MAX_PREMISES and ANY_LINK_TYPE not in rule._link_types[0]


def _derive(
    schema: Schema, goal: Rule, ends: Ends, triggers: _Triggers, barred: dict[Rule, frozenset[Rule]]
) -> frozenset[Rule] | None:
    assert goal._path is not None
    premises, conclusion = goal._path
    last = len(premises)
    types = {0: ends[0], last: ends[1]}
    links: _Links = defaultdict(dict)
    agenda = [(n, step, n + 1, _Support(1, frozenset())) for n, step in enumerate(premises)]
    for start, step, end, support in agenda:
        known = links[step, start].get(end)
        if support.certainty < goal.certainty or (known and known.certainty >= support.certainty):
            continue
        links[step, start][end] = links[step.turned(), end][start] = support
        if reached := links[Step(conclusion), 0].get(last):
            return reached.rules
        for a, way, b in ((start, step, end), (end, step.turned(), start)):
            for rule, place in triggers.get(way, ()):
                if rule in barred:
                    continue
                assert rule._path is not None
                body, head = rule._path
                so_far = _Support(support.certainty * rule.certainty, support.rules | {rule})
                for x, half in _walk(links, a, [s.turned() for s in body[:place][::-1]], so_far):
                    for z, whole in _walk(links, b, body[place + 1 :], half):
                        # Resources that are distinct here may be one in a network.
                        apart = goal.irreflexive and {x, z} == {0, last}
                        allowed = schema._allows(types.get(x), head, types.get(z))
                        if allowed and (apart or not rule.irreflexive):
                            agenda.append((x, Step(head), z, whole))
    return None


def _walk(
    links: _Links, start: int, steps: Sequence[Step], so_far: _Support
) -> Iterator[tuple[int, _Support]]:
    """The best support for each resource that the steps lead to."""
    best = {start: so_far}
    for step in steps:
        ways = [
            (end, _Support(before.certainty * more.certainty, before.rules | more.rules))
            for node, before in best.items()
            for end, more in links.get((step, node), {}).items()
        ]
        best = dict(sorted(ways, key=lambda way: way[1].certainty))
    return iter(best.items())
