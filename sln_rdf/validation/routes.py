"""Where a path leads from many nodes at once."""

from collections.abc import Iterator

from rdflib import URIRef
from rdflib.paths import AlternativePath, InvPath, MulPath, SequencePath

from sln_rdf.engine.keys import LOW, Ints, distinct, pack
from sln_rdf.engine.relation import Pairs, Relation
from sln_rdf.validation.checks import Route
from sln_rdf.validation.layers import Data


def follow(data: Data, route: Route, nodes: Ints, backward: bool = False) -> Ints:
    """The sorted pairs (one of the sorted, distinct `nodes`, a node that `route` leads to)."""
    if route is None or not len(nodes):
        return pack(nodes, nodes)
    if isinstance(route, URIRef):
        return _extend(pack(nodes, nodes), data.links(route), backward)
    if isinstance(route, InvPath):
        return follow(data, route.arg, nodes, not backward)
    if isinstance(route, AlternativePath):
        return distinct([follow(data, option, nodes, backward) for option in route.args])
    if isinstance(route, SequencePath):
        pairs = pack(nodes, nodes)
        for step in reversed(route.args) if backward else route.args:
            pairs = _step(data, pairs, step, backward)
        return pairs
    assert isinstance(route, MulPath)
    fresh = follow(data, route.path, nodes, backward)
    found = Relation.of(fresh)
    while route.more and len(fresh):
        fresh = found.absent(_step(data, fresh, route.path, backward))
        found = found.plus(fresh)
    return distinct([found.keys(), pack(nodes, nodes)]) if route.zero else found.keys()


def _step(data: Data, pairs: Ints, route: Route, backward: bool) -> Ints:
    onward = follow(data, route, distinct([pairs & LOW]), backward)
    return _extend(pairs, Relation.of(onward), False)


def _extend(pairs: Ints, links: Pairs, backward: bool) -> Ints:
    if not len(links) or not len(pairs):
        return pairs[:0]
    found = links.lookup(pairs & LOW, backward)
    return distinct([pack(pairs[rows] >> 32, ends) for rows, ends in found])


def steps(route: object, backward: bool = False) -> Iterator[tuple[URIRef | None, bool]]:
    """Each predicate in a path, and whether it is read backward. None stands for any."""
    if isinstance(route, InvPath):
        yield from steps(route.arg, not backward)
    elif isinstance(route, MulPath):
        yield from steps(route.path, backward)
    elif isinstance(route, AlternativePath | SequencePath):
        for part in route.args:
            yield from steps(part, backward)
    elif route is not None:
        yield route if isinstance(route, URIRef) else None, backward


def repeats(route: object) -> bool:
    """Whether the path has a `*`, `+` or `?`."""
    if isinstance(route, InvPath):
        return repeats(route.arg)
    if isinstance(route, AlternativePath | SequencePath):
        return any(map(repeats, route.args))
    return isinstance(route, MulPath)


def may_stay(route: object) -> bool:
    """Whether the path can have no steps."""
    if isinstance(route, InvPath):
        return may_stay(route.arg)
    if isinstance(route, MulPath):
        return route.zero or may_stay(route.path)
    if isinstance(route, AlternativePath | SequencePath):
        return (all if isinstance(route, SequencePath) else any)(map(may_stay, route.args))
    return route is None
