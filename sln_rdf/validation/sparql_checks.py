"""Checks as SPARQL, to screen at an endpoint."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, combinations_with_replacement, count

from rdflib import RDF, SH, Literal, URIRef
from rdflib.paths import AlternativePath, InvPath, MulPath, SequencePath
from rdflib.plugins.sparql.sparql import Query
from rdflib.term import Node

from sln_rdf.remote.escaping import sparql_term
from sln_rdf.validation import checks
from sln_rdf.validation.checks import PASSES, Check, Route
from sln_rdf.validation.routes import repeats, steps
from sln_rdf.validation.sparql_constraints import QueryScreen
from sln_rdf.validation.sparql_terms import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    exists,
    has_kind,
    is_in,
    negate,
    one_of,
    ordered,
    same,
    term_test,
)
from sln_rdf.validation.survey import Site, can_name

#: Triple patterns, and the variable in which they end.
Way = tuple[str, str]

_MAX_SHAPES = 60  # nested in one constraint
_MAX_LENGTH = 20_000  # of one constraint's text
_MAX_DEPTH = 6
_MAX_WAYS = 8
_MAX_JOINED = 3  # different values that are looked for by a join
#: Steps of a `*` or `+` that are spelt out. Servers' own repetition is not to be relied on.
_ROUNDS = 3


class UnscreenableError(Exception):
    """Every focus node is a suspect."""


class _TooLargeError(Exception):
    pass


class Compiler:
    def __init__(self, site: Site, prepare: Callable[[str], Query]) -> None:
        self._site = site
        self._numbers = count(1)
        self._queries = QueryScreen(site, prepare, self._variable, self.instance)
        self._shapes_left = self._depth = 0

    def _variable(self) -> str:
        return f"?v{next(self._numbers)}"

    def suspicions(self, check: Check) -> Iterator[str]:
        """Expressions on ?this, and groups that bind it. A node that may fail meets one of them."""
        for part in _conjuncts(check):
            self._shapes_left = _MAX_SHAPES
            if isinstance(part, checks.Count) and _needs_grouping(part):
                yield from self._grouped(part)
            elif (test := negate(self.sure(part, "?this", True))) != FALSE:
                yield test if len(test) <= _MAX_LENGTH else TRUE

    def _grouped(self, check: checks.Count) -> Iterator[str]:
        try:
            ways = [] if repeats(check.route) else self._ways(check.route, "?this")
        except _TooLargeError:
            ways = []
        if len(ways) != 1:
            yield negate(self.sure(check, "?this", True))
            return
        pattern, value = ways[0]
        counted = (
            f"{{ SELECT ?this WHERE {{ {pattern} }} GROUP BY ?this HAVING (COUNT(DISTINCT {value})"
        )
        yield self._leaves_endpoint(check.route, "?this")
        if check.least:
            yield f"MINUS {counted} >= {check.least}) }}"
        if check.most is not None:
            yield f"{counted} > {check.most}) }}"

    def sure(self, check: Check, node: str, passes: bool) -> str:
        """An expression that is true only if `node` passes the check, or else only if it fails."""
        try:
            return self._sure(check, node, passes)
        except _TooLargeError:
            return FALSE

    def _sure(self, check: Check, node: str, passes: bool) -> str:
        match check:
            case checks.Nested():
                return self._nested(check, node, passes)
            case checks.Every(parts):
                return (all_of if passes else any_of)(self.sure(p, node, passes) for p in parts)
            case checks.Some(parts):
                only = [_conjuncts(part, limit=2) for part in parts]
                classes = [
                    c[0].class_ for c in only if len(c) == 1 and isinstance(c[0], checks.Instance)
                ]
                if len(classes) == len(parts):
                    return self.instance(classes, node, passes)
                return (any_of if passes else all_of)(self.sure(p, node, passes) for p in parts)
            case checks.ExactlyOne(parts):
                return self._exactly_one(parts, node, passes)
            case checks.Not(part):
                return self.sure(part, node, not passes)
            case checks.Waived(part):
                return self.sure(part, node, True) if passes else FALSE
            case checks.EachValue(route, part):
                return self._count(checks.Count(route, checks.Not(part), 0, 0), node, passes)
            case checks.Count():
                return self._count(check, node, passes)
            case checks.Instance(class_):
                return self.instance([class_], node, passes)
            case checks.OneOf(terms):
                return one_of(node, terms, passes)
            case checks.Kind(initials):
                test = has_kind(node, initials)
                return test if passes else negate(test)
            case checks.TermTest(component):
                return term_test(node, component, passes)
            case checks.Closed(allowed):
                return self._closed(allowed, node, passes)
            case checks.UniqueLanguages(route):
                return self._unique_languages(route, node) if passes else FALSE
            case checks.Comparison():
                return self._comparison(check, node) if passes else FALSE
            case checks.Query():
                return self._query(check, node) if passes else FALSE
        raise UnscreenableError

    def _nested(self, check: checks.Nested, node: str, passes: bool) -> str:
        self._shapes_left -= 1
        if self._shapes_left < 0 or self._depth >= _MAX_DEPTH:
            return FALSE
        self._depth += 1
        try:
            return self.sure(check.part, node, passes)
        finally:
            self._depth -= 1

    def _exactly_one(self, parts: Sequence[Check], node: str, passes: bool) -> str:
        yes, no = ([self.sure(part, node, want) for part in parts] for want in (True, False))
        if passes:
            return any_of(all_of([one, *no[:n], *no[n + 1 :]]) for n, one in enumerate(yes))
        return any_of([all_of(no), *map(all_of, combinations(yes, 2))])

    def instance(self, classes: Sequence[Node], node: str, passes: bool) -> str:
        site, type_ = self._site, self._variable()
        named, unnamed = site.classes(classes)
        local = site.shared(m for class_ in classes for m in site.local_members(class_))
        test = any_of(
            [is_in(type_, named), has_kind(type_, '_"') if unnamed and not passes else FALSE]
        )
        found = any_of([is_in(node, local), exists(f"{node} a {type_} .", test)])
        return found if passes else negate(found)

    def _ways(self, route: Route, node: str) -> list[Way]:
        """The path as alternatives, each of plain triple patterns if it can be."""
        if route is None:
            return [("", node)]
        if isinstance(route, AlternativePath):
            ways = [way for option in route.args for way in self._ways(option, node)]
        elif isinstance(route, SequencePath):
            ways = self._chain(route.args, node)
        elif isinstance(route, MulPath):
            rounds = range(not route.zero, (_ROUNDS if route.more else 1) + 1)
            ways = [way for n in rounds for way in self._chain([route.path] * n, node)]
        else:
            ((predicate, backward),) = steps(route)
            assert predicate is not None
            if not self._site.has(predicate):
                return []
            end = self._variable()
            start, stop = (end, node) if backward else (node, end)
            ways = [(f"{start} {sparql_term(predicate)} {stop} .", end)]
        if len(ways) > _MAX_WAYS:
            raise _TooLargeError
        return ways

    def _chain(self, routes: Sequence[Route], node: str) -> list[Way]:
        ways = [("", node)]
        for route in routes:
            ways = [(f"{a} {b}".strip(), y) for a, x in ways for b, y in self._ways(route, x)]
            if len(ways) > _MAX_WAYS:
                raise _TooLargeError
        return ways

    def _has_more(self, route: Route, node: str) -> str:
        """True if the path may lead to values that its ways do not."""
        return any_of([self._leaves_endpoint(route, node), self._goes_on(route, node)])

    def _goes_on(self, route: Route, node: str) -> str:
        """True if some repetition in the path goes further than is spelt out."""
        if isinstance(route, AlternativePath):
            return any_of(self._goes_on(option, node) for option in route.args)
        if isinstance(route, SequencePath):
            parts, longer = route.args, []
        elif isinstance(route, MulPath):
            parts = [route.path] * (_ROUNDS if route.more else 1)
            longer = self._chain([*parts, route.path], node) if route.more else []
        else:
            return FALSE
        inner = (
            exists(pattern, self._goes_on(part, end))
            for n, part in enumerate(parts)
            for pattern, end in self._chain(parts[:n], node)
        )
        return any_of([*inner, *(exists(pattern) for pattern, _ in longer)])

    def _leaves_endpoint(self, route: Route, node: str) -> str:
        """True if the path may take a triple of the ontology, which the endpoint does not see."""
        ontology, tests = self._site.ontology, []
        for predicate, backward in steps(route):
            starts = {t[2 if backward else 0] for t in ontology.triples((None, predicate, None))}
            tests.append(is_in(node, self._site.shared(starts)))
            if any(isinstance(start, Literal) for start in starts):
                tests.append(f"isLiteral({node})")
        test = any_of(tests)
        options = route.args if isinstance(route, AlternativePath) else [route]
        is_one_step = all(isinstance(option, URIRef | InvPath) for option in options)
        return test if is_one_step or test == FALSE else TRUE

    def _at_least(self, number: int, check: checks.Count, node: str, surely: bool) -> str:
        """That so many values surely pass the check's part, or else that so many may."""
        if number <= 0:
            return TRUE
        size = len(self._ways(check.route, node))
        if size and (number > _MAX_JOINED or size**number > _MAX_WAYS * 2):
            return FALSE if surely else TRUE
        tests = []
        for choice in combinations_with_replacement(range(size), min(number, _MAX_JOINED)):
            ways = [self._ways(check.route, node)[n] for n in choice]
            values = [value for _, value in ways]
            apart = [negate(same(a, b, surely=not surely)) for a, b in combinations(values, 2)]
            each = [self.sure(check.part, value, surely) for value in values]
            test = all_of([*apart, *(each if surely else map(negate, each))])
            tests.append(exists(" ".join(pattern for pattern, _ in ways).strip(), test))
        return any_of([*tests, FALSE if surely else self._has_more(check.route, node)])

    def _count(self, check: checks.Count, node: str, passes: bool) -> str:
        enough = self._at_least(check.least, check, node, passes)
        too_many = FALSE
        if check.most is not None:
            too_many = self._at_least(check.most + 1, check, node, not passes)
        return all_of([enough, negate(too_many)]) if passes else any_of([negate(enough), too_many])

    def _closed(self, allowed: frozenset[Node], node: str, passes: bool) -> str:
        predicate, named = self._variable(), list(filter(can_name, allowed))
        pattern = f"{node} {predicate} {self._variable()} ."
        if not passes:  # pySHACL forgives one rdf:type
            return exists(pattern, negate(is_in(predicate, {*named, RDF.type})))
        local = is_in(node, self._site.shared(self._site.ontology.subjects()))
        return negate(any_of([local, exists(pattern, negate(is_in(predicate, named)))]))

    def _no_pair(self, first: Route, second: Route, node: str, test: Callable[..., str]) -> str:
        found = [
            exists(f"{one} {other}".strip(), test(a, b))
            for one, a in self._ways(first, node)
            for other, b in self._ways(second, node)
        ]
        return negate(any_of([*found, *(self._has_more(r, node) for r in (first, second))]))

    def _unique_languages(self, route: Route, node: str) -> str:
        def clash(a: str, b: str) -> str:
            apart = negate(same(a, b, surely=True))
            tagged = f'isLiteral({a}) && isLiteral({b}) && LANG({a}) != ""'
            return f"({tagged} && LCASE(LANG({a})) = LCASE(LANG({b})) && {apart})"

        return self._no_pair(route, route, node, clash)

    def _comparison(self, check: checks.Comparison, node: str) -> str:
        route, other = check.route, check.other
        if check.parameter == SH.disjoint:
            return self._no_pair(route, other, node, partial(same, surely=False))
        if check.parameter != SH.equals:
            operator = "<" if check.parameter == SH.lessThan else "<="
            return self._no_pair(route, other, node, lambda a, b: negate(ordered(a, operator, b)))
        unmatched = [self._has_more(side, node) for side in (route, other)]
        for first, second in ((route, other), (other, route)):
            for pattern, a in self._ways(first, node):
                matches = (exists(p, same(a, b, surely=True)) for p, b in self._ways(second, node))
                unmatched.append(exists(pattern, negate(any_of(matches))))
        return negate(any_of(unmatched))

    def _query(self, query: checks.Query, node: str) -> str:
        route = query.route if query.per_value else None
        reports = [
            exists(pattern, self._queries.may_report(query, node, value))
            for pattern, value in self._ways(route, node)
        ]
        return negate(any_of([*reports, self._has_more(route, node)]))


def _needs_grouping(check: checks.Count) -> bool:
    return check.part is PASSES and max(check.least, (check.most or 0) + 1) > 2


def _conjuncts(check: Check, limit: int = 3) -> list[Check]:
    """The checks on the node itself that must all pass, through `limit` levels of shapes."""
    match check:
        case checks.Every(parts):
            return [found for part in parts for found in _conjuncts(part, limit)]
        case checks.EachValue(None, part):
            return _conjuncts(part, limit)
        case checks.Nested() if limit:
            return _conjuncts(check.part, limit - 1)
    return [check]
