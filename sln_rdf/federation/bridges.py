"""Correspondences and bridge rules: the paper's two kinds of association (definition 14)."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, Literal, NamedTuple

from sln_rdf.engine.rule import UNBOUND
from sln_rdf.errors import SLNError
from sln_rdf.federation.atoms import GLOBAL, TYPE, O, S, Triple, term_of, topic_of, variables_of
from sln_rdf.federation.index import HeadIndex
from sln_rdf.rules.branches import Branch
from sln_rdf.rules.conditions import EachRow
from sln_rdf.rules.construct import pattern_of_rule
from sln_rdf.rules.lowering import Lowering
from sln_rdf.rules.patterns import Outer, PatternCompiler
from sln_rdf.rules.reading import MalformedRuleError, Reading
from sln_rdf.sparql.context import Term
from sln_rdf.syntax.paths import NegatedPath, RepeatedPath
from sln_rdf.syntax.sparql import tree
from sln_rdf.syntax.sparql.parser import parse_query
from sln_rdf.syntax.sparql.walking import walk
from sln_rdf.syntax.terms import Var, node_of
from sln_rdf.terms import SLN, Prefixes, Terms
from sln_rdf.terms.twins import plain_text

Kind = Literal["resource", "class", "property"]

#: A bridge is rewritten into the queries that sources get, which takes a plain conjunction.
_BEYOND_BRIDGES = {
    tree.LeftJoin: "OPTIONAL",
    tree.Minus: "MINUS",
    tree.Exists: "EXISTS",
    tree.InlineData: "VALUES",
    tree.Select: "a sub-query, an aggregate or LIMIT",
    RepeatedPath: "a path with *, + or ?",
    NegatedPath: "a path with !",
}


class Correspondence(NamedTuple):
    """What the source `origin` calls `name`, the source `target` calls `counterpart`."""

    label: str
    kind: Kind
    origin: str
    name: str
    target: str
    counterpart: str

    def pattern(self, name: str) -> Triple:
        """The statements that use `name` as a class, or as a property."""
        return (S, TYPE, name) if self.kind == "class" else (S, name, O)


class Computation(NamedTuple):
    """A BIND to `output`, or with no output a FILTER. An input of 0 is unbound."""

    function: Callable[..., Any]
    inputs: tuple[Term, ...]
    output: Term | None


class BridgeRule(NamedTuple):
    """`head` holds in the source `target` wherever each triple of `body` holds in its source."""

    label: str
    target: str
    head: Triple
    body: tuple[tuple[str, Triple], ...]
    computations: tuple[Computation, ...] = ()
    #: Whether a correspondence implies it. The global schema has an axiom in its place.
    implied: bool = False
    #: The text of its IRI, if it is stated.
    node: str | None = None

    @property
    def is_of_mapping(self) -> bool:
        return self.implied and self.body[0][0] == GLOBAL


class Bridges:
    """The stated rules, and those that correspondences and mappings imply. They have no cycle.

    `mapped` gives the mappings' rules into a source. They are many, so they are made on demand.
    """

    def __init__(
        self,
        correspondences: Sequence[Correspondence],
        stated: Sequence[BridgeRule],
        mapped: Callable[[str], Iterable[BridgeRule]] = lambda _: (),
    ) -> None:
        self.correspondences, self.stated, self._mapped = correspondences, stated, mapped
        self._rules = [*stated, *_implied_rules(correspondences)]
        self._by_target = {GLOBAL: HeadIndex((rule.head, rule) for rule in stated)}
        self._refuse_cycles()

    def concluding(self, source: str, triple: Triple) -> list[BridgeRule]:
        if source not in self._by_target:
            rules = [*(r for r in self._rules if r.target == source), *self._mapped(source)]
            self._by_target[source] = HeadIndex((rule.head, rule) for rule in rules)
        return self._by_target[source].concluding(triple)

    def brought(self, target: str) -> dict[str, Kind]:
        """The terms that stated bridges bring to a source. All of them reach the global schema."""
        heads = (rule.head for rule in self.stated if target in (rule.target, GLOBAL))
        found: dict[str, Kind] = dict(map(term_of, filter(None, map(topic_of, heads))))
        arriving = (c for c in self.correspondences if target in (c.target, GLOBAL))
        return found | {one.counterpart: one.kind for one in arriving}

    def _refuse_cycles(self) -> None:
        """Only stated rules feed those of mappings, so every cycle has one of `_rules`."""
        feeders: dict[BridgeRule, list[BridgeRule]] = {}
        reached = list(self._rules)
        for rule in reached:  # which grows
            if rule not in feeders:
                feeders[rule] = [r for premise in rule.body for r in self.concluding(*premise)]
                reached += (other for other in feeders[rule] if other.is_of_mapping)
        try:
            TopologicalSorter(feeders).prepare()
        except CycleError as error:
            raise cycle_error([rule.label for rule in error.args[1]]) from None


def cycle_error(labels: Sequence[str]) -> SLNError:
    return SLNError("the bridges form a cycle, each feeding the next:\n  " + "\n  ".join(labels))


def _implied_rules(correspondences: Sequence[Correspondence]) -> Iterator[BridgeRule]:
    for one in correspondences:
        if one.kind != "resource" and one.target != GLOBAL:
            body = ((one.origin, one.pattern(one.name)),)
            yield BridgeRule(one.label, one.target, one.pattern(one.counterpart), body, (), True)


def read_bridge_rule(
    label: str,
    text: str,
    target: str,
    sources: Collection[str],
    namespaces: Mapping[str, str],
    base: str | None,
) -> list[BridgeRule]:
    """One rule for each triple of the template and each branch of the pattern."""
    query = parse_query(text, namespaces, base)
    if query.form != "CONSTRUCT" or query.dataset:
        raise MalformedRuleError("its sln:query must be a CONSTRUCT query with no FROM")
    if not query.template:
        raise MalformedRuleError("its template is empty")
    compiler = _BridgeCompiler(label, sources, Prefixes(namespaces.items()), query.base)
    pattern = pattern_of_rule(query)
    for node in walk(pattern):
        if what := _BEYOND_BRIDGES.get(type(node)):
            raise MalformedRuleError(f"{what} is not allowed in a bridge rule")
    branches = compiler.branches(pattern)
    rules = []
    for triple in query.template:
        for leaf in triple:
            if (number := compiler.term(leaf)) < 0 and not any(number in b.scope for b in branches):
                what = leaf if isinstance(leaf, Var) else "a blank node"
                raise MalformedRuleError(f"{what} is in its template, but nothing binds it")
        head = compiler.as_triple([compiler.term(leaf) for leaf in triple])
        rules += [
            BridgeRule(label, target, head, compiler.body(branch), compiler.computations(branch))
            for branch in branches
            if branch.scope.issuperset(variables_of(head))
        ]
    return rules


class _BridgeCompiler(PatternCompiler):
    """Reads GRAPH too. An atom inside one gets the name of its source as a fourth member."""

    def __init__(
        self, label: str, sources: Collection[str], prefixes: Prefixes, base: str | None
    ) -> None:
        self._terms = Terms()
        reading = Reading(self._terms, {}, {}, prefixes)
        super().__init__(Lowering(reading, reading.id(SLN.BridgeRule), label), tree.Bgp(), base)
        self.lowering.label = label
        self._sources = sources

    def compile(self, pattern: tree.GraphPattern, outer: Outer) -> list[Branch]:
        if isinstance(pattern, tree.Extend):  # as a computation, even if it only copies
            return self.computed(
                self.branches(pattern.pattern), pattern.variable, pattern.expression
            )
        if not isinstance(pattern, tree.InGraph):
            return super().compile(pattern, outer)
        if isinstance(pattern.name, Var):
            raise MalformedRuleError("a GRAPH in a rule must name a source, not a variable")
        if (source := str(pattern.name)) not in self._sources:
            shown = self.lowering.reading.prefixes.show(node_of(pattern.name))
            raise MalformedRuleError(f"{shown} is not a source")
        tagged: Callable[[Any], Any] = lambda atom: (*atom, source)[:4]  # noqa: E731
        branches = self.branches(pattern.pattern)
        return [branch._replace(atoms=tuple(map(tagged, branch.atoms))) for branch in branches]

    def as_triple(self, atom: Sequence[int]) -> Triple:
        s, p, o = (n if n <= UNBOUND else plain_text(self._terms.text(n)) for n in atom[:3])
        return s, p, o

    def body(self, branch: Branch) -> tuple[tuple[str, Triple], ...]:
        atoms: Sequence[Any] = branch.atoms
        return tuple(((*atom, GLOBAL)[3], self.as_triple(atom)) for atom in atoms)

    def computations(self, branch: Branch) -> tuple[Computation, ...]:
        return tuple(
            Computation(function.function, inputs, output)
            for function, inputs, output in branch.conditions
            if isinstance(function, EachRow)
        )
