"""What the mappings come to, given what each term is and which sources have it.

A class or property goes under its counterpart in the global schema, where a cycle does no harm. A
source that has the broader term takes its triples from there, so the bridges form no cycle either.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from sln_rdf.engine.dependency import components
from sln_rdf.federation.atoms import GLOBAL
from sln_rdf.federation.bridges import BridgeRule, Correspondence, Kind
from sln_rdf.federation.mappings.model import SAME_AS, LeftOut, TermMapping
from sln_rdf.federation.mappings.sifting import SiftedMappings
from sln_rdf.federation.usage import Role
from sln_rdf.terms import Prefixes

#: Stands where a source's name would, between the two sources of a mapping.
MAPPED = "mapped"

_CONCEPTS: tuple[Kind, Kind] = ("class", "property")


@dataclass
class Placement:
    #: The sources that have each mapped term.
    holders: dict[str, list[str]] = field(default_factory=dict)
    #: From each narrower class or property to its broader one, both within `MAPPED`.
    inclusions: list[Correspondence] = field(default_factory=list)
    #: The names of each resource that has several, sorted.
    groups: list[list[str]] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    #: The mappings that are used, but lead nowhere, each with its term that no source has.
    dead_ends: list[tuple[TermMapping, str]] = field(default_factory=list)
    #: The denials that other mappings overrule together.
    contradicted: list[TermMapping] = field(default_factory=list)

    def correspondences(self) -> Iterator[Correspondence]:
        """The inclusions, and the ways between them and the sources, so that their names join."""
        yield from self.inclusions
        for kind, lower in dict.fromkeys((one.kind, one.name) for one in self.inclusions):
            for source in self.holders.get(lower, ()):
                yield Correspondence("", kind, source, lower, MAPPED, lower)
        for kind, upper in dict.fromkeys((one.kind, one.counterpart) for one in self.inclusions):
            for source in self.holders.get(upper, ()):
                yield Correspondence("", kind, MAPPED, upper, source, upper)

    def rules_into(self, source: str) -> Iterator[BridgeRule]:
        for one in self.inclusions:
            if source in self.holders.get(one.counterpart, ()):
                head, body = one.pattern(one.counterpart), ((GLOBAL, one.pattern(one.name)),)
                yield BridgeRule(one.label, source, head, body, (), True)


def place(
    sifted: SiftedMappings, usage: Mapping[str, Mapping[str, set[Role]]], prefixes: Prefixes
) -> Placement:
    """`usage` has the roles of the mapped terms in each source, and in the global schema."""
    own: dict[str, set[Role]] = defaultdict(set)
    placed = Placement()
    for source, roles in usage.items():
        for name in roles:
            own[name] |= roles[name]
            if source != GLOBAL:
                placed.holders.setdefault(name, []).append(source)
    mappings = []
    for mapping in sifted.usable:
        if _clashes(mapping, own):
            placed.left_out.append(LeftOut(mapping, "they confuse a class with a property"))
        else:
            mappings.append(mapping)
    equalities = [m for m in mappings if m.meaning.subject_is == "same"]
    neighbours, alike = _neighbours(mappings), _groups(equalities)
    of_equals = _pooled(alike, own)
    of_connected = cache(lambda: _pooled(components(neighbours), own))
    same_resource = []
    for mapping in mappings:
        ends = mapping.subject, mapping.object
        roles_of_ends = set[Role]().union(*(of_equals.get(end, own[end]) for end in ends))
        if not (found := roles_of_ends or of_connected()[mapping.subject]):
            placed.left_out.append(LeftOut(mapping, "no source has either term"))
        elif not (kinds := _kinds(mapping, found)):
            reason = "only classes and properties can be broader or narrower"
            placed.left_out.append(LeftOut(mapping, reason))
        else:
            same_resource += [mapping] if "resource" in kinds else []
            placed.inclusions += _inclusions(mapping, kinds, prefixes)
            # A term that no source has may still lead from one mapping to another.
            placed.dead_ends += [
                (mapping, e) for e in ends if not own[e] and len(neighbours[e]) < 2
            ]
    placed.groups = [sorted(group) for group in _groups(same_resource) if len(group) > 1]
    number = {name: n for n, group in enumerate(alike) for name in group}
    placed.contradicted = [
        denial
        for pair, denial in sifted.apart.items()
        if len({number.get(name, name) for name in pair}) < len(pair)
    ]
    return placed


def _clashes(mapping: TermMapping, roles: Mapping[str, set[Role]]) -> bool:
    parts = (roles[mapping.subject], roles[mapping.object], {mapping.meaning.kind})
    kinds = [kinds for part in parts if (kinds := set(_CONCEPTS).intersection(part))]
    return bool(kinds) and not set.intersection(*kinds)


def _kinds(mapping: TermMapping, roles: set[Role]) -> list[Kind]:
    """Classes that are values too, as in `ex:ann ex:has hp:Fever`, are also one resource."""
    subject_is, stated = mapping.meaning
    if stated:
        return [stated]
    kinds = [kind for kind in _CONCEPTS if kind in roles]
    if subject_is == "same" and (not kinds or "value" in roles or mapping.predicate == SAME_AS):
        kinds.append("resource")
    return kinds


def _inclusions(
    mapping: TermMapping, kinds: Sequence[Kind], prefixes: Prefixes
) -> Iterator[Correspondence]:
    for kind in (kind for kind in kinds if kind != "resource"):
        label = f"{mapping.show(prefixes)} ({mapping.place})"
        for lower, upper in mapping.inclusions():
            yield Correspondence(label, kind, MAPPED, lower, MAPPED, upper)


def _neighbours(mappings: Iterable[TermMapping]) -> dict[str, dict[str, None]]:
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for mapping in mappings:
        found[mapping.subject][mapping.object] = found[mapping.object][mapping.subject] = None
    return found


def _groups(mappings: Iterable[TermMapping]) -> list[list[str]]:
    return components(_neighbours(mappings))


def _pooled(groups: list[list[str]], roles: Mapping[str, set[Role]]) -> dict[str, set[Role]]:
    pools = (set[Role]().union(*(roles[name] for name in group)) for group in groups)
    return {name: pool for group, pool in zip(groups, pools, strict=True) for name in group}
