"""The schema of a Semantic Link Network, as an immutable value."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from rdflib.term import Node

from sln_rdf.engine.dependency import reachable, reverse
from sln_rdf.schema.arguments import require, rows_of, rule_set
from sln_rdf.schema.domains import Domains
from sln_rdf.schema.net import TYPING, Net
from sln_rdf.schema.rule import ANY_LINK_TYPE, Link, Rule, Step, resource, step_of
from sln_rdf.schema.source import Source
from sln_rdf.terms import Prefixes
from sln_rdf.terms.view import Triple
from sln_rdf.wording import counted

if TYPE_CHECKING:
    from networkx import DiGraph

FIELDS = (
    *("rules", "link_types", "resource_types", "type_pairs"),
    *("subtypes", "incompatible", "references"),
)


class Reference(NamedTuple):
    """Links of `link_type` are derived in the part whose bottom link type is `part`."""

    link_type: Node
    part: Node


@dataclass(frozen=True, init=False, repr=False)
class SchemaValue:
    """All of a `Schema` but its reading, writing and drawing, which build on this."""

    rules: frozenset[Rule]
    link_types: frozenset[Node]
    resource_types: frozenset[Node]
    #: (from, link type, to)
    type_pairs: frozenset[tuple[Node, Node, Node]]
    #: (subtype, supertype)
    subtypes: frozenset[tuple[Node, Node]]
    incompatible: frozenset[frozenset[Node]]
    references: frozenset[Reference]

    def __init__(
        self,
        rules: Iterable[Rule] = (),
        *,
        link_types: Iterable[Node] = (),
        resource_types: Iterable[Node] = (),
        type_pairs: Iterable[Iterable[Node]] = (),
        subtypes: Iterable[Iterable[Node]] = (),
        incompatible: Iterable[Iterable[Node]] = (),
        references: Iterable[Iterable[Node]] = (),
    ) -> None:
        rules = rule_set(rules)
        pairs = rows_of(type_pairs, {3}, "(from, link type, to)")
        under = rows_of(subtypes, {2}, "(subtype, supertype)")
        imports = frozenset(map(Reference._make, rows_of(references, {2}, "(link type, part)")))
        links = {resource(node, "a link type") for node in link_types} - {ANY_LINK_TYPE}
        links.update(*(types for rule in rules for types in rule._link_types))
        links.update((pair[1] for pair in pairs), (link for link, _ in imports))
        classes = {resource(node, "a resource type") for node in resource_types}
        vars(self).update(
            rules=rules,
            link_types=frozenset(links),
            resource_types=frozenset(classes.union(*under, *(pair[::2] for pair in pairs))),
            type_pairs=pairs,
            subtypes=under,
            incompatible=frozenset(map(frozenset, rows_of(incompatible, {1, 2}, "two link types"))),
            references=imports,
        )

    def __repr__(self) -> str:
        return (
            f"<Schema: {counted(len(self.resource_types), 'resource type')},"
            f" {counted(len(self.link_types), 'link type')}, {counted(len(self.rules), 'rule')}>"
        )

    # Types

    def link_types_between(self, start: Node, end: Node) -> frozenset[Node]:
        """The paper's [start, end]. A link type with no type pair goes by domain and range.

        One that has neither joins any two types.
        """
        for node in (start, end):
            self._require(node, self.resource_types, "resource type")

        def joins(link_type: Node) -> bool:
            if link_type in self._gates:
                return self._allows(start, link_type, end)
            ways = self._surely_implied(Step(link_type))
            return all(self._domains.admits(start, way, end) for way in ways)

        return frozenset(filter(joins, self.link_types))

    def implies(self, stronger: Link, weaker: Link) -> bool:
        """Whether rules with one premise lead from one link to the other, type pairs aside."""
        one, other = self._steps(stronger, weaker)
        return other in self._implied(one)

    def excludes(self, one: Link, other: Link) -> bool:
        """Whether the two are incompatible, or between them imply two that are."""
        return bool(self._clashes(self._implied(*self._steps(one, other))))

    # The relative net

    def relative_net(self) -> "DiGraph":
        """A NetworkX graph with an edge from each premise to its conclusion, and their `rules`.

        What a rule negates or counts is a premise too, and a rule that concludes false feeds
        `sln:Conflict`. Further edges keep a split safe:

        - The conclusions of one CONSTRUCT rule form a cycle.
        - If rules mention `rdf:type` or `rdfs:subClassOf`, these feed each derived link type that
          has type pairs.
        - A rule with a variable link type, or one that concludes an axiom, joins all in one cycle.
        """
        from networkx import DiGraph

        net, graph = self._net, DiGraph()
        graph.add_nodes_from(net.feeds)
        for premise, conclusions in net.feeds.items():
            for conclusion in conclusions:
                rules = (r for r in net.concluding.get(conclusion, ()) if premise in net.needs[r])
                graph.add_edge(premise, conclusion, rules=frozenset(rules))
        return graph

    def closure(self, *link_types: Node) -> frozenset[Node]:
        """The link types that rules connect to these, in any direction (Definition 2)."""
        return self._net.connected(self._known(link_types))

    def up_closure(self, *link_types: Node) -> frozenset[Node]:
        """These link types and all that they are derived from (Definition 4)."""
        return self._net.up(self._known(link_types))

    def down_closure(self, *link_types: Node) -> frozenset[Node]:
        """These link types and all that are derived from them (Definition 6)."""
        return self._net.down(self._known(link_types))

    def influence_set(self, link_type: Node) -> frozenset[Rule]:
        """The rules that lead to the link type or on from it."""
        below = self.down_closure(link_type)
        onward = (rule for rule, needs in self._net.needs.items() if not below.isdisjoint(needs))
        return self._net.rules_for(self.up_closure(link_type)).union(onward)

    @property
    def top_link_types(self) -> frozenset[Node]:
        """Those that nothing outside their own cycle feeds."""
        return frozenset[Node]().union(*self._net.tops)

    @property
    def bottom_link_types(self) -> frozenset[Node]:
        """Those that feed nothing outside their own cycle.

        The paper's Algorithm 2 misses the conclusions of one-premise rules, and mishandles cycles.
        """
        return frozenset[Node]().union(*self._net.bottoms)

    @property
    def is_rc_nf1(self) -> bool:
        """Whether the relative net is connected (Definition 3)."""
        return len(self._net.classes) <= 1

    @property
    def is_rc_nf2(self) -> bool:
        """Whether every link type feeds one bottom link type or cycle (Definition 5)."""
        return len(self._net.bottoms) <= 1

    # Other schemas

    def subschema(self, link_types: Iterable[Node]) -> Self:
        """These link types, their resource types, and the rules that involve no others."""
        kept = frozenset(self._known(link_types))
        rules = (r for r in self._net.rules_for(kept) if kept.issuperset(self._net.needs[r]))
        return self._part(kept, frozenset(rules))

    def without(
        self,
        *,
        link_types: Iterable[Node] = (),
        resource_types: Iterable[Node] = (),
        rules: Iterable[Rule | Node] = (),
    ) -> Self:
        """With these gone, and all that mentions them. Rules may be given by name.

        A link type goes with the last of its type pairs: without any it would join all types.
        """
        classes = {self._require(t, self.resource_types, "resource type") for t in resource_types}
        pairs = {pair for pair in self.type_pairs if classes.isdisjoint(pair[::2])}
        links = {*self._known(link_types), *self._gates.keys() - {pair[1] for pair in pairs}}
        names = {rule.name: rule for rule in self.rules if rule.name}
        known: Any = self.rules | names.keys()
        gone = {names.get(self._require(rule, known, "rule"), rule) for rule in rules}
        return self._with(
            rules=(r for r in self.rules - gone if all(map(links.isdisjoint, r._link_types))),
            link_types=self.link_types - links,
            resource_types=self.resource_types - classes,
            type_pairs=(pair for pair in pairs if pair[1] not in links),
            subtypes=(pair for pair in self.subtypes if classes.isdisjoint(pair)),
            incompatible=(two for two in self.incompatible if links.isdisjoint(two)),
            references=(ref for ref in self.references if ref.link_type not in links),
        )

    def __or__(self, other: "SchemaValue") -> Self:
        if not isinstance(other, SchemaValue):
            return NotImplemented
        merged = self._with(**{f: getattr(self, f) | getattr(other, f) for f in FIELDS})
        rule_set(merged.rules)
        return merged._read_from(*self._sources, *other._sources)._with_rest(
            self._rest | other._rest
        )

    def __and__(self, other: "SchemaValue") -> Self:
        if not isinstance(other, SchemaValue):
            return NotImplemented
        common = {f: getattr(self, f) & getattr(other, f) for f in FIELDS}
        # Where only one side has type pairs, they are the stricter. Where none agree, nothing
        # is derived on both sides.
        one_sided = (self._gates.keys() ^ other._gates.keys()) & common["link_types"]
        common["type_pairs"] |= {p for p in self.type_pairs | other.type_pairs if p[1] in one_sided}
        barren = (self._gates.keys() | other._gates.keys()) - {p[1] for p in common["type_pairs"]}
        theirs = {rule._meaning for rule in other.rules}
        common["rules"] = [
            r for r in self.rules if r._meaning in theirs and barren.isdisjoint(r._link_types[1])
        ]
        return self._with(**vars(SchemaValue(**common)))._with_rest(self._rest & other._rest)

    def __le__(self, other: "SchemaValue") -> bool:
        if not isinstance(other, SchemaValue):
            return NotImplemented
        return all(getattr(self, f) <= getattr(other, f) for f in FIELDS if f != "references")

    def __lt__(self, other: "SchemaValue") -> bool:
        return self <= other and not other <= self

    # For the rest of the package

    @cached_property
    def _sources(self) -> tuple[Source, ...]:
        return ()

    def _read_from(self, *sources: Source) -> Self:
        vars(self)["_sources"] = tuple(dict.fromkeys(sources))
        return self

    @cached_property
    def _rest(self) -> frozenset[Triple]:
        """Triples that are written with it, though they describe none of its types."""
        return frozenset()

    def _with_rest(self, triples: Iterable[Triple]) -> Self:
        vars(self)["_rest"] = frozenset(triples)
        return self

    def _with(self, **fields: Iterable[object]) -> Self:
        """A copy with other fields, which are taken on trust."""
        copy = object.__new__(type(self))
        vars(copy).update({f: frozenset(fields.get(f, getattr(self, f))) for f in FIELDS})
        if ANY_LINK_TYPE in copy.link_types:  # it goes with the last rule that has it
            used = SchemaValue(copy.rules).link_types
            vars(copy)["link_types"] = copy.link_types - {ANY_LINK_TYPE} | used
        return copy._read_from(*self._sources)._with_rest(self._rest)

    def _part(
        self, link_types: frozenset[Node], rules: frozenset[Rule], imports: Iterable[Reference] = ()
    ) -> Self:
        pairs = [(a, t, b) for t in self._gates.keys() & link_types for a, b in self._gates[t]]
        classes = reachable(self._subtypes_of, (end for pair in pairs for end in pair[::2]))
        if not TYPING.isdisjoint(link_types):  # its rules can ask about any type
            classes = set(self.resource_types)
        return self._with(
            rules=rules,
            link_types=link_types,
            resource_types=classes,
            type_pairs=pairs,
            subtypes=((sub, c) for c in classes for sub in self._subtypes_of.get(c, ())),
            incompatible=(two for two in self.incompatible if two & link_types),
            references=[*imports, *(r for r in self.references if r.link_type in link_types)],
        )._with_rest(())

    @cached_property
    def _net(self) -> Net:
        return Net(self.link_types, self.rules, self._gates)

    @cached_property
    def _gates(self) -> dict[Node, list[tuple[Node, Node]]]:
        gates = defaultdict(list)
        for start, link_type, end in sorted(self.type_pairs):
            gates[link_type].append((start, end))
        return dict(gates)

    @cached_property
    def _supertypes_of(self) -> dict[Node, list[Node]]:
        return grouped(self.subtypes)

    @cached_property
    def _subtypes_of(self) -> dict[Node, list[Node]]:
        return reverse(self._supertypes_of)

    def _allows(self, start: Node | None, link_type: Node, end: Node | None) -> bool:
        """Whether the link may be derived between resources of these types, or of none."""
        if link_type not in self._gates:
            return True
        starts, ends = (reachable(self._supertypes_of, [t] if t else []) for t in (start, end))
        return any(a in starts and b in ends for a, b in self._gates[link_type])

    @cached_property
    def _implications(self) -> dict[Step, list[Step]]:
        return _one_step(self.rules)

    def _implied(self, *steps: Step) -> set[Step]:
        return reachable(self._implications, steps)

    @cached_property
    def _sure_implications(self) -> dict[Step, list[Step]]:
        """By the rules that always fire: no type pair stops them, nor a link to oneself."""
        return _one_step(
            rule
            for rule in self.rules
            if not rule.irreflexive and self._gates.keys().isdisjoint(rule._link_types[1])
        )

    def _surely_implied(self, step: Step) -> list[Step]:
        """The step, and then the others in a fixed order."""
        return [step, *sorted(reachable(self._sure_implications, [step]) - {step}, key=str)]

    @cached_property
    def _domains(self) -> Domains:
        return Domains(self._sources, self.type_pairs, self.subtypes, self._prefixes)

    def _clashes(self, steps: set[Step]) -> list[frozenset[Node]]:
        ways = [{t for t, backward in steps if backward == way} for way in (False, True)]
        return [two for two in self.incompatible if two <= ways[0] or two <= ways[1]]

    @cached_property
    def _prefixes(self) -> Prefixes:
        return Prefixes(pair for source in self._sources[::-1] for pair in source.namespaces)

    def _label(self, node: Node) -> str | None:
        return next((s.labels[node] for s in self._sources if node in s.labels), None)

    def _steps(self, *links: Link) -> list[Step]:
        steps = list(map(step_of, links))
        known = self.link_types.union(*self.incompatible)
        return [Step(self._require(t, known, "link type"), backward) for t, backward in steps]

    def _known(self, link_types: Iterable[Node]) -> list[Node]:
        return [self._require(node, self.link_types, "link type") for node in link_types]

    def _require(self, item: Any, known: frozenset[Any], kind: str) -> Any:
        return require(item, known, kind, self._prefixes)


def _one_step(rules: Iterable[Rule]) -> dict[Step, list[Step]]:
    return grouped(
        (rule._path[0][0].turned(turn), Step(rule._path[1], turn))
        for rule in rules
        if rule._path and len(rule.premises) == 1
        for turn in (False, True)
    )


def grouped(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return dict(groups)
