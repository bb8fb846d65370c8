"""Read `sln:construct`: a SPARQL CONSTRUCT query as rules, one for each triple of its template."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import count, islice
from typing import Any, NamedTuple

from rdflib import BNode, Literal, URIRef, Variable
from rdflib.paths import AlternativePath, InvPath, Path, SequencePath
from rdflib.term import Node

from sln_rdf.engine.rule import UNBOUND, Atom, Condition, Rule, different
from sln_rdf.errors import InputError
from sln_rdf.rules.conditions import EachRow, IsTriple
from sln_rdf.rules.reading import MalformedError, Reading

#: The most alternatives that the UNIONs and `|` paths of one rule may multiply out to.
MAX_BRANCHES = 1000

_REFUSED = {
    "LeftJoin": "OPTIONAL",
    "Minus": "MINUS",
    "AggregateJoin": "an aggregate",
    "Group": "GROUP BY",
    "ToMultiSet": "VALUES or a sub-query",
    "Graph": "GRAPH",
    "ServiceGraphPattern": "SERVICE",
    "Slice": "LIMIT or OFFSET",
    "OrderBy": "ORDER BY",
}


class Branch(NamedTuple):
    """One way to match a pattern, and the variables in scope after it."""

    atoms: tuple[Atom, ...] = ()
    conditions: tuple[Condition, ...] = ()
    scope: frozenset[int] = frozenset()

    def then(self, other: "Branch") -> "Branch":
        return Branch(
            self.atoms + other.atoms, self.conditions + other.conditions, self.scope | other.scope
        )


def construct_rules(reading: Reading, name: int, text: int, *, irreflexive: bool) -> list[Rule]:
    source = reading.terms.nodes[text]
    if not isinstance(source, Literal):
        raise MalformedError("its sln:construct is not a string")
    query = _parse(str(source), *reading.prefixes.for_rules)
    if query.algebra.name != "ConstructQuery":
        raise MalformedError("its sln:construct is not a CONSTRUCT query")
    if query.algebra.datasetClause:
        raise MalformedError("FROM is not allowed in a rule")
    pattern = query.algebra.p
    if pattern.name == "Project":
        pattern = pattern.p
    compiler = Compiler(reading, name, query.prologue)
    branches = compiler.branches(pattern)
    template = query.algebra.template or pattern.triples
    if not template or template[0][0] == Variable("__nothing__"):  # the parser's stand-in
        raise MalformedError("its template is empty")

    rules = []
    for triple in template:
        if any(isinstance(term, BNode) for term in triple):
            raise MalformedError("a blank node is not allowed in the template of a rule")
        head = Atom(*map(compiler.term, triple))
        for term, number in zip(triple, head, strict=True):
            if number < 0 and not any(number in branch.scope for branch in branches):
                raise MalformedError(f"{term.n3()} is in its template, but nothing binds it")
        tests = [Condition(IsTriple(reading.terms), head)]
        if irreflexive:
            tests.append(different(head.subject, head.object))
        for atoms, conditions, scope in branches:
            if all(term >= 0 or term in scope for term in head):
                inventive = any(condition.output in head for condition in conditions)
                rules.append(Rule(name, head, atoms, (*conditions, *tests), inventive=inventive))
    return rules


@lru_cache(maxsize=1024)
def _parse(text: str, namespaces: tuple[tuple[str, str], ...], ambiguous: frozenset[str]) -> Any:
    # rdflib's SPARQL grammar takes longer to import than most graphs take to close.
    from sln_rdf.sparql.parsing import parse_query

    try:
        return parse_query(text, namespaces, None)[0]
    except InputError as error:
        for prefix in ambiguous:
            if error.cause == f"the prefix {prefix}: is not declared":
                cause = f"the prefix {prefix}: was declared for more than one namespace"
                raise MalformedError(f"{cause}; put a PREFIX line in the rule's text") from None
        raise MalformedError(f"its sln:construct is not SPARQL: {error.cause}") from None


class Compiler:
    def __init__(self, reading: Reading, name: int, prologue: Any) -> None:
        self._reading = reading
        self._name = reading.show(name)
        self._prologue = prologue
        self._numbers = count(-1, -1)
        self._variables: dict[Node, int] = {}

    def term(self, node: Node) -> int:
        if not isinstance(node, Variable | BNode):
            return self._reading.id(node)
        if node not in self._variables:
            self._variables[node] = next(self._numbers)
        return self._variables[node]

    def branches(self, pattern: Any) -> list[Branch]:
        match pattern.name:
            case "BGP":
                found = [Branch()]
                for subject, path, object_ in pattern.triples:
                    found = _product(
                        found, self._path(self.term(subject), path, self.term(object_))
                    )
                return found
            case "Join":
                return _product(self.branches(pattern.p1), self.branches(pattern.p2))
            case "Union":
                return _bounded(iter(self.branches(pattern.p1) + self.branches(pattern.p2)))
            case "Filter":
                return [self._apply(branch, pattern.expr) for branch in self.branches(pattern.p)]
            case "Extend":
                target = self.term(pattern.var)
                return [self._apply(b, pattern.expr, target) for b in self.branches(pattern.p)]
        inner = pattern
        while pattern.name == "ToMultiSet" and (inner := inner.p) is not None:
            if inner.name == "AggregateJoin":
                pattern = inner
        raise MalformedError(f"{_REFUSED.get(pattern.name, pattern.name)} is not allowed in a rule")

    def _path(self, start: int, path: Node | Path, end: int) -> list[Branch]:
        if isinstance(path, URIRef | Variable):
            atom = Atom(start, self.term(path), end)
            return [Branch((atom,), (), frozenset(term for term in atom if term < 0))]
        if isinstance(path, InvPath):
            return self._path(end, path.arg, start)
        if isinstance(path, AlternativePath):
            return _bounded(b for option in path.args for b in self._path(start, option, end))
        if isinstance(path, SequencePath):
            found = [Branch()]
            stops = [start, *islice(self._numbers, len(path.args) - 1), end]
            for n, step in enumerate(path.args):
                found = _product(found, self._path(stops[n], step, stops[n + 1]))
            return found
        raise MalformedError("a path with *, +, ? or ! is not allowed in a rule; use a second rule")

    def _apply(self, branch: Branch, algebra: Any, target: int | None = None) -> Branch:
        from sln_rdf.rules.expression import Expression, variables_of

        variables, is_filter = tuple(variables_of(algebra)), target is None
        function = Expression(
            self._name, algebra, self._prologue, variables, is_filter, repr(algebra)
        )
        # A variable that is bound only outside this group is unbound inside it.
        inputs = tuple(n if n in branch.scope else UNBOUND for n in map(self.term, variables))
        each_row = EachRow(self._reading.terms, function, binds=target is not None)
        scope = frozenset(() if target is None else (target,))
        return branch.then(Branch((), (Condition(each_row, inputs, target),), scope))


def _product(left: list[Branch], right: list[Branch]) -> list[Branch]:
    return _bounded(one.then(other) for one in left for other in right)


def _bounded(branches: Iterator[Branch]) -> list[Branch]:
    found = list(islice(branches, MAX_BRANCHES + 1))
    if len(found) > MAX_BRANCHES:
        raise MalformedError(f"it has more than {MAX_BRANCHES:,} alternatives")
    return found
