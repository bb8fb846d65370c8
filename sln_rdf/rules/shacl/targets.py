"""The focus nodes of a shape, as branches that bind `$this`."""

from collections.abc import Collection, Iterable, Iterator
from functools import cache
from typing import NamedTuple

from rdflib import RDF, RDFS, SH
from rdflib.term import Node

from sln_rdf.engine.keys import each_pair
from sln_rdf.engine.relation import EMPTY, Facts, Pairs
from sln_rdf.engine.rule import UNBOUND, Atom, HornRule, different
from sln_rdf.rules.branches import Branch, matching
from sln_rdf.rules.construct import pattern_of_rule
from sln_rdf.rules.lowering import Lowering
from sln_rdf.rules.reading import MalformedRuleError, Reading
from sln_rdf.rules.selections import QueryCompiler
from sln_rdf.rules.shacl.queries import RuleQueries, arguments_of
from sln_rdf.rules.shacl.source import StoredShapes
from sln_rdf.rules.working import Holds, Working
from sln_rdf.syntax.shacl.prebinding import THIS
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.walking import in_scope


class FocusNodes(NamedTuple):
    """A shape's targets by id, and its SPARQL targets."""

    nodes: tuple[int, ...]
    classes: tuple[int, ...]
    subjects_of: tuple[int, ...]
    objects_of: tuple[int, ...]
    queries: tuple[tree.Query, ...]


def focus_nodes(reading: Reading, shapes: StoredShapes, shape: Node) -> FocusNodes | None:
    """None if the shape has no target."""
    if (targets := shapes.targets.get(shape)) is None:
        return None
    queries = []
    for target in shapes.custom_targets(shape):
        given = {THIS: THIS, **arguments_of(target.arguments)}
        queries.append(RuleQueries(shapes).parsed(shape, target.query, given))
        if THIS not in in_scope(queries[-1].body):
            raise MalformedRuleError("the query of its sh:target does not select ?this")
    kinds = targets.nodes, targets.classes, targets.subjects_of, targets.objects_of
    nodes, classes, subjects, objects = (tuple(dict.fromkeys(map(reading.id, k))) for k in kinds)
    return FocusNodes(nodes, classes, subjects, objects, tuple(queries))


def focus_branch(lowering: Lowering, focus: FocusNodes, this: int) -> Branch:
    """Several targets meet in a helper, so that they do not multiply the rule's own branches."""
    reading, other = lowering.reading, lowering.fresh()
    ways = [Branch(scope=frozenset([this]), same=((this, node),)) for node in focus.nodes]
    ways += [matching(_instance(reading.working, this, class_)) for class_ in focus.classes]
    ways += [matching(Atom(this, predicate, other)) for predicate in focus.subjects_of]
    ways += [matching(Atom(other, predicate, this)) for predicate in focus.objects_of]
    if len(ways) == 1 and not focus.queries:
        return ways[0]._replace(scope=frozenset([this]), identity=frozenset([this]))
    head = Atom(this, lowering.predicate(Holds.LISTED, "focus"), UNBOUND)
    for way in ways:
        lowering.define(head, way)
    for query in focus.queries:
        compiler = QueryCompiler(lowering, query.body, query.base)
        own = compiler.term(THIS)
        for way in compiler.branches(pattern_of_rule(query)):
            if own in way.scope:
                lowering.define(head._replace(subject=own), way, different(own, UNBOUND))
    return matching(head)


def _instance(working: Working, node: int, class_: int) -> Atom:
    return Atom(node, working.predicate(Holds.MEMBER, class_), UNBOUND)


class ClassTargets:
    """The class hierarchy is compiled, so that a new type wakes only the rules that it concerns."""

    def __init__(self, reading: Reading, classes: Collection[int]) -> None:
        self._working, self._classes = reading.working, classes
        self._name, self._type = reading.id(SH.targetClass), reading.id(RDF.type)
        self._under = reading.id(RDFS.subClassOf)

    def rules(self, facts: Facts, classes: Iterable[int]) -> Iterator[HornRule]:
        """Those that find the instances of `classes`."""
        hierarchy = facts.get(self._under, EMPTY)
        for class_ in _walk(hierarchy, classes, downward=True):
            head = _instance(self._working, -1, class_)
            yield HornRule(self._name, head, (Atom(-1, self._type, class_),))
            lower = hierarchy.neighbours(class_, True)
            yield from (self._inherited(each, class_) for each in lower if each != class_)

    def added_rules(self, facts: Facts, axioms: Facts) -> Iterator[HornRule]:
        hierarchy = facts.get(self._under, EMPTY)

        @cache
        def is_targeted(class_: int) -> bool:
            return any(c in self._classes for c in _walk(hierarchy, [class_], downward=False))

        links = each_pair(axioms.get(self._under, EMPTY).keys())
        new = [(lower, upper) for lower, upper in links if lower != upper and is_targeted(upper)]
        yield from (self._inherited(lower, upper) for lower, upper in new)
        yield from self.rules(facts, (lower for lower, _ in new if lower not in self._classes))

    def _inherited(self, lower: int, upper: int) -> HornRule:
        head, premise = (_instance(self._working, -1, class_) for class_ in (upper, lower))
        return HornRule(self._name, head, (premise,), support=(Atom(lower, self._under, upper),))


def _walk(hierarchy: Pairs, classes: Iterable[int], *, downward: bool) -> Iterator[int]:
    found = list(seen := dict.fromkeys(classes))
    for class_ in found:  # which grows
        yield class_
        fresh = [other for other in hierarchy.neighbours(class_, downward) if other not in seen]
        seen.update(dict.fromkeys(fresh))
        found += fresh
