"""Section 3: from patterns over the federation to local queries.

The paper replaces one pattern at a time and takes the union of whole queries, which multiplies with
each layer of bridges. Here each pattern is a node, the union of its own answers and its bridges'.

The paper's algorithm matches a pattern only with the heads of rules, so it would not find that
Smith, a teacher by a bridge, is a person. Its definition 16 entails that, and so do we.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations
from typing import Any

from sln_rdf.errors import InputError, LimitError, SLNError
from sln_rdf.federation.atoms import (
    ANY,
    CONCEPTUAL,
    GLOBAL,
    TYPE,
    O,
    P,
    S,
    Topic,
    Triple,
    is_literal,
    is_variable,
    substitute,
    topic_of,
    variables_of,
)
from sln_rdf.federation.axioms import Alternative
from sln_rdf.federation.bridges import BridgeRule, cycle_error
from sln_rdf.federation.catalog import SourceCatalog
from sln_rdf.federation.choices import Choice
from sln_rdf.federation.endpoints import BLANK_CLASS, EndpointSource
from sln_rdf.federation.grouping import Grouper
from sln_rdf.federation.names import UNCHANGED, Renaming
from sln_rdf.federation.plan import (
    NOTHING,
    JoinNode,
    Legal,
    LocalQuery,
    Part,
    PathLinks,
    PlanNode,
    Rename,
    UnionNode,
    Use,
    Walk,
    terms_in,
    with_terms,
)
from sln_rdf.federation.sources import DataSource
from sln_rdf.sparql.context import Term
from sln_rdf.sparql.tables import fresh_variable
from sln_rdf.syntax.paths import PropertyPath, RepeatedPath, links, may_be_empty
from sln_rdf.syntax.terms import Iri
from sln_rdf.terms.text import from_text, is_blank, is_iri

#: A source or GLOBAL, and a triple pattern. Its predicate may be a path.
Premise = tuple[str, Any]
#: For a variable and a source after its first, the variable that has its value there.
Aliases = dict[tuple[int, str], int]

#: Rewriting and execution recurse, through up to 15 frames for each bridge.
MOST_LAYERS = 50


class Rewriter:
    """`held` tells what each endpoint has. With None, it is taken to have everything."""

    def __init__(
        self, catalog: SourceCatalog, held: Mapping[DataSource, set[Topic]] | None
    ) -> None:
        self._catalog = catalog
        self._held = held
        self._grouper = Grouper()
        self._alternatives = cache(lambda scope, goal: catalog.axioms(scope).alternatives(goal))
        self._goals: dict[tuple[str, Triple, bool], PlanNode] = {}
        # The goals being rewritten, each with the number of bridges that had been crossed.
        self._open: dict[tuple[str, Triple, bool], int] = {}
        self._crossed: list[str] = []
        #: The patterns of stated triples that each endpoint might be asked for.
        self.wanted: dict[EndpointSource, set[Triple]] = defaultdict(set)

    def conjunction(self, premises: Sequence[Premise], aliases: Aliases) -> PlanNode:
        """It binds the premises' variables, and the aliases."""
        parts = self._parts(premises, aliases)
        variables = variables_of(
            [*(t for _, triple in premises for t in triple), *aliases.values()]
        )
        return NOTHING if parts is None else self._grouper.join(variables, parts, None)

    def _parts(self, premises: Sequence[Premise], aliases: Aliases) -> list[Part] | None:
        """None if there can be no match."""
        parts: list[Part] = []
        copies: dict[int, dict[str, int]] = defaultdict(dict)
        for scope, triple in premises:
            for variable in variables_of(triple):
                if scope not in copies[variable]:
                    alias = aliases.get((variable, scope)) or fresh_variable()
                    copies[variable][scope] = alias if copies[variable] else variable
        for variable, by_scope in copies.items():
            links = [
                Rename(by_scope[one], by_scope[other], self._catalog.joining([one], [other]))
                for one, other in combinations(by_scope, 2)
            ]
            if any(link.renaming for link in links):
                parts += links
            else:  # one variable serves, and so the patterns can be sent together
                shown = (aliases.get((variable, scope)) for scope in by_scope)
                parts += [Rename(variable, alias, UNCHANGED) for alias in shown if alias]
                by_scope.update(dict.fromkeys(by_scope, variable))
        local = [
            (scope, substitute(triple, {v: copies[v][scope] for v in variables_of(triple)}))
            for scope, triple in premises
        ]
        grounded = {t for _, triple in local if isinstance(triple[1], int | str) for t in triple}
        for scope, (subject, predicate, object_) in local:
            subject, object_ = (self._known_as(scope, end, parts) for end in (subject, object_))
            if not isinstance(predicate, int | str):
                is_loose = all(is_variable(t) and t not in grounded for t in (subject, object_))
                walk = self._walk(scope, predicate, loose=is_loose)
                parts.append(Use(walk, (subject, object_), ((subject, ANY, object_),)))
                continue
            if is_literal(object_):  # it is matched by value, which is a join
                parts.append(Rename(object_, object_ := fresh_variable(), UNCHANGED))
            if is_literal(subject) or is_literal(predicate):
                return None
            parts.append(use := self._use(scope, (subject, predicate, object_)))
            if use.node is NOTHING:
                return None
        return parts

    def _known_as(self, scope: str, term: Term, parts: list[Part]) -> Term:
        """If a source has several names for it, a part is added that gives a variable each."""
        names = self._catalog.names
        if scope != GLOBAL and isinstance(term, str) and term in names.first:
            renaming = self._catalog.carrying(GLOBAL, scope)
            if len(own := renaming.forward.get(term, [term])) == 1:
                return min(own)
            parts.append(Rename(term, variable := fresh_variable(), renaming))
            return variable
        if scope != GLOBAL or isinstance(term, int) or term not in names.last.forward:
            return term
        first, *others = sorted(names.last.forward[term])
        if not others and names.is_mutual(term, first):
            return first
        show = self._catalog.description.prefixes.show
        raise SLNError(
            f"the global schema knows {show(from_text(term))} as {show(from_text(first))}."
            " Use that name, or ask a source with GRAPH"
        )

    def _use(self, scope: str, triple: Triple, *, one_step: bool = False) -> Use:
        own: dict[int, Term] = {}
        for term, variable in zip(triple, (S, P, O), strict=True):
            if isinstance(term, int):
                own.setdefault(term, variable)
        key = scope, substitute(triple, own), one_step
        if key in self._open:
            cycle = self._crossed[self._open[key] :][::-1]
            raise InputError(self._catalog.description.name, str(cycle_error([*cycle, cycle[0]])))
        if key not in self._goals:
            self._open[key] = len(self._crossed)
            self._goals[key] = self._goal(*key)
            del self._open[key]
        return Use(self._goals[key], tuple(own), (triple,))

    def _goal(self, scope: str, goal: Triple, one_step: bool) -> PlanNode:
        variables, axioms = variables_of(goal), self._catalog.axioms(scope)
        branches = [
            self._under_last_names(goal) if scope == GLOBAL else self._entailed(scope, goal)
        ]
        alternatives = self._alternatives(scope, goal)
        for triple, values in () if one_step else axioms.transitive_among(alternatives):
            path = RepeatedPath(Iri(triple[1]), "+")
            walk = Use(self._walk(scope, path, one_step=True), triple[::2], (triple,))
            branches.append(JoinNode(variables, (walk, *_fixing(values))))
        node = _union(variables, branches)
        # A range or an inverse may make a subject of a literal, which only a step can go on from.
        is_legal = len(branches) == 1 and all(t[0] == goal[0] for t, _ in alternatives)
        if node is NOTHING or one_step or (is_legal and isinstance(goal[1], str)):
            return node
        return JoinNode(variables, (Use(node, variables, (goal,)), Legal(goal)))

    def _under_last_names(self, goal: Triple) -> PlanNode:
        last, stated, renames = self._catalog.names.last, list(goal), []
        # A class is asked for under each of its names: with a variable, every class would be.
        classes = (
            last.backward.get(goal[2]) if goal[1] == TYPE and isinstance(goal[2], str) else None
        )
        for place in () if not last else (0,) if classes else (0, 2):
            if isinstance(goal[place], int) or goal[place] in last.backward:
                stated[place] = fresh_variable()
                renames.append(Rename(stated[place], goal[place], last))
        triple = stated[0], stated[1], stated[2]
        triples = [(*triple[:2], name) for name in sorted(classes)] if classes else [triple]
        node = _union(variables_of(triple), [self._entailed(GLOBAL, each) for each in triples])
        if node is NOTHING or not renames:
            return node
        return JoinNode(variables_of(goal), (Use(node, node.variables, (triple,)), *renames))

    def _entailed(self, scope: str, goal: Triple) -> PlanNode:
        """What follows by the scope's axioms from one stated or bridged triple."""
        variables, branches = variables_of(goal), []
        alternatives = self._alternatives(scope, goal)
        for source in self._catalog.sources_for(scope):
            if found := self._possible(source, scope, alternatives):
                branches.append(LocalQuery(variables, source, (Choice(goal, found, scope),)))
        bridged = [self._crossing(*way, variables) for way in self._ways_in(scope, alternatives)]
        return _union(variables, [*branches, *bridged])

    def _ways_in(
        self, scope: str, alternatives: Sequence[Alternative]
    ) -> Iterator[tuple[BridgeRule, Alternative]]:
        """The bridges to cross. In mapped hierarchies, that of the top covers those below."""
        covered: set[Alternative] = set()
        for wanted in alternatives:
            for rule in self._catalog.bridges.concluding(scope, wanted.triple):
                if rule.is_of_mapping and topic_of(wanted.triple) == topic_of(rule.head):
                    ends: dict[int, Term] = {S: wanted.triple[0], O: wanted.triple[2]}
                    asked = substitute(rule.body[0][1], ends)
                    if Alternative(asked, wanted.values) in covered:
                        continue
                    # With another subject, a match could be no RDF triple here, and be dropped.
                    covered.update(
                        Alternative(triple, wanted.values)
                        for triple, values in self._catalog.axioms(GLOBAL).alternatives(asked)
                        if not values and triple[0] == asked[0]
                    )
                yield rule, wanted

    def _possible(
        self, source: DataSource, scope: str, alternatives: Sequence[Alternative]
    ) -> tuple[Alternative, ...]:
        """The alternatives of which the source may have a match."""
        remote = isinstance(source, EndpointSource)
        if remote or (scope == GLOBAL and source.name != GLOBAL):  # a held schema answers these
            alternatives = [a for a in alternatives if a.triple[1] not in CONCEPTUAL]
        topics = [topic_of(alternative.triple) for alternative in alternatives]
        if isinstance(source, EndpointSource):
            self.wanted[source].update(alternative.triple for alternative in alternatives)
            if self._held is None:
                return tuple(alternatives)
            held = self._held[source]
        else:
            held = source.holding({topic for topic in topics if topic})
        return tuple(a for a, t in zip(alternatives, topics, strict=True) if t is None or t in held)

    def _crossing(
        self, rule: BridgeRule, wanted: Alternative, variables: tuple[int, ...]
    ) -> PlanNode:
        """The rule's body, for the conclusions that match `wanted`."""
        own = [*rule.head, *(term for _, triple in rule.body for term in triple)]
        own += [term for computation in rule.computations for term in terms_in(computation)]
        values: dict[int, Term] = {variable: fresh_variable() for variable in variables_of(own)}
        settled: set[int] = set()
        ends: list[Rename] = []
        for term, end in zip(rule.head, wanted.triple, strict=True):
            scopes = list(dict.fromkeys(scope for scope, triple in rule.body if term in triple))
            carried = isinstance(term, int) and scopes
            renaming = self._carrying(scopes[0], rule) if carried else UNCHANGED
            # A constant goes into the body only if it has one name wherever it would stand.
            if isinstance(end, str):
                is_plain = end not in self._catalog.names.every
            else:
                is_plain = not renaming and end not in values.values()
            if end != ANY and isinstance(term, int) and is_plain and term not in settled:
                values[term] = end
                settled.add(term)
            elif end != ANY and (isinstance(term, int) or term != end):
                ends.append(Rename(term, end, renaming))
        starts = (values[e.start] if isinstance(e.start, int) else e.start for e in ends)
        ends = [end._replace(start=start) for end, start in zip(ends, starts, strict=True)]
        if len(self._crossed) == MOST_LAYERS:
            cause = (
                f"a query may cross {MOST_LAYERS} bridges in a row, and {rule.label} is one more"
            )
            raise LimitError(cause)
        self._crossed.append(rule.label)
        body = self._parts([(scope, substitute(t, values)) for scope, t in rule.body], {})
        self._crossed.pop()
        if body is None:
            return NOTHING
        checks: list[Part] = [] if rule.implied else [*rule.computations, Legal(rule.head)]
        checks = [with_terms(check, values) for check in checks]
        parts = [*body, *checks, *ends, *_fixing(wanted.values)]
        return self._grouper.join(variables, parts, rule.label)

    def _carrying(self, origin: str, rule: BridgeRule) -> Renaming:
        if rule.is_of_mapping:  # the target's own triples come back too, and must be as they were
            return self._catalog.returning(rule.target)
        return self._catalog.carrying(origin, rule.target)

    def _walk(
        self, scope: str, path: PropertyPath, *, loose: bool = False, one_step: bool = False
    ) -> Walk:
        steps = tuple(
            PathLinks(link, backward, self._use(scope, (S, link or P, O), one_step=one_step).node)
            for link, backward in dict.fromkeys(_links(path))
        )
        everything = self._use(scope, (S, P, O)).node if loose and may_be_empty(path) else None
        return Walk((S, O), path, steps, everything)


def probes_for(triples: set[Triple]) -> set[Topic]:
    topics = {topic for triple in triples if (topic := topic_of(triple))}
    named = {(p, c) for p, c in topics if is_iri(p) and (c is None or is_iri(c))}
    has_blank = any(p == TYPE and c and is_blank(c) for p, c in topics)
    return named | {BLANK_CLASS} if has_blank else named


def _links(path: PropertyPath) -> Iterator[tuple[str | None, bool]]:
    for link, backward in links(path):
        if isinstance(link, Iri):
            yield str(link), backward
        else:
            yield from ((None, backward != inverse) for inverse, _ in link.directions)


def _fixing(values: Sequence[tuple[int, str]]) -> list[Part]:
    return [Rename(text, variable, UNCHANGED) for variable, text in values]


def _union(variables: tuple[int, ...], branches: Sequence[PlanNode]) -> PlanNode:
    possible = tuple(branch for branch in branches if branch is not NOTHING)
    return UnionNode(variables, possible) if len(possible) > 1 else (*possible, NOTHING)[0]
