"""Normal forms and their maintenance: sections 4 and 5.1 of Zhuge and Sun, FGCS 26, 2010."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any, Literal, get_args

from rdflib.term import Node

from sln_rdf.errors import SLNError
from sln_rdf.schema.model import Schema, a_schema
from sln_rdf.schema.net import TYPING, Net
from sln_rdf.schema.rule import ANY_LINK_TYPE
from sln_rdf.schema.value import Reference, grouped
from sln_rdf.schema.writing import schema_triples
from sln_rdf.wording import counted

__all__ = ["Decomposition", "decompose", "is_lossless"]

Form = Literal["rc-nf1", "rc-nf2", "redundancy-free", "factored"]


@dataclass(frozen=True, repr=False)
class Decomposition(Sequence[Schema]):
    """The parts of a schema, the largest first."""

    schema: Schema
    form: Form
    parts: tuple[Schema, ...]

    def __len__(self) -> int:
        return len(self.parts)

    def __getitem__(self, index: Any) -> Any:
        return self.parts[index]

    def __repr__(self) -> str:
        return f"<Decomposition: {counted(len(self), f'{self.form} part')}>"

    def revise(self, schema: Schema) -> "Decomposition":
        """The decomposition of a changed schema (Algorithms 6 and 7).

        Only the parts that the change reaches are worked out again, or in forms other than
        "rc-nf2" the connected pieces. The result equals a fresh decomposition, and a part that
        stays as it was is the same object.
        """
        kept, region = _affected(self, a_schema(schema))
        covered = frozenset[Node]().union(*(part.link_types for part in kept))
        before = {part: part for part in self.parts}
        revised = [
            before.get(part, part)
            for part in _parts(schema, _net_within(schema, region), self.form)
            if not part.link_types <= covered
        ]
        return Decomposition(
            schema, self.form, with_the_rest(schema, _largest_first([*kept, *revised]))
        )


def decompose(schema: Schema, form: Form = "rc-nf2") -> Decomposition:
    """Split a schema without loss.

    - "rc-nf1": the connected pieces of the relative net (Algorithm 1).
    - "rc-nf2": the up-closure of each bottom link type (Algorithm 3). Parts may share rules.
    - "redundancy-free": a shared rule stays in the largest part, and the others refer to it
      (Algorithm 5).
    - "factored": shared rules move to parts of their own (Algorithm 4).

    What no link type uses, such as a class or a datatype property, is in no part, but is written
    with the first.
    """
    if form not in get_args(Form):
        raise SLNError(f"unknown form {form!r}: use {', '.join(get_args(Form))}")
    parts = _largest_first(_parts(schema, a_schema(schema)._net, form))
    return Decomposition(schema, form, with_the_rest(schema, parts))


def is_lossless(schema: Schema, parts: Iterable[Schema]) -> bool:
    """The test of Theorem 1.

    The parts are sub-schemas that between them have every link type and rule. A part that has a
    link type has every rule that concludes it, or a reference to a part that has. And no part
    derives a link under other type pairs than the schema's.
    """
    parts, net = list(map(a_schema, parts)), a_schema(schema)._net
    named = grouped((bottom, part) for part in parts for bottom in part.bottom_link_types)
    for part in parts:
        if not (part <= schema and part.rules <= net.needs.keys()):
            return False
        sources = grouped((t, p) for t, name in part.references for p in named.get(name, ()))
        for link_type in part.link_types:
            lacking = net.concluding.get(link_type, set()) - part.rules
            if lacking.difference(*(source.rules for source in sources.get(link_type, ()))):
                return False
        needed = schema._part(frozenset(part._net.concluding), part.rules)
        if not (needed.type_pairs <= part.type_pairs and needed.subtypes <= part.subtypes):
            return False
        if not all(net.needs[rule] <= part.link_types for rule in part.rules):
            return False
    return not (
        schema.rules.difference(*(part.rules for part in parts))
        or schema.link_types.difference(*(part.link_types for part in parts))
    )


def with_the_rest(schema: Schema, parts: Sequence[Schema]) -> tuple[Schema, ...]:
    """The parts, of which the first is written with all that the schema says and no part does."""
    subtypes = schema.subtypes.difference(*(part.subtypes for part in parts))
    classes = schema.resource_types.difference(*(part.resource_types for part in parts))
    unused = schema._part(frozenset(), frozenset())._with(resource_types=classes, subtypes=subtypes)
    rests = chain([schema._rest.union(schema_triples(unused))], repeat(frozenset()))
    return tuple(
        part if part._rest == rest else part._with()._with_rest(rest)
        for part, rest in zip(parts, rests, strict=False)
    )


def name_of(part: Schema) -> Node:
    """The link type by which references know a part."""
    return min(part.bottom_link_types, key=str)


def _largest_first(parts: Iterable[Schema]) -> tuple[Schema, ...]:
    def rank(part: Schema) -> tuple[int, int, list[str]]:
        return -len(part.link_types), -len(part.rules), sorted(map(str, part.link_types))

    return tuple(sorted(parts, key=rank))


def _parts(schema: Schema, net: Net, form: Form) -> Iterator[Schema]:
    if form in ("rc-nf1", "rc-nf2"):
        for link_types in net.classes if form == "rc-nf1" else map(net.up, net.bottoms):
            yield schema._part(link_types, net.rules_for(link_types))
        return
    owners = _first_owners(net) if form == "redundancy-free" else _sole_owners(net)
    for name, owned in grouped((owner, link_type) for link_type, owner in owners.items()).items():
        rules = net.rules_for(owned)
        link_types = frozenset(owned).union(*(net.fed_by.get(t, ()) for t in owned))
        if rules or not net.feeds[name]:  # a shared link type that no rule concludes needs no part
            imported = (t for t in link_types if owners[t] != name and t in net.concluding)
            yield schema._part(link_types, rules, (Reference(t, owners[t]) for t in imported))


def _first_owners(net: Net) -> dict[Node, Node]:
    """For each link type, the bottom of the largest up-closure that has it."""
    closures = {min(bottom, key=str): net.up(bottom) for bottom in net.bottoms}
    largest_last = sorted(closures, key=lambda name: (-len(closures[name]), str(name)))[::-1]
    return {link_type: name for name in largest_last for link_type in closures[name]}


def _sole_owners(net: Net) -> dict[Node, Node]:
    """A link type joins the one part that uses it. If several do, it is the bottom of a new one."""
    owners: dict[Node, Node] = {}
    for unit in reversed(net.units):
        users = {
            owners[fed] for link_type in unit for fed in net.feeds[link_type] if fed not in unit
        }
        owners.update(dict.fromkeys(unit, users.pop() if len(users) == 1 else min(unit, key=str)))
    return owners


def _affected(old: Decomposition, new: Schema) -> tuple[list[Schema], frozenset[Node]]:
    """The parts that a change leaves alone, and the link types to decompose again.

    The latter hold all that feeds them in the new schema.
    """
    was = old.schema
    added_types = new.link_types - was.link_types
    changed = set(new.link_types ^ was.link_types)
    if changed & TYPING or ANY_LINK_TYPE in new.link_types | was.link_types:
        return [], new.link_types
    changed.update(*(rule._link_types[1] for rule in new.rules ^ was.rules))
    changed.update(*new.incompatible ^ was.incompatible)
    changed.update(pair[1] for pair in new.type_pairs ^ was.type_pairs)
    changed.update(reference.link_type for reference in new.references ^ was.references)
    premises = set[Node]().union(*(rule._link_types[0] for rule in new.rules - was.rules))
    premises |= TYPING & new.link_types
    classes = set(new.resource_types ^ was.resource_types).union(*new.subtypes ^ was.subtypes)

    def is_changed(part: Schema) -> bool:
        retyped = classes and (classes & part.resource_types or TYPING & part.link_types)
        return bool(retyped) or not changed.isdisjoint(part.link_types)

    if old.form == "rc-nf2":
        # A part that only lends a premise is untouched, unless that premise was its bottom.
        lenders = [part for part in old.parts if not premises.isdisjoint(part.link_types)]
        absorbed = {id(part) for part in lenders if premises & part.bottom_link_types}
        hit = [is_changed(part) or id(part) in absorbed for part in old.parts]
        region = set[Node]().union(*(p._net.up(premises & p.link_types) for p in lenders))
    else:
        # Which part owns a rule is settled within one connected piece of the net.
        seeds = premises.union(*(part.link_types for part in old.parts if is_changed(part)))
        region = set(was._net.connected(seeds))
        hit = [not region.isdisjoint(part.link_types) for part in old.parts]
    marked = list(zip(old.parts, hit, strict=True))
    region.update(added_types, *(part.link_types for part, is_hit in marked if is_hit))
    return [part for part, is_hit in marked if not is_hit], new.link_types & region


def _net_within(schema: Schema, region: frozenset[Node]) -> Net:
    rules = [rule for rule in schema.rules if not region.isdisjoint(rule._link_types[1])]
    return Net(region, rules, schema._gates)
